"""BFGS within bounds, started from a measured curvature.

SciPy's optimisers take either a Hessian at every step or none at all. Starting from one that is
nearly right, and measuring it again only when progress is slow, needs far fewer passes than both.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.blas import dsymv, dsyr2
from scipy.linalg.lapack import dpotrf, dpotri

from hcr.catch_at_age.bounds import at_cap_on_f
from hcr.catch_at_age.problem import Problem
from mse.arrays import Bools, Floats

# A fit has converged when no free parameter's gradient is larger, as in Stock Synthesis.
GRADIENT_TOLERANCE = 1e-4
_PHASE_TOLERANCE = 0.1
_ROUNDING = 1e-11  # Of the objective, as a share of it
_HALVINGS = 20
_LEAST_PATIENCE = 30  # Steps before the curvature is measured again
_FLATTEST = 1e-4  # The least curvature that is believed, over a parameter's reach


@dataclass(frozen=True)
class Optimum:
    theta: Floats
    nll: float
    max_gradient: float
    fault: str = ""  # Why it is no estimate, whatever its gradient

    @property
    def has_settled(self) -> bool:
        return self.max_gradient < GRADIENT_TOLERANCE

    @property
    def converged(self) -> bool:
        return self.has_settled and not self.fault


def inverse_of(curvature: Floats, reach: Floats) -> Floats | None:
    """In the upper triangle. A direction that curves downwards is taken to curve up as much."""
    if not np.isfinite(curvature).all():
        return None
    least = np.diag(_FLATTEST / reach**2)
    factor, failed = dpotrf(curvature + least)
    if not failed:
        return np.asarray(dpotri(factor, overwrite_c=True)[0])
    sizes = np.sqrt(abs(np.diag(curvature + least)) + np.diag(least))
    values, vectors = np.linalg.eigh(curvature / np.outer(sizes, sizes))
    upward = (vectors * abs(values)) @ vectors.T * np.outer(sizes, sizes)
    factor, failed = dpotrf(upward + least + 1e-12 * np.diag(sizes**2))
    return None if failed else np.asarray(dpotri(factor, overwrite_c=True)[0])


def _columns(inverse: Floats, at: np.ndarray) -> Floats:
    return np.where(np.arange(len(inverse))[:, None] <= at, inverse[:, at], inverse[at].T)


def _step(inverse: Floats, gradient: Floats, down: Floats, up: Floats, is_held: Bools) -> Floats:
    """Newton's step with those held, and with any that it would take past a bound stopped there."""
    plain = step = dsymv(-1.0, inverse, gradient)
    moves = np.zeros(step.size)
    while True:
        if (held := np.flatnonzero(is_held)).size:
            columns = _columns(inverse, held)
            step = plain + columns @ np.linalg.solve(columns[held], moves[held] - plain[held])
            step[held] = moves[held]
        if not (is_past := (step < down) | (step > up)).any():
            return step
        # The first bound on the way. Others may be cleared once it is allowed for.
        room = np.where(step < 0, down, up)
        first = np.flatnonzero(is_past)[np.argmin(room[is_past] / step[is_past])]
        is_held, moves[first] = is_held | (np.arange(step.size) == first), room[first]


def descend(
    problem: Problem,
    start: Floats,
    inverse: Floats | None = None,
    moving: Bools | None = None,
    tolerance: float = GRADIENT_TOLERANCE,
) -> tuple[Optimum, Floats | None]:
    """The lowest point found, and the inverse curvature as it then stood."""
    free, theta = problem.free, start
    moving = np.ones(start.size, dtype=bool) if moving is None else moving
    low, high, reach, scale = (
        each[moving] for each in (free.low, free.high, free.reach, free.scale)
    )
    if not math.isfinite(nll := problem.value(theta)):
        return Optimum(theta, nll, math.inf), None
    gradient, age, is_fresh = problem.gradient()[moving], 0, False
    inverse = None if inverse is None else inverse.copy(order="F")
    patience = max(_LEAST_PATIENCE, gradient.size // 2)
    for iteration in range(problem.settings.max_iterations + 1):
        down, up = low - theta[moving], high - theta[moving]
        is_held = np.where(gradient > 0, down, up) == 0
        steepest = float(abs(gradient * scale).max(initial=0.0, where=~is_held))
        if not steepest >= tolerance or iteration == problem.settings.max_iterations:
            break
        if inverse is None or age >= patience:
            inverse, age, is_fresh = inverse_of(problem.curvature(theta, moving), reach), 0, True
            if inverse is None:
                break
        step = _step(inverse, gradient, down, up, is_held)
        if gradient @ step >= 0:  # The bounds have turned it uphill.
            step = np.clip(-gradient * np.diag(inverse), down, up)
        step /= max(1.0, abs(step / reach).max())
        for _ in range(_HALVINGS):
            trial = theta.copy()
            trial[moving] = np.where(
                step == down, low, np.where(step == up, high, theta[moving] + step)
            )
            trial_nll, slope = problem.value(trial), float(gradient @ step)
            if trial_nll <= nll + 1e-4 * slope + _ROUNDING * (100 + abs(nll)):
                break
            # The bottom of the parabola through what is known, within safe limits
            step *= min(max(-slope / (2 * (trial_nll - nll - slope)), 0.1), 0.5)
        else:
            problem.value(theta)  # Back from the step that was refused
            if is_fresh:
                break
            inverse = None
            continue
        change = problem.gradient()[moving] - gradient
        theta, nll, gradient, age, is_fresh = trial, trial_nll, gradient + change, age + 1, False
        if (bend := change @ step) > 0:
            moved = dsymv(1.0, inverse, change)
            along = (1 + change @ moved / bend) / 2 * step - moved
            inverse = dsyr2(1 / bend, step, along, a=inverse, overwrite_a=True)
    return Optimum(theta, nll, steepest if math.isfinite(steepest) else math.inf), inverse


def minimise(problem: Problem, start: Floats, inverse: Floats | None = None) -> Optimum:
    """`inverse` is that of a curvature that is thought to be near this problem's."""
    found, inverse = descend(problem, start, inverse)
    fault = at_cap_on_f(problem) if math.isfinite(found.nll) else ""
    if found.has_settled and not fault:

        def variance(at: int) -> float:
            if inverse is not None and inverse[at, at] < 0.1:  # Too small to be worth measuring
                return float(inverse[at, at])
            measured = covariance(problem, found.theta)
            return math.inf if measured is None else float(measured[at, at])

        fault = problem.at_bound(found.theta, variance)
    return replace(found, fault=fault)


def minimise_in_phases(problem: Problem, start: Floats) -> Optimum:
    """For a start that may be far off."""
    phases = problem.free.phase
    for phase in np.unique(phases)[:-1]:
        start = descend(problem, start, None, phases <= phase, _PHASE_TOLERANCE)[0].theta
    return minimise(problem, start)


def covariance(problem: Problem, theta: Floats) -> Floats | None:
    """A parameter that is on a bound has none."""
    free, found = problem.free, np.zeros((theta.size, theta.size))
    is_inside = (theta > free.low) & (theta < free.high)
    if (upper := inverse_of(problem.curvature(theta, is_inside), free.reach[is_inside])) is None:
        return None
    found[np.ix_(is_inside, is_inside)] = np.triu(upper) + np.triu(upper, 1).T
    return found
