"""The `objectives` of a study file."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mse.documents.words import capitalised, counted, listed, period, quoted
from mse.errors import InputError, require_known
from mse.inputs.dates import YEAR_DAYS, day_of
from mse.inputs.settings import Settings, YearCount, YearRange, checked, read_toml
from mse.inputs.units import Catch, Length
from mse.labels import Labels
from mse.loop.procedure import Procedure
from mse.loop.truth import OperatingModel
from mse.notes import Serious
from mse.performance_metrics.wording import Wording, is_whole_stock, wording
from mse.stocks.schema import ALL_FLEETS

NO_LABELS = Labels()  # For the terminal, where names are what flags and keys take
NEXT_YEAR = " of the next year"  # After a date that a fishing year reaches only beyond December
_COUNT = re.compile(r"(\d+\.?\d*(?:e\+?\d{1,2})?) ?(thousand|million)? ?(?:(day|trip)s?)?")
_COUNTED = {"day": ["days"], "trip": ["trips"], None: ["days", "trips"]}
_EXAMPLES = {
    "fish": "500 thousand fish",
    "weight": "2.5 lb",
    "days": "200 days",
    "trips": "1.5 million trips",
}


class Objective(Settings):
    """A limit that a metric must stay within, or else a goal: the more, or the less, the better."""

    metric: str
    at_most: float | str | None = None
    at_least: float | str | None = None
    goal: Literal["highest", "lowest"] | None = None
    fleet: str = ALL_FLEETS
    stock: str | None = None
    years: YearRange | None = None
    last: YearCount | None = None
    scenarios: Annotated[list[str], Field(min_length=1)] | None = None
    across: Literal["each", "weighted"] = "each"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(each is not None for each in (self.at_most, self.at_least, self.goal)) != 1:
            raise ValueError("give one of at_most, at_least and goal")
        if self.years and self.last:
            raise ValueError("give years or last, but not both")
        if self.wording.kind == "share" and not self.goal and not 0 <= self.limit <= 1:
            raise ValueError(f'{self.metric} lies between 0 and 1: write a limit like 0.1 or "10%"')
        if self.fleet != ALL_FLEETS and is_whole_stock(self.metric):
            raise ValueError(f"{self.metric} is not kept by fleet, so leave out fleet")
        if not self.goal and not math.isfinite(self.limit):
            raise ValueError("the limit must be a finite number")
        return self

    @property
    def wording(self) -> Wording:
        return wording(self.metric)

    @property
    def limit(self) -> float:
        """In the metric's own unit; NaN for a goal."""
        given = self.at_least if self.at_most is None else self.at_most
        if given is None:
            return math.nan
        if self.wording.kind == "catch":
            if (catch := Catch.parse(given)).unit != "t":
                raise ValueError(f"{self.metric} is a weight, so its limit must be one too")
            return catch.amount
        if self.wording.kind in ("length", "date", *_EXAMPLES):
            return _anglers_limit(self.metric, given)
        percent = isinstance(given, str) and given.endswith("%") and self.wording.unit() == "%"
        try:
            return float(str(given)[:-1]) / 100 if percent else float(given)
        except ValueError:
            raise ValueError(f"{given!r} is not a limit for {self.metric}: give a number") from None

    @property
    def better(self) -> int:
        """1 if more is better, and -1 if less is."""
        return 1 if self.at_least is not None or self.goal == "highest" else -1

    @property
    def superlative(self) -> str:
        """Of a goal."""
        ways = ("earliest", "latest") if self.wording.kind == "date" else ("lowest", "highest")
        return ways[self.better > 0]

    @property
    def window(self) -> tuple[tuple[int, int] | None, int | None]:
        return (self.years[0], self.years[1]) if self.years else None, self.last

    def subject(self, labels: Labels = NO_LABELS) -> str:
        """What is measured, as in "yearly catch (Recreational) in 2030-2039"."""
        words = [self.wording.noun]
        words += [f"({labels.fleet(self.fleet, self.stock)})"] * (self.fleet != ALL_FLEETS)
        words += [f"for {self.stock}"] * bool(self.stock)
        words += [f"in {period(*self.years)}"] if self.years else []
        if self.last:
            words.append(f"in the last {counted(self.last, 'year').removeprefix('1 ')}")
        return " ".join(words)

    def in_words(self, units: str = "t", scenarios: int = 1, labels: Labels = NO_LABELS) -> str:
        """
        >>> Objective(metric="p_ever_overfished", at_most="10%").in_words(scenarios=2)
        'Chance of ever being overfished: at most 10%, in every scenario'
        """
        is_date = self.wording.kind == "date"
        if self.goal:
            ends = ("early", "late") if is_date else ("low", "high")
            demand = f"as {ends[self.better > 0]} as possible"
        else:
            sides = ("no later than", "no earlier than") if is_date else ("at most", "at least")
            demand = f"{sides[self.better > 0]} {self.wording.amount(self.limit, units, digits=4)}"
        averaged = self.goal or self.across == "weighted"
        if self.scenarios:
            over = "on average over" if averaged and len(self.scenarios) > 1 else "in"
            named = (quoted(labels.scenario(name), name) for name in self.scenarios)
            demand += f", {over} {listed(named)}"
        elif scenarios > 1:
            demand += ", on average over the scenarios" if averaged else ", in every scenario"
        return f"{capitalised(self.subject(labels))}: {demand}"


