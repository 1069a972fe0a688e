"""From a stock and a scenario's settings to the arrays that a simulation starts with."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mse.arrays import Floats
from mse.dynamics.competition import within_release
from mse.dynamics.projection import Dynamics
from mse.dynamics.reference_points import Benchmarks, StatusLimits
from mse.kernels.catch_equation import EFFORT, LANDED_NUMBERS, LANDED_WEIGHT
from mse.loop.assumptions import Assumptions
from mse.loop.changing_stock import ChangingStock, Life, schedule_of
from mse.stock_folders.status import status_range
from mse.stocks.data import Series
from mse.stocks.history import History
from mse.stocks.stock import fishing_pattern
from operating_models.changes.doubts import doubts_about_changes
from operating_models.changes.reading import DatedChanges, dated_changes
from operating_models.changes.wording import sentences
from operating_models.context import Context
from operating_models.fleets.allocation import (
    Fleets,
    Leader,
    RecentCatches,
    future_fleets,
    leaders,
    recent_catches,
    usual_f,
)
from operating_models.fleets.calendars import refused_dates
from operating_models.fleets.economics.reading import scenario_economics
from operating_models.fleets.economics.settings import Economics
from operating_models.fleets.present_rules import check_present_rules
from operating_models.fleets.records import fleet_records
from operating_models.fleets.size_limits import future_gears, refused_controls
from operating_models.observation.assessment_samples.plan import (
    SamplingPlan,
    TrueSampling,
    plan_samples,
)
from operating_models.observation.compositions import Sampling, future_sampling
from operating_models.observation.indices import Index, future_indices
from operating_models.observation.listed_years import check_listed_years
from operating_models.population.benchmarks import (
    FleetMix,
    TrueBenchmarks,
    benchmark_years,
    doubts_about,
    doubts_about_allocation,
    true_benchmarks,
)
from operating_models.population.competition import (
    CENTRAL,
    CompetitionEffects,
    Competitor,
    competitors,
    expected_effects,
    horizon,
    names_for_readers,
)
from operating_models.population.recruitment import Recruitment, future_recruitment
from operating_models.population.unfished import doubts_about_start, never_fished
from operating_models.settings import StockScenario
from operating_models.status import (
    about_past,
    about_stock,
    benchmark_conditions,
    doubts_about_years,
    labels_of,
)


@dataclass(frozen=True)
class Variant:
    """One set of true parameters. A stock that is known exactly has just one."""

    past_numbers: Floats  # (year + 1, class); the last is where the projection starts
    past_ssb: Floats  # (year,)
    past_f: Floats
    past_landings: Floats  # (2, fleet, year): as observed, in tonnes and in thousands
    recent: RecentCatches
    dynamics: Dynamics  # Without competitors
    recruitment: Recruitment
    unit_f: Floats  # (fleet,)
    recent_f: Floats  # (fleet,)
    usual_f: Floats  # (fleet,): the same, but for bycatch its future F
    true: ChangingStock  # Its fish and gears in the projection
    told: ChangingStock  # The same, under only the changes that the manager is told of
    never_fished: Floats | None  # (class,), where the projection would start without past fishing
    index_calibration: Floats  # (index, 2)
    index_past: Floats  # (index, year), the quantity behind each
    index_per_fish: Floats  # (index, class); 0 for an index that counts no fish
    sample_keys: list[Floats]  # For each sampling programme, (class, bin)
    past_samples: list[Floats]  # Likewise (year, bin): what was there, where a past is simulated
    true_sampling: TrueSampling | None  # For the samples of its accepted assessment
    # By whether the allocation is in force, with any other stock at its central parameters
    benchmarks: Mapping[bool, TrueBenchmarks] = field(default_factory=dict)


@dataclass(frozen=True)
class ConditionedStock:
    scenario: StockScenario
    assumptions: Assumptions
    variants: list[Variant]
    fleets: Fleets
    competitors: list[Competitor]
    series: CompetitionEffects  # Of outside series, by projected year; the last holds on
    indices: list[Index]
    sampling: list[Sampling]
    assessment_plan: SamplingPlan | None
    economics: Economics | None
    leaders: list[Leader]
    changes: DatedChanges
    about: Mapping[str, Any]  # For readers of the cube

    @property
    def depends_on(self) -> list[str]:
        """The other stocks whose parameter draws move its benchmarks."""
        # Each has a value for every draw, and one for the central parameters.
        rivals = [c.stock for c in self.competitors if c.stock and c.baseline.size > 2]
        return list(dict.fromkeys(rivals + [e.stock for e in self.leaders if np.ptp(e.effort)]))

    def usual_mix(self, variant: Variant, allocated: bool) -> FleetMix:
        """That of the allocation, or else of the fleets' recent F."""
        varying = ~self.assumptions.is_fixed
        if allocated and self.fleets.is_limited.any():
            changes = self.changes.true
            shares = changes.allocation(variant.recent.shares, changes.benchmark_levels)
            return FleetMix(np.where(varying, LANDED_WEIGHT, EFFORT), shares)
        return FleetMix(np.full(varying.size, EFFORT), varying / varying.sum())

    def benchmarks_of(
        self, variant: Variant, mix: FleetMix, draws: Mapping[str, int], year: int | None = None
    ) -> TrueBenchmarks:
        """With other stocks in these draws, and the conditions of the benchmark years or this."""
        known, unit_f = self.assumptions, variant.unit_f.copy()
        first = known.last_history_year + 1
        years = range(year, year + 1) if year else known.benchmark_years
        steps = range(years.start - first, years.stop - first)
        competition = expected_effects(self.competitors, steps, draws, known.stock.classes)
        for leader in self.leaders:
            unit_f[leader.fleet] *= leader.effort[draws.get(leader.stock, CENTRAL)]

        def under(stock: ChangingStock, levels: Floats) -> TrueBenchmarks:
            dynamics, own, f = variant.dynamics, mix, unit_f
            if stock.changes:
                dynamics, f = stock.dynamics(dynamics, levels), f * stock.unit_f(levels)
                own = mix.times(stock.changes.catch_per_limit(levels))
            dynamics = own.applied(dynamics, f, known.is_fixed)
            return true_benchmarks(dynamics, known.benchmarks, competition)

        if year:
            return under(variant.true, self.changes.lasting_in(year))
        found = under(variant.true, variant.true.changes.benchmark_levels)
        if len(known.changes.each) == len(variant.true.changes.each):
            return found
        return replace(found, told=under(variant.told, known.changes.benchmark_levels))

    @property
    def resolved(self) -> dict[str, Any]:
        """The scenario's settings, with what the stock supplied filled in."""
        first, years = self.variants[0], self.assumptions.benchmark_years
        filled = {
            "natural_mortality": first.dynamics.biology.natural_mortality.tolist(),
            "natural_mortality_multiplier": 1.0,
            "parameter_draws": len(self.variants) > 1,
            "max_f": first.dynamics.max_f,
            "allocation": self.fleets.allocation,
            "benchmark_years": [years[0], years[-1]],
            "recruitment": first.recruitment.settings,
            "benchmarks": self.assumptions.benchmarks.model_dump(),
            "fleets": self.fleets.settings,
            "economics": self.economics and self.economics.model_dump(mode="json"),
            "indices": {index.name: index.settings for index in self.indices},
        }
        for kind in ("age_compositions", "length_compositions"):
            continued = {s.sample[0]: s.settings for s in self.sampling if s.kind == kind}
            filled[kind] = {**continued, **getattr(self.scenario, kind)}
        settings = self.scenario.model_copy(update=filled).model_dump(mode="json", warnings=False)
        return {**settings, "about": self.about}


