"""The one reader of users' tables. Each row keeps its line number, for error messages."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NoReturn

import numpy as np
import pandas as pd

from mse.errors import InputError, unknown
from .numbers import BLANKS, CellError, read_numbers
from .spreadsheets import as_text
from .text import ZIP, decode, read_bytes
from .workbooks import sheets_as_text

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_DELIMITERS = ",;\t|"
_MAX_TITLE_LINES = 200
_REMARKS = ("note", "comment", "remark")
# R puts an X before a heading that is a number.
_BIN = re.compile(r"[xX]?((\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?)", re.ASCII)
_SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_SPLIT = re.compile(r",\d{1,3},\d{3}(\.\d*)?,")
_GUARDED_FORMULA = re.compile(r"^'(?=[-=+@])")
_Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Column:
    """What a column may hold. An optional column may be left out, or have blank cells."""

    kind: Literal["text", "integer", "number"] = "number"
    optional: bool = False
    low: float = 0.0
    high: float = math.inf
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    """A table's columns. `bins` describes those that are headed by an age or a length."""

    columns: Mapping[str, Column]
    key: tuple[str, ...] = ()
    bins: Column | None = None
    others_allowed: bool = field(default=False, kw_only=True)
    observed: str | None = field(default=None, kw_only=True)  # A row with this blank is a gap

    def empty(self) -> pd.DataFrame:
        return pd.DataFrame(columns=list(self.columns))


def bins_of(table: pd.DataFrame) -> list[float]:
    """The ages or lengths that head a table's numbered columns."""
    return [name for name in table.columns if not isinstance(name, str)]


def refuse(file: object, line: object, column: object, cause: str) -> NoReturn:
    heading = column if isinstance(column, str) else f"{column:g}"
    raise InputError(f"{file}, line {line}, column {heading}: {cause}")


def require_known_cells(
    file: object, table: pd.DataFrame, column: str, known: Iterable[str]
) -> None:
    choices = list(known)
    for line, name in table[column].items():
        if name not in choices:
            refuse(file, line, column, unknown(column, name, choices))


def read_table(path: Path, layout: Layout) -> pd.DataFrame:
    return parse_table(table_text(path, layout), layout, str(path))


def files_for(folder: Path, name: str) -> list[Path]:
    wanted = [name + suffix for suffix in TABLE_SUFFIXES]
    return sorted(p for p in folder.iterdir() if p.name.lower().removesuffix(".gz") in wanted)


def find_table(folder: Path, name: str, layout: Layout) -> tuple[Path, str] | None:
    """The file that holds a folder's table, whichever way it was saved, and its text."""
    found = files_for(folder, name)
    if len(found) > 1:
        raise InputError(f"{folder}: has both {found[0].name} and {found[1].name}; remove one")
    return (found[0], table_text(found[0], layout)) if found else None


@contextmanager
def naming_files(saved_as: Mapping[str, Path]) -> Iterator[None]:
    """Make errors name the user's own files, in place of the keys that their text is kept under."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for key, path in saved_as.items():
            message = re.sub(rf"\b{re.escape(key)}", path.name, message)
        raise InputError(message) from None


def table_text(path: Path, layout: Layout | None = None) -> str:
    """Text for `parse_table`. A workbook gives the sheet that has the layout's columns."""
    raw = read_bytes(path)
    if not raw.startswith(ZIP):
        return decode(raw, path)
    sheets = sheets_as_text(raw, path)
    lacking = {
        name: len(_find_header(text, layout).missing) if layout else int(not text.strip())
        for name, text in sheets.items()
    }
    fewest = min(lacking.values())
    fitting = [name for name in sheets if lacking[name] == fewest]
    fitting = [name for name in fitting if _heading(name) == _heading(path.stem)] or fitting
    if len(fitting) > 1 and not fewest:
        raise InputError(
            f"{path}: the sheets {', '.join(fitting)} could each be the table; name the right one "
            f"{path.stem}"
        )
    return sheets[fitting[0]]


