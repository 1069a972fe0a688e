"""The section of the page in which a reader filters the results and weighs the scenarios.

Each scenario's means and 95% ranges are worked out here. The page only averages them.
"""

import base64
import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from mse.arrays import Floats
from mse.documents.blocks import Paragraph, Section
from mse.documents.explorer import Choice, Explorer, Level, Measure
from mse.documents.words import capitalised, period
from mse.dynamics.reference_points import ROUNDING
from mse.objectives.evidence import Evidence, weight_of
from mse.objectives.intervals import interval
from mse.objectives.judging import FROM_BEST, grouped
from mse.performance_metrics.wording import Wording, wording
from mse.stocks.schema import ALL_FLEETS
from . import cells
from .findings import Findings

_WITHOUT_OBJECTIVES = {"mean_catch", "terminal_depletion", "p_ever_overfished"}
_LAST_DAY = 2 * 366  # A fishing year may run on into the next calendar year


def explorer(found: Findings) -> Section:
    results = _Results(found)
    measures = [*results.objectives(), *results.metrics()]
    looks = {verdict: cells.verdict_cell(verdict) for verdict in FROM_BEST}
    block = Explorer(
        [Choice(name, found.marks.named(name)) for name in found.ranked],
        [Choice(name, found.labels.scenario(name)) for name in found.scenarios],
        [weight_of(found.cube, name) for name in found.scenarios],
        _factors(found),
        measures,
        {
            "series": list(results.series),
            "formats": results.formats,
            "notRun": results.not_run,
            "rounding": ROUNDING,
            "verdicts": {name: [cell.text, cell.shade] for name, cell in looks.items()},
            "fromBest": FROM_BEST,
        },
        found.marks.key,
    )
    several = len(found.scenarios) > 1
    text = "Choose the options and the measures that you want to see." + several * (
        " You can also leave out scenarios, or give more weight to those that you think more "
        "likely. The results below follow your choices."
    )
    return Section("Explore the results", [Paragraph(text), block])


def _factors(found: Findings) -> dict[str, list[Level]]:
    """Grids that have a factor of the same name share its controls."""
    members: dict[str, dict[str, list[int]]] = {}
    for at, name in enumerate(found.scenarios):
        record = found.study["scenarios"].get(name, {})
        for axis, level in record.get("axes", {}).items():
            label = record.get("level_labels", {}).get(axis, level)
            factor = members.setdefault(capitalised(axis.replace("_", " ")), {})
            factor.setdefault(label, []).append(at)
    return {axis: [Level(*each) for each in levels.items()] for axis, levels in members.items()}


def _format(words: Wording, units: str) -> dict[str, Any]:
    """What the script needs to write a value as `Wording.amount` does."""
    found: dict[str, Any] = {
        "kind": words.kind,
        "factor": words.factor(units),
        "unit": words.unit(units),
    }
    if words.kind == "date":
        found |= {"unit": "days", "dates": [words.amount(day) for day in range(_LAST_DAY)]}
    return found


