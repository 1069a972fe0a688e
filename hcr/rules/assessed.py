"""Rules that set a catch limit from an assessment's forecast."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from hcr.assessments.change_notes import notes_on_ends
from mse import Advice, Assumptions, Estimate, Observations
from mse.arrays import Floats
from mse.dynamics.forecast import Forecast
from mse.dynamics.reference_points import (
    Benchmarks,
    at_spr,
    equilibrium,
    first_root,
    highest_directed_f,
)
from mse.errors import require_known
from mse.inputs.settings import Fraction, LogSd, NotNegative, OpenFraction, Settings, YearCount
from . import idle_keys, wording
from .trends import mean_of_observed

Horizon = Literal["next_year", "each_year", "equilibrium"]
# Advice is spelt out for at most this many years, and the last holds on.
ADVICE_YEARS = 30


class AssessedParameters(Settings):
    ofl: Horizon = "next_year"
    interim_index: str | None = None
    interim_window: YearCount = 3


class AssessedRule:
    """Works out catches once for each assessment, and holds or scales them until the next."""

    parameters: type[AssessedParameters] = AssessedParameters
    needs: tuple[str, ...] = ("assessment", "forecasts")
    sets_total_limit = True
    sets_ofl = True  # If so, its catch is also its ABC, as far as the OFL allows.

    def __init__(self, **parameters: object) -> None:
        self.given = self.parameters.model_construct(**parameters)  # type: ignore[arg-type]
        self._assessed: tuple[int, int] | None = None  # The data year, and the year of its advice
        self._catches = self._ofl = self._index_then = np.zeros(0)
        self._at_mfmt: tuple[Forecast, Floats | float] | None = None
        self.benchmarks, self.years = Benchmarks(), ADVICE_YEARS

    def check(self, assumptions: Assumptions) -> None:
        if name := self.given.interim_index:
            require_known("interim_index", "observed index", [name], assumptions.continued_indices)
        if not any(assumptions.allocation.values()):
            raise ValueError("no fleet is under a catch limit")

    def check_data(self, observations: Observations) -> list[str]:
        then = "takes its fallback between assessments, once its window has no observation"
        return notes_on_ends(observations.assumptions, [self.given.interim_index or ""], then)

    def check_schedule(self, advised: list[int], assessed: list[int]) -> None:
        if self.given.interim_index and set(advised) <= set(assessed):
            raise ValueError(
                "interim_index has no effect, since all advice follows an assessment; give the "
                'assessment its own schedule, as in assessment = { model = "...", interval = 5 }'
            )

    def catches(self, forecast: Forecast, estimate: Estimate, trial: int) -> Floats | float:
        """Tonnes for one trial, by year or for all years."""
        raise NotImplementedError

    def catches_at(self, forecast: Forecast, directed_f: float) -> Floats | float:
        if self.given.ofl == "equilibrium":
            return forecast.equilibrium_landings(directed_f)
        years = self.years if self.given.ofl == "each_year" else 1
        return forecast.at_f(directed_f, years).landings

    def overfishing_limits(self, forecast: Forecast) -> Floats | float:
        """The catches at MFMT. A rule and the record both ask, so the last answer is kept."""
        if self._at_mfmt is None or self._at_mfmt[0] is not forecast:
            self._at_mfmt = forecast, self.catches_at(forecast, forecast.limits.directed_f)
        return self._at_mfmt[1]

    def _advice(self, catch: Floats, ofl: Floats) -> Advice:
        if not self.sets_ofl:
            return Advice(catch=catch)
        return Advice(catch=catch, ofl=ofl, abc=np.minimum(catch, ofl))

    def _index(self, observations: Observations) -> Floats:
        if not self.given.interim_index:
            return np.ones(observations.trials.size)
        index = observations.indices[self.given.interim_index]
        return mean_of_observed(index[:, -self.given.interim_window :])

    def __call__(self, observations: Observations) -> Advice:
        estimate, self.benchmarks = observations.assessment, observations.assumptions.benchmarks
        if not self._assessed or self._assessed[0] != estimate.year:
            self.years = min(observations.years_to_cover, ADVICE_YEARS)
            self._catches, self._ofl = np.full((2, observations.trials.size, self.years), np.nan)
            for trial, forecast in enumerate(observations.forecasts):
                if forecast:
                    self._catches[trial] = self.catches(forecast, estimate, trial)
                if forecast and self.sets_ofl:
                    self._ofl[trial] = self.overfishing_limits(forecast)
            self._at_mfmt = None
            self._assessed, self._index_then = (
                (estimate.year, observations.year),
                self._index(observations),
            )
        since = min(observations.year - self._assessed[1], self.years - 1)
        if not (self.given.interim_index and since):
            return self._advice(self._catches[:, since:], self._ofl[:, since:])
        # The index stands for the growth that a forecast would count again.
        index = self._index(observations)
        scaled, ofl = (each[:, 0] * index / self._index_then for each in (self._catches, self._ofl))
        for trial in self.trials_under_plans():
            scaled[trial] = np.minimum(scaled[trial], self._catches[trial, since])
        return self._advice(scaled, ofl)

    def trials_under_plans(self) -> list[int]:
        """Places in the batch whose forecast catches may be cut, but never raised."""
        return []


class ConstantFParameters(AssessedParameters):
    fraction: NotNegative = 1.0
    spr: OpenFraction | None = None
    f: NotNegative | None = None


class ConstantF(AssessedRule):
    """The catch at a constant F: a fraction of MFMT, or of the F at a stated SPR.

    The limit is in tonnes landed. The rule needs an assessment that forecasts: `catch_at_age`,
    `shortcut` or `perfect`.

    Parameters
    ----------
    fraction
        The multiple of the directed F at MFMT, at `spr` or at `f`. Default 1.
    spr
        Use the directed F that gives this SPR, between 0 and 1, in place of that at MFMT.
    f
        Use the directed F that gives this overall F at equilibrium, per year and in the stock's own
        measure. Give `spr` or `f`, or neither.
    ofl
        Which catch an F stands for. The default, `"next_year"`, is next year's, held until the next
        assessment. `"each_year"` follows the forecast, and `"equilibrium"` is the long-run catch.
    interim_index
        The name of an observed index. Between assessments, the first year's limit is scaled by this
        index over its level at the assessment. By default, there is no scaling.
    interim_window
        The years that the interim index is averaged over. Default 3.
    """

    parameters = ConstantFParameters
    key_usage = idle_keys.constant_f
    describe = wording.constant_f
    given: ConstantFParameters

    def check(self, assumptions: Assumptions) -> None:
        super().check(assumptions)
        if self.given.spr is not None and self.given.f is not None:
            raise ValueError("give spr or f, but not both")

    def directed_f(self, forecast: Forecast) -> float:
        dynamics, spr, f = forecast.dynamics, self.given.spr, self.given.f
        highest = highest_directed_f(dynamics)
        if spr is not None:
            found = at_spr(dynamics, spr, self.benchmarks.with_competition)
            return self.given.fraction * (found.directed_f if found else highest)
        if f is not None:
            root = first_root(lambda multiple: f - equilibrium(dynamics, multiple).f, highest)
            return self.given.fraction * (highest if root is None else root)
        return self.given.fraction * forecast.limits.directed_f

    def catches(self, forecast: Forecast, estimate: Estimate, trial: int) -> Floats | float:
        return self.catches_at(forecast, self.directed_f(forecast))


class RampParameters(ConstantFParameters):
    lower: Fraction = 0.1
    upper: Fraction = 0.4


class Ramp(ConstantF):
    """A hockey stick: F falls in a line from full at 40% of unfished SSB to none at 10%.

    Depletion is SSB over unfished SSB, in the first year of the forecast at the full F.

    The limit is in tonnes landed. The rule needs an assessment that forecasts: `catch_at_age`,
    `shortcut` or `perfect`.

    Parameters
    ----------
    lower
        The depletion at or below which the directed F is zero. Default 0.1.
    upper
        The depletion at or above which F is full. It must be above `lower`. Default 0.4.
    fraction
        The full F, as a multiple of the directed F at MFMT, at `spr` or at `f`. Default 1.
    spr
        Use the directed F that gives this SPR, between 0 and 1, in place of that at MFMT.
    f
        Use the directed F that gives this overall F at equilibrium, per year and in the stock's own
        measure. Give `spr` or `f`, or neither.
    ofl
        Which catch an F stands for. The default, `"next_year"`, is next year's, held until the next
        assessment. `"each_year"` follows the forecast, and `"equilibrium"` is the long-run catch.
    interim_index
        The name of an observed index. Between assessments, the first year's limit is scaled by this
        index over its level at the assessment. By default, there is no scaling.
    interim_window
        The years that the interim index is averaged over. Default 3.
    """

    parameters = RampParameters
    key_usage = idle_keys.constant_f
    describe = wording.ramp
    given: RampParameters

    def check(self, assumptions: Assumptions) -> None:
        super().check(assumptions)
        if self.given.lower >= self.given.upper:
            raise ValueError("lower must be below upper")

    def catches(self, forecast: Forecast, estimate: Estimate, trial: int) -> Floats | float:
        full = self.directed_f(forecast)
        depletion = forecast.at_f(full, 1).ssb[0] / forecast.dynamics.stock_recruit.ssb0
        share = float(np.interp(depletion, [self.given.lower, self.given.upper], [0, 1]))
        return self.catches_at(forecast, share * full)


class PStarParameters(AssessedParameters):
    p_star: Annotated[float, Field(gt=0, le=0.5)] = 0.4
    sd: LogSd | None = None
    min_sd: LogSd = 0.0


class PStar(AssessedRule):
    """The catch that has a chance `p_star` of being above the true OFL, taken as lognormal.

    That catch is `OFL * exp(z * sd)`, where z is the normal quantile of `p_star`. A fit's own
    standard error leaves out every doubt about the model, so give `sd` or `min_sd`.

    The limit is in tonnes landed. The rule needs an assessment that forecasts: `catch_at_age`,
    `shortcut` or `perfect`.

    Parameters
    ----------
    p_star
        The chance of being above the true OFL: over 0, and at most 0.5. Default 0.4.
    sd
        The log SD of the OFL. By default, the assessment's own.
    min_sd
        A floor on the assessment's own log SD. It cannot go with `sd`. Default 0.
    ofl
        Which catch an F stands for. The default, `"next_year"`, is next year's, held until the next
        assessment. `"each_year"` follows the forecast, and `"equilibrium"` is the long-run catch.
    interim_index
        The name of an observed index. Between assessments, the first year's limit is scaled by this
        index over its level at the assessment. By default, there is no scaling.
    interim_window
        The years that the interim index is averaged over. Default 3.
    """

    parameters = PStarParameters
    key_usage = idle_keys.p_star
    describe = wording.p_star
    given: PStarParameters

    def __init__(self, **parameters: object) -> None:
        super().__init__(**parameters)
        if self.given.sd is None:
            self.needs = (*self.needs, "standard_errors")

    def check(self, assumptions: Assumptions) -> None:
        super().check(assumptions)
        if self.given.sd is not None and self.given.min_sd:
            raise ValueError("give sd or min_sd, but not both")

    def catches(self, forecast: Forecast, estimate: Estimate, trial: int) -> Floats | float:
        given = self.given
        sd = np.maximum(estimate.ofl_sd[trial], given.min_sd) if given.sd is None else given.sd
        return self.overfishing_limits(forecast) * float(np.exp(ndtri(given.p_star) * sd))
