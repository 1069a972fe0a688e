"""SEDAR 6's catch-and-effort model: one pool of fish, dN/dt = R - Z N, with F = sum of q x effort.

With R free in each year, as published, the catches fix only the ratios of the catchabilities: R
can make up for any change in their scale. So R may be constant, or lognormal about its mean.
"""

import math
from itertools import product
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mse.arrays import Floats, Ints
from mse.compiled import kernel
from mse.inputs.settings import LogSd, Positive, Settings
from mse.life_history.biology import Rate
from .ehrhardt_ault import survival_years
from .marquardt import Evaluation, normal_equations

# The parameters begin with these. Then come each fleet's F at its mean effort, and the deviations.
INITIAL, RECRUITS, FIRST_FLEET = range(3)
# What a fit is judged by. Numbers are those on 1 January after the last year.
MEAN_F, MEAN_RECRUITS, NUMBERS = range(3)
_NUMBERS_BOUNDS = (1e-3, 1e4)  # Times the largest catch
_F_BOUNDS = (1e-7, 5.0)
_LARGEST_DEVIATION = 7.0
_STEP = 1e-7


class PoolSettings(Settings):
    natural_mortality: Rate | None = None
    recruitment_sd: LogSd | Literal["free"] = 0.4
    catch_sd: Annotated[float, Field(gt=0, le=5)] = 0.2
    max_log_se: Positive = 0.5


class PoolModel:
    """`catch`, in numbers, and `effort` are (trial, fleet, year). Log catch is fitted."""

    outputs: tuple[str, ...] = ("F", "mean recruitment", "the last year's numbers")

    def __init__(self, catch: Floats, effort: Floats, m: float, settings: PoolSettings) -> None:
        _, fleets, years = catch.shape
        self.m, self._fleets, sd = m, fleets, settings.recruitment_sd
        self._penalty = 0.0 if sd == "free" or sd == 0 else settings.catch_sd / sd
        deviations = years if sd else 0
        self.mean_effort = effort.mean(axis=2)
        fishes = self.mean_effort > 0
        self._efforts = effort / np.where(fishes, self.mean_effort, 1.0)[:, :, None]
        seen = (catch > 0) & (effort > 0)
        self._observed = np.log(np.where(seen, catch, np.nan))
        totals = np.nan_to_num(catch).sum(axis=2) + 1e-100
        self._shares = totals / totals.sum(axis=1, keepdims=True)
        self._mean_catch = totals.sum(axis=1) / years
        self.effort = (self._efforts * self._shares[:, :, None]).sum(axis=1)
        self.parameters: tuple[str, ...] = (
            "the initial number",
            "mean recruitment",
            *["a fleet's catchability"] * fleets,
            *["a year's recruitment"] * deviations,
        )
        largest = np.log(np.nan_to_num(catch).sum(axis=1).max(axis=1) + 1e-100)
        self.low, self.high = (
            np.column_stack(
                [
                    *[largest + math.log(_NUMBERS_BOUNDS[side])] * 2,
                    np.log(np.where(fishes, _F_BOUNDS[side], 1.0)),
                    np.full((len(catch), deviations), sign * _LARGEST_DEVIATION),
                ]
            )
            for side, sign in enumerate((-1, 1))
        )
        if sd == "free":  # The mean would only repeat the years' own values.
            self.low[:, RECRUITS] = self.high[:, RECRUITS] = largest
        free = (self.low < self.high).sum(axis=1) - deviations * (self._penalty > 0)
        self.spare = seen.sum(axis=(1, 2)) - free

    def starts(self) -> Floats:
        """Stocks that yield the mean catch, at equilibrium or on their way down to it."""
        guesses = list(product((1.0, 3.0), (0.3, 0.05, 1.0)))
        starts = np.zeros((len(guesses), *self.low.shape))
        for start, (surplus, f) in zip(starts, guesses, strict=True):
            numbers = self._mean_catch / f
            start[:, INITIAL] = np.log(surplus * numbers)
            start[:, RECRUITS] = np.log(numbers * (f + self.m))
            start[:, FIRST_FLEET : FIRST_FLEET + self._fleets] = np.log(f * self._shares)
        return starts

    def _run(self, values: Floats, trials: Ints) -> tuple[Floats, ...]:
        return _evaluate(values, trials, self._efforts, self._observed, self.m, self._penalty)

    def evaluate(self, values: Floats, trials: Ints) -> Evaluation:
        return Evaluation(*self._run(values, trials)[:5])

    def paths(self, values: Floats, trials: Ints) -> dict[str, Floats]:
        """(row, year): numbers on 1 January, recruits, F, and the catch that they give."""
        names = ("numbers", "recruits", "f", "fitted_catch")
        return dict(zip(names, self._run(values, trials)[5].swapaxes(0, 1), strict=True))

    def status(self, outputs: Floats) -> tuple[Floats, Floats]:
        """(row,): numbers over their equilibrium at F = M, and the next year's catch at that F."""
        z, numbers = 2 * self.m, np.exp(outputs[:, NUMBERS])
        settled = np.exp(outputs[:, MEAN_RECRUITS]) / z
        return numbers / settled, self.m * (settled + (numbers - settled) * survival_years(z, 1.0))


