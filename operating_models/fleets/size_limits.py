"""What a size limit does to a gear, and which controls a fleet can be given."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.arrays import Floats, Ints
from mse.stocks.gear import Gear, Sizes
from mse.stocks.stock import Stock
from operating_models.settings import FleetScenario, PresentControls
from .patterns import with_pattern

_BY_SIZE = ("min_size", "max_size", "over_slot")


@dataclass(frozen=True)
class SizeLimitYields:
    """One fleet's yields under each different pair of size limits and set of conditions."""

    yields: Floats  # (case, currency, class, length)
    retention: list[Floats]  # By case: (class, length)
    conditions_of: Ints  # (case,): its case among the year's conditions
    case_of: Ints  # (trial,)

    @cached_property
    def schedules(self) -> Floats:
        """(trial, currency, class)."""
        return self.yields.sum(axis=3)[self.case_of]


def future_gears(stock: Stock, fleets: Mapping[str, FleetScenario]) -> dict[str, Gear]:
    """The fleets' gears, with any pattern and release mortality that the scenario states."""
    gears = {name: stock.projected_gears[name] for name in stock.fleets}
    for name, fleet in fleets.items():
        gears[name] = with_pattern(gears[name], name, fleet, stock)
        if fleet.controls and fleet.controls.release_mortality is not None:
            gear, mortality = (
                gears[name],
                {0: np.full(stock.classes, fleet.controls.release_mortality)},
            )
            at_length = {
                curve: blocks
                for curve, blocks in gear.at_length.items()
                if curve != "discard_mortality"
            }
            gears[name] = replace(
                gear, at_age={**gear.at_age, "discard_mortality": mortality}, at_length=at_length
            )
    return gears


def refused_controls(
    stock: Stock, fleets: Mapping[str, FleetScenario]
) -> dict[tuple[str, str], str]:
    """Controls whose effect the stock and the scenario do not determine, and what is missing."""
    refused: dict[tuple[str, str], str] = {}
    for name, gear in future_gears(stock, fleets).items():
        present, key = fleets[name].controls or PresentControls(), f"fleets.{name}.controls"
        if "discard_mortality" not in {*gear.at_age, *gear.at_length}:
            cause = f"the scenario needs {key}.release_mortality"
            releasing = [*_BY_SIZE, *["bag_limit"] * (present.fish_on_at_bag > 0)]
            refused |= {(name, control): cause for control in releasing}
        if not stock.sizes.has_lengths or "weight_kg" in gear.at_age:
            refused |= {(name, control): "the stock has no lengths" for control in _BY_SIZE}
        if present.catch_per_trip is None:
            cause = f"the scenario needs {key}.catch_per_trip"
            refused[name, "bag_limit"] = cause
            refused.setdefault((name, "over_slot"), cause)
    return refused


def retention_under(
    gear: Gear, year: int, present: PresentControls, min_size: float, max_size: float
) -> Floats:
    """(class, length), for limits in centimetres; NaN leaves one as it is.

    Where the stock has a retention curve at length, a new minimum size slides it along, and so
    keeps its spread. Otherwise the cut is sharp, with fish spread evenly within a length bin.
    """
    now, sizes = gear.curve("retention", year), gear.sizes
    low = present.min_size.cm if present.min_size else np.nan
    high = present.max_size.cm if present.max_size else np.nan
    new = now
    if np.ptp(now, axis=1).max() > 0.5 * now.max():
        if not np.isnan(min_size):
            shift = min_size - (_half_retained(now, sizes.mid) if np.isnan(low) else low)
            rising = np.maximum.accumulate(now, axis=1)  # A falling limb is a maximum, and stays.
            new = np.array([np.interp(sizes.mid - shift, sizes.mid, row) for row in rising])
            new *= np.divide(now, rising, out=np.ones_like(now), where=rising > 0)
        low = min_size = np.nan
    legal = share_between(sizes, low, high)
    still_legal = share_between(sizes, np.fmax(low, min_size), np.fmin(high, max_size))
    # A curve at age lands some fish that today's limits forbid. They stand for legal fish of
    # their age, and are cut in the same proportion, so that restating a limit changes nothing.
    landed = sizes.key * gear.curve("selectivity", year) * new
    before, after = landed @ legal, landed @ still_legal
    shares = after[before > 0] / before[before > 0]
    share = np.divide(after, before, np.full_like(after, shares.min(initial=1.0)), where=before > 0)
    return new * (still_legal + share[:, None] * (1 - legal))


def share_between(sizes: Sizes, low: float, high: float) -> Floats:
    """(length,): the share of each bin between two limits, of which NaN is none."""
    width = 2 * (sizes.mid - sizes.lower)
    inside = np.fmin(sizes.lower + width, high) - np.fmax(sizes.lower, low)
    return np.clip(inside / width, 0, 1)


def _half_retained(retention: Floats, lengths: Floats) -> float:
    rising = np.maximum.accumulate(retention.max(axis=0))
    above = max(int(np.argmax(rising >= rising[-1] / 2)), 1)
    return float(
        np.interp(rising[-1] / 2, rising[above - 1 : above + 1], lengths[above - 1 : above + 1])
    )
