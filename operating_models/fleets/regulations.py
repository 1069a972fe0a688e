"""The bag, size and season rules in force in a batch of trials, and what they do to each fleet."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mse.arrays import Bools, Floats, Ints, ratio
from mse.kernels.catch_equation import CURRENCIES, DEAD_NUMBERS, LANDED_NUMBERS
from mse.loop.closures import ClosedDates
from mse.loop.controls import BAG_LIMIT, CONTROL_NAMES, MAX_SIZE, MIN_SIZE, OVER_SLOT, SEASON_DAYS
from mse.stocks.data import Sample
from operating_models.conditioning import ConditionedStock
from operating_models.population.conditions import Conditions
from operating_models.population.state import Population
from operating_models.settings import PresentControls
from .calendars import OpenDays
from .compliance import ComplianceGroups
from .kernels import share_within_bag
from .over_slot import GearMix, RecentTrips, Slot, shares_kept, slot_retentions, slot_yields
from .size_limits import SizeLimitYields, retention_under


@dataclass(frozen=True)
class RuleEffects:
    """What bag and size limits do to the fleets in one year. Arrays are (trial, fleet)."""

    # Landed numbers for each unit of effort, over those under the present rules; 0 for a gear
    # that lands nothing
    keeping: Floats
    keeping_by_group: Floats  # (group or 1, trial, fleet)
    # The rest are None where every fleet has its usual gear.
    schedules: Floats | None = None  # (trial, currency, fleet, class)
    lethality: Floats | None = None  # The deaths at the most exposed age, over the usual
    effort_shares: Floats | None = None  # (2, trial, fleet): who ignores the rules, and who obeys
    kept: Floats | None = None  # Likewise: what each of these keeps of its legal fish, as a ratio
    # By fleet with fish allowed over a slot: the gears of who ignores the rules, and of who obeys
    mixes: Mapping[int, tuple[GearMix, GearMix]] = field(default_factory=dict)

    def schedule(self, trial: int) -> Floats | None:
        return None if self.schedules is None else self.schedules[trial]


def _over_the_year(conditions: Conditions, numbers: Floats) -> Floats:
    """(trial, class): 1 January's fish, over the seasons and areas as they spend the year."""
    if not (partition := conditions.lives[0].biology.partition):
        return numbers
    found = np.empty(numbers.shape)
    for case in np.unique(conditions.case):
        own = conditions.case == case
        found[own] = conditions.lives[case].biology.through_seasons(numbers[own])
    return found * partition.by_class(partition.lengths[:, None])


