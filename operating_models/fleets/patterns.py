"""Where and when each fleet fishes in the projection, and what a closure does to that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mse.arrays import Bools, Floats, ratio
from mse.dynamics.partition import Partition
from mse.kernels.fleet_rule import MOST_F
from mse.loop.changing_stock import Life
from mse.stocks.division import presence_of
from mse.stocks.division_checks import require_areas, require_seasons
from mse.stocks.gear import Gear
from mse.stocks.stock import Stock
from operating_models.context import Context
from operating_models.settings import FleetScenario

# A fleet keeps a trace of itself where it does not fish, so that a multiplier can send it there.
# That of other areas is the larger, so it changes its area before its season.
_IN_OTHER_AREAS, _IN_OTHER_SEASONS = 1e-40, 1e-80
NO_EFFORT = 1e-30


def check_patterns(fleets: Mapping[str, FleetScenario], context: Context) -> None:
    for name, fleet in fleets.items():
        place, settings = f"{context.place}.fleets.{name}", context.stock.settings
        require_areas(f"{place}.area", fleet.area, settings)
        require_seasons(f"{place}.seasons", fleet.seasons or (), settings)


def with_pattern(gear: Gear, name: str, stated: FleetScenario, stock: Stock) -> Gear:
    """A projected gear, in the seasons and areas that the scenario gives it."""
    if not (partition := stock.biology.partition):
        return gear
    presence = _by_part(gear, partition)
    if stated.area or stated.seasons:
        usual = presence.max(axis=1) * partition.lengths
        effort = stated.seasons or dict(zip(partition.seasons, usual / usual.sum(), strict=True))
        found = presence_of(partition, stated.area or stock.settings.fleets[name].area, effort)
        presence = partition.split(found)[..., 0]
    trace = np.outer(
        presence.max(axis=1) + _IN_OTHER_SEASONS,
        presence.max(axis=0) / presence.max() + _IN_OTHER_AREAS,
    )
    return replace(gear, presence={0: partition.by_class(np.where(presence > 0, presence, trace))})


def _by_part(gear: Gear, partition: Partition) -> Floats:
    """(season, area)."""
    assert gear.presence
    return partition.split(gear.presence[0])[..., 0]


def effort_by_season(gear: Gear, partition: Partition) -> Floats:
    """(season,): in proportion to a projected gear's effort."""
    presence = _by_part(gear, partition).max(axis=1)
    return np.where(presence > NO_EFFORT, presence * partition.lengths, 0.0)


def usual_effort(stock: Stock, life: Life) -> Floats:
    """(fleet, season, area): the shares of each fleet's effort, which is F times an area's size."""
    biology, gears, partition = life.biology, life.gears, life.biology.partition
    assert partition
    sizes = np.array([area.size or 0.0 for area in stock.settings.areas.values()])
    if not sizes.any():
        by_season = partition.split(biology.unfished()[0] * biology.weight).sum(axis=-1)
        sizes = partition.lengths @ by_season
    rates = np.array([_by_part(gears[name], partition) for name in stock.fleets])
    effort = rates * np.outer(partition.lengths, sizes)
    return ratio(effort, effort.sum(axis=(1, 2), keepdims=True), 0.0)


def fished_in(gear: Gear, partition: Partition | None) -> set[tuple[str, str]]:
    """The seasons and areas of a projected gear."""
    if partition is None:
        return set()
    seasons, places = list(partition.seasons), np.argwhere(_by_part(gear, partition) > NO_EFFORT)
    return {(seasons[season], partition.areas[area]) for season, area in places}


@dataclass(frozen=True)
class Displacement:
    """What closures do to the fleets in one year."""

    is_closed: Bools  # (trial, fleet): whether any season or area is closed to it
    kept: Floats  # (trial, fleet): the share of its effort that it still spends
    presence: Floats  # (trial, fleet, class): for each unit of that effort, over the usual

    @classmethod
    def of(cls, closed: Floats, effort: Floats, partition: Partition) -> "Displacement":
        """`closed[trial, fleet, season, area]` is the share that is displaced, or NaN if open.

        `effort` has the same axes.
        """
        is_open = np.isnan(closed)
        # A closure of somewhere that a fleet never fishes is none of its business.
        is_closed = (effort * ~is_open).sum(axis=(2, 3)) > NO_EFFORT
        in_open = (effort * is_open).sum(axis=(2, 3))
        kept = (effort * np.where(is_open, 1.0, closed)).sum(axis=(2, 3))
        kept = np.where((kept > NO_EFFORT) & (in_open > 0), kept, 0.0)
        # A fleet with no effort left keeps its pattern, for any index that has its gear.
        moves = (is_closed & (kept > 0))[..., None, None]
        presence = np.where(moves, is_open / in_open.clip(min=1e-200)[..., None, None], 1.0)
        return cls(is_closed, kept, partition.by_class(presence))

    @classmethod
    def retimed(
        cls, closed: Floats, effort: Floats, partition: Partition, timing: Floats
    ) -> "Displacement":
        """The same, where dates that are closed first leave `timing[trial, fleet, season]`."""
        found = cls.of(closed, effort * timing[..., None], partition)
        return replace(found, presence=found.presence * partition.by_class(timing[..., None]))

    def within(self, bounds: Floats, intended_f: Floats) -> Floats:
        """`bounds[trial, row, fleet]`, for fleets that would have this F with nothing closed."""
        bounds = bounds.copy()
        bounds[:, MOST_F] = np.where(self.is_closed, intended_f * self.kept, bounds[:, MOST_F])
        return bounds
