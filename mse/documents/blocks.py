"""What a briefing is made of, whatever it is written as. All text in it is plain text."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

from mse.labels import Labels
from .explorer import Explorer

AUTHOR = "fishery-mse"
WIDTH = 7.0  # Of the text and its pictures, in inches
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def storable(text: str) -> str:
    """Word and Excel files cannot hold control characters."""
    return _NOT_IN_XML.sub("\ufffd", text)


@dataclass(frozen=True)
class Cell:
    text: str
    note: str = ""  # In smaller type, underneath
    value: float | None = None  # What it sorts by, in the metric's own unit
    shade: str = ""
    bold: bool = False
    option: str = ""  # By name, if the cell heads an option's row; a page can then hide the row
    scenario: str = ""  # Likewise


@dataclass(frozen=True)
class Table:
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    text_columns: int = 1
    widths: Sequence[float] = ()  # Relative
    note: str = ""
    # By name, one for each heading, if the columns are options or scenarios; "" for other columns
    column_options: Sequence[str] = ()
    column_scenarios: Sequence[str] = ()
    # An upper row of headings: each one's text, which may be empty, and the columns that it spans
    groups: Sequence[tuple[str, int]] = ()
    number: int = 0  # Given by `outline.numbered`

    def __post_init__(self) -> None:
        counts = [len(self.column_options), len(self.column_scenarios)]
        if {*counts, sum(span for _, span in self.groups)} - {0, len(self.headings)}:
            raise ValueError(f"{self.caption}: groups and tags must cover every column")

    @property
    def full_headings(self) -> list[str]:
        """Each with its group's, for a cell that is read away from the head of the table."""
        above = [text for text, span in self.groups for _ in range(span)]
        pairs = zip_longest(above, self.headings)
        return [": ".join(filter(None, pair)) for pair in pairs]

    def column_widths(self, whole: float) -> list[float]:
        widths = self.widths or [1] * len(self.headings)
        return [whole * width / sum(widths) for width in widths]

    def spanned(self, widths: Sequence[float]) -> list[float]:
        """The width of each group, from those of the columns."""
        each = iter(widths)
        return [sum(islice(each, span)) for _, span in self.groups]


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str
    alt: str
    number: int = 0  # Given by `outline.numbered`


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: str = ""  # In bold, before the text
    stands_out: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Alert:
    items: Sequence[str]


@dataclass(frozen=True)
class ByScenario:
    """A page shows the chosen scenario. Word shows the first, and has the rest in an appendix."""

    blocks: Mapping[str, Sequence["Block"]]


Block = Table | Picture | Paragraph | Bullets | Alert | ByScenario | Explorer


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    is_appendix: bool = False  # Technical, and so last, after any other scenarios

    @property
    def explorer(self) -> Explorer | None:
        return next((block for block in self.blocks if isinstance(block, Explorer)), None)


@dataclass(frozen=True)
class Document:
    title: str
    scenarios: Sequence[str]
    summary: Section
    sections: Sequence[Section]
    byline: str = ""  # The author and the date, under the title
    labels: Labels = field(default_factory=Labels)


def text_table(
    caption: str, headings: Sequence[str], rows: Sequence[Sequence[str]], *widths: float
) -> Table:
    return Table(caption, headings, [[*map(Cell, row)] for row in rows], len(headings), widths)


def fitting_widths(headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[float]:
    """For a column of names and then columns of numbers, so that no word need be split."""
    first, *others = (
        max(10, *map(len, heading.split()), *(len(cell.text) for cell in column)) + 2
        for heading, *column in zip(headings, *rows, strict=True)
    )
    longest = max(len(word) for row in rows for word in row[0].text.split() or [""]) if rows else 0
    return [min(first + 1, max(22, min(longest + 3, 37))), *others]  # A label can take two lines.
