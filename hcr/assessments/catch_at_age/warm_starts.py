"""What every trial's fit sets out from: the fit to the real data, and a curvature for each year.

Measuring a curvature costs a pass for each parameter, which is many times a whole fit from a good
one. So all trials share that of an average future, which no trial's data enter.
"""

import threading
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.arrays import Floats
from mse.errors import InputError
from mse.loop.assessment_samples import AssessmentSamples
from mse.loop.assumptions import Assumptions
from mse.stocks.data import Data
from . import fit, simulated_data
from .anchored import Anchored
from .models import new_problem
from .optimise import Optimum, descend, inverse_of, minimise, minimise_in_phases
from .problem import FitAssumptions, FreeParameters, Problem, Surface
from .settings import CatchAtAgeSettings

_SHARE_OF_MFMT = 0.75  # How hard the average future is fished
_NEAR_ENOUGH = 1.0  # A gradient
_MOST_WARM_STARTS = 8
_MOST_BYTES = 2**28  # Of the problems that are kept for later batches
_TIMES_ITS_VALUES = 5  # A problem's size, with its slopes, steps and addresses


@dataclass(frozen=True)
class WarmStart:
    """A problem, with its optimum and the inverse of its curvature in the average future."""

    problem: Problem
    surface: Surface
    centre: Floats  # On the surface
    inverse: Floats | None = None

    def departure(self, theta: Floats) -> dict[str, float]:
        return self.problem.free.by_name(self.surface.point_of(theta) - self.centre)

    def start(self, departure: Mapping[str, float]) -> Floats:
        """A trial starts as far from the average as its last fit ended."""
        free = self.surface.free
        moved = self.centre + [departure.get(name, 0.0) for name in free.names]
        return moved.clip(free.low, free.high)


class WarmStarts:
    def __init__(self, known: FitAssumptions, settings: CatchAtAgeSettings) -> None:
        self._known, self._settings = known, settings
        self._kept: dict[Hashable, WarmStart] = {}
        self.bytes = 0
        self.real: Problem | None = None
        self.optimum: Optimum | None = None
        try:
            self.real = real = new_problem(known, known.stock.data, settings)
        except InputError:  # The scenario supplies all the data.
            return
        if accepted := real.accepted():
            self.optimum = minimise(real, real.free.starting_from(accepted))
        else:
            self.optimum = minimise_in_phases(real, real.free.start)

    def for_data(self, data: Data, samples: AssessmentSamples) -> WarmStart:
        """The problem, loaded with these trials' data."""
        lengths = [each.values.shape[1] for kind in vars(data).values() for each in kind.values()]
        design = *lengths, len(samples.series), len(samples.compositions)
        if (found := self._kept.get(design)) is None:
            found = self._warm(new_problem(self._known, data, self._settings, samples))
            if self.bytes < _MOST_BYTES:
                self._kept[design] = found
                self.bytes += _TIMES_ITS_VALUES * found.problem.objective.tape.memory.nbytes
        found.problem.load(data, samples)
        return found

    def _warm(self, problem: Problem) -> WarmStart:
        real, free = self.real, problem.free
        if not (real and self.optimum and self.optimum.converged):
            return WarmStart(problem, problem, free.starting_from(problem.accepted()))
        theta = free.starting_from(problem.accepted() | real.free.by_name(self.optimum.theta))
        past = len(real.years)
        with problem.with_other_data():
            simulated_data.forget_trial(problem, real)
            if real.accepted():  # More years alone move its optimum, as its periods shift.
                theta = descend(problem, theta, self._widened(free), None, _NEAR_ENOUGH)[0].theta
            problem.finish(theta)
            if (years := len(problem.years) - past) > 0:
                f = np.tile(self._average_f, (years, 1))
                simulated_data.take_f(problem, theta, f, simulated_data.off_curve(problem)[past:])
            simulated_data.observe_expected(problem)
            surface = Anchored.if_needed(problem, theta)
            centre = surface.point_of(theta)
            curvature = surface.curvature(centre, np.ones(theta.size, bool))
        return WarmStart(problem, surface, centre, inverse_of(curvature, surface.free.reach))

    @cached_property
    def covariance(self) -> Floats | None:
        """Of the fit to the real data, as if it had no bounds."""
        assert self.real and self.optimum
        curvature = self.real.curvature(self.optimum.theta, np.ones(len(self.real.free), bool))
        upper = inverse_of(curvature, self.real.free.reach)
        return None if upper is None else np.triu(upper) + np.triu(upper, 1).T

    def _widened(self, free: FreeParameters) -> Floats | None:
        """That covariance, with a penalty's variance for each parameter that is new."""
        if not self.real or self.covariance is None:
            return None
        place = {name: at for at, name in enumerate(self.real.free.names)}
        own = [at for at, name in enumerate(free.names) if name in place]
        theirs = [place[free.names[at]] for at in own]
        found = np.diag(1 / np.maximum(free.precisions, free.reach**-2))
        found[np.ix_(own, own)] = self.covariance[np.ix_(theirs, theirs)]
        return found

    @cached_property
    def _average_f(self) -> Floats:
        assert self.real and self.optimum
        stock = self._known.stock
        self.real.finish(self.optimum.theta)
        benchmarks, years = stock.settings.benchmarks, stock.years[-1:]
        forecast = fit.forecast_of(
            self.real, fit.Management(benchmarks, stock.is_bycatch, None, years)
        )[0]
        return forecast.dynamics.fleet_f(_SHARE_OF_MFMT * forecast.limits.directed_f)[0]


class _Cache(threading.local):
    """A tape cannot be shared between threads."""

    def __init__(self) -> None:
        self.kept: list[tuple[Assumptions, CatchAtAgeSettings, WarmStarts]] = []


_cache = _Cache()


def warm_starts_for(
    assumptions: Assumptions, known: FitAssumptions, settings: CatchAtAgeSettings
) -> WarmStarts:
    """A process keeps its latest, so that each batch need not work them out again."""
    kept = _cache.kept
    for at, (its_assumptions, its_settings, _) in enumerate(kept):
        if its_assumptions is assumptions and its_settings == settings:
            kept.append(kept.pop(at))
            break
    else:
        kept.append((assumptions, settings, WarmStarts(known, settings)))
    while len(kept) > 1 and (
        len(kept) > _MOST_WARM_STARTS or sum(each[2].bytes for each in kept) > _MOST_BYTES
    ):
        kept.pop(0)
    return kept[-1][2]
