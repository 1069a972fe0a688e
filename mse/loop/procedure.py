"""A management procedure: a rule, perhaps an assessment, their schedules and the safeguards."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mse.documents.words import listed
from mse.errors import InputError, require_known
from mse.inputs.settings import MAX_YEARS, Fraction, Label, Settings, YearCount
from mse.notes import Serious, about
from mse.streams import Streams
from .advice import DEAD_CURRENCIES, Advice, Orders, to_orders
from .assumptions import Assumptions
from .closures import ClosedDates, ClosureSettings, closures_as_array
from .controls import ControlSettings, as_array, excess_allowance_notes, fractional_bag_notes
from .exceptional import IndexRange, check_ranges
from .limits import Limits
from .observations import ONLY_EFFORT, Observations
from .plugin import Plugin
from .truth import OperatingModel
from .usage import KeyCheck

ListedYears = Annotated[list[YearCount], Field(min_length=1)]
# Earlier cubes have no record of these. They are recorded only where used, so those still resume.
_RECORDED_IF_USED = ("carry_over", "exceptional", "closed", "label")


def _steps(listed: list[int] | None, first: int, interval: int, years: int) -> list[int]:
    """Years in a study file count from 1, the first that is projected. Steps count from 0."""
    if listed:
        return sorted({year - 1 for year in listed if year <= years})
    return list(range(first, years, interval))


class ProcedureSettings(Limits):
    label: Label | None = None
    description: str = ""
    interval: YearCount = 1
    first_advice: YearCount | None = None
    advice_years: ListedYears | None = None
    management_lag: Annotated[int, Field(ge=0, le=MAX_YEARS)] = 0
    fallback: Literal["last_advice", "close"] = "last_advice"
    controls: dict[str, ControlSettings] = Field(default_factory=dict)
    closure: bool = True
    payback: Annotated[float, Field(ge=0, le=10)] = 0.0
    carry_over: Fraction = 0.0
    exceptional: dict[str, IndexRange] = Field(default_factory=dict)
    closed: dict[str, ClosureSettings] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_schedule(self) -> Self:
        if self.advice_years and {"interval", "first_advice"} & self.model_fields_set:
            raise ValueError("give advice_years, or interval and first_advice, but not both")
        return self

    @property
    def ledger_keys(self) -> list[str]:
        """Those in use that set a fleet's landings against its limit."""
        return [key for key in ("payback", "carry_over") if getattr(self, key)]

    def closed_by_date(self, known: Assumptions) -> list[str]:
        """The fleets to which it closes some dates."""
        dated = [own.fleets or known.directed_fleets for own in self.closed.values() if own.dates]
        return [fleet for fleet in known.fleets if any(fleet in own for own in dated)]

    def require_fit(self, orders: Orders, known: Assumptions) -> None:
        super().require_fit(orders, known)
        kinds = orders.kinds_of_limit()
        if self.ledger_keys and (not kinds or kinds & DEAD_CURRENCIES):
            cause = "limits dead catch" if kinds else "sets no catch limit"
            raise ValueError(
                f"{self.ledger_keys[0]} needs all limits on landings, which are what is observed, "
                f"but this advice {cause}; limit the landings, or leave the key out"
            )


class AssessmentSchedule(Settings):
    """With neither key, there is an assessment whenever there is advice."""

    interval: YearCount | None = None
    years: ListedYears | None = None

    @model_validator(mode="after")
    def _one_schedule(self) -> Self:
        if self.years and self.interval:
            raise ValueError("give years or interval, but not both")
        return self


def scheduled_steps(
    own: ProcedureSettings, schedule: AssessmentSchedule | None, years: int, set_years: int
) -> tuple[list[int], list[int]]:
    """When there is advice, and when an assessment. Advice waits for the first assessment."""
    first = own.first_advice - 1 if own.first_advice else set_years
    advice = _steps(own.advice_years, first, own.interval, years)
    if schedule is None:
        return advice, []
    if not (schedule.years or schedule.interval):
        return advice, advice
    assessed = _steps(schedule.years, min(advice, default=years), schedule.interval or 1, years)
    return [step for step in advice if step >= min(assessed, default=years)], assessed


