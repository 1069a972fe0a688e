"""Where a status came from, its range, and the history against its indices."""

import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import mse
from mse.analysis.index_fits import IndexFit, index_fits
from mse.briefing.findings import find
from mse.briefing.status import status, status_in_brief, status_rows
from mse.cube.reading import stock_record
from mse.documents.blocks import Alert, Picture, Table
from mse.stock_folders.folder import load_stock
from tests.support.briefed import quietly
from tests.support.helpers import cli, write_toy

YEARS = range(2000, 2010)
LIFE = """
format_version = 1
title = "Guessed"
species = "guessed fish"
oldest_age = 9
years = [2000, 2009]
draws = 20
growth = { linf = "60 cm", k = 0.3, t0 = -0.4, cv = 0.1 }
weight = { a = 1e-5, b = 3.0, length_unit = "cm", weight_unit = "kg" }
maturity = { length_50 = "25 cm", length_50_to_95 = "5 cm" }
natural_mortality.rate = 0.4
recruitment = { steepness = 0.8, sd = 0.3 }
current.depletion = { range = [0.2, 0.6] }
benchmarks = { basis = "depletion", level = 0.4, msst_fraction = 0.75 }
fleets.nets.selectivity = { length_50 = "30 cm", length_50_to_95 = "5 cm" }
indices.survey = { measures = "spawning_output", label = "Egg survey" }
"""
EFFORT = {"effort": {"rule": "constant_effort"}}


@pytest.fixture(scope="module")
def guessed(tmp_path_factory):
    """Its index rises while its history falls."""
    folder = tmp_path_factory.mktemp("guessed")
    (folder / "stock.toml").write_text(LIFE)
    catches = "".join(f"nets,{year},100\n" for year in YEARS)
    (folder / "catches.csv").write_text(f"fleet,year,landings\n{catches}")
    values = "".join(f"survey,{y},{y - 1995},0.1\n" for y in YEARS if y not in (2000, 2004))
    (folder / "indices.csv").write_text(f"index,year,value,log_sd\n{values}")
    return str(folder)


@pytest.fixture(scope="module")
def cube(guessed):
    scenarios = {
        "ranged": {"stock": guessed},
        "middle": {"stock": guessed, "parameter_draws": False},
        "by_f": {"stock": guessed, "override": {"current": {"f": 0.05}}},
        "poor": {"stock": guessed, "parameter_draws": False, "recruitment": {"multiplier": 0.8}},
    }
    study = {"trials": 2, "years": 2, "scenarios": scenarios, "procedures": EFFORT}
    return quietly(mse.run, study).load()


def found_in(cube, *scenarios):
    return find(cube.sel(scenario=list(scenarios)), None, None, None, None, None)


def blocks_of(found, drawn=()):
    by_scenario, *shared = status(found, drawn).blocks
    return [*by_scenario.blocks[found.scenarios[0]], *shared]


def answers(found):
    table = next(block for block in blocks_of(found) if isinstance(block, Table))
    return {name.text: [cell.text for cell in rest] for name, _, *rest in table.rows}


def test_an_assumed_status_has_its_range(cube):
    # The draws are at 21%, 23% ... 59% of unfished, and five are below the line at 30%.
    found = found_in(cube, "ranged")
    shown = answers(found)
    assert shown["Overfished"] == ["25% likely, by assumption", "In 5 of 20 versions"]
    assert shown["Stock ÷ unfished stock"] == ["0.4", "0.229 to 0.571"]
    rows = {name: value for name, _, value in status_rows(found, "ranged", "guessed fish")}
    assert rows["Overfished"] is False and rows["Overfished, share of versions"] == 0.25
    ends = rows["Stock ÷ minimum, low"], rows["Stock ÷ minimum, high"]
    assert ends == pytest.approx([0.229 / 0.3, 0.571 / 0.3], rel=1e-3)
    brief = status_in_brief(found)
    assert "assumed, not estimated: the spawning stock in 2009 was 20% to 60%" in brief
    assert "25% chance of being overfished" in brief and "disagrees with an index" in brief


def test_one_value_is_said_to_have_no_range(cube):
    found = found_in(cube, "by_f")
    assert answers(found)["Overfished"] == ["No, by assumption"]
    assert "the fishing rate in 2009 was 0.05" in status_in_brief(found)
    assert "No range is known: the futures all start from one value" in repr(blocks_of(found))
    assert "only the middle of that range" in repr(blocks_of(found_in(cube, "middle")))


def test_a_scenario_says_how_it_moved_the_stocks_own_limits(cube):
    # The target is a share of the history's unfished stock, so only the rate that gives it moves.
    said = repr(blocks_of(found_in(cube, "poor")))
    assert "below the stock's own" in said and "the supply of young fish" in said
    assert "stock's own" not in repr(blocks_of(found_in(cube, "middle")))


