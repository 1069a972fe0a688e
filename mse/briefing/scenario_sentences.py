"""What a scenario assumes, in plain sentences, from a cube's record of it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mse.documents.words import listed, percent, period, quoted
from mse.figures.selection import stock_record
from mse.idle import leaves
from .findings import Findings
from .names import with_labels
from .option_sentences import first_year, set_years

_OTHERS = "The technical appendix lists {}settings in which it differs from {}."
# These only say how results are read or kept.
_WORDS = ("about", "files", "label", "description", "weight", "axes", "level_labels")
_TOLD_ELSEWHERE = ("changes.", "store_", "dynamic_ssb0")
# By the key of a stock, of a fleet or of an index: a sentence, and how its value is written
_OF_STOCK = {
    "recruitment.steepness": "A stock at a fifth of its unfished size gives {} of the young fish",
    "recruitment.sd": "The number of young fish varies by about {} from year to year",
    "override.current.depletion": "The stock starts at {} of its unfished size",
    "override.natural_mortality.multiplier": "The natural death rate is {} of the stock's own",
    "known_competition": "The manager is told of {} of the deaths from competition",
}
_OF_SOURCE = {
    "controls.release_mortality": "{name}: {} of released fish die",
    "controls.noncompliance": "{name}: {} of anglers ignore a change in the rules",
    "implementation_bias": "{name} takes {} of what it is allowed",
    "implementation_sd": "{name} misses its limit by about {} in a year",
    "effort": "{name} fishes at {} of its recent effort",
    "sd": "The index “{name}” has errors of about {}",
    "drift": "The index “{name}” drifts by {} a year against the stock",
}


def settings_of(record: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a scenario or of one of its stocks that bear on results, by their dotted keys."""
    table = {key: value for key, value in record.items() if key not in (*_WORDS, "stocks")}
    return {
        key: value
        for key, value in leaves(table)
        if value is not None and not (key.endswith((".label", ".sector")) and type(value) is str)
    }


def differing(own: Mapping[str, Any], first: Mapping[str, Any]) -> dict[str, Any]:
    """A setting that only the first has is None."""
    return {key: own.get(key) for key in {**own, **first} if own.get(key) != first.get(key)}


def _by(ratio: float) -> str:
    return f"{percent(abs(ratio - 1))} {'lower' if ratio < 1 else 'higher'}"


def _difference(found: Findings, stock: str, key: str, value: Any, was: Any) -> str:
    """Empty if it cannot be told plainly."""
    if key == "recruitment.multiplier":
        return f"The number of young fish that join the stock is {_by(value / was)}."
    if key == "natural_mortality" and value and was and len(value) == len(was) and min(was) > 0:
        ratios = np.divide(value, was)
        if np.allclose(ratios, ratios[0]):
            return f"The natural death rate is {_by(ratios[0])}."
        return "The natural death rate at each age is different."
    if not isinstance(value, int | float):
        return ""
    instead = f", not {percent(was)}." if isinstance(was, int | float) else "."
    if key in _OF_STOCK:
        return _OF_STOCK[key].format(percent(value)) + instead
    kind, _, rest = key.partition(".")
    name, _, own = rest.partition(".")
    if kind == "allocation":
        return f"{found.labels.fleet(rest, stock)} gets {percent(value)} of the limit{instead}"
    if kind in ("fleets", "indices") and own in _OF_SOURCE:
        label = found.labels.fleet if kind == "fleets" else found.labels.index
        return _OF_SOURCE[own].format(percent(value), name=label(name, stock)) + instead
    return ""


def _title(record: Mapping[str, Any]) -> str:
    return str(record.get("about", {}).get("title", ""))


def how_it_differs(found: Findings, scenario: str) -> str:
    """For one that has no description: from the first, or else what it rests on."""
    first, records = found.scenarios[0], found.study["scenarios"]
    named, said = quoted(found.labels.scenario(first)), []
    is_more = bool(differing(settings_of(records[scenario]), settings_of(records[first])))
    for stock in found.stocks_in(scenario):
        own, usual = (stock_record(found.cube, each, stock) for each in (scenario, first))
        if scenario == first or _title(own) != _title(usual):
            said += [f"The stock is as in {quoted(_title(own))}."] * bool(_title(own))
            is_more |= scenario != first
            continue
        ours, theirs = settings_of(own), settings_of(usual)
        lines = {
            key: _difference(found, stock, key, value, theirs.get(key))
            for key, value in differing(ours, theirs).items()
            if not key.startswith(_TOLD_ELSEWHERE)
        }
        if any(key.startswith("override.") for key in lines):  # The recent shares follow from it.
            lines = {k: "" if k.startswith("allocation.") else v for k, v in lines.items()}
        is_more |= not all(lines.values())
        if plain := list(dict.fromkeys(filter(None, lines.values()))):
            whose = f", for {stock}" * (len(found.stocks) > 1)
            said += [f"This differs from {named}{whose}.", *plain]
    return " ".join(said + [_OTHERS.format("other " * bool(said) or "the ", named)] * is_more)


def what_happens(found: Findings, scenario: str) -> Iterator[str]:
    """In the projection."""
    stocks, record = found.stocks_in(scenario), found.study["scenarios"][scenario]
    for stock in stocks:
        if own := stock_record(found.cube, scenario, stock).get("about", {}).get("changes"):
            yield from [f"For {stock}:"] * (len(stocks) > 1)
            # Its labels may stand in another scenario.
            yield from (with_labels(each, found.labels, stock) for each in own)
    if fleets := record.get("choke"):
        whose = listed(map(found.labels.fleet, fleets), 8)
        yield f"Fishing by {whose} stops on all stocks when it reaches its limit for any one."
    if record.get("recruitment_correlation"):
        yield "The stocks' good and bad years for young fish are linked."


def years_set_already(found: Findings, scenario: str) -> str:
    stocks, said = found.stocks_in(scenario), []
    for stock in stocks:
        if count := set_years(found, scenario, stock):
            start, whose = first_year(found, scenario, stock), f" {stock} in" * (len(stocks) > 1)
            years = period(start, start + count - 1)
            said.append(f"The catches of{whose} {years} are set before any option acts.")
    return " ".join(said)
