"""What readers see in place of a study's names. Whatever has no label keeps its name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self


@dataclass(frozen=True)
class Labels:
    """Read from a study's record: `Study.resolved`, or a cube's `attrs["study"]`.

    >>> labels = Labels({"procedures": {"ehcr4": {"label": "All indices"}, "quota": {}}})
    >>> labels.procedure("ehcr4"), labels.procedure("quota")
    ('All indices', 'quota')
    """

    study: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, cube: Any) -> Self:
        return cls(cube.attrs.get("study", {}))

    def procedure(self, name: str) -> str:
        return str(self.study.get("procedures", {}).get(name, {}).get("label") or name)

    def scenario(self, name: str) -> str:
        return str(self.study.get("scenarios", {}).get(name, {}).get("label") or name)

    def fleet(self, name: str, stock: str | None = None) -> str:
        return self._given("fleets", name, stock) or name

    def index(self, name: str, stock: str | None = None) -> str:
        return self._given("indices", name, stock) or name

    def sectors(self, fleets: Iterable[str], stock: str | None = None) -> dict[str, list[str]]:
        """These fleets by sector. One that states no sector is its own, under its label."""
        found: dict[str, list[str]] = {}
        for name in fleets:
            sector = self._given("sectors", name, stock) or self.fleet(name, stock)
            found.setdefault(sector, []).append(name)
        return found

    def _given(self, kind: str, name: str, stock: str | None) -> str | None:
        return self._by_stock.get((kind, name, stock))

    @cached_property
    def _by_stock(self) -> dict[tuple[str, str, str | None], str]:
        """The first scenario to give a label holds for all, as tables set them side by side."""
        found: dict[tuple[str, str, str | None], str] = {}
        for scenario in self.study.get("scenarios", {}).values():
            for about in (each.get("about", {}) for each in scenario.get("stocks", [])):
                for kind, own in about.get("labels", {}).items():
                    for name, words in own.items():
                        found.setdefault((kind, name, about["species"]), words)
                        found.setdefault((kind, name, None), words)
        return found
