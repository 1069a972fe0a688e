"""The TOML file of a fitted model."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import tomlkit
from pydantic import Field, model_validator

from mse.errors import InputError, unknown
from mse.inputs.settings import NotNegative, Positive, Settings, checked, read_toml
from .terms import Term

FORMAT_VERSION = 1
_Range = Annotated[list[float], Field(min_length=2, max_length=2)]
_COMMENTS = {
    "terms": "A slope with no species is shared. A spread is a slope's SD among anglers.",
    "covariance": "Of the estimates, in the order of the terms.",
    "observed": "The lowest and highest value of each attribute in the fitted years.",
    "regression": "Landings = multiplier x (intercept + slope x the species' share).",
}


def _check_covariance(rows: list[list[float]], size: int) -> None:
    if [len(row) for row in rows] != [size] * size:
        raise ValueError(f"covariance must have {size} rows of {size} numbers")
    matrix = np.array(rows)
    if not np.allclose(matrix, matrix.T, rtol=1e-6, atol=0):
        raise ValueError("covariance must be symmetric")
    try:
        if matrix.any():
            np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise ValueError("covariance must be positive definite, or all zero") from None


class StoredTerm(Settings):
    kind: Literal["intercept", "slope", "spread"]
    attribute: str = ""
    species: str = ""
    estimate: float

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind == "intercept" and (self.attribute or not self.species):
            raise ValueError("an intercept needs a species and no attribute")
        if self.kind != "intercept" and not self.attribute:
            raise ValueError(f"a {self.kind} needs an attribute")
        if self.kind == "spread" and self.estimate < 0:
            raise ValueError("a spread cannot be negative")
        return self

    @property
    def term(self) -> Term:
        return Term(self.kind, self.attribute, self.species)


class Regression(Settings):
    species: str
    region: str = ""
    years: list[int] = Field(default_factory=list)
    unit: Literal["thousand fish"]
    intercept: float
    slope: float
    covariance: list[list[float]]
    residual_sd: NotNegative
    r_squared: float | None = None
    adjusted_r_squared: float | None = None
    multiplier: Positive

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_covariance(self.covariance, 2)
        return self


class StoredModel(Settings):
    format_version: int
    name: str
    citation: str = ""
    species: Annotated[list[str], Field(min_length=2)]
    base: str
    attributes: list[str]
    terms: Annotated[list[StoredTerm], Field(min_length=1)]
    covariance: list[list[float]]
    observed: dict[str, dict[str, _Range]] = Field(default_factory=dict)
    regression: Regression | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        landed = self.regression.species if self.regression else ""
        species = [self.base, landed, *self.observed, *(term.species for term in self.terms)]
        attributes = [term.attribute for term in self.terms]
        attributes += [name for ranges in self.observed.values() for name in ranges]
        for what, used, known in (
            ("species", species, self.species),
            ("attribute", attributes, self.attributes),
        ):
            if len(set(known)) < len(known):
                raise ValueError(f"lists the same {what} twice")
            for name in used:
                if name and name not in known:
                    raise ValueError(unknown(what, name, known))
        if len({stored.term for stored in self.terms}) < len(self.terms):
            raise ValueError("lists the same term twice")
        _check_covariance(self.covariance, len(self.terms))
        return self


def read_stored(path: Path) -> StoredModel:
    table = read_toml(path)
    if table.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(
            f"{path}: has format_version {table['format_version']!r}, but this release reads "
            f"{FORMAT_VERSION}; upgrade fishery-mse"
        )
    return checked(StoredModel, table, str(path))


def format_stored(model: StoredModel) -> str:
    document = tomlkit.document()
    document.add(tomlkit.comment("A fitted model of angler targeting."))
    for key, value in model.model_dump(exclude_defaults=True).items():
        if key in _COMMENTS:
            document.add(tomlkit.nl())
        if isinstance(value, dict):
            document[key] = value
            table: Any = document[key]
            table.comment(_COMMENTS[key])
        elif key in _COMMENTS:
            document.add(tomlkit.comment(_COMMENTS[key]))
            rows = tomlkit.array()
            rows.extend(value)
            document[key] = rows.multiline(True)
        else:
            document[key] = value
    return tomlkit.dumps(document)
