"""What each bundled assessment reads, and which of its parameters then have no effect.

Each function is the `key_usage` of the assessment that it is named for. That of `catch_at_age` is
in its own package.
"""

from typing import Any

from mse.idle import Idle, always_idle
from mse.loop.usage import COMPETITION, LANDINGS, REPORTED, Situation, Usage, readings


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
