"""Shares that change with age or length: maturity, sex change, selectivity and retention."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import expit

from mse.arrays import Floats
from mse.dynamics import selectivity
from mse.errors import InputError
from mse.inputs.settings import Fraction, Positive, Settings
from mse.inputs.units import Length
from mse.stocks.gear import Gear, Sizes
from mse.stocks.schema import GEAR_CURVES

Forms = tuple[tuple[str, ...], ...]


def require_one_form(table: Settings, forms: Forms) -> None:
    """Each form is the key that it needs, then the keys that may go with it."""
    used = [form for form in forms if any(getattr(table, key) is not None for key in form)]
    if len(used) != 1:
        raise ValueError(f"give exactly one of {', '.join(form[0] for form in forms)}")
    if getattr(table, used[0][0]) is None:
        raise ValueError(f"{used[0][0]} is required")


def fill_ages(values: list[float], ages: int, place: str) -> Floats:
    """A list from age 0, whose last value holds for all older fish."""
    if len(values) > ages:
        raise InputError(f"{place}: has {len(values)} values, but the ages are 0-{ages - 1}")
    return np.array(values + values[-1:] * (ages - len(values)), dtype=float)


class DoubleNormal(Settings):
    """Stock Synthesis's six parameters. The peak is a length, or an age."""

    peak: Length | float
    top_logit: float
    log_rising_width: Annotated[float, Field(ge=-50, le=20)]
    log_falling_width: Annotated[float, Field(ge=-50, le=20)]
    first_logit: float
    last_logit: float


class Curve(Settings):
    """Logistic, or a knife edge where only the 50% point is given. A bare number is a constant."""

    FORMS: ClassVar[Forms] = (
        ("length_50", "length_95", "length_50_to_95"),
        ("age_50", "age_95", "age_50_to_95"),
        ("at_age",),
        ("double_normal",),
    )

    length_50: Length | None = None
    length_95: Length | None = None
    length_50_to_95: Length | None = None
    age_50: float | None = None
    age_95: float | None = None
    age_50_to_95: Positive | None = None
    at_age: Annotated[list[Fraction], Field(min_length=1)] | None = None
    double_normal: DoubleNormal | None = None
    max: Fraction = 1.0

    @model_validator(mode="wrap")
    @classmethod
    def _constant(cls, table: Any, validate: Any) -> Any:
        if isinstance(table, int | float) and not isinstance(table, bool):
            if not 0 <= table <= 1:
                raise ValueError(f"must be between 0 and 1, not {table:g}")
            table = {"at_age": [table]}
        return validate(table)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_one_form(self, self.FORMS)
        on = "length" if self.on_length else "age"
        if None not in (getattr(self, f"{on}_95"), getattr(self, f"{on}_50_to_95")):
            raise ValueError(f"give {on}_95 or {on}_50_to_95, but not both")
        if self._width is not None and self._width <= 0:
            raise ValueError(f"the {on} at 95% must be above {on}_50")
        return self

    @property
    def on_length(self) -> bool:
        peak = self.double_normal.peak if self.double_normal else self.length_50
        return isinstance(peak, Length)

    @property
    def _width(self) -> float | None:
        if self.length_50 and self.length_95:
            return self.length_95.cm - self.length_50.cm
        if self.age_50 is not None and self.age_95 is not None:
            return self.age_95 - self.age_50
        return self.length_50_to_95.cm if self.length_50_to_95 else self.age_50_to_95

    def values(self, ages: int, sizes: Sizes, place: str) -> Floats:
        """(length,) for a curve on length, or else (age,)."""
        if self.on_length and not sizes.has_lengths:
            raise InputError(f"{place}: the stock has no lengths, so give the curve by age")
        x = sizes.mid if self.on_length else np.arange(ages, dtype=float)
        half = self.length_50.cm if self.length_50 else self.age_50 or 0.0
        if self.at_age:
            shares = fill_ages(self.at_age, ages, f"{place}.at_age")
        elif self.double_normal:
            peak, *shape = dict(self.double_normal).values()
            peak = peak.cm if isinstance(peak, Length) else peak
            if not x[0] < peak < x[-1]:
                raise InputError(f"{place}.double_normal.peak: must lie within {x[0]:g}-{x[-1]:g}")
            shares = selectivity.double_normal(x, peak, *shape[:3], *expit(shape[3:]))
        elif self._width:
            shares = selectivity.logistic(x, half, self._width)
        elif self.on_length:  # The bin that holds the edge counts for the part above it.
            width = 2 * (sizes.mid - sizes.lower)
            shares = np.clip((sizes.lower + width - half) / width, 0.0, 1.0)
        else:
            shares = (x >= half).astype(float)
        return self.max * shares.clip(0.0, 1.0)

    def grid(self, ages: int, sizes: Sizes, place: str) -> Floats:
        """Broadcasts against (age, length)."""
        values = self.values(ages, sizes, place)
        return values[None, :] if self.on_length else values[:, None]


class GearCurves(Settings):
    selectivity: Curve | None = None
    retention: Curve | None = None
    discard_mortality: Curve | None = None


def with_curves(gear: Gear, by_year: Mapping[int, GearCurves], ages: int, place: str) -> Gear:
    """The gear with each curve that `by_year` names replaced, in all years and groups."""
    at_age, at_length = dict(gear.at_age), dict(gear.at_length)
    classes, lengths = gear.sizes.key.shape
    for name in GEAR_CURVES:
        curves = {year: getattr(given, name) for year, given in by_year.items()}
        curves = {year: curve for year, curve in curves.items() if curve is not None}
        if not curves:
            continue
        at_age.pop(name, None)
        at_length.pop(name, None)
        if min(by_year) not in curves:
            curves[min(by_year)] = Curve(at_age=[1.0])
        values = {y: c.values(ages, gear.sizes, f"{place}.{name}") for y, c in curves.items()}
        if any(curve.on_length for curve in curves.values()):
            at_length[name] = {
                y: v if curves[y].on_length else np.ones(lengths) for y, v in values.items()
            }
        if not all(curve.on_length for curve in curves.values()):
            at_age[name] = {
                y: np.ones(classes) if curves[y].on_length else np.tile(v, classes // ages)
                for y, v in values.items()
            }
    return replace(gear, at_age=at_age, at_length=at_length)
