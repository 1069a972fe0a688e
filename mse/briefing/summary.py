"""The first page: the question, the answer, and what each option gains and costs."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import suppress

from mse.documents import page_fit
from mse.documents.blocks import Alert, Block, Bullets, Cell, Paragraph, Section, Table
from mse.documents.words import capitalised, counted, listed, period
from mse.notes import Serious
from mse.objectives.evidence import Evidence, averaged
from mse.objectives.judging import grouped
from mse.objectives.sentences import answer, reason
from . import gains_and_costs
from .cells import verdict_cell
from .doubts import doubts
from .effects import Effects
from .findings import CATCH, Findings
from .gains_and_costs import Change
from .interactions import anglers_in_brief, competitors_in_brief
from .moving_limits import moving_limits_in_brief
from .options import option_in_brief
from .pictures import overview, overview_inches
from .status import status_in_brief

# What fits on one page.
_MOST_DOUBTS, _MOST_LETTERS = 3, 110
_FEWEST_ROWS, _MOST_ROWS = 2, 10
_MOST_ALERT = 0.4 * page_fit.PAGE  # The answer must still fit below it
# From the fullest: how many gains, and costs, get a line each, and how the rest are told.
_DETAIL = (
    *((most, "figures") for most in (None, 4, 3, 2, 1)),
    *((2, "directions"), (1, "directions"), (3, "count"), (2, "count")),
)
_TERMS = "Overfished means too few spawning fish, and overfishing means fishing too hard."


def byline(found: Findings) -> str:
    """A study that gives no date is dated by its briefing."""
    written = found.study.get("date") or datetime.date.today().isoformat()
    with suppress(ValueError):
        day = datetime.date.fromisoformat(written)
        written = f"{day.day} {day:%B %Y}"
    lead = "" if found.study.get("date") else "Briefing written on "
    return ". ".join(filter(None, [found.study.get("author", "").rstrip("."), lead + written]))


def summary(effects: Effects) -> Section:
    found = effects.found
    blocks = [*_question(found), *_alert(doubts(found, briefly=True)), *_answer(found)]
    blocks += _results_alone(found) if len(found.procedures) == 1 else []
    setting = list(_setting(found))
    left = page_fit.PAGE - page_fit.height_of_heading(found.title, byline(found))
    left -= sum(map(page_fit.height_of, [*blocks, *setting]))
    for options in _from_the_fullest(effects):
        if (spare := left - sum(map(page_fit.height_of, options))) >= 0:
            break
    if spare >= page_fit.height_of_picture(overview_inches(found)):
        setting += overview(found)
    return Section("Summary", [*blocks, *options, *setting])


def _alert(notes: Sequence[str]) -> list[Block]:
    """Every serious doubt that the page can hold, and slight ones only while there are few."""
    serious = sum(isinstance(note, Serious) for note in notes)
    count = len(notes) if len(notes) <= _MOST_DOUBTS + 1 else max(serious, _MOST_DOUBTS)
    while count > 1 and page_fit.height_of(Alert(notes[:count])) > _MOST_ALERT:
        count -= 1
    shown = list(notes[:count])
    if rest := len(notes) - count:
        grave = f", of which {serious - count} serious" * (serious > count)
        shown.append(f"And {rest} more{grave}, under “Failed fits, fallbacks and warnings”.")
    return [Alert(shown)] if shown else []


def _question(found: Findings) -> Iterator[Block]:
    options, scenarios = len(found.procedures), len(found.scenarios)
    stocks, (fewest, most) = listed(found.stocks), found.trials
    futures = f"{fewest:,} to " * (fewest < most) + counted(most, "simulated future")
    if found.question:
        lead = f"{found.question} The study tried {counted(options, 'option')} for {stocks}"
    elif options > 1:
        lead = f"Which of {options} options should be used to manage {stocks}? Each was tried"
    else:
        lead = f"How would {found.named(found.baseline)} do at managing {stocks}? It was tried"
    apart = found.verdicts and (found.years or found.last)
    text = (
        f"{lead} on {'the same ' * (options > 1)}{futures}"
        + f", in each of {scenarios} scenarios for how the fishery may work" * (scenarios > 1)
        + f". Results cover {period(*found.span)}"
        + (", but each objective has its own years." if apart else ".")
    )
    yield Paragraph(text, "The question.")


def _answer(found: Findings) -> Iterator[Block]:
    if not found.verdicts:
        text = "The study states no objectives, so no option passes or fails."
        yield Paragraph(text, "The answer.", stands_out=True)
        return
    count = found.cube.sizes["scenario"]
    yield Paragraph("", "The objectives.")
    yield Bullets(
        [aim.in_words(found.units, count, found.labels) for aim in found.objectives.values()]
    )
    yield Paragraph(answer(found.verdicts), "The answer.", stands_out=True)


def _setting(found: Findings) -> Iterator[Block]:
    for lead, text in (
        ("The stock today.", status_in_brief(found)),
        ("Moving limits.", moving_limits_in_brief(found)),
        ("Anglers.", anglers_in_brief(found)),
        ("Competitors.", competitors_in_brief(found)),
    ):
        yield from [Paragraph(text, lead)] if text else []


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


def _from_the_fullest(effects: Effects) -> Iterator[list[Block]]:
    """Ever shorter tables of the options: first with fewer figures, and then with fewer options."""
    found = effects.found
    leading = found.ranked[:_MOST_ROWS]
    changes = {name: gains_and_costs.changes(effects, name) for name in leading}
    heads = {name: _head(found, name) for name in {*leading, found.baseline}}
    for count in range(len(leading), min(_FEWEST_ROWS, len(leading)) - 1, -1):
        shown = leading[:count]
        if found.baseline not in shown:  # The others' gains and costs mean little without it.
            shown[-1] = found.baseline
        rest = [found.named(name) for name in found.ranked if name not in shown]
        others = [Paragraph(f"The next pages also have {listed(rest, 8)}.")] * bool(rest)
        for detail in _DETAIL if count == len(leading) else _DETAIL[-1:]:
            rows = [[*heads[n], *_cells(effects, n, changes.get(n, []), *detail)] for n in shown]
            yield [_table(effects, rows, is_whole=detail[0] is None), *others]


def _table(effects: Effects, rows: list[list[Cell]], is_whole: bool) -> Table:
    found = effects.found
    columns = {"Option": 4.2} | ({"Verdict": 3.2} if found.verdicts else {})
    note = ""
    if len(found.procedures) > 1:
        columns |= {
            f"{what} against {found.named(found.baseline)}": 8.0 for what in ("Gains", "Costs")
        }
        note = gains_and_costs.periods_in_words(effects)
        note += " Changes are averages over the scenarios." * (len(found.scenarios) > 1)
        note += f" {gains_and_costs.LEFT_OUT} left out."
        note += f" “{gains_and_costs.TITLE}” has each period's figures." * (not is_whole)
    note = f"{note} {_TERMS}".strip()
    return Table(
        "The options at a glance", list(columns), rows, len(columns), [*columns.values()], note
    )


def _head(found: Findings, name: str) -> list[Cell]:
    words = option_in_brief(found, name)
    words = words if len(words) <= _MOST_LETTERS else f"{words[: _MOST_LETTERS - 1]}…"
    head = [found.marks.cell(name, words)]
    if not (verdicts := found.verdicts):
        return head
    own = verdicts.procedures.set_index("procedure").loc[name]
    note = reason(verdicts, name, found.units)
    if not note and own["best"] and len(verdicts.names) > 1 and verdicts.goal:
        joint = "jointly " * int(verdicts.procedures["best"].sum() > 1)
        note = capitalised(f"{joint}the best of those that do")
    elif not note and (rivals := verdicts.best_dominating(name)):
        note = f"But {found.named(rivals[0])} does better on the objectives"
    return [*head, verdict_cell(own["verdict"], note)]


def _lands(found: Findings) -> str:
    """So that a reader knows what the percentages are of."""
    catches = [
        cases[0].objective.wording.amount(mean.value, found.units)
        + f" of {stock}" * (len(found.stocks) > 1)
        for (name, stock), cases in grouped(found.headlines, "name", "stock").items()
        if name == CATCH and (mean := averaged(cases, found.baseline)).parts
    ]
    return f" It lands {listed(catches)} a year." * bool(catches)


def _cells(
    effects: Effects, name: str, changes: Sequence[Change], most: int | None, rest_as: str
) -> Iterator[Cell]:
    """Its gains, and its costs."""
    found = effects.found
    if len(found.procedures) == 1:
        return
    if name == found.baseline:
        yield from (Cell("", f"The others are compared with this one.{_lands(found)}"), Cell(""))
        return
    if any({name, found.baseline} - set(case.procedures) for case in found.headlines):
        yield from (Cell("", "Results are missing"), Cell(""))
        return
    for is_gain in (True, False):
        own = [change for change in changes if change.is_gain == is_gain]
        lines = [capitalised(f"{c.whose} {c.noun} {c.amount}".strip()) for c in own[:most]]
        yield Cell("\n".join(lines) or "None found", _also(own[len(lines) :], rest_as))


def _also(rest: Sequence[Change], told_as: str) -> str:
    """Sector by sector, so that each is named once."""
    if not rest or told_as == "count":
        return f"And {len(rest)} more" * bool(rest)
    by_whose: dict[str, list[str]] = {}
    for change in rest:
        size = f" {change.range}" * (told_as == "figures")
        by_whose.setdefault(change.whose, []).append(f"{change.noun} {change.way}{size}")
    return "Also " + "; ".join(f"{k} {', '.join(own)}".strip() for k, own in by_whose.items())