def condition(
    scenario: StockScenario,
    benchmarks: Benchmarks,
    targets: tuple[str, ...],
    fleet_with_demand: str | None,
    context: Context,
) -> ConditionedStock:
    stock, history = context.stock, context.histories[context.name]
    fleets = future_fleets(scenario, history, context)
    check_present_rules(fleets.settings, context)
    indices = future_indices(scenario.indices, context)
    rivals = competitors(scenario.competition, context)
    own_mortality = _own_mortality(scenario, history, context)
    expected = expected_effects(rivals, horizon(rivals), {}, stock.classes).mortality
    competition = np.vstack([stock.past_competition, within_release(expected, own_mortality)])
    sampling, plan = future_sampling(scenario, context), plan_samples(scenario, context)
    check_listed_years(scenario, context)
    years, index_gears = (
        benchmark_years(scenario, rivals, context),
        {i.name: i.gear for i in indices},
    )
    changes = dated_changes(scenario, fleets.allocation, index_gears, years, context)
    assumptions = Assumptions(
        species=stock.settings.species,
        name=context.name,
        first_year=stock.years[0],
        last_history_year=stock.years[-1],
        fleets=tuple(stock.fleets),
        directed_fleets=tuple(n for n, fleet in stock.settings.fleets.items() if not fleet.bycatch),
        following_fleets=tuple(name for name, f in fleets.settings.items() if f.follows),
        chasing_fleets=tuple(
            name
            for (name, fleet), by_effort in zip(
                fleets.settings.items(), fleets.by_effort, strict=True
            )
            if not (by_effort or fleet.has_season or name == fleet_with_demand)
        ),
        efforts=np.array([1.0 if f.effort is None else f.effort for f in fleets.settings.values()]),
        stated_f=np.array([fleet.f for fleet in fleets.settings.values()], dtype=float),
        allocation=fleets.allocation,
        indices={index.name: index.measures for index in indices},
        index_gears=index_gears,
        index_years={index.name: index.observed_in(stock.years) for index in indices},
        continued_indices=tuple(index.name for index in indices if index.settings.observed),
        benchmarks=benchmarks,
        present_controls={
            name: f.controls.as_controls() for name, f in fleets.settings.items() if f.controls
        },
        refused_controls=refused_controls(stock, fleets.settings)
        | refused_dates(dict(zip(stock.fleets, fleets.calendars, strict=True))),
        targets=targets,
        stock=stock.without_estimates(),
        competition=within_release(scenario.known_competition * competition, own_mortality),
        known_competition=scenario.known_competition,
        benchmark_years=years,
        projected_years=context.future,
        mean_f=history.mean_f,
        magnification=history.magnification(),
        catchabilities={i.name: np.divide(*i.calibration(history)[::-1]) for i in indices},
        continued_sources=plan.intervals if plan else {},
        sample_bytes=plan.bytes_per_trial if plan else 0,
        changes=changes.true.known,
        last_index_years={i.name: last for i in indices if (last := i.settings.last_year)},
    )
    outside = [each for each in rivals if each.stock is None]
    conditioned = ConditionedStock(
        scenario,
        assumptions,
        [],
        fleets,
        rivals,
        expected_effects(outside, horizon(outside), {}, stock.classes),
        indices,
        sampling,
        plan,
        scenario_economics(scenario.economics, context),
        list(leaders(scenario, context)),
        changes,
        {},
    )
    central = _with_benchmarks(conditioned, _variant(conditioned, history, context))
    variants = [
        central
        if each is history
        else _with_benchmarks(conditioned, _variant(conditioned, each, context))
        for each in context.draws[context.name]
    ]
    by_draw = [[each.limits for each in variant.benchmarks.values()] for variant in variants]
    context.notes.extend(doubts_about(by_draw, benchmarks))
    context.notes.extend(_doubts(conditioned, central, history))
    context.notes.extend(doubts_about_changes(scenario, context))
    about = about_stock(history, central.benchmarks[False].limits, benchmarks, scenario)
    mfmts = [central.benchmarks[each].limits.mfmt for each in (False, True)]
    about["status"]["conditions"] = benchmark_conditions(
        assumptions, mfmts, conditioned.series, rivals, changes
    )
    unfished = [variant.dynamics.stock_recruit.ssb0 for variant in variants]
    if len(draws := context.draws[context.name]) > 1:
        limits = [variant.benchmarks[False].limits for variant in variants]
        about["status"]["range"] = status_range(draws, limits, unfished)
    fits = [(each.index_past, each.index_calibration) for each in (central, *variants)]
    about["past"] = about_past(history, draws, unfished, indices, fits)
    about["labels"] = labels_of(stock.settings, scenario)
    about["name"] = context.name
    about["fleets"] = fleet_records(
        fleets, assumptions, conditioned.economics, history, fleet_with_demand
    )
    if stock.biology.partition:
        about["divided_into"] = str(stock.biology.partition)
    if rivals:
        about["competitors"] = names_for_readers(rivals, scenario.competition or {}, context)
    if said := list(sentences(scenario, context.future.start, about["labels"])):
        about["changes"] = said
    return replace(conditioned, variants=variants, about=about)


