"""From a year's orders, seasons, leaders and targeting to the bounds on each fleet."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.arrays import Bools, Floats, Ints, ratio
from mse.dynamics.changes import Changes
from mse.kernels.advice_bounds import AS_GOOD_AS_CLOSED
from mse.kernels.catch_equation import EFFORT
from mse.loop.advice import Orders
from mse.loop.terms import Terms
from mse.streams import Streams
from operating_models.conditioning import ConditionedStock
from operating_models.population.state import Population
from .anglers import AnglerDemand
from .calendars import season_of_days
from .patterns import NO_EFFORT, Displacement, usual_effort
from .regulations import Regulations, RuleEffects


@dataclass(frozen=True)
class LeadingEffort:
    """What a fleet did this year on the stock that it follows, as multiples of the usual."""

    effort: Floats  # (group, trial)
    season: Floats  # (group, trial or 1), with those of any stocks that it follows in turn


@dataclass(frozen=True)
class FishingPlan:
    """One year's terms, with what is needed to put them to any state of the stock."""

    terms: Terms
    controls: Floats  # (trial, fleet, control)
    effort: Floats  # (group, trial or 1, fleet)
    demand: Floats | None  # Likewise, under the present bag and size limits; NaN for no demand
    closed: Floats | None = None  # As in `Orders`
    # (trial, fleet, season): what closed dates leave of each unit of effort, over the usual
    timing: Floats | None = None


