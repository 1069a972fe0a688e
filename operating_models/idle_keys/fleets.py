"""Keys that have no effect on a fleet, since it never fishes, releases or meets a rule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mse.idle import Idle
from mse.kernels.catch_equation import DEAD_NUMBERS, DEAD_WEIGHT, LANDED_NUMBERS, LANDED_WEIGHT
from mse.loop.controls import CONTROL_NAMES
from mse.loop.usage import FleetFacts, ProcedureScope
from mse.stock_folders.idle_keys import releases
from mse.stocks.calendar_keys import LANDINGS_KEYS
from operating_models.conditioning import ConditionedStock
from operating_models.context import Context
from operating_models.fleets.allocation import usual_f
from operating_models.fleets.over_slot import slot_retentions
from operating_models.fleets.patterns import fished_in
from operating_models.fleets.size_limits import future_gears, retention_under
from operating_models.settings import PresentControls

_ON_CATCH = "on the catch"
_SIZES = ("min_size", "max_size")


@dataclass(frozen=True)
class FleetKeys:
    stock: ConditionedStock
    facts: Mapping[str, FleetFacts]
    unfished: list[str]  # The fleets with no usual F for an effort to multiply
    years: int
    is_alone: bool  # Whether the scenario has no other stock

    @classmethod
    def of(cls, stock: ConditionedStock, context: Context) -> "FleetKeys":
        history = context.histories[context.name]
        landings = history.recent_catches[LANDED_WEIGHT]
        if history.stock.draws and stock.scenario.parameter_draws is not False:
            landings = np.full(landings.shape, np.nan)
        usual, year, facts = usual_f(history), history.stock.years[-1], {}
        gears = future_gears(history.stock, stock.fleets.settings)
        for at, (name, own) in enumerate(stock.fleets.settings.items()):
            yields, calendar = gears[name].yields(year), stock.fleets.calendars[at]
            present = own.controls or PresentControls()
            # A bag limit binds harder as the stock grows, and those who fish on release more.
            has_bag = bool(present.bag_limit and present.catch_per_trip and present.fish_on_at_bag)
            has_bag |= bool(present.over_slot)  # So does an allowance over a slot.
            dead, landed = (
                yields[[DEAD_WEIGHT, DEAD_NUMBERS]],
                yields[[LANDED_WEIGHT, LANDED_NUMBERS]],
            )
            facts[name] = FleetFacts(
                has_effort=bool(usual[at] and own.effort != 0 if own.f is None else own.f),
                lands=bool(landed.any()),
                releases=has_bag or releases(gears[name], year),
                kills_released=has_bag or not np.allclose(dead, landed, rtol=1e-12, atol=0),
                stops_short=name not in stock.assumptions.chasing_fleets,
                can_overshoot=bool(
                    own.implementation_sd or own.implementation_bias > 1 or own.observation_sd
                ),
                can_undershoot=bool(
                    own.implementation_sd
                    or own.implementation_bias < 1
                    or own.observation_sd
                    or stock.economics
                    or own.controls
                    or history.stock.settings.areas  # Its own may run out of fish.
                ),
                lag=own.lag,
                recent_landings=float(landings[at]),
                fishes_in=fished_in(gears[name], history.stock.biology.partition),
                open_days=np.roll(calendar.is_open > 0, calendar.start - 1),
                states_landings=bool(calendar.keys.landings_by_period),
            )
        unfished = [name for name, f in zip(facts, usual, strict=True) if not f]
        return cls(stock, facts, unfished, context.years, len(context.histories) == 1)

    def _present(self, fleet: str) -> PresentControls:
        return self.stock.fleets.settings[fleet].controls or PresentControls()

    def _has_bag(self, fleet: str, scopes: Sequence[ProcedureScope]) -> bool:
        present = self._present(fleet)
        is_set = any(each.sets(fleet, "bag_limit") for each in scopes)
        return bool(present.catch_per_trip and (present.bag_limit or is_set))

    def can_release(self, fleet: str, scopes: Sequence[ProcedureScope]) -> bool:
        return (
            self.facts[fleet].releases
            or any(each.sets(fleet, *_SIZES, "over_slot") for each in scopes)
            or (self._has_bag(fleet, scopes) and self._present(fleet).fish_on_at_bag > 0)
        )

    def _never_errs(self, fleet: str, scopes: Sequence[ProcedureScope]) -> str | None:
        """Why it has no year of fishing but those whose catches are set, and taken exactly."""
        is_set = fleet in self.stock.assumptions.allocation
        set_years = self.stock.scenario.before_advice.length
        if is_set and set_years >= self.years:
            return "the catches of before_advice are taken exactly, and they fill the run"
        if not self.facts[fleet].has_effort and not any(each.limits(fleet) for each in scopes):
            return f"{fleet} has no effort and no catch limit, so it never fishes"
        if all(fleet in each.closed for each in scopes) and (is_set or not set_years):
            return f"every procedure closes {fleet}"
        return None

    def idle_keys(self, scopes: Sequence[ProcedureScope]) -> Iterator[Idle]:
        for name, own in self.stock.scenario.fleets.items():
            place = f"fleets.{name}"
            if own.limited and not own.by_effort:
                why = f"with no effort of its own, {name} is under the limit already"
                yield Idle(f"{place}.limited", why, "give it effort, f or follows too")
            if name in self.unfished and not any(each.limits(name) for each in scopes):
                why, remedy = f"it multiplies the recent F of {name}, which is 0", "give f instead"
                for key in ("effort", "follows"):
                    yield Idle(f"{place}.{key}", why, remedy, _ON_CATCH)
            if cause := self._never_errs(name, scopes):
                for key in ("implementation_sd", "implementation_bias"):
                    yield Idle(f"{place}.{key}", cause, "it is for years of fishing under advice")
            yield from (idle.under(place) for idle in self._calendar(name, scopes))
            if own.controls:
                yield from (idle.under(f"{place}.controls") for idle in self._rules(name, scopes))

    def _calendar(self, fleet: str, scopes: Sequence[ProcedureScope]) -> Iterator[Idle]:
        facts, gives = self.facts[fleet], self.stock.about["fleets"][fleet]["gives"]
        if "angler_trips" not in gives:
            why = f"{fleet} has no recent F for its trips to stand for"
            yield Idle("recent_trips", why, "it is for a fleet that has fished in recent years")
        if any(each.sets(fleet, "season_days") for each in scopes):
            return
        if "days_open" not in gives:
            why = f"{fleet} has no days open to count, and no procedure closes any dates to it"
            for key in (*LANDINGS_KEYS, "fishing_year_start", "closed_dates"):
                yield Idle(key, why, "it is for a directed fleet with some effort", _ON_CATCH)
        elif facts.open_days.all() and not self._can_be_stopped(fleet, scopes):
            why = f"no procedure gives {fleet} a catch limit, a season or closed dates"
            for key in LANDINGS_KEYS:
                yield Idle(key, why, "add one that does", "on the catch or the days open")

    def _can_be_stopped(self, fleet: str, scopes: Sequence[ProcedureScope]) -> bool:
        """Under choke, another stock's limit can stop it."""
        has_set_catches = self.stock.scenario.before_advice.length
        return bool(has_set_catches or not self.is_alone or any(e.limits(fleet) for e in scopes))

    def _rules(self, fleet: str, scopes: Sequence[ProcedureScope]) -> Iterator[Idle]:
        """The present rules, and how anglers take a change."""
        present = self._present(fleet)

        def is_set(*controls: str) -> bool:
            return any(each.sets(fleet, *controls) for each in scopes)

        def unset(what: str) -> tuple[str, str]:
            return (
                f"no procedure gives {fleet} {what}",
                f"set one in a procedure's controls.{fleet}",
            )

        if not self.can_release(fleet, scopes):
            why = f"{fleet} keeps every fish that it catches"
            yield Idle("release_mortality", why, "give it a retention, or a size or bag limit")
        is_watched = any(each.reads is None for each in scopes)  # It can see the present rules.
        if not present.catch_per_trip and not is_watched:
            why = "without catch_per_trip, a bag limit is only recorded"
            yield Idle("bag_limit", why, "give catch_per_trip too", _ON_CATCH)
        has_allowance = bool(present.over_slot) or is_set("over_slot")
        if not self._has_bag(fleet, scopes):
            why, remedy = (
                f"{fleet} has no bag limit that binds",
                "give bag_limit and catch_per_trip",
            )
            # Its mean also counts the trips, unless they are stated.
            is_stated = self.stock.fleets.calendars[list(self.facts).index(fleet)].keys.recent_trips
            if not has_allowance:
                yield Idle(f"catch_per_trip{'' if is_stated else '.dispersion'}", why, remedy)
            yield Idle("fish_on_at_bag", why, remedy)
        if not is_set("season_days"):
            if present.compression:
                yield Idle("compression", *unset("a season"))
            if not any(each.limits(fleet) or each.reads is None for each in scopes):
                yield Idle("season_days", *unset("a season or a catch limit"), _ON_CATCH)
        if present.noncompliance and not is_set(*CONTROL_NAMES):
            yield Idle("noncompliance", *unset("a new rule to ignore"))
        measures = any(each.reads is None or "length_compositions" in each.needs for each in scopes)
        if not (is_set(*_SIZES) or measures or has_allowance):
            why, remedy = unset("a size limit to compare it with")
            why = f"the stock's retention already holds the present limits, and {why}"
            yield from (Idle(key, why, remedy, _ON_CATCH) for key in _SIZES)

    def idle_controls(self, fleet: str, controls: Mapping[str, float]) -> Iterator[Idle]:
        """A limit that only restates the present one is taken to be meant."""
        known, present = self.stock.assumptions.stock, self._present(fleet)
        if not self.facts[fleet].lands:
            for key in ("bag_limit", "over_slot", *_SIZES):
                yield Idle(key, f"{fleet} lands no fish", "it is for a fleet that does", _ON_CATCH)
        gear, year, now = (
            known.projected_gears[fleet],
            known.years[-1],
            present.as_controls().given(),
        )
        sizes = {key: controls.get(key, np.nan) for key in _SIZES}
        if present.over_slot:  # The stock's retention does not end at the maximum, so any acts.
            present = present.model_copy(update={"max_size": None, "over_slot": None})
        elif controls.get("over_slot") and "max_size" in {*controls, *now}:
            within, every = slot_retentions(gear, year, present, *sizes.values())
            if np.allclose(within, every, rtol=0, atol=1e-12):
                why = f"{fleet} releases no fish for being above the maximum size"
                remedy = "set a lower max_size, or give the stock a retention that falls there"
                yield Idle("over_slot", why, remedy, _ON_CATCH)
        for key in (key for key in _SIZES if key in controls and controls[key] != now.get(key)):
            both, other = (
                retention_under(gear, year, present, *each.values())
                for each in (sizes, {**sizes, key: np.nan})
            )
            if np.allclose(both, other, rtol=0, atol=1e-12):
                why = f"it leaves {fleet} keeping the same fish as at present"
                remedy = "a sharp limit acts only if it is tighter, and within the stock's lengths"
                yield Idle(key, why, remedy, _ON_CATCH)
