"""Fits that have come to rest against a limit of the model, and not where the data put them.

Each reason is a clause that follows "no estimate, since". It holds no figure, so that trials which
fail alike are counted together.
"""

import numpy as np

from mse.arrays import Bools
from mse.autodiff.kernels.baranov import CAP
from .problem import Problem

R0_RUNS_AWAY = "R0 runs away: the data set no upper bound on the size of the stock"
# The variance of log R0 at which the data have next to nothing to say of it
UNTOLD = 8.0
_TIMES_ACCEPTED, _MODERATE_F = 2.0, 0.5
_EXHAUSTING = 0.8  # A harvest rate


def _is_at_cap(problem: Problem) -> Bools:
    """(year,)."""
    years, read = problem.stock_years, problem.objective.read
    if not years.fishing.is_pope:
        return np.asarray(problem.fleet_f.max(axis=1) >= CAP)
    if not read(problem.objective.terms["shortfall"]):
        return np.zeros(len(problem.years), dtype=bool)
    # Selectivity may peak at an age that has next to no fish, so the catch weighs the ages.
    taken = 1 - read(np.stack(years.left))
    catch = problem.numbers[:-1] * taken
    return np.asarray((catch * taken).sum(axis=1) > _EXHAUSTING * catch.sum(axis=1))


def _unsupported_f(problem: Problem) -> str:
    """Where nothing fixes its scale, a fit is drawn to a stock that can barely yield the catch."""
    f = problem.fleet_f[: len(problem.stock.years)].sum(axis=1)
    if f.max() < _MODERATE_F or f.mean() < _TIMES_ACCEPTED * problem.known.mean_f:
        return ""
    return "the fit is a tiny stock at a far higher F than was accepted, and no data fix its size"


def at_cap_on_f(problem: Problem) -> str:
    is_at_cap = _is_at_cap(problem)
    if problem.settings.mirror and problem.has_scale():
        # A simulated fishery can truly be that hard, and later data then bear the fit out.
        is_at_cap[len(problem.stock.years) : -1] = False
    if not is_at_cap.any():
        return "" if problem.has_scale() else _unsupported_f(problem)
    fleet = problem.stock.fleets[int(problem.fleet_f[is_at_cap].max(axis=0).argmax())]
    return f"the F of {fleet} runs to its cap: the fitted stock cannot yield the catch"
