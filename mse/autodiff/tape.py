"""A record of a calculation, which can be run again for other inputs."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from mse.arrays import Floats, Ints
from .kernels import replay
from .kernels.lanes import LANES

_Method = TypeVar("_Method", bound=Callable[..., Any])


def remembered(method: _Method) -> _Method:
    """So that a tape holds each calculation once. The results go when their object does."""

    @wraps(method)
    def once(self: Any, *given: Any) -> Any:
        known = self.__dict__.setdefault(f"_{method.__name__}_results", {})
        if given not in known:
            known[given] = method(self, *given)
        return known[given]

    return cast(_Method, once)


class Recorder:
    """Hands out addresses in the tape's memory, and keeps the steps that fill them."""

    def __init__(self) -> None:
        self.size = 0
        self.workspace = 0
        self.steps: list[np.ndarray] = []
        self.links: list[int] = []
        self._stored: list[tuple[int, Floats]] = []
        self._constants: dict[bytes, int] = {}

    def reserve(self, shape: tuple[int, ...]) -> Ints:
        first, self.size = self.size, self.size + math.prod(shape)
        return np.arange(first, self.size).reshape(shape)

    def store(self, values: ArrayLike) -> Ints:
        """Addresses of their own, for values that may be written over."""
        values = np.array(values, dtype=float)
        self._stored.append((self.size, values.ravel()))
        return self.reserve(values.shape)

    def constant(self, values: ArrayLike) -> Ints:
        values = np.asarray(values, dtype=float)
        if (first := self._constants.get(key := values.tobytes())) is None:
            self._constants[key] = self.size
            return self.store(values)
        return np.arange(first, first + values.size).reshape(values.shape)

    def add_steps(self, code: int, *columns: ArrayLike) -> None:
        """One step for each item of the first column."""
        steps = np.zeros((np.size(columns[0]), replay.WIDTH), np.uint32)
        for at, column in enumerate((code, *columns)):
            steps[:, at] = column
        self.steps.append(steps)

    def memory(self) -> Floats:
        values = np.zeros(self.size + LANES)
        for first, stored in self._stored:
            values[first : first + stored.size] = stored
        return values


class Tape:
    """An objective and its gradient. Steps recorded after `objective_steps` run on request."""

    def __init__(
        self, recorder: Recorder, parameters: Ints, objective: int, objective_steps: int
    ) -> None:
        none = [np.zeros((0, replay.WIDTH), np.uint32)]
        self._steps = np.concatenate(recorder.steps[:objective_steps] + none)
        self._later_steps = np.concatenate(recorder.steps[objective_steps:] + none)
        self._links = np.array(recorder.links, np.uint32)
        self._parameters, self._objective = parameters, objective
        self.memory = recorder.memory()
        self._slopes = np.zeros(recorder.size + LANES)
        self._work = np.zeros(recorder.workspace + LANES)
        is_solved = self._steps[:, 0] == replay.BARANOV
        self._guesses = (self._steps[is_solved, 1] + 2 * self._steps[is_solved, 4]).astype(int)

    def value(self, parameters: Floats) -> float:
        """Infinite where the calculation breaks down."""
        self.memory[self._parameters] = parameters
        replay.forward(self._steps, self._links, self.memory, self._work)
        if math.isfinite(found := self.memory[self._objective]):
            return float(found)
        self.forget()
        return math.inf

    def gradient(self, of: int | None = None) -> Floats:
        """Of the objective, or of the value at an address, as `value` last left them."""
        self._slopes.fill(0.0)
        self._slopes[self._objective if of is None else of] = 1.0
        steps = self._steps if of is None else self._steps[: self._steps_to(of)]
        replay.backward(steps, self._links, self.memory, self._slopes, self._work)
        return self._slopes[self._parameters]

    @remembered
    def _steps_to(self, address: int) -> int:
        """Addresses are handed out in the order of the steps that fill them."""
        return int(np.flatnonzero(self._steps[:, 1] <= address)[-1]) + 1

    def finish(self) -> None:
        """Work out what the objective does not need."""
        replay.forward(self._later_steps, self._links, self.memory, self._work)

    def forget(self) -> None:
        """Drop the last solutions for F, on which the last digits of the next would depend."""
        self.memory[self._guesses] = 0.0