@kernel
def _evaluate(
    values: Floats, trials: Ints, efforts: Floats, observed: Floats, m: float, penalty: float
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    (rows, count), (_, fleets, years) = values.shape, efforts.shape
    first_deviation = FIRST_FLEET + fleets
    squares, gradient = np.empty(rows), np.empty((rows, count))
    curvature, paths = np.empty((rows, count, count)), np.empty((rows, 4, years))
    outputs, slopes = np.empty((rows, 3)), np.zeros((rows, 3, count))
    residuals, jacobian = np.empty((fleets + 1) * years), np.empty(((fleets + 1) * years, count))
    of_n, of_z, of_settled, of_mean = np.empty((4, count))  # Slopes in the parameters
    for row in range(rows):
        trial, own = trials[row], values[row]
        residuals[:], jacobian[:], of_n[:], of_z[:] = 0.0, 0.0, 0.0, 0.0
        n = of_n[INITIAL] = math.exp(own[INITIAL])
        for year in range(years):
            f, deviation = 0.0, first_deviation + year
            for fleet in range(fleets):
                at = FIRST_FLEET + fleet
                of_z[at] = math.exp(own[at]) * efforts[trial, fleet, year]
                slopes[row, MEAN_F, at] += of_z[at]
                f += of_z[at]
            z = f + m
            recruits = math.exp(own[RECRUITS] + (own[deviation] if deviation < count else 0.0))
            settled, left, lived = recruits / z, math.exp(-z), survival_years(z, 1.0)
            mean = settled + (n - settled) * lived
            for at in range(count):
                of_settled[at] = settled * ((at in (RECRUITS, deviation)) - of_z[at] / z)
                of_mean[at] = of_settled[at] * (1 - lived) + of_n[at] * lived
                of_mean[at] += (n - settled) * (left - lived) / z * of_z[at]
                of_n[at] = (
                    of_settled[at] * (1 - left) + (of_n[at] - (n - settled) * of_z[at]) * left
                )
            for fleet in range(fleets):
                if not math.isnan(observed[trial, fleet, year]):
                    line, at = fleet * years + year, FIRST_FLEET + fleet
                    residuals[line] = np.log(of_z[at] * mean) - observed[trial, fleet, year]
                    for other in range(count):
                        jacobian[line, other] = of_mean[other] / mean + (other == at)
            if deviation < count:
                residuals[fleets * years + year] = penalty * own[deviation]
                jacobian[fleets * years + year, deviation] = penalty
            slopes[row, MEAN_RECRUITS, RECRUITS] += recruits
            if deviation < count:
                slopes[row, MEAN_RECRUITS, deviation] = recruits
            paths[row, 0, year], paths[row, 1, year] = n, recruits
            paths[row, 2, year], paths[row, 3, year] = f, f * mean
            n = settled + (n - settled) * left
        if penalty:
            _integrate_out(own, efforts[trial], observed[trial], m, penalty, residuals, jacobian)
        squares[row] = normal_equations(residuals, jacobian, gradient[row], curvature[row])
        all_f, all_recruits = paths[row, 2].sum(), paths[row, 1].sum()
        outputs[row, MEAN_F], outputs[row, NUMBERS] = np.log(all_f / years), np.log(n)
        outputs[row, MEAN_RECRUITS] = np.log(all_recruits / years)
        for at in range(count):
            slopes[row, MEAN_F, at] /= all_f
            slopes[row, MEAN_RECRUITS, at] /= all_recruits
            slopes[row, NUMBERS, at] = of_n[at] / n
    return squares, gradient, curvature, outputs, slopes, paths


@kernel
def _integrate_out(
    values: Floats,
    efforts: Floats,
    observed: Floats,
    m: float,
    penalty: float,
    residuals: Floats,
    jacobian: Floats,
) -> None:
    """Scale the residuals so that least squares gives Laplace's marginal likelihood.

    The penalty alone favours a high F, at which small deviations can explain any catch.
    """
    shifted = values[: FIRST_FLEET + len(efforts)].copy()
    log_scale = _log_scale(shifted, efforts, observed, m, penalty)
    for at in range(shifted.size):
        shifted[at] = values[at] + _STEP
        slope = (_log_scale(shifted, efforts, observed, m, penalty) - log_scale) / _STEP
        shifted[at] = values[at]
        jacobian[:, at] += slope * residuals
    residuals *= math.exp(log_scale)
    jacobian *= math.exp(log_scale)


@kernel
def _log_scale(
    values: Floats, efforts: Floats, observed: Floats, m: float, penalty: float
) -> float:
    """Half the mean log variance of a Kalman filter's errors, about the path of mean recruitment.

    Variances are in units of that of log catch, and numbers in units of mean recruitment.
    """
    n, n_variance, total, count = math.exp(values[INITIAL] - values[RECRUITS]), 0.0, 0.0, 0
    for year in range(efforts.shape[1]):
        z, seen = m, 0
        for fleet in range(len(efforts)):
            z += math.exp(values[FIRST_FLEET + fleet]) * efforts[fleet, year]
            seen += not math.isnan(observed[fleet, year])
        left, lived = math.exp(-z), survival_years(z, 1.0)
        mean = 1 / z + (n - 1 / z) * lived
        by_n, by_luck, carried = lived / mean, (1 - lived) / (z * mean * penalty), lived / penalty
        spread = 1 + seen * (by_n**2 * n_variance + by_luck**2)
        together = left * by_n * n_variance + carried * by_luck
        n_variance = left**2 * n_variance + carried**2 - seen * together**2 / spread
        n, total, count = 1 / z + (n - 1 / z) * left, total + math.log(spread), count + seen
    return total / (2 * max(count, 1))
