"""The OFL and the ABC that advice states beside its catch limit. They bind no fleet."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from mse.arrays import Bools, Floats, held_on, ratio
from mse.dynamics.reference_points import is_above
from .advice import UNMANAGED, Advice, Orders, by_trial_and_year, currency_of
from .assumptions import Assumptions

STATED = ("ofl", "abc")
# The true OFL costs more than the rest of a year's fishing, and these give its mean closely enough.
TRIALS_WITH_TRUE_OFL = 1000


class LimitBasis(IntEnum):
    """What counts against a fleet's limits in a year, as stored in the cube."""

    NO_LIMIT = 0
    LANDINGS = 1
    DEAD_CATCH = 2
    BEFORE_ADVICE = 3  # Its catch is assumed, and is no limit that the procedure set.


def stated_limits(
    advice: Advice, orders: Orders, known: Assumptions, shares: Floats, sound: Bools
) -> dict[str, Orders]:
    """Those that `advice` gives, by fleet. `orders` are its own, and `shares` the allocation.

    A fleet that has no part in one is left unmanaged. Only the `sound` trials are checked.
    """
    found = {}
    for name in STATED:
        if (given := getattr(advice, name)) is None:
            continue
        if isinstance(given, Mapping):
            parts = {fleet: by_trial_and_year(own, len(shares)) for fleet, own in given.items()}
        else:
            parts = _shared(
                name, by_trial_and_year(given, len(shares)), advice, orders, known, shares
            )
        years = max((part.shape[1] for part in parts.values()), default=1)
        found[name] = own = Orders.none(years, *shares.shape)
        for fleet, part in parts.items():
            if fleet not in known.directed_fleets:
                raise ValueError(f"{fleet} is bycatch, so it has no share of the {name}")
            amount, at = held_on(part.T, years), known.fleets.index(fleet)
            is_given = sound & ~np.isnan(amount)
            own.currency[:, :, at] = np.where(is_given, currency_of(advice, fleet), UNMANAGED)
            own.amount[:, :, at] = np.where(is_given, amount, 0.0)
        if own.unusable().any():
            raise ValueError(f"the advice's {name} is negative or infinite; give NaN for none")
    if len(found) == len(STATED):
        _require_order(found["ofl"], found["abc"])
    return found


def _shared(
    name: str, total: Floats, advice: Advice, orders: Orders, known: Assumptions, shares: Floats
) -> dict[str, Floats]:
    """As the catch limits are, where there are any to go by; or else by the allocation."""
    limited = [
        f for f in known.directed_fleets if orders.currency[0, 0, known.fleets.index(f)] >= 0
    ]
    fleets = limited or list(known.allocation)
    if len({currency_of(advice, fleet) for fleet in fleets}) != 1:
        raise ValueError(
            f"a total {name} needs fleets under a limit, all with one unit and one basis; "
            "give it as a dict by fleet"
        )
    at = [known.fleets.index(fleet) for fleet in fleets]
    years = max(total.shape[1], len(orders.amount))
    parts = held_on(orders.amount, years)[:, :, at] * bool(limited)
    parts = np.where(parts.any(axis=2, keepdims=True), parts, shares[:, at])
    parts = ratio(parts, parts.sum(axis=2, keepdims=True), 1 / len(at))
    return dict(zip(fleets, (parts * held_on(total.T, years)[:, :, None]).T, strict=True))


def _require_order(ofl: Orders, abc: Orders) -> None:
    years = max(len(ofl.amount), len(abc.amount))
    highest = np.where(ofl.currency >= 0, ofl.amount, np.inf)
    if is_above(held_on(abc.amount, years), held_on(highest, years)).any():
        raise ValueError("the advice's abc is above its ofl; an ABC may be at most the OFL")
