"""Compiled arithmetic on what the fleets caught, and on what a bag limit lets them keep."""

import math

import numpy as np

from mse.arrays import Floats, Ints
from mse.compiled import kernel
from mse.kernels.catch_equation import DEAD_WEIGHT, LANDED_NUMBERS, LANDED_WEIGHT

MOST_PER_TRIP = 100_000  # Fish: a sum over a trip's catch goes no further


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
        while fish < bag[trial] and more > 1e-12 and fish < MOST_PER_TRIP:
            more -= math.exp(log_chance)  # The chance of catching more than `fish`
            kept += more * min(bag[trial] - fish, 1.0)
            log_chance += math.log(odds * (fish + dispersion) / (fish + 1))
            fish += 1
        shares[trial] = kept / expected
    return shares
