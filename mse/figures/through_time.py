"""Figures with the years along the bottom."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mse.cube.reading import CubeLike
from mse.documents.words import capitalised, listed
from mse.errors import InputError, require_known
from mse.performance_metrics.definitions import with_total
from mse.performance_metrics.units import per_tonne
from mse.stocks.schema import ALL_FLEETS
from . import style
from .selection import Selection, select, sharing_benchmarks

_NAMES = {"depletion": "Spawning stock", "ssb": "Spawning stock", "f": "Fishing rate"}
_LINES = {
    "ssb": {"ssb_target": "Target", "msst": "Overfished"},
    "depletion": {"ssb_target": "Target", "msst": "Overfished"},
    "f": {"mfmt": "Overfishing"},
}
_NOT_SUMMED = ("1/year", "cm", "days", "fish", "dollars/t")  # Units that do not add over fleets
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def trajectory(
    cube: CubeLike,
    variable: str = "depletion",
    *,
    scenario: str | None = None,
    stock: str | None = None,
    procedures: str | Sequence[str] | None = None,
    fleet: str = ALL_FLEETS,
    units: str = "t",
    history: int = 30,
    single_trials: int = 3,
    ax: Axes | None = None,
) -> Axes:
    """Plot a variable's median and 90% band by year, for each procedure.

    A procedure that is drawn alone also gets a 50% band and a few single trials. More than four
    procedures get no bands. Up to the first 2,000 trials are used. Lines mark the target and MSST
    for `"depletion"` and `"ssb"`, and MFMT for `"f"`.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    variable
        A variable of the cube with a value for each trial and year, or for each fleet as well.
        Examples are `"ssb"`, `"f"`, `"recruits"` and `"landings"`. `"depletion"` is drawn as a
        percentage of unfished SSB.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    procedures
        The names of those to draw. By default, all.
    fleet
        For a variable that is kept by fleet: a fleet's name, or `"all"` for their sum. A fleet's F,
        price, bag limit, size limit or season needs a name.
    units
        The unit of catches and biomass: `"t"` or `"lb"`. SSB stays in the stock's own unit.
    history
        How many years to draw before the projection, if the cube has the variable's history.
    single_trials
        How many trials to draw as thin lines, when there is only one procedure.
    ax
        The matplotlib axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import mse
    >>> cube = mse.run("quickstart", trials=10, years=10, scenarios=["base"])
    >>> ax = mse.figures.trajectory(cube, procedures=["quota", "recent_effort"])
    >>> ax.get_ylabel()
    'Spawning stock (% of unfished)'
    >>> ax = mse.figures.trajectory(cube, "landings", fleet="REC", units="lb")
    >>> ax.get_ylabel()
    'Landings, Recreational (lb)'
    >>> ax.figure.savefig("landings.png")
    """
    chosen = select(cube, scenario, stock, procedures)
    drawable = [
        str(name)
        for name, each in chosen.window.items()
        if set(each.dims) - {"fleet"} == {"procedure", "trial", "year"}
    ]
    require_known("variable", "variable", [variable], drawable)
    unit, factor = unit_of(chosen, variable, units)
    values = of_fleet(chosen.sample[variable].compute(), fleet) * factor
    if values.isnull().all():
        whose = f" for {fleet}" * (fleet != ALL_FLEETS)
        raise InputError(f"{variable} has no value{whose} in scenario {chosen.scenario}")
    ax, entries, alone = style.axes_or_new(ax), [], len(chosen.procedures) == 1
    if history > 0 and (past := _history(chosen, variable, fleet)) is not None:
        years = chosen.about["history"]["years"]
        (line,) = ax.plot(years[-history:], past[-history:] * factor, color=style.INK, lw=1.3)
        ax.axvline(years[-1] + 0.5, color="#cccccc", lw=0.8, zorder=0)
        entries.append((line, "History"))
    for name in chosen.procedures:
        own = values.sel(procedure=name).transpose("trial", "year").dropna("year", how="all")
        if not own.size:
            continue
        years, colour = own["year"].values, style.look_of(chosen.cube, name)["color"]
        quantile = np.nanquantile if own.isnull().any() else np.quantile
        lowest, low, middle, high, highest = quantile(own.values, _QUANTILES, axis=0)
        if len(chosen.procedures) <= 4:
            ax.fill_between(years, lowest, highest, color=colour, alpha=0.15, lw=0)
        if alone:
            ax.fill_between(years, low, high, color=colour, alpha=0.25, lw=0)
            for trial in own.values[:single_trials]:
                ax.plot(years, trial, color=style.GREY, lw=0.5)
        marks: dict[str, Any] = {
            "markevery": max(years.size // 5, 1),
            "ms": 0 if alone and years.size > 1 else 4,
        }
        (line,) = ax.plot(years, middle, lw=1.8, **style.look_of(chosen.cube, name), **marks)
        entries.append((line, chosen.labels.procedure(name)))
    for (key, words), dashes in zip(_LINES.get(variable, {}).items(), ("--", ":"), strict=False):
        groups = sharing_benchmarks(chosen, [key])
        for group in groups:
            first = chosen.sample.sel(procedure=group[0])
            level = first[key].values / (first["ssb0"].values if variable == "depletion" else 1)
            colour = style.look_of(chosen.cube, group[0])["color"] if groups[1:] else style.INK
            line = ax.axhline(float(np.median(level)) * factor, color=colour, ls=dashes, lw=0.9)
            whose = listed(map(chosen.labels.procedure, group), 2)
            entries.append((line, words + f" for {whose}" * (len(groups) > 1)))
    style.label(
        ax, "Year", axis_words(variable, chosen.fleet_label(fleet), unit), chosen.sample_title
    )
    scale_by_year(ax, chosen)
    style.legend(ax, entries)
    return ax


def scale_by_year(ax: Axes, chosen: Selection) -> None:
    """Whole years along the bottom, and values from 0."""
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    style.readable_numbers(ax.yaxis)
    ax.update_datalim([(chosen.years[0], 0)])
    ax.autoscale_view()


def axis_words(variable: str, fleet: str, unit: str) -> str:
    name = _NAMES.get(variable, capitalised(variable.replace("_", " ")))
    return name + f", {fleet}" * (fleet != ALL_FLEETS) + f" ({unit})"


def unit_of(chosen: Selection, variable: str, units: str) -> tuple[str, float]:
    own, catch_factor = chosen.window[variable].attrs.get("units", ""), per_tonne(units)
    if variable == "depletion":
        return "% of unfished", 100.0
    if variable == "ssb":
        return chosen.about.get("ssb_unit", own), 1.0
    return (units, catch_factor) if own == "t" else ({"1/year": "per year"}.get(own, own), 1.0)


def of_fleet(values: xr.DataArray, fleet: str) -> xr.DataArray:
    if "fleet" not in values.dims:
        if fleet != ALL_FLEETS:
            raise InputError(f"fleet: {values.name} is not kept by fleet")
        return values
    if fleet == ALL_FLEETS and values.attrs.get("units") in _NOT_SUMMED:
        raise InputError(f"fleet: {values.name} does not add up over fleets, so name one")
    values = with_total(values)
    require_known("fleet", "fleet", [fleet], values["fleet"].values.tolist())
    return values.sel(fleet=fleet)


def _history(chosen: Selection, variable: str, fleet: str) -> np.ndarray | None:
    past = chosen.about.get("history", {})
    if past and variable == "depletion":
        return np.array(past["ssb"]) / chosen.about["status"]["ssb0"]
    if past and variable == "landings":
        own = [each for name, each in past["landings"].items() if fleet in (name, ALL_FLEETS)]
        return np.sum(own, axis=0) if own else None
    return np.array(past[variable]) if variable in past else None


def revenue(
    cube: CubeLike,
    *,
    net: bool = True,
    scenario: str | None = None,
    stock: str | None = None,
    procedures: str | Sequence[str] | None = None,
    fleet: str = ALL_FLEETS,
    ax: Axes | None = None,
) -> Axes:
    """Plot revenue in dollars by year, with the medians and bands of `trajectory`.

    The scenario needs `economics`. Revenue includes that from the joint catch of other species.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    net
        Whether to subtract variable costs.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    procedures
        The names of those to draw. By default, all.
    fleet
        A fleet's name, or `"all"` for the sum of the fleets that have economics.
    ax
        The matplotlib axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    variable = "net_revenue" if net else "revenue"
    chosen = select(cube, scenario, stock, procedures)
    chosen.require(variable, "a scenario with prices and costs")
    ax = trajectory(chosen.cube, variable, fleet=fleet, ax=ax)
    ax.axhline(0, color=style.GREY, lw=0.6)
    ax.set_title(style.plain(chosen.sample_title), fontsize=style.SMALL + 1, loc="left")
    return ax


def targeting_shares(
    cube: CubeLike,
    procedure: str | None = None,
    *,
    scenario: str | None = None,
    stock: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the share of anglers' trips aimed at each target by year, under one procedure.

    The scenario needs angler targeting. Each share is a mean over trials, up to the first 2,000.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    procedure
        Its name. By default, the first.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    ax
        The matplotlib axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    chosen = select(cube, scenario, stock, procedure)
    chosen.require("targeting_share", "a scenario with angler targeting")
    shares = chosen.sample["targeting_share"].isel(procedure=0).compute()
    shares = 100 * shares.dropna("target", how="all").mean("trial").transpose("target", "year")
    if not shares.size:
        raise InputError(f"scenario {chosen.scenario} has no angler targeting for {chosen.stock}")
    ax, entries = style.axes_or_new(ax), []
    for at, target in enumerate(shares["target"].values.tolist()):
        look = style.look_of_other(at, chosen.years.size)
        (line,) = ax.plot(chosen.years, shares[at].values, **look)
        entries.append((line, target))
    title = chosen.title_under_first
    style.label(ax, "Year", "Trips aimed at each target (%)", title)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set_ylim(bottom=0)
    style.legend(ax, entries)
    return ax
