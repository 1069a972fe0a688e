"""Metrics in dollars, for a cube whose scenarios have economics."""

import xarray as xr

from .definitions import Metric, reads, with_total


def _by_year(cube: xr.Dataset, name: str) -> xr.DataArray:
    """The total is over the fleets that have economics."""
    return with_total(cube[name])


@reads("revenue")
def mean_revenue(cube: xr.Dataset) -> xr.DataArray:
    """Mean revenue a year, joint catch included, in dollars."""
    return _by_year(cube, "revenue").mean("year", skipna=False)


@reads("cost")
def mean_cost(cube: xr.Dataset) -> xr.DataArray:
    """Mean variable cost a year, in dollars."""
    return _by_year(cube, "cost").mean("year", skipna=False)


@reads("net_revenue")
def mean_net_revenue(cube: xr.Dataset) -> xr.DataArray:
    """Mean revenue less variable cost a year, in dollars."""
    return _by_year(cube, "net_revenue").mean("year", skipna=False)


@reads("net_revenue", "discount_factor")
def npv(cube: xr.Dataset) -> xr.DataArray:
    """Net revenue, discounted to the first projected year and summed, in dollars."""
    return (_by_year(cube, "net_revenue") * cube["discount_factor"]).sum("year", skipna=False)


@reads("net_revenue", "joint_revenue", "discount_factor")
def npv_target(cube: xr.Dataset) -> xr.DataArray:
    """The same as npv without joint catch: this stock's revenue less the whole cost."""
    joint = _by_year(cube, "joint_revenue") * cube["discount_factor"]
    return npv(cube) - joint.sum("year", skipna=False)


@reads("net_revenue")
def p_loss(cube: xr.Dataset) -> xr.DataArray:
    """The chance in any one year that net revenue is below zero."""
    net = _by_year(cube, "net_revenue")
    return (net < 0).where(net.notnull()).mean("year", skipna=False)


ECONOMICS: dict[str, Metric] = {
    metric.__name__: metric
    for metric in (mean_revenue, mean_cost, mean_net_revenue, npv, npv_target, p_loss)
}
