"""A briefing's first page, as it shows in a terminal and in Jupyter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mse.documents.blocks import Alert, Block, Bullets, Paragraph, Table
from mse.documents.html import as_fragment


@dataclass(frozen=True, repr=False)
class Summary:
    """What `mse.summarise` returns: a briefing's first page.

    It is only for reading. Print it for plain text, or end a Jupyter cell with it for the
    formatted page. `mse.metrics` and `mse.verdicts` give the numbers behind it.
    """

    _title: str
    _blocks: Sequence[Block]

    def _lines(self) -> Iterator[str]:
        for block in self._blocks:
            if isinstance(block, Paragraph):
                yield f"{block.lead} {block.text}".strip()
            elif isinstance(block, Bullets | Alert):
                yield from (f"{'!' if isinstance(block, Alert) else '-'} {i}" for i in block.items)
            elif isinstance(block, Table):
                headings = block.full_headings
                yield f"{block.caption}. {block.note}".strip()
                for row in block.rows:
                    for at, (heading, cell) in enumerate(zip(headings, row, strict=True)):
                        words = "; ".join(filter(None, [*cell.text.splitlines(), cell.note]))
                        yield from [f"  {heading}: {words}" if at else words] * bool(words)

    def __repr__(self) -> str:
        return "\n".join([self._title, *self._lines()])

    def _repr_html_(self) -> str:
        return as_fragment(self._title, self._blocks)
