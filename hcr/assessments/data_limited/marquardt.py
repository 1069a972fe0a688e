"""Many small bounded least-squares fits at once, and whether the data identify each.

Levenberg and Marquardt's method, written out because a library call for each trial and year would
cost far more than the fit. Each row takes its own steps, so none depends on the others.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from mse.arrays import Bools, Floats, Ints
from mse.compiled import kernel

# Each row's state in a search. The stage is 0 at the start, then 1 or 2 for a step's two parts.
_DAMPING, _LAST_GAIN, _STEPS_LEFT, _TOLERANCE, _STAGE, _BEFORE, _PROMISED = range(7)
_LONGEST_STEP = 1.5
_STALLED = 25.0  # Times the tolerance, once steps gain next to nothing
_LOST = 100.0  # A step that multiplies the sum of squares by this has left its valley for good.
_GOOD = 0.6  # The share of its promised gain that a good step makes
_LEAST_SD = 1e-3  # So that data with no error do not make every fit look exact
_FLAT = 1e-11  # The least curvature, as a share of the greatest
_NEAR_BOUND = 1e-3
_LEAST_CONTRAST = 1.2  # The highest effort over the lowest
_SPARE_OBSERVATIONS = 3


class Search(NamedTuple):
    errors: float  # A fit has converged within this many standard errors of its optimum.
    steps: int


UNFINISHED = "the fit did not converge"
THOROUGH = Search(0.001, 300)
_HEAT, _FINALISTS = Search(0.1, 3), 2


@dataclass
class Evaluation:
    """By row. Parameters are logs, and so are the `outputs` that a fit is judged by."""

    squares: Floats
    gradient: Floats  # (row, parameter): J'r
    curvature: Floats  # (row, parameter, parameter): J'J
    outputs: Floats  # (row, output)
    slopes: Floats  # (row, output, parameter)

    @property
    def arrays(self) -> tuple[Floats, ...]:
        return tuple(vars(self).values())

    def take(self, rows: Ints, other: "Evaluation", which: Bools | Ints) -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)[which]


class Model(Protocol):
    """A model with the data of several trials."""

    parameters: tuple[str, ...]  # In words, for messages
    outputs: tuple[str, ...]
    low: Floats  # (trial, parameter). One whose bounds are equal is fixed.
    high: Floats
    spare: Ints  # (trial,): observations less parameters
    effort: Floats  # (trial, year), in any unit; NaN where there is none

    def evaluate(self, values: Floats, trials: Ints) -> Evaluation: ...

    def starts(self) -> Floats:
        """(start, trial, parameter)."""


@dataclass
class Fits:
    trials: Ints
    values: Floats  # (row, parameter)
    at: Evaluation
    converged: Bools

    @property
    def score(self) -> Floats:
        """Of two fits at the same optimum, the one that converged is the better."""
        return np.where(self.converged, 1 - 1e-6, 1.0) * self.at.squares

    def take(self, rows: Ints, other: "Fits", which: Bools | Ints) -> None:
        self.values[rows], self.converged[rows] = other.values[which], other.converged[which]
        self.at.take(rows, other.at, which)


@kernel
def normal_equations(
    residuals: Floats, jacobian: Floats, gradient: Floats, curvature: Floats
) -> float:
    """Fill in J'r and J'J, and give the sum of squares."""
    gradient[:], curvature[:], squares = 0.0, 0.0, 0.0
    for at in range(residuals.size):
        squares += residuals[at] ** 2
        for one in range(gradient.size):
            slope = jacobian[at, one]
            if slope != 0:
                gradient[one] += slope * residuals[at]
                for other in range(gradient.size):
                    curvature[one, other] += slope * jacobian[at, other]
    return squares if np.isfinite(squares + curvature.sum()) else np.inf


def minimise(
    model: Model,
    trials: Ints,
    start: Floats,
    bounds: tuple[Floats, Floats] | None = None,
    search: Search = THOROUGH,
) -> Fits:
    low, high = bounds or (model.low[trials], model.high[trials])
    values = np.clip(start, low, high)
    fits = Fits(trials, values, model.evaluate(values, trials), np.zeros(trials.size, dtype=bool))
    at = fits.at.arrays
    state = np.zeros((trials.size, 7))
    state[:, _DAMPING], state[:, _LAST_GAIN], state[:, _STEPS_LEFT] = 1e-3, np.inf, search.steps
    state[:, _TOLERANCE] = search.errors**2 / np.maximum(model.spare[trials], 1)
    rows, tried, there = np.arange(trials.size), values, at
    while True:
        rows, tried = _advance(rows, tried, there, values, at, low, high, state, fits.converged)
        if not rows.size:
            return fits
        there = model.evaluate(tried, trials[rows]).arrays


@kernel
def _advance(
    rows: Ints,
    tried: Floats,
    there: tuple[Floats, ...],
    values: Floats,
    best: tuple[Floats, ...],
    low: Floats,
    high: Floats,
    states: Floats,
    converged: Bools,
) -> tuple[Ints, Floats]:
    """Keep each point tried if it is the row's best, and give the rows that go on, and where to."""
    going, ends, count = np.empty_like(rows), np.empty_like(tried), 0
    work = np.empty((tried.shape[1] + 2, tried.shape[1]))
    for at, row in enumerate(rows):
        state, squares, end = states[row], there[0][at], ends[count]
        bounds, before = (low[row], high[row]), state[_BEFORE]
        if squares < best[0][row]:
            best[0][row] = squares
            _copy(tried[at], values[row])
            _copy(there[1][at], best[1][row])
            _copy(there[2][at].ravel(), best[2][row].ravel())
            _copy(there[3][at], best[3][row])
            _copy(there[4][at].ravel(), best[4][row].ravel())
        gained, good = before - best[0][row], _GOOD * state[_PROMISED]
        if state[_STAGE] == 1 and gained < good and squares < _LOST * before + 1:
            # A straight step leaves a curved valley. A second, from where it ends, comes back.
            _step(tried[at], there[1][at], there[2][at], bounds, 30 * state[_DAMPING], end, work)
            state[_STAGE], going[count] = 2, row
            count += 1
            continue
        if state[_STAGE]:
            change = 8.0 if gained <= 0 else 0.2 if gained > good else 1.5
            state[_DAMPING] = max(state[_DAMPING] * change, 1e-8)
            state[_LAST_GAIN] = gained if gained > 0 else state[_LAST_GAIN]
        if not np.isfinite(best[0][row]):
            continue
        gain = _step(values[row], best[1][row], best[2][row], bounds, 0.0, end, work)[0]
        small = state[_TOLERANCE] * best[0][row] + 1e-14
        # Where residuals are large, J'J understates the curvature, and so overstates the gain.
        converged[row] = gain <= small * (_STALLED if state[_LAST_GAIN] <= small else 1.0)
        if not converged[row] and state[_STEPS_LEFT] and state[_DAMPING] < 1e9:
            step = _step(
                values[row], best[1][row], best[2][row], bounds, state[_DAMPING], end, work
            )
            state[_PROMISED], state[_BEFORE], state[_STAGE] = step[1], best[0][row], 1
            state[_STEPS_LEFT] -= 1
            going[count] = row
            count += 1
    return going[:count], ends[:count]


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for at in range(source.size):
        target[at] = source[at]


