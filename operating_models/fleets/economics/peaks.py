"""The best cells of an equilibrium grid."""

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.stocks.schema import ALL_FLEETS

# Joint catch is left out: it has no dynamics, so it would always reward more effort.
OBJECTIVES = ("landings", "target_revenue", "target_net_revenue")


def first_capture_axis(grid: xr.Dataset) -> str:
    return "age" if "age" in grid.dims else "min_size"


def conditions(grid: xr.Dataset) -> str:
    closed = ", ".join(map(str, grid.attrs["closed_months"]))
    words = f"Equilibrium in {grid.attrs['steps']} steps, recruitment {grid.attrs['recruitment']}"
    return words + (f", closed in months {closed}" if closed else "")


def _at_end(at: np.intp, size: int) -> bool:
    return size > 1 and at in (0, size - 1)


def optima(grid: xr.Dataset, *, at_f: float | None = None, min_spr: float = 0.0) -> pd.DataFrame:
    """Find the cells with the most landings, target revenue and target net revenue of all fleets.

    For each, one row has F free, and one holds it at the grid's nearest to `at_f`. Joint catch is
    left out. A grid without economics has rows only for landings.

    Parameters
    ----------
    grid
        A result of `equilibrium`.
    at_f
        The F to hold, per year, within the grid's range. By default, the stock's recent F; if that
        is outside the range, no row holds F.
    min_spr
        Only cells with at least this SPR count, and a row with none is left out.

    Returns
    -------
    pandas.DataFrame
        A row for each optimum, with these columns:

        - `maximises`: `"landings"`, `"target_revenue"` or `"target_net_revenue"`.
        - `f_held`: whether F was held.
        - `on_edge`: whether the cell is at the end of an axis that was searched, and so may be no
          true optimum.
        - `f`, `age` or `min_size`, and each of the grid's variables for all fleets, in the grid's
          units.
    """
    if not 0 <= min_spr < 1:
        raise InputError(f"the lowest SPR must be within 0-1, such as 0.3, not {min_spr:g}")
    axis, rates = first_capture_axis(grid), grid["f"].values
    total = grid.sel(fleet=ALL_FLEETS, drop=True).transpose("f", axis)
    held = grid.attrs["recent_f"] if at_f is None else at_f
    searches = {False: np.ones(rates.size, dtype=bool)}
    if rates[0] - 1e-9 <= held <= rates[-1] + 1e-9:
        searches[True] = np.arange(rates.size) == abs(rates - held).argmin()
    elif at_f is not None:
        raise InputError(
            f"the F to hold, {at_f:g}, is outside the grid's {rates[0]:g}-{rates[-1]:g}"
        )
    rows = []
    for objective in (name for name in OBJECTIVES if name in total):
        for is_held, searched in searches.items():
            allowed = searched[:, None] & (total["spr"].values >= min_spr)
            if not allowed.any():
                continue
            values = np.where(allowed, total[objective].values, -np.inf)
            row, column = np.unravel_index(values.argmax(), values.shape)
            on_edge = _at_end(column, values.shape[1]) or (not is_held and _at_end(row, rates.size))
            cell = total.isel({"f": row, axis: column})
            found = {str(name): float(cell[name]) for name in ("f", axis, *cell.data_vars)}
            rows.append({"maximises": objective, "f_held": is_held, "on_edge": on_edge, **found})
    if not rows:
        raise InputError(f"no cell of the grid has an SPR of {min_spr:g} or more")
    return pd.DataFrame(rows)
