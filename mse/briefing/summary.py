"""The first page: the question, the answer, and what each option gains and costs."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import suppress

from mse.documents import page_fit
from mse.documents.blocks import Alert, Block, Bullets, Paragraph, Section
from mse.documents.words import counted, listed, period
from mse.notes import Serious
from mse.objectives.evidence import Evidence, averaged
from mse.objectives.judging import grouped
from mse.objectives.sentences import answer
from .at_a_glance import from_the_fullest
from .doubts import doubts
from .effects import Effects
from .findings import Findings
from .interactions import anglers_in_brief, competitors_in_brief
from .moving_limits import moving_limits_in_brief
from .pictures import overview, overview_inches
from .status import status_in_brief

# What fits on one page.
_MOST_DOUBTS = 3
_MOST_ALERT = 0.4 * page_fit.PAGE  # The answer must still fit below it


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
    for options in from_the_fullest(effects):
        if (spare := left - sum(map(page_fit.height_of, options))) >= 0:
            break
    if spare >= page_fit.height_of_picture(overview_inches(found)):
        options += overview(found)
    return Section("Summary", [*blocks, *setting, *options])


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
