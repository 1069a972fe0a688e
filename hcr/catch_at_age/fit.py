"""Fitting with retries, and what a fit says about the stock."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hcr.catch_at_age.optimise import Optimum, inverse_information, minimise
from hcr.catch_at_age.problem import Problem
from mse.arrays import Bools, Floats
from mse.fishery.dynamics import Dynamics, Projection, StockRecruit
from mse.fishery.outlook import Outlook
from mse.fishery.reference_points import Benchmarks, status_limits
from mse.kernels.catch_equation import EFFORT
from mse.stocks.stock import fishing_pattern

JITTER_SD = 0.3
_RECENT_YEARS = 3
_SAME_FIT = 0.01  # In the negative log-likelihood
_NUDGE = 1e-4  # In standard errors


@dataclass(frozen=True)
class Management:
    """How a fit is to be judged and forecast."""

    benchmarks: Benchmarks
    is_fixed: Bools  # (fleet,)
    allocation: Floats | None  # (fleet,); without one, the fleets keep their recent shares of F
    benchmark_years: range  # Competition is averaged over these
    recent: slice | None = None  # The years that give the mix of fleets, if not the last ones
    known_until: int = 0  # The last year whose competition is known; it then holds on
    # From the F of the history's recent years and of the last years, that of an effort of 1
    unit_f: Callable[[Floats, Floats], Floats] = lambda _, latest: latest


def fit_with_retries(
    problem: Problem, earlier: Mapping[str, float] | None, normals: Callable[[int], Floats]
) -> tuple[Optimum, int]:
    """The attempt that counts, and how many there were. `normals(attempt)` jitters a start."""

    def starts() -> Iterator[Floats]:
        yield problem.parameters.start(earlier)
        for attempt in range(problem.settings.retries):
            yield jittered(problem, normals(attempt))

    best = None
    for attempts, start in enumerate(starts(), 1):  # noqa: B007
        optimum = minimise(problem, start)
        if best and (best.nll < optimum.nll - _SAME_FIT or not optimum.has_settled):
            optimum = best  # A worse local optimum is no way out of a bound.
        best = optimum if optimum.has_settled else None
        if optimum.converged:
            break
    return optimum, attempts


def jittered(problem: Problem, normals: Floats) -> Floats:
    """The generic start, moved at random; by less for a parameter that is known to be small."""
    sds = np.minimum(JITTER_SD, np.maximum(problem.precisions, 1e-12) ** -0.5)
    return problem.parameters.start() + sds * normals * problem.parameters.is_free


def by_name(problem: Problem, theta: Floats) -> dict[str, float]:
    return dict(zip(problem.parameters.names, theta.tolist(), strict=True))


def past_of(problem: Problem, years: slice = slice(None)) -> Projection:
    """These years as `problem.out` has them, with the catches and the F measure worked out."""
    gears, out, stock = problem.gears, problem.out, problem.stock
    no_f = np.zeros(len(stock.fleets))
    dynamics = Dynamics(
        problem.biology.in_year(np.arange(len(problem.years))[years]),
        problem.competition[years],
        gears.yields[gears.period_of[years, : no_f.size], 0].swapaxes(1, 2),
        StockRecruit("mean", 1.0, 1.0, 1.0),  # Unused, since the recruits are given
        stock.f_measure,
        no_f,
        no_f,
        problem.population.max_f,
    )
    return dynamics.project(
        out.numbers[:-1][years][0], EFFORT, out.fleet_f[years], out.recruits[years]
    )


def landings_of(problem: Problem) -> Floats:
    """(year, fleet), each in its own unit."""
    fleets = np.arange(len(problem.stock.fleets))
    return past_of(problem).catches[:, problem.stock.landings_currency, fleets]


def outlook_of(problem: Problem, theta: Floats, management: Management) -> tuple[Outlook, float]:
    """The stock after the last data year, and that year's F. `problem.out` must be at `theta`."""
    out, stock, gears = problem.out, problem.stock, problem.gears
    recent_f = out.fleet_f[management.recent or slice(-_RECENT_YEARS, None)].mean(axis=0)
    # After a closure, the fleets' shares come from the last years in which they fished.
    fished = np.flatnonzero(out.fleet_f[:, ~management.is_fixed].any(axis=1))[-_RECENT_YEARS:]
    if fished.size and not management.recent:
        recent_f = np.where(management.is_fixed, recent_f, out.fleet_f[fished].mean(axis=0))
    stock_recruit = problem.stock_recruit(theta)
    if years := problem.settings.recent_recruitment:
        stock_recruit = replace(stock_recruit, curve="mean", r0=float(out.recruits[-years:].mean()))
    dynamics = Dynamics(
        problem.last_biology,
        problem.competition_in(management.benchmark_years).mean(axis=0),
        np.ascontiguousarray(
            gears.yields[gears.period_of[-1, : len(stock.fleets)], 0].swapaxes(0, 1)
        ),
        stock_recruit,
        stock.f_measure,
        *fishing_pattern(recent_f, management.is_fixed),
        stock.settings.max_f,
        management.allocation,
    )
    f = past_of(problem, slice(-1, None)).f[0]
    year = problem.years.stop
    ahead = problem.competition_in(range(year, max(management.known_until, year) + 1))
    limits = status_limits(dynamics, management.benchmarks)
    usual_f = out.fleet_f[: len(stock.years)][stock.recent]  # Lags may leave those years out.
    unit_f = management.unit_f(usual_f.mean(axis=0) if usual_f.size else recent_f, recent_f)
    return Outlook(year, out.numbers[-1].copy(), dynamics, limits, ahead, unit_f), float(f)


def covariance_root(problem: Problem, theta: Floats) -> Floats:
    """(parameter, free parameter): times standard normals, this gives draws about the estimate."""
    problem.value(theta)
    covariance, free = inverse_information(problem, theta), problem.parameters.is_free
    root = np.zeros((theta.size, free.sum()))
    root[free] = np.nan if covariance is None else np.linalg.cholesky(covariance.T)
    return root


def log_standard_errors(
    problem: Problem, theta: Floats, quantities: Callable[[Floats], Floats]
) -> Floats:
    """The delta method for any positive `quantities(theta)` that read `problem.out`."""

    def logs(at: Floats) -> Floats:
        problem.value(at)
        return np.log(np.maximum(quantities(at), 1e-300))

    root = covariance_root(problem, theta)
    if np.isnan(root).any():
        return np.nan * logs(theta)
    nudged = np.array([logs(theta + _NUDGE * direction) for direction in root.T])
    return np.asarray(np.sqrt((((nudged - logs(theta)) / _NUDGE) ** 2).sum(axis=0)))
