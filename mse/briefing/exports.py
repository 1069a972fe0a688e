"""The briefing's tables as numbers, for spreadsheets."""

import io
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from mse.documents.blocks import AUTHOR, storable
from mse.performance_metrics.wording import wording
from .doubts import named_doubts
from .effects import Effects
from .findings import Findings
from .gains_and_costs import gains_and_costs_table
from .moving_limits import moving_limits_table
from .status import status_rows
from .yearly_sheets import SHEET_NOTES, labels_sheet, yearly_sheets

_AMOUNTS = ["value", "low", "high", "mc_se", "limit", "worst", "difference"]
_MOST_ROWS = 1_048_575  # Excel's limit, less the header


def _in_units(table: pd.DataFrame, metrics: pd.Series, units: str) -> pd.DataFrame:
    """Shares and ratios stay as fractions, as `mse metrics` has them."""
    unit = metrics.map(lambda metric: wording(metric).unit(units).replace("%", "fraction"))
    factor = metrics.map(lambda metric: wording(metric).factor(units)).astype(float)
    factor = factor.where(unit != "fraction", 1.0)
    scaled = {name: table[name] * factor for name in _AMOUNTS if name in table}
    return table.assign(**scaled, metric=metrics, unit=unit)


def tables(found: Findings, units: str) -> dict[str, pd.DataFrame]:
    """`units` are not the study's, since programs read these tables."""
    made = {"metrics": _in_units(found.table, found.table["metric"], units)}
    if verdicts := found.verdicts:
        made["verdicts"] = verdicts.procedures
        for name, table in (("by-scenario", verdicts.scenarios), ("across", verdicts.across)):
            metrics = table["objective"].map(lambda each: found.objectives[each].metric)
            made[f"objectives-{name}"] = _in_units(table, metrics, units)
    status = [(*case, *row) for case in found.spans for row in status_rows(found, *case)]
    made["status"] = pd.DataFrame(
        status, columns=["scenario", "stock", "quantity", "meaning", "value"]
    )
    notes = [("title", found.title), *(("warning", doubt) for doubt in named_doubts(found))]
    for name, each in found.objectives.items():
        notes.append(
            (f"objective {name}", each.in_words(found.units, len(found.scenarios), found.labels))
        )
    notes += [(f"years of {', '.join(k)}", f"{a} to {b}") for k, (a, b) in found.spans.items()]
    made |= yearly_sheets(found)
    if len(found.procedures) > 1:
        changes = gains_and_costs_table(Effects(found))
        metrics = changes["metric"].replace("stock_size", "terminal_depletion")  # Of like unit
        made["gains-and-costs"] = _in_units(changes, metrics, units).assign(
            metric=changes["metric"]
        )
    if len(moved := moving_limits_table(found)):
        made["fixed-lines"] = moved
    made["labels"] = labels_sheet(found)
    notes += SHEET_NOTES.items()
    return {"notes": pd.DataFrame(notes, columns=["about", "note"]), **made}


def _storable(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return storable(value) if isinstance(value, str) else value


def as_workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A table that is too long for one sheet goes on in `NAME-2`, and so on."""
    book = Workbook(write_only=True)  # Or else every cell is an object in memory.
    book.properties.creator = book.properties.lastModifiedBy = AUTHOR
    for name, table in sheets.items():
        for part, first in enumerate(range(0, max(len(table), 1), _MOST_ROWS), start=1):
            sheet = book.create_sheet(name if part == 1 else f"{name}-{part}")
            _fill(sheet, table.iloc[first : first + _MOST_ROWS])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    def as_text(text: str) -> Any:
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        return cell

    columns, header = [], [as_text(storable(name)) for name in table.columns]
    for at, (name, values) in enumerate(table.items(), start=1):
        columns.append(own := [*map(_storable, values.tolist())])
        longest = max(len(each) for each in {name, *own} if isinstance(each, str))
        sheet.column_dimensions[get_column_letter(at)].width = min(max(longest + 3, 13), 120)
        header[at - 1].font = Font(bold=True)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(table) + 1}"
    sheet.append(header)
    for row in zip(*columns, strict=True):
        # Text that starts with = would be a formula, and with # perhaps an error.
        sheet.append(
            [as_text(v) if isinstance(v, str) and v.startswith(("=", "#")) else v for v in row]
        )
