"""Keys of a scenario that are accepted, but have no effect on it."""

import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.idle import CLAIM, Idle, leaves
from mse.inputs.units import Catch
from mse.loop.usage import (
    COMPETITION,
    FITTED_DYNAMICS,
    OWN_BELIEFS,
    UNFISHED,
    FleetFacts,
    ProcedureScope,
    Reading,
)
from mse.stock_folders import idle_keys as uses
from mse.stock_folders.folder import SETTINGS_FILE
from mse.stock_folders.idle_keys import (
    IdleInStock,
    has_steady_biology,
    idle_in_stock,
    starts_undisturbed,
)
from mse.stock_folders.overrides import laid_over, without_empty_tables
from mse.stocks.calendar_keys import LANDINGS_KEYS, CalendarKeys
from mse.stocks.stock import Stock
from operating_models.conditioning import ConditionedStock
from operating_models.context import Context
from operating_models.fleets.anglers import Anglers
from .changes import idle_change_keys
from .economics import idle_economics_keys
from .fleets import FleetKeys
from .observation import idle_observation_keys, observed_sources


@dataclass(frozen=True)
class ScenarioKeys:
    """One stock of a scenario, as it answers the engine's questions about keys."""

    stock: ConditionedStock
    place: str  # Of this stock's keys within the scenario
    fleet_keys: FleetKeys
    anglers: Anglers | None
    always: list[Idle]  # Those that no procedure could give an effect
    in_stock: list[IdleInStock]
    stock_is_bundled: bool
    stock_notes: list[str]
    is_alone: bool  # Whether the scenario has no other stock
    shared: Sequence[Idle] = ()  # Among the keys that stand above the stocks

    @classmethod
    def of(
        cls, stock: ConditionedStock, anglers: Anglers | None, context: Context
    ) -> "ScenarioKeys":
        scenario = stock.scenario
        fleet_keys = FleetKeys.of(stock, context)
        own = tomllib.loads(unicodedata.normalize("NFC", context.stock.files[SETTINGS_FILE]))
        table = laid_over(own, without_empty_tables(scenario.override))
        place = f"stocks.{context.name}"
        return cls(
            stock,
            place if context.place.endswith(f".{place}") else "",
            fleet_keys,
            anglers,
            [
                *_recruitment(stock, context.stock),
                *_competition(stock, context.stock),
                *_by_part(stock, context.stock),
                *_before_advice(stock, context.years),
                *_replaced_overrides(stock, context.stock),
                *idle_economics_keys(
                    scenario.economics, stock.economics, fleet_keys.facts, context
                ),
            ],
            list(idle_in_stock(table, context.stock)),
            uses.is_bundled(context.stock),
            [note for note in context.stock.notes if CLAIM in note],
            len(context.histories) == 1,
        )

    @property
    def fleets(self) -> Mapping[str, FleetFacts]:
        return self.fleet_keys.facts

    @property
    def sources(self) -> set[Reading]:
        return observed_sources(self.stock)

    @property
    def set_years(self) -> int:
        return self.stock.scenario.before_advice.length

    def idle_controls(self, fleet: str, controls: Mapping[str, float]) -> Iterator[Idle]:
        return self.fleet_keys.idle_controls(fleet, controls)

    def idle_keys(self, scopes: Sequence[ProcedureScope]) -> Iterator[Idle]:
        own = (
            *self.always,
            *self._management(scopes),
            *self._benchmarks(scopes),
            *self.fleet_keys.idle_keys(scopes),
            *idle_observation_keys(self.stock, self.fleet_keys, scopes),
            *idle_change_keys(self.stock, self.is_alone, scopes),
            *self._of_the_stock(scopes),
        )
        yield from (each.under(self.place) for each in own)
        yield from self._anglers(scopes)
        yield from self.shared

    def _management(self, scopes: Sequence[ProcedureScope]) -> Iterator[Idle]:
        scenario, known = self.stock.scenario, self.stock.assumptions
        has_total = any(isinstance(each, Catch) for each in scenario.before_advice.catches)
        if len(known.allocation) == 1:
            why = "only one fleet is under the limit"
            yield Idle("allocation", why, "it is for sharing a limit among several")
        elif all(each.sets_only_effort for each in scopes) and not has_total:
            why = "every procedure sets efforts, so there is no total catch to share"
            yield Idle("allocation", why, "it is for a rule that sets a catch limit")
        if not self._competes_now and not known.stock.competition:
            why = "no competitor adds to the stock's mortality"
            yield Idle("known_competition", why, "add a source under competition")
        elif not any(each.sees(*COMPETITION) for each in scopes):
            why, remedy = "no assessment is told of it", 'it is for "catch_at_age" and "shortcut"'
            yield Idle("known_competition", why, remedy)
        if not _is_fitted(scopes):
            why, remedy = "only catch_at_age reads it", "add a procedure with that assessment"
            if known.stock.assessment:
                why, remedy = f"{why}, in its generic model", f"{remedy} and mirror = false"
            for key in ("weights", "recruitment.bias_ramp", "recruitment.max_bias_adjustment"):
                yield Idle(f"override.{key}", why, remedy)
            if (
                scenario.recruitment.sd is not None
                or scenario.recruitment.deviations != "lognormal"
            ):
                why = "the scenario's own recruitment replaces it, and no assessment reads it"
                yield Idle("override.recruitment.sd", why, "set it in one place")

    @property
    def _competes_now(self) -> bool:
        """Whether anything can add to mortality in the projection."""
        given = self.stock.scenario.competition
        if given is None:
            return bool(self.stock.assumptions.stock.competition)
        return any(each.coefficient and each.on == "mortality" for each in given.values())

    def _unfished_differs(self, scopes: Sequence[ProcedureScope]) -> bool:
        """Depletion "with competition" is also under the projection's own M and recruitment."""
        scenario, known = self.stock.scenario, self.stock.assumptions
        recruitment = scenario.recruitment
        is_believed = any(each.sees(*OWN_BELIEFS) for each in scopes)
        return (
            self._competes_now
            or is_believed
            or (
                known.benchmarks.basis == "depletion"
                and bool(
                    scenario.competition
                    or scenario.changes
                    or scenario.natural_mortality
                    or scenario.natural_mortality_multiplier != 1
                    or recruitment.multiplier != 1
                    or recruitment.curve == "mean"
                    or not has_steady_biology(known.stock)
                )
            )
        )

    def _benchmarks(self, scopes: Sequence[ProcedureScope]) -> Iterator[Idle]:
        known, series = self.stock.assumptions, self.stock.series
        changes = np.ptp(series.mortality, axis=0).any() or np.ptp(series.log_recruits)
        changes = changes or any(np.ptp(each.levels) for each in self.stock.changes.true.each)
        if not (changes or any(each.sees(*OWN_BELIEFS) for each in scopes)):
            why = "no competitor follows a series that changes, and no change is dated"
            yield Idle("benchmark_years", why, "it is for a scenario that has either")
        if known.benchmarks.basis != "msy":
            why = f"the benchmark is {known.benchmarks}, and not MSY"
            yield Idle("benchmarks.maximise", why, 'set benchmarks.basis = "msy"')
        elif not any(each.kills_released for each in self.fleets.values()) and not _is_fitted(
            scopes
        ):
            why = "all the fish that are killed are landed"
            yield Idle("benchmarks.maximise", why, "it is for a stock with dead discards")
        if not self._unfished_differs(scopes):
            why = "no competitor adds to the stock's mortality"
            yield Idle("benchmarks.unfished", why, "add a source under competition")
        elif known.benchmarks.basis == "msy" and not any(c.sees(*UNFISHED) for c in scopes):
            why, remedy = (
                "MSY is not relative to an unfished stock",
                'it is for "spr" or "depletion"',
            )
            yield Idle("benchmarks.unfished", why, remedy)

    def _anglers(self, scopes: Sequence[ProcedureScope]) -> Iterator[Idle]:
        anglers = self.anglers
        if not anglers or any(map(anglers.fleet_with_demand, anglers.stocks)):
            return
        why = "the anglers' model predicts the landings of no stock in the scenario"
        for key in ("demand_cv", "regression_uncertainty"):
            if getattr(anglers.settings, key):
                yield Idle(
                    f"anglers.{key}", why, "it is for the species of its landings regression"
                )
        name = self.stock.assumptions.name
        if list(anglers.stocks) == [name] and not any(
            self.fleets[fleet].stops_short
            or any(each.gives_effort(fleet) or each.sets(fleet, "season_days") for each in scopes)
            for fleet in anglers.fleets(name)
        ):
            fleet = anglers.fleets(name)[0]
            why += f", and {fleet} takes its catch limit whatever its share of trips"
            remedy = f"give it fleets.{fleet} = {{ effort = 1, limited = true }}"
            yield Idle("anglers", why, remedy, "on the catch")

    def _of_the_stock(self, scopes: Sequence[ProcedureScope]) -> Iterator[Idle]:
        """Those of its own keys that this study does not put to use."""
        scenario = self.stock.scenario
        overridden = dict(leaves(scenario.override))
        for each in self.in_stock:
            if each.unless and self._adds(each.unless, scopes):
                continue
            idle = Idle(each.key, each.why, each.remedy, each.extent)
            if any(map(each.covers, overridden)):
                yield idle.under("override")
            elif not self.stock_is_bundled:
                yield replace(idle, file=scenario.stock)

    def _adds(self, use: uses.Use, scopes: Sequence[ProcedureScope]) -> bool:
        scenario, (kind, gear) = self.stock.scenario, use
        if kind == uses.RELEASES:
            controls = self.stock.fleets.settings[gear].controls
            is_replaced = controls and controls.release_mortality is not None
            return not is_replaced and self.fleet_keys.can_release(gear, scopes)
        if kind == uses.RESUMED:
            return gear in self.stock.assumptions.continued_indices
        if kind == uses.SAMPLED:
            sampled = [name for source, name in self.sources if source != "discards"]
            counted = [i.gear for i in self.stock.indices if i.measures in ("biomass", "numbers")]
            return gear in [*sampled, *counted]
        return {
            uses.RECRUITMENT_SD: bool(scenario.recruitment.sd),
            uses.MSY: self.stock.assumptions.benchmarks.basis == "msy",
            uses.COMPETITION: self._unfished_differs(scopes),
            uses.CLOSED_AREA: any(each.closes_areas for each in scopes),
            uses.AGEING: any(source == "age_compositions" for source, _ in self.sources),
        }.get(use, use in self.sources)


