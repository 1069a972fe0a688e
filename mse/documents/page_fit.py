"""About how much of a printed page something takes, so that the summary keeps to one.

Sizes are in points, and allow for a wide font, in HTML and in Word alike.
"""

import textwrap
from collections.abc import Sequence

from .blocks import Alert, Block, Bullets, Cell, Paragraph, Table

PAGE = 725  # A Letter page has 690 within its margins, but these estimates are at least 5% too high
_WIDTH = 500
_LETTER, _LINE = 0.52, 1.22  # In units of the font's size


def _text(text: str, size: float, width: float = _WIDTH) -> float:
    letters = max(int(width / (_LETTER * size)), 1)
    return _LINE * size * sum(len(textwrap.wrap(line, letters)) for line in text.splitlines())


def _row(cells: Sequence[Cell], widths: Sequence[float]) -> float:
    return max(
        _text(cell.text, 9 if cell.bold else 8.5, width - 9) + _text(cell.note, 7.5, width - 9) + 7
        for cell, width in zip(cells, widths, strict=True)
    )


def _table(table: Table) -> float:
    widths = table.column_widths(_WIDTH)
    rows = [[Cell(heading, bold=True) for heading in table.headings], *table.rows]
    body = sum(_row(row, widths) for row in rows)
    if table.groups:
        body += _row([Cell(text, bold=True) for text, _ in table.groups], table.spanned(widths))
    return body + _text(f"Table 1. {table.caption}", 9) + _text(table.note, 8) + 23


def height_of(block: Block) -> float:
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Paragraph):
        return _text(f"{block.lead} {block.text}", 10) + (18 if block.stands_out else 6)
    if isinstance(block, Bullets | Alert):
        items = sum(_text(item, 9.5, _WIDTH - 30) for item in block.items)
        return items + (34 if isinstance(block, Alert) else 6)
    raise TypeError(block)


def height_of_heading(title: str, byline: str = "") -> float:
    return _text(title, 17) + _text(byline, 9.5) + 4 * bool(byline) + 36


def height_of_picture(inches: float, caption: str = "") -> float:
    """A caption that is not yet known is allowed three lines."""
    lines = _text(f"Figure 1. {caption}", 8) if caption else 3 * _LINE * 8
    return 72 * inches + lines + 15
