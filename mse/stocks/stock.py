"""A stock, as arrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse.arrays import Bools, Floats, Ints
from mse.dynamics.projection import Biology, Dynamics, FMeasure, StockRecruit
from mse.kernels.catch_equation import CAUGHT_NUMBERS, EFFORT, LANDED_NUMBERS, LANDED_WEIGHT
from .assessment import Assessment
from .averaging import mean_gear, mean_over_years, with_mean_weights
from .data import Data, Sample
from .gear import Gear, Sizes, in_force
from .schema import StockSettings

_RECENT_YEARS = 3


@dataclass(frozen=True)
class Estimates:
    """What an assessment made of the past. NaN stands where it gave nothing."""

    initial_numbers: Floats | None  # (class,); None for an unfished start
    recruits: Floats  # (year,); where NaN, the curve times exp(deviation)
    deviations: Floats  # (year,)
    reported_ssb: Floats  # (year,)
    landings: Floats  # (year, fleet), in each fleet's unit
    fleet_f: Floats  # (year, fleet), where there are no landings
    never_fished: Floats | None = None  # (class,), the initial numbers without fishing, if known

    @classmethod
    def none(cls, years: int, fleets: int) -> "Estimates":
        return cls(None, *np.full((3, years), np.nan), *np.full((2, years, fleets), np.nan))


@dataclass(frozen=True)
class Bins:
    """How fish are sorted into the bins of compositions."""

    ages: Floats  # (bin,), the lowest age in each
    ageing: Floats  # (age, bin), how fish of each true age are read
    lengths: Floats  # (bin,), the lowest length in each


@dataclass(frozen=True)
class Outline:
    """The shape of the stock's assessment, which is known even where its estimates are not."""

    first_deviation_year: int | None
    fished_at_start: bool


