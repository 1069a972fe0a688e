"""Ranking procedures by a sum of scores, after Oshima (2020), Table 2.6."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mse.errors import InputError, require_known
from mse.stocks.schema import ALL_FLEETS

# Whether more is better.
_STUDY_CRITERIA = {
    "mean_catch": True,
    "aav": False,
    "terminal_depletion": True,
    "p_ever_overfished": False,
    "p_ever_overfishing": False,
}
_BEST = 5


def rank_sum(metrics: pd.DataFrame, criteria: Mapping[str, bool] | None = None) -> pd.DataFrame:
    """Score each procedure from 1 to 5 on each metric and fleet, and rank by the sum.

    A score is the fifth of the range, from worst to best, that a procedure's value falls in. Where
    all procedures are equal, nothing is scored. A metric that is kept by fleet is scored for each
    fleet, and not for the total. Monte Carlo error plays no part, so a tiny difference can score
    as much as a large one.

    Parameters
    ----------
    metrics
        A table from `mse.metrics`.
    criteria
        The metrics to score, each with True if more is better and False if less is. None takes
        those of Oshima (2020): more `mean_catch` and `terminal_depletion`, and less `aav`,
        `p_ever_overfished` and `p_ever_overfishing`.

    Returns
    -------
    pandas.DataFrame
        A row for each `scenario`, `stock` and `procedure`. `score` is the sum, and `rank` its place
        within that scenario and stock. Rank 1 is the best, and ties share the better rank.
    """
    if not criteria and (absent := _STUDY_CRITERIA.keys() - set(metrics["metric"])):
        raise InputError(
            f"the ranks need {', '.join(sorted(absent))}, which these results lack; "
            "use all the metrics, over two years or more"
        )
    criteria = criteria or _STUDY_CRITERIA
    require_known("criteria", "metric", criteria, metrics["metric"].unique())
    table = metrics[metrics["metric"].isin(list(criteria))]
    by_fleet = table.groupby("metric")["fleet"].transform("nunique") > 1
    table = table[~by_fleet | (table["fleet"] != ALL_FLEETS)]
    value = table["value"].where(table["metric"].map(dict(criteria)).astype(bool), -table["value"])
    among = value.groupby([table[key] for key in ("scenario", "stock", "metric", "fleet")])
    worst, best = among.transform("min"), among.transform("max")
    differ = best - worst > 1e-6 * np.maximum(abs(best), abs(worst))
    fifth = (
        np.floor(_BEST * (value - worst) / (best - worst).where(differ)).clip(upper=_BEST - 1) + 1
    )
    scored = table.assign(score=fifth.fillna(0))
    sums = scored.groupby(["scenario", "stock", "procedure"], sort=False, as_index=False)[
        "score"
    ].sum()
    sums["rank"] = sums.groupby(["scenario", "stock"])["score"].rank(method="min", ascending=False)
    return sums.astype({"score": int, "rank": int})
