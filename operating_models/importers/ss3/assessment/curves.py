"""Selectivity and retention as the report prints them, for gears that are held at those values."""

from dataclasses import replace
from typing import Literal

import numpy as np

from mse.arrays import Floats
from mse.stocks.assessment import Assessment
from mse.stocks.assessment_keys import Retention, Selectivity
from mse.stocks.gear import block_numbers
from operating_models.importers.ss3.model import Model
from operating_models.importers.ss3.report import Table
from .parameters import in_blocks, listing
from .tokens import Unmirrored

Part = Literal["length", "age", "retention"]
_FACTORS = {
    "length": {"selectivity": "Lsel", "retention": "Ret", "discard_mortality": "Mort"},
    "age": {"selectivity": "Asel", "retention": "Aret", "discard_mortality": "Amort"},
}


def reported_curves(model: Model, gear_name: str, part: Part) -> Floats:
    """(year, sex, bin). Retention is by length, unless the gear has it by age."""
    if part != "retention":
        return printed_curves(model, gear_name, part, "selectivity")
    by_age = printed_curves(model, gear_name, "age", "retention")
    if (by_age != 1).any() or not model.report.has("LEN_SELEX"):
        return by_age
    return printed_curves(model, gear_name, "length", "retention")


def printed_curves(model: Model, gear_name: str, by: str, curve: str) -> Floats:
    """(year, sex, bin)."""
    if by == "length" and not model.report.has("LEN_SELEX"):
        raise Unmirrored(f"the report does not print the {curve} at length of {gear_name}")
    table = model.length_selex if by == "length" else model.age_selex
    number = next(source.number for source in model.sources if source.name == gear_name)
    rows = table.where(factor=_FACTORS[by][curve], fleet=number)
    sexes = range(1, max(morph.sex for morph in model.morphs) + 1)
    if not len(rows):
        if curve == "selectivity":
            raise Unmirrored(f"the report does not print the selectivity at {by} of {gear_name}")
        return np.ones((len(model.years), len(sexes), len(table.bins)))
    printed = [rows.where(sex=sex) for sex in sexes]
    return np.stack([_by_year(model, each if len(each) else printed[0]) for each in printed], 1)


def _by_year(model: Model, rows: Table) -> Floats:
    """Only the years of a change are printed, and a steady curve may have only the last."""
    years, first = np.unique(rows.integers("yr"), return_index=True)
    years[0] = model.years[0]
    return rows.matrix()[first][block_numbers(list(years), model.years)]


def held_tables(model: Model, gear_name: str, part: Part, by: str) -> dict[str, dict[int, Floats]]:
    if part != "retention":
        curves = {f"selectivity.{gear_name}.{part}": reported_curves(model, gear_name, part)}
    else:
        curves = {
            f"{curve}.{gear_name}": printed_curves(model, gear_name, by, curve)
            for curve in ("retention", "discard_mortality")
        }
    return {name: in_blocks(model, values) for name, values in curves.items()}


def held_note(gear_name: str, part: Part) -> str:
    what = "retention" if part == "retention" else f"selectivity at {part}"
    return f"the {what} of {gear_name} is held at the report's values"


def hold_gear(model: Model, assessment: Assessment, gear_name: str, part: Part) -> Assessment:
    """The same assessment, with one curve known from the report and without its parameters."""
    structure, parameters = assessment.structure, assessment.parameters
    gear = structure.gears[gear_name]
    by = gear.retention.by if gear.retention else "length"
    tables = held_tables(model, gear_name, part, by)
    if part == "retention":
        mortality = tables[f"discard_mortality.{gear_name}"].values()
        all_die = all((block == 1).all() for block in mortality)
        known = Retention(form="known", by=by, all_discards_die=all_die)
        gear = gear.model_copy(update={"retention": known})
    else:
        gear = gear.model_copy(update={f"at_{part}": Selectivity(form="known")})
    starts = tuple(f"{name}." for name in tables)
    is_gone = parameters["name"].str.startswith(starts)
    active = parameters["label"][is_gone & parameters["phase"].notna()].tolist()
    model.note(held_note(gear_name, part) + (f" ({listing(active)})" if active else ""))
    update = {
        "gears": structure.gears | {gear_name: gear},
        "changes": [each for each in structure.changes if not each.parameter.startswith(starts)],
    }
    return replace(
        assessment,
        structure=structure.model_copy(update=update),
        parameters=parameters[~is_gone].reset_index(drop=True),
        tables={**assessment.tables, **tables},
    )