def _is_fitted(scopes: Sequence[ProcedureScope]) -> bool:
    return any(each.sees(*FITTED_DYNAMICS) for each in scopes)


def _recruitment(conditioned: ConditionedStock, stock: Stock) -> Iterator[Idle]:
    given = conditioned.scenario.recruitment
    if given.average == "r0":
        why = 'with average = "r0" the level is R0, and no mean of past recruits'
        yield Idle("recruitment.years", why, 'set average = "arithmetic" or "geometric"')
    sd = stock.settings.recruitment.sd if given.sd is None else given.sd
    if given.deviations == "lognormal" and not sd:
        why, remedy = "with sd = 0 there are no deviations", "give recruitment.sd above 0"
        yield Idle("recruitment.bias_correction", why, remedy)
        if given.autocorrelation and starts_undisturbed(stock):
            yield Idle("recruitment.autocorrelation", why, remedy)
    is_level = not np.nan_to_num(stock.estimates.deviations).any() and not stock.draws
    if given.deviations == "resampled" and is_level:
        why, remedy = "all the stock's deviations are 0", 'use deviations = "lognormal"'
        yield Idle("recruitment.bias_correction", why, remedy)
        yield Idle("recruitment.deviation_years", why, remedy)


def _competition(conditioned: ConditionedStock, stock: Stock) -> Iterator[Idle]:
    for name, source in (conditioned.scenario.competition or {}).items():
        place = f"competition.{name}"
        shaping = ["source", "capacity", "on", "ages", "shape", "baseline", "noise_sd"]
        if not source.coefficient:
            why, remedy = "the source's coefficient is 0", "give one above 0"
            yield from (Idle(f"{place}.{key}", why, remedy) for key in shaping)
            continue
        if not source.at_age(stock.ages).any():
            why, remedy = "the source's shape is 0 at every age", "give some age a share"
            keys = [key for key in ("coefficient", *shaping) if key != "shape"]
            yield from (Idle(f"{place}.{key}", why, remedy) for key in keys)
        elif source.series == source.baseline and not source.noise_sd:
            why, remedy = "the series always equals its baseline", "let them differ"
            keys = ["coefficient", "on", "ages", "shape"]
            yield from (Idle(f"{place}.{key}", why, remedy) for key in keys)
        if source.shape and len(source.shape) > stock.ages:
            why, remedy = "that is the stock's oldest age", "check that the list starts at age 0"
            yield Idle(f"{place}.shape", why, remedy, f"beyond age {stock.ages - 1}")


