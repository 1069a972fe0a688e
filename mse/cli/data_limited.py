"""Commands that run the data-limited methods on a user's own tables."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Exit, Option, Typer

from mse.errors import InputError
from mse.inputs.spreadsheets import as_csv
from .options import AsJson, Force, NameList, Overrides, read_overrides, split_names
from .output import number, print_json, print_table, warn, write_new

if TYPE_CHECKING:
    import pandas as pd

    from hcr.data_limited import Findings

app = Typer(
    help="Data-limited methods, on your own tables.", no_args_is_help=True, rich_markup_mode=None
)
Stock = Annotated[
    str | None,
    Option(metavar="NAME|PATH", help="The biology: a stock, or a TOML file of life history."),
]
Species = Annotated[str | None, Option(metavar="NAME", help="Or a species from `mse list`.")]
Spr = Annotated[float | None, Option(help="The SPR at the limit. By default the stock's, or 0.3.")]
MaxLogSe = Annotated[float, Option(help="A larger log standard error counts as not identified.")]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Save the years as CSV.")
]
_OR_ESTIMATE = "NUMBER|estimate"


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _cell(value: Any, digits: int = 3) -> str:
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    if isinstance(value, list):
        return ", ".join(value) or "none"
    if isinstance(value, float):
        return "" if math.isnan(value) else number(value, digits)
    return str(value)


def _print_frame(title: str, table: "pd.DataFrame") -> None:
    rows = [[_cell(value, 4) for value in row.values()] for row in table.to_dict("records")]
    print_table(title, list(table.columns), rows)


def _print_summary(found: "Findings") -> None:
    facts = {
        key: each for key, each in found.summary.items() if key not in ("identified", "reasons")
    }
    print_table("Summary", ["", "value"], [(key, _cell(each, 4)) for key, each in facts.items()])


def _finish(
    found: "Findings",
    json: bool,
    output: Path | None = None,
    force: bool = False,
    shown: Sequence[str] | None = None,
    saved: "pd.DataFrame | None" = None,
) -> None:
    """Data that do not identify a model write no file, and give status 1."""
    reasons = found.summary.get("reasons")
    if output and not reasons:
        write_new(output, as_csv(found.tables["years"] if saved is None else saved), force)
    if json:
        print_json(found.as_json())
    elif reasons:
        print("These data do not identify the model, so there are no estimates:")
        print(textwrap.indent("\n".join(reasons), "  - "))
    else:
        _print_summary(found)
        for name in found.tables if shown is None else shown:
            _print_frame(name.capitalize(), found.tables[name])
    for note in found.notes:
        warn(note)
    if reasons:
        raise Exit(1)


@app.command()
def lengths(
    table: Annotated[
        Path, Argument(help="year, length, (trip), (count); or year, mean_length, (se).")
    ],
    unit: Annotated[Literal["mm", "cm", "in"], Option(help="Of the table's lengths.")],
    stock: Stock = None,
    species: Species = None,
    override: Overrides = None,
    first_capture: Annotated[
        str | None, Option(metavar="LENGTH", help='Where fish are fully selected: "275.5 mm".')
    ] = None,
    window: Annotated[int, Option(help="Pool the fish of this many years.")] = 1,
    proxy: Annotated[Literal["spr", "m"], Option(help="The limit: F at an SPR, or F = M.")] = "spr",
    spr: Spr = None,
    draws: Annotated[int, Option(help="Monte Carlo draws for the bands.")] = 1000,
    seed: int = 1,
    output: Output = None,
    force: Force = False,
    json: AsJson = False,
) -> None:
    """Mortality, SPR and status from mean length (Ehrhardt-Ault)."""
    from hcr.data_limited import assess_lengths

    found = assess_lengths(
        table,
        unit=unit,
        stock=stock,
        species=species,
        override=read_overrides(override),
        first_capture=first_capture,
        window=window,
        proxy=proxy,
        spr=spr,
        draws=draws,
        seed=seed,
    )
    _finish(found, json, output, force, shown=())
    if not json:
        _print_status(found.tables["years"])


def _print_status(years: "pd.DataFrame") -> None:
    def banded(row: dict[str, Any], name: str) -> str:
        low, high = (_cell(row[f"{name}_{end}"], 2) for end in ("low", "high"))
        return _cell(row[name]) + f" ({low}-{high})" * bool(low)

    lines = [
        [
            str(row["year"]),
            _cell(row["mean_length"], 4),
            _cell(row["se"], 2),
            _cell(row["z"]) or row["result"].replace("_", " "),
            *(banded(row, name) for name in ("f", "spr")),
            *(_cell(row[name]) for name in ("f_ratio", "b_ratio", "overfishing", "overfished")),
        ]
        for row in years.to_dict("records")
    ]
    headings = ["Year", "Mean length", "SE", "Z", "F (95%)", "SPR (95%)", "F/limit", "B/B at limit"]
    print_table("At equilibrium", [*headings, "Overfishing", "Overfished"], lines)


@app.command("per-recruit")
def per_recruit(
    first_capture: Annotated[str, Option(metavar="LENGTH", help='A knife edge, as in "20 in".')],
    stock: Stock = None,
    species: Species = None,
    override: Overrides = None,
    f: Annotated[NameList, Option("--f", metavar="A,B", help="By default 0 to 1.")] = None,
    spr: Spr = None,
    json: AsJson = False,
) -> None:
    """Yield, SPR and mean length against F, in continuous time."""
    from hcr import data_limited

    try:
        fs = [float(each) for each in split_names(f)] or None
    except ValueError:
        raise InputError("--f: write numbers with commas between them, as in 0.1,0.5") from None
    biology: dict[str, Any] = {"stock": stock, "species": species}
    found = data_limited.per_recruit(
        first_capture=first_capture, override=read_overrides(override), f=fs, spr=spr, **biology
    )
    _finish(found, json)


@app.command()
def production(
    table: Annotated[Path, Argument(help="year, catch, and effort or indices.")],
    indices: Annotated[
        NameList, Option(metavar="A,B", help="Fit these columns, in place of effort.")
    ] = None,
    shape: Annotated[str, Option(metavar=_OR_ESTIMATE, help="2 is Schaefer, and 1 Fox.")] = "2",
    initial_depletion: Annotated[
        str, Option(metavar=_OR_ESTIMATE, help="B / K in the first year.")
    ] = "estimate",
    r: Annotated[str, Option("--r", metavar=_OR_ESTIMATE, help="The rate of growth.")] = "estimate",
    max_log_se: MaxLogSe = 0.5,
    output: Output = None,
    force: Force = False,
    json: AsJson = False,
) -> None:
    """Non-equilibrium surplus production (Schaefer, Pella-Tomlinson)."""
    from hcr.data_limited import fit_production

    found = fit_production(
        table,
        indices=split_names(indices),
        shape=_number_or_word(shape),
        initial_depletion=_number_or_word(initial_depletion),
        r=_number_or_word(r),
        max_log_se=max_log_se,
    )
    _finish(found, json, output, force)


@app.command()
def pool(
    table: Annotated[Path, Argument(help="year, (fleet), catch in numbers, effort.")],
    natural_mortality: Annotated[float, Option(help="M, a year.")],
    recruitment_sd: Annotated[
        str, Option(metavar="NUMBER|free", help="Log SD of recruitment; 0 holds it constant.")
    ] = "0.4",
    catch_sd: Annotated[float, Option(help="Log SD of catch, to weigh against that.")] = 0.2,
    max_log_se: MaxLogSe = 0.5,
    output: Output = None,
    force: Force = False,
    json: AsJson = False,
) -> None:
    """SEDAR 6's catch-and-effort model of one pool of fish."""
    from hcr.data_limited import fit_pool

    found = fit_pool(
        table,
        natural_mortality=natural_mortality,
        recruitment_sd=_number_or_word(recruitment_sd),
        catch_sd=catch_sd,
        max_log_se=max_log_se,
    )
    _finish(found, json, output, force)


