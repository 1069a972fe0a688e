"""What an option does, in plain sentences, from a cube's record of it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mse.documents.words import counted, listed, percent, quoted
from mse.figures.selection import stock_record
from mse.inputs.units import Catch, Length
from mse.loop.closures import closed_dates_in_words
from mse.loop.procedure import AssessmentSchedule, ProcedureSettings, scheduled_steps
from mse.performance_metrics.fleet_records import fleets_by_stock
from mse.studies.descriptions import from_record
from .findings import Findings

_ALL = 100
_MOST_VARIANTS = 3
_WHOLE_YEAR = 365
_CONTROLS = {
    "bag_limit": "bag limit",
    "min_size": "minimum size",
    "max_size": "maximum size",
    "season_days": "season",
    "over_slot": "number that an angler may keep above the maximum size",
}


def set_years(found: Findings, scenario: str, stock: str) -> int:
    """The first years of the projection, in which this stock's catches are set already."""
    given = stock_record(found.cube, scenario, stock).get("before_advice")
    return int(given["years"] or len(given["catches"])) if given else 0


def first_year(found: Findings, scenario: str, stock: str) -> int:
    """Of the projection, whatever years the briefing is about."""
    history = stock_record(found.cube, scenario, stock).get("about", {}).get("history")
    return history["years"][-1] + 1 if history else int(found.cube["year"][0])


def _dates(years: Sequence[int], goes_on: bool) -> str:
    gaps = set(np.diff(years).tolist())
    if len(gaps) == 1 and len(years) > 2:
        every = counted(gaps.pop(), "year").removeprefix("1 ")
        return f"every {every} from {years[0]}" + f" to {years[-1]}" * (not goes_on)
    return f"in {listed(map(str, years), _ALL)}"


