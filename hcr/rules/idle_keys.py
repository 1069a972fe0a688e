"""What each bundled rule reads and sets, and which of its parameters then have no effect.

Each function is the `key_usage` of the rule that it is named for.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from mse import Advice
from mse.idle import Idle, always_idle
from mse.loop.usage import ASSESSMENT, LANDINGS, REPORTED, UNFISHED, Situation, Usage, readings


def constant(rule: Any, situation: Situation) -> Usage:
    advice: Advice = rule.standing_advice
    idle = [*_idle_basis(advice, situation), *_idle_effort(advice.effort, situation)]
    return Usage(idle=idle, standing=advice)


def no_fishing(situation: Situation) -> Usage:
    return Usage(standing=Advice(catch=dict.fromkeys(situation.known.allocation, 0.0), effort=0.0))


def _idle_basis(advice: Advice, situation: Situation) -> Iterator[Idle]:
    if advice.catch is None:
        return
    by_effort = advice.effort if isinstance(advice.effort, Mapping) else {}
    limited = advice.catch if isinstance(advice.catch, Mapping) else situation.known.allocation
    fleets = [fleet for fleet in limited if fleet not in by_effort]
    same = [
        fleet
        for fleet in fleets
        if fleet in situation.known.directed_fleets  # Bycatch must have the basis "dead".
        and fleet not in situation.controlled
        and not situation.stock.fleets[fleet].kills_released
    ]
    remedy = "it is for a fleet with dead discards"
    if same == fleets:
        yield Idle("basis", "all the fish that the fleets under the limit kill are landed", remedy)
    for fleet in advice.basis if isinstance(advice.basis, Mapping) else ():
        if fleet not in fleets:
            yield Idle(f"basis.{fleet}", f"{fleet} is given no catch", "give it one")
        elif fleet in same:
            yield Idle(f"basis.{fleet}", f"all the fish that {fleet} kills are landed", remedy)


def _idle_effort(effort: object, situation: Situation) -> Iterator[Idle]:
    """Under a limit such a fleet would fish, so its effort is idle only if it has no share."""
    known, fleets = situation.known, situation.stock.fleets
    for fleet in effort if isinstance(effort, Mapping) else ():
        if not (fleets[fleet].has_effort or known.allocation.get(fleet)):
            why = f"it multiplies the F of {fleet}, which is 0"
            yield Idle(f"effort.{fleet}", why, f"give the scenario fleets.{fleet}.f")
    if isinstance(effort, float) and not any(fleets[f].has_effort for f in known.directed_fleets):
        why = "it multiplies the directed fleets' F, which is 0"
        yield Idle("effort", why, "give a fleet an f in the scenario")


def index_slope(rule: Any, situation: Situation) -> Usage:
    known, idle = situation.known, []
    reads = readings("indices", rule.weights_for(known))
    # The last limit is in tonnes, unless it was a catch set before advice.
    if rule.base == "catch" or situation.stock.set_years:
        reads |= readings(LANDINGS, known.allocation)
    if not rule.gain:
        why = "with gain = 0 no trend counts, though an index too sparse for one brings a fallback"
        keys = ["scale", "weights", *["window"] * (rule.base == "limit")]
        idle = always_idle(keys, why, "give a gain above 0")
    return Usage(reads, idle, sets_total=True)


def index_target(rule: Any, situation: Situation) -> Usage:
    known, idle = situation.known, []
    reads = readings("indices", rule.weights_for(known))
    if rule.catch is None:  # It takes the landings of its reference years, which are history.
        reads |= readings(REPORTED, known.allocation)
    elif rule.catch.unit != "t":  # A limit on its change starts from the landed numbers.
        reads |= readings(LANDINGS, known.allocation)
    if rule.catch and not rule.catch.amount:
        keys = ("weights", "reference_years", "target", "threshold", "window")
        idle = always_idle(keys, "it scales a catch of 0", "give a catch above 0")
    return Usage(reads, idle, sets_total=True)


def _assessed(rule: Any, situation: Situation, idle: list[Idle]) -> Usage:
    given, advised = rule.given, situation.advised
    idle, reads = [*idle], {ASSESSMENT}
    always_fresh = set(advised) <= set(situation.assessed)
    if not given.interim_index:
        idle += always_idle(["interim_window"], "there is no interim_index", "name one")
    elif always_fresh:
        why = "in this run, all advice follows an assessment"
        keys = ("interim_index", "interim_window")
        idle += [Idle(key, why, "run more years, or advise more often") for key in keys]
    else:
        reads.add(("indices", given.interim_index))
    is_yearly = bool(advised) and len(advised) == situation.years - advised[0]
    if given.ofl == "each_year" and is_yearly:
        if always_fresh:
            why = "there is an assessment every year, so only a forecast's first year is used"
            idle.append(Idle("ofl", why, "give the procedure an interval"))
        elif given.interim_index and not getattr(given, "rebuild", False):
            why = "interim_index scales the forecast's first year in every later one"
            idle.append(Idle("ofl", why, "leave out one of the two"))
    return Usage(reads, idle, sets_total=True)


def _idle_if_closed(given: Any, *keys: str) -> list[Idle]:
    zeros = [key for key in ("fraction", "f") if getattr(given, key, None) == 0]
    if not zeros:
        return []
    why = f"with {zeros[0]} = 0 the limit is always 0", "give one above 0"
    of_ofl = always_idle(("ofl", "interim_index", "interim_window"), *why)  # It is still recorded.
    others = always_idle([key for key in keys if key != zeros[0]], *why)
    return [*others, *(replace(each, extent="on the catch") for each in of_ofl)]


def constant_f(rule: Any, situation: Situation) -> Usage:
    """It serves `ramp` too."""
    idle = _idle_if_closed(rule.given, "fraction", "spr", "f", "lower", "upper")
    usage = _assessed(rule, situation, idle)
    return usage if rule.given.spr is None else replace(usage, reads={*usage.reads, UNFISHED})


def p_star(rule: Any, situation: Situation) -> Usage:
    given, idle = rule.given, []
    own = situation.assessment.ofl_sd if situation.assessment else None
    if given.p_star == 0.5:
        why = "with p_star = 0.5 the limit is the OFL, whatever its SD"
        idle += always_idle(("sd", "min_sd"), why, "give a p_star below 0.5")
    if given.sd == 0 or (given.sd is None and own == 0 and not given.min_sd):
        why = "the OFL has an SD of 0, so the limit is the OFL"
        idle += always_idle(["p_star"], why, "give an sd above 0")
    if given.min_sd and own is not None and given.min_sd <= own:
        why = f"the assessment's own SD is always {own:g}"
        idle += always_idle(["min_sd"], why, "it binds only above that")
    return _assessed(rule, situation, idle)


def _council(rule: Any, situation: Situation, idle: list[Idle]) -> Usage:
    if not rule.given.rebuild:
        why = "with rebuild = false there is no rebuilding plan for it to time"
        idle = [*idle, *always_idle(["generation"], why, "set rebuild = true")]
    return _assessed(rule, situation, idle)


def acl(rule: Any, situation: Situation) -> Usage:
    return _council(rule, situation, _idle_if_closed(rule.given))


def quota(rule: Any, situation: Situation) -> Usage:
    why = "quota advises its own catch or a rebuilding plan's, and never an OFL"
    usage = _council(rule, situation, always_idle(["ofl"], why, 'it is for rule = "acl"'))
    return usage if rule.given.rebuild else replace(usage, reads=usage.reads - {ASSESSMENT})


def season_ramp(rule: Any, situation: Situation) -> Usage:
    reads, idle = {ASSESSMENT}, list(_idle_effort(rule.effort, situation))
    if rule.days[0] == rule.days[1]:
        why = "shortest and longest are the same season"
        reads, idle = set(), [*idle, *always_idle(("lower", "upper"), why, "let them differ")]
    fishes = rule.effort and any(situation.stock.fleets[name].has_effort for name in rule.fleets)
    if not (fishes or situation.known.targets):
        why, remedy = (
            f"{', '.join(rule.fleets)} has no effort for a season to scale",
            "give it some",
        )
        keys = ("shortest", "longest", "lower", "upper")
        idle += [Idle(key, why, remedy, "on the catch") for key in keys]
    return Usage(reads, idle, controls={(name, "season_days") for name in rule.fleets})


def status_effort(rule: Any, situation: Situation) -> Usage:
    return Usage({ASSESSMENT})


def status_catch(rule: Any, situation: Situation) -> Usage:
    reads, idle = {ASSESSMENT}, []
    if not rule.fraction:
        why = "with fraction = 0 the limit is always 0"
        idle += always_idle(
            ("lower", "upper", "window", "gain", "max_step"), why, "give one above 0"
        )
    if situation.assessment and situation.assessment.gives_catch:
        why = "this assessment gives a catch at the limit, so past landings are not scaled"
        remedy = 'it is for assessment = "mean_length"'
        idle += always_idle(("window", "gain", "max_step"), why, remedy)
    else:
        reads |= readings(LANDINGS, situation.known.allocation)
    return Usage(reads, idle, sets_total=True)


def spr_size_limit(rule: Any, situation: Situation) -> Usage:
    idle = list(_idle_effort(rule.effort, situation))
    if rule.sizes.size == 1:
        idle += always_idle(["spr"], "the sizes are all the same", "give two that differ")
    if rule.max_steps and rule.max_steps >= rule.sizes.size - 1:
        why = "that many steps span the whole list of sizes"
        idle += always_idle(["max_steps"], why, "give fewer steps, or more sizes")
    fleets = rule.fleets or situation.known.directed_fleets
    return Usage({ASSESSMENT}, idle, controls={(fleet, "min_size") for fleet in fleets})
