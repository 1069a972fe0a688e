"""Rules that need only an estimate of status, and no forecast."""

from collections import defaultdict
from typing import Annotated

import numpy as np
from pydantic import Field

from hcr.assessments.data_limited.in_loop import LengthEstimate, MeanLength
from mse import Advice, Assumptions, Controls, Estimate, Observations
from mse.arrays import Floats
from mse.errors import require_known
from mse.inputs.settings import NotNegative, OpenFraction, Positive, YearCount
from mse.inputs.units import Length
from mse.kernels.advice_bounds import AS_GOOD_AS_CLOSED
from mse.kernels.catch_equation import LANDED_WEIGHT
from . import idle_keys, wording

Gain = Annotated[float, Field(gt=0, le=1)]
Step = Annotated[float, Field(ge=1)]


def _f_ratio(estimate: Estimate) -> Floats:
    return estimate.values.get("f_ratio", estimate.f / estimate.mfmt)


def _memory(estimate: Estimate) -> int:
    """The years of fishing that an estimate of F reflects.

    For lengths they are many. To scale last year's fishing alone would cut it again and again for
    the same fault, and then overshoot the other way.
    """
    return estimate.memory if isinstance(estimate, LengthEstimate) else 1


def _share_of(ofl: Floats, share: Floats) -> Advice:
    return Advice(catch=share * ofl, ofl=ofl, abc=np.minimum(share, 1.0) * ofl)


class _Reopening:
    """No multiple of a closed year's fishing would open a fishery, so it goes on as it last did."""

    def __init__(self) -> None:
        self._last_open: Floats = np.array(np.nan)

    def __call__(self, past: Floats, usual: Floats | float, change: Floats, most: float) -> Floats:
        """`past` times `change`. One that was closed from the start takes `usual` for its past."""
        is_closed = past <= AS_GOOD_AS_CLOSED * usual
        advised = np.minimum(np.where(is_closed, usual, past) * change, most)
        advised = np.where(is_closed & ~np.isnan(self._last_open), self._last_open, advised)
        self._last_open = np.where(advised > AS_GOOD_AS_CLOSED * usual, advised, self._last_open)
        return advised


class _OnceForEachAssessment:
    """Advice holds until there is a new estimate, so that an old one is not acted on twice."""

    needs: tuple[str, ...] = ("assessment",)
    _held: tuple[Estimate, Advice] | None = None

    def advise(self, observations: Observations) -> Advice:
        raise NotImplementedError

    def __call__(self, observations: Observations) -> Advice:
        if not self._held or self._held[0].year != observations.assessment.year:
            self._held = observations.assessment, self.advise(observations)
        return self._held[1]


class StatusEffort(_OnceForEachAssessment):
    """The effort that would put F at a fraction of its limit.

    Each directed fleet's past effort is multiplied by `fraction / f_ratio`, where `f_ratio` is the
    assessed F over its limit. Advice holds until the next assessment. After a closure, the last
    open advice resumes.

    Parameters
    ----------
    fraction
        The F to aim for, as a multiple of its limit. Default 0.75.
    window
        The years that past effort is averaged over, ending with the assessed year. By default,
        about 2/M years for `mean_length`, whose estimate reflects that much fishing, and otherwise
        1.
    max_step
        The most that past effort is multiplied by: 1 or more. Default 1.5.
    max_effort
        The highest effort, as a multiple of recent F. Default 2.
    """

    sets_only_effort = True
    key_usage = idle_keys.status_effort
    describe = wording.status_effort

    def __init__(
        self,
        fraction: Positive = 0.75,
        window: YearCount | None = None,
        max_step: Step = 1.5,
        max_effort: Positive = 2.0,
    ) -> None:
        self.fraction, self.window = fraction, window
        self.max_step, self.max_effort = max_step, max_effort
        self._reopening: dict[str, _Reopening] = defaultdict(_Reopening)

    def advise(self, observations: Observations) -> Advice:
        estimate = observations.assessment
        before = observations.recent_effort(self.window or _memory(estimate), estimate.year)
        change = np.minimum(self.fraction / _f_ratio(estimate), self.max_step)
        return Advice(
            effort={
                fleet: self._reopening[fleet](before[fleet], 1.0, change, self.max_effort)
                for fleet in observations.assumptions.directed_fleets
            }
        )


