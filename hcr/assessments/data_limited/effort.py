"""Robson's standardisation of effort across gears."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mse.arrays import Floats, Ints
from mse.errors import InputError, require_known
from mse.inputs.frames import Source, is_given, read_source
from mse.inputs.tables import Column, Layout, refuse
from mse.statistics import least_squares
from .findings import LABEL, YEAR, Findings, in_years

_BLOCK = ["year", "season", "area"]
_RECORDS = Layout(
    {
        "year": YEAR,
        "season": LABEL,
        "area": LABEL,
        "gear": Column("text"),
        "catch": Column(),
        "effort": Column(),
    }
)


def standardise_effort(records: Source, *, standard: str) -> Findings:
    """Estimate each gear's fishing power against a standard gear, and each year's standard effort.

    The method is Robson's. The fit is least squares on log CPUE = intercept + block + gear, with
    effects that sum to zero. A block is one year, season and area. Catch and effort are summed for
    each gear in a block. Zero catches, and then blocks with one gear, are left out of the fit.

    Parameters
    ----------
    records
        A data frame or the path of a table, with `year`, `gear`, `catch`, `effort` and, optionally,
        `season` and `area`. Catches share one unit, but each gear may have its own unit of effort.
        A chain of shared blocks must link every gear to the standard.
    standard
        The gear in whose unit all effort is to be given.

    Returns
    -------
    Findings
        The `summary` has `standard`, the `intercept` and the number of `blocks` fitted. The tables
        are:

        - `gears`: `gear`; its number of `blocks`; its `coefficient` on the log scale, with its
          `se`; its `cpue` in an average block; and the `factor` that turns its effort into the
          standard gear's, with `factor_log_se`.
        - `years`: `year`, the total `catch`, the total standard `effort` and their ratio, `cpue`.
          These include the records that the fit left out.
    """
    table, file = read_source(records, _RECORDS, "records")
    for column in _BLOCK[1:]:
        is_given(table, column, file)
    for line in table.index[(table["catch"] > 0) & (table["effort"] == 0)]:
        refuse(file, line, "effort", "is 0, though there is a catch")
    gears = list(table["gear"].unique())
    require_known("standard", "gear", [standard], gears)
    if len(gears) < 2:
        raise InputError(f"{file}: has only one gear, so there is nothing to standardise")
    cells = table.groupby([*_BLOCK, "gear"], as_index=False)[["catch", "effort"]].sum()
    used = cells[cells["catch"] > 0]
    notes = []
    if empty := int((cells["effort"] > 0).sum()) - len(used):
        notes.append(
            f"{empty} of {len(cells)} gear-and-block totals have no catch. The fit leaves them "
            "out, which flatters a gear that often catches nothing. Their effort still counts."
        )
    used = used[used.groupby(_BLOCK)["gear"].transform("size") > 1]
    block = used.groupby(_BLOCK).ngroup().to_numpy()
    gear = pd.Index(gears).get_indexer(used["gear"])
    _require_linked(block, gear, gears, standard, file)
    log_cpue = np.log(used["catch"] / used["effort"]).to_numpy()
    intercept, effects, covariance = _two_way_fit(log_cpue, block, gear, len(gears))
    at, variances = gears.index(standard), np.diag(covariance)
    if np.isnan(variances).all():
        notes.append("There are too few shared blocks to give standard errors.")
    factors = np.exp(effects - effects[at])
    by_gear = {
        "gear": gears,
        "blocks": np.bincount(gear),
        "coefficient": effects,
        "se": np.sqrt(variances),
        "cpue": np.exp(intercept + effects),
        "factor": factors,
        "factor_log_se": np.sqrt(np.maximum(variances + variances[at] - 2 * covariance[at], 0.0)),
    }
    table["effort"] *= table["gear"].map(dict(zip(gears, factors, strict=True)))
    years = table.groupby("year", as_index=False)[["catch", "effort"]].sum()
    years["cpue"] = years["catch"] / years["effort"].where(years["effort"] > 0)
    if (lacking := table.groupby("year")["gear"].nunique() < len(gears)).any():
        notes.append(
            f"In {in_years(lacking.index[lacking])}, some gear has no rows, and counts as idle."
        )
    summary = {"standard": standard, "intercept": intercept, "blocks": int(block.max()) + 1}
    return Findings(summary, {"gears": pd.DataFrame(by_gear), "years": years}, notes)


def _require_linked(block: Ints, gear: Ints, gears: list[str], standard: str, file: str) -> None:
    nodes = len(gears) + block.size
    links = coo_array((np.ones(block.size), (gear, len(gears) + block)), shape=(nodes, nodes))
    group = connected_components(links, directed=False)[1]
    if apart := [g for at, g in enumerate(gears) if group[at] != group[gears.index(standard)]]:
        raise InputError(
            f"{file}: {', '.join(apart)} cannot be compared with {standard}: no chain of blocks in "
            "which two gears both caught fish links them. Use larger seasons or areas"
        )


def _two_way_fit(y: Floats, block: Ints, gear: Ints, gears: int) -> tuple[float, Floats, Floats]:
    """The intercept, the gears' effects and their covariance.

    Taking each block's mean from its rows removes its effect, so blocks may be many.
    """
    contrasts = np.vstack([np.eye(gears - 1), -np.ones(gears - 1)])
    columns = pd.DataFrame(np.column_stack([y, contrasts[gear]]))
    centred = (columns - columns.groupby(block).transform("mean")).to_numpy()
    slopes, unscaled, squares = least_squares(centred[:, 1:], centred[:, 0])
    spare = y.size - (block.max() + 1) - (gears - 1)
    effects, variance = contrasts @ slopes, squares / spare if spare else np.nan
    intercept = (np.bincount(block, y - effects[gear]) / np.bincount(block)).mean()
    return float(intercept), effects, variance * contrasts @ unscaled @ contrasts.T