@dataclass(frozen=True)
class Procedure:
    rule: Plugin
    settings: ProcedureSettings
    assessment: Plugin | None
    schedule: AssessmentSchedule
    needs: frozenset[str]
    stocks: Mapping[str, "Procedure"]  # Those that have a procedure of their own, by name

    def for_stock(self, known: Assumptions) -> "Procedure":
        return self.stocks.get(known.name, self)

    def steps(self, years: int, set_years: int) -> tuple[list[int], list[int]]:
        schedule = self.schedule if self.assessment else None
        return scheduled_steps(self.settings, schedule, years, set_years)

    @property
    def resolved(self) -> dict[str, Any]:
        resolved: dict[str, Any] = {"rule": self.rule.name, "parameters": self.rule.parameters}
        if self.assessment:
            model = {"model": self.assessment.name, "parameters": self.assessment.parameters}
            resolved["assessment"] = {**model, **self.schedule.model_dump(mode="json")}
        if self.stocks:
            resolved["stocks"] = {name: own.resolved for name, own in self.stocks.items()}
        unused = {key for key in _RECORDED_IF_USED if not getattr(self.settings, key)}
        return {
            **resolved,
            **self.settings.model_dump(mode="json", exclude=unused),
            "sees_truth": self.sees_truth,
        }

    @property
    def _parts(self) -> list["Procedure"]:
        return [self, *self.stocks.values()]

    @property
    def all_needs(self) -> set[str]:
        return {need for part in self._parts for need in part.needs}

    @property
    def sees_truth(self) -> bool:
        return "truth" in self.all_needs

    @property
    def files(self) -> Mapping[str, str]:
        plugins = [
            plugin for part in self._parts for plugin in (part.rule, part.assessment) if plugin
        ]
        return {name: text for plugin in plugins for name, text in plugin.files.items()}

    @property
    def assesses(self) -> bool:
        return any(part.assessment for part in self._parts)

    @property
    def may_state_ofl(self) -> bool:
        """Whether the cube needs room for its OFL and ABC. A user's own rule need not ask."""
        return any(p.assessment or p.rule.files or "ofl" in p.needs for p in self._parts)

    @property
    def checks_indices(self) -> bool:
        return any(part.settings.exceptional for part in self._parts)

    def doubts(self, known: Assumptions) -> Iterator[str]:
        """Notes on what it would do to this stock."""
        own = self.for_stock(known)
        settings, rule = own.settings, own.rule.new()
        for fleet, controls in settings.controls.items():
            place = f"controls.{fleet}"
            yield from fractional_bag_notes(place, controls)
            yield from excess_allowance_notes(place, controls, known.present_controls.get(fleet))
            chases = fleet in known.chasing_fleets and controls.season_days is None
            chases &= fleet not in settings.closed_by_date(known)
            if chases and getattr(rule, "sets_total_limit", False):
                yield (
                    f"{fleet} makes up for a bag or size limit by fishing harder, until it lands "
                    f"its catch limit; to bound that, give the scenario fleets.{fleet} = "
                    "{ effort = 1, limited = true }"
                )
            if "forecasts" in own.needs and controls.model_fields_set - {"season_days"}:
                yield (
                    f"the benchmarks are for {fleet}'s present bag and size limits, so under new "
                    "ones the stock need not settle at its target"
                    if own.sees_truth
                    else Serious(
                        f"its assessment is not told of {fleet}'s new bag or size limits, so its "
                        "catch limits will not give quite the F that they aim at"
                    )
                )
        rules: list[Any] = [*known.present_controls.values(), *settings.controls.values()]
        has_bags = any(each.bag_limit is not None for each in rules)
        if (
            has_bags
            and "forecasts" in own.needs
            and (settings.interval > 1 or settings.advice_years)
        ):
            yield (
                "its forecasts take a bag limit to bind as hard in later years as in the first, so "
                "F may drift from its aim until the next advice"
            )
        if settings.closed and "forecasts" in own.needs:
            yield (
                "its benchmarks and forecasts are for the fleets' usual seasons and areas, so "
                "under its closures F will not be quite what it aims at"
            )
        keeps_open = settings.min_catch and settings.min_catch.amount
        if settings.fallback == "close" and (keeps_open or settings.max_decrease not in (None, 1)):
            bound = "min_catch" if keeps_open else "max_decrease"
            yield f'{bound} holds for fallbacks too, so fallback = "close" is no full closure'
        if settings.carry_over and settings.max_catch:
            yield (
                "carry_over comes after max_catch, so the limit in force can be up to "
                f"{100 * settings.carry_over:g}% above it"
            )

    def check(self, model: OperatingModel, place: str) -> list[str]:
        """Let the plugins look at a scenario before any work starts, and give their doubts."""
        notes: list[str] = []
        for at, known in enumerate(model.assumptions):
            own = self.for_stock(known)
            own_place = f"{place}, for {known.name}" if len(model.assumptions) > 1 else place
            require_known(f"{own_place}: controls", "fleet", own.settings.controls, known.fleets)
            set_years = model.key_checks[at].set_years
            advised, _ = own.steps(MAX_YEARS, set_years)
            if "forecasts" in own.needs and min(advised, default=MAX_YEARS) < set_years:
                raise InputError(
                    f"{own_place}: its first advice would forecast its own catches for years in "
                    f"which they are already set; start it in year {set_years + 1}, and use "
                    "management_lag if it should rest on older data"
                )
            controls = {fleet: each.as_controls() for fleet, each in own.settings.controls.items()}
            with blamed_on(f"{own_place}: controls"):
                as_array(controls, known.fleets, known.refused_controls, 1)
            for name, closure in own.settings.closed.items():
                with blamed_on(f"{own_place}: closed.{name}"):
                    closures_as_array([closure.as_closure()], known, 1)
                    ClosedDates.of([closure.as_closure()], known, 1)
            doubts = list(_doubts_about_dates(own, known, model.key_checks[at]))
            if ranges := own.settings.exceptional:
                doubts += check_ranges(
                    ranges, _specimen(model, at, own.needs).indices, known, own_place
                )
            for plugin, part in (
                (own.rule, own_place),
                (own.assessment, f"{own_place}: assessment"),
            ):
                instance: Any = plugin and plugin.new()
                with blamed_on(part):
                    if hasattr(instance, "check"):
                        instance.check(known)
                    by_effort = getattr(instance, "sets_only_effort", False) and Advice(effort=1.0)
                    if advice := getattr(instance, "standing_advice", by_effort):
                        orders = to_orders(advice, known, known.shares[None])
                        own.settings.require_fit(orders, known)
                        own.settings.require_same_unit(orders, known)
                    if hasattr(instance, "check_data"):
                        found = instance.check_data(_specimen(model, at, own.needs))
                        doubts += found if isinstance(found, list) else []
            several = len(model.assumptions) > 1
            notes += [about(known.name, each) if several else each for each in doubts]
        return notes


