"""Limits on the size of advice and on its change, which wrap any rule."""

import math
from dataclasses import dataclass
from typing import Self

from pydantic import model_validator

from mse.arrays import Floats
from mse.inputs.settings import Fraction, NotNegative, Settings
from mse.inputs.units import Catch
from mse.kernels.advice_bounds import hold_within, restated
from .advice import DEAD_CURRENCIES, UNIT_OF, Orders
from .assumptions import Assumptions
from .observations import Observations


@dataclass(frozen=True)
class LastCatch:
    """What the fleets did in the latest year, by which one kind of order stands for another."""

    catches: Floats  # (trial, currency, fleet)
    effort: Floats  # (trial, fleet)
    recent: Floats  # (trial, currency, fleet): the mean of the history's recent years


class Limits(Settings):
    """Catch limits are scaled together, so the fleets keep their shares. Size has the last word."""

    min_catch: Catch | None = None
    max_catch: Catch | None = None
    max_increase: NotNegative | None = None
    max_decrease: Fraction | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        low, high = self.min_catch, self.max_catch
        if low and high and (low.unit != high.unit or low.amount > high.amount):
            raise ValueError("min_catch must be below max_catch, and in the same kind of unit")
        return self

    def require_fit(self, orders: Orders, known: Assumptions) -> None:
        """Raise if a setting could not act on advice of this kind."""
        bases = {kind in DEAD_CURRENCIES for kind in orders.kinds_of_limit(~known.is_fixed)}
        if (self.min_catch or self.max_catch) and len(bases) != 1:
            raise ValueError("min_catch and max_catch need catch limits, all on one basis")

    def require_same_unit(self, orders: Orders, known: Assumptions) -> None:
        """For advice that never changes, bounds in another unit can only be a slip."""
        size, kinds = self.min_catch or self.max_catch, orders.kinds_of_limit(~known.is_fixed)
        if size and {UNIT_OF[kind] for kind in kinds} != {size.unit}:
            raise ValueError(f"min_catch and max_catch need catch limits, all in {size.unit}")

    @property
    def limits_change(self) -> bool:
        return self.max_increase is not None or self.max_decrease is not None

    @property
    def change(self) -> tuple[float, float]:
        """The least and the greatest multiple of the year before."""
        least = 0.0 if self.max_decrease is None else 1.0 - self.max_decrease
        return least, math.inf if self.max_increase is None else 1.0 + self.max_increase

    @property
    def is_bounded(self) -> bool:
        return bool(self.min_catch or self.max_catch or self.limits_change)

    def apply(
        self, orders: Orders, before: Orders, is_over: bool, last: LastCatch, seen: Observations
    ) -> None:
        """Change `orders` in place. `before` is the one year that precedes them.

        Every year is held near that one too, or advice that is spelt out by year could go further
        between two decisions than advice that is one number.
        """
        currency, low, high = orders.currency[0], self.min_catch, self.max_catch
        caught = last.catches, last.recent
        size = (
            float(low.amount) if low else 0.0,
            float(high.amount) if high else math.inf,
            int(any(each.unit != "t" for each in (low, high) if each)),
        )
        hold_within(
            currency,
            orders.amount,
            restated(before.currency[0], before.amount[0], currency, *caught, last.effort, is_over),
            *caught,
            ~seen.assumptions.is_fixed,
            seen.shares,
            self.change,
            size,
        )
