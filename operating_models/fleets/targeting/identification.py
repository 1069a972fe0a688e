"""Whether the data can fix a model's coefficients, and if not, why."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog

from mse.arrays import Floats
from .terms import Term


class NotIdentified(Exception):
    """The message gives the cause and the terms at fault."""


def check_design(terms: Sequence[Term], columns: Floats, chosen: Floats) -> None:
    """`columns` (year, species, term) are centred over species and have unit scale."""
    fixed = [at for at, term in enumerate(terms) if term.kind != "spread"]
    means, x = [terms[at] for at in fixed], columns[..., fixed]
    for at, term in enumerate(means):
        if np.ptp(x[..., at], axis=1).max() < 1e-9:
            raise NotIdentified(f"{term.name} never differs between species; leave it out")
        if term.kind == "slope" and np.ptp(x[..., at], axis=0).max() < 1e-9:
            raise NotIdentified(
                f"{term.name} never varies between years (or only for all species alike), so the "
                "intercepts absorb it; leave it out"
            )
    distinct = len(np.unique(x.round(9), axis=0)) * (x.shape[1] - 1)
    if len(terms) > distinct:
        raise NotIdentified(
            f"it has {len(terms)} coefficients, but the different sets of regulations give only "
            f"{distinct} independent shares; use fewer terms or more years"
        )
    flat = null_space(x.reshape(-1, len(means)), rcond=1e-7)
    if flat.size:
        raise NotIdentified(f"{_involved(means, flat)} are collinear; leave one out")
    _check_separation(means, x, chosen)


def _check_separation(terms: Sequence[Term], x: Floats, chosen: Floats) -> None:
    """Look for a direction in which no chosen species ever loses utility, and some gain."""
    year, species = np.nonzero(chosen)
    gains = (x[year, species][:, None, :] - x[year]).reshape(-1, len(terms))
    best = linprog(-gains.sum(axis=0), A_ub=-gains, b_ub=np.zeros(len(gains)), bounds=(-1, 1))
    if best.success and -best.fun > 1e-5:
        raise NotIdentified(
            f"separation: {_involved(terms, best.x[:, None])} can predict some zero counts "
            "perfectly, so the estimates would be infinite; use fewer terms or species"
        )


def check_curvature(terms: Sequence[Term], information: Floats) -> None:
    curvatures, directions = np.linalg.eigh(information)
    flat = curvatures <= 1e-11 * curvatures[-1]
    if flat.any():
        raise NotIdentified(
            f"the likelihood is flat in {_involved(terms, directions[:, flat])}; use fewer terms"
        )


def _involved(terms: Sequence[Term], directions: Floats) -> str:
    parts = abs(directions).max(axis=1)
    large = parts > 1e-4 * parts.max()
    return ", ".join(term.name for term, involved in zip(terms, large, strict=True) if involved)
