"""What samples are expected to hold, and the fish that are drawn."""

import numpy as np

from mse.arrays import Floats, Ints
from mse.compiled import inlined, kernel


@kernel
def expected_rows(alive: Floats, case: Ints, by_row: Floats, by_column: Floats) -> Floats:
    """(trial, row, column), from `by_row[case, row, class]`, `by_column[case, class, column]`."""
    found = np.zeros((case.size, by_row.shape[1], by_column.shape[2]))
    for trial in range(case.size):
        for row in range(by_row.shape[1]):
            total = found[trial, row]
            for at in range(alive.shape[1]):
                fish = alive[trial, at] * by_row[case[trial], row, at]
                if fish > 0.0:
                    own = by_column[case[trial], at]
                    for column in range(total.size):
                        total[column] += fish * own[column]
    return found


@inlined
def _uniform(seed: np.uint64, count: int) -> float:
    """A seed's number in this place, by SplitMix64.

    A year's samples hold thousands of fish, and a stream would draw them for a whole block of
    trials, however few of those the batch has.
    """
    z = seed + np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel
def draw_fish(
    expected: Floats,  # (trial, row, bin), on any scale
    mean_fish: Floats,  # (row,)
    beta: tuple[float, float],  # The Dirichlet's total is the first, plus the second for each fish
    seeds: Floats,  # (trial,), uniform
    counts: Floats,  # (trial, row, at least the bins), out; zeros on entry
    fish: Floats,  # (trial, row), out
) -> None:
    """Each row's fish are its mean rounded up or down at random, so that a fraction is unbiased.

    They come from a Polya urn, which is Dirichlet-multinomial, and with an infinite `beta`
    multinomial: each is drawn from what is expected, or else is like one of those before it.
    """
    bins = expected.shape[2]
    cumulative, drawn = np.empty(bins), np.empty(int(mean_fish.max()) + 1, np.int64)
    for trial in range(seeds.size):
        seed = np.uint64(seeds[trial] * 2.0**53)
        for row in range(mean_fish.size):
            total, place = 0.0, row << 32
            for at in range(bins):
                total += expected[trial, row, at]
                cumulative[at] = total
            size = int(mean_fish[row] + _uniform(seed, place)) if total > 0.0 else 0
            fish[trial, row], fresh = size, beta[0] + beta[1] * size
            for each in range(size):
                chance = _uniform(seed, place + 1 + each) * (1.0 + each / fresh)
                if chance < 1.0:
                    at, left = 0, bins
                    while left > 1:  # A bisection with no branch to mispredict
                        half = left >> 1
                        at += half * (cumulative[at + half - 1] <= chance * total)
                        left -= half
                else:
                    at = drawn[min(int((chance - 1.0) * fresh), each - 1)]
                drawn[each] = at
                counts[trial, row, at] += 1.0
