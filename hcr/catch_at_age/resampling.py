"""Refitting data that the model itself has simulated: to test it, and to draw its parameters."""

import numpy as np
import pandas as pd

from hcr.catch_at_age import fit
from hcr.catch_at_age.arrays import Observed
from hcr.catch_at_age.bounds import at_cap_on_f
from hcr.catch_at_age.optimise import minimise
from hcr.catch_at_age.problem import Problem
from mse.arrays import Floats
from mse.errors import InputError

_Z_90 = 1.6448536


def self_test(
    problem: Problem, theta: Floats, replicates: int, seed: int
) -> tuple[pd.DataFrame, dict[str, float]]:
    """A fit that fails counts as an interval that missed, and as the worst error in the median."""
    real, rows = problem.observed, []
    for replicate in range(replicates):
        random = np.random.default_rng([seed, replicate])
        problem.observed, true_ssb = _simulate(problem, theta, real, random)
        jitters = random.normal(size=(problem.settings.retries, theta.size))
        optimum, _ = fit.fit_with_retries(problem, None, jitters.__getitem__)
        estimate = log_sd = np.nan
        if optimum.converged:
            estimate = problem.out.ssb[-1]
            log_sd = fit.log_standard_errors(
                problem, optimum.theta, lambda _: problem.out.ssb[-1:]
            )[0]
        rows.append((replicate, optimum.converged, true_ssb, estimate, log_sd))
    problem.observed = real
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


def _simulate(
    problem: Problem, theta: Floats, real: Observed, random: np.random.Generator
) -> tuple[Observed, float]:
    """New data of the real design, from the fitted F with new recruitment deviations.

    Holding F, and not the catch, keeps a run of poor recruits from emptying the stock.
    """
    names, population = problem.parameters.names, problem.population
    problem.observed = real
    problem.value(theta)
    fleet_f, is_effort = problem.out.fleet_f.copy(), population.currency < 0
    is_deviation = np.array(["deviation" in name for name in names]) & problem.parameters.is_free
    truth = np.where(is_deviation, random.normal(size=theta.size) * problem.recruitment_sd, theta)
    none = np.full_like(population.removal_parameter, -1)
    problem.population = population._replace(
        currency=none[0], effort_parameter=none[0], removal_parameter=none
    )
    problem.observed = real._replace(
        removals=fleet_f, shares=np.where(np.isnan(real.shares), np.nan, 0.0)
    )
    problem.value(truth)
    problem.population = population
    effort = fleet_f / np.exp(theta[population.effort_parameter])
    removals = np.where(is_effort, effort, fit.landings_of(problem))
    sds = np.where(
        population.removal_parameter < 0,
        0.0,
        problem.precisions[population.removal_parameter].clip(1e-12) ** -0.5,
    )
    removals = removals * np.exp(sds * random.normal(size=sds.shape))
    return _resampled(problem, real, random)._replace(removals=removals), float(problem.out.ssb[-1])


def _resampled(problem: Problem, real: Observed, random: np.random.Generator) -> Observed:
    """Indices, discards and compositions drawn about what `problem.out` predicts."""
    out, sources = problem.out, problem.sources
    log_values = np.log(out.values) + random.normal(size=out.values.size) / sources.row_weight
    shares = np.full(real.shares.shape, np.nan)
    for sample, (size, bins) in enumerate(
        zip(sources.sample_size, sources.sample_bins, strict=True)
    ):
        used = np.flatnonzero(~np.isnan(real.shares[sample, :bins]))
        fish, expected = max(round(size), 1), out.shares[sample, used]
        shares[sample, used] = random.multinomial(fish, expected / expected.sum()) / fish
    return Observed(real.removals, np.where(np.isnan(real.log_values), np.nan, log_values), shares)


def parameter_draws(problem: Problem, theta: Floats, count: int, seed: int) -> list[Floats]:
    """Refits in which the data and the penalties' centres are drawn about the fit.

    For a linear model this gives the normal approximation. Unlike that, it never gives parameters
    that fit the data badly where the likelihood has a flat or a curved ridge.
    """
    real, centres, found = problem.observed, problem.centres, []
    sds = np.where(problem.parameters.is_free, problem.precisions.clip(1e-12) ** -0.5, 0.0)
    for attempt in range(2 * count):
        random = np.random.default_rng([seed, attempt, 1])
        problem.observed = real
        problem.value(theta)
        problem.observed = _resampled(problem, real, random)
        problem.centres = theta + sds * random.normal(size=theta.size)
        # To leave out a draw near a bound would understate the uncertainty.
        if (optimum := minimise(problem, theta)).has_settled and not at_cap_on_f(problem):
            found.append(optimum.theta)
        if len(found) == count:
            break
    problem.observed, problem.centres = real, centres
    if len(found) < count:
        raise InputError(
            "draws: over half of the refits failed, so the fit is too weak to draw from"
        )
    return found
