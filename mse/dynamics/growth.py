"""Von Bertalanffy's growth curve. It accepts traced arrays."""

import numpy as np

from mse.arrays import Value


def von_bertalanffy(linf: Value, offset: Value, k_times_years: Value) -> Value:
    """The length of a fish whose length was `linf + offset` so many years ago."""
    return linf + offset * np.exp(-k_times_years)
