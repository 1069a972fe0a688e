"""The days on which each fleet fishes, and what a shorter season or closed dates leave of them.

Arrays by day begin with the first day of the fleet's fishing year.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.arrays import Bools, Floats, Ints, ratio
from mse.dynamics.partition import Partition
from mse.inputs.dates import DAYS_BEFORE, MONTH_DAYS, MONTHS, YEAR_DAYS, days_in
from mse.loop.closures import CLOSED_DATES, ClosedDates
from mse.stocks.calendar_keys import CalendarKeys
from operating_models.context import Context
from operating_models.settings import FleetScenario, PresentControls
from .patterns import effort_by_season, with_pattern

_DAYS = np.arange(YEAR_DAYS)


@dataclass(frozen=True)
class OpenDays:
    """One fleet's season in a batch. Trials that have the same rules are one case."""

    case: Ints  # (trial,)
    is_open: Floats  # (case, day): 1 or 0, or the part of a day with which a season ends
    landings: Floats  # (case, day): the shares of the landings of those who obey
    effort: Floats  # (case,): theirs, over that under the present season
    has_closure: Bools  # (case,): whether any of the present season's dates is closed


@dataclass(frozen=True)
class FishingCalendar:
    """One fleet's, under the present rules."""

    keys: CalendarKeys
    start: int  # The day of the calendar year on which the fishing year begins
    is_open: Floats  # (day,)
    landings: Floats  # (day,): shares
    compression: float

    @property
    def names_dates(self) -> bool:
        """Whether it says which days are open, or which are the busy ones."""
        return bool(self.keys.landings_by_period or self.keys.closed_dates)

    @property
    def is_placed(self) -> bool:
        """Whether it is known when in the year the present season falls."""
        return self.keys.has_calendar or bool(self.is_open.all())

    @property
    def days(self) -> float:
        return float(self.is_open.sum())

    def from_start(self, by_day: np.ndarray) -> np.ndarray:
        """For a last axis that begins with 1 January."""
        return np.roll(by_day, 1 - self.start, axis=-1)

    @cached_property
    def _opening_order(self) -> Ints:
        """A season takes the days that are open now, and then those that follow the last."""
        now = np.flatnonzero(self.is_open)
        later = np.roll(_DAYS, -now[-1])
        return np.append(now, later[self.is_open[later] == 0])

    def under(self, season_days: Floats, closed: ClosedDates | None, fleet: int) -> OpenDays:
        """`season_days[trial]` is NaN where the season is as at present."""
        dates, shares = closed.of_fleet(fleet) if closed else ((), ())
        rows = np.column_stack([season_days, *shares])
        # NaN never equals itself, so -1 stands for it while like trials are grouped.
        known, case = np.nan_to_num(rows, nan=-1.0), np.zeros(len(rows), dtype=np.int64)
        if (known == known[0]).all():
            rows = rows[:1]
        else:
            _, firsts, case = np.unique(known, axis=0, return_index=True, return_inverse=True)
            rows = rows[firsts]
        displaced = np.full((len(rows), YEAR_DAYS), np.nan)
        for own, share in zip(dates, rows.T[1:], strict=True):
            displaced = np.fmin(displaced, np.where(self.from_start(own), share[:, None], np.nan))

        days, is_free, order = rows[:, :1], np.isnan(displaced), self._opening_order
        earlier = np.empty(is_free.shape)
        earlier[:, order] = is_free[:, order].cumsum(axis=1) - is_free[:, order]
        in_season = np.where(np.isnan(days), self.is_open, np.clip(days - earlier, 0, 1))
        rate = ratio(self.landings, self.is_open, 1 / self.days)  # A new day is an average one.
        if not self.names_dates:  # Then a season's length alone counts, wherever it falls.
            rate = np.where(np.isnan(days), rate, 1 / self.days)
        usual = in_season * rate
        left, is_stated = (usual * is_free).sum(axis=1), np.isfinite(displaced)
        # Where a closure states what is displaced, that takes the place of compression.
        before = left + (usual * is_stated).sum(axis=1)
        after = left + (usual * np.where(is_stated, displaced, 0.0)).sum(axis=1)
        effort = before ** (1 - self.compression) * ratio(after * (left > 0), before, 0.0)
        landings = ratio(usual * is_free, left[:, None], 0.0)
        has_closure = (in_season * ~is_free).any(axis=1)
        return OpenDays(case.ravel(), in_season * is_free, landings, effort, has_closure)


