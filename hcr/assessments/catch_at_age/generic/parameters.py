"""The parameters by name, each on an unbounded scale with a normal penalty."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from hcr.assessments.catch_at_age.problem import FreeParameters
from mse.arrays import Floats, Value
from mse.autodiff.tape import Recorder
from mse.autodiff.traced import Traced
from mse.errors import InputError, require_known

# Wide enough to leave alone whatever the data determine, and to keep the rest finite.
VAGUE_SD = 4.0
_LONGEST_STEP = 2.0  # The scales are mostly logs and logits.
_RANDOM = ("deviation.", "initial_deviation.", "catch_error.")


@dataclass(frozen=True)
class Scale:
    to_natural: Callable[[Value], Value]
    to_unbounded: Callable[[float], float]


PLAIN = Scale(lambda x: x, float)
LOG = Scale(np.exp, math.log)


def between(low: float, high: float) -> Scale:
    if math.isinf(high):
        return Scale(lambda x: low + np.exp(x), lambda value: math.log(value - low))

    def to_unbounded(value: float) -> float:
        if not low <= value <= high:
            raise ValueError
        return float(np.clip(logit((value - low) / (high - low)), -30, 30))

    return Scale(lambda x: low + (high - low) * expit(x), to_unbounded)


class Parameters:
    """Add them all, then `fix` some and `record` the rest. They can then be read by name."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.scales: list[Scale] = []
        self._centres: list[float] = []
        self._sds: list[float] = []
        self.fixed: dict[int, float] = {}

    def __len__(self) -> int:
        return len(self.names)

    def add(self, name: str, start: float = 0.0, scale: Scale = PLAIN, sd: float = VAGUE_SD) -> int:
        self.names.append(name)
        self.scales.append(scale)
        self._centres.append(scale.to_unbounded(start))
        self._sds.append(sd)
        return len(self.names) - 1

    def fix(self, values: Mapping[str, float]) -> None:
        require_known("fixed", "parameter", values, self.names)
        for name, value in values.items():
            at = self.names.index(name)
            try:
                self.fixed[at] = self.scales[at].to_unbounded(value)
            except ValueError:
                raise InputError(f"fixed: {value:g} is outside the range of {name}") from None

    def record(self, recorder: Recorder) -> FreeParameters:
        at = [each for each in range(len(self)) if each not in self.fixed]
        self.traced = Traced(recorder, recorder.reserve((len(at),)))
        values: dict[int, Value] = {**self.fixed, **dict(zip(at, self.traced, strict=True))}
        self._unbounded = {name: values[each] for each, name in enumerate(self.names)}
        self._scale_of = dict(zip(self.names, self.scales, strict=True))
        names, centres = [self.names[each] for each in at], np.array(self._centres)[at]
        ones, is_random = (
            np.ones(len(at)),
            np.array([name.startswith(_RANDOM) for name in names], bool),
        )
        bounds, precisions = (-np.inf * ones, np.inf * ones), np.array(self._sds)[at] ** -2.0
        phases = np.ones(len(at), int)
        return FreeParameters(
            names, centres, *bounds, _LONGEST_STEP * ones, phases, centres, precisions, is_random
        )

    def __contains__(self, name: str) -> bool:
        return name in self._unbounded

    def __getitem__(self, name: str) -> Value:
        return self._scale_of[name].to_natural(self._unbounded[name])

    def plain(self, names: Iterable[str]) -> Value:
        """Those that have no scale of their own, with 0 for any that the model lacks."""
        return np.stack([self._unbounded.get(name, 0.0) for name in names])

    def natural(self, theta: Floats) -> dict[str, float]:
        free = iter(theta)
        return {
            name: float(scale.to_natural(self.fixed[at] if at in self.fixed else next(free)))
            for at, (name, scale) in enumerate(zip(self.names, self.scales, strict=True))
        }