def _by_part(conditioned: ConditionedStock, stock: Stock) -> Iterator[Idle]:
    for kind in ("areas", "seasons"):
        if getattr(conditioned.scenario, f"store_{kind}") and not getattr(stock.settings, kind):
            yield Idle(f"store_{kind}", f"the stock has no {kind}", f"give it [{kind}]")


def _before_advice(stock: ConditionedStock, years: int) -> Iterator[Idle]:
    given, why = stock.scenario.before_advice, f"the run ends in year {years}"
    if len(given.catches) > years:
        yield Idle("before_advice.catches", why, "run more years", f"from entry {years + 1} on")
    if len(given.catches) >= years:
        why += ", within the listed catches"
        yield Idle("before_advice.drawn_from", why, "run more years")
        yield Idle("before_advice.years", why, "run more years")


def _replaced_overrides(conditioned: ConditionedStock, stock: Stock) -> Iterator[Idle]:
    """What a scenario's own keys replace, and what no study reads."""
    scenario, one_place = conditioned.scenario, "set it in one place"
    if not stock.draws:
        remedy = "give a parameter a distribution, or fit the stock with --draws"
        yield Idle("parameter_draws", "the stock has no draws", remedy)
    if scenario.parameter_draws is False:
        yield Idle("override.draws", "parameter_draws is false", "leave that out")
    for key in scenario.benchmarks:
        why = f"the scenario's own benchmarks.{key} replaces it"
        yield Idle(f"override.benchmarks.{key}", why, one_place)
    if conditioned.assumptions.benchmarks.basis == "msy":
        yield Idle(
            "override.benchmarks.level", "MSY has no level", 'it is for "spr" or "depletion"'
        )
    given = scenario.recruitment
    if given.autocorrelation is not None or given.deviations == "resampled":
        why = "the scenario's own recruitment replaces it"
        yield Idle("override.recruitment.autocorrelation", why, one_place)
    for name, fleet in scenario.fleets.items():
        if fleet.f is not None:
            why = f"the scenario's own fleets.{name}.f replaces it"
            yield Idle(f"override.fleets.{name}.future_f", why, one_place)
        for key in (key for key in CalendarKeys.model_fields if getattr(fleet, key) is not None):
            why = f"the scenario's own fleets.{name}.{key} replaces it"
            for replaced in LANDINGS_KEYS if key in LANDINGS_KEYS else [key]:
                yield Idle(f"override.fleets.{name}.{replaced}", why, one_place)
    for name, index in scenario.indices.items():
        if "interval" in index.model_fields_set or not index.observed:
            why = f"the scenario's own indices.{name} says when it is observed"
            yield Idle(f"override.indices.{name}.interval", why, one_place)
    for key in ("oy_spr", "oy_share_of_f"):
        why, remedy = "a study does not work out OY", "see it with `mse stock --override`"
        yield Idle(f"override.status.{key}", why, remedy)
