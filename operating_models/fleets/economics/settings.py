"""The keys of a stock's economics."""

from collections.abc import Callable, Mapping
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from mse.arrays import Floats
from mse.inputs.settings import Positive, Settings
from .money import Flow, Money, Price

Transform = Literal["none", "sqrt", "ln"]
TRANSFORMS: dict[str, Callable[[ArrayLike], Floats]] = {
    "none": np.asarray,
    "sqrt": np.sqrt,
    "ln": np.log,
}
INVERSES: dict[str, Callable[[Floats], Floats]] = {
    "none": lambda line: np.maximum(line, 0.0),
    "sqrt": lambda line: np.maximum(line, 0.0) ** 2,
    "ln": np.exp,
}


def slope_key(transform: str, variable: str) -> str:
    return variable if transform == "none" else f"{transform}_{variable}"


def _text_or_table(quantity: type[Money], table: type[Settings]) -> BeforeValidator:
    """Text is read here, so that a fault in it is not also reported as "should be a table"."""
    return BeforeValidator(
        lambda value: value if isinstance(value, Mapping | table) else quantity.parse(value)
    )


class _Keys(Settings):
    model_config = ConfigDict(defer_build=True)  # A study without economics never builds them.


class Demand(_Keys):
    """A straight line through the price `level` at the landings `at`."""

    level: Price
    at: Flow = Flow(0.0)
    flexibility: Annotated[float, Field(le=0)] | None = None
    falls_by: Price | None = None
    for_each: Flow | None = None

    @model_validator(mode="after")
    def _one_slope(self) -> Self:
        stepped = [self.falls_by, self.for_each]
        if not (all(stepped) if self.flexibility is None else not any(stepped)):
            raise ValueError("give either flexibility, or both falls_by and for_each")
        if not (self.for_each or self.at).tonnes_a_year:
            raise ValueError(f"{'for_each' if self.for_each else 'at'} must be landings above 0")
        return self

    def price(self, tonnes_a_year: Floats) -> Floats:
        """Dollars a tonne."""
        if self.falls_by and self.for_each:
            slope = -self.falls_by.dollars / self.for_each.tonnes_a_year
        else:
            slope = (self.flexibility or 0.0) * self.level.dollars / self.at.tonnes_a_year
        return np.maximum(self.level.dollars + slope * (tonnes_a_year - self.at.tonnes_a_year), 0.0)


class Regression(_Keys):
    """transform(dollars / multiplier) = intercept + each slope times what it is named for."""

    transform: Transform
    intercept: float
    days: float = 0.0
    sqrt_days: float = 0.0
    ln_days: float = 0.0
    multiplier: Positive = 1.0

    def uses(self, variable: str) -> bool:
        return any(getattr(self, slope_key(name, variable), 0.0) for name in TRANSFORMS)

    def dollars(self, **variables: ArrayLike | None) -> Floats:
        line = np.asarray(self.intercept)
        for variable, values in variables.items():
            for name, transform in TRANSFORMS.items():
                if values is not None and (slope := getattr(self, slope_key(name, variable))):
                    line = line + slope * transform(values)
        return self.multiplier * INVERSES[self.transform](line)


class TripCost(Regression):
    """The days are those of one trip."""

    unit: Literal["$/trip"]
    vessel_length_ft: float = 0.0
    sqrt_vessel_length_ft: float = 0.0
    ln_vessel_length_ft: float = 0.0


class JointRevenue(Regression):
    """The days are the whole fleet's in a month. Above `max_days`, each earns the mean there."""

    unit: Literal["$/month"]
    max_days: Positive | None = None


class PricesAndCosts(_Keys):
    cost: Annotated[Money | TripCost, _text_or_table(Money, TripCost)]
    price: Price | None = None
    trips: Positive | None = None  # A year, at the stock's recent F
    catchability: Positive | None = None  # The F of one trip
    days_per_trip: Annotated[float, Field(gt=0, le=366)] | None = None
    vessel_length_ft: Annotated[float, Field(gt=0, le=1000)] | None = None
    joint_revenue: dict[
        str, Annotated[Money | JointRevenue, _text_or_table(Money, JointRevenue)]
    ] = Field(default_factory=dict)
    min_return: Annotated[float, Field(gt=0, le=100)] | None = None

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if self.trips and self.catchability:
            raise ValueError("give trips or catchability, but not both")
        joint = {f"joint_revenue.{group}": each for group, each in self.joint_revenue.items()}
        for key, part in {"cost": self.cost, **joint}.items():
            if isinstance(part, Money) and part.per == "t":
                continue
            if not (self.trips or self.catchability):
                raise ValueError(f"{key} goes by trips, so give trips (a year) or catchability")
            if isinstance(part, Money):
                continue
            if part.uses("days") and not self.days_per_trip:
                raise ValueError(f"{key} needs days_per_trip")
            if part.uses("vessel_length_ft") and not self.vessel_length_ft:
                raise ValueError(f"{key} needs vessel_length_ft")
            if isinstance(part, JointRevenue) and not self.days_per_trip:
                raise ValueError(f"{key} needs days_per_trip")
        return self


class Economics(_Keys):
    dollar_year: Annotated[int, Field(ge=1900, le=2200)]
    citation: str = ""
    discount_rate: Annotated[float, Field(ge=0, lt=1)] = 0.03
    price: Annotated[Price | Demand, _text_or_table(Price, Demand)] | None = None
    cost_multiplier: Positive = 1.0
    min_return: Annotated[float, Field(gt=0, le=100)] | None = None
    fleets: Annotated[dict[str, PricesAndCosts], Field(min_length=1)]

    @model_validator(mode="after")
    def _every_fleet_has_a_price(self) -> Self:
        for name, fleet in self.fleets.items():
            if not (self.price or fleet.price):
                raise ValueError(f"{name} has no price; give price, or fleets.{name}.price")
        return self
