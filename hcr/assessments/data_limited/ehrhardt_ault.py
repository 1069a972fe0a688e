"""Total mortality from the mean length of fish between first capture and the greatest age."""

import math
from typing import NamedTuple

import numpy as np

from mse.arrays import Floats
from mse.compiled import kernel

_LEAST_Z = 1e-9
_MAX_STEPS, _TOLERANCE = 200, 1e-13


class Curve(NamedTuple):
    """What the estimator needs of von Bertalanffy growth. Lengths may be in any one unit."""

    linf: float
    k: float
    oldest_length: float  # At the greatest age


@kernel
def mean_length_at(z: float, first_capture: float, linf: float, k: float, oldest: float) -> float:
    """Ehrhardt and Ault's equation, solved for the mean. Its usual form has a false root at 0."""
    years = math.log((linf - first_capture) / (linf - oldest)) / k
    return linf - (linf - first_capture) * survival_years(z + k, years) / survival_years(z, years)


@kernel
def survival_years(z: float, years: float) -> float:
    """The integral of exp(-z t) over so many years."""
    return -math.expm1(-z * years) / z if z != 0 else years


def total_mortality(mean_length: Floats, first_capture: Floats | float, curve: Curve) -> Floats:
    """Z: infinite for a mean at or below first capture, and 0 for one that is too long for any Z.

    >>> hogfish = Curve(912.57, 0.0798, 786.2)
    >>> total_mortality(np.array([340.0, 270.0, 920.0]), 275.5, hogfish).round(3).tolist()
    [0.708, inf, 0.0]
    """
    first = np.full(mean_length.shape, first_capture, dtype=float)
    return _solve(np.array(mean_length, dtype=float), first, *map(float, curve))


@kernel
def _solve(means: Floats, firsts: Floats, linf: float, k: float, oldest: float) -> Floats:
    found = np.empty(means.size)
    for at in range(means.size):
        mean, first = means[at], firsts[at]
        if math.isnan(mean) or not first < oldest:
            found[at] = np.nan
        elif mean <= first:
            found[at] = np.inf
        elif mean >= mean_length_at(_LEAST_Z, first, linf, k, oldest):
            found[at] = 0.0
        else:
            found[at] = _bracketed(mean, first, linf, k, oldest)
    return found


@kernel
def _bracketed(mean: float, first: float, linf: float, k: float, oldest: float) -> float:
    """False position, in its Illinois form."""
    # Beverton and Holt's Z, for fish with no greatest age, is an upper bound.
    other, z = 0.0, k * (linf - mean) / (mean - first)
    other_gap = mean_length_at(other, first, linf, k, oldest) - mean
    gap = mean_length_at(z, first, linf, k, oldest) - mean
    for _ in range(_MAX_STEPS):
        if abs(gap) <= _TOLERANCE * mean:
            break
        between = z - gap * (z - other) / (gap - other_gap)
        new_gap = mean_length_at(between, first, linf, k, oldest) - mean
        other, other_gap = (z, gap) if new_gap * gap < 0 else (other, other_gap / 2)
        z, gap = between, new_gap
    return z
