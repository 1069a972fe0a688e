"""What a report says of its likelihood: the value of each term, and the variance adjustments."""

import math
import re

from operating_models.importers.ss3.model import Model

_TOTALS = {
    "total": "total",
    "recruitment": "recruitment",
    "initeq_regime": "regime",
    "forecast_recruitment": "late_recruitment",
    "parm_priors": "priors",
    "parm_softbounds": "soft_bounds",
    "parm_devs": "deviations",
    "f_ballpark": "ballpark",
    "crash_pen": "crash",
}
_BY_FLEET = {
    "catch": "landings",
    "init_equ": "initial_landings",
    "surv": "indices",
    "disc": "discards",
    "mnwt": "mean_sizes",
    "length": "length_compositions",
    "age": "age_compositions",
    "sizeatage": "sizes_at_age",
    "sizefreq": "size_compositions",
}
_FACTORS = (
    *("Index_extra_CV", "Discard_extra_CV", "MeanBodyWt_extra_CV", "effN_mult_Lencomp"),
    *("effN_mult_Agecomp", "effN_mult_Len_at_age", "effN_mult_generalized_sizecomp"),
)
_LAST_LINES = ("input_variance_adjustment", "parm_devs_detail", "parameters")


def reported_likelihoods(model: Model) -> dict[str, float]:
    """Each `KIND.GEAR` before its lambda, and each penalty and the total after theirs.

    A penalty that is not printed is 0. Before 3.30.16 the equilibrium catches are printed as one
    term: if several fleets have one, it is `initial_landings`.
    """
    found = dict.fromkeys(_TOTALS.values(), 0.0)
    report, equilibrium = model.report, 0.0
    for at in range(report.start("LIKELIHOOD") + 1, len(report.lines)):
        label = "".join(report.lines[at][:1]).lower()
        if label in _LAST_LINES or "".join(report.lines[at][1:2]).startswith("report:"):
            break
        term = re.fullmatch(r"(\w+)_like:(?:_(\d+);)?", label)
        if label in _TOTALS:
            found[_TOTALS[label]] = _number(model, at, 1)
        elif label == "equil_catch":
            weight = 1.0 if report.lines[at][2:3] in ([], ["NA"]) else _number(model, at, 2)
            equilibrium = _number(model, at, 1) / (weight or 1.0)
        elif term and term[1] in _BY_FLEET:
            for source in model.sources:
                if report.lines[at][source.number + 1 : source.number + 2] != ["NA"]:
                    name = ".".join(filter(None, (_BY_FLEET[term[1]], source.name, term[2])))
                    found[name] = _number(model, at, source.number + 1)
    if not any(name.startswith("initial_landings.") for name in found):
        start = model.time_series.where(era="INIT")
        fished = [f.name for f in model.fleets if start.numbers(f"obs_cat:_{f.number}")[0] > 0]
        if len(fished) == 1:
            found[f"initial_landings.{fished[0]}"] = equilibrium
        elif fished or equilibrium:
            found["initial_landings"] = equilibrium
    return found


def reported_adjustments(model: Model) -> dict[tuple[int, int], float]:
    """By factor, numbered as in 3.30's control file, and fleet."""
    return {
        (factor, source.number): _number(model, model.report.start(label), source.number)
        for factor, label in enumerate(_FACTORS, start=1)
        if model.report.has(label)
        for source in model.sources
    }


def _number(model: Model, at: int, place: int) -> float:
    try:
        value = float(model.report.lines[at][place])
    except (IndexError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise model.report.error(f"line {at + 1}: word {place + 1} should be a number")
    return value
