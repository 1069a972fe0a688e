"""One stock's manager: it assesses and advises on schedule, and falls back when either fails."""

import copy
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import IntEnum

import numpy as np

from mse.arrays import Bools, Floats
from mse.kernels.catch_equation import EFFORT, LANDED_WEIGHT
from mse.plugins import describe_exception
from mse.streams import Streams
from .advice import Advice, Orders, to_orders
from .assumptions import Assumptions
from .closures import ClosedDates, Closure, closures_as_array
from .controls import as_array
from .estimate import Estimate
from .exceptional import exceptional_years
from .ledger import QuotaLedger
from .observations import ONLY_EFFORT, Observations
from .procedure import Procedure
from .stated_limits import STATED, stated_limits
from .truth import SimulatedStock

_ESTIMATED = ("ssb", "depletion", "f", "msst", "mfmt", "overfished", "overfishing")


class Fallback(IntEnum):
    """Why advice was replaced, as stored in the cube."""

    NONE = 0
    RULE_RAISED = 1
    BAD_ADVICE = 2
    ASSESSMENT_FAILED = 3


class BatchRaisedError(Exception):
    """A plugin raised for several trials at once, so they must be run apart to find which fail."""


class Manager:
    def __init__(
        self,
        procedure: Procedure,
        assumptions: Assumptions,
        stock: SimulatedStock,
        streams: Streams,
        years: int,
    ) -> None:
        self._settings = procedure.settings
        self._plugins = {"rule": procedure.rule.new()}
        if procedure.assessment:
            self._plugins["assessment"] = procedure.assessment.new()
        self._assumptions, self._stock = assumptions, stock
        self._streams, self._trials = streams.of(assumptions.species), len(streams.trials)
        self._first_year, self._set_years = (
            assumptions.last_history_year + 1,
            len(stock.opening.amount),
        )
        advice, self._assessment_steps = procedure.steps(years, self._set_years)
        self._next_advice = dict(zip(advice, [*advice[1:], years], strict=False))
        # Year 0 of the plan stands for the history.
        self._plan = Orders.none(years + 1, self._trials, len(assumptions.fleets))
        _write(self._plan, stock.status_quo, -1, years)
        _write(self._plan, stock.opening, 0, min(self._set_years, years))
        # The OFL and the ABC are planned likewise.
        self._stated = {
            name: Orders.none(*self._plan.amount.shape) for name in STATED * procedure.may_state_ofl
        }
        self._first_advised = max(min(advice, default=years), self._set_years)
        self._advice_steps, self._years = advice, years
        self._estimate: Estimate | None = None
        self._controls: Floats | None = None
        self._closed: Floats | None = None
        self._dates: ClosedDates | None = None
        own = self._settings
        self._ledger = QuotaLedger(own.payback, own.carry_over, assumptions.fleets)
        self._kept: dict[str, Floats] = defaultdict(lambda: np.full((self._trials, years), np.nan))
        self.failures: dict[int, str] = {}  # The first of each trial, by its place in the batch
        # Benchmarks follow the first advice, and need not wait if the rule says what it will be.
        standing = getattr(self._plugins["rule"], "standing_advice", None)
        self._has_mix = isinstance(standing, Advice) or ONLY_EFFORT in procedure.needs
        if isinstance(standing, Advice):
            orders = to_orders(standing, assumptions, stock.records.shares)
            stock.judge_by(orders, ~orders.unusable())

    def orders(self, step: int) -> Orders:
        """The orders for one year, after any assessment and advice that fall due in it."""
        if step in self._assessment_steps:
            self._assess(step)
        if step in self._next_advice:
            advised, stated = self._advise(step)
            first, stop = max(step, self._set_years), self._next_advice[step]
            if first < stop:
                plans = self._plan, *self._stated.values()
                for plan, new in zip(plans, (advised, *stated), strict=True):
                    _write(plan, new[min(first - step, len(new.amount) - 1) :], first, stop)
        orders = self._plan[step + 1 : step + 2]
        in_force = {name: plan[step + 1 : step + 2] for name, plan in self._stated.items()}
        if step < self._set_years:
            return replace(orders, stated=in_force)
        own = self._settings
        if own.ledger_keys:  # The plan keeps the year's own limit, for bounds and rules to go by.
            orders = self._ledger.settle(orders, self._observe(step))
        change = own.change if own.limits_change else None
        orders = replace(orders, closed_dates=self._dates) if self._dates else orders
        return replace(
            orders,
            controls=self._controls,
            closure=own.closure,
            change=change,
            closed=self._closed,
            is_advised=step >= self._first_advised,
            stated=in_force,
        )

    def results(self) -> dict[str, np.ndarray]:
        found = {"fallback": self._kept["fallback"], **self._kept}
        if ranges := self._settings.exceptional:
            indices, known = self._stock.records.data.indices, self._assumptions
            found["exceptional"] = exceptional_years(ranges, indices, known, self._years)
        return found

    def _observe(self, step: int) -> Observations:
        def orders_since(year: int) -> Orders:
            rows = np.maximum(np.arange(year - self._first_year, step) + 1, 0)
            return Orders(self._plan.currency[rows], self._plan.amount[rows])

        lag, records = self._settings.management_lag, self._stock.records
        year, controls = self._first_year + step, self._standing_controls()
        return Observations(
            year,
            self._assumptions,
            records,
            lag,
            orders_since,
            self._streams,
            controls,
            self._years_to_cover(step),
        ).with_assessment(self._estimate)

    def _years_to_cover(self, step: int) -> int:
        """Until there is advice from a later assessment."""
        assessed = next((each for each in self._assessment_steps if each > step), self._years)
        return next((each for each in self._advice_steps if each >= assessed), self._years) - step

    def _standing_controls(self) -> Floats | None:
        """Those in force; or before any advice, the procedure's own."""
        return self._controls_in(Advice())[0] if self._controls is None else self._controls

    @contextmanager
    def _guarded(self, plugin: str, step: int) -> Iterator[None]:
        """A lone trial whose plugin raises goes on, with the plugin as it was before the call."""
        saved = copy.deepcopy(self._plugins[plugin]) if self._trials == 1 else None
        try:
            with np.errstate(all="ignore"):  # NaN and infinity are caught trial by trial.
                yield
        except (Exception, SystemExit) as error:
            if saved is None:
                raise BatchRaisedError from error
            self._plugins[plugin] = saved
            self._report(np.ones(1, dtype=bool), step, describe_exception(error))

    def _assess(self, step: int) -> None:
        observations = self._observe(step)
        estimate = Estimate(
            year=observations.year - 1, converged=np.zeros(self._trials, dtype=bool)
        )
        with self._guarded("assessment", step):
            estimate = _valid(self._plugins["assessment"](observations), observations)
        self._estimate = estimate
        for reason, failed in estimate.reasons.items():
            self._report(failed & ~estimate.converged, step, f"no estimate, since {reason}")
        self._report(~estimate.converged, step, "the assessment did not converge")
        true_ssb, true_f = self._stock.true_status(estimate.year)
        for name, values in {
            **{f"estimated_{name}": getattr(estimate, name) for name in _ESTIMATED},
            "assessed_year": estimate.year,
            "assessed_true_ssb": true_ssb,
            "assessed_true_f": true_f,
            "fit_converged": estimate.converged,
            "fit_attempts": estimate.attempts,
            "fit_gradient": estimate.gradient,
        }.items():
            self._kept[name][:, step] = values

    def _advise(self, step: int) -> tuple[Orders, list[Orders]]:
        """The orders, and any OFL and ABC that the procedure may state."""
        takes_effect, observations = max(step, self._set_years), self._observe(step)
        before = self._plan[min(takes_effect, len(self._plan.amount) - 1) :][:1]
        unassessed = (
            ~self._estimate.converged if self._estimate else np.zeros(self._trials, dtype=bool)
        )
        orders = Orders.none(1, self._trials, len(self._assumptions.fleets))
        cause, controls, closed = np.full(self._trials, Fallback.RULE_RAISED), None, None
        dates = None
        stated: dict[str, Orders] = {}
        if not unassessed.all():
            with self._guarded("rule", step):
                advice = self._plugins["rule"](observations)
                advised = to_orders(advice, self._assumptions, observations.shares)
                self._settings.require_fit(advised, self._assumptions)
                controls, unusable = self._controls_in(advice)
                closed, bad_shares = self._closures_in(advice)
                dates = None if closed is None else self._dates_in(advice)
                unusable |= advised.unusable() | bad_shares
                stated = self._stated_in(advice, advised, observations, ~(unusable | unassessed))
                if advice.rebuilding is not None:
                    self._kept["rebuilding"][:, step] = np.where(
                        unassessed, np.nan, advice.rebuilding
                    )
                orders, cause = advised, np.where(unusable, Fallback.BAD_ADVICE, Fallback.NONE)
        cause[unassessed] = Fallback.ASSESSMENT_FAILED
        self._report(cause == Fallback.BAD_ADVICE, step, "advice was NaN, negative or infinite")
        self._kept["fallback"][:, step] = cause
        failed = cause != Fallback.NONE
        self._adopt(controls, closed, failed)
        self._adopt_dates(dates, failed)
        if not self._has_mix:
            self._stock.judge_by(orders, ~failed)
            self._has_mix = True
        # Catches that were set for one year are no advice to go on with.
        last, closes = before if step > self._set_years else self._plan[:1], False
        if failed.any():
            closes = self._settings.fallback == "close"
            _replace(orders, self._closure(last) if closes else last, failed[:, None])
        if self._settings.is_bounded:
            latest = self._stock.last_catch()
            self._settings.apply(orders, before, step == takes_effect, latest, observations)
        if closes:  # That lifts no cap on bycatch.
            _replace(orders, last, failed[:, None] & self._assumptions.stock.is_bycatch)
        if closes and not self._settings.closure:  # No limit would stop a fleet that has an effort.
            is_shut = failed[:, None] & (orders.currency >= 0) & (orders.amount == 0)
            orders.currency[is_shut] = EFFORT
        return orders, self._after_fallback(stated, failed, takes_effect)

    def _stated_in(
        self, advice: Advice, orders: Orders, observations: Observations, sound: Bools
    ) -> dict[str, Orders]:
        stated = stated_limits(advice, orders, self._assumptions, observations.shares, sound)
        if stated and not self._stated:
            raise ValueError('to state an ofl or an abc, the rule must list "ofl" in its needs')
        return stated

    def _after_fallback(self, stated: dict[str, Orders], failed: Bools, step: int) -> list[Orders]:
        """A trial that goes on with its last advice keeps that advice's OFL and ABC."""
        found = []
        for name, plan in self._stated.items():
            found.append(stated.get(name) or Orders.none(1, *plan.amount.shape[1:]))
            if failed.any() and self._settings.fallback == "last_advice":
                _replace(found[-1], plan[min(step, self._years) :][:1], failed[:, None])
        return found

    def _controls_in(self, advice: Advice) -> tuple[Floats | None, Bools]:
        """The rule's controls, laid over the procedure's own."""
        chosen = {fleet: own.as_controls() for fleet, own in self._settings.controls.items()}
        for fleet, own in (advice.controls or {}).items():
            chosen[fleet] = replace(chosen[fleet], **own.given()) if fleet in chosen else own
        if not chosen and self._controls is None:
            return None, np.zeros(self._trials, dtype=bool)
        known = self._assumptions
        return as_array(chosen, known.fleets, known.refused_controls, self._trials)

    def _closures(self, advice: Advice) -> list[Closure]:
        """The rule's, with the procedure's own."""
        return [*(own.as_closure() for own in self._settings.closed.values()), *advice.closed]

    def _dates_in(self, advice: Advice) -> ClosedDates:
        return ClosedDates.of(self._closures(advice), self._assumptions, self._trials)

    def _adopt_dates(self, dates: ClosedDates | None, failed: Bools) -> None:
        if self._dates is None:
            self._dates = self._dates_in(Advice())
        if dates is not None:
            self._dates = dates.replaced(self._dates, failed)

    def _closures_in(self, advice: Advice) -> tuple[Floats | None, Bools]:
        closures = self._closures(advice)
        if not closures and self._closed is None:
            return None, np.zeros(self._trials, dtype=bool)
        return closures_as_array(closures, self._assumptions, self._trials)

    def _adopt(self, controls: Floats | None, closed: Floats | None, failed: Bools) -> None:
        """A trial whose advice failed keeps the controls and closures that stand."""
        if self._closed is None:
            self._closed = self._closures_in(Advice())[0]
        if closed is not None:
            standing = np.nan if self._closed is None else self._closed
            self._closed = np.where(failed[:, None, None, None], standing, closed)
        self._controls = self._standing_controls()
        if controls is not None:
            before = np.nan if self._controls is None else self._controls
            self._controls = np.where(failed[:, None, None], before, controls)

    def _closure(self, last: Orders) -> Orders:
        """A limit of nothing, in the currency that it had; or else no effort."""
        known = self._assumptions
        orders = Orders.none(1, self._trials, len(known.fleets))
        for at, fleet in enumerate(known.fleets):
            had = last.currency[..., at]
            if fleet in known.allocation:
                orders.currency[..., at] = np.where(had >= 0, had, LANDED_WEIGHT)
            elif fleet in known.directed_fleets:
                orders.currency[..., at] = EFFORT
        return orders

    def _report(self, failed: Bools, step: int, message: str) -> None:
        for at in np.flatnonzero(failed):
            self.failures.setdefault(int(at), f"{self._first_year + step}: {message}")


def _write(plan: Orders, orders: Orders, first: int, stop: int) -> None:
    """Put `orders` in force for these steps; their last year holds on."""
    spelt = min(stop - first, len(orders.amount))
    for planned, own in (plan.currency, orders.currency), (plan.amount, orders.amount):
        planned[first + 1 : first + 1 + spelt] = own[:spelt]
        planned[first + 1 + spelt : stop + 1] = own[-1:]


def _replace(orders: Orders, others: Orders, where: Bools) -> None:
    """`others` has one year, and `where` is (trial, fleet or 1)."""
    np.copyto(orders.currency, others.currency, where=where)
    np.copyto(orders.amount, others.amount, where=where)


def _valid(estimate: object, observations: Observations) -> Estimate:
    if not isinstance(estimate, Estimate):
        raise TypeError(f"an assessment must return mse.Estimate, not {type(estimate).__name__}")
    if estimate.converged.shape != observations.trials.shape:
        raise ValueError("an estimate's converged needs one value for each trial")
    if not observations.assumptions.first_year <= estimate.year < observations.year:
        raise ValueError(f"an estimate must be for a year of data, not {estimate.year}")
    return estimate
