"""Loops over runs of a tape's memory. A run is its first address and its length, `n`."""

import numpy as np

from mse.arrays import Floats
from mse.compiled import kernel
from .functions import normal_cdf
from .lanes import LANES, Lanes, add, exp, first, if_less, load, log, on_lanes, put, spread, summed

EXP, LOG, RECIPROCAL, LOGISTIC, NORMAL_CDF, ABSOLUTE, AT_LEAST, POSITIVE = range(8)


@on_lanes
def dot(x: Floats, a: int, y: Floats, b: int, n: int) -> float:
    total = spread(0.0)
    for i in range(0, n, LANES):
        total += first(n - i, load(x, a + i) * load(y, b + i))
    return float(summed(total))


@on_lanes
def total_of(x: Floats, a: int, n: int) -> float:
    total = spread(0.0)
    for i in range(0, n, LANES):
        total += first(n - i, load(x, a + i))
    return float(summed(total))


@on_lanes
def add_multiple(to: Floats, out: int, factor: float, x: Floats, a: int, n: int) -> None:
    if n == 1:
        to[out] += factor * x[a]
    else:
        for i in range(0, n, LANES):
            add(to, out + i, n - i, factor * load(x, a + i))


@on_lanes
def add_product(to: Floats, out: int, x: Floats, a: int, y: Floats, b: int, n: int) -> None:
    if n == 1:
        to[out] += x[a] * y[b]
    else:
        for i in range(0, n, LANES):
            add(to, out + i, n - i, load(x, a + i) * load(y, b + i))


@on_lanes
def _value_and_slope(function: int, x: Lanes, limit: float) -> tuple[Lanes, Lanes]:
    """This is all that a new function needs."""
    if function == EXP:
        y = exp(x)
        return y, y
    if function == LOG:
        return log(x), 1.0 / x
    if function == RECIPROCAL:
        y = 1.0 / x
        return y, 0.0 - y * y
    if function == LOGISTIC:
        odds = exp(0.0 - x)
        y = 1.0 / (1.0 + odds)
        return y, y * (y * odds)
    if function == NORMAL_CDF:
        value, slope = normal_cdf(x)
        return value, slope
    if function == ABSOLUTE:
        sign = if_less(x, 0.0, -1.0, 1.0)
        return sign * x, sign
    if function == AT_LEAST:
        return if_less(x, limit, limit, x), if_less(x, limit, 0.0, 1.0)
    share = if_less(x, limit, limit / (2.0 * limit - x), 1.0)  # POSITIVE
    return if_less(x, limit, limit * share, x), share * share


@on_lanes
def apply(function: int, v: Floats, out: int, a: int, slopes: int, n: int, limit: float) -> None:
    for i in range(0, n, LANES):
        value, slope = _value_and_slope(function, load(v, a + i), limit)
        put(v, out + i, n - i, value)
        if slopes != out:  # An exponent is its own slope.
            put(v, slopes + i, n - i, slope)


@kernel
def applied(function: int, x: Floats, limit: float) -> Floats:
    """The same, for numbers that are not on a tape."""
    n = x.size
    v = np.zeros(3 * n + LANES)
    for i in range(n):
        v[i] = x[i]
    apply(function, v, n, 0, 2 * n, n, limit)
    return v[n : 2 * n]


@on_lanes
def _write(to: Floats, at: int, count: int, x: Lanes, adding: bool) -> None:
    if adding:
        add(to, at, count, x)
    else:
        put(to, at, count, x)


@on_lanes
def multiply(
    to: Floats,
    out: int,
    x: Floats,
    a: int,
    strides: tuple[int, int],
    y: Floats,
    b: int,
    shape: tuple[int, int, int],
    adding: bool,
) -> None:
    """An (m, k) matrix, whose rows and columns are `strides` apart, times a (k, n) one.

    At these sizes a call to BLAS costs more than the arithmetic.
    """
    (m, k, n), (down, across) = shape, strides
    for i in range(0, m, 4):
        rows = min(m - i, 4)  # Spare rows repeat the last, and are not kept.
        row_0 = a + i * down
        row_1, row_2 = row_0 + min(1, rows - 1) * down, row_0 + min(2, rows - 1) * down
        row_3 = row_0 + (rows - 1) * down
        for j in range(0, n, LANES):
            sum_0 = sum_1 = sum_2 = sum_3 = spread(0.0)
            for step in range(k):
                lanes, at = load(y, b + step * n + j), step * across
                sum_0 += x[np.uint64(row_0 + at)] * lanes
                sum_1 += x[np.uint64(row_1 + at)] * lanes
                sum_2 += x[np.uint64(row_2 + at)] * lanes
                sum_3 += x[np.uint64(row_3 + at)] * lanes
            _write(to, out + i * n + j, n - j, sum_0, adding)
            if rows > 1:
                _write(to, out + (i + 1) * n + j, n - j, sum_1, adding)
            if rows > 2:
                _write(to, out + (i + 2) * n + j, n - j, sum_2, adding)
            if rows > 3:
                _write(to, out + (i + 3) * n + j, n - j, sum_3, adding)


@on_lanes
def multiply_turned(
    to: Floats,
    out: int,
    x: Floats,
    a: int,
    y: Floats,
    b: int,
    shape: tuple[int, int, int],
    adding: bool,
    work: Floats,
) -> None:
    """The same, where the second matrix is stored as its transpose."""
    m, k, n = shape
    if m < LANES or n < 3:
        for i in range(m):
            for j in range(n):
                found = dot(x, a + i * k, y, b + j * k, k)
                to[out + i * n + j] = to[out + i * n + j] + found if adding else found
        return
    for j in range(n):
        for step in range(k):
            work[np.uint64(step * n + j)] = y[np.uint64(b + j * k + step)]
    multiply(to, out, x, a, (k, 1), work, 0, shape, adding)
