"""Anglers' metrics, and objectives on them."""

import copy
import warnings

import numpy as np
import pytest
from scipy.stats import nbinom

import mse
from mse.analysis.angler_fleets import angler_fleets
from mse.performance_metrics.anglers import ANGLERS
from mse.stock_folders.export import settings_of, tables_of
from mse.stock_folders.folder import build_stock, load_stock, write_folder
from mse.studies.objectives import Objective
from tests.support.helpers import cli, perfect, study_of, write_toy

pytestmark = pytest.mark.filterwarnings("ignore::mse.ResultWarning")
STOCK = """
format_version = 1
title = "Even"
species = "even fish"
years = [2000, 2009]
oldest_age = 12
growth = { linf = "60 cm", k = 0.2, t0 = -0.5 }
weight = { a = 0.0015, b = 2.0, length_unit = "cm", weight_unit = "kg" }
maturity = { length_50 = "30 cm", length_95 = "36 cm" }
natural_mortality = { max_age = 20, method = "hamel_cope" }
recruitment = { steepness = 0.8, sd = 0.3 }
current = { depletion = 0.4 }
fleets.nets = { landings = "60 t", selectivity = { length_50 = "25 cm" } }
[fleets.lines]
landings = "40 t"
selectivity = { length_50 = "30 cm" }
fishing_year_start = "1 August"
"""
PRESENT = {"bag_limit": 4, "catch_per_trip": {"mean": 3.0, "dispersion": 0.8}}
PRESENT |= {"release_mortality": 0.2, "noncompliance": 0.2}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("anglers")
    (folder / "stock.toml").write_text(STOCK)
    stock = load_stock(folder)
    tables = tables_of(stock)
    # With weight in proportion to length, each mean gives the other.
    tables["lengths"]["weight_kg"] = tables["lengths"]["mid_cm"] / 20
    write_folder(build_stock(settings_of(stock), tables, "even").files, folder / "even")
    slot = {"lines": {"min_size": "40 cm", "max_size": "46 cm", "bag_limit": 2}}
    return {
        "trials": 4,
        "years": 3,
        "scenarios": {
            "only": {"stock": str(folder / "even"), "fleets": {"lines": {"controls": PRESENT}}}
        },
        "procedures": {
            "usual": {"rule": "constant_effort"},
            "slot": {"rule": "constant_effort", "effort": 0.5, "controls": slot},
            "quota": {"rule": "constant_catch", "catch": "70 t"},
        },
    }


@pytest.fixture(scope="module")
def store(study, tmp_path_factory):
    path = tmp_path_factory.mktemp("cube") / "anglers.zarr"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.ResultWarning)
        mse.run(study, path)
    return path


@pytest.fixture(scope="module")
def value(store):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.ResultWarning)
        return mse.metrics(store).set_index(["metric", "procedure", "fleet"])["value"].sort_index()


def test_the_mean_length_is_that_of_the_fish_that_were_weighed(value):
    np.testing.assert_allclose(value["mean_length_kept"], 20 * value["mean_weight_kept"], rtol=1e-5)
    assert abs(np.diff(value["mean_length_kept"][:, "lines"][["usual", "slot"]])) > 0.5


def test_trips_follow_from_the_catch_on_a_trip(study, value):
    model = mse.check(study).scenarios["only"]
    recent = 1000 * model.stocks[0].variants[0].recent.mean[1, 1]
    kept = nbinom.expect(lambda fish: np.minimum(fish, 4), (0.8, 0.8 / 3.8))
    trips = value["mean_trips"]
    assert trips["usual", "lines"] == trips["usual", "all"] == pytest.approx(recent / kept, 1e-5)
    assert trips["slot", "lines"] == pytest.approx(recent / kept / 2, 1e-5)
    assert ("usual", "nets") not in trips


def test_releases_count_the_living_and_the_dead(store, value):
    dead = mse.open(store)["dead_discard_numbers"].sel(procedure="slot", fleet="lines").mean()
    assert value["mean_fish_released", "slot", "lines"] == pytest.approx(float(dead) / 0.2, 1e-5)
    kept = value["mean_fish_kept", "slot"]
    assert kept["all"] == pytest.approx(kept["nets"] + kept["lines"])


def test_seasons_have_no_total_and_are_shown_as_dates(store, value):
    assert set(value["mean_days_open"].index.get_level_values("fleet")) == {"nets", "lines"}
    assert value["closure_day", "usual"].to_dict() == {"nets": 365, "lines": 365 + 212}
    assert "31 July" in cli("metrics", store).out
    assert angler_fleets(mse.open(store), "only", "even fish") == ["lines"]


