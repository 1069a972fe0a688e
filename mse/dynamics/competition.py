"""Competition as mortality that follows an index. The truth and the manager each have their own."""

import hashlib
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from mse.arrays import Floats
from mse.inputs.settings import NotNegative, Settings
from .yearly_series import YearlySeries, read_series

AgeRange = Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=2, max_length=2)]
_LEAST_SHARE_OF_M = 0.1


def within_release(competition: Floats, own_mortality: Floats) -> Floats:
    """Release from competition cannot make fish immortal."""
    if competition.min() >= 0:
        return competition
    return np.maximum(competition, (_LEAST_SHARE_OF_M - 1) * own_mortality)


class AgeShape(Settings):
    """The effect at age: 1 within `ages`, or `shape` from age 0, whose last value holds on."""

    ages: AgeRange | None = None
    shape: Annotated[list[NotNegative], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.ages and self.shape:
            raise ValueError("give ages or shape, but not both")
        if self.ages and self.ages[0] > self.ages[1]:
            raise ValueError("ages must be the youngest and then the oldest")
        return self

    def at_age(self, ages: int) -> Floats:
        """With neither key, ages 1 and up."""
        every = np.arange(ages)
        if self.shape:
            return np.array(self.shape, dtype=float)[np.minimum(every, len(self.shape) - 1)]
        youngest, oldest = self.ages or (1, ages)
        return ((every >= youngest) & (every <= oldest)).astype(float)


def _read(name: object, info: ValidationInfo) -> YearlySeries:
    if not isinstance(name, str):
        raise ValueError("should be the name of a series, or a number")
    return read_series(name, info.context or Path())


def _for_the_record(series: YearlySeries) -> str:
    return f"{series.name} ({hashlib.sha256(series.text.encode()).hexdigest()[:16]})"


class KnownCompetition(AgeShape):
    """What an assessment takes competition to be, in every year: coefficient x series x shape."""

    series: Annotated[YearlySeries, PlainValidator(_read), PlainSerializer(_for_the_record)]
    coefficient: NotNegative

    def mortality(self, years: range, ages: int) -> Floats:
        """(year, age)."""
        self.series.require(years)
        return self.coefficient * np.outer(self.series.over(years), self.at_age(ages))
