"""What anglers care about in a year: days open, trips, fish released and the size of those kept."""

from collections.abc import Mapping

import numpy as np

from mse.arrays import Bools, Floats, Ints, ratio
from mse.inputs.dates import YEAR_DAYS
from mse.kernels.biology import WHOLE_YEAR
from mse.kernels.catch_equation import CAUGHT_NUMBERS, EFFORT, LANDED_NUMBERS, LANDED_WEIGHT
from mse.kernels.fleet_rule import DEMAND, LIMIT, MOST_F
from operating_models.conditioning import ConditionedStock
from operating_models.population.conditions import Conditions
from operating_models.population.state import Population
from .calendars import FishingCalendar, OpenDays, season_of_days
from .fishing import Fishing
from .regulations import Regulations
from .trips import recent_trips

_REACHED = 1 - 1e-6  # Of a limit. Fleets under choke settle only so near to theirs.


class AnglerResults:
    """These describe a year that has been lived, and change nothing in it."""

    def __init__(
        self,
        stock: ConditionedStock,
        population: Population,
        regulations: Regulations,
        fishing: Fishing,
    ) -> None:
        population.keep_alive_at([WHOLE_YEAR])
        self._stock, self._calendars = stock.assumptions.stock, stock.fleets.calendars
        self._population, self._regulations, self._fishing = population, regulations, fishing
        self._gives = [own["gives"] for own in stock.about["fleets"].values()]
        fleets, self.is_set = stock.fleets, stock.fleets.is_set
        self._recent_trips = population.by_trial(
            lambda v: recent_trips(fleets, stock.economics, v.recent.mean, v.usual_f)
        )
        self._at_start = population.numbers.copy()
        self._landed: tuple[Conditions, dict[int, Floats]] = population.conditions, {}
        # (trial, fleet): how many days of the fishing year had passed when it was stopped
        self.stopped_after = np.full(fishing.unit_f.shape, YEAR_DAYS)

    def look_back(self, step: int) -> None:
        """Find when each fleet was stopped, once the year has been fished."""
        year, fishing = self._population, self._fishing
        terms = fishing.plans[step].terms
        if (moved := fishing.displacement(step)) and moved.is_closed.any():
            # A closed area takes effort from a season whose length was settled without it.
            schedules = fishing.schedules_if_open(step)
            year = year.again(step, self._at_start, terms.ordered, fishing.stated, schedules)
        taken, has_limit = _in(terms.ordered, year.catches), terms.ordered >= 0
        is_shut = np.where(has_limit, fishing.stated[:, LIMIT], terms.amount) == 0
        is_shut &= terms.ordered >= EFFORT
        is_reached = has_limit & (taken >= fishing.stated[:, LIMIT] * _REACHED) & ~is_shut
        self.stopped_after[:] = np.where(is_shut, 0, YEAR_DAYS)
        for at in np.flatnonzero(is_reached.any(axis=0)).tolist():
            if "days_open" in self._gives[at]:
                share = ratio(taken[:, at], self._unrestricted(step, year, at), 1.0)
                season, usual = self._regulations.open_days(at), self._calendars[at].landings
                days = _days_to(share, season, usual, self._share_ignoring(step, at))
                is_stopped = is_reached[:, at] & (share < _REACHED)
                self.stopped_after[is_stopped, at] = days[is_stopped]

    def values(self, step: int) -> dict[str, Floats]:
        """The year's cube variables, (trial, fleet)."""
        population, catches = self._population, self._population.catches
        days, last_day, early, length = np.full((4, *self.stopped_after.shape), np.nan)
        for at, gives in enumerate(self._gives):
            if "days_open" in gives:
                days[:, at], last_day[:, at], early[:, at] = self._season(step, at)
            if "closure_day" not in gives:
                last_day[:, at] = np.nan
            if "landed_length" in gives:
                length[:, at] = self._mean_length(at)
        effort = ratio(population.fleet_f, self._fishing.recent_effort_f, np.nan)
        self._at_start = population.numbers.copy()
        return {
            "days_open": days,
            "closure_day": last_day,
            "closed_early": early,
            "angler_trips": self._recent_trips * effort,
            "discard_numbers": catches[:, CAUGHT_NUMBERS] - catches[:, LANDED_NUMBERS],
            "landed_length": length,
        }

    def _season(self, step: int, at: int) -> tuple[Floats, Floats, Bools]:
        """(trial,): the days open, the last of them, and whether the season was cut short."""
        calendar, plan = self._calendars[at], self._fishing.plans[step]
        season = self._regulations.open_days(at)
        case, is_open, end = season.case, season.is_open, self.stopped_after[:, at]
        if (is_shut := self._shut_seasons(plan.closed, calendar, at)) is not None:
            case, is_open = np.arange(case.size), is_open[case] * ~is_shut
        count = np.pad(is_open.cumsum(axis=1), ((0, 0), (1, 0)))
        latest = np.maximum.accumulate(np.where(is_open > 0, np.arange(YEAR_DAYS), 0), axis=1)
        days = count[case, end]
        return days, calendar.start + latest[case, np.maximum(end - 1, 0)], days < count[case, -1]

    def _unrestricted(self, step: int, year: Population, at: int) -> Floats:
        """(trial,): the catch, as its limit counts it, had this fleet alone fished on."""
        fishing = self._fishing
        terms, bounds = fishing.plans[step].terms, np.full(fishing.stated.shape, np.inf)
        bounds[:, MOST_F] = year.fleet_f
        bounds[:, DEMAND, at] = demand = fishing.stated[:, DEMAND, at]
        # A fleet that only takes its limit has no pace of its own, and is given its usual one.
        usual = np.where(np.isfinite(demand), np.inf, fishing.usual_f(step)[:, at])
        bounds[:, MOST_F, at] = np.minimum(fishing.stated[:, MOST_F, at], usual)
        free = year.again(step, self._at_start, terms.ordered, bounds, year.schedules)
        return _in(terms.ordered, free.catches)[:, at]

    def _share_ignoring(self, step: int, at: int) -> Floats:
        """(trial,): of the catch that counts, the part taken by those who ignore the season."""
        rules, plan = self._regulations, self._fishing.plans[step]
        catch = plan.effort[:, :, at]
        if plan.demand is not None and not np.isnan(plan.demand[:, :, at]).any():
            catch = plan.demand[:, :, at]
        on_landings = np.isin(plan.terms.ordered[:, at], [LANDED_WEIGHT, LANDED_NUMBERS])
        catch = catch * np.where(on_landings, self._fishing.effects.keeping_by_group[:, :, at], 1.0)
        mean = rules.groups.mean
        return ratio(mean(catch * rules.ignoring[:, :, at]), mean(catch), 0.0)

    def _shut_seasons(
        self, closed: Floats | None, calendar: FishingCalendar, at: int
    ) -> Bools | None:
        """(trial, day): those of the stock's seasons that are closed in every area, if any is."""
        if closed is None or not (partition := self._population.biology.partition):
            return None
        is_shut = np.asarray(~np.isnan(closed[:, at]).any(axis=2))
        return is_shut[:, calendar.from_start(season_of_days(partition))] if is_shut.any() else None

    def _mean_length(self, at: int) -> Floats:
        """(trial,): of the fish that were kept, by those who obey the size limits and the rest."""
        population, name, now = (
            self._population,
            self._stock.fleets[at],
            self._population.conditions,
        )
        alive = population.alive_at(WHOLE_YEAR) * population.displaced.get(name, 1.0)
        total = np.zeros((len(alive), 2))
        for weight, sized in self._regulations.fishers((name, "landed"), self._fishing.effects):
            if sized is None:
                per_fish = self._usually_landed(at)[now.case]
            else:
                per_fish = self._count_and_length(sized.yields[:, LANDED_NUMBERS])[sized.case_of]
            total += ((alive * weight)[:, None] * per_fish).sum(axis=2)
        is_kept = population.catches[:, LANDED_NUMBERS, at] > 0
        return np.where(is_kept, ratio(total[:, 1], total[:, 0], np.nan), np.nan)

    def _usually_landed(self, at: int) -> Floats:
        """(case, 2, class), under the present size limits."""
        if (now := self._population.conditions) is not self._landed[0]:
            self._landed = now, {}
        if at not in self._landed[1]:
            name, year = self._stock.fleets[at], self._stock.years[-1]
            landed = np.array([life.gears[name].yields(year)[LANDED_NUMBERS] for life in now.lives])
            self._landed[1][at] = self._count_and_length(landed * self._stock.fishable[:, None])
        return self._landed[1][at]

    def _count_and_length(self, landed: Floats) -> Floats:
        """(case, 2, class): fish and their summed length, from `landed[case, class, length]`."""
        return np.stack([landed.sum(axis=2), (landed * self._stock.sizes.mid).sum(axis=2)], axis=1)


