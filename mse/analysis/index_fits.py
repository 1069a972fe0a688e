"""A stock's past indices beside what its history predicts, as a cube records them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtrc, stdtr

from mse.arrays import Bools, Floats, Ints
from mse.statistics import least_squares

Z95 = 1.96
_BY_CHANCE = 0.01
_FEWEST = 5  # Observations, to judge by
# What is more than chance must also be large enough to matter.
_SLIGHT_DRIFT, _SLIGHT_SCATTER = np.log(1.25), 1.5
_OFTEN = 1 / 3  # Stated errors are often too small, so a few misses are usual even in a good fit.


def numbers(text: str) -> Floats:
    return np.array(text.split(), dtype=float)


@dataclass(frozen=True)
class IndexFit:
    """Arrays are by year, from the first observation to the last, with NaN in any gaps."""

    name: str
    years: Ints
    observed: Floats
    log_sd: Floats
    predicted: Floats
    band: list[Floats]  # Its two ends over the parameter draws, if there are any
    fitted: bool | None  # Whether the history was fitted to it, if that is known

    @cached_property
    def _seen(self) -> Bools:
        return (self.observed > 0) & (self.predicted > 0)

    @property
    def count(self) -> int:
        return int(self._seen.sum())

    @property
    def can_be_judged(self) -> bool:
        return self.count >= _FEWEST

    @cached_property
    def _errors(self) -> Floats:
        """Each observation's distance from the prediction, in its own standard errors."""
        seen = self._seen
        return np.log(self.observed[seen] / self.predicted[seen]) / self.log_sd[seen]

    @property
    def misses(self) -> int:
        """The observations whose 95% range does not hold the prediction."""
        return int((abs(self._errors) > Z95).sum())

    @property
    def is_scattered(self) -> bool:
        """By a chi-square test, less one degree of freedom for the catchability."""
        if not self.can_be_judged:
            return False
        squares, free = float((self._errors**2).sum()), self.count - 1
        return bool(chdtrc(free, squares) < _BY_CHANCE and squares / free > _SLIGHT_SCATTER**2)

    @cached_property
    def drift(self) -> float:
        """The change in observed over predicted, first year to last; 0 if it is slight or chance.

        It is a weighted trend in the log residuals, tested by their own scatter about it.
        """
        if not self.can_be_judged:
            return 0.0
        years, sd = self.years[self._seen], self.log_sd[self._seen]
        time = (years - years[0]) / np.ptp(years)
        (_, slope), covariance, squares = least_squares(
            np.column_stack([1 / sd, time / sd]), self._errors
        )
        error = np.sqrt(covariance[1, 1] * squares / (self.count - 2))
        chance = 2 * stdtr(self.count - 2, -abs(slope) / max(error, 1e-12))
        return float(np.expm1(slope)) if chance < _BY_CHANCE and abs(slope) > _SLIGHT_DRIFT else 0.0

    @property
    def is_often_missed(self) -> bool:
        return self.is_scattered and self.misses >= _OFTEN * self.count

    @property
    def disagrees(self) -> bool:
        return bool(self.drift) or self.is_often_missed


def index_fits(about: Mapping[str, Any]) -> list[IndexFit]:
    """Empty too for a cube that did not record them."""
    found = []
    for name, own in about.get("past", {}).get("indices", {}).items():
        series = [numbers(own[key]) for key in ("observed", "log_sd", "predicted")]
        years = own["first_year"] + np.arange(series[0].size)
        band = [*map(numbers, own["band"])]
        found.append(IndexFit(name, years, series[0], series[1], series[2], band, own["fitted"]))
    return found
