"""Commands that read a cube."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mse
from mse.errors import InputError
from .output import print_csv, print_table, warn

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Store = Annotated[str, Argument(metavar="STORE", help="A cube that mse run wrote.")]


def estimate(value: float, error: float) -> str:
    """A value to the precision that its standard error supports.

    >>> estimate(1432.26, 4.2), estimate(0.51234, 0.0017), estimate(1555.0, 0.0)
    ('1,432 ±4', '0.512 ±0.002', '1,555')
    """
    finest = max(3 - math.floor(math.log10(abs(value))), 0) if 0 < abs(value) < math.inf else 0
    decimals = min(max(-math.floor(math.log10(error)), 0), finest) if error > 0 else finest
    if decimals and round(error, decimals) >= 10 ** (1 - decimals):
        decimals -= 1
    if not round(error, decimals) > 0:
        return f"{value:,.{decimals}f}".rstrip("0").rstrip(".") if decimals else f"{value:,.0f}"
    return f"{value:,.{decimals}f} ±{error:,.{decimals}f}"


def cases(table: "pd.DataFrame") -> Any:
    for (scenario, stock), rows in table.groupby(["scenario", "stock"], sort=False):
        yield f"Scenario {scenario}: {stock}, {rows['trials'].max():,} trials", rows


@contextmanager
def reading(store: str) -> Iterator["xr.Dataset"]:
    """A cube whose notes are printed last, so that a long table does not push them out of sight."""
    from mse.cube.notes import fault_notes, notes_to_show
    from mse.cube.reading import open_quietly

    yield (cube := open_quietly(store))
    for note in [*fault_notes(cube), *notes_to_show(cube)]:
        warn(note)


def year_window(text: str | None) -> tuple[int | None, int | None] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d*)([-:]?)(\d*)", text.strip())
    if not match or not (match[1] or match[3]):
        raise InputError(f"--years: write {text!r} like 2030-2040, or 2030- for all from then on")
    first, last = match[1], match[3] if match[2] else match[1]
    return int(first) if first else None, int(last) if last else None


def metrics(
    store: Store,
    csv: Annotated[bool, Option("--csv", help="Write CSV, one row for each number.")] = False,
    years: Annotated[str | None, Option(metavar="FIRST-LAST", help="Only these years.")] = None,
    last: Annotated[int | None, Option(min=1, help="Only the last so many years.")] = None,
    versus: Annotated[
        str | None, Option(metavar="PROCEDURE", help="Paired differences from this procedure.")
    ] = None,
    ranks: Annotated[
        bool, Option("--ranks", help="Score and rank the procedures instead.")
    ] = False,
    metric: Annotated[
        list[str] | None, Option(metavar="FILE.py:NAME", help="Add a metric of your own.")
    ] = None,
) -> None:
    """Performance metrics, each with its Monte Carlo standard error."""
    if ranks and (versus or metric):
        raise InputError("--ranks cannot go with --versus or --metric")
    window = year_window(years)
    with reading(store) as cube:
        table = mse.metrics(cube, years=window, last=last, versus=versus, extra=metric or ())
        _print_results(mse.rank_sum(table) if ranks else table, csv, ranks, versus)


def _print_results(table: "pd.DataFrame", csv: bool, ranks: bool, versus: str | None) -> None:
    if csv:
        print_csv(table)
    elif ranks:
        for (scenario, stock), rows in table.groupby(["scenario", "stock"], sort=False):
            lines = [
                [row.procedure, f"{row.score:g}", f"{row.rank:g}"] for row in rows.itertuples()
            ]
            print_table(f"Scenario {scenario}: {stock}", ["Procedure", "Score", "Rank"], lines)
    else:
        for title, rows in cases(table):
            _print_metrics(f"{title}, less {versus}" if versus else title, rows, not versus)


def _print_metrics(
    title: str, rows: "pd.DataFrame", has_dates: bool, procedures_across: int = 4
) -> None:
    from mse.performance_metrics.wording import wording

    def shown(metric: str, value: float, error: float) -> str:
        if has_dates and wording(metric).kind == "date":
            return wording(metric).amount(value) + f" ±{error:.0f} d" * (error > 0.5)
        return estimate(value, error)

    most = int(rows["trials"].max())
    of_fewer = [f" (of {count:,})" * (count < most) for count in rows["trials"]]
    cells = rows.assign(cell=list(map(shown, rows["metric"], rows["value"], rows["mc_se"])))
    cells["cell"] += of_fewer
    wide = cells.pivot_table("cell", ["metric", "fleet"], "procedure", "first", "", sort=False)
    for at in range(0, wide.shape[1], procedures_across):
        part = wide.iloc[:, at : at + procedures_across]
        lines = [
            [*labels, *values] for labels, values in zip(part.index, part.to_numpy(), strict=True)
        ]
        print_table(title, ["Metric", "Fleet", *part.columns], lines, text_columns=2)
