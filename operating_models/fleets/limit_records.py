"""A year's limits as the cube keeps them: in weight and in fish, whichever they were set in."""

import math

import numpy as np

from mse.arrays import Floats, Ints
from mse.compiled import inlined, kernel
from mse.kernels.catch_equation import DEAD_WEIGHT, LANDED_WEIGHT
from mse.loop.advice import Orders
from mse.loop.stated_limits import LimitBasis

_NONE, _LANDINGS, _DEAD, _BEFORE_ADVICE = map(float, LimitBasis)


def limit_records(orders: Orders, catches: Floats, recent: Floats) -> dict[str, Floats]:
    """(trial, fleet), from the year's `catches[trial, currency, fleet]` and the history's."""
    _, numbers, basis = _restated(orders.currency[0], orders.amount[0], catches, recent)
    if not orders.is_advised:
        basis[basis != _NONE] = _BEFORE_ADVICE
    found = {"catch_limit_numbers": numbers, "limit_basis": basis}
    for name, own in orders.stated.items():
        found[name], found[f"{name}_numbers"], its_basis = _restated(
            own.currency[0], own.amount[0], catches, recent
        )
        np.copyto(basis, its_basis, where=basis == _NONE)
    return found


@kernel
def _restated(currency: Ints, amount: Floats, catches: Floats, recent: Floats) -> Floats:
    """(3, trial, fleet): tonnes, thousands of fish, and the basis. An effort gives NaN."""
    found = np.empty((3, amount.shape[0], amount.shape[1]))
    for trial in range(amount.shape[0]):
        for fleet in range(amount.shape[1]):
            own, limit = currency[trial, fleet], amount[trial, fleet]
            tonnes, fish, basis = math.nan, math.nan, _NONE
            if own >= 0:
                weight, basis = (
                    (LANDED_WEIGHT, _LANDINGS) if own < DEAD_WEIGHT else (DEAD_WEIGHT, _DEAD)
                )
                each = _mean_weight(catches, recent, trial, weight, fleet) if limit else 1.0
                tonnes, fish = (limit, limit / each) if own == weight else (limit * each, limit)
            found[0, trial, fleet], found[1, trial, fleet] = tonnes, fish
            found[2, trial, fleet] = basis
    return found


@inlined
def _mean_weight(catches: Floats, recent: Floats, trial: int, weight: int, fleet: int) -> float:
    """Of the fleet's catch; or if it had none, of its recent catch, or else of all fleets'."""
    numbers = weight + 1
    if catches[trial, numbers, fleet] > 0.0:
        return catches[trial, weight, fleet] / catches[trial, numbers, fleet]
    if recent[trial, numbers, fleet] > 0.0:
        return recent[trial, weight, fleet] / recent[trial, numbers, fleet]
    return recent[trial, weight].sum() / recent[trial, numbers].sum()