class Regulations:
    def __init__(
        self, stock: ConditionedStock, population: Population, groups: ComplianceGroups
    ) -> None:
        self._stock, self._population = stock.assumptions.stock, population
        self._year = self._stock.years[-1]
        self._present = [
            fleet.controls or PresentControls() for fleet in stock.fleets.settings.values()
        ]
        self._now = population.usual
        self._catchability: Floats | float = 1.0
        self._sized: dict[int, SizeLimitYields] = {}
        # By fleet with fish allowed over a slot, under the rules in force and the present ones
        self._slots: dict[int, Slot] = {}
        self._present_slots: dict[int, Slot] = {}
        self._released: dict[int, Floats] = {}
        stated = [vars(own.as_controls()).values() for own in self._present]
        self._present_values = np.array([list(values) for values in stated], dtype=float)
        self._calendars = stock.fleets.calendars
        self._closed_dates: ClosedDates | None = None
        self._open_days: dict[int, OpenDays] = {}
        self._present_values[:, SEASON_DAYS] = [
            own.season_days or calendar.days
            for own, calendar in zip(self._present, self._calendars, strict=True)
        ]
        self._with_bags = [at for at, own in enumerate(self._present) if own.catch_per_trip]
        self._most_kept = {at: self._highest_retention(at) for at in self._with_bags}
        self._ordered: Floats | None = None

        shape = (population.variant.size, len(self._present))
        # (trial, fleet, control)
        self.ordered = np.broadcast_to(np.nan, (*shape, len(CONTROL_NAMES)))
        self.has_season = self._seasons_stated()
        self.is_dated = np.zeros(shape, dtype=bool)  # Whose effort follows from the dates left open
        self.groups = groups
        self.ignoring = groups.ignoring(np.array([own.noncompliance for own in self._present]))
        self.season = np.ones(self.ignoring.shape)  # (group, trial or 1, fleet), times effort
        self.has_bags = bool(self._with_bags)
        self._lands = population.by_trial(lambda v: v.dynamics.schedule[LANDED_NUMBERS].any(axis=1))
        self._recent_trips = {
            at: RecentTrips.of(own, self._landed_over(at))
            for at, own in enumerate(self._present)
            if own.over_slot
        }
        if self._recent_trips:
            self._set_sizes()

    def fish_under(self, conditions: Conditions, catchability: Floats | float) -> None:
        """Take up a year's dated changes. `catchability` is by fleet, over the usual."""
        self._catchability = catchability
        if conditions is not self._now:
            self._now, self._released = conditions, {}
            self._set_sizes()

    @property
    def _in_force(self) -> Floats:
        """(trial, fleet, control)."""
        return np.where(np.isnan(self.ordered), self._present_values, self.ordered)

    @property
    def in_force(self) -> dict[str, Floats]:
        """(trial, fleet), by the control's name."""
        values = self._in_force
        return {name: values[:, :, at] for at, name in enumerate(CONTROL_NAMES)}

    def _seasons_stated(self) -> Bools:
        """(trial, fleet): whether the scenario or the procedure states one."""
        stated = [own.season_days is not None for own in self._present]
        return np.isfinite(self.ordered[:, :, SEASON_DAYS]) | stated

    def adopt(self, controls: Floats | None) -> None:
        if controls is not None and controls is not self._ordered:
            self.ordered = self._ordered = controls
            self._set_seasons()
            self._set_sizes()

    def close(self, dates: ClosedDates | None) -> None:
        if dates is not self._closed_dates:
            self._closed_dates = dates
            self._set_seasons()

    def open_days(self, at: int) -> OpenDays:
        if at not in self._open_days:
            days = self.ordered[:, at, SEASON_DAYS]
            self._open_days[at] = self._calendars[at].under(days, self._closed_dates, at)
        return self._open_days[at]

    def effects(self, numbers: Floats, effort: Floats) -> RuleEffects:
        """From 1 January's `numbers[trial, class]`, and `effort[group, trial, fleet]`."""
        if not (self._sized or self._with_bags):
            return RuleEffects(self._lands, self._lands[None])
        usual, numbers = self._now.schedules[self._now.case], _over_the_year(self._now, numbers)
        schedules, kept = usual.copy(), np.ones((2, *self._lands.shape))
        # `now` is under the present rules, but for their bag.
        now, mixes = usual.copy() if self._present_slots else usual, {}
        for at, sized in self._sized.items():
            schedules[:, :, at] = sized.schedules
        for at in self._with_bags:
            present = np.tile(self._present_values[at], (len(usual), 1))
            kept[0, :, at], ignored = self._fill_bags(
                at, now, present, self._present_slots.get(at), numbers
            )
            kept[1, :, at], obeyed = self._fill_bags(
                at, schedules, self._in_force[:, at], self._slots.get(at), numbers
            )
            if at in self._slots:
                mixes[at] = ignored, obeyed
            schedules[:, :, at] = self._with_bag(at, schedules[:, :, at], kept[1, :, at])
        before, ignorers = self._legal_fish(now, numbers), np.zeros(self._lands.shape)
        keeping = self._lands * ratio(self._legal_fish(schedules, numbers), before * kept[0], 1.0)
        total = self.groups.mean(effort)
        np.divide(self.groups.mean(effort * self.ignoring), total, out=ignorers, where=total > 0)
        for at in np.flatnonzero(self.ignoring.any(axis=(0, 1))).tolist():
            present = now[:, :, at]
            present = (
                self._with_bag(at, present, kept[0, :, at]) if at in self._with_bags else present
            )
            schedules[:, :, at] += ignorers[:, at, None, None] * (present - schedules[:, :, at])
        return RuleEffects(
            keeping + ignorers * (self._lands - keeping),
            np.where(self.ignoring, self._lands, keeping),
            schedules,
            ratio(schedules[:, DEAD_NUMBERS].max(axis=2), usual[:, DEAD_NUMBERS].max(axis=2), 1.0),
            np.array([ignorers, 1 - ignorers]),
            kept,
            mixes,
        )

    def sampled(
        self, kind: str, sample: Sample, effects: RuleEffects, alive: Floats, keys: Floats
    ) -> tuple[Floats, Ints, Floats]:
        """The fish to sample, each trial's key, and the keys. `keys` are for the present rules."""
        fishers = self.fishers(sample, effects)
        fish = np.hstack([alive * share for share, _ in fishers])
        if (last := fishers[-1][1]) is None:
            return fish, self._now.case, keys
        trials = np.unique(last.case_of, return_index=True)[1]  # No other gear has finer cases.

        def keys_of(gear: SizeLimitYields | None) -> Floats:
            if gear is None:
                return keys[self._now.case[trials]]
            own = np.array([self._stock.sample_key(kind, sample, each) for each in gear.yields])
            return own[gear.case_of[trials]]

        return fish, last.case_of, np.concatenate([keys_of(gear) for _, gear in fishers], axis=1)

    def fishers(self, sample: Sample, effects: RuleEffects) -> GearMix:
        """Whose catch a sample is of: each one's weight, (trial, 1), and any new size limits."""
        fleets = self._stock.fleets
        if sample[0] not in fleets or effects.effort_shares is None or effects.kept is None:
            return [(1.0, None)]
        at = fleets.index(sample[0])
        parts = effects.effort_shares[:, :, at, None]
        parts = parts * effects.kept[:, :, at, None] if sample[1] == "landed" else parts
        ignored, obeyed = effects.mixes.get(at) or ([(1.0, None)], [(1.0, self._sized.get(at))])
        groups = [(parts[0], ignored), (parts[1], obeyed)]
        if obeyed[0][1] is None or not self.ignoring[:, :, at].any():
            groups = [(np.sign(parts.sum(axis=0)), obeyed)]
        return [(part * share, gear) for part, mix in groups for share, gear in mix]

    @staticmethod
    def _legal_fish(schedules: Floats, numbers: Floats) -> Floats:
        return (schedules[:, LANDED_NUMBERS] * numbers[:, None]).sum(axis=2)

    def _set_seasons(self) -> None:
        days = self.in_force["season_days"] / self._present_values[:, SEASON_DAYS]
        compression = np.array([own.compression for own in self._present])
        effort = days ** (1 - compression)
        self.has_season, self._open_days = self._seasons_stated(), {}
        self.is_dated = np.zeros(days.shape, dtype=bool)
        for at, calendar in enumerate(self._calendars):
            if calendar.names_dates or self._closed_dates:
                own = self.open_days(at)
                has_closure = own.has_closure[own.case]
                is_dated = has_closure | (calendar.names_dates & (days[:, at] != 1))
                effort[is_dated, at] = own.effort[own.case[is_dated]]
                self.has_season[:, at] |= has_closure
                self.is_dated[:, at] = is_dated
        self.season = np.where(self.ignoring, 1.0, effort)

    def _set_sizes(self) -> None:
        self._sized, self._slots = {}, {}
        for at, present in enumerate(self._present):
            limits = self.ordered[:, at, [MIN_SIZE, MAX_SIZE]]
            if present.over_slot:
                self._present_slots[at] = self._slot(at, np.full(limits.shape, np.nan))
            elif not np.isnan(limits).all():
                (self._sized[at],) = self._gears(at, limits, has_allowance=False)
            if present.over_slot or (self.ordered[:, at, OVER_SLOT] > 0).any():
                self._slots[at] = self._slot(at, limits)

    def _slot(self, at: int, limits: Floats) -> Slot:
        recent = self._recent_trips[at].share_over if at in self._recent_trips else None
        return Slot(self._gears(at, limits, True, recent), recent)

    def _gears(
        self, at: int, limits: Floats, has_allowance: bool, recent_share: Floats | None = None
    ) -> list[SizeLimitYields]:
        """Under `limits[trial, 2]`: one gear, or with an allowance those of a `Slot`."""
        # NaN never equals itself, so -1 stands for it while like trials are grouped.
        rows = np.column_stack([self._now.case, np.nan_to_num(limits, nan=-1.0, posinf=1e9)])
        codes = np.zeros(len(rows), dtype=np.int64)  # Far quicker than sorting whole rows
        for column in rows.T:
            codes = codes * len(rows) + np.searchsorted(np.sort(column), column)
        _, firsts, case_of = np.unique(codes, return_index=True, return_inverse=True)
        distinct, year, present = rows[firsts], self._year, self._present[at]
        yields, retentions = [], []
        for trial, (case, low, high) in zip(
            firsts, np.where(distinct < 0, np.nan, distinct), strict=True
        ):
            gear = self._now.lives[int(case)].gears[self._stock.fleets[at]]
            if has_allowance:
                recent = 1.0 if recent_share is None else recent_share[trial]
                retentions.append(slot_retentions(gear, year, present, low, high, recent))
                yields.append([slot_yields(gear, year, each) for each in retentions[-1]])
            else:
                retentions.append([retention_under(gear, year, present, low, high)])
                yields.append([gear.yields(year, retentions[-1][0])])
        fishable, conditions_of = self._stock.fishable[:, None], distinct[:, 0].astype(int)
        return [
            SizeLimitYields(np.array(own) * fishable, list(kept), conditions_of, case_of.ravel())
            for own, kept in zip(
                zip(*yields, strict=True), zip(*retentions, strict=True), strict=True
            )
        ]

    @cached_property
    def _recent_numbers(self) -> Floats:
        """(trial, class)."""
        population = self._population
        recent = population.by_trial(lambda v: v.past_numbers[:-1][self._stock.recent].mean(axis=0))
        recent[:, :: self._stock.ages] = 0.0
        return _over_the_year(population.usual, recent)

    def _landed_over(self, at: int) -> Floats:
        """(trial,): the share of the recent years' landed fish that were over the slot."""
        within, *_, every = (
            self._legal_fish(gear.schedules[:, :, None], self._recent_numbers)[:, 0]
            for gear in self._gears(at, np.full((len(self._lands), 2), np.nan), has_allowance=True)
        )
        return 1 - ratio(within, every, 1.0)

    def _fill_bags(
        self, at: int, schedules: Floats, rules: Floats, slot: Slot | None, numbers: Floats
    ) -> tuple[Floats, GearMix]:
        """The share of legal fish that are kept, (trial,), over that in the recent years.

        Catch by trip follows the abundance of legal fish. The history includes today's bag. With a
        slot, the fleet's part of `schedules` gains the fish over it that `rules[trial, control]`
        allow, and the mix of gears that does so is returned too.
        """
        present, population, fleet = self._present[at], self._population, slice(at, at + 1)
        assert present.catch_per_trip
        mean, dispersion = present.catch_per_trip.mean, present.catch_per_trip.dispersion
        then = population.usual.schedules[population.variant][:, :, fleet]
        usual = self._legal_fish(then, self._recent_numbers)[:, 0]
        present_bag = self._present_values[at, BAG_LIMIT : BAG_LIMIT + 1].copy()
        usually = share_within_bag(np.array([float(mean)]), dispersion, present_bag)
        if slot and (recent := self._recent_trips.get(at)):
            usual, usually = usual * recent.met, recent.kept_within
            schedules[:, :, at] = slot.gears[0].schedules

        def per_trip(schedule: Floats) -> Floats:
            return (
                mean
                * np.broadcast_to(self._catchability, self._lands.shape)[:, at]
                * self._legal_fish(schedule, numbers)[:, 0]
                / np.where(usual > 0, usual, np.inf)
            )

        within, bag = per_trip(schedules[:, :, fleet]), rules[:, BAG_LIMIT].copy()
        if slot is None:
            return share_within_bag(within, dispersion, bag) / usually, [(1.0, None)]
        none_over = slot.gears[0].schedules
        over = per_trip((slot.gears[-1].schedules - none_over)[:, :, None]).clip(min=0.0)
        allowed = np.nan_to_num(rules[:, OVER_SLOT])
        kept, share_over = shares_kept(within, over, dispersion, bag, allowed)
        weights = slot.weights(share_over)
        for weight, gear in zip(weights[1:], slot.gears[1:], strict=True):
            schedules[:, :, at] += weight[:, None] * (gear.schedules - none_over)
        return kept / usually, list(zip(weights, slot.gears, strict=True))

    def _with_bag(self, at: int, schedule: Floats, keeps: Floats) -> Floats:
        """(trial, currency, class), for a fleet that keeps `keeps` times the legal fish.

        Anglers who stop at the bag fish that much more or less. The rest catch what they did, so
        extra fish come out of the legal ones that they released, as far as the gear has any.
        """
        fishing_on, most_kept = self._present[at].fish_on_at_bag, self._most_kept[at]
        keeps = keeps[:, None, None]
        kept = np.tile(schedule[:, : LANDED_NUMBERS + 1], (1, CURRENCIES // 2, 1))
        if_released = kept - schedule + self._all_released(at)
        spared = np.minimum(keeps, 1 / most_kept[:, None, None]) - 1
        same_fishing = schedule + (keeps - 1) * kept - spared * if_released
        return (1 - fishing_on) * keeps * schedule + fishing_on * same_fishing

    def _highest_retention(self, at: int) -> Floats:
        """(trial,)."""
        name = self._stock.fleets[at]
        return self._population.by_trial(
            lambda v: v.true.usual.gears[name].curve("retention", self._year).max() or 1.0
        )

    def _all_released(self, at: int) -> Floats:
        """(trial, currency, class): the fleet's schedule if it kept nothing."""
        if at not in self._released:
            name, nothing = self._stock.fleets[at], np.zeros(self._stock.sizes.key.shape)
            gears = (life.gears[name] for life in self._now.lives)
            yields = np.array([each.yields(self._year, nothing).sum(axis=2) for each in gears])
            yields = yields[self._now.case]
            self._released[at] = yields * self._stock.fishable
        return self._released[at]
