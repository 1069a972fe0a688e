"""The verdicts on a cube, as tables for Python and for Jupyter."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from mse.analysis.metrics import with_case_dims
from mse.cube.notes import notes_to_show
from mse.cube.reading import CubeLike, as_cube, missing_fleets_note, unfinished_note, unrun_note
from mse.documents.blocks import Block, Paragraph
from mse.errors import InputError, ResultWarning
from mse.objectives.sentences import answer
from mse.objectives.verdicts import Judgement, judge, objectives_of
from mse.studies.objectives import ObjectivesLike


@dataclass(frozen=True, repr=False)
class Verdicts:
    """What `mse.verdicts` returns: tables by procedure, by scenario, and across the scenarios."""

    procedures: pd.DataFrame
    scenarios: pd.DataFrame
    across: pd.DataFrame
    _judgement: Judgement
    notes: Sequence[str] = ()  # What qualifies them

    def __repr__(self) -> str:
        return str(self.procedures.to_string(index=False, na_rep=""))

    def _repr_html_(self) -> str:
        from mse.documents.html import as_fragment
        from .cells import FootnoteMarks
        from .objective_tables import verdict_tables

        found = self._judgement
        marks = FootnoteMarks(
            found.see_truth, [n for n, rate in found.fallback_rates.items() if rate]
        )
        blocks: list[Block] = [Paragraph(answer(found)), *verdict_tables(found, "t", marks)]
        return as_fragment("Verdicts", blocks, self.notes)


def verdicts(cube: CubeLike, objectives: ObjectivesLike | None = None) -> Verdicts:
    """Judge each procedure against the study's objectives, or against others: a dict or a file.

    A limit is met or failed only if the whole 95% interval is on one side of it. Otherwise the
    result is too close to call, and `trials_needed` estimates how many trials would settle it.
    """
    cube = with_case_dims(as_cube(cube))
    chosen = objectives_of(cube, objectives)
    if not chosen:
        raise InputError("the study has no objectives: add [objectives.NAME] tables, or give some")
    gaps = [
        *filter(None, (unfinished_note(cube), missing_fleets_note(cube), unrun_note(cube.attrs)))
    ]
    for note in gaps:
        warnings.warn(note, ResultWarning, stacklevel=2)
    found = judge(cube, chosen)
    return Verdicts(
        found.procedures, found.scenarios, found.across, found, [*gaps, *notes_to_show(cube)]
    )
