"""Opening a cube, and reading what went wrong in it."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from mse.errors import ResultWarning
from .notes import annotated, warn_of_notes
from .store import CubeStore

CubeLike = str | Path | xr.Dataset


def open_cube(store: str | Path) -> xr.Dataset:
    """Open the stored results of a run. Values are read only when they are used.

    Parameters
    ----------
    store
        The folder or URL that the run wrote to.

    Returns
    -------
    xarray.Dataset
        The cube. Every variable has the dimensions `scenario`, `procedure` and `trial`. Most add
        `stock` and `year`, and catches add `fleet`. Each has `units` and a `long_name` among its
        attributes. NaN marks a trial that has not been run, or something that a scenario does not
        have. `attrs["study"]` holds every setting, and `attrs["notes"]` whatever qualifies the
        results.

    Warns
    -----
    ResultWarning
        For the cube's notes, and if it is unfinished or damaged.

    Examples
    --------
    >>> import mse
    >>> _ = mse.run("quickstart", "out.zarr", trials=10, years=5, procedures=["quota"])
    >>> cube = mse.open("out.zarr")
    >>> cube["landings"].dims
    ('scenario', 'procedure', 'trial', 'stock', 'year', 'fleet')
    >>> cube["landings"].attrs["units"]
    't'
    """
    cube = annotated(CubeStore(store).open(lazy_with_dask=True))
    warn_if_unfinished(cube)
    warn_of_notes(cube)
    return cube


def warn_if_unfinished(cube: xr.Dataset) -> None:
    if note := unfinished_note(cube):
        warnings.warn(note, ResultWarning, stacklevel=3)


def as_cube(cube: CubeLike) -> xr.Dataset:
    """A store's notes are given as it is opened, and not again by whatever is handed the cube."""
    if isinstance(cube, xr.Dataset):
        return cube
    opened = open_quietly(cube)
    warn_of_notes(opened, stacklevel=4)
    return opened


def open_quietly(store: str | Path) -> xr.Dataset:
    """For a caller that shows the notes in its own way."""
    return annotated(CubeStore(store).open(lazy_with_dask=False))


def stock_record(cube: xr.Dataset, scenario: str, stock: str) -> dict[str, Any]:
    """The stock's settings as the cube has them; empty for an operating model that gives none."""
    stocks = cube.attrs.get("study", {}).get("scenarios", {}).get(scenario, {}).get("stocks", [])
    return next((each for each in stocks if each.get("about", {}).get("species") == stock), {})


def unfinished_note(cube: xr.Dataset) -> str | None:
    done, wanted = int((cube["done"] == 1).sum()), cube["done"].size
    if done == wanted:
        return None
    return (
        f"The cube is unfinished: {done:,} of {wanted:,} trials are whole. "
        "Run the study again to finish it."
    )


def missing_fleets_note(cube: xr.Dataset) -> str | None:
    """Each file holds every fleet, so its shape tells how many there were."""
    stored = cube["landings"].encoding.get("preferred_chunks", {}) if "landings" in cube else {}
    if stored.get("fleet", 0) <= cube.sizes.get("fleet", 0):
        return None
    fleets = ", ".join(cube["fleet"].values.tolist())
    return f"Some fleets were left out of the cube, so totals are of {fleets} alone."


def unrun_note(attributes: Mapping[str, Any]) -> str | None:
    every = attributes.get("listed", {}).get("scenarios", [])
    unrun = ", ".join(name for name in every if name not in attributes["study"]["scenarios"])
    return f"Verdicts leave out the scenarios that have not been run: {unrun}." if unrun else None


def failures(store: str | Path) -> pd.DataFrame:
    """The first failure of each trial in which a rule or an assessment failed.

    Such a trial takes its procedure's fallback and goes on. The cube's `fallback` variable marks
    every year in which advice fell back.

    Parameters
    ----------
    store
        The folder or URL that the run wrote to.

    Returns
    -------
    pandas.DataFrame
        A row for each such trial, with its `scenario`, `procedure` and `trial`, the calendar `year`
        of the failure, and the `message`. It is empty if nothing failed.
    """
    found = CubeStore(store).failures().items()
    rows = [(*case, *failure) for case, (_, failed) in found for failure in failed]
    columns = ["scenario", "procedure", "trial", "year", "message"]
    return pd.DataFrame(rows, columns=columns).astype({"year": int})
