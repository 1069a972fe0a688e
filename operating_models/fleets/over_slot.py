"""A slot limit that lets each angler keep a few fish above its maximum size.

A trip's catch is negative binomial, and each fish is over the slot by the same chance. Anglers keep
fish in the order that they catch them: one within the slot while the bag has room, and one over it
while the allowance has room too. So the fleet's gear lies between one that releases every fish over
the slot and one that has no maximum, and the bag then acts on that gear as on any other.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats, ratio
from mse.compiled import kernel
from mse.stocks.gear import Gear
from operating_models.settings import PresentControls
from .kernels import MOST_PER_TRIP, share_within_bag
from .size_limits import SizeLimitYields, retention_under, share_between

# The gears that make up a fleet's, each with its weight, (trial, 1). None is the usual gear.
GearMix = list[tuple[Floats | float, SizeLimitYields | None]]
_BISECTIONS = 50


@dataclass(frozen=True)
class Slot:
    """One fleet's gear, by the share of fish over the slot that it keeps while its bag has room."""

    # At a share of 0, then at the recent years' share if they had an allowance, and then at 1
    gears: list[SizeLimitYields]
    recent_share: Floats | None  # (trial,)

    def weights(self, share: Floats) -> list[Floats]:
        """(trial, 1), for each gear."""
        weights = [1 - share, share]
        if (recent := self.recent_share) is not None:
            fewer = 1 - np.minimum(share / recent, 1.0)
            more = ratio(np.maximum(share - recent, 0.0), 1 - recent, 0.0)
            weights = [fewer, 1 - (fewer + more), more]
        return [each[:, None] for each in weights]


@dataclass(frozen=True)
class RecentTrips:
    """What a present allowance meant in the recent years. Arrays are (trial,)."""

    met: Floats  # The fish met within the slot or over it, for each that the gear lands
    kept_within: Floats  # The share of the fish within the slot that were kept
    share_over: Floats  # That of the fish over it, as a share of the former

    @classmethod
    def of(cls, present: PresentControls, landed_over: Floats) -> "RecentTrips":
        """Find the sizes that anglers met, from the share of their landings that was over."""
        assert present.catch_per_trip and present.over_slot
        mean, dispersion = present.catch_per_trip.mean, present.catch_per_trip.dispersion
        wanted, case_of = np.unique(landed_over, return_inverse=True)
        bag = np.full(wanted.size, present.bag_limit or np.nan, dtype=float)
        allowed = np.full(wanted.size, float(present.over_slot))
        low, high = np.zeros(wanted.size), np.ones(wanted.size)
        for _ in range(_BISECTIONS):
            over = (low + high) / 2
            kept, share = shares_kept(mean * (1 - over), mean * over, dispersion, bag, allowed)
            is_low = over * share < wanted * (1 - over + over * share)
            low, high = np.where(is_low, over, low), np.where(is_low, high, over)
        return cls((1 - wanted + wanted / share)[case_of], kept[case_of], share[case_of])


def shares_kept(
    within: Floats, over: Floats, dispersion: float, bag: Floats, allowed: Floats
) -> tuple[Floats, Floats]:
    """From a trip's mean catch within the slot and over it. Arrays are (trial,); NaN is no bag.

    Returns the share of the fish within the slot that are kept, which is also the share of a trip
    that passes before the bag is full; and the share of those over it that are kept in that time.
    A fractional bag or allowance is a mixture of the whole numbers on either side.
    """
    has_bag, kept = bag < np.inf, np.zeros((2, within.size))
    for whole_bag, weight in _either_side(np.where(has_bag, bag, 0.0)):
        for whole_allowed, chance in _either_side(allowed):
            kept += weight * chance * _in_bag(within, over, dispersion, whole_bag, whole_allowed)
    # With no allowance, this is the plain slot to the last bit.
    kept_within = np.where(
        has_bag & (allowed > 0), kept[0], share_within_bag(within, dispersion, bag)
    )
    kept_over = np.where(has_bag, kept[1], share_within_bag(over, dispersion, allowed))
    return kept_within, np.minimum(ratio(kept_over, kept_within, 0.0), 1.0)


