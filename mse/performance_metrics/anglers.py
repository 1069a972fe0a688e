"""What anglers care about: the season, their trips, and the fish that they keep and release."""

import xarray as xr

from mse.stocks.schema import ALL_FLEETS
from .definitions import Metric, reads, with_total


def _mean(values: xr.DataArray) -> xr.DataArray:
    return values.mean("year", skipna=False)


@reads("days_open")
def mean_days_open(cube: xr.Dataset) -> xr.DataArray:
    """Mean days a year on which a fleet may fish, before any catch limit closes it."""
    return _mean(cube["days_open"])


@reads("closure_day")
def closure_day(cube: xr.Dataset) -> xr.DataArray:
    """The mean last day of fishing: when the limit is reached, or else when the season ends."""
    return _mean(cube["closure_day"])


@reads("closed_early")
def p_closed_early(cube: xr.Dataset) -> xr.DataArray:
    """The chance in any one year that a fleet is stopped before its season ends."""
    return _mean(cube["closed_early"])


@reads("angler_trips", "trips")
def mean_trips(cube: xr.Dataset) -> xr.DataArray:
    """Mean trips a year, for the fleets whose trips can be counted."""
    found = [with_total(_mean(cube[name])) for name in ("angler_trips", "trips") if name in cube]
    # Anglers' trips and vessels' are never added together.
    return found[0].fillna(found[-1])


@reads("landed_numbers")
def mean_fish_kept(cube: xr.Dataset) -> xr.DataArray:
    """Mean landings a year, in thousands of fish."""
    return with_total(_mean(cube["landed_numbers"]))


@reads("discard_numbers")
def mean_fish_released(cube: xr.Dataset) -> xr.DataArray:
    """Mean fish released a year, whether they live or die, in thousands."""
    return with_total(_mean(cube["discard_numbers"]))


@reads("landed_length", "landed_numbers")
def mean_length_kept(cube: xr.Dataset) -> xr.DataArray:
    """The mean length of all the fish that were kept, in centimetres."""
    numbers = cube["landed_numbers"]
    summed = (cube["landed_length"] * numbers).where(numbers > 0, 0.0).sum("year", skipna=False)
    found = _per_fish(summed, numbers)
    # On a stock without lengths, the fleets that keep nothing would give the total a mean of 0.
    return found.where((found["fleet"] != ALL_FLEETS) | summed.notnull().all("fleet"))


@reads("landings", "landed_numbers")
def mean_weight_kept(cube: xr.Dataset) -> xr.DataArray:
    """The mean weight of all the fish that were kept, in kilograms."""
    return _per_fish(cube["landings"].sum("year", skipna=False), cube["landed_numbers"])


def _per_fish(summed: xr.DataArray, numbers: xr.DataArray) -> xr.DataArray:
    count = with_total(numbers.sum("year", skipna=False))
    return with_total(summed) / count.where(count > 0)


ANGLERS: dict[str, Metric] = {
    metric.__name__: metric
    for metric in (
        mean_days_open,
        closure_day,
        p_closed_early,
        mean_trips,
        mean_fish_kept,
        mean_fish_released,
        mean_length_kept,
        mean_weight_kept,
    )
}
