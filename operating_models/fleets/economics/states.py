"""A stock's states, on a grid or through the years, as a labelled dataset with their dollars."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from mse.arrays import Floats
from mse.cube.variables import VARIABLES
from mse.performance_metrics.definitions import with_total
from .accounts import Ledger

_MEANINGS = {
    **{name: (each.units, each.long_name) for name, each in VARIABLES.items()},
    "f": ("1/year", "fully selected F of the directed fleets"),
    "age": ("years", "age at first capture"),
    "min_size": ("cm", "minimum size"),
    "spr": ("1", "spawning potential ratio"),
    "biomass": ("t", "biomass of all ages"),
    "target_revenue": ("dollars", "revenue from this stock"),
    "target_net_revenue": ("dollars", "revenue from this stock less variable cost"),
}


@dataclass(frozen=True)
class States:
    """(f, first capture) or (year,), and then fleet for the last three. Weights are tonnes."""

    spr: Floats
    ssb: Floats
    biomass: Floats
    recruits: Floats
    landings: Floats
    dead_discards: Floats
    fleet_f: Floats  # Over the whole year


def labelled(
    states: States, ledger: Ledger | None, open_months: Floats | int, axes: Mapping[str, Any]
) -> xr.Dataset:
    values = dict(vars(states))
    if ledger:
        accounts = ledger.accounts(states.landings, states.fleet_f, open_months)
        values |= vars(accounts) | {
            "target_revenue": accounts.revenue - accounts.joint_revenue,
            "target_net_revenue": accounts.net_revenue - accounts.joint_revenue,
        }
    plain = xr.Dataset({k: (list(axes)[: v.ndim], v) for k, v in values.items()}, axes)
    grid = xr.Dataset({k: with_total(v) if "fleet" in v.dims else v for k, v in plain.items()})
    if ledger:  # For all fleets, a price is the mean over what they sell.
        sold = with_total(plain["landings"].where(plain["price"].notnull()))[..., 0]
        grid["price"][..., 0] = grid["target_revenue"][..., 0] / sold.where(sold > 0)
    for name in map(str, grid.variables):
        if name in _MEANINGS:
            grid[name].attrs = dict(zip(("units", "long_name"), _MEANINGS[name], strict=True))
    return grid.assign_attrs(dollar_year=ledger.dollar_year) if ledger else grid