def _either_side(fish: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The whole numbers below and above, each with its weight."""
    fraction, whole = np.modf(np.minimum(fish, MOST_PER_TRIP))
    yield whole, 1 - fraction
    if fraction.any():
        yield whole + 1, fraction


def _in_bag(
    within: Floats, over: Floats, dispersion: float, bag: Floats, allowed: Floats
) -> Floats:
    """(2, trial): the shares kept of the fish within the slot and over it, for whole numbers."""
    binds = allowed < bag
    allowed = np.where(binds, allowed, 0.0)
    kept = _in_shared_places(within, over, dispersion, bag, allowed)
    kept[0] += share_within_bag(within, dispersion, bag - allowed)
    return np.where(binds, kept, share_within_bag(within + over, dispersion, bag))


@kernel
def _in_shared_places(
    within: Floats, over: Floats, dispersion: float, bag: Floats, allowed: Floats
) -> Floats:
    """(2, trial): the shares of each size that take the `allowed` places that are open to both.

    The first `bag - allowed` fish within the slot always find room. A later one does only if fewer
    than `bag` fish of either size came before it. So does one over the slot, if fewer than
    `allowed` of those were over it too.
    """
    shares = np.zeros((2, within.size))
    for trial in range(within.size):
        places, most = int(allowed[trial]), int(bag[trial])
        if not places:
            continue
        expected = max(within[trial] + over[trial], 1e-6)
        is_over, odds = over[trial] / expected, expected / (expected + dispersion)
        overs = np.zeros(places)  # The chance that so many of the first `fish` were over the slot
        log_chance, more, fish, overs[0] = dispersion * math.log1p(-odds), 1.0, 0, 1.0
        while fish < most and more > 1e-12:
            more -= math.exp(log_chance)  # The chance of catching more than `fish`
            for count in range(min(fish + 1, places)):
                shares[1, trial] += more * overs[count] / expected
                if fish - count >= most - places:
                    shares[0, trial] += more * overs[count] / expected
            for count in range(min(fish + 1, places - 1), 0, -1):
                overs[count] += is_over * (overs[count - 1] - overs[count])
            overs[0] *= 1 - is_over
            log_chance += math.log(odds * (fish + dispersion) / (fish + 1))
            fish += 1
    return shares


def slot_retentions(
    gear: Gear,
    year: int,
    present: PresentControls,
    min_size: float,
    max_size: float,
    recent_share: float = 1.0,
) -> list[Floats]:
    """(class, length), for each of a `Slot`'s gears. The limits are as in `retention_under`."""
    high = present.max_size.cm if present.max_size else np.nan
    if not present.over_slot:
        within = retention_under(gear, year, present, min_size, max_size)
        every = retention_under(gear, year, present, min_size, np.nan)
        # Above the present maximum, they would keep as many as they do below it.
        released = np.maximum.accumulate(every, axis=1) - every
        every = every + released * (1 - share_between(gear.sizes, np.nan, high))
        return [within, np.maximum(every, within)]
    # The stock's retention above the present maximum is what the present allowance left of it.
    no_maximum = present.model_copy(update={"max_size": None})
    to_present, to_new, to_any = (
        retention_under(gear, year, no_maximum, min_size, size)
        for size in (high, high if np.isnan(max_size) else max_size, np.nan)
    )
    within = np.minimum(to_new, to_present) + np.maximum(to_new - to_present, 0.0) / recent_share
    every = to_present + (to_any - to_present) / recent_share
    return [within, within + recent_share * (every - within), every]


def slot_yields(gear: Gear, year: int, retention: Floats) -> Floats:
    """As `Gear.yields`. Fish that are kept beyond those that the gear has are extra catch."""
    extra = np.maximum(retention / (gear.curve("retention", year).max() or 1.0), 1.0)
    return gear.yields(year, retention / extra) * extra
