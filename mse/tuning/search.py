"""The search that `mse.tune` makes, and what it says of the outcome."""

import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from mse.cube.notes import notes_of
from mse.cube.reading import as_cube
from mse.documents.blocks import Cell, Paragraph, Table
from mse.documents.words import rounded
from mse.errors import InputError, ResultWarning, require_known
from mse.loop.controls import COUNTS_OF_FISH
from mse.notes import Subjects
from mse.objectives.judging import FAILS, MEETS, NO_VALUE, judge, over_years, within, worst_of
from mse.running.driver import run
from mse.studies.angler_objectives import for_fleets
from mse.studies.cases import cases, merged
from mse.studies.objectives import ObjectivesLike, read_objectives, require_fit
from mse.studies.procedures import read_procedure
from mse.studies.study import Study, StudyLike, check, read_source
from .values import Setting, Values

if TYPE_CHECKING:
    from distributed import Client

_PROBING_TRIALS = 16
_ODD_FRACTION = 0.4140625  # Exact in the cube's single precision, and in no one's regulations


@dataclass(frozen=True, repr=False)
class Tuning:
    """What `mse.tune` returns: the tuned value, and the evidence for it.

    Attributes
    ----------
    value
        The value that just meets the limits, written as in a study file, such as 0.4 or "2400 t".
        None if every value that was tried passes, or none does.
    confirmed
        True if there is a value, and it did not clearly fail on the fresh trials.
    message
        The outcome in words. If there is no value, it names the nearest.
    tried
        A row for each `setting` that was tried, from the lowest. It holds the estimate that is
        nearest to its limit, or furthest past it: its `objective`, `scenario` and `stock`, then
        `value`, `low`, `high`, `mc_se`, `trials`, `limit` and `trials_needed` as in `mse.verdicts`.
        `verdict` is the setting's worst on any limit, `passes` says whether the search accepted it,
        and `fallback_rate` is its highest in any scenario.
    fresh
        One such row for the tuned value, on trials that played no part in the search. It is empty
        if there is no value.
    notes
        Whatever qualifies the result.
    """

    value: Setting | None
    confirmed: bool
    message: str
    tried: pd.DataFrame
    fresh: pd.DataFrame
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        return self.message

    def _repr_html_(self) -> str:
        from mse.briefing.cells import verdict_cell
        from mse.documents.html import as_fragment

        rows = [
            [
                Cell(str(row.setting), bold=row.setting == self.value),
                Cell(row.objective, row.scenario),
                verdict_cell(row.verdict),
                Cell(rounded(row.value), f"{rounded(row.low)} to {rounded(row.high)}"),
                Cell(rounded(row.limit)),
            ]
            for row in self.tried.itertuples()
        ]
        headings = ["Value", "Tightest objective", "Verdict", "Result", "Limit"]
        lines = map(Paragraph, self.message.splitlines())
        return as_fragment("Tuning", [*lines, Table("Values tried", headings, rows, 3)], self.notes)


def _with_tables(procedure: dict[str, Any]) -> dict[str, Any]:
    """An assessment that is only named becomes a table, so that its keys can be set."""
    named = isinstance(procedure.get("assessment"), str)
    return procedure | {"assessment": {"model": procedure["assessment"]}} if named else procedure


