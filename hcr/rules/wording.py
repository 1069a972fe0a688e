"""How each bundled rule describes itself to the reader of a briefing, in one sentence.

Each function is the `describe` of the rule that it is named for.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mse import Words
from mse.documents.words import counted, listed, percent, period, quoted

NO_FISHING = "Every fleet that fishes for the stock is closed, though any bycatch goes on."
_ALL = 100  # A rule names all that it acts on.
_HORIZONS = {
    "next_year": "the next year's catch",
    "each_year": "each year's forecast catch",
    "equilibrium": "the long-run catch",
}


def _fleets(names: Iterable[str], words: Words) -> str:
    return listed((quoted(words.fleet(name)) for name in names), _ALL)


def _last(years: int) -> str:
    return "the latest year" if years == 1 else f"the latest {years} years"


def _recent_level(words: Words) -> str:
    """What an effort of 1 stands for."""
    known = words.assumptions
    if known is None:
        return "its recent level"
    is_stated = (known.efforts != 1) | ~np.isnan(known.stated_f)
    if is_stated[np.isin(known.fleets, known.directed_fleets)].any():
        return "the level that the scenario assumes"
    years = np.array(known.stock.years)[known.stock.recent].tolist()
    return f"its level of {period(years[0], years[-1])}"


def _effort(effort: float | Mapping[str, float], words: Words) -> str:
    def level(multiple: float) -> str:
        return f"{percent(multiple)} of " * (multiple != 1) + _recent_level(words)

    if not isinstance(effort, Mapping):
        return f"fishing effort is held at {level(effort)}"
    each = (f"{percent(own)} for {_fleets([name], words)}" for name, own in effort.items())
    return f"fishing effort, as a share of {level(1)}, is held at {listed(each, _ALL)}"


def constant_effort(rule: Any, words: Words) -> str:
    return f"There is no catch limit, and {_effort(words.parameters['effort'], words)}."


def constant_catch(rule: Any, words: Words) -> str:
    catch, basis, effort = (words.parameters[key] for key in ("catch", "basis", "effort"))
    if isinstance(catch, Mapping):
        each = (f"{words.catch(own)} for {_fleets([name], words)}" for name, own in catch.items())
        said = f"The yearly catch limits are fixed at {listed(each, _ALL)}"
    else:
        said = f"The catch limit is fixed at {words.catch(catch)} a year"
    if basis == "dead":
        said += ", counting dead discards as well as landings"
    elif isinstance(basis, Mapping) and (dead := [f for f, own in basis.items() if own == "dead"]):
        said += f", counting the dead discards of {_fleets(dead, words)} as well as landings"
    return f"{said}; outside the limit, {_effort(effort, words)}." if effort else f"{said}."


def _indices(rule: Any, words: Words) -> tuple[str, bool]:
    """With their weights, and whether there is just one."""
    if words.assumptions is None and rule.weights is None:
        return "the indices of abundance, counted equally", False
    weights = rule.weights_for(words.assumptions)
    labels = {quoted(words.index(name)): weight for name, weight in weights.items()}
    if len(labels) == 1:
        return f"the index {next(iter(labels))}", True
    if len(set(labels.values())) == 1:
        return f"the indices {listed(labels, _ALL)}, counted equally", False
    each = (f"{label} ({percent(weight)})" for label, weight in labels.items())
    return f"the indices {listed(each, _ALL)}", False


def index_slope(rule: Any, words: Words) -> str:
    base = "the limit of the year before"
    if rule.base == "catch":
        base = f"the average landings of {_last(rule.window)}"
    gain = f"{rule.gain:.3g} times " * (rule.gain != 1)
    scale = {
        "mean": "yearly trend",
        "log": "yearly percentage trend",
        "none": "unscaled yearly trend",
    }[rule.scale]
    return (
        f"The catch limit is {base}, raised or lowered by {gain}the {scale} over "
        f"{_last(rule.window)} in {_indices(rule, words)[0]}."
    )


def index_target(rule: Any, words: Words) -> str:
    known, years = words.assumptions, "the five years before the projection"
    if rule.reference_years:
        years = period(*rule.reference_years)
    elif known:
        years = period(max(known.last_history_year - 4, known.first_year), known.last_history_year)
    indices, is_one = _indices(rule, words)
    catch = words.catch(rule.catch) if rule.catch else f"the average landings of {years}"
    target = f"{percent(rule.target)} of " * (rule.target != 1) + ("its" if is_one else "their")
    closing = f", and is nothing at {percent(rule.threshold)} of that target or less"
    return (
        f"The catch limit rises and falls with {indices}, averaged over {_last(rule.window)}: it "
        f"equals {catch} when {'the index is' if is_one else 'they are'} at {target} average of "
        f"{years}{closing * bool(rule.threshold)}."
    )


def _catch_at_f(given: Any) -> str:
    rate = "the maximum fishing rate"
    if given.spr is not None:
        rate = f"the fishing rate that leaves {percent(given.spr)} of unfished spawning (SPR)"
    elif given.f is not None:
        rate = f"a fishing rate of {given.f:.3g}"
    share = f"{percent(given.fraction)} of " * (given.fraction != 1)
    return f"{_HORIZONS[given.ofl]} at {share}{rate}"


def _interim(given: Any, words: Words) -> str:
    if not given.interim_index:
        return ""
    return (
        "; between assessments it rises and falls with the index "
        f"{quoted(words.index(given.interim_index))}, averaged over {_last(given.interim_window)}"
    )


def constant_f(rule: Any, words: Words) -> str:
    return f"The catch limit is {_catch_at_f(rule.given)}{_interim(rule.given, words)}."


def ramp(rule: Any, words: Words) -> str:
    given = rule.given
    return (
        f"The catch limit is {_catch_at_f(given)} while the spawning stock is at least "
        f"{percent(given.upper)} of its unfished size, and below that the rate falls steadily to "
        f"nothing at {percent(given.lower)}{_interim(given, words)}."
    )


def _overfishing_limit(given: Any) -> str:
    return f"the overfishing limit ({_HORIZONS[given.ofl]} at the maximum fishing rate)"


def p_star(rule: Any, words: Words) -> str:
    given = rule.given
    doubt = "by the assessment's own measure of its uncertainty"
    if given.sd is not None:
        doubt = f"if its uncertainty (log standard deviation) is {given.sd:.3g}"
    elif given.min_sd:
        doubt += f" (a log standard deviation of at least {given.min_sd:.3g})"
    limit = _overfishing_limit(given)
    if given.p_star != 0.5:
        limit = f"set below {limit}, for a {percent(given.p_star)} chance of overfishing {doubt}"
    return f"The catch limit is {limit}{_interim(given, words)}."


def _rebuilding(given: Any) -> str:
    if not given.rebuild:
        return ", even if the stock is found to be overfished"
    generation = f" of {counted(given.generation, 'year')}" if given.generation else ""
    return (
        "; a stock that is found to be overfished gets a plan to rebuild it in 10 years or, if "
        f"that cannot be done, in the shortest possible time plus a generation{generation}"
    )


def quota(rule: Any, words: Words) -> str:
    given = rule.given
    usual = f"The catch limit is {words.catch(given.catch)} a year"
    return f"{usual}{_interim(given, words)}{_rebuilding(given)}."


def acl(rule: Any, words: Words) -> str:
    given = rule.given
    usual = f"{percent(given.fraction)} of " * (given.fraction != 1) + _overfishing_limit(given)
    return f"The catch limit is {usual}{_interim(given, words)}{_rebuilding(given)}."


def season_ramp(rule: Any, words: Words) -> str:
    (lower, upper), (shortest, longest) = rule.depletions, rule.days
    days = f"lasts {longest:g} days"
    if shortest != longest:
        days = (
            f"grows steadily from {shortest:g} days, with the stock at {percent(lower)} of its "
            f"unfished size or less, to {longest:g} days at {percent(upper)} or more"
        )
    whose = _fleets(rule.fleets, words)
    return f"The season for {whose} {days}; apart from that, {_effort(rule.effort, words)}."


def status_effort(rule: Any, words: Words) -> str:
    past = f"that of {_last(rule.window)}" if rule.window else "what it has been"
    return (
        f"There is no catch limit, and fishing effort is set to bring the fishing rate to "
        f"{percent(rule.fraction)} of its maximum, but to no more than {rule.max_step:.3g} times "
        f"{past} or {rule.max_effort:.3g} times {_recent_level(words)}."
    )


def status_catch(rule: Any, words: Words) -> str:
    cut = (
        f", and that share falls steadily to nothing as the stock falls from {percent(rule.upper)} "
        f"to {percent(rule.lower)} of its target size"
    )
    return (
        f"The catch limit moves to {percent(rule.fraction)} of the catch that the assessment puts "
        f"at the maximum fishing rate{cut * bool(rule.upper)}; if the assessment gives no such "
        f"catch, past landings are moved that way, to at most {rule.max_step:.3g} times as much."
    )


def spr_size_limit(rule: Any, words: Words) -> str:
    whose = f" for {_fleets(rule.fleets, words)}" if rule.fleets else ""
    choices = f"{rule.sizes.size} sizes from {words.size(rule.sizes[0])} to "
    steps = f", moving at most {counted(rule.max_steps or 0, 'step')} at a time"
    return (
        f"The minimum size{whose} is the smallest of {choices}{words.size(rule.sizes[-1])} that "
        f"leaves {percent(rule.spr)} of unfished spawning (SPR){steps * bool(rule.max_steps)}; "
        f"{_effort(rule.effort, words)}."
    )
