"""What each bundled assessment reads, and which of its parameters then have no effect.

Each function is the `key_usage` of the assessment that it is named for.
"""

from collections.abc import Iterator
from typing import Any

from hcr.idle_keys import always_idle
from mse import Assumptions
from mse.idle import Idle
from mse.loop.usage import (
    COMPETITION,
    FITTED_DYNAMICS,
    LANDINGS,
    OWN_BELIEFS,
    REPORTED,
    Situation,
    Usage,
    readings,
)

_COMPOSITIONS = ("age_compositions", "length_compositions")
# What an index can measure that the model cannot predict
_UNFITTED = ("series", "competition", "recruits", "exp_deviation", "spawning_output_and_deviation")


def perfect(model: Any, situation: Situation) -> Usage:
    reads = readings(REPORTED, situation.known.directed_fleets)
    return Usage(reads, can_fail=False, gives_catch=True, ofl_sd=0.0)


def shortcut(model: Any, situation: Situation) -> Usage:
    idle = []
    if not model.sd:
        idle = always_idle(["autocorrelation"], "with sd = 0 there is no error", "give an sd")
    elif len(situation.assessed) < 2:
        why = "the run has only one assessment, so no error is carried on"
        idle = [Idle("autocorrelation", why, "assess more often, or run more years")]
    reads = {*perfect(model, situation).reads, COMPETITION}
    return Usage(reads, idle, can_fail=False, gives_catch=True, ofl_sd=model.sd)


def catch_at_age(model: Any, situation: Situation) -> Usage:
    given, known = model.settings, situation.known

    def weighted(kind: str, names: Any) -> list[str]:
        weights = {**getattr(known.stock.settings.weights, kind), **getattr(given.weights, kind)}
        return [name for name in names if weights.get(name, 1.0)]

    fitted = [name for name, measures in known.indices.items() if measures not in _UNFITTED]
    reads = {
        FITTED_DYNAMICS,
        *readings(LANDINGS, known.directed_fleets),
        *readings("indices", [*weighted("indices", fitted), *_bycatch_efforts(known).values()]),
        *readings("discards", weighted("discards", known.fleets)),
        # Even with no weight, compositions decide which selectivities are estimated.
        *((kind, gear) for kind in _COMPOSITIONS for gear in known.stock.gears),
        *[COMPETITION] * (given.competition is None),
        *[OWN_BELIEFS] * bool(given.competition or given.recent_recruitment),
    }
    idle = list(_idle_weights(given, situation))
    if "steepness" in given.fixed:
        idle += always_idle(["estimate_steepness"], "fixed.steepness holds it", "leave that out")
    if given.competition and not given.competition.coefficient:
        keys = ("competition.ages", "competition.shape")  # The series cannot be left out.
        idle += always_idle(keys, "the coefficient is 0", "give one above 0")
    if given.standard_errors and situation.rule_is_described:
        why = "p_star asks for them when it needs them, and no other bundled rule reads them"
        idle += always_idle(["standard_errors"], why, "they are for a rule of your own")
    return Usage(reads, idle, gives_catch=True)


def _bycatch_efforts(known: Assumptions) -> dict[str, str]:
    """The index that drives each bycatch fleet, which is its first of effort."""
    return {
        known.index_gears[name]: name
        for name, measures in reversed(list(known.indices.items()))
        if measures == "effort" and known.index_gears[name] not in known.directed_fleets
    }


def _idle_weights(given: Any, situation: Situation) -> Iterator[Idle]:
    known, exact = situation.known, "set catch_error = true"
    for name in given.weights.landings:
        key = f"weights.landings.{name}"
        if name not in known.directed_fleets:
            yield Idle(key, f"{name} has no landings to fit", "it is for a directed fleet")
        elif not given.catch_error:
            yield Idle(key, "landings are taken as exact", exact, anywhere=True)
    for name in given.weights.indices:
        key = f"weights.indices.{name}"
        if known.indices.get(name) in _UNFITTED:
            yield Idle(key, f"{name} does not measure this stock", "it is for a fitted index")
        elif name in _bycatch_efforts(known).values() and not given.catch_error:
            yield Idle(key, "the effort that drives bycatch is taken as exact", exact)
    for kind in ("discards", *_COMPOSITIONS):
        for name in getattr(given.weights, kind):
            if (kind, name) not in situation.stock.sources:
                why = f"{name} has no {kind.replace('_', ' ')} to fit"
                yield Idle(f"weights.{kind}.{name}", why, "let the scenario observe them")


def mean_length(model: Any, situation: Situation) -> Usage:
    gears = [model.given.gear] if model.given.gear else situation.known.stock.gears
    return Usage(readings("length_compositions", gears))


def production(model: Any, situation: Situation) -> Usage:
    known = situation.known
    reads = readings(LANDINGS, known.fleets) | readings("indices", model._indices(known))
    return Usage(reads, gives_catch=True)


def pool(model: Any, situation: Situation) -> Usage:
    known, idle = situation.known, []
    reads = readings(LANDINGS, known.fleets) | readings("indices", model._efforts(known).values())
    if model.given.recruitment_sd in (0, "free"):
        why = "it only weighs the catches against recruitment_sd, which is 0 or free"
        idle = always_idle(["catch_sd"], why, "give recruitment_sd a number above 0")
    return Usage(reads, idle, gives_catch=True)
