"""Discounted value, set against that of a baseline procedure."""

import numpy as np
import pandas as pd

from mse.cube.reading import CubeLike, as_cube
from mse.errors import InputError
from .metrics import metrics

_VALUES = ["npv", "npv_target"]
_CASE = ["scenario", "stock", "fleet", "metric"]


def welfare(
    cube: CubeLike, versus: str, *, years: tuple[int | None, int | None] | None = None
) -> pd.DataFrame:
    """Each procedure's `npv` and `npv_target`, and its gain over the procedure `versus`.

    `gain` is in dollars, paired trial by trial. `change` is that over the absolute value of the
    baseline's mean, so that a smaller loss is a gain. Each has a Monte Carlo standard error.
    """
    cube = as_cube(cube)
    if "net_revenue" not in cube:
        raise InputError("the cube has no dollars in it; give a scenario the key economics")
    paired = metrics(cube, years=years, only=_VALUES, versus=versus)
    table = metrics(cube, years=years, only=_VALUES)
    own = table.set_index([*_CASE, "procedure"])
    gain = paired.set_index([*_CASE, "procedure"]).reindex(own.index)
    base = table[table["procedure"] == versus].set_index(_CASE).reindex(own.index.droplevel(-1))
    (_, own_se), (difference, difference_se), (level, level_se) = (
        each[["value", "mc_se"]].to_numpy(dtype=float).T for each in (own, gain, base)
    )
    level = np.where(level == 0, np.nan, level)
    ratio = difference / level
    # The delta method. Since own = gain + baseline, the three variances give the covariance.
    covariance = (own_se**2 - difference_se**2 - level_se**2) / 2
    variance = difference_se**2 - 2 * ratio * covariance + (ratio * level_se) ** 2
    return table.assign(
        gain=difference,
        gain_se=difference_se,
        change=difference / abs(level),
        change_se=np.sqrt(np.maximum(variance, 0.0)) / abs(level),
    )
