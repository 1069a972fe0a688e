"""The true state of one stock in a batch of trials, and the events that change it."""

import copy
from collections.abc import Callable, Iterable

import numpy as np

from mse.arrays import Floats, Ints
from mse.dynamics.competition import within_release
from mse.kernels.biology import Calendar
from mse.kernels.catch_equation import CURRENCIES
from mse.streams import Streams
from operating_models.conditioning import ConditionedStock, Variant
from . import kernels
from .conditions import Conditions

COMPETITION_VARIABLES = ("competition_mortality", "competition_recruits")


class Population:
    """After a year's events, the attributes describe that year; `numbers` is next 1 January's."""

    def __init__(
        self, stock: ConditionedStock, streams: Streams, years: int, normals: Floats | None = None
    ) -> None:
        """`normals[year, trial]` are for recruits that are correlated with another stock's."""
        self.normals = normals
        self.variants, first = stock.variants, stock.variants[0]
        trials, (_, fleets, classes) = len(streams.trials), first.dynamics.schedule.shape
        self.variant: Ints = (streams.uniform("variant", 1)[0] * len(self.variants)).astype(
            np.int64
        )
        self._dynamics, self.biology = first.dynamics, first.dynamics.biology
        self.max_f, self.measure = float(first.dynamics.max_f), first.dynamics.measure.packed
        self.changes = stock.changes.true
        self._levels = stock.changes.draw(streams, years) if self.changes else None
        self.levels = np.zeros((0, trials))  # (change, trial), in this year
        self.usual = Conditions.usual([each.true for each in self.variants], self.variant)
        self.conditions = self.usual
        # (trial, fleet), or 1 without changes: F for each unit of effort, over the usual
        self.catchability: Floats | float = 1.0
        self._regime: Floats | float = 1.0  # Likewise (trial,), times the recruits
        self._stock_recruit = self.by_variant(lambda v: v.recruitment.expected.packed[1:])
        self._own_mortality = self.by_trial(lambda v: v.dynamics.biology.natural_mortality)
        self._usual_mortality = self._own_mortality
        self._recruit_multipliers = (
            first.recruitment.draw(streams, years) if normals is None else normals.copy()
        )
        self.deviations = np.empty((years, trials))
        for at in np.unique(self.variant):
            own = slice(None) if len(self.variants) == 1 else self.variant == at
            recruitment = self.variants[at].recruitment
            deviations = recruitment.deviations if normals is None else recruitment.correlated
            found = deviations(self._recruit_multipliers[:, own])
            self.deviations[:, own], self._recruit_multipliers[:, own] = found
        gears = stock.assumptions.stock.gears
        self._timings = sorted({0.0, *(gear.timing for gear in gears.values())})
        self._timing_of = {name: self._timings.index(gear.timing) for name, gear in gears.items()}
        self._alive = np.empty((len(self._timings), trials, classes))
        self._totals = np.empty((4, trials))

        self.schedules: Floats | None = None  # By trial, where rules change them
        # By fleet, (trial, class): its presence under any closure, over the usual
        self.displaced: dict[str, Floats] = {}
        self.numbers = self.by_trial(lambda v: v.past_numbers[-1])
        self.numbers_at_start = self._alive[self._timings.index(0.0)]
        self.competition = np.zeros((1, classes))  # (trial or 1, class), added to M
        self.crowding = np.ones(1)  # (trial or 1,), times the recruits
        # (trial, fleet): what bag and size limits do to the deaths at the most exposed age
        self.lethality: Floats | None = None
        self.ssb, self.recruits, self.biomass, self.f = self._totals
        self.fleet_f = self.by_trial(lambda v: v.unit_f)
        self.catches = np.empty((trials, CURRENCIES, fleets))
        # (trial, fleet): the bound that each fleet fished to, and its currency
        self.target, self.currency = (
            np.empty((trials, fleets)),
            np.empty((trials, fleets), np.int64),
        )

    def by_variant(self, value: Callable[[Variant], object]) -> Floats:
        return np.array([value(variant) for variant in self.variants], dtype=float)

    def by_trial(self, value: Callable[[Variant], object]) -> Floats:
        return self.by_variant(value)[self.variant]

    def change(self, step: int) -> None:
        """Take up the year's dated changes."""
        if self._levels is None:
            return
        self.levels = levels = self._levels[step]
        self.conditions = self.conditions.under([each.true for each in self.variants], levels)
        self._own_mortality = self.changes.mortality(self._usual_mortality, levels)
        self._regime = self.changes.recruits(levels)
        self.catchability = self.changes.by_fleet(levels, "catchability")

    @property
    def weights(self) -> Floats | float:
        """(trial, class): over the usual."""
        return self.conditions.weights

    @property
    def trial_schedules(self) -> Floats:
        """(trial, currency, fleet, class)."""
        now = self.conditions
        return now.schedules[now.case] if self.schedules is None else self.schedules

    def effects_of_competitors(self) -> dict[str, Floats]:
        """(trial,) for each of `COMPETITION_VARIABLES`, in this year."""
        added = within_release(self.competition, self._own_mortality)
        most, least = added.max(axis=1), added.min(axis=1)
        effects = np.where(most >= -least, most, least), self.crowding
        pairs = zip(COMPETITION_VARIABLES, effects, strict=True)
        return {name: np.broadcast_to(values, self.variant.shape) for name, values in pairs}

    def exp_deviation(self, step: int) -> Floats:
        """(trial,): exp(deviation) of this projected year's recruits."""
        correction = self.by_trial(lambda v: v.recruitment.correction)
        return np.asarray(self._recruit_multipliers[step] * np.exp(correction))

    def alive_for(self, gear: str) -> Floats:
        """(trial, class): the fish that were there when this gear sampled."""
        alive = self._alive[self._timing_of[gear]]
        return alive * self.displaced[gear] if gear in self.displaced else alive

    def keep_alive_at(self, timings: Iterable[float]) -> None:
        """Before the first year: count the fish at these times too."""
        self._timings += sorted(set(timings) - set(self._timings))
        self._alive = np.empty((len(self._timings), *self.numbers.shape))
        self.numbers_at_start = self.alive_at(0.0)

    def alive_at(self, timing: float) -> Floats:
        """(trial, class)."""
        return self._alive[self._timings.index(timing)]

    def year_terms(
        self, step: int
    ) -> tuple[Ints, Calendar, Floats, int, Floats, Floats, Floats, Floats, Ints]:
        """The year's fish and gears: the arguments of `live_one_year` that follow the numbers."""
        mortality = self._own_mortality + within_release(self.competition, self._own_mortality)
        now = self.conditions
        return (
            now.case,
            self.biology.calendar,
            now.biology,
            self._dynamics.stock_recruit.packed[0],
            self._stock_recruit if now is self.usual else self._stock_recruit[now.variant_of],
            self._recruit_multipliers[step] * (self.crowding * self._regime),
            mortality,
            now.schedules if self.schedules is None else self.schedules,
            now.case if self.schedules is None else np.arange(self.variant.size),
        )

    def live(self, step: int, limit_currency: Ints, bounds: Floats) -> None:
        """Spawn, be fished within `bounds[trial, row, fleet]`, die and grow older."""
        kernels.live_one_year(
            self.numbers,
            *self.year_terms(step),
            limit_currency,
            bounds,
            self.max_f,
            self.measure,
            np.array(self._timings),
            self.fleet_f,
            self.currency,
            self.target,
            self._totals,
            self.catches,
            self._alive,
            self.biology.parts,
        )
        if self.lethality is not None and self._dynamics.measure.name == "apical":
            self.f[:] = (self.fleet_f * self.lethality).sum(axis=1)  # Other measures count deaths.

    def f_if_fished(self, step: int, limit_currency: Ints, bounds: Floats) -> Floats:
        """(trial, fleet): what `live` would give. The year is then still to be lived."""
        go_back = self.bookmark()
        self.live(step, limit_currency, bounds)
        found = self.fleet_f.copy()
        go_back()
        return found

    def again(
        self,
        step: int,
        numbers: Floats,
        limit_currency: Ints,
        bounds: Floats,
        schedules: Floats | None,
    ) -> "Population":
        """A copy that has lived the latest year on other terms, from 1 January's `numbers`."""
        other = copy.copy(self)
        for name in ("fleet_f", "currency", "target", "catches", "_totals"):
            setattr(other, name, getattr(self, name).copy())
        other.ssb, other.recruits, other.biomass, other.f = other._totals
        other.numbers, other.schedules = numbers.copy(), schedules
        other._timings, other._alive = [], np.empty((0, *numbers.shape))
        other.live(step, limit_currency, bounds)
        return other

    def bookmark(self) -> Callable[[], None]:
        """A function that returns to this point, so that the year can be lived again."""
        start = self.numbers.copy(), self.fleet_f.copy()

        def go_back() -> None:
            self.numbers[:], self.fleet_f[:] = start

        return go_back
