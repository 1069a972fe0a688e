"""Holding advice within its bounds on size and on change, in whatever currency it is given.

`last[currency, fleet]` is what the fleets caught in the latest year, and `recent` is the same for
the history's recent years. Their ratios say what an order in one currency is in another.
"""

import math

import numpy as np

from mse.arrays import Bools, Floats, Ints
from mse.compiled import inner, kernel
from .catch_equation import DEAD_WEIGHT, EFFORT, LANDED_WEIGHT

# A fishery counts as closed below this share of its recent catch or effort.
AS_GOOD_AS_CLOSED = 1e-4

Change = tuple[float, float]  # The least and the greatest multiple of the year before
Size = tuple[float, float, int]  # The least and the greatest total; and 1 if they are in numbers


@inner
def _rate(old: int, new: int, fleet: int, last: Floats, recent: Floats, otherwise: float) -> float:
    if old == new:
        return 1.0
    if last[old, fleet] > AS_GOOD_AS_CLOSED * recent[old, fleet]:
        return last[new, fleet] / last[old, fleet]
    return recent[new, fleet] / recent[old, fleet] if recent[old, fleet] > 0.0 else otherwise


@kernel
def restated(
    old: Ints,  # (trial, fleet): the currency of each order
    amount: Floats,
    new: Ints,
    last: Floats,  # (trial, currency, fleet)
    recent: Floats,
    effort: Floats,  # (trial, fleet): what was spent in the latest year
    is_over: bool,  # If not, the latest year's catch for each unit of effort holds.
) -> Floats:
    """An effort stands for the catch that it took, and a limit for the effort spent on it."""
    found = np.empty(amount.shape)
    for trial in range(amount.shape[0]):
        for fleet in range(amount.shape[1]):
            at, caught = (trial, fleet), last[trial]
            if new[at] >= 0:
                rate = math.nan
                if old[at] >= 0:
                    rate = _rate(old[at], new[at], fleet, caught, recent[trial], math.nan)
                found[at] = caught[new[at], fleet] if math.isnan(rate) else amount[at] * rate
            elif old[at] < 0:
                found[at] = amount[at] if old[at] == EFFORT else 1.0
            elif is_over or caught[old[at], fleet] == 0.0:
                found[at] = effort[at]
            else:
                found[at] = effort[at] * amount[at] / caught[old[at], fleet]
    return found


@inner
def _near(amount: float, first: float, previous: float, usual: float, change: Change) -> float:
    """Within the change from the year before the advice, and from the year before this one."""
    for before in (first, previous):
        amount = max(amount, before * change[0])
        # No multiple of zero would ever let a closed fishery open again.
        if before > AS_GOOD_AS_CLOSED * usual:
            amount = min(amount, before * change[1])
    return amount


@kernel
def hold_within(
    currency: Ints,  # (trial, fleet)
    amounts: Floats,  # (year, trial, fleet); changed in place
    before: Floats,  # (trial, fleet): the year before, in the same currencies
    last: Floats,  # (trial, currency, fleet)
    recent: Floats,
    in_total: Bools,  # (fleet,): whose limits are added up. Every other order stands alone.
    shares: Floats,  # (trial, fleet): how a total is split if the rule advised nothing for anyone
    change: Change,
    size: Size,
) -> None:
    years, trials, fleets = amounts.shape
    worth = np.zeros((3, fleets))
    for trial in range(trials):
        own = currency[trial]
        for fleet in range(fleets):
            if own[fleet] == EFFORT or (own[fleet] >= 0 and not in_total[fleet]):
                usual = 1.0 if own[fleet] == EFFORT else recent[trial, own[fleet], fleet]
                previous = first = before[trial, fleet]
                for year in range(years):
                    previous = _near(amounts[year, trial, fleet], first, previous, usual, change)
                    amounts[year, trial, fleet] = previous
        for weight in (LANDED_WEIGHT, DEAD_WEIGHT):
            if _weigh(
                own, weight, size[2], in_total, shares[trial], last[trial], recent[trial], worth
            ):
                first = usual = 0.0
                for fleet in range(fleets):
                    if worth[0, fleet]:
                        first += before[trial, fleet] * worth[0, fleet]
                        usual += recent[trial, own[fleet], fleet] * worth[0, fleet]
                previous = first
                for year in range(years):
                    limits = amounts[year, trial]
                    previous = _scale(limits, worth, first, previous, usual, change, size)


@inner
def _weigh(
    currency: Ints,
    weight: int,
    size_in_numbers: int,
    in_total: Bools,
    shares: Floats,
    last: Floats,
    recent: Floats,
    worth: Floats,
) -> bool:
    """Whether there is a total on the basis of this weight, whose numbers are the next currency.

    `worth[row, fleet]` becomes each limit's part in it: for a change, for a size, and by default.
    """
    unit, count, shared = weight + 1, 0, 0.0
    for fleet in range(currency.size):
        is_part = in_total[fleet] and weight <= currency[fleet] <= weight + 1
        worth[0, fleet] = 1.0 if is_part else 0.0
        if is_part:
            # A total is in fish only if all its parts are.
            unit, count, shared = min(unit, currency[fleet]), count + 1, shared + shares[fleet]
    for fleet in range(currency.size):
        if worth[0, fleet]:
            worth[0, fleet] = _rate(currency[fleet], unit, fleet, last, recent, 1.0)
            worth[1, fleet] = _rate(
                currency[fleet], weight + size_in_numbers, fleet, last, recent, 1.0
            )
            worth[2, fleet] = (shares[fleet] if shared else 1.0) / worth[0, fleet]
    return count > 0


@inner
def _scale(
    limits: Floats,
    worth: Floats,
    first: float,
    previous: float,
    usual: float,
    change: Change,
    size: Size,
) -> float:
    """Scale one year's limits together, and return their total. Size has the last word."""
    advised = total = sized = 0.0
    for fleet in range(limits.size):
        advised += limits[fleet] * worth[0, fleet] if worth[0, fleet] else 0.0
    for fleet in range(limits.size):
        if worth[0, fleet]:
            limits[fleet] = limits[fleet] if advised > 0.0 else worth[2, fleet]
            total += limits[fleet] * worth[0, fleet]
            sized += limits[fleet] * worth[1, fleet]
    factor = _near(advised, first, previous, usual, change) / total
    factor = min(max(factor, size[0] / sized), size[1] / sized)
    for fleet in range(limits.size):
        limits[fleet] *= factor if worth[0, fleet] else 1.0
    return factor * total
