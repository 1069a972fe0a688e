"""Benchmarks that move with the scenario, and the risks against the first scenario's lines.

A line is carried over trial by trial and procedure by procedure, so that each parameter draw and
each mix of fleets keeps its own. Where that would mean nothing, something else stands in:

- A stock with another past has another scale, so the line is the same share of unfished SSB.
  In the same unit, the risk against the bare amount is found too, but it decides nothing.
- Where trials do not share their parameter draws, it is the median of the first scenario's lines.
- MFMT in another measure of F, or an SSB line of 0, has no equivalent.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mse.arrays import Floats
from mse.cube.notes import store_of
from mse.cube.reading import stock_record
from mse.cube.variables import CASE_DIMS
from mse.performance_metrics.definitions import METRICS, READS
from .blocks import moments_over_blocks
from .metrics import shared_trials, windows
from .moments import Moments

BENCHMARKS = ("ssb_target", "msst", "mfmt")
SAME_BENCHMARK = 0.005  # Closer than lines can be told apart
RISKS = {
    "msst": ("p_overfished", "p_ever_overfished"),
    "mfmt": ("p_overfishing", "p_ever_overfishing"),
}
_READ = [*BENCHMARKS, "ssb0", "done"]


@dataclass(frozen=True)
class Move:
    """One stock in one scenario, set against the first scenario that has that stock."""

    scenario: str
    stock: str
    first: str
    is_rescaled: bool  # Its SSB lines are compared as shares of unfished SSB
    is_paired: bool
    # For each line that moves, by procedure: the change in its mean, as a share of the fixed one
    changes: Mapping[str, Mapping[str, float]]
    without_equivalent: Sequence[str]  # The lines that cannot be carried over
    is_partial: bool  # Some of its trials are missing from the first scenario

    def extremes(self, line: str) -> tuple[float, float]:
        return min(self.changes[line].values()), max(self.changes[line].values())


@dataclass(frozen=True)
class Comparison:
    """Where a line moves, the cubes hold the one scenario and stock.

    Only the trials that have a fixed line count as done.
    """

    move: Move
    own: xr.Dataset
    fixed: xr.Dataset  # The same results, with the fixed lines in place of those that move
    in_amount: "Comparison | None" = None  # For a rescaled stock: MSST as it stands, if it can be


@dataclass(frozen=True)
class Risk:
    """One chance under one procedure: each is its mean, its standard error and its trials."""

    move: Move
    procedure: str
    metric: str
    change: float  # In the mean of its line, as a share of the fixed one
    own: tuple[float, float, int]
    fixed: tuple[float, float, int]


def comparisons(
    cube: xr.Dataset, stock: str, scenarios: Sequence[str], first: str, theirs: xr.Dataset
) -> Iterator[Comparison]:
    """Of these scenarios, those whose lines or scale may not be those of `first_lines`."""
    for scenario in scenarios:
        if scenario != first and (found := _compared(cube, scenario, stock, first, theirs)):
            yield found


def scenarios_with(cube: xr.Dataset, stock: str) -> list[str]:
    """In the study's order, whether or not this part of the cube has them."""
    study = cube.attrs.get("study", {})
    names = cube.attrs.get("listed", study).get("scenarios", ())
    return [name for name in names if stock_record(cube, name, stock)]


def first_lines(cube: xr.Dataset, stock: str, scenarios: Sequence[str]) -> tuple[str, xr.Dataset]:
    """The first scenario with results, and its lines. If left out, it is read from the store."""

    def identity(of: xr.Dataset, name: str) -> tuple:
        return of.attrs["study"]["seed"], stock_record(of, name, stock)

    stored = None
    for name in scenarios_with(cube, stock):
        if name in scenarios:
            return name, _lines(cube, name, stock)
        if name in cube["scenario"].values:
            continue
        if stored is None and (store := store_of(cube)):
            stored = store.open(lazy_with_dask=False)
        if stored is not None and identity(stored, name) == identity(cube, name):
            lines = _lines(stored, name, stock)
            lines = lines.reindex({dim: cube[dim].values for dim in ("procedure", "trial")})
            if (lines["done"] == 1).any():
                return name, lines
    return scenarios[0], _lines(cube, scenarios[0], stock)


def _lines(cube: xr.Dataset, scenario: str, stock: str) -> xr.Dataset:
    """By procedure and trial."""
    lines = cube[_READ].sel(scenario=scenario, stock=stock, drop=True)
    lines.attrs = {}  # Or every step would copy the whole study.
    return lines.transpose("procedure", "trial").compute()


def _is_paired(own: Mapping[str, Any], first: Mapping[str, Any]) -> bool:
    """A trial takes the same place in each pool of draws, so the pools must be alike."""

    def pool(record: Mapping[str, Any]) -> tuple:
        size = record.get("about", {}).get("status", {}).get("range", {}).get("draws")
        return record.get("parameter_draws"), size or record.get("override", {}).get("draws")

    is_same_stock = own.get("stock") == first.get("stock") or _has_same_past(own, first)
    return pool(own) == pool(first) and (is_same_stock or not own.get("parameter_draws"))


