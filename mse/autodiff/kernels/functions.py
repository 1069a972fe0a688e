"""Two special functions on lanes, each with its slope."""

import math

from .lanes import Lanes, exp, if_less, log, on_lanes

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@on_lanes
def normal_cdf(x: Lanes) -> tuple[Lanes, Lanes]:
    """Abramowitz and Stegun's 26.2.17, as in Stock Synthesis, and that formula's own slope."""
    size = if_less(x, 0.0, 0.0 - x, x)
    t, density = 1.0 / (1.0 + 0.2316419 * size), exp(-0.5 * x * x - _LOG_ROOT_TWO_PI)
    b1, b2, b3, b4, b5 = 0.319381530, -0.356563782, 1.781477937, -1.821255978, 1.330274429
    series = t * (b1 + t * (b2 + t * (b3 + t * (b4 + t * b5))))
    rise = b1 + t * (2 * b2 + t * (3 * b3 + t * (4 * b4 + t * 5 * b5)))
    tail = density * series
    return if_less(x, 0.0, tail, 1.0 - tail), size * tail + density * rise * 0.2316419 * t * t


@on_lanes
def log_gamma(x: Lanes) -> tuple[Lanes, Lanes]:
    """Stirling's series is taken eight steps on, where it is good to 1e-13."""
    a, b, c = x * (x + 7.0), (x + 1.0) * (x + 6.0), (x + 2.0) * (x + 5.0)
    d, y = (x + 3.0) * (x + 4.0), x + 8.0
    steps, log_y, r = a * b * c * d, log(y), 1.0 / y
    z = r * r
    series = r * (1 / 12 - z * (1 / 360 - z * (1 / 1260 - z * (1 / 1680 - z / 1188))))
    fall = z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240 - z / 132))))
    of_steps = (2.0 * x + 7.0) * ((a + b) * c * d + (c + d) * a * b) / steps
    value = (y - 0.5) * log_y - y + _LOG_ROOT_TWO_PI + series - log(steps)
    return value, log_y - 0.5 * r - fall - of_steps
