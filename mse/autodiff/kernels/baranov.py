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
from .arithmetic import dot
from .lanes import LANES, add, exp, load, on_lanes, put, spread, store

# Under 0.3% of selected fish survive this F, so that more of it brings next to no more catch.
CAP = 6.0
DEATHS, YIELD, CATCH, F = range(4)
_SOLVED = 1e-11
_NEAR = 1e-3  # Newton's matrix is kept from here on
_MOST_STEPS = 60


def workspace_size(classes: int, fleets: int) -> int:
    return 4 * _padded(classes) + fleets * (fleets + 2)


@on_lanes
def _padded(n: int) -> int:
    """The workspace has four rows by class, each of whole lanes. Those by fleet follow."""
    return (n + LANES - 1) // LANES * LANES


@on_lanes
def _of(links: np.ndarray, at: int, fleet: int, what: int) -> int:
    return int(links[at + 2 + 4 * fleet + what])


@on_lanes
def _fill_matrix(
    v: Floats, links: np.ndarray, at: int, out: int, n: int, fleets: int, work: Floats
) -> None:
    """The factors of d log(catch) / d log(F). Its diagonal dominates, so it needs no pivots."""
    numbers, fall = int(links[at]), _padded(n)
    own, yields, matrix = 2 * fall, 4 * fall, 4 * fall + 2 * fleets
    for c in range(0, n, LANES):
        by_z = (load(v, out + n + c) - load(v, out + 2 * n + c)) / load(v, out + c)
        store(work, fall + c, load(v, numbers + c) * by_z)
    for i in range(fleets):
        f, gear, row = v[_of(links, at, i, F)], _of(links, at, i, YIELD), matrix + i * fleets
        scale = 1.0 / work[yields + i] if f > 0.0 else 0.0
        for c in range(0, n, LANES):
            store(work, own + c, load(v, gear + c) * load(work, fall + c))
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


@on_lanes
def _solve(work: Floats, n: int, fleets: int, turned: bool) -> None:
    x, matrix = 4 * _padded(n) + fleets, 4 * _padded(n) + 2 * fleets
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


@on_lanes
def _fill_yields(
    v: Floats, links: np.ndarray, at: int, out: int, n: int, fleets: int, work: Floats
) -> None:
    """The mean numbers alive, and from them each fleet's catch for one unit of F."""
    numbers = int(links[at])
    for c in range(0, n, LANES):
        store(work, c, load(v, numbers + c) * load(v, out + 2 * n + c))
    for i in range(fleets):
        work[4 * _padded(n) + i] = dot(work, 0, v, _of(links, at, i, YIELD), n)


@on_lanes
def forward(
    v: Floats, links: np.ndarray, at: int, out: int, n: int, fleets: int, work: Floats
) -> None:
    other, yields, errors = int(links[at + 1]), 4 * _padded(n), 4 * _padded(n) + fleets
    if not v[out + 2 * n] > 0.0:  # There is no earlier solution to start from.
        for c in range(n):
            v[out + 2 * n + c] = 1.0
    _fill_yields(v, links, at, out, n, fleets, work)
    for i in range(fleets):
        catch, unit = v[_of(links, at, i, CATCH)], work[yields + i]
        v[_of(links, at, i, F)] = min(catch / unit, CAP) if catch > 0.0 and unit > 0.0 else 0.0
    last = np.inf
    for _ in range(_MOST_STEPS):
        for c in range(0, n, LANES):
            z = load(v, other + c)
            for i in range(fleets):
                z += v[_of(links, at, i, F)] * load(v, _of(links, at, i, DEATHS) + c)
            survival = exp(0.0 - z)
            put(v, out + c, n - c, z)
            put(v, out + n + c, n - c, survival)
            put(v, out + 2 * n + c, n - c, (1.0 - survival) / z)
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


@on_lanes
def backward(
    v: Floats, g: Floats, links: np.ndarray, at: int, out: int, n: int, fleets: int, work: Floats
) -> None:
    numbers, other, fall = int(links[at]), int(links[at + 1]), _padded(n)
    by_z, yields, x = 3 * fall, 4 * fall, 4 * fall + fleets
    _fill_yields(v, links, at, out, n, fleets, work)
    _fill_matrix(v, links, at, out, n, fleets, work)
    for c in range(0, n, LANES):
        survival, mean = load(v, out + n + c), load(v, out + 2 * n + c)
        direct = load(g, out + c) - survival * load(g, out + n + c)
        store(
            work, by_z + c, direct + (survival - mean) / load(v, out + c) * load(g, out + 2 * n + c)
        )
    for i in range(fleets):
        f = _of(links, at, i, F)
        work[x + i] = v[f] * (g[f] + dot(work, by_z, v, _of(links, at, i, DEATHS), n))
    _solve(work, n, fleets, True)
    for i in range(fleets):
        catch, is_fishing = _of(links, at, i, CATCH), v[_of(links, at, i, F)] > 0.0
        g[catch] += work[x + i] / v[catch] if is_fishing else 0.0
        work[x + i] = -work[x + i] / work[yields + i] if is_fishing else 0.0
    for c in range(0, n, LANES):
        pulled = spread(0.0)
        for i in range(fleets):
            pulled += work[x + i] * load(v, _of(links, at, i, YIELD) + c)
        slope = load(work, by_z + c) + pulled * load(work, fall + c)
        add(g, numbers + c, n - c, pulled * load(v, out + 2 * n + c))
        add(g, other + c, n - c, slope)
        for i in range(fleets):
            add(g, _of(links, at, i, YIELD) + c, n - c, work[x + i] * load(work, c))
            add(g, _of(links, at, i, DEATHS) + c, n - c, v[_of(links, at, i, F)] * slope)