class _Results:
    def __init__(self, found: Findings) -> None:
        self.found, self.options = found, found.ranked
        self.position = {name: at for at, name in enumerate(found.scenarios)}
        self.series: dict[str, int] = {}  # Many are alike, and each is kept once
        self.formats: dict[str, dict[str, Any]] = {}
        self._interval = cache(interval)

    @cached_property
    def not_run(self) -> list[list[int]]:
        """For each option, the scenarios in which it has no trials."""
        begun = (self.found.cube["done"] == 1).any("trial").transpose("procedure", "scenario")
        begun = begun.sel(procedure=self.options, scenario=list(self.position))
        return [np.flatnonzero(~row).tolist() for row in begun.values]

    def _kept(self, values: Floats) -> int:
        text = base64.b64encode(values.astype("<f8").tobytes()).decode()
        return self.series.setdefault(text, len(self.series))

    def _numbers(self, words: Wording, scenarios: Sequence[str], means: Floats) -> dict[str, Any]:
        """`means` has a value, its error and its trials for each scenario and option."""
        self.formats[words.kind] = self.formats.get(words.kind) or _format(words, self.found.units)
        means = means.reshape(-1, 3)
        values, errors, trials = means.T
        known = ~np.isnan(values)
        found = {
            "kind": words.kind,
            "meaning": words.meaning,
            "scenarios": [self.position[name] for name in scenarios],
            "value": self._kept(values),
        }
        if words.kind == "share":
            ends, places = np.full((len(means), 2), np.nan), np.flatnonzero(known)
            for at, (value, error, count) in zip(places, means[known].tolist(), strict=True):
                ends[at] = self._interval(value, error, int(count), True)
            return found | {"low": self._kept(ends[:, 0]), "high": self._kept(ends[:, 1])}
        reach = np.full(len(means), np.nan)  # The same on both sides, so it is kept once
        for count in np.unique(trials[known]):
            own, per_error = trials == count, interval(0.0, 1.0, int(count), False)[1]
            reach[own] = per_error * errors[own] if count > 1 else per_error
        return found | {"reach": self._kept(reach)}

    def _completeness(self, cases: Sequence[Evidence]) -> dict[str, Any]:
        """What an objective needs before it can be met, over all its stocks."""
        named = cases[0].objective.scenarios
        wanted = named or self.found.cube["scenario"].values.tolist()
        return {
            "needs": [self.position[name] for name in named or () if name in self.position],
            "unfinished": any(name not in self.position for name in wanted),
            "gaps": self._missing(cases),
        }

    def _missing(self, cases: Sequence[Evidence]) -> list[list[int]]:
        return [
            [self.position[case.scenario] for case in cases if case.is_missing(name)]
            for name in self.options
        ]

    def objectives(self) -> Iterator[Measure]:
        found = self.found
        every = found.verdicts.cases if found.verdicts else []
        by_name = grouped(every, "name")
        for (name, stock), cases in grouped(every, "name", "stock").items():
            objective = cases[0].objective
            label = objective.in_words(found.units, found.cube.sizes["scenario"], found.labels)
            if len(found.stocks) > 1 and not objective.stock:
                label = f"{capitalised(stock)}. {label}"
            parts = [case.mean(option).parts for case in cases for option in self.options]
            means = np.array([own[0][1:] if own else [math.nan] * 3 for own in parts])
            results = {
                "key": ["objective", name, stock],
                "heading": label,
                "better": objective.better,
                "objective": {
                    "limit": None if objective.goal else objective.limit,
                    "inEach": objective.across == "each",
                    "missing": self._missing(cases),
                    **self._completeness(by_name[name,]),
                },
                **self._numbers(objective.wording, [case.scenario for case in cases], means),
            }
            yield Measure("Objectives", label, True, results)

    def metrics(self) -> Iterator[Measure]:
        found = self.found
        column = {name: at for at, name in enumerate(self.options)}
        aimed_at = {aim.metric for aim in found.objectives.values() if aim.fleet == ALL_FLEETS}
        at_first = {"mean_catch"} - aimed_at if found.verdicts else _WITHOUT_OBJECTIVES
        for stock, of_stock in found.table.groupby("stock", sort=False):
            spans = {name: span for (name, own), span in found.spans.items() if own == stock}
            row = {name: at for at, name in enumerate(spans)}
            first, last = min(s[0] for s in spans.values()), max(s[1] for s in spans.values())
            years = period(first, last)
            of_stock = of_stock.assign(
                row=of_stock["scenario"].map(row), column=of_stock["procedure"].map(column)
            )
            cases = of_stock.groupby(["fleet", "metric"], sort=False)
            for (fleet, metric), own in sorted(cases, key=lambda each: each[0][0] != ALL_FLEETS):
                words, is_whole = wording(metric), fleet == ALL_FLEETS
                means = np.full((len(row), len(column), 3), np.nan)
                means[own["row"], own["column"]] = own[["value", "mc_se", "trials"]]
                who = "the whole stock" if is_whole else found.labels.fleet(fleet, stock)
                several = len(found.stocks) > 1
                heading = words.heading + f" ({who})" * (not is_whole) + f" for {stock}" * several
                results = {
                    "key": ["metric", metric, stock, fleet],
                    "heading": f"{heading}, {years}",
                    "better": words.better,
                    **self._numbers(words, list(row), means),
                }
                group = capitalised(f"{stock}: {who}" if several else who)
                yield Measure(group, words.heading, is_whole and metric in at_first, results)
