"""The order of a document on paper, which gives its tables and figures their numbers.

A page uses the same numbers, so that "Table 12" means one thing to everyone at a meeting.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from .blocks import Block, ByScenario, Document, Picture, Section, Table

_OTHER_SCENARIOS = "Appendix: the other scenarios"


@dataclass(frozen=True)
class Part:
    title: str
    level: int
    blocks: Sequence[Block] = ()
    starts_page: bool = False


def numbered(document: Document) -> Document:
    """With its appendices last, and a number on each table and figure."""
    numbers = {Table: count(1), Picture: count(1)}
    first, others = document.scenarios[:1], document.scenarios[1:]

    def number(block: Block, scenarios: Sequence[str], shared: bool) -> Block:
        if isinstance(block, ByScenario):
            own = {
                name: [number(each, scenarios, True) for each in block.blocks[name]]
                for name in scenarios
                if name in block.blocks
            }
            return ByScenario({**block.blocks, **own})
        if shared and isinstance(block, Table | Picture):
            return replace(block, number=next(numbers[type(block)]))
        return block

    def through(sections: list[Section], scenarios: Sequence[str], shared: bool) -> list[Section]:
        return [
            replace(section, blocks=[number(block, scenarios, shared) for block in section.blocks])
            for section in sections
        ]

    main = [document.summary, *(each for each in document.sections if not each.is_appendix)]
    main = through(main, first, shared=True)
    for scenario in others:
        main = through(main, [scenario], shared=False)
    last = [each for each in document.sections if each.is_appendix]
    last = through(last, document.scenarios, shared=True)
    return replace(document, summary=main[0], sections=[*main[1:], *last])


def _flat(blocks: Sequence[Block], scenarios: Sequence[str]) -> Iterator[Block]:
    for block in blocks:
        if isinstance(block, ByScenario):
            yield from (each for name in scenarios for each in block.blocks.get(name, ()))
        else:
            yield block


def on_paper(document: Document) -> Iterator[Part]:
    """The summary and sections with the first scenario, the other scenarios, and the appendices."""
    printable = [section for section in document.sections if not section.explorer]
    document = numbered(replace(document, sections=printable))
    main = [document.summary, *(each for each in document.sections if not each.is_appendix)]
    for section in main:
        yield Part(section.title, 1, [*_flat(section.blocks, document.scenarios[:1])])
    for at, scenario in enumerate(document.scenarios[1:]):
        if not at:
            yield Part(_OTHER_SCENARIOS, 1, starts_page=True)
        yield Part(f"Scenario: {document.labels.scenario(scenario)}", 2)
        for section in main:
            varying = [block for block in section.blocks if isinstance(block, ByScenario)]
            if own := [*_flat(varying, [scenario])]:
                yield Part(section.title, 3, own)
    for at, section in enumerate(each for each in document.sections if each.is_appendix):
        yield Part(section.title, 1, [*_flat(section.blocks, document.scenarios)], not at)
