"""A fitted choice model, as the closed loop and the predictions use it.

Sums over terms and species are written out as loops, since a BLAS product would make a trial's
last digits depend on its batch.
"""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mse import plugins
from mse.arrays import Floats
from mse.errors import InputError
from .stored import Regression, StoredModel, format_stored, read_stored
from .tastes import taste_points
from .terms import design

_CELLS_AT_ONCE = 250_000  # Trials times taste points, which bounds a mixed logit's memory


class ChoiceModel:
    """A fitted model of the shares of targeted trips by species, and the landings of one of them.

    It is made by `fit` or `load_model`.

    Attributes
    ----------
    name
        The model's name, such as `"M2"`.
    species
        The species' names in the order of every species axis.
    base
        The species with no intercept.
    attributes
        The columns of the regulations table that it uses, in the order of every attribute axis.
    names
        The terms' names in the order of every term axis. They are like `intercept:red snapper`,
        `bag_limit`, `season_days:red snapper` and, for a spread among anglers, `sd:bag_limit`.
    coefficients
        (term,): the estimates. A slope is the change in utility for one unit of its attribute.
    covariance
        (term, term): the covariance of the estimates.
    regression
        The line from one species' share to its landings in thousands of fish, or None. It has
        `species`, `region`, `years`, `unit`, `intercept`, `slope`, their `covariance`,
        `residual_sd`, `r_squared`, `adjusted_r_squared`, and the `multiplier` to the whole fleet.
    """

    def __init__(self, stored: StoredModel) -> None:
        self._stored = stored
        self._terms = tuple(entry.term for entry in stored.terms)
        self.name = stored.name
        self.species = tuple(stored.species)
        self.base = stored.base
        self.attributes = tuple(stored.attributes)
        self.names = tuple(term.name for term in self._terms)
        self.coefficients: Floats = np.array([entry.estimate for entry in stored.terms])
        self.covariance: Floats = np.array(stored.covariance)
        self.regression: Regression | None = stored.regression

    def to_toml(self) -> str:
        """The model as TOML.

        Returns
        -------
        str
            The text of a file that `load_model` reads back exactly.
        """
        return format_stored(self._stored)

    def responds_to(self, species: str, attribute: str) -> bool:
        """Whether a change in this species' attribute moves the shares at all.

        Parameters
        ----------
        species
            One of the model's `species`.
        attribute
            A column of the regulations table, such as `"season_days"`.

        Returns
        -------
        bool
            True if the attribute has a shared coefficient, or one for this species.
        """
        return any(t.attribute == attribute and t.species in ("", species) for t in self._terms)

    def cautions(self, attributes: ArrayLike) -> list[str]:
        """Say where regulations go beyond those that the model was fitted to.

        Parameters
        ----------
        attributes
            (..., species, attribute): the regulations, as from `Regulations.over`.

        Returns
        -------
        list of str
            A sentence for each species and attribute with a value outside its fitted range.
        """
        values, found = np.asarray(attributes, dtype=float), []
        for species, ranges in self._stored.observed.items():
            for attribute, (low, high) in ranges.items():
                asked = values[..., self.species.index(species), self.attributes.index(attribute)]
                if low <= asked.min() and asked.max() <= high:
                    continue
                beyond = asked.min() if asked.min() < low else asked.max()
                seen = f"always {low:g}" if low == high else f"{low:g} to {high:g}"
                outcome = (
                    "the shares are extrapolated"
                    if self.responds_to(species, attribute)
                    else f"{self.name} has no coefficient for it, so the shares ignore the change"
                )
                found.append(
                    f"{attribute} of {species} reaches {beyond:g}, but was {seen} in the fitted "
                    f"years: {outcome}"
                )
        return found

    def draw_coefficients(self, normals: ArrayLike) -> Floats:
        """Draw coefficients about the estimates, with the fit's covariance.

        Parameters
        ----------
        normals
            (term, trial): independent standard normal draws.

        Returns
        -------
        numpy.ndarray
            (trial, term): coefficients for `shares`. A spread that is drawn below zero loses its
            sign.
        """
        drawn = _correlated(self.coefficients, self.covariance, normals)
        return np.where([term.kind == "spread" for term in self._terms], abs(drawn), drawn)

    def draw_regression(self, normals: ArrayLike) -> Floats:
        """Draw the landings regression about its estimates, with the fit's covariance.

        Parameters
        ----------
        normals
            (2, trial): independent standard normal draws.

        Returns
        -------
        numpy.ndarray
            (trial, 2): intercepts and slopes for `landings`, in thousands of fish.
        """
        line = self._line()
        mean = np.array([line.intercept, line.slope])
        return _correlated(mean, np.array(line.covariance), normals)

    def shares(self, attributes: ArrayLike, coefficients: ArrayLike | None = None) -> Floats:
        """Each species' share of the trips that target one of the model's species.

        Either argument may leave out its trial axis. If both do, so does the result.

        Parameters
        ----------
        attributes
            (trial, species, attribute): the regulations, in the order of the model's `species` and
            `attributes`.
        coefficients
            (trial, term), as from `draw_coefficients`. By default, the estimates.

        Returns
        -------
        numpy.ndarray
            (trial, species): shares that sum to 1 in each trial.
        """
        values = np.asarray(attributes, dtype=float)
        betas = np.asarray(self.coefficients if coefficients is None else coefficients, dtype=float)
        layout = (len(self.species), len(self.attributes))
        if values.shape[-2:] != layout or betas.shape[-1:] != (len(self._terms),):
            raise ValueError(
                f"attributes must end in the shape {layout} and coefficients in "
                f"{len(self._terms)}, not {values.shape} and {betas.shape}"
            )
        effects = design(self._terms, values, self.species, self.attributes) * betas[..., None, :]
        by_trial = effects.reshape(-1, *effects.shape[-2:])
        multipliers, weights = taste_points(self._terms)
        shares = np.empty(by_trial.shape[:2])
        step = max(1, _CELLS_AT_ONCE // len(weights))
        for start in range(0, len(shares), step):
            part = slice(start, start + step)
            shares[part] = _average_logit(by_trial[part], multipliers, weights)
        return shares.reshape(effects.shape[:-1])

    def landings(self, share: ArrayLike, regression: ArrayLike | None = None) -> Floats:
        """The whole fleet's expected landings, from the model's landings regression.

        The multiplier is applied, and no residual is added.

        Parameters
        ----------
        share
            (trial,): the share of targeted trips, from 0 to 1, of the regression's species.
        regression
            (trial, 2): intercepts and slopes, as from `draw_regression`. By default, the estimates.

        Returns
        -------
        numpy.ndarray
            (trial,): thousands of fish a year, never below zero.
        """
        line = self._line()
        pair = np.asarray([line.intercept, line.slope] if regression is None else regression)
        return line.multiplier * np.maximum(pair[..., 0] + pair[..., 1] * np.asarray(share), 0.0)

    def _line(self) -> Regression:
        if self.regression is None:
            raise InputError(
                f"targeting model {self.name} has no landings regression; fit it with --landings"
            )
        return self.regression


def _average_logit(effects: Floats, multipliers: Floats, weights: Floats) -> Floats:
    """Shares (trial, species) from each term's part in utility (trial, species, term)."""
    utility = np.zeros((*effects.shape[:2], len(weights)))
    for at in range(effects.shape[2]):
        utility += effects[:, :, at, None] * multipliers[:, at]
    odds = np.exp(utility - utility.max(axis=1, keepdims=True))
    total = np.zeros((len(odds), len(weights)))
    for species in range(odds.shape[1]):
        total += odds[:, species]
    return (odds * (weights / total)[:, None, :]).sum(axis=2)


def _correlated(mean: Floats, covariance: Floats, normals: ArrayLike) -> Floats:
    standard = np.asarray(normals, dtype=float)
    if standard.ndim != 2 or len(standard) != len(mean):
        raise ValueError(f"normals must have the shape ({len(mean)}, trials), not {standard.shape}")
    factor = np.linalg.cholesky(covariance) if covariance.any() else covariance
    drawn = np.tile(mean, (standard.shape[1], 1))
    for at, row in enumerate(standard):
        drawn += row[:, None] * factor[:, at]
    return drawn


def load_model(source: str | Path, *, folder: Path = Path()) -> ChoiceModel:
    """Read a saved choice model.

    Parameters
    ----------
    source
        A bundled name, such as `"vermilion-m2"`, or the path of a file that holds the text from
        `ChoiceModel.to_toml`.
    folder
        Where a relative path starts. By default, the working directory.

    Returns
    -------
    ChoiceModel
        The model, with its landings regression if it was saved with one.
    """
    return ChoiceModel(read_stored(plugins.locate("targeting", "targeting model", source, folder)))
