"""The sections on objectives and on robustness."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from mse.documents.blocks import Block, Cell, Paragraph, Section, Table, fitting_widths
from mse.documents.words import capitalised, listed, quoted
from mse.objectives.evidence import Evidence, averaged
from mse.objectives.judging import TOO_CLOSE, Judgement, grouped
from mse.objectives.sentences import trials_needed
from mse.studies.objectives import Objective
from . import cells
from .findings import Findings
from .moving_limits import moving_limits_pointer
from .pictures import overview, robustness_pictures

_COLUMNS = 6
_MOST_CLOSE_CALLS = 8


def _cell(row: Any, objective: Objective, units: str) -> Cell:
    if pd.isna(row.value):
        return Cell(row.verdict or "none")
    words = objective.wording
    return Cell(
        words.amount(row.value, units), cells.range_of(row.low, row.high, words, units), row.value
    )


def verdict_tables(verdicts: Judgement, units: str, marks: cells.FootnoteMarks) -> Iterator[Table]:
    """Each objective's deciding result for each procedure, in one table for each stock."""
    several, labels = len(verdicts.scenario_names) > 1, verdicts.labels
    by_stock = verdicts.across.groupby("stock", sort=False)
    for stock, own in by_stock:
        names = list(own["objective"].unique())
        found = {(row.objective, row.procedure): row for row in own.itertuples()}
        rows = []
        for each in verdicts.procedures.itertuples():
            row = [marks.cell(each.procedure), cells.verdict_cell(each.verdict)]
            for name in names:
                objective, result = verdicts.objectives[name], found[name, each.procedure]
                cell = _cell(result, objective, units)
                if several and cell.value is not None:
                    mean, worst = cell.text, objective.wording.amount(result.worst, units)
                    where = quoted(labels.scenario(result.worst_scenario), result.worst_scenario)
                    if objective.goal or objective.across == "weighted":
                        cell = replace(cell, note=f"worst {worst}, in {where}")
                    elif mean != worst:
                        note = f"in {where}; average {mean}"
                        cell = Cell(worst, note, result.worst)
                row.append(cells.judged(cell, result.verdict))
            rivals = verdicts.best_dominating(each.procedure)
            rivals = [quoted(labels.procedure(name), name) for name in rivals]
            rows.append([*row, Cell("", listed(rivals, 2))])
        count = len(verdicts.scenario_names)
        headings = [verdicts.objectives[name].in_words(units, count, labels) for name in names]
        yield Table(
            "Each option against each objective" + f": {stock}" * (len(by_stock) > 1),
            ["Option", "Verdict", *headings, "Beaten by"],
            rows,
            2,
            [3, 2.6, *[4] * len(names), 3],
            f"{cells.KEY} "
            + "A limit that must hold in every scenario shows the worst one. " * several
            + "The verdict covers every stock. " * (len(by_stock) > 1)
            + "An option is beaten if another does as well on every objective in every "
            f"scenario, and clearly better on one.{marks.key}",
        )


def _close_calls(verdicts: Judgement, units: str, marks: cells.FootnoteMarks) -> Iterator[Table]:
    """Only for the procedures whose verdict hangs on them."""
    table, labels, rows = verdicts.procedures, verdicts.labels, []
    for name in table.loc[table["verdict"] == TOO_CLOSE, "procedure"]:
        own = verdicts.deciding(name)
        rows += [(name, row) for row in own[own["verdict"] == TOO_CLOSE].itertuples()]
    rows.sort(key=lambda each: -each[1].trials_needed)
    several = verdicts.scenarios["stock"].nunique() > 1
    lines = []
    for name, row in rows[:_MOST_CLOSE_CALLS]:
        objective = verdicts.objectives[row.objective]
        subject = capitalised(objective.subject(labels))
        lines.append(
            [
                marks.cell(name),
                Cell(subject, row.stock * (several and not objective.stock)),
                Cell(labels.scenario(row.scenario) or "on average", scenario=row.scenario),
                _cell(row, objective, units),
                Cell(objective.wording.amount(row.limit, units, digits=4), value=row.limit),
                Cell(trials_needed(row.trials_needed), value=min(row.trials_needed, 1e9)),
            ]
        )
    if lines:
        yield Table(
            "Too close to call",
            ["Option", "Measure", "Scenario", "Result", "Limit", "Futures needed"],
            lines,
            3,
            [3.8, 5, 3.6, 2.2, 1.5, 2],
            "The futures needed would settle it if the result stays where it is, which it may not."
            + f" These are the hardest of {len(rows)}." * (len(rows) > len(lines)),
        )


