"""What an assessment takes as known: empirical weights at age, and ageing keys."""

import numpy as np

from mse.arrays import Floats
from mse.inputs.text import read_text
from mse.stocks.gear import in_force
from operating_models.ss3.assessment.changes import Builder
from operating_models.ss3.assessment.tokens import Unmirrored
from operating_models.ss3.model import Model
from operating_models.ss3.report import Table, find_file

# What the file of weights has in place of a fleet
_POPULATION, _FECUNDITY = 0, -2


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
    """(year, morph, age). Some versions print zeros, or only some fleets or years."""
    values = np.zeros((len(model.years), len(model.morphs), model.ages))
    for at, morph in enumerate(model.morphs):
        if fleet == _FECUNDITY and morph.sex == 2:
            continue
        rows = None if printed is None else printed.where(morph=morph.number)
        if rows is not None and len(rows) == len(model.years):
            values[:, at] = rows.matrix()
        if not values[:, at].any(axis=1).all():
            values[:, at] = _weights_as_read(model, morph.sex, morph.pattern, fleet)
    return values


def _weights_as_read(model: Model, sex: int, pattern: int, fleet: int) -> Floats:
    """(year, age). A row has the year, season, sex, pattern, settlement and fleet."""
    for name in "wtatage.ss_new", "wtatage.ss":  # 3.24 echoes no survey's weights.
        found: dict[int, Floats] = {}
        for row in _rows_of_weights(model, name):
            # A negative season stands for every later fleet, and a negative year every later year.
            is_for_fleet = row[5] == fleet or (row[1] < 0 and row[5] < fleet)
            if row[2] == sex and row[3] == pattern and is_for_fleet and row[0] != -9999:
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


def add_ageing_keys(build: Builder) -> None:
    for number, key in enumerate(build.data.ageing, start=1):
        if (key[1] < 0).any():
            key = _reported_key(build.model, number)
        means = np.where(key[0] < 0, np.arange(key.shape[1]) + 0.5, key[0])
        build.set_table(f"ageing.{number}", np.stack([means, key[1]]))
    lines = build.control.biology.ageing_lines
    why = "the ageing key that is made from parameters is held at the report's values"
    build.leave_out_lines(lines, why, always=any(line.varies for line in lines))


def _reported_key(model: Model, number: int) -> Floats:
    lines = model.report.lines
    for at in range(model.report.start("AGE_AGE_KEY"), len(lines) - 2):
        if lines[at] == ["KEY:", str(number)]:
            return np.array([words[1 : model.ages + 1] for words in lines[at + 1 : at + 3]], float)
    raise Unmirrored(f"the report does not print ageing key {number}")
