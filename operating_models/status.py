"""What the reader of a cube or a briefing is told of a stock's past, and of its benchmarks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mse.arrays import Floats
from mse.dynamics.reference_points import Benchmarks, StatusLimits
from mse.kernels.catch_equation import LANDED_WEIGHT
from mse.loop.assumptions import Assumptions
from mse.stock_folders.status import RANGE, status_table
from mse.stock_folders.status_source import status_source, was_fitted
from mse.stocks.history import History
from mse.stocks.schema import StockSettings
from operating_models.changes.reading import DatedChanges
from operating_models.observation.indices import Index
from operating_models.population.benchmarks import doubts_about_change
from operating_models.population.competition import CompetitionEffects, Competitor
from operating_models.settings import FleetScenario, StockScenario


def doubts_about_years(
    future: range,
    series: CompetitionEffects,
    changes: DatedChanges,
    used: StatusLimits,
    limits_in: Callable[[int], StatusLimits],
) -> Iterator[str]:
    """For a scenario that states no `benchmark_years`, and whose conditions then move."""
    levels = series.mortality[: len(future)].sum(axis=1), series.log_recruits[: len(future)]
    unusual = {future[int(abs(level - level[0]).argmax())] for level in levels} - {future[0]}
    by_year = {year: limits_in(year) for year in sorted(unusual | changes.unusual_years(future))}
    return doubts_about_change(used, future[0], by_year, bool(changes.true))


def benchmark_conditions(
    known: Assumptions,
    mfmts: Sequence[float],  # For the recent shares of F, and for the allocation
    series: CompetitionEffects,
    competitors: Sequence[Competitor],
    changes: DatedChanges,
) -> str:
    """What the benchmarks assume, for the reader of a briefing."""
    years, said, (by_effort, allocated) = known.benchmark_years, [], mfmts
    when = f"{years[0]}" if len(years) == 1 else f"{years[0]} to {years[-1]}, on average"
    if f"{by_effort:.3g}" != f"{allocated:.3g}":
        said.append(
            "These limits are for the fleets' recent shares of fishing. Options that set a total "
            f"limit share it by the allocation, and their maximum rate is {allocated:.3g}."
        )
    if len(series.mortality) > 1:
        said.append(f"The limits are for the competition of {when}.")
    if any(each.stock for each in competitors):
        said.append("The limits take competing stocks to stay at their size at the start.")
    if any(each.benchmark_level != each.neutral for each in changes.true.each):
        said.append(f"The limits allow for the scenario's changes as they stand in {when}.")
    elif changes.true:
        said.append("The limits do not allow for the scenario's changes.")
    return " ".join(said)


def labels_of(stock: StockSettings, scenario: StockScenario) -> dict[str, dict[str, str]]:
    """The labels of fleets and indices, and the fleets' sectors. A scenario's replace a stock's."""

    def given(key: str, *tables: Mapping[str, Any]) -> dict[str, str]:
        every = [(name, getattr(own, key)) for table in tables for name, own in table.items()]
        return {name: words for name, words in every if words}

    return {
        "fleets": given("label", stock.fleets, scenario.fleets),
        "sectors": given("sector", stock.fleets, scenario.fleets),
        "indices": given("label", stock.indices, scenario.indices),
    }


def about_stock(
    history: History, limits: StatusLimits, benchmarks: Benchmarks, scenario: StockScenario
) -> dict[str, Any]:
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
        "fleet_units": {name: fleet.unit for name, fleet in stock.settings.fleets.items()},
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
            "source": status_source(history),
            # The stock's own limits, and what in the scenario may have moved them
            "own": {name: float(f"{table[name]:.7g}") for name in ("msst", "mfmt")},
            "moved_by": list(_what_moves_limits(scenario)),
        },
    }


def _what_moves_limits(scenario: StockScenario) -> Iterator[str]:
    recruits = scenario.recruitment
    stated = recruits.curve, recruits.steepness, recruits.shape, recruits.deviation_years
    mortality = scenario.natural_mortality is not None or scenario.natural_mortality_multiplier != 1
    for words, is_set in (
        ("the supply of young fish", recruits.multiplier != 1 or any(stated)),
        ("natural deaths", mortality),
        ("how the limits are defined", scenario.benchmarks),
        ("competition", scenario.competition is not None),
        ("changes over time", scenario.changes),
        ("how the fleets fish", any(map(_changes_fishing, scenario.fleets.values()))),
    ):
        if is_set:
            yield words


def _changes_fishing(fleet: FleetScenario) -> bool:
    return bool(fleet.model_fields_set & {"controls", "effort", "f", "follows", "area", "seasons"})


def about_past(
    history: History,
    draws: Sequence[History],
    unfished: Sequence[float],  # By draw
    indices: Sequence[Index],
    fits: Sequence[tuple[Floats, Floats]],  # Central, then by draw: the quantities and calibrations
) -> dict[str, Any]:
    """The history's range, and each real index beside what the history predicts for it.

    Series are text, since a cube repeats them for every scenario and copies them often.
    """

    def text(values: Floats) -> str:
        return " ".join(f"{value:.4g}" for value in values)

    def band(by_draw: Floats) -> list[str]:
        return [*map(text, np.quantile(by_draw, RANGE, axis=0))] if len(by_draw) > 1 else []

    source, found = status_source(history), {}
    for at, index in enumerate(indices):
        if index.past is None or index.outside is not None:
            continue
        seen = np.flatnonzero(~np.isnan(index.past.values[0]))
        span = slice(seen[0], seen[-1] + 1)
        predicted = np.array([own[at, span] * scale[at, 1] / scale[at, 0] for own, scale in fits])
        found[index.name] = {
            "first_year": history.stock.years[seen[0]],
            "observed": text(index.past.values[0, span]),
            "log_sd": text(index.past.log_sd[span]),
            "predicted": text(predicted[0]),
            "band": band(predicted[1:]),
            "fitted": was_fitted(history, source, index.name),
        }
    depletion = np.array([each.past.ssb for each in draws]) / np.array(unfished)[:, None]
    return {"depletion_band": band(depletion), "indices": found}
