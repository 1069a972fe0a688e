"""Keeping users' text as text when a spreadsheet opens it."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(table: "pd.DataFrame") -> "pd.DataFrame":
    """Put an apostrophe before each label that a spreadsheet would run as a formula."""

    def guarded(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    return table.map(guarded).rename(columns=guarded)


def as_csv(table: "pd.DataFrame", digits: int = 10) -> str:
    return str(as_text(table).to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n"))
