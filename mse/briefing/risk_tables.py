"""The section "Risks by year": overfishing, being overfished, and the Kobe II strategy matrix."""

import bisect
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from mse.analysis.yearly import Yearly
from mse.documents.blocks import Block, ByScenario, Cell, Paragraph, Section, Table
from mse.documents.words import counted
from mse.objectives.intervals import interval
from .by_year import YearlyCase, in_detail, on_years_left_out, yearly_cases, years_shown
from .findings import Findings

_YEARS_ACROSS = 10
_MOST_CASES = 12  # With more scenarios and stocks, only those in detail get any table.


@dataclass(frozen=True)
class _Bands:
    """Shades that begin at these percentages."""

    starts: Sequence[int]
    shades: Sequence[str]

    def cell(self, chance: float) -> Cell:
        percent = round(100 * chance, 9)
        band = bisect.bisect_right(self.starts, percent)
        text = f"{percent:.0f}%"
        if bisect.bisect_right(self.starts, round(percent)) != band:  # It must not round up to one.
            text = f"{math.floor(10 * percent) / 10}%"
        text = "<1%" if 0 < percent < 1 else ">99%" if 99 < percent < 100 else text
        return Cell(text, value=chance, shade=("", *self.shades)[band])


_RISK = _Bands((10, 25, 50), ("#fdeee3", "#fad3b9", "#f3ab80"))
# The bands that ICCAT asks for
_KOBE = _Bands((50, 60, 70, 80, 90), ("#edf7f2", "#d9eee4", "#bfe3d3", "#a2d6c0", "#82c7aa"))
_RISKS = {
    "p_overfishing": "Chance of overfishing in each year",
    "p_overfished": "Chance that the stock is overfished in each year",
}
_MATRIX = {
    "p_f_at_most_mfmt": "Kobe II matrix (a), chance that fishing is within its limit (F ≤ MFMT)",
    "p_ssb_at_least_target": "Kobe II matrix (b), chance that the spawning stock is at or above "
    "its target",
    "p_kobe_green": "Kobe II matrix (c), chance of both together",
}


def risks_by_year(found: Findings, drawn: Sequence[str]) -> Section:
    detailed = in_detail(found, drawn)

    def blocks(scenario: str) -> Iterator[Block]:
        if scenario in detailed or len(found.spans) <= _MOST_CASES:
            for case in yearly_cases(found, scenario):
                yield from _tables(case, scenario in detailed)
        if scenario not in detailed:
            what = "Kobe II matrix is" if len(found.spans) <= _MOST_CASES else "yearly risks are"
            yield Paragraph(f"This scenario's {what} in the workbook.")

    text = (
        "Each figure is the share of simulated futures in which something is true in that one "
        "year. Overfishing is fishing harder than the limit (the MFMT). A stock is overfished when "
        "its spawning stock is below the minimum (the MSST). The Kobe II strategy matrix, which "
        "the tuna commissions use, turns the question round and asks how likely all is to be well. "
        "It holds the stock to its target, and not just to the minimum."
    )
    text += " Each scenario is judged by its own limits and target." * (len(found.scenarios) > 1)
    by_scenario = ByScenario({name: list(blocks(name)) for name in found.scenarios})
    return Section("Risks by year", [Paragraph(text), by_scenario])


def _tables(case: YearlyCase, with_matrix: bool) -> Iterator[Table]:
    # The years that are shown one by one are the first in which any option has a say.
    first = case.found.first_advice(case.scenario, case.stock) or 0
    advised = [year for year in case.years if year >= first] or case.years
    years = years_shown(advised if len(case.years) > _YEARS_ACROSS else case.years, _YEARS_ACROSS)
    risks = case.risks(case.found.ranked)
    shading = "Lower is better. Shading darkens at 10%, 25% and 50%."
    for name, caption in _RISKS.items():
        yield _table(case, risks, years, name, caption, _RISK, shading)
    shading = "Higher is better. Shading starts at 50%, and darkens at 60%, 70%, 80% and 90%."
    for name, caption in _MATRIX.items() if with_matrix else ():
        yield _table(case, risks, years, name, caption, _KOBE, shading)


def _table(
    case: YearlyCase,
    risks: Mapping[str, Yearly],
    years: Sequence[int],
    quantity: str,
    caption: str,
    bands: _Bands,
    shading: str,
) -> Table:
    marks, trials, rows, widest = case.found.marks, case.trials.size, [], 0.0
    shown = [case.years.index(year) for year in years]
    for option, own in risks.items():
        chances, errors = own.moments[quantity].mean, own.moments[quantity].standard_error
        rows.append([marks.cell(option), *(bands.cell(float(chances[at])) for at in shown)])
        for at in shown:
            low, high = interval(chances[at], errors[at], trials, share=True)
            widest = max(widest, high - chances[at], chances[at] - low)
    points = math.ceil(1000 * widest) / 10 if widest < 0.01 else math.ceil(100 * widest)
    error = (
        f"With {counted(trials, 'simulated future')}, each figure is good to within {points:g} "
        f"percentage point{'s' * (points != 1)} (95% range)."
    )
    return Table(
        f"{caption}: {case.caption}",
        ["Option", *map(str, years)],
        rows,
        1,
        [3.2, *[1.0] * len(years)],
        f"{shading} {error}{on_years_left_out(years, case.years)}{marks.key}",
    )
