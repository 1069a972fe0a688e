"""Species libraries. Each is a function in the entry point group `mse.species`."""

from dataclasses import dataclass
from typing import Any

from mse import plugins
from mse.errors import InputError, unknown

NEEDED = ("growth", "weight", "maturity", "natural_mortality")


@dataclass(frozen=True)
class Species:
    name: str
    scientific_name: str
    citation: str
    reliability: str
    tables: dict[str, Any]  # What is known of it, as keys of a stock.toml
    notes: tuple[str, ...] = ()

    @property
    def missing(self) -> list[str]:
        return [key for key in NEEDED if key not in self.tables]

    @property
    def complete(self) -> bool:
        return not self.missing

    @property
    def summary(self) -> str:
        return f"{self.scientific_name}; reliability {self.reliability}"

    @property
    def folder_name(self) -> str:
        return "-".join(_plain(self.name).split())


def _plain(name: str) -> str:
    return " ".join(
        "".join(c if c.isalnum() else " " for c in name.replace("'", "")).lower().split()
    )


def all_species() -> dict[str, Species]:
    found = [each for point in plugins.installed("species").values() for each in point.load()()]
    return {each.name: each for each in sorted(found, key=lambda each: each.name)}


def find_species(name: str) -> Species:
    """A species with a complete set, by its common or its scientific name."""
    library = all_species()
    by_name = {
        _plain(n): each for each in library.values() for n in (each.name, each.scientific_name)
    }
    found = by_name.get(_plain(name))
    if found is None:
        alike = [each for each in library if _plain(name) in _plain(each)]
        raise InputError(unknown("species", name, alike or library))
    if not found.complete:
        raise InputError(
            f"{found.name}: the library has no {', '.join(found.missing)} for it. "
            "Start with `mse new --stock`, and fill in your own"
        )
    return found
