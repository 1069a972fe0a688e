"""One recruit's life in continuous time, with knife-edge capture and no plus group."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mse.arrays import Floats
from mse.compiled import kernel
from mse.dynamics.reference_points import f_at_slope, first_root
from mse.life_history.biology import GrowthCurve
from .ehrhardt_ault import Curve, survival_years

Proxy = Literal["spr", "m"]
HIGHEST_F = 1000.0  # As good as infinite
# Survival under fishing is exact within each cell of age. The biology is averaged over its parts.
_CELLS, _PARTS = 240, 20


def age_edges(max_age: float) -> Floats:
    return np.linspace(0.0, max_age, _CELLS * _PARTS + 1)


@dataclass(frozen=True)
class Cohort:
    """Lengths are in centimetres. Arrays are by cell of age, for one unfished recruit at age 0."""

    growth: GrowthCurve
    max_age: float
    mortality: Floats  # Natural, a year
    numbers: Floats  # These four are integrals over the cell
    length: Floats
    weight: Floats  # Kilograms
    spawning: Floats
    _limits: dict[tuple[float, float], float] = field(default_factory=dict)

    @classmethod
    def of(
        cls, growth: GrowthCurve, edges: Floats, mortality: Floats, weight: Floats, spawning: Floats
    ) -> "Cohort":
        """From the values of one fish, midway between `age_edges`."""
        step = edges[1]
        alive = np.exp(-step * (np.cumsum(mortality) - mortality / 2))
        per_fish = (1.0, growth.length(edges[:-1] + step / 2), weight, spawning)
        integrals = ((step * alive * each).reshape(_CELLS, -1).sum(axis=1) for each in per_fish)
        return cls(growth, float(edges[-1]), mortality.reshape(_CELLS, -1).mean(axis=1), *integrals)

    @property
    def curve(self) -> Curve:
        linf, oldest = self.growth.linf.cm, float(self.growth.length(np.array(self.max_age)))
        return Curve(linf, self.growth.k, min(oldest, linf * (1 - 1e-14)))

    def age_at(self, length: ArrayLike) -> Floats:
        """Within 0 and the greatest age."""
        linf, k, oldest = self.curve
        with np.errstate(divide="ignore"):
            to_grow = np.log(np.maximum(linf - np.asarray(length, dtype=float), 0.0))
        anchor = min(1.0, self.max_age)  # The curve may be below zero at age 0.
        years = (math.log(linf - float(self.growth.length(np.array(anchor)))) - to_grow) / k
        return np.where(np.less(length, oldest), np.maximum(anchor + years, 0.0), self.max_age)

    def _split(self, values: Floats, f: ArrayLike, first_capture: ArrayLike) -> Floats:
        """(2, ...): the lifetime total of `values` before first capture, and after it."""
        fs, ages = np.broadcast_arrays(np.minimum(f, HIGHEST_F), self.age_at(first_capture))
        totals = _totals(values, self.max_age / _CELLS, fs.flatten(), ages.flatten())
        return totals.reshape(2, *fs.shape)

    def natural_mortality(self, first_capture: ArrayLike) -> Floats:
        """The mean over an unfished stock's fish that are large enough to be caught."""
        deaths = self._split(self.numbers * self.mortality, 0.0, first_capture)[1]
        return np.asarray(deaths / self._split(self.numbers, 0.0, first_capture)[1])

    def spr(self, f: ArrayLike, first_capture: ArrayLike) -> Floats:
        before, after = self._split(self.spawning, f, first_capture)
        return np.asarray((before + after) / self.spawning.sum())

    def yield_per_recruit(self, f: ArrayLike, first_capture: ArrayLike) -> Floats:
        return np.asarray(f * self._split(self.weight, f, first_capture)[1])

    def mean_length(self, f: ArrayLike, first_capture: ArrayLike) -> Floats:
        lengths = self._split(self.length, f, first_capture)[1]
        return np.asarray(lengths / self._split(self.numbers, f, first_capture)[1])

    def f_at_spr(self, level: float, first_capture: float) -> float:
        """Infinite where fish spawn so much before first capture that no F gets there."""
        if (key := (level, first_capture)) not in self._limits:
            found = first_root(lambda f: float(self.spr(f, first_capture)) - level, HIGHEST_F)
            self._limits[key] = _or_infinite(found)
        return self._limits[key]

    def f_at_slope(self, share_of_origin: float, size: float) -> float:
        """F0.1 for a share of 0.1, and Fmax for 0. Infinite where yield never stops rising."""
        return _or_infinite(
            f_at_slope(lambda f: float(self.yield_per_recruit(f, size)), share_of_origin, 10.0)
        )

    def status(
        self, f: Floats, fished_from: Floats, proxy: Proxy, level: float
    ) -> dict[str, Floats]:
        """F against its limit, and the equilibrium spawning output against that at the limit."""
        sizes, size_of = np.unique(fished_from, return_inverse=True)
        if proxy == "m":
            limits = self.natural_mortality(sizes)
            at_limits = self.spr(limits, sizes)
        else:
            limits = np.array([self.f_at_spr(level, float(size)) for size in sizes])
            at_limits = np.full(sizes.size, level)
        spr = self.spr(f, fished_from)
        return {
            "spr": spr,
            "f_limit": limits[size_of],
            "f_ratio": np.where(np.isinf(limits[size_of]) & np.isinf(f), 0.0, f) / limits[size_of],
            "b_ratio": spr / at_limits[size_of],
        }


def _or_infinite(found: float | None) -> float:
    return math.inf if found is None else found


@kernel
def _totals(values: Floats, step: float, fs: Floats, first_ages: Floats) -> Floats:
    totals = np.full((2, fs.size), np.nan)
    before = np.cumsum(values) - values
    for at in range(fs.size):
        if math.isnan(fs[at] + first_ages[at]):
            continue
        cell = min(int(first_ages[at] / step), values.size - 1)
        part, z = max(cell + 1 - first_ages[at] / step, 0.0), fs[at] * step
        later, survival = 0.0, math.exp(-z)
        for older in range(values.size - 1, cell + 1, -2):  # Two at a time is twice as quick.
            later = values[older - 1] + survival * values[older] + survival**2 * later
        if (values.size - 1 - cell) % 2:
            later = values[cell + 1] + survival * later
        totals[0, at] = before[cell] + (1 - part) * values[cell]
        totals[1, at] = values[cell] * survival_years(z, part)
        totals[1, at] += math.exp(-z * part) * later * survival_years(z, 1.0)
    return totals
