"""A stock's past, beside the indices that were observed in it."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mse.analysis.index_fits import Z95, IndexFit, index_fits, numbers
from mse.cube.reading import CubeLike
from mse.errors import InputError, require_known
from mse.labels import Labels
from . import style
from .selection import select

_HISTORY = "#332288"
_BAND: dict[str, Any] = {"color": _HISTORY, "alpha": 0.18, "lw": 0}


def stock_history(
    cube: CubeLike,
    indices: str | Sequence[str] | None = None,
    *,
    scenario: str | None = None,
    stock: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The spawning stock's past, and a small panel for each index that was observed in it.

    The spawning stock is a share of its unfished size, and has the scenario's target and MSST. Each
    index has its observations with their 95% ranges, and the line that the history predicts, at the
    one catchability that fits best. With parameter draws, lines are for the central values, and
    bands hold nine tenths of the draws.

    Parameters
    ----------
    cube
        The results of a run, or the path of their store.
    indices
        The names of the indices to draw. None draws all that have past data, and `[]` none. A cube
        from an earlier release has none.
    scenario, stock
        By default the first scenario, and its first stock.
    ax
        A subplot, whose space the panels share. None makes a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The spawning stock's panel. Those of the indices are the last in `ax.figure.axes`.

    Examples
    --------
    >>> import mse
    >>> cube = mse.run("quickstart", trials=2, years=2, procedures=["quota"])
    >>> ax = mse.figures.stock_history(cube, ["VIDEO", "SEAMAP"])
    >>> len(ax.figure.axes)
    3
    """
    chosen = select(cube, scenario, stock, None)
    about, labels = chosen.about, Labels.of(chosen.cube)
    if "history" not in about:
        raise InputError(f"scenario {chosen.scenario} records no history for {chosen.stock}")
    fits = {fit.name: fit for fit in index_fits(about)}
    wanted = [indices] if isinstance(indices, str) else list(fits if indices is None else indices)
    require_known("indices", "index with past data", wanted, fits)
    down, across = grid_for(len(wanted))
    ax = style.axes_or_new(ax, inches_for(len(wanted)))
    if wanted:
        if (space := ax.get_subplotspec()) is None:
            raise InputError("ax: must be a subplot, so that the indices can share its space")
        grid = space.subgridspec(down, across)
        ax.set_subplotspec(grid[0])
        for at, name in enumerate(wanted, 1):
            panel = style.axes_or_new(ax.figure.add_subplot(grid[at]))
            _index(panel, fits[name])
            title = style.short(labels.index(name, chosen.stock), 75 // across)
            style.label(panel, y="Index")
            panel.set_title(title, fontsize=style.SMALL + 1, loc="left")
    _spawning_stock(ax, about)
    title = textwrap.fill(chosen.title, 75 // across)
    style.label(ax, "Year", "Spawning stock\n(% of unfished)", title)
    return ax


def grid_for(indices: int) -> tuple[int, int]:
    """The rows and columns of panels."""
    across = min(indices + 1, 2 if indices == 3 else 3)
    return -(-(indices + 1) // across), across


def inches_for(indices: int) -> float:
    return 0.9 + 1.45 * grid_for(indices)[0]


def _spawning_stock(ax: Axes, about: Mapping[str, Any]) -> None:
    years, status = about["history"]["years"], about["status"]
    percent = 100 / status["ssb0"]
    if band := about.get("past", {}).get("depletion_band"):
        ax.fill_between(years, 100 * numbers(band[0]), 100 * numbers(band[1]), **_BAND)
    ssb = percent * np.array(about["history"]["ssb"])
    ax.plot(years, ssb, color=_HISTORY, lw=1.6, marker="o" if ssb.size == 1 else "")
    for key, words, dashes in (("ssb_target", "Target", "--"), ("msst", "Overfished", ":")):
        ax.axhline(percent * status[key], color=style.INK, ls=dashes, lw=0.9, label=words)
    ax.legend(frameon=False, fontsize=style.SMALL - 1, labelspacing=0.2)
    _from_zero(ax, years[0])


def _index(ax: Axes, fit: IndexFit) -> None:
    if fit.band:
        ax.fill_between(fit.years, fit.band[0], fit.band[1], **_BAND)
    ax.plot(fit.years, fit.predicted, color=_HISTORY, lw=1.6, zorder=3)
    reach = np.exp(Z95 * fit.log_sd)
    ax.vlines(fit.years, fit.observed / reach, fit.observed * reach, color="#999999", lw=0.7)
    ax.plot(fit.years, fit.observed, "o", ms=2.5, color=style.INK)
    _from_zero(ax, fit.years[0])
    # One vague observation must not flatten the rest.
    highest = np.nanmax([fit.observed, fit.predicted])
    ax.set_ylim(top=min(ax.get_ylim()[1], 2 * highest))


def _from_zero(ax: Axes, year: int) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)
    style.readable_numbers(ax.yaxis)
    ax.update_datalim([(year, 0)])
    ax.autoscale_view()
    ax.set_ylim(bottom=0)
