"""The section "Catch limits by year": each option's OFL, ABC, ACL and landings, by sector."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.analysis.moments import Moments
from mse.analysis.yearly import SPREAD_TRIALS, Yearly, bycatch_fleets
from mse.arrays import Bools
from mse.documents.blocks import Block, Bullets, ByScenario, Cell, Paragraph, Section, Table
from mse.documents.words import listed, rounded
from mse.inputs.units import POUND
from mse.objectives.intervals import interval
from mse.performance_metrics.units import per_tonne
from .by_year import YearlyCase, in_detail, on_years_left_out, yearly_cases, years_shown
from .findings import Findings

_YEARS_ACROSS = 8
_MOST_SECTORS = 4  # With more, only the ACL and the landings are given for each.
_NAMES = {"ofl": "OFL", "abc": "ABC", "acl": "ACL", "true_ofl": "True OFL", "landings": "Landings"}
_SET = ("ofl", "abc", "acl")  # By the option itself
_NOTHING = "\N{EN DASH}"
_TERMS = [
    "The overfishing limit (OFL) is the catch above which there would be overfishing, as the "
    "option's own stock assessment estimates it.",
    "The acceptable biological catch (ABC) is the OFL, less whatever the option's rule holds back "
    "for scientific uncertainty or for rebuilding.",
    "The annual catch limit (ACL) is the limit that the fleets are given, after any cap on its "
    "size or its change, and any payback or carry-over.",
    "The true OFL is a yardstick that no manager could know: the landings above which there "
    "really is overfishing in that year of the simulation. It differs between options, since they "
    "leave different stocks and catch different fish.",
]


def catch_limits_by_year(found: Findings, drawn: Sequence[str]) -> Section:
    detailed = in_detail(found, drawn)

    def blocks(scenario: str) -> Iterator[Block]:
        if scenario not in detailed:
            yield Paragraph("This scenario's yearly limits are in the workbook.")
            return
        for case in yearly_cases(found, scenario):
            yield from _tables(case)

    caution = Paragraph(
        "They are averages over many simulated futures. Real limits would be set from the data of "
        "the day, and the rows marked “8 futures in 10” show how widely futures differ.",
        lead="These are not numbers to put in regulation.",
    )
    by_scenario = ByScenario({name: list(blocks(name)) for name in found.scenarios})
    return Section("Catch limits by year", [caution, Bullets(_TERMS), by_scenario])


def _tables(case: YearlyCase) -> Iterator[Block]:
    results = case.limits(case.found.ranked)
    # The years that are shown one by one are the first in which any option has a say.
    waiting = [own.get("p_before_advice") for own in results.values()]
    first = min(int((each.mean[:, 0] < 1).argmax()) if each else 0 for each in waiting)
    years = years_shown(case.years[first:], _YEARS_ACROSS)
    if any(not each or (each.count[:, 0] < case.trials.size).any() for each in waiting):
        yield Paragraph(
            "Some or all of these futures were run by an earlier version of the program, which "
            "kept only the ACL in pounds, and counted the catches assumed before the first advice "
            "as limits. It kept no OFL or ABC, even where an option sets them. Run the study "
            "afresh for the rest."
        )
    units = _units(case, results.values())
    for option, own in results.items():
        yield _OptionTable(case, option, own, years, units).table()


@dataclass(frozen=True)
class _Unit:
    heading: str
    factor: float  # On pounds, or on fish

    @classmethod
    def fitting(cls, name: str, factor: float, largest: float) -> "_Unit":
        """In thousands or millions, where a column would otherwise need five digits."""
        for size, words in ((1e9, "billion "), (1e6, "million "), (1e3, "1,000 ")):
            if largest * factor >= 10 * size:
                return cls(words + name, factor / size)
        return cls(name, factor)

    def text(self, amount: float) -> str:
        """At least three digits, as far as three decimals allow."""
        shown = amount * self.factor
        if shown < 0.0005:
            return "<0.001" if shown > 0 else "0"
        return f"{shown:,.{sum(shown < each for each in (0.9995, 9.995, 99.95))}f}"


def _units(case: YearlyCase, results: Iterable[Yearly]) -> list[_Unit]:
    """Pounds and fish, and then the study's unit if that is another."""
    largest = {"lb": 0.0, "fish": 0.0}
    for own in results:
        for name in _NAMES:
            for unit in largest:
                if moments := own.get(f"{name}_{unit}"):
                    largest[unit] = max(largest[unit], moments.mean.max())
        for name in ("acl_lb", "landings_lb"):
            largest["lb"] = np.fmax.reduce(own.spread.get(name, []), None, initial=largest["lb"])
    units = [_Unit.fitting(unit, 1.0, most) for unit, most in largest.items()]
    if (own_unit := case.found.units) != "lb":
        name = "tonnes" if own_unit == "t" else str(own_unit)
        units.append(_Unit.fitting(name, POUND * per_tonne(own_unit), largest["lb"]))
    return units


