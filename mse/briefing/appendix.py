"""The technical appendix: the study's own names, settings and notes, and how to rerun it."""

import hashlib
import json
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from mse.documents.blocks import Block, Bullets, Cell, Paragraph, Section, Table, text_table
from mse.figures.selection import stock_record
from mse.idle import leaves
from mse.notes import Serious
from .doubts import named_doubts
from .findings import Findings
from .scenario_sentences import differing, settings_of
from .status import citations

_NOT_SETTINGS = ("label", "description", "files", "in_words", "sees_truth")
_MOST_ITEMS = 30  # Of a list. The store has the rest.
_MOST_DIFFERENCES = 25


def _written(value: Any) -> str:
    """As a study file would have it."""
    if isinstance(value, float):
        return f"{value:.8g}"
    if isinstance(value, list):
        more = [f"... {len(value) - _MOST_ITEMS} more"] * (len(value) > _MOST_ITEMS)
        return f"[{', '.join([*map(_written, value[:_MOST_ITEMS]), *more])}]"
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {_written(own)}' for key, own in value.items())} }}"
    number, _, unit = value.partition(" ") if isinstance(value, str) else ("", "", "")
    if unit in ("t", "cm", "thousand fish") and number.replace(".", "", 1).isdecimal():
        value = f"{float(number):.8g} {unit}"
    return json.dumps(value, ensure_ascii=False)


def _lines(settings: Mapping[str, Any]) -> list[str]:
    return [
        f"{key} is not set" if value is None else f"{key} = {_written(value)}"
        for key, value in settings.items()
    ]


def _as_in_file(record: Mapping[str, Any]) -> dict[str, Any]:
    """A rule's parameters stand beside it there, as do an assessment's."""
    table: dict[str, Any] = {}
    for key, value in record.items():
        if key == "parameters":
            table |= value
        elif key == "assessment":
            table[key] = _as_in_file(value)
        elif key == "stocks":
            table[key] = {name: _as_in_file(own) for name, own in value.items()}
        elif key not in _NOT_SETTINGS:
            table.setdefault(key, value)
    return table


def _options(found: Findings) -> Table:
    rows = []
    for name in found.procedures:
        every = leaves(_as_in_file(found.study["procedures"][name]))
        settings = {key: value for key, value in every if value not in (None, [])}
        rows.append([found.marks.cell(name), Cell(name), Cell("; ".join(_lines(settings)))])
    note = "Defaults are included. Years count from 1, the first that is projected."
    headings = ["Option", "Procedure", "Settings"]
    return Table("The options' names and settings", headings, rows, 3, [2.2, 2, 7], note)


def _all_settings(found: Findings, scenario: str) -> dict[str, Any]:
    settings = settings_of(found.study["scenarios"][scenario])
    for stock in found.stocks_in(scenario):
        record = stock_record(found.cube, scenario, stock)
        lead = f"stocks.{record.get('about', {}).get('name', stock)}." * (len(found.stocks) > 1)
        settings |= {lead + key: value for key, value in settings_of(record).items()}
    return settings


def _scenarios(found: Findings) -> Table:
    first, rows = _all_settings(found, found.scenarios[0]), []
    for name in found.scenarios:
        own = {k: v for k, v in first.items() if k.rpartition(".")[2] == "stock"}
        if name != found.scenarios[0]:
            own = differing(_all_settings(found, name), first)
        lines = _lines(own)
        if len(lines) > _MOST_DIFFERENCES:
            lines[_MOST_DIFFERENCES:] = [f"and {len(lines) - _MOST_DIFFERENCES} more"]
        label = Cell(found.labels.scenario(name), bold=True, scenario=name)
        rows.append([label, Cell(name), Cell("; ".join(lines) or "None")])
    headings = ["Scenario", "Name", "The first one's stock, and where the others' settings differ"]
    note = "Some settings, such as the allocation, may have been worked out from the stock."
    return Table("The scenarios' names and settings", headings, rows, 3, [2.2, 2, 7], note)


def _fleets_and_indices(found: Findings) -> Iterator[Table]:
    labels, rows = found.labels, {}
    for scenario, stock in found.spans:
        record = stock_record(found.cube, scenario, stock)
        whose = f" of {stock}" * (len(found.stocks) > 1)
        for kind, noun in (("fleets", "Fleet"), ("indices", "Index")):
            for name in record.get(kind, ()):
                sector = labels.given("sectors", name, stock) if kind == "fleets" else None
                if (label := labels.given(kind, name, stock)) or sector:
                    rows[stock, kind, name] = [label or name, name, noun + whose, sector or ""]
    if rows:
        headings = ["Label", "Name", "Kind", "Sector"]
        ordered = [rows[key] for key in sorted(rows, key=lambda key: key[:2])]
        yield text_table("The names of the fleets and indices", headings, ordered, 4, 3, 3, 2.5)


def _notes(found: Findings) -> Iterator[Block]:
    if notes := named_doubts(found):
        yield Paragraph("These are in their original words, with any remedy.", "Notes.")
        yield Bullets(["Serious. " * isinstance(note, Serious) + note for note in notes])


def _rerunning(found: Findings) -> Iterator[Block]:
    study = found.study
    digest = hashlib.sha256(json.dumps(study, sort_keys=True).encode()).hexdigest()[:16]
    versions = ", ".join(f"{k} {v[:16]}" for k, v in found.cube.attrs.get("versions", {}).items())
    flags = f"--trials {study['trials']} --years {study['years']} --seed {study['seed']}"
    for dim in filter(found.left_out, ("scenario", "procedure")):
        kept = [name for name in found.listed(dim) if name in found.cube[dim].values]
        flags += f" --{dim}s {shlex.quote(','.join(kept))}"
    text = (
        "The results store holds every setting of the study, in its attributes, and the text of "
        "every stock table and rule file, in run/inputs.json. The same study file, seed and "
        "software give the same numbers."
    )
    yield Paragraph(text, "Rerunning the study.")
    yield Bullets(
        [
            f"To run it, given the study's file or bundled name: mse run STUDY -o STORE {flags}",
            "For every number: mse metrics STORE --csv",
            f"Software: {versions}",
            f"Fingerprint of the settings and inputs: {digest}",
        ]
    )


def appendix(found: Findings) -> Section:
    text = (
        "This is for the analyst. A study file calls an option a procedure, and a simulated future "
        "a trial."
    )
    blocks: list[Block] = [
        Paragraph(text),
        _options(found),
        _scenarios(found),
        *_fleets_and_indices(found),
        *map(Paragraph, citations(found)),
    ]
    return Section(
        "Technical appendix", [*blocks, *_notes(found), *_rerunning(found)], is_appendix=True
    )