def _has_same_past(own: Mapping[str, Any], first: Mapping[str, Any]) -> bool:
    one, other = (each.get("about", {}).get("history", {}).get("ssb", []) for each in (own, first))
    return len(one) == len(other) and np.allclose(one, other, rtol=SAME_BENCHMARK, atol=0)


def _compared(
    cube: xr.Dataset, scenario: str, stock: str, first: str, theirs: xr.Dataset
) -> Comparison | None:
    own = _lines(cube, scenario, stock)
    records = stock_record(cube, scenario, stock), stock_record(cube, first, stock)

    def differs(key: str) -> bool:
        return len({each.get("about", {}).get(key) for each in records}) > 1

    done = own.assign(done=(own["done"] == 1) & (theirs["done"] == 1))
    started, trials = shared_trials(done)
    if not trials.size:
        return Comparison(Move(scenario, stock, first, False, False, {}, [], True), own, own)
    is_partial = started.size * trials.size < math.prod(each.size for each in shared_trials(own))
    both, is_paired = np.ix_(started, trials), _is_paired(*records)
    scale = own["ssb0"].values[both] / theirs["ssb0"].values[both]
    is_rescaled = differs("ssb_unit") or not (
        _has_same_past(*records) and np.allclose(scale, scale.flat[0], rtol=SAME_BENCHMARK)
    )
    procedures = own["procedure"].values[started].tolist()

    def carried_over(name: str, as_share: bool) -> Floats:
        line = theirs[name].values.astype(float) / (theirs["ssb0"].values if as_share else 1)
        if not is_paired:
            line[both] = np.median(line[both], axis=1, keepdims=True)
        return np.asarray(line * (own["ssb0"].values if as_share else 1))

    def compared(lines: Mapping[str, Floats], rescaled: bool, without: list[str]) -> Comparison:
        changes = {
            name: dict(zip(procedures, shares, strict=True))
            for name, line in lines.items()
            if (shares := _changes(own[name].values[both], line[both]))
        }
        move = Move(scenario, stock, first, rescaled, is_paired, changes, without, is_partial)
        if not changes:
            return Comparison(move, own, own)
        part = cube[_needed(cube)].sel(scenario=[scenario], stock=[stock])
        part = part.assign(done=(CASE_DIMS, done["done"].values[None]))
        fixed = {name: ((*CASE_DIMS, "stock"), lines[name][None, ..., None]) for name in changes}
        return Comparison(move, part, part.assign(fixed))

    is_zero = [name for name in ("ssb_target", "msst") if not theirs[name].values[both].any()]
    without = [name for name in is_zero if own[name].values[both].any()]
    without += ["mfmt"] * differs("f_measure")
    lines = {
        name: carried_over(name, is_rescaled and name != "mfmt")
        for name in BENCHMARKS
        if name not in (*is_zero, *without)
    }
    # With the same unfished stock, a share of it is the very same line.
    is_rescaled &= differs("ssb_unit") or not np.allclose(scale, 1, rtol=SAME_BENCHMARK)
    found = compared(lines, is_rescaled, without)
    if is_rescaled and is_paired and "msst" in lines and not differs("ssb_unit"):
        return replace(found, in_amount=compared({"msst": carried_over("msst", False)}, False, []))
    return found if found.move.changes or without or is_rescaled else None


def _needed(cube: xr.Dataset) -> list[str]:
    """By the metrics that rest on a line. Each step with fewer variables is much quicker."""
    reads = (READS[metric] for metric in METRICS.values())
    names = {name for own in reads if not set(own).isdisjoint(BENCHMARKS) for name in own}
    return [name for name in sorted({*names, *_READ}) if name in cube]


def _changes(own: Floats, fixed: Floats) -> list[float]:
    """From (procedure, trial): each mean's change as a share. Empty if no line moves."""
    level, apart = fixed.mean(axis=1), (own - fixed).mean(axis=1)
    if (abs(own - fixed).mean(axis=1) <= SAME_BENCHMARK * level).all():
        return []
    return list(np.divide(apart, level, out=np.where(apart, np.inf, 0.0), where=level > 0).tolist())


def risks(compared: Comparison, years: tuple[int, int]) -> list[Risk]:
    """Those whose line moves, against both lines in the same trials."""
    move = compared.move
    chosen = {name: METRICS[name] for line in move.changes for name in RISKS.get(line, ())}
    if not chosen:
        return []
    found: list[dict[str, Moments]] = []
    for cube in (compared.own, compared.fixed):
        ((_, window, trials),) = windows(cube.isel(scenario=0), years, None)
        found.append(moments_over_blocks(window, trials, chosen, partial(_chances, list(chosen))))

    def estimate(of: Moments, at: int) -> tuple[float, float, int]:
        return float(of.mean[at]), float(of.standard_error[at]), int(of.count[at])

    return [
        Risk(move, procedure, name, by[procedure], *(estimate(each[name], at) for each in found))
        for at, procedure in enumerate(window["procedure"].values.tolist())
        for line, by in move.changes.items()
        for name in RISKS.get(line, ())
    ]


def _chances(names: Sequence[str], block: xr.Dataset) -> Iterator[tuple[str, Floats]]:
    """(procedure, trial), in the precision that `mse.metrics` uses."""
    block = block.compute().astype(float)
    for name in names:
        yield name, METRICS[name](block).transpose("procedure", "trial").values.astype(float)