def _with_benchmarks(stock: ConditionedStock, variant: Variant) -> Variant:
    both = {
        each: stock.benchmarks_of(variant, stock.usual_mix(variant, each), {})
        for each in (False, True)
    }
    return replace(variant, benchmarks=both)


def _doubts(stock: ConditionedStock, central: Variant, history: History) -> Iterator[str]:
    limits, mix = central.benchmarks[True].limits, stock.usual_mix(central, True)
    yield from doubts_about_allocation(central.benchmarks[False].limits, limits)

    def limits_in(year: int) -> StatusLimits:
        shares = stock.changes.true.allocation(
            central.recent.shares, stock.changes.lasting_in(year)
        )
        own = replace(mix, amount=shares) if (mix.currency >= 0).any() else mix
        return stock.benchmarks_of(central, own, {}, year).limits

    if not stock.scenario.benchmark_years:
        future = stock.assumptions.projected_years
        yield from doubts_about_years(future, stock.series, stock.changes, limits, limits_in)
    if stock.scenario.dynamic_ssb0:
        yield from doubts_about_start(history)


def _variant(conditioned: ConditionedStock, history: History, context: Context) -> Variant:
    stock, scenario, fleets = history.stock, conditioned.scenario, conditioned.fleets
    recruitment = future_recruitment(scenario.recruitment, history, context)
    own_mortality = _own_mortality(scenario, history, context)
    unit_f = conditioned.assumptions.unit_f(usual_f(history))
    pattern, fixed_f = fishing_pattern(unit_f, conditioned.assumptions.is_fixed)
    last, indices, gears = (
        stock.years[-1],
        conditioned.indices,
        {**stock.projected_gears, **future_gears(stock, fleets.settings)},
    )
    dynamics = replace(
        history.dynamics,
        biology=replace(stock.projected_dynamics.biology, natural_mortality=own_mortality),
        competition=np.zeros(stock.classes),
        schedule=schedule_of(stock, gears),
        stock_recruit=recruitment.expected,
        pattern=pattern,
        bycatch_f=fixed_f,
        max_f=scenario.max_f or stock.settings.max_f,
    )
    per_fish = np.zeros((len(indices), stock.classes))
    for at, index in enumerate(indices):
        if index.counts_fish:
            per_fish[at] = index.per_fish(gears, last)
            if index.past is None and not per_fish[at].any():
                raise context.error(f"indices.{index.name}.gear", f"{index.gear} lands no fish")
    life, known = Life(dynamics.biology, gears, dynamics.schedule), conditioned.assumptions
    return Variant(
        history.past.numbers,
        history.past.ssb,
        history.past.f,
        _observed_landings(history),
        recent_catches(scenario, fleets, history, context),
        dynamics,
        recruitment,
        unit_f,
        history.recent_f,
        usual_f(history),
        ChangingStock(conditioned.changes.true, known.stock, life),
        ChangingStock(known.changes, known.stock, life),
        never_fished(history) if scenario.dynamic_ssb0 else None,
        np.array([index.calibration(history) for index in indices]).reshape(-1, 2),
        np.array([index.quantity(history) for index in indices]),
        per_fish,
        [
            stock.sample_key(s.kind, s.sample, gears[s.sample[0]].yields(last))
            for s in conditioned.sampling
        ],
        [s.expected_past(history) for s in conditioned.sampling],
        conditioned.assessment_plan.truth(history) if conditioned.assessment_plan else None,
    )


def _own_mortality(scenario: StockScenario, history: History, context: Context) -> Floats:
    given, ages = scenario.natural_mortality, history.stock.ages
    if isinstance(given, list) and len(given) != ages:
        raise context.error(
            "natural_mortality", f"needs one value, or one for each age 0-{ages - 1}"
        )
    biology = history.stock.projected_dynamics.biology
    mortality = (
        biology.natural_mortality if given is None else biology.by_class(np.full(ages, given))
    )
    return mortality * scenario.natural_mortality_multiplier


def _observed_landings(history: History) -> Floats:
    """The unit that a fleet does not report in follows from the replayed mean weight."""
    stock = history.stock
    replayed = history.past.catches[:, [LANDED_WEIGHT, LANDED_NUMBERS]]
    own = history.landings
    blank = Series.blank(len(stock.years))
    observed = np.column_stack([stock.data.landings.get(f, blank).values[0] for f in stock.fleets])
    ratio = np.divide(observed, own, out=np.ones_like(own), where=(own > 0) & ~np.isnan(observed))
    return (replayed * ratio[:, None]).transpose(1, 2, 0)
