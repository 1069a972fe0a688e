"""Metrics over a whole cube."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from mse.arrays import Floats
from mse.cube.reading import CubeLike, as_cube, missing_fleets_note, unfinished_note
from mse.cube.variables import VARIABLES
from mse.errors import InputError, ResultWarning, require_known
from mse.performance_metrics.anglers import ANGLERS
from mse.performance_metrics.choosing import MetricsLike, choose_metrics, lacking
from mse.performance_metrics.definitions import Metric
from .blocks import Spread, moments_over_blocks, per_trial

COLUMNS = ["scenario", "procedure", "stock", "fleet", "metric", "value", "mc_se", "trials"]
ON_SHARED_TRIALS = "Procedures are compared on the trials that they share."


def metrics(
    cube: CubeLike,
    *,
    years: tuple[int | None, int | None] | None = None,
    last: int | None = None,
    versus: str | None = None,
    only: Sequence[str] | None = None,
    extra: MetricsLike = (),
) -> pd.DataFrame:
    """Each metric's mean over trials, with its Monte Carlo standard error.

    A metric is one number for each trial. `mse.available()["metrics"]` lists them. Those that need
    economics, an assessment, anglers or a check for exceptional circumstances are left out if the
    study had none.

    Parameters
    ----------
    cube
        The results of a run, or the path of their store. Choose a part with `sel` or `isel`.
    years
        The first and the last calendar year to count. None at either end leaves that end open. By
        default every projected year counts, including those before the first advice.
    last
        Count only the last so many years. It cannot go with `years`.
    versus
        A procedure to compare with. Values are then differences from it, paired trial by trial,
        and it has no rows of its own.
    only
        The names of the built-in or installed metrics to give. None gives all, and `[]` none.
    extra
        Metrics of your own: a list of functions or of names such as "file.py:name", or a dict of
        functions by name. Each gets the cube for one scenario, procedure and stock, cut to a block
        of trials and the chosen years. It returns a DataArray by trial, or by trial and fleet.

    Returns
    -------
    pandas.DataFrame
        A row for each `scenario`, `procedure`, `stock`, `fleet` and `metric`. The fleet "all" is
        the total, or the stock as a whole. `value` is the mean and `mc_se` its standard error, in
        the metric's unit: tonnes for catches, dollars for money, years for times, and fractions
        for chances and shares. Fish are in thousands, their sizes in centimetres and kilograms, and
        a date is a day of the year. `trials` counts the trials in which the metric has a value. If
        none does, there is no row.

    Warns
    -----
    ResultWarning
        If some fleets were left out of the cube, or if it is unfinished. Procedures in an
        unfinished cube are compared on the trials that they share.

    Examples
    --------
    >>> import mse
    >>> cube = mse.run("quickstart", trials=10, years=5, procedures=["quota"])
    >>> table = mse.metrics(cube, only=["mean_catch", "p_ever_overfished"], last=3)
    >>> list(table.columns)
    ['scenario', 'procedure', 'stock', 'fleet', 'metric', 'value', 'mc_se', 'trials']
    >>> table.query("metric == 'p_ever_overfished'")[["scenario", "value", "trials"]]
                scenario  value  trials
    5               base    0.0      10
    11  poor_recruitment    0.0      10
    """
    cube = with_case_dims(as_cube(cube))
    if note := unfinished_note(cube):
        warnings.warn(f"{note} {ON_SHARED_TRIALS}", ResultWarning, stacklevel=2)
    if note := missing_fleets_note(cube):
        warnings.warn(note, ResultWarning, stacklevel=2)
    if versus is not None:
        require_known("versus", "procedure", [versus], cube["procedure"].values.tolist())
    chosen = choose_metrics(only, extra)
    if only is None and "days_open" not in cube:  # Some can be had of any cube, but only by name.
        chosen = {name: each for name, each in chosen.items() if each is not ANGLERS.get(name)}
    return tabulate(cube, chosen, years, last, versus)


def tabulate(
    cube: xr.Dataset,
    chosen: Mapping[str, Metric],
    years: tuple[int | None, int | None] | None = None,
    last: int | None = None,
    versus: str | None = None,
    spread: Spread = map,
) -> pd.DataFrame:
    chosen = {name: metric for name, metric in chosen.items() if not lacking(metric, cube)}
    measure, rows = partial(_by_procedure, chosen, versus), []
    for scenario in cube["scenario"].values.tolist():
        for stock, window, trials in windows(cube.sel(scenario=scenario), years, last):
            if not chosen or versus not in (None, *window["procedure"].values):
                continue
            found = moments_over_blocks(window, trials, chosen, measure, spread)
            for (procedure, name, fleets), moments in found.items():
                columns = (fleets, moments.mean, moments.standard_error, moments.count)
                rows += [
                    (scenario, procedure, stock, fleet, name, value, error, int(count))
                    for fleet, value, error, count in zip(*columns, strict=True)
                    if count
                ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _by_procedure(
    chosen: Mapping[str, Metric], versus: str | None, block: xr.Dataset
) -> Iterator[tuple[tuple[str, str, tuple[str, ...]], Floats]]:
    baseline = per_trial(block.sel(procedure=versus), chosen) if versus else None
    for procedure in block["procedure"].values.tolist():
        if procedure != versus:
            for name, values in per_trial(block.sel(procedure=procedure), chosen).items():
                key = procedure, name, tuple(values["fleet"].values.tolist())
                yield key, values.values - (baseline[name].values if baseline else 0)


def with_case_dims(cube: xr.Dataset) -> xr.Dataset:
    """Put back what a choice such as `cube.sel(scenario="base")` took away."""
    declared = {name: VARIABLES[name].dims for name in VARIABLES if name in cube}
    for name, dims in declared.items():
        if extra := set(cube[name].dims) - set(dims):
            raise InputError(
                f"the cube's {name} has gained the dimension {extra.pop()}, as `where` would give "
                "it; choose parts of a cube with `sel` or `isel`"
            )
    for dim in ("scenario", "procedure", "trial", "stock", "year", "fleet"):
        if dim not in cube.dims and dim in cube.coords:
            without = {name: cube[name].variable for name in declared if dim not in declared[name]}
            cube = cube.expand_dims(dim).assign(without)
    return cube


def shared_trials(scenario: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the procedures that have trials, and of the trials that all those have."""
    done = (scenario["done"] == 1).transpose("procedure", "trial").values
    started = np.flatnonzero(done.any(axis=1))
    return started, np.flatnonzero(done[started].all(axis=0) & bool(started.size))


