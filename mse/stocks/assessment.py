"""An assessment as a stock folder holds it: one file of structure, and four tables."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import tomlkit

from mse.errors import InputError
from mse.inputs.settings import checked
from mse.inputs.tables import Column, Layout, bins_of, format_table, parse_table
from .assessment_keys import Source, Structure
from .gear import Blocks
from .schema import PARTS

STRUCTURE_FILE = "assessment.toml"
PRIORS = ("normal", "lognormal", "unbiased_lognormal", "beta", "symmetric_beta", "gamma")
SEXES = ("together", "female", "male", "both")

_TEXT = Column("text")
_YEAR = Column("integer", high=9999)
_ANY = Column(low=-math.inf)
_OPTIONAL = Column(optional=True, low=-math.inf)
_COUNT = Column("integer", optional=True)
_WHEN_AND_WHAT = {
    "source": _TEXT,
    "year": _YEAR,
    "time": Column(optional=True, high=1),  # Blank for a mean over the year
    "size_time": Column(high=1),  # When the fish have the size that is seen
    "part": Column("text", choices=PARTS),
    # Rows of a source with the same `pool` are expected together, each with its `share`. One of
    # them has the observation.
    "pool": _COUNT,
    "share": Column(optional=True),
}

TABLES = {
    "assessment_parameters": Layout(
        {
            "name": _TEXT,
            "value": _ANY,  # The source's: its estimate, or what it was held at
            "phase": Column("integer", optional=True),  # Blank for one that is held
            "start": _OPTIONAL,  # Blank for a generic one
            "low": _OPTIONAL,
            "high": _OPTIONAL,
            "prior": Column("text", optional=True, choices=PRIORS),
            "prior_mean": _OPTIONAL,
            "prior_sd": _OPTIONAL,
            "label": Column("text", optional=True),  # The source's name for it
        },
        key=("name",),
    ),
    "assessment_series": Layout(
        {
            **_WHEN_AND_WHAT,
            "value": _OPTIONAL,
            # On the scale of its errors, without any estimated part. For a size at age, the
            # multiple of the SD of one fish.
            "sd": Column(optional=True),
            # For a size at age: the sex, the bin of age from 0, and the ageing key
            "sexes": Column("text", optional=True, choices=SEXES),
            "bin": _COUNT,
            "ageing": _COUNT,
        }
    ),
    # The numbered columns are the bins from 0, as counts or shares. For `sexes` of "both", the
    # males' follow the females'.
    "assessment_compositions": Layout(
        {
            **_WHEN_AND_WHAT,
            "sexes": Column("text", choices=SEXES),
            "ageing": _COUNT,
            # For ages of fish of some lengths: the first and last of the population's bins, from 0
            "shortest": _COUNT,
            "longest": _COUNT,
            "sample_size": Column(optional=True),  # As the likelihood has it
        },
        bins=Column(optional=True),
    ),
    # What is known by age or by length. A row is a group, a sex, or for `ageing.KEY` the mean
    # reading and then its SD. A covariate has one value, and is 0 in a year with no row.
    "assessment_tables": Layout(
        {"table": _TEXT, "from_year": _YEAR, "row": Column("integer")},
        key=("table", "from_year", "row"),
        bins=_OPTIONAL,
    ),
}
FILES = (STRUCTURE_FILE, *(f"{name}.csv" for name in TABLES))


@dataclass(frozen=True, eq=False)
class Assessment:
    """The frames have the columns of `TABLES`. Each block of a table is (row, bin)."""

    structure: Structure
    parameters: pd.DataFrame
    series: pd.DataFrame
    compositions: pd.DataFrame
    tables: Mapping[str, Blocks]

    def held(self) -> "Assessment":
        """With nothing estimated, so that its biology and gears are plain numbers."""
        return replace(self, parameters=self.parameters.assign(phase=np.nan))

    def with_structure(self, **keys: object) -> "Assessment":
        return replace(self, structure=self.structure.model_copy(update=keys))

    def with_sources(self, sources: Mapping[str, Source]) -> "Assessment":
        """These in place of its own, without the data of any others."""
        series, compositions = (
            table[table["source"].isin(sources)] for table in (self.series, self.compositions)
        )
        changed = self.with_structure(sources=dict(sources))
        return replace(changed, series=series, compositions=compositions)

    def through(self, last_years: Mapping[str, int]) -> "Assessment":
        """Without these sources' later rows, or the rest of any pool that has one."""

        def cut(table: pd.DataFrame) -> pd.DataFrame:
            is_late = table["year"] > table["source"].map(last_years).astype(float)
            pools = is_late.groupby([table["source"], table["pool"]]).transform("max")
            return table[~(is_late | (pools == 1))]

        return replace(self, series=cut(self.series), compositions=cut(self.compositions))

    def files(self) -> dict[str, str]:
        """The text of each file, by name."""
        rows = [
            {"table": name, "from_year": year, "row": at, **dict(enumerate(row.tolist()))}
            for name, blocks in self.tables.items()
            for year, block in blocks.items()
            for at, row in enumerate(np.atleast_2d(block))
        ]
        frames = self.parameters, self.series, self.compositions, pd.DataFrame(rows)
        texts = {
            f"{name}.csv": format_table(frame)
            for name, frame in zip(TABLES, frames, strict=True)
            if len(frame)
        }
        structure = tomlkit.dumps(self.structure.model_dump(exclude_defaults=True))
        return {STRUCTURE_FILE: structure, **texts}


def parse_assessment(files: Mapping[str, str], origin: str) -> Assessment | None:
    toml = f"{origin}/{STRUCTURE_FILE}"
    if STRUCTURE_FILE not in files:
        for name in sorted(files.keys() & FILES):
            raise InputError(
                f"{origin}: has {name} but no {STRUCTURE_FILE}; add it, or remove both"
            )
        return None
    try:
        structure = checked(Structure, tomllib.loads(files[STRUCTURE_FILE]), toml)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{toml}: is not valid TOML: {error}") from None
    parameters, series, compositions, known = (
        parse_table(files[f"{name}.csv"], layout, f"{origin}/{name}.csv")
        if f"{name}.csv" in files
        else layout.empty()
        for name, layout in TABLES.items()
    )
    tables: dict[str, dict[int, np.ndarray]] = {}
    values = known[bins_of(known)].to_numpy(dtype=float)
    for (name, year), at in known.groupby(["table", "from_year"]).indices.items():
        block = values[at[np.argsort(known["row"].to_numpy()[at])]]
        tables.setdefault(name, {})[int(year)] = block[:, ~np.isnan(block).all(axis=0)]
    return Assessment(structure, parameters, series, compositions, tables)
