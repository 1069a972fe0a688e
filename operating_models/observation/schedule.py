"""How often a source of data is observed."""

from dataclasses import dataclass, replace

import numpy as np

from mse.arrays import Bools
from mse.stocks.stock import Stock
from .indices import is_running, usual_interval


@dataclass(frozen=True)
class Schedule:
    interval: int
    anchor: int  # A year that the interval counts from: at first, that of the last observation
    is_running: bool

    @classmethod
    def of(cls, observed: Bools, history: range) -> "Schedule":
        """The real one, of a source that was observed at least once."""
        interval = usual_interval(observed)
        return cls(interval, history[np.flatnonzero(observed)[-1]], is_running(observed, interval))

    @classmethod
    def yearly(cls, history: range) -> "Schedule":
        """That of a source with no past."""
        return cls(1, history.start - 1, True)

    def stated(self, interval: int | None, first_year: int) -> "Schedule":
        """Another interval than its own starts afresh, in the first projected year."""
        if interval in (None, self.interval):
            return self
        return replace(self, interval=interval or 1, anchor=first_year)

    def is_due(self, year: int) -> bool:
        return (year - self.anchor) % self.interval == 0


def continued_schedule(stock: Stock, observed: Bools) -> Schedule | None:
    """None for a source that has ended. It is yearly unless the stock has its assessment."""
    if not (stock.assessment and observed.any()):
        return Schedule.yearly(stock.years) if is_running(observed) else None
    schedule = Schedule.of(observed, stock.years)
    return schedule if schedule.is_running else None
