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
from mse.stock_folders.status import status_table
from mse.stocks.data import Series
from mse.stocks.gear import Gear
from mse.stocks.history import History, index_currency
from mse.stocks.stock import fishing_pattern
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
from operating_models.fleets.economics.reading import scenario_economics
from operating_models.fleets.economics.settings import Economics
from operating_models.fleets.size_limits import future_gears, refused_controls
from operating_models.observation.assessment_samples.plan import (
    SamplingPlan,
    TrueSampling,
    plan_samples,
)
from operating_models.observation.compositions import Sampling, future_sampling
from operating_models.observation.indices import Index, future_indices
from operating_models.population.benchmarks import (
    FleetMix,
    TrueBenchmarks,
    doubts_about,
    doubts_about_allocation,
    doubts_about_change,
    true_benchmarks,
)
from operating_models.population.competition import (
    CENTRAL,
    CompetitionEffects,
    Competitor,
    competitors,
    expected_effects,
    horizon,
)
from operating_models.population.recruitment import Recruitment, future_recruitment
from operating_models.population.unfished import doubts_about_start, never_fished
from operating_models.settings import StockScenario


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
    gears: Mapping[str, Gear]  # As in the projection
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
            return FleetMix(np.where(varying, LANDED_WEIGHT, EFFORT), variant.recent.shares)
        return FleetMix(np.full(varying.size, EFFORT), varying / varying.sum())

    def benchmarks_of(
        self, variant: Variant, mix: FleetMix, draws: Mapping[str, int], years: range | None = None
    ) -> TrueBenchmarks:
        """With other stocks in these draws, and the competition of the benchmark years or these."""
        known, unit_f = self.assumptions, variant.unit_f.copy()
        first, years = known.last_history_year + 1, years or known.benchmark_years
        steps = range(years.start - first, years.stop - first)
        competition = expected_effects(self.competitors, steps, draws, known.stock.classes)
        for leader in self.leaders:
            unit_f[leader.fleet] *= leader.effort[draws.get(leader.stock, CENTRAL)]
        dynamics = mix.applied(variant.dynamics, unit_f, known.is_fixed)
        return true_benchmarks(dynamics, known.benchmarks, competition)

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
    indices = future_indices(scenario.indices, context)
    rivals = competitors(scenario.competition, context)
    own_mortality = _own_mortality(scenario, history, context)
    expected = expected_effects(rivals, horizon(rivals), {}, stock.classes).mortality
    competition = np.vstack([stock.past_competition, within_release(expected, own_mortality)])
    sampling, plan = future_sampling(scenario, context), plan_samples(scenario, context)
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
        index_gears={index.name: index.gear for index in indices},
        index_years={index.name: index.observed_in(stock.years) for index in indices},
        continued_indices=tuple(index.name for index in indices if index.settings.observed),
        benchmarks=benchmarks,
        present_controls={
            name: f.controls.as_controls() for name, f in fleets.settings.items() if f.controls
        },
        refused_controls=refused_controls(stock, fleets.settings),
        targets=targets,
        stock=stock.without_estimates(),
        competition=within_release(scenario.known_competition * competition, own_mortality),
        known_competition=scenario.known_competition,
        benchmark_years=_benchmark_years(scenario, rivals, context),
        projected_years=context.future,
        mean_f=history.mean_f,
        catchabilities={i.name: np.divide(*i.calibration(history)[::-1]) for i in indices},
        continued_sources=plan.intervals if plan else {},
        sample_bytes=plan.bytes_per_trial if plan else 0,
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
    about = _about(history, central.benchmarks[False].limits, benchmarks)
    about["status"]["conditions"] = _conditions(conditioned, central)
    return replace(conditioned, variants=variants, about=about)


def _with_benchmarks(stock: ConditionedStock, variant: Variant) -> Variant:
    both = {
        each: stock.benchmarks_of(variant, stock.usual_mix(variant, each), {})
        for each in (False, True)
    }
    return replace(variant, benchmarks=both)


def _benchmark_years(scenario: StockScenario, rivals: list[Competitor], context: Context) -> range:
    start = context.future.start
    first, last = scenario.benchmark_years or (start, start)
    if first < start:
        raise context.error("benchmark_years", f"must be projected years, from {start} on")
    tables = [name for name, c in (scenario.competition or {}).items() if isinstance(c.series, str)]
    for each in rivals:
        if each.name in tables and each.series is not None and last >= start + each.series.size:
            cause = f"the series of {each.name} has no value for {start + each.series.size}"
            raise context.error("benchmark_years", cause)
    return range(first, last + 1)


