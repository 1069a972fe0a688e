"""Limits on the size of advice and on its change, which wrap any rule."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from mse.arrays import Floats, Ints
from mse.inputs.settings import Fraction, NotNegative, Settings
from mse.inputs.units import Catch
from mse.kernels.catch_equation import EFFORT
from mse.loop.advice import CURRENCY_OF, DEAD_CURRENCIES, UNIT_OF, Orders

# A fishery counts as closed below this share of its recent catch or effort.
AS_GOOD_AS_CLOSED = 1e-4


def _in(catches: Floats, currency: Ints) -> Floats:
    """(trial, fleet), from `catches[trial, currency, fleet]`. It means nothing for an effort."""
    return np.take_along_axis(catches, np.maximum(currency, 0)[:, None], axis=1)[:, 0]


@dataclass(frozen=True)
class LastCatch:
    """What the fleets did in the latest year, by which one kind of order stands for another."""

    catches: Floats  # (trial, currency, fleet)
    effort: Floats  # (trial, fleet)
    recent: Floats  # (trial, currency, fleet): the mean of the history's recent years

    def rate(self, old: Ints, new: Ints) -> Floats:
        """(trial, fleet): the catch in `new` for one in `old`; NaN if the fleet has had none."""
        rate = np.where(old == new, 1.0, np.nan)
        for catches in () if (old == new).all() else (self.catches, self.recent):
            taken = _in(catches, old)
            np.divide(_in(catches, new), taken, out=rate, where=np.isnan(rate) & (taken > 0))
        return rate

    def restated(self, orders: Orders, currency: Ints, is_over: bool) -> Floats:
        """(trial, fleet): one year's orders, in these currencies or as efforts.

        An effort stands for the catch that it took, and a limit for the effort that was spent on
        it. If the year is not yet over, the latest year's catch for each unit of effort holds.
        """
        old, amount = orders.currency[0], orders.amount[0]
        if (old == currency).all():
            return amount
        as_catch = np.where(old >= 0, amount * self.rate(old, currency), np.nan)
        as_catch = np.where(np.isnan(as_catch), _in(self.catches, currency), as_catch)
        spent, taken = self.effort.copy(), _in(self.catches, old)
        if not is_over:
            np.divide(spent * amount, taken, out=spent, where=taken > 0)
        as_effort = np.select([old == EFFORT, old < 0], [amount, 1.0], spent)
        return np.where(currency >= 0, as_catch, as_effort)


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

    def require_fit(self, orders: Orders) -> None:
        """Raise if a setting could not act on advice of this kind."""
        bases = {kind in DEAD_CURRENCIES for kind in orders.kinds_of_limit()}
        if (self.min_catch or self.max_catch) and len(bases) != 1:
            raise ValueError("min_catch and max_catch need catch limits, all on one basis")

    def require_same_unit(self, orders: Orders) -> None:
        """For advice that never changes, bounds in another unit can only be a slip."""
        size = self.min_catch or self.max_catch
        if size and {UNIT_OF[kind] for kind in orders.kinds_of_limit()} != {size.unit}:
            raise ValueError(f"min_catch and max_catch need catch limits, all in {size.unit}")

    @property
    def limits_change(self) -> bool:
        return self.max_increase is not None or self.max_decrease is not None

    @property
    def is_bounded(self) -> bool:
        return bool(self.min_catch or self.max_catch or self.limits_change)

    def apply(self, orders: Orders, before: Floats, last: LastCatch, shares: Floats) -> None:
        """Change `orders` in place. `before` is the year before them, in their own currencies.

        Every year is held near that one too, or advice that is spelt out by year could go further
        between two decisions than advice that is one number.
        """
        currency, size = orders.currency[0], self.min_catch or self.max_catch
        for basis in ("landings", "dead"):
            weight, numbers = CURRENCY_OF["t", basis], CURRENCY_OF["thousand fish", basis]
            if not (member := (currency == weight) | (currency == numbers)).any():
                continue
            # A total is in fish only if all its parts are.
            unit = np.where((currency == weight).any(axis=1, keepdims=True), weight, numbers)
            worth, size_worth = (
                np.where(member, np.nan_to_num(last.rate(currency, own), nan=1.0), 0.0)
                for own in np.broadcast_arrays(
                    np.where(member, unit, currency),
                    np.where(member, CURRENCY_OF[size.unit, basis] if size else unit, currency),
                )
            )
            usual = (_in(last.recent, currency) * worth).sum(axis=1)
            previous = first = (before * worth).sum(axis=1)
            # How a total is split when the rule advised nothing for anyone
            split = np.where((shares * member).any(axis=1, keepdims=True), shares, 1.0)
            split = np.divide(split, worth, out=np.zeros_like(worth), where=worth > 0)
            for amounts in orders.amount:
                total = (amounts * worth).sum(axis=1)
                wanted = self._within_change(
                    self._within_change(total, first, usual), previous, usual
                )
                parts = np.where(total[:, None] > 0, amounts, split)
                with np.errstate(divide="ignore", invalid="ignore"):
                    parts = parts / (parts * worth).sum(axis=1, keepdims=True)
                    previous = self._within_size(wanted, (parts * size_worth).sum(axis=1))
                np.copyto(amounts, parts * previous[:, None], where=member)
        if self.limits_change and (by_effort := currency == EFFORT).any():
            previous = before
            for amounts in orders.amount:
                previous = self._within_change(
                    self._within_change(amounts, before, 1.0), previous, 1.0
                )
                np.copyto(amounts, previous, where=by_effort)

    def _within_change(self, amount: Floats, last: Floats, usual: Floats | float) -> Floats:
        if self.max_decrease is not None:
            amount = np.maximum(amount, last * (1 - self.max_decrease))
        if self.max_increase is not None:
            # No multiple of zero would ever let a closed fishery open again.
            is_open = last > AS_GOOD_AS_CLOSED * usual
            amount = np.where(is_open, np.minimum(amount, last * (1 + self.max_increase)), amount)
        return amount

    def _within_size(self, amount: Floats, worth: Floats) -> Floats:
        """`worth` turns an amount into the unit of the bounds."""
        if self.min_catch:
            amount = np.maximum(amount, self.min_catch.amount / worth)
        return np.minimum(amount, self.max_catch.amount / worth) if self.max_catch else amount
