"""The notes that a cube keeps, and those that apply to it as it is read.

`attrs["notes"]` has them all, as plain text. `serious_notes` says which are serious, and
`result_notes` which were worked out from the trials. A cube without that last attribute has had
trials added since, or is from a release that did not keep them, so they are worked out on reading.
"""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError, ResultWarning
from mse.notes import Serious, Subjects, serious_first, serious_if
from .result_notes import assessment_notes, failure_notes
from .store import LAST_RUN, CubeStore

_SERIOUS, _OF_RESULTS = "serious_notes", "result_notes"


def stored_notes(attributes: Mapping[str, Any]) -> list[str]:
    """Where seriousness was not recorded, no note can be taken as slight."""
    notes = attributes.get("notes", [])
    serious = set(attributes.get(_SERIOUS, notes))
    return [serious_if(note in serious, note) for note in notes]


def with_notes(attributes: Mapping[str, Any], notes: Iterable[str]) -> dict[str, Any]:
    """These notes take the place of all that were there."""
    ordered = serious_first(notes)
    serious = [str(note) for note in ordered if isinstance(note, Serious)]
    return {**attributes, "notes": list(map(str, ordered)), _SERIOUS: serious}


def without_result_notes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    stale = attributes.get(_OF_RESULTS, [])
    rest = {key: value for key, value in attributes.items() if key != _OF_RESULTS}
    return with_notes(rest, [note for note in stored_notes(attributes) if note not in stale])


def _with_result_notes(attributes: Mapping[str, Any], found: list[str]) -> dict[str, Any]:
    rest = without_result_notes(attributes)
    return with_notes(rest, [*found, *stored_notes(rest)]) | {_OF_RESULTS: list(map(str, found))}


def store_result_notes(store: CubeStore, assesses: bool) -> None:
    """Only the holder of the lock may. Without an assessment, no array is read."""
    found = assessment_notes(store.open(lazy_with_dask=False)) if assesses else []
    before = store.attributes()
    if (after := _with_result_notes(before, [*found, *failure_notes(store)])) != before:
        store.annotate(after)


def annotated(cube: xr.Dataset) -> xr.Dataset:
    """The cube with its result notes, even if its store lacks them."""
    if _OF_RESULTS in cube.attrs or "study" not in cube.attrs:
        return cube
    store = store_of(cube)
    found = [*assessment_notes(cube), *(failure_notes(store) if store else [])]
    return cube.assign_attrs(_with_result_notes(cube.attrs, found))


def store_of(cube: xr.Dataset) -> CubeStore | None:
    """Where it was read from, if that is known and is still there."""
    if not (source := cube.encoding.get("source")):
        return None
    try:
        (store := CubeStore(source)).attributes()
    except InputError:
        return None
    return store


def subjects_of(attributes: Mapping[str, Any]) -> Subjects:
    study = attributes.get("study", {})
    return Subjects(study.get("scenarios", {}), study.get("procedures", {}))


def _labels(cube: xr.Dataset, dim: str) -> list[str]:
    return list(np.atleast_1d(cube[dim].values).tolist())


def notes_of(cube: xr.Dataset) -> list[str]:
    """Those of the scenarios and procedures that it holds, with the serious ones first."""
    subjects = subjects_of(cube.attrs)
    scenarios, procedures = _labels(cube, "scenario"), _labels(cube, "procedure")

    def applies(note: str) -> bool:
        scenario, procedure, _ = subjects.split(note)
        if not procedure and scenario in procedures:  # A procedure may have a scenario's name.
            return True
        return scenario in ("", *scenarios) and procedure in ("", *procedures)

    kept = filter(applies, stored_notes(annotated(cube).attrs))
    return serious_first([*kept, *_withdrawn_notes(cube)])


def _withdrawn_notes(cube: xr.Dataset) -> Iterator[str]:
    """A cube keeps what it has, even when a later version of the study does not."""
    for section, names in cube.attrs.get("listed", {}).items():
        if gone := [name for name in _labels(cube, section[:-1]) if name not in names]:
            yield Serious(
                f"These {section} are stored, but no longer in the study: {', '.join(gone)}."
            )


def fault_notes(cube: xr.Dataset) -> list[str]:
    """What hung, crashed or ended the run that left it unfinished."""
    store = None if (cube["done"] == 1).all() else store_of(cube)
    last_run = (store and store.files.read_json(LAST_RUN)) or {}
    return [Serious(f"In the last run, {fault}.") for fault in last_run.get("faults", [])]


def notes_to_show(cube: xr.Dataset) -> list[str]:
    return subjects_of(cube.attrs).said_once(notes_of(cube))


def warn_of_notes(cube: xr.Dataset, stacklevel: int = 3) -> None:
    for note in notes_to_show(cube):
        warnings.warn(note, ResultWarning, stacklevel=stacklevel)