@kernel
def _step(
    values: Floats,
    slope: Floats,
    bend: Floats,
    bounds: tuple[Floats, Floats],
    damping: float,
    end: Floats,
    work: Floats,
) -> tuple[float, float]:
    """Fill in where a step ends. Give the gain if it were whole, and the gain that it promises."""
    (low, high), count, whole, promised = bounds, values.size, 0.0, 0.0
    matrix, step, free = work[:count], work[count], work[count + 1]
    for at in range(count):
        free[at] = values[at] != (low[at] if slope[at] >= 0 else high[at])
        step[at] = -slope[at] * free[at]
        for other in range(at):
            matrix[at, other] = bend[at, other] * free[at] * free[other]
        matrix[at, at] = bend[at, at] * (1 + 1e-13) + damping + 1e-9
    _solve_in_place(matrix, step)
    shrink = max(step.max() / _LONGEST_STEP, -step.min() / _LONGEST_STEP, 1.0)
    for at in range(count):
        whole -= slope[at] * step[at]
        end[at] = min(max(values[at] + step[at] / shrink, low[at]), high[at])
        step[at] = end[at] - values[at]
    for at in range(count):
        promised -= 2 * slope[at] * step[at]
        for other in range(count):
            promised -= step[at] * bend[at, other] * step[other]
    return whole, promised


@kernel
def _solve_in_place(matrix: Floats, vector: Floats) -> None:
    """By Cholesky's method, from the lower triangle. LAPACK would raise for the whole batch."""
    for at in range(vector.size):
        for other in range(at + 1):
            rest = matrix[at, other]
            for earlier in range(other):
                rest -= matrix[at, earlier] * matrix[other, earlier]
            matrix[at, other] = rest / matrix[other, other] if other < at else np.sqrt(rest)
        for other in range(at):
            vector[at] -= matrix[at, other] * vector[other]
        vector[at] /= matrix[at, at]
    for at in range(vector.size - 1, -1, -1):
        vector[at] /= matrix[at, at]
        for other in range(at):
            vector[other] -= matrix[at, other] * vector[at]


