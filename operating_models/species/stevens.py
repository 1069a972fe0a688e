"""Stevens' life histories of Florida and Caribbean reef fish, as keys of a stock.toml."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from mse.inputs.tables import Column, Layout, read_table
from mse.life_history.species import Species

_CITATION = (
    "Life history from Stevens (2018), Bioeconomic Consequences of Fisheries Management: Florida's "
    "Commercial Reef Fisheries, PhD dissertation, University of Miami, Tables 2.7 and 2.8."
)
_SCORES = {
    0: "growth, weight or maturity is missing",
    1: "growth, weight and maturity have all been studied",
    2: "ages come from sectioned otoliths or spines, and maturity from histology",
    3: "ages come from sectioned otoliths or spines, maturity from histology, and the growth study "
    "reached the largest fish that are landed",
}
_LENGTHS = {"FL": "fork length", "TL": "total length", "SL": "standard length"}
_TEXT, _NUMBER = Column("text", optional=True), Column(optional=True, low=-math.inf)
_NAME = {"name": Column("text")}
_SPECIES = Layout(
    _NAME
    | dict.fromkeys(("scientific_name", "family", "score_basis", "note"), _TEXT)
    | dict.fromkeys(("oldest_type", "linf_type", "weight_type", "maturity_type"), _TEXT)
    | dict.fromkeys(("score", "max_age", "oldest_mm", "linf_mm", "k", "t0", "a", "b"), _NUMBER)
    | dict.fromkeys(("maturity_mm", "maturity_age"), _NUMBER),
    key=("name",),
)
_CONVERSIONS = Layout(
    _NAME
    | dict.fromkeys(("to", "from", "source"), _TEXT)
    | dict.fromkeys(("intercept_mm", "slope"), _NUMBER)
)


def library() -> Iterator[Species]:
    folder = Path(__file__).parent
    conversions = read_table(folder / "length_conversions.csv", _CONVERSIONS)
    for row in read_table(folder / "life_history.csv", _SPECIES).itertuples():
        yield _species(row, conversions[conversions["name"] == row.name])


def _converted(mm: float, given: str, wanted: str, conversions: pd.DataFrame) -> float | None:
    if given == wanted:
        return mm
    for rule in conversions.to_dict("records"):
        if (rule["from"], rule["to"]) == (given, wanted):
            return float(rule["intercept_mm"] + rule["slope"] * mm)
        if (rule["to"], rule["from"]) == (given, wanted):
            return float((mm - rule["intercept_mm"]) / rule["slope"])
    return None


def _species(row: Any, conversions: pd.DataFrame) -> Species:
    """Every length is turned into the kind that the weight curve takes."""
    kind = row.weight_type or row.linf_type or row.maturity_type
    tables: dict[str, Any] = {}
    notes = [f"A score of {row.score:g} means that {_SCORES[row.score]}."]
    notes.append(f"Lengths are {_LENGTHS.get(kind)}. K is as printed, to two decimals.")
    if row.linf_type:
        linf = _converted(row.linf_mm, row.linf_type, kind, conversions)
        if linf is not None:
            tables["growth"] = {"linf": f"{linf:.1f} mm", "k": row.k, "t0": row.t0, "cv": 0.1}
        if linf is not None and row.linf_type != kind:
            source = conversions["source"].iloc[-1]
            notes.append(f"Linf is converted from {row.linf_mm:g} mm {row.linf_type}: {source}.")
    if row.weight_type:
        tables["weight"] = {"a": row.a, "b": row.b, "length_unit": "mm", "weight_unit": "kg"}
    if row.maturity_type:
        mature = _converted(row.maturity_mm, row.maturity_type, kind, conversions)
        if mature is not None:
            tables["maturity"] = {"length_50": f"{mature:.1f} mm"}
        elif row.maturity_age > 0:
            tables["maturity"] = {"age_50": row.maturity_age}
    if row.max_age > 0:
        tables["oldest_age"] = int(row.max_age)
        tables["natural_mortality"] = {"max_age": int(row.max_age), "survival": 0.05}
    notes.append(
        "Maturity is a knife edge, and M leaves 5% alive at the greatest age, as in Stevens."
    )
    notes.append("The source gives no CV of length at age (0.1 is assumed), and no sex change.")
    reliability = {"printed": "{:g}", "probable": "probably {:g}", "at_least": "at least {:g}"}
    return Species(
        row.name,
        row.scientific_name,
        _CITATION,
        reliability[row.score_basis].format(row.score) + " of 3",
        tables,
        tuple(filter(None, [*notes, row.note])),
    )
