"""A Stock Synthesis model's measure of F, and the settings behind its benchmarks."""

import re
from dataclasses import replace
from typing import Any

from mse.inputs.text import read_text
from operating_models.ss3.model import Model, Source
from operating_models.ss3.recruitment import reported_curve
from operating_models.ss3.report import find_file

_DEFAULT_SPR = 0.3
# Older labels in DERIVED_QUANTITIES, and today's.
_RENAMED = (
    (r"^spb_", "ssb_"),
    (r"^fstd_", "annf_"),
    (r"^totyield_", "dead_catch_"),
    (r"_sprtgt$", "_spr"),
)


def derived_quantities(model: Model) -> dict[str, float]:
    """By label, in lower case. A quantity that the model did not work out is left out."""
    table = model.report.table("DERIVED_QUANTITIES", "label", "value")
    found = {}
    for label, value in zip(table.text("label").str.lower(), table.text("value"), strict=True):
        for old, new in _RENAMED:
            label = re.sub(old, new, label)
        if re.fullmatch(r"\d[\d.]*(e[-+]\d+)?", value) and float(value) > 0:
            found[label] = float(value)
    return found


def f_basis(model: Model) -> str:
    found = model.report.find("DERIVED_QUANTITIES", r"^F_\S*basis: (.*)", within=6)
    if not found:
        raise model.report.error("DERIVED_QUANTITIES does not give the basis of F")
    return found[1]


def f_measure(model: Model) -> dict[str, Any]:
    basis = f_basis(model)
    if "Exploit" in basis:
        summary_age = model.report.find("TIME_SERIES", r"BioSmry_age:_(\d+)", within=2)
        if not summary_age:
            raise model.report.error("TIME_SERIES does not give its summary age")
        youngest = max(int(summary_age[1]), int(not model.settled[:, 0].any()))
        return {
            "f_measure": "exploitation_numbers" if "num" in basis else "exploitation_biomass",
            "f_ages": [youngest, model.ages - 1],
        }
    if ages := re.search(r"for_ages_(unweighted_)?(\d+)_(\d+)", basis):
        return {
            "f_measure": "mean" if ages[1] else "weighted_mean",
            "f_ages": [int(ages[2]), int(ages[3])],
        }
    if "full_Fs" not in basis:
        model.note("the report has no measure of F, so F is the sum of the fleets' full F")
    return {"f_measure": "apical"}


def benchmark_settings(model: Model, spr: float | None) -> dict[str, Any]:
    """The SPR target, and the years of the fleet mix, where the model has them."""
    settings: dict[str, Any] = {}
    if years := model.report.setting("Benchmark_years"):
        first, last = (min(max(int(y), model.years[0]), model.years[-1]) for y in years[4:6])
        settings["recent_years"] = [first, last]
    elif len(model.fleets) > 1:
        model.note(
            "the report does not say which years set the mix of fleets in its benchmarks, so the "
            "last three do; recent_years in stock.toml changes that"
        )
    level = spr_target(model)
    if spr and level and spr != level:
        model.note(f"the benchmark is {100 * spr:g}% SPR as asked; the model's is {100 * level:g}%")
    if not spr and not level:
        model.note(
            f"the model gives no SPR target, so it is {_DEFAULT_SPR:.0%}; --spr sets another",
            serious=True,
        )
    settings["benchmarks"] = {"basis": "spr", "level": spr or level or _DEFAULT_SPR}
    if model.predators:
        settings["benchmarks"]["unfished"] = "with_competition"
    return settings


def spr_target(model: Model) -> float | None:
    """The target behind the report's own benchmark. Labels round it, and files get edited."""
    label = model.report.find("DERIVED_QUANTITIES", r"SPR_ ?(\d+)%|F ?(\d+)%SPR", within=6)
    labelled = int(label[1] or label[2]) / 100 if label else None
    implied, written = _implied_spr(model), _forecast_spr(model)
    if labelled and not (implied and abs(implied - labelled) <= 0.005):
        implied = labelled
    if written and (not implied or abs(written - implied) <= 0.005):
        return written
    return implied


def _implied_spr(model: Model) -> float | None:
    reported = derived_quantities(model)
    if not {"ssb_spr", "ssb_unfished", "recr_unfished"} <= reported.keys():
        return None
    ssb, ssb0, r0 = (reported[name] for name in ("ssb_spr", "ssb_unfished", "recr_unfished"))
    recruits = replace(reported_curve(model), r0=r0, ssb0=ssb0).recruits(ssb)
    spr = round(ssb / recruits / (ssb0 / r0), 3)
    return spr if 0 < spr < 1 else None


def _forecast_spr(model: Model) -> float | None:
    forecast = find_file(model.report.path.parent, "forecast.ss_new", "forecast.ss")
    lines = read_text(forecast, any_code_page=True).split("\n") if forecast else []
    values = [word for line in lines for word in line.partition("#")[0].split()]
    # The third value is the SPR target, unless an MEY option (5) puts more before it.
    if len(values) > 2 and values[1] != "5" and re.fullmatch(r"0?\.\d+", values[2]):
        return float(values[2])
    return None


def future_f(model: Model, fleet: Source) -> dict[str, float]:
    """A bycatch fleet's F in the model's own forecast, where that is constant."""
    if not fleet.is_bycatch:
        return {}
    f = model.fleet_f(fleet, model.time_series.where(era="FORE"))
    return {"future_f": float(f[0])} if len(set(f)) == 1 and f[0] > 0 else {}
