"""Quantities that change only in some years, and so are worked out once for each period."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mse.arrays import Ints
from mse.autodiff.traced import Value, packed
from mse.stocks.gear import Blocks, block_numbers


@dataclass(frozen=True)
class ByYear:
    values: Value  # (period, ...)
    period: Ints  # (year,)

    @classmethod
    def steady(cls, value: Value, years: int) -> "ByYear":
        return cls(np.stack([value]), np.zeros(years, int))

    @classmethod
    def of_blocks(cls, blocks: Blocks, years: range) -> "ByYear":
        starts = sorted(blocks)
        used, period = np.unique(block_numbers(starts, years), return_inverse=True)
        return cls(np.stack([blocks[starts[at]] for at in used]), period)

    def __getitem__(self, year: int | slice | Ints) -> Value:
        return self.values[self.period[year]]


def periods_of(*labels: Ints) -> tuple[Ints, Ints]:
    """The first place of each distinct set of labels, and which set is at each place."""
    joint = np.zeros(len(labels[0]), int)
    for each in labels:
        if (size := each.max(initial=0) + 1) > 1:
            joint = np.unique(joint * size + each, return_inverse=True)[1]
    _, first, period = np.unique(joint, return_index=True, return_inverse=True)
    return first, period


def combined(function: Callable[..., Value], *parts: ByYear) -> ByYear:
    """`function` gets each part with a leading axis of the periods, or of 1 if it is steady."""
    first, period = periods_of(*(part.period for part in parts))
    found = function(*(part[first] if len(part.values) > 1 else part.values for part in parts))
    return ByYear(np.broadcast_to(found, (first.size, *np.shape(found)[1:])), period)


def side_by_side(parts: list[ByYear]) -> ByYear:
    """(period, class), from each group's (period, age)."""
    first, period = periods_of(*(part.period for part in parts))
    return ByYear(packed(np.concatenate([part[first] for part in parts], axis=1)), period)


def stacked(parts: list[ByYear]) -> ByYear:
    """(period, part, bin), from each part's (period, bin)."""
    first, period = periods_of(*(part.period for part in parts))
    return ByYear(np.stack([part[first] for part in parts], axis=1), period)