def test_each_way_of_making_a_stock_is_told_apart(guessed, tmp_path):
    def source(stock, **override):
        return mse.describe_stock(stock, override=override)["status_source"]

    assert source(write_toy(tmp_path / "toy"))["kind"] == "tables"
    assert source(guessed, recruitment={"r0": 1e4})["kind"] == "life_history"
    assert source("vermilion-sedar67-competition")["kind"] == "fitted"
    imported = source("vermilion-sedar67", title="Another")
    assert imported["kind"] == "imported" and "SEDAR 67" in imported["citation"]
    assert "changed" not in imported["words"]
    words = source("vermilion-sedar67", natural_mortality={"multiplier": 1.2})["words"]
    assert "changed here for natural deaths" in words and "not refitted" in words


def test_a_rule_is_not_handed_the_assumption(guessed):
    stock = load_stock(guessed, {"current": {"depletion": 0.5}})
    assert stock.current == {"depletion": 0.5}
    assert (stock.without_estimates().current, stock.without_estimates().override) == (None, None)


def test_the_terminal_qualifies_the_status(guessed):
    out = " ".join(cli("stock", guessed).out.split())
    assert "25% likely, by assumption" in out and "0.229 to 0.571" in out
    assert "It was assumed, not estimated" in out


def test_an_older_cube_has_only_its_notes(cube):
    old = cube.copy()
    old.attrs = json.loads(json.dumps(cube.attrs))
    about = stock_record(old, "ranged", "guessed fish")["about"]
    del about["past"], about["status"]["source"], about["status"]["range"], about["status"]["own"]
    old.attrs["notes"] = ["ranged: the stock's status is assumed, not estimated: [current] sets it"]
    assert answers(found_in(old, "ranged"))["Overfished"] == ["No, by assumption"]
    old.attrs["notes"] = []
    found = found_in(old, "ranged")
    assert answers(found)["Overfished"] == ["No, source not recorded"]
    assert "range is not recorded" in status_in_brief(found)
    assert "do not record the past indices" in repr(blocks_of(found))


def test_the_figure_scales_the_history_to_its_index(cube):
    ssb = np.array(stock_record(cube, "ranged", "guessed fish")["about"]["history"]["ssb"])
    observed = np.array([np.nan if year == 2004 else year - 1995.0 for year in YEARS[1:]])
    scale = math.exp(np.nanmean(np.log(observed / ssb[1:])))  # The errors are all alike.
    ax = mse.figures.stock_history(cube, ax=Figure().subplots())
    _, panel = ax.figure.axes
    predicted, dots = (line.get_ydata() for line in panel.lines)
    assert predicted == pytest.approx(scale * ssb[1:], rel=1e-3)
    assert dots == pytest.approx(observed, nan_ok=True) and panel.get_title("left") == "Egg survey"
    past, target, limit = (line.get_ydata()[-1] for line in ax.lines)
    assert [past, target, limit] == pytest.approx([40, 40, 30], rel=1e-4)
    band = ax.collections[0].get_paths()[0].vertices
    assert np.ptp(band[band[:, 0] == 2009, 1]) == pytest.approx(57.1 - 22.9, abs=0.02)
    with pytest.raises(mse.InputError, match="survey"):
        mse.figures.stock_history(cube, "surveys", ax=Figure().subplots())


def test_a_history_that_was_not_fitted_and_disagrees_says_both(cube):
    blocks = blocks_of(found_in(cube, "ranged"), ["ranged"])
    (picture,) = (block for block in blocks if isinstance(block, Picture))
    (alert,) = (block for block in blocks if isinstance(block, Alert))
    assert "was not fitted" in picture.caption
    assert "“Egg survey”: over 2001-2009 it trends from below" in alert.items[1]


def test_an_imported_history_was_fitted_unless_it_is_changed():
    changes = {"same": {}, "other": {"natural_mortality": {"multiplier": 1.2}}}
    changes["ignored"] = {"weights": {"indices": {"VIDEO": 0.0}}}
    scenarios = {k: {"stock": "vermilion-sedar67", "override": v} for k, v in changes.items()}
    study = quietly(
        mse.check, {"trials": 1, "years": 1, "scenarios": scenarios, "procedures": EFFORT}
    )
    unfitted = {
        name: [fit.name for fit in index_fits(own["stocks"][0]["about"]) if not fit.fitted]
        for name, own in study.resolved["scenarios"].items()
    }
    assert (unfitted["same"], unfitted["ignored"], len(unfitted["other"])) == ([], ["VIDEO"], 9)


def test_noise_alone_is_seldom_called_a_disagreement():
    years, flat, rng = np.arange(25), np.ones(25), np.random.default_rng(1)

    def fit(log_values):
        return IndexFit("a", years, np.exp(log_values), 0.2 * flat, flat, [], False)

    assert np.mean([fit(rng.normal(0, 0.2, 25)).disagrees for _ in range(500)]) < 0.03
    assert fit(np.linspace(0.3, -0.3, 25)).drift == pytest.approx(math.exp(-0.6) - 1)
    hump = fit(0.9 * np.cos(np.linspace(0, 2 * np.pi, 25)))
    assert hump.disagrees and not hump.drift
