"""The units in which readers see catches and sizes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Self

from mse.documents.words import rounded, spelled
from mse.errors import require_known
from mse.inputs.units import POUND, Catch, Length, unit_written

_PER_TONNE = {"t": 1.0, "lb": 1 / POUND, "kg": 1000.0}
_PER_CM = {"cm": 1.0, "in": 1 / 2.54, "mm": 10.0}


def per_tonne(units: str) -> float:
    if not isinstance(units, Units):  # Only a study that writes kilograms is shown in them.
        require_known("units", "unit", [units], ("t", "lb"))
    return _PER_TONNE[units]


class Units(str):
    """The name of a unit of weight, which brings a unit of length with it.

    So it can go wherever "t" or "lb" can, and they stand for centimetres and inches.

    >>> units = Units.of_study({"quantities": ["14 in", "3.4 million lb", "20 in", "40 cm"]})
    >>> str(units), units.length, units.size(38.1), units.size(40), units.catch(Catch(1000, "t"))
    ('lb', 'in', '15 inches', '40 cm', '2.205 million lb')
    """

    length: str
    asked_for = ""  # The unit of weight, if it was not left to the study
    _written: Sequence[str]

    def __new__(cls, weight: str, length: str = "", written: Sequence[str] = ()) -> Self:
        units = super().__new__(cls, weight)
        units.length = length or getattr(weight, "length", "in" if weight == "lb" else "cm")
        units._written = written or getattr(weight, "_written", ())
        return units

    @classmethod
    def of_study(cls, study: Mapping[str, Any], weight: str | None = None) -> Self:
        """Those that a study's record writes most often, unless a `weight` is asked for."""
        written = list(study.get("quantities", ()))
        counts = [unit for unit, _ in Counter(map(unit_written, written)).most_common()]
        usual = next((unit for unit in counts if unit in _PER_TONNE), "t")
        length = next((unit for unit in counts if unit in _PER_CM), "")
        if weight is not None:
            per_tonne(weight)
            written = [
                each for each in written if unit_written(each) not in {*_PER_TONNE} - {weight}
            ]
        units = cls(usual if weight is None else weight, length or "", written)
        units.asked_for = str(weight or "")
        return units

    @property
    def per_cm(self) -> float:
        return _PER_CM[self.length]

    @property
    def weighs_a_fish_in_pounds(self) -> bool:
        """Those who measure it in inches do, whatever the unit of their catches."""
        writes_pounds = self == "lb" or "lb" in map(unit_written, self._written)
        return writes_pounds or (self == "t" and self.length == "in")

    def size(self, cm: float) -> str:
        """A length that the study set, in the unit that it used."""
        own = (unit_written(each) for each in self._written if _is(Length(cm), each))
        unit = next(own, None) or self.length
        number = rounded(cm * _PER_CM[unit], 4)
        inches = "inch" if number == "1" else "inches"
        return f"{number} {inches if unit == 'in' else unit}"

    def catch(self, catch: Catch) -> str:
        """A catch that the study set, in the unit that it used."""
        if catch.unit != "t":
            return f"{spelled(catch.amount * 1000, 4)} fish"
        unit = (
            next((unit_written(each) for each in self._written if _is(catch, each)), None) or self
        )
        return f"{spelled(catch.amount * _PER_TONNE[unit], 4)} {unit}"


def _is(quantity: Catch | Length, written: str) -> bool:
    is_length = unit_written(written) in _PER_CM
    return isinstance(quantity, Length) == is_length and type(quantity).parse(written) == quantity
