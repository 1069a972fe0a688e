"""What every trial's fit sets out from: the fit to the real data, and a curvature for each year.

Measuring a curvature costs a pass for each parameter, which is many times a whole fit from a good
one. So all trials share that of an average future, which no trial's data enter.
"""

import threading
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from hcr.catch_at_age import fit, made_up
from hcr.catch_at_age.models import new_problem
from hcr.catch_at_age.optimise import Optimum, inverse_of, minimise, minimise_in_phases
from hcr.catch_at_age.problem import Knowledge, Problem
from hcr.catch_at_age.settings import CatchAtAgeSettings
from mse.arrays import Floats
from mse.errors import InputError
from mse.kernels.catch_equation import EFFORT
from mse.loop.assessment_samples import AssessmentSamples
from mse.loop.observations import Assumptions
from mse.stocks.data import Data

_SHARE_OF_MFMT = 0.75  # How hard the average future is fished
_MOST_GUIDES = 8
_MOST_BYTES = 2**28  # Of the problems that are kept for later batches
_TIMES_ITS_VALUES = 5  # A problem's size, with its slopes, steps and addresses


@dataclass(frozen=True)
class Guided:
    problem: Problem
    inverse: Floats | None  # Of the curvature


class Guide:
    def __init__(self, known: Knowledge, settings: CatchAtAgeSettings) -> None:
        self._known, self._settings = known, settings
        self._kept: dict[Hashable, Guided] = {}
        self.bytes = 0
        self.real: Problem | None = None
        self.optimum: Optimum | None = None
        self.start: dict[str, float] = {}
        try:
            self.real = real = new_problem(known, known.stock.data, settings)
        except InputError:  # The scenario supplies all the data.
            return
        if accepted := real.accepted():
            self.optimum = minimise(real, real.free.starting_from(accepted))
        else:
            self.optimum = minimise_in_phases(real, real.free.start)
        self.start = accepted | (
            real.free.by_name(self.optimum.theta) if self.optimum.converged else {}
        )

    def for_data(self, data: Data, samples: AssessmentSamples) -> Guided:
        """The problem, loaded with these trials' data."""
        lengths = [each.values.shape[1] for kind in vars(data).values() for each in kind.values()]
        design = *lengths, len(samples.series), len(samples.compositions)
        if (found := self._kept.get(design)) is None:
            problem = new_problem(self._known, data, self._settings, samples)
            found = Guided(problem, self._average_inverse(problem))
            if self.bytes < _MOST_BYTES:
                self._kept[design] = found
                self.bytes += _TIMES_ITS_VALUES * problem.objective.tape.memory.nbytes
        found.problem.load(data, samples)
        return found

    def _average_inverse(self, problem: Problem) -> Floats | None:
        if not (self.real and self.optimum and self.optimum.converged):
            return None
        theta = problem.free.starting_from(problem.accepted() | self.start)
        with problem.with_other_data():
            past = len(self._known.stock.years)
            made_up.forget_trial(problem, self.real)
            if (years := len(problem.years) - past) > 0:
                made_up.take_landings(problem, theta, self._average_landings(years), past)
            problem.value(theta)
            made_up.observe_expected(problem)
            return inverse_of(
                problem.curvature(theta, np.ones(theta.size, bool)), problem.free.reach
            )

    def _average_landings(self, years: int) -> Floats:
        assert self.real and self.optimum
        stock = self._known.stock
        self.real.finish(self.optimum.theta)
        management = fit.Management(
            stock.settings.benchmarks, stock.is_bycatch, None, stock.years[-1:]
        )
        outlook = fit.outlook_of(self.real, management)[0]
        dynamics = outlook.dynamics
        f = dynamics.fleet_f(_SHARE_OF_MFMT * outlook.limits.directed_f)[0]
        future = dynamics.project(outlook.numbers, EFFORT, np.tile(f, (years, 1)))
        return stock.landings_in(future.catches)


class _Guides(threading.local):
    """A tape cannot be shared between threads."""

    def __init__(self) -> None:
        self.kept: list[tuple[Assumptions, CatchAtAgeSettings, Guide]] = []


_guides = _Guides()


def guide_for(assumptions: Assumptions, known: Knowledge, settings: CatchAtAgeSettings) -> Guide:
    """A process keeps its latest, so that each batch need not work them out again."""
    kept = _guides.kept
    for at, (its_assumptions, its_settings, _) in enumerate(kept):
        if its_assumptions is assumptions and its_settings == settings:
            kept.append(kept.pop(at))
            break
    else:
        kept.append((assumptions, settings, Guide(known, settings)))
    while len(kept) > 1 and (
        len(kept) > _MOST_GUIDES or sum(each[2].bytes for each in kept) > _MOST_BYTES
    ):
        kept.pop(0)
    return kept[-1][2]