@dataclass(frozen=True, repr=False, eq=False)
class Stock:
    settings: StockSettings
    biology: Biology  # By year
    sizes: Sizes
    gears: Mapping[str, Gear]  # The fleets in order, then the surveys
    competition: Mapping[str, Floats]  # (year, class): the mortality that each source added
    estimates: Estimates
    data: Data  # What was observed, as a single trial
    bins: Bins
    files: Mapping[str, str]  # The text of each file that it was read from, by name
    origin: str  # Where it came from, for messages
    # Equally likely versions of a stock whose parameters are uncertain.
    draws: Callable[[], Sequence["Stock"]] | None = None
    stated_outline: Outline | None = None
    notes: tuple[str, ...] = ()  # What qualifies any result that rests on it
    assessment: Assessment | None = None  # The accepted one, for a stock imported with it
    # With seasons or areas: the `recruit_share` and `movement` that hold in a projection
    usual_spread: Mapping[str, Any] | None = None
    current: Mapping[str, Any] | None = None  # As written, where its status is assumed
    override: Mapping[str, Any] | None = None  # What was laid over its stock.toml

    def __repr__(self) -> str:
        return f"<Stock {self.settings.title!r}, {self.years[0]}-{self.years[-1]}>"

    @property
    def years(self) -> range:
        return range(self.settings.years[0], self.settings.years[1] + 1)

    @property
    def ages(self) -> int:
        return self.biology.ages

    @property
    def classes(self) -> int:
        return self.biology.classes

    @property
    def fleets(self) -> list[str]:
        return list(self.settings.fleets)

    @property
    def is_bycatch(self) -> Bools:
        return np.array([fleet.bycatch for fleet in self.settings.fleets.values()])

    @property
    def landings_currency(self) -> Ints:
        """(fleet,): the currency in which each fleet's landings are recorded."""
        in_weight = [fleet.unit == "t" for fleet in self.settings.fleets.values()]
        return np.where(in_weight, LANDED_WEIGHT, LANDED_NUMBERS)

    def landings_in(self, catches: Floats) -> Floats:
        """(year, fleet), each in its own unit, from `catches[year, currency, fleet]`."""
        return catches[:, self.landings_currency, np.arange(len(self.fleets))]

    def span(self, years: list[int]) -> slice:
        """Where a first and last year lie in the history."""
        return slice(years[0] - self.years[0], years[1] + 1 - self.years[0])

    @property
    def recent(self) -> slice:
        """The years that stand for the fishery today."""
        stated = self.settings.recent_years
        return self.span(stated) if stated else slice(-_RECENT_YEARS, None)

    @cached_property
    def fishable(self) -> Floats:
        """(class,): 0 for fish that are born after the year's fishing has begun."""
        partition, unborn = self.biology.partition, np.arange(self.classes) % self.ages == 0
        is_late = self.biology.spawn_time > 0 and not (partition and partition.states_settlement)
        return np.where(unborn & is_late, 0.0, 1.0)

    @cached_property
    def schedule(self) -> Floats:
        """(year, currency, fleet, class)."""
        by_fleet = [self.gears[name].schedule(self.years) for name in self.fleets]
        return np.stack(by_fleet, axis=2) * self.fishable

    @cached_property
    def lands(self) -> Bools:
        """(fleet,): whose gear keeps any fish in a projection."""
        return self.projected_dynamics.schedule[LANDED_NUMBERS].any(axis=1)

    @cached_property
    def stock_recruit(self) -> StockRecruit:
        """Unfished SSB rests on the first year's biology, without competition."""
        given = self.settings.recruitment
        ssb0 = given.r0 * self.biology.in_year(0).unfished()[1]
        return StockRecruit(given.curve, given.r0, given.steepness, ssb0, given.shape)

    @property
    def f_measure(self) -> FMeasure:
        youngest, oldest = self.settings.f_ages or (0, self.ages - 1)
        return FMeasure(self.settings.f_measure, youngest, oldest)

    @property
    def unfished_numbers(self) -> Floats:
        return self.stock_recruit.r0 * self.biology.in_year(0).unfished()[0]

    @property
    def initial_numbers(self) -> Floats:
        if self.estimates.initial_numbers is not None:
            return self.estimates.initial_numbers
        return self.unfished_numbers

    def removals(self) -> tuple[Ints, Floats]:
        """(year, fleet): the currency and the amount of what each fleet took."""
        by_effort = np.isnan(self.estimates.landings)
        return (
            np.where(by_effort, EFFORT, self.landings_currency),
            np.where(by_effort, self.estimates.fleet_f, self.estimates.landings),
        )

    @property
    def past_competition(self) -> Floats:
        """(year, class): the mortality from all sources."""
        return sum(self.competition.values(), np.zeros((len(self.years), self.classes)))

    def past_dynamics(self) -> Dynamics:
        """Each year's own conditions, for a replay."""
        no_f = np.zeros(len(self.fleets))
        return Dynamics(
            self.biology,
            self.past_competition,
            self.schedule,
            self.stock_recruit,
            self.f_measure,
            no_f,
            no_f,
            self.settings.max_f,
        )

    def _averaged(self, stated: list[int] | None, years: int) -> slice:
        """Which of so many years hold in a projection: the stated ones, or else the last."""
        span = self.span(stated) if stated else slice(years, None)
        return slice(min(span.start, years - 1), span.stop)

    def projected(self, by_year: Dynamics) -> Dynamics:
        """The conditions of projections and benchmarks, from each year's, as `[projection]` says.

        `by_year` starts in the stock's first year. It may be a fitted model's, and end in any year.
        """
        given, last, years = self.settings.projection, by_year.in_year(-1), len(by_year.schedule)
        if not any(value for _, value in given):
            return last
        of_biology = self._averaged(given.biology_years, years)
        means: dict[str, Any] = {
            name: mean_over_years(getattr(by_year.biology, name)[of_biology])
            for name in ("natural_mortality", "weight", "fecundity")
        }
        biology = replace(last.biology, **means, **self.usual_spread or {})
        curve = last.stock_recruit
        schedule = mean_over_years(by_year.schedule[self._averaged(given.gear_years, years)])
        for at, name in enumerate(self.fleets):
            if "weight_kg" in self.gears[name].at_age:
                weighed = by_year.schedule[of_biology, :, at]
                schedule[:, at] = with_mean_weights(schedule[:, at], weighed)
        if given.unfished == "biology_years":
            curve = replace(curve, ssb0=curve.r0 * biology.unfished()[1])
        return replace(last, biology=biology, schedule=schedule, stock_recruit=curve)

    @cached_property
    def projected_dynamics(self) -> Dynamics:
        """The stock's own, with no fishing yet."""
        past = self.past_dynamics()
        if not self.usual_spread:
            return self.projected(past)
        usual = replace(self, gears=self._usual_gears)
        found = self.projected(replace(past, schedule=usual.schedule))
        return replace(found, biology=replace(found.biology, **self.usual_spread))

    @cached_property
    def _usual_gears(self) -> Mapping[str, Gear]:
        """In the seasons and areas where each will be after the history."""
        return {
            name: replace(gear, presence={0: in_force(gear.presence, self.years.stop)})
            if gear.presence
            else gear
            for name, gear in self.gears.items()
        }

    @cached_property
    def projected_gears(self) -> Mapping[str, Gear]:
        """Their curves for the last year hold in a projection. A survey keeps its selectivity."""
        given = self.settings.projection
        if not (given.biology_years or given.gear_years):
            return self._usual_gears
        of_biology, of_fleets = (
            self.years[self._averaged(stated, len(self.years))]
            for stated in (given.biology_years, given.gear_years)
        )
        return {
            name: mean_gear(gear, of_fleets if name in self.fleets else self.years[-1:], of_biology)
            for name, gear in self._usual_gears.items()
        }

    def dynamics(self, recent_f: Floats) -> Dynamics:
        """The projected conditions, with the fleets in the proportions of `recent_f`."""
        stated = np.array([fleet.future_f for fleet in self.settings.fleets.values()], dtype=float)
        pattern, bycatch_f = fishing_pattern(
            np.where(np.isnan(stated), recent_f, stated), self.is_bycatch
        )
        return replace(self.projected_dynamics, pattern=pattern, bycatch_f=bycatch_f)

    @property
    def outline(self) -> Outline:
        deviating = np.flatnonzero(np.nan_to_num(self.estimates.deviations))
        first = self.years[deviating[0]] if deviating.size else None
        return self.stated_outline or Outline(first, self._starts_fished())

    def _starts_fished(self) -> bool:
        whole_stock = self.biology.whole_stock
        unfished, start = whole_stock(self.unfished_numbers), whole_stock(self.initial_numbers)
        older = np.arange(start.size) % self.ages > 0
        return not np.allclose(start[older], unfished[older], rtol=1e-3, atol=0)

    def without_estimates(self) -> "Stock":
        """What a manager may be handed: no recruits, F, starting numbers or R0."""
        recruitment = self.settings.recruitment.model_copy(update={"r0": np.nan})
        fleets = {
            name: fleet.model_copy(update={"future_f": None})
            for name, fleet in self.settings.fleets.items()
        }
        settings = self.settings.model_copy(update={"recruitment": recruitment, "fleets": fleets})
        estimates = Estimates.none(len(self.years), len(fleets))
        return replace(
            self,
            settings=settings,
            estimates=estimates,
            files={},
            draws=None,
            notes=(),
            current=None,
            override=None,
            stated_outline=self.outline,
        )

    def sample_key(self, kind: str, sample: Sample, yields: Floats) -> Floats:
        """(class, bin): what a fish of each class adds to a composition, from the gear's yields."""
        part = sampled_part(sample[1], yields)
        if kind == "age_compositions":
            return part.sum(axis=1)[:, None] * self.ageing_by_class
        return part @ binning(self.sizes.lower, self.bins.lengths)

    @property
    def ageing_by_class(self) -> Floats:
        return self.biology.by_class(self.bins.ageing.T).T


def sampled_part(part: str, yields: Floats) -> Floats:
    caught, landed = yields[CAUGHT_NUMBERS], yields[LANDED_NUMBERS]
    return {"caught": caught, "landed": landed, "discarded": caught - landed}[part]


def fishing_pattern(f: Floats, is_fixed: Bools) -> tuple[Floats, Floats]:
    """The shares of F among the fleets that vary (equal if none fished), and the others' F."""
    varying = np.where(is_fixed, 0.0, f)
    if not varying.any():
        varying = np.where(is_fixed, 0.0, 1.0)
    return varying / varying.sum(), np.where(is_fixed, f, 0.0)


def binning(values: Floats, lower_edges: Floats) -> Floats:
    """(value, bin): which bin each value is in. The end bins take everything beyond them."""
    bins = np.clip(np.searchsorted(lower_edges, values, side="right") - 1, 0, None)
    return np.eye(lower_edges.size)[bins]
