"""Carrying a model's own assessment, proved by its likelihood at the report's estimates."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.special import gammaln, xlogy

from mse.errors import InputError
from mse.integrated.biology import Biology
from mse.integrated.gears import Gears
from mse.integrated.likelihood import Likelihood, setup_of
from mse.stock_folders.folder import carrying
from mse.stock_folders.importing import Term
from mse.stocks.assessment import Assessment
from mse.stocks.stock import Stock
from operating_models.importers.ss3.model import Model
from .curves import Part, hold_gear, reported_curves
from .likelihoods import reported_likelihoods
from .reading import forecast_left_out, priors_left_out, read_assessment
from .reported import release
from .tokens import Unmirrored

_SAME_CURVE = 0.01
_SAME_SSB = 0.02
_WORTH_LISTING = 0.005
# Of the report: its own sum, and a penalty for which we have our own
_NOT_COMPARED = ("total", "crash")


def with_own_assessment(model: Model, stock: Stock) -> tuple[Stock, list[Term]]:
    """The stock with its assessment, or as it was if that cannot be carried."""
    notes = len(model.notes)
    try:
        read = _with_proved_curves(
            model, _without_competitors(model, read_assessment(model), stock)
        )
        carried = carrying(stock, read)
        assert carried.assessment
        terms = _compare(model, carried.assessment, stock)
    except (Unmirrored, InputError) as error:
        del model.notes[notes:]
        model.note(
            f"the assessment itself is not carried, since {error}. `mse fit` and catch_at_age will "
            "use a generic model, whose estimates may be far from the source's",
            serious=True,
        )
        return stock, []
    _sum_up_simplified(model)
    return carried, terms


def _sum_up_simplified(model: Model) -> None:
    """One note stands for all that say what the simple tables lack."""
    if model.simplified:
        model.notes[:] = [note for note in model.notes if note not in model.simplified]
        model.note(
            "the assessment has the source's data as they are. The stock's simple tables, which "
            "simple rules read, lack or restate some: "
            + ", ".join(dict.fromkeys(model.simplified.values()))
        )


def _without_competitors(model: Model, assessment: Assessment, stock: Stock) -> Assessment:
    """Their gears stay, for any other that follows them."""
    structure, parameters = assessment.structure, assessment.parameters
    if not (rivals := [name for name in structure.gears if name in stock.competition]):
        return assessment
    model.note(f"the assessment takes the mortality from {', '.join(rivals)} as known")
    gears = {
        name: gear.model_copy(update={"is_fleet": gear.is_fleet and name not in rivals})
        for name, gear in structure.gears.items()
    }
    is_theirs = parameters["name"].str.split(".", n=1).str[1].fillna("") + "."
    is_theirs = is_theirs.str.startswith(tuple(f"{name}." for name in rivals))
    kept = {name: source for name, source in structure.sources.items() if source.gear not in rivals}
    held = parameters.assign(phase=parameters["phase"].mask(is_theirs))
    return replace(assessment.with_structure(gears=gears).with_sources(kept), parameters=held)


def _with_proved_curves(model: Model, assessment: Assessment) -> Assessment:
    """A curve that our formula does not give back is held at the report's values."""
    gears = Gears(Biology(setup_of(assessment.held(), model.years, model.ages)))
    for name, gear in assessment.structure.gears.items():
        parts: list[Part] = ["length", "age", *["retention"] * bool(gear.retention)]  # type: ignore[list-item]
        for part in parts:
            try:
                printed = reported_curves(model, name, part)
            except (Unmirrored, InputError):  # The likelihood is then its only proof.
                continue
            ours = (
                gears.retention(name) if part == "retention" else gears.selectivity(name, part)
            )[:]
            if (
                ours.shape == printed.shape
                and not abs(ours - printed).max() <= _SAME_CURVE * printed.max() + 1e-5
            ):
                assessment = hold_gear(model, assessment, name, part)
                return _with_proved_curves(model, assessment)
    return assessment


def _compare(model: Model, assessment: Assessment, stock: Stock) -> list[Term]:
    likelihood = Likelihood(assessment, stock.years, stock.ages, stock.past_competition)
    estimates = assessment.parameters["value"][likelihood.setup.parameters.is_free]
    if np.isinf(likelihood.close().value(estimates.to_numpy(dtype=float))):
        raise Unmirrored("our likelihood cannot be worked out at the report's estimates")
    reported, sources = reported_likelihoods(model), assessment.structure.sources
    reported["priors"] = reported.get("priors", 0.0) - priors_left_out(model, assessment)
    reported["late_recruitment"] -= forecast_left_out(model, assessment)
    ours: dict[str, float] = defaultdict(float)
    for name, value in likelihood.terms.items():
        if not (source := sources.get(name)):
            ours[name] += float(likelihood.read(value))
        elif source.weight:
            whole = name if name in reported else f"{source.kind}.{source.gear}"
            ours[whole] += float(likelihood.read(value)) - _other_constant(model, likelihood, name)
    ignored = {*_NOT_COMPARED, *stock.competition}
    ignored |= {f"{s.kind}.{s.gear}" for s in sources.values() if not s.weight} | set(sources)
    lacking = [name for name in reported if not {name, name.partition(".")[2]} & ignored]
    terms = [
        Term(name, ours[name], reported.get(name, 0.0))
        for name in {**ours, **dict.fromkeys(lacking)}
    ]
    terms = [term for term in terms if max(abs(term.ours), abs(term.reported)) > _WORTH_LISTING]
    apart = abs(
        likelihood.read(likelihood.population.years.ssb) / stock.estimates.reported_ssb - 1
    ).max()
    misses = [f"{t.name} is {t.ours:.5g} against {t.reported:.5g}" for t in terms if not t.agrees]
    misses += [f"SSB is off by up to {apart:.1%}"] * bool(apart > _SAME_SSB)
    if misses:
        model.note(
            "at the report's estimates, our copy of the assessment differs from it, so a refit "
            f"may too: {'; '.join(misses)}",
            serious=True,
        )
    return terms


def _other_constant(model: Model, likelihood: Likelihood, name: str) -> float:
    """Ours less the report's. Before 3.30.20 a Dirichlet-multinomial had the wrong constant."""
    found = 0.0
    if likelihood.assessment.structure.sources[name].dispersion and release(model) < 20:
        for own in likelihood.samples[name]:
            sizes, shares, _ = map(np.nan_to_num, likelihood.shares_of(own))
            counts, whole = sizes[:, None, None] * shares, gammaln(sizes + 1).sum()
            if release(model) >= 17:  # Once for each sex
                found += whole * (shares.shape[1] - 1)
            else:  # That of the plain multinomial
                found += gammaln(counts + 1).sum() - whole - xlogy(counts, shares).sum()
    return found
