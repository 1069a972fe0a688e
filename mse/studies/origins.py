"""Where in a study file each key of each scenario or procedure was written."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from mse.idle import Idle, leaves
from .cases import cases

# These are not laid over one another as other keys are.
_APART = ("extends", "grid", "weight", "label", "description")


class Origins:
    """A key that several cases inherit has an effect if it has one in any of them."""

    def __init__(self, tables: Mapping[str, dict], what: str) -> None:
        self._tables, self._what = tables, what
        self._written: dict[tuple[str, str], str] = {}  # By its table and key: whose it is
        stamped = {name: self._stamped(name, table) for name, table in tables.items()}
        self.cases = cases(stamped, None, "", what)
        # By case and key: the table that it was written in.
        self.of = {name: dict(leaves(case.table)) for name, case in self.cases.items()}
        self._heirs: dict[tuple[str, str], list[str]] = defaultdict(list)
        for name, keys in self.of.items():
            for key, place in keys.items():
                self._heirs[place, key].append(name)

    def _stamped(self, name: str, table: Mapping[str, Any]) -> dict[str, Any]:
        """The table with its place for each value, to go through `extends` and `grid` as it is."""

        def layer(given: Mapping[str, Any], place: str) -> dict[str, Any]:
            own = _filled({k: v for k, v in given.items() if k not in _APART}, place)
            self._written |= {(place, key): name for key, _ in leaves(own)}
            return own

        place = f"{self._what}s.{name}"
        stamped = layer(table, place) | {key: table[key] for key in ["extends"] if key in table}
        if isinstance(grid := table.get("grid"), Mapping):
            stamped["grid"] = {
                axis: {
                    level: layer(keys, f"{place}.grid.{axis}.{level}")
                    for level, keys in levels.items()
                    if isinstance(keys, Mapping)
                }
                for axis, levels in grid.items()
                if isinstance(levels, Mapping)
            }
        return stamped

    def unreached(self) -> Iterator[str]:
        """Notes on what reaches no case at all."""
        what, used = self._what, set()
        for name in {case.family for case in self.cases.values()}:
            while name is not None and name not in used:
                used.add(name)
                name = self._tables[name].get("extends")  # type: ignore[assignment]
        for name in self._tables:
            if name not in used:
                why = f"a name that begins with _ is only a template, and no {what} extends it"
                yield Idle(f"{what}s.{name}", why, f'rename it, or add extends = "{name}"').note()
        replaced = Idle("", f"every {what} that inherits it replaces it", "set it in one place")
        yield from _grouped(
            (place, key, replaced)
            for (place, key), name in self._written.items()
            if name in used and (place, key) not in self._heirs
        )

    def notes(self, idle: Mapping[str, Mapping[str, list[Idle]]]) -> Iterator[str]:
        """`idle` is by case and key. A case that it leaves out may use any key."""
        yield from _grouped(
            (place, key, common)
            for (place, key), heirs in self._heirs.items()
            if all(key in idle.get(name, ()) for name in heirs)
            and (common := in_common([each for name in heirs for each in idle[name][key]]))
        )


def in_common(found: list[Idle]) -> Idle | None:
    """One account of a key that is idle in each of several places, if they are alike enough."""
    extents, reasons = {each.extent for each in found} - {""}, [each.why for each in found]
    if len(extents) > 1:
        return None
    first, *others = dict.fromkeys(reasons)
    why = (
        f"{first}; or elsewhere, {others[0]}{', and so on' * bool(others[1:])}" if others else first
    )
    return Idle("", why, found[0].remedy, "".join(extents))


def _grouped(found: Iterator[tuple[str, str, Idle]]) -> Iterator[str]:
    """One note for the keys of one table that are idle for one reason."""
    groups = defaultdict(list)
    for place, key, idle in found:
        groups[place, idle].append(key)
    for (place, idle), (first, *others) in groups.items():
        yield replace(idle, key=f"{place}.{first}").note(others)


def _filled(table: Mapping[str, Any], value: str) -> dict[str, Any]:
    return {k: _filled(v, value) if isinstance(v, Mapping) else value for k, v in table.items()}
