"""The stock-recruit curve and the deviations from it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.stocks.assessment_keys import Recruitment
from .changes import IN_LOGITS, Builder
from .control_file import FORECAST, RECRUITMENT_DEVIATION
from .reported import Estimate
from .tokens import Unmirrored
from .weights import Weights

_CURVES: dict[int, Any] = {
    2: "ricker",
    3: "beverton_holt",
    4: "mean",
    5: "hockey_stick",
    6: "flat_beverton_holt",
    7: "survivorship",
    8: "shepherd",
    9: "ricker_power",
    10: "beverton_holt",
}
_SUM_TO_ZERO: dict[int, Any] = {1: "constraint", 4: "penalty"}
_NO_SHIFT = 1e-3


def read_recruitment(
    build: Builder, estimates: Sequence[Estimate], weights: Weights
) -> Recruitment:
    control, setup = build.control, build.control.recruitment
    if any(line.estimate.value or line.estimate.is_active for line in setup.cycle):
        raise Unmirrored("its recruitment has a cycle")
    if setup.curve == 10:
        _from_alpha_and_beta(build)
    else:
        names = "log_r0", "steepness", "recruitment.shape"
        for name, line in zip(names, setup.curve_lines, strict=False):
            build.add_line(name, line, generic_start=name == "log_r0")
    build.add("recruitment.sd", setup.sd.estimate)
    build.add("recruitment.autocorrelation", setup.autocorrelation.estimate)
    if control.is_324:
        _regime_324(build)
    else:
        build.add_line("recruitment.regime", setup.regime)
    ramp, most = _bias_adjustment(build)
    periods = _deviations(build, estimates, ramp, most)
    main = periods.get("Main", {})
    if main and not control.is_324 and setup.curve != 7:
        _late_shifts(build, max(main))
    is_estimated = any(estimate.is_active for estimate in main.values())
    weight = weights.of_term("recruitment", 10)
    # The first equilibrium's penalty was once part of the deviations', and still needs some.
    regime_weight = weights.of_term("initeq_regime", 18) if control.release >= 12 else weight
    return Recruitment(
        curve=_CURVES[setup.curve],
        main_years=[min(main), max(main)] if main else None,
        sum_to_zero=_SUM_TO_ZERO.get(setup.deviation_form, "no") if is_estimated else "no",
        deviations_from="r0" if setup.deviation_form >= 3 else "curve",
        late_weight=setup.late_weight,
        bias_ramp=ramp,
        max_bias_adjustment=most,
        corrects_twice=_CURVES[setup.curve] == "survivorship" and 0 < control.release < 22,
        start_on_curve=setup.start_on_curve,
        next_year=_settles_next_year(build),
        weight=weight,
        regime_weight=regime_weight if main or "Early" in periods else 0.0,
    )


def _late_shifts(build: Builder, last_main: int) -> None:
    """The forecast's base for recruits, such as a recent mean, starts after the main years."""
    model, setup = build.model, build.control.recruitment
    regimes = (each for each in build.changes if each.parameter == "recruitment.regime")
    if last_main >= model.years[-1] or not model.report.has("SPAWN_RECRUIT"):
        return
    if any(each.kind != "blocks" or max(map(max, each.years)) > last_main for each in regimes):
        return
    rows = model.report.table("SPAWN_RECRUIT", "yr", "pred_recr", "dev")
    rows = rows.select(rows.text("yr").isin(map(str, range(last_main + 1, model.years.stop))))
    if "biasadjuster" not in rows.cells or not len(rows):
        return
    bias = np.nan_to_num(rows.numbers("biasadjuster", blanks=True)) * (setup.curve != 4)
    shifts = np.log(rows.numbers("bias_adjusted") / rows.numbers("exp_recr"))
    shifts += bias * setup.sd.estimate.value**2 / 2
    if abs(shifts).max() > _NO_SHIFT:
        pairs = zip(rows.integers("yr").tolist(), shifts.tolist(), strict=True)
        build.add_blocks("recruitment.regime", [(y, y, Estimate("", shift)) for y, shift in pairs])
        model.note(
            f"after {last_main} the source's recruits follow its forecast's settings, and not the "
            "curve; the assessment holds their ratio to the curve at the report's"
        )


