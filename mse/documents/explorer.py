"""What a page needs so that its reader can choose options, scenarios, metrics and weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Choice:
    name: str
    label: str


@dataclass(frozen=True)
class Level:
    """Of a factor in a grid."""

    label: str
    scenarios: Sequence[int]  # By position


@dataclass(frozen=True)
class Measure:
    """An objective, or a metric of one stock and fleet."""

    group: str
    label: str  # Within its group
    is_chosen: bool  # At first
    results: Mapping[str, Any]  # For the script, which describes them


@dataclass(frozen=True)
class Explorer:
    """Only a page can show it, so Word leaves out the section that it is in."""

    options: Sequence[Choice]
    scenarios: Sequence[Choice]
    weights: Sequence[float]
    factors: Mapping[str, Sequence[Level]]
    measures: Sequence[Measure]
    shared: Mapping[str, Any]  # For the script: what the measures have in common
    note: str = ""

    @property
    def groups(self) -> dict[str, list[tuple[int, Measure]]]:
        found: dict[str, list[tuple[int, Measure]]] = {}
        for at, measure in enumerate(self.measures):
            found.setdefault(measure.group, []).append((at, measure))
        return found

    @property
    def data(self) -> dict[str, Any]:
        return {
            "options": [vars(each) for each in self.options],
            "scenarios": [vars(each) for each in self.scenarios],
            "weights": self.weights,
            "levels": [level.scenarios for levels in self.factors.values() for level in levels],
            "measures": [measure.results for measure in self.measures],
            **self.shared,
        }
