"""The briefing's tables as numbers, for spreadsheets."""

import io
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Font

from mse.documents.blocks import AUTHOR, storable
from mse.performance_metrics.wording import wording
from .doubts import named_doubts
from .findings import Findings
from .status import status_rows

_AMOUNTS = ["value", "low", "high", "mc_se", "limit", "worst"]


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
    return {"notes": pd.DataFrame(notes, columns=["about", "note"]), **made}


def _storable(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return storable(value) if isinstance(value, str) else value


def as_workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = book.properties.lastModifiedBy = AUTHOR
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in [table.columns, *table.astype(object).itertuples(index=False)]:
            sheet.append([*map(_storable, row)])
        for column in sheet.columns:
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # Or else text that starts with = is a formula.
            column[0].font = Font(bold=True)
            longest = max(len(cell.value) for cell in column if isinstance(cell.value, str))
            sheet.column_dimensions[column[0].column_letter].width = min(max(longest + 3, 13), 120)
        sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
