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
from .yearly import FleetGroups, limits, reader, risks

_LABELS = ["scenario", "procedure", "stock", "year", "fleet", "quantity"]
_FISH_AND_POUNDS = {
    "landings": "landed_numbers",
    "dead_discards": "dead_discard_numbers",
    "discards": "discard_numbers",  # Where the scenario stored them
}
_LIMITS = (
    *(f"{name}_{unit}" for name in ("ofl", "abc", "acl", "true_ofl") for unit in ("lb", "fish")),
    "p_acl_above_abc",
    "p_acl_above_ofl",
    "p_on_dead_catch",
)
_RISKS = ("p_overfished", "p_ssb_at_least_target", "p_kobe_green")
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
    """Catches, limits, F, SSB, recruits and risks by year: means over trials, with their error.

    Parameters
    ----------
    cube
        The results of a run, or the path of their store.
    years
        The first and the last calendar year to give. None at either end leaves that end open. By
        default every projected year is given.

    Returns
    -------
    pandas.DataFrame
        A row for each `scenario`, `procedure`, `stock`, `year`, `fleet` and `quantity`. `value` is
        the mean, `mc_se` its Monte Carlo standard error, and `trials` the number of trials in it.
        The fleet "all" is the total, or the stock as a whole. The quantities are:

        - `landings_lb`, `landings_fish`: landings in pounds and in fish, by fleet.
        - `dead_discards_lb`, `dead_discards_fish`: discards that die, likewise.
        - `discards_lb`, `discards_fish`: all discards, for a scenario with `store_discards`.
        - `f`, `ssb`: in the stock's own measure and unit.
        - `recruits_fish`: recruits at age 0, in fish.
        - `p_f_above_mfmt`, `p_ssb_above_msst`: shares of the trials. Each trial is judged against
          its own true MFMT and MSST.
        - `fallback_rate`: the share of trials whose advice fell back, in years that have advice.
        - `ofl_lb`, `abc_lb`, `acl_lb`, and each with `_fish`: the limits that the procedure set, by
          fleet. Each is a mean over the trials that have one, and has no row if none does.
        - `true_ofl_lb`, `true_ofl_fish`: the landings at the true MFMT, in the first 1,000 trials.
        - `p_acl_above_abc`, `p_acl_above_ofl`: shares of the trials that have both limits.
        - `p_on_dead_catch`: the share of the trials with a limit in which it counts dead discards.
        - `p_overfished`, `p_ssb_at_least_target`: shares with SSB below MSST, and at its target.
        - `p_kobe_green`: the share with SSB at or above its target, and F at or below MFMT.

    Warns
    -----
    ResultWarning
        If the cube is unfinished.

    Examples
    --------
    >>> import mse
    >>> cube = mse.run("quickstart", trials=10, years=5, scenarios=["base"], procedures=["quota"])
    >>> table = mse.projections(cube, years=(2018, 2020))
    >>> table.query("quantity == 'p_ssb_above_msst'").set_index("year")["value"].to_dict()
    {2018: 1.0, 2019: 1.0, 2020: 1.0}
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
    fleets, every = {}, case["fleet"].values.tolist()
    groups = FleetGroups.of(case, [[fleet] for fleet in every])
    for block in blocks_of(case, trials):
        part = (
            case[[name for name in _READ if name in case]].isel(trial=block).compute().astype(float)
        )
        for name, values in _quantities(part).items():
            if "fleet" not in values.dims:
                values = values.expand_dims(fleet=[ALL_FLEETS])
            fleets[name] = values["fleet"].values.tolist()
            moments[name].add(values.transpose("year", "fleet", "trial").values.astype(float))
        if "catch_limit" not in case or "ssb_target" not in case:  # The caller has dropped them.
            continue
        read = reader(case, block)
        found, chances = limits(read, groups), risks(read)
        for name in filter(found.__contains__, _LIMITS):
            fleets[name] = [ALL_FLEETS, *every]
            moments[name].add(found[name])
        for name in _RISKS:
            fleets[name] = [ALL_FLEETS]
            moments[name].add(chances[name][:, None].astype(float))
    errors = {name: each.standard_error for name, each in moments.items()}
    return [
        (year, fleet, name, each.mean[at, of], errors[name][at, of], int(each.count[at, of]))
        for at, year in enumerate(case["year"].values.tolist())
        for name, each in moments.items()
        for of, fleet in enumerate(fleets[name])
        if each.count[at, of]
    ]
