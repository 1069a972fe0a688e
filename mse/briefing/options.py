"""The section on what each option does, and what each scenario assumes."""

import inspect
import re
from collections.abc import Iterator, Mapping
from typing import Any

from mse import plugins
from mse.documents.blocks import Cell, Paragraph, Section, Table
from mse.documents.words import counted, listed, rounded
from mse.figures.selection import stock_record
from mse.loop.closures import closed_dates_in_words
from mse.objectives.evidence import weight_of
from .findings import Findings


def _setting(value: Any) -> str:
    if isinstance(value, Mapping):
        inner = (f"{key} {_setting(each)}" for key, each in value.items() if each is not None)
        return f"({', '.join(inner)})"
    if isinstance(value, list):
        return listed(map(_setting, value), 8)
    text = re.sub(r"^\d+\.\d+(?= |$)", lambda number: f"{float(number[0]):.8g}", str(value))
    return text if len(text) <= 60 else f"{text[:59]}…"


def _how(own: Mapping[str, Any]) -> Iterator[str]:
    given = {key: value for key, value in own["parameters"].items() if value is not None}
    yield f"Rule {own['rule']}{f' {_setting(given)}' if given else ''}."
    if own["advice_years"]:
        yield f"Advice in years {_setting(own['advice_years'])}."
    else:
        start = f", from year {own['first_advice']}" if own["first_advice"] else ""
        yield f"Advice every {counted(own['interval'], 'year').removeprefix('1 ')}{start}."
    if own.get("assessment"):
        yield f"Assessed by {own['assessment']['model']}."
    for key, words in (("min_catch", "at least"), ("max_catch", "at most")):
        yield from [f"The limit is {words} {_setting(own[key])}."] * bool(own[key])
    for key, words in (("max_increase", "rises"), ("max_decrease", "falls")):
        if own[key] is not None:
            yield f"It {words} by at most {100 * own[key]:g}% at a time."
    if share := own.get("carry_over"):
        yield f"Each fleet carries over unused quota, up to {100 * share:g}% of its limit."
    if share := own.get("payback"):
        yield f"Each fleet pays back {100 * share:g}% of any overage."
    if ranges := own.get("exceptional"):
        yield f"It checks {listed(ranges, 8)} for exceptional circumstances."
    for closed in own.get("closed", {}).values():
        if closed.get("dates"):
            yield closed_dates_in_words(closed)
            continue
        what = " in ".join(listed(closed[key], 8) for key in ("areas", "seasons") if closed[key])
        whom = f" to {listed(closed['fleets'], 8)}" if closed["fleets"] else ""
        yield f"It closes {what}{whom}, and {100 * closed['displaced']:g}% of that effort moves."
    alike: dict[str, list[str]] = {}
    for fleet, controls in own.get("controls", {}).items():
        alike.setdefault(_setting(controls), []).append(fleet)
    for controls, fleets in alike.items():
        yield f"Rules for {listed(fleets, 8)} {controls}."


def _how_for_each_stock(own: Mapping[str, Any], stocks: int) -> str:
    parts = {f"For {stock}: ": part for stock, part in own.get("stocks", {}).items()}
    if len(parts) < stocks:
        parts["Otherwise: " * bool(parts)] = own
    return " ".join(lead + " ".join(_how(part)) for lead, part in parts.items())


def _about_rule(name: str) -> str:
    point = plugins.installed("rules").get(name)
    return (
        (inspect.getdoc(point.load()) or "").partition("\n")[0]
        if point
        else "The study's own rule."
    )


def _what_changes(found: Findings, scenario: str) -> str:
    stocks, said = found.stocks_in(scenario), []
    for stock in stocks:
        if own := stock_record(found.cube, scenario, stock).get("about", {}).get("changes"):
            said += [f"For {stock}:"] * (len(stocks) > 1) + own
    record = found.study["scenarios"][scenario]
    if fleets := record.get("choke"):
        said.append(f"Fishing by {listed(fleets, 8)} stops on all stocks at the first limit.")
    if record.get("recruitment_correlation"):
        said.append("The stocks' recruitment is correlated.")
    return " ".join(said)


def options(found: Findings) -> Section:
    rows = []
    for name in found.procedures:
        own = found.study["procedures"][name]
        words = own["description"] or _about_rule(own["rule"])
        how = _how_for_each_stock(own, len(found.stocks))
        rows.append([Cell(found.marks.named(name), bold=True), Cell(words, how)])
    weights = {name: weight_of(found.cube, name) for name in found.scenarios}
    total = sum(weights.values())
    scenarios = [
        [
            Cell(name, bold=True),
            Cell(found.study["scenarios"][name].get("description", ""), _what_changes(found, name)),
            Cell(f"{rounded(100 * share, 2)}%", value=share),
        ]
        for name, weight in weights.items()
        for share in [weight / total if total else 1 / len(weights)]
    ]
    note = "A scenario's weight is how much it counts in averages over the scenarios."
    return Section(
        "The options and scenarios",
        [
            *[Paragraph(found.study["description"])] * bool(found.study["description"]),
            Table(
                "The options", ["Option", "What it does"], rows, 2, [1, 4], found.marks.key.strip()
            ),
            Table(
                "The scenarios",
                ["Scenario", "What it assumes", "Weight"],
                scenarios,
                2,
                [3.4, 7, 1.2],
                note,
            ),
        ],
    )
