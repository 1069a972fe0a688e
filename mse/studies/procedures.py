"""Reading a procedure from its table in a study file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.errors import InputError, require_known
from mse.inputs.settings import MAX_YEARS, Settings, checked
from mse.loop.observations import NEEDS, ONLY_EFFORT
from mse.loop.plugin import read_plugin
from mse.loop.procedure import AssessmentSchedule, Procedure, ProcedureSettings, blamed_on
from .cases import with_label


class _ByStock(Settings):
    stocks: dict[str, dict[str, Any]]


def read_procedure(
    table: Mapping[str, Any], folder: Path, file: str, keys: tuple[str, ...], label: Any = None
) -> Procedure:
    """`label` is its case's, which counts unless the rule has a parameter of that name."""
    place = f"{file}: {'.'.join(keys)}"
    engine_keys = [
        *ProcedureSettings.model_fields,
        "assessment",
        *["stocks"] * ("stocks" not in keys),
    ]
    rule, rest = read_plugin("rules", "rule", table, engine_keys, folder, file, keys)
    rest = with_label(rest, None if "label" in rule.parameters else label)
    instance = rule.new()
    needs = set(getattr(instance, "needs", ()))
    assessment, schedule = None, AssessmentSchedule()
    if (given := rest.pop("assessment", None)) is not None:
        own_keys = (*keys, "assessment")
        given = given if isinstance(given, Mapping) else {"model": given}
        assessment, timing = read_plugin(
            "assessments", "model", given, AssessmentSchedule.model_fields, folder, file, own_keys
        )
        schedule = checked(AssessmentSchedule, timing, file, own_keys)
        if "forecasts" in needs and not getattr(assessment.new(), "forecasts", False):
            raise InputError(
                f"{place}: {rule.name} needs forecasts, which {assessment.name} cannot give"
            )
        if hasattr(instance, "check_assessment"):
            with blamed_on(place):
                instance.check_assessment(assessment.new())
        needs |= set(getattr(assessment.new(), "needs", ()))
    elif needs & {"assessment", "forecasts"}:
        raise InputError(
            f'{place}: {rule.name} needs an assessment, such as assessment = "catch_at_age"'
        )
    require_known(f"{place}: needs", "need", needs, NEEDS)
    by_stock = checked(_ByStock, {"stocks": rest.pop("stocks", {})}, file, keys).stocks
    stocks = {
        name: read_procedure(own, folder, file, (*keys, "stocks", name), own.get("label"))
        for name, own in by_stock.items()
    }
    settings = checked(ProcedureSettings, rest, file, keys)
    needs |= {"controls"} if settings.controls else set()
    needs |= {"over_slot" for each in settings.controls.values() if each.over_slot is not None}
    needs |= {ONLY_EFFORT} if getattr(instance, "sets_only_effort", False) else set()
    procedure = Procedure(rule, settings, assessment, schedule, frozenset(needs), stocks)
    if assessment and hasattr(instance, "check_schedule"):
        with blamed_on(place):
            instance.check_schedule(*procedure.steps(MAX_YEARS, 0))
    return procedure
