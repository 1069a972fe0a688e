"""Yield, SPR and dollars at equilibrium, over F and the age or size at first capture."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse.arrays import Floats
from mse.errors import InputError, require_known
from mse.stock_folders.folder import load_stock
from mse.stocks.history import History, replay
from mse.stocks.stock import Stock
from .money import MONTHS
from .monthly import HIGHEST_F, closure, first_months, latest_capture, monthly_states, within
from .reading import EconomicsLike, stock_ledger
from .states import labelled
from .yearly import knife_edges, size_limits, yearly_states

MAX_CELLS = 200_000
_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0)


def equilibrium(
    stock: str | Path | Stock,
    *,
    economics: EconomicsLike | None = None,
    by: Literal["age", "size"] = "age",
    f: ArrayLike | None = None,
    first_capture: ArrayLike | None = None,
    monthly: bool = False,
    closed_months: Sequence[int] = (),
    constant_recruits: bool = False,
    release_mortality: float | None = None,
    override: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """A grid over `f`, and `age` in years or `min_size` in centimetres, which `first_capture` sets.

    `f` is the rate while the fishery is open. `economics` is as in a scenario, and by default the
    stock folder's own, if it has any. `monthly` is Stevens' (2018) cohort model.
    """
    require_known("by", "axis", [by], ["age", "size"])
    closed = closure(closed_months)
    if release_mortality is not None and (monthly or by == "age"):
        raise InputError("a release mortality is only for a yearly grid by size")
    if not 0 <= (release_mortality or 0.0) <= 1:
        raise InputError(f"the release mortality must be within 0-1, not {release_mortality}")
    history = replay(stock := load_stock(stock, override))
    if stock.is_bycatch.all():
        raise InputError(f"{stock.origin}: has no directed fleet whose F could vary")
    ledger = stock_ledger(economics, history)
    rates = _axis("F", _usual_f(history) if f is None else f, HIGHEST_F)
    usual = _usual_first_capture(stock, by, monthly)
    edges = _axis(by, usual if first_capture is None else first_capture, latest_capture(stock, by))
    if rates.size * edges.size > MAX_CELLS:
        raise InputError(f"the grid would have over {MAX_CELLS:,} cells; take larger steps")

    open_months = MONTHS - len(closed)
    if monthly:
        states = monthly_states(history, rates, first_months(stock, edges, by), closed)
    else:
        schedules = (
            knife_edges(stock, edges)
            if by == "age"
            else size_limits(stock, edges, release_mortality)
        )
        states = yearly_states(history, rates * open_months / MONTHS, schedules, constant_recruits)
    axes = {"f": rates, "age" if by == "age" else "min_size": edges, "fleet": stock.fleets}
    grid = labelled(states, ledger, open_months, axes)
    grid["ssb"].attrs["units"] = "t" if monthly else stock.settings.ssb_unit
    return grid.assign_attrs(
        title=stock.settings.title,
        steps="monthly" if monthly else "yearly",
        recruitment="constant" if monthly or constant_recruits else "from the stock's curve",
        closed_months=closed,
        recent_f=_recent_f(history),
    )


def _recent_f(history: History) -> float:
    return float(history.recent_f[~history.stock.is_bycatch].sum())


def _usual_f(history: History) -> Floats:
    """Up to five times the spawners' M, and well past the recent F."""
    biology = history.dynamics.biology
    m = np.average(biology.natural_mortality, weights=biology.unfished()[0] * biology.fecundity)
    return _round_steps(min(max(5 * m, 1.5 * _recent_f(history)), HIGHEST_F))


def _round_steps(top: float) -> Floats:
    """Some 45 to 110 values, from zero."""
    step = max((each for each in _STEPS if top / each >= 45), default=_STEPS[0])
    return np.arange(int(top / step + 1e-9) + 1, dtype=np.float64) * step


def _usual_first_capture(stock: Stock, by: str, monthly: bool) -> Floats:
    if by == "age":
        steps = MONTHS if monthly else 4
        return np.arange(1, steps * (stock.ages - 1)) / steps
    if not stock.sizes.has_lengths:
        raise InputError(f"{stock.origin}: has no lengths, so make the grid by age")
    sizes = stock.sizes
    oldest = (sizes.key * sizes.mid).sum(axis=1).max()
    limits = _round_steps(min(oldest, sizes.lower[-1]))
    return limits[limits >= sizes.lower[0]]


def _axis(what: str, given: ArrayLike, highest: float) -> Floats:
    return np.unique(within(f"the grid's {what}", given, highest).round(10))
