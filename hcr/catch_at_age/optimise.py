"""BFGS, preconditioned by Fisher's information.

SciPy's optimisers take either a Hessian at every step or none at all. Starting BFGS from the
information matrix, and going back to it when a step surprises, needs far fewer passes than both.
"""

import math
from dataclasses import dataclass, replace

from scipy.linalg.blas import dsymv, dsyr2
from scipy.linalg.lapack import dpotrf, dpotri

from hcr.catch_at_age.bounds import at_bound, at_cap_on_f
from hcr.catch_at_age.problem import Problem
from mse.arrays import Floats

# A fit has converged when no free parameter's gradient is larger, as in Stock Synthesis.
GRADIENT_TOLERANCE = 1e-4
_LONGEST_STEP = 2.0  # On the unbounded scales, which are mostly logs and logits
# The curvature is renewed after a step that gains this much more or less than it foretold.
_FAR = 3.0
_ROUNDING = 1e-9
_HALVINGS = 25


@dataclass(frozen=True)
class Optimum:
    theta: Floats
    nll: float
    max_gradient: float
    passes: int
    fault: str = ""  # Why it is no estimate, whatever its gradient

    @property
    def has_settled(self) -> bool:
        return self.max_gradient < GRADIENT_TOLERANCE

    @property
    def converged(self) -> bool:
        return self.has_settled and not self.fault


def inverse_information(problem: Problem, theta: Floats) -> Floats | None:
    """In the upper triangle, over the free parameters, at the last point evaluated."""
    factor, failed = dpotrf(problem.information(theta), overwrite_a=True)
    return None if failed else dpotri(factor, overwrite_c=True)[0]


def minimise(problem: Problem, start: Floats) -> Optimum:
    free, theta = problem.parameters.is_free, start
    nll, passes = problem.value(theta), 1
    if not math.isfinite(nll):
        return Optimum(theta, nll, math.inf, passes)
    gradient = problem.gradient(theta)[free]
    inverse = None
    for _ in range(problem.settings.max_iterations):
        if abs(gradient).max(initial=0.0) < GRADIENT_TOLERANCE:
            break
        if inverse is None and (inverse := inverse_information(problem, theta)) is None:
            break
        step = dsymv(-1.0, inverse, gradient)
        step *= min(1.0, _LONGEST_STEP / abs(step).max())
        foretold = float(-gradient @ step) / 2
        for halvings in range(_HALVINGS):  # noqa: B007
            trial = theta.copy()
            trial[free] += step
            trial_nll, passes = problem.value(trial), passes + 1
            slope = float(gradient @ step)
            if trial_nll <= nll + 1e-4 * slope + _ROUNDING:
                break
            # The bottom of the parabola through what is known, within safe limits
            step *= min(max(-slope / (2 * (trial_nll - nll - slope)), 0.1), 0.5)
        else:
            problem.value(theta)  # Back from the step that was refused
            break
        change = problem.gradient(trial)[free] - gradient
        surprise = abs(nll - trial_nll - foretold)
        theta, nll, gradient = trial, trial_nll, gradient + change
        curvature = change @ step
        if surprise > _FAR or curvature <= 0 or halvings > 1:
            inverse = None
        else:
            moved = dsymv(1.0, inverse, change)
            along = (1 + change @ moved / curvature) / 2 * step - moved
            inverse = dsyr2(1 / curvature, step, along, a=inverse, overwrite_a=True)
    found = Optimum(theta, nll, float(abs(gradient).max(initial=0.0)), passes)
    fault = at_cap_on_f(problem)
    if found.has_settled and not fault:
        fault = at_bound(problem, theta, lambda: inverse_information(problem, theta))
    return replace(found, fault=fault)