def _doubts_about_dates(procedure: Procedure, known: Assumptions, stock: KeyCheck) -> Iterator[str]:
    closed = procedure.settings.closed_by_date(known)
    if even := [fleet for fleet in closed if not stock.fleets[fleet].states_landings]:
        yield (
            f"for {listed(even)}, its closed dates are taken to be as busy as the days around "
            f"them; to change that, give the scenario fleets.{even[0]}.landings_by_month"
            + ", and so on"
            * (len(even) > 1)
        )
    chasing = [fleet for fleet in closed if fleet in known.chasing_fleets]
    if chasing and ONLY_EFFORT not in procedure.needs:
        yield (
            f"closed dates hold {listed(chasing)} to recent effort on the other days, whereas "
            "without them any limit is taken; to treat both alike, give the scenario "
            f"fleets.{chasing[0]} = {{ effort = 1, limited = true }}"
            + ", and so on"
            * (len(chasing) > 1)
        )


@contextmanager
def blamed_on(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def _specimen(model: OperatingModel, at: int, needs: frozenset[str]) -> Observations:
    """One stock's data after a year at recent catches, to show which sources there will be."""
    streams, known = Streams(0, range(1)), model.assumptions[at]
    truth = model.start(streams, [needs] * len(model.assumptions))
    truth.advance(0, [stock.status_quo for stock in truth.stocks])
    stock = truth.stocks[at]
    year, records = known.last_history_year + 2, replace(stock.records, lags={})
    return Observations(year, known, records, 0, lambda _: stock.status_quo, streams)
