"""A document as one HTML file that needs no network."""

import base64
from collections.abc import Sequence
from functools import cache

import jinja2

from .blocks import AUTHOR, Alert, Block, Cell, Document, Table
from .outline import numbered

_SENTENCE = 45  # Letters


def _is_wordy(table: Table) -> bool:
    """On a narrow screen such a table is a stack of cards, and one of numbers scrolls."""
    texts = [*table.headings, *(cell.text for row in table.rows for cell in row[1:])]
    has_sentences = not any([*table.column_options, *table.column_scenarios]) and any(
        len(text) > _SENTENCE for text in texts
    )
    return 2 * table.text_columns > len(table.headings) or has_sentences


def _tag(row: Sequence[Cell], kind: str) -> str:
    return next(filter(None, (getattr(cell, kind) for cell in row)), "")


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("mse.documents")
    templates = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["kind"] = lambda block: type(block).__name__
    templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters["tag"] = _tag
    templates.tests["wordy"] = _is_wordy
    templates.globals["source"] = lambda name: loader.get_source(templates, name)[0]
    return templates


def as_page(document: Document) -> bytes:
    document = numbered(document)
    explorer = next(filter(None, (section.explorer for section in document.sections)), None)
    template = _templates().get_template("page.html")
    page = template.render(document=document, explorer=explorer, author=AUTHOR)
    return page.encode(errors="replace")


def as_fragment(title: str, blocks: Sequence[Block], notes: Sequence[str] = ()) -> str:
    """For a notebook's output. Any notes come first."""
    blocks = [Alert(notes), *blocks] if notes else blocks
    return _templates().get_template("fragment.html").render(title=title, blocks=blocks)
