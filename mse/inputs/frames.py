"""A table that may be given as a file or as a data frame."""

import unicodedata
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from mse.errors import InputError
from .numbers import BLANKS
from .tables import Layout, parse_table, refuse, table_text

Source: TypeAlias = str | Path | pd.DataFrame


def text_of(source: Source, what: str, layout: Layout | None = None) -> tuple[str, str]:
    """The table as text, and what to call it in a message."""
    if isinstance(source, pd.DataFrame):
        return source.to_csv(index=False), f"the {what} table"
    return table_text(Path(source), layout), str(source)


def read_source(source: Source, layout: Layout, what: str) -> tuple[pd.DataFrame, str]:
    """The checked table, which has rows, and what to call it in a message."""
    text, file = text_of(source, what, layout)
    table = parse_table(text, layout, file)
    if table.empty:
        raise InputError(f"{file}: has no rows")
    for name, column in layout.columns.items():
        if column.kind == "text":
            _check_labels(table[name], file)
    return table, file


def _check_labels(labels: pd.Series, file: str) -> None:
    """A missing label, or a second spelling of one, would silently make a group of its own."""
    seen: dict[str, str] = {}
    for line, label in labels.drop_duplicates().items():
        plain = unicodedata.normalize("NFKC", label).casefold()
        if label and plain in BLANKS:
            refuse(file, line, labels.name, f"holds {label}, which marks a missing value")
        if seen.setdefault(plain, label) != label:
            cause = f"{label!r} is so like {seen[plain]!r} that it may be the same; respell one"
            refuse(file, line, labels.name, cause)


def is_given(rows: pd.DataFrame, column: str, file: str) -> bool:
    """Whether an optional column is filled in. It may not be so only in part."""
    blank = rows[column].isna() | (rows[column] == "")
    if blank.any() and not blank.all():
        refuse(file, blank.idxmax(), column, "is empty, though other rows have it")
    return not blank.all()
