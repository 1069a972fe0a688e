"""From a year's orders, seasons, leaders and targeting to the bounds on each fleet."""

from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats, Ints
from mse.loop.advice import Orders
from mse.loop.terms import Terms
from mse.streams import Streams
from operating_models.anglers import Pull
from operating_models.conditioning import ConditionedStock
from operating_models.population import Population
from operating_models.regulated import Regulations


@dataclass(frozen=True)
class Led:
    """What a fleet did this year on the stock that it follows, as multiples of the usual."""

    effort: Floats  # (group, trial)
    season: Floats  # (group, trial or 1), with those of any stocks that it follows in turn


def _ratio(values: Floats, others: Floats, otherwise: float) -> Floats:
    found = np.full(np.broadcast_shapes(values.shape, others.shape), otherwise)
    return np.divide(values, others, out=found, where=others > 0)


class Fishing:
    def __init__(
        self,
        stock: ConditionedStock,
        population: Population,
        regulations: Regulations,
        streams: Streams,
        years: int,
    ) -> None:
        self._fleets, self._max_f = stock.fleets, stock.variants[0].dynamics.max_f
        self._population, self._regulations = population, regulations
        self._errors = stock.fleets.implementation(streams, years)
        self.unit_f = population.by_trial(lambda variant: variant.unit_f)
        self._usual_f = population.by_trial(lambda variant: variant.usual_f)
        self._no_demand = np.full(self.unit_f.shape, np.inf)
        self.terms: list[Terms] = []  # Of each year so far
        # The rest describe the latest year.
        self.demand: Floats | None = None  # (trial, fleet), NaN for the fleets that have none
        self._effort = self._season = regulations.season  # (group, trial or 1, fleet)
        self._f_for_one = self.unit_f

    def bounds(
        self, step: int, orders: Orders, pull: Pull | None, led: dict[int, Led]
    ) -> tuple[Ints, Floats]:
        """The currency of each limit, and the bounds. `led` is for each fleet that follows."""
        regulations, groups = self._regulations, self._regulations.groups
        self._set_effort(pull, led)
        effort = np.broadcast_to(groups.mean(self._effort), self.unit_f.shape)
        regulations.set_schedules(self._effort)
        usual_demand = demand = self._no_demand
        if pull and pull.demand is not None:
            at, usual_demand, demand = pull.fleet, demand.copy(), demand.copy()
            wanted = pull.demand * regulations.season[:, :, at]
            usual_demand[:, at] = groups.mean(wanted)
            demand[:, at] = groups.mean(wanted * regulations.keeping_by_group[:, :, at])
            self.demand = np.where(np.isinf(demand), np.nan, demand)
        terms = Terms(
            orders.currency[0],
            orders.amount[0],
            self._fleets.is_set(step),
            orders.closure,
            self._fleets.by_effort,
            regulations.has_season,
            effort,
            usual_demand,
        )
        self.terms.append(terms)
        self._f_for_one, errors = effort * self.unit_f, self._errors[step]
        bounds = terms.bounds(self._f_for_one, demand, regulations.keeping, errors, self._max_f)
        return terms.ordered, bounds

    def _set_effort(self, pull: Pull | None, led: dict[int, Led]) -> None:
        self._effort = self._season = season = self._regulations.season
        if pull or led:
            shape = len(season), *self.unit_f.shape
            self._effort, self._season = np.broadcast_to(season, (2, *shape)).copy()
        for fleet, leading in led.items():
            # A change that both stocks' seasons have is in the leading effort already.
            own = season[:, :, fleet]
            shared = np.clip(leading.season, np.minimum(own, 1.0), np.maximum(own, 1.0))
            further = _ratio(own, shared, 0.0)
            self._effort[:, :, fleet] = leading.effort * further
            self._season[:, :, fleet] = leading.season * further
        if pull:
            self._effort[:, :, pull.fleet] *= pull.effort

    def leading(self, fleet: int) -> Led:
        """What this fleet has just done, for the stocks on which it follows this one."""
        effort = self._effort[:, :, fleet]
        spent = self._population.fleet_f[:, fleet] / self._usual_f[:, fleet]
        by_group = _ratio(effort, self._regulations.groups.mean(effort), 1.0)
        return Led(spent * by_group, self._season[:, :, fleet])

    def effort_spent(self) -> Floats:
        """(trial, fleet): the order for effort that the latest year's F amounts to."""
        f = self._population.fleet_f if self.terms else self._usual_f
        return _ratio(f, self._f_for_one, 1.0)
