"""Keys of the observation model that have no effect, since nothing is observed or nobody looks."""

from collections.abc import Iterator, Sequence

from mse.idle import Idle
from mse.loop.usage import CHECKED, LANDINGS, REPORTED, ProcedureScope, Reading
from mse.stock_folders import idle_keys as in_stock
from mse.stocks.assessment_keys import COMPOSITIONS
from mse.stocks.schema import GEARLESS_MEASURES
from operating_models.conditioning import ConditionedStock
from operating_models.observation.assessment_samples.programmes import Programme
from operating_models.observation.compositions import can_sample
from .fleets import FleetKeys


def observed_sources(stock: ConditionedStock) -> set[Reading]:
    """The discards and compositions of the history and of the projection, by kind and gear."""
    fleets = stock.fleets.settings.items()
    return {
        *in_stock.observed_sources(stock.assumptions.stock),
        *((each.kind, each.sample[0]) for each in stock.sampling),
        *((each.source.kind, each.source.gear) for each in _programmes(stock)),
        *(("discards", name) for name, own in fleets if own.discards_sd is not None),
    }


def _programmes(stock: ConditionedStock) -> list[Programme]:
    plan = stock.assessment_plan
    return [each.programme for each in plan.planned] if plan else []


def idle_observation_keys(
    stock: ConditionedStock, fleets: FleetKeys, scopes: Sequence[ProcedureScope]
) -> Iterator[Idle]:
    yield from _catches(stock, fleets, scopes)
    yield from _indices(stock, scopes)
    yield from _compositions(stock, scopes)
    yield from _mean_sizes(stock, scopes)


def _is_seen(scopes: Sequence[ProcedureScope], kind: str, name: str) -> bool:
    return any(each.sees(kind, name) for each in scopes)


def _catches(
    stock: ConditionedStock, fleets: FleetKeys, scopes: Sequence[ProcedureScope]
) -> Iterator[Idle]:
    sources = observed_sources(stock)
    for name, own in stock.scenario.fleets.items():
        place, is_read = f"fleets.{name}", _is_seen(scopes, LANDINGS, name)
        remedy = 'it is for one that does, such as index_slope or an assessment by "catch_at_age"'
        if own.observation_sd and not fleets.facts[name].lands:
            why = f"{name} lands no fish"
            yield Idle(f"{place}.observation_sd", why, "for its discards, give discards_sd")
        elif own.observation_sd and not is_read:
            why = f"no procedure reads the projected landings of {name}"
            yield Idle(f"{place}.observation_sd", why, remedy)
        discards_are_read = _is_seen(scopes, "discards", name)
        if not discards_are_read:
            why = f"no procedure reads the discards of {name}"
            weighted = 'it is for an assessment by "catch_at_age" that gives them a weight'
            yield Idle(f"{place}.discards_sd", why, weighted)
        elif not fleets.can_release(name, scopes):
            why = f"{name} keeps every fish that it catches"
            yield Idle(f"{place}.discards_sd", why, "give it a retention, or a size or bag limit")
        discards_are_read &= ("discards", name) in sources
        if not (is_read or discards_are_read or _is_seen(scopes, REPORTED, name)):
            yield Idle(f"{place}.lag", f"no procedure reads the catches of {name}", remedy)


def _indices(stock: ConditionedStock, scopes: Sequence[ProcedureScope]) -> Iterator[Idle]:
    for name, own in stock.scenario.indices.items():
        place, is_read = f"indices.{name}", _is_seen(scopes, "indices", name)
        if own.measures and own.measures in GEARLESS_MEASURES:
            why = f"no gear measures {own.measures.replace('_', ' ')}"
            yield Idle(f"{place}.gear", why, 'it is for "biomass", "numbers" or "effort"')
        keys = [key for key in type(own).model_fields if key not in ("observed", "label")]
        if not own.observed:
            # Its past can still be read: late, or as the scenario simulates it.
            past = ["lag", *["sd", "hyperstability", "interval"] * bool(own.measures)]
            past += ["measures", "gear", "since", "series"]
            idle = [key for key in keys if not (is_read and key in past)]
            why, remedy = f"with observed = false, {name} is no longer sampled", "leave that out"
            yield from (Idle(f"{place}.{key}", why, remedy) for key in idle)
        elif not is_read and _is_seen(scopes, CHECKED, name):
            why = f"{name} is only checked, and an observation counts in the year that it is made"
            yield Idle(f"{place}.lag", why, "give it to a rule or an assessment")
        elif not is_read:
            why, remedy = f"no procedure reads {name}", "give it to a rule or an assessment"
            yield from (Idle(f"{place}.{key}", why, remedy) for key in ("lag", "since"))
            why += ", so it changes only the cube's observed_index"
            # Which years are in the cube is reason enough for these.
            keys = [key for key in keys if key not in ("interval", "years", "until")]
            yield from (Idle(f"{place}.{key}", why, remedy, "on any advice") for key in keys)


def _is_refitted(stock: ConditionedStock, scopes: Sequence[ProcedureScope]) -> bool:
    """Whether any procedure takes samples in the form of the stock's accepted assessment."""
    is_asked = any("assessment_samples" in each.needs for each in scopes)
    return is_asked and stock.assumptions.stock.assessment is not None


def _compositions(stock: ConditionedStock, scopes: Sequence[ProcedureScope]) -> Iterator[Idle]:
    for kind in COMPOSITIONS:
        for gear, own in getattr(stock.scenario, kind).items():
            place = f"{kind}.{gear}"
            if not own.sample_size:
                why, remedy = "with sample_size = 0 nothing is sampled", "give a size above 0"
                keys = [key for key in type(own).model_fields if key != "sample_size"]
                yield from (Idle(f"{place}.{key}", why, remedy) for key in keys)
            is_plain = can_sample(stock.assumptions.stock, kind, gear)
            if not (_is_refitted(stock, scopes) or (is_plain and _is_seen(scopes, kind, gear))):
                by_length = is_plain and kind.startswith("length")
                readers = '"catch_at_age"' + ' or "mean_length"' * by_length
                why = f"no procedure reads these {kind.replace('_', ' ')}"
                yield Idle(place, why, f"they are for an assessment by {readers}")


def _mean_sizes(stock: ConditionedStock, scopes: Sequence[ProcedureScope]) -> Iterator[Idle]:
    for gear, own in stock.scenario.mean_sizes.items():
        place = f"mean_sizes.{gear}"
        if not own.observed:
            why, remedy = "with observed = false nothing is sampled", "leave that out"
            keys = [key for key in type(own).model_fields if key != "observed"]
            yield from (Idle(f"{place}.{key}", why, remedy) for key in keys)
        if not _is_refitted(stock, scopes):
            why = "no procedure reads these mean sizes"
            yield Idle(place, why, 'they are for an assessment by "catch_at_age"')
