"""Averaging over anglers' tastes, with fixed points in place of random draws."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import ndtri

from mse.arrays import Floats
from .terms import Term

# Changing these changes the shares of every saved mixed logit.
_GRID_STEP = {1: 0.05, 2: 0.25}
_GRID_RADIUS = 5.5
_SOBOL_POWER = 12


def taste_points(terms: Sequence[Term], finer: bool = False) -> tuple[Floats, Floats]:
    """Multipliers of each coefficient (point, term), and the points' weights.

    A spread is multiplied by a standard normal value, and any other coefficient by 1.
    """
    is_spread = np.array([term.kind == "spread" for term in terms])
    normals, weights = _standard_normal_points(int(is_spread.sum()), finer)
    multipliers = np.ones((len(weights), len(terms)))
    multipliers[:, is_spread] = normals
    return multipliers, weights


@cache
def _standard_normal_points(dimensions: int, finer: bool) -> tuple[Floats, Floats]:
    if dimensions == 0:
        return np.empty((1, 0)), np.ones(1)
    if dimensions in _GRID_STEP:
        # An even grid follows the steep logistic curves of wide spreads better than Gauss-Hermite.
        step = _GRID_STEP[dimensions] / (2 if finer else 1)
        reach = round(_GRID_RADIUS / step)
        axes = np.meshgrid(*[step * np.arange(-reach, reach + 1)] * dimensions)
        points = np.stack(axes, axis=-1).reshape(-1, dimensions)
        points = points[(points**2).sum(axis=1) <= _GRID_RADIUS**2 + 1e-9]
        density = np.exp(-(points**2).sum(axis=1) / 2)
        return points, density / density.sum()
    from scipy.stats import qmc  # Slow to import, and seldom needed.

    power = _SOBOL_POWER + (2 if finer else 0)
    uniform = qmc.Sobol(dimensions, scramble=False).random_base2(power) + 0.5 / 2**power
    return ndtri(uniform), np.full(2**power, 0.5**power)
