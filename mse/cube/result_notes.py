"""The notes that are known only once trials have run: far-off assessments, and failures."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import xarray as xr

from mse.arrays import Floats
from mse.documents.words import counted
from mse.notes import Serious, serious_if
from .store import CubeStore

FAR_OFF = "the assessment puts"  # How such a note begins, after its subject
_FACTOR = 2.0
_OFTEN = 1 / 3  # Of assessments
_MANY = 0.05  # Of trials
_MOST_TRIALS = 2000  # Plenty to see a factor of two, however large the cube
_CASE = ("scenario", "procedure", "stock")
_READ = (
    *("estimated_ssb", "estimated_depletion", "estimated_f"),
    *("assessed_true_ssb", "assessed_true_f", "ssb0"),
)
_ADVICE = "see whether these data can support it, with mse fit"


def failure_notes(store: CubeStore) -> list[str]:
    """One for each scenario and procedure that has any, from the one with the most."""
    found = []
    for (scenario, procedure), (done, failed) in store.failures().items():
        if failed:
            trial, year, message = failed[0]
            note = (
                f"{scenario}, {procedure}: {counted(len(failed), 'trial')} fell back. "
                f"The first was trial {trial} in {year}: {message}"
            )
            found.append((len(failed) / done, note))
    return [serious_if(share >= _MANY, note) for share, note in _worst_first(found)]


def assessment_notes(cube: xr.Dataset) -> list[str]:
    """One for each scenario, procedure and stock whose assessment is far off, from the worst."""
    if not all(name in cube for name in _READ):
        return []
    cube = cube[[*_READ, "done"]]
    cube = cube.expand_dims([dim for dim in (*_CASE, "trial", "year") if dim not in cube.dims])
    scenarios, procedures, stocks = (cube[dim].values.tolist() for dim in _CASE)
    found = []
    for scenario, procedure in product(scenarios, procedures):
        own = cube.sel(scenario=scenario, procedure=procedure)
        done = np.flatnonzero((own["done"] == 1).any(set(own["done"].dims) - {"trial"}).values)
        if not done.size:
            continue
        own = own.isel(trial=done[:_MOST_TRIALS]).compute().astype(float)
        for stock in stocks:
            for size, words in list(_errors(own.sel(stock=stock)))[:1]:
                which = f"{stock}: " * (len(stocks) > 1)
                found.append((size, f"{scenario}, {procedure}: {which}{FAR_OFF} {words}"))
    return [Serious(note) for _, note in _worst_first(found)]


def _worst_first(found: list[tuple[float, str]]) -> list[tuple[float, str]]:
    return sorted(found, key=lambda each: -each[0])


def _errors(case: xr.Dataset) -> Iterator[tuple[float, str]]:
    """Each way in which it is far off, with the factor. Some methods give no SSB."""

    def by_trial(values: xr.DataArray) -> Floats:
        return values.transpose("trial", "year").values

    true_ssb = case["assessed_true_ssb"]
    ratios = by_trial(case["estimated_ssb"] / true_ssb.where(true_ssb > 0))
    if (seen := ~np.isnan(ratios)).any():
        mean = np.nanmean(ratios[seen.any(axis=1)], axis=1).mean()  # As the metric ssb_bias has it
        yield from _if_far("SSB", mean, f"; {_ADVICE}")
        # Errors in the two directions can cancel in the mean.
        if (share := np.mean((ratios[seen] > _FACTOR) | (ratios[seen] < 1 / _FACTOR))) > _OFTEN:
            yield _FACTOR, f"SSB at over twice or under half the truth {share:.0%} of the time"
    for name, estimated, true in (
        ("depletion", case["estimated_depletion"], true_ssb / case["ssb0"]),
        ("F", case["estimated_f"], case["assessed_true_f"]),
    ):
        # A ratio of sums, since either truth can be next to nothing in some years.
        ours, truth = by_trial(estimated), by_trial(true)
        both = np.isfinite(ours + truth)
        if (total := truth[both].sum()) > 0:
            yield from _if_far(name, ours[both].sum() / total)


def _if_far(quantity: str, ratio: float, more: str = "") -> Iterator[tuple[float, str]]:
    if (factor := max(ratio, 1 / max(ratio, 1e-300))) > _FACTOR * (1 + 1e-6):
        times = f"{ratio:,.0f}" if 100 <= ratio < 1e9 else f"{float(f'{ratio:.2g}'):g}"
        yield factor, f"{quantity} at {times} times the truth on average{more}"
