"""Verdicts in plain words."""

import math
from collections.abc import Iterator

from mse.documents.words import capitalised, listed, quoted
from .judging import FAILS, MEETS, NOT_RUN, TOO_CLOSE, Judgement, within


def trials_needed(count: float) -> str:
    return f"about {count:,.0f}" if math.isfinite(count) else "over a million"


def answer(verdicts: Judgement) -> str:
    return " ".join(_sentences(verdicts))


def _sentences(verdicts: Judgement) -> Iterator[str]:
    table = verdicts.procedures
    labels = verdicts.labels
    named = table["procedure"].map(lambda name: quoted(labels.procedure(name), name))
    meeting, close, failing, missing = (
        list(named[table["verdict"] == each]) for each in (MEETS, TOO_CLOSE, FAILS, NOT_RUN)
    )
    goals = [each for each in verdicts.objectives.values() if each.goal]
    if len(goals) == len(verdicts.objectives):
        yield "The objectives set no limit for an option to meet."
    elif len(meeting) == 1:
        yield f"{'Only ' * (len(table) > 1)}{meeting[0]} clearly meets the objectives."
    elif len(meeting) == len(table):
        yield "Every option clearly meets the objectives."
    elif meeting:
        count = f"{len(meeting)} of {len(table)}"
        yield f"{count} options clearly meet the objectives: {listed(meeting)}."
    elif len(table) > 1:
        yield f"No option {'is yet shown to meet' if close or missing else 'meets'} the objectives."
    if (aim := verdicts.goal) and len(meeting) > 1:
        best = list(named[table["best"]])
        among = "Of these" if len(goals) < len(verdicts.objectives) else "Of the options"
        most = f"{aim.superlative} {aim.subject(labels)}"
        if best[1:]:
            yield f"{among}, {listed(best)} cannot be told apart for the {most}."
        else:
            yield f"{among}, {best[0]} gives the {most}."
    if close:
        needed = f"{trials_needed(table['trials_needed'].max())} simulated futures"
        yield f"It is too close to call for {listed(close)}; settling it takes {needed}."
    if failing and (meeting or close or missing or len(table) == 1):
        yield f"The objectives are not met by {listed(failing)}."
    elif failing:
        yield f"The nearest is {failing[0]}."
    if missing:
        yield f"Results are missing for {listed(missing)}."
    for name in verdicts.valueless:
        subject = verdicts.objectives[name].subject(labels)
        yield f"The {subject} has no value here, so it decides nothing."


def reason(verdicts: Judgement, procedure: str, units: str) -> str:
    """The result that stands most in the way of a procedure."""
    rows = verdicts.deciding(procedure)
    for verdict in (FAILS, TOO_CLOSE):
        for row in rows[rows["verdict"] == verdict].itertuples():
            objective = verdicts.objectives[row.objective]
            several = verdicts.scenarios["stock"].nunique() > 1 and not objective.stock
            upward = (objective.better < 0) == within(objective, row.value)
            other_side = row.high if upward else row.low
            doubt = f", but could be {objective.wording.amount(other_side, units, digits=3)}"
            scenario = quoted(verdicts.labels.scenario(row.scenario), row.scenario)
            return (
                capitalised(objective.subject(verdicts.labels))
                + f" for {row.stock}" * several
                + f" is {objective.wording.amount(row.value, units)}"
                + f" in {scenario}" * bool(row.scenario and len(verdicts.scenario_names) > 1)
                + doubt * (verdict == TOO_CLOSE and math.isfinite(other_side))
            )
    if any(procedure in case.procedures and case.is_missing(procedure) for case in verdicts.cases):
        return "It has no check for exceptional circumstances to be judged on"
    return ""
