"""Isopleths of an equilibrium grid."""

from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from mse.errors import InputError, require_known
from mse.stocks.schema import ALL_FLEETS
from .peaks import OBJECTIVES, conditions, first_capture_axis

_SPR_LINES = (0.2, 0.3, 0.4, 0.6)
_LOSS = "#dddddd"
_HALO = withStroke(linewidth=2.5, foreground="white")


def isopleths(
    grid: xr.Dataset,
    variable: str | None = None,
    *,
    fleet: str = ALL_FLEETS,
    ax: Axes | None = None,
) -> Axes:
    """Draw contours of one variable of an equilibrium grid, over F and first capture.

    Lines mark SPR and the recent F, and losses are grey. For landings, revenue and net revenue, a
    star marks the grid's highest cell.

    Parameters
    ----------
    grid
        A result of `equilibrium`, with at least two values on each axis.
    variable
        Any of its variables. The default is `target_net_revenue`, or `landings` for a grid without
        economics.
    fleet
        A fleet's name, or `"all"` for the whole fishery.
    ax
        The matplotlib axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    variable = variable or [name for name in OBJECTIVES if name in grid][-1]
    require_known("figure", "variable", [variable], map(str, grid.data_vars))
    require_known("figure", "fleet", [fleet], grid["fleet"].values.tolist())
    axis = first_capture_axis(grid)
    own = grid.sel(fleet=fleet).transpose(axis, "f")
    x, y, values = own["f"].values, own[axis].values, own[variable].values
    if min(values.shape) < 2:
        raise InputError("figure: needs at least two values on each axis of the grid")
    if np.isnan(values).all():
        raise InputError(f"figure: there is no {variable} for the fleet {fleet}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7.0, 5.0), layout="constrained")[1]

    unit = own[variable].attrs["units"]
    unit = unit.replace("dollars", f"{grid.attrs.get('dollar_year')} dollars")
    if np.nanmax(abs(values)) >= 1e6:
        values, unit = values / 1e6, f"million {unit}"
    # Deep losses in a far corner would otherwise take up most of the colours.
    has_losses = np.nanmin(values) < 0 < np.nanmax(values)
    levels = MaxNLocator(12, steps=[1, 2, 2.5, 5, 10]).tick_values(
        0 if has_losses else np.nanmin(values), np.nanmax(values)
    )
    colours = colormaps["viridis"].with_extremes(under=_LOSS)
    filled = ax.contourf(
        x, y, values, levels, cmap=colours, extend="min" if has_losses else "neither"
    )
    ax.figure.colorbar(filled, ax=ax).set_label(fill(_caption(own[variable], unit), 45))

    keys: list[Artist] = [Patch(color=_LOSS, label="A loss")] if has_losses else []
    if own["spr"].min() < _SPR_LINES[-1]:
        lines = ax.contour(x, y, own["spr"].values, _SPR_LINES, colors="black", linewidths=0.8)
        lines.set_path_effects([_HALO])
        for text in ax.clabel(lines, fmt=lambda level: f"{level:.0%}", fontsize=8):
            text.set_path_effects([_HALO])
        keys.append(Line2D([], [], color="black", lw=0.8, label="SPR"))
    if x[0] <= (recent := grid.attrs["recent_f"]) <= x[-1]:
        keys.append(ax.axvline(recent, color="#D55E00", ls="--", label=f"Recent F, {recent:.3g}"))
    if variable in (*OBJECTIVES, "revenue", "net_revenue"):
        row, column = np.unravel_index(np.nanargmax(values), values.shape)
        words = f"Highest: F {x[column]:.3g}, {y[row]:.3g} {own[axis].attrs['units']}"
        look: dict[str, Any] = {
            "marker": "*",
            "ms": 13,
            "mfc": "white",
            "mec": "black",
            "clip_on": False,
        }
        keys += ax.plot(x[column], y[row], ls="", label=words, zorder=5, **look)
    if keys:
        ax.legend(handles=keys, loc="upper right", fontsize=8, framealpha=0.95)
    ax.set_xlabel(_caption(own["f"], "per year"))
    ax.set_ylabel(_caption(own[axis], own[axis].attrs["units"]))
    title = grid.attrs["title"] + (f": {fleet}" if fleet != ALL_FLEETS else "")
    ax.set_title(f"{title}\n{conditions(grid)}", loc="left", fontsize=9, parse_math=False)
    return ax


def _caption(values: xr.DataArray, unit: str) -> str:
    name = values.attrs["long_name"]
    return name[0].upper() + name[1:] + (f" ({unit})" if unit != "1" else "")
