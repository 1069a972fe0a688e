"""Dollars and flows of fish, with their units."""

import re
from dataclasses import dataclass
from typing import Literal, Self

from mse.errors import InputError
from mse.inputs.units import Catch, _Quantity

MONTHS = 12
_DOLLARS = re.compile(r"(\d[\d_]*\.?\d*(?:e[-+]?\d{1,2})?|\.\d+) ?(?:\$|usd) ?/ ?([a-z ]+)")


def tonnes_in(text: str) -> float:
    """The tonnes in a weight such as "1 lb"."""
    catch = Catch.parse(text)
    if catch.unit != "t":
        raise InputError(f"{text!r} is not a weight")
    return catch.amount


@dataclass(frozen=True)
class Money(_Quantity):
    """Dollars for each tonne landed, or for each trip.

    >>> Money.parse("3.50 $/kg"), Money.parse("320 $/trip")
    (Money(dollars=3500.0, per='t'), Money(dollars=320.0, per='trip'))
    """

    dollars: float
    per: Literal["t", "trip"]

    @classmethod
    def parse(cls, text: object) -> Self:
        match = _DOLLARS.fullmatch(" ".join(str(text).lower().split()))
        if not match or "fish" in match[2]:
            raise InputError(
                f'{text!r} is not dollars for a weight or a trip, such as "3.50 $/lb" or '
                '"320 $/trip": write a number of 0 or more, without commas, and then its unit'
            )
        dollars = float(match[1].replace("_", ""))
        if match[2] == "trip":
            return cls(dollars, "trip")
        return cls(dollars / tonnes_in(f"1 {match[2]}"), "t")

    def __str__(self) -> str:
        return f"{self.dollars!r} $/{self.per}"


@dataclass(frozen=True)
class Price(Money):
    """Dollars for each tonne landed."""

    @classmethod
    def parse(cls, text: object) -> Self:
        price = super().parse(text)
        if price.per != "t":
            raise InputError(f'{text!r} is not a price for a weight, such as "3.50 $/lb"')
        return price


@dataclass(frozen=True)
class Flow(_Quantity):
    """Landings in a span of time.

    >>> Flow.parse("2 t/month")
    Flow(tonnes_a_year=24.0)
    """

    tonnes_a_year: float

    @classmethod
    def parse(cls, text: object) -> Self:
        weight, _, span = str(text).rpartition("/")
        spans = {"month": MONTHS, "year": 1}.get(span.strip().lower())
        if not spans:
            raise InputError(f'{text!r} is not landings such as "130000 lb/month" or "700 t/year"')
        return cls(tonnes_in(weight) * spans)

    def __str__(self) -> str:
        return f"{self.tonnes_a_year!r} t/year"
