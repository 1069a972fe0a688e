"""Trip files of NOAA's Marine Recreational Information Program, counted by year and target."""

import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from mse.errors import InputError, ResultWarning, require_known, unknown
from mse.inputs.tables import Column, Layout, parse_table, refuse, table_text
from mse.inputs.text import MAX_BYTES, read_text
from .tables import species_label

# fmt: off
_STATE_FIPS = {
    "al": 1, "ct": 9, "de": 10, "fl": 12, "ga": 13, "hi": 15, "la": 22, "me": 23, "md": 24,
    "ma": 25, "ms": 28, "nh": 33, "nj": 34, "ny": 36, "nc": 37, "ri": 44, "sc": 45, "va": 51,
    "pr": 72,
}
# fmt: on
_CODES: dict[str, Mapping[str, Sequence[int]]] = {
    "st": {state: [code] for state, code in _STATE_FIPS.items()},
    "sub_reg": {"south-atlantic": [6], "gulf": [7]},
    "mode_fx": {"shore": [1, 2, 3], "headboat": [4], "charter": [5], "private": [7]},
    "area_x": {"state": [1, 3], "federal": [2, 4], "ocean": [1, 2, 3, 4], "inland": [5]},
    "year": {},
}
_WORDS = {"st": "state", "sub_reg": "sub-region", "mode_fx": "mode", "area_x": "area"}
_TARGETS = {
    "first": ["prim1_common"],
    "second": ["prim2_common"],
    "first-or-second": ["prim1_common", "prim2_common"],
}
_Filter = Iterable[str | int]


def read_mrip(
    files: str | Path | Sequence[str | Path],
    species: Sequence[str],
    *,
    states: _Filter = (),
    sub_regions: _Filter = (),
    modes: _Filter = (),
    areas: _Filter = (),
    years: Iterable[int] = (),
    target: str = "first",
    weights: bool = False,
) -> pd.DataFrame:
    """Count the interviews in MRIP trip files by year and target, as a choices table for `fit`.

    The filters `states`, `sub_regions`, `modes` and `areas` take names or MRIP's numeric codes. An
    empty filter keeps everything.

    Parameters
    ----------
    files
        One or more trip files, or folders or zip archives that hold `trip_*.csv`. Each needs
        `YEAR`, `ID_CODE` and the columns that the other arguments use. An interview that appears in
        two files is an error.
    species
        The common names of the targets to count, in upper or lower case.
    states
        Postal codes, such as `"FL"`, for the column `ST`. Florida has both coasts, so add a
        sub-region.
    sub_regions
        `"south-atlantic"` (6) or `"gulf"` (7), for `SUB_REG`.
    modes
        `"shore"` (1-3), `"headboat"` (4), `"charter"` (5) or `"private"` (7), for `MODE_FX`.
    areas
        `"state"` (1, 3), `"federal"` (2, 4), `"ocean"` (1-4) or `"inland"` (5), for `AREA_X`.
    years
        The calendar years to keep.
    target
        Which of an angler's targets counts: `"first"` (`prim1_common`), `"second"`
        (`prim2_common`), or `"first-or-second"`, which takes the second where the first is none of
        `species`.
    weights
        Whether to add up the survey weights, `wp_int`, as well.

    Returns
    -------
    pandas.DataFrame
        A row for each `year` and `species`, with its number of `interviews`, even if that is 0.
        With `weights`, it also has their total `weight` and the sum of their squares,
        `weight_squared`.

    Warns
    -----
    ResultWarning
        If the files lack one of `years`, or no interview that is kept targets one of `species`.
    """
    require_known("target", "choice", [target], _TARGETS)
    listed = [species] if isinstance(species, str) else species
    names = list(dict.fromkeys(filter(None, map(species_label, listed))))
    if not names:
        raise InputError("species: name at least one")
    asked = zip(_CODES, (states, sub_regions, modes, areas, years), strict=True)
    filters = {column: codes for column, given in asked if (codes := _codes(column, given))}
    trips = _read_trips(files, [*filters, *_TARGETS[target], *(["wp_int"] if weights else [])])
    named = set(trips[_TARGETS[target]].to_numpy().ravel())
    absent = sorted(set(filters.get("year", ())) - set(trips["year"]))
    for column, codes in filters.items():
        trips = trips[trips[column].isin(codes)]
        if trips.empty:
            raise InputError(f"no interview is left after the {_WORDS.get(column, column)} filter")
    if absent:
        _warn(f"the files hold no interviews from {', '.join(map(str, absent))}")
    first, last = trips[_TARGETS[target][0]], trips[_TARGETS[target][-1]]
    chosen = trips.assign(species=first.where(first.isin(names), last), interviews=1)
    chosen = chosen[chosen["species"].isin(names)]
    for name in names:
        if name not in set(chosen["species"]):
            near = [] if name in named else get_close_matches(name, named, n=1, cutoff=0.85)
            hint = f"; did you mean {near[0]!r}?" if near else ""
            _warn(f"no interview that passes the filters targets {name}{hint}")
    columns = ["interviews"]
    if weights:
        for file, line in chosen.index[~(chosen["wp_int"] >= 0)]:
            refuse(file, line, "wp_int", "must be a weight of 0 or more")
        chosen = chosen.assign(weight=chosen["wp_int"], weight_squared=chosen["wp_int"] ** 2)
        columns += ["weight", "weight_squared"]
    cells = pd.MultiIndex.from_product(
        [sorted(set(trips["year"])), names], names=["year", "species"]
    )
    sums = chosen.groupby(["year", "species"])[columns].sum()
    return sums.reindex(cells, fill_value=0).reset_index()


