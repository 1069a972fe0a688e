"""What the trials say about each objective, gathered by the same code as `mse.metrics`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import xarray as xr

from mse.analysis.blocks import Spread, moments_over_blocks, per_trial
from mse.analysis.metrics import windows
from mse.analysis.moments import Moments
from mse.arrays import Floats
from mse.dynamics.reference_points import ROUNDING
from mse.errors import InputError
from mse.performance_metrics.choosing import NOT_STORED, choose_metrics, lacking, was_not_stored
from mse.performance_metrics.definitions import Metric
from mse.performance_metrics.exceptional import EXCEPTIONAL
from mse.studies.objectives import Objective, Objectives, place_of, require_long_enough
from .intervals import interval, with_more_trials


@dataclass(frozen=True)
class Mean:
    """A weighted mean of means over trials.

    Scenarios share their random numbers, so their errors go together. Errors and the ends of
    intervals are therefore averaged, which is exact if they go wholly together, and else cautious.
    """

    parts: Sequence[tuple[float, float, float, int]]  # Weight, mean, standard error, trials
    share: bool = False

    @classmethod
    def of(cls, weighted: Iterable[tuple[float, "Mean"]]) -> "Mean":
        means = [(weight, mean) for weight, mean in weighted if weight and mean.parts]
        total = sum(weight for weight, _ in means)
        parts = [(w * own / total, *rest) for w, mean in means for own, *rest in mean.parts]
        return cls(parts, all(mean.share for _, mean in means))  # type: ignore[arg-type]

    def _average(self, values: Iterable[float]) -> float:
        if not self.parts:
            return np.nan
        return float(sum(part[0] * value for part, value in zip(self.parts, values, strict=True)))

    @property
    def value(self) -> float:
        return self._average(part[1] for part in self.parts)

    @property
    def error(self) -> float:
        return self._average(part[2] for part in self.parts)

    @property
    def trials(self) -> int:
        return max((part[3] for part in self.parts), default=0)

    def interval(self, times: float = 1.0) -> tuple[float, float]:
        """The 95% interval, or what it would be with so many `times` the trials."""
        ends = [
            interval(value, error, count, self.share)
            if times == 1
            else with_more_trials(value, error, count, max(round(count * times), 2), self.share)
            for _, value, error, count in self.parts
        ]
        return self._average(end[0] for end in ends), self._average(end[1] for end in ends)


@dataclass(frozen=True)
class Evidence:
    """One objective in one scenario and stock, for the procedures that have trials there."""

    name: str
    objective: Objective
    scenario: str
    stock: str
    weight: float
    trials: int
    procedures: list[str]
    own: Moments  # (procedure,)
    pairs: Moments  # (procedure, procedure): the first less the second, trial by trial

    @cached_property
    def _errors(self) -> tuple[Floats, Floats]:
        return self.own.standard_error, self.pairs.standard_error

    def is_missing(self, procedure: str) -> bool:
        """A procedure must not pass a limit that others are held to by making no check."""
        if procedure not in self.procedures:
            return True
        is_held = self.objective.metric in EXCEPTIONAL and not self.objective.goal
        return is_held and bool(self.own.count.any()) and not self.mean(procedure).parts

    def mean(self, procedure: str, less: str | None = None) -> Mean:
        names = [procedure] if less is None else [procedure, less]
        if not set(names) <= set(self.procedures):
            return Mean([])
        at = tuple(map(self.procedures.index, names))
        moments, errors = (self.own, self.pairs)[len(at) - 1], self._errors[len(at) - 1]
        value, count = float(moments.mean[at]), int(moments.count[at])
        if less is not None and abs(value) <= ROUNDING * abs(self.own.mean[at[0]]):
            value = 0.0
        share = less is None and self.objective.wording.kind == "share"
        return Mean([(1.0, value, float(errors[at]), count)] if count else [], share)


def weights_of(cases: Sequence[Evidence]) -> list[float]:
    """Their scenarios', or alike if none of them has any weight."""
    weights = [case.weight for case in cases]
    return weights if any(weights) else [1.0] * len(weights)


def averaged(
    cases: Iterable[Evidence],
    procedure: str,
    less: str | None = None,
    mean_in: Callable[[Evidence, str, str | None], Mean] = Evidence.mean,
) -> Mean:
    """Over scenarios by their weights.

    A procedure that lacks one of them has no mean, since it could not be set beside the others'.
    """
    cases = list(cases)
    if any(
        name not in case.procedures for case in cases for name in {procedure, less or procedure}
    ):
        return Mean([])
    means = (mean_in(case, procedure, less) for case in cases)
    return Mean.of(zip(weights_of(cases), means, strict=True))


def weight_of(cube: xr.Dataset, scenario: str) -> float:
    record = cube.attrs.get("study", {}).get("scenarios", {}).get(scenario, {})
    return 1.0 if record.get("weight") is None else float(record["weight"])


def gather(cube: xr.Dataset, objectives: Objectives, spread: Spread = map) -> list[Evidence]:
    """The cases in the order of the objectives. Those that share their years are read together."""
    by_window = defaultdict(dict)  # type: ignore[var-annotated]
    for name, each in objectives.items():
        by_window[each.window][name] = each
    cases = []
    for scenario in cube["scenario"].values.tolist():
        for (years, last), group in by_window.items():
            here = {n: o for n, o in group.items() if scenario in (o.scenarios or [scenario])}
            try:
                found = list(windows(cube.sel(scenario=scenario), years, last)) if here else []
            except InputError as error:
                problem = str(error).removeprefix("years: ")
                raise InputError(f"{place_of(next(iter(here)), 'years')}: {problem}") from None
            for stock, window, trials in found:
                about = (scenario, stock, weight_of(cube, scenario), trials.size)
                procedures = window["procedure"].values.tolist()
                own = {name: each for name, each in here.items() if each.stock in (None, stock)}
                moments = _moments(own, window, trials, spread)
                cases += [
                    Evidence(name, each, *about, procedures, moments[name, 1], moments[name, 2])
                    for name, each in own.items()
                ]
    return sorted(cases, key=lambda case: list(objectives).index(case.name))


def _moments(
    objectives: Objectives, window: xr.Dataset, trials: np.ndarray, spread: Spread
) -> dict[tuple[str, int], Moments]:
    """By objective, and by whether procedures are taken singly (1) or in pairs (2)."""
    chosen = choose_metrics([each.metric for each in objectives.values()])
    for name, each in objectives.items():
        require_long_enough(name, each, window.sizes["year"])
        needs = lacking(chosen[each.metric], window)
        if needs := needs or NOT_STORED * was_not_stored(chosen[each.metric], window):
            raise InputError(f"{place_of(name, 'metric')}: {each.metric} needs {needs}")
    measure = partial(_singly_and_in_pairs, objectives, chosen)
    return moments_over_blocks(window, trials, chosen, measure, spread) if chosen else {}


def _singly_and_in_pairs(
    objectives: Objectives, chosen: Mapping[str, Metric], block: xr.Dataset
) -> Iterator[tuple[tuple[str, int], Floats]]:
    found = [per_trial(block.sel(procedure=name), chosen) for name in block["procedure"].values]
    for name, objective in objectives.items():
        metric, fleet = objective.metric, objective.fleet
        if fleet not in found[0][metric]["fleet"].values:
            raise InputError(f"{place_of(name, 'fleet')}: {metric} is not kept by fleet")
        values = np.array([each[metric].sel(fleet=fleet).values for each in found])
        yield (name, 1), values
        yield (name, 2), values[:, None] - values[None]
