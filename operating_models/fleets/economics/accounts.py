"""From landings and F to prices, trips, revenue and cost (Stevens 2018, chapter 4)."""

from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats
from .money import MONTHS, Money
from .settings import Demand, Economics, JointRevenue, PricesAndCosts, TripCost


@dataclass(frozen=True)
class Accounts:
    """A year's figures, (..., fleet). They are NaN for a fleet that has no economics."""

    price: Floats  # Dollars a tonne
    trips: Floats
    revenue: Floats  # From this stock and from others
    joint_revenue: Floats  # The part from others
    cost: Floats
    net_revenue: Floats


def trip_cost(fleet: PricesAndCosts) -> Money:
    """A regression is read at the fleet's mean trip."""
    if not isinstance(fleet.cost, TripCost):
        return fleet.cost
    dollars = fleet.cost.dollars(days=fleet.days_per_trip, vessel_length_ft=fleet.vessel_length_ft)
    return Money(float(dollars), "trip")


def monthly_joint_revenue(group: JointRevenue, days: Floats) -> Floats:
    """Dollars a month, from the fleet's days at sea in that month."""
    within = np.where(days > 0, np.minimum(days, group.max_days or np.inf), 1.0)
    return group.dollars(days=within) * (days / within)


class Ledger:
    """`recent_f` is (fleet,) or (trial, fleet): the F that a fleet's stated trips give."""

    def __init__(self, economics: Economics, fleets: list[str], recent_f: Floats) -> None:
        self._economics, self.dollar_year = economics, economics.dollar_year
        self._fleets = {
            at: economics.fleets[name] for at, name in enumerate(fleets) if name in economics.fleets
        }
        self._costs = {at: trip_cost(fleet) for at, fleet in self._fleets.items()}
        self._catchability = np.full(recent_f.shape, np.nan)
        for at, fleet in self._fleets.items():
            stated = recent_f[..., at] / (fleet.trips or np.nan)
            self._catchability[..., at] = fleet.catchability or stated

    def accounts(self, landings: Floats, f: Floats, open_months: Floats | int = MONTHS) -> Accounts:
        """Tonnes and fully selected F are (..., fleet), spread evenly over the open months."""
        price, joint, cost = np.full((3, *landings.shape), np.nan)
        trips = f / self._catchability
        market = self._market_price(landings, open_months)
        for at, fleet in self._fleets.items():
            amounts = {"t": landings[..., at], "trip": trips[..., at]}
            price[..., at] = fleet.price.dollars if fleet.price else market
            each = self._costs[at]
            cost[..., at] = self._economics.cost_multiplier * each.dollars * amounts[each.per]
            joint[..., at] = 0.0
            for group in fleet.joint_revenue.values():
                if isinstance(group, Money):
                    joint[..., at] += group.dollars * amounts[group.per]
                else:
                    days = trips[..., at] * (fleet.days_per_trip or np.nan) / open_months
                    joint[..., at] += open_months * monthly_joint_revenue(group, days)
        revenue = price * landings + joint
        return Accounts(price, trips, revenue, joint, cost, revenue - cost)

    def _market_price(self, landings: Floats, open_months: Floats | int) -> Floats | float:
        """A fleet with a price of its own sells elsewhere."""
        demand = self._economics.price
        if not isinstance(demand, Demand):
            return demand.dollars if demand else np.nan
        sold = np.zeros(landings.shape[:-1])
        for at, fleet in self._fleets.items():
            if not fleet.price:
                sold += landings[..., at]
        return demand.price(sold * (MONTHS / open_months))
