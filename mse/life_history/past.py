"""The past of a life-history stock: where it starts, how large it is, and how it was fished."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from mse.arrays import Floats
from mse.dynamics.projection import Dynamics, Projection
from mse.dynamics.reference_points import equilibrium
from mse.errors import InputError
from mse.kernels.catch_equation import EFFORT, LANDED_NUMBERS, LANDED_WEIGHT
from mse.stocks.history import unmet
from mse.stocks.stock import Stock
from .settings import Current, LifeHistoryStock

_TOLERANCE = 1e-5
_MAX_STEPS = 200


def with_past(stock: Stock, stated: LifeHistoryStock, file: str) -> Stock:
    """`stock` has its biology, gears and any catches; this adds the rest of its estimates."""
    past = _Past(stock, stated, file)
    _, removals = stock.removals()
    return past.from_status() if np.isnan(removals).all() else past.from_catches()


@dataclass(frozen=True)
class _Past:
    stock: Stock
    stated: LifeHistoryStock
    file: str

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.file}: {key}: {cause}")

    def by_fleet(self, key: str) -> Floats:
        return np.array([getattr(fleet, key) for fleet in self.stated.fleets.values()], dtype=float)

    def refuse_fleet_keys(self, keys: tuple[str, ...], cause: str) -> None:
        for name, fleet in self.stated.fleets.items():
            for key in keys:
                if getattr(fleet, key) is not None:
                    raise self.error(f"fleets.{name}.{key}", cause)

    @cached_property
    def dynamics(self) -> Dynamics:
        return self.stock.past_dynamics()

    @cached_property
    def first_year(self) -> Dynamics:
        return self.dynamics.in_year(0)

    def start(self, fleet_f: Floats) -> Floats:
        state = equilibrium(replace(self.first_year, bycatch_f=fleet_f), 0.0)
        by_curve = self.stated.initial.recruits == "curve"
        recruits = state.recruits if by_curve else self.stock.stock_recruit.r0
        return recruits * state.numbers_per_recruit * np.exp(self.initial_deviations)

    @cached_property
    def initial_deviations(self) -> Floats:
        """(class,)."""
        given, by_age = self.stated.initial.deviations, np.zeros(self.stock.ages)
        by_age[1 : len(given) + 1] = given
        return self.stock.biology.by_class(by_age)

    def project(self, start: Floats, currency: np.ndarray | int, target: Floats) -> Projection:
        estimates = self.stock.estimates
        multipliers = np.exp(np.nan_to_num(estimates.deviations))
        return self.dynamics.project(start, currency, target, estimates.recruits, multipliers)

    def slack(self, past: Projection, current: Current) -> float:
        """Above 0 where the stock is in better shape than `current` says."""
        if current.f:
            return 1 - float(past.f[-1]) / current.f
        return float(past.ssb[-1]) / self.stock.stock_recruit.ssb0 / (current.depletion or 1) - 1

    def scaled(self, scale: float, start: Floats, fleet_f: Floats) -> Stock:
        """A stock `scale` times as large, with catches as many times larger, has the same F."""
        stock, recruitment = self.stock, self.stock.settings.recruitment
        return replace(
            stock,
            settings=stock.settings.with_recruitment(scale * recruitment.r0, recruitment.steepness),
            estimates=replace(
                stock.estimates,
                initial_numbers=scale * start,
                fleet_f=fleet_f,
                never_fished=scale * self.start(np.zeros(len(stock.fleets))),
            ),
        )

    def from_catches(self) -> Stock:
        """R0 is given, or is the one that leaves the stock as `current` says."""
        current, fleet_f = self.stated.current, self.stock.estimates.fleet_f
        self.refuse_fleet_keys(("landings", "share"), "is for a stock with no catch history")
        if (current is None) == (self.stated.recruitment.r0 is None):
            raise self.error("recruitment.r0", "with a catch history, give either r0 or [current]")
        start = self.start(np.nan_to_num(self.by_fleet("initial_f")))
        if not start.any():
            raise self.error("fleets", "the stock dies out at this initial_f and steepness")
        if current is None:
            return self.scaled(1.0, start, fleet_f)
        if current.trend:
            raise self.error("current.trend", "is for a stock with no catch history")
        currency, target = self.stock.removals()
        is_catch = currency != EFFORT
        if not target[is_catch].any():
            raise self.error("current", "cannot set R0, since catches.csv has no landings")

        def slack(log_scale: float) -> float:
            taken = np.where(is_catch, target / np.exp(log_scale), target)
            past = self.project(start, currency, taken)
            return -1.0 if unmet(past, currency, taken).any() else self.slack(past, current)

        guess = np.log(target[is_catch].max() / self.stock.biology.weight[0].max())
        log_scale = self.solve(slack, guess - 15, guess + 25, "no R0 gives this with these catches")
        return self.scaled(float(np.exp(log_scale)), start, fleet_f)

    def solve(self, slack: Callable[[float], float], low: float, high: float, cause: str) -> float:
        if slack(low) * slack(high) <= 0:
            found = float(brentq(slack, low, high, xtol=1e-11, maxiter=_MAX_STEPS))
            if abs(slack(found)) < _TOLERANCE:  # Not just the edge where the stock collapses
                return found
        key = "current.f" if self.stated.current and self.stated.current.f else "current.depletion"
        raise self.error(key, cause)

    def from_status(self) -> Stock:
        """Find the F that leaves the stock as `current` says, with each fleet's share of catch."""
        current, stock = self.stated.current, self.stock
        if current is None:
            raise self.error("current", "is required, unless catches.csv gives landings or f")
        self.refuse_fleet_keys(("initial_f",), "is for a stock with a catch history")
        currency, wanted = self.recent_landings()
        years, fleets = len(stock.years), np.arange(len(stock.fleets))
        path = np.arange(1, years + 1) / years if current.trend == "rising" else np.ones(years)
        at_start = 0.0 if current.trend == "rising" else 1.0
        pattern = (wanted > 0).astype(float)

        def run(level: float) -> Projection:
            fleet_f = level * pattern
            return self.project(self.start(at_start * fleet_f), EFFORT, np.outer(path, fleet_f))

        for _ in range(_MAX_STEPS):
            level = self.solve(
                lambda level: self.slack(run(level), current),
                0.0,
                stock.settings.max_f,
                "no F between 0 and max_f gives this",
            )
            past = run(level)
            landed = past.catches[stock.recent].mean(axis=0)[currency, fleets]
            scale = self.scale_for(wanted, landed, level)
            if np.nanmax(scale) < np.nanmin(scale) * (1 + _TOLERANCE):
                size = 1.0 if self.stated.recruitment.r0 else float(np.nanmean(scale))
                return self.scaled(size, self.start(at_start * level * pattern), past.fleet_f)
            pattern = pattern * np.nan_to_num(scale)
            pattern /= pattern.max()
        raise self.error("fleets", "no mix of F gives these landings; check the selectivities")

    def scale_for(self, wanted: Floats, landed: Floats, level: float) -> Floats:
        """(fleet,): how much larger the stock must be for each fleet; NaN for one that is idle."""
        if level == 0:
            raise self.error("current", "means no fishing; give catches.csv with zeros, and r0")
        if not landed.any():
            raise self.error(
                "current",
                "the stock dies out if it is always fished so hard. Raise the steepness, "
                'or set current.trend = "rising" or initial.recruits = "r0"',
            )
        for at in np.flatnonzero((wanted > 0) & (landed < 1e-12 * landed.max())):
            raise self.error(f"fleets.{self.stock.fleets[at]}", "lands no fish with these curves")
        return np.divide(wanted, landed, out=np.full(wanted.size, np.nan), where=wanted > 0)

    def recent_landings(self) -> tuple[np.ndarray, Floats]:
        """(fleet,): each one's currency and amount. With R0 given, only their ratios count."""
        fleets = self.stated.fleets
        if self.stated.recruitment.r0:
            self.refuse_fleet_keys(("landings",), "would set R0, which is given; use share")
            shares = self.by_fleet("share")
            if len(fleets) == 1:
                shares = np.nan_to_num(shares, nan=1.0)
            if not abs(shares.sum() - 1) < 1e-6:
                raise self.error("fleets", "each needs its share of the landings, summing to 1")
            return np.full(len(fleets), LANDED_WEIGHT), shares
        self.refuse_fleet_keys(("share",), "needs recruitment.r0; or give landings in its place")
        catches = [fleet.landings for fleet in fleets.values() if fleet.landings]
        if len(catches) < len(fleets) or not any(catch.amount for catch in catches):
            raise self.error("fleets", "give each its recent landings, or give recruitment.r0")
        currency = [LANDED_WEIGHT if catch.unit == "t" else LANDED_NUMBERS for catch in catches]
        return np.array(currency), np.array([catch.amount for catch in catches])