class StatusCatch(_OnceForEachAssessment):
    """A fraction of the catch at the limit of F, cut in a line to nothing as the stock falls.

    The limit is in tonnes landed, and holds until the next assessment. It is a fraction of the
    assessment's catch at the limit, or of its OFL. If the assessment gives neither, as with
    `mean_length`, it is past landings times `(fraction / f_ratio) ** gain`, where `f_ratio` is the
    assessed F over its limit. Only then do `window`, `gain` and `max_step` apply.

    Parameters
    ----------
    fraction
        The fraction for a stock at or above `upper`. Default 0.75.
    lower, upper
        The fraction falls in a line from full at `upper` to nothing at `lower`. Both are values of
        the assessment's `b_ratio`, the stock over its size at the limit, or else of SSB over its
        target. Both are 0 by default, for no cut.
    window
        The years that past landings are averaged over. By default, about 2/M years for
        `mean_length`, whose estimate reflects that much fishing, and otherwise 1.
    gain
        The power on the change in landings: over 0, and at most 1. Default 0.5.
    max_step
        The most that past landings are multiplied by: 1 or more. Default 1.5.
    """

    key_usage = idle_keys.status_catch
    describe = wording.status_catch

    def __init__(
        self,
        fraction: NotNegative = 0.75,
        lower: NotNegative = 0.0,
        upper: NotNegative = 0.0,
        window: YearCount | None = None,
        gain: Gain = 0.5,
        max_step: Step = 1.5,
    ) -> None:
        if lower > upper:
            raise ValueError("lower must be no more than upper")
        self.fraction, self.lower, self.upper = fraction, lower, upper
        self.window, self.gain, self.max_step = window, gain, max_step
        self._reopening = _Reopening()

    def check(self, assumptions: Assumptions) -> None:
        if not any(assumptions.allocation.values()):
            raise ValueError("no fleet is under a catch limit")

    def advise(self, observations: Observations) -> Advice:
        estimate, share = observations.assessment, np.array(self.fraction)
        if self.upper:
            b_ratio = estimate.values.get("b_ratio", estimate.ssb / estimate.ssb_target)
            share = share * np.clip((b_ratio - self.lower) / (self.upper - self.lower), 0, 1)
        if "catch_at_limit" in estimate.values:
            return _share_of(estimate.values["catch_at_limit"], share)
        if estimate.outlooks:
            ofl = [each.overfishing_limit() if each else np.nan for each in observations.forecasts]
            return _share_of(np.array(ofl), share)
        # Without an estimate of biomass, catch is taken to be proportional to F.
        change = np.where(share == 0, 0.0, share / _f_ratio(estimate)) ** self.gain
        recent = observations.recent_landings(self.window or _memory(estimate))
        limited = np.isin(observations.assumptions.fleets, list(observations.allocation))
        usual = observations.usual_landings(LANDED_WEIGHT)[:, limited].sum(axis=1)
        catch = self._reopening(recent, usual, np.minimum(change, self.max_step), np.inf)
        return Advice(catch=np.where(share == 0, 0.0, catch))


class SprSizeLimit(_OnceForEachAssessment):
    """The smallest of these size limits that gives the target SPR at the F from mean length.

    If none gives it, the largest is taken. The rule needs the `mean_length` assessment, and its
    advice holds until the next one.

    Parameters
    ----------
    sizes
        From 2 to 50 minimum sizes, each with its unit, such as `["12 in", "14 in"]`. Required.
    spr
        The target SPR, between 0 and 1. Default 0.4.
    fleets
        The fleets that get the size limit. By default, all directed fleets.
    effort
        The effort of every directed fleet, as a multiple of recent F. Default 1.
    max_steps
        The most places that the limit may move along the sorted sizes at a time. By default, any
        number.
    """

    needs = ("assessment", "controls")
    sets_only_effort = True
    key_usage = idle_keys.spr_size_limit
    describe = wording.spr_size_limit

    def __init__(
        self,
        sizes: Annotated[list[Length], Field(min_length=2, max_length=50)],
        spr: OpenFraction = 0.4,
        fleets: Annotated[list[str], Field(min_length=1)] | None = None,
        effort: NotNegative = 1.0,
        max_steps: Annotated[int, Field(ge=1)] | None = None,
    ) -> None:
        self.sizes = np.unique([size.cm for size in sizes])
        self.spr, self.fleets, self.effort, self.max_steps = spr, fleets, effort, max_steps

    def check(self, assumptions: Assumptions) -> None:
        require_known("fleets", "directed fleet", self.fleets or (), assumptions.directed_fleets)
        for fleet in self.fleets or assumptions.directed_fleets:
            if cause := assumptions.refused_controls.get((fleet, "min_size")):
                raise ValueError(f"{fleet} cannot be given a min_size: {cause}")

    def check_assessment(self, assessment: object) -> None:
        if not isinstance(assessment, MeanLength):
            raise ValueError('this rule needs assessment = "mean_length"')

    def advise(self, observations: Observations) -> Advice:
        estimate = observations.assessment
        assert isinstance(estimate, LengthEstimate)
        enough = estimate.cohort.spr(estimate.values["f"][:, None], self.sizes) >= self.spr
        chosen = np.where(enough.any(axis=1), enough.argmax(axis=1), self.sizes.size - 1)
        fleets = self.fleets or observations.assumptions.directed_fleets
        if self.max_steps:
            in_force = observations.size_limits(fleets[0], slice(-1, None))[0, :, 0]
            in_force = np.where(np.isnan(in_force), estimate.values["fished_from"], in_force)
            now = abs(self.sizes - in_force[:, None]).argmin(axis=1)
            chosen = np.clip(chosen, now - self.max_steps, now + self.max_steps)
        controls = dict.fromkeys(fleets, Controls(min_size=self.sizes[chosen]))
        return Advice(effort=self.effort, controls=controls)
