"""The age-structured operating model, as the engine sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from mse import plugins
from mse.dynamics.reference_points import Benchmarks
from mse.errors import InputError, require_known
from mse.inputs.settings import checked
from mse.loop.assumptions import Assumptions
from mse.loop.controls import USUAL_CONTROLS
from mse.loop.observations import ANGLER_RESULTS
from mse.notes import about
from mse.performance_metrics.fleet_records import ANGLER_VARIABLES
from mse.stock_folders.folder import read_stock
from mse.stocks.history import History, replay
from mse.streams import Streams
from operating_models.conditioning import ConditionedStock, condition
from operating_models.context import Context
from operating_models.fleets.anglers import AnglerChoices, Anglers, read_anglers
from operating_models.fleets.choke import Choke, read_choke
from operating_models.fleets.compliance import ComplianceGroups
from operating_models.fleets.economics.in_loop import CUBE_VARIABLES
from operating_models.fleets.economics.reading import require_same_dollars
from operating_models.idle_keys.changes import idle_correlation
from operating_models.idle_keys.scenario import ScenarioKeys
from operating_models.population.by_part import AREA_VARIABLES, SEASON_VARIABLES, stores
from operating_models.population.correlation import RecruitmentCorrelation, recruitment_correlation
from operating_models.population.state import COMPETITION_VARIABLES, Population
from operating_models.settings import SharedScenario, StockScenario
from operating_models.simulation import Simulation, StockSimulation


@dataclass(frozen=True)
class AgeStructuredModel:
    stocks: list[ConditionedStock]
    leaders_first: list[str]  # The order in which the stocks are fished
    anglers: Anglers | None
    years: int
    store_ages: bool
    settings: Mapping[str, Any]
    files: Mapping[str, str]
    notes: list[str]
    notes_by_need: list[tuple[str, str]]
    key_checks: list[ScenarioKeys]
    correlation: RecruitmentCorrelation
    choke: Choke

    @property
    def assumptions(self) -> list[Assumptions]:
        return [stock.assumptions for stock in self.stocks]

    @property
    def variables(self) -> list[str]:
        present = [each for known in self.assumptions for each in known.present_controls.values()]
        wanted = {
            ("numbers",): self.store_ages,
            ("demand", "targeting_share"): self.anglers,
            COMPETITION_VARIABLES: any(c.acts for stock in self.stocks for c in stock.competitors),
            ("dynamic_ssb0",): any(stock.scenario.dynamic_ssb0 for stock in self.stocks),
            ("discards", "discard_numbers"): any(s.scenario.store_discards for s in self.stocks),
            AREA_VARIABLES: any(stores(stock)[0] for stock in self.stocks),
            SEASON_VARIABLES: any(stores(stock)[1] for stock in self.stocks),
            CUBE_VARIABLES: any(stock.economics for stock in self.stocks),
            USUAL_CONTROLS: present,
            ("over_slot",): any(each.over_slot is not None for each in present),
            ANGLER_VARIABLES: self._has_anglers,
        }
        return [name for names, asked in wanted.items() if asked for name in names]

    @property
    def _has_anglers(self) -> bool:
        fleets = (own for stock in self.stocks for own in stock.about["fleets"].values())
        return bool(self.anglers) or any(own["is_anglers"] for own in fleets)

    @property
    def set_years(self) -> int:
        return max(stock.scenario.before_advice.length for stock in self.stocks)

    def start(self, streams: Streams, needs: Sequence[frozenset[str]]) -> Simulation:
        needs = [own | {ANGLER_RESULTS} if self._has_anglers else own for own in needs]
        named = {stock.assumptions.name: stock for stock in self.stocks}
        own_streams = {name: streams.of(each.assumptions.species) for name, each in named.items()}
        normals = self.correlation.normals(own_streams, self.years)
        populations = {
            name: Population(each, own_streams[name], self.years, normals.get(name))
            for name, each in named.items()
        }
        groups = ComplianceGroups(
            fleet.controls.noncompliance
            for stock in self.stocks
            for fleet in stock.fleets.settings.values()
            if fleet.controls
        )
        stocks = {
            name: StockSimulation(
                stock, populations, groups, own_streams[name], own, self.store_ages
            )
            for (name, stock), own in zip(named.items(), needs, strict=True)
        }
        anglers = AnglerChoices(self.anglers, groups, streams) if self.anglers else None
        return Simulation(stocks, self.leaders_first, anglers, self.choke)


def read_scenario(
    table: dict[str, Any],
    years: int,
    store_ages: bool,
    folder: Path,
    file: str,
    keys: tuple[str, ...],
) -> AgeStructuredModel:
    place = f"{file}: {'.'.join(keys)}"
    shared, parts = _split(table, file, keys)
    histories = {
        own_keys: _history(part, folder, f"{file}: {'.'.join(own_keys)}")
        for own_keys, part in parts.items()
    }
    names = list(
        shared.stocks or [history.stock.settings.species for history in histories.values()]
    )
    _check_together(list(histories.values()), place)
    by_name = dict(zip(names, histories.values(), strict=True))
    draws = {
        name: _draws(by_name[name], part, f"{file}: {'.'.join(own_keys)}")
        for name, (own_keys, part) in zip(names, parts.items(), strict=True)
    }
    scenarios = dict(zip(names, parts.values(), strict=True))
    whole = Context(
        by_name[names[0]].stock, years, folder, place, names[0], by_name, draws, scenarios
    )
    anglers = read_anglers(shared.anglers, whole) if shared.anglers else None
    stocks, key_checks = [], []
    for name, (own_keys, part) in zip(names, parts.items(), strict=True):
        stock = by_name[name].stock
        benchmarks = _benchmarks(stock.settings.benchmarks, part.benchmarks, file, own_keys)
        context = replace(
            whole, stock=stock, place=f"{file}: {'.'.join(own_keys)}", name=name, notes=[]
        )
        targets = anglers.model.species if anglers else ()
        with_demand = anglers.fleet_with_demand(name) if anglers else None
        stocks.append(condition(part, benchmarks, targets, with_demand, context))
        key_checks.append(ScenarioKeys.of(stocks[-1], anglers, context))
        notes = [*context.notes, *stock.notes]
        whole.notes.extend(about(name, note) if len(names) > 1 else note for note in notes)
        whole.files.update({f"{part.stock}/{each}": text for each, text in stock.files.items()})
    require_same_dollars([stock.economics for stock in stocks], place)
    settings = {
        **({"label": shared.label} if shared.label else {}),
        "description": shared.description,
        "anglers": shared.anglers and shared.anglers.model_dump(mode="json"),
        "stocks": [stock.resolved for stock in stocks],
    }
    settings |= shared.model_dump(include={"recruitment_correlation", "choke"}, mode="json")
    order = _leaders_first(scenarios, place)
    return AgeStructuredModel(
        stocks,
        order,
        anglers,
        years,
        store_ages,
        settings,
        whole.files,
        whole.notes,
        whole.notes_by_need,
        [replace(each, shared=list(idle_correlation(stocks))) for each in key_checks],
        recruitment_correlation(shared.recruitment_correlation, names, place),
        read_choke(shared.choke, whole),
    )


def _split(
    table: dict[str, Any], file: str, keys: tuple[str, ...]
) -> tuple[SharedScenario, dict[tuple[str, ...], StockScenario]]:
    """The keys that stand above the stocks, and each stock's own, by their place in the file."""
    place, above = f"{file}: {'.'.join(keys)}", SharedScenario.model_fields
    require_known(place, "key", table, [*above, *StockScenario.model_fields])
    shared = checked(SharedScenario, {key: table[key] for key in table if key in above}, file, keys)
    own = {key: value for key, value in table.items() if key not in above}
    if shared.stocks is None:
        return shared, {keys: checked(StockScenario, own, file, keys)}
    for key in own:
        raise InputError(f"{place}.{key}: with several stocks, this belongs under stocks.NAME")
    return shared, {(*keys, "stocks", name): part for name, part in shared.stocks.items()}


