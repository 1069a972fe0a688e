"""What the yearly tables and sheets are made from, and the years that a page has room for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from mse.analysis.metrics import windows
from mse.analysis.yearly import FleetGroups, Yearly, cases_of, limits_by_year, risks_by_year
from .findings import Findings

_ONE_BY_ONE = 5


@dataclass(frozen=True)
class YearlyCase:
    """One stock in one scenario, in the years that the briefing is about."""

    found: Findings
    scenario: str
    stock: str
    window: xr.Dataset
    trials: np.ndarray

    @cached_property
    def years(self) -> list[int]:
        return list(self.window["year"].values.tolist())

    @property
    def caption(self) -> str:
        return self.found.case(self.scenario, self.stock)

    @cached_property
    def fleets(self) -> list[str]:
        """The stock's own: the cube also has those of other stocks and scenarios."""
        landings = self.window["landings"].isel(procedure=0, trial=self.trials[0], year=0)
        return list(landings["fleet"].values[landings.notnull().values].tolist())

    @cached_property
    def sectors(self) -> dict[str, list[str]]:
        return self.found.labels.sectors(self.fleets, self.stock)

    def risks(self, options: Sequence[str]) -> dict[str, Yearly]:
        return {
            name: risks_by_year(own, self.trials) for name, own in cases_of(self.window, options)
        }

    @cached_property
    def _groups(self) -> list[tuple[str, ...]]:
        """The sectors, and then each fleet that is not a sector by itself."""
        alone = ((fleet,) for fleet in self.fleets)
        return list(dict.fromkeys([*map(tuple, self.sectors.values()), *alone]))

    @property
    def fleet_groups(self) -> list[int]:
        """Each fleet's place among the groups of `limits`."""
        return [self._groups.index((fleet,)) + 1 for fleet in self.fleets]

    def limits(self, options: Sequence[str]) -> dict[str, Yearly]:
        """Group 0 is the whole stock, and the sectors follow it in their order."""
        summed = FleetGroups.of(self.window, self._groups)
        cases = cases_of(self.window, options)
        return {name: limits_by_year(own, self.trials, summed) for name, own in cases}


def yearly_cases(found: Findings, scenario: str) -> Iterator[YearlyCase]:
    for own in windows(found.cube.sel(scenario=scenario), found.years, found.last):
        yield YearlyCase(found, scenario, *own)


def in_detail(found: Findings, drawn: Sequence[str]) -> Sequence[str]:
    """The scenarios that get every table. A briefing without figures still has one."""
    return drawn or found.scenarios[:1]


def years_shown(years: Sequence[int], most: int) -> list[int]:
    """The first five one by one, then round years at even intervals, and the last.

    >>> years_shown(range(2026, 2046), 8), years_shown(range(2018, 2068), 10)[4:]
    ([2026, 2027, 2028, 2029, 2030, 2035, 2040, 2045], [2022, 2030, 2040, 2050, 2060, 2067])
    """
    if len(years) <= most:
        return list(years)
    later, step = years[_ONE_BY_ONE:-1], 1
    for step in (2, 5, 10, 20, 25, 50, 100, 200, 500, len(years)):
        if sum(year % step == 0 for year in later) < most - _ONE_BY_ONE:
            break
    return [*years[:_ONE_BY_ONE], *(year for year in later if year % step == 0), years[-1]]


def on_years_left_out(shown: Sequence[int], years: Sequence[int]) -> str:
    return " Not every year is shown; the workbook has them all." * (len(shown) < len(years))
