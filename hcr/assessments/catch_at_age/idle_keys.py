"""What each of the two models reads, and which keys of `catch_at_age` then have no effect."""

from collections.abc import Iterable, Iterator
from typing import Any

from mse import Assumptions
from mse.idle import Idle, always_idle
from mse.loop.usage import (
    COMPETITION,
    FITTED_DYNAMICS,
    LANDINGS,
    OWN_BELIEFS,
    Reading,
    Situation,
    Usage,
    readings,
)
from mse.stocks.assessment import Assessment
from .generic.selectivity import COMPOSITIONS
from .mirror.editing import starting
from .mirror.keys import FAMILIES, is_conditional
from .problem import UNFITTED
from .settings import CatchAtAgeSettings

_MIRRORS_DATA = ("size_compositions", "mean_sizes", "sizes_at_age")
_EXACT = "set catch_error = true"


def key_usage(model: Any, situation: Situation) -> Usage:
    known = situation.known
    given = model.settings.for_stock(known.stock, thorough=False)
    own = known.stock.assessment if given.mirror else None
    idle = list(_in_mirror(given, own, situation) if own else _in_generic(given, situation))
    for name in given.weights.indices:
        if known.indices.get(name) in UNFITTED:
            why = f"{name} does not measure this stock"
            idle.append(Idle(f"weights.indices.{name}", why, "it is for a fitted index"))
    if "steepness" in given.fixed:
        idle += always_idle(["estimate_steepness"], "fixed.steepness holds it", "leave that out")
    if given.competition and not given.competition.coefficient:
        keys = ("competition.ages", "competition.shape")  # The series cannot be left out.
        idle += always_idle(keys, "the coefficient is 0", "give one above 0")
    if given.standard_errors and situation.rule_is_described:
        why = "p_star asks for them when it needs them, and no other bundled rule reads them"
        idle += always_idle(["standard_errors"], why, "they are for a rule of your own")
    return Usage(_reads(given, own, known), idle, gives_catch=True)


def _reads(given: CatchAtAgeSettings, own: Assessment | None, known: Assumptions) -> set[Reading]:
    def weighted(kind: str, names: Iterable[str]) -> set[Reading]:
        stated = getattr(known.stock.settings.weights, kind)
        if own:
            stated = {s.index: s.weight for s in own.structure.sources.values() if s.kind == kind}
        weights = {**stated, **getattr(given.weights, kind)}
        return readings(kind, (name for name in names if weights.get(name, 1.0)))

    fitted = [name for name, measures in known.indices.items() if measures not in UNFITTED]
    reads = {
        *readings(LANDINGS, known.directed_fleets),
        *weighted("indices", fitted),
        *weighted("discards", known.fleets),
        *[COMPETITION] * (given.competition is None),
        *[OWN_BELIEFS] * bool(given.competition or given.recent_recruitment),
    }
    if own:  # Its compositions come as samples in the assessment's own form.
        return reads
    return {
        *reads,
        FITTED_DYNAMICS,
        *readings("indices", _bycatch_efforts(known).values()),
        # Even with no weight, compositions decide which selectivities are estimated.
        *((kind, gear) for kind in COMPOSITIONS for gear in known.stock.gears),
    }


def _bycatch_efforts(known: Assumptions) -> dict[str, str]:
    """The index that drives each bycatch fleet in the generic model: its first of effort."""
    return {
        known.index_gears[name]: name
        for name, measures in reversed(list(known.indices.items()))
        if measures == "effort" and known.index_gears[name] not in known.directed_fleets
    }


def _unobserved(given: CatchAtAgeSettings, kinds: Iterable[str], sources: Any) -> Iterator[Idle]:
    for kind in kinds:
        for name in getattr(given.weights, kind):
            if (kind, name) not in sources:
                why = f"{name} has no {kind.replace('_', ' ')} to fit"
                yield Idle(f"weights.{kind}.{name}", why, "let the scenario observe them")


def _in_generic(given: CatchAtAgeSettings, situation: Situation) -> Iterator[Idle]:
    known = situation.known
    keys = ["hold", "conditional_ages", *(f"weights.{kind}" for kind in _MIRRORS_DATA)]
    why, remedy = "the generic model is used, which lacks it", "set mirror = true"
    if not known.stock.assessment:
        keys.append("mirror")
        why = "the stock does not carry its assessment, so the generic model is used"
        remedy = "it is for a stock that was imported with its data and control files"
    yield from (Idle(key, why, remedy) for key in keys)
    for name in given.weights.landings:
        key = f"weights.landings.{name}"
        if name not in known.directed_fleets:
            yield Idle(key, f"{name} has no landings to fit", "it is for a directed fleet")
        elif not given.catch_error:
            yield Idle(key, "landings are taken as exact", _EXACT)
    for name in given.weights.indices:
        if name in _bycatch_efforts(known).values() and not given.catch_error:
            why = "the effort that drives bycatch is taken as exact"
            yield Idle(f"weights.indices.{name}", why, _EXACT)
    yield from _unobserved(given, ("discards", *COMPOSITIONS), situation.stock.sources)


def _in_mirror(given: CatchAtAgeSettings, own: Assessment, situation: Situation) -> Iterator[Idle]:
    def estimates(*prefixes: str) -> bool:
        return bool((starting(own, *prefixes) & own.parameters["phase"].notna()).any())

    sources = {(source.kind, source.index) for source in own.structure.sources.values()}
    for name in given.weights.landings:
        key, has_errors = f"weights.landings.{name}", given.catch_error
        has_errors = estimates(f"catch_error.{name}") if has_errors is None else has_errors
        if ("landings", name) not in sources and name not in situation.known.directed_fleets:
            yield Idle(key, f"{name} has no landings to fit", "it is for a directed fleet")
        elif not (
            has_errors or estimates(f"log_f.{name}") or ("initial_landings", name) in sources
        ):
            yield Idle(key, "landings are taken as exact", _EXACT)
    kinds = "discards", *COMPOSITIONS, *_MIRRORS_DATA
    yield from _unobserved(given, kinds, sources | set(situation.stock.sources))
    if not is_conditional(own).any():
        why = "the accepted assessment has no ages that are conditional on length"
        yield Idle("conditional_ages", why, "it is for one that does")
    if own.structure.recruitment.curve == "mean":
        why = "the accepted assessment has no stock-recruit curve"
        yield Idle("estimate_steepness", why, "it is for one that does")
    is_new = any(wanted in ("logistic", "double_normal") for wanted in given.selectivity.values())
    is_free = {family: estimates(*FAMILIES[family]) for family in given.hold}
    is_free |= {"selectivity": True} if is_new and "selectivity" in is_free else {}
    if "natural_mortality" in is_free and given.natural_mortality_multiplier != 1:
        is_free["natural_mortality"] = False
    if steady := " or ".join(family for family, free in is_free.items() if not free):
        extent = f"on {steady}" if any(is_free.values()) else ""
        yield Idle("hold", f"no parameter of {steady} would be estimated", "leave that out", extent)
    for name, wanted in given.selectivity.items():
        if wanted == "known" and (
            "selectivity" in given.hold or not estimates(f"selectivity.{name}")
        ):
            why = f"the selectivity of {name} would not be estimated"
            yield Idle(f"selectivity.{name}", why, "leave that out")
