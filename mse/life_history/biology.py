"""Growth, weight, reproduction and natural mortality, from their parameters."""

import math
from collections.abc import Callable
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from mse.arrays import Floats
from mse.dynamics.growth import von_bertalanffy
from mse.dynamics.projection import Biology
from mse.errors import InputError
from mse.inputs.settings import Fraction, OpenFraction, Positive, Settings
from mse.inputs.units import POUND, Length
from mse.stocks.gear import Sizes
from mse.stocks.schema import MAX_AGE
from .curves import Curve, Forms, fill_ages, require_one_form

MAX_LENGTH_BINS = 1000
_SMALLEST_CM = 0.1  # A curve with t0 above 0 starts below zero.
_KILOGRAMS = {"kg": 1.0, "g": 1e-3, "lb": 1e3 * POUND}
# Fulton's condition factor, 100 g / cm^3, is about 1 for a snapper and 0.1 for an eel.
_PLAUSIBLE_CONDITION = (0.02, 15.0)

Rate = Annotated[float, Field(ge=1e-6, le=20)]
Variation = Annotated[float, Field(ge=0.001, le=1)]


class GrowthCurve(Settings):
    """Von Bertalanffy's curve. Ages are counted from 1 January of the year of birth."""

    FORMS: ClassVar[Forms] = (("t0",), ("length_at_age_0",))

    linf: Length
    k: Annotated[float, Field(gt=0, le=10)]
    t0: Annotated[float, Field(ge=-50, lt=1)] | None = None
    length_at_age_0: Length | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_one_form(self, self.FORMS)
        if self.linf.cm <= (self.length_at_age_0.cm if self.length_at_age_0 else _SMALLEST_CM):
            raise ValueError("linf must be above the length at age 0")
        return self

    def length(self, age: Floats) -> Floats:
        """Mean length in centimetres."""
        linf = self.linf.cm
        if self.length_at_age_0:
            to_grow = linf - self.length_at_age_0.cm
        else:
            to_grow = linf * math.exp(self.k * (self.t0 or 0.0))
        return np.maximum(von_bertalanffy(linf, -to_grow, self.k * age), _SMALLEST_CM)


class Growth(GrowthCurve):
    cv: Variation = 0.1
    cv_young: Variation | None = None

    def key(self, age: Floats, lower: Floats) -> Floats:
        """(age, length): normal, with a CV that is linear in mean length and tails in end bins."""
        mean, ends = self.length(age), [self.length(np.zeros(1))[0], self.linf.cm]
        sd = mean * np.interp(mean, ends, [self.cv_young or self.cv, self.cv])
        below = ndtr((lower[1:] - mean[:, None]) / sd[:, None])
        return np.diff(below, prepend=0.0, append=1.0)


class LengthBins(Settings):
    """`smallest` and `largest` are the lower edges of the end bins."""

    width: Length | None = None
    smallest: Length = Length(0.0)
    largest: Length | None = None

    def edges(self, growth: Growth, place: str) -> Floats:
        """Lower edges. Left alone, they reach four SDs above Linf in at least 50 round steps."""
        top = self.largest.cm if self.largest else growth.linf.cm * (1 + 4 * growth.cv)
        steps = [step for step in (0.1, 0.2, 0.5, 1.0, 2.0, 5.0) if top / step >= 50]
        width = self.width.cm if self.width else max(steps, default=0.1)
        count = int((top - self.smallest.cm) / width + 1e-6) + 1 if width else 0
        if not 2 <= count <= MAX_LENGTH_BINS:
            raise InputError(f"{place}: makes {count} bins, but there must be 2-{MAX_LENGTH_BINS}")
        return (self.smallest.cm + width * np.arange(count)).round(6).astype(float)


class PowerLaw(Settings):
    """a * length^b."""

    a: Positive
    b: Annotated[float, Field(gt=0, le=10)]
    length_unit: Literal["cm", "mm", "in"]

    def at(self, centimetres: Floats) -> Floats:
        return self.a * (centimetres / Length.parse(f"1 {self.length_unit}").cm) ** self.b


class Weight(PowerLaw):
    weight_unit: Literal["kg", "g", "lb"]

    def kilograms(self, centimetres: Floats) -> Floats:
        return self.at(centimetres) * _KILOGRAMS[self.weight_unit]


class SexChange(Curve):
    """The curve is the share of fish that have changed."""

    first: Literal["female", "male"] = "female"


class Spawning(Settings):
    counts: Literal["females", "males", "both", "eggs"] = "females"
    female_share: Fraction | None = None
    eggs: PowerLaw | None = None

    @property
    def unit(self) -> str:
        return "thousand eggs" if self.counts == "eggs" else "t"


class Lorenzen(Settings):
    ages: Annotated[list[int], Field(min_length=2, max_length=2)]  # M has its mean over these
    growth: GrowthCurve | None = None


