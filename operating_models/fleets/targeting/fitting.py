"""Fitting several choice models to the same interviews, and choosing among them by AIC."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mse.arrays import Floats
from mse.errors import InputError, require_known
from . import logit
from .identification import NotIdentified
from .model import ChoiceModel
from .regression import Landings, regress
from .stored import FORMAT_VERSION, StoredModel, StoredTerm
from .tables import Source, column_label, read_choices, read_regulations, species_label
from .terms import Specification, Term, design, standard_models

DEFAULT_MODELS = ("M1", "M2", "M3", "M4")
_Z95 = float(ndtri(0.975))
_HIGH_DISPERSION = 2.0


@dataclass(frozen=True)
class Candidate:
    """One of the models that `fit` tried: a row of the AIC table.

    Attributes
    ----------
    name
        The model's name, such as `"M2"`.
    parameters
        Its number of coefficients.
    log_likelihood, aic
        The log likelihood at the estimates, and the AIC. Both are None if there are no estimates.
    dispersion
        Pearson's chi-square of the yearly counts over its degrees of freedom. It is None with
        survey weights, with no degrees of freedom, or with no estimates.
    model
        The fitted model, without a landings regression. It is None if not identified.
    problem
        Why the model is not identified, or None if it is.
    notes
        Warnings about this model.
    """

    name: str
    parameters: int
    log_likelihood: float | None = None
    aic: float | None = None
    dispersion: float | None = None
    model: ChoiceModel | None = None
    problem: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class TargetingFit:
    """The best choice model that `fit` found, and the candidates that it was chosen from.

    Attributes
    ----------
    model
        The identified model with the lowest AIC. It has a landings regression if `fit` was given
        landings.
    aic
        That model's AIC.
    candidates
        Every model that was tried, from best to worst. Those not identified come last.
    interviews
        The number of interviews in the choices table.
    weighted
        Whether survey weights were used.
    shares
        A row for each `year` and `species`, with its `observed` and `fitted` shares of targeted
        trips, from 0 to 1.
    notes
        Warnings: species that were left out, models that are not identified, and doubts about the
        best model.
    """

    model: ChoiceModel
    aic: float
    candidates: tuple[Candidate, ...]
    interviews: int
    weighted: bool
    shares: pd.DataFrame
    notes: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """The fit as plain values: what `mse targeting fit --json` prints.

        Returns
        -------
        dict
            It has these keys:

            - `model`, `aic`, `log_likelihood` and `dispersion`: the best model's name and fit.
            - `species`, `base`, `interviews` and `weighted`: the sample.
            - `coefficients`, `standard_errors`, `p_values`, `odds_ratios` and
              `odds_ratio_intervals`, each by term. Tests and 95% intervals are Wald's. A spread has
              only a coefficient and a standard error.
            - `aic_table`: each candidate's `model`, `parameters`, `log_likelihood`, `aic`,
              `delta_aic` and `problem`.
            - `shares` as a list of rows, the landings `regression` or None, and `notes`.
        """
        model, best = self.model, self.candidates[0]
        errors = np.sqrt(np.diag(model.covariance)).tolist()
        rows = list(zip(model.names, model.coefficients.tolist(), errors, strict=True))
        # A spread has no odds ratio, and a test of zero lies on the edge of its range.
        means = [row for row in rows if not row[0].startswith("sd:")]
        return {
            "model": model.name,
            "species": list(model.species),
            "base": model.base,
            "interviews": self.interviews,
            "weighted": self.weighted,
            "coefficients": {name: value for name, value, _ in rows},
            "standard_errors": {name: error for name, _, error in rows},
            "p_values": {name: float(2 * ndtr(-abs(b / se))) for name, b, se in means},
            "odds_ratios": {name: _odds(b) for name, b, _ in means},
            "odds_ratio_intervals": {
                name: [_odds(b - _Z95 * se), _odds(b + _Z95 * se)] for name, b, se in means
            },
            "aic": self.aic,
            "log_likelihood": best.log_likelihood,
            "dispersion": best.dispersion,
            "aic_table": [
                {
                    "model": row.name,
                    "parameters": row.parameters,
                    "log_likelihood": row.log_likelihood,
                    "aic": row.aic,
                    "delta_aic": None if row.aic is None else row.aic - self.aic,
                    "problem": row.problem,
                }
                for row in self.candidates
            ],
            "shares": self.shares.to_dict("records"),
            "regression": model.regression.model_dump() if model.regression else None,
            "notes": list(self.notes),
        }


def _odds(log_odds: float) -> float | None:
    return math.exp(log_odds) if log_odds < 700 else None


@dataclass(frozen=True)
class _Sample:
    species: list[str]
    base: str
    attributes: list[str]
    values: Floats  # (year, species, attribute)
    counts: logit.Counts

    def of(self, attributes: Sequence[str]) -> Floats:
        return self.values[..., [self.attributes.index(name) for name in attributes]]


def fit(
    choices: Source,
    regulations: Source,
    *,
    models: Sequence[str] | Mapping[str, Specification] | None = None,
    base: str | None = None,
    landings: Landings | None = None,
    citation: str = "",
) -> TargetingFit:
    """Fit logit models of which species anglers target, and choose the best by AIC.

    A species' utility is its intercept plus its attributes, such as its bag limit, times their
    coefficients. Each table is a bundled name, a path or a data frame.

    Parameters
    ----------
    choices
        The anglers' targets, such as a result of `read_mrip`. It needs `year` and `species`.
        `interviews` is the row's count; without it, each row is one interview. With `weight`, the
        total survey weight of the row's interviews, the fit is weighted. `weight_squared` is the
        sum of their squares; without it, a row's interviews weigh the same. An `id` column is
        allowed, and any other is refused.
    regulations
        A table of `year`, `species` and a column for each attribute, with a row for every species
        in every year of the choices. M1 to M7 use `size_limit_in` (inches), `bag_limit` (fish) and
        `season_days`.
    models
        Names from M1 to M7, as in `standard_models`, or a dict of your own `Specification` objects
        by name. By default, M1 to M4.
    base
        The species with no intercept. By default, the one with the fewest different sets of rules.
        It does not affect the shares.
    landings
        A result of `read_landings`. With it, the best model also gets a regression of those
        landings on the species' fitted share. This needs three years in common with the choices.
    citation
        The source of the data, which is saved with the model.

    Returns
    -------
    TargetingFit
        The best `model`, all the `candidates`, the observed and fitted `shares`, and `notes`.

    Raises
    ------
    InputError
        If a table is at fault, or no model is identified.

    Examples
    --------
    >>> import mse
    >>> fitted = mse.targeting.fit("vermilion-choices", "vermilion-regulations-past")
    >>> [(row.name, round(row.aic)) for row in fitted.candidates]
    [('M2', 9495), ('M3', 9556), ('M4', 9706), ('M1', 9707)]
    >>> round(fitted.summary()["coefficients"]["bag_limit"], 3)
    0.056
    """
    specifications = _specifications(DEFAULT_MODELS if models is None else models)
    attributes = list(dict.fromkeys(a for s in specifications.values() for a in _attributes(s)))
    rules = read_regulations(regulations, attributes)
    table, file = read_choices(choices)
    for line, name in table["species"].drop_duplicates().items():
        require_known(f"{file}, line {line}", "species", [name], rules.species)
    species = [name for name in rules.species if name in set(table["species"])]
    if len(species) < 2:
        raise InputError(f"{file}: names only {species[0]}, and a choice needs two species or more")
    years, counts = _tally(table, species, file)
    values = rules.over(years, species)
    if base is None:
        base = min(species, key=lambda s: len(np.unique(values[:, species.index(s)], axis=0)))
    require_known("base", "species", [base := species_label(base)], species)
    if landings:
        require_known(landings.name, "species", [landings.species], species)

    sample = _Sample(species, base, attributes, values, counts)
    candidates = [_candidate(name, each, sample) for name, each in specifications.items()]
    candidates.sort(key=lambda row: (row.model is None, math.inf if row.aic is None else row.aic))
    problems = [f"{row.name} is not identified: {row.problem}" for row in candidates if row.problem]
    best = candidates[0]
    if best.model is None or best.aic is None:
        raise InputError("\n".join([f"{file}: no model could be fitted", *problems]))
    fitted = best.model.shares(sample.of(best.model.attributes))
    line = None
    if landings:
        landed = fitted[:, species.index(landings.species)]
        line = regress(landings, dict(zip(years, landed, strict=True)))
    stored = best.model._stored.model_copy(update={"regression": line, "citation": citation})
    observed = counts.chosen / counts.chosen.sum(axis=1, keepdims=True)
    shares = pd.DataFrame(
        {"observed": observed.ravel(), "fitted": fitted.ravel()},
        index=pd.MultiIndex.from_product([years, species], names=["year", "species"]),
    ).reset_index()
    unused = [
        f"{s} has no row in {file}, and is left out" for s in rules.species if s not in species
    ]
    return TargetingFit(
        ChoiceModel(stored),
        best.aic,
        tuple(candidates),
        int(table["interviews"].sum()),
        counts.squared_weights is not None,
        shares,
        (*unused, *problems, *best.notes),
    )


def _attributes(specification: Specification) -> list[str]:
    return [*specification.shared, *specification.by_species]


def _specifications(
    models: Sequence[str] | Mapping[str, Specification],
) -> dict[str, Specification]:
    """By name, with the columns as tables label them, and random ones among the shared."""
    if not isinstance(models, Mapping):
        models = standard_models(_listed(models))
    if not models:
        raise InputError("models: name at least one")
    tidy = {}
    for name, given in models.items():
        shared, own, random = (
            list(dict.fromkeys(map(column_label, _listed(part))))
            for part in (given.shared, given.by_species, given.random)
        )
        shared = list(dict.fromkeys(shared + random))
        for attribute in own:
            if attribute in shared:
                raise InputError(f"{name}: {attribute} cannot be by species and shared or random")
        tidy[name] = Specification(shared, own, random)
    return tidy


def _listed(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _tally(table: pd.DataFrame, species: list[str], file: str) -> tuple[list[int], logit.Counts]:
    def by_year(column: str) -> pd.DataFrame:
        sums = table.groupby(["year", "species"])[column].sum()
        return sums.unstack(fill_value=0)[species].astype(float)

    chosen = by_year("weight" if "weight" in table else "interviews")
    for name in chosen.columns[chosen.sum() == 0]:
        raise InputError(
            f"{file}: no model is identified, since nobody chose {name} (separation); "
            "remove its rows"
        )
    used = chosen.sum(axis=1) > 0
    years, totals = chosen.index[used].tolist(), chosen[used].to_numpy()
    if "weight" not in table:
        return years, logit.Counts(totals)
    scale = table["interviews"].sum() / totals.sum()
    squares = by_year("weight_squared")[used].to_numpy()
    return years, logit.Counts(scale * totals, scale**2 * squares)


def _candidate(name: str, specification: Specification, sample: _Sample) -> Candidate:
    species, attributes = sample.species, _attributes(specification)
    values = sample.of(attributes)
    observed = {
        one: {
            attribute: [float(column.min()), float(column.max())]
            for attribute, column in zip(attributes, values[:, at].T, strict=True)
        }
        for at, one in enumerate(species)
    }
    terms = [Term("intercept", species=one) for one in species if one != sample.base]
    terms += [Term("slope", attribute) for attribute in specification.shared]
    notes = []
    for attribute in specification.by_species:
        steady = [one for one in species if np.ptp(observed[one][attribute]) == 0]
        if steady == species:
            problem = f"{attribute} never varies between years for any species; leave it out"
            return Candidate(name, len(terms) + len(species), problem=problem)
        terms += [Term("slope", attribute, one) for one in species if one not in steady]
        notes += [
            f"{attribute} of {one} never varies, so {name} has no coefficient for it and cannot "
            "predict the effect of changing it"
            for one in steady
        ]
    terms += [Term("spread", attribute) for attribute in specification.random]
    try:
        found = logit.estimate(terms, design(terms, values, species, attributes), sample.counts)
    except NotIdentified as cause:
        return Candidate(name, len(terms), problem=str(cause))
    row = (name, len(terms), found.log_likelihood, found.aic, found.dispersion)
    if found.zero_spreads:
        at_zero = " and of ".join(found.zero_spreads)
        return Candidate(*row, problem=f"the spread of {at_zero} is at zero; make it shared")
    stored = StoredModel(
        format_version=FORMAT_VERSION,
        name=name,
        species=species,
        base=sample.base,
        attributes=attributes,
        terms=[
            StoredTerm(**vars(term), estimate=value)
            for term, value in zip(terms, found.coefficients.tolist(), strict=True)
        ],
        covariance=found.covariance.tolist(),
        observed=observed,
    )
    return Candidate(*row, ChoiceModel(stored), notes=(*notes, *_doubts(name, terms, found)))


def _doubts(name: str, terms: Sequence[Term], found: logit.Estimate) -> list[str]:
    errors = np.sqrt(np.diag(found.covariance))
    doubts = [
        f"the spread of {term.attribute} in {name} is not significantly above zero"
        for term, value, error in zip(terms, found.coefficients, errors, strict=True)
        if term.kind == "spread" and value < _Z95 * error
    ]
    if found.dispersion and found.dispersion > _HIGH_DISPERSION:
        doubts.append(
            f"the yearly counts vary {found.dispersion:.1f} times as much as {name} expects, so "
            f"its standard errors may be about {found.dispersion**0.5:.1f} times too small, and "
            "AIC favours larger models"
        )
    return doubts
