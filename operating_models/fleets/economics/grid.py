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
    """Work out yield, SPR and dollars at equilibrium, over F and the age or size at first capture.

    The directed fleets share F as they have recently, and bycatch goes on. The grid may have up to
    200,000 cells.

    Parameters
    ----------
    stock
        A bundled stock's name, the path of a stock folder, or a loaded stock.
    economics
        Prices and costs, as in a scenario: a dict of its keys, a TOML file, or a stock that has an
        `economics.toml`. By default, the stock folder's own, if it has any.
    by
        The second axis. With `"age"`, every directed fleet lands all fish from that age. With
        `"size"`, a minimum size applies to the stock's own gears, or is a knife edge if `monthly`.
    f
        The values of fully selected F, per year, summed over the directed fleets. It is the rate
        while the fishery is open. By default, from 0 to about five times the spawners' M, or 1.5
        times the recent F if that is more.
    first_capture
        The values of the second axis: ages in years, or minimum sizes in centimetres. By default,
        they span the stock's ages or lengths.
    monthly
        Whether to use Stevens' (2018) cohort model in place of the stock's yearly dynamics. It has
        monthly steps, knife-edge capture and maturity, constant recruits, and no discards or plus
        group. It needs a life-history stock without bycatch.
    closed_months
        The months with no directed fishing, from 1 to 12. In yearly steps, they scale F down.
    constant_recruits
        Whether to ignore the stock-recruit curve. The monthly model always does.
    release_mortality
        The share of released fish that die, from 0 to 1. By default, the stock's own. It is only
        for a yearly grid by size.
    override
        Changes to the stock, as nested dicts of the stock file's keys, such as
        `{"natural_mortality": {"multiplier": 0.8}}`. It cannot go with a stock that is already
        loaded.

    Returns
    -------
    xarray.Dataset
        A grid over `f`, and `age` in years or `min_size` in centimetres. Some variables are also by
        `fleet`, whose first label is `"all"`. Catches, trips and dollars are for one year.

        - `spr`; `ssb` in the stock's own unit, or in tonnes of both sexes if `monthly`; `biomass`
          in tonnes; and `recruits` in thousands.
        - By fleet: `landings` and `dead_discards` in tonnes, and `fleet_f`, the F over the whole
          year.
        - By fleet, with economics: `price` in dollars a tonne; `trips`; and in dollars, `revenue`,
          the part of it from other species (`joint_revenue`), variable `cost` and `net_revenue`.
          `target_revenue` and `target_net_revenue` leave out joint revenue. All are NaN for a fleet
          that has no economics.

        Its attributes are `title`, `steps`, `recruitment`, `closed_months`, `recent_f` and, with
        economics, `dollar_year`.

    Examples
    --------
    >>> import mse
    >>> grid = mse.economics.equilibrium(
    ...     "gag-gulf-stevens", f=[0.1, 0.2, 0.4], first_capture=[2, 4, 6], monthly=True
    ... )
    >>> dict(grid["landings"].sizes)
    {'fleet': 6, 'f': 3, 'age': 3}
    >>> grid["spr"].sel(age=4).values.round(2).tolist()
    [0.39, 0.21, 0.1]
    >>> round(grid["landings"].sel(fleet="all", f=0.2, age=6).item())  # Tonnes
    2126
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
