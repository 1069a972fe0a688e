"""A regression's terms fitted, and the choice among its forms."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mse.arrays import Floats
from mse.statistics import least_squares
from .settings import TRANSFORMS, slope_key

# The log of each transform's derivative, which puts the likelihoods of all on the dollar scale.
_LOG_JACOBIANS: dict[str, Callable[[Floats], Floats]] = {
    "none": np.zeros_like,
    "sqrt": lambda y: -np.log(2 * np.sqrt(y)),
    "ln": lambda y: -np.log(y),
}


@dataclass(frozen=True)
class Line:
    estimates: dict[str, float]  # "intercept", then the slopes
    errors: dict[str, float]
    rows: int
    r_squared: float
    aic: float  # With the correction for small samples
    transform: str = "none"


def fit_line(y: Floats, terms: Mapping[str, Floats]) -> Line | None:
    """None where the rows are too few, or cannot tell the terms apart."""
    design = np.column_stack([np.ones(y.size), *terms.values()])
    rows, count = design.shape
    if rows < count + 3:
        return None
    if np.linalg.matrix_rank(design / abs(design).max(axis=0).clip(min=1e-300), rtol=1e-9) < count:
        return None
    estimates, unscaled, squares = least_squares(design, y)
    # Without a floor, rounding would choose among forms that all fit exactly.
    squares = max(squares, 1e-20 * float(y @ y), 1e-300)
    errors = np.sqrt(squares / (rows - count) * unscaled.diagonal())
    spread, names = float(((y - y.mean()) ** 2).sum()), ["intercept", *terms]
    return Line(
        dict(zip(names, estimates.tolist(), strict=True)),
        dict(zip(names, errors.tolist(), strict=True)),
        rows,
        max(1 - squares / spread, 0.0) if spread else 0.0,
        rows * math.log(squares / rows) + 2 * (count + 1) * rows / (rows - count - 2),
    )


def best_form(dollars: Floats, variables: Mapping[str, Floats], may_omit: bool) -> Line | None:
    """The lowest AIC over each transform of the dollars and of the variables, which are above 0."""
    lines, ways = [], [*TRANSFORMS, *[""] * may_omit]
    # A zero has no log, and no finite likelihood under a square root.
    for transform in TRANSFORMS if dollars.min() > 0 else ["none"]:
        for chosen in product(ways, repeat=len(variables)):
            terms = {
                slope_key(way, name): TRANSFORMS[way](values)
                for way, (name, values) in zip(chosen, variables.items(), strict=True)
                if way
            }
            if line := fit_line(TRANSFORMS[transform](dollars), terms):
                aic = line.aic - 2 * float(_LOG_JACOBIANS[transform](dollars).sum())
                lines.append(replace(line, aic=aic, transform=transform))
    return min(lines, key=lambda line: line.aic, default=None)