def _without(curvature: Floats, held: Bools) -> Floats:
    """The held parameters are cut off from the others."""
    return np.where(held[:, :, None] | held[:, None], np.eye(held.shape[1]), curvature)


def improve(
    model: Model, fits: Fits, rows: Ints, starts: Floats, search: Search = THOROUGH
) -> None:
    """Fit these rows again from each of `starts` (start, trial, parameter), and keep the best."""
    if not rows.size:
        return
    trials = fits.trials[rows]
    again = minimise(
        model, np.tile(trials, len(starts)), np.concatenate(starts[:, trials]), None, search
    )
    for own in np.arange(again.trials.size).reshape(len(starts), -1):
        better = again.score[own] < fits.score[rows]
        fits.take(rows[better], again, own[better])


def most_promising(model: Model, trials: Ints, starts: Floats) -> Floats:
    """(start, trial, parameter): where these trials' best few starts get to in a few steps."""
    chosen = np.full((_FINALISTS, *starts.shape[1:]), np.nan)
    if trials.size:
        every = np.tile(trials, len(starts)), np.concatenate(starts[:, trials])
        heats = minimise(model, *every, search=_HEAT)
        order = heats.score.reshape(len(starts), -1).argsort(axis=0, kind="stable")[:_FINALISTS]
        chosen[:, trials] = heats.values[order * trials.size + np.arange(trials.size)]
    return chosen


def best_fits(model: Model) -> Fits:
    starts, trials = model.starts(), np.arange(len(model.low))
    fits = minimise(model, trials, starts[0])
    improve(model, fits, trials, starts[1:])
    return fits


def residual_variance(model: Model, fits: Fits) -> Floats:
    return np.asarray(fits.at.squares / np.maximum(model.spare[fits.trials], 1))


def log_errors(model: Model, fits: Fits) -> Floats:
    """(row, output): standard errors from the curvature; infinite where that is flat."""
    usable = np.isfinite(fits.at.squares)
    fixed = (model.low == model.high)[fits.trials] | ~usable[:, None]
    sizes, directions = np.linalg.eigh(_without(fits.at.curvature, fixed))
    slopes = np.where(fixed[:, None], 0.0, fits.at.slopes)
    along = np.stack(
        [(each[:, :, None] * directions).sum(axis=1) for each in slopes.swapaxes(0, 1)]
    )
    flat = (sizes[:, 0] < _FLAT * sizes[:, -1]) | ~usable
    spread = (along**2 / np.maximum(sizes, 1e-100)).sum(axis=2)
    variance = np.maximum(np.where(usable, residual_variance(model, fits), 0.0), _LEAST_SD**2)
    return np.where(flat, np.inf, np.sqrt(variance * spread)).T


def faults_of_data(model: Model) -> dict[str, Bools]:
    """(trial,) by reason: what rules out an estimate before any fit."""
    known = ~np.isnan(model.effort)
    highest = np.where(known, model.effort, 0.0).max(axis=1)
    lowest = np.where(known, model.effort, np.inf).min(axis=1)
    return {
        "there are too few observations for the parameters": model.spare < _SPARE_OBSERVATIONS,
        f"there is no contrast in effort: its highest is under {_LEAST_CONTRAST:g} times its "
        "lowest": known.any(axis=1) & (highest <= _LEAST_CONTRAST * lowest),
    }


def faults_of_fit(model: Model, fits: Fits, max_log_se: float) -> dict[str, Bools]:
    """(row,) by reason: why the data do not identify the model."""
    low, high, errors = model.low[fits.trials], model.high[fits.trials], log_errors(model, fits)
    flat = np.asarray(np.isinf(errors).all(axis=1))
    found: dict[str, Bools] = {
        "very different parameters fit the data equally well": flat,
    }
    for side, gap in (("lower", fits.values - low), ("upper", high - fits.values)):
        for name, reached in zip(
            model.parameters, ((gap < _NEAR_BOUND) & (low < high)).T, strict=True
        ):
            reason = f"{name} runs to its {side} bound"
            found[reason] = found.get(reason, False) | reached
    sound = ~np.any(list(found.values()), axis=0)
    for name, error in zip(model.outputs, errors.T, strict=True):
        reason = f"the standard error of the log of {name} is over {max_log_se:g}"
        found[reason] = sound & ~(error <= max_log_se)
    return found | {UNFINISHED: ~fits.converged & ~np.any(list(found.values()), axis=0)}
