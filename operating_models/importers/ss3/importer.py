"""Assembling a stock from Stock Synthesis output, and proving it by a replay."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError, require_known
from mse.inputs.tables import bins_of
from mse.kernels.population import WHOLE_YEAR
from mse.stock_folders.folder import build_stock
from mse.stock_folders.importing import Imported
from mse.stocks.history import History, replay
from mse.stocks.schema import FORMAT_VERSION, GEARLESS_MEASURES
from mse.stocks.stock import Stock
from operating_models.observation.indices import STILL_RUNNING_WITHIN
from . import benchmarks, biology, gears, observations, proof, recruitment
from .assessment.proof import with_own_assessment
from .compositions import composition_tables
from .forecast import BenchmarkChoices, read_choices
from .indices import find_timing, read_indices
from .model import Model, Source
from .projection import projection_settings
from .report import Report, find_file

Tables = dict[str, pd.DataFrame]
_SAME_SEASON = 0.15  # Of a year
_ABUNDANCE = ("biomass", "numbers", "spawning_output")


def import_report(
    path: Path, labels: dict[str, str], competitors: Sequence[str], spr: float | None = None
) -> Imported:
    """`labels` holds the title, species and citation. `competitors` become natural mortality."""
    file = find_file(path, "Report.sso") if path.is_dir() else path
    if file is None:
        raise InputError(f"{path}: has no Report.sso")
    report = Report(file)
    try:
        with np.errstate(all="ignore"):  # What damage makes of the numbers, the replay shows.
            return _assemble(Model(report), labels, competitors, spr)
    except InputError:
        raise
    except (ValueError, LookupError, ArithmeticError) as error:
        raise report.error(
            f"is damaged, or laid out in a way that is not known ({error})"
        ) from error


def _assemble(
    model: Model, labels: dict[str, str], named: Sequence[str], spr: float | None
) -> Imported:
    candidates = [s.name for s in model.sources if s.is_bycatch or s.is_predator]
    require_known(f"{model.report.path}: competitors", "discard-only fleet", named, candidates)
    competitors = [s for s in model.sources if s.name in named or s.is_predator]
    geared = [source for source in model.sources if source not in competitors]
    fleets = [source for source in geared if source.is_fleet]
    life, choices = biology.read_life(model), read_choices(model)
    settings = _settings(model, life, labels, fleets)
    settings["benchmarks"] = benchmarks.benchmark_settings(model, choices, spr)
    tables = {
        "biology": biology.biology_table(model, life, recruitment.curve_changes(model)),
        **gears.gear_tables(model, life, geared),
        "recruits": recruitment.recruits_table(model),
        "catches": observations.catches_table(model, fleets),
        "discards": observations.discards_table(model, fleets),
    }
    if competitors:
        tables["competition"] = pd.concat([gears.competition_table(model, s) for s in competitors])
    settings["surveys"] = {source.name: {} for source in geared if not source.is_fleet}
    draft = _build(model, settings, tables)
    if model.is_pope and proof.misses(model, draft):
        model.note(
            "harvest rates are too high for Pope's method to pass for continuous fishing, so the "
            "fleets' selectivity is restated in each year to leave the same fish alive"
        )
        tables |= gears.gear_tables(model, life, geared, gears.pope_stretch(model, draft))
        draft = _build(model, settings, tables)
    first_curve = _restate_curve(model, choices, draft, settings["recruitment"])
    if not first_curve:
        draft = _build(model, settings, tables)
    lengths = bins_of(tables["age_length_key"]) if "age_length_key" in tables else []
    compositions, sampled_at = composition_tables(model, [s.name for s in geared], lengths)
    tables |= compositions
    drafted = replay(draft)
    settings |= projection_settings(model, choices, drafted)
    _add_indices(model, drafted, settings, tables)
    _time_compositions(model, settings, sampled_at)
    _drop_idle_surveys(settings, tables)
    settings["weights"] = observations.likelihood_weights(model, _sources_with_data(tables))
    _note_assumptions(model)
    history = replay(_build(model, settings, tables))
    compared = proof.compare_status(model, choices, history)
    differences = proof.differences(model, history, first_curve)
    stock, likelihood = with_own_assessment(model, history.stock)
    return Imported(stock, differences, model.notes, compared, likelihood)


def _restate_curve(
    model: Model, choices: BenchmarkChoices, draft: Stock, settings: dict[str, Any]
) -> bool:
    """Change the recruitment `settings` if need be, and say if the curve is the first year's."""
    later = None
    if biology.has_own_equilibrium(model):
        settings |= recruitment.same_curve_for(model, draft)
    elif later := benchmarks.benchmark_curve(model, choices):
        settings |= {"r0": later.r0, "steepness": later.steepness}
    if recruitment.curve_changes(model):
        kept = "that of its benchmarks" if later else "the first one"
        model.note(
            f"the model's stock-recruit curve changes by year; only {kept} is kept", serious=True
        )
    return later is None


