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
from mse.objectives.judging import Judgement, judge, objectives_of
from mse.objectives.sentences import answer
from mse.performance_metrics.units import Units
from mse.studies.objectives import ObjectivesLike


@dataclass(frozen=True, repr=False)
class Verdicts:
    """What `mse.verdicts` returns: tables by procedure, by scenario, and across the scenarios.

    A verdict is "meets", "fails", "too close", "not run" (a scenario has no trials of the
    procedure, or it lacks a check for exceptional circumstances that others are held to) or "does
    not apply" (the metric has no value). A goal's verdict is empty. Values are in the metric's
    unit, as in `mse.metrics`.

    Attributes
    ----------
    procedures
        A row for each `procedure`, from the best. `verdict` is its worst on any limit, and
        `trials_needed` estimates how many trials would settle one that is too close. `dominated_by`
        names the procedures that are no worse on every objective in every scenario, and clearly
        better on one. `best` marks the passing procedure that leads on the first goal, and any that
        the trials cannot tell from it. `fallback_rate` is its highest in any scenario, and
        `sees_truth` says whether it was given the simulated truth.
    scenarios
        A row for each `objective`, `scenario`, `stock` and `procedure`. `value` is the mean, `low`
        and `high` are its 95% interval, and `mc_se` is its Monte Carlo standard error. The other
        columns are `trials`, `limit`, `verdict`, `trials_needed`, and `dominated_by` within that
        scenario.
    across
        A row for each `objective`, `stock` and `procedure`. It has the columns from `value` to
        `trials_needed`, for the weighted mean of the scenarios. `worst` is the value in the worst
        scenario, and `worst_scenario` its name. For a limit that must hold in each scenario, the
        verdict is the worst of theirs.
    notes
        Whatever qualifies the verdicts.
    """

    procedures: pd.DataFrame
    scenarios: pd.DataFrame
    across: pd.DataFrame
    _judgement: Judgement
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        return str(self.procedures.to_string(index=False, na_rep=""))

    def _repr_html_(self) -> str:
        from mse.documents.html import as_fragment
        from .cells import FootnoteMarks
        from .objective_tables import verdict_tables

        found = self._judgement
        fell_back = [name for name, rate in found.fallback_rates.items() if rate]
        marks = FootnoteMarks(found.see_truth, fell_back, found.labels)
        tables = verdict_tables(found, Units.of_study(found.labels.study), marks)
        blocks: list[Block] = [Paragraph(answer(found)), *tables]
        return as_fragment("Verdicts", blocks, self.notes)


def verdicts(cube: CubeLike, objectives: ObjectivesLike | None = None) -> Verdicts:
    """Judge each procedure against the study's objectives, or against others.

    A limit is met or failed only if the whole 95% interval is on one side of it. Otherwise the
    result is too close to call, and `trials_needed` estimates how many trials would settle it. The
    intervals cover Monte Carlo error alone.

    Parameters
    ----------
    cube
        The results of a run, or the path of their store.
    objectives
        A dict of objectives by name, each with the keys that it has in a study file; or the path of
        a TOML file with `[objectives.NAME]` tables. None takes the study's own.

    Returns
    -------
    Verdicts
        The tables `procedures`, `scenarios` and `across`, and the `notes` that qualify them.

    Raises
    ------
    InputError
        If there are no objectives.

    Warns
    -----
    ResultWarning
        If the cube is unfinished or lacks some fleets, or some scenarios have not been run.

    Examples
    --------
    Twenty trials are too few to show that a risk is under 10%, even if none is overfished.

    >>> import mse
    >>> cube = mse.run("quickstart", trials=20, years=5, procedures=["quota"])
    >>> safe = {"metric": "p_ever_overfished", "at_most": "10%"}
    >>> quota = mse.verdicts(cube, {"safe": safe}).procedures.iloc[0]
    >>> quota["verdict"], int(quota["trials_needed"])
    ('too close', 35)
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
