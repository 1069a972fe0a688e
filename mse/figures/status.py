"""Figures of stock status: true, through time, and as estimated."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mse.cube.reading import CubeLike
from mse.dynamics.reference_points import is_above, is_below
from mse.errors import InputError, require_known
from . import style
from .selection import BENCHMARKS, select

# By whether the stock is below its target, and whether there is overfishing. They are the usual
# green, orange, yellow and red, in tones that also differ in lightness.
_QUADRANTS = {
    (False, False): ("Healthy", "#8FD0BA"),
    (True, False): ("Below target", "#FBF3B0"),
    (False, True): ("Overfishing", "#E69F00"),
    (True, True): ("Below target and overfishing", "#9C2F12"),
}
# By whether there is overfishing too. A stock below its minimum is in no other category.
_OVERFISHED = {False: ("Overfished", "#8064A2"), True: ("Overfished and overfishing", "#2B1240")}
_POINTS = 600  # In a figure, over all its procedures


def kobe(
    cube: CubeLike,
    *,
    year: int | None = None,
    scenario: str | None = None,
    stock: str | None = None,
    procedures: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a Kobe plot: SSB over its target against F over MFMT, in one year.

    Each procedure has its median and 90% ranges, from up to the first 2,000 trials. Dots show up to
    600 single trials, shared among the procedures. A dotted line marks MSST.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    year
        The calendar year. By default, the last that was projected.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    procedures
        The names of those to draw. By default, all.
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
    >>> ax = mse.figures.kobe(cube, year=2025)
    >>> ax.get_title(loc="left")
    'Scenario “As assessed”, in 2025'
    """
    chosen = select(cube, scenario, stock, procedures, None if year is None else (year, year))
    end = chosen.sample[["ssb", "f", "ssb_target", "msst", "mfmt"]].isel(year=-1).compute()
    if not ((end["ssb_target"] > 0) & (end["mfmt"] > 0)).all():
        raise InputError(f"scenario {chosen.scenario}: the target or MFMT is 0, so has no ratio")
    size, rate = end["ssb"] / end["ssb_target"], end["f"] / end["mfmt"]
    ax, entries, right, top = style.axes_or_new(ax), [], 2.0, 1.5
    for name in chosen.procedures:
        look = style.look_of(chosen.cube, name)
        x, y = (each.sel(procedure=name).values for each in (size, rate))
        shown = _POINTS // len(chosen.procedures)
        ax.scatter(x[:shown], y[:shown], s=4, color=look["color"], alpha=0.35, lw=0)
        (x0, x1, x2), (y0, y1, y2) = (np.quantile(each, [0.05, 0.5, 0.95]) for each in (x, y))
        ax.plot([x0, x2, np.nan, x1, x1], [y1, y1, np.nan, y0, y2], color=look["color"], lw=1.2)
        entries.append(
            (
                ax.plot(x1, y1, ls="", ms=7, mec="white", zorder=5, **look)[0],
                chosen.labels.procedure(name),
            )
        )
        right, top = max(right, 1.08 * x2), max(top, 1.08 * y2)
    for (low, over), (_, colour) in _QUADRANTS.items():
        across, up = (0, 1) if low else (1, right), (1, top) if over else (0, 1)
        ax.fill_between(across, *up, color=colour, alpha=0.2, lw=0, zorder=0)
    ax.axvline(1, color=style.GREY, lw=0.6)
    ax.axhline(1, color=style.GREY, lw=0.6)
    limit = float((end["msst"] / end["ssb_target"]).median())
    entries.append((ax.axvline(limit, color=style.INK, ls=":", lw=0.9), "Overfished to the left"))
    ax.set(xlim=(0, right), ylim=(0, top))
    title = f"{chosen.sample_title}, in {chosen.years[-1]}"
    style.label(ax, "Spawning stock ÷ its target", "Fishing rate ÷ the overfishing limit", title)
    style.legend(ax, entries)
    return ax


