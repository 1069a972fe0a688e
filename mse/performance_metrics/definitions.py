"""The metrics. Each turns a window of the cube into one number for each trial."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from mse.dynamics.reference_points import is_above, is_below
from mse.stocks.schema import ALL_FLEETS

Metric = Callable[[xr.Dataset], xr.DataArray]


# The variables that each built-in metric uses, so that no others are read for it.
READS: dict[Metric, tuple[str, ...]] = {}


def reads(*variables: str) -> Callable[[Metric], Metric]:
    def declared(metric: Metric) -> Metric:
        READS[metric] = variables
        return metric

    return declared


def with_total(by_fleet: xr.DataArray) -> xr.DataArray:
    """Add the sum over the fleets that a stock has, under the label "all"."""
    # In NumPy, since xarray's sum and concat cost several times as much on a block of trials.
    by_fleet = by_fleet.transpose("fleet", ...)
    values = by_fleet.values
    joined = np.concatenate([values[:1], values])
    total = joined[0, ...]
    np.sum(values, axis=0, out=total)
    if np.isnan(total).any():
        total[...] = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))
    coords = {name: each for name, each in by_fleet.coords.items() if "fleet" not in each.dims}
    labels = [ALL_FLEETS, *by_fleet["fleet"].values.tolist()]
    return xr.DataArray(joined, {**coords, "fleet": labels}, by_fleet.dims)


def _mean(values: xr.DataArray) -> xr.DataArray:
    return values.mean("year", skipna=False)


@reads("landings")
def mean_catch(cube: xr.Dataset) -> xr.DataArray:
    """Mean landings a year, in tonnes."""
    return with_total(_mean(cube["landings"]))


@reads("landings")
def median_catch(cube: xr.Dataset) -> xr.DataArray:
    """Landings in a trial's median year, in tonnes."""
    return with_total(cube["landings"]).reduce(_median, "year")


def _median(values: np.ndarray, axis: int) -> np.ndarray:
    """A vectorised sort is several times faster than numpy.median for rows this short."""
    ordered = np.sort(np.ascontiguousarray(np.moveaxis(values, axis, -1)))
    count = ordered.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


@reads("landings")
def aav(cube: xr.Dataset) -> xr.DataArray:
    """Year-to-year change in landings as a share of landings; 0 for a fishery that stays closed."""
    return with_total(cube["landings"]).reduce(_change_over_total, "year")


def _change_over_total(catch: np.ndarray, axis: int) -> np.ndarray:
    catch = np.moveaxis(catch, axis, 0)
    change, total = abs(np.diff(catch, axis=0)).sum(axis=0), catch[1:].sum(axis=0)
    share = np.divide(change, total, out=np.zeros_like(total), where=total != 0)
    return np.where(np.isnan(catch[0]) | (len(catch) < 2), np.nan, share)


@reads("dead_discards")
def mean_dead_discards(cube: xr.Dataset) -> xr.DataArray:
    """Mean dead discards a year, bycatch included, in tonnes."""
    return with_total(_mean(cube["dead_discards"]))


@reads("shortfall")
def mean_shortfall(cube: xr.Dataset) -> xr.DataArray:
    """Mean catch a year that the cap on F left untaken, in tonnes."""
    return with_total(_mean(cube["shortfall"]))


@reads("fleet_f", "landings")
def years_closed(cube: xr.Dataset) -> xr.DataArray:
    """Years with no fishing by the fleet; for all fleets, years with no landings."""
    f = cube["fleet_f"]
    idle = (f == 0).sum("year").where(f.isel(year=0, drop=True).notnull())
    nothing_landed = (cube["landings"].sum("fleet") == 0).sum("year")
    return xr.concat([nothing_landed.expand_dims(fleet=[ALL_FLEETS]), idle], "fleet")


@reads("depletion")
def terminal_depletion(cube: xr.Dataset) -> xr.DataArray:
    """SSB over unfished SSB on 1 January of the last year."""
    return cube["depletion"].isel(year=-1, drop=True)