def _warn(message: str) -> None:
    warnings.warn(message, ResultWarning, stacklevel=3)


def _codes(column: str, given: _Filter) -> list[int]:
    codes: list[int] = []
    for entry in [given] if isinstance(given, str | int) else given:
        word = "-".join(str(entry).lower().split())
        if word.isdecimal():
            codes.append(int(word))
        elif word in _CODES[column]:
            codes += _CODES[column][word]
        else:
            raise InputError(unknown(_WORDS.get(column, column), str(entry), _CODES[column]))
    return codes


def _read_trips(files: str | Path | Sequence[str | Path], needed: list[str]) -> pd.DataFrame:
    """The needed columns of every interview, indexed by file and line."""
    columns = {name: Column("integer", optional=True) for name in needed if name in _CODES}
    columns |= {name: Column("text", optional=True) for name in needed if name.startswith("prim")}
    if "wp_int" in needed:
        columns["wp_int"] = Column(optional=True, low=-np.inf)
    columns |= {"year": Column("integer"), "id_code": Column("text")}
    tables: dict[str, pd.DataFrame] = {}
    seen: dict[tuple[int, str], str] = {}
    for source in [files] if isinstance(files, str | Path) else files:
        for file, text in _texts(Path(source)):
            table = parse_table(text, Layout(columns, others_allowed=True), file)
            for name in needed:
                if (table[name].isna() | (table[name] == "")).all():
                    raise InputError(f"{file}: the column {name} is missing or empty")
                if name.startswith("prim"):
                    table[name] = table[name].map(species_label)
            keys = list(zip(table["year"], table["id_code"], strict=True))
            for line, key in zip(table.index, keys, strict=True):
                # A spreadsheet rounds the 16 digits to 1.5E+15, which no longer names one trip.
                if key in seen and key[1].isdecimal():
                    refuse(file, line, "id_code", f"this interview is also in {seen[key]}")
            seen |= dict.fromkeys(keys, file)
            tables[file] = table
    if not tables:
        raise InputError("files: name at least one")
    return pd.concat(tables)


def _is_trip_file(name: str) -> bool:
    name = Path(name).name.lower()
    return name.startswith("trip_") and name.endswith((".csv", ".csv.gz"))


def _texts(path: Path) -> Iterator[tuple[str, str]]:
    """The name and text of each trip file at `path`."""
    if path.is_dir():
        found = [each for each in sorted(path.iterdir()) if _is_trip_file(each.name)]
        if not found:
            raise InputError(f"{path}: holds no trip_*.csv file")
        yield from ((str(each), read_text(each)) for each in found)
    elif path.suffix.lower() == ".zip":
        yield from _archived_texts(path)
    else:
        yield str(path), table_text(path)


def _archived_texts(path: Path) -> Iterator[tuple[str, str]]:
    try:
        with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as scratch:
            members = sorted(filter(_is_trip_file, archive.namelist()))
            if not members:
                raise InputError(f"{path}: holds no trip_*.csv file")
            for member in members:
                if archive.getinfo(member).file_size > MAX_BYTES:
                    raise InputError(f"{path}: {member} is over {MAX_BYTES // 10**6} MB")
                yield f"{path}/{member}", read_text(Path(archive.extract(member, scratch)))
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
