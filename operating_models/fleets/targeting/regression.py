"""The straight line from a species' share of targeted trips to its landings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.errors import InputError, require_known
from mse.inputs.frames import Source, is_given
from mse.inputs.tables import Column, Layout, parse_table
from mse.statistics import least_squares
from .stored import Regression
from .tables import column_label, source_text, species_label

_KEYS = {
    "year": Column("integer"),
    "region": Column("text", optional=True),
    "species": Column("text", optional=True),
}


@dataclass(frozen=True)
class Landings:
    """One species' yearly landings in one region, as `read_landings` gives them.

    Attributes
    ----------
    name
        What messages call the table.
    species, region
        Their names, in lower case. The region is `""` if none was named.
    multiplier
        The factor from these landings to those of the whole fleet.
    thousands
        Thousands of fish by year, before the multiplier.
    """

    name: str
    species: str
    region: str
    multiplier: float
    thousands: Mapping[int, float]


def read_landings(
    source: Source,
    *,
    species: str | None = None,
    region: str | None = None,
    column: str = "private_charter_fish",
    multiplier: float = 1.0,
) -> Landings:
    """Read one species' yearly landings in one region, for the regression in `fit`.

    Parameters
    ----------
    source
        A bundled name, a path or a data frame. It needs `year` and the numbers of fish, and may
        have `species` and `region`. Other columns are ignored.
    species
        The species whose rows to take. It is needed unless the table names exactly one.
    region
        The region whose rows to take. It is needed if the table names several.
    column
        The column that holds the landings, in single fish.
    multiplier
        The factor from these landings to those of the whole fleet.

    Returns
    -------
    Landings
        The landings by year, in thousands of fish.
    """
    if not 0 < multiplier < math.inf:
        raise InputError(f"the multiplier must be a number above 0, not {multiplier}")
    if (column := column_label(column)) in _KEYS:
        raise InputError(f"{column!r} labels the rows, so it cannot hold the landings")
    text, file = source_text(source, "landings")
    table = parse_table(text, Layout({**_KEYS, column: Column()}, others_allowed=True), file)
    labels = {"species": species_label(species or ""), "region": species_label(region or "")}
    for key, option in (("species", "--landings-of"), ("region", "--region")):
        if is_given(table, key, file):
            cells = table[key].map(species_label)
            present = list(cells.unique())
            if not labels[key] and len(present) > 1:
                raise InputError(f"{file}: choose the {key} ({option}) from {', '.join(present)}")
            labels[key] = labels[key] or present[0]
            require_known(file, key, [labels[key]], present)
            table = table[cells == labels[key]]
    if not labels["species"]:
        raise InputError(f"{file}: has no species column, so name the species (--landings-of)")
    for line in table.index[table.duplicated("year")]:
        raise InputError(f"{file}, line {line}: repeats an earlier year")
    thousands = dict(zip(table["year"], table[column] / 1000, strict=True))
    return Landings(file, labels["species"], labels["region"], multiplier, thousands)


def regress(landings: Landings, shares: Mapping[int, float]) -> Regression:
    """Ordinary least squares over the years that have both landings and a fitted share."""
    years = sorted(set(shares) & set(landings.thousands))
    if len(years) < 3:
        raise InputError(
            f"{landings.name}: has {len(years)} years in common with the choices; 3 are needed"
        )
    x = np.array([shares[year] for year in years])
    y = np.array([landings.thousands[year] for year in years])
    if np.ptp(x) < 1e-9 or np.ptp(y) == 0:
        raise InputError(
            f"{landings.name}: the regression is not identified, since the landings or the fitted "
            f"share of {landings.species} never vary in {years[0]}-{years[-1]}"
        )
    (intercept, slope), unscaled, squares = least_squares(np.column_stack([np.ones(x.size), x]), y)
    variance = squares / (len(years) - 2)
    return Regression(
        species=landings.species,
        region=landings.region,
        years=years,
        unit="thousand fish",
        intercept=float(intercept),
        slope=float(slope),
        covariance=(variance * unscaled).tolist(),
        residual_sd=math.sqrt(variance),
        r_squared=1 - squares / float(((y - y.mean()) ** 2).sum()),
        adjusted_r_squared=1 - variance / float(y.var(ddof=1)),
        multiplier=float(landings.multiplier),
    )
