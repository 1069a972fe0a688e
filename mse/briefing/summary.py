"""The first page: the question, the answer, and what each option gains and costs."""

import math
from collections.abc import Sequence

import numpy as np

from mse.documents import page_fit
from mse.documents.blocks import Alert, Block, Bullets, Cell, Paragraph, Section, Table
from mse.documents.words import capitalised, counted, listed, rounded
from mse.notes import Serious
from mse.objectives.evidence import Evidence, averaged, weights_of
from mse.objectives.judging import Judgement, grouped
from mse.objectives.sentences import answer, reason
from mse.performance_metrics.wording import wording
from .cells import verdict_cell
from .doubts import doubts
from .findings import CATCH, Findings
from .pictures import overview, overview_inches

# What fits on one page.
_MOST_DOUBTS, _MOST_CHANGES, _MOST_LETTERS = 3, 3, 90
_FEWEST_ROWS, _MOST_ROWS = 2, 10
_MOST_ALERT = 0.6 * page_fit.PAGE  # The answer must still fit below it
_NEGLIGIBLE = 0.01


def summary(found: Findings) -> Section:
    blocks = _alert(doubts(found, briefly=True))
    blocks.append(Paragraph(_question(found), "The question."))
    if found.verdicts:
        count = found.cube.sizes["scenario"]
        blocks += [
            Paragraph("", "The objectives."),
            Bullets([each.in_words(found.units, count) for each in found.objectives.values()]),
            Paragraph(answer(found.verdicts), "The answer.", stands_out=True),
        ]
    else:
        text = "The study states no objectives, so no option passes or fails."
        blocks.append(Paragraph(text, "The answer.", stands_out=True))
    blocks += _results_alone(found) if len(found.procedures) == 1 else []
    left = (
        page_fit.PAGE
        - page_fit.height_of_heading(found.title)
        - sum(map(page_fit.height_of, blocks))
    )
    for count in range(min(len(found.ranked), _MOST_ROWS), 0, -1):
        shown = found.ranked[:count]
        if found.baseline not in shown:  # The others' gains and costs mean little without it.
            shown[-1] = found.baseline
        options = [_options(found, shown), *_others(found, shown)]
        spare = left - sum(map(page_fit.height_of, options))
        if spare >= 0 or count <= _FEWEST_ROWS:
            break
    if spare >= page_fit.height_of_picture(overview_inches(found)):
        options += overview(found)
    return Section("Summary", [*blocks, *options])


def _alert(doubts: Sequence[str]) -> list[Block]:
    """Every serious doubt that the page can hold, and slight ones only while there are few."""
    serious = sum(isinstance(doubt, Serious) for doubt in doubts)
    count = len(doubts) if len(doubts) <= _MOST_DOUBTS + 1 else max(serious, _MOST_DOUBTS)
    while count > 1 and page_fit.height_of(Alert(doubts[:count])) > _MOST_ALERT:
        count -= 1
    shown = list(doubts[:count])
    if rest := len(doubts) - count:
        grave = f", of which {serious - count} serious" * (serious > count)
        shown.append(f"And {rest} more{grave}, under “Failed fits, fallbacks and warnings”.")
    return [Alert(shown)] if shown else []


def _results_alone(found: Findings) -> list[Block]:
    """With nothing to compare an option with, its results stand in for gains and costs."""
    results = {
        found.heading(cases[0]): cases[0].objective.wording.amount(mean.value, found.units)
        + _of_what(cases[0])
        for cases in grouped(found.headlines, "name", "stock").values()
        if (mean := averaged(cases, found.baseline)).parts
    }
    lead = "The results" + ", on average over the scenarios" * (len(found.scenarios) > 1)
    return [Paragraph("", f"{lead}."), Bullets([f"{k}: {v}" for k, v in results.items()])]


def _of_what(case: Evidence) -> str:
    return " of unfished" * (case.objective.metric in ("terminal_depletion", "lowest_depletion"))


def _others(found: Findings, shown: Sequence[str]) -> list[Block]:
    rest = [name for name in found.ranked if name not in shown]
    text = f"Later tables also have {listed(rest, 8)}."
    return [Paragraph(text)] if rest else []


def _question(found: Findings) -> str:
    options, scenarios = len(found.procedures), len(found.scenarios)
    stocks, (fewest, most) = listed(found.stocks), found.trials
    first, last = found.span
    apart = found.verdicts and (found.years or found.last)
    futures = f"{fewest:,} to " * (fewest < most) + counted(most, "simulated future")
    return (
        (
            f"Which of {options} options should be used to manage {stocks}? Each was tried"
            if options > 1
            else f"How would {found.procedures[0]} do at managing {stocks}? It was tried"
        )
        + f" on {'the same ' * (options > 1)}{futures}"
        + f", in each of {scenarios} scenarios for how the fishery may work" * (scenarios > 1)
        + f". Results cover {first} to {last}"
        + (", but each objective has its own years." if apart else ".")
    )


