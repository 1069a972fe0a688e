"""What a store becomes when a study is run into it, or why it cannot be."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from mse.errors import InputError
from mse.notes import Subjects
from mse.studies.labelling import FIRST_HOLDS
from mse.studies.study import Study, StudySettings
from . import provenance
from .layout import Layout
from .notes import stored_notes, with_notes, without_result_notes
from .store import CubeStore, Inventory
from .variables import CASE_DIMS

_SECTIONS = ("scenarios", "procedures")
_DIFFERENCES_SHOWN = 8


@dataclass(frozen=True)
class Plan:
    """The cube that holds both the study and all that was stored before."""

    layout: Layout
    attributes: dict[str, Any]
    inventory: Inventory
    stored: dict[str, Any] | None  # The attributes that the store has now, if it is a cube

    def with_notes(self, notes: Iterable[str]) -> "Plan":
        every = [*stored_notes(self.attributes), *notes]
        return replace(self, attributes=with_notes(self.attributes, every))

    def without_result_notes(self) -> "Plan":
        """For a run that is about to add trials, and may be stopped before it can judge them."""
        return replace(self, attributes=without_result_notes(self.attributes))


def stored_attributes(store: CubeStore) -> dict[str, Any] | None:
    """None for a free place. Anything there that is not a cube is refused."""
    if store.is_free():
        return None
    try:
        return store.attributes()
    except InputError as error:
        raise InputError(
            f"{error}. It was left as it is; choose another place for the cube"
        ) from None


def plan_for(study: Study, store: CubeStore, verify: bool = False) -> Plan:
    """This only reads the store."""
    record, layout = provenance.study_record(study), Layout.of(study)
    fresh = {"title": study.title, "study": record, "listed": study.listed}
    if (stored := stored_attributes(store)) is None:
        versions = {"versions": dict(provenance.package_versions())}
        empty = Inventory({}, [], set())
        return Plan(layout, fresh | versions, empty, None).with_notes(study.notes)
    before, inventory = stored["study"], store.inventory(verify)
    begun = {list(before["procedures"])[chunk[1]] for chunk in inventory.receipts}
    changed = provenance.version_changes(stored["versions"], provenance.package_versions())
    is_older = {"fishery-mse", "engine source"} & changed.keys()
    problem = "holds a different study" + ", or was begun by another release" * bool(is_older)
    alike = provenance.relabelled(before, record, study, store.inputs)
    _refuse(store, problem, _conflicts(alike, record, begun))
    old = store.layout()
    _refuse(store, "has no room for what is new in this study", _new_labels(old, layout))
    merged = record | {section: before[section] | record[section] for section in _SECTIONS}
    merged["trials"] = max(before["trials"], record["trials"])
    cases = (list(merged["scenarios"]), list(merged["procedures"]), range(merged["trials"]))
    labels = {**layout.labels, **old.labels, **dict(zip(CASE_DIMS, cases, strict=True))}
    variables = {
        name: _joined(old.attributes.get(name, {}), layout.attributes.get(name, {}))
        for name in {**layout.attributes, **old.attributes}
    }
    attributes = stored | {"title": study.title, "study": merged, "listed": study.listed}
    # A procedure that has no trials may have been changed, and then its old notes do not hold.
    subjects = Subjects(before["scenarios"], before["procedures"])
    open_to_change = study.procedures.keys() - begun
    kept = [n for n in stored_notes(stored) if subjects.split(n)[1] not in open_to_change]
    attributes = with_notes(attributes, [n for n in kept if not n.endswith(FIRST_HOLDS)])
    return Plan(Layout(labels, variables), attributes, inventory, stored).with_notes(study.notes)


def version_notes(plan: Plan, store: CubeStore) -> list[str]:
    """For a run that is about to add trials. Another release may not; other libraries are noted."""
    changes = provenance.version_changes(plan.attributes["versions"], provenance.package_versions())
    words = [f"{name} was {was}, and is now {now}" for name, (was, now) in changes.items()]
    if "fishery-mse" in changes:
        _refuse(store, "was begun by another release, whose trials may differ", words)
    return [f"Some trials were run with other software: {'; '.join(words)}"] if words else []


def _conflicts(before: dict, now: dict, begun: set[str]) -> Iterator[str]:
    """A procedure that has no trials yet may change, so that a broken rule can be mended."""
    shared = {key: [name for name in now[key] if name in before[key]] for key in _SECTIONS}
    adds, omits = (any(len(each[k]) > len(shared[k]) for k in _SECTIONS) for each in (now, before))
    if adds and omits and before["title"] != now["title"]:
        yield f"title was {before['title']!r}, and is now {now['title']!r}"
    elif not any(shared.values()) and now["title"] == StudySettings.model_fields["title"].default:
        yield "they have no scenario and no procedure in common"
    shared["procedures"] = [name for name in shared["procedures"] if name in begun]
    old, new = (
        each | {"trials": 0} | {k: {name: each[k][name] for name in shared[k]} for k in shared}
        for each in (before, now)
    )
    yield from provenance.differences(old, new)


def _new_labels(old: Layout, new: Layout) -> Iterator[str]:
    """A file holds all the years, fleets and so on of its trials, so those cannot be added to."""
    for dim, labels in new.labels.items():
        if dim in CASE_DIMS or dim not in old.labels:
            continue
        if extra := [str(label) for label in labels if label not in old.labels[dim]]:
            yield f"the cube has no {dim} {', '.join(extra[:5])}{', ...' * (len(extra) > 5)}"


def _joined(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    joined = {**new, **old}
    for key in {"units", "f_measure"} & old.keys() & new.keys():
        joined[key] = " or ".join(dict.fromkeys(f"{old[key]} or {new[key]}".split(" or ")))
    return joined


def _refuse(store: CubeStore, problem: str, reasons: Iterable[str]) -> None:
    lines = list(reasons)
    if len(lines) > _DIFFERENCES_SHOWN:
        lines[_DIFFERENCES_SHOWN:] = [f"and {len(lines) - _DIFFERENCES_SHOWN} more"]
    if lines:
        raise InputError(
            f"{store.name}: {problem}, and was left as it is. Choose another place for the cube, "
            "or remove this one. What differs:" + "".join(f"\n  {line}" for line in lines)
        )
