"""Finding metrics by name: those that are built in, plugged in, or given by the user."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import xarray as xr

from mse import plugins
from mse.errors import InputError, require_known
from .anglers import ANGLERS
from .definitions import METRICS, READS, Metric
from .economics import ECONOMICS
from .estimation import ESTIMATION
from .exceptional import EXCEPTIONAL
from .fleet_records import ANGLER_VARIABLES

NOT_STORED = (
    "results that these trials were run without; put the objective in the study, and run it into "
    "a new cube"
)
MetricsLike = Sequence[str | Metric] | Mapping[str, Metric]


def choose_metrics(only: Sequence[str] | None, extra: MetricsLike = ()) -> dict[str, Metric]:
    known = (
        METRICS
        | ESTIMATION
        | ECONOMICS
        | EXCEPTIONAL
        | ANGLERS
        | {name: point.load() for name, point in plugins.installed("metrics").items()}
    )
    only = [only] if isinstance(only, str) else only
    require_known("metrics", "metric", only or (), known)
    chosen = known if only is None else {name: known[name] for name in only}
    if isinstance(extra, Mapping):
        return chosen | dict(extra)
    for each in [extra] if isinstance(extra, str) or callable(extra) else extra:
        function = plugins.load("metrics", each, Path())[0] if isinstance(each, str) else each
        name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        if name in chosen:
            raise InputError(f"metrics: two are named {name!r}; give extra as a dict by name")
        chosen[name] = function
    return chosen


def lacking(metric: Metric, cube: xr.Dataset) -> str | None:
    """What the study would have needed for this metric, if it did not have it."""
    for group, variable, needs in (
        (ECONOMICS, "net_revenue", "a scenario with economics"),
        (ESTIMATION, "fit_converged", "a procedure with an assessment"),
        (EXCEPTIONAL, "exceptional", "a procedure with a range under exceptional"),
    ):
        if metric in group.values() and variable not in cube:
            return needs
    if metric in ANGLERS.values():
        found = [name in cube for name in READS[metric]]
        if not (any(found) if metric is ANGLERS["mean_trips"] else all(found)):
            return NOT_STORED
    return None


def was_not_stored(metric: Metric, case: xr.Dataset) -> bool:
    """Whether some of one scenario's trials on one stock were run before the study had anglers.

    The cube then has the variables, with nothing in them for those trials.
    """
    if metric not in ANGLERS.values() or not {*READS[metric]} & {*ANGLER_VARIABLES} & {*case}:
        return False
    witnesses = [name for name in ("discard_numbers", "discards", "days_open") if name in case]
    has = case[witnesses].isel(trial=0, year=0).notnull().any("fleet").compute()
    is_stored = has["discard_numbers"]
    if "discards" in has and metric is not ANGLERS["mean_fish_released"]:
        is_stored &= ~has["discards"] | has["days_open"]  # `store_discards` gives it too.
    return not is_stored.all()
