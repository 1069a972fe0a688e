"""The section on what each option does, and what each scenario assumes."""

from itertools import chain

from mse.documents.blocks import Block, Cell, Paragraph, Section, Table
from mse.documents.words import rounded
from mse.objectives.evidence import weight_of
from .findings import Findings
from .option_sentences import OptionOnStock, told
from .scenario_sentences import how_it_differs, what_happens, years_set_already


def option_in_brief(found: Findings, name: str) -> str:
    """Its author's description, or else its rule and any bag, size, season and closure rules."""
    described = found.study["procedures"][name]["description"]
    return str(described or told(found, name, OptionOnStock.in_brief))


def option_rules(found: Findings, name: str) -> str:
    """Its bag, size, season and closure rules alone; empty if it has none."""
    return told(found, name, lambda own: chain(own.controls(), own.closures()))


def _options(found: Findings) -> Table:
    rows = []
    for name in found.procedures:
        own, how = found.study["procedures"][name], told(found, name, OptionOnStock.in_full)
        parts = [own, *own.get("stocks", {}).values()]
        words = "; ".join(filter(None, (part["description"] for part in parts)))
        rows.append([found.marks.cell(name), Cell(words, how) if words else Cell(how)])
    headings = ["Option", "What it does"]
    return Table("The options", headings, rows, 2, [1, 3.4], found.marks.key.strip())


def _scenarios(found: Findings) -> Table:
    weights = {name: weight_of(found.cube, name) for name in found.scenarios}
    already = {name: years_set_already(found, name) for name in found.scenarios}
    total, is_common, rows = sum(weights.values()), len(set(already.values())) == 1, []
    for name, weight in weights.items():
        share = weight / total if total else 1 / len(weights)
        words = found.study["scenarios"][name].get("description") or how_it_differs(found, name)
        more = " ".join([*what_happens(found, name), "" if is_common else already[name]]).strip()
        rows.append(
            [
                Cell(found.labels.scenario(name), bold=True, scenario=name),
                Cell(words, more) if words else Cell(more),
                Cell(f"{rounded(100 * share, 2)}%", value=share),
            ]
        )
    note = "A scenario's weight is how much it counts in averages over the scenarios."
    note = f"{already[found.scenarios[0]]} {note}".strip() if is_common else note
    headings = ["Scenario", "What it assumes", "Weight"]
    return Table("The scenarios", headings, rows, 2, [3.4, 7, 1.2], note)


def options(found: Findings) -> Section:
    text = found.study["description"].strip()
    about: list[Block] = [Paragraph(text)] if text not in ("", found.question) else []
    return Section("The options and scenarios", [*about, _options(found), _scenarios(found)])