def kobe_through_time(
    cube: CubeLike,
    procedure: str | None = None,
    *,
    scenario: str | None = None,
    stock: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the share of trials in each status by year, under one procedure.

    The quadrants of the Kobe plot are set by whether SSB is below its target, and whether F is
    above MFMT. Trials whose SSB is below MSST are shown apart, as overfished. Up to the first 2,000
    trials are used.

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
    own = chosen.sample[["ssb", "f", *BENCHMARKS]].isel(procedure=0).compute()
    low, over = is_below(own["ssb"], own["ssb_target"]), is_above(own["f"], own["mfmt"])
    ax, entries, below = style.axes_or_new(ax), [], np.zeros(chosen.years.size)
    edges = np.append(chosen.years, chosen.years[-1] + 1) - 0.5
    overfished = is_below(own["ssb"], own["msst"])
    categories = {
        look: ~overfished & (low == is_low) & (over == is_over)
        for (is_low, is_over), look in _QUADRANTS.items()
    } | {look: overfished & (over == is_over) for is_over, look in _OVERFISHED.items()}
    for (name, colour), members in categories.items():
        above = below + 100 * members.mean("trial").values
        entries.append((ax.stairs(above, edges, baseline=below, fill=True, color=colour), name))
        below = above
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 100))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    title = chosen.title_under_first
    style.label(ax, "Year", "Share of trials (%)", title)
    style.legend(ax, entries[::-1])
    return ax


def estimated_status(
    cube: CubeLike,
    quantity: str = "ssb",
    *,
    scenario: str | None = None,
    stock: str | None = None,
    procedures: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the status that assessments found against the true status.

    Each point is one assessment in one trial. Up to 1,200 are drawn, shared among the procedures. A
    point in a grey area is on the wrong side of the limit.

    Parameters
    ----------
    cube
        The results of a study, or the path of their store.
    quantity
        `"ssb"` for SSB over MSST, or `"f"` for F over MFMT.
    scenario, stock
        Which to draw. By default, the first scenario and its first stock.
    procedures
        The names of those to draw. By default, all. One with no assessment that estimates the
        quantity is left out.
    ax
        The matplotlib axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    limits = {"ssb": ("msst", "stock ÷ overfished limit"), "f": ("mfmt", "fishing rate ÷ limit")}
    require_known("quantity", "quantity", [quantity], limits)
    chosen, (limit, words) = select(cube, scenario, stock, procedures), limits[quantity]
    chosen.require("estimated_ssb", "a procedure with an assessment")
    own, pairs = chosen.sample, {}
    true = (own[f"assessed_true_{quantity}"] / own[limit]).compute()
    found = (own[f"estimated_{quantity}"] / own[f"estimated_{limit}"]).compute()
    for name in chosen.procedures:
        x, y = (each.sel(procedure=name).values.ravel() for each in (true, found))
        if (seen := np.isfinite(x + y)).any():
            pairs[name] = x[seen], y[seen]
    if not pairs:
        raise InputError(f"no assessment in scenario {chosen.scenario} estimated {words}")
    ax, shown = style.axes_or_new(ax), 2 * _POINTS // len(pairs)
    entries: list[tuple] = []
    for name, (x, y) in pairs.items():
        look = style.look_of(chosen.cube, name)
        look |= {"s": 11, "alpha": 0.5} if x.size > 50 else {"s": 24, "alpha": 0.8}
        entries.append(
            (ax.scatter(x[:shown], y[:shown], lw=0, **look), chosen.labels.procedure(name))
        )
    top = 1.05 * max(1.5, *(np.max(each[:shown]) for pair in pairs.values() for each in pair))
    entries.append((ax.plot([0, top], [0, top], color=style.INK, lw=0.8)[0], "Exactly right"))
    for across, up in (((0, 1), (1, top)), ((1, top), (0, 1))):
        wrong = ax.fill_between(across, *up, color="#e4e4e4", lw=0, zorder=0)
    ax.set(xlim=(0, top), ylim=(0, top))
    capped = any(x.size > shown for x, _ in pairs.values())
    title = chosen.title + f" (first {shown:,} assessments of each)" * capped
    style.label(ax, f"True {words}", f"Estimated {words}", title)
    style.legend(ax, [*entries, (wrong, "Wrong status")])
    return ax