@dataclass(frozen=True)
class _OptionTable:
    case: YearlyCase
    option: str
    results: Yearly
    years: Sequence[int]
    units: Sequence[_Unit]

    @cached_property
    def _shown(self) -> list[int]:
        return [self.case.years.index(year) for year in self.years]

    def _has(self, name: str, group: int = 0) -> bool:
        moments = self.results.get(f"{name}_lb")
        return bool(moments and moments.count[:, group].any())

    def table(self) -> Table:
        found = self.case.found
        return Table(
            f"Limits and landings under “{found.marks.named(self.option)}”: {self.case.caption}",
            ["Average", "Unit", *map(str, self.years)],
            list(self._rows()),
            2,
            [2.0, 1.5, *[1.0] * len(self.years)],
            " ".join(self._notes())
            + on_years_left_out(self.years, self.case.years)
            + found.marks.key,
        )

    def _rows(self) -> Iterator[list[Cell]]:
        names = dict(_NAMES)
        if self._abc_is_acl():
            del names["abc"]
            names["acl"] = "ABC and ACL"
        for name, words in names.items():
            sectors = self._sectors_of(name)
            if self._has(name):
                yield self._row(f"{words}, total" if sectors else words, name, 0)
            for group, sector in sectors.items():
                yield self._row(f"{words}, {sector}", name, group)
            if name in ("acl", "landings") and self._has(name):
                yield from self._spread(words, name)

    def _abc_is_acl(self) -> bool:
        abc, acl = self.results.get("abc_lb"), self.results.get("acl_lb")
        if not (abc and acl) or (abc.count != acl.count).any():
            return False
        return np.allclose(abc.mean, acl.mean, rtol=1e-5, atol=0)

    def _sectors_of(self, name: str) -> dict[int, str]:
        """By their place among the groups. One that lands nothing has no row of landings."""
        sectors = dict(enumerate(self.case.sectors, start=1))
        landing = [at for at in sectors if self.results.moments["landings_lb"].mean[:, at].any()]
        if name not in _SET:
            is_brief = name == "true_ofl" and (len(landing) > _MOST_SECTORS or self._has("ofl"))
            own = [at for at in landing if self._has(name, at) and not is_brief]
            return {at: sectors[at] for at in own} if len(own) > 1 else {}
        own = [at for at in sectors if self._has(name, at)]
        if (name != "acl" and len(own) > _MOST_SECTORS) or (len(own) == 1 and own == landing):
            return {}
        return {at: sectors[at] for at in own}

    def _row(self, words: str, name: str, group: int) -> list[Cell]:
        """Pounds, with fish beneath. A total also has the study's own unit."""
        pounds, fish = self.results.moments[f"{name}_lb"], self.results.get(f"{name}_fish")
        in_fish, weights = self.units[1], [self.units[0], *(() if group else self.units[2:])]
        row = [
            Cell(words, bold=not group, option=self.option),
            Cell("\n".join(unit.heading for unit in weights), in_fish.heading if fish else ""),
        ]
        for at in ((year, group) for year in self._shown):
            if not pounds.count[at]:
                row.append(Cell(_NOTHING))
                continue
            text = "\n".join(unit.text(pounds.mean[at]) for unit in weights)
            text += "*" if name in _SET and self._is_of_some(pounds)[at] else ""
            number = in_fish.text(fish.mean[at]) if fish and fish.count[at] else ""
            row.append(Cell(text, number, float(pounds.mean[at])))
        return row

    def _is_of_some(self, moments: Moments) -> Bools:
        return (moments.count > 0) & (moments.count < self.results.trials)

    def _spread(self, words: str, name: str) -> Iterator[list[Cell]]:
        pounds, ends = self.units[0], self.results.spread.get(f"{name}_lb")
        if ends is not None and self.results.trials > 1:
            heading = Cell(f"{words} in 8 futures in 10", option=self.option)
            cells = [
                Cell(_NOTHING if np.isnan(pair[0]) else "\n".join(map(pounds.text, pair)))
                for pair in ends[:, self._shown].T
            ]
            yield [heading, Cell("from\nto", pounds.heading), *cells]

    def _notes(self) -> Iterator[str]:
        results = self.results
        if waiting := results.get("p_before_advice"):  # Without it, what is missing is unknown.
            unset = [_NAMES[name] for name in _SET if not self._has(name)]
            assumed = np.array(self.case.years)[waiting.mean[:, 0] == 1]
            if assumed.size:
                yield f"Catches up to {assumed[-1]} are assumed, as they come before its advice."
            if unset and not waiting.mean[-1, 0] and (waiting.count[:, 0] == results.trials).all():
                yield f"This option sets no {listed(unset).replace(' and ', ' or ')}."
        yield from self._basis()
        if any(
            self._is_of_some(own)[self._shown].any()
            for name in _SET
            if (own := results.get(f"{name}_lb"))
        ):
            yield "* The average of only those futures that have this limit in that year."
        for name in ("ofl", "abc"):
            if (above := results.get(f"p_acl_above_{name}")) and above.mean[:, 0].any():
                most = rounded(100 * above.mean[:, 0].max(), 2)
                yield (
                    f"In its worst year the ACL is above the {_NAMES[name]} in {most}% of "
                    "futures, which US national standards do not allow."
                )
                break
        yield from self._precision()

    def _basis(self) -> Iterator[str]:
        if not (on_dead := self.results.get("p_on_dead_catch")):
            return
        case, sectors, bycatch = self.case, self.case.sectors, bycatch_fleets(self.case.window)
        limited = [name for at, name in enumerate(sectors, 1) if on_dead.count[:, at].any()]
        dead = [name for at, name in enumerate(sectors, 1) if on_dead.mean[:, at].any()]
        if not dead:
            yield "Limits are on landings, and do not count discards."
        elif dead == limited:
            yield "Limits are on dead catch: landings and the discards that die."
        else:
            yield f"Limits count dead discards too for {listed(dead)}, and otherwise only landings."
        caps, outside, landed = [], [], self.results.moments["landings_lb"].mean
        for fleet, at in zip(case.fleets, case.fleet_groups, strict=True):
            label = case.found.labels.fleet(fleet, case.stock)
            if not on_dead.count[:, at].any():
                outside += [label] if landed[:, at].any() else []
            elif fleet in bycatch:
                caps.append(label)
        if caps:
            yield f"The cap on {listed(caps)} is not in the total."
        if outside:
            yield f"Landings and the true OFL include {listed(outside)}, which the limits do not."

    def _precision(self) -> Iterator[str]:
        widest = 0.0
        for own in filter(None, (self.results.get(f"{name}_lb") for name in _NAMES)):
            errors = own.standard_error
            for at in ((year, 0) for year in self._shown):
                if own.count[at] > 1 and own.mean[at] > 0:
                    high = interval(own.mean[at], errors[at], int(own.count[at]), share=False)[1]
                    widest = max(widest, high / own.mean[at] - 1)
        if self.results.trials > 1:
            percent = max(math.ceil(100 * widest), 1)
            yield f"The average totals are good to within {percent}% (95% range)."
        if self.results.trials > SPREAD_TRIALS:
            both = " and the true OFL" * self._has("true_ofl")
            yield f"The ranges{both} are from the first {SPREAD_TRIALS:,} futures."
