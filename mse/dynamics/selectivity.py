"""The two usual selectivity curves, as Stock Synthesis defines them. They accept traced arrays."""

import math

import numpy as np
from scipy.special import expit

from mse.arrays import Floats, Value


def logistic(x: Floats, midpoint: Value, width: Value) -> Value:
    """`width` is the distance from 50% to 95%."""
    return expit((x - midpoint) * (math.log(19) / width))


def _joined(x: Value) -> Value:
    """A steep but smooth step from 0 to 1."""
    return expit(x / (0.05 + 0.05 * abs(x)))


def bin_width(x: Floats) -> float:
    return float(x[x.size // 2] - x[x.size // 2 - 1])


def double_normal(
    x: Floats,
    peak: Value,
    top: Value,
    rise: Value,
    fall: Value,
    first: Value,
    last: Value,
    height: Value = 1.0,
    width: float | None = None,
    start: float | None = None,
) -> Value:
    """Two half-normal limbs, of log widths `rise` and `fall`, with a plateau between them.

    `top` is the logit of the plateau's share of the rest of `x`, beyond a least `width`. `first`
    and `last` are the values at `start` and at the end of `x`, or None where a limb falls freely.
    """
    width, start = width or bin_width(x), x[0] if start is None else start
    top_end = peak + width + (0.99 * x[-1] - peak - width) * expit(top)
    before, after = x - peak, x - top_end
    per_rise, per_fall = -np.exp(-rise), -np.exp(-fall)
    up, down = np.exp(before * before * per_rise), np.exp(after * after * per_fall)
    if first is None:
        up = up * height
    else:
        lowest = np.exp((start - peak) ** 2 * per_rise)
        up = first + (up - lowest) * ((height - first) / (1 - lowest))
    if last is None:
        drop = (down - 1) * height
    else:
        drop = (down - 1) * ((last - height) / (np.exp((x[-1] - top_end) ** 2 * per_fall) - 1))
    return up + _joined(before) * (height + drop * _joined(after) - up)
