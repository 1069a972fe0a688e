"""Non-equilibrium surplus production: dB/dt = r B (1 - (B/K)^p) / p - F B, where p = shape - 1.

A shape of 2 is Schaefer's model, 1 is Fox's, and any other is Pella and Tomlinson's.
"""

import math
from itertools import product
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mse.arrays import Floats, Ints
from mse.compiled import kernel
from mse.inputs.settings import Positive, Settings
from .marquardt import Evaluation, normal_equations

R, K, DEPLETION, SHAPE, CATCHABILITY = range(5)
# What a fit is judged by. Biomass is that on 1 January after the last year.
F_MSY, B_MSY, MSY, B_RATIO = range(4)
FALLS_SHORT = "the fitted stock cannot yield the catches"
_BOUNDS = {
    "r": (0.01, 3.0),
    "K": (1.0, 1000.0),  # Times the largest catch
    "the initial depletion": (0.01, 1.5),
    "the shape": (0.2, 8.0),
    "catchability": (1e-4, 5.0),  # As F at the mean effort
}
_MAX_F = 5.0
_SHORTFALL_WEIGHT = 10.0  # On the log of a catch that the biomass cannot yield
_NEAREST_FOX = 1e-4
# Lobatto's four points in a year: its start, these two and its end
_TIMES = (0.5 - math.sqrt(0.05), 0.5 + math.sqrt(0.05))
_END_WEIGHT, _INNER_WEIGHT = 1 / 12, 5 / 12
# Biomass over that on 1 January, and the slopes of its log in log B, log r, p and F
Change = tuple[float, float, float, float, float]


class ProductionSettings(Settings):
    """A parameter that is given a number is held at it."""

    shape: Annotated[float, Field(ge=0.2, le=8)] | Literal["estimate"] = 2.0
    initial_depletion: Annotated[float, Field(gt=0, le=1.5)] | Literal["estimate"] = "estimate"
    r: Annotated[float, Field(gt=0, le=3)] | Literal["estimate"] = "estimate"
    max_log_se: Positive = 0.5


