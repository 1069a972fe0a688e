"""Every variable of the cube, declared once."""

from dataclasses import dataclass

CASE_DIMS = ("scenario", "procedure", "trial")
SSB_UNIT = "the stock's unit of spawning output"


@dataclass(frozen=True)
class Variable:
    own_dims: tuple[str, ...]
    units: str
    long_name: str
    on_request: bool = False
    of_assessment: bool = False

    @property
    def dims(self) -> tuple[str, ...]:
        return (*CASE_DIMS, *self.own_dims)


_STOCK = ("stock",)
_YEAR = ("stock", "year")
_FLEET = ("stock", "year", "fleet")
_AREA, _SEASON = (*_YEAR, "area"), (*_YEAR, "season")


def _on_request(own_dims: tuple[str, ...], units: str, long_name: str) -> Variable:
    return Variable(own_dims, units, long_name, on_request=True)


def _assessed(units: str, long_name: str) -> Variable:
    """Stored for a procedure with an assessment, in the years when it is run."""
    return Variable(_YEAR, units, long_name, on_request=True, of_assessment=True)


VARIABLES = {
    "ssb": Variable(_YEAR, SSB_UNIT, "spawning output"),
    "depletion": Variable(_YEAR, "1", "spawning output over its unfished level"),
    "biomass": Variable(_YEAR, "t", "biomass of all ages on 1 January"),
    "recruits": Variable(_YEAR, "thousand fish", "recruits at age 0"),
    "f": Variable(_YEAR, "1/year", "fishing mortality of all fleets, in the stock's measure"),
    "fleet_f": Variable(_FLEET, "1/year", "fully selected fishing mortality"),
    "landings": Variable(_FLEET, "t", "landings"),
    "landed_numbers": Variable(_FLEET, "thousand fish", "landings in numbers"),
    "dead_discards": Variable(_FLEET, "t", "discards that die"),
    "dead_discard_numbers": Variable(_FLEET, "thousand fish", "discards that die, in numbers"),
    "catch_limit": Variable(_FLEET, "t", "catch limit; NaN for a fleet that has none"),
    "catch_limit_numbers": Variable(_FLEET, "thousand fish", "catch limit in numbers"),
    "limit_basis": Variable(
        _FLEET, "code", "0 no limit, 1 on landings, 2 on dead catch, 3 a catch before any advice"
    ),
    "ofl": _on_request(_FLEET, "t", "overfishing limit that the manager set; NaN for none"),
    "ofl_numbers": _on_request(_FLEET, "thousand fish", "the manager's OFL in numbers"),
    "abc": _on_request(_FLEET, "t", "acceptable biological catch; NaN for none"),
    "abc_numbers": _on_request(_FLEET, "thousand fish", "the ABC in numbers"),
    "true_ofl": Variable(_FLEET, "t", "landings at the true MFMT, in the first 1,000 trials"),
    "true_ofl_numbers": Variable(_FLEET, "thousand fish", "the true OFL in numbers"),
    "shortfall": Variable(_FLEET, "t", "catch that the cap on F left untaken"),
    "observed_index": Variable((*_YEAR, "index"), "each index's own", "index as observed"),
    "fallback": Variable(
        _YEAR, "code", "why advice was replaced: 0 it was not; NaN in years without advice"
    ),
    "exceptional": _on_request(
        (*_YEAR, "index"), "1", "1 if observed outside its range; NaN if not observed or checked"
    ),
    "discards": _on_request(_FLEET, "t", "all discards, dead or alive"),
    "discard_numbers": _on_request(_FLEET, "thousand fish", "all discards, in numbers"),
    "bag_limit": _on_request(_FLEET, "fish", "bag limit; NaN where there is none"),
    "min_size": _on_request(_FLEET, "cm", "minimum size; NaN where none is stated"),
    "max_size": _on_request(_FLEET, "cm", "maximum size; NaN where there is none"),
    "over_slot": _on_request(_FLEET, "fish", "fish allowed over the maximum size; NaN if unstated"),
    "season_days": _on_request(_FLEET, "days", "length of the season"),
    "days_open": _on_request(_FLEET, "days", "days of the fishing year on which it may fish"),
    "closure_day": _on_request(
        _FLEET, "day of the year", "the last of those days; above 365 in the next calendar year"
    ),
    "closed_early": _on_request(_FLEET, "1", "1 if it was stopped before its season ended"),
    "angler_trips": _on_request(_FLEET, "trips", "anglers' trips; NaN where they are not known"),
    "landed_length": _on_request(_FLEET, "cm", "mean length of the fish that were kept"),
    "demand": _on_request(_FLEET, "thousand fish", "what anglers would land without a limit"),
    "targeting_share": _on_request((*_YEAR, "target"), "1", "share of anglers' targeted trips"),
    "competition_mortality": _on_request(
        _YEAR, "1/year", "what competitors add to M, at the age that they affect most"
    ),
    "competition_recruits": _on_request(_YEAR, "1", "recruits over those without competitors"),
    "dynamic_ssb0": _on_request(_YEAR, SSB_UNIT, "spawning output had there never been fishing"),
    "price": _on_request(_FLEET, "dollars/t", "price at the dock"),
    "trips": _on_request(_FLEET, "trips", "fishing trips"),
    "revenue": _on_request(_FLEET, "dollars", "revenue, joint catch included"),
    "joint_revenue": _on_request(_FLEET, "dollars", "the part of revenue from other species"),
    "cost": _on_request(_FLEET, "dollars", "variable cost"),
    "net_revenue": _on_request(_FLEET, "dollars", "revenue less variable cost"),
    "discount_factor": _on_request(_YEAR, "1", "a dollar's worth in the first projected year"),
    "dollar_year": _on_request(_STOCK, "year", "the year whose dollars these are"),
    "assessed_year": _assessed("year", "the last year of data, which the estimates are for"),
    "estimated_ssb": _assessed(SSB_UNIT, "spawning output as estimated"),
    "estimated_depletion": _assessed("1", "depletion as estimated"),
    "estimated_f": _assessed("1/year", "fishing mortality as estimated, in the stock's measure"),
    "estimated_msst": _assessed(SSB_UNIT, "MSST as estimated"),
    "estimated_mfmt": _assessed("1/year", "MFMT as estimated, in the stock's measure"),
    "estimated_overfished": _assessed("1", "1 if the assessment found the stock overfished"),
    "estimated_overfishing": _assessed("1", "1 if the assessment found overfishing"),
    "assessed_true_ssb": _assessed(SSB_UNIT, "true spawning output in the assessed year"),
    "assessed_true_f": _assessed("1/year", "true F in the assessed year, in the stock's measure"),
    "fit_converged": _assessed("1", "1 if the last attempt at the fit converged"),
    "fit_attempts": _assessed("1", "attempts at the fit; all but the last failed"),
    "fit_gradient": _assessed("1", "the largest gradient at the end of the last attempt"),
    "rebuilding": _assessed("1", "1 if the advice was a rebuilding plan"),
    "ssb0": Variable(_STOCK, SSB_UNIT, "unfished spawning output, without competition"),
    "ssb_target": Variable(_STOCK, SSB_UNIT, "spawning output at the benchmark"),
    "msst": Variable(_STOCK, SSB_UNIT, "minimum stock size threshold"),
    "mfmt": Variable(_STOCK, "1/year", "maximum fishing mortality threshold"),
    "numbers": _on_request((*_YEAR, "age"), "thousand fish", "numbers on 1 January"),
    "area_ssb": _on_request(_AREA, SSB_UNIT, "spawning output"),
    "area_depletion": _on_request(_AREA, "1", "spawning output over the area's unfished level"),
    "area_biomass": _on_request(_AREA, "t", "biomass of all ages on 1 January"),
    "area_recruits": _on_request(_AREA, "thousand fish", "recruits that settle there"),
    "area_landings": _on_request((*_AREA, "fleet"), "t", "landings"),
    "season_biomass": _on_request(_SEASON, "t", "biomass of all ages as the season begins"),
    "season_landings": _on_request((*_SEASON, "fleet"), "t", "landings"),
    # Last, so that it is written after the data that it vouches for.
    "done": Variable((), "1", "1 once the trial has been run and stored"),
}
