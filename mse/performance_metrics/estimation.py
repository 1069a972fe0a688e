"""How well the assessments did. Each metric averages over a trial's assessments that converged."""

import numpy as np
import xarray as xr

from mse.dynamics.reference_points import is_above, is_below
from .definitions import Metric, reads


def _relative_error(cube: xr.Dataset, name: str) -> xr.DataArray:
    truth = cube[f"assessed_true_{name}"]
    return cube[f"estimated_{name}"] / truth.where(truth > 0) - 1


def _over_assessments(values: xr.DataArray) -> xr.DataArray:
    return values.sum("year") / values.count("year").where(lambda count: count > 0)


@reads("estimated_ssb", "assessed_true_ssb")
def ssb_bias(cube: xr.Dataset) -> xr.DataArray:
    """The mean relative error in the assessed year's SSB."""
    return _over_assessments(_relative_error(cube, "ssb"))


@reads("estimated_ssb", "assessed_true_ssb")
def ssb_error(cube: xr.Dataset) -> xr.DataArray:
    """The mean absolute relative error in the assessed year's SSB."""
    return _over_assessments(abs(_relative_error(cube, "ssb")))


@reads("estimated_f", "assessed_true_f")
def f_bias(cube: xr.Dataset) -> xr.DataArray:
    """The mean relative error in the assessed year's F."""
    return _over_assessments(_relative_error(cube, "f"))


@reads("estimated_f", "assessed_true_f")
def f_error(cube: xr.Dataset) -> xr.DataArray:
    """The mean absolute relative error in the assessed year's F."""
    return _over_assessments(abs(_relative_error(cube, "f")))


def _wrong(cube: xr.Dataset, status: str, called: bool) -> xr.DataArray:
    if status == "overfished":
        true = is_below(cube["assessed_true_ssb"], cube["msst"])
    else:
        true = is_above(cube["assessed_true_f"], cube["mfmt"])
    call = cube[f"estimated_{status}"]
    return _over_assessments(((call == called) & (true != called)).where(np.isfinite(call)))


@reads("estimated_overfished", "assessed_true_ssb", "msst")
def p_missed_overfished(cube: xr.Dataset) -> xr.DataArray:
    """The share of assessments that found an overfished stock to be sound."""
    return _wrong(cube, "overfished", called=False)


@reads("estimated_overfished", "assessed_true_ssb", "msst")
def p_false_overfished(cube: xr.Dataset) -> xr.DataArray:
    """The share of assessments that wrongly found the stock overfished."""
    return _wrong(cube, "overfished", called=True)


@reads("estimated_overfishing", "assessed_true_f", "mfmt")
def p_missed_overfishing(cube: xr.Dataset) -> xr.DataArray:
    """The share of assessments that missed overfishing."""
    return _wrong(cube, "overfishing", called=False)


@reads("estimated_overfishing", "assessed_true_f", "mfmt")
def p_false_overfishing(cube: xr.Dataset) -> xr.DataArray:
    """The share of assessments that wrongly found overfishing."""
    return _wrong(cube, "overfishing", called=True)


@reads("fit_converged")
def fit_failure_rate(cube: xr.Dataset) -> xr.DataArray:
    """The share of assessments that failed at every attempt."""
    return _over_assessments(1 - cube["fit_converged"])


ESTIMATION: dict[str, Metric] = {
    metric.__name__: metric
    for metric in (
        ssb_bias,
        ssb_error,
        f_bias,
        f_error,
        p_missed_overfished,
        p_false_overfished,
        p_missed_overfishing,
        p_false_overfishing,
        fit_failure_rate,
    )
}