def _options(found: Findings, shown: Sequence[str]) -> Table:
    verdicts, rows = found.verdicts, []
    for name in shown:
        words = found.study["procedures"][name].get("description", "")
        words = words if len(words) <= _MOST_LETTERS else f"{words[: _MOST_LETTERS - 1]}…"
        row = [Cell(found.marks.named(name), words, bold=True)]
        if verdicts:
            row.append(_verdict(verdicts, name, found.units))
        catch = _catch(found, name)
        amount = wording("mean_catch").amount(catch, found.units)
        row.append(Cell("") if math.isnan(catch) else Cell(amount, "", catch))
        if len(found.procedures) > 1:
            row += _gains_and_costs(found, name)
        rows.append(row)
    compared = [f"{what} against {found.baseline}" for what in ("Gains", "Costs")]
    when = ", {}-{}".format(*found.span) * bool(found.years or found.last)
    headings = ["Option", *["Verdict"] * bool(verdicts), f"Yearly catch{when}", *compared]
    widths = [4.6, *[5] * bool(verdicts), 3.2 if found.units == "lb" else 2.4, 6.4, 5.4][
        : len(rows[0])
    ]
    note = "Catch, gains and costs are averages over the scenarios. " * (len(found.scenarios) > 1)
    note += "Catch is of all stocks together. " * (len(found.stocks) > 1)
    note += "Differences that are slight, or may be chance, are left out." * (len(rows) > 1)
    return Table(
        "The options at a glance", headings[: len(widths)], rows, len(widths), widths, note
    )


def _catch(found: Findings, name: str) -> float:
    """Summed over each scenario's own stocks, and then averaged."""
    by_scenario = grouped((case for case in found.headlines if case.name == CATCH), "scenario")
    totals = [sum(case.mean(name).value for case in cases) for cases in by_scenario.values()]
    weights = weights_of([cases[0] for cases in by_scenario.values()])
    return float(np.average(totals, weights=weights))


def _verdict(verdicts: Judgement, name: str, units: str) -> Cell:
    own = verdicts.procedures.set_index("procedure").loc[name]
    note = reason(verdicts, name, units)
    if not note and own["best"] and len(verdicts.names) > 1 and (goal := verdicts.goal):
        joint = "jointly " * int(verdicts.procedures["best"].sum() > 1)
        note = f"Of those that do, {joint}the {goal.goal} {goal.subject}"
    elif not note and (rivals := verdicts.best_dominating(name)):
        note = f"But {rivals[0]} does better on them"
    return verdict_cell(own["verdict"], note)


def _gains_and_costs(found: Findings, name: str) -> list[Cell]:
    if name == found.baseline:
        return [Cell("", "The others are compared with this one"), Cell("")]
    if any({name, found.baseline} - set(case.procedures) for case in found.headlines):
        return [Cell("", "Results are missing"), Cell("")]
    changes: dict[bool, list[str]] = {True: [], False: []}
    told = set()
    aimed_at = {
        (case.objective.metric, case.objective.fleet, case.stock)
        for case in found.measures
        if case.name in found.objectives and not case.objective.scenarios
    }
    for (measure, stock), cases in grouped(found.headlines, "name", "stock").items():
        objective = cases[0].objective
        what = objective.metric, objective.fleet, stock
        key = what, objective.window, tuple(objective.scenarios or ())
        if key in told or (what in aimed_at and measure not in found.objectives):
            continue
        told.add(key)
        if change := _change(found, cases, name):
            better, words = change
            changes[better].append(f"{stock}: {words}" if len(found.stocks) > 1 else words)
    most = _MOST_CHANGES + (len(found.stocks) > 1)
    return [
        Cell(
            "\n".join(map(capitalised, each[:most])) or "None found",
            f"and {len(each) - most} more" * (len(each) > most),
        )
        for each in changes.values()
    ]


def _change(found: Findings, cases: Sequence[Evidence], name: str) -> tuple[bool, str] | None:
    objective, difference = cases[0].objective, averaged(cases, name, found.baseline)
    low, high = difference.interval()
    words, before = objective.wording, averaged(cases, found.baseline).value
    in_percent, size = words.unit() == "%", difference.value
    if not (low > 0 or high < 0) or abs(size) < _NEGLIGIBLE * (1 if in_percent else abs(before)):
        return None
    way = "up" if size > 0 else "down"
    if in_percent:
        after = averaged(cases, name).value
        amount = f"{way} from {words.amount(before)} to {words.amount(after)}{_of_what(cases[0])}"
    else:
        share = f"{rounded(100 * abs(size) / before, 2)}%" if before > 0 else ""
        amount = f"{way} {share or words.amount(abs(size), found.units)}"
    subject = words.noun
    if cases[0].name in found.objectives:
        subject = objective.model_copy(update={"stock": None}).subject
        amount += f" in {listed(objective.scenarios, 2)}" if objective.scenarios else ""
    return objective.better * size > 0, f"{subject} {amount}"