class Fishing:
    def __init__(
        self,
        stock: ConditionedStock,
        populations: Mapping[str, Population],
        regulations: Regulations,
        streams: Streams,
        years: int,
    ) -> None:
        population = populations[stock.assumptions.name]
        self._fleets, self._max_f = stock.fleets, stock.variants[0].dynamics.max_f
        self._population, self._regulations = population, regulations
        self._errors = stock.fleets.implementation(streams, years)
        self.unit_f = population.by_trial(lambda variant: variant.unit_f)
        self._usual_f = population.by_trial(lambda variant: variant.usual_f)
        self._no_demand = np.full(self.unit_f.shape, np.nan)
        self._stock = stock.assumptions.stock
        self.plans: list[FishingPlan] = []  # Of each year so far
        # The rest describe the latest year.
        self.demand: Floats | None = None  # (trial, fleet), NaN for the fleets that have none
        self.stated = np.empty(0)  # The bounds, before closed areas and choke
        self._effort = self._season = self._own_season = regulations.season
        self.effects = regulations.effects(population.numbers, self._effort)
        if stock.leaders:
            self._effort = self._effort * np.ones(self.unit_f.shape)
        for leader in stock.leaders:
            self._effort[:, :, leader.fleet] = leader.effort[populations[leader.stock].variant]
        # By fleet that follows: last year's own order for effort, and its leader's effort
        self._followed: dict[int, tuple[Floats, Floats]] = {}
        self._followed_before = self._followed

    def bounds(
        self,
        step: int,
        orders: Orders,
        anglers: AnglerDemand | None,
        leaders: dict[int, LeadingEffort],
    ) -> tuple[Ints, Floats]:
        """The currency of each limit, and the bounds. `leaders` is by the fleet that follows.

        Asking again for the same step replaces the answer before.
        """
        if step == len(self.plans):
            self._followed_before = self._followed
        self._followed = dict(self._followed_before)
        del self.plans[step:]
        regulations, population, demand = self._regulations, self._population, None
        self._set_effort(anglers, leaders)
        if anglers and anglers.landings is not None:
            demand = np.full(self._effort.shape, np.nan)
            fleet = anglers.fleets[0]
            demand[:, :, fleet] = anglers.landings * regulations.season[:, :, fleet]
        is_held = leaders and orders.change
        amount = self._within_change(orders, leaders) if is_held else orders.amount[0]
        told = orders.currency[0], amount, self._fleets.is_set(step), orders.closure
        plan = self.plan_for(*told, regulations, self._effort, demand)
        self.plans.append(replace(plan, closed=orders.closed, timing=self._timing()))
        self.effects = regulations.effects(population.numbers, plan.effort)
        population.schedules, population.lethality = self.effects.schedules, self.effects.lethality
        bounds, self.demand = self.bounds_of(
            plan, self.effects, self._errors[step], population.changes, population.levels
        )
        self.stated = bounds.copy()
        return plan.terms.ordered, bounds

    def usual_f(self, step: int) -> Floats:
        """(trial, fleet): the F of a whole season at an effort of 1, in the latest year."""
        population, f = self._population, self.plans[step].terms.effort * self.unit_f
        if population.changes:
            f = f * population.changes.unit_f(population.levels)
        return f * self._errors[step]

    def _timing(self) -> Floats | None:
        """On a stock with seasons, effort leaves those in which its dates are closed."""
        rules, partition = self._regulations, self._population.biology.partition
        if not (partition and partition.lengths.size > 1 and rules.is_dated.any()):
            return None
        timing = np.ones((*self.unit_f.shape, partition.lengths.size))
        for at in np.flatnonzero(rules.is_dated.any(axis=0)).tolist():
            calendar, own = self._fleets.calendars[at], rules.open_days(at)
            days = calendar.from_start(season_of_days(partition))
            in_season = days == np.arange(partition.lengths.size)[:, None]
            now = (own.landings[:, None] * in_season).sum(axis=2)[own.case]
            obeying = ratio(now, (calendar.landings * in_season).sum(axis=1), 1.0)
            by_group = np.where(rules.ignoring[:, :, at, None], 1.0, obeying)
            left = rules.groups.mean(by_group * self._effort[:, :, at, None])
            whole = (left * self._usual_effort[:, at].sum(axis=2)).sum(axis=1, keepdims=True)
            is_moved = rules.is_dated[:, at] & (whole[:, 0] > NO_EFFORT)
            timing[is_moved, at] = left[is_moved] / whole[is_moved]
        return timing

    def schedules_if_open(self, step: int) -> Floats | None:
        """The latest year's, had no area and none of the stock's seasons been closed."""
        timing, partition = self.plans[step].timing, self._population.biology.partition
        if timing is None or partition is None:
            return self.effects.schedules
        now, ruled = self._population.conditions, self.effects.schedules
        schedules = now.schedules[now.case] if ruled is None else ruled
        return schedules * partition.by_class(timing[..., None])[:, None]

    @cached_property
    def _usual_effort(self) -> Floats:
        return self._population.by_trial(lambda v: usual_effort(self._stock, v.true.usual))

    def displacement(self, step: int) -> Displacement | None:
        """That of the year's closures, if there are any. A set catch is taken in spite of them."""
        plan, partition = self.plans[step], self._population.biology.partition
        if (plan.closed is None and plan.timing is None) or partition is None:
            return None
        closed = np.full(self._usual_effort.shape, np.nan) if plan.closed is None else plan.closed
        closed = np.where(plan.terms.is_set[:, None, None], np.nan, closed)
        if plan.timing is not None:
            return Displacement.retimed(closed, self._usual_effort, partition, plan.timing)
        found = Displacement.of(closed, self._usual_effort, partition)
        return found if found.is_closed.any() else None

    def outside_closures(self, step: int, currency: Ints, bounds: Floats) -> Floats:
        """Move the fleets out of the year's closures. Returns their bounds once they have."""
        population = self._population
        population.displaced = {}
        if (moved := self.displacement(step)) is None:
            return bounds
        intended = population.f_if_fished(step, currency, bounds)
        population.schedules = population.trial_schedules * moved.presence[:, None]
        population.displaced = dict(
            zip(self._fleets.settings, moved.presence.swapaxes(0, 1), strict=True)
        )
        return moved.within(bounds, intended)

    def _within_change(self, orders: Orders, leaders: dict[int, LeadingEffort]) -> Floats:
        """A follower's own order moves only by what its leader's change leaves of the bounds."""
        assert orders.change
        amount, (least, most) = orders.amount[0].copy(), orders.change
        for fleet, leading in leaders.items():
            now = self._regulations.groups.mean(leading.effort)
            own, then = self._followed.get(fleet, (np.ones(now.size), np.ones(now.size)))
            level = own * ratio(then, now, 1.0)  # The order that would keep its effort as it was
            with np.errstate(invalid="ignore"):
                highest = np.where(own * then > AS_GOOD_AS_CLOSED, level * most, np.inf)
            held = np.clip(
                amount[:, fleet], np.minimum(own, level * least), np.maximum(own, highest)
            )
            is_effort = orders.currency[0, :, fleet] == EFFORT
            amount[is_effort, fleet] = held[is_effort]
            self._followed[fleet] = np.where(is_effort, held, 1.0), now
        return amount

    def plan_for(
        self,
        ordered: Ints,
        amount: Floats,
        is_set: Bools,
        closure: bool,
        rules: Regulations,
        effort: Floats,
        demand: Floats | None = None,
    ) -> FishingPlan:
        terms = Terms(
            ordered,
            amount,
            is_set,
            closure,
            self._fleets.by_effort,
            rules.has_season,
            np.broadcast_to(rules.groups.mean(effort), amount.shape),
            self._no_demand if demand is None else rules.groups.mean(demand),
        )
        return FishingPlan(terms, rules.ordered, effort, demand)

    def bounds_of(
        self,
        plan: FishingPlan,
        effects: RuleEffects,
        errors: Floats,
        changes: Changes,
        levels: Floats,
    ) -> tuple[Floats, Floats | None]:
        """The bounds (trial, row, fleet), and the demand under the year's own limits."""
        terms, groups = plan.terms, self._regulations.groups
        demand = (
            None if plan.demand is None else groups.mean(plan.demand * effects.keeping_by_group)
        )
        wanted = terms.demand if demand is None else demand
        keeping, max_f = effects.keeping, self._max_f
        bounds = terms.bounds(self.unit_f, wanted, keeping, errors, max_f, changes, levels)
        if changes and demand is not None:
            demand = demand * changes.by_fleet(levels, "effort")
        return bounds, demand

    @property
    def recent_effort_f(self) -> Floats:
        """(trial, fleet): the F that the effort of recent years gives in this year."""
        return self._usual_f * self._population.catchability

    def free_effort(self, step: int) -> Floats:
        """(trial, fleet): the year's multiple of recent effort; infinite for a set catch."""
        spent = ratio(self._population.fleet_f, self.recent_effort_f, np.inf)
        return np.where(self._fleets.is_set(step), np.inf, spent)

    def f_within(self, step: int, effort: Floats) -> Floats:
        """(trial, fleet): the most F at these multiples. A set catch is taken whatever they are."""
        is_held = np.isfinite(effort) & ~self._fleets.is_set(step)
        unbounded = np.full(effort.shape, np.inf)
        return np.multiply(effort, self.recent_effort_f, out=unbounded, where=is_held)

    def next_effort(self, season: Floats) -> Floats:
        """(group, trial or 1, fleet) under these seasons, if leaders and targeting stay put."""
        return season * ratio(self._effort, self._own_season, 1.0)

    def _set_effort(self, anglers: AnglerDemand | None, leaders: dict[int, LeadingEffort]) -> None:
        self._effort = self._season = self._own_season = season = self._regulations.season
        if anglers or leaders:
            shape = len(season), *self.unit_f.shape
            self._effort, self._season = np.broadcast_to(season, (2, *shape)).copy()
        for fleet, leading in leaders.items():
            # A change that both stocks' seasons have is in the leading effort already.
            own = season[:, :, fleet]
            shared = np.clip(leading.season, np.minimum(own, 1.0), np.maximum(own, 1.0))
            further = ratio(own, shared, 0.0)
            self._effort[:, :, fleet] = leading.effort * further
            self._season[:, :, fleet] = leading.season * further
        if anglers:
            self._effort[:, :, anglers.fleets] *= anglers.effort[:, :, None]

    def leading(self, fleet: int) -> LeadingEffort:
        """What this fleet has just done, for the stocks on which it follows this one."""
        effort = self._effort[:, :, fleet]
        spent = self._population.fleet_f[:, fleet] / self.recent_effort_f[:, fleet]
        by_group = ratio(effort, self._regulations.groups.mean(effort), 1.0)
        return LeadingEffort(spent * by_group, self._season[:, :, fleet])

    def effort_spent(self) -> Floats:
        """(trial, fleet): the order for effort that the latest year's F amounts to."""
        if not self.plans:
            return ratio(self._usual_f, self.unit_f, 1.0)
        population, unit_f = self._population, self.plans[-1].terms.effort * self.unit_f
        if population.changes:
            unit_f = unit_f * population.changes.unit_f(population.levels)
        return ratio(population.fleet_f, unit_f, 1.0)
