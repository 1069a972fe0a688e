"""Notes on the keys of a study that were written, but can change nothing.

A note must hold for the whole file. So a scenario or a procedure that was not chosen is taken to
use every key that it could, as is a rule or an assessment that does not describe itself.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from mse.idle import Idle, leaves
from mse.loop.procedure import Procedure
from mse.loop.truth import OperatingModel
from mse.loop.usage import ProcedureScope
from .cases import cases
from .idle_procedure_keys import Described, ProcedureOnStock
from .objectives import Objectives
from .origins import Origins, in_common

ByKey = dict[str, list[Idle]]


def idle_key_notes(
    tables: Mapping[str, Mapping[str, dict]],
    models: Mapping[str, OperatingModel],
    procedures: Mapping[str, Procedure],
    objectives: Objectives,
    years: int,
) -> tuple[str, ...]:
    """`tables` holds the file's, under "scenario" and "procedure". The rest is what was chosen."""
    scenarios, written = (Origins(tables[what], what) for what in ("scenario", "procedure"))
    left_out = [ProcedureScope()] * (len(procedures) < len(written.cases))
    scopes = {(name, at): [*left_out] for name, at, _ in _stocks(models)}
    of_procedures = {}
    for name, procedure in procedures.items():
        parts = {
            own: Described.of(part) for own, part in {"": procedure, **procedure.stocks}.items()
        }
        uses: dict[str, list[list[Idle]]] = {own: [] for own in parts}
        for scenario, at, model in _stocks(models):
            known = model.assumptions[at]
            own = known.name if known.name in parts else ""
            pairing = ProcedureOnStock(parts[own], known, model.key_checks[at], years)
            scopes[scenario, at].append(pairing.scope)
            uses[own].append(list(pairing.idle_keys()))
        is_whole = len(models) == len(scenarios.cases)
        of_procedures[name] = _idle_in_every_use(written.of[name], uses, is_whole)
    found: dict[str, list[Idle]] = defaultdict(list)
    for name, at, model in _stocks(models):
        found[name] += model.key_checks[at].idle_keys(scopes[name, at])
    of_scenarios = {
        name: _by_key(scenarios.of[name], [each for each in own if not each.file])
        for name, own in found.items()
    }
    return (
        *scenarios.unreached(),
        *scenarios.notes(of_scenarios),
        *_in_other_files(tables["scenario"], found),
        *_weights(tables["scenario"], scenarios),
        *written.unreached(),
        *written.notes(of_procedures),
        *(each.note() for each in _objectives(objectives, len(scenarios.cases))),
    )


def _stocks(models: Mapping[str, OperatingModel]) -> Iterator[tuple[str, int, OperatingModel]]:
    for name, model in models.items():
        yield from ((name, at, model) for at in range(len(model.key_checks)))


def _by_key(written: Iterable[str], found: list[Idle]) -> ByKey:
    """The first reason for each of the written keys that has one."""
    reasons = {key: [each for each in found if each.covers(key)][:1] for key in written}
    return {key: own for key, own in reasons.items() if own}


def _idle_in_every_use(
    written: Iterable[str], uses: Mapping[str, list[list[Idle]]], is_whole: bool
) -> ByKey:
    """`uses` is by the stock that has a procedure of its own, and "" for the others."""
    idle: ByKey = {}
    for stock, found in uses.items():
        place = f"stocks.{stock}." if stock else ""
        keys = {k: k.removeprefix(place) for k in written if k.startswith(place)}
        keys = {k: own for k, own in keys.items() if stock or not k.startswith("stocks.")}
        # A bare name stands for the table that holds only it.
        keys |= {k: "assessment.model" for k, own in keys.items() if own == "assessment"}
        if not found and not stock and is_whole:
            why = "every stock has a procedure of its own, which inherits nothing from this one"
            unused = Idle("", why, "put it under stocks.NAME")
            idle |= {key: [unused] for key in keys if key != "rule"}  # It cannot be left out.
        by_use = [
            _by_key(keys.values(), [each for each in use if is_whole or each.anywhere])
            for use in dict.fromkeys(map(tuple, found))
        ]
        for key, own in keys.items():
            if by_use and all(own in use for use in by_use):
                idle[key] = [each for use in by_use for each in use[own]]
    return idle


def _in_other_files(tables: Mapping[str, dict], found: Mapping[str, list[Idle]]) -> Iterator[str]:
    """A key of a stock, say, is idle if it is so in every scenario that names that stock."""
    by_key: dict[tuple[str, str], dict[str, Idle]] = defaultdict(dict)
    for name, own in found.items():
        for each in own:
            if each.file:
                by_key[each.file, each.key].setdefault(name, each)
    every = cases(tables, None, "", "scenario") if by_key else {}
    named = {name: [v for _, v in leaves(case.table)] for name, case in every.items()}
    for (file, key), by_scenario in by_key.items():
        users = [name for name, values in named.items() if _is_among(file, values)]
        if all(name in by_scenario for name in users) and (
            common := in_common(list(by_scenario.values()))
        ):
            yield replace(common, key=f"{file}: {key}").note()


def _is_among(text: str, values: list[Any]) -> bool:
    return any(isinstance(value, str) and value == text for value in values)


def _weights(tables: Mapping[str, dict], scenarios: Origins) -> Iterator[str]:
    families = {case.family for case in scenarios.cases.values()}
    if len(families) == 1 and "weight" in tables[family := families.pop()]:
        why = "weights are relative, and the study has no scenario with another"
        yield Idle(f"scenarios.{family}.weight", why, "add one to weigh it against").note()


def _objectives(objectives: Objectives, scenarios: int) -> Iterator[Idle]:
    for name, each in objectives.items():
        place, is_final = f"objectives.{name}", each.metric.startswith("terminal_")
        if "across" in each.model_fields_set:
            if each.goal:
                why = "a goal always ranks by the weighted mean"
                yield Idle(f"{place}.across", why, "it is for at_most and at_least")
            elif (len(set(each.scenarios)) if each.scenarios else scenarios) == 1:
                why = "the objective covers only one scenario"
                yield Idle(f"{place}.across", why, "it is for two or more")
        final = f"{each.metric} is that of the last year alone", "choose a metric over years"
        if each.last and is_final:
            yield Idle(f"{place}.last", *final)
        if each.years and each.years[0] < each.years[1] and is_final:
            yield Idle(f"{place}.years", *final, extent=f"before {each.years[1]}")
