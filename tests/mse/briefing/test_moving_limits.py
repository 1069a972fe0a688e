"""Risks against the first scenario's lines, where a scenario's own have moved."""

import json

import numpy as np
import pytest

import mse
from mse.briefing.findings import find
from mse.briefing.moving_limits import (
    moving_limits,
    moving_limits_in_brief,
    moving_limits_note,
    moving_limits_table,
)
from mse.cube.reading import open_quietly, stock_record
from tests.support.briefed import quietly, quota
from tests.support.helpers import cli, write_toy

STOCK = "toy fish"
LATE = {"late": {"metric": "p_overfished", "at_most": 0.4, "last": 3}}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moving")
    usual = {"stock": write_toy(folder / "toy"), "recruitment": {"sd": 0.3}}
    study = {
        "trials": 40,
        "years": 20,
        "scenarios": {
            "usual": usual,
            "noisy": usual | {"recruitment": {"sd": 0.5}},
            "poor": usual | {"recruitment": {"sd": 0.3, "multiplier": 0.6}, "label": "Few young"},
            "deadly": usual | {"natural_mortality_multiplier": 1.3},
            "large": usual | {"override": {"recruitment": {"r0": 2000.0}}},
            "mean_f": usual | {"override": {"f_measure": "mean"}},
        },
        "procedures": {"effort": {"rule": "constant_effort", "effort": 4.2}, "light": quota(50)},
        "objectives": LATE,
    }
    quietly(mse.run, study, folder / "cube.zarr")
    return folder / "cube.zarr"


@pytest.fixture
def cube(store):
    cube = open_quietly(store).load()
    cube.attrs, cube.encoding = json.loads(json.dumps(cube.attrs)), {}
    return cube


def found_in(cube, *scenarios, last=None):
    return find(cube.sel(scenario=list(scenarios)), None, None, None, None, last)


def values(found, metric, column="fixed_value"):
    table = quietly(moving_limits_table, found)
    return table.loc[table["metric"] == metric, column].tolist()


def of(cube, scenario):
    return cube.sel(scenario=scenario, stock=STOCK)


def test_risks_are_held_against_the_first_scenarios_lines(cube):
    found, usual, own = (
        found_in(cube, "usual", "deadly", last=8),
        of(cube, "usual"),
        of(cube, "deadly"),
    )
    own = own.isel(year=slice(-8, None))
    for name, beyond in (
        ("overfished", own["ssb"] < usual["msst"]),
        ("overfishing", own["f"] > usual["mfmt"]),
    ):
        yearly, ever = beyond.mean(["trial", "year"]), beyond.any("year").mean("trial")
        assert values(found, f"p_{name}") == pytest.approx(yearly.values.tolist())
        assert values(found, f"p_ever_{name}") == pytest.approx(ever.values.tolist())
        shown = [found.mean("deadly", each, STOCK, f"p_{name}").value for each in found.procedures]
        assert values(found, f"p_{name}", "own_value") == pytest.approx(shown)
        assert yearly[0] > shown[0]


def test_a_verdict_is_judged_again_over_its_own_years(cube):
    below = of(cube, "poor")["ssb"] < of(cube, "usual")["msst"]
    late = float(below.sel(procedure="effort").isel(year=slice(-3, None)).mean())
    found = found_in(cube, "usual", "poor")
    (changed,) = found.fixed_lines.changed_overall
    assert (changed.procedure, changed.own, changed.fixed) == ("effort", "meets", "fails")
    assert found.fixed_lines.rejudged[0].mean("effort").value == pytest.approx(late)
    # Beverton-Holt recruits at 30% SPR, over R0, are (4h m 0.3 - (1 - h)) / (0.3 (5h - 1)).
    fall = 1 - (2.8 * 0.6 * 0.3 - 0.3) / (2.8 * 0.3 - 0.3)
    brief = moving_limits_in_brief(found)
    assert f"{100 * fall:.0f}% lower in “Few young”" in brief and "effort would fail" in brief
    assert "against the fixed line" in moving_limits_note(found, "poor", STOCK)
    assert moving_limits_note(found, "usual", STOCK) == ""


def test_nothing_is_said_where_nothing_moves(cube):
    found = found_in(cube, "usual", "noisy")
    assert moving_limits(found) is None and moving_limits_in_brief(found) is None
    assert moving_limits_table(found).empty and moving_limits_note(found, "noisy", STOCK) == ""


def test_each_trial_keeps_its_own_draw(cube):
    size = np.linspace(0.3, 3, cube.sizes["trial"]) + 0 * cube["trial"]
    before = values(found_in(cube, "usual", "poor"), "p_overfished")
    for name in ("ssb", "ssb0", "msst", "ssb_target"):
        cube[name] = cube[name] * size
    assert values(found_in(cube, "usual", "poor"), "p_overfished") == before
    # Without the same draws, the line is the median share of each trial's unfished stock.
    stock_record(cube, "poor", STOCK)["parameter_draws"] = True
    cube["ssb0"].loc[{"scenario": "usual"}] = cube["ssb0"].sel(scenario="usual") / size
    cube["msst"].loc[{"scenario": "usual"}] = cube["msst"].sel(scenario="usual") / size
    found = found_in(cube, "usual", "poor")
    assert values(found, "p_overfished") == before
    assert set(values(found, "p_overfished", "fixed_as")) == {
        "share of unfished SSB, median of trials"
    }


def test_a_stock_on_another_scale_is_compared_by_its_share_of_unfished(cube):
    found = found_in(cube, "usual", "large")
    assert "As shares of the unfished stock they are the same" in moving_limits_in_brief(found)
    assert not found.fixed_lines.rejudged
    assert values(found, "p_overfished", "line_change") == pytest.approx([1, 1])
    assert "no verdict rests on them" in repr(moving_limits(found))
    stock_record(cube, "large", STOCK)["about"]["ssb_unit"] = "eggs"
    assert moving_limits_table(found_in(cube, "usual", "large")).empty


def test_another_measure_of_f_has_no_fixed_line(cube):
    found = found_in(cube, "usual", "mean_f")
    assert moving_limits_table(found).empty
    assert "no fixed line for overfishing can be given" in repr(moving_limits(found))


def test_a_first_scenario_that_is_left_out_is_read_from_the_store(store, cube, here):
    whole = values(found_in(cube, "usual", "poor"), "p_overfished")
    assert values(found_in(open_quietly(store), "poor"), "p_overfished") == whole
    assert values(found_in(cube, "poor", "usual"), "p_overfished") == whole
    assert "Its results are not here" in moving_limits_in_brief(found_in(cube, "poor"))
    assert cli("report", store, "--scenarios", "poor", "--figures", "none").status == 0
    assert "The fixed line is that of “usual”" in (here / "briefing.html").read_text("utf-8")


def test_an_unfinished_first_scenario_gives_only_the_trials_that_it_has(cube):
    cube["done"].loc[{"scenario": "usual", "trial": slice(10, None)}] = np.nan
    cube["msst"].loc[{"scenario": "usual", "trial": slice(10, None)}] = np.nan
    found = found_in(cube, "usual", "poor")
    below = (of(cube, "poor")["ssb"] < of(cube, "usual")["msst"]).isel(trial=slice(10))
    assert values(found, "p_overfished") == pytest.approx(below.mean(["trial", "year"]).values)
    assert values(found, "p_overfished", "trials") == [10, 10]
    assert "finished in both scenarios" in repr(quietly(moving_limits, found))