def _benchmarks(
    own: Benchmarks, given: Mapping[str, Any], file: str, keys: tuple[str, ...]
) -> Benchmarks:
    found = checked(Benchmarks, {**dict(own), **given}, file, (*keys, "benchmarks"))
    place = f"{file}: {'.'.join(keys)}.benchmarks.level"
    if found.basis == "msy" and "level" in given:
        raise InputError(f'{place}: has no effect with basis = "msy"')
    if found.basis not in ("msy", own.basis) and "level" not in given:
        raise InputError(f"{place}: is required, since the stock's basis is not {found.basis!r}")
    return found


def _history(scenario: StockScenario, folder: Path, place: str) -> History:
    try:
        path = plugins.locate("stocks", "stock", scenario.stock, folder)
        return replay(read_stock(path, scenario.override))
    except InputError as error:
        raise InputError(f"{place}.stock: {error}") from None


def _draws(history: History, scenario: StockScenario, place: str) -> list[History]:
    draws = history.stock.draws
    if scenario.parameter_draws and not draws:
        raise InputError(f"{place}.parameter_draws: the stock has none; `mse fit` can add them")
    if not draws or scenario.parameter_draws is False:
        return [history]
    return [replay(each) for each in draws()]


def _check_together(histories: list[History], place: str) -> None:
    species = [history.stock.settings.species for history in histories]
    if len(set(species)) < len(species):
        raise InputError(
            f"{place}.stocks: each needs its own species label, not {', '.join(species)}"
        )
    if len(last := sorted({history.stock.years[-1] for history in histories})) > 1:
        raise InputError(
            f"{place}.stocks: their histories must end together, not in {last[0]} and {last[-1]}"
        )


def _leaders_first(parts: Mapping[str, StockScenario], place: str) -> list[str]:
    leaders = {
        name: [f.follows for f in part.fleets.values() if f.follows] for name, part in parts.items()
    }
    try:
        return list(TopologicalSorter(leaders).static_order())
    except CycleError as error:
        raise InputError(
            f"{place}.stocks: fleets follow in a circle: {' > '.join(error.args[1])}"
        ) from None
