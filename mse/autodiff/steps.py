"""The two calculations that a tape takes in one step each, since they would cost most of a fit."""

from collections.abc import Sequence

import numpy as np

from mse.arrays import Floats, Ints
from .kernels import baranov, replay, samples
from .tape import Recorder
from .traced import Traced, Value, addresses, row_starts


def solve_f(
    recorder: Recorder,
    numbers: Value,
    other_mortality: Value,
    fleets: Sequence[tuple[Value, Value, Value]],
) -> tuple[Traced, Traced, Traced, Traced]:
    """Each fleet's F, and by class Z, survival and the mean share alive over the year.

    A fleet is its deaths and its yield by class for one unit of F, and its catch.
    """

    def start(values: Value) -> int:
        return int(row_starts(recorder, addresses(recorder, values)))

    classes, f = len(numbers), recorder.reserve((len(fleets),))
    links = [start(numbers), start(other_mortality)]
    for (deaths, yields, catch), own in zip(fleets, f, strict=True):
        links += [start(deaths), start(yields), int(addresses(recorder, catch)), own]
    out = recorder.reserve((3, classes))
    recorder.add_steps(replay.BARANOV, out[0, 0], len(recorder.links), 0, classes, len(fleets))
    recorder.links += links
    recorder.workspace = max(recorder.workspace, baranov.workspace_size(classes, len(fleets)))
    z, survival, mean_alive = Traced(recorder, out)
    return Traced(recorder, f), z, survival, mean_alive


def composition_likelihood(
    recorder: Recorder, expected: Value, dispersion: Value, treatment: Floats
) -> tuple[Traced, Ints]:
    """Each sample's negative log-likelihood, and the record that `samples.observe` is to fill.

    `expected` is (sample, part, bin), on any scale. `treatment` has the record's fields from
    `ERROR` to `UNSEXED`.
    """
    count, parts, bins = np.shape(expected)
    blank = np.zeros((count, samples.SHARES + parts * bins))
    blank[:, : samples.SIZE] = bins, parts, *treatment
    records, slopes = recorder.store(blank)[:, 0], recorder.reserve((count, parts * bins + 1))[:, 0]
    starts, out = row_starts(recorder, addresses(recorder, expected)), recorder.reserve((count,))
    log_beta = addresses(recorder, dispersion)
    recorder.add_steps(
        replay.SAMPLE, out, starts[:, 0], starts[:, -1], bins, records, slopes, log_beta
    )
    return Traced(recorder, out), records
