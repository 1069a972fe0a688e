"""Which procedures meet the objectives, which are beaten outright, and which does best."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from mse.analysis.blocks import Spread
from mse.analysis.metrics import shared_trials
from mse.dynamics.reference_points import ROUNDING
from mse.labels import Labels
from mse.studies.angler_objectives import for_fleets
from mse.studies.objectives import (
    Objective,
    Objectives,
    ObjectivesLike,
    read_objectives,
    require_labels,
)
from .evidence import Evidence, Mean, averaged, gather
from .intervals import round_counts

MEETS, TOO_CLOSE, NOT_RUN, FAILS = "meets", "too close", "not run", "fails"
NO_VALUE = "does not apply"  # As with the time to rebuild, where the stock is never overfished
FROM_BEST = (MEETS, NO_VALUE, TOO_CLOSE, NOT_RUN, FAILS)
_FALLBACKS = "\0fallbacks"  # Gathered with the objectives, under a name that none can have
_IF_NEVER_OVERFISHED = {"time_to_rebuild": 0.0, "p_rebuilt": 1.0}  # They then have no value
_ESTIMATE = ["value", "low", "high", "mc_se", "trials", "limit", "verdict", "trials_needed"]


def within(objective: Objective, value: float) -> bool:
    return objective.better * (value - objective.limit) >= -ROUNDING * abs(objective.limit)


def _call(objective: Objective, ends: tuple[float, float]) -> str:
    if any(map(math.isnan, ends)):
        return TOO_CLOSE
    return (FAILS, TOO_CLOSE, MEETS)[sum(within(objective, end) for end in ends)]


def _estimate(objective: Objective, mean: Mean, trials: int, ran: bool) -> tuple:
    verdict, needed = "" if objective.goal else _call(objective, mean.interval()), math.nan
    if not objective.goal and not (ran and mean.parts):
        verdict = NO_VALUE if ran else NOT_RUN
    if verdict == TOO_CLOSE:
        counts = round_counts(trials)
        at = bisect_left(
            counts, True, key=lambda n: _call(objective, mean.interval(n / trials)) != TOO_CLOSE
        )
        needed = counts[at] if at < len(counts) else math.inf
    return mean.value, *mean.interval(), mean.error, mean.trials, objective.limit, verdict, needed


def worst_of(verdicts: Iterable[str]) -> str:
    """An objective that does not apply stands in nobody's way."""
    return max((v for v in verdicts if v not in ("", NO_VALUE)), key=FROM_BEST.index, default=MEETS)


def grouped(cases: Iterable[Evidence], *keys: str) -> dict[tuple, list[Evidence]]:
    groups = defaultdict(list)
    for case in cases:
        groups[tuple(getattr(case, key) for key in keys)].append(case)
    return groups


def _is_clear_gain(objective: Objective, difference: Mean) -> bool:
    return all(objective.better * end > 0 for end in difference.interval())


def clearly_better(cases: Sequence[Evidence], procedure: str, other: str) -> bool:
    return _is_clear_gain(cases[0].objective, averaged(cases, procedure, other))


def _dominates(cases: Sequence[Evidence], procedure: str, other: str) -> bool:
    if any(name not in case.procedures for case in cases for name in (procedure, other)):
        return False
    if any(bool(case.mean(procedure).parts) != bool(case.mean(other).parts) for case in cases):
        return False  # No value is not the same as an equal one.
    return not any(
        case.objective.better * case.mean(procedure, other).value < 0 for case in cases
    ) and any(clearly_better([case], procedure, other) for case in cases)


def _standing(case: Evidence, procedure: str, less: str | None) -> Mean:
    """As `Case.mean`, but to have nothing to rebuild counts as the best that there is."""
    best, mean = _IF_NEVER_OVERFISHED.get(case.objective.metric), case.mean(procedure, less)
    if best is None or mean.parts:
        return mean
    own, other = (case.mean(name) for name in (procedure, less or procedure))
    values = [each.value if each.parts else best for each in (own, other)]
    error = math.hypot(*(each.error for each in (own, other) if each.parts))
    return Mean([(1.0, values[0] - values[1] * bool(less), error, case.trials)])


def _score(cases: Sequence[Evidence], procedure: str) -> float:
    """On one goal; lower is better."""
    score = -cases[0].objective.better * averaged(cases, procedure, None, _standing).value
    return math.inf if math.isnan(score) else float(f"{score:.6g}")


