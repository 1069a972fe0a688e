"""What an assessment takes as known: empirical weights at age, and ageing keys."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from mse.arrays import Floats
from mse.inputs.text import read_text
from mse.stocks.gear import block_numbers, in_force
from operating_models.importers.ss3.model import Model
from operating_models.importers.ss3.report import Table, find_file
from .changes import Builder
from .control import Line
from .tokens import Unmirrored

# What the file of weights has in place of a fleet
_POPULATION, _FECUNDITY = 0, -2
_UNSET = -9999


def add_empirical_weights(build: Builder) -> None:
    model = build.model
    begin = None
    if model.report.has("MEAN_BODY_WT(Begin)"):
        begin = model.in_history(model.report.table("MEAN_BODY_WT(Begin)", "morph", "yr"))
    build.set_table("weight", _weights(model, begin, _POPULATION))
    build.set_table(
        "fecundity", _weights(model, model.age_selex.where(factor="Fecund"), _FECUNDITY)
    )
    for source in model.sources:
        rows = model.age_selex.where(factor="bodywt", fleet=source.number)
        try:
            build.set_table(f"weight.{source.name}", _weights(model, rows, source.number))
        except Unmirrored:
            has_index = source.number in build.data.index_years
            if source.is_fleet or (has_index and source.index_units == 1):
                raise


def _weights(model: Model, printed: Table | None, fleet: int) -> Floats:
    """(year, morph, age). Some versions print zeros, or only some fleets or years.

    A year that the model never gave, since it has no use for it, is printed as -9999.
    """
    values = np.zeros((len(model.years), len(model.morphs), model.ages))
    for at, morph in enumerate(model.morphs):
        if fleet == _FECUNDITY and morph.sex == 2:
            continue
        rows = None if printed is None else printed.where(morph=morph.number)
        if rows is not None and len(rows) == len(model.years):
            values[:, at] = rows.matrix()
        if not (values[:, at] > 0).any(axis=1).all():
            values[:, at] = _weights_as_read(model, morph.sex, morph.pattern, fleet)
    return values


def _weights_as_read(model: Model, sex: int, pattern: int, fleet: int) -> Floats:
    """(year, age). A row has the year, season, sex, pattern, settlement and fleet."""
    for name in "wtatage.ss_new", "wtatage.ss":  # 3.24 echoes no survey's weights.
        found: dict[int, Floats] = {}
        for row in _rows_of_weights(model, name):
            # A negative season stands for every later fleet, and a negative year every later year.
            is_for_fleet = row[5] == fleet or (row[1] < 0 and row[5] < fleet)
            if row[2] == sex and row[3] == pattern and is_for_fleet and _UNSET not in row:
                year = abs(int(row[0]))
                last = max(model.years[-1], year) if row[0] < 0 else year
                found |= dict.fromkeys(range(year, last + 1), row[6:])
        if found:
            found = dict(sorted(found.items()))
            return np.stack([in_force(found, year) for year in model.years])
    raise Unmirrored("its empirical weights are not all in the report, nor in wtatage.ss")


def _rows_of_weights(model: Model, name: str) -> Floats:
    file, width = find_file(model.report.path.parent, name), 6 + model.ages
    lines = read_text(file, any_code_page=True).split("\n") if file else []
    rows = [line.partition("#")[0].split() for line in lines]
    try:
        return np.array([row[:width] for row in rows if len(row) >= width], dtype=float)
    except ValueError:
        raise Unmirrored(f"{file} has a row that is not all numbers") from None


def add_ageing_keys(build: Builder, tables: Iterable[pd.DataFrame]) -> None:
    """A key that changes becomes several, and the rows of `tables` get the one of their year."""
    lines, spare = build.control.biology.ageing_lines, itertools.count(len(build.data.ageing) + 1)
    for number, key in enumerate(build.data.ageing, start=1):
        if (key[1] >= 0).all():
            means = np.where(key[0] < 0, np.arange(key.shape[1]) + 0.5, key[0])
            build.set_table(f"ageing.{number}", np.stack([means, key[1]]))
            continue
        by_year = _ageing_parameters(build.model, lines)
        distinct, period = np.unique(by_year, axis=0, return_inverse=True)
        numbers = np.array(
            [number if at == period[-1] else next(spare) for at in range(len(distinct))]
        )
        for own, values in zip(numbers, distinct, strict=True):
            build.set_table(f"ageing.{own}", _key_from(values, build.model.ages))
        for table in tables:
            is_own = table["ageing"] == number
            table.loc[is_own, "ageing"] = numbers[
                period[table["year"][is_own] - build.model.years[0]]
            ]
    why = "the ageing key that is made from parameters is held at the source's estimates"
    build.leave_out_lines(lines, why)


def _ageing_parameters(model: Model, lines: Sequence[Line]) -> Floats:
    """(year, parameter)."""
    if not lines:
        raise Unmirrored("an ageing key has a negative SD, and no parameters")
    if not any(line.varies for line in lines):
        return np.tile([line.estimate.value for line in lines], (len(model.years), 1))
    labels = [line.estimate.label.lower() for line in lines]
    table = model.in_history(model.report.table(model.report.title_like("mgparm_by_year"), *labels))
    rows = block_numbers(table.integers("yr").tolist(), model.years)
    return np.column_stack([table.numbers(label) for label in labels])[rows]


def _key_from(parameters: Floats, ages: int) -> Floats:
    """The mean reading and its SD. Each runs from a young age to the oldest, straight or curved."""
    start, young_bias, old_bias, bias_curve, young_sd, old_sd, sd_curve = parameters
    age = np.arange(ages)

    def between(young: float, old: float, curve: float) -> Floats:
        along = np.expm1(-curve * (age - start)) if curve else age - start
        return young + (old - young) * along / along[-1]

    is_young = age < int(start)
    bias = np.where(is_young, 0.0, between(young_bias, old_bias, bias_curve))
    early_sd = young_sd * (age + 0.5) / (start + 0.5)
    sd = np.where(is_young, early_sd, between(young_sd, old_sd, sd_curve))
    return np.stack([age + 0.5 + bias, sd])
