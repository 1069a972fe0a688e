"""Rebuilding plans, as Oshima (2020) reads the Magnuson-Stevens Act."""

from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats
from mse.dynamics.forecast import Forecast
from mse.dynamics.reference_points import first_root

USUAL_DEADLINE = 10
_LONGEST_T_MIN = 100


@dataclass(frozen=True)
class RebuildingPlan:
    """Landings from `first_year` that bring SSB to its target in the year `deadline`."""

    first_year: int
    deadline: int
    landings: Floats

    def landings_from(self, year: int, years: int) -> Floats:
        at = np.minimum(np.arange(years) + year - self.first_year, self.landings.size - 1)
        return self.landings[at]


def t_min(forecast: Forecast) -> int | None:
    """Years to the target with no directed fishing; bycatch and competition go on."""
    unfished = forecast.at_f(0.0, _LONGEST_T_MIN + 1).ssb
    rebuilt = np.flatnonzero(unfished >= forecast.limits.ssb_target)
    return int(rebuilt[0]) if rebuilt.size else None


def new_plan(forecast: Forecast, generation: int | None) -> RebuildingPlan:
    """A stock that cannot rebuild at all is closed, and is looked at afresh the next time."""
    shortest = t_min(forecast)
    if shortest is None:
        return RebuildingPlan(forecast.year, forecast.year, np.zeros(1))
    if shortest < USUAL_DEADLINE:
        return _meeting(forecast, forecast.year + USUAL_DEADLINE)
    return _meeting(
        forecast, forecast.year + shortest + (generation or round(forecast.generation_time()))
    )


def reviewed(plan: RebuildingPlan, forecast: Forecast, generation: int | None) -> RebuildingPlan:
    """The same catches if they are on track, lower ones if not, and a new plan once time is up."""
    left = plan.deadline - forecast.year
    if left <= 0:
        return new_plan(forecast, generation)
    planned = plan.landings_from(forecast.year, left + 1)
    if forecast.at_landings(planned).ssb[-1] >= forecast.limits.ssb_target * (1 - 1e-6):
        return plan
    landings = np.minimum(_meeting(forecast, plan.deadline).landings, planned)
    return RebuildingPlan(forecast.year, plan.deadline, landings)


def _meeting(forecast: Forecast, deadline: int) -> RebuildingPlan:
    """The highest constant F, up to MFMT, that meets the deadline; or none, if none does."""
    years, limits = deadline - forecast.year + 1, forecast.limits
    f = first_root(lambda f: forecast.at_f(f, years).ssb[-1] - limits.ssb_target, limits.directed_f)
    planned = forecast.at_f(limits.directed_f if f is None else f, years)
    return RebuildingPlan(forecast.year, deadline, planned.landings)
