"""The labels of a study's cube, and where each scenario's results lie among them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.loop.assumptions import Assumptions
from mse.loop.controls import USUAL_CONTROLS
from mse.loop.manager import Fallback
from mse.performance_metrics.exceptional import EXCEPTIONAL
from mse.performance_metrics.fleet_records import ANGLER_VARIABLES
from mse.performance_metrics.wording import OF_ANGLERS
from mse.studies.study import Study
from .variables import SSB_UNIT, VARIABLES

Labels = Mapping[str, Sequence[Any]]


def _union(groups: Iterable[Iterable[Any]]) -> list[Any]:
    return list(dict.fromkeys(label for group in groups for label in group))


def own_labels(known: Assumptions, years: int) -> Labels:
    """The labels of one stock in one scenario."""
    first = known.last_history_year + 1
    return {
        "stock": [known.species],
        "year": range(first, first + years),
        "fleet": known.fleets,
        "index": list(known.indices),
        "target": known.targets,
        "age": range(known.stock.ages),
        "area": list(known.stock.settings.areas),
        "season": list(known.stock.settings.seasons),
    }


@dataclass(frozen=True)
class Layout:
    """Scenarios may differ in their stocks, years, fleets and indices. The cube has them all."""

    labels: Labels
    attributes: Mapping[str, Mapping[str, Any]]  # By variable

    @classmethod
    def of(cls, study: Study) -> "Layout":
        stocks = [known for model in study.scenarios.values() for known in model.assumptions]
        each = [own_labels(known, study.years) for known in stocks]
        labels: dict[str, Sequence[Any]] = {
            "scenario": list(study.scenarios),
            "procedure": list(study.procedures),
            "trial": range(study.trials),
            **{dim: _union(own[dim] for own in each) for dim in each[0]},
        }
        labels["year"] = sorted(labels["year"])
        wanted = _union(model.variables for model in study.scenarios.values())
        wanted += USUAL_CONTROLS * study.needs("controls")
        wanted += ["over_slot"] * study.needs("over_slot")
        wanted += ANGLER_VARIABLES * _concerns_anglers(study)
        if any(procedure.assesses for procedure in study.procedures.values()):
            wanted += [name for name, variable in VARIABLES.items() if variable.of_assessment]
        if any(procedure.may_state_ofl for procedure in study.procedures.values()):
            wanted += ["ofl", "ofl_numbers", "abc", "abc_numbers"]
        wanted += ["exceptional"] * _counts_exceptional_years(study)
        names = [n for n, variable in VARIABLES.items() if n in wanted or not variable.on_request]
        used = {dim for name in names for dim in VARIABLES[name].dims}
        return cls(
            {dim: values for dim, values in labels.items() if dim in used},
            {name: _attributes(name, stocks) for name in names},
        )

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.labels[dim]) for dim in VARIABLES[name].dims)

    def block(
        self, name: str, trials: int, stocks: Sequence[tuple[Labels, Mapping[str, np.ndarray]]]
    ) -> np.ndarray:
        """One variable for a batch, with NaN under the labels that its stocks do not have."""
        if name == "done":
            return np.ones(trials, dtype=np.float32)
        block = np.full((trials, *self.shape(name)[3:]), np.nan, dtype=np.float32)
        for labels, results in stocks:
            if name in results:
                stock, *others = (
                    [self.labels[dim].index(label) for label in labels[dim]]
                    for dim in VARIABLES[name].own_dims
                )
                block[:, stock[0]][(slice(None), *_selection(others))] = results[name]
        return block


def _concerns_anglers(study: Study) -> bool:
    """By its procedures or its objectives. A scenario that has anglers says so itself."""
    parts = [part for own in study.procedures.values() for part in (own, *own.stocks.values())]
    return (
        study.needs("controls")
        or any(closure.dates for part in parts for closure in part.settings.closed.values())
        or any(each.metric in OF_ANGLERS for each in study.objectives.values())
    )


def _counts_exceptional_years(study: Study) -> bool:
    """An objective may ask for them while the procedures that check are yet to be run."""
    is_judged = any(each.metric in EXCEPTIONAL for each in study.objectives.values())
    return is_judged or any(each.checks_indices for each in study.procedures.values())


def _selection(positions: list[list[int]]) -> tuple:
    """Slices where the positions allow, since they copy many times faster than lists do."""
    if all(at and at == list(range(at[0], at[-1] + 1)) for at in positions):
        return tuple(slice(at[0], at[-1] + 1) for at in positions)
    return np.ix_(*positions)


def _attributes(name: str, stocks: Sequence[Assumptions]) -> dict[str, Any]:
    variable = VARIABLES[name]
    attributes: dict[str, Any] = {"units": variable.units, "long_name": variable.long_name}
    if variable.units == SSB_UNIT:
        attributes["units"] = " or ".join(_union([k.stock.settings.ssb_unit] for k in stocks))
    if "stock's measure" in variable.long_name or name == "mfmt":
        attributes["f_measure"] = " or ".join(_union([str(k.stock.f_measure)] for k in stocks))
    if name == "fallback":
        attributes["flag_values"] = [cause.value for cause in Fallback]
        attributes["flag_meanings"] = " ".join(cause.name.lower() for cause in Fallback)
    return attributes
