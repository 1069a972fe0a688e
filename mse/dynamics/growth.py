"""Von Bertalanffy's growth curve. It accepts traced arrays."""

import numpy as np

from mse.arrays import Value


def von_bertalanffy(linf: Value, to_grow: Value, k_times_years: Value) -> Value:
    """The length of a fish that was `to_grow` short of `linf` so many years ago."""
    return linf - to_grow * np.exp(-k_times_years)
