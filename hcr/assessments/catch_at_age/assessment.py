"""The catch-at-age model as an assessment in the loop."""

from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mse import Assumptions, Estimate, Observations
from mse.arrays import Bools, Floats
from mse.dynamics.forecast import Forecast
from mse.loop.assessment_samples import AssessmentSamples
from mse.loop.observations import ONLY_EFFORT
from mse.stocks.stock import Stock
from . import fit, idle_keys
from .doubts import doubts_before_run
from .models import new_problem
from .problem import FitAssumptions
from .settings import CatchAtAgeSettings
from .warm_starts import warm_starts_for

if TYPE_CHECKING:
    from mse.fitting import FitOptions, StockFit


def fit_assumptions(known: Assumptions) -> FitAssumptions:
    indices = {
        name: (measures, known.index_gears[name]) for name, measures in known.indices.items()
    }
    return FitAssumptions(
        known.stock, indices, known.competition, known.catchabilities, known.mean_f
    )


class CatchAtAge:
    """A statistical catch-at-age model, refitted to each trial's data."""

    parameters = CatchAtAgeSettings
    needs: tuple[str, ...] = ("age_compositions", "length_compositions", "discards")
    forecasts = True
    key_usage = idle_keys.key_usage

    def __init__(self, **parameters: Any) -> None:
        self.settings = CatchAtAgeSettings.model_construct(**parameters)
        if self.settings.may_mirror:
            self.needs = (*self.needs, "assessment_samples")
        self._earlier: dict[int, dict[str, float]] = {}  # Each trial's last good fit

    def _samples(self, observations: Observations, mirrors: bool | None) -> AssessmentSamples:
        return observations.assessment_samples if mirrors else AssessmentSamples.none(1)

    def check_data(self, observations: Observations) -> list[str]:
        assumptions, known = observations.assumptions, fit_assumptions(observations.assumptions)
        settings = self.settings.for_stock(known.stock, thorough=False)
        samples = self._samples(observations, settings.mirror)
        problem = new_problem(known, observations.data, settings, samples)
        if settings.competition:
            settings.competition.series.require(assumptions.projected_years)
            settings.competition.series.require(assumptions.benchmark_years)
        return list(
            doubts_before_run(
                problem, self.settings, lambda: warm_starts_for(assumptions, known, settings)
            )
        )

    def fit_stock(self, stock: Stock, options: "FitOptions") -> "StockFit":
        from .stock_fit import fit_stock

        return fit_stock(stock, self.settings, options)

    def _management(self, known: Assumptions) -> fit.Management:
        """But for each trial's allocation."""
        until = known.first_year + len(known.competition) - 1
        if own := self.settings.competition:
            until = own.series.unbroken_from(known.last_history_year + 1)[-1]
        # The data show what a fleet outside the limit does, unless its leader moves it.
        is_steady = known.is_fixed & ~np.isin(known.fleets, known.following_fleets)
        return fit.Management(
            known.benchmarks,
            known.is_fixed,
            None,
            known.benchmark_years,
            known_until=until,
            unit_f=lambda usual, latest: np.where(is_steady, latest, known.unit_f(usual)),
        )

    def __call__(self, observations: Observations) -> Estimate:
        assumptions, trials = observations.assumptions, observations.trials.size
        settings = self.settings.for_stock(assumptions.stock, thorough=False)
        warm_starts = warm_starts_for(assumptions, fit_assumptions(assumptions), settings)
        warm = warm_starts.for_data(observations.data, self._samples(observations, settings.mirror))
        problem = warm.problem
        management = self._management(assumptions)
        faults: dict[str, Bools] = defaultdict(lambda: np.zeros(trials, dtype=bool))
        with_errors = self.settings.standard_errors or "standard_errors" in observations.needs
        forecasts: list[Forecast | None] = [None] * trials
        ssb, f, attempts, gradient, ssb_sd, f_sd, ofl_sd = np.full((7, trials), np.nan)

        def judged() -> Floats:
            forecast, last_f = fit.forecast_of(problem, management)
            return np.array([problem.ssb[-1], last_f, forecast.overfishing_limit()])

        for trial in range(trials):
            problem.use_trial(trial)
            if ONLY_EFFORT not in observations.needs:
                management = replace(management, allocation=observations.shares[trial].copy())

            def normals(attempt: int, trial: int = trial) -> Floats:
                return observations.normal(f"jitter {attempt}", len(problem.free))[trial]

            start = warm.start(self._earlier.get(trial, {}))
            optimum, attempts[trial] = fit.fit_with_retries(
                problem, start, normals, warm.inverse, surface=warm.surface
            )
            gradient[trial] = optimum.max_gradient
            if optimum.fault:
                faults[optimum.fault][trial] = True
            if optimum.converged:
                self._earlier[trial] = warm.departure(optimum.theta)
                problem.finish(optimum.theta)
                forecasts[trial], f[trial] = fit.forecast_of(problem, management)
                ssb[trial] = problem.ssb[-1]
                if with_errors:
                    ssb_sd[trial], f_sd[trial], ofl_sd[trial] = fit.log_standard_errors(
                        problem, optimum.theta, judged
                    )
        reasons: Any = dict(faults)
        values: Any = {"ssb_sd": ssb_sd, "f_sd": f_sd}
        return Estimate.of_outlooks(
            problem.years[-1],
            forecasts,
            ssb,
            f,
            attempts=attempts,
            gradient=gradient,
            ofl_sd=ofl_sd,
            values=values,
            reasons=reasons,
        )
