"""Every year's limits and risks, for the workbook. Their columns are the same for any study."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.analysis.yearly import AMOUNTS, SPREAD, Yearly
from .by_year import YearlyCase, yearly_cases
from .findings import Findings

Columns = dict[str, Any]  # Each has a value for every year, or one for all.

_RISKS = {
    "risks-by-year": ("p_overfishing", "p_overfished"),
    "kobe-ii": ("p_f_at_most_mfmt", "p_ssb_at_least_target", "p_kobe_green"),
}
SHEET_NOTES = {
    "limits sheets": "Means over the trials that have each limit, which the _trials columns count, "
    "in pounds and in fish. They are not numbers to put in regulation. ofl, abc and acl are those "
    "that the procedure set; they are blank where it set none, or where an earlier version of the "
    "program did not keep them. true_ofl is the landings at the true MFMT, in the first 1,000 "
    "trials. _p10 and _p90 are percentiles of those same trials. Limits are on landings, unless "
    "p_on_dead_catch is above 0. A cap on bycatch is added to no other limit.",
    "risks sheets": "risks-by-year and kobe-ii give shares of the trials, each judged by its own "
    "true benchmarks. _mc_se is one Monte Carlo standard error.",
}


def yearly_sheets(found: Findings) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[Columns]] = defaultdict(list)
    for scenario in found.scenarios:
        for case in yearly_cases(found, scenario):
            risks = case.risks(found.procedures)
            for option, limits in case.limits(found.procedures).items():
                for sheet, columns in _rows(case, option, limits, risks[option]):
                    parts[sheet].append(columns)
    return {sheet: _stacked(own) for sheet, own in parts.items()}


def _rows(
    case: YearlyCase, option: str, limits: Yearly, risks: Yearly
) -> Iterable[tuple[str, Columns]]:
    labels = case.found.labels
    names = {
        "scenario": case.scenario,
        "procedure": option,
        "stock": case.stock,
        "year": case.years,
    }
    words = {
        "scenario_label": labels.scenario(case.scenario),
        "procedure_label": labels.procedure(option),
    }
    yield "limits-by-year", names | _amounts(limits, 0) | _of_the_total(limits) | words
    for group, sector in enumerate(case.sectors, start=1):
        yield "limits-by-sector", names | {"sector": sector} | _amounts(limits, group) | words
    for group, fleet in zip(case.fleet_groups, case.fleets, strict=True):
        label = {"fleet_label": labels.fleet(fleet, case.stock)}
        yield "limits-by-fleet", names | {"fleet": fleet} | _amounts(limits, group) | words | label
    for sheet, quantities in _RISKS.items():
        chances: Columns = {}
        for name in quantities:
            own = risks.moments[name]
            chances |= {name: own.mean, f"{name}_mc_se": own.standard_error}
        yield sheet, names | chances | {"trials": risks.trials} | words


def _estimate(results: Yearly, name: str, group: int) -> Columns:
    mean = error = np.array(np.nan)
    if own := results.get(name):
        mean = np.where(own.count[:, group] > 0, own.mean[:, group], np.nan)
        error = own.standard_error[:, group]
    return {name: mean, f"{name}_mc_se": error}


def _amounts(limits: Yearly, group: int) -> Columns:
    columns: Columns = {}
    for name in AMOUNTS:
        columns |= _estimate(limits, f"{name}_lb", group) | _estimate(limits, f"{name}_fish", group)
        own = limits.get(f"{name}_lb")
        counts = own.count[:, group] if own else np.array(0)
        columns[f"{name}_trials"] = np.where(counts > 0, counts, np.nan)
    return columns | {
        "p_on_dead_catch": _estimate(limits, "p_on_dead_catch", group)["p_on_dead_catch"]
    }


def _of_the_total(limits: Yearly) -> Columns:
    columns = _estimate(limits, "p_acl_above_abc", 0) | _estimate(limits, "p_acl_above_ofl", 0)
    for name in AMOUNTS:
        ends = limits.spread.get(f"{name}_lb", [np.nan] * len(SPREAD))
        columns |= {f"{name}_lb_p{level}": end for level, end in zip(SPREAD, ends, strict=True)}
    return columns


def _stacked(parts: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """A frame for each part would cost more than working the numbers out does."""

    def column(name: str) -> np.ndarray:
        kind = object if isinstance(parts[0][name], str) else None
        return np.concatenate([np.full(len(own["year"]), own[name], kind) for own in parts])

    return pd.DataFrame({name: column(name) for name in parts[0]})


def labels_sheet(found: Findings) -> pd.DataFrame:
    """What the briefing calls each name that the other sheets use."""
    labels = found.labels
    rows = [("scenario", "", name, labels.scenario(name), "") for name in found.scenarios]
    rows += [("procedure", "", name, labels.procedure(name), "") for name in found.procedures]
    rows += dict.fromkeys(
        ("fleet", case.stock, fleet, labels.fleet(fleet, case.stock), sector)
        for scenario in found.scenarios
        for case in yearly_cases(found, scenario)
        for sector, fleets in case.sectors.items()
        for fleet in fleets
    )
    return pd.DataFrame(rows, columns=["kind", "stock", "name", "label", "sector"])
