"""A rule that manages a fleet by the length of its season."""

from typing import Annotated

import numpy as np
from pydantic import Field

from hcr.assessments.data_limited.in_loop import MeanLength, Pool
from mse import Advice, Assumptions, Controls, Observations
from mse.errors import require_known
from mse.inputs.settings import Fraction, NotNegative
from mse.loop.controls import DAYS_IN_YEAR
from . import idle_keys, wording

Days = Annotated[float, Field(ge=0, le=DAYS_IN_YEAR)]


class SeasonRamp:
    """A season that grows in a line with assessed depletion, while daily effort stays put.

    The rule needs an assessment that estimates depletion, so not `mean_length` or `pool`.

    Parameters
    ----------
    fleet
        The directed fleet whose season is set, or a list of those that share it. Required.
    longest
        The season in days at a depletion of `upper` or more. Required.
    shortest
        The season in days at a depletion of `lower` or less. Default 0.
    lower, upper
        The depletions, as shares of the unfished stock, between which the season grows. The
        defaults are 0.1 and 0.4.
    effort
        The effort of every directed fleet, as a multiple of recent F, before any change of season.
        Default 1.
    """

    needs = ("assessment", "controls")
    sets_only_effort = True
    key_usage = idle_keys.season_ramp
    describe = wording.season_ramp

    def __init__(
        self,
        fleet: str | Annotated[list[str], Field(min_length=1)],
        longest: Days,
        shortest: Days = 0.0,
        lower: Fraction = 0.1,
        upper: Fraction = 0.4,
        effort: NotNegative = 1.0,
    ) -> None:
        if lower >= upper or shortest > longest:
            raise ValueError("lower must be below upper, and shortest no more than longest")
        self.fleet, self.effort = fleet, effort
        self.fleets = [fleet] if isinstance(fleet, str) else fleet
        self.depletions, self.days = (lower, upper), (shortest, longest)

    def check(self, assumptions: Assumptions) -> None:
        require_known("fleet", "directed fleet", self.fleets, assumptions.directed_fleets)

    def check_assessment(self, assessment: object) -> None:
        if isinstance(assessment, MeanLength | Pool):
            raise ValueError("this rule needs an assessment that estimates depletion")

    def __call__(self, observations: Observations) -> Advice:
        days = np.interp(observations.assessment.depletion, self.depletions, self.days)
        return Advice(
            effort=self.effort, controls=dict.fromkeys(self.fleets, Controls(season_days=days))
        )