def test_a_date_is_the_one_in_the_fishing_year(store, value):
    assert 365 < value["closure_day", "quota", "lines"] < 365 + 181
    objectives = {
        name: {"metric": "closure_day", "at_least": date}
        for name, date in (("autumn", "1 October"), ("summer", "1 July"))
    }
    found = mse.verdicts(store, objectives).across.set_index(["objective", "procedure"])
    assert found["limit"][:, "quota"].tolist() == [274, 365 + 182]
    assert found["verdict"][:, "quota"].tolist() == ["meets", "fails"]
    assert found["verdict"][:, "usual"].tolist() == ["meets", "meets"]


@pytest.mark.parametrize(
    ("metric", "given", "limit", "words"),
    [
        ("mean_days_open", "200 days", 200, "at least 200 days"),
        ("mean_days_open", 90, 90, "at least 90 days"),
        ("closure_day", "Aug 14", 226, "no earlier than 14 August"),
        ("mean_trips", "1.5 million trips", 1.5e6, "at least 1.5 million trips"),
        ("mean_fish_kept", "500 thousand fish", 500, "at least 500,000 fish"),
        ("mean_length_kept", "16 in", 40.64, "at least 16 in"),
        ("mean_weight_kept", "2 lb", 0.90718474, "at least 2 lb"),
    ],
)
def test_limits_are_written_with_their_units(metric, given, limit, words):
    objective = Objective(metric=metric, at_least=given)
    assert objective.limit == pytest.approx(limit)
    assert objective.in_words("lb").endswith(words)


@pytest.mark.parametrize(
    ("objective", "lines", "message"),
    [
        ({"metric": "mean_fish_kept", "at_least": 500}, {}, "500 thousand fish"),
        ({"metric": "mean_weight_kept", "at_least": "3 fish"}, {}, "2.5 lb"),
        ({"metric": "mean_days_open", "at_least": "9 trips"}, {}, "200 days"),
        ({"metric": "closure_day", "at_least": 200}, {}, "is not a date"),
        ({"metric": "mean_days_open"}, {}, "name one of nets and lines"),
        ({"metric": "mean_trips", "fleet": "lines"}, {}, "give fleets.lines.recent_trips"),
        ({"metric": "mean_length_kept"}, {}, "use mean_weight_kept"),
        ({"metric": "closure_day"}, {"controls": {"season_days": 40}}, "when its season falls"),
    ],
)
def test_what_a_study_cannot_give_is_refused(objective, lines, message, tmp_path):
    study = study_of(write_toy(tmp_path), "constant_effort", fleets={"lines": lines})
    goal = {} if "at_least" in objective else {"goal": "highest"}
    with pytest.raises(mse.InputError, match=message):
        mse.check(study | {"objectives": {"own": objective | goal}})


def test_an_objective_has_them_stored_but_cannot_add_them_later(tmp_path):
    study = study_of(write_toy(tmp_path / "toy"), {"rule": "constant_catch", "catch": "200 t"})
    plain = mse.run(study, tmp_path / "plain.zarr")
    assert "days_open" not in plain and not ANGLERS.keys() & set(mse.metrics(plain)["metric"])
    assert mse.metrics(plain, only=["mean_weight_kept"])["value"].tolist() == pytest.approx([2] * 3)
    asking = copy.deepcopy(study)
    asking["objectives"] = {"open": {"metric": "mean_days_open", "fleet": "lines", "at_least": 300}}
    assert any("at its recent effort" in note for note in mse.check(asking).notes)
    assert mse.verdicts(mse.run(asking)).procedures["verdict"].tolist() == ["fails"]
    with pytest.raises(mse.InputError, match="run it into a new cube"):
        mse.verdicts(mse.run(asking, tmp_path / "plain.zarr"))


def test_a_fleet_whose_season_only_a_rule_sets_is_anglers(tmp_path):
    ramp = perfect("season_ramp", fleet="lines", longest=200)
    assert angler_fleets(mse.run(study_of(write_toy(tmp_path), ramp)), "only", "toy fish") == [
        "lines"
    ]


def test_a_quota_can_be_tuned_to_a_season(tmp_path):
    study = study_of(write_toy(tmp_path), {"rule": "constant_catch", "catch": "200 t"}, years=1)
    whole = (
        float(mse.run(study_of(str(tmp_path), "constant_effort", years=1))["landings"].mean()) * 2
    )
    limit = {"open": {"metric": "mean_days_open", "fleet": "lines", "at_least": "183 days"}}
    tuned = mse.tune(study, "only", "catch", ["100 t", "300 t"], step="25 t", objectives=limit)
    assert 0 <= float(tuned.value.removesuffix(" t")) - whole * 182 / 365 < 25
