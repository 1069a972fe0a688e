"""The section on exceptional circumstances, for the options that state a range for an index."""

from collections.abc import Iterator, Mapping
from typing import Any

from mse.documents.blocks import Block, Cell, Paragraph, Section, Table
from mse.documents.words import listed, period, quoted
from mse.loop.exceptional import IndexRange
from mse.objectives.evidence import Mean
from mse.performance_metrics.exceptional import EXCEPTIONAL
from mse.performance_metrics.wording import wording
from . import cells
from .decision_tables import by_scenario
from .findings import Findings
from .option_sentences import OptionOnStock, told

_MEANING = (
    "An option may state the range in which it expects an index to stay. An observation outside "
    "that range is an exceptional circumstance: a reason to review the option. Here such years are "
    "only counted. No review is simulated, and the option's advice stands."
)
_NOTE = (
    "A year counts once, however many indices are outside. The share leaves out years with no "
    "observation. Options compare only if their ranges are the same. Under each result is its 95% "
    "range."
)


def _ranges(option: OptionOnStock) -> str:
    """What an option checks on a stock, in words."""
    if option.part is None and not option.is_matched:
        return told(option.found, option.name, lambda each: iter([_ranges(each)]))
    return "; or ".join(
        f"{quoted(option.found.labels.index(index, option.stock), index)} is "
        + IndexRange(**own).in_words()
        for index, own in option.own.get("exceptional", {}).items()
    )


def _checks(record: Mapping[str, Any]) -> bool:
    return any(own.get("exceptional") for own in (record, *record.get("stocks", {}).values()))


def exceptional_circumstances(found: Findings) -> Section | None:
    def blocks(scenario: str, stock: str) -> Iterator[Block]:
        def mean(name: str, metric: str) -> Mean:
            return found.mean(scenario, name, stock, metric)

        counted = [name for name in found.ranked if mean(name, "p_exceptional").parts]
        if not counted:
            yield Paragraph(f"No index of {stock} was both checked and observed in these years.")
            return
        rows = [
            [
                found.marks.cell(name),
                Cell(_ranges(OptionOnStock(found, name, scenario, stock))),
                *(cells.estimate_cell(mean(name, m), wording(m), found.units) for m in EXCEPTIONAL),
            ]
            for name in counted
        ]
        first, last = found.spans[scenario, stock]
        others = listed(
            (quoted(found.labels.procedure(n), n) for n in found.ranked if n not in counted), 8
        )
        yield Table(
            f"Exceptional circumstances: {found.case(scenario, stock)}, {period(first, last)}",
            ["Option", "A year is exceptional if", *(wording(m).heading for m in EXCEPTIONAL)],
            rows,
            2,
            [2, 4, 2, 2, 2],
            _NOTE
            + f" No index was both checked and observed for {others}." * bool(others)
            + found.marks.key,
        )

    if not any(_checks(found.study["procedures"][name]) for name in found.procedures):
        return None
    return Section("Exceptional circumstances", [Paragraph(_MEANING), by_scenario(found, blocks)])
