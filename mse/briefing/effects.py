"""How each option differs from the baseline: by sector, and in the first years and the later."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import xarray as xr

from mse.analysis.angler_fleets import angler_fleets
from mse.analysis.blocks import moments_over_blocks
from mse.analysis.metrics import windows
from mse.analysis.moments import Moments
from mse.arrays import Floats
from mse.documents.words import period
from mse.inputs.dates import YEAR_DAYS
from mse.objectives.evidence import Mean, averaged, weight_of
from mse.objectives.judging import grouped
from mse.performance_metrics.choosing import choose_metrics
from mse.performance_metrics.definitions import Metric, reads
from mse.performance_metrics.wording import Wording, wording
from mse.stocks.schema import ALL_FLEETS
from .findings import Findings

FIRST, LATER, OWN_YEARS = "first", "later", "own"
SLIGHT = 0.01  # Of the baseline's result, or one point of a percentage
_FIRST_YEARS = 5  # About as long as a council sets limits for
_TRIFLING_DISCARDS = 0.001  # Of the same sector's catch


@reads("depletion")
def _stock_size(cube: xr.Dataset) -> xr.DataArray:
    return cube["depletion"].mean("year", skipna=False)


# What is compared, with a noun that can follow a sector's name.
_BY_SECTOR = {
    "mean_catch": "catch",
    "mean_dead_discards": "dead discards",
    "mean_net_revenue": "net revenue",
}
_BY_ANGLERS_SECTOR = {
    "mean_fish_kept": "fish kept",
    "mean_trips": "trips",
    "mean_length_kept": "length of fish kept",
}
_BY_ANGLERS_FLEET = {"mean_days_open": "season"}
_OF_THE_STOCK = {
    "stock_size": "spawning stock",
    "p_overfished": "chance of being overfished",
    "p_overfishing": "chance of overfishing",
    "aav": "yearly swings in catch",
}
_STOCK_SIZE = Wording("spawning stock", "ratio", 1)


@dataclass(frozen=True)
class Measure:
    stock: str
    whose: str  # A sector or a fleet, by its label; empty for the stock and all its fleets
    metric: str
    words: Wording
    fleets: tuple[str, ...] = (ALL_FLEETS,)

    @property
    def in_points(self) -> bool:
        """Whether a change is told in points of a percentage, and not as a share of what it was."""
        return self.words.unit() == "%" and self.metric != "stock_size"


@dataclass(frozen=True)
class Effect:
    """One option's result on one measure in one period, averaged over the scenarios."""

    own: Mean
    baseline: Mean
    difference: Mean  # Trial by trial
    size: float  # The difference in points, or over the baseline's result; infinite if that is 0
    is_material: bool
    is_gain: bool