def _anglers_limit(metric: str, given: float | str) -> float:
    kind, text = wording(metric).kind, " ".join(str(given).split())
    if kind == "length":
        return Length.parse(given).cm
    if kind == "date":
        return day_of(text.removesuffix(NEXT_YEAR)) + YEAR_DAYS * text.endswith(NEXT_YEAR)
    if kind in ("fish", "weight") and isinstance(given, str):
        catch = Catch.parse(given)
        if (catch.unit == "t") == (kind == "weight"):
            return catch.amount * (1000 if kind == "weight" else 1)
    if (count := _COUNT.fullmatch(text.lower())) and kind in _COUNTED.get(count[3], ()):
        number = float(count[1]) * {"thousand": 1e3, "million": 1e6}.get(count[2], 1)
        if kind == "days" and number > YEAR_DAYS:
            raise ValueError(f"every year counts as {YEAR_DAYS} days, so the limit cannot be more")
        return number
    raise ValueError(f'{given!r} is not a limit for {metric}: write one like "{_EXAMPLES[kind]}"')


Objectives = Mapping[str, Objective]
ObjectivesLike = str | Path | Mapping[str, Any]


def read_objectives(given: ObjectivesLike, file: str = "") -> dict[str, Objective]:
    """From tables by name, or from any TOML file that has `[objectives.NAME]` tables."""
    if not isinstance(given, Mapping):
        file, tables = str(given), read_toml(Path(given)).get("objectives")
        if not tables or not isinstance(tables, dict):
            raise InputError(f"{file}: has no objectives; write each as a table [objectives.NAME]")
        given = tables
    found = {
        name: checked(Objective, table, file, ("objectives", name)) for name, table in given.items()
    }
    if found:
        from mse.performance_metrics.choosing import choose_metrics

        known = choose_metrics(None)
        for name, each in found.items():
            require_known(place_of(name, "metric", file), "metric", [each.metric], known)
    return found


def place_of(name: str, key: str, file: str = "") -> str:
    return ": ".join(filter(None, [file, f"objectives.{name}.{key}"]))


def require_labels(
    objectives: Objectives,
    scenarios: Iterable[str],
    stocks: Iterable[str],
    fleets: Iterable[str],
    file: str = "",
) -> None:
    known = {"scenario": [*scenarios], "stock": [*stocks], "fleet": [ALL_FLEETS, *fleets]}
    for name, each in objectives.items():
        wanted: dict[str, list] = {
            "scenario": each.scenarios or [],
            "stock": [each.stock],
            "fleet": [each.fleet],
        }
        for what, labels in wanted.items():
            key = "scenarios" if what == "scenario" else what
            require_known(place_of(name, key, file), what, filter(None, labels), known[what])


def require_long_enough(name: str, objective: Objective, years: int, file: str = "") -> None:
    if objective.metric == "time_to_rebuild" and objective.better < 0 and objective.limit >= years:
        raise InputError(
            f"{place_of(name, 'at_most', file)}: a stock that never rebuilds would meet this, "
            f"since only {counted(years, 'year')} can be seen; project further, or use p_rebuilt"
        )


def unchecked_notes(
    objectives: Objectives,
    models: Mapping[str, OperatingModel],
    procedures: Mapping[str, Procedure],
    is_whole: bool,
    file: str = "",
) -> Iterator[str]:
    """An objective on exceptional circumstances cannot judge a procedure that checks no index.

    If the study `is_whole`, with nothing left out, an objective that none can be judged on is
    refused.
    """
    for name, each in objectives.items():
        from mse.performance_metrics.exceptional import EXCEPTIONAL

        if each.metric not in EXCEPTIONAL:
            continue
        stocks = [
            known
            for scenario, model in models.items()
            for known in model.assumptions
            if scenario in (each.scenarios or models) and each.stock in (None, known.species)
        ]
        unchecked = {
            procedure: [k.species for k in stocks if not own.for_stock(k).settings.exceptional]
            for procedure, own in procedures.items()
        }
        if is_whole and all(len(own) == len(stocks) for own in unchecked.values()):
            raise InputError(
                f"{place_of(name, 'metric', file)}: {each.metric} needs a procedure that states a "
                "range for an index, such as exceptional.INDEX = { below = 0.5, relative = true }"
            )
        for procedure, species in unchecked.items():
            if species:
                yield Serious(
                    f"{procedure}: it makes no check for exceptional circumstances in "
                    f"{listed(dict.fromkeys(species))}, so objectives.{name} cannot judge it"
                )


def require_fit(
    objectives: Objectives,
    models: Mapping[str, OperatingModel],
    scenarios: Collection[str],
    years: int,
    file: str = "",
) -> None:
    """Refuse what a run could not be judged on. `models` are those `scenarios` that it runs."""
    for name, each in objectives.items():
        from mse.performance_metrics.economics import ECONOMICS

        span = each.years[1] + 1 - each.years[0] if each.years else min(each.last or years, years)
        require_long_enough(name, each, span, file)
        wanted = each.scenarios or scenarios
        require_known(place_of(name, "scenarios", file), "scenario", wanted, scenarios)
        for s in wanted if each.metric in ECONOMICS else ():
            if s in models and "net_revenue" not in models[s].variables:
                raise InputError(
                    f"{place_of(name, 'metric', file)}: {each.metric} needs dollars, but the "
                    f"scenario {s} has no economics; add them, or give the objective its scenarios"
                )
        stocks = [known for s in wanted if s in models for known in models[s].assumptions]
        if set(wanted) <= set(models):  # Or else the stock or fleet may be in one that is left out.
            fleets = [fleet for known in stocks for fleet in known.fleets]
            require_labels({name: each}, scenarios, [k.species for k in stocks], fleets, file)
        for first in {known.last_history_year + 1 for known in stocks} if each.years else ():
            if not all(first <= year < first + years for year in each.years or ()):
                raise InputError(
                    f"{place_of(name, 'years', file)}: must lie within the years that are "
                    f"projected, {first}-{first + years - 1}"
                )
