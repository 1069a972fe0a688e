"""The monthly cohort model through the years, as F, first capture and closures change."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from mse.errors import InputError, require_known
from mse.stock_folders.folder import load_stock
from mse.stocks.history import replay
from mse.stocks.stock import Stock
from .money import MONTHS
from .monthly import HIGHEST_F, Cohorts, closure, first_months, latest_capture, within
from .reading import EconomicsLike, stock_ledger
from .states import labelled


def monthly_path(
    stock: str | Path | Stock,
    *,
    first_capture: float | Mapping[int, float],
    f: Mapping[int, float] | None = None,
    by: Literal["age", "size"] = "age",
    closed_months: Mapping[int, Sequence[int]] | None = None,
    economics: EconomicsLike | None = None,
    override: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Run the monthly cohort model through the years, as F, first capture and closures change.

    The model is Stevens' (2018), as in `equilibrium` with `monthly=True`. It starts from an
    equilibrium under the first year's rules. A value in any mapping by year holds from its year
    until the next that is given.

    Parameters
    ----------
    stock
        A bundled stock's name, the path of a stock folder, or a loaded stock. It must be a
        life-history stock without bycatch.
    first_capture
        The age in years, or the length in centimetres, from which fish are caught. Give one number,
        or a mapping by year that starts no later than `f`.
    f
        Fully selected F by year, summed over the fleets. It is the yearly rate while the fishery is
        open. Its years set the first and the last of the path. By default, the stock's own history.
    by
        Whether `first_capture` is an `"age"` or a `"size"`.
    closed_months
        The months with no fishing, from 1 to 12, by year: `{2000: [2, 3]}`. By default, and before
        its first year, every month is open.
    economics
        Prices and costs, as in a scenario: a dict of its keys, a TOML file, or a stock that has an
        `economics.toml`. By default, the stock folder's own, if it has any.
    override
        Changes to the stock, as nested dicts of the stock file's keys, such as
        `{"natural_mortality": {"multiplier": 0.8}}`. It cannot go with a stock that is already
        loaded.

    Returns
    -------
    xarray.Dataset
        The variables of `equilibrium`, in the same units, by `year` and some also by `fleet`. `ssb`
        and `biomass` are each year's means, in tonnes. `spr` is SSB over unfished SSB.
    """
    require_known("by", "axis", [by], ["age", "size"])
    history = replay(stock := load_stock(stock, override))
    cohorts, ledger = Cohorts(history), stock_ledger(economics, history)
    if f is None:
        f = dict(zip(stock.years, history.past.fleet_f.sum(axis=1), strict=True))
    if not len(f):
        raise InputError("f: needs a value for at least one year")
    years = range(min(f.keys()), max(f.keys()) + 1)
    if isinstance(first_capture, int | float):
        first_capture = {years[0]: first_capture}
    rates = within("f", _in_force("f", f, years), HIGHEST_F)
    edges = _in_force("first_capture", first_capture, years)
    firsts = first_months(stock, within("first_capture", edges, latest_capture(stock, by)), by)
    closures = _in_force("closed_months", {-1: (), **(closed_months or {})}, years)
    is_open = np.array([~np.isin(np.arange(MONTHS) + 1, closure(each)) for each in closures])

    # (year, month, month of age)
    is_legal = cohorts.months >= firsts[:, None, None]
    fishing = rates[:, None, None] / MONTHS * is_open[..., None] * is_legal
    alive, survivors = np.ones(cohorts.months.size), np.empty(fishing.shape)
    # A lifetime of the first year leaves nothing of the numbers that it began with.
    for year in [0] * stock.ages + list(range(len(years))):
        for month in range(MONTHS):
            survivors[year, month] = alive
            alive = np.append(1.0, (alive * np.exp(-cohorts.m - fishing[year, month]))[:-1])
    states = cohorts.states(cohorts.totals(survivors, fishing), rates * is_open.mean(axis=1))
    path = labelled(states, ledger, is_open.sum(axis=1), {"year": years, "fleet": stock.fleets})
    path["ssb"].attrs["units"] = "t"
    return path.assign_attrs(title=stock.settings.title)


def _in_force(name: str, changes: Mapping[int, Any], years: range) -> list[Any]:
    changes = dict(changes)
    if not any(year <= years[0] for year in changes):
        raise InputError(f"{name}: needs a value for {years[0]}, the first year")
    return [changes[max(since for since in changes if since <= year)] for year in years]