def windows(
    scenario: xr.Dataset, years: tuple[int | None, int | None] | None, last: int | None
) -> Iterator[tuple[str, xr.Dataset, np.ndarray]]:
    """Each stock of one scenario in the years asked for, and the trials that its procedures share.

    A procedure with no trial at all is left out, so that it does not hide the others.
    """
    if last is not None and (years is not None or last < 1):
        raise InputError("last must be 1 or more, and cannot go with years")
    started, trials = shared_trials(scenario)
    if not trials.size:
        return
    if started.size < scenario.sizes["procedure"]:
        scenario = scenario.isel(procedure=started)
    for stock in scenario["stock"].values.tolist():
        own = scenario.sel(stock=stock)
        simulated = own["ssb"].isel(procedure=0, trial=trials[0]).dropna("year")["year"].values
        if simulated.size:
            first, final = years or (simulated[-last:][0] if last else None, None)
            first, final = (
                simulated[0] if first is None else first,
                simulated[-1] if final is None else final,
            )
            if not simulated[0] <= first <= final <= simulated[-1]:
                raise InputError(
                    f"years: {first}-{final} is not within {simulated[0]}-{simulated[-1]}, "
                    f"the years of scenario {scenario['scenario'].item()}"
                )
            yield stock, own.sel(year=slice(first, final)), trials
