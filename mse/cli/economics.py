"""The `mse economics` commands: regressions from a user's tables, and discounted value."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, Typer

import mse
from mse.errors import InputError
from .options import AsJson, Force, NameList, split_names
from .output import number, print_csv, print_json, print_table, warn, write_new
from .results import Store, estimate, reading, year_window

if TYPE_CHECKING:
    import pandas as pd

app = Typer(
    help="Fit prices and costs, and value a study's procedures.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command()
def fit(
    dollar_year: Annotated[int, Option(help="The year whose dollars the results are in.")],
    prices: Annotated[
        Path | None, Option(metavar="TABLE", help="year, (month), landings, price.")
    ] = None,
    costs: Annotated[
        Path | None, Option(metavar="TABLE", help="By trip: fleet, cost, days, (vessel_length_ft).")
    ] = None,
    joint: Annotated[
        Path | None, Option(metavar="TABLE", help="fleet, year, month, (group), days, revenue.")
    ] = None,
    weight_unit: Annotated[
        str | None, Option(metavar="lb|kg|t", help="Of the landings and the price.")
    ] = None,
    covariates: Annotated[NameList, Option(metavar="A,B", help="More columns of prices.")] = None,
    lag: Annotated[
        int | None, Option(help="Months from landings to price. By default the best of 0-3.")
    ] = None,
    deflator: Annotated[
        Path | None, Option(metavar="TABLE", help="year, value: for tables in nominal dollars.")
    ] = None,
    trips: Annotated[NameList, Option(metavar="FLEET=N", help="Recent trips a year.")] = None,
    uncorrected: Annotated[
        bool, Option("--uncorrected", help="Leave in the bias of undoing a log or a root.")
    ] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Save the economics as TOML.")
    ] = None,
    force: Force = False,
    json: AsJson = False,
) -> None:
    """Fit inverse demand, trip costs and joint revenue to your own tables."""
    from operating_models import economics

    try:
        counts = {n.strip(): float(v) for n, v in (e.rsplit("=", 1) for e in split_names(trips))}
    except ValueError:
        raise InputError("--trips: write each like longline=750, with no thousands comma") from None
    fitted = economics.fit(
        dollar_year=dollar_year,
        prices=prices,
        costs=costs,
        joint=joint,
        weight_unit=weight_unit,
        covariates=split_names(covariates),
        lag=lag,
        deflator=deflator,
        trips=counts,
        correct_bias=not uncorrected,
    )
    if output:
        write_new(output, fitted.to_toml(), force)
    if json:
        print_json(vars(fitted))
    for each in () if json else fitted.regressions:
        _print_regression(each)
    for note in fitted.notes:
        warn(note)


def _print_regression(fitted: dict[str, Any]) -> None:
    title = fitted["of"][0].upper() + fitted["of"][1:]
    title += f", as {fitted['transform']}" * (fitted["transform"] != "none")
    facts = [
        key for key in ("rows", "r_squared", "lag", "flexibility", "multiplier") if key in fitted
    ]
    title += ": " + ", ".join(f"{key} {number(fitted[key])}" for key in facts)
    lines = [
        (term, number(value, 4), number(fitted["errors"][term], 2))
        for term, value in fitted["estimates"].items()
    ]
    print_table(title, ["Term", "Estimate", "SE"], lines)


@app.command()
def value(
    store: Store,
    versus: Annotated[str, Option(metavar="PROCEDURE", help="The baseline.")],
    years: Annotated[str | None, Option(metavar="FIRST-LAST", help="Only these years.")] = None,
    csv: Annotated[bool, Option("--csv", help="Write CSV, with each fleet too.")] = False,
) -> None:
    """Each procedure's discounted net revenue, and its gain over a baseline."""
    window = year_window(years)
    with reading(store) as cube:
        table = mse.welfare(cube, versus, years=window)
        if csv:
            return print_csv(table)
        dollar_years = cube["dollar_year"].isel(trial=0).max("procedure").compute()
        totals = table[table["fleet"] == "all"]
        for (scenario, stock), rows in totals.groupby(["scenario", "stock"], sort=False):
            year = float(dollar_years.sel(scenario=scenario, stock=stock))
            _print_values(f"Scenario {scenario}: {stock}", year, rows)
        print(f"Means over trials, ± one Monte Carlo standard error. Gains are over {versus}.")


def _print_values(title: str, year: float, rows: "pd.DataFrame") -> None:
    def cell(value: float, error: float, scale: float) -> str:
        return "" if math.isnan(value) else estimate(value * scale, error * scale)

    scale, unit = (1e-6, "millions of ") if rows["value"].abs().max() >= 1e6 else (1.0, "")
    values = rows.pivot(index="procedure", columns="metric", values="value")
    has_joint = not values["npv"].equals(values["npv_target"])
    lines = [
        [
            row.procedure,
            "this stock" if metric == "npv_target" else "with joint catch",
            cell(row.value, row.mc_se, scale),
            cell(row.gain, row.gain_se, scale),
            cell(row.change, row.change_se, 100),
        ]
        for metric in ["npv_target", *["npv"] * has_joint]
        for row in rows[rows["metric"] == metric].itertuples()
    ]
    headings = ["Procedure", "Revenue from", "Present value", "Gain", "Gain (%)"]
    print_table(f"{title}, in {unit}{year:.0f} dollars", headings, lines, text_columns=2)
