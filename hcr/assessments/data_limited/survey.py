"""Mean density from a two-stage stratified survey: stations within primary units within strata."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from mse.errors import InputError
from mse.inputs.frames import Source, is_given, read_source
from mse.inputs.settings import Settings, checked
from mse.inputs.tables import Column, Layout, refuse, require_known_cells
from mse.statistics import log_sd_of
from .findings import YEAR, Findings, in_years

_TEXT = Column("text")
_COUNTS = Layout(
    {"year": YEAR, "stratum": _TEXT, "unit": _TEXT, "station": _TEXT, "count": Column()}
)
_STRATA = Layout(
    {
        "year": Column("integer", optional=True, high=9999),
        "stratum": _TEXT,
        "units": Column("integer", low=1),
    },
    key=("year", "stratum"),
)


class _Options(Settings):
    stations_per_unit: Annotated[int, Field(ge=1)]


def survey_index(counts: Source, strata: Source, *, stations_per_unit: int) -> Findings:
    """Estimate each year's mean count at a station, from a two-stage stratified survey.

    Counts are averaged within stations, then within primary units, then within strata. Strata are
    weighted by their numbers of units. A year with an unsampled stratum has no estimate.

    Parameters
    ----------
    counts
        A data frame or the path of a table, with `year`, `stratum`, the primary `unit`, `station`
        and `count`. Rows for one station, as by two divers, are averaged.
    strata
        A data frame or the path of a table, with `stratum` and `units`, the number of primary units
        that it holds, sampled or not. Add `year` if these change.
    stations_per_unit
        How many stations would fit in one primary unit.

    Returns
    -------
    Findings
        The `summary` repeats `stations_per_unit`. The tables are:

        - `years`: `year`; the numbers of `sampled_units` and `stations`; `density`, the mean count
          at a station; its `se` and `cv`; and `log_sd`, that of a lognormal with this CV.
        - `strata`: `year`, `stratum`, `units`, `sampled_units`, `stations`, `density` and `se`.
    """
    checked(_Options, {"stations_per_unit": stations_per_unit}, "")
    table, file = read_source(counts, _COUNTS, "counts")
    frame = _frame(strata, table, file)
    stations = table.groupby(["year", "stratum", "unit", "station"])["count"].mean()
    units = stations.groupby(["year", "stratum", "unit"]).agg(["mean", "var", "size"])
    for year, stratum, unit in units.index[units["size"] > stations_per_unit]:
        raise InputError(
            f"{file}: unit {unit} of {stratum} has more stations in {year} than "
            f"stations_per_unit, {stations_per_unit}"
        )
    found = frame.join(
        units.groupby(["year", "stratum"]).agg(
            sampled_units=("mean", "size"),
            stations=("size", "sum"),
            density=("mean", "mean"),
            among=("mean", "var"),
            within=("var", "mean"),
        )
    )
    found[["sampled_units", "stations"]] = (
        found[["sampled_units", "stations"]].fillna(0).astype(int)
    )
    for year, stratum in found.index[found["sampled_units"] > found["units"]]:
        raise InputError(f"{file}: {stratum} has more units in {year} than the strata table gives")
    variance = _variance(found, stations_per_unit)
    weight = found["units"] / found["units"].groupby("year").transform("sum")
    years = found[["sampled_units", "stations"]].groupby("year").sum()
    years["density"] = (weight * found["density"]).groupby("year").agg(_whole_sum)
    years["se"] = np.sqrt((weight**2 * variance).groupby("year").agg(_whole_sum))
    years["cv"] = years["se"] / years["density"].where(years["density"] > 0)
    years["log_sd"] = log_sd_of(years["cv"])
    by_stratum = found.drop(columns=["among", "within"]).assign(se=np.sqrt(variance))
    tables = {"years": years.reset_index(), "strata": by_stratum.reset_index()}
    return Findings({"stations_per_unit": stations_per_unit}, tables, _notes(found, variance))


def _whole_sum(values: pd.Series) -> float:
    return float(values.sum(skipna=False))


def _frame(strata: Source, counts: pd.DataFrame, counts_file: str) -> pd.DataFrame:
    """The units in each stratum, for each year of the survey."""
    table, file = read_source(strata, _STRATA, "strata")
    require_known_cells(counts_file, counts, "stratum", table["stratum"].unique())
    years = counts[["year"]].drop_duplicates()
    if is_given(table, "year", file):
        table = years.merge(table, on="year")
    else:
        table = years.merge(table.drop(columns="year"), how="cross")
    frame = table.set_index(["year", "stratum"]).sort_index()
    listed = pd.MultiIndex.from_frame(counts[["year", "stratum"]]).isin(frame.index)
    for line in counts.index[~listed]:
        refuse(counts_file, line, "stratum", f"is not in {file} for that year")
    return frame


def _variance(strata: pd.DataFrame, stations_per_unit: int) -> pd.Series:
    """Of each stratum's mean."""
    n = strata["sampled_units"].where(strata["sampled_units"] > 0)
    m, sampled = strata["stations"] / n, n / strata["units"]
    among = ((1 - sampled) * strata["among"] / n).where(sampled != 1, 0.0)
    # With one station in each unit, all the variance among them stands in, which errs high.
    spread = strata["within"].fillna(strata["among"])
    within = sampled * (1 - m / stations_per_unit) * spread / (n * m)
    return among + within.where(m != stations_per_unit, 0.0)


def _notes(strata: pd.DataFrame, variance: pd.Series) -> list[str]:
    notes, unsampled = [], strata["sampled_units"] == 0
    for which, cause in (
        (unsampled, "was not sampled, so there is no estimate"),
        (variance.isna() & ~unsampled, "has one sampled unit, so there is no standard error"),
    ):
        for stratum, rows in strata[which].reset_index().groupby("stratum"):
            notes.append(f"In {in_years(rows['year'])}, {stratum} {cause}. Pool it with another.")
    if strata["units"].groupby("year").sum().nunique() > 1:
        notes.append("The area surveyed changes, so the years may not be comparable.")
    return notes