class ProductionModel:
    """With `effort`, F is proportional to it and log catch is fitted, as in SEDAR 6.

    With `indices` (trial, index, year), F is solved from the catch and the log indices are fitted,
    each with its catchability in closed form.
    """

    parameters: tuple[str, ...] = tuple(_BOUNDS)
    outputs: tuple[str, ...] = ("Fmsy", "Bmsy", "MSY", "B / Bmsy")

    def __init__(
        self,
        catch: Floats,
        settings: ProductionSettings,
        *,
        effort: Floats | None = None,
        indices: Floats | None = None,
    ) -> None:
        self._by_effort, self.catch = effort is not None, np.array(catch, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            if effort is not None:
                self.effort, fitted = effort, np.where(effort > 0, catch, np.nan)[:, None]
                self._drivers = effort / effort.mean(axis=1, keepdims=True)
            else:
                assert indices is not None
                self._drivers, fitted = self.catch, indices
            self._observed = np.ascontiguousarray(np.log(np.where(fitted > 0, fitted, np.nan)))
            counts = (~np.isnan(self._observed)).sum(axis=2)
            if effort is None:  # The effort that the longest index implies
                longest = self._observed[np.arange(len(catch)), counts.argmax(axis=1)]
                self.effort = catch / np.exp(longest)
            self._log_largest = np.log(self.catch.max(axis=1))
        held = {R: settings.r, DEPLETION: settings.initial_depletion, SHAPE: settings.shape}
        held[CATCHABILITY] = "estimate" if self._by_effort else 1.0
        bounds = np.array(list(_BOUNDS.values()))
        for at, value in held.items():
            bounds[at] = bounds[at] if value == "estimate" else value
        self.low, self.high = (self._scaled(np.log(side)) for side in bounds.T)
        catchabilities = 0 if self._by_effort else (counts > 0).sum(axis=1)
        self.spare = counts.sum(axis=1) - catchabilities - (bounds[:, 0] < bounds[:, 1]).sum()
        self._free_shape = settings.shape == "estimate"

    def _scaled(self, values: Floats) -> Floats:
        """(trial, parameter), from values whose K is a multiple of the largest catch."""
        return values + np.outer(np.nan_to_num(self._log_largest, neginf=0), np.eye(5)[K])

    def starts(self) -> Floats:
        """Stocks that can yield the catches, from slow and large to quick and small."""
        guesses = [
            (r, plenty * 4 / r, depletion, 2.0, r / (2 * plenty))
            for plenty, depletion, r in product((1.2, 4.0), (0.8, 0.3), (0.4, 0.12, 1.0))
        ]
        return self._scaled(np.log(guesses)[:, None])

    def _run(self, values: Floats, trials: Ints) -> tuple[Floats, ...]:
        return _evaluate(
            values, trials, self._drivers, self._observed, self._by_effort, self._free_shape
        )

    def evaluate(self, values: Floats, trials: Ints) -> Evaluation:
        return Evaluation(*self._run(values, trials)[:5])

    def paths(self, values: Floats, trials: Ints) -> dict[str, Floats]:
        """(row, year): biomass on 1 January, F, and the catch that they give."""
        biomass, f, catch = self._run(values, trials)[5].swapaxes(0, 1)
        return {"biomass": biomass, "f": f, "fitted_catch": catch}

    def falls_short(self, paths: dict[str, Floats]) -> np.ndarray:
        """(row,): whether some year's catch was more than the fitted stock could yield."""
        return np.asarray((paths["f"] >= _MAX_F).any(axis=1) & (not self._by_effort))


@kernel
def _power(shape: float) -> float:
    return shape - 1 if abs(shape - 1) > _NEAREST_FOX else _NEAREST_FOX


@kernel
def _growth(z: float) -> tuple[float, float, float]:
    """exp(z), its mean from 0 to z, and the slope of that mean's log."""
    grown = math.exp(z)
    if abs(z) < 1e-3:
        return grown, 1 + z / 2 + z * z / 6, 0.5 + z / 12
    mean = (grown - 1) / z
    return grown, mean, (grown - mean) / (grown - 1)


@kernel
def _within_year(
    log_b: float, crowding: float, f: float, r: float, p: float, time: float
) -> Change:
    """The equation is Bernoulli's, so this is exact. `crowding` is (B/K)^p on 1 January."""
    z = (r - p * f) * time
    _, mean, bend = _growth(z)
    x = r * crowding * time * mean
    share, log_ratio = x / (1 + x), (z - math.log(1 + x)) / p
    by_alpha = time * (1 - share * bend)
    by_p = -(log_ratio + f * by_alpha + share * log_b) / p
    return math.exp(log_ratio), 1 - share, (r * by_alpha - share) / p, by_p, -by_alpha


@kernel
def _over_year(
    log_b: float, crowding: float, f: float, r: float, p: float, general: bool
) -> tuple[Change, Change]:
    """The year's mean, which has a closed form only in Schaefer's model, and its end."""
    if not general:
        grown, mean_growth, bend = _growth(r - f)
        x = r * crowding * mean_growth
        log_x = math.log(1 + x) if x > 1e-4 else math.log1p(x)  # The first is quicker.
        left = 1 / (1 + x)
        by_b, by_alpha = x * left / log_x, 1 - x * left * bend
        return (
            (log_x / (r * crowding), by_b, by_b * (1 + r * bend) - 1, 0.0, -by_b * bend),
            (grown * left, left, r * by_alpha - x * left, 0.0, -by_alpha),
        )
    early = _within_year(log_b, crowding, f, r, p, _TIMES[0])
    late = _within_year(log_b, crowding, f, r, p, _TIMES[1])
    end = _within_year(log_b, crowding, f, r, p, 1.0)
    parts = _INNER_WEIGHT * early[0], _INNER_WEIGHT * late[0], _END_WEIGHT * end[0]
    mean = _END_WEIGHT + parts[0] + parts[1] + parts[2]

    def slope(at: int, at_start: float) -> float:
        total = parts[0] * early[at] + parts[1] * late[at] + parts[2] * end[at]
        return (_END_WEIGHT * at_start + total) / mean

    return (mean, slope(1, 1.0), slope(2, 0.0), slope(3, 0.0), slope(4, 0.0)), end


@kernel
def _nudged(change: Change, more_f: float) -> Change:
    ratio, by_b, by_r, by_p, by_f = change
    return ratio * (1 + by_f * more_f * (1 + by_f * more_f / 2)), by_b, by_r, by_p, by_f


@kernel
def _f_for(
    taken: float, log_b: float, crowding: float, r: float, p: float, general: bool
) -> tuple[float, Change, Change]:
    """The F, up to the cap, that takes this share of B; and `_over_year` at that F."""
    f, surplus = taken, r * (1 - crowding) / p
    for _ in range(3):  # From the series for mean biomass, so that one exact step is often enough
        z, damped = surplus - f, r * crowding / 6
        rough = 1 + z * (0.5 - damped + damped**2 * 1.5) + z * z * (1 / 6 - damped * (3 + p) / 4)
        rough += z**3 / 24
        f += (taken - f * rough) / max(rough - f * (0.5 - damped + z / 3), 0.2)
    f = min(f if 0 < f < 4 * taken else taken, _MAX_F)
    for _ in range(30):
        mean, end = _over_year(log_b, crowding, f, r, p, general)
        step = (taken / mean[0] - f) / max(1 + f * mean[4], 1e-3)
        step = min(max(step, -f / 2), _MAX_F - f)
        f = _MAX_F if step == _MAX_F - f else f + step
        if abs(step) < 3e-4:
            break
    return f, _nudged(mean, step), _nudged(end, step)


def next_catch(values: Floats, biomass: Floats, f: Floats) -> Floats:
    """(row,): a year's catch at this F, from this biomass."""
    return _next_catch(np.exp(values), np.array(biomass), np.array(f))


@kernel
def _next_catch(values: Floats, biomass: Floats, f: Floats) -> Floats:
    catch = np.empty(f.size)
    for row in range(f.size):
        b, p = biomass[row] / values[row, K], _power(values[row, SHAPE])
        mean = _over_year(np.log(b), b**p, f[row], values[row, R], p, True)[0][0]
        catch[row] = f[row] * biomass[row] * mean
    return catch


@kernel
def _evaluate(
    values: Floats,
    trials: Ints,
    drivers: Floats,
    observed: Floats,
    by_effort: bool,
    free_shape: bool,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    rows, (_, series, years) = trials.size, observed.shape
    squares, gradient, curvature = np.empty(rows), np.empty((rows, 5)), np.empty((rows, 5, 5))
    outputs, slopes, paths = np.empty((rows, 4)), np.zeros((rows, 4, 5)), np.empty((rows, 3, years))
    # The last residual is the catch that could not be taken.
    residuals, jacobian = np.empty(series * years + 1), np.empty((series * years + 1, 5))
    predicted, of_predicted = np.empty(years), np.empty((years, 5))
    of_b, of_f = np.empty(5), np.empty(5)  # The slopes of log(B / K) and of F
    for row in range(rows):
        trial, own = trials[row], values[row]
        r, k, shape = math.exp(own[R]), math.exp(own[K]), math.exp(own[SHAPE])
        p, q, log_b = _power(shape), math.exp(own[CATCHABILITY]), own[DEPLETION]
        general = free_shape or abs(p - 1) > 1e-12
        residuals[:], jacobian[:], of_b[:] = 0.0, 0.0, 0.0
        b, of_b[DEPLETION] = math.exp(log_b), 1.0
        for year in range(years):
            driver, of_mean = drivers[trial, year], of_predicted[year]
            crowding = math.exp(p * log_b) if general else b
            if by_effort:
                f = q * driver
                over, end = _over_year(log_b, crowding, f, r, p, general)
            else:
                taken = driver / (k * b)
                f, over, end = _f_for(taken, log_b, crowding, r, p, general)
            mean, by_b, by_r, by_p, by_f = over
            for at in range(5):
                of_mean[at] = by_b * of_b[at]
            of_mean[R] += by_r
            of_mean[SHAPE] += by_p * shape
            of_mean[K] += 1.0
            capped = not by_effort and f >= _MAX_F
            for at in range(5):
                if by_effort or capped:
                    of_f[at] = f * (by_effort and at == CATCHABILITY)
                else:
                    of_f[at] = -f * of_mean[at] / (1 + f * by_f)
                of_mean[at] += by_f * of_f[at]
            predicted[year] = own[K] + log_b + math.log(mean * f if by_effort else mean)
            of_mean[CATCHABILITY] += by_effort
            paths[row, 0, year], paths[row, 1, year] = k * b, f
            paths[row, 2, year] = f * k * b * mean
            if capped:
                residuals[-1] += _SHORTFALL_WEIGHT * (predicted[year] + math.log(f / driver))
                for at in range(5):
                    jacobian[-1, at] += _SHORTFALL_WEIGHT * of_mean[at]
            ratio, by_b, by_r, by_p, by_f = end
            b *= ratio
            log_b = math.log(b)
            for at in range(5):
                of_b[at] = by_b * of_b[at] + by_f * of_f[at]
            of_b[R] += by_r
            of_b[SHAPE] += by_p * shape
        for one in range(series):
            part = slice(one * years, (one + 1) * years)
            seen = observed[trial, one]
            _compare(predicted, of_predicted, seen, not by_effort, residuals[part], jacobian[part])
        squares[row] = normal_equations(residuals, jacobian, gradient[row], curvature[row])
        _benchmarks(own, p, log_b, of_b, outputs[row], slopes[row])
    return squares, gradient, curvature, outputs, slopes, paths


@kernel
def _compare(
    predicted: Floats,
    slopes: Floats,
    observed: Floats,
    centred: bool,
    residuals: Floats,
    jacobian: Floats,
) -> None:
    """Log residuals and their slopes. Centring them is fitting the catchability."""
    count = 0
    for year in range(observed.size):
        if not math.isnan(observed[year]):
            residuals[count] = predicted[year] - observed[year]
            for at in range(5):
                jacobian[count, at] = slopes[year, at]
            count += 1
    if centred and count:
        residuals[:count] -= residuals[:count].mean()
        for at in range(5):
            jacobian[:count, at] -= jacobian[:count, at].mean()


@kernel
def _benchmarks(
    values: Floats, p: float, log_b: float, of_b: Floats, outputs: Floats, slopes: Floats
) -> None:
    peak = -math.log1p(p) / p  # log(Bmsy / K)
    by_shape = -(1 + (1 + p) * peak) / p
    outputs[F_MSY], outputs[B_MSY] = values[R] - math.log1p(p), values[K] + peak
    outputs[MSY], outputs[B_RATIO] = outputs[F_MSY] + outputs[B_MSY], log_b - peak
    slopes[F_MSY, R], slopes[F_MSY, SHAPE] = 1.0, -1.0
    slopes[B_MSY, K], slopes[B_MSY, SHAPE] = 1.0, by_shape
    for at in range(5):
        slopes[MSY, at], slopes[B_RATIO, at] = slopes[F_MSY, at] + slopes[B_MSY, at], of_b[at]
    slopes[B_RATIO, SHAPE] -= by_shape
