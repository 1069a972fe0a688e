"""Small changes to an assessment's description."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mse.stocks.assessment import Assessment

LAST_PHASE = 99
_DEVIATION_BOUND = 15.0


def joined(tables: Iterable[pd.DataFrame | Mapping[Any, Any]]) -> pd.DataFrame:
    """One under another, with blanks for what each lacks. Pandas' own way would cost many fits."""
    parts = [{name: np.asarray(table[name]) for name in table} for table in tables]
    sizes = [
        max((values.size for values in part.values() if values.ndim), default=0) for part in parts
    ]
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        pieces = [
            np.broadcast_to(part.get(name, np.nan), size)
            for part, size in zip(parts, sizes, strict=True)
            if size
        ]
        is_text = any(each.dtype.kind in "OU" for each in pieces)
        columns[name] = np.concatenate(
            [each.astype(object) if is_text else each for each in pieces] or [np.zeros(0)]
        )
    return pd.DataFrame(columns)


def with_parameters(assessment: Assessment, rows: Iterable[Mapping[str, Any]]) -> Assessment:
    """Each row replaces any of its name. It is estimated, from 0, unless it says otherwise."""
    usual = {"value": 0.0, "phase": LAST_PHASE, "prior": "", "label": ""}
    if not (new := [usual | dict(row) for row in rows]):
        return assessment
    columns = {key: [row.get(key, np.nan) for row in new] for key in assessment.parameters}
    columns["phase"] = [np.nan if phase is None else phase for phase in columns["phase"]]
    table = assessment.parameters
    return replace(
        assessment, parameters=joined([table[~table["name"].isin(columns["name"])], columns])
    )


def without_parameters(assessment: Assessment, is_gone: Any) -> Assessment:
    return replace(assessment, parameters=assessment.parameters[~np.asarray(is_gone, dtype=bool)])


def with_held(assessment: Assessment, is_held: Any) -> Assessment:
    table = assessment.parameters
    return replace(assessment, parameters=table.assign(phase=table["phase"].mask(is_held)))


def with_recruitment(assessment: Assessment, **keys: Any) -> Assessment:
    changed = assessment.structure.recruitment.model_copy(update=keys)
    return assessment.with_structure(recruitment=changed)


def starting(assessment: Assessment, *prefixes: str) -> pd.Series:
    """Which parameters have one of these names, or a longer one that goes on from it."""
    return (assessment.parameters["name"] + ".").str.startswith(tuple(f"{p}." for p in prefixes))


def deviation_years(assessment: Assessment) -> pd.Series:
    """For each parameter, the year of a deviation of recruits, and otherwise NaN."""
    return assessment.parameters["name"].str.extract(r"^deviation\.(-?\d+)$")[0].astype(float)


def with_deviations(assessment: Assessment, years: Iterable[int]) -> Assessment:
    bounds = {"low": -_DEVIATION_BOUND, "high": _DEVIATION_BOUND}
    return with_parameters(assessment, ({"name": f"deviation.{year}", **bounds} for year in years))


def value_of(assessment: Assessment, name: str, default: float) -> float:
    found = assessment.parameters["value"][assessment.parameters["name"] == name]
    return float(found.iloc[0]) if len(found) else default
