"""Rules that go straight from indices to a catch limit."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from hcr.assessments.change_notes import notes_on_ends
from mse import Advice, Assumptions, Catch, Observations
from mse.errors import require_known
from mse.inputs.settings import Fraction, NotNegative, Positive, Shares, YearCount, YearRange
from . import idle_keys, wording
from .trends import least_squares_slope, mean_of_observed

_ABUNDANCE = ("biomass", "numbers", "spawning_output")


class IndexRule:
    """What rules on a weighted set of indices share. By default, abundance indices count alike."""

    weights: dict[str, float] | None
    sets_total_limit = True

    def weights_for(self, known: Assumptions) -> dict[str, float]:
        if self.weights is not None:
            return {name: weight for name, weight in self.weights.items() if weight}
        names = [name for name in known.continued_indices if known.indices[name] in _ABUNDANCE]
        return {name: 1 / len(names) for name in names}

    def check_data(self, observations: Observations) -> list[str]:
        known = observations.assumptions
        return notes_on_ends(known, self.weights_for(known), self.without_index)

    @property
    def without_index(self) -> str:
        return "takes its fallback, once its window has too few observations"

    def check(self, assumptions: Assumptions) -> None:
        require_known("weights", "index", self.weights or (), assumptions.indices)
        weights = self.weights_for(assumptions)
        if not weights:
            raise ValueError("no abundance index is observed; add one under the scenario's indices")
        for name in weights:
            if name not in assumptions.continued_indices:
                raise ValueError(
                    f"weights: {name} is no longer observed; list it under the scenario's indices"
                )
        if not any(assumptions.allocation.values()):
            raise ValueError("no fleet is under a catch limit")


class IndexSlope(IndexRule):
    """Recent catch times the weighted sum of (1 + each index's slope): Oshima (2020), Eq 15.

    The limit, in tonnes landed, is `base * sum(weight * (1 + gain * slope))`, and never below 0.
    Each slope is the least squares change in an index per year.

    Parameters
    ----------
    weights
        A table of weights by index, which sum to 1. An index with under two observations in the
        window then brings the procedure's fallback. By default, the indices of abundance that are
        still observed count alike, and one that is too sparse is left out.
    window
        The years that the slopes and the recent catch are taken over: 2 or more. Default 5.
    scale
        `"mean"`, the default, divides each index by its historical mean. `"log"` takes the slope of
        its log, and `"none"` leaves it in its own unit.
    base
        What is multiplied: `"catch"`, the default, is mean landings over the window, and `"limit"`
        is last year's limit. A rule that builds on the catch can ratchet down.
    gain
        The multiplier on each slope. Default 1.
    """

    key_usage = idle_keys.index_slope
    describe = wording.index_slope

    def __init__(
        self,
        weights: Shares | None = None,
        window: Annotated[int, Field(ge=2)] = 5,
        scale: Literal["mean", "log", "none"] = "mean",
        base: Literal["catch", "limit"] = "catch",
        gain: NotNegative = 1.0,
    ) -> None:
        self.weights, self.window, self.scale = weights, window, scale
        self.base, self.gain = base, gain
        self._scales: dict[str, np.ndarray] = {}

    @property
    def without_index(self) -> str:
        if self.weights is None:
            return "goes by its other indices, or takes its fallback if it has none"
        return super().without_index

    def check(self, assumptions: Assumptions) -> None:
        super().check(assumptions)
        for name in self.weights_for(assumptions) if self.scale == "mean" else ():
            if not assumptions.index_years[name].any():
                raise ValueError(
                    f'scale: {name} has no history to take a mean of; give it one, or use "log"'
                )

    def __call__(self, observations: Observations) -> Advice:
        known = observations.assumptions
        history = known.last_history_year + 1 - known.first_year
        multiplier, counted = np.zeros((2, observations.trials.size))
        for name, weight in self.weights_for(known).items():
            index = observations.indices[name]
            recent = index[:, -self.window :]
            slope = least_squares_slope(np.log(recent) if self.scale == "log" else recent)
            if self.scale == "mean":
                if name not in self._scales:
                    self._scales[name] = mean_of_observed(index[:, :history])
                slope /= self._scales[name]
            # By default, a survey that is too sparse to show a trend yields to the others.
            usable = ~np.isnan(slope) | (self.weights is not None)
            multiplier += np.where(usable, weight * (1 + self.gain * slope), 0.0)
            counted += weight * usable
        multiplier /= np.where(counted > 0, counted, np.nan)
        on_limit = self.base == "limit"
        base = observations.last_limit if on_limit else observations.recent_landings(self.window)
        return Advice(catch=base * np.maximum(multiplier, 0.0))


class IndexTarget(IndexRule):
    """A reference catch times the recent index over its target, closing below a threshold.

    The limit on landings is `catch * (level - threshold) / (1 - threshold)`, and never below 0. The
    level is the weighted mean of each recent index over its target.

    Parameters
    ----------
    weights
        A table of weights by index, which sum to 1. By default, the indices of abundance that are
        still observed count alike.
    catch
        The limit at a level of 1: a weight or a number of fish, with its unit, such as `"1555 t"`.
        By default, the mean landings in the reference years of the fleets under the limit.
    reference_years
        A first and a last calendar year, within the history. By default, its last five years.
    target
        Each index's target, as a multiple of its mean in the reference years. Default 1.
    threshold
        The level at or below which the fishery closes: from 0 to under 1. Default 0.
    window
        The years that each recent index is averaged over. Default 3.
    """

    key_usage = idle_keys.index_target
    describe = wording.index_target

    def __init__(
        self,
        weights: Shares | None = None,
        catch: Catch | None = None,
        reference_years: YearRange | None = None,
        target: Positive = 1.0,
        threshold: Annotated[Fraction, Field(lt=1)] = 0.0,
        window: YearCount = 3,
    ) -> None:
        self.weights, self.catch, self.reference_years = weights, catch, reference_years
        self.target, self.threshold, self.window = target, threshold, window

    def _reference(self, known: Assumptions) -> slice:
        first, last = self.reference_years or (known.last_history_year - 4, known.last_history_year)
        return slice(max(first - known.first_year, 0), last + 1 - known.first_year)

    def check(self, assumptions: Assumptions) -> None:
        super().check(assumptions)
        first, last = assumptions.first_year, assumptions.last_history_year
        if (
            self.reference_years
            and not first <= self.reference_years[0] <= self.reference_years[1] <= last
        ):
            raise ValueError(f"reference_years: must lie within the history, {first}-{last}")
        for name in self.weights_for(assumptions):
            if not assumptions.index_years[name][self._reference(assumptions)].any():
                raise ValueError(f"reference_years: {name} has no observation in those years")

    def __call__(self, observations: Observations) -> Advice:
        known = observations.assumptions
        reference = self._reference(known)
        level = np.zeros(observations.trials.size)
        for name, weight in self.weights_for(known).items():
            index = observations.indices[name]
            recent = mean_of_observed(index[:, -self.window :])
            level += weight * recent / (self.target * mean_of_observed(index[:, reference]))
        share = np.maximum(level - self.threshold, 0.0) / (1 - self.threshold)
        if self.catch:
            return Advice(catch=self.catch.amount * share, unit=self.catch.unit)
        landings = (observations.landings[fleet][:, reference] for fleet in known.allocation)
        return Advice(catch=sum(map(mean_of_observed, landings)) * share)
