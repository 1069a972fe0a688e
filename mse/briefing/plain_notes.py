"""What each of the engine's notes means for someone who must vote, and did not write the study.

A note is for the analyst: it uses the study's names and keys, and says how to mend the fault. Cubes
and stock folders keep notes as bare text, so each is known here by its words, which serves those
that earlier releases wrote too. A test finds every serious note in the source, and looks it up.
"""

import re
from collections.abc import Callable
from typing import Any

from mse.documents.words import percent, quoted
from mse.labels import Labels
from .names import with_labels

_REFIT = "the stock was refitted for this study"
_IMPORT = "the stock does not quite match the assessment that it was taken from"
_SIZE = "the data say too little about the size of the stock for an assessment to estimate it"
_NO_STAND_IN = "the assessment that is simulated here"
_TERMS = {
    "SSB": "the spawning stock",
    "F": "the fishing rate",
    "depletion": "the stock's share of its unfished size",
    "MSY": "the maximum sustainable yield",
}
_WITHOUT_INDEX = {
    "takes its fallback between": "can no longer adjust its limit between assessments",
    "takes its fallback": "soon has too few data to give advice",
    "goes by its other indices": "must go by any other indices that it has",
}

# By how the note begins. A group named fleet, index, term or gaps is put in the reader's words.
PLAIN: dict[str, str | Callable[[dict[str, Any]], str]] = {
    # The stock
    r"the stock's status is assumed.* sets its (?P<what>\w+)": lambda got: (
        "the stock's status is assumed, not estimated. Its present "
        f"{'fishing rate' if got['what'] == 'F' else 'size'} was chosen by the analyst, and every "
        "risk follows from that"
    ),
    r"the stock rests on made-up values: \S+ still marks (?P<all>every value)?": lambda got: (
        f"the stock rests on made-up values: {'all' if got['all'] else 'some'} of its figures are "
        "still placeholders, not real data"
    ),
    # Importers
    r"(the import does not reproduce its assessment|accepted, though it misses)(?P<gaps>.*)": (
        "the stock as simulated does not reproduce its assessment{gaps}, and was used anyway"
    ),
    r"the assessment itself is not carried": (
        "the stock's accepted assessment cannot be rerun here. Any option that refits the stock "
        "uses a simpler model, whose estimates may be far from the accepted ones"
    ),
    r"at the report's estimates, our copy of the assessment differs": (
        f"{_NO_STAND_IN} is not an exact copy of the accepted one, so its estimates may differ"
    ),
    r".+ and the report do not have the same ": (
        "the accepted assessment's data file does not match its report, so the data used here may "
        "not be those that were assessed"
    ),
    r"(?P<what>.+) are left out of the assessment": (
        f"{_NO_STAND_IN} leaves out some of the accepted one's data: {{what}}"
    ),
    r"the assessment leaves out (?P<what>.+) of (?P<fleet>.+?): ": (
        f"{_NO_STAND_IN} leaves out some of the accepted one's data: {{what}} of {{fleet}}"
    ),
    r"some recruits settle at age 0 in the year after": (
        f"{_NO_STAND_IN} credits some young fish to the wrong year's spawners"
    ),
    r"the model gives no SPR target, so it is (?P<level>[^;]+)": (
        "the source assessment states no target, so one of {level} of unfished spawning (SPR) is "
        "assumed. The limits for overfishing and overfished rest on that"
    ),
    r"the model's stock-recruit curve changes by year": (
        "in the source assessment, the link between spawners and young fish changes over the "
        "years. Here only one version of it is used"
    ),
    r"each of the model's \"years\" lasts (?P<months>\S+) months": (
        "each “year” in this briefing lasts {months} months, as in the source assessment. All "
        "ages, catches, limits, rates and dates are in those steps"
    ),
    r"projections and benchmarks have the .+ at age of (?P<years>.+?), as the model's benchmarks "
    r"do\. (Unfished SSB per recruit is then (?P<ratio>\S+) times that of (?P<last>[^.]+))?": (
        lambda got: (
            f"the future and the limits assume that fish live and grow as in {got['years']}"
            + f". An unfished fish then spawns {got['ratio']} times as much as in {got['last']}"
            * bool(got["ratio"])
        )
    ),
    r"reference points differ from the report's(?P<gaps>.*?)(\. |$)": (
        f"{_IMPORT}: its limits and targets differ from the official ones{{gaps}}, and so may its "
        "status"
    ),
    r"F differs from the report's by up to (?P<gap>\S+)": (
        f"{_IMPORT}: its fishing rate differs by up to {{gap}}"
    ),
    r"the model shifts recruitment off its curve \(by a factor of (?P<factor>\S+)": (
        "the source assessment found young fish at {factor} times their usual number in its last "
        "year. Unless a scenario says otherwise, the future here has the usual number"
    ),
    # Fits
    r"a fleet's F reaches ": (
        f"{_REFIT}, and the fit needs an implausibly high fishing rate to explain the catches"
    ),
    r"the fit did not converge": f"{_REFIT}, but the fit failed",
    r"SSB differs from the source assessment's by up to (?P<gap>[^:]+)": (
        f"{_REFIT}, and its spawning stock differs from the source assessment's by up to {{gap}}"
    ),
    r"(this is a local optimum|a jittered start found a better fit)": (
        f"{_REFIT}, and a better fit is known to exist, so its estimates may be wrong"
    ),
    r"(the keys have changed the model|this model lacks some of its data)": (
        f"{_REFIT} with a changed model, which fits the data less well than the source's"
    ),
    r"replayed with our dynamics, its SSB is up to (?P<gap>\S+)": (
        f"{_REFIT}, and the simulated spawning stock differs from that fit by up to {{gap}}"
    ),
    # Assessments in the loop
    r"the stock's data, biology or gears have been edited or overridden": (
        "the stock has been changed since it was assessed, and the assessment does not know"
    ),
    r"the data cannot fix the size of the stock": f"{_SIZE}. Estimates will be far off, or fail",
    r"the data say little about the size of the stock": (
        f"{_SIZE} well. It could be out by a factor of three or more"
    ),
    r"the fit to the real data fails": "the assessment fails even on today's real data",
    r"fitted to the real data(?P<keys> with these keys)?, the SSB of (?P<year>\S+) is "
    r"(?P<share>\S+)": (
        lambda got: (
            f"on today's real data, the assessment puts the spawning stock of {got['year']} at "
            f"{got['share']} of the accepted estimate"
            + ", so the accepted estimates are not the best fit"
            * (not got["keys"])
        )
    ),
    r"the stock has (?P<parts>.+), but catch_at_age fits a yearly": (
        "the stock has {parts}, but its assessment takes it to have one season and one area, "
        "which can bias it"
    ),
    r"that model has no fit to the real data if it estimates selectivity": (
        "the assessment works only when it is told which fish each fleet catches. No real one "
        "knows that, so real results may be worse"
    ),
    r"a one-area model cannot be told of ": (
        "the assessment has one area, so it cannot allow for the change in where fish move"
    ),
    r"this assessment cannot be told of changes\.(?P<change>.+), and goes on": (
        "the assessment cannot allow for a change that the manager is meant to know of ({change})"
    ),
    r"the samples of (?P<fleet>.+) are weighed as if": (
        "the assessment's samples of {fleet} do not show the change in the fish's weight"
    ),
    r"the index (?P<index>.+) ends in (?P<year>\S+), and the procedure then (?P<then>.*)": (
        lambda got: (
            f"the index {got['index']} ends in {got['year']}, and the option then "
            + next((v for k, v in _WITHOUT_INDEX.items() if k in got["then"]), got["then"])
        )
    ),
    r"the assessment puts (?P<term>\S+) at (?P<size>[^;]+)": "the assessment puts {term} at {size}",
    # Benchmarks
    r"no F below max_f gives (?P<term>.+), so MFMT": (
        "no fishing rate that the model allows takes the stock down to its target ({term}), so "
        "the maximum fishing rate is only the model's ceiling, and overfishing may go unseen"
    ),
    r"the stock misses (?P<term>.+) even with no directed fishing": (
        "the stock misses its target ({term}) even if no fleet fishes for it, so any such fishing "
        "counts as overfishing"
    ),
    r"the stock dies out at (?P<term>.+), so MSST is 0": (
        "the stock dies out when it is fished at its target ({term}), so its minimum is zero, and "
        "it is never called overfished, however low it falls"
    ),
    r"the benchmarks are for the (?P<what>.+) of (?P<first>\S+), which then changes?: \w+ of "
    r"(?P<year>\S+) would put MFMT at (?P<f>\S+), not (?P<used_f>\S+), and MSST at (?P<ssb>\S+), "
    r"not (?P<used_ssb>\S+)\. ": lambda got: (
        f"the limits are for the {got['what']} of {got['first']}, and do not follow later change. "
        f"Set for {got['year']}, the maximum fishing rate would be "
        f"{_against(got['f'], got['used_f'])}, and the minimum spawning stock "
        f"{_against(got['ssb'], got['used_ssb'])}"
    ),
    r"under catch limits the benchmarks follow the allocation, and MFMT is (?P<f>[^;]+); .* give "
    r"(?P<usual>\S+)": (
        "under catch limits the maximum fishing rate is {f}, to suit the allocation. With the "
        "fleets' recent shares it is {usual}"
    ),
    r"under catch limits the fleets cannot keep to their allocation": (
        "at the maximum fishing rate, one area would run out of fish before the fleets took their "
        "allocations, so the limits are for the fleets' recent shares"
    ),
    r"(?P<fleet>.+) follows the change .+ in its effort on ": (
        "the effort of {fleet} changes with its effort on another stock, but this stock's limits "
        "assume that it does not"
    ),
    r"the stock was fitted without competition": (
        "competition that was already at work in the past is counted twice, so it kills too many "
        "fish here"
    ),
    r"the scenario's competition replaces the stock's own": (
        "deaths from the competition that was at work in the past are left out of the future, so "
        "too few fish die"
    ),
    r"the anglers' model is used beyond its data: (?P<beyond>.*)": lambda got: (
        "anglers' choices are predicted under rules unlike any that were observed, so they are "
        "uncertain" + ", and some changes in the rules are ignored" * ("ignore" in got["beyond"])
    ),
    # Options
    r"its assessment is not told of (?P<fleet>.+)'s new bag or size limits": (
        "the assessment does not know of the new bag or size limits for {fleet}, so the catch "
        "limits will not give quite the fishing rate that they aim at"
    ),
    r"the benchmarks are for (?P<fleet>.+)'s present bag and size limits": (
        "the targets are for the present bag and size limits of {fleet}, so under new ones the "
        "stock need not settle at its target"
    ),
    r"(?P<fleet>.+) makes up for a bag or size limit by fishing harder": (
        "{fleet} is assumed to make up for a bag or size limit by fishing harder, until it lands "
        "its catch limit"
    ),
    r"its forecasts take a bag limit to bind as hard": (
        "the forecasts assume that the bag limit keeps the same effect, so the fishing rate may "
        "drift from its aim between decisions"
    ),
    r"its benchmarks and forecasts are for the fleets' usual seasons and areas": (
        "the forecasts do not allow for the closures, so the fishing rate will not be quite what "
        "is aimed at"
    ),
    r"\w+ holds for fallbacks too": (
        "when the rule fails, the fishery is cut only as far as the bounds allow, and not closed"
    ),
    r"carry_over comes after max_catch, so .* up to (?P<share>\S+)": (
        "quota that is carried over can take the catch limit up to {share} above its cap"
    ),
    r"\w+\.(?P<fleet>.+?)(\.controls)?\.bag_limit is (?P<bag>[^,]+), but a bag limit is a whole": (
        "the bag limit for {fleet} is {bag} fish, which no regulation could say. It is simulated "
        "as a mix of the whole numbers on either side"
    ),
    r"it makes no check for exceptional circumstances in (?P<stocks>.+), so objectives": (
        "no check is made for exceptional circumstances in {stocks}, so the objective about them "
        "cannot be judged"
    ),
    r"a trial's advice changes with the other trials in its batch": (
        "the rule has a fault that lets one simulated future affect another, so these results "
        "cannot be reproduced"
    ),
    r"(?P<count>\S+) trials? fell back\. ": lambda got: (
        f"the rule or its assessment failed in {got['count']} of the simulated futures"
    ),
    # The run
    r"Some trials were run with other software": (
        "Some of the futures were simulated with other versions of the software"
    ),
}
_PATTERNS = [(re.compile(pattern, re.S), words) for pattern, words in PLAIN.items()]
_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"
_SOME_DRAWS = re.compile(r"in (\d+) of (\d+) parameter draws, ")