def _doubts(stock: ConditionedStock, central: Variant, history: History) -> Iterator[str]:
    known, limits = stock.assumptions, central.benchmarks[True].limits
    yield from doubts_about_allocation(central.benchmarks[False].limits, limits)
    if not stock.scenario.benchmark_years:
        years, series = known.projected_years, stock.series
        levels = series.mortality[: len(years)].sum(axis=1), series.log_recruits[: len(years)]
        unusual = {years[int(abs(level - level[0]).argmax())] for level in levels} - {years[0]}
        by_year = {
            year: stock.benchmarks_of(
                central, stock.usual_mix(central, True), {}, range(year, year + 1)
            ).limits
            for year in sorted(unusual)
        }
        yield from doubts_about_change(limits, years[0], by_year)
    if stock.scenario.dynamic_ssb0:
        yield from doubts_about_start(history)


def _conditions(stock: ConditionedStock, central: Variant) -> str:
    """What the benchmarks assume, for the reader of a briefing."""
    years, said = stock.assumptions.benchmark_years, []
    by_effort, allocated = (central.benchmarks[each].limits.mfmt for each in (False, True))
    if f"{by_effort:.3g}" != f"{allocated:.3g}":
        said.append(
            "These limits are for the fleets' recent shares of fishing. Options that set a total "
            f"limit share it by the allocation, and their maximum rate is {allocated:.3g}."
        )
    if len(stock.series.mortality) > 1:
        when = f"{years[0]}" if len(years) == 1 else f"{years[0]} to {years[-1]}, on average"
        said.append(f"The limits are for the competition of {when}.")
    if any(each.stock for each in stock.competitors):
        said.append("The limits take competing stocks to stay at their size at the start.")
    return " ".join(said)


def _about(history: History, limits: StatusLimits, benchmarks: Benchmarks) -> dict[str, Any]:
    def rounded(values: Floats) -> list[float]:
        return [float(f"{value:.7g}") for value in values]

    stock, past = history.stock, history.past
    lines = rounded(
        np.array([history.dynamics.stock_recruit.ssb0, limits.ssb_target, limits.msst, limits.mfmt])
    )
    table = status_table(history)
    current = rounded(np.array([table["ssb_current"], table["f_current"]]))
    return {
        "species": stock.settings.species,
        "title": stock.settings.title,
        "ssb_unit": stock.settings.ssb_unit,
        "f_measure": str(stock.f_measure),
        "bycatch_fleets": [name for name, fleet in stock.settings.fleets.items() if fleet.bycatch],
        "history": {
            "years": list(stock.years),
            **{name: rounded(getattr(past, name)) for name in ("ssb", "f", "recruits")},
            "landings": dict(
                zip(stock.fleets, map(rounded, past.catches[:, LANDED_WEIGHT].T), strict=True)
            ),
        },
        "status": {
            "benchmark": str(benchmarks),
            **dict(zip(("ssb0", "ssb_target", "msst", "mfmt"), lines, strict=True)),
            **dict(zip(("ssb_current", "f_current"), current, strict=True)),
            "current": table["definitions"]["ssb_current"],
        },
    }


def _variant(conditioned: ConditionedStock, history: History, context: Context) -> Variant:
    stock, scenario, fleets = history.stock, conditioned.scenario, conditioned.fleets
    recruitment = future_recruitment(scenario.recruitment, history, context)
    own_mortality = _own_mortality(scenario, history, context)
    unit_f = conditioned.assumptions.unit_f(usual_f(history))
    pattern, fixed_f = fishing_pattern(unit_f, conditioned.assumptions.is_fixed)
    last, indices, gears = (
        stock.years[-1],
        conditioned.indices,
        future_gears(stock, fleets.settings),
    )
    dynamics = replace(
        history.dynamics,
        biology=replace(stock.projected_dynamics.biology, natural_mortality=own_mortality),
        competition=np.zeros(stock.classes),
        schedule=np.stack([gears[name].yields(last).sum(axis=2) for name in stock.fleets], axis=1)
        * stock.fishable,
        stock_recruit=recruitment.expected,
        pattern=pattern,
        bycatch_f=fixed_f,
        max_f=scenario.max_f or stock.settings.max_f,
    )
    per_fish = np.zeros((len(indices), stock.classes))
    for at, index in enumerate(indices):
        if index.measures in ("biomass", "numbers"):
            yields = stock.projected_gears[index.gear].yields(last)
            per_fish[at] = yields[index_currency(index.measures)].sum(axis=1)
            if index.past is None and not per_fish[at].any():
                raise context.error(f"indices.{index.name}.gear", f"{index.gear} lands no fish")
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
        gears,
        never_fished(history) if scenario.dynamic_ssb0 else None,
        np.array([index.calibration(history) for index in indices]).reshape(-1, 2),
        np.array([index.quantity(history) for index in indices]),
        per_fish,
        [
            stock.sample_key(s.kind, s.sample, stock.projected_gears[s.sample[0]].yields(last))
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
