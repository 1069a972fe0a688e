"""Gears averaged over years, so that a unit of F takes the mean of the fish that it took then.

Weights that are given by age belong to the fish, and are averaged over the years of the biology.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.arrays import Bools, Floats, ratio
from mse.kernels import catch_equation as rows
from .gear import Blocks, Gear, block_of, in_force
from .schema import GEAR_CURVES


def mean_over_years(by_year: Floats) -> Floats:
    """Over the first axis. What never changes is kept to the last digit."""
    return np.asarray(by_year[-1] + (by_year - by_year[-1]).mean(axis=0))


def _weighted_mean(by_year: Floats, weights: Floats | Bools) -> Floats:
    """The plain mean stands in where no year has any weight."""
    weights = np.where(weights.any(axis=0), weights, 1.0)
    return np.asarray((by_year * weights).sum(axis=0) / weights.sum(axis=0))


def mean_gear(gear: Gear, years: Sequence[int], weight_years: Sequence[int]) -> Gear:
    """A gear that never changes, with the mean curves of `years`."""

    def averaged(blocks: Blocks, over: Sequence[int]) -> Blocks:
        return {0: mean_over_years(np.array([in_force(blocks, year) for year in over]))}

    def changes(blocks: Blocks) -> bool:
        return block_of(blocks, years[0]) != block_of(blocks, years[-1])

    at_age = {
        name: averaged(blocks, years if name in GEAR_CURVES else weight_years)
        for name, blocks in gear.at_age.items()
    }
    at_length = {name: averaged(blocks, years) for name, blocks in gear.at_length.items()}
    curves = [*gear.at_age.items(), *gear.at_length.items()]
    if any(changes(blocks) for name, blocks in curves if name in GEAR_CURVES):
        # Each curve acts on the fish that those before it leave, so they weight its mean.
        selected, kept, dying = (
            np.array([gear.curve(name, year) for year in years]) for name in GEAR_CURVES
        )
        means = (
            selected.mean(axis=0),
            _weighted_mean(kept, selected),
            _weighted_mean(dying, selected * (1 - kept)),
        )
        for name, mean in zip(GEAR_CURVES, means, strict=True):
            if name in gear.at_length or (name in gear.at_age and np.ptp(mean, axis=1).any()):
                at_age.pop(name, None)
                at_length[name] = {0: mean}
            elif name in gear.at_age:
                at_age[name] = {0: mean[:, 0]}
    return replace(gear, at_age=at_age, at_length=at_length)


def with_mean_weights(schedule: Floats, by_year: Floats) -> Floats:
    """(currency, class): the same fish, at their mean weights in `by_year[year, currency, class]`.

    An age that was never caught in those years keeps its weight.
    """

    def weighed(weight: int, numbers: int) -> Floats:
        seen = by_year[:, numbers] > 0
        each = _weighted_mean(ratio(by_year[:, weight], by_year[:, numbers], 0.0), seen)
        return np.where(seen.any(axis=0), each * schedule[numbers], schedule[weight])

    landed = weighed(rows.LANDED_WEIGHT, rows.LANDED_NUMBERS)
    thrown = np.maximum(weighed(rows.CAUGHT_WEIGHT, rows.CAUGHT_NUMBERS) - landed, 0.0)
    dead, caught = (
        schedule[[rows.DEAD_NUMBERS, rows.CAUGHT_NUMBERS]] - schedule[rows.LANDED_NUMBERS]
    )
    result = schedule.copy()
    result[rows.LANDED_WEIGHT], result[rows.CAUGHT_WEIGHT] = landed, landed + thrown
    result[rows.DEAD_WEIGHT] = landed + thrown * ratio(dead, caught, 0.0)
    return result
