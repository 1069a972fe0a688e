"""The comparison and the verdicts that a run prints."""

import textwrap
from dataclasses import dataclass, replace

import pandas as pd

from mse.analysis.blocks import Spread
from mse.analysis.metrics import ON_SHARED_TRIALS, tabulate
from mse.cube.notes import notes_to_show
from mse.cube.reading import open_quietly, unfinished_note, unrun_note
from mse.documents.words import listed
from mse.objectives.judging import Judgement, judge, objectives_of
from mse.objectives.sentences import answer, reason
from mse.performance_metrics.choosing import choose_metrics
from mse.performance_metrics.units import Units
from mse.studies.objectives import NO_LABELS
from .output import print_table, warn
from .results import cases, estimate

# The columns of the comparison, and whether each is shown as a percentage.
_HEADLINES = {
    "mean_catch": ("Catch\n(t)", False),
    "aav": ("AAV\n(%)", True),
    "terminal_depletion": ("Final\nSSB/SSB0", False),
    "p_ever_overfished": ("Ever over-\nfished (%)", True),
    "p_ever_overfishing": ("Ever over-\nfishing (%)", True),
    "mean_shortfall": ("Out of\nreach (t)", False),
    "fallback_rate": ("Fell\nback (%)", True),
    "p_exceptional": ("Exceptional\nyears (%)", True),
}
_ONLY_IF_ANY = ("mean_shortfall", "fallback_rate")


@dataclass(frozen=True)
class Comparison:
    table: pd.DataFrame
    verdicts: Judgement | None  # None for a study that has no objectives
    unfinished: str | None
    unrun: str | None
    notes: list[str]


def compare(store: str, spread: Spread = map) -> Comparison:
    cube = open_quietly(store)
    table = tabulate(cube, choose_metrics(list(_HEADLINES)), spread=spread)
    objectives = objectives_of(cube, None)
    verdicts = judge(cube, objectives, spread) if objectives else None
    return Comparison(
        table, verdicts, unfinished_note(cube), unrun_note(cube.attrs), notes_to_show(cube)
    )


def print_comparison(store: str, comparison: Comparison | None = None) -> None:
    comparison = comparison or compare(store)
    if comparison.unfinished:
        warn(f"{comparison.unfinished} {ON_SHARED_TRIALS}")
    table = comparison.table
    idle = [name for name in _ONLY_IF_ANY if not table[table["metric"] == name]["value"].any()]
    shown = table[(table["fleet"] == "all") & ~table["metric"].isin(idle)]
    columns = [metric for metric in _HEADLINES if metric in set(shown["metric"])]
    headings = [_HEADLINES[metric][0] for metric in columns]
    for title, rows in cases(shown):
        lines = []
        for procedure, own in rows.groupby("procedure", sort=False):
            scales = [100 if _HEADLINES[metric][1] else 1 for metric in own["metric"]]
            values = map(estimate, own["value"] * scales, own["mc_se"] * scales)
            cells = dict(zip(own["metric"], values, strict=True))
            lines.append([procedure, *(cells.get(metric, "") for metric in columns)])
        print_table(title, ["Procedure", *headings], lines)
    print(
        "Means over trials, ± one Monte Carlo standard error.",
        "No advice fell back." if "fallback_rate" in idle else "",
    )
    if "mean_shortfall" not in idle:
        print("Out of reach: catch that was ordered, but not caught even at the cap on F.")
    if "p_exceptional" in columns:
        print("Exceptional years: of those with an observation, the share outside a stated range.")
    if comparison.verdicts:
        _print_verdicts(comparison.verdicts)
        if comparison.unrun:
            warn(comparison.unrun)
    for note in comparison.notes:
        warn(note)


def _print_verdicts(verdicts: Judgement) -> None:
    scenarios, units = len(verdicts.scenario_names), Units.of_study(verdicts.labels.study)
    verdicts = replace(verdicts, labels=NO_LABELS)
    aims = [f"  {each.in_words(units, scenarios)}" for each in verdicts.objectives.values()]
    rows = []
    for row in verdicts.procedures.itertuples():
        beaten = listed(verdicts.best_dominating(row.procedure), 3)
        why = [reason(verdicts, row.procedure, units), beaten and f"Dominated by {beaten}"]
        rows.append(
            (row.procedure, row.verdict + ", best" * row.best, ". ".join(filter(None, why)))
        )
    print()
    print_table("\n".join(["Objectives", *aims]), ["Procedure", "Verdict", "Why"], rows, 3)
    print(textwrap.fill(answer(verdicts), 100, break_on_hyphens=False), end="\n\n")
