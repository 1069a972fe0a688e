"""Quantities with units. The engine works in tonnes, thousands of fish and centimetres."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeVar

from pydantic_core import CoreSchema, core_schema

from mse.errors import InputError, unknown

Unit = Literal["t", "thousand fish"]

POUND = 0.45359237e-3  # Tonnes
_UNITS: dict[str, tuple[Unit, float]] = {
    **dict.fromkeys(["t", "mt", "tonne", "tonnes"], ("t", 1.0)),
    "kg": ("t", 1e-3),
    **dict.fromkeys(["lb", "lbs", "pounds"], ("t", POUND)),
    "thousand lb": ("t", 1e3 * POUND),
    "million lb": ("t", 1e6 * POUND),
    "short tons": ("t", 2000 * POUND),
    "fish": ("thousand fish", 1e-3),
    "thousand fish": ("thousand fish", 1.0),
    "million fish": ("thousand fish", 1e3),
}
_CENTIMETRES = {"cm": 1.0, "mm": 0.1, "m": 100.0, **dict.fromkeys(["in", "inch", "inches"], 2.54)}
_QUANTITY = re.compile(r"(\d[\d_]*\.?\d*(?:e[-+]?\d{1,2})?|\.\d+) ?([a-z][a-z ]*)")
_Meaning = TypeVar("_Meaning")


def _read(text: object, units: Mapping[str, _Meaning], wanted: str) -> tuple[float, _Meaning]:
    match = _QUANTITY.fullmatch(" ".join(str(text).lower().split()))
    if not isinstance(text, str) or not match:
        raise InputError(
            f"{text!r} is not {wanted}: write a number of 0 or more, without commas, and its unit"
        )
    number, name = match.groups()
    if name in ("ton", "tons"):
        raise InputError(f'{text!r} is ambiguous: write "t" for tonnes, or "short tons"')
    if name not in units:
        raise InputError(unknown("unit", name, units))
    return float(number.replace("_", "")), units[name]


def unit_written(text: str) -> str | None:
    """The unit of a catch or a length, without any thousand or million; None for other text.

    >>> [unit_written(each) for each in ("3.1 million lb", "14 inches", "9 fish", "2 apples")]
    ['lb', 'in', 'fish', None]
    """
    match = _QUANTITY.fullmatch(" ".join(text.lower().split()))
    name = match[2] if match else ""
    if name in _CENTIMETRES:
        return {1.0: "cm", 0.1: "mm", 2.54: "in"}.get(_CENTIMETRES[name], "cm")
    if name not in _UNITS:
        return None
    unit, factor = _UNITS[name]
    return "fish" if unit != "t" else {1.0: "t", 1e-3: "kg"}.get(factor, "lb")


def quantities_in(value: object) -> Iterator[str]:
    """Every catch and length among some settings, as it is written."""
    if isinstance(value, str) and unit_written(value):
        yield value
    elif isinstance(value, Mapping):
        for key, each in value.items():
            yield from quantities_in(each) if key not in ("label", "description") else ()
    elif isinstance(value, list):
        for each in value:
            yield from quantities_in(each)


class _Quantity:
    """As the type of a setting or of a rule's parameter, it accepts text with a unit."""

    @classmethod
    def parse(cls, text: object) -> Self:
        raise NotImplementedError

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda value: value if isinstance(value, cls) else cls.parse(value),
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda value: str(value) if isinstance(value, cls) else value, when_used="json"
            ),
        )


@dataclass(frozen=True)
class Catch(_Quantity):
    """An amount of fish, in tonnes or in thousands.

    Annotate a rule's parameter with it, and a study can give that parameter as text with a unit,
    such as "5e6 lb".

    Attributes
    ----------
    amount
        The amount, in `unit`.
    unit
        "t" for tonnes, or "thousand fish".

    Examples
    --------
    >>> import mse
    >>> round(mse.Catch.parse("3.11e6 lb").amount)
    1411
    >>> mse.Catch.parse("2500 fish")
    Catch(amount=2.5, unit='thousand fish')
    """

    amount: float
    unit: Unit

    @classmethod
    def parse(cls, text: object) -> Self:
        """Read a catch that is written with its unit.

        Parameters
        ----------
        text
            A number of 0 or more, without commas, and its unit: "t", "kg", "lb", "thousand lb",
            "million lb", "short tons", "fish", "thousand fish" or "million fish".

        Returns
        -------
        Catch
            A weight in tonnes, or a number in thousands of fish.

        Raises
        ------
        InputError
            If the text is not of that form. "tons" alone is refused, since it is ambiguous.
        """
        wanted = 'a catch such as "1555 t", "3.11e6 lb" or "900 thousand fish"'
        number, (unit, factor) = _read(text, _UNITS, wanted)
        return cls(number * factor, unit)

    def __str__(self) -> str:
        return f"{self.amount!r} {self.unit}"


@dataclass(frozen=True)
class Length(_Quantity):
    """The length of a fish.

    >>> Length.parse("10 in")
    Length(cm=25.4)
    """

    cm: float

    @classmethod
    def parse(cls, text: object) -> Self:
        number, factor = _read(text, _CENTIMETRES, 'a length such as "10 in" or "24.8 cm"')
        return cls(number * factor)

    def __str__(self) -> str:
        return f"{self.cm!r} cm"
