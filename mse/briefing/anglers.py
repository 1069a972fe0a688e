"""The section on what each option means for anglers: their season, trips and fish."""

from collections.abc import Iterator
from dataclasses import replace

from mse.analysis.angler_fleets import angler_fleets
from mse.documents.blocks import Block, Paragraph, Section
from mse.performance_metrics.fleet_records import fleets_by_stock
from .decision_tables import by_scenario, metric_table
from .findings import Findings

_SEASON = {
    "mean_days_open": "Days open",
    "p_closed_early": "Years closed early",
    "closure_day": "Last day of fishing",
}
_FISHING = {
    "mean_trips": "Trips a year",
    "mean_fish_kept": "Fish kept a year",
    "mean_fish_released": "Fish released a year",
    "mean_length_kept": "Average length kept",
    "mean_weight_kept": "Average weight kept",
}


def anglers(found: Findings) -> Section | None:
    fleets = {case: angler_fleets(found.cube, *case) for case in found.spans}

    def blocks(scenario: str, stock: str) -> Iterator[Block]:
        for fleet in fleets[scenario, stock]:
            yield from _tables(found, scenario, stock, fleet)

    if not any(fleets.values()):
        return None
    whom = "anglers, and any other fleet that has bag, size or season rules"
    lead: list[Block] = [Paragraph(f"This is what each option means for {whom}.")]
    if "days_open" not in found.cube:
        text = "These results were stored without days open, trips, releases or lengths"
        lead.append(Paragraph(f"{text}. Run the study afresh to get them."))
    return Section("Seasons, trips and fish kept", [*lead, by_scenario(found, blocks)])


def _tables(found: Findings, scenario: str, stock: str, fleet: str) -> Iterator[Block]:
    label = found.labels.fleet(fleet, stock)

    def given(headings: dict[str, str]) -> list[tuple[str, str, str]]:
        return [
            (heading, metric, fleet)
            for metric, heading in headings.items()
            if any(found.mean(scenario, p, stock, metric, fleet).parts for p in found.procedures)
        ]

    if columns := given(_SEASON):
        table = metric_table(found, f"The season ({label})", (scenario, stock), columns)
        yield replace(table, note=f"{_assumed(found, scenario, stock, fleet)} {table.note}")
    if columns := given(_FISHING):
        yield metric_table(found, f"Trips and fish ({label})", (scenario, stock), columns)


def _assumed(found: Findings, scenario: str, stock: str, fleet: str) -> str:
    record = fleets_by_stock(found.study["scenarios"][scenario]).get(stock, {}).get(fleet)
    said = "A year with no early closure counts as fishing to the season's last day."
    if record and not record.states_landings:
        said += " The study gives no landings by month, so they are taken to be the same each day."
    if record and record.takes_its_limit:
        said += " Under a catch limit, the days are those that it would last at recent effort."
    return said
