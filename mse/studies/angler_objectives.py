"""Objectives on anglers' metrics, which only some fleets can be judged on."""

from collections.abc import Iterator, Mapping
from typing import Any

from mse.documents.words import listed
from mse.errors import InputError
from mse.inputs.dates import date_of
from mse.notes import about
from mse.performance_metrics.fleet_records import FleetRecord, described_as_anglers, fleets_by_stock
from mse.performance_metrics.wording import OF_ONE_FLEET
from mse.stocks.schema import ALL_FLEETS
from .objectives import NEXT_YEAR, Objective, Objectives, place_of

_DAYS = (
    ["days_open"],
    "it is bycatch, or has no recent effort to set its pace; choose another fleet, or give it f",
)
# By metric: the variables of which a fleet must give one, and why it may not
_NEEDS = {
    "mean_days_open": _DAYS,
    "p_closed_early": _DAYS,
    "closure_day": (
        ["closure_day"],
        "the scenario does not say when its season falls; give fleets.{fleet}.closed_dates or "
        "fleets.{fleet}.fishing_year_start",
    ),
    "mean_trips": (
        ["angler_trips", "trips"],
        "only its relative effort is known; give fleets.{fleet}.recent_trips or "
        "fleets.{fleet}.controls.catch_per_trip",
    ),
    "mean_length_kept": (["landed_length"], "the stock has no lengths; use mean_weight_kept"),
}
Case = tuple[str, str, Mapping[str, FleetRecord]]  # A scenario, a stock and its fleets


def for_fleets(
    objectives: Objectives, study: Mapping[str, Any], file: str = ""
) -> dict[str, Objective]:
    """Refuse what the fleets cannot give, name a fleet that goes without saying, and put dates
    within its fishing year. `study` is a study's record.
    """
    found = dict(objectives)
    for name, each in objectives.items():
        if each.metric not in _NEEDS or not (cases := _cases(each, study)):
            continue
        if each.metric in OF_ONE_FLEET and each.fleet == ALL_FLEETS:
            fleet = _only_fleet(each, cases, study, place_of(name, "fleet", file))
            each = each.model_copy(update={"fleet": fleet})
        for case in cases:
            _require_value(each, case, place_of(name, "metric", file))
        found[name] = _in_fishing_year(each, cases, place_of(name, "metric", file))
    return found


def _cases(objective: Objective, study: Mapping[str, Any]) -> list[Case]:
    return [
        (scenario, stock, fleets)
        for scenario, record in study.get("scenarios", {}).items()
        if scenario in (objective.scenarios or [scenario])
        for stock, fleets in fleets_by_stock(record).items()
        if objective.stock in (None, stock) and objective.fleet in (ALL_FLEETS, *fleets)
    ]


def _only_fleet(
    objective: Objective, cases: list[Case], study: Mapping[str, Any], place: str
) -> str:
    every = {name: None for *_, own in cases for name in own if "days_open" in own[name].gives}
    anglers = {
        fleet: None
        for scenario, stock, _ in cases
        for fleet in described_as_anglers(study["scenarios"][scenario], study["procedures"], stock)
    }
    if len(candidates := anglers or every) != 1:
        choice = f"; name one of {listed(every, 12)}" if every else ", and none has one here"
        raise InputError(f"{place}: {objective.metric} is of one fleet's season{choice}")
    return next(iter(candidates))


def _require_value(objective: Objective, case: Case, place: str) -> None:
    scenario, stock, fleets = case
    names = [name for name in fleets if objective.fleet in (ALL_FLEETS, name)]
    variables, cause = _NEEDS[objective.metric]
    without = [name for name in names if not {*variables} & {*fleets[name].gives}]
    if without and without == names:
        fleet = "NAME" if names[1:] else names[0]
        if objective.metric in OF_ONE_FLEET and "days_open" not in fleets[fleet].gives:
            cause = _DAYS[1]
        raise InputError(
            f"{place}: {objective.metric} has no value for {'any fleet' if names[1:] else fleet} "
            f"on {stock} in the scenario {scenario}, since {cause.format(fleet=fleet)}"
        )


def _in_fishing_year(objective: Objective, cases: list[Case], place: str) -> Objective:
    """A date before the fishing year's start is the one that falls within that year."""
    key = "at_least" if objective.at_most is None else "at_most"
    if objective.wording.kind != "date" or objective.goal:
        return objective
    starts = {
        own[objective.fleet].fishing_year_start for *_, own in cases if objective.fleet in own
    }
    is_next = {objective.limit < start for start in starts}
    if len(is_next) > 1:
        raise InputError(
            f"{place}: the fishing years of {objective.fleet} begin on "
            f"{listed(map(date_of, sorted(starts)))}, so {date_of(objective.limit)} is early in "
            "one and late in another; write an objective for each, with its scenarios or stock"
        )
    later = {key: f"{getattr(objective, key)}{NEXT_YEAR}"}
    return objective.model_copy(update=later) if any(is_next) else objective


def assumption_notes(objectives: Objectives, study: Mapping[str, Any]) -> Iterator[str]:
    """What days open rest on, where an objective is judged by them and the scenario is silent."""
    for each in (each for each in objectives.values() if each.metric in OF_ONE_FLEET):
        for scenario, _, fleets in _cases(each, study):
            fleet = each.fleet
            if not fleets[fleet].states_landings:
                yield about(
                    scenario,
                    f"the days open of {fleet} assume that it lands as much on one open day as on "
                    f"another; to change that, give fleets.{fleet}.landings_by_month",
                )
            if fleets[fleet].takes_its_limit:
                yield about(
                    scenario,
                    f"{fleet} takes any catch limit whatever effort that needs, so its days open "
                    "are those at its recent effort, and a larger limit leaves it open all season; "
                    f"to bound its effort, give fleets.{fleet} = {{ effort = 1, limited = true }}",
                )
