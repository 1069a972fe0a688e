"""What a procedure is allowed to know."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from mse.arrays import Bools, Floats, Ints, read_only
from mse.dynamics.forecast import Forecast
from mse.errors import unknown
from mse.kernels.catch_equation import (
    DEAD_NUMBERS,
    DEAD_WEIGHT,
    EFFORT,
    LANDED_NUMBERS,
    LANDED_WEIGHT,
)
from mse.kernels.fleet_rule import BOUNDS, LIMIT
from mse.stocks.data import Composition, Data, Sample, Source
from mse.streams import Streams
from .advice import Orders
from .assessment_samples import AssessmentSamples
from .assumptions import Assumptions
from .estimate import Estimate
from .terms import Foresight, Terms

# Data that are simulated only for a procedure that lists them in `needs`.
COSTLY_DATA = ("age_compositions", "length_compositions", "assessment_samples", "discards", "truth")
# What else may be listed there.
NEEDS = (
    *COSTLY_DATA,
    *("assessment", "forecasts", "standard_errors", "controls", "over_slot", "ofl"),
)
# The engine adds this for a rule that sets no catch limit, and so has no allocation in force.
ONLY_EFFORT = "only_effort"
# And this where the cube keeps what anglers' metrics need.
ANGLER_RESULTS = "angler_results"

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Records:
    """Everything sampled so far, in arrays that have room for the years to come."""

    data: Data
    landed_weight: Mapping[str, Floats]  # By fleet: (trial, year)
    landed_numbers: Mapping[str, Floats]
    lags: Mapping[tuple[str, object], int]  # By kind and name; 1 where there is none
    needs: frozenset[str]
    truth: Callable[[int], Estimate]  # The real state in a year that is over
    size_limits: Floats  # (fleet, 2, trial, year): least and greatest; kept with length samples
    shares: Floats  # (trial, fleet): the allocation, with 0 outside the limit
    terms: Callable[[int], Terms]  # Of a step that is over
    foresight: Foresight
    # Those that have arrived by a year; None for a stock without an accepted assessment
    assessment_samples: Callable[[int], AssessmentSamples] | None = None


class _ByName(dict[str, _Value]):
    def __missing__(self, name: str) -> _Value:
        raise KeyError(unknown("name", name, self))


class Observations:
    """The data that have arrived by the time that advice for `year` is decided.

    The engine makes this, and passes it to a rule or an assessment once for a whole batch of
    trials. Keep the trials apart: average over years (`axis=1`), never over trials, and take random
    numbers only from `normal`.

    Series are read-only, with shape (trial, year). All begin in `assumptions.first_year`, and each
    ends in the last year that its lag allows, so `[:, -1]` is the latest. A gap is NaN. Some data
    come only if the rule lists them in its `needs`, as in `my_rule.needs = ["discards"]`.

    Attributes
    ----------
    year
        The calendar year that the advice is for.
    trials
        (trial,): the numbers of the trials in this batch.
    assumptions
        What the manager takes as given, as `mse.Assumptions`.
    needs
        What the procedure has asked for.
    years_to_cover
        The years that a forecast must cover: until a later assessment is acted on, or the run ends.

    Examples
    --------
    A rule that cuts recent landings when an index is below its long-run mean:

    >>> import mse
    >>> import numpy as np
    >>> def cautious(obs: mse.Observations) -> mse.Advice:
    ...     index = obs.indices["VIDEO"]
    ...     level = np.nanmean(index[:, -3:], axis=1) / np.nanmean(index, axis=1)
    ...     return mse.Advice(catch=obs.recent_landings(3) * np.clip(level, 0.5, 1.0))
    >>> cube = mse.run("quickstart", trials=5, years=8, procedures={"cautious": cautious})
    >>> int(cube["fallback"].sel(procedure="cautious").sum())  # The rule never failed.
    0
    """

    def __init__(
        self,
        year: int,
        assumptions: Assumptions,
        records: Records,
        management_lag: int,
        past_orders: Callable[[int], Orders],
        streams: Streams,
        controls: Floats | None = None,  # Those that will hold unless the rule sets others
        years_to_cover: int = 1,  # By a forecast, until the next assessment is acted on
    ) -> None:
        self.years_to_cover = years_to_cover
        self._controls = controls
        self.year = year
        self.assumptions = assumptions
        self.trials = np.array(streams.trials)
        self.needs = records.needs
        self._past_orders = past_orders
        self._estimate: Estimate | None = None
        self._records, self._management_lag, self._streams = records, management_lag, streams

    def with_assessment(self, estimate: Estimate | None) -> "Observations":
        """Attach the latest assessment. This is for the engine, and not for rules.

        Parameters
        ----------
        estimate
            The latest estimate, or None if there has been none.

        Returns
        -------
        Observations
            This same object.
        """
        self._estimate = estimate
        return self

    @property
    def assessment(self) -> Estimate:
        """The latest `mse.Estimate`, which may be from an earlier year.

        A rule that reads it should list "assessment" in its `needs`. It raises ValueError if there
        has been no assessment.
        """
        if self._estimate is None:
            raise ValueError("the procedure has no assessment")
        return self._estimate

    @cached_property
    def allocation(self) -> Mapping[str, Floats]:
        """(trial,) by fleet under the limit: its share of a total catch limit in `year`."""
        known = self.assumptions
        return _ByName({f: self.shares[:, known.fleets.index(f)] for f in known.allocation})

    @cached_property
    def shares(self) -> Floats:
        """(trial, fleet): the allocation, with 0 for the fleets outside the limit."""
        changes = self.assumptions.changes
        return read_only(changes.allocation(self._records.shares, changes.levels_in(self.year)))

    @property
    def first_shares(self) -> Floats:
        """As `shares`, but before any dated change. This serves the bundled assessments."""
        return read_only(self._records.shares)

    @cached_property
    def forecasts(self) -> list[Forecast | None]:
        """Each trial's assessment, brought to 1 January of `year` by the rules in force since.

        A trial whose assessment failed has None. This serves the bundled rules that forecast, and
        raises ValueError if the assessment has no `outlooks`.
        """
        if not (forecasts := self.assessment.outlooks):
            raise ValueError("this assessment cannot forecast")
        if not (first := next(filter(None, forecasts), None)):
            return list(forecasts)
        unit_f = np.array([(each or first).unit_f for each in forecasts])
        foresight = self._records.foresight if first.has_true_gear else None
        for year in range(self.assessment.year + 1, self.year):
            if foresight:
                step = year - self.assumptions.last_history_year - 1
                forecasts = foresight.across(step, forecasts)
                continue
            currency, bounds = self._bounds_in(year, unit_f, first.dynamics.max_f)
            forecasts = [
                each and each.after(currency[at], bounds[at]) for at, each in enumerate(forecasts)
            ]
        if not foresight:
            return list(forecasts)
        return list(foresight.ahead(self.year, self._controls, forecasts))

    def _bounds_in(self, year: int, unit_f: Floats, max_f: float) -> tuple[Ints, Floats]:
        known = self.assumptions
        if year > known.last_history_year:
            terms = self._records.terms(year - known.last_history_year - 1)
            return terms.ordered, terms.expected_bounds(unit_f, max_f, known.changes, year)
        # No limit is on record, so the landings stand in.
        landed = [self._records.landed_weight[f][:, year - known.first_year] for f in known.fleets]
        by_catch = np.isin(known.fleets, known.directed_fleets) & known.stock.lands
        bounds = np.full((len(unit_f), BOUNDS, by_catch.size), np.inf)
        bounds[:, LIMIT] = np.where(by_catch, np.column_stack(landed), unit_f)
        return np.broadcast_to(np.where(by_catch, LANDED_WEIGHT, EFFORT), unit_f.shape), bounds

    @cached_property
    def truth(self) -> Estimate:
        """The real state in the last year that data could have come from, as an `mse.Estimate`.

        No manager has this. It needs "truth" in `needs`, and results are marked as having seen it.
        """
        self._require("truth")
        return self._records.truth(self.year - 1 - self._management_lag)

    @cached_property
    def reported_truth(self) -> Estimate:
        """As `truth`, but in the last year whose catches every directed fleet has reported."""
        self._require("truth")
        known = self.assumptions
        years = min(self._known_years("landings", fleet) for fleet in known.directed_fleets)
        return self._records.truth(known.first_year + years - 1)

    def _require(self, kind: str) -> None:
        if kind in COSTLY_DATA and kind not in self.needs:
            raise ValueError(f"{kind} comes only on request: set needs = [{kind!r}]")

    def _known_years(self, kind: str, name: object) -> int:
        lag = self._records.lags.get((kind, name), 1) + self._management_lag
        return max(self.year - lag + 1 - self.assumptions.first_year, 0)

    def _cut(self, kind: str, name: object, source: Source) -> Source:
        known = source.through(self._known_years(kind, name))
        known.values.flags.writeable = False
        return known

    def _catches(self, by_fleet: Mapping[str, Floats]) -> Mapping[str, Floats]:
        known = _ByName[Floats]()
        for fleet, values in by_fleet.items():
            known[fleet] = read_only(values[:, : self._known_years("landings", fleet)])
        return known

    def _sources(self, kind: str) -> dict:
        self._require(kind)
        sources = getattr(self._records.data, kind)
        return {name: self._cut(kind, name, source) for name, source in sources.items()}

    @cached_property
    def last_limit(self) -> Floats:
        """(trial,): last year's total limit in tonnes, before any payback or carry-over.

        Before the first advice the limit is the recent landings. A fleet that had no limit in
        tonnes counts its latest landings.
        """
        orders, known = self._past_orders(self.year - 1), self.assumptions
        limited = np.isin(known.fleets, list(known.allocation))
        return self.limit_or_landings(orders, limited, LANDED_WEIGHT)

    def limit_or_landings(self, orders: Orders, fleets: Bools, currency: int) -> Floats:
        """Some fleets' total limit. This is for the engine; rules use `last_limit`.

        Parameters
        ----------
        orders
            The engine's record of what each fleet was told.
        fleets
            (fleet,): which to count.
        currency
            As for `usual_landings`.

        Returns
        -------
        numpy.ndarray
            (trial,). A fleet whose limit is in another unit counts its latest landings.
        """
        weights = (LANDED_WEIGHT, DEAD_WEIGHT)
        alike = weights if currency in weights else (LANDED_NUMBERS, DEAD_NUMBERS)
        landed = self.landings if currency in weights else self.landed_numbers
        total = np.zeros(self.trials.size)
        for at in np.flatnonzero(fleets):
            is_alike = np.isin(orders.currency[0, :, at], alike)
            latest = landed[self.assumptions.fleets[at]][:, -1]
            total += np.where(is_alike, orders.amount[0, :, at], latest)
        return total

    def usual_landings(self, currency: int) -> Floats:
        """Each fleet's mean yearly landings in the recent years of the history.

        These years do not move as the projection goes on, unlike those of `recent_landings`.

        Parameters
        ----------
        currency
            `LANDED_WEIGHT` or `LANDED_NUMBERS`, from `mse.kernels.catch_equation`.

        Returns
        -------
        numpy.ndarray
            (trial, fleet): tonnes, or thousands of fish.
        """
        known, records = self.assumptions, self._records
        landed = records.landed_weight if currency == LANDED_WEIGHT else records.landed_numbers
        past = (landed[fleet][:, : len(known.stock.years)] for fleet in known.fleets)
        return np.column_stack([each[:, known.stock.recent].mean(axis=1) for each in past])

    def effort_in(self, orders: Orders) -> Floats:
        """The effort that orders stand for. This is for the engine; rules use `recent_effort`.

        Parameters
        ----------
        orders
            The engine's record of what each fleet was told.

        Returns
        -------
        numpy.ndarray
            (year, trial, fleet): an effort as it was ordered. A limit on landings stands for its
            multiple of `usual_landings`, and anything else for 1.
        """
        effort = np.where(orders.currency == EFFORT, orders.amount, 1.0)
        for currency in (LANDED_WEIGHT, LANDED_NUMBERS):
            if (is_catch := orders.currency == currency).any():
                usual = self.usual_landings(currency)
                np.divide(orders.amount, usual, out=effort, where=is_catch & (usual > 0))
        return effort

    def recent_effort(self, years: int, through: int) -> Mapping[str, Floats]:
        """The mean effort that each fleet was ordered to use, over a run of years.

        A year of the history counts as 1. A limit on landings counts as its multiple of
        `usual_landings`.

        Parameters
        ----------
        years
            How many years to average.
        through
            The last calendar year among them, which must be before `year`.

        Returns
        -------
        dict
            (trial,) by fleet: a multiple of recent F, like `Advice.effort`.
        """
        first = through + 1 - years
        effort = self.effort_in(self._past_orders(first)[:years])
        effort[: max(self.assumptions.last_history_year + 1 - first, 0)] = 1.0
        return _ByName(
            zip(self.assumptions.fleets, sum(effort, np.zeros(1)).T / years, strict=True)
        )

    def size_limits(self, fleet: str, years: slice) -> Floats:
        """The size limits that a fleet has fished under. It needs "length_compositions" in `needs`.

        Parameters
        ----------
        fleet
            The fleet's name.
        years
            A slice of positions, not of calendar years. 0 is `assumptions.first_year`, and -1 is
            the year before `year`.

        Returns
        -------
        numpy.ndarray
            (2, trial, year): the least and the greatest legal length, in centimetres; NaN for none
            on record.
        """
        self._require("length_compositions")
        past = self._records.size_limits[..., : self.year - self.assumptions.first_year]
        return past[self.assumptions.fleets.index(fleet), :, :, years].copy()

    def continued_samples(self, kind: str) -> list[Sample]:
        """The compositions of one kind that go on being sampled in the projection.

        Parameters
        ----------
        kind
            "age_compositions" or "length_compositions".

        Returns
        -------
        list of tuple
            The gear and the part of its catch for each, such as `("REC", "landed")`.
        """
        history = self.assumptions.last_history_year + 1 - self.assumptions.first_year
        sources = getattr(self._records.data, kind).items()
        return [sample for sample, each in sources if each.sample_size[history:].any()]

    @cached_property
    def landings(self) -> Mapping[str, Floats]:
        """(trial, year) by fleet: observed landings, in tonnes."""
        return self._catches(self._records.landed_weight)

    @cached_property
    def landed_numbers(self) -> Mapping[str, Floats]:
        """(trial, year) by fleet: observed landings, in thousands of fish."""
        return self._catches(self._records.landed_numbers)

    def recent_landings(self, years: int) -> Floats:
        """The mean yearly landings of the fleets under the limit, added together.

        Parameters
        ----------
        years
            How many years to average. Each fleet's are the latest that it has reported.

        Returns
        -------
        numpy.ndarray
            (trial,): tonnes a year.
        """
        means = (self.landings[f][:, -years:].mean(axis=1) for f in self.assumptions.allocation)
        return sum(means, np.zeros(self.trials.size))

    @cached_property
    def indices(self) -> Mapping[str, Floats]:
        """(trial, year) by name: each index in its own unit, with NaN where it was not observed."""
        return _ByName({name: index.values for name, index in self._sources("indices").items()})

    @cached_property
    def discards(self) -> Mapping[str, Floats]:
        """(trial, year) by fleet: fish thrown back, dead or alive, in each fleet's own unit.

        It needs "discards" in `needs`.
        """
        return _ByName({name: each.values for name, each in self._sources("discards").items()})

    @cached_property
    def age_compositions(self) -> Mapping[tuple[str, str], Composition]:
        """Samples of ages, by gear and part of its catch, such as `("REC", "landed")`.

        Each has `values` (trial, year, bin), the shares by bin, and `sample_size` (year,), which is
        0 in a year with no sample. It needs "age_compositions" in `needs`.
        """
        return self._sources("age_compositions")

    @cached_property
    def length_compositions(self) -> Mapping[tuple[str, str], Composition]:
        """Samples of lengths, laid out as `age_compositions` are.

        It needs "length_compositions" in `needs`.
        """
        return self._sources("length_compositions")

    @cached_property
    def assessment_samples(self) -> AssessmentSamples:
        """Simulated compositions and mean sizes, as the stock's accepted assessment takes them.

        Its `compositions` have `counts` (trial, row, bin) and `sizes` (trial, row), and its
        `series` have `values` (trial, row). It is empty for a stock without an accepted assessment.
        It needs "assessment_samples" in `needs`.
        """
        self._require("assessment_samples")
        if (arrived_by := self._records.assessment_samples) is None:
            return AssessmentSamples.none(self.trials.size)
        return arrived_by(self.year - self._management_lag)

    @cached_property
    def data(self) -> Data:
        """Every source with its precision, as an assessment wants it.

        Its `landings`, `discards` and `indices` hold series by name, each with `values`
        (trial, year) and `log_sd` (year,). Catches are in each fleet's own unit. It also has
        `age_compositions` and `length_compositions`. Those and the discards go on into the
        projection only if they are in `needs`.
        """
        return self._records.data.map(self._cut)

    def normal(self, name: str, count: int | None = None) -> Floats:
        """This year's standard normal draws, which are the same under every procedure.

        Parameters
        ----------
        name
            A name of your choice for the stream. The same name gives the same draws within a year,
            so use another name for independent ones.
        count
            The number of draws for each trial. None gives one.

        Returns
        -------
        numpy.ndarray
            (trial,), or (trial, count) if `count` is given.
        """
        draws = self._streams.of("procedure", name).normal(str(self.year), count or 1)
        return draws[0] if count is None else draws.T
