"""Estimating one year's SSB in place of R0, for a stock that was once fished very low.

With the catches given, such a stock's lowest SSB is the small difference of large numbers: for
petrale sole, 1% more R0 is eight times the SSB. The likelihood is then a narrow, curved valley,
which an optimiser follows in hundreds of steps. With R0 solved from that SSB, it takes tens.
"""

import math
from dataclasses import replace

import numpy as np

from mse.arrays import Floats
from .problem import Problem, Surface

_WORTH_IT = 12.0  # The slope of log SSB on log R0, beyond which the solving pays for itself
_ROUNDING = 3e-11  # In log R0
_CLOSE = 1e-4  # The error left in log SSB, over the length of the step
_MOST_STEPS = 40
_REACH = 0.7


class Anchored(Surface):
    """Its parameters are the problem's, with that log SSB in the place of log R0."""

    nudge = 1e-5
    _last: tuple[Floats, float, Floats]  # Parameters, with the SSB and its slopes there

    def __init__(self, problem: Problem, theta: Floats, at: int, year: int) -> None:
        self._problem, self._at, self.settings = problem, at, problem.settings
        self._ssb = int(problem.stock_years.ssb.at[year])
        is_own, free = np.arange(theta.size) == at, problem.free
        self.free = replace(
            free,
            low=np.where(is_own, -np.inf, free.low),
            high=np.where(is_own, np.inf, free.high),
            reach=np.where(is_own, _REACH, free.reach),
        )
        problem.value(theta)
        self._theta = theta
        self.gradient()
        self._first = self._last

    @classmethod
    def if_needed(cls, problem: Problem, theta: Floats) -> Surface:
        """Anchored in the year of the history that is most sensitive to R0, or else as it is."""
        if "r0" not in problem.estimated():
            return problem
        at, nudge, ssb = problem.estimated().index("r0"), 1e-8, []
        for moved in (theta, theta + nudge * (np.arange(theta.size) == at)):
            problem.value(moved)
            ssb.append(problem.ssb[: len(problem.stock.years)])
        slopes = np.log(ssb[1] / ssb[0]) / nudge
        return (
            cls(problem, theta, at, int(slopes.argmax())) if slopes.max() > _WORTH_IT else problem
        )

    def point_of(self, theta: Floats) -> Floats:
        self._problem.value(theta)
        return np.where(np.arange(theta.size) == self._at, math.log(self._current_ssb()), theta)

    def theta_at(self, point: Floats) -> Floats:
        self.value(point)
        return self._theta

    def restart(self) -> None:
        self._last = self._first

    def _current_ssb(self) -> float:
        return float(self._problem.objective.tape.memory[self._ssb])

    def value(self, point: Floats) -> float:
        """SSB is close to linear in the parameters, until the stock runs out."""
        at, (before, ssb, slopes) = self._at, self._last
        wanted, slope = math.exp(point[at]), slopes[at]
        self._theta = theta = point.copy()
        theta[at] = before[at]
        step = max(abs((theta - before) / self.free.reach).max(), abs(wanted / ssb - 1))
        tolerance = max(_CLOSE * step, _ROUNDING * slope / ssb)
        theta[at] += (wanted - ssb - slopes @ (theta - before)) / slope
        move = 0.0
        for _ in range(_MOST_STEPS):
            found = self._problem.value(theta)
            ssb, last_ssb = self._current_ssb(), ssb
            if not math.isfinite(found) or abs(ssb / wanted - 1) < tolerance:
                return found
            # Where the stock has run out, SSB is flat, and the steps grow.
            if abs(move) > 1e3 * _ROUNDING:
                slope = max((ssb - last_ssb) / move, slope / 3)
            move = (wanted - ssb) / slope
            theta[at] += move
        return math.inf

    def gradient(self) -> Floats:
        at, gradient = self._at, self._problem.gradient()
        ssb, slopes = self._current_ssb(), self._problem.objective.tape.gradient(self._ssb)
        self._last = self._theta, ssb, slopes
        by_ssb = gradient[at] / slopes[at]
        gradient = gradient - by_ssb * slopes
        gradient[at] = by_ssb * ssb
        return gradient
