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
# These follow in a table of their own, which has only the columns that the procedure has.
_LIMIT_COLUMNS = {
    **{
        f"{name}_{unit}": (f"{words}\n(1000 {unit})", 1e3)
        for name, words in (
            ("ofl", "OFL"),
            ("abc", "ABC"),
            ("acl", "ACL"),
            ("true_ofl", "True OFL"),
        )
        for unit in ("lb", "fish")
    },
    "p_on_dead_catch": ("P(limit is on\ndead catch)", 1.0),
    "p_overfished": ("P(SSB <\nMSST)", 1.0),
}


def projections(
    store: Store,
    csv: Annotated[bool, Option("--csv", help="Write CSV, with each fleet's catches.")] = False,
    years: Annotated[str | None, Option(metavar="FIRST-LAST", help="Only these years.")] = None,
) -> None:
    """Landings, discards, limits, F, SSB, recruits and risks by year, with Monte Carlo errors."""
    window = year_window(years)
    with reading(store) as cube:
        _print_projections(mse.projections(cube, years=window), csv)


def _print_projections(table: "pd.DataFrame", csv: bool) -> None:
    if csv:
        print_csv(table)
        return
    totals = table[table["fleet"] == "all"]
    totals = totals[(totals["quantity"] != "p_on_dead_catch") | (totals["value"] > 0)]
    cases = totals.groupby(["scenario", "procedure", "stock"], sort=False)
    for (scenario, procedure, stock), rows in cases:
        title = f"Scenario {scenario}, {procedure}: {stock}, {rows['trials'].max():,} trials"
        _print_columns(title, rows, _COLUMNS)
        _print_columns("Its limits, and the chance of being overfished", rows, _LIMIT_COLUMNS)
    print("Means over trials, ± one Monte Carlo standard error.")
    print(
        "The OFL, ABC and ACL are those that the procedure set, over the trials that have one. The "
        "true OFL is the landings at the true MFMT, in the first 1,000 trials."
    )
    if "true_ofl_lb" not in totals["quantity"].values:
        print("This cube is from before the OFL, the ABC and limits in fish were stored.")


def _print_columns(title: str, rows: "pd.DataFrame", columns: dict[str, tuple[str, float]]) -> None:
    shown = rows[rows["quantity"].isin(columns)]
    units = shown["quantity"].map(lambda quantity: columns[quantity][1])
    shown = shown.assign(cell=list(map(estimate, shown["value"] / units, shown["mc_se"] / units)))
    wide = shown.pivot(index="year", columns="quantity", values="cell").fillna("none")
    names = [name for name in columns if name in wide]
    print_table(
        title,
        ["Year", *(columns[name][0] for name in names)],
        [[str(year), *cells] for year, *cells in wide[names].itertuples()],
    )
