"""The part of a cube that a figure shows: one scenario and one stock."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.analysis.blocks import blocks_of, per_trial
from mse.analysis.metrics import metrics, windows, with_case_dims
from mse.cube.reading import CubeLike, as_cube, unfinished_note
from mse.cube.reading import stock_record as stock_record
from mse.documents.words import quoted
from mse.errors import InputError, ResultWarning, require_known
from mse.labels import Labels
from mse.performance_metrics.choosing import choose_metrics
from mse.stocks.schema import ALL_FLEETS

# Quantiles need all their trials in memory. This many put a 5% quantile within about 1 percentile.
MOST_TRIALS = 2000
BENCHMARKS = ("ssb_target", "msst", "mfmt")
_SAME_BENCHMARK = 0.005  # Closer than lines can be told apart
Years = tuple[int | None, int | None] | None


@dataclass(frozen=True)
class Selection:
    cube: xr.Dataset  # Still with every dimension
    scenario: str
    stock: str
    window: xr.Dataset  # By procedure, trial and year
    trials: np.ndarray
    title: str

    @property
    def procedures(self) -> list[str]:
        return list(self.window["procedure"].values.tolist())

    @cached_property
    def labels(self) -> Labels:
        return Labels.of(self.cube)

    def fleet_label(self, fleet: str) -> str:
        return self.labels.fleet(fleet, self.stock)

    @property
    def title_under_first(self) -> str:
        """For a figure of one procedure."""
        return f"{self.sample_title}, under {self.labels.procedure(self.procedures[0])}"

    @property
    def years(self) -> np.ndarray:
        return self.window["year"].values

    @property
    def about(self) -> dict[str, Any]:
        return dict(stock_record(self.cube, self.scenario, self.stock).get("about", {}))

    @property
    def sample(self) -> xr.Dataset:
        trials = self.trials[:MOST_TRIALS]
        return self.window.isel(trial=slice(trials.size) if trials[-1] < trials.size else trials)

    @property
    def sample_title(self) -> str:
        capped = f" (first {MOST_TRIALS:,} of {self.trials.size:,} trials)"
        return self.title + capped * (self.trials.size > MOST_TRIALS)

    def require(self, variable: str, needs: str) -> None:
        if variable not in self.window:
            raise InputError(f"the cube has no {variable}: that needs {needs}")

    def metrics(self, names: Sequence[str], fleet: str, versus: str | None = None) -> pd.DataFrame:
        """By metric and procedure, from every trial."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResultWarning)  # Selecting has given it.
            span = (int(self.years[0]), int(self.years[-1]))
            table = metrics(self.cube, years=span, only=names, versus=versus)
        require_known("fleet", "fleet", [fleet], [ALL_FLEETS, *self.cube["fleet"].values.tolist()])
        by_fleet = table.groupby("metric")["fleet"].transform("nunique") > 1
        table = table[table["fleet"] == np.where(by_fleet, fleet, ALL_FLEETS)]
        for name in set(names) - set(table["metric"]):
            raise InputError(f"{name} has no value in scenario {self.scenario}")
        return table.set_index(["metric", "procedure"])

    def by_trial(self, metric: str, procedure: str, most: int = MOST_TRIALS) -> xr.DataArray:
        """(fleet, trial)."""
        chosen, own = choose_metrics([metric]), self.window.sel(procedure=procedure)
        blocks = blocks_of(own, self.trials[:most])
        return xr.concat([per_trial(own.isel(trial=b), chosen)[metric] for b in blocks], "trial")


def sharing_benchmarks(chosen: Selection, keys: Sequence[str]) -> list[list[str]]:
    """The procedures in groups that have the same benchmarks, from the largest group.

    Benchmarks follow the mix of fleets, which is not the same under catch limits as under efforts.
    """
    first = chosen.window[list(keys)].isel(trial=chosen.trials[0]).to_dataarray().compute()
    groups: list[list[str]] = []
    for name in chosen.procedures:
        for group in groups:
            own, theirs = (first.sel(procedure=each).values for each in (name, group[0]))
            if np.allclose(own, theirs, rtol=_SAME_BENCHMARK, atol=0, equal_nan=True):
                group.append(name)
                break
        else:
            groups.append([name])
    return sorted(groups, key=len, reverse=True)


def select(
    cube: CubeLike,
    scenario: str | None,
    stock: str | None,
    procedures: str | Sequence[str] | None,
    years: Years = None,
) -> Selection:
    """The first scenario and its first stock, unless others are named. The title says which."""
    whole = with_case_dims(as_cube(cube))
    scenarios, names = whole["scenario"].values.tolist(), whole["procedure"].values.tolist()
    scenario = scenarios[0] if scenario is None else scenario
    wanted = [procedures] if isinstance(procedures, str) else list(procedures or names)
    require_known("scenario", "scenario", [scenario], scenarios)
    require_known("procedures", "procedure", wanted, names)
    part = whole.sel(scenario=[scenario])
    part = part if wanted == names else part.sel(procedure=list(dict.fromkeys(wanted)))
    if note := unfinished_note(part):
        warnings.warn(note, ResultWarning, stacklevel=3)
    found = {name: rest for name, *rest in windows(part.isel(scenario=0), years, None)}
    if not found:
        raise InputError(f"scenario {scenario} has no finished trials to draw")
    stock = next(iter(found)) if stock is None else stock
    require_known("stock", "stock", [stock], found)
    label = Labels.of(whole).scenario(scenario)
    title = f"Scenario {quoted(label, scenario)}" + f": {stock}" * (whole.sizes["stock"] > 1)
    part = part.sel(stock=[stock]) if whole.sizes["stock"] > 1 else part
    return Selection(part, scenario, stock, *found[stock], title)  # type: ignore[call-arg,arg-type]
