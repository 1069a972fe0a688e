"""Means and slopes of series (trial, year) that may have gaps."""

import numpy as np

from mse.arrays import Floats, read_only
from mse.compiled import kernel


def mean_of_observed(values: Floats) -> Floats:
    """(trial,); NaN where there are only gaps."""
    return _mean_and_slope(read_only(values))[0]


def least_squares_slope(values: Floats) -> Floats:
    """(trial,): the change a year; NaN with fewer than two years.

    >>> least_squares_slope(np.array([[1.0, np.nan, 2.0, 2.5]]))
    array([0.5])
    """
    return _mean_and_slope(read_only(values))[1]


@kernel
def _mean_and_slope(values: Floats) -> Floats:
    """Numba compiles apart for writable arrays, so taking none halves the versions it needs."""
    found = np.empty((2, values.shape[0]))
    for trial in range(values.shape[0]):
        count = years = squares = total = products = 0.0
        for year in range(values.shape[1]):
            if not np.isnan(values[trial, year]):
                count += 1.0
                years += year
                squares += year * year
                total += values[trial, year]
                products += year * values[trial, year]
        found[0, trial] = total / count
        found[1, trial] = (count * products - years * total) / (count * squares - years * years)
    return found
