"""The table of parameters as it is built, and an account of those that are left out of it."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mse.arrays import Floats
from mse.stocks.assessment import TABLES
from mse.stocks.assessment_keys import Change
from operating_models.importers.ss3.model import Model
from .control import Line
from .reported import Estimate
from .tokens import Unmirrored

_COLUMNS = list(TABLES["assessment_parameters"].columns)


class Parameters:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.changes: list[Change] = []
        self.same_as: dict[str, str] = {}
        self.tables: dict[str, dict[int, Floats]] = {}
        self._rows: dict[str, tuple] = {}
        self._accounted: set[str] = set()

    def add(self, name: str, estimate: Estimate, generic_start: bool = False) -> None:
        if name in self._rows:
            raise Unmirrored(f"{estimate.label} applies to the same year as another parameter")
        e = estimate
        # A start at the estimate means that the model was run from its own results.
        near = max(1e-5 * abs(e.value), 1e-4 * np.nan_to_num(e.high - e.low))
        has_start = e.is_active and not generic_start and abs(e.start - e.value) > near
        phase = max(int(np.nan_to_num(e.phase)), 1) if e.is_active else math.nan
        start = e.start if has_start else math.nan
        prior = e.prior, e.prior_mean, e.prior_sd
        self._rows[name] = name, e.value, phase, start, e.low, e.high, *prior, e.label
        self._accounted.add(e.label)

    def hold(self, name: str, value: float) -> None:
        """A parameter that the source does not have."""
        self.add(name, Estimate("", value))

    def add_held(self, name: str, estimate: Estimate, why: str) -> None:
        self.leave_out([estimate], why)
        self.add(name, replace(estimate, is_active=False))

    def leave_out(self, estimates: Iterable[Estimate], why: str, always: bool = False) -> None:
        """Notes the reason, and names those that the source estimates."""
        estimates = list(estimates)
        active = [e.label for e in estimates if e.is_active and e.label not in self._accounted]
        self.pass_over(estimates)
        if active:
            self.model.note(f"{why} ({listing(active)})")
        elif always:
            self.model.note(why)

    def pass_over(self, estimates: Iterable[Estimate]) -> None:
        """For those that are left out without changing anything, and so need no note."""
        self._accounted.update(e.label for e in estimates)

    def leave_out_lines(self, lines: Iterable[Line], why: str, always: bool = False) -> None:
        self.leave_out((e for line in lines for e in line.estimates()), why, always)

    def set_table(self, name: str, values: Floats) -> None:
        """From (year, row, bin), or from (row, bin) for one that never changes."""
        self.tables[name] = in_blocks(self.model, values)

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(list(self._rows.values()), columns=_COLUMNS)


def in_blocks(model: Model, values: Floats) -> dict[int, Floats]:
    values = values[None] if values.ndim == 2 else values
    return {
        model.years[at]: block
        for at, block in enumerate(values)
        if at == 0 or (block != values[at - 1]).any()
    }


def listing(labels: Sequence[str]) -> str:
    """A long series of years is named by its first and last."""
    series: dict[str, list[str]] = {}
    for label in labels:
        series.setdefault(re.sub(r"_(y|YR_)?\d{4}(_s_\d+|_[AL]\w+)?$", "", label), []).append(label)
    return ", ".join(
        f"{each[0]} to {each[-1]}" if len(each) > 2 else ", ".join(each) for each in series.values()
    )


def rescaled(estimate: Estimate, scale: float, shift: float = 0.0) -> Estimate:
    """For a positive scale, and a prior that is normal or beta."""
    e = estimate
    value, low, high, start, mean = (
        shift + scale * each for each in (e.value, e.low, e.high, e.start, e.prior_mean)
    )
    sd = e.prior_sd * (1.0 if e.prior == "symmetric_beta" else scale)
    return replace(e, value=value, low=low, high=high, start=start, prior_mean=mean, prior_sd=sd)
