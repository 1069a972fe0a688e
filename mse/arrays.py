"""Array types, and the few operations on them that many modules need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# A number or an array, plain or on a tape. No checker follows NumPy between the two.
Value = Any


def ratio(values: Floats, others: Floats, otherwise: float) -> Floats:
    """`values / others`, or `otherwise` where there is nothing to divide by."""
    found = np.full(np.broadcast_shapes(values.shape, others.shape), otherwise)
    return np.divide(values, others, out=found, where=others > 0)


def held_on(by_year: Floats, years: int) -> Floats:
    """This many years of it, with its last holding on."""
    return by_year[np.minimum(np.arange(years), len(by_year) - 1)]


def read_only(values: Floats) -> Floats:
    view = values.view()
    view.flags.writeable = False
    return view
