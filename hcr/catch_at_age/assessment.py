"""The catch-at-age model as an assessment in the loop."""

from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hcr import idle_assessment_keys
from hcr.catch_at_age import fit
from hcr.catch_at_age.optimise import minimise
from hcr.catch_at_age.problem import Knowledge, Problem
from hcr.catch_at_age.settings import CatchAtAgeSettings
from mse import Assumptions, Estimate, Observations
from mse.arrays import Bools, Floats
from mse.errors import InputError
from mse.fishery.outlook import Outlook
from mse.loop.observations import ONLY_EFFORT
from mse.stocks.stock import Stock

if TYPE_CHECKING:
    from mse.stocks.fitting import FitOptions, StockFit


def knowledge_of(known: Assumptions) -> Knowledge:
    indices = {
        name: (measures, known.index_gears[name]) for name, measures in known.indices.items()
    }
    return Knowledge(known.stock, indices, known.competition)


class CatchAtAge:
    """A statistical catch-at-age model, refitted to each trial's data."""

    parameters = CatchAtAgeSettings
    needs = ("age_compositions", "length_compositions", "discards")
    forecasts = True
    key_usage = idle_assessment_keys.catch_at_age

    def __init__(self, **parameters: Any) -> None:
        self._given = CatchAtAgeSettings.model_construct(**parameters)
        self.settings = self._given.with_defaults(thorough=False)
        self._earlier: dict[int, dict[str, float]] = {}  # Each trial's last good fit
        self._real: dict[str, float] | None = None

    def check_data(self, observations: Observations) -> None:
        Problem(knowledge_of(observations.assumptions), observations.data, self.settings)
        if self.settings.competition:
            self.settings.competition.series.require(observations.assumptions.projected_years)
            self.settings.competition.series.require(observations.assumptions.benchmark_years)

    def fit_stock(self, stock: Stock, options: "FitOptions") -> "StockFit":
        from hcr.catch_at_age.stock_fit import fit_stock

        return fit_stock(stock, self._given.with_defaults(thorough=True), options)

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

    def _fit_to_real_data(self, known: Knowledge) -> dict[str, float]:
        """Where every trial's first fit starts: a cold fit to the data that they share."""
        try:
            problem = Problem(known, known.stock.data, self.settings)
        except InputError:  # The scenario supplies all the data.
            return {}
        optimum = minimise(problem, problem.parameters.start())
        return fit.by_name(problem, optimum.theta) if optimum.converged else {}

    def __call__(self, observations: Observations) -> Estimate:
        assumptions, trials = observations.assumptions, observations.trials.size
        known = knowledge_of(assumptions)
        if self._real is None:
            self._real = self._fit_to_real_data(known)
        problem = Problem(known, observations.data, self.settings)
        management = self._management(assumptions)
        faults: dict[str, Bools] = defaultdict(lambda: np.zeros(trials, dtype=bool))
        with_errors = self.settings.standard_errors or "standard_errors" in observations.needs
        outlooks: list[Outlook | None] = [None] * trials
        ssb, f, attempts, gradient, ssb_sd, f_sd, ofl_sd = np.full((7, trials), np.nan)

        def judged(theta: Floats) -> Floats:
            outlook, last_f = fit.outlook_of(problem, theta, management)
            return np.array([problem.out.ssb[-1], last_f, outlook.overfishing_limit()])

        for trial in range(trials):
            problem.use_trial(trial)
            if ONLY_EFFORT not in observations.needs:
                management = replace(management, allocation=observations.shares[trial].copy())

            def normals(attempt: int, trial: int = trial) -> Floats:
                return observations.normal(f"jitter {attempt}", len(problem.parameters))[trial]

            optimum, attempts[trial] = fit.fit_with_retries(
                problem, self._earlier.get(trial, self._real), normals
            )
            gradient[trial] = optimum.max_gradient
            if optimum.fault:
                faults[optimum.fault][trial] = True
            if optimum.converged:
                self._earlier[trial] = fit.by_name(problem, optimum.theta)
                outlooks[trial], f[trial] = fit.outlook_of(problem, optimum.theta, management)
                ssb[trial] = problem.out.ssb[-1]
                if with_errors:
                    ssb_sd[trial], f_sd[trial], ofl_sd[trial] = fit.log_standard_errors(
                        problem, optimum.theta, judged
                    )
        reasons: Any = dict(faults)
        values: Any = {"ssb_sd": ssb_sd, "f_sd": f_sd}
        return Estimate.of_outlooks(
            problem.years[-1],
            outlooks,
            ssb,
            f,
            attempts=attempts,
            gradient=gradient,
            ofl_sd=ofl_sd,
            values=values,
            reasons=reasons,
        )
