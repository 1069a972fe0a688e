"""Refitting data that the model itself has simulated: to test it, and to draw its parameters."""

import numpy as np
import pandas as pd

from mse.arrays import Floats, ratio
from mse.errors import InputError
from . import fit, simulated_data
from .bounds import at_cap_on_f
from .optimise import covariance, minimise
from .problem import Problem

_Z_90 = 1.6448536


def _sds(problem: Problem) -> Floats:
    return np.sqrt(ratio(np.ones(1), problem.free.precisions, 0.0))


def self_test(
    problem: Problem, theta: Floats, replicates: int, seed: int
) -> tuple[pd.DataFrame, dict[str, float]]:
    """A fit that fails counts as an interval that missed, and as the worst error in the median."""
    rows = []
    for replicate in range(replicates):
        random = np.random.default_rng([seed, replicate])
        with problem.with_other_data():
            true_ssb = _simulate(problem, theta, random)
            jitters = random.normal(size=(problem.settings.retries, theta.size))
            optimum, _ = fit.fit_with_retries(problem, None, jitters.__getitem__)
            estimate = log_sd = np.nan
            if optimum.converged:
                log_sd = fit.log_standard_errors(problem, optimum.theta, lambda: problem.ssb[-1:])[
                    0
                ]
                estimate = problem.ssb[-1]
        rows.append((replicate, optimum.converged, true_ssb, estimate, log_sd))
    table = pd.DataFrame(
        rows, columns=["replicate", "converged", "true_ssb", "estimated_ssb", "log_sd"]
    )
    error = table["estimated_ssb"] / table["true_ssb"] - 1
    worst = np.sign(error.median()) * error.abs().max()
    return table, {
        "replicates": replicates,
        "converged": int(table["converged"].sum()),
        "median_ssb_bias": float(np.nan_to_num(error.fillna(worst).median())),
        "coverage_90": float((abs(np.log1p(error)) <= _Z_90 * table["log_sd"]).mean()),
    }


def _simulate(problem: Problem, theta: Floats, random: np.random.Generator) -> float:
    """New data of the real design, from the fitted F with new deviations. It gives the last SSB.

    Holding F, and not the catch, keeps a run of poor recruits from emptying the stock.
    """
    problem.finish(theta)
    free, read, before = problem.free, problem.objective.read, simulated_data.off_curve(problem)
    fleet_f, deviations = fit.past_of(problem).fleet_f, np.nan_to_num(read(problem.deviations))
    truth = np.where(free.is_random, random.normal(size=theta.size) * _sds(problem), theta)
    problem.finish(truth := truth.clip(free.low, free.high))
    multipliers = before * np.exp(np.nan_to_num(read(problem.deviations)) - deviations)
    simulated_data.take_f(problem, truth, fleet_f, multipliers)
    simulated_data.observe_expected(problem, random)
    return float(problem.ssb[-1])


def parameter_draws(problem: Problem, theta: Floats, count: int, seed: int) -> list[Floats]:
    """Refits in which the data and the penalties' centres are drawn about the fit.

    For a linear model this gives the normal approximation. Unlike that, it never gives parameters
    that fit the data badly where the likelihood has a flat or a curved ridge.
    """
    free, found = problem.free, []
    inverse = covariance(problem, theta)
    inverse = inverse if inverse is not None and np.diag(inverse).all() else None
    for attempt in range(2 * count):
        random = np.random.default_rng([seed, attempt, 1])
        with problem.with_other_data():
            problem.value(theta)
            simulated_data.observe_expected(problem, random)
            centres = theta + _sds(problem) * random.normal(size=theta.size)
            problem.tilt = free.precisions * (free.centres - centres)
            # To leave out a draw near a bound would understate the uncertainty.
            if (optimum := minimise(problem, theta, inverse)).has_settled and not at_cap_on_f(
                problem
            ):
                found.append(optimum.theta)
        if len(found) == count:
            return found
    raise InputError("draws: over half of the refits failed, so the fit is too weak to draw from")