@app.command()
def effort(
    table: Annotated[Path, Argument(help="year, (season), (area), gear, catch, effort.")],
    standard: Annotated[str, Option(metavar="GEAR", help="The gear whose effort is the unit.")],
    output: Output = None,
    force: Force = False,
    json: AsJson = False,
) -> None:
    """Standardise effort across gears (Robson)."""
    from hcr.data_limited import standardise_effort

    _finish(standardise_effort(table, standard=standard), json, output, force)


@app.command()
def survey(
    counts: Annotated[Path, Argument(help="year, stratum, unit, station, count.")],
    strata: Annotated[Path, Argument(help="(year), stratum, units.")],
    stations_per_unit: Annotated[int, Option(help="How many stations would fill a unit.")],
    index: Annotated[
        str | None, Option(metavar="NAME", help="Save rows for a stock's indices.csv instead.")
    ] = None,
    output: Output = None,
    force: Force = False,
    json: AsJson = False,
) -> None:
    """Mean density from a two-stage stratified survey."""
    from hcr.data_limited import survey_index

    if index and not output:
        raise InputError("--index: goes with --output")
    found, saved = survey_index(counts, strata, stations_per_unit=stations_per_unit), None
    if index:
        years = found.tables["years"].assign(index=index).rename(columns={"density": "value"})
        saved = years.loc[years["log_sd"] > 0, ["index", "year", "value", "log_sd"]]
        if left_out := len(years) - len(saved):
            found.notes.append(f"The file leaves out years that have no log SD: {left_out}.")
    _finish(found, json, output, force, shown=["years"], saved=saved)
