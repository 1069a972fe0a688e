"""The look that every figure shares."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

# Okabe and Ito's palette without its yellow and black, then four of Paul Tol's muted colours.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#999933", "#44AA99"),
)
_MARKERS = "osD^vP<"  # Fewer than the colours, so that 70 procedures differ in one or the other
INK, GREY, SMALL = "#222222", "#666666", 8.0


def look_of(cube: xr.Dataset, procedure: str) -> dict[str, Any]:
    """By its place in the whole study, so that it stays the same in any selection from the cube."""
    names = [*cube.attrs.get("study", {}).get("procedures", ()), *cube["procedure"].values.tolist()]
    at = names.index(procedure)
    return {"color": COLOURS[at % len(COLOURS)], "marker": _MARKERS[at % len(_MARKERS)]}


def look_of_other(at: int, years: int) -> dict[str, Any]:
    """Colours stand for procedures, so other lines are told apart by their greys and markers."""
    marks = {"marker": "os^Dv*PX"[at % 8], "ms": 4, "markevery": max(years // 8, 1)}
    return {"color": ("#000000", "#888888")[at % 2], "lw": 1.1, **marks}


def plain(text: object) -> str:
    """Matplotlib would read what lies between two dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def short(name: str, most: int = 28) -> str:
    """On lines of so many letters. Only what would take over three is cut."""
    return plain(textwrap.fill(name, most, max_lines=3, placeholder="…"))


def axes_or_new(ax: Axes | None, height: float = 4.0) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7.0, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=SMALL, color=GREY)
    return ax


def label(ax: Axes, x: str = "", y: str = "", title: str = "") -> None:
    ax.set_xlabel(plain(x), fontsize=SMALL + 1)
    ax.set_ylabel(plain(y), fontsize=SMALL + 1)
    ax.set_title(plain(title), fontsize=SMALL + 1, loc="left")


def _tick(value: float, _: object) -> str:
    if 1e6 <= abs(value) < 1e9:
        return f"{value / 1e6:.6g}M"
    return (
        f"{value:,.0f}" if 1e3 <= abs(value) < 1e6 and value % 1 == 0 else f"{round(value, 10):g}"
    )


def readable_numbers(*axes: Any) -> None:
    for axis in axes:
        axis.set_major_formatter(FuncFormatter(_tick))


def legend(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """Beside the axes, where it hides nothing."""
    ax.legend(
        [handle for handle, _ in entries],
        [short(name) for _, name in entries],
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize=SMALL - (len(entries) > 14),
        labelspacing=0.5 if len(entries) <= 14 else 0.25,
    )


def rows_named(ax: Axes, names: Sequence[str]) -> None:
    ax.set_yticks(np.arange(len(names)), [short(name) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
