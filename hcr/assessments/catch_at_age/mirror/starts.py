"""An assessment's free parameters, and where a fit that knows none of its estimates starts."""

import math

import numpy as np

from hcr.assessments.catch_at_age.problem import FreeParameters
from mse.stocks.assessment import Assessment
from . import editing

_LONGEST_STEP = 2.0  # For logs and logits
_OF_RANGE = 0.2  # For the rest
_USUAL_F = 0.05


def free_parameters(assessment: Assessment, r0: float) -> FreeParameters:
    """A parameter starts where the source's own run did. Failing that, it starts at its prior or
    in the middle of its range. R0 starts at `r0`, and deviations at 0.
    """
    table = assessment.parameters[assessment.parameters["phase"].notna()]
    names, prior = table["name"], table["prior"].fillna("").to_numpy()
    low, high = (
        table["low"].fillna(-np.inf).to_numpy(float),
        table["high"].fillna(np.inf).to_numpy(float),
    )
    mean, sd = table["prior_mean"].to_numpy(float), table["prior_sd"].to_numpy(float)

    def like(pattern: str) -> np.ndarray:
        return names.str.contains(pattern).to_numpy(dtype=bool)

    is_recruits, is_error, is_drift = (
        like(r"^deviation\."),
        like(r"^catch_error\."),
        like(r"\.deviation\."),
    )
    is_bounded, on_logs = np.isfinite(high - low), np.char.endswith(prior.astype(str), "lognormal")
    span = np.where(is_bounded, high - low, np.inf)
    guess = np.where(on_logs, np.exp(mean.clip(max=50)), mean)
    start = np.where(
        is_bounded, np.where(is_bounded, low, 0) + np.where(is_bounded, span, 0) / 2, 0.0
    )
    start = np.where((guess > low) & (guess < high), guess, start)
    start[is_recruits | is_error | is_drift] = 0.0
    start[like(r"^log_f\.|^initial_f\.")] = math.log(_USUAL_F)
    start[like(r"^initial_f\.")] = _USUAL_F
    start = np.where(table["start"].notna(), table["start"].to_numpy(float), start)
    start[like("^log_r0$")] = math.log(r0)
    is_log = is_recruits | is_error | is_drift | like(r"^log_|^dispersion")
    reach = np.where(is_log | ~is_bounded, _LONGEST_STEP, np.maximum(_OF_RANGE * span, 1e-9))
    phase = table["phase"].to_numpy(dtype=int)
    # Whatever sets the scale must be free from the first, since its start is arbitrary.
    phase = np.where(like(r"^log_r0$|^log_q\.|^log_f\."), phase.min(initial=1), phase)
    sds = np.where(prior == "normal", sd, np.inf)
    sds[is_recruits], sds[is_drift] = editing.value_of(assessment, "recruitment.sd", 1.0), 1.0
    of_landings = assessment.series.set_index(["source", "year"])["sd"].to_dict()
    for at in np.flatnonzero(is_error):
        fleet, _, year = names.iloc[at].removeprefix("catch_error.").rpartition(".")
        sds[at] = of_landings.get((f"landings.{fleet}", int(year)), np.inf)
    centres = np.where(prior == "normal", mean, 0.0)
    return FreeParameters(
        list(names),
        start.clip(low, high),
        low,
        high,
        reach,
        phase,
        centres,
        sds**-2.0,
        is_recruits | is_error,
    )
