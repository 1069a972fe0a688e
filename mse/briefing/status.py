"""The section on the stock's status at the start."""

from collections.abc import Iterator
from typing import Any

from mse.documents.blocks import Alert, Block, ByScenario, Cell, Paragraph, Section, Table
from mse.documents.words import capitalised, listed, spelled
from mse.figures.selection import BENCHMARKS, select, sharing_benchmarks, stock_record
from mse.notes import Serious
from .findings import Findings


def status_rows(found: Findings, scenario: str, stock: str) -> list[tuple[str, str, Any]]:
    """Each quantity, what it means, and its value."""
    about = stock_record(found.cube, scenario, stock).get("about", {})
    if "status" not in about:
        return []
    status, unit = about["status"], about["ssb_unit"]
    ssb, f, when = status["ssb_current"], status["f_current"], capitalised(status["current"])
    return [
        ("Overfished", "The spawning stock is below its minimum", ssb < status["msst"]),
        ("Overfishing", "The fishing rate is above its maximum", f > status["mfmt"]),
        ("Spawning stock (SSB)", f"{when}, in {unit}", ssb),
        ("Minimum (MSST)", f"In {unit}", status["msst"]),
        ("Target", f"The long-run spawning stock at {status['benchmark']}", status["ssb_target"]),
        (
            "Stock ÷ minimum",
            "Below 1 is overfished",
            ssb / status["msst"] if status["msst"] else None,
        ),
        ("Stock ÷ unfished stock", "1 is a stock that is not fished", ssb / status["ssb0"]),
        ("Fishing rate (F)", f"{when}, as {about['f_measure']}", f),
        ("Maximum (MFMT)", f"The fishing rate at {status['benchmark']}", status["mfmt"]),
        (
            "Rate ÷ maximum",
            "Above 1 is overfishing",
            f / status["mfmt"] if status["mfmt"] else None,
        ),
    ]


def _with_other_limits(found: Findings, scenario: str, stock: str) -> list[str]:
    """The options whose benchmarks are not the most usual ones."""
    _, *others = sharing_benchmarks(select(found.cube, scenario, stock, None), BENCHMARKS)
    return [name for group in others for name in group]


def status(found: Findings) -> Section:
    def shown(value: Any) -> Cell:
        if isinstance(value, bool):
            return Cell("Yes" if value else "No", bold=True)
        return Cell("none" if value is None else spelled(value), value=value)

    def blocks(scenario: str) -> Iterator[Block]:
        split = map(found.subjects.split, found.notes)
        own = [
            rest for *case, rest in split if case == [scenario, ""] and isinstance(rest, Serious)
        ]
        yield from [Alert(own)] * bool(own)
        for stock in found.stocks_in(scenario):
            if not (rows := status_rows(found, scenario, stock)):
                yield Paragraph(f"Scenario {scenario} records no status for {stock}.")
                continue
            about = stock_record(found.cube, scenario, stock)["about"]
            parts = f", with {about['divided_into']}" if "divided_into" in about else ""
            yield Table(
                f"Status of {stock} at the start, scenario {scenario}",
                ["Quantity", "Meaning", "Value"],
                [[Cell(name), Cell(meaning), shown(value)] for name, meaning, value in rows],
                2,
                [3, 7, 1.6],
                f"From {about['title']}{parts}. The limits follow this scenario's assumptions, so "
                "they may differ from the official ones.",
            )
            if conditions := about["status"].get("conditions"):
                yield Paragraph(f"{capitalised(conditions).removesuffix('.')}.")
            if others := _with_other_limits(found, scenario, stock):
                yield Paragraph(
                    "Each option is judged against the limits that go with its own mix of fleets. "
                    f"Those of {listed(others)} differ from those of the other options, so the "
                    "table does not hold for them all."
                )

    return Section("Stock status", [ByScenario({s: list(blocks(s)) for s in found.scenarios})])