def _level_with(cases: Sequence[Evidence], leader: str, procedure: str) -> bool:
    lead = averaged(cases, leader, procedure, _standing)
    if not lead.parts:  # No trial has a value under both.
        return _score(cases, leader) == _score(cases, procedure)
    return not _is_clear_gain(cases[0].objective, lead)


@dataclass(frozen=True)
class Judgement:
    objectives: Objectives
    cases: Sequence[Evidence]
    scenario_names: Sequence[str]
    names: Sequence[str]
    fallback_rates: Mapping[str, float]  # Each procedure's highest, in any scenario
    see_truth: Sequence[str]
    with_trials: Sequence[str]  # The scenarios that have some to judge
    labels: Labels

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """One row for each objective, scenario, stock and procedure."""
        beaten = {
            (scenario, name): ", ".join(self.dominating(cases, name))
            for (scenario,), cases in grouped(self.cases, "scenario").items()
            for name in self.names
        }
        rows = [
            (
                *(case.name, case.scenario, case.stock, name),
                *_estimate(case.objective, case.mean(name), case.trials, not case.is_missing(name)),
                beaten[case.scenario, name],
            )
            for case in self.cases
            for name in self.names
        ]
        labels = ["objective", "scenario", "stock", "procedure"]
        return pd.DataFrame(rows, columns=[*labels, *_ESTIMATE, "dominated_by"])

    @cached_property
    def across(self) -> pd.DataFrame:
        """For each objective, stock and procedure: the weighted mean, and the worst scenario."""
        each_scenario = self.scenarios.groupby(["objective", "stock", "procedure"])
        rows = []
        for (name, stock), cases in grouped(self.cases, "name", "stock").items():
            objective = self.objectives[name]
            for procedure in self.names:
                own = each_scenario.get_group((name, stock, procedure))
                ran = self._is_complete(name, procedure)
                *estimate, verdict, needed = _estimate(
                    objective, averaged(cases, procedure), max(c.trials for c in cases), ran
                )
                if objective.across == "each" and verdict not in ("", NO_VALUE):
                    verdict = worst_of([*own["verdict"], MEETS if ran else NOT_RUN])
                    needed = own["trials_needed"].max() if verdict == TOO_CLOSE else math.nan
                known = (objective.better * own["value"]).dropna()
                worst = own.loc[known.idxmin(), ["value", "scenario"]] if known.size else (None, "")
                rows.append((name, stock, procedure, *estimate, verdict, needed, *worst))
        columns = ["objective", "stock", "procedure", *_ESTIMATE, "worst", "worst_scenario"]
        return pd.DataFrame(rows, columns=columns).astype({"worst": float})

    @cached_property
    def procedures(self) -> pd.DataFrame:
        """One row for each procedure, from the best: by verdict, and then by the goals in turn."""
        goals = [cases for cases in self._by_objective if cases[0].objective.goal]
        goals = [cases for cases in goals if cases[0].name not in self.valueless]
        rows = []
        for name in self.names:
            own = self.across[self.across["procedure"] == name]
            complete = all(self._is_complete(each, name) for each in self.objectives)
            verdict = worst_of([*own["verdict"], MEETS if complete else NOT_RUN])
            needed = own["trials_needed"].max() if verdict == TOO_CLOSE else math.nan
            rows.append((name, verdict, needed, ", ".join(self.dominating(self.cases, name))))

        def merit(row: tuple) -> tuple:
            scores = [_score(cases, row[0]) for cases in goals]
            return FROM_BEST.index(row[1]), self._excess(row[0]) if row[1] == FAILS else 0, *scores

        columns = ["procedure", "verdict", "trials_needed", "dominated_by"]
        table = pd.DataFrame(sorted(rows, key=merit), columns=columns)
        leader = table["procedure"][0]
        table["best"] = [
            bool(goals) and verdict == MEETS and _level_with(goals[0], leader, name)
            for name, verdict in zip(table["procedure"], table["verdict"], strict=True)
        ]
        table["fallback_rate"] = table["procedure"].map(self.fallback_rates)
        table["sees_truth"] = table["procedure"].isin(self.see_truth)
        return table

    @property
    def valueless(self) -> list[str]:
        """The objectives that have no value anywhere, and so decide nothing."""
        measured = {case.name for case in self.cases if case.own.count.any()}
        return [name for name in self.objectives if name not in measured]

    @property
    def _by_objective(self) -> list[list[Evidence]]:
        return list(grouped(self.cases, "name").values())

    @property
    def goal(self) -> Objective | None:
        """The one that picks the best."""
        usable = (each for name, each in self.objectives.items() if name not in self.valueless)
        return next((each for each in usable if each.goal), None)

    def _is_complete(self, objective: str, procedure: str) -> bool:
        cases = [case for case in self.cases if case.name == objective]
        missing = {case.scenario for case in cases if case.is_missing(procedure)}
        ran = {case.scenario for case in cases} - missing
        without_the_stock = set(self.with_trials) - {case.scenario for case in cases}
        return ran | without_the_stock >= set(
            self.objectives[objective].scenarios or self.scenario_names
        )

    def dominating(self, cases: Sequence[Evidence], procedure: str) -> list[str]:
        """With one objective there is no trade-off, and so nothing to dominate."""
        rivals = self.names if len({case.name for case in cases}) > 1 else ()
        return [name for name in rivals if name != procedure and _dominates(cases, name, procedure)]

    def best_dominating(self, procedure: str) -> list[str]:
        """Over all the scenarios, from the best."""
        rivals = self.dominating(self.cases, procedure)
        return [name for name in self.procedures["procedure"] if name in rivals]

    def deciding(self, procedure: str) -> pd.DataFrame:
        """The estimates that the limits are held against, with the one furthest outside first."""
        weighted = [n for n, each in self.objectives.items() if each.across == "weighted"]
        rows = pd.concat(
            [
                self.scenarios[~self.scenarios["objective"].isin(weighted)],
                self.across[self.across["objective"].isin(weighted)].assign(scenario=""),
            ]
        )
        rows = rows[(rows["procedure"] == procedure) & rows["limit"].notna()]
        better = [self.objectives[name].better for name in rows["objective"]]
        excess = (rows["limit"] - rows["value"]) * better / rows["limit"].abs().replace(0, 1)
        rows = rows.assign(excess=excess)[["objective", "scenario", "stock", *_ESTIMATE, "excess"]]
        return rows.sort_values("excess", ascending=False, kind="stable")

    def _excess(self, procedure: str) -> float:
        return float(self.deciding(procedure)["excess"].max())


