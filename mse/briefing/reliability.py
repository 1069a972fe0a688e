"""The section on failed fits, fallbacks and warnings."""

from collections.abc import Iterator, Sequence

from mse.cube.result_notes import FAR_OFF
from mse.documents.blocks import Alert, Block, Cell, Paragraph, Section, Table
from mse.documents.words import capitalised, counted, listed
from mse.figures.selection import stock_record
from mse.performance_metrics.wording import wording
from .findings import Findings
from .pictures import assessment_pictures

_MOST_MISHAPS = 30
_FALLBACKS = {"close": "the fishery closed", "last_advice": "the last advice stood"}


def _on_fits(found: Findings) -> str:
    """That fits converged must not pass for their being right."""
    far_off = [note for note in found.notes if FAR_OFF in note]
    if far_off:
        names = dict.fromkeys(found.subjects.split(note)[1] for note in far_off)
        worst = found.subjects.said_once(far_off, briefly=True)[0]
        return (
            " No fit failed, but the assessment is far from the truth for "
            f"{listed(names)}. The worst is {worst}."
        )
    records = [found.study["procedures"][name] for name in found.procedures]
    fitted = any(
        part.get("assessment")
        for record in records
        if not record.get("sees_truth")  # A stand-in that reads the truth fits nothing.
        for part in (record, *record.get("stocks", {}).values())
    )
    return " Every assessment converged, which does not show that it was right." * fitted


def _biases(found: Findings) -> Iterator[Block]:
    """Of each assessment that is fitted, over all of its years."""
    divided = {
        (scenario, stock)
        for scenario in found.scenarios
        for stock in found.stocks_in(scenario)
        if "divided_into" in stock_record(found.cube, scenario, stock).get("about", {})
    }
    if not divided or "estimated_ssb" not in found.cube:
        return
    table, rows = found.in_all_years(["ssb_bias", "f_bias"]).dropna(subset="value"), []
    for (name, scenario, stock), own in table.groupby(
        ["procedure", "scenario", "stock"], sort=False
    ):
        record, values = found.study["procedures"][name], own.set_index("metric")["value"]
        if not record.get("sees_truth") and (scenario, stock) in divided:
            shown = [values.get(metric) for metric in ("ssb_bias", "f_bias")]
            cells = [Cell("none" if x is None else f"{x:+.0%}", value=x) for x in shown]
            where = scenario + f", {stock}" * (len(found.stocks) > 1)
            rows.append([Cell(name, bold=True), Cell(where), *cells])
    if rows:
        headings = ["Option", "Scenario", "Error in spawning stock", "Error in fishing rate"]
        note = "Averages over all assessments. These stocks have seasons or areas."
        yield Table("Bias of the assessments", headings, rows, 2, [3, 4, 2, 2], note)


def reliability(found: Findings, drawn: Sequence[str]) -> Section:
    blocks: list[Block] = [Alert(doubts)] if (doubts := found.doubts()) else []
    worst = found.mishaps.sort_values("value", ascending=False, kind="stable")
    groups, rows = worst.groupby(["procedure", "scenario", "stock"], sort=False), []
    for (name, scenario, stock), own in list(groups)[:_MOST_MISHAPS]:
        rates, first = own.set_index("metric")["value"], ""
        if (failed := found.failures) is not None:
            failed = failed[(failed["scenario"] == scenario) & (failed["procedure"] == name)]
            for row in failed.head(1).itertuples():
                first = f"In {counted(len(failed), 'future')}. For one, in {row.year}: "
                first += row.message[:200]
        record = found.study["procedures"][name]
        kinds = {part["fallback"] for part in [record, *record.get("stocks", {}).values()]}
        rows.append(
            [
                Cell(name, scenario + f", {stock}" * (len(found.stocks) > 1), bold=True),
                Cell(capitalised(", or ".join(_FALLBACKS[kind] for kind in sorted(kinds))), first),
                *(
                    Cell(wording(metric).amount(rates.get(metric, 0)), value=rates.get(metric, 0))
                    for metric in ("fallback_rate", "fit_failure_rate")
                ),
            ]
        )
    if rows:
        headings = ["Option and scenario", "What happened", "Advice that fell back", "Failed fits"]
        note = "No future was dropped: every result includes these."
        note += f" These are the worst of {len(groups)}." * (len(groups) > len(rows))
        blocks.append(Table("Fallbacks", headings, rows, 2, [3, 6, 1.6, 1.4], note))
    else:
        blocks.append(Paragraph(f"No advice fell back.{_on_fits(found)}"))
    blocks += _biases(found)
    blocks += assessment_pictures(found, drawn[0]) if drawn else []
    return Section("Failed fits, fallbacks and warnings", blocks)
