"""Year-by-year projections from a cube, as a council asks for them."""

import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
import xarray as xr

from mse.cube.reading import CubeLike, as_cube, unfinished_note
from mse.dynamics.reference_points import is_above, is_below
from mse.errors import ResultWarning
from mse.inputs.units import POUND
from mse.performance_metrics.definitions import with_total
from mse.stocks.schema import ALL_FLEETS
from .blocks import blocks_of
from .metrics import windows, with_case_dims
from .moments import Moments

_LABELS = ["scenario", "procedure", "stock", "year", "fleet", "quantity"]
_FISH_AND_POUNDS = {
    "landings": "landed_numbers",
    "dead_discards": "dead_discard_numbers",
    "discards": "discard_numbers",  # Where the scenario stored them
}
_READ = (
    *_FISH_AND_POUNDS,
    *_FISH_AND_POUNDS.values(),
    "f",
    "ssb",
    "recruits",
    "mfmt",
    "msst",
    "fallback",
)


def _quantities(cube: xr.Dataset) -> dict[str, xr.DataArray]:
    catches = {}
    for weight, numbers in _FISH_AND_POUNDS.items():
        if weight in cube:
            catches[f"{weight}_lb"] = with_total(cube[weight]) / POUND
            catches[f"{weight}_fish"] = with_total(cube[numbers]) * 1000
    return {
        **catches,
        "f": cube["f"],
        "ssb": cube["ssb"],
        "recruits_fish": cube["recruits"] * 1000,
        "p_f_above_mfmt": is_above(cube["f"], cube["mfmt"]),
        "p_ssb_above_msst": ~is_below(cube["ssb"], cube["msst"]),
        "fallback_rate": (cube["fallback"] > 0).where(cube["fallback"].notnull()),
    }


def projections(
    cube: CubeLike, *, years: tuple[int | None, int | None] | None = None
) -> pd.DataFrame:
    """Catches, F, SSB, recruits and the risks in each year: means over trials, with their error.

    Each trial is judged against its own MFMT and MSST. `years` is a first and a last year.
    """
    cube = with_case_dims(as_cube(cube))
    if note := unfinished_note(cube):
        warnings.warn(note, ResultWarning, stacklevel=2)
    rows = []
    for scenario in cube["scenario"].values.tolist():
        for stock, window, trials in windows(cube.sel(scenario=scenario), years, None):
            for procedure in window["procedure"].values.tolist():
                found = _by_year(window.sel(procedure=procedure), trials)
                rows += [(scenario, procedure, stock, *row) for row in found]
    return pd.DataFrame(rows, columns=[*_LABELS, "value", "mc_se", "trials"])


def _by_year(case: xr.Dataset, trials: np.ndarray) -> list[tuple]:
    moments: dict[str, Moments] = defaultdict(Moments)
    fleets = {}
    for block in blocks_of(case, trials):
        part = (
            case[[name for name in _READ if name in case]].isel(trial=block).compute().astype(float)
        )
        for name, values in _quantities(part).items():
            if "fleet" not in values.dims:
                values = values.expand_dims(fleet=[ALL_FLEETS])
            fleets[name] = values["fleet"].values.tolist()
            moments[name].add(values.transpose("year", "fleet", "trial").values.astype(float))
    errors = {name: each.standard_error for name, each in moments.items()}
    return [
        (year, fleet, name, each.mean[at, of], errors[name][at, of], int(each.count[at, of]))
        for at, year in enumerate(case["year"].values.tolist())
        for name, each in moments.items()
        for of, fleet in enumerate(fleets[name])
        if each.count[at, of]
    ]
