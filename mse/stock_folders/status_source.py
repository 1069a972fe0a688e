"""Where a stock's status came from: as a record that a cube can keep, and in plain words."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mse.documents.words import listed, rounded
from mse.life_history.build import life_history_of
from mse.life_history.uncertainty import Distribution, is_distribution
from mse.stocks.history import History
from mse.stocks.notes import FITTED, IMPORTED
from mse.stocks.schema import SETTINGS_FILE
from mse.stocks.stock import Stock

UNRECORDED = "unrecorded"  # In a cube that an earlier release wrote
_ESTIMATED = ("imported", "fitted")
# What follows a yes or a no, for each kind of source
_QUALIFIERS = {
    "assumed": "by assumption",
    "life_history": "on the figures given",
    "tables": "on the figures given",
    "imported": "as estimated",
    "fitted": "as estimated",
    UNRECORDED: "source not recorded",
}
_ORIGINS = {
    "life_history": "It follows from the catches, and from the life history and the number of "
    "young fish that the study gives. It was not estimated here.",
    "tables": "It follows from tables of the stock's biology and catches that the study gives. It "
    "was not estimated here.",
    "imported": "It was estimated by a stock assessment, whose results were imported.",
    "fitted": "It was estimated by fitting this program's own model to the stock's data, which is "
    "not an official assessment.",
    UNRECORDED: "Its source is not recorded in these results, so it may have been assumed. Run the "
    "study again to record it.",
}
_FITTED_CITATION = "Fitted by fishery-mse to the data of this source."
_SAME_HISTORY = 0.01
# Keys of an override that bear on no status
_WORDS_ONLY = ("title", "species", "citation", "label", "sector", "indices", "weights", "draws")
_OVERRIDES = {
    "natural_mortality": "natural deaths",
    "recruitment": "the supply of young fish",
    "growth": "growth",
    "weight": "the weight of fish",
    "biology": "the weight or the spawning of fish",
    **dict.fromkeys(("maturity", "spawning", "sex_change", "spawn_time"), "spawning"),
    "current": "the assumed status",
    "initial": "the stock's first year",
    "fleets": "how the fleets fish",
    "surveys": "the surveys",
    "benchmarks": "how the limits are defined",
    **dict.fromkeys(("f_measure", "f_ages"), "how the fishing rate is measured"),
    **dict.fromkeys(("status", "recent_years", "projection"), "which years count as recent"),
    **dict.fromkeys(("areas", "seasons"), "its areas or seasons"),
}


def status_source(history: History) -> dict[str, Any]:
    """The `kind` is a key of `_QUALIFIERS`. Other keys are there only where they apply."""
    stock, error = history.stock, history.ssb_error()
    kind = _kind(stock)
    source = {
        "kind": kind,
        "citation": stock.settings.citation.removeprefix(_FITTED_CITATION).strip(),
        "assumed": stock.current and _assumed(stock.current, stock.years[-1]),
        "overridden": list(dict.fromkeys(_overridden(stock.override or {}))),
        "replay_error": error and float(f"{error:.3g}"),
        # An override that changes the past takes the reported SSB away.
        "replayed": kind in _ESTIMATED and error is None and bool(stock.override),
    }
    return {key: value for key, value in source.items() if value}


def _kind(stock: Stock) -> str:
    def has_header(phrase: str) -> bool:
        return bool(re.search(f"^# {re.escape(phrase)}", stock.files.get(SETTINGS_FILE, ""), re.M))

    if stock.current:
        return "assumed"
    if life_history_of(stock):
        return "life_history"
    if has_header(FITTED) or stock.settings.citation.startswith(_FITTED_CITATION):
        return "fitted"
    return "imported" if has_header(IMPORTED) or stock.assessment else "tables"


def _assumed(current: Mapping[str, Any], year: int) -> dict[str, Any]:
    quantity = "depletion" if "depletion" in current else "f"
    found = {"quantity": quantity, "year": year, "value": current[quantity]}
    if not is_distribution(current[quantity]):
        return found
    given = Distribution.model_validate(current[quantity])
    is_bounded = bool(given.range or given.triangular)
    ends = [given.quantile(share) for share in ((0, 1) if is_bounded else (0.05, 0.95))]
    return found | {"value": given.quantile(0.5), "range": ends, "is_bounded": is_bounded}


def _overridden(override: Mapping[str, Any]) -> Iterator[str]:
    def matters(key: str, value: Any) -> bool:
        if key in _WORDS_ONLY:
            return False
        return not isinstance(value, Mapping) or any(matters(*each) for each in value.items())

    for key, value in override.items():
        if matters(key, value):
            yield _OVERRIDES.get(key, "other figures")


def was_fitted(history: History, source: Mapping[str, Any], index: str) -> bool | None:
    """Whether the history was fitted to this index. None for figures from an unknown model."""
    stock = history.stock
    if source["kind"] in _ESTIMATED:
        is_input = stock.settings.indices[index].measures == "competition"
        if is_input or source.get("replayed") or not stock.settings.weights.indices.get(index, 1):
            return False
        return None if is_altered(source) else True
    given = np.concatenate([stock.estimates.recruits, stock.estimates.deviations])
    return None if source["kind"] != "assumed" and np.nan_to_num(given).any() else False


def assumption(assumed: Mapping[str, Any]) -> str:
    """
    >>> assumption({"quantity": "depletion", "year": 2025, "value": 0.3})
    'the spawning stock in 2025 was 30% of its unfished size'
    >>> assumption({"quantity": "f", "year": 2025, "range": [0.2, 0.4], "is_bounded": True})
    'the fishing rate in 2025 was 0.2 to 0.4'
    """
    is_rate = assumed["quantity"] == "f"

    def amount(value: float) -> str:
        return rounded(value) if is_rate else f"{rounded(100 * value)}%"

    size = " to ".join(map(amount, assumed.get("range") or [assumed["value"]]))
    odds = " (nine chances in ten)" * (not assumed.get("is_bounded", True))
    if is_rate:
        return f"the fishing rate in {assumed['year']} was {size}{odds}"
    return f"the spawning stock in {assumed['year']} was {size} of its unfished size{odds}"


def source_in_words(source: Mapping[str, Any]) -> str:
    """Sentences in which "it" is the status. They leave out the citation."""
    said = [_ORIGINS.get(source["kind"], "It was assumed, not estimated from data.")]
    if assumed := source.get("assumed"):
        said.append(f"The study takes it that {assumption(assumed)}.")
    said += ["Every risk follows from that assumption."] * (source["kind"] == "assumed")
    if error := source.get("replay_error", 0):
        size = f"{rounded(100 * error, 2)}%"
        if error > _SAME_HISTORY:
            said.append(f"The history differs from the one in its source by up to {size}.")
        elif source["kind"] not in _ESTIMATED:
            said.append("The history is within 1% of the one in its source.")
    if changed := source.get("overridden"):
        said.append(f"The stock's own figures were changed here for {listed(changed, 8)}.")
    if source.get("replayed"):
        said.append(
            "Its history was then worked out again from the same catches, and not refitted, so "
            "this is no longer the status that was estimated."
        )
    return " ".join(said)


def is_altered(source: Mapping[str, Any]) -> bool:
    """Whether a history that was estimated is no longer as it was."""
    differs = source.get("replayed") or source.get("replay_error", 0) > _SAME_HISTORY
    return source["kind"] in _ESTIMATED and bool(differs)


def qualifier(source: Mapping[str, Any]) -> str:
    """What must follow a yes or a no."""
    return _QUALIFIERS["tables" if is_altered(source) else source["kind"]]


def finding(central: bool | None, share: float | None, source: Mapping[str, Any]) -> str:
    """Whether it is overfished, or has overfishing. `share` is of the parameter draws, if any.

    >>> finding(False, None, {"kind": "imported"}), finding(False, 0.0, {"kind": "assumed"})
    ('no, as estimated', 'no, by assumption')
    >>> finding(False, 0.225, {"kind": "fitted"})
    '22% likely, as estimated'
    """
    if central is None:
        return "unknown"
    if share is not None and 0 < share < 1:
        percent = "over 99" if share > 0.99 else rounded(100 * share, 2)
        return f"{percent}% likely, {qualifier(source)}"
    return f"{'yes' if (central if share is None else share) else 'no'}, {qualifier(source)}"
