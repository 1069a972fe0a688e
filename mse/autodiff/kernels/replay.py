"""Running a tape forwards for values, and backwards for the gradient.

A step is a row of `WIDTH` numbers: its code, the addresses of its result and of two operands, a
length, and three more that each code uses in its own way. `v` holds the values, and `g` the slope
of the objective with respect to each.
"""

import numpy as np

from mse.arrays import Floats, Ints
from mse.compiled import inner, kernel
from . import baranov, samples
from .arithmetic import add_multiple, add_product, apply, dot, multiply, multiply_turned, total_of
from .lanes import LANES, add, load, on_lanes, put, spread

WIDTH = 8
# In the two that end in _ONE, the second operand is a single number.
TIMES, TIMES_ONE, PLUS, PLUS_ONE, COPY, FUNCTION, SUM, HIGHEST, MATRIX, BARANOV, SAMPLE = range(11)
# Flags: which operands have slopes that matter, or for PLUS which are subtracted
FIRST, SECOND, TURNED = 1, 2, 4


@kernel
def runs(code: int, out: int, a: Ints, b: Ints, c: int, d: int) -> np.ndarray:
    """The steps for an operation on each pair of addresses, as few as their order allows."""
    steps, count, i = np.zeros((a.size, WIDTH), np.uint32), 0, 0
    is_binary = code in (TIMES, PLUS)
    while i < a.size:
        n, along_a, along_b = 1, 1, 1
        if i + 1 < a.size:
            to_a, to_b = a[i + 1] - a[i], b[i + 1] - b[i]
            if (to_a == 1 and to_b == 1) or (is_binary and to_a + to_b == 1 and to_a * to_b == 0):
                along_a, along_b = to_a, to_b
        while i + n < a.size and a[i + n] == a[i] + n * along_a and b[i + n] == b[i] + n * along_b:
            n += 1
        step = steps[count]
        step[0], step[1], step[2], step[3] = code + 2 - along_a - along_b, out + i, a[i], b[i]
        step[4], step[5], step[6] = n, c, d
        if along_a == 0:
            step[2], step[3], step[5] = b[i], a[i], (c & FIRST) * SECOND + (c & SECOND) // SECOND
        count, i = count + 1, i + n
    return steps[:count].copy()


@on_lanes
def _read(steps: np.ndarray, at: int) -> tuple[int, int, int, int, int, int, int, int]:
    s, i = steps[at], int
    return i(s[0]), i(s[1]), i(s[2]), i(s[3]), i(s[4]), i(s[5]), i(s[6]), i(s[7])


@on_lanes
def _highest(v: Floats, a: int, n: int) -> int:
    best = a
    for i in range(a + 1, a + n):
        best = i if v[i] > v[best] else best
    return best


@on_lanes
def _combine(code: int, v: Floats, out: int, a: int, b: int, n: int, flags: int) -> None:
    of_a, of_b = 1.0 - 2.0 * (flags & FIRST), 1.0 - (flags & SECOND)
    if n == 1:
        plus = v[a] if code == COPY else of_a * v[a] + of_b * v[b]
        v[out] = v[a] * v[b] if code <= TIMES_ONE else plus
    elif code == COPY:
        for i in range(0, n, LANES):
            put(v, out + i, n - i, load(v, a + i))
    elif code == TIMES:
        for i in range(0, n, LANES):
            put(v, out + i, n - i, load(v, a + i) * load(v, b + i))
    elif code == PLUS:
        for i in range(0, n, LANES):
            put(v, out + i, n - i, of_a * load(v, a + i) + of_b * load(v, b + i))
    else:
        factor, term = (v[b], 0.0) if code == TIMES_ONE else (of_a, of_b * v[b])
        for i in range(0, n, LANES):
            put(v, out + i, n - i, factor * load(v, a + i) + term)


@inner
def forward(steps: np.ndarray, links: np.ndarray, v: Floats, work: Floats) -> None:
    for at in range(len(steps)):
        code, out, a, b, n, c, d, e = _read(steps, at)
        if code <= COPY:
            _combine(code, v, out, a, b, n, c)
        elif code == FUNCTION:
            apply(c, v, out, a, b, n, v[d])
        elif code == SUM:
            v[out] = total_of(v, a, n)
        elif code == HIGHEST:
            v[out] = v[_highest(v, a, n)]
        elif code == MATRIX and e & TURNED:
            multiply_turned(v, out, v, a, v, b, (c, d, n), False, work)
        elif code == MATRIX:
            multiply(v, out, v, a, (d, 1), v, b, (c, d, n), False)
        elif code == BARANOV:
            baranov.forward(v, links, a, out, n, c, work)
        else:
            samples.forward(v, out, a, b, n, c, d, e)


@inner
def backward(steps: np.ndarray, links: np.ndarray, v: Floats, g: Floats, work: Floats) -> None:
    for at in range(len(steps) - 1, -1, -1):
        code, out, a, b, n, c, d, e = _read(steps, at)
        if code == TIMES:
            if c & FIRST:
                add_product(g, a, g, out, v, b, n)
            if c & SECOND:
                add_product(g, b, g, out, v, a, n)
        elif code == TIMES_ONE:
            if c & FIRST:
                add_multiple(g, a, v[b], g, out, n)
            if c & SECOND:
                g[b] += dot(g, out, v, a, n)
        elif code == PLUS:
            add_multiple(g, a, 1.0 - 2.0 * (c & FIRST), g, out, n)
            add_multiple(g, b, 1.0 - (c & SECOND), g, out, n)
        elif code == PLUS_ONE:
            add_multiple(g, a, 1.0 - 2.0 * (c & FIRST), g, out, n)
            g[b] += (1.0 - (c & SECOND)) * total_of(g, out, n)
        elif code == COPY:
            add_multiple(g, a, 1.0, g, out, n)
        elif code == FUNCTION:
            add_product(g, a, g, out, v, b, n)
        elif code == SUM:
            for i in range(0, n, LANES):
                add(g, a + i, n - i, spread(g[out]))
        elif code == HIGHEST:
            g[_highest(v, a, n)] += g[out]
        elif code == MATRIX:
            _back_through_matrices(v, g, work, out, a, b, c, d, n, e)
        elif code == BARANOV:
            baranov.backward(v, g, links, a, out, n, c, work)
        else:
            parts = int(v[c + samples.PARTS])
            for part in range(parts):
                add_multiple(g, b if part else a, g[out], v, d + part * n, n)
            g[e] += g[out] * v[d + parts * n]


@on_lanes
def _back_through_matrices(
    v: Floats, g: Floats, work: Floats, out: int, a: int, b: int, m: int, k: int, n: int, flags: int
) -> None:
    if flags & FIRST and flags & TURNED:
        multiply(g, a, g, out, (n, 1), v, b, (m, n, k), True)
    elif flags & FIRST:
        multiply_turned(g, a, g, out, v, b, (m, n, k), True, work)
    if flags & SECOND and flags & TURNED:
        multiply(g, b, g, out, (1, n), v, a, (n, m, k), True)
    elif flags & SECOND:
        multiply(g, b, v, a, (1, k), g, out, (k, m, n), True)