def objectives_of(cube: xr.Dataset, given: ObjectivesLike | None) -> dict[str, Objective]:
    """Those that are given, or else the study's own."""
    study = cube.attrs.get("study", {})
    objectives = read_objectives(study.get("objectives", {}) if given is None else given)
    if given is not None:
        stocks, fleets = cube["stock"].values.tolist(), cube["fleet"].values.tolist()
        scenarios = study.get("scenarios") or cube["scenario"].values.tolist()
        file = "" if isinstance(given, Mapping) else str(given)
        require_labels(objectives, scenarios, stocks, fleets, file)
        objectives = for_fleets(objectives, study, file)
    return over_years(objectives, study.get("years", cube.sizes["year"]))


def over_years(objectives: Objectives, years: int) -> dict[str, Objective]:
    """A run of 10 years must not be said to cover the last 45."""
    return {
        name: each.model_copy(update={"last": None}) if (each.last or 0) >= years else each
        for name, each in objectives.items()
    }


def judge(cube: xr.Dataset, objectives: Objectives, spread: Spread = map) -> Judgement:
    scenarios, procedures = cube["scenario"].values.tolist(), cube["procedure"].values.tolist()
    fallbacks = Objective(metric="fallback_rate", goal="lowest")
    cases = gather(cube, {**objectives, _FALLBACKS: fallbacks}, spread)
    fell = [case for case in cases if case.name == _FALLBACKS]
    rates = {
        name: max((c.mean(name).value for c in fell if name in c.procedures), default=0.0)
        for name in procedures
    }
    own = [case for case in cases if case.name != _FALLBACKS]
    begun = [name for name in scenarios if shared_trials(cube.sel(scenario=name))[1].size]
    truth, labels = seeing_truth(cube), Labels.of(cube)
    return Judgement(objectives, own, scenarios, procedures, rates, truth, begun, labels)


def seeing_truth(cube: xr.Dataset) -> list[str]:
    record = cube.attrs.get("study", {}).get("procedures", {})
    return [n for n in cube["procedure"].values.tolist() if record.get(n, {}).get("sees_truth")]
