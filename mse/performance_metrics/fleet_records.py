"""Which fleets are anglers', and which of their metrics a study can give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

# What a study stores for anglers' metrics, beyond the variables that every cube has
ANGLER_VARIABLES = (
    *("days_open", "closure_day", "closed_early"),
    *("angler_trips", "discard_numbers", "landed_length"),
)


@dataclass(frozen=True)
class FleetRecord:
    """One fleet on one stock in one scenario, as the operating model describes it."""

    gives: Sequence[str]  # Of the variables that only some fleets have
    is_anglers: bool  # Whether the scenario or the stock gives it rules, a calendar or trips
    fishing_year_start: int  # A day of the year
    season_days: float  # At present
    states_landings: bool  # By month or wave. If not, they are taken to be even.
    takes_its_limit: bool  # With any effort. Its days open are then those at recent effort.


def fleets_by_stock(scenario: Mapping[str, Any]) -> dict[str, dict[str, FleetRecord]]:
    """From a scenario's record, by species label. Earlier cubes have none."""
    abouts = [stock.get("about", {}) for stock in scenario.get("stocks", ())]
    return {
        about["species"]: {name: FleetRecord(**own) for name, own in about["fleets"].items()}
        for about in abouts
        if "fleets" in about
    }


def described_as_anglers(
    scenario: Mapping[str, Any], procedures: Mapping[str, Any], stock: str
) -> Iterator[str]:
    """The fleets that these records give rules, a calendar or a choice of species."""
    for own in scenario.get("stocks", ()):
        about = own.get("about", {})
        if about.get("species") != stock:
            continue
        name = about.get("name", stock)
        ruled = {
            fleet
            for procedure in procedures.values()
            for fleet in _ruled(procedure.get("stocks", {}).get(name, procedure))
        }
        choosing = (scenario.get("anglers") or {}).get("fleet", [])
        choosing = choosing.get(name, []) if isinstance(choosing, dict) else choosing
        ruled |= {choosing} if isinstance(choosing, str) else {*choosing}
        for fleet, keys in own.get("fleets", {}).items():
            is_anglers = about.get("fleets", {}).get(fleet, {}).get("is_anglers")
            if is_anglers or keys.get("controls") or fleet in ruled:
                yield fleet


def _ruled(procedure: Mapping[str, Any]) -> Iterator[str]:
    yield from procedure.get("controls", ())
    for closure in procedure.get("closed", {}).values():
        yield from closure["fleets"] if closure.get("dates") else ()
