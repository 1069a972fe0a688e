"""What enters an angler's utility: a model's specification, and the terms that it expands to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse.arrays import Floats
from mse.errors import require_known

SIZE, BAG, SEASON = "size_limit_in", "bag_limit", "season_days"


@dataclass(frozen=True)
class Specification:
    """A choice model's attributes: columns of the regulations table, by their kind of coefficient.

    Attributes
    ----------
    shared
        The columns that have one coefficient for all species.
    by_species
        The columns that have a coefficient for each species. They cannot also be shared or random.
    random
        The columns whose coefficient is shared, and varies normally among anglers. Each gets a mean
        and a spread, which is its SD.
    """

    shared: Sequence[str] = ()
    by_species: Sequence[str] = ()
    random: Sequence[str] = ()


# Oshima (2020), chapter 3.
_STANDARD_MODELS = {
    "M1": Specification(shared=(SIZE, BAG, SEASON)),
    "M2": Specification(shared=(SIZE, BAG), by_species=(SEASON,)),
    "M3": Specification(shared=(SIZE, SEASON), by_species=(BAG,)),
    "M4": Specification(shared=(SIZE, BAG)),
    "M5": Specification(random=(SIZE, BAG), by_species=(SEASON,)),
    "M6": Specification(random=(SIZE, BAG)),
    "M7": Specification(random=(SIZE, SEASON), by_species=(BAG,)),
}


def standard_models(names: Sequence[str] = ("all",)) -> dict[str, Specification]:
    """The models of Oshima (2020), chapter 3, to fit beside your own.

    Size, bag and season are the columns `size_limit_in`, `bag_limit` and `season_days`.

    - M1: size, bag and season are shared.
    - M2: size and bag are shared, and season is by species.
    - M3: size and season are shared, and bag is by species.
    - M4: size and bag are shared.
    - M5, M6 and M7: as M2, M4 and M3, but the shared coefficients vary among anglers.

    Parameters
    ----------
    names
        A list of names from M1 to M7. `"all"` in it stands for the seven.

    Returns
    -------
    dict
        A `Specification` for each name, as `fit` takes for `models`.
    """
    wanted = [name.upper() for name in names]
    require_known("models", "model", wanted, [*_STANDARD_MODELS, "ALL"])
    return {name: each for name, each in _STANDARD_MODELS.items() if {name, "ALL"} & set(wanted)}


@dataclass(frozen=True)
class Term:
    """One coefficient. With no `species` it applies to all; a spread is an SD among anglers."""

    kind: Literal["intercept", "slope", "spread"]
    attribute: str = ""
    species: str = ""

    @property
    def name(self) -> str:
        """
        >>> Term("intercept", species="cod").name, Term("spread", "bag_limit").name
        ('intercept:cod', 'sd:bag_limit')
        """
        prefix = {"intercept": "intercept", "slope": "", "spread": "sd"}[self.kind]
        return ":".join(filter(None, [prefix, self.attribute, self.species]))


def design(
    terms: Sequence[Term], values: Floats, species: Sequence[str], attributes: Sequence[str]
) -> Floats:
    """What each coefficient multiplies: (..., species, term), from (..., species, attribute)."""
    columns = np.zeros((*values.shape[:-1], len(terms)))
    for at, term in enumerate(terms):
        whose = species.index(term.species) if term.species else slice(None)
        if term.kind == "intercept":
            columns[..., whose, at] = 1.0
        else:
            columns[..., whose, at] = values[..., whose, attributes.index(term.attribute)]
    return columns
