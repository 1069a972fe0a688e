"""A negative log-likelihood on a tape, with room for any data of one design."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.arrays import Floats, Ints
from mse.autodiff.kernels import samples
from mse.autodiff.tape import Recorder, Tape
from mse.autodiff.traced import Traced, Value, addresses, read, total
from mse.inputs.tables import bins_of
from mse.stocks.assessment_keys import Source


@dataclass(frozen=True)
class Observed:
    """For each row of the table of series, as a trial sets them. A gap has a harmless value."""

    values: Traced
    is_seen: Traced  # 1 or 0


@dataclass(frozen=True)
class Fitted:
    """One source's observations in the table of series."""

    place: Ints
    expected: Value
    sd: Value
    nll: Value
    log_q: Value = None  # For an index: in its first year, which is what a mirror takes


@dataclass(frozen=True)
class Samples:
    """Those of one source's compositions that have the same number of parts."""

    place: Ints
    expected: Value  # (sample, part, bin), on any scale
    nll: Value  # (sample,)
    records: Ints


class Objective:
    """A model fills `series` and `samples`, and calls `add_up`. Whatever else is wanted from it
    can be recorded until `close`. The tables are laid out as an assessment's.
    """

    def __init__(
        self,
        recorder: Recorder,
        free: Traced,
        sources: Mapping[str, Source],
        series_table: pd.DataFrame,
        composition_table: pd.DataFrame,
    ) -> None:
        self.recorder, self._free, self.sources = recorder, free, sources
        self.series_table, self.composition_table = series_table, composition_table
        self.observed = Observed(*Traced(recorder, recorder.reserve((2, len(series_table)))))
        of_landings = [name for name, source in sources.items() if source.kind == "landings"]
        self._is_catch = series_table["source"].isin(of_landings).to_numpy()
        self.series: dict[str, Fitted] = {}
        self.samples: dict[str, list[Samples]] = {}

    def add_up(self, penalties: dict[str, Value]) -> None:
        """`terms` gets each source's before its weight, and each penalty's after."""
        of_data = {name: fitted.nll for name, fitted in self.series.items()}
        of_data |= {name: total([s.nll.sum() for s in own]) for name, own in self.samples.items()}
        self.terms: dict[str, Value] = of_data | penalties
        weighted = [self.sources[name].weight * nll for name, nll in of_data.items()]
        self._total = int(addresses(self.recorder, total([*weighted, *penalties.values()])))
        self._steps = len(self.recorder.steps)

    def close(self) -> Tape:
        """The tape, with the tables' own data in place."""
        series, table = self.series_table, self.composition_table
        self.tape = Tape(self.recorder, self._free.at, self._total, self._steps)
        self._records = np.full(len(table), -1)
        for own in (each for parts in self.samples.values() for each in parts):
            self._records[own.place] = own.records
        self.observe_series(np.arange(len(series)), series["value"].to_numpy(dtype=float))
        if bins := bins_of(table):
            counts, sizes = table[bins].to_numpy(float), table["sample_size"].to_numpy(float)
            self.observe_samples(np.arange(len(table)), counts, sizes)
        return self.tape

    def observe_series(self, rows: Ints, values: Floats) -> None:
        """NaN is a gap, and for landings a year without any."""
        memory, is_seen = self.tape.memory, ~np.isnan(values)
        memory[self.observed.values.at[rows]] = np.where(is_seen, values, ~self._is_catch[rows])
        memory[self.observed.is_seen.at[rows]] = is_seen

    def observe_samples(self, rows: Ints, counts: Floats, sizes: Floats) -> None:
        """`counts` is (row, bin). Blank bins at either end are pooled with the nearest."""
        counts, sizes = np.array(counts, dtype=float, order="C"), np.array(sizes, dtype=float)
        samples.observe(self.tape.memory, self._records[rows], counts, sizes)

    def values_of(self, rows: Ints) -> Floats:
        """As they now stand, with NaN for a gap."""
        values, is_seen = (self.read(each[rows]) for each in vars(self.observed).values())
        return np.where(is_seen > 0, values, np.nan)

    def shares_of(self, own: Samples) -> tuple[Floats, Floats, Floats]:
        """Their sizes, and their observed and expected shares by part and bin.

        The tails are pooled, and the bins beyond are NaN.
        """
        memory, records = self.tape.memory, own.records[:, None]
        count, parts, bins = shape = np.shape(own.expected)
        seen = memory[records + samples.SHARES + np.arange(parts * bins)].reshape(shape)
        ends = memory[records + samples.ENDS + np.arange(2 * parts)].reshape(count, parts, 2)
        is_before, is_last = np.arange(bins) < ends[..., :1], np.arange(bins) >= ends[..., 1:]
        running = self.read(own.expected).cumsum(axis=2)
        running = np.where(is_last, running[..., -1:], np.where(is_before, 0.0, running))
        expected = np.diff(running, prepend=0.0) / running[..., -1].sum(axis=1)[:, None, None].clip(
            1e-300
        )
        is_out = is_before | (np.arange(bins) > ends[..., 1:])
        sizes = memory[own.records + samples.SIZE]
        return sizes, np.where(is_out, np.nan, seen), np.where(is_out, np.nan, expected)

    def read(self, value: Value) -> Floats:
        """As of the last parameters that the tape was given."""
        return read(self.tape.memory, value)
