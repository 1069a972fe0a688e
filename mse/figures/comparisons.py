"""Figures that compare procedures by their metrics."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.patches import Rectangle

from mse.analysis.moments import Moments
from mse.arrays import Floats
from mse.cube.reading import CubeLike
from mse.errors import InputError, require_known
from mse.objectives.evidence import ROUNDING
from mse.objectives.intervals import interval
from mse.performance_metrics.wording import Wording, wording
from mse.stocks.schema import ALL_FLEETS
from . import style
from .selection import Years, select

HEADLINES = ("mean_catch", "aav", "terminal_depletion", "p_ever_overfished", "p_overfishing")
_BEST_SHADE = np.array(to_rgb("#9CC8E6"))
_MOST_FOR_CONVERGENCE = 100_000


def _with_intervals(rows: pd.DataFrame, share: bool, factor: float) -> Floats:
    """(3, procedure): each mean, and how far its 95% interval goes below and above it."""
    ends = np.array([interval(r.value, r.mc_se, r.trials, share) for r in rows.itertuples()]).T
    reach = np.abs(np.where(np.isfinite(ends), ends, np.nan) - rows["value"].to_numpy())
    return factor * np.vstack([rows["value"], reach])


def on_frontier(scores: Floats) -> np.ndarray:
    """Which rows no other row beats; more is better in every column.

    >>> on_frontier(np.array([[1, 3], [2, 2], [1, 2], [2, 2]])).tolist()
    [True, True, False, True]
    """
    lead = scores[:, None] - scores[None]
    lead = np.where(abs(lead) <= ROUNDING * abs(scores), 0, lead)
    return ~np.asarray(((lead >= 0).all(axis=2) & (lead > 0).any(axis=2)).any(axis=0))


def trade_off(
    cube: CubeLike,
    x: str = "p_ever_overfished",
    y: str = "mean_catch",
    *,
    scenario: str | None = None,
    stock: str | None = None,
    procedures: Sequence[str] | None = None,
    fleet: str = ALL_FLEETS,
    years: Years = None,
    units: str = "t",
    ax: Axes | None = None,
) -> Axes:
    """Plot one metric against another, with a point for each procedure.

    Each point is a mean over all trials, with its 95% intervals. A line joins the frontier: the
    procedures that no other beats on both metrics. The others are hollow. There is no frontier
    unless each metric has a better direction.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    x, y
        The metrics along the bottom and up the side, by their names in `mse list`.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    procedures
        The names of those to draw. By default, all.
    fleet
        The fleet whose metrics to draw, or `"all"` for the whole fishery. It does not affect a
        metric that is not kept by fleet.
    years
        The first and last calendar years to measure over, both included. Either may be None, for
        that end of the projection. By default, all projected years.
    units
        The unit of catches: `"t"` or `"lb"`.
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
    >>> ax = mse.figures.trade_off(cube, x="terminal_depletion", y="mean_catch", units="lb")
    >>> ax.get_ylabel()
    'Yearly catch (lb), more is better'
    """
    chosen = select(cube, scenario, stock, procedures, years)
    table, words = chosen.metrics([x, y], fleet), [wording(x), wording(y)]
    names = [name for name in chosen.procedures if {(x, name), (y, name)} <= set(table.index)]
    across, up = (
        _with_intervals(table.loc[metric].loc[names], own.kind == "share", own.factor(units))
        for metric, own in zip((x, y), words, strict=True)
    )
    points, better = np.column_stack([across[0], up[0]]), [own.better for own in words]
    best = on_frontier(points * better) if all(better) else np.ones(len(names), dtype=bool)
    ax, entries = style.axes_or_new(ax), []
    for at, name in enumerate(names):
        look = style.look_of(chosen.cube, name)
        reach = up[1:, [at]], across[1:, [at]]
        ax.errorbar(across[0, at], up[0, at], *reach, color=look["color"], lw=1)
        face = look["color"] if best[at] else "none"
        entries.append(
            (
                ax.plot(*points[at], ls="", ms=7, mfc=face, zorder=4, **look)[0],
                chosen.labels.procedure(name),
            )
        )
    if all(better) and best.sum() > 1:
        frontier = points[best][np.argsort(points[best, 0])]
        entries.append((ax.plot(*frontier.T, color="#aaaaaa", lw=1, zorder=1)[0], "Frontier"))
    hints = [{1: ", more is better", -1: ", less is better", 0: ""}[each] for each in better]
    labels = [own.label(units) + hint for own, hint in zip(words, hints, strict=True)]
    title = chosen.title + f", fleet {chosen.fleet_label(fleet)}" * (fleet != ALL_FLEETS)
    style.label(ax, labels[0], textwrap.fill(labels[1], 42), title)
    style.readable_numbers(ax.xaxis, ax.yaxis)
    style.legend(ax, entries)
    return ax


def fleet_boxes(
    cube: CubeLike,
    metric: str = "mean_catch",
    *,
    scenario: str | None = None,
    stock: str | None = None,
    procedures: Sequence[str] | None = None,
    years: Years = None,
    units: str = "t",
    ax: Axes | None = None,
) -> Axes:
    """Plot a metric's spread over trials, with a box for each fleet and procedure.

    A box shows the median, the middle half and the middle 90% of trials, up to the first 2,000. A
    fleet whose values are all zero or missing is left out.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    metric
        Its name in `mse list`. One that is not kept by fleet is drawn for the whole fishery.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    procedures
        The names of those to draw. By default, all.
    years
        The first and last calendar years to measure over, both included. Either may be None, for
        that end of the projection. By default, all projected years.
    units
        The unit of catches: `"t"` or `"lb"`.
    ax
        The matplotlib axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    chosen, words = select(cube, scenario, stock, procedures, years), wording(metric)
    values = {name: chosen.by_trial(metric, name) for name in chosen.procedures}
    labels = next(iter(values.values()))["fleet"].values.tolist()
    fleets = [
        fleet
        for fleet in labels
        if fleet != ALL_FLEETS and any(v.sel(fleet=fleet).fillna(0).any() for v in values.values())
    ] or [ALL_FLEETS]
    ax, entries, width = style.axes_or_new(ax), [], min(0.8 / len(values), 0.25)
    for at, (name, own) in enumerate(values.items()):
        look = style.look_of(chosen.cube, name)
        places = np.arange(len(fleets)) + (at - (len(values) - 1) / 2) * width
        rows = own.sel(fleet=fleets).values * words.factor(units)
        rows[np.isnan(rows).all(axis=1) & (fleets != [ALL_FLEETS])] = np.inf  # Not drawn
        with np.errstate(invalid="ignore"):
            ends = np.nanquantile(rows, [0.05, 0.25, 0.5, 0.75, 0.95], axis=1)
        ax.vlines(places, ends[0], ends[4], color=look["color"], lw=1)
        ax.bar(places, ends[3] - ends[1], 0.8 * width, ends[1], color=look["color"], alpha=0.55)
        marks = ax.plot(places, ends[2], ls="", ms=4.5, mec=style.INK, mew=0.5, **look)
        entries.append((marks[0], chosen.labels.procedure(name)))
    ax.use_sticky_edges = False
    ax.update_datalim([(0, 0)])
    ax.autoscale_view()
    ax.set_xlim(-0.5, len(fleets) - 0.5)
    named = [style.short(chosen.fleet_label(fleet), max(70 // len(fleets), 12)) for fleet in fleets]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if len(fleets) > 6 else {}
    named = [each.replace("\n", " ") for each in named] if slant else named
    ax.set_xticks(range(len(fleets)), named, **slant)
    style.label(ax, "Fleet", words.label(units), chosen.sample_title)
    style.readable_numbers(ax.yaxis)
    style.legend(ax, entries)
    return ax


def shades(values: Sequence[float], words: Wording) -> list[str]:
    """From white for the worst to blue for the best. A slight difference gets a slight tint."""
    scores = words.better * np.array(values, dtype=float)
    known = scores[np.isfinite(scores)]
    if not known.any():
        return ["#ffffff"] * len(scores)
    span = max(np.ptp(known), 0.1 if words.unit() == "%" else 0.25 * abs(known).max())
    merit = np.nan_to_num((scores - known.min()) / span)
    return [to_hex(tuple(1 + each * (_BEST_SHADE - 1))) for each in merit]


def decision_table(
    cube: CubeLike,
    metrics: Sequence[str] = HEADLINES,
    *,
    scenario: str | None = None,
    stock: str | None = None,
    procedures: Sequence[str] | None = None,
    fleet: str = ALL_FLEETS,
    years: Years = None,
    units: str = "t",
    ax: Axes | None = None,
) -> Axes:
    """Draw a table with a row for each procedure and a column for each metric.

    Each cell is a mean over all trials. In each column, the darker the cell the better.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    metrics
        Their names in `mse list`. By default, `mean_catch`, `aav`, `terminal_depletion`,
        `p_ever_overfished` and `p_overfishing`.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    procedures
        The names of those to draw. By default, all.
    fleet
        The fleet whose metrics to draw, or `"all"` for the whole fishery. It does not affect a
        metric that is not kept by fleet.
    years
        The first and last calendar years to measure over, both included. Either may be None, for
        that end of the projection. By default, all projected years.
    units
        The unit of catches: `"t"` or `"lb"`.
    ax
        The matplotlib axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    chosen = select(cube, scenario, stock, procedures, years)
    table = chosen.metrics(metrics, fleet)["value"]
    ax = style.axes_or_new(ax, 1.3 + 0.3 * len(chosen.procedures))
    for column, metric in enumerate(metrics):
        words, values = wording(metric), table[metric].reindex(chosen.procedures)
        for row, (value, shade) in enumerate(zip(values, shades(values, words), strict=True)):
            ax.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, fc=shade, ec="#dddddd"))
            text = style.plain(words.amount(value, units)) if np.isfinite(value) else ""
            ax.text(column, row, text, ha="center", va="center", fontsize=style.SMALL)
    headings = [style.plain(textwrap.fill(wording(metric).heading, 13)) for metric in metrics]
    ax.set_xticks(range(len(metrics)), headings)
    ax.set_xlim(-0.5, len(metrics) - 0.5)
    style.rows_named(ax, [*map(chosen.labels.procedure, chosen.procedures)])
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    title = chosen.title + f", fleet {chosen.fleet_label(fleet)}" * (fleet != ALL_FLEETS)
    style.label(ax, "Darker is better", "", title)
    return ax


def paired_differences(
    cube: CubeLike,
    metric: str = "mean_catch",
    versus: str | None = None,
    *,
    scenario: str | None = None,
    stock: str | None = None,
    procedures: Sequence[str] | None = None,
    fleet: str = ALL_FLEETS,
    years: Years = None,
    units: str = "t",
    ax: Axes | None = None,
) -> Axes:
    """Plot how far each procedure's metric is above or below that of a baseline.

    Differences are taken trial by trial. Each point is their mean, with its 95% interval.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    metric
        Its name in `mse list`.
    versus
        The baseline procedure, which is subtracted from each other one. By default, the first.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    procedures
        The names of those to compare. By default, all. They need not include `versus`.
    fleet
        The fleet whose metrics to draw, or `"all"` for the whole fishery. It does not affect a
        metric that is not kept by fleet.
    years
        The first and last calendar years to measure over, both included. Either may be None, for
        that end of the projection. By default, all projected years.
    units
        The unit of catches: `"t"` or `"lb"`.
    ax
        The matplotlib axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    wanted = [versus, *procedures] if versus and procedures else procedures
    chosen, words = select(cube, scenario, stock, wanted, years), wording(metric)
    versus = chosen.procedures[0] if versus is None else versus
    require_known("versus", "procedure", [versus], chosen.procedures)
    if len(chosen.procedures) < 2:
        raise InputError("paired differences need two procedures or more")
    rows = chosen.metrics([metric], fleet, versus).loc[metric]
    found = _with_intervals(rows, False, words.factor(units))
    ax = style.axes_or_new(ax, 1.3 + 0.3 * len(rows))
    for at, name in enumerate(rows.index):
        ax.errorbar(found[0, at], at, None, found[1:, [at]], **style.look_of(chosen.cube, name))
    ax.axvline(0, color=style.INK, lw=0.8)
    style.rows_named(ax, [*map(chosen.labels.procedure, rows.index)])
    unit = {"%": " (points)", "": ""}.get(words.unit(units), f" ({words.unit(units)})")
    title = (
        f"{chosen.title}, against {chosen.labels.procedure(versus)}"
        + f", fleet {chosen.fleet_label(fleet)}" * (fleet != ALL_FLEETS)
    )
    style.label(ax, f"Difference in {words.noun}{unit}", "", title)
    style.readable_numbers(ax.xaxis)
    return ax


def convergence(
    cube: CubeLike,
    metric: str = "p_ever_overfished",
    *,
    scenario: str | None = None,
    stock: str | None = None,
    procedures: Sequence[str] | None = None,
    fleet: str = ALL_FLEETS,
    years: Years = None,
    units: str = "t",
    ax: Axes | None = None,
) -> Axes:
    """Plot a metric's mean and its 95% interval as trials are added, up to 100,000.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    metric
        Its name in `mse list`.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    procedures
        The names of those to draw. By default, all.
    fleet
        The fleet whose metric to draw, or `"all"` for the whole fishery. Name a fleet only for a
        metric that is kept by fleet.
    years
        The first and last calendar years to measure over, both included. Either may be None, for
        that end of the projection. By default, all projected years.
    units
        The unit of catches: `"t"` or `"lb"`.
    ax
        The matplotlib axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    chosen, words = select(cube, scenario, stock, procedures, years), wording(metric)
    total = min(chosen.trials.size, _MOST_FOR_CONVERGENCE)
    counts = np.unique(np.linspace(min(max(total // 20, 2), total), total, 40).astype(int))
    ax, entries = style.axes_or_new(ax), []
    for name in chosen.procedures:
        values, moments, steps = chosen.by_trial(metric, name, total), Moments(), []
        require_known("fleet", "fleet", [fleet], values["fleet"].values.tolist())
        for more in np.split(values.sel(fleet=fleet).values, counts[:-1]):
            moments.add(more)
            now = (float(moments.mean), float(moments.standard_error), int(moments.count))
            steps.append((now[0] if now[2] else np.nan, *interval(*now, words.kind == "share")))
        mean, low, high = np.array(steps).T * words.factor(units)
        look = style.look_of(chosen.cube, name)
        ax.fill_between(counts, low, high, color=look["color"], alpha=0.13, lw=0)
        entries.append(
            (ax.plot(counts, mean, ms=4, markevery=[-1], **look)[0], chosen.labels.procedure(name))
        )
    title = chosen.title + f" (first {total:,} trials)" * (total < chosen.trials.size)
    style.label(ax, "Trials", textwrap.fill(words.label(units), 26), title)
    style.readable_numbers(ax.xaxis, ax.yaxis)
    style.legend(ax, entries)
    return ax
