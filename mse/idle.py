"""A key that is accepted, but can change nothing, and the note that says so."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

CLAIM = "has no effect"


@dataclass(frozen=True)
class Idle:
    """It need not have been written: only those that were give a note.

    >>> Idle("generation", "rebuild is false", "set rebuild = true").note()
    'generation has no effect: rebuild is false; set rebuild = true'
    """

    key: str  # Dotted. A table stands for every key in it
    why: str
    remedy: str
    extent: str = ""  # Such as "on the catch", where something lesser still changes
    file: str = ""  # As the scenario names it, if the key is in a file other than the study
    anywhere: bool = False  # For a procedure's key: no scenario could give it an effect

    def under(self, table: str) -> Self:
        return replace(self, key=f"{table}.{self.key}") if table and not self.file else self

    def note(self, others: Sequence[str] = ()) -> str:
        """`others` are idle for the same reason."""
        claim = " ".join(filter(None, [self.key, CLAIM, self.extent]))
        claim += f", nor has {' or '.join(others)}" if others else ""
        return f"{claim}: {self.why}; {self.remedy}"

    def covers(self, key: str) -> bool:
        return key == self.key or key.startswith(f"{self.key}.")


def leaves(table: Mapping[str, Any], place: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that is not a table, by its dotted key.

    >>> dict(leaves({"a": {"b": 1, "c": {}}, "d": [2]}))
    {'a.b': 1, 'd': [2]}
    """
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from leaves(value, f"{place}{key}.")
        else:
            yield f"{place}{key}", value


def always_idle(keys: Iterable[str], why: str, remedy: str) -> list[Idle]:
    """Parameters that the others leave idle, in any scenario."""
    return [Idle(key, why, remedy, anywhere=True) for key in keys]
