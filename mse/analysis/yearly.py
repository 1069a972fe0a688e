"""Catch limits and risks in each year, for the whole stock and for groups of its fleets."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from mse.arrays import Bools, Floats
from mse.dynamics.reference_points import is_above, is_below
from mse.inputs.units import POUND
from mse.loop.stated_limits import LimitBasis
from .blocks import blocks_of
from .moments import Moments

# A variable of one block of trials, with the trials last; or None if the cube lacks it.
Reader = Callable[[str], Floats | None]

# Each amount's variables in the cube, by weight and in numbers
AMOUNTS = {
    "ofl": ("ofl", "ofl_numbers"),
    "abc": ("abc", "abc_numbers"),
    "acl": ("catch_limit", "catch_limit_numbers"),
    "true_ofl": ("true_ofl", "true_ofl_numbers"),
    "landings": ("landings", "landed_numbers"),
}
SPREAD = (10, 90)  # Percentiles
SPREAD_TRIALS = 1000  # They are of the first so many, since they cannot be gathered in blocks.
_WITH_SPREAD = ("ofl_lb", "abc_lb", "acl_lb", "true_ofl_lb", "landings_lb")
# A sum of limits in single precision is off by more than one limit is.
_SUM_ROUNDING = 1 + 1e-5


def reader(case: xr.Dataset, block: slice | np.ndarray) -> Reader:
    """For one scenario, procedure and stock. This is far quicker than selecting from the whole."""

    def read(name: str) -> Floats | None:
        if name not in case:
            return None
        own = case.variables[name]
        order = [own.dims.index(dim) for dim in ("year", "fleet", "trial") if dim in own.dims]
        return np.array(own.isel(trial=block).values.transpose(order), dtype=float, order="C")

    return read


def risks(read: Reader) -> dict[str, Bools]:
    """(year, trial), each trial against its own true benchmarks."""
    f, ssb = read("f"), read("ssb")
    overfishing, below_target = is_above(f, read("mfmt")), is_below(ssb, read("ssb_target"))
    return {
        "p_overfishing": overfishing,
        "p_overfished": is_below(ssb, read("msst")),
        "p_f_at_most_mfmt": ~overfishing,
        "p_ssb_at_least_target": ~below_target,
        "p_kobe_green": ~overfishing & ~below_target,
    }


@dataclass(frozen=True)
class FleetGroups:
    """Fleets whose amounts are added up. The first group is the whole stock."""

    members: Sequence[Sequence[int]]  # Positions among the cube's fleets
    is_bycatch: Bools  # (fleet,)

    @classmethod
    def of(cls, case: xr.Dataset, groups: Sequence[Sequence[str]]) -> "FleetGroups":
        fleets, bycatch = case["fleet"].values.tolist(), bycatch_fleets(case)
        members = [[fleets.index(name) for name in each] for each in (fleets, *groups)]
        return cls(members, np.isin(fleets, bycatch))

    def sums(self, by_fleet: Floats, is_limit: bool) -> Floats:
        """(year, group, trial); NaN if no fleet has any. A cap on bycatch joins no other limit."""
        has, found = ~np.isnan(by_fleet), []
        amounts = np.where(has, by_fleet, 0.0)
        for at, members in enumerate(self.members):
            directed = [each for each in members if not self.is_bycatch[each]]
            own = directed if is_limit and (directed or not at) else list(members)
            found.append(np.where(has[:, own].any(axis=1), amounts[:, own].sum(axis=1), np.nan))
        return np.stack(found, axis=1)


def bycatch_fleets(case: xr.Dataset) -> list[str]:
    scenario = case.attrs.get("study", {}).get("scenarios", {}).get(case["scenario"].item(), {})
    abouts = (stock.get("about", {}) for stock in scenario.get("stocks", []))
    own: dict = next(
        (about for about in abouts if about.get("species") == case["stock"].item()), {}
    )
    return list(own.get("bycatch_fleets", []))


def limits(read: Reader, groups: FleetGroups) -> dict[str, Floats]:
    """(year, group, trial): `AMOUNTS` in pounds and in fish, and yes-or-no facts about them.

    A trial from before `limit_basis` was stored has only its landings and its ACL in pounds.
    """
    limit, basis = read("catch_limit"), read("limit_basis")
    assert limit is not None
    basis = np.full(limit.shape, np.nan) if basis is None else basis
    is_assumed, found = basis == LimitBasis.BEFORE_ADVICE, {}
    for name, (in_weight, in_numbers) in AMOUNTS.items():
        weight, numbers = limit if name == "acl" else read(in_weight), read(in_numbers)
        for unit, factor, values in (("lb", 1 / POUND, weight), ("fish", 1000.0, numbers)):
            if values is None or np.isnan(values).all():
                continue
            values = np.where(is_assumed, np.nan, values) if name == "acl" else values
            found[f"{name}_{unit}"] = factor * groups.sums(values, name in ("ofl", "abc", "acl"))
        if (
            name == "acl"
            and numbers is not None
            and (unweighed := (limit == 0) & (numbers > 0)).any()
        ):
            # A limit in fish has no weight in the cube in a year when none were caught.
            found["acl_lb"][groups.sums(unweighed * 1.0, True) > 0] = np.nan
    for name in ("abc", "ofl"):
        if {"acl_lb", f"{name}_lb"} <= found.keys():
            acl, line = found["acl_lb"], found[f"{name}_lb"]
            found[f"p_acl_above_{name}"] = np.where(
                np.isnan(acl + line), np.nan, acl > line * _SUM_ROUNDING
            )
    is_dead = np.where(basis == LimitBasis.LANDINGS, 0.0, np.nan)
    is_dead[basis == LimitBasis.DEAD_CATCH] = 1.0
    found["p_on_dead_catch"] = np.sign(groups.sums(is_dead, True))
    found["p_before_advice"] = np.sign(
        groups.sums(np.where(np.isnan(basis), np.nan, is_assumed), False)
    )
    return found


@dataclass
class Yearly:
    """One procedure's results for one stock in one scenario. Arrays are (year[, group])."""

    trials: int
    moments: dict[str, Moments] = field(default_factory=lambda: defaultdict(Moments))
    spread: dict[str, Floats] = field(default_factory=dict)  # (2, year): of the first group

    def get(self, name: str) -> Moments | None:
        found = self.moments.get(name)
        return found if found and found.count.any() else None


