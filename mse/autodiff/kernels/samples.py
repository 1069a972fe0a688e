"""The likelihood of one composition as a single step of a tape, with its slopes.

A sample has one or two parts (the sexes) of `n` bins. Its record holds the fields below, then the
first and last bin that each part's tails are pooled into, then its observed shares.
"""

import math

import numpy as np

from mse.arrays import Floats, Ints
from mse.autodiff.kernels import functions
from mse.autodiff.kernels.arithmetic import total_of
from mse.compiled import inner, vectorised

MULTINOMIAL, LINEAR, SATURATING = range(3)  # The last two are Dirichlet-multinomial.
BINS, PARTS, ERROR, CONSTANT, TAIL, POOLED, UNSEXED, SIZE, OFFSET, ENDS = range(10)
SHARES = ENDS + 4


@inner
def _pool_tails(v: Floats, record: int, part: int, counts: Floats) -> tuple[int, int]:
    n = int(v[record + BINS])
    at = record + SHARES + part * n
    first, last, seen = part * int(v[record + UNSEXED]), n - 1, 0
    is_whole = counts.size >= (part + 1) * n
    while is_whole and first < last and math.isnan(counts[part * n + first]):
        first += 1
    while is_whole and first < last and math.isnan(counts[part * n + last]):
        last -= 1
    for i in range(n):
        seen += v[at + i] > 0.0
    while seen > 1 and first < last and v[at + first] <= v[record + TAIL]:
        v[at + first + 1] += v[at + first]
        v[at + first], first = 0.0, first + 1
    kept = n - int(v[record + POOLED])
    while seen > 1 and last > first and (v[at + last] <= v[record + TAIL] or last >= kept):
        v[at + last - 1] += v[at + last]
        v[at + last], last = 0.0, last - 1
    return first, last


@inner
def observe(v: Floats, records: Ints, counts: Floats, sizes: Floats) -> None:
    """Fill each record, but for any of -1. A sample without fish counts for nothing."""
    for row in range(records.size):
        record = records[row]
        if record < 0:
            continue
        n, parts, at, total = int(v[record + BINS]), int(v[record + PARTS]), record + SHARES, 0.0
        for i in range(n * parts):
            v[at + i] = counts[row, i] if i < counts.shape[1] and counts[row, i] > 0.0 else 0.0
            total += v[at + i]
        size = v[record + SIZE] = sizes[row] if total > 0.0 and sizes[row] > 0.0 else 0.0
        for i in range(n * parts):
            v[at + i] = v[at + i] / total if size else 0.0
        for i in range(int(v[record + UNSEXED]) * (parts - 1)):
            v[at + i], v[at + n + i] = v[at + i] + v[at + n + i], 0.0
        for part in range(parts):
            first, last = _pool_tails(v, record, part, counts[row])
            v[record + ENDS + 2 * part], v[record + ENDS + 2 * part + 1] = first, last
            for i in range(at + part * n + first, at + part * n + last + 1):
                v[i] += v[record + CONSTANT]
        total, is_plain = total_of(v, at, n * parts), v[record + ERROR] == MULTINOMIAL
        offset = 0.0 if is_plain else -math.lgamma(size + 1.0)
        for i in range(at, at + n * parts):
            if v[i] > 0.0:
                v[i] /= total
                offset += size * v[i] * math.log(v[i]) if is_plain else math.lgamma(1 + size * v[i])
        v[record + OFFSET] = offset


@vectorised
def _ends(v: Floats, record: int, part: int) -> tuple[int, int]:
    at = record + ENDS + 2 * part
    return np.int64(np.uint32(v[at])), np.int64(np.uint32(v[at + 1])) + 1


@vectorised
def forward(
    v: Floats, out: int, a: int, b: int, n: int, record: int, slopes: int, dispersion: int
) -> None:
    """`a` and `b` are each part's expected fish. The slope for the dispersion follows theirs."""
    parts, size, constant = int(v[record + PARTS]), v[record + SIZE], v[record + CONSTANT]
    if size == 0.0:
        v[out] = 0.0
        for i in range(parts * n + 1):
            v[slopes + i] = 0.0
        return
    total, bins = 1e-100, 0
    for part in range(parts):
        first, stop = _ends(v, record, part)
        total, bins = total + total_of(v, b if part else a, n), bins + stop - first
    scale = 1.0 / (1.0 + constant * bins)
    per_fish, added = scale / total, scale * constant + 1e-100
    error, beta, nll, by_beta, mean = v[record + ERROR], 0.0, v[record + OFFSET], 0.0, 0.0
    if error != MULTINOMIAL:
        beta = math.exp(v[dispersion]) * (size if error == LINEAR else 1.0)
        (own, own_slope), (both, both_slope) = (
            functions.log_gamma(beta),
            functions.log_gamma(size + beta),
        )
        nll, by_beta = nll + both - own, both_slope - own_slope
    for part in range(parts):
        first, stop = _ends(v, record, part)
        fish, to, seen = b if part else a, slopes + part * n, record + SHARES + part * n
        for i in range(first, stop):
            v[to + i] = v[fish + i]
        v[to + first] += total_of(v, fish, first)
        v[to + stop - 1] += total_of(v, fish + stop, n - stop)
        if error == MULTINOMIAL:
            for i in range(first, stop):
                share, count = v[to + i] * per_fish, size * v[seen + i]
                slope = -count / (share + added)
                nll -= count * functions.log(share + added)
                v[to + i], mean = slope, mean + slope * share
        else:
            for i in range(first, stop):
                share = v[to + i] * per_fish
                own, own_slope = functions.log_gamma(beta * (share + added))
                both, both_slope = functions.log_gamma(size * v[seen + i] + beta * (share + added))
                slope = beta * (own_slope - both_slope)
                nll, by_beta = (
                    nll + own - both,
                    by_beta + (own_slope - both_slope) * (share + added),
                )
                v[to + i], mean = slope, mean + slope * share
        low, high = v[to + first], v[to + stop - 1]
        for i in range(first):
            v[to + i] = low
        for i in range(stop, n):
            v[to + i] = high
    mean /= total
    for i in range(parts * n):
        v[slopes + i] = v[slopes + i] * per_fish - mean
    v[out], v[slopes + parts * n] = nll, by_beta * beta
