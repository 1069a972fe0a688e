"""The catch-at-age model as an assessment in the loop."""

from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hcr.assessments import wording
from hcr.assessments.change_notes import notes_on_ends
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
from .yearly import settings_that_fit, yearly_notes

if TYPE_CHECKING:
    from mse.fitting import FitOptions, StockFit


def fit_assumptions(known: Assumptions) -> FitAssumptions:
    indices = {
        name: (measures, known.index_gears[name]) for name, measures in known.indices.items()
    }
    return FitAssumptions(
        known.stock,
        indices,
        known.competition,
        known.catchabilities,
        known.mean_f,
        known.changes,
        known.magnification,
    ).as_yearly()


class CatchAtAge:
    """A statistical catch-at-age model, refitted to each trial's data.

    A stock that carries its accepted assessment is fitted by a mirror of it, and any other by a
    generic model. In a mirror, a key that is left out is as in the accepted assessment.
    The generic model has one season and one area, whatever the stock has.

    Parameters
    ----------
    mirror
        Whether to mirror the accepted assessment. By default, true if the stock carries it, unless
        `fixed` names a parameter that only the generic model has.
    hold
        For a mirror, the kinds of parameter to keep at the accepted estimates: any of `"growth"`,
        `"natural_mortality"`, `"selectivity"`, `"retention"`, `"catchability"` and `"variances"`.
        This is faster, and flatters the assessment. By default, none.
    conditional_ages
        For a mirror, whether to fit ages that are conditional on length. Default true.
    catchability_sd
        A table by index of the log SD of a prior on its catchability, centred on the stock's own.
        With 0, the catchability is known. By default, none is added.
    estimate_steepness
        Whether to estimate steepness. In the generic model, the default is true in `mse fit` and
        false in the closed loop.
    catch_error
        Whether to estimate an error on each year's landings and effort. In the generic model, the
        default is true in `mse fit` and false in the closed loop.
    estimate_initial_depletion
        Whether to estimate how far the stock was fished down at the start. In the generic model,
        the default is true if the stock starts fished.
    first_deviation_year
        The first calendar year with a recruitment deviation. By default, the stock's.
    recruitment_sd
        The log SD of recruitment deviations. In the generic model, the default is the stock's, or
        0.4 if that is 0.
    natural_mortality_multiplier
        The assumed M as a multiple of the stock's, to mis-state it. Default 1.
    competition
        The extra mortality per year to assume in all years: a table of `series`, the `coefficient`
        that multiplies it, and optionally `ages` or `shape`. A coefficient of 0 ignores
        competition. By default, it is what the scenario's `known_competition` tells the assessment.
    selectivity
        A table by gear of `"logistic"`, `"double_normal"`, `"known"`, or another gear to follow. By
        default, the generic model estimates the curves of the fleets that have compositions, and
        takes the others from the stock.
    fixed
        A table of values to hold parameters at, by the names that `mse fit` prints, such as
        `{ steepness = 0.6 }`. By default, none.
    weights
        Likelihood weights, as `weights.KIND.SOURCE`. The kinds are `landings`, `discards`,
        `indices`, `age_compositions` and `length_compositions`. A mirror also has
        `size_compositions`, `mean_sizes` and `sizes_at_age`. By default, the stock's, or 1.
    recent_recruitment
        Forecast with the mean recruits of this many last years. By default, forecasts use the
        stock-recruit curve.
    standard_errors
        Whether to work out the log SDs of the last SSB and F (`ssb_sd` and `f_sd` in the estimate's
        `values`) and of the OFL. Default false, but a rule that needs them gets them.
    retries
        How many jittered starts to try after a failed fit, from 0 to 20. Default 3.
    max_iterations
        The most iterations in each attempt at a fit. Default 2000.
    """

    parameters = CatchAtAgeSettings
    needs: tuple[str, ...] = ("age_compositions", "length_compositions", "discards")
    forecasts = True
    key_usage = idle_keys.key_usage
    describe = wording.catch_at_age

    def __init__(self, **parameters: Any) -> None:
        self.settings = CatchAtAgeSettings.model_construct(**parameters)
        if self.settings.may_mirror:
            self.needs = (*self.needs, "assessment_samples")
        self._earlier: dict[int, dict[str, float]] = {}  # Each trial's last good fit
        self._known: tuple[Assumptions, FitAssumptions] | None = None

    def _samples(self, observations: Observations, mirrors: bool | None) -> AssessmentSamples:
        return observations.assessment_samples if mirrors else AssessmentSamples.none(1)

    def _model(self, assumptions: Assumptions) -> tuple[FitAssumptions, CatchAtAgeSettings]:
        if not self._known or self._known[0] is not assumptions:
            self._known = assumptions, fit_assumptions(assumptions)
        known = self._known[1]
        usual = self.settings.for_stock(known.stock, thorough=False)
        return known, settings_that_fit(
            assumptions.stock, usual, lambda: warm_starts_for(assumptions, known, usual).optimum
        )

    def check_data(self, observations: Observations) -> list[str]:
        assumptions = observations.assumptions
        known, settings = self._model(assumptions)
        samples = self._samples(observations, settings.mirror)
        problem = new_problem(known, observations.data, settings, samples)
        if settings.competition:
            settings.competition.series.require(assumptions.projected_years)
            settings.competition.series.require(assumptions.benchmark_years)
        doubts = doubts_before_run(
            problem, self.settings, lambda: warm_starts_for(assumptions, known, settings)
        )
        efforts = [name for name, kind in assumptions.indices.items() if kind == "effort"]
        then = "holds its fleet's effort at the last value"
        ends = notes_on_ends(assumptions, () if settings.mirror else efforts, then)
        label = yearly_notes(assumptions.stock, assumptions.changes, self.settings, settings)
        return [*label, *doubts, *ends]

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
        known, settings = self._model(assumptions)
        samples = self._samples(observations, settings.mirror)
        warm_starts = warm_starts_for(assumptions, known, settings)
        warm = warm_starts.for_data(known.corrected(observations.data), samples)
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
                management = replace(management, allocation=observations.first_shares[trial].copy())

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
