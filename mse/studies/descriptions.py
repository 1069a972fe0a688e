"""The sentence in which each rule and assessment describes itself.

It is worked out when a study is checked, and kept in the procedure's record under `in_words`, since
a briefing must not run a user's code. Each entry there has a `stock`, the `scenarios` that it holds
for, and the sentences of the `rule` and any `assessment`, by the unit of weight that is asked for.
"""

import inspect
import json
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from mse import plugins
from mse.errors import InputError
from mse.inputs.units import Catch
from mse.labels import Labels
from mse.loop.assumptions import Assumptions
from mse.loop.plugin import Plugin, read_plugin
from mse.loop.procedure import Procedure
from mse.loop.truth import OperatingModel
from mse.performance_metrics.units import Units
from .words import Words

_WEIGHTS = ("", "t", "lb")  # The first is as the study wrote
_OWN = {
    "rule": "This is the study's own rule, which the technical appendix names.",
    "assessment": "The stock is assessed by the study's own method.",
}
_UNRECORDED = "The technical appendix gives its {} and settings."
_END_OF_SENTENCE = re.compile(r"(?<!\be\.g)(?<!\bi\.e)(?<!\bal)(?<!\bEq)[.!?](?=\s+[A-Z])")


def _as_sentence(text: str) -> str:
    text = " ".join(text.split())
    return text if text.endswith((".", "!", "?")) else f"{text}."


def _from_docstring(target: Any) -> str:
    """Only its own: one that is inherited, or that a dataclass makes up, describes nothing."""
    while isinstance(target, partial):
        target = target.func
    text = inspect.cleandoc(target.__doc__ or "").partition("\n\n")[0].replace("`", "")
    if not text or text.startswith(f"{getattr(target, '__name__', '')}("):
        return ""
    end = _END_OF_SENTENCE.search(text)
    return _as_sentence(text[: end.end()] if end else text)


def _package(owner: type) -> str:
    return owner.__module__.partition(".")[0]


def _describer(plugin: Plugin, target: Any) -> Any:
    """Its `describe`, unless that is inherited from another package, whose rule it has changed."""
    if not inspect.isclass(target):
        return getattr(target, "describe", None)
    owner = next((each for each in target.__mro__ if "describe" in vars(each)), None)
    return plugin.new().describe if owner and _package(owner) == _package(target) else None


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except (TypeError, ValueError):
        return False
    return True


class _Speaker:
    """A rule or an assessment, ready to describe itself for any stock."""

    def __init__(self, plugin: Plugin, kind: str, place: str) -> None:
        target, self._parameters = plugin.parts()
        self._describe, self._place = _describer(plugin, target), f"{place}: {plugin.name}"
        self._otherwise = _from_docstring(target) or _OWN[kind]
        self.note = ""

    def say(self, known: Assumptions | None, labels: Labels, units: Units, species: str) -> str:
        said = self._describe
        if callable(said) and (_takes(said, 1) or _takes(said, 0)):
            words = Words(self._parameters, known, labels, units, species)
            try:
                said = said(words) if _takes(said, 1) else said()
            except Exception as error:
                raise InputError(
                    f"{self._place}: its describe raised {plugins.describe_exception(error)}. "
                    "It is given an mse.Words, and must return a sentence"
                ) from error
        if isinstance(said, str) and said.strip():
            return _as_sentence(said)
        if self._describe is not None:  # A rule from before this protocol may mean something else.
            self.note = (
                "its describe has no effect: it gives no sentence; let it take an mse.Words and "
                "return text"
            )
        return self._otherwise


def described(
    procedure: Procedure,
    models: Mapping[str, OperatingModel],
    labels: Labels,
    quantities: list[str],
    place: str,
) -> tuple[list[dict[str, Any]], list[str]]:
    """A procedure's `in_words`, and notes on any `describe` that could not be used."""
    units = {each: Units.of_study({"quantities": quantities}, each or None) for each in _WEIGHTS}
    speakers = {
        id(part): {kind: _Speaker(plugin, kind, place) for kind, plugin in _plugins(part)}
        for part in (procedure, *procedure.stocks.values())
    }
    found: dict[str, dict[str, Any]] = {}
    for scenario, model in models.items():
        for known in model.assumptions:
            entry: dict[str, Any] = {"stock": known.species}
            for kind, speaker in speakers[id(procedure.for_stock(known))].items():
                entry[kind] = {
                    weight: speaker.say(known, labels, own, known.species)
                    for weight, own in units.items()
                }
            found.setdefault(repr(entry), entry | {"scenarios": []})["scenarios"].append(scenario)
    notes = [each.note for part in speakers.values() for each in part.values() if each.note]
    return list(found.values()), notes


def _plugins(part: Procedure) -> Iterator[tuple[str, Plugin]]:
    yield "rule", part.rule
    if part.assessment:
        yield "assessment", part.assessment


def from_record(
    kind: str, name: str, parameters: Mapping[str, Any], labels: Labels, units: Units, species: str
) -> str:
    """For a cube that holds no sentence. Only what comes with this package is loaded."""
    table = {key: value for key, value in parameters.items() if value is not None}
    speaker = _bundled(kind, name, json.dumps(table))
    return speaker.say(None, labels, units, species) if speaker else _UNRECORDED.format(kind)


def _as_written(table: dict[str, Any]) -> Any:
    """A catch within a table by fleet is recorded by its fields."""
    return str(Catch(**table)) if table.keys() == {"amount", "unit"} else table


@lru_cache
def _bundled(kind: str, name: str, parameters: str) -> _Speaker | None:
    point = plugins.installed(f"{kind}s").get(name)
    if not (point and point.dist and point.dist.name == "fishery-mse"):
        return None
    table = json.loads(parameters, object_hook=_as_written) | {kind: name}
    try:
        plugin, _ = read_plugin(f"{kind}s", kind, table, (), Path(), "", ())
    except InputError:  # Another release may have had other parameters.
        return None
    return _Speaker(plugin, kind, "the cube")
