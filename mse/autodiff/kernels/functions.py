"""Elementary functions without branches or library calls, so that loops over them vectorise.

Numba calls the C library one number at a time, which would take most of a fit.
"""

import math

import numpy as np

from mse.compiled import vectorised

_LN2 = math.log(2.0)
_MANTISSA = (1 << 52) - 1
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12))


@vectorised
def exp(x: float) -> float:
    """Good to about 1e-14. It levels off beyond 300 either way, so that products stay normal."""
    x = -300.0 if x < -300.0 else x
    x = 300.0 if x > 300.0 else x
    twos = np.floor(x * (1 / _LN2) + 0.5)
    r, c = x - twos * _LN2, _TAYLOR
    r2 = r * r
    r4 = r2 * r2
    low = c[0] + c[1] * r + r2 * (c[2] + c[3] * r)
    middle = c[4] + c[5] * r + r2 * (c[6] + c[7] * r)
    high = c[8] + c[9] * r + r2 * (c[10] + c[11] * r)
    scale = np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(np.float64)
    return (low + r4 * (middle + r4 * high)) * scale


@vectorised
def log(x: float) -> float:
    """NaN unless `x` is above 0 and finite."""
    bits = np.float64(x).view(np.int64) - _ROOT_HALF
    near_one = np.int64((bits & _MANTISSA) + _ROOT_HALF).view(np.float64)
    s = (near_one - 1.0) / (near_one + 1.0)
    z = s * s
    z2 = z * z
    low = 2.0 + 2 / 3 * z + z2 * (2 / 5 + 2 / 7 * z)
    high = 2 / 9 + 2 / 11 * z + z2 * (2 / 13 + 2 / 15 * z + z2 * (2 / 17 + 2 / 19 * z))
    found = np.float64(np.int32(bits >> 52)) * _LN2 + s * (low + z2 * z2 * high)
    return found if (x > 0.0) & (x < np.inf) else np.nan


@vectorised
def normal_cdf(x: float) -> tuple[float, float]:
    """Abramowitz and Stegun's 26.2.17, as in Stock Synthesis, and that formula's own slope."""
    size = abs(x)
    t, density = 1.0 / (1.0 + 0.2316419 * size), exp(-0.5 * x * x - _LOG_ROOT_TWO_PI)
    b1, b2, b3, b4, b5 = 0.319381530, -0.356563782, 1.781477937, -1.821255978, 1.330274429
    series = t * (b1 + t * (b2 + t * (b3 + t * (b4 + t * b5))))
    rise = b1 + t * (2 * b2 + t * (3 * b3 + t * (4 * b4 + t * 5 * b5)))
    tail = density * series
    return (tail if x < 0.0 else 1.0 - tail), size * tail + density * rise * 0.2316419 * t * t


@vectorised
def log_gamma(x: float) -> tuple[float, float]:
    """And its slope. Stirling's series is taken eight steps on, where it is good to 1e-13."""
    a, b, c = x * (x + 7.0), (x + 1.0) * (x + 6.0), (x + 2.0) * (x + 5.0)
    d, y = (x + 3.0) * (x + 4.0), x + 8.0
    steps, log_y, r = a * b * c * d, log(y), 1.0 / y
    z = r * r
    series = r * (1 / 12 - z * (1 / 360 - z * (1 / 1260 - z * (1 / 1680 - z / 1188))))
    fall = z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240 - z / 132))))
    of_steps = (2.0 * x + 7.0) * ((a + b) * c * d + (c + d) * a * b) / steps
    value = (y - 0.5) * log_y - y + _LOG_ROOT_TWO_PI + series - log(steps)
    return value, log_y - 0.5 * r - fall - of_steps
