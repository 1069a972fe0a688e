"""Replacing a problem's data with what its own parameters predict."""

import numpy as np

from mse.arrays import Floats, ratio
from mse.kernels.catch_equation import EFFORT
from mse.stocks.assessment_keys import ON_LOGS, Source
from . import fit
from .problem import Problem


def forget_trial(problem: Problem, real: Problem) -> None:
    """Leave gaps wherever trials differ, but for the real removals. Only bycatch goes on."""
    objective, (rows, sampled) = problem.objective, problem.trial_rows
    objective.observe_series(rows, np.full(rows.size, np.nan))
    objective.observe_samples(sampled, np.zeros((sampled.size, 0)), np.zeros(sampled.size))
    theirs = real.landing_rows[np.arange(len(problem.years)).clip(max=len(real.years) - 1)]
    is_own = np.isin(problem.landing_rows, rows) & (theirs >= 0)
    objective.observe_series(problem.landing_rows[is_own], real.objective.values_of(theirs[is_own]))
    later = np.s_[len(real.years) :]
    landed = problem.landing_rows[later][problem.stock_years.fishing.is_solved[later]]
    objective.observe_series(landed, np.zeros(landed.size))
    objective.tape.forget()


def off_curve(problem: Problem) -> Floats:
    """(year,): the recruits over those that the curve gives. It needs `problem.finish`."""
    curve = problem.stock_recruit()
    return problem.recruits / np.array([curve.recruits(ssb) for ssb in problem.ssb])


def take_f(problem: Problem, theta: Floats, fleet_f: Floats, multipliers: Floats) -> None:
    """Record the landings that this F gives in the last years, with these multipliers on recruits.

    It needs `problem.finish` at `theta`.
    """
    objective, years = problem.objective, np.arange(len(problem.years))[-len(fleet_f) :]
    dynamics = fit.dynamics_by_year(problem).in_year(years)
    taken = dynamics.project(problem.numbers[years[0]], EFFORT, fleet_f, multipliers=multipliers)
    is_own = problem.stock_years.fishing.is_solved[years]
    rows = problem.landing_rows[years][is_own]
    objective.observe_series(rows, np.ones(rows.size))
    problem.value(theta)  # For the errors and multipliers on what is recorded
    recorded = problem.stock.landings_in(taken.catches) / problem.landings[years]
    objective.observe_series(rows, recorded[is_own])
    problem.value(theta)


def observe_expected(problem: Problem, random: np.random.Generator | None = None) -> None:
    """With `random`, every observation, with an error. Otherwise those in which trials differ."""
    objective, (rows, sampled) = problem.objective, problem.trial_rows
    for name, fitted in objective.series.items():
        source, values = objective.sources[name], objective.read(fitted.expected)
        if source.kind == "landings":
            continue
        if random:
            errors = (
                random.normal(size=values.size)
                * objective.read(fitted.sd)
                / np.sqrt(source.weight or 1)
            )
            values = values * np.exp(errors) if source.error in ON_LOGS else values + errors
            values[np.isnan(objective.values_of(fitted.place))] = np.nan
        is_own = np.isin(fitted.place, rows) | bool(random)
        objective.observe_series(
            fitted.place[is_own], np.where(values == 0, np.nan, values)[is_own]
        )
    table = objective.composition_table
    for name, samples in objective.samples.items():
        for own in samples:
            if random:
                sizes, _, expected = objective.shares_of(own)
                counts = _drawn(
                    problem,
                    objective.sources[name],
                    sizes,
                    expected.reshape(len(sizes), -1),
                    random,
                )
            else:
                sizes = table["sample_size"].to_numpy(dtype=float)[own.place]
                counts = objective.read(own.expected).reshape(len(sizes), -1)
            is_own = np.isin(own.place, sampled) | bool(random)
            objective.observe_samples(own.place[is_own], counts[is_own], sizes[is_own])


def _drawn(
    problem: Problem, source: Source, sizes: Floats, expected: Floats, random: np.random.Generator
) -> Floats:
    """As many fish as each sample counts for."""
    effective = sizes * source.weight
    if source.dispersion:
        beta = np.exp(problem.accepted()[source.dispersion])
        beta = beta * sizes if source.error == "dirichlet_linear" else beta
        effective = effective * ratio(1 + beta + 0 * sizes, sizes + beta, 1.0)
    shares = np.nan_to_num(expected) + 1e-300
    counts = random.multinomial(
        effective.round().clip(1).astype(int), shares / shares.sum(axis=1)[:, None]
    )
    return np.where(np.isnan(expected), np.nan, counts)
