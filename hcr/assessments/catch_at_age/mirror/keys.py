"""The accepted assessment, as the keys of `catch_at_age` switch parts off or mis-state them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hcr.assessments.catch_at_age.problem import FitAssumptions
from hcr.assessments.catch_at_age.settings import CatchAtAgeSettings
from mse.errors import InputError, require_known, unknown
from mse.integrated.likelihood import setup_of
from mse.stocks.assessment import Assessment
from mse.stocks.assessment_keys import ON_LOGS, Selectivity
from mse.stocks.stock import Stock
from . import editing
from .editing import starting, with_held, with_parameters

FAMILIES = {
    "growth": ("growth", "weight", "maturity", "fecundity"),
    "natural_mortality": ("natural_mortality",),
    "selectivity": ("selectivity",),
    "retention": ("retention", "discard_mortality"),
    "catchability": ("log_q", "log_q_offset", "q_power", "q_offset"),
    "variances": ("extra_sd", "dispersion", "recruitment.sd"),
}
# The generic model's words for the same parameters
_SAME_AS = {"at_50": "midpoint", "rising": "rise", "falling": "fall"}
_WEIGHED_AS = {"initial_landings": "landings"}


def with_keys(assessment: Assessment, settings: CatchAtAgeSettings, stock: Stock) -> Assessment:
    """The keys that change its history. Later years then follow from that."""
    assessment = _with_start(assessment, settings, stock)
    assessment = _with_selectivity(assessment, settings, stock)
    prefixes = [prefix for family in settings.hold for prefix in FAMILIES[family]]
    if (multiplier := settings.natural_mortality_multiplier) != 1:
        prefixes.append("natural_mortality")  # Or else the fit would undo it.
        name = "natural_mortality_multiplier"
        value = multiplier * editing.value_of(assessment, name, 1.0)
        assessment = with_parameters(assessment, [{"name": name, "value": value, "phase": None}])
    assessment = with_held(assessment, starting(assessment, *prefixes))
    table = assessment.parameters
    if settings.estimate_steepness is not None and assessment.structure.recruitment.curve != "mean":
        is_own = table["name"] == "steepness"
        phase = table["phase"].fillna(editing.LAST_PHASE) if settings.estimate_steepness else np.nan
        assessment = replace(
            assessment, parameters=table.assign(phase=table["phase"].mask(is_own, phase))
        )
    if settings.recruitment_sd:
        row = {"name": "recruitment.sd", "value": settings.recruitment_sd, "phase": None}
        assessment = with_parameters(assessment, [row])
    return assessment


def with_last_keys(assessment: Assessment, settings: CatchAtAgeSettings) -> Assessment:
    """The keys that may name something in the simulated years."""
    assessment = _with_weights(assessment, settings)
    if settings.catch_error is not None:
        assessment = _with_catch_errors(assessment, settings.catch_error)
    table = assessment.parameters.set_index("name")
    for given, value in settings.fixed.items():
        name, own = internal(assessment, given, value)
        is_outside = own < table["low"][name] or own > table["high"][name]
        # Other bounds only guide the search, and some values beyond them are codes.
        is_rate = name == f"natural_mortality.{assessment.structure.groups[0].biology}"
        if (is_outside and given in ("r0", "steepness")) or (is_rate and own <= 0):
            raise InputError(f"fixed: {value:g} is outside the range of {given}")
        table.loc[name, ["value", "phase"]] = own, np.nan
    return replace(assessment, parameters=table.reset_index())


def with_priors_on_q(
    assessment: Assessment, settings: CatchAtAgeSettings, known: FitAssumptions
) -> Assessment:
    """Each is centred on the source's own catchability, or for a new index on the scenario's."""
    sources, rows = dict(assessment.structure.sources), []
    indices = {
        s.index: name for name, s in sources.items() if s.kind == "indices" and s.error in ON_LOGS
    }
    require_known("catchability_sd", "lognormal index", settings.catchability_sd, indices)
    for index, sd in settings.catchability_sd.items():
        source, name = sources[indices[index]], f"log_q.{index}"
        if source.catchability == "mirror":
            raise InputError(
                f"catchability_sd: {index} has that of {source.follows}; name that one"
            )
        mean = editing.value_of(assessment, name, np.nan)
        mean = math.log(known.catchabilities[index]) if source.name else mean
        sources[indices[index]] = source.model_copy(update={"catchability": "parameter"})
        prior = {"prior": "normal", "prior_mean": mean, "prior_sd": sd} if sd else {"phase": None}
        rows.append({"name": name, "value": mean, "start": mean, **prior})
    return with_parameters(assessment, rows).with_structure(sources=sources) if rows else assessment


def internal(assessment: Assessment, given: str, value: float) -> tuple[str, float]:
    """A parameter as the description has it, from the name and value that users see."""
    names = set(assessment.parameters["name"])
    if given == "r0" or (
        given == "steepness" and assessment.structure.recruitment.curve == "ricker"
    ):
        if value <= 0:
            raise InputError(f"fixed: {value:g} is outside the range of {given}")
        return ("log_r0", math.log(value)) if given == "r0" else (given, math.log(5 * value) / 0.8)
    gear, _, part = given.rpartition(".")
    spellings = [given, *(f"{gear}.{on}.{_SAME_AS.get(part, part)}" for on in ("length", "age"))]
    if not (found := [name for name in spellings if name in names]):
        known = ["r0", *sorted(names - {"log_r0"})]
        raise InputError(f"fixed: {unknown('parameter', given, known)}")
    return found[0], value


def shown(assessment: Assessment, name: str, value: float) -> tuple[str, float]:
    if name == "log_r0":
        return "r0", math.exp(value)
    is_ricker = name == "steepness" and assessment.structure.recruitment.curve == "ricker"
    return name, 0.2 * math.exp(0.8 * value) if is_ricker else value


def _with_weights(assessment: Assessment, settings: CatchAtAgeSettings) -> Assessment:
    sources = {}
    for name, source in assessment.structure.sources.items():
        given = getattr(settings.weights, _WEIGHED_AS.get(source.kind, source.kind))
        weight = given.get(source.index, source.weight)
        if source.kind == "landings" and not weight and settings.catch_error:
            raise InputError(
                f"weights.landings: {source.gear} drives its fleet, so its weight cannot be 0"
            )
        sources[name] = source.model_copy(update={"weight": weight})
    leaders = {f"indices.{source.follows}" for source in sources.values() if source.weight}
    kept = {n: s for n, s in sources.items() if s.weight or s.kind == "landings" or n in leaders}
    assessment = assessment.with_sources(kept)
    if settings.conditional_ages:
        return assessment
    return replace(assessment, compositions=assessment.compositions[~is_conditional(assessment)])


def is_conditional(assessment: Assessment) -> pd.Series:
    """Which compositions are the ages of fish of some lengths."""
    table = assessment.compositions
    return table["longest"] - table["shortest"] < len(assessment.structure.lengths.lower) / 2


def _with_catch_errors(assessment: Assessment, are_estimated: bool) -> Assessment:
    if not are_estimated:
        return editing.without_parameters(assessment, starting(assessment, "catch_error"))
    sources, names = assessment.structure.sources, set(assessment.parameters["name"])
    landed = [
        f"{sources[name].gear}.{year}"
        for name, year in zip(assessment.series["source"], assessment.series["year"], strict=True)
        if sources[name].kind == "landings"
    ]
    new = [each for each in landed if not {f"log_f.{each}", f"catch_error.{each}"} & names]
    return with_parameters(assessment, ({"name": f"catch_error.{each}"} for each in new))


def _with_start(assessment: Assessment, settings: CatchAtAgeSettings, stock: Stock) -> Assessment:
    first, structure = stock.years[0], assessment.structure
    since = settings.first_deviation_year
    if settings.estimate_initial_depletion is False:
        is_early = starting(assessment, "initial_f") | (editing.deviation_years(assessment) < first)
        kept = {n: s for n, s in structure.sources.items() if s.kind != "initial_landings"}
        assessment = editing.without_parameters(assessment, is_early).with_sources(kept)
        if (regime := f"recruitment.regime.block.{first - 1}") in set(
            assessment.parameters["name"]
        ):
            assessment = with_parameters(assessment, [{"name": regime, "phase": None}])
    elif settings.estimate_initial_depletion and not starting(assessment, "initial_f").any():
        totals = {name: np.nansum(each.values[0, :3]) for name, each in stock.data.landings.items()}
        fleet = max(stock.fleets, key=lambda name: totals.get(name, -1.0))
        prior = {"prior": "lognormal", "prior_mean": math.log(0.1), "prior_sd": 2.0}
        row = {"name": f"initial_f.{fleet}", "value": 0.1, "low": 1e-6, "high": 0.9, **prior}
        assessment = editing.with_recruitment(
            with_parameters(assessment, [row]), start_on_curve=True
        )
    if since is None:
        return assessment
    years = editing.deviation_years(assessment)
    active = set(years[assessment.parameters["phase"].notna()].dropna())
    wanted = range(max(since, first + 1 - stock.ages), int(min(active, default=stock.years.stop)))
    assessment = editing.with_deviations(
        editing.without_parameters(assessment, years < since), wanted
    )
    main = structure.recruitment.main_years if active else None
    last = max(main[1], since) if main else stock.years[-1]
    return editing.with_recruitment(
        assessment, main_years=[max(since, main[0] if main else 0), last]
    )


def _with_selectivity(
    assessment: Assessment, settings: CatchAtAgeSettings, stock: Stock
) -> Assessment:
    gears = dict(assessment.structure.gears)
    require_known("selectivity", "gear", settings.selectivity, gears)
    forms = ("logistic", "double_normal")
    require_known(
        "selectivity", "form or gear", settings.selectivity.values(), [*forms, "known", *gears]
    )
    for name, wanted in settings.selectivity.items():
        prefix, gear = f"selectivity.{name}", gears[name]
        if wanted == "known":
            assessment = with_held(assessment, starting(assessment, prefix))
            continue
        rows: list[dict[str, Any]] = []
        if wanted in forms:
            on = "age" if _is_flat(gears, name) else "length"
            rows = list(_new_curve(assessment, stock, name, on, wanted))
            curves = {f"at_{on}": Selectivity.model_validate({"form": wanted})}
        elif name in _followed_by(gears, wanted):
            raise InputError(f"selectivity: {name} cannot follow {wanted}, which follows it")
        else:
            curves = dict.fromkeys(
                ("at_length", "at_age"), Selectivity(form="mirror", follows=wanted)
            )
        gone = [f"{prefix}.{part.removeprefix('at_')}" for part in curves]
        changes = [
            c for c in assessment.structure.changes if not c.parameter.startswith(tuple(gone))
        ]
        gears[name] = gear.model_copy(update=curves)
        assessment = editing.without_parameters(assessment, starting(assessment, *gone))
        assessment = with_parameters(assessment, rows).with_structure(gears=gears, changes=changes)
    return assessment


def _followed_by(gears: dict, name: str) -> set[str]:
    leaders = {gears[name].at_length.follows, gears[name].at_age.follows} - {None}
    return {name}.union(*(_followed_by(gears, leader) for leader in leaders))


def _is_flat(gears: dict, name: str) -> bool:
    curve = gears[name].at_length
    return _is_flat(gears, curve.follows) if curve.follows else curve.form == "flat"


def _new_curve(
    assessment: Assessment, stock: Stock, gear: str, on: str, form: str
) -> Iterator[dict[str, Any]]:
    setup = setup_of(assessment.held(), stock.years, stock.ages)
    x = setup.mid if on == "length" else np.arange(float(stock.ages))
    span, log_width = x[-1] - x[0], 2 * math.log((x[-1] - x[0]) / 8)
    place = x[0] + 0.35 * span, x[0], 0.95 * x[-1]
    starts = {"midpoint": place, "width": (span / 8, span / 1000, span)}
    if form == "double_normal":
        widths = (log_width + 1, log_width - 8, log_width + 6)
        starts = {"peak": place, "top": (-3, -9, 3), "rise": widths, "fall": widths}
        starts |= {"first": (-5, -9, 9), "last": (0, -9, 9)}
    for name, (start, low, high) in starts.items():
        bounds = {"value": start, "start": start, "low": low, "high": high, "phase": 2}
        yield {"name": f"selectivity.{gear}.{on}.{name}", **bounds}