def parse_table(text: str, layout: Layout, file: str) -> pd.DataFrame:
    """The table in `text`, checked against `layout` and indexed by line number."""
    text = unicodedata.normalize("NFC", text)  # Else one name could be two that look alike.
    header = _find_header(text, layout)
    if header.missing:
        raise InputError(f"{file}: has no column headed {', '.join(sorted(header.missing))}")
    positions = _column_positions(header.cells, layout, f"{file}, line {header.line}")
    rows = _rows_under(header, text, file)
    _check_widths(header, rows, max(positions.values(), default=0), file)
    if layout.observed:
        rows = [row for row in rows if row[1][positions[layout.observed]].lower() not in BLANKS]
    lines = [line for line, _ in rows]
    kinds: dict[str | float, Column] = dict(layout.columns.items())
    if layout.bins:
        kinds |= {name: layout.bins for name in positions if not isinstance(name, str)}
    cells = {
        name: [row[positions[name]] for _, row in rows] if name in positions else [""] * len(rows)
        for name in kinds
    }
    try:
        numeric = {name: cells[name] for name in kinds if kinds[name].kind != "text"}
        numbers = read_numbers(numeric, commas_part_cells=header.delimiter == ",")
        columns = {
            name: _texts(name, cells[name], column)
            if column.kind == "text"
            else _checked(name, numbers[name], cells[name], column)
            for name, column in kinds.items()
        }
    except CellError as error:
        refuse(file, lines[error.row], error.column, error.cause)
    table = pd.DataFrame(columns, index=lines)
    _refuse_repeats(table, [name for name in layout.key if name in positions], file)
    return table


@dataclass(frozen=True)
class _Header:
    missing: set[str]  # The required columns that it lacks
    line: int = 0
    delimiter: str = ","
    cells: Sequence[str] = ()


def _heading(cell: str) -> str:
    return "_".join(re.split(r"[\s_.-]+", cell.lower().strip()))


def _find_header(text: str, layout: Layout) -> _Header:
    """Find the delimiter and the header row together, so that titles above it do no harm."""
    required = {name for name, column in layout.columns.items() if not column.optional}
    nearest = _Header(required or set(layout.columns))
    for line, words in enumerate(text.split("\n", _MAX_TITLE_LINES)[:_MAX_TITLE_LINES], start=1):
        if words.lstrip().startswith("#"):
            continue
        found = []
        for delimiter in _DELIMITERS:
            try:
                row = next(csv.reader([words], delimiter=delimiter, skipinitialspace=True), [])
            except csv.Error:
                continue
            known = {_heading(cell) for cell in row} & set(map(_heading, layout.columns))
            missing = {name for name in required if _heading(name) not in known}
            if known:
                found.append(_Header(missing, line, delimiter, [cell.strip() for cell in row]))
        nearest = min([nearest, *found], key=lambda header: len(header.missing))
        if not nearest.missing:
            break
    return nearest


def _rows_under(header: _Header, text: str, file: str) -> _Rows:
    """The rows that have something in them, without comments."""
    lines = [
        "\n" if _is_comment(line) else line for line in io.StringIO(text).readlines()[header.line :]
    ]

    def read(strict: bool) -> _Rows:
        reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=strict)
        rows: _Rows = []
        last = header.line
        try:
            for row in reader:
                rows.append((last + 1, [cell.strip() for cell in row]))
                last = header.line + reader.line_num
        except csv.Error as error:
            raise InputError(f"{file}, line {last + 1}: check its quotes ({error})") from None
        return rows

    rows = read(strict=False)
    if len(rows) < len(lines):  # A cell runs over several lines, or a quote was never closed.
        rows = read(strict=True)
    return [(line, row) for line, row in rows if any(row)]


def _is_comment(line: str) -> bool:
    start = line.lstrip(" ")
    return start.startswith("#") and not _SHEET_ERROR.match(start)


