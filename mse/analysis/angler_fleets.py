"""Which of a cube's fleets are anglers'."""

import xarray as xr

from mse.inputs.dates import YEAR_DAYS
from mse.loop.controls import CONTROL_NAMES
from mse.performance_metrics.fleet_records import described_as_anglers


def angler_fleets(cube: xr.Dataset, scenario: str, stock: str) -> list[str]:
    """Those with bag, size or season rules, a calendar or a choice of species, in order."""
    study = cube.attrs.get("study", {})
    record = study.get("scenarios", {}).get(scenario, {})
    found = set(described_as_anglers(record, study.get("procedures", {}), stock))
    if not found and "season_days" in cube:  # A rule may set controls that no record shows.
        own = cube[[name for name in CONTROL_NAMES if name in cube]]
        own = own.sel(scenario=scenario, stock=stock).isel(trial=0).compute()
        is_set = own.assign(season_days=own["season_days"].where(lambda days: days != YEAR_DAYS))
        by_fleet = is_set.to_dataarray().notnull()
        by_fleet = by_fleet.any([dim for dim in by_fleet.dims if dim != "fleet"])
        found = set(cube["fleet"].values[by_fleet.values].tolist())
    return [name for name in cube["fleet"].values.tolist() if name in found]
