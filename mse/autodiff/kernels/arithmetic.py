"""Loops over runs of a tape's memory. A run is its first address and its length, `n`."""

import numpy as np

from mse.arrays import Floats
from mse.autodiff.kernels import functions
from mse.compiled import kernel, vectorised

EXP, LOG, RECIPROCAL, LOGISTIC, NORMAL_CDF, ABSOLUTE, AT_LEAST, POSITIVE = range(8)
_WORTH_BLAS = 3000  # Multiplications


@vectorised
def dot(x: Floats, a: int, y: Floats, b: int, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += x[a + i] * y[b + i]
    return total


@vectorised
def total_of(x: Floats, a: int, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += x[a + i]
    return total


@vectorised
def add_multiple(to: Floats, out: int, factor: float, x: Floats, a: int, n: int) -> None:
    for i in range(n):
        to[out + i] += factor * x[a + i]


@vectorised
def add_product(to: Floats, out: int, x: Floats, a: int, y: Floats, b: int, n: int) -> None:
    for i in range(n):
        to[out + i] += x[a + i] * y[b + i]


@vectorised
def apply(function: int, v: Floats, out: int, a: int, slope: int, n: int, limit: float) -> None:
    """Each function gives its value and its slope together, and needs nothing more."""
    if function == EXP:  # Its own slope
        for i in range(n):
            v[out + i] = functions.exp(v[a + i])
    elif function == LOG:
        for i in range(n):
            x = v[a + i]
            v[out + i], v[slope + i] = functions.log(x), 1.0 / x
    elif function == RECIPROCAL:
        for i in range(n):
            y = 1.0 / v[a + i]
            v[out + i], v[slope + i] = y, -y * y
    elif function == LOGISTIC:
        for i in range(n):
            odds = functions.exp(-v[a + i])
            y = 1.0 / (1.0 + odds)
            v[out + i], v[slope + i] = y, y * (y * odds)
    elif function == NORMAL_CDF:
        for i in range(n):
            v[out + i], v[slope + i] = functions.normal_cdf(v[a + i])
    elif function == ABSOLUTE:
        for i in range(n):
            x = v[a + i]
            v[out + i], v[slope + i] = abs(x), -1.0 if x < 0.0 else 1.0
    elif function == AT_LEAST:
        for i in range(n):
            x = v[a + i]
            v[out + i], v[slope + i] = (limit, 0.0) if x < limit else (x, 1.0)
    else:  # POSITIVE
        for i in range(n):
            x = v[a + i]
            share = limit / (2.0 * limit - x) if x < limit else 1.0
            v[out + i], v[slope + i] = (limit * share if x < limit else x), share * share


@kernel
def applied(function: int, x: Floats, limit: float) -> Floats:
    """The same, for numbers that are not on a tape."""
    n = x.size
    v = np.concatenate((x, np.empty(2 * n)))
    apply(function, v, n, 0, 2 * n, n, limit)
    return v[n : 2 * n]


@kernel
def _blas(to: Floats, x: Floats, y: Floats, m: int, k: int, n: int, turned: int) -> None:
    out = to[: m * n].reshape((m, n))
    if turned == 0:
        np.dot(x[: m * k].reshape((m, k)), y[: k * n].reshape((k, n)), out)
    elif turned == 1:
        np.dot(x[: m * k].reshape((m, k)), y[: k * n].reshape((n, k)).T, out)
    else:
        np.dot(x[: m * k].reshape((k, m)).T, y[: k * n].reshape((k, n)), out)


@vectorised
def multiply(
    to: Floats, out: int, x: Floats, a: int, y: Floats, b: int, m: int, k: int, n: int, turned: int
) -> None:
    """An (m, k) matrix times a (k, n) one. `turned` is 1 or 2 if the second or the first is
    stored as its transpose."""
    if m > 1 and n > 1 and m * k * n > _WORTH_BLAS:
        _blas(to[out:], x[a:], y[b:], m, k, n, turned)
    elif turned == 1:
        for i in range(m):
            for j in range(n):
                to[out + i * n + j] = dot(x, a + i * k, y, b + j * k, k)
    else:
        for i in range(m * n):
            to[out + i] = 0.0
        for i in range(m):
            for j in range(k):
                factor = x[a + j * m + i] if turned else x[a + i * k + j]
                add_multiple(to, out + i * n, factor, y, b + j * n, n)
