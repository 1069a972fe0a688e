"""A batch of trials: the order of events in a year, and what is kept of each."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.kernels.catch_equation import (
    CAUGHT_NUMBERS,
    CAUGHT_WEIGHT,
    DEAD_NUMBERS,
    DEAD_WEIGHT,
    EFFORT,
    LANDED_NUMBERS,
    LANDED_WEIGHT,
)
from mse.kernels.fleet_rule import BOUNDS, MOST_F
from mse.loop.advice import Orders
from mse.loop.limits import LastCatch
from mse.loop.observations import ANGLER_RESULTS, ONLY_EFFORT
from mse.streams import Streams
from operating_models.conditioning import ConditionedStock
from operating_models.fleets.angler_results import AnglerResults, stop_together
from operating_models.fleets.anglers import AnglerChoices, AnglerDemand
from operating_models.fleets.choke import Choke, Efforts
from operating_models.fleets.compliance import ComplianceGroups
from operating_models.fleets.economics.in_loop import FleetEconomics
from operating_models.fleets.fishing import Fishing, LeadingEffort
from operating_models.fleets.kernels import in_tonnes, untaken
from operating_models.fleets.limit_records import limit_records
from operating_models.fleets.regulations import Regulations
from operating_models.observation.sampler import Sampler
from operating_models.population.by_part import PartResults
from operating_models.population.competition import Competition
from operating_models.population.state import Population
from operating_models.population.trial_benchmarks import TrialBenchmarks
from operating_models.population.true_history import TrueHistory
from operating_models.population.true_ofl import TrueOfl


class Simulation:
    def __init__(
        self,
        stocks: Mapping[str, "StockSimulation"],
        leaders_first: Sequence[str],
        anglers: AnglerChoices | None,
        choke: Choke,
    ) -> None:
        self.stocks, self._choke = list(stocks.values()), choke
        self._by_name, self._leaders_first, self._anglers = stocks, leaders_first, anglers

    def advance(self, step: int, orders: Sequence[Orders]) -> None:
        stocks, ordered = self._by_name, dict(zip(self._by_name, orders, strict=True))
        for stock in stocks.values():
            stock.change(step)
        for name, stock in stocks.items():
            stock.compete(step)
            stock.regulations.adopt(ordered[name].controls)
            stock.regulations.close(ordered[name].closed_dates)
        regulations = {name: stock.regulations for name, stock in stocks.items()}
        demands = self._anglers.choose(step, regulations) if self._anglers else {}
        if self._choke.places:
            self._fish_to_first_limits(step, ordered, demands)
        else:
            self._fish(step, ordered, demands, None)
        self._find_closures(step)
        for name, stock in stocks.items():
            stock.sampler.sample(step)
            stock.keep(step, ordered[name], self._anglers)
            stock.history.add_year()

    def _fish(
        self,
        step: int,
        orders: Mapping[str, Orders],
        demands: Mapping[str, AnglerDemand],
        most: Efforts | None,
    ) -> None:
        for name in self._leaders_first:
            stock = self._by_name[name]
            currency, bounds = stock.fishing.bounds(
                step, orders[name], demands.get(name), stock.leading_efforts(self._by_name)
            )
            bounds = stock.fishing.outside_closures(step, currency, bounds)
            if most:
                most_f = stock.fishing.f_within(step, most[name])
                bounds[:, MOST_F] = np.minimum(bounds[:, MOST_F], most_f)
            (stock.economics or stock.population).live(step, currency, bounds)

    def _find_closures(self, step: int) -> None:
        results = {name: own for name, each in self._by_name.items() if (own := each.for_anglers)}
        for own in results.values():
            own.look_back(step)
        for places in self._choke.places if results else ():
            stop_together(results, places, step)

    def _fish_to_first_limits(
        self, step: int, orders: Mapping[str, Orders], demands: Mapping[str, AnglerDemand]
    ) -> None:
        bookmarks = [stock.population.bookmark() for stock in self.stocks]

        def fish(most: Efforts | None) -> Efforts:
            for go_back in bookmarks:
                go_back()
            self._fish(step, orders, demands, most)
            return {name: each.fishing.free_effort(step) for name, each in self._by_name.items()}

        self._choke.settle(fish)


class StockSimulation:
    def __init__(
        self,
        stock: ConditionedStock,
        populations: Mapping[str, Population],
        groups: ComplianceGroups,
        streams: Streams,
        needs: frozenset[str],
        store_ages: bool,
    ) -> None:
        """`populations` are those of every stock in the scenario, and `streams` this one's own."""
        known, years = stock.assumptions, len(stock.assumptions.projected_years)
        self._stock, self._years, self._store_ages = stock, years, store_ages
        self.population = population = populations[known.name]
        self._by_part = PartResults(stock, population) if population.biology.partition else None
        self.regulations = Regulations(stock, population, groups)
        self.fishing = Fishing(stock, populations, self.regulations, streams, years)
        self.for_anglers = (
            AnglerResults(stock, population, self.regulations, self.fishing)
            if ANGLER_RESULTS in needs
            else None
        )
        self.economics = stock.economics and FleetEconomics(stock.economics, stock, population)
        self._competition = Competition(
            stock.competitors, populations, streams, years, known.stock.classes
        )
        self._benchmarks = TrialBenchmarks(stock, populations, allocated=ONLY_EFFORT not in needs)
        self.judge_by = self._benchmarks.follow
        self._true_ofl = TrueOfl(known.stock, population, self._benchmarks, streams.trials)
        self.history = TrueHistory(
            stock, population, self._competition, self._benchmarks, "truth" in needs
        )
        self.sampler = Sampler(
            stock, population, streams, years, needs, self.history, self.regulations, self.fishing
        )
        self.true_status, self.records = self.history.status, self.sampler.records
        self._recent = population.by_trial(lambda variant: variant.recent.mean)
        self.status_quo = stock.fleets.status_quo(self._recent)
        opening = population.by_trial(lambda variant: variant.recent.opening)
        self.opening = stock.fleets.opening(streams, *opening.transpose(1, 2, 0, 3))
        self._never_fished: Population | None = None
        if stock.scenario.dynamic_ssb0:
            self._never_fished = Population(stock, streams, years, population.normals)
            self._never_fished.numbers = self.population.by_trial(lambda v: v.never_fished)
        self._ssb0 = self.population.by_trial(lambda variant: variant.dynamics.stock_recruit.ssb0)
        self._is_bycatch = stock.assumptions.stock.is_bycatch
        self._has_controls = "controls" in needs or any(
            fleet.controls for fleet in stock.fleets.settings.values()
        )
        self._kept: dict[str, np.ndarray] = {}

    def last_catch(self) -> LastCatch:
        catches = self.population.catches if self.fishing.plans else self._recent
        if (changes := self.population.changes) and self.fishing.plans:  # As a limit counts it
            catches = catches / changes.catch_per_limit(self.population.levels)[:, None]
        return LastCatch(catches, self.fishing.effort_spent(), self._recent)

    def change(self, step: int) -> None:
        if self.population.changes:
            for population in filter(None, (self.population, self._never_fished)):
                population.change(step)
            self.regulations.fish_under(self.population.conditions, self.population.catchability)

    def compete(self, step: int) -> None:
        effects = self._competition.effects(step)
        for population in filter(None, (self.population, self._never_fished)):
            population.competition = effects.mortality
            population.crowding = np.exp(effects.log_recruits)

    def leading_efforts(self, stocks: Mapping[str, "StockSimulation"]) -> dict[int, LeadingEffort]:
        """This year's effort on another stock, for each fleet that follows it here."""
        fleets = enumerate(self._stock.fleets.settings.items())
        return {
            at: stocks[fleet.follows].effort_of(name)
            for at, (name, fleet) in fleets
            if fleet.follows
        }

    def effort_of(self, fleet: str) -> LeadingEffort:
        return self.fishing.leading(self._stock.assumptions.fleets.index(fleet))

    def keep(self, step: int, orders: Orders, anglers: AnglerChoices | None) -> None:
        population = self.population
        self._true_ofl.add_year(step)
        catches = population.catches
        limit = in_tonnes(catches, orders.currency[0], orders.amount[0])
        if step < len(self.opening.amount):  # Bycatch that is drawn is no limit.
            limit[:, self._is_bycatch] = np.nan
        values = {
            "ssb": population.ssb,
            "depletion": population.ssb / self._ssb0,
            "biomass": population.biomass,
            "recruits": population.recruits,
            "f": population.f,
            "fleet_f": population.fleet_f,
            "landings": catches[:, LANDED_WEIGHT],
            "landed_numbers": catches[:, LANDED_NUMBERS],
            "dead_discards": catches[:, DEAD_WEIGHT] - catches[:, LANDED_WEIGHT],
            "dead_discard_numbers": catches[:, DEAD_NUMBERS] - catches[:, LANDED_NUMBERS],
            "catch_limit": limit,
            **limit_records(orders, catches, self._recent),
            "shortfall": untaken(catches, population.currency, population.target),
        }
        if self._store_ages:
            values["numbers"] = population.biology.by_age(population.numbers_at_start)
        if self._stock.scenario.store_discards:
            values["discards"] = catches[:, CAUGHT_WEIGHT] - catches[:, LANDED_WEIGHT]
            values["discard_numbers"] = catches[:, CAUGHT_NUMBERS] - catches[:, LANDED_NUMBERS]
        if self._by_part:
            values |= self._by_part.values()
        if self._has_controls:
            values |= self.regulations.in_force
        if self.for_anglers:
            values |= self.for_anglers.values(step)
        if self.economics:
            values |= self.economics.values(step)
        if anglers:
            values["targeting_share"] = anglers.shares
        if self.fishing.demand is not None:
            values["demand"] = self.fishing.demand
        if self._stock.competitors:
            values |= population.effects_of_competitors()
        if self._never_fished:
            idle = np.zeros((len(catches), BOUNDS, catches.shape[2]))
            self._never_fished.live(step, np.full_like(population.currency, EFFORT), idle)
            values["dynamic_ssb0"] = self._never_fished.ssb
        for name, value in values.items():
            if name not in self._kept:
                self._kept[name] = np.empty((self._years, *value.shape), dtype=np.float32)
            self._kept[name][step] = value

    def results(self) -> dict[str, np.ndarray]:
        indices = self.records.data.indices
        observed = np.empty((self._ssb0.size, self._years, len(indices)), dtype=np.float32)
        for at, index in enumerate(indices.values()):
            observed[:, :, at] = index.values[:, -self._years :]
        return {
            **{name: values.swapaxes(0, 1) for name, values in self._kept.items()},
            **(self.economics.constants() if self.economics else {}),
            **self._true_ofl.results(),
            "observed_index": observed,
            "ssb0": self._ssb0,
            **{name: self._benchmarks.by_trial(name) for name in ("ssb_target", "msst", "mfmt")},
        }
