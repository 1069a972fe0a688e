"""The status table that a council is given."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.arrays import Floats
from mse.dynamics import reference_points as points
from mse.dynamics.reference_points import StatusLimits, is_above, is_below
from mse.kernels.catch_equation import LANDED_WEIGHT
from mse.stocks.history import History

_USUAL_OY_SHARE = 0.75
RANGE = (0.05, 0.95)  # Of the parameter draws


def current_ssb_and_f(history: History) -> tuple[float, float]:
    """Over the years that the stock counts as current."""
    stock, given = history.stock, history.stock.settings.status
    span = stock.span(given.years or [stock.years[-1]] * 2)

    def current(values: Floats) -> float:
        if given.average == "arithmetic":
            return float(values.mean())
        return float(np.exp(np.log(values).mean())) if values.all() else 0.0

    return current(history.past.ssb[span]), current(history.past.f[span])


def status_range(
    draws: Sequence[History], limits: Sequence[StatusLimits], unfished: Sequence[float]
) -> dict[str, Any]:
    """Each quantity's `RANGE`, and the shares that are overfished and that have overfishing.

    Each draw is held against its own limits. A ratio to a limit that is ever 0 has no range.
    """
    ssb, f = np.array([current_ssb_and_f(each) for each in draws]).T
    target, msst, mfmt = np.array([(own.ssb_target, own.msst, own.mfmt) for own in limits]).T
    values = {"ssb_current": ssb, "msst": msst, "ssb_target": target, "f_current": f, "mfmt": mfmt}
    values["depletion"] = ssb / np.array(unfished)
    values |= {"ssb_over_msst": ssb / msst} if msst.all() else {}
    values |= {"f_over_mfmt": f / mfmt} if mfmt.all() else {}
    return {
        "draws": len(draws),
        "overfished": float(is_below(ssb, msst).mean()),
        "overfishing": float(is_above(f, mfmt).mean()),
        **{k: [float(f"{end:.5g}") for end in np.quantile(v, RANGE)] for k, v in values.items()},
    }


def status_table(history: History) -> dict[str, Any]:
    """Each criterion's value and, under `definitions`, what it means for this stock."""
    stock, dynamics = history.stock, history.dynamics
    given, benchmarks = stock.settings.status, stock.settings.benchmarks
    first, last = given.years or [stock.years[-1]] * 2
    limits = points.status_limits(dynamics, benchmarks)
    if given.oy_spr:
        with_competition = benchmarks.with_competition
        optimum = points.at_spr(dynamics, given.oy_spr, with_competition)
        f_oy = f"F at {100 * given.oy_spr:g}% SPR"
    else:
        share = given.oy_share_of_f or _USUAL_OY_SHARE
        optimum = points.equilibrium(dynamics, share * limits.directed_f)
        f_oy = f"{100 * share:g}% of the directed fleets' F at MFMT"
    ssb, f = current_ssb_and_f(history)
    when = f"in {last}" if first == last else f"{given.average} mean of {first}-{last}"
    mfmt = f"F at max_f, short of {benchmarks}" if limits.at_cap else f"F at {benchmarks}"
    overfished = "current SSB < MSST" if limits.msst else "unknown: it dies out at the benchmark"
    rows = {
        "msst": (limits.msst, f"{benchmarks.msst_fraction:g} x SSB at the benchmark"),
        "ssb_target": (limits.ssb_target, f"equilibrium SSB at {benchmarks}"),
        "ssb_current": (ssb, when),
        "ssb_over_msst": (ssb / limits.msst if limits.msst else None, ""),
        "overfished": (is_below(ssb, limits.msst) if limits.msst else None, overfished),
        "mfmt": (limits.mfmt, mfmt),
        "f_current": (f, when),
        "f_over_mfmt": (f / limits.mfmt if limits.mfmt else None, ""),
        "overfishing": (is_above(f, limits.mfmt), "current F > MFMT"),
        "oy": (optimum and optimum.catch(LANDED_WEIGHT), "equilibrium landings at FOY"),
        "f_oy": (optimum and optimum.f, f_oy),
    }
    return {
        **{key: value for key, (value, _) in rows.items()},
        "definitions": {key: meaning for key, (_, meaning) in rows.items()},
    }
