"""Fits that have come to rest against a limit of the model, and not where the data put them.

Each reason is a clause that follows "no estimate, since". It holds no figure, so that trials which
fail alike are counted together. `problem.out` must be at `theta`.

Some limits are harmless, and are not tested: a selectivity limb that is flat or knife-edged, a gear
that selects the youngest fish, and a dome whose peak is at the oldest. Each is still a sound curve.
"""

import math
from collections.abc import Callable

from hcr.catch_at_age.arrays import LN_R0, LOGISTIC, STEEPNESS
from hcr.catch_at_age.parameters import VAGUE_SD
from hcr.catch_at_age.problem import Problem
from mse.arrays import Floats

_END = math.log(99)  # The logit of the last 1% of a range
_LOWEST_STEEPNESS = 0.208  # Likewise, for a range of 0.2 to 1
# Under 0.3% of selected fish survive this F, so that more of it brings next to no more catch.
_EXHAUSTING_F = 6.0
# A stock that is e times its start has never yielded 2% of its unfished biomass in a year.
_LIGHTLY_FISHED = 1.0


def at_cap_on_f(problem: Problem) -> str:
    cap = min(problem.population.max_f, max(_EXHAUSTING_F, 2 * problem.stock.settings.max_f))
    highest = problem.out.fleet_f.max(axis=0)
    if highest.max() < cap:
        return ""
    fleet = problem.stock.fleets[int(highest.argmax())]
    return f"the F of {fleet} runs to its cap: the fitted stock cannot yield the catch"


def at_bound(problem: Problem, theta: Floats, covariance: Callable[[], Floats | None]) -> str:
    """`covariance` is over the free parameters. It costs as much as a fit, so is seldom called."""
    parameters = problem.parameters
    free = parameters.is_free
    if free[LN_R0] and theta[LN_R0] > parameters.centres[LN_R0] + _LIGHTLY_FISHED:
        # R0 has no bound but its penalty, which here says more about it than the data do.
        found = covariance()
        if found is None or found[LN_R0, LN_R0] > VAGUE_SD**2 / 2:
            return "R0 runs away: the data set no upper bound on the size of the stock"
    if free[STEEPNESS]:
        if problem.stock_recruit(theta).steepness < _LOWEST_STEEPNESS:
            return "steepness runs to its lower bound; set fixed.steepness"
        if problem.stock.settings.recruitment.curve != "ricker" and theta[STEEPNESS] > _END:
            return "steepness runs to its upper bound; set fixed.steepness"
    for curve in problem.selectivity.curves:
        # No fish is then fully selected, and F can make up for any further shift of the curve.
        at = curve.first_parameter
        if curve.form == LOGISTIC and free[at] and theta[at] > _END:
            return f"{parameters.names[at]} runs to its upper bound"
    return ""
