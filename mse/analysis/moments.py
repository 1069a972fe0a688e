"""A mean and its Monte Carlo standard error, gathered one block of trials at a time."""

import numpy as np

from mse.arrays import Floats


class Moments:
    """NaN values are left out of the count. Blocks merge by Chan's formula, which keeps precision.

    >>> moments = Moments()
    >>> moments.add(np.array([1.0, 2.0])); moments.add(np.array([3.0, np.nan]))
    >>> float(moments.mean), round(float(moments.standard_error), 4), int(moments.count)
    (2.0, 0.5774, 3)
    """

    def __init__(self) -> None:
        self.count: Floats = np.zeros(())
        self.mean: Floats = np.zeros(())
        self._squares: Floats = np.zeros(())

    @classmethod
    def of(cls, values: Floats) -> "Moments":
        """The trials are on the last axis."""
        seen, block = ~np.isnan(values), cls()
        block.count = seen.sum(axis=-1)
        # Measuring from one of the values makes a constant's spread exactly zero.
        origin = np.nan_to_num(np.fmax.reduce(values, axis=-1))
        offsets = np.where(seen, values - origin[..., None], 0.0)
        mean_offset = offsets.sum(axis=-1) / np.maximum(block.count, 1)
        block._squares = (np.where(seen, offsets - mean_offset[..., None], 0.0) ** 2).sum(axis=-1)
        block.mean = origin + mean_offset
        return block

    def add(self, values: Floats) -> None:
        self.merge(self.of(values))

    def merge(self, other: "Moments") -> None:
        shift, share = other.mean - self.mean, other.count / np.maximum(self.count + other.count, 1)
        self._squares = self._squares + other._squares + shift**2 * self.count * share
        self.mean, self.count = self.mean + shift * share, self.count + other.count

    @property
    def standard_error(self) -> Floats:
        """NaN with fewer than two trials."""
        pairs = np.where(self.count > 1, self.count * (self.count - 1), np.nan)
        return np.sqrt(self._squares / pairs)
