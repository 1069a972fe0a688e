"""The command that prints a cube's projections year by year."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import mse
from .output import print_csv, print_table
from .results import Store, estimate, reading, year_window

if TYPE_CHECKING:
    import pandas as pd

# Each column's heading, and the unit that it is shown in.
_COLUMNS = {
    "landings_lb": ("Landings\n(1000 lb)", 1e3),
    "landings_fish": ("Landings\n(1000 fish)", 1e3),
    "dead_discards_lb": ("Dead discards\n(1000 lb)", 1e3),
    "dead_discards_fish": ("Dead discards\n(1000 fish)", 1e3),
    "f": ("F", 1.0),
    "ssb": ("SSB", 1.0),
    "recruits_fish": ("Recruits\n(1000 fish)", 1e3),
    "p_f_above_mfmt": ("P(F >\nMFMT)", 1.0),
    "p_ssb_above_msst": ("P(SSB >\nMSST)", 1.0),
}


def projections(
    store: Store,
    csv: Annotated[bool, Option("--csv", help="Write CSV, with each fleet's catches.")] = False,
    years: Annotated[str | None, Option(metavar="FIRST-LAST", help="Only these years.")] = None,
) -> None:
    """Landings, discards, F, SSB, recruits and risks by year, with Monte Carlo standard errors."""
    window = year_window(years)
    with reading(store) as cube:
        _print_projections(mse.projections(cube, years=window), csv)


def _print_projections(table: "pd.DataFrame", csv: bool) -> None:
    if csv:
        print_csv(table)
    else:
        shown = table[(table["fleet"] == "all") & table["quantity"].isin(_COLUMNS)]
        units = shown["quantity"].map(lambda quantity: _COLUMNS[quantity][1])
        shown = shown.assign(
            cell=list(map(estimate, shown["value"] / units, shown["mc_se"] / units))
        )
        cases = shown.groupby(["scenario", "procedure", "stock"], sort=False)
        for (scenario, procedure, stock), rows in cases:
            wide = rows.pivot(index="year", columns="quantity", values="cell")[list(_COLUMNS)]
            print_table(
                f"Scenario {scenario}, {procedure}: {stock}, {rows['trials'].max():,} trials",
                ["Year", *(heading for heading, _ in _COLUMNS.values())],
                [[str(year), *cells] for year, *cells in wide.itertuples()],
            )
        print("Means over trials, ± one Monte Carlo standard error.")
