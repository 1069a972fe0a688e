"""A document as one HTML file that needs no network."""

import base64
from collections.abc import Sequence
from functools import cache

import jinja2

from .blocks import AUTHOR, Alert, Block, Document


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.documents"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["kind"] = lambda block: type(block).__name__
    templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return templates


def as_page(document: Document) -> bytes:
    page = _templates().get_template("page.html").render(document=document, author=AUTHOR)
    return page.encode(errors="replace")


def as_fragment(title: str, blocks: Sequence[Block], notes: Sequence[str] = ()) -> str:
    """For a notebook's output. Any notes come first."""
    blocks = [Alert(notes), *blocks] if notes else blocks
    return _templates().get_template("fragment.html").render(title=title, blocks=blocks)
