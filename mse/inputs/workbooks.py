"""The sheets of an .xlsx workbook as CSV text, with a line for each row."""

import csv
import datetime
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from mse.errors import InputError
from .text import require_small

# Stands for a formula that was saved without its result, which would otherwise read as blank.
_NOT_CALCULATED = "#UNCALCULATED!"


def sheets_as_text(raw: bytes, path: Path) -> dict[str, str]:
    """The visible sheets, by name."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            require_small(path, sum(part.file_size for part in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read
            results, formulas = (
                load_workbook(io.BytesIO(raw), read_only=True, data_only=only_results)
                for only_results in (True, False)
            )
            sheets = {
                sheet.title: _as_text(sheet, formulas[sheet.title])
                for sheet in results.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail in any of the libraries beneath.
        raise InputError(f"{path}: is not an .xlsx workbook, or is damaged ({error})") from None
    if not sheets:
        raise InputError(f"{path}: has no visible sheet")
    return sheets


def _as_text(results: Any, formulas: Any) -> str:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # Some programs write them wrongly.
    rows = []
    for cells, sources in zip(results.iter_rows(), formulas.iter_rows(), strict=True):
        row = [_text(cell, source) for cell, source in zip(cells, sources, strict=True)]
        while row and not row[-1]:
            row.pop()
        rows.append(row)
    width, text = max(map(len, rows), default=0), io.StringIO()
    padded = (row + [""] * (width - len(row)) if row else row for row in rows)
    csv.writer(text, lineterminator="\n").writerows(padded)
    return text.getvalue()


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:
        return _NOT_CALCULATED if source.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 2**53:
            return str(int(value))
        # A fourth decimal place keeps 1.234 from being taken for a thousand.
        return repr(value) + "0" * (
            len(repr(value).partition(".")[2]) == 3 and "e" not in repr(value)
        )
    return " ".join(str(value).splitlines())
