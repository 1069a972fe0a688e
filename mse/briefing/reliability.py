"""The section on failed fits, fallbacks and warnings."""

from collections.abc import Iterator, Sequence

from mse.cube.result_notes import FAR_OFF
from mse.documents.blocks import Alert, Block, Cell, Paragraph, Section, Table
from mse.documents.words import capitalised, counted, listed, quoted
from mse.figures.selection import stock_record
from mse.performance_metrics.wording import wording
from .doubts import ForAnalyst, doubts, plain_notes, said_once
from .findings import Findings
from .pictures import assessment_pictures

_MOST_MISHAPS = 30
_FALLBACKS = {"close": "the fishery closed", "last_advice": "the last advice stood"}


def _on_fits(found: Findings) -> str:
    """That fits converged must not pass for their being right."""
    far_off = [note for note in plain_notes(found) if FAR_OFF in note.original]
    if far_off:
        names = dict.fromkeys(
            quoted(found.labels.procedure(note.procedure), note.procedure) for note in far_off
        )
        (worst,) = said_once(found, far_off[:1], briefly=True)
        return (
            " No assessment failed, but it is far from the truth for "
            f"{listed(names)}. The worst case is {worst[0].lower()}{worst[1:]}"
        )
    records = [found.study["procedures"][name] for name in found.procedures]
    fitted = any(
        part.get("assessment")
        for record in records
        if not record.get("sees_truth")  # A stand-in that reads the truth fits nothing.
        for part in (record, *record.get("stocks", {}).values())
    )
    return " Every assessment gave an answer, which does not show that it was right." * fitted


def _case(found: Findings, scenario: str, stock: str) -> Cell:
    return Cell(found.labels.scenario(scenario), stock * (len(found.stocks) > 1), scenario=scenario)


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
            rows.append([found.marks.cell(name), _case(found, scenario, stock), *cells])
    if rows:
        headings = ["Option", "Scenario", "Error in spawning stock", "Error in fishing rate"]
        note = "Averages over all assessments. These stocks have seasons or areas."
        yield Table("Bias of the assessments", headings, rows, 2, [3, 4, 2, 2], note)


def reliability(found: Findings, drawn: Sequence[str]) -> Section:
    every = doubts(found)
    warnings = [each for each in every if not isinstance(each, ForAnalyst)]
    blocks: list[Block] = [Alert(warnings)] if warnings else []
    blocks += [Paragraph(each) for each in every if isinstance(each, ForAnalyst)]
    worst = found.mishaps.sort_values("value", ascending=False, kind="stable")
    groups, rows = worst.groupby(["procedure", "scenario", "stock"], sort=False), []
    for (name, scenario, stock), own in list(groups)[:_MOST_MISHAPS]:
        rates, first = own.set_index("metric")["value"], ""
        if (failed := found.failures) is not None:
            failed = failed[(failed["scenario"] == scenario) & (failed["procedure"] == name)]
            for row in failed.head(1).itertuples():
                first = f"In {counted(len(failed), 'future')}; for one, in {row.year}. "
                first += "The technical appendix has the cause."
        record = found.study["procedures"][name]
        kinds = {part["fallback"] for part in [record, *record.get("stocks", {}).values()]}
        rows.append(
            [
                found.marks.cell(name),
                _case(found, scenario, stock),
                Cell(capitalised(", or ".join(_FALLBACKS[kind] for kind in sorted(kinds))), first),
                *(
                    Cell(wording(metric).amount(rates.get(metric, 0)), value=rates.get(metric, 0))
                    for metric in ("fallback_rate", "fit_failure_rate")
                ),
            ]
        )
    if rows:
        headings = [
            "Option",
            "Scenario",
            "What was done",
            "Decisions that failed",
            "Assessments that failed",
        ]
        note = "No future was dropped: every result includes these."
        note += f" These are the worst of {len(groups)}." * (len(groups) > len(rows))
        blocks.append(Table("Fallbacks", headings, rows, 3, [2.5, 2.5, 3.6, 1.7, 2], note))
    else:
        blocks.append(
            Paragraph(f"No option's rule failed, so no fallback was needed.{_on_fits(found)}")
        )
    blocks += _biases(found)
    blocks += assessment_pictures(found, drawn[0]) if drawn else []
    return Section("Failed fits, fallbacks and warnings", blocks)
