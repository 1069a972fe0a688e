"""The Quota and ACL rules of Oshima (2020), which give way to a rebuilding plan when overfished."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from mse import Advice, Assumptions, Catch, Estimate, Observations
from mse.arrays import Floats
from mse.dynamics.forecast import Forecast
from mse.inputs.settings import YearCount
from . import idle_keys, rebuilding, wording
from .assessed import AssessedParameters, AssessedRule


class CouncilParameters(AssessedParameters):
    rebuild: bool = True
    generation: YearCount | None = None


class CouncilRule(AssessedRule):
    given: CouncilParameters

    def __init__(self, **parameters: object) -> None:
        super().__init__(**parameters)
        self.plans: dict[int, rebuilding.RebuildingPlan] = {}  # By the trial's place in the batch

    def usual_catches(self, forecast: Forecast) -> Floats | float:
        raise NotImplementedError

    def catches(self, forecast: Forecast, estimate: Estimate, trial: int) -> Floats | float:
        usual, plan = self.usual_catches(forecast), self.plans.pop(trial, None)
        if plan and estimate.ssb[trial] < estimate.ssb_target[trial]:
            self.plans[trial] = rebuilding.reviewed(plan, forecast, self.given.generation)
        elif self.given.rebuild and estimate.overfished[trial]:
            self.plans[trial] = rebuilding.new_plan(forecast, self.given.generation)
        else:
            return usual
        # A rebuilding stock is never given more than a healthy one would be.
        return np.minimum(self.plans[trial].landings_from(forecast.year, self.years), usual)

    def trials_under_plans(self) -> list[int]:
        return list(self.plans)

    def __call__(self, observations: Observations) -> Advice:
        advice = super().__call__(observations)
        return replace(
            advice, rebuilding=[at in self.plans for at in range(observations.trials.size)]
        )


class QuotaParameters(CouncilParameters):
    catch: Catch


class Quota(CouncilRule):
    """A fixed catch, unless the assessment finds the stock overfished.

    When SSB is found below MSST, a rebuilding plan holds until SSB is found to be at its target.
    The plan takes the highest constant F, up to MFMT, that meets its deadline, and never gives more
    than the usual catch. The interim index may cut a plan's catch, but never raises it.

    The limit is in tonnes landed. The rule needs an assessment that forecasts: `catch_at_age`,
    `shortcut` or `perfect`.

    Parameters
    ----------
    catch
        The usual yearly limit: a weight with its unit, such as `"1555 t"`. Required.
    rebuild
        Whether an overfished stock gets a rebuilding plan. Default true.
    generation
        The generation time in whole years. The deadline is 10 years away if the stock could rebuild
        in under 10 with no directed fishing. Otherwise it is that time plus a generation. By
        default, it is worked out as the mean age of an unfished stock's spawners.
    ofl
        Has no effect, since this rule never advises an OFL.
    interim_index
        The name of an observed index. Between assessments, the first year's limit is scaled by this
        index over its level at the assessment. By default, there is no scaling.
    interim_window
        The years that the interim index is averaged over. Default 3.
    """

    parameters = QuotaParameters
    key_usage = idle_keys.quota
    describe = wording.quota
    given: QuotaParameters
    sets_ofl = False

    def check(self, assumptions: Assumptions) -> None:
        super().check(assumptions)
        if self.given.catch.unit != "t":
            raise ValueError("catch: must be a weight")

    def usual_catches(self, forecast: Forecast) -> float:
        return self.given.catch.amount


class AclParameters(CouncilParameters):
    fraction: Annotated[float, Field(ge=0, le=1)] = 0.75


class Acl(CouncilRule):
    """A fraction of the overfishing limit, unless the assessment finds the stock overfished.

    When SSB is found below MSST, a rebuilding plan holds until SSB is found to be at its target.
    The plan takes the highest constant F, up to MFMT, that meets its deadline, and never gives more
    than the usual catch. The interim index may cut a plan's catch, but never raises it.

    The limit is in tonnes landed. The rule needs an assessment that forecasts: `catch_at_age`,
    `shortcut` or `perfect`.

    Parameters
    ----------
    fraction
        The usual limit as a share of the OFL, from 0 to 1. Default 0.75.
    rebuild
        Whether an overfished stock gets a rebuilding plan. Default true.
    generation
        The generation time in whole years. The deadline is 10 years away if the stock could rebuild
        in under 10 with no directed fishing. Otherwise it is that time plus a generation. By
        default, it is worked out as the mean age of an unfished stock's spawners.
    ofl
        Which catch an F stands for. The default, `"next_year"`, is next year's, held until the next
        assessment. `"each_year"` follows the forecast, and `"equilibrium"` is the long-run catch.
    interim_index
        The name of an observed index. Between assessments, the first year's limit is scaled by this
        index over its level at the assessment. By default, there is no scaling.
    interim_window
        The years that the interim index is averaged over. Default 3.
    """

    parameters = AclParameters
    key_usage = idle_keys.acl
    describe = wording.acl
    given: AclParameters

    def usual_catches(self, forecast: Forecast) -> Floats | float:
        return self.given.fraction * self.overfishing_limits(forecast)
