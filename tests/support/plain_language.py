"""Finds the code that a briefing shows to readers who should see none."""

import dataclasses
import re

from mse.briefing.findings import find
from mse.briefing.names import CODE, is_no_word
from mse.briefing.writing import compose
from mse.documents.blocks import Alert, Bullets, ByScenario, Paragraph, Picture, Table
from tests.support.briefed import quietly

_SHOWN = {
    Paragraph: ("lead", "text"),
    Picture: ("caption", "alt"),
    Table: ("caption", "note"),
}


def texts_of(blocks):
    """Every piece of text that is shown, but for that drawn within pictures."""
    for block in blocks:
        yield from (getattr(block, name) for name in _SHOWN.get(type(block), ()))
        if isinstance(block, Bullets | Alert):
            yield from block.items
        elif isinstance(block, Table):
            yield from block.headings
            yield from (text for row in block.rows for c in row for text in (c.text, c.note))
        elif isinstance(block, ByScenario):
            yield from (text for own in block.blocks.values() for text in texts_of(own))
        elif type(block) not in _SHOWN and dataclasses.is_dataclass(block):
            yield from (text for text in vars(block).values() if isinstance(text, str))


def labelled_names(found):
    """Those for which readers should see something else."""
    labels, study = found.labels, found.study
    names = {(name, labels.procedure(name)) for name in study["procedures"]}
    names |= {(name, labels.scenario(name)) for name in study["scenarios"]}
    for scenario in study["scenarios"].values():
        for stock in scenario.get("stocks", []):
            for kind, own in stock["about"].get("labels", {}).items():
                names |= set(own.items()) if kind != "sectors" else set()
    return {name for name, label in names if name != label} - {label for _, label in names}


def code_in(found, sections):
    """Each name or key in these sections, with a text that it stands in.

    A name that is also a word, such as "base", counts only where it is plainly used as a name.
    """
    names, seen = labelled_names(found), {}
    patterns = [rf"\S*(?:{CODE.pattern})\S*"]
    for name in sorted(names):
        own = re.escape(name)
        patterns += [rf"^{own}(?=$|[:,]|\s[†‡])", rf"(?<=“){own}(?=”)", rf"(?<=cenario ){own}\b"]
        patterns += [rf"(?<![\w-]){own}(?![\w-])"] * (is_no_word(name) or "-" in name)
    pattern = re.compile("|".join(patterns))
    for section in sections:
        for text in [section.title, *texts_of(section.blocks)]:
            for each in pattern.finditer(text):
                seen.setdefault(each[0], f"{section.title}: {text}")
    return seen


def code_outside_appendix(cube, units=None, figures=()):
    """Empty for a briefing that speaks the reader's language. `figures` names scenarios to draw."""
    found = quietly(find, cube, None, units, None, None, None)
    document = quietly(compose, found, list(figures))
    sections = [document.summary, *document.sections]
    return code_in(found, [each for each in sections if not each.is_appendix])
