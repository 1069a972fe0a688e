"""Rebuilding plans, as Oshima (2020) reads the Magnuson-Stevens Act."""

from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats
from mse.dynamics.forecast import Outlook
from mse.dynamics.reference_points import first_root

USUAL_DEADLINE = 10
_LONGEST_T_MIN = 100


@dataclass(frozen=True)
class Plan:
    """Landings from `first_year` that bring SSB to its target in the year `deadline`."""

    first_year: int
    deadline: int
    landings: Floats

    def landings_from(self, year: int, years: int) -> Floats:
        at = np.minimum(np.arange(years) + year - self.first_year, self.landings.size - 1)
        return self.landings[at]


def t_min(outlook: Outlook) -> int | None:
    """Years to the target with no directed fishing; bycatch and competition go on."""
    rebuilt = np.flatnonzero(outlook.at_f(0.0, _LONGEST_T_MIN + 1).ssb >= outlook.limits.ssb_target)
    return int(rebuilt[0]) if rebuilt.size else None


def new_plan(outlook: Outlook, generation: int | None) -> Plan:
    """A stock that cannot rebuild at all is closed, and is looked at afresh the next time."""
    shortest = t_min(outlook)
    if shortest is None:
        return Plan(outlook.year, outlook.year, np.zeros(1))
    if shortest < USUAL_DEADLINE:
        return _meeting(outlook, outlook.year + USUAL_DEADLINE)
    return _meeting(
        outlook, outlook.year + shortest + (generation or round(outlook.generation_time()))
    )


def reviewed(plan: Plan, outlook: Outlook, generation: int | None) -> Plan:
    """The same catches if they are on track, lower ones if not, and a new plan once time is up."""
    left = plan.deadline - outlook.year
    if left <= 0:
        return new_plan(outlook, generation)
    planned = plan.landings_from(outlook.year, left + 1)
    if outlook.at_landings(planned).ssb[-1] >= outlook.limits.ssb_target * (1 - 1e-6):
        return plan
    return Plan(
        outlook.year, plan.deadline, np.minimum(_meeting(outlook, plan.deadline).landings, planned)
    )


def _meeting(outlook: Outlook, deadline: int) -> Plan:
    """The highest constant F, up to MFMT, that meets the deadline; or none, if none does."""
    years, limits = deadline - outlook.year + 1, outlook.limits
    f = first_root(lambda f: outlook.at_f(f, years).ssb[-1] - limits.ssb_target, limits.directed_f)
    planned = outlook.at_f(limits.directed_f if f is None else f, years)
    return Plan(outlook.year, deadline, planned.landings)
