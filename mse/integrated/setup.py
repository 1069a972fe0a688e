"""What every part of a model needs while it is being recorded."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.arrays import Floats, Ints
from mse.autodiff.tape import Recorder
from mse.errors import InputError
from mse.stocks.assessment import Assessment
from mse.stocks.assessment_keys import Structure
from .by_year import ByYear
from .parameters import Parameters


@dataclass(frozen=True)
class Setup:
    recorder: Recorder
    assessment: Assessment
    parameters: Parameters
    years: range
    ages: int

    @property
    def structure(self) -> Structure:
        return self.assessment.structure

    @cached_property
    def sex_of(self) -> Ints:
        """(group,): 0 for females, or for the only sex."""
        return np.array([group.sex == "male" for group in self.structure.groups], int)

    @property
    def sexes(self) -> int:
        return int(self.sex_of.max()) + 1

    @property
    def classes(self) -> int:
        return self.sex_of.size * self.ages

    @cached_property
    def lower(self) -> Floats:
        return np.array(self.structure.lengths.lower)

    @cached_property
    def mid(self) -> Floats:
        widths = np.diff(self.lower)
        return self.lower + np.append(widths, widths[-1]) / 2

    def real_ages(self, time: float) -> Floats:
        """(group, age): years since settling, and below 0 before it."""
        offsets = np.array([group.age_offset for group in self.structure.groups])
        return np.arange(self.ages) + time + offsets[:, None]

    def has(self, table: str) -> bool:
        return table in self.assessment.tables

    def table(self, name: str, rows: int, bins: int) -> ByYear:
        """(period, row, bin). A single row holds for all."""
        if not self.has(name):
            raise InputError(f"assessment_tables.csv: has no rows for the table {name}; add them")
        blocks = self.assessment.tables[name]
        for year, block in blocks.items():
            if block.shape not in ((rows, bins), (1, bins)) or np.isnan(block).any():
                raise InputError(
                    f"assessment_tables.csv: {name} in {year} needs {rows} rows of {bins} values"
                )
        whole = {year: np.broadcast_to(block, (rows, bins)) for year, block in blocks.items()}
        return ByYear.of_blocks(whole, self.years)

    def by_class(self, name: str) -> ByYear:
        """A table by group and age, as (period, class)."""
        found = self.table(name, self.sex_of.size, self.ages)
        return ByYear(found.values.reshape(-1, self.classes), found.period)
