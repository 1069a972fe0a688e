"""Finding the value of a procedure's parameter that just meets the limits."""

import math
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.cube.notes import notes_of
from mse.cube.reading import as_cube
from mse.documents.blocks import Cell, Paragraph, Table
from mse.documents.words import rounded
from mse.errors import InputError, ResultWarning, require_known
from mse.notes import Subjects
from mse.objectives.judging import FAILS, MEETS, NO_VALUE, judge, over_years, within, worst_of
from mse.running.driver import run
from mse.studies.angler_objectives import for_fleets
from mse.studies.cases import cases, merged
from mse.studies.objectives import ObjectivesLike, read_objectives, require_fit
from mse.studies.procedures import read_procedure
from mse.studies.study import Study, StudyLike, check, read_source

if TYPE_CHECKING:
    from distributed import Client

_SCANNED = 5  # Values across the whole range, to see which way it goes and whether it turns
_STEPS = 200  # At least, in the range, unless a step is given
Setting = float | str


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


@dataclass(frozen=True)
class _Range:
    """The values that may be tried, numbered from 0."""

    low: float
    high: float
    step: float
    unit: str

    @property
    def last(self) -> int:
        return math.ceil((self.high - self.low) / self.step - 1e-9)

    def setting(self, at: int) -> Setting:
        number = float(f"{min(self.low + at * self.step, self.high):.12g}")
        whole = number.is_integer() and float(self.step).is_integer()
        number = int(number) if whole else number
        return f"{number} {self.unit}" if self.unit else number


def _range(between: Sequence[Setting], step: Setting | None) -> _Range:
    def parts(given: Setting) -> tuple[float, str]:
        number, _, unit = str(given).strip().partition(" ")
        try:
            return float(number), unit.strip()
        except ValueError:
            raise InputError(f'between: write {given!r} like 0.5, or like "1500 t"') from None

    if len(between) != 2:
        raise InputError("between: give the lowest and the highest value to try")
    (low, unit), (high, other) = map(parts, between)
    if unit != other or not -math.inf < low < high < math.inf:
        raise InputError("between: give the lower value first, and both in the same unit")
    size, own = (10.0 ** math.floor(math.log10((high - low) / _STEPS)), "")
    if step is not None:
        size, own = parts(step)
    if own not in ("", unit) or not 0 < size <= high - low:
        raise InputError("step: must be above 0, within the range, and in the range's unit")
    return _Range(low, high, size, unit)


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

    def attempt(self, settings: Sequence[Setting], **changes: Any) -> list[dict[str, Any]]:
        study = replace(self.with_settings(settings), **changes)
        with tempfile.TemporaryDirectory() as store, warnings.catch_warnings():
            warnings.simplefilter("ignore", ResultWarning)  # They are given once, at the end.
            run(study, store, client=self.client)
            verdicts = judge(cube := as_cube(store), study.objectives)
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
            f"the {objective.subject}{where} is {value} (95% interval {low} to {high}), "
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
        of ten that gives 200 to 2,000 of them, but at least 1 for a key that takes whole numbers.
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
    values = _range(between, step)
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
    if step is None and values.step < 1 and values.low.is_integer() and values.high.is_integer():
        try:
            search.with_settings([values.setting(1)])
        except InputError:  # The parameter takes only whole numbers, or else the scan will say.
            values = replace(values, step=1)
    scan = sorted(set(np.linspace(0, values.last, _SCANNED).round().astype(int).tolist()))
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
        message = _found(search, rows[good], rows[bad], fresh[0], others)
    else:
        message = _not_found(search, list(rows.values()))
    subjects = Subjects(base.scenarios, [procedure, *search.names])
    notes = subjects.said_once([*base.notes, *search.notes])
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


def _found(search: _Search, good: dict, bad: dict, fresh: dict, others: Sequence[tuple]) -> str:
    outcome = {
        MEETS: "That clearly meets the limits.",
        FAILS: "That clearly fails, so the value is NOT confirmed. Tune again with more trials.",
    }.get(fresh["verdict"], "That agrees with the limit, but could lie on either side of it.")
    lines = [
        f"{search.parameter} = {good['setting']} just meets the limits: {search.in_words(good)}.",
        f"The next value, {bad['setting']}, does not{' clearly' * search.clearly}.",
        f"On {fresh['trials']:,} fresh trials, {search.in_words(fresh)}. {outcome}",
    ]
    lines += [f"The result also changes between {low} and {high}." for low, high in others]
    return "\n".join(lines)


def _not_found(search: _Search, rows: Sequence[dict]) -> str:
    low, high = rows[0]["setting"], rows[-1]["setting"]
    span = f"{len(rows)} values of {search.parameter} from {low} to {high}"
    if rows[0]["passes"]:
        tightest = max(rows, key=lambda row: row["excess"])
        return (
            f"All {span} meet the limits, so none only just does. Widen the range.\n"
            f"The tightest is {tightest['setting']}: {search.in_words(tightest)}."
        )
    nearest = min(rows, key=lambda row: row["excess"])
    return (
        f"No value meets the limits{' clearly' * search.clearly}, among {span}.\n"
        f"The nearest is {nearest['setting']}: {search.in_words(nearest)}."
    )