@dataclass(frozen=True)
class Effects:
    found: Findings

    @cached_property
    def _spans(self) -> dict[tuple[str, str], dict[str, tuple[int, int]]]:
        """The years before any advice are left out, since no option can differ in them."""
        spans = {}
        for case, (first, last) in self.found.spans.items():
            first = min(max(first, self.found.first_advice(*case) or first), last)
            split = first + min(_FIRST_YEARS, (last - first + 2) // 2)
            later = {LATER: (split, last)} if split <= last else {}
            spans[case] = {FIRST: (first, split - 1), **later}
        return spans

    @cached_property
    def periods(self) -> dict[str, dict[str, str]]:
        """By stock, each period's years. Scenarios may have different ones."""
        years: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
        for (_, stock), spans in self._spans.items():
            for name, span in spans.items():
                years[stock][name][period(*span)] = None
        return {k: {name: " or ".join(own) for name, own in v.items()} for k, v in years.items()}

    @cached_property
    def table(self) -> dict[Measure, dict[str, dict[str, Effect]]]:
        """By measure, period and option. A measure that is always nothing is left out."""
        table: dict[Measure, dict[str, dict[str, Effect]]] = defaultdict(dict)
        ever = {
            measure
            for (measure, _), means in self._means.items()
            if any(own.parts and own.value for own, _ in means.values())
        }
        for (measure, when), means in self._means.items():
            if measure in ever:
                baseline, least = means[self.found.baseline][0], self._least(measure, when)
                table[measure][when] = {
                    name: _effect(measure, own, baseline, difference, least)
                    for name, (own, difference) in means.items()
                }
        stocks = self.found.stocks
        return dict(sorted(table.items(), key=lambda each: stocks.index(each[0].stock)))

    def _least(self, measure: Measure, when: str) -> float:
        """Discards that are next to nothing can double, and still be next to nothing."""
        if measure.words.kind == "days":
            return 0.5
        if measure.metric != "mean_dead_discards":
            return 0.0
        words = replace(wording("mean_catch"), noun=_BY_SECTOR["mean_catch"])
        catch = self._means[replace(measure, metric="mean_catch", words=words), when]
        return _TRIFLING_DISCARDS * catch[self.found.baseline][0].value

    def noun(self, measure: Measure) -> str:
        """A sector that only some of a stock's scenarios have is averaged over just those."""
        own, every = (
            max((len(self._cases.get((each, when), ())) for when in (FIRST, LATER)), default=0)
            for each in (measure, Measure(measure.stock, "", "stock_size", _STOCK_SIZE))
        )
        return measure.words.noun + f" (in {own} of {every} scenarios)" * (0 < own < every)

    @cached_property
    def _cases(self) -> dict[tuple[Measure, str], list[tuple[float, dict[str, tuple[Mean, Mean]]]]]:
        """Each scenario's weight and means. One of no weight is left out, unless all have none."""
        weights = {name: weight_of(self.found.cube, name) for name in self.found.scenarios}
        cases = defaultdict(list)
        for scenario, weight in weights.items():
            if weight or not any(weights.values()):
                for key, means in self._in_scenario(scenario):
                    cases[key].append((weight or 1.0, means))
        return dict(cases)

    @cached_property
    def _means(self) -> dict[tuple[Measure, str], dict[str, tuple[Mean, Mean]]]:
        """Each option's own mean, and its difference from the baseline."""
        found, cases = self.found, self._cases
        means_of = {
            key: {name: _over_scenarios(own, name) for name in found.procedures}
            for key, own in cases.items()
        }
        return means_of | dict(self._of_objectives({measure for measure, _ in means_of}))

    def _in_scenario(
        self, scenario: str
    ) -> Iterator[tuple[tuple[Measure, str], dict[str, tuple[Mean, Mean]]]]:
        found = self.found
        for stock, whole, trials in windows(found.cube.sel(scenario=scenario), None, None):
            names = whole["procedure"].values.tolist()
            chosen, measures = _measures(found, scenario, stock)
            for when, span in self._spans[scenario, stock].items():
                baseline = names.index(found.baseline) if found.baseline in names else None
                measure = partial(_by_trial, chosen, measures, baseline)
                moments = moments_over_blocks(whole.sel(year=slice(*span)), trials, chosen, measure)
                for each, both in moments.items():
                    if both.count.any():
                        yield (each, when), dict(zip(names, _as_means(each, both), strict=True))

    def _of_objectives(
        self, measured: set[Measure]
    ) -> Iterator[tuple[tuple[Measure, str], dict[str, tuple[Mean, Mean]]]]:
        """Whatever else the objectives measure, over their own years and scenarios."""
        found = self.found
        told = {(each.stock, each.metric, each.fleets) for each in measured}
        every = found.verdicts.cases if found.verdicts else []
        for (_, stock), cases in grouped(every, "name", "stock").items():
            aim = cases[0].objective
            spans = self._spans[cases[0].scenario, stock].values()
            usual = [min(first for first, _ in spans), max(last for _, last in spans)]
            is_narrowed = aim.scenarios or aim.last or aim.years not in (None, usual)
            if (stock, aim.metric, (aim.fleet,)) in told and not is_narrowed:
                continue
            noun = aim.model_copy(update={"stock": None}).subject(found.labels)
            noun += " in its scenarios" * bool(aim.scenarios)
            words = replace(aim.wording, noun=noun, better=aim.better)  # type: ignore[arg-type]
            means = {
                name: (averaged(cases, name), averaged(cases, name, found.baseline))
                for name in found.procedures
            }
            yield (Measure(stock, "", aim.metric, words, (aim.fleet,)), OWN_YEARS), means


def _measures(
    found: Findings, scenario: str, stock: str
) -> tuple[dict[str, Metric], list[Measure]]:
    """The metrics that the cube allows, and what is taken from each."""
    sectors = found.labels.sectors(found.fleets_in(scenario, stock), stock)
    anglers = angler_fleets(found.cube, scenario, stock)

    def is_given(metric: str, *fleets: str) -> bool:
        means = (
            found.mean(scenario, p, stock, metric, f) for p in found.procedures for f in fleets
        )
        return any(mean.parts for mean in means)

    def measure(whose: str, metric: str, noun: str, *fleets: str) -> Measure:
        words = _STOCK_SIZE if metric == "stock_size" else replace(wording(metric), noun=noun)
        return Measure(stock, whose, metric, words, fleets or (ALL_FLEETS,))

    landing_of = {
        sector: [name for name in fleets if found.lands(scenario, stock, name)]
        for sector, fleets in sectors.items()
    }
    measures = []
    for sector, fleets in sectors.items():
        of_anglers = [name for name in fleets if name in anglers]
        # A sum over only some of a sector's fleets must not pass for the whole.
        counted = {
            metric: noun
            for metric, noun in _BY_ANGLERS_SECTOR.items()
            if of_anglers and all(is_given(metric, name) for name in landing_of[sector])
        }
        measures += [
            measure(sector, metric, noun, *fleets)
            for metric, noun in (_BY_SECTOR | counted).items()
            if is_given(metric, *fleets)
        ]
        measures += [
            measure(found.labels.fleet(name, stock), metric, noun, name)
            for name in of_anglers
            for metric, noun in (_BY_ANGLERS_SECTOR | _BY_ANGLERS_FLEET).items()
            if metric not in counted and is_given(metric, name)
        ]
    measures += [measure("", "mean_catch", "total catch")] * (
        sum(map(bool, landing_of.values())) > 1
    )
    measures += [measure("", metric, noun) for metric, noun in _OF_THE_STOCK.items()]
    chosen = choose_metrics(
        sorted({"mean_fish_kept", *(each.metric for each in measures)} - {"stock_size"})
    )
    return chosen | {"stock_size": _stock_size}, measures


def _by_trial(
    chosen: Mapping[str, Metric],
    measures: Sequence[Measure],
    baseline: int | None,
    block: xr.Dataset,
) -> Iterator[tuple[Measure, Floats]]:
    """(2, option, trial): each measure, and its difference from the baseline's."""
    block = block.compute().astype(float)
    values = {name: metric(block) for name, metric in chosen.items()}

    def summed(own: xr.DataArray, names: Sequence[str]) -> Floats:
        fleets = own["fleet"].values.tolist()
        parts = own.transpose("fleet", "procedure", "trial").values[[*map(fleets.index, names)]]
        return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

    for measure in measures:
        own = values[measure.metric]
        if measure.metric == "mean_length_kept":  # Of all the fish that the fleets keep
            kept = values["mean_fish_kept"]
            count = summed(kept, measure.fleets)
            total = summed(own * kept, measure.fleets) / np.where(count > 0, count, np.nan)
        elif "fleet" in own.dims:
            total = summed(own, measure.fleets)
        else:
            total = own.transpose("procedure", "trial").values
        yield measure, np.array([total, total - (np.nan if baseline is None else total[baseline])])


def _as_means(measure: Measure, both: Moments) -> Iterator[tuple[Mean, Mean]]:
    values = np.stack([both.mean, both.standard_error, both.count], axis=-1).tolist()
    for pair in zip(*values, strict=True):
        own, difference = ([(1.0, mean, error, int(n))] * bool(n) for mean, error, n in pair)
        yield Mean(own, measure.words.kind == "share"), Mean(difference)


def _over_scenarios(
    cases: Sequence[tuple[float, Mapping[str, tuple[Mean, Mean]]]], name: str
) -> tuple[Mean, Mean]:
    """An option that lacks a scenario has no mean, since it could not be set beside the others'."""
    weights = [weight for weight, _ in cases]
    pairs = [means.get(name, (Mean([]), Mean([]))) for _, means in cases]
    own, difference = (
        Mean.of(zip(weights, means, strict=True)) if all(m.parts for m in means) else Mean([])
        for means in zip(*pairs, strict=True)
    )
    return own, difference


def _effect(measure: Measure, own: Mean, baseline: Mean, difference: Mean, least: float) -> Effect:
    change, (low, high) = difference.value, difference.interval()
    scale = 1.0 if measure.in_points else abs(baseline.value)
    scale = YEAR_DAYS if measure.words.kind == "date" else scale
    size = change / scale if scale else np.sign(change) * np.inf if change else 0.0
    is_material = (low > 0 or high < 0) and abs(size) >= SLIGHT and abs(change) >= least
    is_gain = bool(measure.words.better * change > 0)
    return Effect(own, baseline, difference, float(size), bool(is_material), is_gain)
