"""What one procedure does with one stock, and which of its keys have no effect there."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse.idle import Idle
from mse.inputs.dates import days_in
from mse.kernels.catch_equation import EFFORT, LANDED_WEIGHT
from mse.loop.advice import UNIT_OF, to_orders
from mse.loop.assumptions import Assumptions
from mse.loop.controls import Controls, idle_allowance
from mse.loop.plugin import UsageHook
from mse.loop.procedure import Procedure
from mse.loop.usage import (
    ASSESSMENT,
    CHECKED,
    LANDINGS,
    KeyCheck,
    ProcedureScope,
    Reading,
    Situation,
    Usage,
    readings,
)

_ON_CATCH = "on the catch"


@dataclass(frozen=True)
class Described:
    """A procedure for one stock, with the hooks of its rule and its assessment, if any."""

    procedure: Procedure
    rule: UsageHook | None
    assessment: UsageHook | None

    @classmethod
    def of(cls, procedure: Procedure) -> "Described":
        assessment = procedure.assessment.usage_hook() if procedure.assessment else None
        return cls(procedure, procedure.rule.usage_hook(), assessment)


class ProcedureOnStock:
    def __init__(self, part: Described, known: Assumptions, stock: KeyCheck, years: int) -> None:
        self._procedure, self._settings = part.procedure, part.procedure.settings
        self._known, self._stock, self._years = known, stock, years
        self._advised, self._assessed = part.procedure.steps(years, stock.set_years)
        situation = Situation(
            known,
            stock,
            years,
            self._advised,
            self._assessed,
            self._settings.controls.keys(),
            rule_is_described=part.rule is not None,
        )
        self._assessment = part.assessment(situation) if part.assessment else None
        if not part.procedure.assessment:
            self._assessment = Usage(can_fail=False)
        self._rule = (
            part.rule(replace(situation, assessment=self._assessment)) if part.rule else None
        )

    @cached_property
    def _standing(self) -> dict[str, tuple[int, float]]:
        """Each fleet's currency and amount, under a rule whose advice is always the same."""
        if not (self._rule and self._rule.standing):
            return {}
        orders = to_orders(self._rule.standing, self._known, self._known.shares[None])
        each = zip(orders.currency[0, 0].tolist(), orders.amount[0, 0].tolist(), strict=True)
        return {f: o for f, o in zip(self._known.fleets, each, strict=True) if o[0] >= EFFORT}

    @property
    def _can_fail(self) -> bool:
        return not (self._standing and self._assessment and not self._assessment.can_fail)

    @property
    def _starts_late(self) -> bool:
        return min(self._advised, default=self._years) > self._stock.set_years

    @cached_property
    def _limited(self) -> Set[str] | None:
        """Before the first advice, and in a fallback, the recent landings are a limit too."""
        if self._rule is None:
            return None
        limited = {fleet for fleet, (currency, _) in self._standing.items() if currency != EFFORT}
        if self._rule.sets_total or self._starts_late or self._can_fail:
            limited |= set(self._known.allocation)
        return limited

    @cached_property
    def _closed(self) -> set[str]:
        """The fleets that every piece of advice closes."""
        own = self._settings
        if self._can_fail or own.min_catch or own.max_decrease is not None:
            return set()
        return {
            fleet
            for fleet, (currency, amount) in self._standing.items()
            if not amount and (currency == EFFORT or not self._fishes_on(fleet))
        }

    def _fishes_on(self, fleet: str) -> bool:
        return not self._settings.closure and self._stops_short(fleet)

    def _stops_short(self, fleet: str) -> bool:
        controls = self._controls
        has_season = controls is None or (fleet, "season_days") in controls
        return has_season or self._stock.fleets[fleet].stops_short

    @cached_property
    def _controls(self) -> Set[tuple[str, str]] | None:
        if self._rule is None:
            return None
        own = self._settings.controls.items()
        return {
            *self._rule.controls,
            *((fleet, "season_days") for fleet in self._settings.closed_by_date(self._known)),
            *((fleet, name) for fleet, each in own for name in each.as_controls().given()),
        }

    @cached_property
    def _reads(self) -> Set[Reading] | None:
        if self._rule is None or self._assessment is None:
            return None
        reads = {*self._rule.reads, *self._assessment.reads}
        if self._settings.ledger_keys:
            reads |= readings(LANDINGS, self._limited or ())
        return reads

    @property
    def _sets_only_effort(self) -> bool:
        sets_limits = any(currency != EFFORT for currency, _ in self._standing.values())
        return bool(self._rule and not self._rule.sets_total and not sets_limits)

    @property
    def _by_effort(self) -> Set[str] | None:
        if self._rule is None or self._sets_only_effort:
            return None
        return {fleet for fleet, (currency, _) in self._standing.items() if currency == EFFORT}

    @property
    def scope(self) -> ProcedureScope:
        checked = readings(CHECKED, self._settings.exceptional)
        return ProcedureScope(
            None if self._reads is None else self._reads | checked,
            self._procedure.needs,
            self._limited,
            self._controls,
            set() if self._starts_late else self._closed,
            self._by_effort,
            self._sets_only_effort,
            self._rule is None or any(own.areas for own in self._settings.closed.values()),
        )

    def idle_keys(self) -> Iterator[Idle]:
        """Where two cover one key, the first gives the reason."""
        yield from self._beyond_the_run()
        yield from self._rule.idle if self._rule else ()
        yield from (each.under("assessment") for each in getattr(self._assessment, "idle", ()))
        if self._rule:
            yield from self._unread(self._rule)
            yield from self._accountability()
            yield from self._carry_over()
            yield from self._idle_controls(self._rule)
        yield from self._closures()
        if self._settings.max_decrease == 1:
            why = "it allows a fall to nothing"
            yield Idle("max_decrease", why, "give a share below 1", anywhere=True)
        if self._standing and not self._can_fail:
            yield from self._bounds_on_size()
            yield from self._bounds_on_change()

    def _closures(self) -> Iterator[Idle]:
        for name, own in self._settings.closed.items():
            fleets = own.fleets or self._known.directed_fleets
            if own.dates:
                days = days_in(own.dates)
                can_lengthen = self._rule is None or any(
                    (fleet, "season_days") in self._rule.controls
                    or getattr(self._settings.controls.get(fleet), "season_days", None)
                    for fleet in fleets
                )
                is_open = any(self._stock.fleets[fleet].open_days[days].any() for fleet in fleets)
                if not (is_open or can_lengthen):
                    why = "those dates are closed to its fleets already"
                    yield Idle(f"closed.{name}", why, "close some that are open")
            elif not any(
                season in (own.seasons or [season]) and area in (own.areas or [area])
                for fleet in fleets
                for season, area in self._stock.fleets[fleet].fishes_in
            ):
                why = "none of its fleets fishes in those seasons and areas"
                yield Idle(f"closed.{name}", why, "close some that they fish in")

    def _beyond_the_run(self) -> Iterator[Idle]:
        own, schedule, years = self._settings, self._procedure.schedule, self._years
        why = f"the run ends in year {years}"
        remedy = "count from 1, the first projected year, or run more years"
        if own.first_advice and own.first_advice > years:
            extent = "but to leave the run with no advice"
            yield Idle("first_advice", why, remedy, extent, anywhere=True)
        for key, listed in (
            ("advice_years", own.advice_years),
            ("assessment.years", schedule.years),
        ):
            if late := [year for year in listed or () if year > years]:
                yield Idle(key, why, remedy, f"from year {min(late)} on", anywhere=True)
        first = min(self._assessed, default=0) + 1
        if any(year < first for year in own.advice_years or ()):
            why = "advice waits for the first assessment"
            yield Idle("advice_years", why, "assess earlier", f"before year {first}", anywhere=True)
        if min(own.advice_years or [own.first_advice or self._stock.set_years + 1]) >= years:
            why = "the run ends before there could be a second piece of advice"
            for key in ("interval", "assessment.interval"):
                yield Idle(key, why, "start earlier, or run more years")

    def _unread(self, rule: Usage) -> Iterator[Idle]:
        name, own = self._procedure.rule.name, self._settings
        if self._procedure.assessment and ASSESSMENT not in rule.reads:
            why = (
                f"{name} makes no use of its estimates here. It still fills the cube's, and advice "
                "waits for it and falls back if it fails"
            )
            remedy = "choose a rule or settings that use it"
            yield Idle("assessment.model", why, remedy, "on what the rule advises", anywhere=True)
        if not self._can_fail:
            why = f"the advice of {name} cannot fail"
            yield Idle("fallback", why, "it is for rules that rest on data", anywhere=True)
        if self._reads is not None and not self._reads and not self._procedure.assessment:
            why = f"{name} reads no data, which is all that it delays"
            remedy = "to start later, use first_advice"
            yield Idle("management_lag", why, remedy, anywhere=True)
        if self._standing and not (self._procedure.assessment or self._settings.limits_change):
            why, remedy = f"{name} always advises the same", "it is for rules that rest on data"
            yield Idle("interval", why, remedy, _ON_CATCH, anywhere=True)
            listed = sorted(set(own.advice_years or ()))
            if listed[1:]:
                yield Idle("advice_years", why, remedy, "after its first year", anywhere=True)

    def _accountability(self) -> Iterator[Idle]:
        own, fleets, limited = self._settings, self._stock.fleets, self._limited or set()
        if not own.closure and not any(map(self._stops_short, limited)):
            why = (
                "every fleet with a catch limit takes just that limit, having no effort, season "
                "or demand of its own"
                if limited
                else "no fleet has a catch limit"
            )
            remedy = "it is for a fleet under a limit with, say, { effort = 1, limited = true }"
            yield Idle("closure", why, remedy)
        if not own.payback or not limited:
            return
        over = [
            fleet
            for fleet in limited
            if self._fishes_on(fleet) or (fleets[fleet].can_overshoot and fleet not in self._closed)
        ]
        if not over:
            why = "no fleet's landings can be observed above its limit"
            remedy = "give one an implementation_sd, or an effort of its own and closure = false"
            yield Idle("payback", why, remedy)
        elif min(fleets[fleet].lag for fleet in over) + own.management_lag >= self._open_years:
            yield Idle("payback", "the run ends before any overage is known", "run more years")

    def _carry_over(self) -> Iterator[Idle]:
        own, fleets = self._settings, self._stock.fleets
        if not own.carry_over or not self._limited:
            return
        if not (with_quota := self._limited - (set() if self._starts_late else self._closed)):
            why = "every catch limit is 0, and a closed fishery stays closed"
            yield Idle("carry_over", why, "it is for a fleet that has a quota")
        elif min(fleets[f].lag for f in with_quota) + own.management_lag >= self._open_years:
            why = "the run ends before any unused quota is known"
            yield Idle("carry_over", why, "run more years")
        elif not (self._controls or own.closed) and not any(
            fleets[f].stops_short or fleets[f].can_undershoot for f in with_quota
        ):
            why = "every fleet with a catch limit takes just that limit"
            remedy = "give one an implementation_sd, or { effort = 1, limited = true }"
            yield Idle("carry_over", why, remedy, "unless a limit cannot be caught")

    @property
    def _open_years(self) -> int:
        return self._years - self._stock.set_years

    def _idle_controls(self, rule: Usage) -> Iterator[Idle]:
        name = self._procedure.rule.name
        for fleet, controls in self._settings.controls.items():
            place = f"controls.{fleet}"
            given: dict[str, Any] = controls.as_controls().given()
            for control in given:
                if (fleet, control) in rule.controls:
                    why = f"{name} sets it at every advice"
                    yield Idle(f"{place}.{control}", why, "leave it out, or use another rule")
            present = self._known.present_controls.get(fleet, Controls()).given()
            yield from (each.under(place) for each in idle_allowance(given, present))
            on_gear = list(self._stock.idle_controls(fleet, given))
            # Neither anglers' choices nor a rule can read this one.
            yield from (each.under(place) for each in on_gear if each.key == "over_slot")
            if self._known.targets:  # Anglers choose among species by the rules as written.
                continue
            if fleet in self._closed:
                yield Idle(place, f"{name} closes {fleet}", "let it fish", _ON_CATCH)
            elif not (self._stock.fleets[fleet].has_effort or fleet in (self._limited or ())):
                why = f"{fleet} has no effort"
                yield Idle(place, why, f"give the scenario fleets.{fleet}.f", _ON_CATCH)
            elif "length_compositions" not in self._procedure.needs:  # Or it reads the size limits.
                yield from (each.under(place) for each in on_gear if each.key != "over_slot")

    def _bounds_on_size(self) -> Iterator[Idle]:
        own, name = self._settings, self._procedure.rule.name
        in_total = np.array(self._known.fleets)[~self._known.is_fixed]
        limits = [o for fleet, o in self._standing.items() if fleet in in_total and o[0] != EFFORT]
        total = sum(amount for _, amount in limits)
        if not limits:
            return
        always = f"{name} always advises {total:g} {UNIT_OF[limits[0][0]]}"
        # A limit on change can hold the advice beyond a bound, on its way to the rule's.
        if own.max_catch and total <= own.max_catch.amount and own.max_decrease is None:
            yield Idle("max_catch", always, "it binds only below that")
        if own.min_catch and total >= own.min_catch.amount and own.max_increase is None:
            yield Idle("min_catch", always, "it binds only above that")

    def _bounds_on_change(self) -> Iterator[Idle]:
        own, name = self._settings, self._procedure.rule.name
        if own.min_catch:
            return
        if not any(amount for _, amount in self._standing.values()):
            why = f"{name} never advises any catch"
            yield Idle("max_increase", why, "it is for advice that can rise", anywhere=True)
        if own.max_catch or not self._settings.limits_change or self._stock.set_years:
            return
        changes, why = np.array(self._first_changes()), f"{name} always advises the same, which is"
        remedy = "it is for advice that changes by more"
        if own.max_increase is not None and (changes < own.max_increase).all():
            yield Idle("max_increase", f"{why} not that far above today's fishing", remedy)
        if own.max_decrease is not None and (-changes < own.max_decrease).all():
            yield Idle("max_decrease", f"{why} not that far below today's fishing", remedy)

    def _first_changes(self) -> list[float]:
        """From the status quo to the standing advice, as shares. NaN where that is not known."""
        changes = [amount - 1 for kind, amount in self._standing.values() if kind == EFFORT]
        limits = {fleet: order for fleet, order in self._standing.items() if order[0] != EFFORT}
        if limits:
            recent = sum(self._stock.fleets[fleet].recent_landings for fleet in limits)
            alike = limits.keys() <= self._known.allocation.keys() and recent > 0
            alike &= all(kind == LANDED_WEIGHT for kind, _ in limits.values())
            total = sum(amount for _, amount in limits.values())
            changes.append(total / recent - 1 if alike else np.nan)
        return changes
