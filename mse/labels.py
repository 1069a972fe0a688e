"""What readers see in place of a study's names. Whatever has no label keeps its name."""

from collections import Counter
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
        return self._of_cases.get(("procedures", name), name)

    def scenario(self, name: str) -> str:
        return self._of_cases.get(("scenarios", name), name)

    def fleet(self, name: str, stock: str | None = None) -> str:
        return self.given("fleets", name, stock) or name

    def index(self, name: str, stock: str | None = None) -> str:
        return self.given("indices", name, stock) or name

    def sectors(self, fleets: Iterable[str], stock: str | None = None) -> dict[str, list[str]]:
        """These fleets by sector. One that states no sector is its own, under its label."""
        found: dict[str, list[str]] = {}
        for name in fleets:
            sector = self.given("sectors", name, stock) or self.fleet(name, stock)
            found.setdefault(sector, []).append(name)
        return found

    def given(self, kind: str, name: str, stock: str | None) -> str | None:
        """`kind` is "fleets", "sectors" or "indices"."""
        return self._by_stock.get((kind, name, stock))

    @cached_property
    def _of_cases(self) -> dict[tuple[str, str], str]:
        """A cube keeps what was since renamed, so two may share a label that no study could."""
        given = {
            (kind, name): str(own["label"])
            for kind in ("procedures", "scenarios")
            for name, own in self.study.get(kind, {}).items()
            if own.get("label")
        }
        for kind, others in self.study.get("other_labels", {}).items():  # Of those not yet run
            given |= {(kind, k): v for k, v in others.items() if k not in self.study[kind]}
        uses = Counter((kind, label) for (kind, _), label in given.items())
        return {
            (kind, name): label if uses[kind, label] == 1 else f"{label} ({name})"
            for (kind, name), label in given.items()
        }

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
