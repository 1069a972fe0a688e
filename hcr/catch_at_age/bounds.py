"""Fits that have come to rest against a limit of the model, and not where the data put them.

Each reason is a clause that follows "no estimate, since". It holds no figure, so that trials which
fail alike are counted together.
"""

from hcr.catch_at_age.problem import Problem
from mse.autodiff.kernels.baranov import CAP

R0_RUNS_AWAY = "R0 runs away: the data set no upper bound on the size of the stock"
# The variance of log R0 at which the data have next to nothing to say of it
UNTOLD = 8.0


def at_cap_on_f(problem: Problem) -> str:
    highest = problem.fleet_f.max(axis=0)
    if highest.max() < CAP and not problem.objective.read(problem.objective.terms["shortfall"]):
        return ""
    fleet = problem.stock.fleets[int(highest.argmax())]
    return f"the F of {fleet} runs to its cap: the fitted stock cannot yield the catch"