class NaturalMortality(Settings):
    FORMS: ClassVar[Forms] = (("rate",), ("at_age",), ("max_age", "method", "survival"))

    rate: Rate | None = None
    at_age: Annotated[list[Rate], Field(min_length=1)] | None = None
    max_age: Annotated[float, Field(ge=1, le=MAX_AGE)] | None = None
    method: Literal["hoenig", "then", "hamel_cope"] | None = None
    survival: OpenFraction | None = None
    lorenzen: Lorenzen | None = None
    multiplier: Annotated[float, Field(ge=0.01, le=100)] = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_one_form(self, self.FORMS)
        if self.max_age and (self.method is None) == (self.survival is None):
            raise ValueError("with max_age, give either method or survival")
        if self.at_age and self.lorenzen:
            raise ValueError("lorenzen shapes a rate or a max_age, and cannot go with at_age")
        return self

    @property
    def level(self) -> float:
        if self.max_age is None:
            return self.rate or math.nan
        if self.survival:
            return -math.log(self.survival) / self.max_age
        return {
            "hoenig": math.exp(1.44 - 0.982 * math.log(self.max_age)),
            "then": 4.899 * self.max_age**-0.916,
            "hamel_cope": 5.40 / self.max_age,
        }[self.method or ""]

    def by_age(self, ages: int, growth: GrowthCurve | None, place: str) -> Floats:
        if self.at_age:
            return self.multiplier * fill_ages(self.at_age, ages, f"{place}.at_age")
        shape = np.ones(ages)
        if self.lorenzen:
            curve, (youngest, oldest) = self.lorenzen.growth or growth, self.lorenzen.ages
            if curve is None:
                raise InputError(f"{place}.lorenzen.growth: is required, as the stock has no curve")
            if not 0 <= youngest <= oldest < ages:
                raise InputError(f"{place}.lorenzen.ages: must be in order, within 0-{ages - 1}")
            # M is inversely proportional to length; this is its integral over each year of age.
            shape = np.log1p(
                curve.linf.cm * math.expm1(curve.k) / curve.length(np.arange(ages, dtype=float))
            )
            shape /= shape[youngest : oldest + 1].mean()
        return self.multiplier * self.level * shape


class LifeHistory(Settings):
    """The sexes grow and die alike, so one group of fish with a sex ratio stands for both."""

    oldest_age: Annotated[int, Field(ge=1, le=MAX_AGE)]
    growth: Growth
    weight: Weight
    maturity: Curve
    sex_change: SexChange | None = None
    spawning: Spawning = Spawning()
    natural_mortality: NaturalMortality

    @model_validator(mode="after")
    def _check_life_history(self) -> Self:
        if self.spawning.counts == "eggs" and not self.spawning.eggs:
            raise ValueError('spawning.eggs: is required with counts = "eggs"')
        if self.spawning.eggs and "counts" not in self.spawning.model_fields_set:
            raise ValueError(
                'spawning.eggs: is used only with counts = "eggs"; say what SSB counts'
            )
        if self.sex_change and self.spawning.female_share is not None:
            raise ValueError("spawning.female_share: cannot go with sex_change, which sets it")
        linf = self.growth.linf.cm
        kilograms = float(self.weight.kilograms(np.array(linf)))
        if not _PLAUSIBLE_CONDITION[0] < 1e5 * kilograms / linf**3 < _PLAUSIBLE_CONDITION[1]:
            raise ValueError(
                f"weight: a fish of {linf:g} cm would weigh {kilograms:.3g} kg; "
                "check a, length_unit and weight_unit"
            )
        return self

    @property
    def ages(self) -> int:
        return self.oldest_age + 1

    def sizes(self, lower: Floats, time_of_year: float = 0.5) -> Sizes:
        mid = lower + (lower[1] - lower[0]) / 2
        key = self.growth.key(np.arange(self.ages, dtype=float) + time_of_year, lower)
        return Sizes(lower, mid, key, np.tile(self.weight.kilograms(mid), (self.ages, 1)))

    def biology(self, lower: Floats, spawn_time: float, years: int, file: str) -> Biology:
        new_year = self.sizes(lower, 0.0)
        fecundity = self._fecundity(self.sizes(lower, spawn_time) if spawn_time else new_year, file)
        mortality = self.natural_mortality.by_age(
            self.ages, self.growth, f"{file}: natural_mortality"
        )
        weight = (new_year.key * new_year.weight).sum(axis=1)
        mortality, weight, fecundity = (
            np.tile(values, (years, 1)) for values in (mortality, weight, fecundity)
        )
        recruits, no_second_group = np.eye(1, self.ages)[0], np.zeros(self.ages)
        return Biology(
            self.ages, spawn_time, mortality, weight, fecundity, recruits, no_second_group
        )

    def counted_share(self, read: Callable[[Curve], Floats]) -> Floats | float:
        """Of the fish, those whose sex SSB counts. `read` gives a curve's values."""
        female: Floats | float = 0.5 if (stated := self.spawning.female_share) is None else stated
        if self.sex_change:
            changed = read(self.sex_change)
            female = 1 - changed if self.sex_change.first == "female" else changed
        return {"males": 1 - female, "both": 1.0}.get(self.spawning.counts, female)

    def spawning_output(self, centimetres: Floats) -> Floats:
        """Of one mature fish: eggs, or kilograms."""
        eggs = self.spawning.eggs if self.spawning.counts == "eggs" else None
        return eggs.at(centimetres) if eggs else self.weight.kilograms(centimetres)

    def _fecundity(self, sizes: Sizes, file: str) -> Floats:
        counted = self.counted_share(lambda own: own.grid(self.ages, sizes, f"{file}: sex_change"))
        output = self.spawning_output(sizes.mid)
        mature = self.maturity.grid(self.ages, sizes, f"{file}: maturity")
        fecundity = (sizes.key * mature * counted * output).sum(axis=1)
        fecundity[0] = 0.0  # Fish of age 0 are born of this spawning.
        if not fecundity.max() > 1e-9 * output.max():
            raise InputError(f"{file}: maturity: no fish would spawn; check it against the growth")
        return fecundity
