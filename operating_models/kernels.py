"""One year of every trial in a batch."""

import math

import numpy as np

from mse.arrays import Floats, Ints
from mse.compiled import kernel
from mse.kernels.catch_equation import (
    DEAD_WEIGHT,
    LANDED_NUMBERS,
    LANDED_WEIGHT,
    new_workspace,
)
from mse.kernels.population import (
    WEIGHT,
    Calendar,
    Measure,
    all_catches,
    grow_older,
    numbers_seen,
    overall_f,
    spawn_and_fish_within,
    weighted_sum,
)


@kernel
def live_one_year(
    numbers: Floats,  # (trial, class); moved on to next 1 January
    variant: Ints,  # (trial,)
    calendar: Calendar,
    biology: Floats,  # (variant, row, class)
    curve: int,
    stock_recruit: Floats,  # (variant, 4): R0, steepness, unfished SSB, shape
    multiplier: Floats,  # (trial,), on expected recruits
    natural_mortality: Floats,  # (trial, class)
    schedules: Floats,  # (any, currency, fleet, class)
    schedule_of: Ints,  # (trial,)
    limit_currency: Ints,  # (trial, fleet)
    bounds: Floats,  # (trial, row, fleet)
    max_f: float,
    measure: Measure,
    timings: Floats,  # (timing,), when samples are taken
    fleet_f: Floats,  # (trial, fleet); last year's is the first guess
    currency: Ints,  # (trial, fleet), out: that of the bound that the fleet fished to
    target: Floats,  # (trial, fleet), out: that bound
    totals: Floats,  # (4, trial), out: SSB, recruits, biomass and F
    catches: Floats,  # (trial, currency, fleet), out
    alive: Floats,  # (timing, trial, class), out
) -> None:
    work, ages = new_workspace(fleet_f.shape[1], numbers.shape[1]), calendar[0]
    for trial in range(variant.size):
        own = variant[trial]
        fish, life, rates, gear = (
            numbers[trial],
            biology[own],
            fleet_f[trial],
            schedules[schedule_of[trial]],
        )
        totals[0, trial], totals[1, trial] = spawn_and_fish_within(
            fish,
            calendar,
            life,
            (
                curve,
                stock_recruit[own, 0],
                stock_recruit[own, 1],
                stock_recruit[own, 2],
                stock_recruit[own, 3],
            ),
            multiplier[trial],
            natural_mortality[trial],
            gear,
            limit_currency[trial],
            bounds[trial],
            max_f,
            currency[trial],
            target[trial],
            rates,
            work,
        )
        totals[2, trial] = weighted_sum(fish, life[WEIGHT])
        totals[3, trial] = overall_f(measure, ages, fish, life, gear, rates, work)
        all_catches(gear, rates, work, catches[trial])
        for when in range(timings.size):
            for at in range(fish.size):
                alive[when, trial, at] = numbers_seen(fish, at, timings[when], work)
        grow_older(fish, ages, life, work)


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


@kernel
def in_tonnes(catches: Floats, currency: Ints, amount: Floats) -> Floats:
    """(trial, fleet). Numbers become tonnes at the year's mean weight; an effort becomes NaN."""
    tonnes = np.full(amount.shape, np.nan)
    for trial in range(amount.shape[0]):
        for fleet in range(amount.shape[1]):
            own = currency[trial, fleet]
            if own in (LANDED_WEIGHT, DEAD_WEIGHT):
                tonnes[trial, fleet] = amount[trial, fleet]
            elif own >= 0:
                taken, weight = (
                    catches[trial, own, fleet],
                    LANDED_WEIGHT if own == LANDED_NUMBERS else DEAD_WEIGHT,
                )
                each = catches[trial, weight, fleet] / taken if taken > 0 else 0.0
                tonnes[trial, fleet] = amount[trial, fleet] * each
    return tonnes


@kernel
def untaken(catches: Floats, currency: Ints, target: Floats) -> Floats:
    """(trial, fleet): the tonnes by which the catch fell short of what the fleet set out for."""
    short = np.zeros(target.shape)
    for trial in range(target.shape[0]):
        for fleet in range(target.shape[1]):
            own = currency[trial, fleet]
            if own >= 0 and catches[trial, own, fleet] < target[trial, fleet] * (1 - 1e-9):
                short[trial, fleet] = target[trial, fleet] - catches[trial, own, fleet]
    return in_tonnes(catches, np.maximum(currency, 0), short)


@kernel
def share_within_bag(mean: Floats, dispersion: float, bag: Floats) -> Floats:
    """(trial,): E[min(X, bag)] / E[X] for a negative binomial catch X. A bag may be fractional."""
    shares = np.ones(mean.size)
    for trial in range(mean.size):
        if not bag[trial] < np.inf:
            continue
        expected = max(mean[trial], 1e-6)
        odds = expected / (expected + dispersion)
        log_chance, more, kept, fish = dispersion * math.log1p(-odds), 1.0, 0.0, 0
        while fish < bag[trial] and more > 1e-12 and fish < 100_000:
            more -= math.exp(log_chance)  # The chance of catching more than `fish`
            kept += more * min(bag[trial] - fish, 1.0)
            log_chance += math.log(odds * (fish + dispersion) / (fish + 1))
            fish += 1
        shares[trial] = kept / expected
    return shares
