"""The command for the equilibrium grid."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from mse.errors import InputError
from .options import Force, Overrides, read_overrides
from .output import number, print_csv, print_json, print_table, write_new
from .stocks import StockName, warn_of_stock

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_MOST_STEPS = 10_000
_RANGE = "FIRST:LAST:STEP"


def _values(option: str, text: str) -> list[float]:
    """
    >>> _values("--f", "0:1:0.5"), _values("--f", "0.1,0.3")
    ([0.0, 0.5, 1.0], [0.1, 0.3])
    """
    try:
        if ":" not in text:
            return [float(each) for each in text.split(",")]
        first, last, step = map(float, text.split(":"))
        if step > 0 and 0 <= (steps := (last - first) / step) < _MOST_STEPS:
            return [first + at * step for at in range(int(steps + 1e-6) + 1)]
    except ValueError:
        pass
    raise InputError(
        f"{option}: write {text!r} as a list with commas, or as {_RANGE} with fewer than "
        f"{_MOST_STEPS:,} steps"
    )


def _sizes(text: str) -> list[float]:
    from mse.inputs.units import Length

    match = re.fullmatch(r"(.*\d)\s*([A-Za-z]+)", text.strip())
    if not match:
        raise InputError(f'--sizes: {text!r} needs its unit, as in "10:30:1 in"')
    return [each * Length.parse(f"1 {match[2]}").cm for each in _values("--sizes", match[1])]


def _months(text: str) -> list[int]:
    """
    >>> _months("11-2,6")
    [11, 12, 1, 2, 6]
    """
    months = []
    for part in text.split(","):
        match = re.fullmatch(r"(1[0-2]|0?[1-9])(?:-(1[0-2]|0?[1-9]))?", part.strip())
        if not match:
            raise InputError(f"--closed-months: write {text!r} with months 1-12, like 1-4,12")
        first, last = int(match[1]), int(match[2] or match[1])
        months += [(first - 1 + at) % 12 + 1 for at in range((last - first) % 12 + 1)]
    return months


def equilibrium(
    stock: StockName,
    economics: Annotated[
        str | None, Option(metavar="FILE", help="Prices and costs. By default the stock's own.")
    ] = None,
    by: Annotated[
        Literal["age", "size"] | None, Option(help="A knife edge in age, or a size limit.")
    ] = None,
    f: Annotated[str | None, Option("--f", metavar=_RANGE, help="The grid's F.")] = None,
    ages: Annotated[str | None, Option(metavar=_RANGE, help="Ages at first capture.")] = None,
    sizes: Annotated[
        str | None, Option(metavar=_RANGE, help='Minimum sizes, as in "10:30:1 in".')
    ] = None,
    monthly: Annotated[bool, Option("--monthly", help="Stevens' monthly cohort model.")] = False,
    closed_months: Annotated[str | None, Option(metavar="1-4", help="No fishing then.")] = None,
    constant_recruits: Annotated[
        bool, Option("--constant-recruits", help="Ignore the stock-recruit curve.")
    ] = False,
    release_mortality: Annotated[
        float | None, Option(help="The share of fish below the size limit that die.")
    ] = None,
    at_f: Annotated[float | None, Option(help="The F to hold. By default the recent F.")] = None,
    min_spr: Annotated[float, Option(help="Seek optima only at this SPR or more.")] = 0.0,
    override: Overrides = None,
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Draw isopleths, as .png, .svg or .pdf.")
    ] = None,
    show: Annotated[str | None, Option(metavar="VARIABLE", help="What the figure shows.")] = None,
    force: Force = False,
    csv: Annotated[bool, Option("--csv", help="Write the whole grid as CSV.")] = False,
    json: Annotated[bool, Option("--json", help="Write the optima as JSON.")] = False,
) -> None:
    """Yield, SPR and net revenue at equilibrium, over F and age or size at first capture."""
    from operating_models import economics as analysis

    by = by or ("size" if sizes else "age")
    if (ages and by == "size") or (sizes and by == "age"):
        raise InputError("the grid is by age or by size, so give --ages or --sizes to match")
    if (csv and json) or (show and not figure):
        raise InputError("--csv cannot go with --json, and --show needs --figure")
    grid = analysis.equilibrium(
        stock,
        economics=economics,
        by=by,
        f=_values("--f", f) if f else None,
        first_capture=_values("--ages", ages) if ages else _sizes(sizes) if sizes else None,
        monthly=monthly,
        closed_months=_months(closed_months) if closed_months else (),
        constant_recruits=constant_recruits,
        release_mortality=release_mortality,
        override=read_overrides(override),
    )
    best = analysis.optima(grid, at_f=at_f, min_spr=min_spr)
    if figure:
        _draw(grid, show, figure, force)
    if csv:
        print_csv(grid.to_dataframe(list(grid["landings"].dims)).reset_index())
    elif json:
        rows = best.astype(object).where(best.notna(), None).to_dict("records")
        print_json({**grid.attrs, "optima": rows})
    else:
        _print_optima(grid, best, min_spr)
    warn_of_stock(stock, read_overrides(override))


def _draw(grid: "xr.Dataset", variable: str | None, path: Path, force: bool) -> None:
    from io import BytesIO

    from matplotlib.figure import Figure

    from operating_models.economics import isopleths

    if (kind := path.suffix.lower()[1:]) not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a figure must end in .png, .svg or .pdf")
    figure, image = Figure(figsize=(7.0, 5.0), layout="constrained"), BytesIO()
    isopleths(grid, variable, ax=figure.subplots())
    figure.savefig(image, format=kind, dpi=150)
    write_new(path, image.getvalue(), force)


def _print_optima(grid: "xr.Dataset", best: "pd.DataFrame", min_spr: float) -> None:
    from operating_models.fleets.economics.peaks import conditions

    headings = {
        "f": "F",
        "age": "First\nage",
        "min_size": "Size\n(cm)",
        "spr": "SPR",
        "landings": "Landings\n(t)",
        "target_revenue": "Revenue\n($)",
        "cost": "Cost\n($)",
        "target_net_revenue": "Net\n($)",
    }
    shown = [name for name in headings if name in best]
    lines = [
        [
            row["maximises"].replace("target_", "").replace("_", " ")
            + ", F held" * row["f_held"]
            + " *" * row["on_edge"],
            *(number(row[name]) for name in shown),
        ]
        for row in best.to_dict("records")
    ]
    title = f"{grid.attrs['title']}\n{conditions(grid)}"
    title += f"\nAmong cells with an SPR of {min_spr:g} or more" if min_spr else ""
    print_table(title, ["The most", *(headings[name] for name in shown)], lines)
    print(f"Recent F is {number(grid.attrs['recent_f'])}.")
    if "cost" in best:
        print(f"Dollars are of {grid.attrs['dollar_year']}, a year, and leave out joint catch.")
    if best["on_edge"].any():
        print("* At an edge of the grid, so there may be more beyond it.")
