"""Figures of a stock's areas and seasons."""

import numpy as np
from matplotlib.axes import Axes

from mse.cube.reading import CubeLike
from mse.errors import InputError, require_known
from mse.stocks.schema import ALL_FLEETS
from . import style
from .selection import Selection, select
from .through_time import axis_words, of_fleet, scale_by_year, unit_of

_MOST_BANDS = 4


def by_area(
    cube: CubeLike,
    variable: str = "depletion",
    *,
    procedure: str | None = None,
    scenario: str | None = None,
    stock: str | None = None,
    fleet: str = ALL_FLEETS,
    units: str = "t",
    ax: Axes | None = None,
) -> Axes:
    """Plot each area's median by year, under one procedure. Up to four areas get a 90% band.

    The scenario needs `store_areas = true`. Up to the first 2,000 trials are used.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    variable
        `"depletion"`, `"ssb"`, `"biomass"`, `"recruits"` or `"landings"`. Depletion is drawn as a
        percentage of the area's own unfished SSB.
    procedure
        Its name. By default, the first.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    fleet
        For landings: a fleet's name, or `"all"` for their sum.
    units
        The unit of catches and biomass: `"t"` or `"lb"`.
    ax
        The matplotlib axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    return _draw("area", select(cube, scenario, stock, procedure), variable, fleet, units, ax)


def by_season(
    cube: CubeLike,
    variable: str = "landings",
    *,
    procedure: str | None = None,
    scenario: str | None = None,
    stock: str | None = None,
    fleet: str = ALL_FLEETS,
    units: str = "t",
    ax: Axes | None = None,
) -> Axes:
    """Plot each season's median by year, under one procedure. Up to four get a 90% band.

    The scenario needs `store_seasons = true`. Up to the first 2,000 trials are used.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    variable
        `"landings"`, or `"biomass"` at the start of the season.
    procedure
        Its name. By default, the first.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    fleet
        For landings: a fleet's name, or `"all"` for their sum.
    units
        The unit of catches and biomass: `"t"` or `"lb"`.
    ax
        The matplotlib axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    return _draw("season", select(cube, scenario, stock, procedure), variable, fleet, units, ax)


def _draw(
    part: str, chosen: Selection, variable: str, fleet: str, units: str, ax: Axes | None
) -> Axes:
    needs = f"a scenario with store_{part}s = true"
    chosen.require(f"{part}_landings", needs)
    kept = [str(n).removeprefix(f"{part}_") for n, own in chosen.window.items() if part in own.dims]
    require_known("variable", "variable", [variable], kept)
    unit, factor = unit_of(chosen, variable, units)
    values = of_fleet(chosen.sample[f"{part}_{variable}"].isel(procedure=0).compute(), fleet)
    values = values.dropna(part, how="all").transpose(part, "trial", "year") * factor
    if not values.size:
        raise InputError(f"{chosen.title} has no {variable} by {part}: that needs {needs}")
    ax, entries = style.axes_or_new(ax), []
    for at, name in enumerate(values[part].values.tolist()):
        low, middle, high = np.quantile(values[at].values, (0.05, 0.5, 0.95), axis=0)
        look = style.look_of_other(at, chosen.years.size)
        if values.sizes[part] <= _MOST_BANDS:
            ax.fill_between(chosen.years, low, high, color=style.GREY, alpha=0.13, lw=0)
        entries.append((ax.plot(chosen.years, middle, **look)[0], name))
    title = chosen.title_under_first
    style.label(ax, "Year", axis_words(variable, chosen.fleet_label(fleet), unit), title)
    scale_by_year(ax, chosen)
    style.legend(ax, entries)
    return ax