def _check_widths(header: _Header, rows: _Rows, last_needed: int, file: str) -> None:
    width = len(header.cells)
    unheaded = [at for at, cell in enumerate(header.cells) if not cell]
    if unheaded[:1] == [0] and all(row[0].isdigit() for _, row in rows):
        unheaded = unheaded[1:]  # The row numbers that R and pandas write
    shortest = min((len(row) for _, row in rows), default=0)
    for line, row in rows:
        if len(row) <= last_needed:
            raise InputError(f"{file}, line {line}: has {len(row)} cells, under {width} headings")
        # A thousands comma pushes the cells along, even if the last of them is blank.
        pushed = len(row) > max(width, shortest) or any(row[width:])
        if pushed and header.delimiter == "," and (split := _SPLIT.search(f",{','.join(row)},")):
            raise InputError(
                f"{file}, line {line}: has more cells than headings; if {split[0].strip(',')} is "
                "one number, write it without the comma"
            )
        stray = [row[at] for at in (*unheaded, *range(width, len(row))) if at < len(row)]
        for cell in filter(None, stray):
            raise InputError(f"{file}, line {line}: the cell {cell!r} is under no heading")


def _column_positions(header: Sequence[str], layout: Layout, place: str) -> dict[str | float, int]:
    names = {_heading(name): name for name in layout.columns}
    positions: dict[str | float, int] = {}
    for at, cell in enumerate(header):
        name: str | float
        if _heading(cell) in names:
            name = names[_heading(cell)]
        elif layout.bins and (number := _BIN.fullmatch(cell)):
            name = float(number[1].replace(",", "."))
        elif cell and not layout.others_allowed and _heading(cell).rstrip("s") not in _REMARKS:
            raise InputError(f"{place}: {unknown('column', cell, layout.columns)}")
        else:
            continue
        if name in positions:
            raise InputError(f"{place}: two columns are headed {cell!r}")
        positions[name] = at
    return positions


def _texts(name: str | float, cells: list[str], column: Column) -> list[str]:
    choices = {_heading(choice): choice for choice in column.choices}
    read = {}
    for cell in dict.fromkeys(cells):
        if cell in column.choices or (cell and _heading(cell) in choices):
            read[cell] = cell if cell in column.choices else choices[_heading(cell)]
        elif column.optional and cell.lower() in BLANKS:
            read[cell] = ""
        elif not cell:
            raise CellError(cells.index(cell), name, "is empty")
        elif _SHEET_ERROR.fullmatch(cell):
            raise CellError(cells.index(cell), name, f"holds the spreadsheet error {cell}")
        elif choices:
            raise CellError(cells.index(cell), name, unknown("value", cell, column.choices))
        else:
            read[cell] = _GUARDED_FORMULA.sub("", cell)
    return [read[cell] for cell in cells]


def _checked(name: str | float, values: np.ndarray, cells: list[str], column: Column) -> np.ndarray:
    blank = np.isnan(values)
    lowest = "above 0" if 0 < column.low < 1e-100 else f"at least {column.low:g}"
    highest = f" and at most {column.high:g}" if math.isfinite(column.high) else ""
    whole = column.kind == "integer"
    for bad, cause in (
        (blank & (not column.optional), "is empty"),
        ((values < column.low) | (values > column.high), f"must be {lowest}{highest}, not {{}}"),
        (whole & ~blank & (values != values.round()), "must be a whole number, not {}"),
        (whole & (abs(values) > 2**53), "is too large for a whole number: {}"),
    ):
        for row in np.flatnonzero(bad):
            raise CellError(int(row), name, cause.format(cells[row]))
    return values.astype(np.int64) if whole and not blank.any() else values


def _refuse_repeats(table: pd.DataFrame, key: list[str], file: str) -> None:
    if not key or not (repeats := table.duplicated(key)).any():
        return
    line = repeats.idxmax()
    groups = table.groupby(key, dropna=False, sort=False).ngroup()
    first = (groups == groups[line]).idxmax()
    raise InputError(
        f"{file}, line {line}: repeats an earlier {', '.join(key)}; line {first} has the same in "
        f"{'those columns' if len(key) > 1 else 'that column'}"
    )


def format_table(table: pd.DataFrame) -> str:
    """CSV text that `parse_table` reads back; columns with nothing in them are left out."""
    used = [name for name in table if not isinstance(name, str) or _has_values(table[name])]
    labels = [name for name in used if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.assign(
        **{n: as_text(table[[n]]).iloc[:, 0] for n in labels if isinstance(n, str)}
    )
    headed = table[used].rename(columns=lambda name: name if isinstance(name, str) else f"{name:g}")
    return str(headed.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def _has_values(column: pd.Series) -> bool:
    return bool((column.notna() & (column != "")).any())
