"""The values that tuning may try."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.errors import InputError

_SCANNED = 5  # Values across the whole range, to see which way it goes and whether it turns
_FEW = 12  # So few whole numbers are all tried, and then no turn is missed.
_STEPS = 200  # At least, in the range, unless a step is given
Setting = float | str


@dataclass(frozen=True)
class Values:
    """They are numbered from 0."""

    low: float
    high: float
    step: float
    unit: str
    is_whole: bool = False  # The parameter takes no others

    @classmethod
    def read(cls, between: Sequence[Setting], step: Setting | None) -> "Values":
        if len(between) != 2:
            raise InputError("between: give the lowest and the highest value to try")
        (low, unit), (high, other) = map(_parts, between)
        if unit != other or not -math.inf < low < high < math.inf:
            raise InputError("between: give the lower value first, and both in the same unit")
        size, own = (10.0 ** math.floor(math.log10((high - low) / _STEPS)), "")
        if step is not None:
            size, own = _parts(step)
        if own not in ("", unit) or not 0 < size <= high - low:
            raise InputError("step: must be above 0, within the range, and in the range's unit")
        return cls(low, high, size, unit)

    @property
    def last(self) -> int:
        return math.ceil((self.high - self.low) / self.step - 1e-9)

    @property
    def scanned(self) -> list[int]:
        count = self.last + 1 if self.is_whole and self.last < _FEW else _SCANNED
        return sorted(set(np.linspace(0, self.last, count).round().astype(int).tolist()))

    @property
    def whole_numbers(self) -> range:
        return range(math.ceil(self.low), math.floor(self.high) + 1)

    def setting(self, at: int) -> Setting:
        number = float(f"{min(self.low + at * self.step, self.high):.12g}")
        whole = number.is_integer() and float(self.step).is_integer()
        number = int(number) if whole else number
        return f"{number} {self.unit}" if self.unit else number

    def made_whole(self, parameter: str, has_step: bool) -> tuple["Values", list[str]]:
        """The whole numbers among them, and a note if that is not what was asked for."""
        numbers, cause = self.whole_numbers, f"{parameter} is tuned in whole numbers"
        if len(numbers) < 2:
            raise InputError(f"between: {cause}, so give a range that holds two or more")
        low, high = numbers[0], numbers[-1]
        step = max(round(self.step), 1) if has_step else 1
        notes = []
        if (low, high) != (self.low, self.high) or (has_step and step != self.step):
            notes = [f"{cause}, so the search was from {low} to {high} in steps of {step}"]
        return Values(low, high, step, self.unit, is_whole=True), notes


def _parts(given: Setting) -> tuple[float, str]:
    number, _, unit = str(given).strip().partition(" ")
    try:
        return float(number), unit.strip()
    except ValueError:
        raise InputError(f'between: write {given!r} like 0.5, or like "1500 t"') from None