def stop_together(
    results: Mapping[str, AnglerResults], places: Mapping[str, int], step: int
) -> None:
    """A fleet under choke stops on all its stocks on one day, but for catches that were set."""
    free = [(results[name], at) for name, at in places.items()]
    free = [(own, at) for own, at in free if not own.is_set(step)[at]]
    first = np.min([own.stopped_after[:, at] for own, at in free], axis=0) if free else 0
    for own, at in free:
        own.stopped_after[:, at] = first


def _in(currency: Ints, catches: Floats) -> Floats:
    """(trial, fleet): each catch as its limit counts it, or else as landed weight."""
    counted = np.where(currency >= 0, currency, LANDED_WEIGHT)
    return np.take_along_axis(catches, counted[:, None], axis=1)[:, 0]


def _days_to(share: Floats, season: OpenDays, usual: Floats, mix: Floats) -> Ints:
    """(trial,): the days that it takes to land `share` of the year's catch, by bisection.

    The part `mix[trial]` of that catch ignores the season, and is landed as `usual[day]` has it.
    """
    case, obeying, ignoring = season.case, season.landings.cumsum(axis=1), usual.cumsum()
    low, high = np.zeros(case.size, dtype=np.int64), np.full(case.size, YEAR_DAYS - 1)
    for _ in range(YEAR_DAYS.bit_length()):
        middle = (low + high) // 2
        landed = (1 - mix) * obeying[case, middle] + mix * ignoring[middle]
        is_reached = landed >= share * (1 - 1e-9)
        low, high = np.where(is_reached, low, middle + 1), np.where(is_reached, middle, high)
    return np.asarray(high + 1)
