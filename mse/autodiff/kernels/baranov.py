"""One year's catch equation as a single step of a tape, differentiated at its solution.

`links[at:]` holds the addresses of the numbers and of other mortality, and then for each fleet
those of its deaths and its yield for one unit of F, of its catch, and of its F. The step writes
Z, survival and the mean share alive, in turn from `out`.

Past `CAP` a fleet gives up a growing part of its catch. So there is always a solution, which is
smooth, and the model can penalise it.
"""

import math

import numpy as np

from mse.arrays import Floats
from mse.autodiff.kernels import functions
from mse.autodiff.kernels.arithmetic import add_multiple, add_product, dot
from mse.compiled import vectorised

# Under 0.3% of selected fish survive this F, so that more of it brings next to no more catch.
CAP = 6.0
DEATHS, YIELD, CATCH, F = range(4)
_SOLVED = 1e-11
_NEAR = 1e-3  # Newton's matrix is kept from here on
_MOST_STEPS = 60


def workspace_size(classes: int, fleets: int) -> int:
    return 4 * classes + fleets * (fleets + 2)


@vectorised
def _of(links: np.ndarray, at: int, fleet: int, what: int) -> int:
    return np.int64(links[at + 2 + 4 * fleet + what])


@vectorised
def _fill_matrix(
    v: Floats, links: np.ndarray, at: int, out: int, n: int, fleets: int, work: Floats
) -> None:
    """The factors of d log(catch) / d log(F). Its diagonal dominates, so it needs no pivots."""
    numbers, fall, own, yields = np.int64(links[at]), n, 2 * n, 4 * n
    matrix = yields + 2 * fleets
    for c in range(n):
        work[fall + c] = v[numbers + c] * (v[out + n + c] - v[out + 2 * n + c]) / v[out + c]
    for i in range(fleets):
        f, gear, row = v[_of(links, at, i, F)], _of(links, at, i, YIELD), matrix + i * fleets
        scale = 1.0 / work[yields + i] if f > 0.0 else 0.0
        for c in range(n):
            work[own + c] = v[gear + c] * work[fall + c]
        for j in range(fleets):
            pull = dot(work, own, v, _of(links, at, j, DEATHS), n)
            work[row + j] = pull * scale * v[_of(links, at, j, F)]
        work[row + i] += 1.0 + 2.0 * f * max(f - CAP, 0.0)
    for i in range(fleets):
        row = matrix + i * fleets
        work[row + i] = 1.0 / work[row + i]
        for j in range(i + 1, fleets):
            other = matrix + j * fleets
            work[other + i] *= work[row + i]
            for k in range(i + 1, fleets):
                work[other + k] -= work[other + i] * work[row + k]


@vectorised
def _solve(work: Floats, n: int, fleets: int, turned: bool) -> None:
    x, matrix = 4 * n + fleets, 4 * n + 2 * fleets
    down, across = (1, fleets) if turned else (fleets, 1)
    for i in range(fleets):
        for j in range(i):
            work[x + i] -= work[matrix + i * down + j * across] * work[x + j]
        if turned:
            work[x + i] *= work[matrix + i * fleets + i]
    for i in range(fleets - 1, -1, -1):
        for j in range(i + 1, fleets):
            work[x + i] -= work[matrix + i * down + j * across] * work[x + j]
        if not turned:
            work[x + i] *= work[matrix + i * fleets + i]


@vectorised
def _fill_yields(
    v: Floats, links: np.ndarray, at: int, out: int, n: int, fleets: int, work: Floats
) -> None:
    """The mean numbers alive, and from them each fleet's catch for one unit of F."""
    numbers = np.int64(links[at])
    for c in range(n):
        work[c] = v[numbers + c] * v[out + 2 * n + c]
    for i in range(fleets):
        work[4 * n + i] = dot(work, 0, v, _of(links, at, i, YIELD), n)


