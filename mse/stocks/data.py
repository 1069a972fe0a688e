"""Fishery data by year, with a leading trial axis. NaN marks a year with no observation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from mse.arrays import Floats

# A source with no observation in this many last years has been discontinued.
STILL_RUNNING_WITHIN = 3


def is_running(observed: np.ndarray, interval: int | None = None) -> bool:
    """A source with a longer interval is running too, so long as it is not overdue."""
    return bool(observed[-max(STILL_RUNNING_WITHIN, interval or 1) :].any())


@dataclass(frozen=True)
class Series:
    values: Floats  # (trial, year)
    log_sd: Floats  # (year,)
    span: Floats  # (year,), how many years from this one an observation is the mean of

    @classmethod
    def blank(cls, years: int) -> Self:
        return cls(np.full((1, years), np.nan), np.full(years, np.nan), np.ones(years))

    def through(self, years: int) -> Self:
        """A mean over a run of real years that the cut divides is kept, for the shorter run."""
        span = self.span[:years]
        return type(self)(
            self.values[:, :years],
            self.log_sd[:years],
            np.minimum(span, np.arange(span.size, 0, -1)),
        )


@dataclass(frozen=True)
class Composition:
    """Shares by bin. A NaN at either end of a sample is pooled with the nearest bin."""

    values: Floats  # (trial, year, bin)
    sample_size: Floats  # (year,), 0 where there is no sample

    def through(self, years: int) -> Self:
        return type(self)(self.values[:, :years], self.sample_size[:years])


Source = TypeVar("Source", Series, Composition)
# Compositions are named by their gear and by the part of its catch that was sampled.
Sample = tuple[str, str]


@dataclass(frozen=True)
class Data:
    """Every source starts in the stock's first year. Catches are in their fleet's unit."""

    landings: Mapping[str, Series]
    discards: Mapping[str, Series]
    indices: Mapping[str, Series]
    age_compositions: Mapping[Sample, Composition]
    length_compositions: Mapping[Sample, Composition]

    def map(self, change: Callable) -> "Data":
        """New data, with `change(kind, name, source)` in place of each source."""
        return Data(
            **{
                kind: {name: change(kind, name, source) for name, source in sources.items()}
                for kind, sources in vars(self).items()
            }
        )

    def through(self, years: int) -> "Data":
        return self.map(lambda _kind, _name, source: source.through(years))

    def trial(self, at: int) -> "Data":
        """One trial's data. A source with a single row is shared by all trials."""

        def one(_kind: str, _name: object, source: Source) -> Source:
            shared = len(source.values) == 1
            return source if shared else replace(source, values=source.values[at : at + 1])

        return self.map(one)