def _settles_next_year(build: Builder) -> bool:
    spawn_month, timings = build.data.spawn_month, build.control.biology.timings
    is_late = [age == 0 and not spawn_month <= month < 13 for month, age in timings]
    if any(is_late) and not all(is_late):
        build.model.note(
            "some recruits settle at age 0 in the year after they are spawned, but the assessment "
            "takes them from the same year's spawning",
            serious=True,
        )
    return all(is_late)


def _from_alpha_and_beta(build: Builder) -> None:
    lines = build.control.recruitment.curve_lines
    if any(line.varies for line in lines):
        raise Unmirrored("the alpha or beta of its stock-recruit curve changes by year")
    virgin = build.model.time_series.where(era="VIRG")
    recruits, ssb = virgin.numbers("recruit_0")[0], virgin.numbers("spawnbio")[0]
    slope = math.exp(lines[2].estimate.value) * ssb / recruits
    active = [line.estimate for line in lines[2:] if line.estimate.is_active]
    phase, log_r0 = min((e.phase for e in active), default=1), math.log(recruits)
    build.add("log_r0", Estimate("", log_r0, bool(active), phase, log_r0 - 10, log_r0 + 10))
    build.add("steepness", Estimate("", slope / (4 + slope), len(active) == 2, phase, 0.2, 1.0))
    why = "the stock-recruit curve has R0 and steepness in place of alpha, beta and their priors"
    build.leave_out_lines(lines, why, always=True)


def _regime_324(build: Builder) -> None:
    setup, first = build.control.recruitment, build.model.years[0]
    build.hold("recruitment.regime", 0.0)
    offset = setup.regime.estimate
    if offset.is_active or offset.value:
        build.add_blocks("recruitment.regime", [(first - 1, first - 1, offset)])
    if setup.link is None or setup.link_variable <= 0:
        return
    link, variable = setup.link.estimate, setup.link_variable
    if setup.link_target == 1:
        build.add_covariate("recruitment.regime", link, variable, since=first)
    elif setup.link_target == 2:
        build.add_covariate("log_r0", link, variable)
    elif setup.link_target == 3:
        build.add_covariate("steepness", link, variable, since=first, **IN_LOGITS)


def _bias_adjustment(build: Builder) -> tuple[list[float] | None, float]:
    control, setup = build.control, build.control.recruitment
    is_off = setup.most_adjustment == -3 and control.release >= 15
    if is_off or setup.curve == 4 or setup.deviation_form == 0:
        return None, 0.0
    return (None, 1.0) if setup.most_adjustment < 0 else (setup.ramp, setup.most_adjustment)


def _deviations(
    build: Builder, estimates: Sequence[Estimate], ramp: list[float] | None, most: float
) -> dict[str, dict[int, Estimate]]:
    """Adds those that matter, and returns all of them by period and year."""
    setup, years = build.control.recruitment, build.model.years
    periods: dict[str, dict[int, Estimate]] = {}
    for estimate in estimates:
        if found := RECRUITMENT_DEVIATION.fullmatch(estimate.label):
            year = years[0] - int(found[3]) if found[2] == "InitAge" else int(found[3])
            periods.setdefault(found[1], {})[year] = estimate
    if setup.deviation_form == 0:
        why = "the late recruitment deviations are left out, as the source has no main ones"
        build.leave_out(periods.pop("Late", {}).values(), why)
    phases = [e.phase for e in estimates if e.is_active and not math.isnan(e.phase)]
    last_phase = max([*phases, *setup.phases.values(), 1])
    for period, deviations in periods.items():
        for year, e in deviations.items():
            # A held deviation of 0 still has its bias adjustment, unless its phase is negative.
            in_ramp = ramp is None or ramp[0] < year < max(ramp[3], ramp[2] + 1)
            is_adjusted = most > 0 and in_ramp and setup.phases[period] >= 0
            if year <= years[-1] and (e.is_active or e.value or is_adjusted):
                phase = e.phase if np.isfinite(e.phase) else setup.phases[period] or last_phase + 1
                e = replace(e, phase=phase, low=setup.bounds[0], high=setup.bounds[1])
                build.add(f"deviation.{year}", e, generic_start=True)
    forecast = [estimate for estimate in estimates if FORECAST.fullmatch(estimate.label)]
    if any(estimate.value for estimate in forecast):
        build.leave_out(forecast, "the forecast's deviations are no part of the assessment")
    build.pass_over(forecast)
    return periods
