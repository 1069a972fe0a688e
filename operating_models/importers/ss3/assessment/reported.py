"""What a report says of its parameters, its version and the weights in its likelihood."""

import math
import re
from dataclasses import dataclass

import pandas as pd

from operating_models.importers.ss3.model import Model

# The report's words for priors are the same in 3.24 and 3.30, though their codes are not.
_PRIORS = {
    "normal": "normal",
    "sym_beta": "symmetric_beta",
    "full_beta": "beta",
    "log_norm": "lognormal",
    "gamma": "gamma",
}
# The release that a build is taken for, until each date
_RELEASES = (21, "2024-01"), (22, "2025-01"), (24, "2026-06")


@dataclass(frozen=True, eq=False)
class Estimate:
    """A row of PARAMETERS. What it does not print is NaN."""

    label: str
    value: float
    is_active: bool = False
    phase: float = math.nan
    low: float = math.nan
    high: float = math.nan
    start: float = math.nan
    prior: str = ""
    prior_mean: float = math.nan
    prior_sd: float = math.nan
    prior_cost: float = 0.0


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def estimates(model: Model) -> list[Estimate]:
    table, found = model.parameters, []
    for line, value in zip(table.cells.index, table.numbers("value").tolist(), strict=True):
        words = model.report.lines[line - 1]
        phase, low, high, start = map(_number, (words + ["_"] * 8)[4:8])
        prior, (mean, sd, cost) = _prior(words[8:])
        if "lognormal" in prior and low <= 0 and not cost:  # Stock Synthesis warns, and skips it.
            prior, mean, sd = "", math.nan, math.nan
        is_active = words[3:4] != [] and words[3].isdigit()
        found.append(
            Estimate(words[1], value, is_active, phase, low, high, start, prior, mean, sd, cost)
        )
    return found


def _prior(words: list[str]) -> tuple[str, list[float]]:
    """The columns before the prior vary, so it is found by its name."""
    for at, word in enumerate(word.lower() for word in words[:-3]):
        if word in _PRIORS or word.startswith("log_norm"):
            numbers = [_number(each) for each in words[at + 1 : at + 4]]
            return _PRIORS.get(word, "unbiased_lognormal"), numbers
    return "", [math.nan, math.nan, 0.0]


def _heading(model: Model) -> str:
    return " ".join(word for words in model.report.lines[:5] for word in words)


def program(model: Model) -> str:
    found = re.search(r"V(3\.\d\d(\.\d+)*[A-Za-z]*)", _heading(model))
    return f"Stock Synthesis {found[1] if found else model.report.version}"


def release(model: Model) -> int:
    """The N of 3.30.N, and 0 for 3.24. A build with no number is placed by its date."""
    if model.report.version == "3.24":
        return 0
    if numbered := re.search(r"V3\.30\.(\d+)", _heading(model)):
        return int(numbered[1])
    built = re.search(r"compile_date:_(\w+ \d+ \d{4})", _heading(model))
    day = pd.to_datetime(built[1], errors="coerce") if built else pd.NaT
    return next((number for number, until in _RELEASES if day < pd.Timestamp(until)), 25)


def likelihood_rows(model: Model) -> dict[str, list[float]]:
    """The numbers in each row of LIKELIHOOD, by its first word in lower case."""
    start = model.report.start("LIKELIHOOD")
    rows: dict[str, list[float]] = {}
    for words in model.report.lines[start + 1 : start + 200]:
        if words and words[0] in ("Input_Variance_Adjustment", "PARAMETERS"):
            break
        if words:
            rows.setdefault(words[0].lower().rstrip(":;"), [_number(word) for word in words[1:]])
    return rows
