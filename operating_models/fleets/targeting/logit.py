"""Maximum likelihood for the mixed logit. The multinomial logit is its case with no spreads."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from mse.arrays import Floats
from . import identification
from .identification import NotIdentified
from .tastes import taste_points
from .terms import Term

# A mixed logit can have several peaks. These starting spreads are in units of utility.
_STARTING_SPREADS = (0.3, 1.5)
_NO_GAIN = 1e-3  # In log likelihood
_INTEGRATION_TOLERANCE = 0.1  # In log likelihood


@dataclass(frozen=True)
class Counts:
    """Choices by (year, species). Survey weights are scaled to sum to the number of interviews."""

    chosen: Floats
    squared_weights: Floats | None = None


@dataclass(frozen=True)
class Estimate:
    coefficients: Floats
    covariance: Floats
    log_likelihood: float
    aic: float
    dispersion: float | None  # Pearson's chi-square over its degrees of freedom
    zero_spreads: tuple[str, ...]


@dataclass(frozen=True)
class _Likelihood:
    value: float
    gradient: Floats
    information: Floats  # Minus the Hessian
    scores: Floats  # Gradients of the log shares: (year, species, term)
    shares: Floats


def _log_sum_exp(values: Floats, axis: int) -> Floats:
    """As SciPy's, whose checks would take most of a fit's time."""
    top = values.max(axis=axis, keepdims=True)
    return top + np.log(np.exp(values - top).sum(axis=axis, keepdims=True))


def _likelihood(
    coefficients: Floats, columns: Floats, chosen: Floats, points: tuple[Floats, Floats]
) -> _Likelihood:
    multipliers, weights = points
    size = len(coefficients)
    log_shares, scores = np.empty(chosen.shape), np.empty(columns.shape)
    information = np.zeros((size, size))
    for year, counts in enumerate(chosen):
        x = columns[year][:, None, :] * multipliers  # (species, point, term)
        utility = x @ coefficients
        log_p = utility - _log_sum_exp(utility, axis=0)
        p, joint = np.exp(log_p), log_p + np.log(weights)
        log_shares[year] = _log_sum_exp(joint, axis=1)[:, 0]
        taste_given_choice = np.exp(joint - log_shares[year][:, None])
        centred = x - np.einsum("sp,spt->pt", p, x)
        scores[year] = np.einsum("sp,spt->st", taste_given_choice, centred)
        anglers = counts[:, None] * taste_given_choice
        surplus = (p * anglers.sum(axis=0) - anglers).reshape(-1, 1)
        flat = centred.reshape(-1, size)
        information += flat.T @ (surplus * flat) + scores[year].T @ (counts[:, None] * scores[year])
    gradient = np.einsum("ys,yst->t", chosen, scores)
    value = float((chosen * log_shares).sum())
    return _Likelihood(value, gradient, information, scores, np.exp(log_shares))


def _maximise(start: Floats, terms: Sequence[Term], columns: Floats, chosen: Floats) -> Floats:
    points, per_interview = taste_points(terms), chosen / chosen.sum()

    @lru_cache(maxsize=2)
    def at(coefficients: tuple[float, ...]) -> _Likelihood:
        return _likelihood(np.array(coefficients), columns, per_interview, points)

    return minimize(
        lambda b: -at(tuple(b)).value,
        start,
        jac=lambda b: -at(tuple(b)).gradient,
        hess=lambda b: at(tuple(b)).information,
        method="trust-exact",
        options={"gtol": 1e-10, "maxiter": 100},
    ).x


def _highest_peak(terms: Sequence[Term], columns: Floats, chosen: Floats) -> Floats:
    is_spread = np.array([term.kind == "spread" for term in terms])
    fixed = [term for term in terms if term.kind != "spread"]
    plain = np.zeros(len(terms))
    plain[~is_spread] = _maximise(plain[~is_spread], fixed, columns[..., ~is_spread], chosen)
    if not is_spread.any():
        return plain
    peaks = [
        _maximise(plain + spread * is_spread, terms, columns, chosen)
        for spread in _STARTING_SPREADS
    ]
    best = max(peaks, key=lambda b: _likelihood(b, columns, chosen, taste_points(terms)).value)
    # A spread's sign means nothing, but Sobol points are not quite symmetric, so climb again.
    best = _maximise(np.where(is_spread, abs(best), best), terms, columns, chosen)
    return np.where(is_spread, abs(best), best)


def estimate(terms: Sequence[Term], columns: Floats, counts: Counts) -> Estimate:
    """Fit coefficients to `columns` (year, species, term), or raise `NotIdentified`."""
    chosen, points = counts.chosen, taste_points(terms)
    # Only differences between species matter. Unit scales make the tolerances mean one thing.
    columns = columns - columns.mean(axis=1, keepdims=True)
    scale = np.sqrt((columns**2).mean(axis=(0, 1)))
    columns = columns / np.where(scale > 0, scale, 1.0)
    identification.check_design(terms, columns, chosen)
    best = _highest_peak(terms, columns, chosen)
    peak = _likelihood(best, columns, chosen, points)

    def without(at: int) -> float:
        return _likelihood(best * (np.arange(len(best)) != at), columns, chosen, points).value

    zero_spreads = tuple(
        term.attribute
        for at, term in enumerate(terms)
        if term.kind == "spread" and peak.value - without(at) < _NO_GAIN
    )
    finer = _likelihood(best, columns, chosen, taste_points(terms, finer=True))
    if abs(finer.value - peak.value) > _INTEGRATION_TOLERANCE:
        raise NotIdentified(
            "its spreads run away, too wide to average over; use fewer random terms"
        )
    identification.check_curvature(terms, peak.information)
    covariance = np.linalg.inv(peak.information)
    if peak.gradient @ covariance @ peak.gradient > 1e-5:
        raise NotIdentified("the search found no maximum of the likelihood; use fewer terms")
    penalty, dispersion = float(len(terms)), None
    if counts.squared_weights is not None:
        # The sandwich estimator, and the trace that stands for the parameter count in AIC.
        meat = np.einsum("ys,yst,ysu->tu", counts.squared_weights, peak.scores, peak.scores)
        penalty = float(np.trace(covariance @ meat))
        covariance = covariance @ meat @ covariance
    elif (freedom := chosen.size - len(chosen) - len(terms)) > 0:
        expected = peak.shares * chosen.sum(axis=1, keepdims=True)
        dispersion = float(((chosen - expected) ** 2 / expected.clip(1e-300)).sum() / freedom)
    covariance = (covariance + covariance.T) / 2 / np.outer(scale, scale)
    aic = 2 * penalty - 2 * peak.value
    return Estimate(best / scale, covariance, peak.value, aic, dispersion, zero_spreads)
