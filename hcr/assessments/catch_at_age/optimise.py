"""BFGS within bounds, started from a measured curvature.

SciPy's optimisers take either a Hessian at every step or none at all. Starting from one that is
nearly right, and measuring it again only when progress is slow, needs far fewer passes than both.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.blas import dsymv, dsyr, dsyr2
from scipy.linalg.lapack import dgesv, dpotrf, dpotri

from mse.arrays import Bools, Floats
from .bounds import UNTOLD, at_cap_on_f
from .problem import Problem, Surface

# A fit has converged when no free parameter's gradient is larger, as in Stock Synthesis.
GRADIENT_TOLERANCE = 1e-4
_PHASE_TOLERANCE = 0.1
_TETHERS = 20.0, 2.0  # Precisions that hold wayward parameters near where they were, in turn
_TETHERED_TOLERANCE = 1.0
_ROUNDING = 1e-11  # Of the objective, as a share of it
_HALVINGS = 20
# The curvature is measured again after as many steps as that takes passes, or at least these.
_LEAST_PATIENCE = 40
_BOLDER = 3.0  # After a step that had to be cut, the next is tried at this many times its share
_TOO_CURVED = 1.5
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
        if is_held.any():
            held = np.flatnonzero(is_held)
            columns = _columns(inverse, held)
            step = plain + columns @ dgesv(columns[held], moves[held] - plain[held])[2]
            step[held] = moves[held]
        if not (is_past := ((step < down) | (step > up)) & ~is_held).any():
            return step
        # The first bound on the way. Others may be cleared once it is allowed for.
        room = np.where(step < 0, down, up)
        first = np.flatnonzero(is_past)[np.argmin(room[is_past] / step[is_past])]
        is_held, moves[first] = is_held | (np.arange(step.size) == first), room[first]


def _updated(inverse: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS is slow to learn that a curvature is too high, so there the rank-one update is used."""
    moved, bend = dsymv(1.0, inverse, change), change @ step
    if bend > _TOO_CURVED * (expected := change @ moved) > 0:
        return np.asarray(dsyr(1 / (bend - expected), step - moved, a=inverse, overwrite_a=True))
    if bend <= 0:
        return inverse
    along = (1 + expected / bend) / 2 * step - moved
    return np.asarray(dsyr2(1 / bend, step, along, a=inverse, overwrite_a=True))


def _search(
    value: Callable[[Floats], float], nll: float, step: Floats, slope: float, share: float
) -> tuple[float, float]:
    """The first share of a step that gains enough, and the objective there; 0 if none does."""
    for _ in range(_HALVINGS):
        found = value(share * step)
        if found <= nll + 1e-4 * share * slope + _ROUNDING * (100 + abs(nll)):
            return share, found
        # The bottom of the parabola through what is known, within safe limits
        share *= min(max(-share * slope / (2 * (found - nll - share * slope)), 0.1), 0.5)
    return 0.0, value(0 * step)


def descend(
    problem: Surface,
    start: Floats,
    inverse: Floats | None = None,
    moving: Bools | None = None,
    tolerance: float = GRADIENT_TOLERANCE,
) -> tuple[Optimum, Floats | None]:
    """The lowest point found, and the inverse curvature as it then stood."""
    free, theta = problem.free, start.copy()
    own = slice(None) if moving is None else moving
    low, high, reach, scale = (each[own] for each in (free.low, free.high, free.reach, free.scale))
    if not math.isfinite(nll := problem.value(theta)):
        return Optimum(theta, nll, math.inf), None
    x, gradient, share, is_fresh = start[own], problem.gradient()[own], 1.0, False
    inverse = None if inverse is None else inverse.copy(order="F")
    patience = max(_LEAST_PATIENCE, x.size)
    steps_left = 2 * patience

    def after(step: Floats) -> float:
        # A step to a bound must land on it, whatever the rounding.
        theta[own] = np.where(step <= down, low, np.where(step >= up, high, x + step))
        return problem.value(theta)

    for iteration in range(problem.settings.max_iterations + 1):
        down, up = low - x, high - x
        is_held = np.where(gradient > 0, down, up) == 0
        steepest = float(abs(gradient * scale * ~is_held).max(initial=0.0))
        if not steepest >= tolerance or iteration == problem.settings.max_iterations:
            break
        if inverse is None or not steps_left:
            curvature = problem.curvature(
                theta, np.ones(x.size, bool) if moving is None else moving
            )
            inverse, steps_left, share, is_fresh = inverse_of(curvature, reach), patience, 1.0, True
            if inverse is None:
                break
        try:
            step = _step(inverse, gradient, down, up, is_held)
        except np.linalg.LinAlgError:  # The updates have left the inverse singular.
            step = 0 * gradient
        if not gradient @ step < 0:  # The bounds have turned it uphill.
            step = np.clip(-gradient * np.diag(inverse), down, up)
        step /= max(1.0, abs(step / reach).max())
        share, nll = _search(after, nll, step, float(gradient @ step), min(_BOLDER * share, 1.0))
        if not share:
            if is_fresh:
                break
            inverse = None
            continue
        before, gradient = gradient, problem.gradient()[own]
        inverse = _updated(inverse, share * step, gradient - before)
        x, steps_left, is_fresh = theta[own].copy(), steps_left - 1, False
    return Optimum(theta, nll, steepest if math.isfinite(steepest) else math.inf), inverse


def minimise(
    problem: Problem, start: Floats, inverse: Floats | None = None, surface: Surface | None = None
) -> Optimum:
    """`inverse` is that of a curvature that is thought to be near this problem's. If there is a
    `surface`, it and `start` are on that."""
    surface = surface or problem
    surface.restart()
    found, inverse = descend(surface, start, inverse)
    found = replace(found, theta=surface.theta_at(found.theta))
    fault = at_cap_on_f(problem) if math.isfinite(found.nll) else ""
    if found.has_settled and not fault:

        def variance(at: int) -> float:
            if (
                inverse is not None and inverse[at, at] < UNTOLD / 8
            ):  # Too small to be worth measuring
                return float(inverse[at, at])
            measured = covariance(problem, found.theta)
            return math.inf if measured is None else float(measured[at, at])

        fault = problem.at_bound(found.theta, variance)
    return replace(found, fault=fault)


def minimise_in_phases(problem: Problem, start: Floats) -> Optimum:
    """For a start that may be far off."""
    if problem.wayward is not None:
        for precision in _TETHERS:
            problem.tether = start, precision * problem.wayward
            start = descend(problem, start, tolerance=_TETHERED_TOLERANCE)[0].theta
        problem.tether = None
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