@reads("ssb", "dynamic_ssb0")
def terminal_dynamic_depletion(cube: xr.Dataset) -> xr.DataArray:
    """SSB in the last year over what it would have been without fishing, where that was stored."""
    last = cube.isel(year=-1, drop=True)
    return last["ssb"] / last.get("dynamic_ssb0", np.nan)


@reads("depletion")
def lowest_depletion(cube: xr.Dataset) -> xr.DataArray:
    """The lowest SSB over unfished SSB in any year."""
    return cube["depletion"].min("year", skipna=False)


@reads("ssb", "msst")
def p_overfished(cube: xr.Dataset) -> xr.DataArray:
    """The chance in any one year that SSB is below MSST."""
    return _mean(is_below(cube["ssb"], cube["msst"]))


@reads("ssb", "msst")
def p_ever_overfished(cube: xr.Dataset) -> xr.DataArray:
    """The chance that SSB is below MSST at least once."""
    return is_below(cube["ssb"], cube["msst"]).any("year")


@reads("f", "mfmt")
def p_overfishing(cube: xr.Dataset) -> xr.DataArray:
    """The chance in any one year that F is above MFMT."""
    return _mean(is_above(cube["f"], cube["mfmt"]))


@reads("f", "mfmt")
def p_ever_overfishing(cube: xr.Dataset) -> xr.DataArray:
    """The chance that F is above MFMT at least once."""
    return is_above(cube["f"], cube["mfmt"]).any("year")


@reads("ssb", "ssb_target", "f", "mfmt")
def p_kobe_green(cube: xr.Dataset) -> xr.DataArray:
    """The share of years with SSB at or above its target, and F at or below MFMT."""
    return _mean(~is_below(cube["ssb"], cube["ssb_target"]) & ~is_above(cube["f"], cube["mfmt"]))


@reads("fallback")
def fallback_rate(cube: xr.Dataset) -> xr.DataArray:
    """The share of advice that was replaced by the procedure's fallback."""
    decisions = cube["fallback"].count("year")
    return (cube["fallback"] > 0).sum("year") / decisions.clip(min=1)


@reads("ssb", "msst", "ssb_target")
def time_to_rebuild(cube: xr.Dataset) -> xr.DataArray:
    """Years from first being overfished to the SSB target, in trials that were."""
    overfished, waiting = _rebuilding(cube)
    # One that never gets there counts every year, or a late collapse would seem a quick recovery.
    years = waiting.sum("year").where(~waiting.isel(year=-1, drop=True), cube.sizes["year"])
    return years.where(overfished)


@reads("ssb", "msst", "ssb_target")
def p_rebuilt(cube: xr.Dataset) -> xr.DataArray:
    """The chance that a stock which became overfished reached its SSB target again."""
    overfished, waiting = _rebuilding(cube)
    return (~waiting.isel(year=-1, drop=True)).where(overfished)


def _rebuilding(cube: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    def since(event: xr.DataArray) -> xr.DataArray:
        return event.copy(data=np.logical_or.accumulate(event.values, event.get_axis_num("year")))

    fallen = since(is_below(cube["ssb"], cube["msst"]))
    risen = since(fallen & ~is_below(cube["ssb"], cube["ssb_target"]))
    return fallen.isel(year=-1, drop=True), fallen & ~risen


METRICS: dict[str, Metric] = {
    metric.__name__: metric
    for metric in (
        mean_catch,
        median_catch,
        aav,
        mean_dead_discards,
        mean_shortfall,
        years_closed,
        terminal_depletion,
        terminal_dynamic_depletion,
        lowest_depletion,
        p_overfished,
        p_ever_overfished,
        p_overfishing,
        p_ever_overfishing,
        p_kobe_green,
        time_to_rebuild,
        p_rebuilt,
        fallback_rate,
    )
}
