"""What the risks and the verdicts would be, were the first scenario's lines held fixed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import xarray as xr

from mse.analysis.fixed_lines import Move, Risk, comparisons, first_lines, risks
from mse.performance_metrics.definitions import METRICS, READS
from .evidence import Evidence, gather
from .judging import NOT_RUN, Judgement, worst_of


@dataclass(frozen=True)
class ChangedVerdict:
    procedure: str
    own: str
    fixed: str
    objective: str = ""  # Or else it is the verdict on them all
    stock: str = ""


@dataclass(frozen=True)
class FixedLines:
    firsts: Mapping[str, str]  # By stock, the scenario whose lines are held
    moves: Sequence[Move]
    risks: Sequence[Risk]
    in_amount: Sequence[Risk]  # Of rescaled stocks, against MSST as a bare amount
    rejudged: Sequence[Evidence]  # Of the limits that rest on a line that moves
    changed: Sequence[ChangedVerdict]  # On single objectives
    changed_overall: Sequence[ChangedVerdict]


def against_fixed_lines(
    cube: xr.Dataset, spans: Mapping[tuple[str, str], tuple[int, int]], verdicts: Judgement | None
) -> FixedLines:
    """Risks are for the years in `spans`, by scenario and stock. Objectives keep their own."""
    firsts, moves, found, in_amount, rejudged = {}, [], [], [], []
    for stock in dict.fromkeys(stock for _, stock in spans):
        scenarios = [scenario for scenario, own in spans if own == stock]
        firsts[stock], lines = first_lines(cube, stock, scenarios)
        for each in comparisons(cube, stock, scenarios, firsts[stock], lines):
            moves.append(each.move)
            years = spans[each.move.scenario, stock]
            found += risks(each, years)
            in_amount += risks(each.in_amount, years) if each.in_amount else []
            limits = {
                name: objective
                for name, objective in (verdicts.objectives if verdicts else {}).items()
                if not objective.goal and _rests_on(objective.metric, each.move)
            }
            rejudged += gather(each.fixed, limits) if limits else []
    changed = list(_changed(verdicts, rejudged)) if verdicts else []
    overall = list(_changed_overall(verdicts, changed)) if verdicts and changed else []
    return FixedLines(firsts, moves, found, in_amount, rejudged, changed, overall)


def _rests_on(metric: str, move: Move) -> bool:
    return metric in METRICS and not move.changes.keys().isdisjoint(READS[METRICS[metric]])


def _changed(verdicts: Judgement, rejudged: Sequence[Evidence]) -> Iterator[ChangedVerdict]:
    fixed = {(case.name, case.scenario, case.stock): case for case in rejudged}
    for name in dict.fromkeys(case.name for case in rejudged):
        cases = [case for case in verdicts.cases if case.name == name]
        cases = [fixed.get((name, case.scenario, case.stock), case) for case in cases]
        before = verdicts.across.set_index(["objective", "stock", "procedure"])["verdict"]
        after = replace(verdicts, cases=cases).across
        for stock, procedure, verdict in after[["stock", "procedure", "verdict"]].values:
            if verdict not in (own := before[name, stock, procedure], NOT_RUN):
                yield ChangedVerdict(procedure, own, verdict, name, stock)


def _changed_overall(
    verdicts: Judgement, changed: Sequence[ChangedVerdict]
) -> Iterator[ChangedVerdict]:
    fixed = {(each.objective, each.stock, each.procedure): each.fixed for each in changed}
    rows = verdicts.across[["objective", "stock", "procedure", "verdict"]].values
    for procedure, own in verdicts.procedures[["procedure", "verdict"]].values:
        each = [fixed.get(tuple(row[:3]), row[3]) for row in rows if row[2] == procedure]
        if own != NOT_RUN and (verdict := worst_of(each)) != own:
            yield ChangedVerdict(procedure, own, verdict)
