"""From the tables of a study file to its scenarios or procedures: templates, grids and weights."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from mse.errors import InputError, require_known
from mse.inputs.settings import NotNegative, Settings, checked

_MOST_CASES = 10_000
_Levels = Annotated[dict[str, dict[str, Any]], Field(min_length=1)]


class _Grid(Settings):
    grid: dict[str, _Levels]


class _Weight(Settings):
    weight: NotNegative


@dataclass(frozen=True)
class Case:
    table: dict[str, Any]
    family: str  # The table that it came from
    axes: dict[str, str]  # Its level on each axis of that table's grid
    weight: float
    level_labels: dict[str, str]  # By axis, where its level has one
    # Its own and its levels', unchecked. That in `table` is laid over others like any key, since
    # it may be a parameter of a user's rule.
    label: Any


def cases(
    tables: Mapping[str, dict], names: Iterable[str] | None, file: str, what: str
) -> dict[str, Case]:
    """The cases that `names` picks, each by its own name or its grid's; by default, all.

    A table whose name begins with an underscore is only there to be extended.
    """
    found: dict[str, Case] = {}
    for family in (name for name in tables if not name.startswith("_")):
        table = _extended(tables, (family,), file, what)
        for name, case in _crossed(table, family, tables[family].get("label"), file, what):
            if name in found or len(found) == _MOST_CASES:
                cause = (
                    f"two are named {name!r}"
                    if name in found
                    else f"there are over {_MOST_CASES:,}"
                )
                raise InputError(f"{file}: {what}s: {cause}")
            found[name] = case
    wanted = list(found) if names is None else [names] if isinstance(names, str) else list(names)
    if not wanted:
        raise InputError(f"{file}: there is no {what} to run")
    require_known(
        file, what, wanted, dict.fromkeys([*found, *(case.family for case in found.values())])
    )
    return {name: case for name, case in found.items() if name in wanted or case.family in wanted}


def _crossed(
    table: dict[str, Any], family: str, label: Any, file: str, what: str
) -> Iterator[tuple[str, Case]]:
    """One case for each combination of levels. A scenario's weight is the product of theirs."""
    keys = (f"{what}s", family)
    grid = checked(_Grid, {"grid": table.pop("grid", {})}, file, keys).grid
    for levels in itertools.product(*grid.values()):
        layers = [
            dict(table),
            *(dict(grid[axis][level]) for axis, level in zip(grid, levels, strict=True)),
        ]
        weights = [layer.pop("weight", 1.0) for layer in layers] if what == "scenario" else []
        weight = math.prod(
            checked(_Weight, {"weight": each}, file, keys).weight for each in weights
        )
        words = [
            layer["description"] for layer in layers if isinstance(layer.get("description"), str)
        ]
        own: dict[str, Any] = {}
        for layer in layers:
            own = merged(own, layer)
        own |= {"description": "; ".join(words)} if len(words) > 1 else {}
        axes = dict(zip(grid, levels, strict=True))
        level_labels = {
            axis: layer["label"]
            for axis, layer in zip(grid, layers[1:], strict=True)
            if "label" in layer
        }
        whole = _joined(label, axes, level_labels)
        yield "-".join([family, *levels]), Case(own, family, axes, weight, level_labels, whole)


def _joined(label: Any, axes: Mapping[str, str], level_labels: Mapping[str, Any]) -> Any:
    """A part that is no label is given back alone, to be refused where labels are checked."""
    if label is None and not level_labels:
        return None
    parts = [label] * (label is not None)
    parts += [level_labels.get(axis, level) for axis, level in axes.items()]
    unfit = [part for part in parts if not (isinstance(part, str) and part.strip())]
    return unfit[0] if unfit else ", ".join(parts)


def with_label(table: Mapping[str, Any], label: Any) -> dict[str, Any]:
    """With a case's own label in place of any that was inherited."""
    rest = {key: value for key, value in table.items() if key != "label"}
    return rest if label is None else rest | {"label": label}


def _extended(tables: Mapping[str, dict], chain: tuple[str, ...], file: str, what: str) -> dict:
    """The last table of `chain`, laid over the one that it `extends`."""
    table = dict(tables[chain[-1]])
    if "extends" not in table:
        return table
    parent, place = table.pop("extends"), f"{file}: {what}s.{chain[-1]}.extends"
    require_known(place, what, [parent], tables)
    if parent in chain:
        raise InputError(f"{place}: goes round in a circle: {' > '.join([*chain, parent])}")
    inherited = _extended(tables, (*chain, parent), file, what)
    inherited.pop("description", None)
    if what == "scenario" and not parent.startswith("_"):  # A template's weight has no other use.
        inherited.pop("weight", None)
    return merged(inherited, table)


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, except that an empty table clears what it lies over."""
    result = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_tables and value else value
    return result
