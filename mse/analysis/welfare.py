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

    `npv` is net revenue, discounted to the first projected year and summed. `npv_target` is the
    same without the revenue from joint catch.

    Parameters
    ----------
    cube
        The results of a run, or the path of their store. A scenario must have `economics`.
    versus
        The baseline procedure.
    years
        The first and the last calendar year to count. None at either end leaves that end open. By
        default every projected year counts.

    Returns
    -------
    pandas.DataFrame
        The table of `mse.metrics` for these two metrics, in dollars, with four more columns. `gain`
        is the difference from the baseline in dollars, paired trial by trial. `change` is that as a
        fraction of the absolute value of the baseline's mean, so that a smaller loss is a gain.
        `gain_se` and `change_se` are their Monte Carlo standard errors. All four are NaN in the
        baseline's own rows, and the change is NaN where the baseline's mean is 0.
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
