"""Compiled sums and draws behind indices and samples."""

import numpy as np

from mse.arrays import Floats, Ints
from mse.compiled import kernel


@kernel
def sum_over_ages(alive: Floats, variant: Ints, per_fish: Floats) -> Floats:
    """(trial,), from `alive[trial, age]` and `per_fish[variant, age]`."""
    total = np.zeros(variant.size)
    for trial in range(variant.size):
        for age in range(alive.shape[1]):
            total[trial] += alive[trial, age] * per_fish[variant[trial], age]
    return total


@kernel
def sample_shares(alive: Floats, variant: Ints, key: Floats, uniforms: Floats) -> Floats:
    """(trial, bin): a multinomial sample with one fish for each row of `uniforms`.

    `key[variant, age, bin]` turns the fish alive into the expected sample. With nothing to
    sample, the shares are NaN.
    """
    fish, bins = uniforms.shape[0], key.shape[2]
    shares, cumulative = np.zeros((variant.size, bins)), np.empty(bins)
    guide = np.empty(bins + 1, np.int64)  # Where to start looking, for each slice of 0-1
    for trial in range(variant.size):
        cumulative[:], own = 0.0, key[variant[trial]]
        for age in range(alive.shape[1]):
            fish_of_age = alive[trial, age]
            for at in range(bins):
                cumulative[at] += fish_of_age * own[age, at]
        for at in range(1, bins):
            cumulative[at] += cumulative[at - 1]
        total, at = cumulative[-1], 0
        for part in range(bins + 1):
            while at < bins - 1 and cumulative[at] < total * (part - 0.001) / bins:
                at += 1
            guide[part] = at
        for draw in range(fish):
            at = guide[int(uniforms[draw, trial] * bins)]
            while at < bins - 1 and cumulative[at] <= uniforms[draw, trial] * total:
                at += 1
            shares[trial, at] += 1.0
        for at in range(bins):
            shares[trial, at] = shares[trial, at] / fish if total > 0.0 else np.nan
    return shares