@dataclass
class _Search:
    source: tuple[dict[str, Any], Path, str]
    study: Study
    procedure: str
    parameter: str
    clearly: bool
    client: "Client | None"
    progress: Callable[[str], None]
    notes: dict[str, None] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)  # Of the procedures that have been run

    def with_settings(self, settings: Sequence[Setting]) -> Study:
        table, folder, file = self.source
        (own,) = cases(table["procedures"], [self.procedure], file, "procedure").values()
        keys, procedures = ("procedures", self.procedure), {}
        for setting in settings:
            change: Any = setting
            for key in reversed(self.parameter.split(".")):
                change = {key: change}
            made = read_procedure(merged(_with_tables(own.table), change), folder, file, keys)
            for scenario, model in self.study.scenarios.items():
                made.check(model, f"{file}: {'.'.join(keys)}, in scenario {scenario}")
            procedures[f"{self.procedure} at {setting}"] = made
        listed = {**self.study.listed, "procedures": list(procedures)}
        return replace(self.study, procedures=procedures, listed=listed)

    def takes_whole_numbers(self, values: Values) -> bool:
        if values.unit:
            return False
        key, numbers = self.parameter.rpartition(".")[2], values.whole_numbers
        if key in COUNTS_OF_FISH:
            return True
        if len(numbers) < 2:
            return False
        fraction = numbers[(len(numbers) - 1) // 2] + _ODD_FRACTION
        try:
            study = self.with_settings([fraction])
        except InputError:  # If the fraction is not the cause, the scan will say what is.
            return True
        return self._advises_as_fish(study, fraction)

    def _advises_as_fish(self, study: Study, value: float) -> bool:
        """Whether a user's rule hands this value on as a bag limit, whatever it calls it."""
        (procedure,) = study.procedures.values()
        if all(part.rule.usage_hook() for part in (procedure, *procedure.stocks.values())):
            return False  # No bundled rule sets one.
        stocks = [known for model in study.scenarios.values() for known in model.assumptions]
        if not any(known.present_controls for known in stocks):
            return False
        with self._cube_of(replace(study, trials=min(study.trials, _PROBING_TRIALS))) as cube:
            return any((cube[key] == value).any() for key in COUNTS_OF_FISH if key in cube)

    @contextmanager
    def _cube_of(self, study: Study) -> Iterator[xr.Dataset]:
        with tempfile.TemporaryDirectory() as store, warnings.catch_warnings():
            warnings.simplefilter("ignore", ResultWarning)  # They are given once, at the end.
            run(study, store, client=self.client)
            yield as_cube(store)

    def attempt(self, settings: Sequence[Setting], **changes: Any) -> list[dict[str, Any]]:
        study = replace(self.with_settings(settings), **changes)
        with self._cube_of(study) as cube:
            verdicts = judge(cube, study.objectives)
        known = set(study.notes)
        self.notes |= dict.fromkeys(note for note in notes_of(cube) if note not in known)
        self.names += study.procedures
        rows = []
        for setting, name in zip(settings, study.procedures, strict=True):
            deciding = verdicts.deciding(name)
            deciding = deciding[deciding["verdict"] != NO_VALUE]
            if deciding.empty:
                raise InputError(f"{name}: no limit has a value, so there is nothing to tune to")
            verdict = worst_of(deciding["verdict"])
            inside = (within(study.objectives[r.objective], r.value) for r in deciding.itertuples())
            passes = verdict == MEETS if self.clearly else all(inside)
            shown = deciding[deciding["verdict"] == verdict] if self.clearly else deciding
            rows.append({"setting": setting, **shown.iloc[0], "verdict": verdict, "passes": passes})
            rows[-1]["fallback_rate"] = verdicts.fallback_rates[name]
            self.progress(f"{self.parameter} = {setting}: {self.in_words(rows[-1])}")
        return rows

    def in_words(self, row: Mapping[str, Any]) -> str:
        objective = self.study.objectives[row["objective"]]
        value, low, high, limit = (
            objective.wording.amount(row[key], digits=3)
            for key in ("value", "low", "high", "limit")
        )
        where = f" in {row['scenario']}" * bool(row["scenario"] and len(self.study.scenarios) > 1)
        several = any(len(model.assumptions) > 1 for model in self.study.scenarios.values())
        where += f" for {row['stock']}" * (several and not objective.stock)
        return (
            f"the {objective.subject()}{where} is {value} (95% interval {low} to {high}), "
            f"against a limit of {limit}"
        )


def tune(
    study: StudyLike,
    procedure: str,
    parameter: str,
    between: Sequence[Setting],
    *,
    objectives: ObjectivesLike | None = None,
    only: Sequence[str] | None = None,
    step: Setting | None = None,
    clearly: bool = False,
    fresh_trials: int | None = None,
    trials: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    scenarios: Sequence[str] | None = None,
    client: "Client | None" = None,
    progress: Callable[[str], None] | None = None,
) -> Tuning:
    """Find the value of a procedure's parameter that just meets the study's limits.

    Five values are tried across the range, and the search then bisects where passing turns to
    failing. Every value faces the same trials. The answer is then tried on fresh trials, with the
    next seed. If the result turns more than once, the lowest crossing is tuned. A passing range
    that lies between two of the five values is missed. The study's file is not changed.

    A bag limit, and any other key that must be a whole number, is tried only at whole numbers. If
    the range has no more than 12 of them, all are tried.

    Parameters
    ----------
    study
        A study file, a bundled name or a dict, but not a checked `Study`.
    procedure
        The name of the procedure to tune.
    parameter
        Any of its keys that takes a number or a quantity. It may be dotted, as in "catch.REC".
    between
        The lowest and the highest value to try: two numbers, or two quantities in the same unit,
        such as `["1000 t", "3000 t"]`.
    objectives
        A dict or a TOML file of objectives, as for `mse.verdicts`. None takes the study's own. Only
        the limits count, and not the goals.
    only
        The names of the limits to tune to. None takes all.
    step
        The gap between the values that may be tried, in the unit of `between`. None takes a power
        of ten that gives 200 to 2,000 of them, but 1 for `season_days` and for a key that takes
        whole numbers. For such a key, a fraction is rounded, with a note.
    clearly
        If True, a value passes only if its whole 95% intervals are within the limits. Otherwise its
        estimates need only be, so a later run will usually find the tuned value too close to call.
    fresh_trials
        The number of trials that confirm the value, 2 or more. None takes as many as the search.
    trials, years, seed
        The number of trials, the number of projected years, and the random seed. None keeps the
        study's own.
    scenarios
        The names of the scenarios to run. None runs all.
    client
        A Dask client to run the trials on. Its workers must share this process's temporary folder.
        None runs them in this process.
    progress
        A function that is called with a line of text for each value that is tried, such as `print`.

    Returns
    -------
    Tuning
        The `value`, whether it is `confirmed`, a `message`, and the tables `tried` and `fresh`.

    Warns
    -----
    ResultWarning
        For the notes on the study and on the runs.

    Examples
    --------
    The largest quota that keeps the risk of being overfished within 10%. A real search would use
    more trials and a finer step.

    >>> import mse
    >>> tuned = mse.tune(
    ...     "quickstart", "quota", "catch", ["1000 t", "7000 t"], step="2000 t", trials=10, years=8
    ... )
    >>> tuned.value
    '3000 t'
    >>> tuned.tried[["setting", "passes"]]
      setting  passes
    0  1000 t    True
    1  3000 t    True
    2  5000 t   False
    3  7000 t   False
    """
    if isinstance(study, Study):
        raise InputError("tune changes the study, so give its file, name or dict")
    if fresh_trials is not None and fresh_trials < 2:
        raise InputError("fresh_trials must be 2 or more")
    values = Values.read(between, step)
    base = check(
        study, trials=trials, years=years, seed=seed, scenarios=scenarios, procedures=[procedure]
    )
    base = replace(base, objectives=_limits(base, objectives, only))
    if list(base.procedures) != [procedure]:
        raise InputError(f"{procedure} is a grid; name one of {', '.join(base.procedures)}")
    search = _Search(
        read_source(study),
        base,
        procedure,
        parameter,
        clearly,
        client,
        progress or (lambda _: None),
    )
    # A season may be a fraction of a day, but is given one only if the step asks for it.
    in_days = parameter.endswith(".season_days") and step is None and values.whole_numbers[1:]
    rounding: list[str] = []
    if in_days or search.takes_whole_numbers(values):
        values, rounding = values.made_whole(parameter, has_step=step is not None)
    scan = values.scanned
    rows = dict(zip(scan, search.attempt([values.setting(at) for at in scan]), strict=True))
    edges = [(a, b) for a, b in pairwise(scan) if rows[a]["passes"] != rows[b]["passes"]]
    value, fresh = None, []
    if edges:
        good, bad = edges[0] if rows[edges[0][0]]["passes"] else edges[0][::-1]
        while abs(good - bad) > 1:
            middle = (good + bad) // 2
            (rows[middle],) = search.attempt([values.setting(middle)])
            good, bad = (middle, bad) if rows[middle]["passes"] else (good, middle)
        value = values.setting(good)
        fresh = search.attempt([value], seed=base.seed + 1, trials=fresh_trials or base.trials)
        others = [(values.setting(a), values.setting(b)) for a, b in edges[1:]]
        message = _found(search, rows[good], rows[bad], fresh[0], others, values)
    else:
        message = _not_found(search, list(rows.values()), values)
    subjects = Subjects(base.scenarios, [procedure, *search.names])
    notes = subjects.said_once([*base.notes, *rounding, *search.notes])
    for note in notes:
        warnings.warn(note, ResultWarning, stacklevel=2)
    tried = pd.DataFrame([rows[at] for at in sorted(rows)]).drop(columns="excess")
    confirmed = bool(fresh) and fresh[0]["verdict"] != FAILS
    return Tuning(
        value, confirmed, message, tried, pd.DataFrame(fresh, columns=tried.columns), notes
    )


def _limits(study: Study, given: ObjectivesLike | None, only: Sequence[str] | None) -> dict:
    objectives = study.objectives if given is None else read_objectives(given)
    limits = {name: each for name, each in objectives.items() if not each.goal}
    require_known("objectives", "limit", only or (), limits)
    limits = {name: limits[name] for name in only or limits}
    if not limits:
        raise InputError("tuning needs an objective with at_most or at_least, and there is none")
    for name, each in limits.items():
        if given is None and (absent := set(each.scenarios or ()) - set(study.scenarios)):
            raise InputError(
                f"the limit {name} must hold in {', '.join(sorted(absent))}, which is not being "
                "run; add that scenario, or name the limits to tune to"
            )
    if given is not None:
        require_fit(limits, study.scenarios, study.scenarios, study.years)
        limits = for_fleets(limits, study.resolved)
    return over_years(limits, study.years)


def _found(
    search: _Search, good: dict, bad: dict, fresh: dict, others: Sequence[tuple], values: Values
) -> str:
    outcome = {
        MEETS: "That clearly meets the limits.",
        FAILS: "That clearly fails, so the value is NOT confirmed. Tune again with more trials.",
    }.get(fresh["verdict"], "That agrees with the limit, but could lie on either side of it.")
    kind = "whole number" if values.is_whole and values.step == 1 else "value"
    lines = [
        f"{search.parameter} = {good['setting']} just meets the limits: {search.in_words(good)}.",
        f"The next {kind}, {bad['setting']}, does not{' clearly' * search.clearly}: "
        f"{search.in_words(bad)}.",
        f"On {fresh['trials']:,} fresh trials, {search.in_words(fresh)}. {outcome}",
    ]
    lines += [f"The result also changes between {low} and {high}." for low, high in others]
    return "\n".join(lines)


def _not_found(search: _Search, rows: Sequence[dict], values: Values) -> str:
    low, high = rows[0]["setting"], rows[-1]["setting"]
    kind = "whole values" if values.is_whole else "values"
    span = f"{len(rows)} {kind} of {search.parameter} from {low} to {high}"
    is_flat = len({(row["objective"], row["value"]) for row in rows}) == 1
    if rows[0]["passes"]:
        outcome = f"All {span} meet the limits, so none only just does. Widen the range."
        which, row = "tightest", max(rows, key=lambda row: row["excess"])
    else:
        outcome = f"No value meets the limits{' clearly' * search.clearly}, among {span}."
        which, row = "nearest", min(rows, key=lambda row: row["excess"])
    lead = "The result is the same at each" if is_flat else f"The {which} is {row['setting']}"
    return f"{outcome}\n{lead}: {search.in_words(row)}."
