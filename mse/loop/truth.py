"""What the engine asks of an operating model."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from mse.streams import Streams
from .advice import Orders
from .assumptions import Assumptions
from .limits import LastCatch
from .observations import Records
from .usage import KeyCheck


class SimulatedStock(Protocol):
    @property
    def records(self) -> Records: ...

    @property
    def status_quo(self) -> Orders:
        """One year of recent catches, in force until there is advice."""

    @property
    def opening(self) -> Orders:
        """The first years' catches, which are set already whatever the advice."""

    def last_catch(self) -> LastCatch:
        """Before the first year, the mean of the recent ones."""

    def judge_by(self, advice: Orders, sound: np.ndarray) -> None:
        """Let the true benchmarks follow the first advice's mix of fleets, in its sound trials."""

    def true_status(self, year: int) -> tuple[np.ndarray, np.ndarray]:
        """(trial,): SSB and F in a year that is over, to set beside an assessment's."""

    def results(self) -> dict[str, np.ndarray]:
        """Cube variables for this stock: (trial, then the variable's own dimensions)."""


class Simulation(Protocol):
    """One batch of trials, stepping through the years together."""

    @property
    def stocks(self) -> Sequence[SimulatedStock]: ...

    def advance(self, step: int, orders: Sequence[Orders]) -> None:
        """Live through one year, given that year's orders for each stock, and sample it."""


class OperatingModel(Protocol):
    """A checked scenario, ready to run. It is pickled to the workers."""

    @property
    def assumptions(self) -> Sequence[Assumptions]:
        """One for each stock."""

    @property
    def settings(self) -> Mapping[str, Any]:
        """Every setting, defaults included, as JSON types."""

    @property
    def files(self) -> Mapping[str, str]:
        """The text of every file that it was made from."""

    @property
    def notes(self) -> Sequence[str]:
        """What the user should know before trusting the results."""

    @property
    def notes_by_need(self) -> Sequence[tuple[str, str]]:
        """A kind of data, and a note that matters only if some procedure needs that kind."""

    @property
    def key_checks(self) -> Sequence[KeyCheck]:
        """One for each stock."""

    @property
    def variables(self) -> Sequence[str]:
        """The cube variables that it gives beyond those that every cube has."""

    @property
    def set_years(self) -> int:
        """How many years have their catches set before the first advice."""

    def start(self, streams: Streams, needs: Sequence[frozenset[str]]) -> Simulation:
        """`needs` holds what each stock's procedure asks for."""
