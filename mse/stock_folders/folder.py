"""Reading and writing stock folders."""

import tempfile
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomlkit

from mse import plugins
from mse.errors import InputError, unknown
from mse.inputs.settings import checked
from mse.inputs.tables import (
    TABLE_SUFFIXES,
    files_for,
    find_table,
    format_table,
    naming_files,
    parse_table,
)
from mse.inputs.text import read_text
from mse.life_history.build import build_from_life_history, is_life_history
from mse.notes import Serious, serious_first
from mse.stocks.assessment import STRUCTURE_FILE, Assessment, parse_assessment
from mse.stocks.assessment import TABLES as ASSESSMENT_TABLES
from mse.stocks.checks import check_stock, check_tables
from mse.stocks.division import stock_of_tables
from mse.stocks.notes import assumed_status, written_notes
from mse.stocks.schema import (
    FIRST_FORMAT_VERSION,
    FORMAT_VERSION,
    REQUIRED_TABLES,
    SETTINGS_FILE,
    TABLES,
    StockSettings,
)
from mse.stocks.stock import Stock
from mse.stocks.tables import StockTables
from .assessment_checks import check_assessment, digest_of
from .draws import read_draws
from .idle_keys import idle_stock_keys
from .overrides import (
    OverriddenDraws,
    TableOverride,
    laid_over,
    refuse_unsound_keys,
    relative_recruits,
    replay_overridden,
    require_later_blocks,
    with_relative_recruits,
    with_relative_start,
    without_empty_tables,
    without_stale_report,
)

_EVERY_TABLE = TABLES | ASSESSMENT_TABLES
_UNREAD_SUFFIXES = ("", ".txt", ".dat", ".xls", ".xlsm", ".ods", ".numbers", ".zip")


def load_stock(stock: str | Path | Stock, override: Mapping[str, Any] | None = None) -> Stock:
    """Read and check a stock, given a bundled name or the path of a stock folder."""
    if isinstance(stock, Stock):
        if override:
            raise InputError("override: needs the stock's name or folder, to read it afresh")
        return stock
    return read_stock(plugins.locate("stocks", "stock", stock), override)


def read_stock(folder: Path, override: Mapping[str, Any] | None = None) -> Stock:
    """`override` is laid over stock.toml, as a scenario's key of that name is."""
    if folder.name == SETTINGS_FILE:
        folder = folder.parent
    if not (folder / SETTINGS_FILE).is_file():
        raise InputError(f"{folder}: is not a stock folder, since it has no {SETTINGS_FILE}")
    for path in folder.iterdir():
        # A misspelt table, or one in another format, would otherwise be passed over without a word.
        plain = Path(path.name.lower().removesuffix(".gz"))
        if path.name.startswith((".", "~")) or path.is_dir():
            continue
        if plain.suffix in TABLE_SUFFIXES and plain.stem not in _EVERY_TABLE:
            known = [name + plain.suffix for name in _EVERY_TABLE]
            raise InputError(f"{folder}: {unknown('table', path.name, known)}")
        is_unread = plain.suffix in _UNREAD_SUFFIXES and plain.stem in _EVERY_TABLE
        if is_unread and not files_for(folder, plain.stem):
            raise InputError(f"{path}: cannot be read; save it as {plain.stem}.csv")
    files, saved_as = {SETTINGS_FILE: read_text(folder / SETTINGS_FILE)}, {}
    if (folder / STRUCTURE_FILE).is_file():
        files[STRUCTURE_FILE] = read_text(folder / STRUCTURE_FILE)
    for name, layout in _EVERY_TABLE.items():
        if found := find_table(folder, name, layout):
            saved_as[f"{name}.csv"], files[f"{name}.csv"] = found
    with naming_files(saved_as):
        stock = parse_stock(files, str(folder), override)
    if folder in plugins.bundled("stocks").values():
        # Whoever bundled it has weighed its slight notes, and a user can do nothing about them.
        weighed = [note for note in written_notes(stock) if not isinstance(note, Serious)]
        return replace(stock, notes=tuple(note for note in stock.notes if note not in weighed))
    return stock


def parse_stock(
    files: Mapping[str, str], origin: str, override: Mapping[str, Any] | None = None
) -> Stock:
    """The stock that a folder with these files holds."""
    toml = f"{origin}/{SETTINGS_FILE}"
    try:
        table = tomllib.loads(unicodedata.normalize("NFC", files[SETTINGS_FILE]))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{toml}: is not valid TOML: {error}") from None
    version = table.get("format_version")
    if isinstance(version, int) and not FIRST_FORMAT_VERSION <= version <= FORMAT_VERSION:
        raise InputError(
            f"{toml}: has format_version {version}, but this release reads "
            f"{FIRST_FORMAT_VERSION} to {FORMAT_VERSION}; upgrade fishery-mse"
        )
    frames = {
        name: parse_table(files[f"{name}.csv"], layout, f"{origin}/{name}.csv")
        if f"{name}.csv" in files
        else layout.empty()
        for name, layout in TABLES.items()
    }
    folder = _Folder(table, frames, files, origin)
    if is_life_history(table):
        stock = build_from_life_history(table, frames, files, origin, toml)
        change = folder.life_history_overridden
    else:
        stock = folder.with_draws(folder.of_tables(toml))
        change = folder.tables_overridden
    stock = _with_assessment(stock, parse_assessment(files, origin))
    override = without_empty_tables(override or {})
    if not override:
        return _with_notes(stock, table)
    if "format_version" in override:
        raise InputError("override: format_version: is not a parameter")
    changed = without_stale_report(stock, change(stock, override, "override"))
    replay_overridden(changed)
    # Only a yearly, one-area stock can give the samples that its accepted assessment fits.
    assessment = None if changed.settings.is_divided else stock.assessment
    changed = replace(changed, assessment=assessment, override=override)
    return _with_notes(changed, folder.table_under(override))