def _build(model: Model, settings: dict[str, Any], tables: Tables) -> Stock:
    return build_stock(settings, tables, f"the stock in {model.report.path}")


def _settings(
    model: Model,
    life: biology.Life,
    labels: dict[str, str],
    fleets: list[Source],
) -> dict[str, Any]:
    highest_f = max(model.fleet_f(fleet).max() for fleet in model.fleets)
    return {
        "format_version": FORMAT_VERSION,
        **labels,
        "years": [model.years[0], model.years[-1]],
        "ssb_unit": biology.ssb_unit(model, life),
        **benchmarks.f_measure(model),
        "max_f": float(np.clip(np.ceil(1.1 * highest_f), 3, 50)),
        **({"spawn_time": model.spawn_time} if model.spawn_time else {}),
        "recruitment": recruitment.recruitment_settings(model),
        **recruitment.group_settings(model),
        "fleets": {
            fleet.name: {
                "unit": "t" if fleet.in_weight else "thousand fish",
                "bycatch": fleet.is_bycatch,
                **benchmarks.future_f(model, fleet),
            }
            for fleet in fleets
        },
    }


def _add_indices(model: Model, history: History, settings: dict[str, Any], tables: Tables) -> None:
    kept = []
    settings["indices"] = {}
    for index in read_indices(model):
        name, measures = index.source.name, index.measures
        if name in history.stock.competition and measures not in GEARLESS_MEASURES:
            if measures != "effort":
                model.note(f"index {name} is left out: it is a competitor's catch rate")
                continue
            measures = "competition"
        elif measures in ("biomass", "numbers"):
            if (timing := find_timing(model, index, history)) is None:
                continue
            gear = settings["fleets" if index.source.is_fleet else "surveys"][name]
            gear["timing"] = "whole_year" if timing == WHOLE_YEAR else timing
        settings["indices"][name] = {"measures": measures, **index.restatement}
        if index.goes_on and index.interval > 1:
            settings["indices"][name]["interval"] = index.interval
        kept.append(index)
    if kept:
        tables["indices"] = pd.concat([index.table for index in kept])
    if not any(index.goes_on and index.measures in _ABUNDANCE for index in kept):
        gear = next(name for name, fleet in settings["fleets"].items() if not fleet["bycatch"])
        model.note(
            f"no abundance index has a value in the last {STILL_RUNNING_WITHIN} years, so a rule "
            "that needs one will be refused. Add one to the scenario, such as "
            f'indices.new = {{ measures = "biomass", gear = "{gear}", sd = 0.2 }}'
        )


def _time_compositions(
    model: Model, settings: dict[str, Any], sampled_at: dict[str, float]
) -> None:
    """A gear has one timing. It is its index's, or for a survey without one its compositions'."""
    for name, sampled in sampled_at.items():
        if name in settings["surveys"]:
            timing = settings["surveys"][name].setdefault("timing", sampled)
        else:
            timing = settings["fleets"][name].get("timing", "whole_year")
        if abs(sampled - (0.5 if timing == "whole_year" else timing)) > _SAME_SEASON:
            model.note_simplified(
                "times of sampling",
                f"{name} took its compositions {sampled:.2f} of the way through the year, but has "
                f"one timing for all its data: {timing}",
            )


def _sources_with_data(tables: Tables) -> dict[str, set[str]]:
    def named(table: str, column: str) -> set[str]:
        return set(tables[table][column]) if table in tables else set()

    return {
        "landings": named("catches", "fleet"),
        "discards": named("discards", "fleet"),
        "indices": named("indices", "index"),
        "age_compositions": named("age_compositions", "gear"),
        "length_compositions": named("length_compositions", "gear"),
    }


def _drop_idle_surveys(settings: dict[str, Any], tables: Tables) -> None:
    """A survey needs a gear only for compositions, or for an index that has a timing."""
    with_data = _sources_with_data(tables)
    sampled = with_data["age_compositions"] | with_data["length_compositions"]
    surveys = {name: own for name, own in settings["surveys"].items() if own or name in sampled}
    settings["surveys"] = surveys
    for name in {"gear_at_age", "gear_at_length"} & tables.keys():
        tables[name] = tables[name][tables[name]["gear"].isin([*surveys, *settings["fleets"]])]


def _note_assumptions(model: Model) -> None:
    observations.note_other_data(model)
    if model.is_pope:
        model.note(
            "the model takes its catch in mid-year (Pope's method); here the same landings are "
            "taken through the year"
        )
    for predator in model.predators:
        model.note(f"the predator {predator.name} is carried as a competitor, in competition.csv")
