"""Deviations from a selectivity curve by year and bin, and their penalty."""

import numpy as np

from mse.autodiff.traced import Value
from mse.stocks.assessment_keys import Surface
from .by_year import ByYear
from .parameters import Parameters


def surface_multipliers(parameters: Parameters, prefix: str, stated: Surface, size: int) -> ByYear:
    """(period, 1, bin), for a curve with `size` bins."""
    (first, last), bins = stated.years, range(stated.bins[0], stated.bins[1] + 1)
    names = [f"{prefix}.deviation.{at}.{year}" for year in range(first, last + 1) for at in bins]
    normals = parameters.several(names).reshape(-1, len(bins))
    news = _uncorrelated(_uncorrelated(normals, stated.year_correlation).T, stated.bin_correlation)
    parameters.penalties.append((news * news).sum() / 2 + stated.constant)
    logs = normals * np.stack([parameters[f"{prefix}.sd.{at}"] for at in bins])
    mean = logs.mean(axis=0) if "mean" in (stated.before, stated.after) else None
    before, after = (
        {"none": np.zeros(len(bins)), "nearest": logs[nearest], "mean": mean}[rule][None]
        for rule, nearest in ((stated.before, 0), (stated.after, -1))
    )
    rows = np.array(parameters.years).clip(first - 1, last + 1) - (first - 1)
    used, period = np.unique(rows, return_inverse=True)
    factors, place = np.exp(np.concatenate([before, logs, after])[used]), np.arange(size) - bins[0]
    is_within = (place >= 0) & (place < len(bins))
    return ByYear(np.where(is_within, factors[:, place * is_within], 1.0)[:, None], period)


def _uncorrelated(rows: Value, correlation: float) -> Value:
    """What is new in each row of a stationary AR(1) series, on the scale of the first."""
    if not correlation:
        return rows
    new = (rows[1:] - correlation * rows[:-1]) / (1 - correlation**2) ** 0.5
    return np.concatenate([rows[:1], new])
