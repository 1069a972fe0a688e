"""How the fish that a gear takes are sorted into the rows and bins of a programme.

`factors` turns what is taken of one fish, (class, length), into (row, class) and (class, column).
The fish alive times both, summed over classes, are what each row is expected to hold.
"""

from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats
from mse.integrated.biology import Biology
from mse.integrated.compositions import groups_in_parts, reading_of, sorting_by_group
from mse.integrated.rows import NONE
from mse.integrated.setup import Setup
from .programmes import Programme


@dataclass(frozen=True)
class ByAge:
    lengths: Floats  # (row, length): 1 for those whose fish are aged
    reading: Floats  # (class, bin)

    def factors(self, taken: Floats) -> tuple[Floats, Floats]:
        return self.lengths @ taken.T * self.reading.any(axis=1), self.reading


@dataclass(frozen=True)
class BySize:
    bins: Floats  # (group, length, bin)

    def factors(self, taken: Floats) -> tuple[Floats, Floats]:
        by_group = taken.reshape(len(self.bins), -1, taken.shape[1]) @ self.bins
        return np.ones((1, len(taken))), by_group.reshape(len(taken), -1)


@dataclass(frozen=True)
class Moments:
    """The columns are the fish, the sum of their sizes, and the sum of the squares."""

    counted: Floats  # (row, class)
    size: Floats  # (class, length)

    def factors(self, taken: Floats) -> tuple[Floats, Floats]:
        sums = [(taken * self.size**power).sum(axis=1) for power in range(3)]
        return self.counted, np.column_stack(sums)


Sorting = ByAge | BySize | Moments


def sorting_for(programme: Programme, biology: Biology, lengths: int) -> Sorting:
    setup, source, rows = biology.setup, programme.source, programme.rows
    if source.kind == "age_compositions":
        at, shortest, longest = np.arange(lengths), rows["shortest"], rows["longest"]
        aged = (at >= shortest[:, None]) & (at <= longest[:, None]) | (shortest == NONE)[:, None]
        reading = reading_of(setup, programme.ageing, source.bins)
        by_group = _in_parts(setup, programme.sexes, [reading] * setup.sex_of.size)
        return ByAge(aged.astype(float), np.vstack(list(by_group)))
    if programme.is_composition:
        bins = [sorting_by_group(biology, source, group) for group in range(setup.sex_of.size)]
        return BySize(_in_parts(setup, programme.sexes, bins))
    counted = np.ones((1, setup.classes))
    if source.kind == "sizes_at_age":
        reading = reading_of(setup, programme.ageing, source.bins)[:, rows["bin"]]
        by_group = _in_parts(setup, programme.sexes, [reading] * setup.sex_of.size)
        counted = np.vstack(list(by_group)).T[: programme.count].copy()
    if source.measures == "length":
        return Moments(counted, setup.mid[None])
    if setup.has(table := f"weight.{source.gear}"):
        return Moments(counted, setup.by_class(table)[-1][:, None])
    return Moments(counted, biology.weight_at_length[-1].repeat(setup.ages, axis=0))


def _in_parts(setup: Setup, sexes: str, by_group: list[Floats]) -> Floats:
    """(group, any, bin): each group in the bins of its own part, the males' after the females'."""
    groups, values = np.arange(setup.sex_of.size), np.array(by_group)
    parts = groups_in_parts(setup.sex_of, sexes)
    return np.concatenate([values * np.isin(groups, own)[:, None, None] for own in parts], axis=2)
