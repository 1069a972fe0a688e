"""The likelihood of one composition as a single step of a tape, with its slopes.

A sample has one or two parts (the sexes) of `n` bins. Its record holds the fields below, then the
first and last bin that each part's tails are pooled into, then its observed shares.
"""

import math

from mse.arrays import Floats, Ints
from mse.compiled import inner
from .arithmetic import total_of
from .functions import log_gamma
from .lanes import LANES, first, if_less, load, log, on_lanes, places, put, spread, summed

MULTINOMIAL, LINEAR, SATURATING = range(3)  # The high two are Dirichlet-multinomial.
BINS, PARTS, ERROR, CONSTANT, TAIL, POOLED, UNSEXED, SIZE, OFFSET, ENDS = range(10)
SHARES = ENDS + 4


@inner
def _pool_tails(v: Floats, record: int, part: int, counts: Floats) -> tuple[int, int]:
    n = int(v[record + BINS])
    at = record + SHARES + part * n
    low, high, seen = part * int(v[record + UNSEXED]), n - 1, 0
    is_whole = counts.size >= (part + 1) * n
    while is_whole and low < high and math.isnan(counts[part * n + low]):
        low += 1
    while is_whole and low < high and math.isnan(counts[part * n + high]):
        high -= 1
    for i in range(n):
        seen += v[at + i] > 0.0
    while seen > 1 and low < high and v[at + low] <= v[record + TAIL]:
        v[at + low + 1] += v[at + low]
        v[at + low], low = 0.0, low + 1
    kept = n - int(v[record + POOLED])
    while seen > 1 and high > low and (v[at + high] <= v[record + TAIL] or high >= kept):
        v[at + high - 1] += v[at + high]
        v[at + high], high = 0.0, high - 1
    return low, high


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
            low, high = _pool_tails(v, record, part, counts[row])
            v[record + ENDS + 2 * part], v[record + ENDS + 2 * part + 1] = low, high
            for i in range(at + part * n + low, at + part * n + high + 1):
                v[i] += v[record + CONSTANT]
        total, is_plain = total_of(v, at, n * parts), v[record + ERROR] == MULTINOMIAL
        offset = 0.0 if is_plain else -math.lgamma(size + 1.0)
        for i in range(at, at + n * parts):
            if v[i] > 0.0:
                v[i] /= total
                offset += size * v[i] * math.log(v[i]) if is_plain else math.lgamma(1 + size * v[i])
        v[record + OFFSET] = offset


@on_lanes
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
    total, bins = 1e-100, 0.0
    for part in range(parts):
        total += total_of(v, b if part else a, n)
        bins += v[record + ENDS + 2 * part + 1] + 1 - v[record + ENDS + 2 * part]
    scale = 1.0 / (1.0 + constant * bins)
    per_fish, added, error, beta = scale / total, scale * constant + 1e-100, v[record + ERROR], 0.0
    nll = by_beta = mean = spread(0.0)
    if error != MULTINOMIAL:
        beta = math.exp(v[dispersion]) * (size if error == LINEAR else 1.0)
        values, its_slopes = log_gamma(beta + size * places())
        signs = first(2, 2.0 * places() - 1.0)
        nll, by_beta = signs * values, signs * its_slopes
    for part in range(parts):
        low, high = int(v[record + ENDS + 2 * part]), int(v[record + ENDS + 2 * part + 1])
        fish, to, seen = b if part else a, slopes + part * n, record + SHARES + part * n
        below, above = total_of(v, fish, low), total_of(v, fish + high + 1, n - high - 1)
        for i in range(low, high + 1, LANES):
            at, left = places() + i, high + 1 - i
            pooled = if_less(low, at, 0.0, below) + if_less(at, high, 0.0, above)
            share, count = (load(v, fish + i) + pooled) * per_fish, size * load(v, seen + i)
            if error == MULTINOMIAL:
                slope = 0.0 - count / (share + added)
                nll -= first(left, count * log(share + added))
            else:
                own, own_slope = log_gamma(beta * (share + added))
                both, both_slope = log_gamma(count + beta * (share + added))
                slope = beta * (own_slope - both_slope)
                nll += first(left, own - both)
                by_beta += first(left, (own_slope - both_slope) * (share + added))
            mean += first(left, slope * share)
            put(v, to + i, left, slope)
    shared = summed(mean) / total
    for part in range(parts):
        low, high = int(v[record + ENDS + 2 * part]), int(v[record + ENDS + 2 * part + 1])
        to = slopes + part * n
        of_low, of_high = v[to + low], v[to + high]
        for i in range(0, n, LANES):
            at = places() + i
            slope = if_less(at, low, of_low, if_less(high, at, of_high, load(v, to + i)))
            put(v, to + i, n - i, slope * per_fish - shared)
    v[out], v[slopes + parts * n] = v[record + OFFSET] + summed(nll), summed(by_beta) * beta