def risks_by_year(case: xr.Dataset, trials: np.ndarray) -> Yearly:
    found = Yearly(trials.size)
    for block in blocks_of(case, trials):
        for name, values in risks(reader(case, block)).items():
            found.moments[name].add(values.astype(float))
    return found


def limits_by_year(case: xr.Dataset, trials: np.ndarray, groups: FleetGroups) -> Yearly:
    found, firsts, seen = Yearly(trials.size), defaultdict(list), 0
    for block in blocks_of(case, trials):
        values = limits(reader(case, block), groups)
        for name, own in values.items():
            found.moments[name].add(own)
            if name in _WITH_SPREAD and seen < SPREAD_TRIALS:
                firsts[name].append(own[:, 0, : SPREAD_TRIALS - seen].copy())
        seen += values["landings_lb"].shape[-1]
    found.spread = {name: _percentiles(np.hstack(parts)) for name, parts in firsts.items()}
    return found


def _percentiles(values: Floats) -> Floats:
    """As `numpy.nanpercentile` gives them, which loops over the years in Python."""
    ordered, last = np.sort(values), (~np.isnan(values)).sum(axis=1) - 1
    place = np.outer(SPREAD, np.maximum(last, 0)) / 100
    below, above = (
        ordered[np.arange(len(values)), end(place).astype(int)] for end in (np.floor, np.ceil)
    )
    return np.asarray(below + (above - below) * (place % 1))


def cases_of(window: xr.Dataset, procedures: Sequence[str]) -> Iterator[tuple[str, xr.Dataset]]:
    """Those of these procedures that have results, each with no more than is read from it."""
    wanted = {"ssb", "f", "mfmt", "msst", "ssb_target", "limit_basis"}.union(*AMOUNTS.values())
    window, started = window[sorted(wanted & set(window))], window["procedure"].values.tolist()
    return (
        (name, window.isel(procedure=started.index(name))) for name in procedures if name in started
    )