def season_of_days(partition: Partition) -> Ints:
    """(day,), from 1 January: which of the stock's seasons each is in."""
    ends = np.interp(partition.edges[1:-1] * 12, np.arange(13), DAYS_BEFORE)
    return np.searchsorted(ends, _DAYS + 0.5)


def read_calendars(fleets: Mapping[str, FleetScenario], context: Context) -> list[FishingCalendar]:
    return [_calendar(name, fleet, context) for name, fleet in fleets.items()]


def _calendar(name: str, fleet: FleetScenario, context: Context) -> FishingCalendar:
    stock, present = context.stock, fleet.controls or PresentControls()
    keys = fleet.calendar_over(stock.settings.fleets[name])
    start, is_open = keys.first_day, np.where(days_in(keys.closed_dates or ()), 0.0, 1.0)
    if not is_open.any():
        raise context.error(f"fleets.{name}.closed_dates", "must leave some days open")
    rate = is_open
    if keys.landings_by_period:
        rate = _daily_rates(keys.landings_by_period, is_open, f"fleets.{name}", context)
        is_open = np.sign(rate)
    if keys.landings_by_period or keys.closed_dates:
        # A season that was counted in a leap year may have one day more.
        if present.season_days and not 0 <= present.season_days - is_open.sum() <= 1:
            raise context.error(
                f"fleets.{name}.controls.season_days",
                f"is {present.season_days:g}, but the fleet's calendar has {is_open.sum():g} open "
                f"days; give the dates that are closed now in fleets.{name}.closed_dates",
            )
    elif present.season_days:
        rate = is_open = np.roll(np.clip(present.season_days - _DAYS, 0, 1), start - 1)
    partition = stock.biology.partition
    if partition and not keys.landings_by_period:
        gear = with_pattern(stock.projected_gears[name], name, fleet, stock)
        season, shares = season_of_days(partition), effort_by_season(gear, partition)
        days = np.bincount(season, is_open, shares.size).astype(float)
        if shares.any() and days[shares > 0].all() and (keys.closed_dates or is_open.all()):
            rate = is_open * ratio(shares, days, 0.0)[season]
    is_open, landings = np.roll([is_open, rate / rate.sum()], 1 - start, axis=1)
    return FishingCalendar(keys, start, is_open, landings, present.compression)


def _daily_rates(landings: list[float], is_open: Floats, key: str, context: Context) -> Floats:
    """Each month's or wave's landings are spread evenly over its open days."""
    months = 12 // len(landings)
    period = np.repeat(np.arange(12) // months, MONTH_DAYS)
    days = np.bincount(period, is_open).astype(float)
    for at in np.flatnonzero((days == 0) & (np.array(landings) > 0)):
        when = " and ".join(MONTHS[at * months : (at + 1) * months])
        raise context.error(
            f"{key}.closed_dates",
            f"close all of {when}, in which the fleet has landings; set those to 0, or leave "
            "some of the days open",
        )
    return np.asarray(is_open * ratio(np.array(landings, dtype=float), days, 0.0)[period])


def refused_dates(calendars: Mapping[str, FishingCalendar]) -> dict[tuple[str, str], str]:
    """As `refused_controls`, for the fleets on which closed dates have no known effect."""
    return {
        (name, CLOSED_DATES): f"the scenario does not say when its {own.days:g} open days fall; "
        f"give fleets.{name}.closed_dates"
        for name, own in calendars.items()
        if not own.is_placed
    }