def carrying(stock: Stock, assessment: Assessment) -> Stock:
    """A stock with the assessment that a program has made for it, by way of its files."""
    files = assessment.with_structure(digest=digest_of(stock)).files()
    carried = _with_assessment(stock, parse_assessment(files, stock.origin))
    return replace(carried, files={**stock.files, **files})


def _with_assessment(stock: Stock, assessment: Assessment | None) -> Stock:
    if assessment:
        check_assessment(assessment, stock)
    return replace(stock, assessment=assessment)


def _with_notes(stock: Stock, table: Mapping[str, Any]) -> Stock:
    notes = [*written_notes(stock), *assumed_status(table), *idle_stock_keys(table, stock)]
    return replace(stock, notes=tuple(serious_first(notes)), current=table.get("current"))


@dataclass(frozen=True)
class _Folder:
    table: Mapping[str, Any]
    frames: Mapping[str, pd.DataFrame]
    files: Mapping[str, str]
    origin: str

    def table_under(self, override: Mapping[str, Any]) -> dict[str, Any]:
        """stock.toml with the override laid over it."""
        table = dict(self.table)
        if is_life_history(table) and self.frames["catches"]["landings"].notna().any():
            # With a catch history, R0 and the current status each settle the other.
            if isinstance(override.get("current"), Mapping):
                table["recruitment"] = {k: v for k, v in table["recruitment"].items() if k != "r0"}
            if isinstance(override.get("recruitment"), Mapping) and "r0" in override["recruitment"]:
                table.pop("current", None)
        return laid_over(table, override)

    def of_tables(self, toml: str) -> Stock:
        settings = checked(StockSettings, self.table, toml)
        for name in REQUIRED_TABLES:
            if f"{name}.csv" not in self.files:
                hint = ", and its stock.toml has no life history" if name == "biology" else ""
                raise InputError(f"{self.origin}: has no {name}.csv{hint}")
        tables = StockTables(settings, self.frames, self.origin)
        check_tables(tables, toml)
        stock = stock_of_tables(tables, self.files)
        check_stock(stock)
        return stock

    def with_draws(self, stock: Stock) -> Stock:
        if "draws.csv" not in self.files:
            return stock
        return replace(stock, draws=partial(read_draws, stock, self.frames["draws"]))

    def tables_overridden(self, before: Stock, override: Mapping[str, Any], place: str) -> Stock:
        parts = TableOverride.read(override, place)
        frames = {**self.frames, "biology": parts.biology_table(self.frames["biology"])}
        folder = replace(self, table=laid_over(self.table, parts.settings), frames=frames)
        after = folder.with_draws(parts.with_gears(folder.of_tables(place)))
        if max(len(after.settings.groups), 1) != max(len(before.settings.groups), 1):
            raise InputError(f"{place}: groups: cannot be added or removed")
        check_stock(after)
        refuse_unsound_keys(override, before, after, place)
        draws = None
        if before.draws and after.draws:
            by_catch = ~np.isnan(before.estimates.landings)
            draws = OverriddenDraws(before.draws, after.draws, parts, by_catch)
        after = with_relative_recruits(before, with_relative_start(before, after))
        return replace(after, draws=draws)

    def life_history_overridden(
        self, before: Stock, override: Mapping[str, Any], place: str
    ) -> Stock:
        require_later_blocks(self.table, override, place)
        recruits = self.frames["recruits"].sort_values("year")
        if recruits["recruits"].notna().any():
            relative = relative_recruits(before)
            recruits = recruits.assign(recruits=relative.recruits, deviation=relative.deviations)
        table, frames = self.table_under(override), {**self.frames, "recruits": recruits}
        after = build_from_life_history(table, frames, self.files, self.origin, place)
        refuse_unsound_keys(override, before, after, place)
        return after


def build_stock(settings: Mapping, tables: Mapping[str, pd.DataFrame], origin: str) -> Stock:
    """A stock made by a program. It goes through its files, so that it equals its saved self."""
    files = {f"{name}.csv": format_table(table) for name, table in tables.items() if len(table)}
    return parse_stock({SETTINGS_FILE: tomlkit.dumps(settings), **files}, origin)


def require_free(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: already exists; choose a new folder, or remove this one")


def write_folder(files: Mapping[str, str], folder: Path) -> None:
    """Write a new folder whole or not at all."""
    require_free(folder)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            draft = Path(scratch) / "draft"
            for name, text in files.items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).write_text(text, encoding="utf-8", newline="\n")
            if folder.exists():
                for path in draft.iterdir():
                    path.rename(folder / path.name)
            else:
                draft.rename(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