def objectives(found: Findings, with_overview: bool) -> Section | None:
    if not (verdicts := found.verdicts):
        return None
    text = (
        "A result from a limited number of simulated futures is uncertain. An option meets "
        "or fails a limit only if the whole 95% range of its result lies on one side of it."
    )
    if found.years or found.last:
        text += " Objectives are judged over their own years, which may differ from other tables'."
    text += moving_limits_pointer(found)
    tables = verdict_tables(verdicts, found.units, found.marks)
    close = _close_calls(verdicts, found.units, found.marks)
    blocks: list[Block] = [Paragraph(text), *tables, *close]
    blocks += overview(found) if with_overview else []
    return Section("Meeting the objectives", blocks)


def robustness(found: Findings, drawn: Sequence[str]) -> Section:
    blocks: list[Block] = []
    if len(found.scenarios) > 1:
        text = "A robust option does well whichever scenario turns out to be true."
        blocks.append(Paragraph(text + moving_limits_pointer(found)))
        measures = [
            own for own in grouped(found.measures, "name", "stock").values() if len(own) > 1
        ]
        for own in measures if found.verdicts else measures[: 2 * len(found.stocks)]:
            blocks += _by_scenario(found, own)
        blocks += _by_axis(found, measures[0]) if measures else []
    else:
        text = "There is only one scenario, so these results say nothing of other assumptions."
        blocks.append(Paragraph(text))
    blocks += robustness_pictures(found, drawn[0]) if drawn else []
    return Section("Robustness", blocks)


def _by_scenario(found: Findings, cases: Sequence[Evidence]) -> Iterator[Table]:
    objective, columns = cases[0].objective, {}
    for case in cases:
        means = [case.mean(name) for name in found.ranked]
        words = replace(objective.wording, better=objective.better)  # type: ignore[arg-type]
        column = cells.shaded_column(means, words, found.units)
        if found.verdicts and not objective.goal:
            table = found.verdicts.scenarios
            labels = table[["objective", "scenario", "stock"]]
            own = table[(labels == [case.name, case.scenario, case.stock]).all(axis=1)]
            calls = own.set_index("procedure")["verdict"][found.ranked]
            column = list(map(cells.judged, column, calls))
        columns[Cell(found.labels.scenario(case.scenario), scenario=case.scenario)] = column
    note = "Darker is better within a scenario." if objective.goal else cells.KEY
    yield from _crossed(found, f"{found.heading(cases[0])}, by scenario", "Scenario", columns, note)


def _by_axis(found: Findings, cases: Sequence[Evidence]) -> Iterator[Table]:
    """In a grid, the mean at each level shows which doubt matters most."""
    levels: dict[tuple[int, str], list[Evidence]] = {}
    for case in cases:
        record = found.study["scenarios"][case.scenario]
        for at, (axis, level) in enumerate(record.get("axes", {}).items()):
            words = record.get("level_labels", {}).get(axis) or f"{axis}: {level}"
            levels.setdefault((at, words), []).append(case)
    if len({at for at, _ in levels}) > 1:
        objective = cases[0].objective
        unit = replace(objective.wording, better=objective.better)  # type: ignore[arg-type]
        columns = {
            Cell(name): cells.shaded_column(
                [averaged(own, p) for p in found.ranked], unit, found.units
            )
            for (_, name), own in sorted(levels.items(), key=lambda each: each[0][0])
        }
        note = "Each is the average over the scenarios that share the assumption. Darker is better."
        yield from _crossed(
            found, f"{found.heading(cases[0])}, by assumption", "Assumption", columns, note
        )


def _crossed(
    found: Findings, caption: str, what: str, columns: dict[Cell, list[Cell]], note: str
) -> Iterator[Table]:
    """Options by scenarios, with the more numerous down the side, in tables that fit a page."""
    side, top = [*map(found.marks.cell, found.ranked)], list(columns)
    grid, corner = list(zip(*columns.values(), strict=True)), "Option"
    if len(top) > max(len(side), _COLUMNS - 1):
        side, top, grid, corner = top, side, [tuple(each) for each in columns.values()], what
    if len(side) > 10:  # The ranges would double the length of a long table.
        grid = [tuple(replace(cell, note="") for cell in row) for row in grid]
    parts = -(-len(top) // (_COLUMNS + 1))
    size = -(-len(top) // parts)
    for at in range(0, len(top), size):
        rows = [
            [replace(head, bold=True), *row[at : at + size]]
            for head, row in zip(side, grid, strict=True)
        ]
        heads = [Cell(corner), *top[at : at + size]]
        headings = [head.text for head in heads]
        yield Table(
            caption + " (continued)" * bool(at),
            headings,
            rows,
            1,
            fitting_widths(headings, rows),
            note + found.marks.key,
            column_options=[head.option for head in heads],
            column_scenarios=[head.scenario for head in heads],
        )
