"""Yearly series, such as a competitor's abundance."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from mse import plugins
from mse.arrays import Floats
from mse.errors import InputError
from mse.inputs.tables import Column, Layout, parse_table, table_text

_LAYOUT = Layout({"year": Column("integer"), "value": Column()}, ("year",), others_allowed=True)


@dataclass(frozen=True)
class YearlySeries:
    name: str
    text: str
    values: dict[int, float]

    def over(self, years: range) -> Floats:
        return np.array([self.values.get(year, np.nan) for year in years], dtype=float)

    def unbroken_from(self, first: int) -> range:
        """The years from `first` until the series ends, or has a gap."""
        return range(first, next(year for year in count(first) if year not in self.values))

    def require(self, years: range) -> None:
        for year in years:
            if year not in self.values:
                raise InputError(
                    f"{self.name} has no value for {year}, but is needed for {years[0]}-"
                    f"{years[-1]}; add a row with {year} in the column year"
                )


def read_series(name: str, folder: Path) -> YearlySeries:
    """A bundled series, or a table with the columns `year` and `value`."""
    path = plugins.locate("series", "series", name, folder)
    text = table_text(path, _LAYOUT)
    table = parse_table(text, _LAYOUT, str(path))
    return YearlySeries(name, text, dict(zip(table["year"], table["value"], strict=True)))
