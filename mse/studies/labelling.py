"""Checks on a study's labels: a reader must be able to tell apart what they stand for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from mse.errors import InputError
from mse.idle import Idle
from mse.labels import Labels
from mse.loop.procedure import Procedure
from mse.loop.truth import OperatingModel

FIRST_HOLDS = "A briefing uses the first everywhere"  # How a note on labels that differ ends
_KEYS = {
    "fleets": "fleets.{}.label",
    "sectors": "fleets.{}.sector",
    "indices": "indices.{}.label",
}


def require_distinct(labels: Mapping[str, str | None], place: str) -> None:
    """`labels` is by name. One that has none is shown by its name."""
    seen: dict[str, str] = {}
    for name, label in labels.items():
        shown = label or name
        other = seen.setdefault(" ".join(shown.casefold().split()), name)
        if other != name and (label or labels[other]):
            raise InputError(
                f"{place}: {other} and {name} would both be shown as {shown!r}; give each a label "
                "of its own"
            )


def _stocks(model: OperatingModel) -> list[Mapping[str, Any]]:
    return [each["about"] for each in model.settings.get("stocks", []) if "about" in each]


def require_distinct_in_stocks(models: Mapping[str, OperatingModel], file: str) -> None:
    """In each scenario's own labels, and in those that a briefing takes from the first."""
    shown = Labels({"scenarios": {name: model.settings for name, model in models.items()}})
    for scenario, model in models.items():
        own = Labels({"scenarios": {scenario: model.settings}})
        for known in model.assumptions:
            place = f"{file}: scenarios.{scenario}"
            place += f".stocks.{known.name}" * (len(model.assumptions) > 1)
            for labels in (own, shown):
                for kind, names in (("fleets", known.fleets), ("indices", known.indices)):
                    given = {name: labels.given(kind, name, known.species) for name in names}
                    require_distinct(given, f"{place}.{kind}")


def label_notes(
    models: Mapping[str, OperatingModel],
    procedures: Mapping[str, Procedure],
    scenario_tables: Mapping[str, dict],
) -> Iterator[str]:
    """On the labels that no reader will see."""
    given: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for scenario, model in models.items():
        for about in _stocks(model):
            for kind, own in about.get("labels", {}).items():
                for name, words in own.items():
                    given[about["species"], _KEYS[kind].format(name)].setdefault(words, scenario)
    for (species, key), each in given.items():
        if len(each) > 1:
            ways = " and ".join(f"{words!r} in {scenario}" for words, scenario in each.items())
            yield f"{key} of {species} is {ways}. {FIRST_HOLDS}"
    for name, procedure in procedures.items():
        for stock, part in procedure.stocks.items():
            if part.settings.label:
                key = f"procedures.{name}.stocks.{stock}.label"
                yield Idle(key, "a procedure has one label for all stocks", "leave it out").note()
    for name, table in scenario_tables.items():
        if name.startswith("_") and "label" in table:
            key = f"scenarios.{name}.label"
            yield Idle(key, "a label is not inherited", "give each scenario its own").note()