def _widest(gaps: str) -> str:
    """
    >>> _widest("its SSB by 12.0% (in 2001)"), _widest("F is 0.3, not 0.2; SSB is 9, not 1e+01")
    (' (by up to 12%)', ' (by up to 50%)')
    """
    sizes = [float(each) / 100 for each in re.findall(rf"by ({_NUMBER})%", gaps)]
    pairs = (map(float, each) for each in re.findall(rf"is ({_NUMBER}), not ({_NUMBER})", gaps))
    sizes += [abs(ours / theirs - 1) for ours, theirs in pairs if theirs]
    return f" (by up to {percent(max(sizes))})" if sizes else ""


def _against(other: str, used: str) -> str:
    """As a change, since a note's figures have no unit.

    >>> _against("6e+08", "1.2e+09"), _against("0.106", "0.0952")
    ('50% lower', '11% higher')
    """
    new, old = float(other), float(used)
    if new == old or not old:
        return "the same" if new == old else "above zero"
    return f"{abs(new / old - 1):.0%} {'higher' if new > old else 'lower'}"


def in_plain_words(note: str, labels: Labels, stock: str | None = None) -> str | None:
    """For a note without its subject. None if it is not one that is known here.

    >>> in_plain_words("the assessment puts F at 3 times the truth; see mse fit", Labels())
    'the assessment puts the fishing rate at 3 times the truth'
    """
    some = _SOME_DRAWS.match(note)
    lead = f"in {some[1]} of {some[2]} versions of the stock, " if some else ""
    for pattern, words in _PATTERNS:
        if found := pattern.match(note, some.end() if some else 0):
            got = found.groupdict()
            for key, own in got.items():
                if own and key == "fleet":  # Or a survey
                    label = labels.given("fleets", own, stock) or labels.index(own, stock)
                    got[key] = quoted(label)
                elif own and key == "index":
                    got[key] = quoted(labels.index(own, stock))
                elif key == "gaps":
                    got[key] = _widest(own)
                elif own and key == "term":
                    got[key] = _TERMS.get(own, own.replace("SSB", "spawning stock"))
                elif own:
                    got[key] = with_labels(own, labels, stock).replace("_", " ")
            return lead + (words(got) if callable(words) else words.format(**got))
    return None
