"""The status table that a council is given."""

from typing import Any

import numpy as np

from mse.arrays import Floats
from mse.dynamics import reference_points as points
from mse.dynamics.reference_points import is_above, is_below
from mse.kernels.catch_equation import LANDED_WEIGHT
from mse.stocks.history import History

_USUAL_OY_SHARE = 0.75


def status_table(history: History) -> dict[str, Any]:
    """Each criterion's value and, under `definitions`, what it means for this stock."""
    stock, dynamics = history.stock, history.dynamics
    given, benchmarks = stock.settings.status, stock.settings.benchmarks
    first, last = years = given.years or [stock.years[-1]] * 2
    limits = points.status_limits(dynamics, benchmarks)

    def current(by_year: Floats) -> float:
        values = by_year[stock.span(years)]
        if given.average == "arithmetic":
            return float(values.mean())
        return float(np.exp(np.log(values).mean())) if values.all() else 0.0

    if given.oy_spr:
        with_competition = benchmarks.with_competition
        optimum = points.at_spr(dynamics, given.oy_spr, with_competition)
        f_oy = f"F at {100 * given.oy_spr:g}% SPR"
    else:
        share = given.oy_share_of_f or _USUAL_OY_SHARE
        optimum = points.equilibrium(dynamics, share * limits.directed_f)
        f_oy = f"{100 * share:g}% of the directed fleets' F at MFMT"
    ssb, f = current(history.past.ssb), current(history.past.f)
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