@dataclass(frozen=True)
class OptionOnStock:
    """One option, as it acts on one stock of one scenario."""

    found: Findings
    name: str
    scenario: str
    stock: str
    part: str | None = None  # Its key under `stocks`, where the cube does not say whose that is

    @cached_property
    def _stock(self) -> Mapping[str, Any]:
        return stock_record(self.found.cube, self.scenario, self.stock)

    @cached_property
    def own(self) -> Mapping[str, Any]:
        whole = self.found.study["procedures"][self.name]
        name = self._stock.get("about", {}).get("name", self.stock)
        return dict(whole.get("stocks", {}).get(name if self.part is None else self.part, whole))

    @property
    def is_matched(self) -> bool:
        """Earlier cubes do not record what a study calls each of several stocks."""
        parts = self.found.study["procedures"][self.name].get("stocks", {})
        return "name" in self._stock.get("about", {}) or set(parts) <= set(self.found.stocks)

    def _fleets(self, names: Sequence[str]) -> str:
        return listed((self.found.labels.fleet(name, self.stock) for name in names), _ALL)

    def _said(self, kind: str, name: str, parameters: Mapping[str, Any]) -> str:
        found = self.found
        every = found.study["procedures"][self.name].get("in_words", [])
        entries = [each for each in every if each["stock"] == self.stock and kind in each]
        if not entries:
            return from_record(kind, name, parameters, found.labels, found.units, self.stock)
        # A later run of other scenarios replaces the sentences, and then the first must serve.
        entry = next((each for each in entries if self.scenario in each["scenarios"]), entries[0])
        return str(entry[kind][found.units.asked_for])

    def rule(self) -> Iterator[str]:
        yield self._said("rule", self.own["rule"], self.own["parameters"])

    def in_brief(self) -> Iterator[str]:
        yield from self.rule()
        yield from self.controls()
        yield from self.closures()

    def in_full(self) -> Iterator[str]:
        yield from self.in_brief()
        yield from self.bounds()
        yield from self.schedule()
        yield from self.accountability()

    def schedule(self) -> Iterator[str]:
        own, assessment = self.own, self.own.get("assessment")
        timing = {key: own[key] for key in ("interval", "first_advice", "advice_years")}
        schedule = assessment and AssessmentSchedule.model_construct(
            interval=assessment["interval"], years=assessment["years"]
        )
        already, start = set_years(self.found, self.scenario, self.stock), self._start
        steps = scheduled_steps(
            ProcedureSettings.model_construct(**timing),
            schedule,
            self.found.study["years"],
            already,
        )
        advised, assessed = ([start + step for step in each] for each in steps)
        if not advised:
            yield "The study ends before it is first applied."
        else:
            yield f"It is applied {_dates(advised, not own['advice_years'])}."
            if advised[0] > start + already:
                yield f"Until {advised[0]}, the catch limit is the recent landings."
        if lag := own["management_lag"]:
            yield f"Each decision is made {counted(lag, 'year')} before it takes effect."
        if assessment:
            yield self._said("assessment", assessment["model"], assessment["parameters"])
            if assessed and assessed != advised:
                yield f"That is done {_dates(assessed, not assessment['years'])}."

    @property
    def _start(self) -> int:
        return first_year(self.found, self.scenario, self.stock)

    def bounds(self) -> Iterator[str]:
        own, units = self.own, self.found.units
        sizes = (("min_catch", "below"), ("max_catch", "above"))
        if said := [f"{way} {units.catch(Catch.parse(own[k]))}" for k, way in sizes if own[k]]:
            yield f"The catch limit is never {' or '.join(said)}."
        changes = [
            f"{way} by at most {percent(own[key])}" if own[key] else f"never {way}"
            for key, way in (("max_increase", "rises"), ("max_decrease", "falls"))
            if own[key] is not None
        ]
        if changes:
            yield f"At each decision, the catch or effort that is allowed {listed(changes)}."

    def accountability(self) -> Iterator[str]:
        own = self.own
        if not own["closure"]:
            yield "A fleet is not closed when it reaches its limit, so it may go over."
        if share := own.get("payback"):
            yield f"A fleet that goes over its limit pays back {percent(share)} of the overage."
        if share := own.get("carry_over"):
            yield f"A fleet may carry over unused quota, up to {percent(share)} of its limit."
        if own["fallback"] == "close":
            yield "If the rule or its assessment fails, the fishery is closed."
        if ranges := own.get("exceptional"):
            names = listed((quoted(self.found.labels.index(n, self.stock)) for n in ranges), _ALL)
            yield f"It watches {names} for exceptional circumstances."

    def closures(self) -> Iterator[str]:
        for closed in self.own.get("closed", {}).values():
            if closed.get("dates"):
                fleets = [self.found.labels.fleet(name, self.stock) for name in closed["fleets"]]
                yield closed_dates_in_words(closed, fleets)
                continue
            whom = self._fleets(closed["fleets"]) or "all but bycatch"
            parts = [
                f"the {noun}{'s' * (len(closed[key]) > 1)} {listed(map(_part, closed[key]), _ALL)}"
                for key, noun in (("areas", "area"), ("seasons", "season"))
                if closed[key]
            ]
            share = {0: "none", 1: "all"}.get(closed["displaced"]) or percent(closed["displaced"])
            moved = f"{share} of that fishing moves to what is still open"
            yield f"It closes {' in '.join(parts)} to {whom}; {moved}."

    def controls(self) -> Iterator[str]:
        alike: dict[str, list[str]] = {}
        for fleet, given in self.own.get("controls", {}).items():
            today = self._stock.get("fleets", {}).get(fleet, {}).get("controls") or {}
            if today.get("season_days") is None and self._stock:
                today = {**today, "season_days": self._days_open_today(fleet)}
            changes = [
                self._control(key, value, today.get(key))
                for key, value in given.items()
                if value is not None
            ]
            if changes:
                alike.setdefault("; ".join(changes), []).append(fleet)
        for changes_said, fleets in alike.items():
            yield f"{self._fleets(fleets)}: {changes_said}."

    def _days_open_today(self, fleet: str) -> float:
        every = fleets_by_stock(self.found.study["scenarios"][self.scenario]).get(self.stock, {})
        return every[fleet].season_days if fleet in every else _WHOLE_YEAR

    def _control(self, key: str, value: Any, today: Any) -> str:
        """Where the scenario states no present rule, the stock may still have one."""
        if key not in _CONTROLS:
            return "a further rule is in the technical appendix"
        if key == "over_slot" and today is None:
            return f"an angler may keep {value or 'no'} fish above the maximum size"
        noun, is_size = _CONTROLS[key], key.endswith("_size")
        new, old = (Length.parse(x).cm if is_size and x else x for x in (value, today))

        def amount(number: float) -> str:
            if is_size:
                return self.found.units.size(number)
            return f"{number:g} {'day' + 's' * (number != 1) if key == 'season_days' else 'fish'}"

        if old is None:
            return f"the {noun} is set at {amount(new)}"
        if np.isclose(old, new):
            return f"the {noun} stays at {amount(new)}"
        ways = ("shortens", "lengthens") if key == "season_days" else ("falls", "rises")
        later = amount(new) if is_size else f"{new:g}"
        return f"the {noun} {ways[new > old]} from {amount(old)} to {later}"


def _part(name: str) -> str:
    return quoted(name.replace("_", " "))


def told(found: Findings, name: str, say: Callable[[OptionOnStock], Iterator[str]]) -> str:
    """For each stock as in its first scenario, and then whatever differs in the others."""
    scenario, stock = next(iter(found.spans))
    if not OptionOnStock(found, name, scenario, stock).is_matched:
        leads = {key: f"For {key}:" for key in found.study["procedures"][name]["stocks"]}
        leads |= {"": "For any other stock:"} if len(leads) < len(found.stocks) else {}
        parts = {k: " ".join(say(OptionOnStock(found, name, scenario, "", k))) for k in leads}
        return " ".join(f"{leads[key]} {own}" for key, own in parts.items() if own)
    said = []
    for stock in found.stocks:
        variants: dict[tuple[str, ...], list[str]] = {}
        for scenario in (own for own, each in found.spans if each == stock):
            sentences = tuple(say(OptionOnStock(found, name, scenario, stock)))
            variants.setdefault(sentences, []).append(scenario)
        first, *others = variants
        own = list(first)
        differing = [(v, new) for v in others if (new := [s for s in v if s not in first])]
        for variant, new in differing[:_MOST_VARIANTS]:
            where = listed(quoted(found.labels.scenario(each)) for each in variants[variant])
            own.append(f"(In {where}, instead: {' '.join(new)})")
        if differing[_MOST_VARIANTS:]:
            own.append("(It differs in other scenarios too.)")
        said.append(" ".join(own))
    if len(set(said)) == 1:
        return said[0]
    return " ".join(f"For {k}: {own}" for k, own in zip(found.stocks, said, strict=True) if own)
