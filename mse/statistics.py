"""Ordinary least squares, and the spread of a lognormal."""

import numpy as np

from mse.arrays import Floats, Value


def least_squares(design: Floats, y: Floats) -> tuple[Floats, Floats, float]:
    """The estimates, their covariance over the residual variance, and the sum of squares."""
    scale = np.maximum(abs(design).max(axis=0), 1e-300)  # So that a column's unit does not matter
    solver = np.linalg.pinv(design / scale) / scale[:, None]
    estimates = solver @ y
    return estimates, solver @ solver.T, float(((y - design @ estimates) ** 2).sum())


def log_sd_of(cv: Value) -> Value:
    """The lognormal that has the same CV."""
    return np.sqrt(np.log1p(cv**2))