@vectorised
def forward(
    v: Floats, links: np.ndarray, at: int, out: int, n: int, fleets: int, work: Floats
) -> None:
    other, yields, errors = np.int64(links[at + 1]), 4 * n, 4 * n + fleets
    if not v[out + 2 * n] > 0.0:  # There is no earlier solution to start from.
        for c in range(n):
            v[out + 2 * n + c] = 1.0
    _fill_yields(v, links, at, out, n, fleets, work)
    for i in range(fleets):
        catch, unit = v[_of(links, at, i, CATCH)], work[yields + i]
        v[_of(links, at, i, F)] = min(catch / unit, CAP) if catch > 0.0 and unit > 0.0 else 0.0
    last = np.inf
    for _ in range(_MOST_STEPS):
        for c in range(n):
            v[out + c] = v[other + c]
        for i in range(fleets):
            add_multiple(v, out, v[_of(links, at, i, F)], v, _of(links, at, i, DEATHS), n)
        for c in range(n):
            z = v[out + c]
            survival = functions.exp(-z)
            v[out + n + c], v[out + 2 * n + c] = survival, (1.0 - survival) / z
        _fill_yields(v, links, at, out, n, fleets, work)
        worst = 0.0
        for i in range(fleets):
            f = v[_of(links, at, i, F)]
            ratio = f * work[yields + i] / v[_of(links, at, i, CATCH)] if f > 0.0 else 1.0
            error = 2 * (ratio - 1) / (ratio + 1) if abs(ratio - 1) < _NEAR else math.log(ratio)
            work[errors + i] = error + max(f - CAP, 0.0) ** 2
            worst = max(worst, abs(work[errors + i]))
        if not worst > _SOLVED:
            return
        if last > _NEAR or worst > 0.1 * last:
            _fill_matrix(v, links, at, out, n, fleets, work)
        last = worst
        _solve(work, n, fleets, False)
        for i in range(fleets):
            step = min(max(work[errors + i], -0.5), 0.5)
            v[_of(links, at, i, F)] *= (2.0 - step) / (2.0 + step)
    for c in range(3 * n):
        v[out + c] = np.nan


@vectorised
def backward(
    v: Floats, g: Floats, links: np.ndarray, at: int, out: int, n: int, fleets: int, work: Floats
) -> None:
    numbers, fall, pulled, by_z = np.int64(links[at]), n, 2 * n, 3 * n
    yields, x = 4 * n, 4 * n + fleets
    _fill_yields(v, links, at, out, n, fleets, work)
    _fill_matrix(v, links, at, out, n, fleets, work)
    for c in range(n):
        survival, mean = v[out + n + c], v[out + 2 * n + c]
        direct = g[out + c] - survival * g[out + n + c]
        work[by_z + c] = direct + (survival - mean) / v[out + c] * g[out + 2 * n + c]
    for i in range(fleets):
        f = _of(links, at, i, F)
        work[x + i] = v[f] * (g[f] + dot(work, by_z, v, _of(links, at, i, DEATHS), n))
    _solve(work, n, fleets, True)
    for c in range(n):
        work[pulled + c] = 0.0
    for i in range(fleets):
        if v[_of(links, at, i, F)] > 0.0:
            catch, gear = _of(links, at, i, CATCH), _of(links, at, i, YIELD)
            g[catch] += work[x + i] / v[catch]
            pull = -work[x + i] / work[yields + i]
            add_multiple(work, pulled, pull, v, gear, n)
            add_multiple(g, gear, pull, work, 0, n)
    add_product(g, numbers, work, pulled, v, out + 2 * n, n)
    add_product(work, by_z, work, pulled, work, fall, n)
    add_multiple(g, np.int64(links[at + 1]), 1.0, work, by_z, n)
    for i in range(fleets):
        add_multiple(g, _of(links, at, i, DEATHS), v[_of(links, at, i, F)], work, by_z, n)
