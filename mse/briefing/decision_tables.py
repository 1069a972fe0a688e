"""The sections that show one scenario at a time: the decision table, and each sector's share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from mse.documents.blocks import Block, ByScenario, Paragraph, Section, Table, fitting_widths
from mse.documents.words import listed, period, quoted
from mse.figures.comparisons import HEADLINES
from mse.performance_metrics.wording import wording
from mse.stocks.schema import ALL_FLEETS
from . import cells, pictures
from .findings import Findings
from .moving_limits import moving_limits_note

_FLEETS_ACROSS = 6
_SHADING = "Darker is better within a column. Under each result is its 95% range."


def by_scenario(found: Findings, blocks: Callable[[str, str], Iterator[Block]]) -> ByScenario:
    return ByScenario(
        {
            scenario: [
                each for stock in found.stocks_in(scenario) for each in blocks(scenario, stock)
            ]
            for scenario in found.scenarios
        }
    )


def metric_table(
    found: Findings, caption: str, case: tuple[str, str], columns: Sequence[tuple[str, str, str]]
) -> Table:
    """`columns` gives each one's heading, metric and fleet."""
    (scenario, stock), (first, last) = case, found.spans[case]
    shaded = [
        cells.shaded_column(
            [found.mean(scenario, name, stock, metric, fleet) for name in found.ranked],
            wording(metric),
            found.units,
        )
        for _, metric, fleet in columns
    ]
    dollars = ""
    if any(wording(metric).kind == "dollars" for _, metric, _ in columns):
        dollars = f" Dollars are of {found.dollar_year(*case)}."
    rows = [
        [found.marks.cell(name), *row]
        for name, row in zip(found.ranked, zip(*shaded, strict=True), strict=True)
    ]
    headings = ["Option", *(heading for heading, _, _ in columns)]
    return Table(
        f"{caption}: {found.case(*case)}, {period(first, last)}",
        headings,
        rows,
        1,
        fitting_widths(headings, rows),
        _SHADING + dollars + found.marks.key,
    )


def decisions(found: Findings, drawn: Sequence[str]) -> Section:
    def blocks(scenario: str, stock: str) -> Iterator[Block]:
        extra = [
            metric
            for metric in ("mean_dead_discards", "mean_net_revenue")
            if any(found.mean(scenario, name, stock, metric).value for name in found.procedures)
            and found.has(metric, scenario, stock)
        ]
        columns = [(wording(each).heading, each, ALL_FLEETS) for each in [*HEADLINES, *extra]]
        table = metric_table(found, "Decision table", (scenario, stock), columns)
        moved = moving_limits_note(found, scenario, stock)
        note = f"Stock size is a share of the unfished stock. {table.note} {moved}"
        yield replace(table, note=note.strip())
        first, advice = found.spans[scenario, stock][0], found.first_advice(scenario, stock)
        if advice and advice > first:
            yield Paragraph(
                f"No option gives advice before {advice}. The years before that count in these "
                "results, so the options look more alike than they are."
            )
        if scenario in drawn:
            yield from pictures.decision_pictures(found, scenario, stock)
            yield from pictures.status_pictures(found, scenario, stock)
        elif drawn and stock == found.stocks_in(scenario)[-1]:
            named = (quoted(found.labels.scenario(name), name) for name in drawn)
            yield Paragraph(f"Figures are drawn only for {listed(named, 8)}.")

    return Section("The decision table", [by_scenario(found, blocks)])


def sectors(found: Findings, drawn: Sequence[str]) -> Section:
    def blocks(scenario: str, stock: str) -> Iterator[Block]:
        for metric in ("mean_catch", "mean_dead_discards", "mean_net_revenue"):
            fleets = [
                fleet
                for fleet in found.cube["fleet"].values.tolist()
                if any(
                    abs(found.mean(scenario, name, stock, metric, fleet).value) > 0
                    for name in found.procedures
                )
            ]
            for at in range(0, len(fleets), _FLEETS_ACROSS):
                shown = fleets[at : at + _FLEETS_ACROSS]
                columns = [(found.labels.fleet(fleet, stock), metric, fleet) for fleet in shown]
                yield metric_table(
                    found, f"{wording(metric).heading} by fleet", (scenario, stock), columns
                )
        if scenario in drawn:
            yield from pictures.sector_pictures(found, scenario, stock)

    text = "The best option overall may not be best for each fleet."
    return Section("Trade-offs by sector", [Paragraph(text), by_scenario(found, blocks)])
