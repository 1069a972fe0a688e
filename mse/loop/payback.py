"""Taking a fleet's overage out of its next limit."""

import numpy as np

from mse.kernels.catch_equation import LANDED_NUMBERS, LANDED_WEIGHT
from .advice import Orders
from .observations import Observations


class Payback:
    """An overage is observed landings above the limit then in force. It is paid once known."""

    def __init__(self, share: float, fleets: tuple[str, ...]) -> None:
        self._share, self._fleets = share, fleets
        self._in_force: dict[int, Orders] = {}

    def deduct(self, orders: Orders, observations: Observations) -> Orders:
        amount = orders.amount.copy()
        for at, fleet in enumerate(self._fleets):
            landed = {
                LANDED_WEIGHT: observations.landings[fleet],
                LANDED_NUMBERS: observations.landed_numbers[fleet],
            }
            latest = observations.assumptions.first_year + landed[LANDED_WEIGHT].shape[1] - 1
            if (then := self._in_force.get(latest)) is None:
                continue
            weight, numbers = landed[LANDED_WEIGHT][:, -1], landed[LANDED_NUMBERS][:, -1]
            then_in, now_in = then.currency[0, :, at], orders.currency[0, :, at]
            taken = np.where(then_in == LANDED_WEIGHT, weight, numbers)
            owed = np.isin(then_in, list(landed)) & np.isin(now_in, list(landed))
            owed &= taken > then.amount[0, :, at]
            # As a share of what was landed, an overage is the same in either unit.
            over = 1 - np.divide(then.amount[0, :, at], taken, out=np.ones_like(taken), where=owed)
            amount[0, :, at] -= (
                self._share * over * np.where(now_in == LANDED_WEIGHT, weight, numbers)
            )
        self._in_force[observations.year] = Orders(orders.currency, np.maximum(amount, 0.0))
        return self._in_force[observations.year]
