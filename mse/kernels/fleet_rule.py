"""What a fleet does in a year: it fishes until it meets the first of its bounds.

This is the only place where limit, effort, season, demand and controls are weighed against each
other. The simulated fleets and the manager's forecasts both go by it.
"""

import math

from mse.arrays import Bools, Floats, Ints
from mse.compiled import inlined, kernel
from .catch_equation import EFFORT, LANDED_NUMBERS, LANDED_WEIGHT, catch_per_f

# The rows of `bounds[row, fleet]`, which are infinite where a fleet has none: a catch in the
# fleet's currency, landed numbers, and F.
LIMIT, DEMAND, MOST_F = range(3)
BOUNDS = 3
# Below this share of their usual landings for each trip, those who fish for a number give up.
WORTH_KEEPING = 0.1


@kernel
def set_bounds(
    ordered: Ints,  # The currency of a limit; or EFFORT, or less for no order
    amount: Floats,
    is_set: Bools,  # (fleet,): whose catch was set beforehand
    closure: bool,  # Whether a fleet that would catch more is stopped at its limit
    by_effort: Bools,  # (fleet,): whose effort is given, whatever its limit
    has_season: Bools,
    usual_f: Floats,  # At an ordered effort of 1, after season, leader and targeting
    demand: Floats,  # Thousands of fish, or NaN
    keeping: Floats,  # Landings for each unit of effort, over those under the present rules
    errors: Floats,  # Of implementation
    max_f: float,
    bounds: Floats,  # (trial, row, fleet), out
) -> None:
    """Arrays are (trial, fleet), unless they say otherwise."""
    for trial in range(amount.shape[0]):
        for fleet in range(amount.shape[1]):
            order, at = ordered[trial, fleet], (trial, fleet)
            limit, wanted, most_f = amount[at] * errors[at], math.inf, math.inf
            if not is_set[fleet]:
                has_demand = not math.isnan(demand[at])
                wanted = demand[at] if has_demand else math.inf
                # A season is in the demand already.
                if order < 0 or by_effort[fleet] or (has_season[at] and not has_demand):
                    most_f = (amount[at] if order == EFFORT else 1.0) * usual_f[at] * errors[at]
                if order < 0 or (not closure and (has_demand or most_f < math.inf)):
                    limit = math.inf
                on_landings = order in (LANDED_WEIGHT, LANDED_NUMBERS) and limit < math.inf
                for_a_number = has_demand or (on_landings and not by_effort[fleet])
                if for_a_number and keeping[at] < WORTH_KEEPING:
                    most_f = min(most_f, max_f * (keeping[at] / WORTH_KEEPING) ** 2)
            bounds[trial, LIMIT, fleet] = limit
            bounds[trial, DEMAND, fleet] = wanted
            bounds[trial, MOST_F, fleet] = most_f


@inlined
def first_targets(limit_currency: Ints, bounds: Floats, currency: Ints, target: Floats) -> None:
    """Each fleet sets out with its effort; or else for its limit, or else for its demand."""
    for fleet in range(target.size):
        row = LIMIT if bounds[LIMIT, fleet] < math.inf else DEMAND
        row = MOST_F if bounds[MOST_F, fleet] < math.inf else row
        currency[fleet], target[fleet] = _currency(limit_currency[fleet], row), bounds[row, fleet]


@inlined
def tighten(
    limit_currency: Ints,
    bounds: Floats,
    schedule: Floats,
    work: Floats,
    currency: Ints,
    target: Floats,
) -> bool:
    """Make each fleet's target the bound that allows the least F. Returns whether any changed.

    Holding one fleet leaves more fish for the rest, so all bounds are looked at after each solve.
    """
    changed = False
    for fleet in range(target.size):
        for row in range(BOUNDS):
            own, bound = _currency(limit_currency[fleet], row), bounds[row, fleet]
            if bound == math.inf or (own == currency[fleet] and bound == target[fleet]):
                continue
            held_to = _f_for(currency[fleet], target[fleet], fleet, schedule, work)
            if _f_for(own, bound, fleet, schedule, work) < held_to * (1 - 1e-9):
                currency[fleet], target[fleet], changed = own, bound, True
    return changed


@inlined
def _currency(limit_currency: int, row: int) -> int:
    return limit_currency if row == LIMIT else LANDED_NUMBERS if row == DEMAND else EFFORT


@inlined
def _f_for(currency: int, amount: float, fleet: int, schedule: Floats, work: Floats) -> float:
    if currency == EFFORT or amount == 0.0:
        return amount
    return amount / catch_per_f(schedule, currency, fleet, work)
