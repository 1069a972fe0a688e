"""Reading a study, and checking all of it before any work starts."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from mse import plugins
from mse.errors import InputError, require_known
from mse.inputs.settings import MAX_YEARS, Settings, YearCount, checked, read_toml
from mse.inputs.units import quantities_in
from mse.labels import Labels
from mse.loop.procedure import Procedure
from mse.loop.truth import OperatingModel
from mse.notes import Subjects, about
from .angler_objectives import assumption_notes, for_fleets
from .cases import cases, with_label
from .descriptions import described
from .idle_keys import idle_key_notes
from .labelling import label_notes, require_distinct, require_distinct_in_stocks
from .objectives import Objectives, read_objectives, require_fit, unchecked_notes
from .procedures import read_procedure

MAX_TRIALS = 1_000_000_000
# Over all scenarios and procedures. At some 100 bytes each, that is a cube of 100 TB.
MAX_TRIAL_YEARS = 10**12
Tables = Annotated[dict[str, dict[str, Any]], Field(min_length=1)]


class StudySettings(Settings):
    title: str = "Untitled study"
    question: str = ""
    author: str = ""
    date: str | datetime.date = ""
    description: str = ""
    trials: Annotated[int, Field(ge=1, le=MAX_TRIALS)]
    years: YearCount
    seed: Annotated[int, Field(ge=0)] = 1
    store_ages: bool = False
    scenarios: Tables
    procedures: Tables
    objectives: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class Study:
    """A checked study. Make one with `mse.check`, and pass it to `mse.run`.

    Attributes
    ----------
    title, question, author, date, description
        As the study gives them. A date is text, such as "2026-03-01".
    trials
        The number of trials of each procedure in each scenario.
    years
        The number of projected years.
    seed
        The seed of all its random numbers.
    store_ages
        Whether the cube keeps numbers at age.
    scenarios, procedures
        Those that were chosen, by name. The values are for the engine; read their settings from
        `resolved`.
    standing
        By scenario: its `weight`, and under `axes` its place in any grid.
    objectives
        The limits and goals, by name.
    listed
        Under "scenarios" and "procedures", every name in its file, chosen or not.
    idle_keys
        Notes on the keys in its file that have no effect. `notes` includes them.
    doubts
        Notes on the data that its procedures will get, and on objectives that cannot judge them.
        `notes` includes them.
    other_labels
        Under "scenarios" and "procedures", the labels of those that were not chosen, by name.
    quantities
        Each catch and length that its scenarios, procedures and objectives write, as written.
    in_words
        By procedure, the sentences in which its rule and its assessment describe themselves.
    """

    title: str
    description: str
    trials: int
    years: int
    seed: int
    store_ages: bool
    scenarios: Mapping[str, OperatingModel]
    procedures: Mapping[str, Procedure]
    standing: Mapping[str, Mapping[str, Any]]
    objectives: Objectives
    listed: Mapping[str, list[str]]
    idle_keys: Sequence[str] = ()
    doubts: Sequence[str] = ()
    question: str = ""
    author: str = ""
    date: str = ""
    quantities: Sequence[str] = ()
    other_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    in_words: Mapping[str, list[dict[str, Any]]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            f"<Study {self.title!r}: {self.trials:,} trials of {self.years} years; "
            f"scenarios {', '.join(self.scenarios)}; procedures {', '.join(self.procedures)}>"
        )

    def _repr_html_(self) -> str:
        from mse.documents.blocks import Block, Bullets, Paragraph, text_table
        from mse.documents.html import as_fragment

        scenarios = [
            (n, ", ".join(k.species for k in m.assumptions), m.settings.get("description", ""))
            for n, m in self.scenarios.items()
        ]
        procedures = [(n, p.rule.name, p.settings.description) for n, p in self.procedures.items()]
        size = f"{self.trials:,} trials of {self.years} years, with seed {self.seed}."
        aims = [each.in_words(scenarios=len(scenarios)) for each in self.objectives.values()]
        blocks: list[Block] = [
            Paragraph(f"{size} {self.description}"),
            text_table("Scenarios", ["Name", "Stock", "Description"], scenarios, 1, 1, 3),
            text_table("Procedures", ["Name", "Rule", "Description"], procedures, 1, 1, 3),
        ]
        blocks += [Paragraph("", "Objectives"), Bullets(aims)] if aims else []
        notes = Subjects(self.scenarios, self.procedures).said_once(self.notes)
        return as_fragment(self.title, blocks, notes)

    def needs(self, kind: str) -> bool:
        """Whether any procedure asks for this kind of data.

        Parameters
        ----------
        kind
            A name that a rule or an assessment may list in its `needs`, such as "age_compositions".

        Returns
        -------
        bool
            True if at least one does.
        """
        return any(kind in each.all_needs for each in self.procedures.values())

    @property
    def notes(self) -> list[str]:
        """Notes on what is allowed, but may not be meant."""
        notes = []
        for name, model in self.scenarios.items():
            # A stock cannot tell which of its idle keys this study puts to use; `idle_keys` can.
            unjudged = tuple(note for stock in model.key_checks for note in stock.stock_notes)
            notes += [about(name, note) for note in model.notes if not note.endswith(unjudged)]
            notes += [about(name, note) for need, note in model.notes_by_need if self.needs(need)]
        for name, procedure in self.procedures.items():
            if procedure.sees_truth:
                notes.append(f"{name} is fed the simulated truth, which no real manager has")
            for scenario, model in self.scenarios.items():
                steps, _ = procedure.steps(self.years, model.set_years)
                if not steps or model.set_years >= self.years:
                    notes.append(f"{scenario}: the study ends before {name} has any effect")
                notes += [
                    about(name, note)
                    for known in model.assumptions
                    for note in procedure.doubts(known)
                ]
        return list(dict.fromkeys([*notes, *self.doubts, *self.idle_keys]))

    @property
    def resolved(self) -> dict[str, Any]:
        """Every setting, defaults included, as JSON types."""
        return {
            **{key: getattr(self, key) for key in StudySettings.model_fields},
            "quantities": list(self.quantities),
            "other_labels": dict(self.other_labels),
            "scenarios": {
                name: {**model.settings, **self.standing[name]}
                for name, model in self.scenarios.items()
            },
            "procedures": {
                name: each.resolved | {"in_words": self.in_words.get(name, [])}
                for name, each in self.procedures.items()
            },
            "objectives": {
                name: each.model_dump(mode="json", exclude_defaults=True)
                for name, each in self.objectives.items()
            },
        }


StudyLike = str | Path | Mapping[str, Any] | Study


def check(
    study: StudyLike,
    *,
    trials: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    scenarios: Sequence[str] | None = None,
    procedures: Sequence[str] | Mapping[str, Any] | None = None,
) -> Study:
    """Read a study and check every part of it, without running it.

    A study that names a Python file runs that file, even here.

    Parameters
    ----------
    study
        A study file, a bundled name, or a dict with the keys of a study file. Paths in a file start
        from its folder, and those in a dict from the working folder. A `Study` is returned as it
        is, and cannot go with any keyword.
    trials, years, seed
        The number of trials, the number of projected years, and the random seed. None keeps the
        study's own.
    scenarios
        The names of the scenarios to keep. A grid's name picks all of its own. None keeps all.
    procedures
        The names of the procedures to keep, likewise. Or a dict of procedures to add to the study's
        own, each a table of keys or just a rule. One with the name of the study's own replaces it.

    Returns
    -------
    Study
        The checked study. Its `notes` list what is allowed, but may not be meant.

    Raises
    ------
    InputError
        If the study has a mistake. The message names the place.

    Examples
    --------
    >>> import mse
    >>> study = mse.check("quickstart", trials=50, scenarios=["base"])
    >>> study.trials, study.years
    (50, 30)
    >>> list(study.procedures)
    ['quota', 'recent_effort', 'ehcr4', 'index_target']
    """
    changes = {"trials": trials, "years": years, "seed": seed}
    if isinstance(study, Study):
        if any(value is not None for value in (*changes.values(), scenarios, procedures)):
            raise InputError("a checked study cannot be changed; give these options to mse.check")
        return study
    table, folder, file = read_source(study)
    own_years = table.get("years")
    table |= {key: value for key, value in changes.items() if value is not None}
    if isinstance(procedures, Mapping):
        more = {k: v if isinstance(v, Mapping) else {"rule": v} for k, v in procedures.items()}
        table["procedures"], procedures = {**table.get("procedures", {}), **more}, None
    settings = checked(StudySettings, table, file)
    chosen = {
        name: read_procedure(case.table, folder, file, ("procedures", name), case.label)
        for name, case in cases(settings.procedures, procedures, file, "procedure").items()
    }
    picked = cases(settings.scenarios, scenarios, file, "scenario")
    models = {
        name: _read_scenario(
            with_label(case.table, case.label), settings, folder, file, ("scenarios", name)
        )
        for name, case in picked.items()
    }
    stocks = [known.name for model in models.values() for known in model.assumptions]
    every = cases(settings.scenarios, None, file, "scenario")
    for case in every.values():
        stocks += case.table["stocks"] if isinstance(case.table.get("stocks"), dict) else []
    require_distinct({n: each.settings.label for n, each in chosen.items()}, f"{file}: procedures")
    labels = {n: each.label if isinstance(each.label, str) else None for n, each in every.items()}
    require_distinct(labels, f"{file}: scenarios")
    require_distinct_in_stocks(models, file)
    for name, procedure in chosen.items():
        require_known(f"{file}: procedures.{name}.stocks", "stock", procedure.stocks, stocks)
    if (size := len(models) * len(chosen) * settings.trials * settings.years) > MAX_TRIAL_YEARS:
        raise InputError(
            f"{file}: scenarios x procedures x trials x years comes to {size:.2g}, and a cube can "
            f"hold {MAX_TRIAL_YEARS:.0e}; use fewer trials, or split the study"
        )
    doubts = [
        about(f"{name}, in {scenario}", note)
        for scenario, model in models.items()
        for name, procedure in chosen.items()
        for note in procedure.check(model, f"{file}: procedures.{name}, in scenario {scenario}")
    ]
    standing = {
        name: {"weight": case.weight, "axes": case.axes}
        | ({"level_labels": case.level_labels} if case.level_labels else {})
        for name, case in picked.items()
    }
    objectives = read_objectives(settings.objectives, file)
    require_fit(objectives, models, every, settings.years, file)
    record = {
        "scenarios": {name: model.settings for name, model in models.items()},
        "procedures": {name: procedure.resolved for name, procedure in chosen.items()},
    }
    objectives = for_fleets(objectives, record, file)
    doubts += assumption_notes(objectives, record)
    parts: dict[str, Any] = {"scenarios": models, "procedures": chosen, "objectives": objectives}
    all_procedures = cases(settings.procedures, None, file, "procedure")
    procedure_names = list(all_procedures)
    parts["other_labels"] = {
        section: {
            name: label
            for name, case in own.items()
            if name not in run and isinstance(label := case.table.get("label"), str)
        }
        for section, own, run in (
            ("scenarios", every, models),
            ("procedures", all_procedures, chosen),
        )
    }
    parts["listed"] = {"scenarios": list(every), "procedures": procedure_names}
    is_whole = len(chosen) == len(procedure_names) and len(models) == len(every)
    parts["doubts"] = [*doubts, *unchecked_notes(objectives, models, chosen, is_whole, file)]
    parts["doubts"] += label_notes(models, chosen, settings.scenarios)
    tables = {"scenario": settings.scenarios, "procedure": settings.procedures}
    # A quick run of a few years does not make the study's own schedule idle.
    longest = max(settings.years, min(own_years, MAX_YEARS) if isinstance(own_years, int) else 0)
    parts["idle_keys"] = idle_key_notes(tables, models, chosen, objectives, longest)
    parts["quantities"] = list(quantities_in([*tables.values(), settings.objectives]))
    shown = Labels({"scenarios": {name: model.settings for name, model in models.items()}})
    parts["in_words"] = {}
    for name, procedure in chosen.items():
        place = f"{file}: procedures.{name}"
        said, notes = described(procedure, models, shown, parts["quantities"], place)
        parts["in_words"][name] = said
        parts["doubts"] += [about(name, note) for note in notes]
    return Study(**{**dict(settings), **parts, "standing": standing, "date": str(settings.date)})


def read_source(study: str | Path | Mapping[str, Any]) -> tuple[dict[str, Any], Path, str]:
    """A study's table, the folder that its paths start from, and its name in messages."""
    if isinstance(study, Mapping):
        return dict(study), Path(), "the study"
    path = plugins.locate("studies", "study", study)
    return read_toml(path), path.parent, str(study)


def _read_scenario(
    table: dict[str, Any], study: StudySettings, folder: Path, file: str, keys: tuple[str, ...]
) -> OperatingModel:
    place = f"{file}: {'.'.join(keys)}"
    name = table.pop("model", "age_structured")
    require_known(
        f"{place}.model", "operating model", [name], plugins.installed("operating_models")
    )
    build, _ = plugins.load("operating_models", name)
    model: OperatingModel = build(table, study.years, study.store_ages, folder, file, keys)
    return model
