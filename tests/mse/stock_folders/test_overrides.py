"""A scenario's override of its stock: what changes, what is kept, and what is refused."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import mse
from mse import plugins
from mse.kernels.catch_equation import CAUGHT_NUMBERS, LANDED_WEIGHT
from mse.stock_folders.export import settings_of, tables_of
from mse.stock_folders.folder import build_stock, parse_stock, read_stock, write_folder
from mse.stocks.history import replay
from tests.support.helpers import M, cli, run_one, study_of, write_toy

TABLES, LIFE_HISTORY = "vermilion-sedar67", "yellowtail-sedar64"


def stock_of(name, **override):
    return read_stock(plugins.bundled("stocks")[name], override)


def over_the_curve(stock):
    past = replay(stock).past
    return past.recruits / [stock.stock_recruit.recruits(ssb) for ssb in past.ssb]


@pytest.mark.parametrize("name", [TABLES, LIFE_HISTORY])
@pytest.mark.parametrize(
    "override",
    [
        {"natural_mortality": {"multiplier": 0.9}},
        {"natural_mortality": {"max_age": 30, "method": "hamel_cope"}},
        {"recruitment": {"r0": 40000}},
        {"recruitment": {"steepness": 0.95}},
    ],
)
def test_the_history_keeps_its_catches_and_its_luck(name, override):
    before, after = stock_of(name), stock_of(name, **override)
    assert over_the_curve(after) == approx(over_the_curve(before))
    assert np.array_equal(after.estimates.landings, before.estimates.landings, equal_nan=True)
    assert np.array_equal(after.estimates.deviations, before.estimates.deviations, equal_nan=True)
    assert replay(after).past.ssb[-1] > 1.02 * replay(before).past.ssb[-1]
    assert replay(after).ssb_error() is None


def test_an_unfished_start_stays_unfished():
    stock = stock_of(TABLES, natural_mortality={"rate": 0.2}, recruitment={"r0": 30000})
    assert replay(stock).past.ssb[0] == approx(stock.stock_recruit.ssb0, rel=1e-4)


def test_a_setting_outside_the_dynamics_leaves_the_history_alone():
    stock = stock_of(TABLES, recruitment={"sd": 0.6}, status={"oy_spr": 0.45})
    assert stock.settings.recruitment.sd == 0.6
    assert replay(stock).ssb_error() == replay(stock_of(TABLES)).ssb_error()


def test_results_and_stored_settings_both_change(tmp_path):
    override = {"natural_mortality": {"rate": M / 2}}
    toy = write_toy(tmp_path / "toy")
    cube = run_one(toy, "no_fishing", override=override)
    survival = cube["numbers"].isel(year=1, age=4) / cube["numbers"].isel(year=0, age=3)
    assert survival.values == approx(np.exp(-M / 2))
    resolved = mse.check(study_of(toy, "no_fishing", override=override)).resolved
    stored = resolved["scenarios"]["only"]["stocks"][0]
    assert (stored["override"], stored["natural_mortality"]) == (override, [M / 2] * 10)


def test_curves_and_weights_of_a_table_stock(tmp_path):
    write_toy(tmp_path / "toy")
    nets = {"selectivity": {"age_50": 4}, "retention": 0.5, "discard_mortality": 0.0}
    override = {"fleets": {"nets": nets}, "biology": {"weight_kg": [0.01, 3.0]}}
    schedule = read_stock(tmp_path / "toy", override).schedule[-1]
    assert schedule[CAUGHT_NUMBERS, 0].tolist() == [0] * 4 + [1] * 6
    assert schedule[LANDED_WEIGHT, :, 5].tolist() == [1.5, 3.0]


def test_a_new_form_replaces_the_old_one():
    logistic = {"length_50": "22 cm", "length_95": "25 cm"}
    stock = stock_of(LIFE_HISTORY, fleets={"mrip": {"selectivity": logistic}})
    for gear in ("mrip", "mrip_cpue"):
        assert stock.gears[gear].schedule(stock.years)[-1, CAUGHT_NUMBERS, -1] > 0.95
    stock = stock_of(LIFE_HISTORY, current={"depletion": 0.3})
    assert replay(stock).past.ssb[-1] == approx(0.3 * stock.stock_recruit.ssb0)


def test_none_drops_a_key_and_an_empty_table_changes_nothing():
    stock = stock_of(LIFE_HISTORY, initial={}, status="none")
    assert replay(stock).ssb_error() < 0.0025 and stock.settings.status.years is None


def test_the_stock_command_takes_overrides():
    result = cli("stock", LIFE_HISTORY, "--json", "--override", "recruitment.r0=39728")
    assert json.loads(result.out)["status"]["msst"] == approx(2 * 1428, rel=0.001)
    assert "line of TOML" in cli("stock", LIFE_HISTORY, "--override", "growth.linf=40 cm").err


def test_numbers_of_recruits_in_a_life_history_stock_follow_the_new_r0():
    stock = stock_of(LIFE_HISTORY)
    rows = zip(stock.years, replay(stock).past.recruits, strict=True)
    files = {
        **stock.files,
        "recruits.csv": "year,recruits\n" + "".join(f"{y},{r}\n" for y, r in rows),
    }
    after = parse_stock(files, "numbers", {"recruitment": {"r0": 30000}})
    assert over_the_curve(after) == approx(over_the_curve(stock))


@pytest.fixture
def with_draws(tmp_path):
    write_toy(tmp_path / "toy")
    stock = read_stock(tmp_path / "toy")
    past = replay(stock).past
    estimates = replace(stock.estimates, recruits=past.recruits, fleet_f=past.fleet_f)
    draws = [
        replace(stock, estimates=replace(estimates, recruits=past.recruits * x)) for x in (1, 2)
    ]
    stock = replace(stock, draws=lambda: draws)
    write_folder(build_stock(settings_of(stock), tables_of(stock), "").files, tmp_path / "drawn")
    return tmp_path / "drawn"


def test_every_draw_takes_the_override(with_draws):
    before = read_stock(with_draws).draws()
    after = read_stock(with_draws, {"natural_mortality": {"rate": 0.1}}).draws()
    for old, new in zip(before, after, strict=True):
        assert (new.biology.natural_mortality == 0.1).all()
        assert over_the_curve(new) == approx(over_the_curve(old))
        assert replay(new).past.ssb[0] == approx(new.stock_recruit.ssb0, rel=1e-5)


def test_draws_keep_their_landings_under_an_override(with_draws):
    before = read_stock(with_draws).draws()
    after = read_stock(with_draws, {"natural_mortality": {"multiplier": 0.7}}).draws()
    for old, new in zip(before, after, strict=True):
        assert replay(new).past.catches[:, 0] == approx(replay(old).past.catches[:, 0])


def test_what_the_draws_hold_cannot_be_overridden_under_them(with_draws):
    study = study_of(str(with_draws), "no_fishing", override={"recruitment": {"r0": 2000}})
    with pytest.raises(mse.InputError, match="set parameter_draws = false"):
        mse.check(study)
    study["scenarios"]["only"]["parameter_draws"] = False
    assert mse.check(study)


@pytest.mark.parametrize(
    ("name", "override", "message"),
    [
        (TABLES, {"recruitment": {"stepness": 0.9}}, "did you mean 'steepness'"),
        (TABLES, {"growth": {"k": 0.2}}, "is for a life-history stock"),
        (TABLES, {"natural_mortality": 0.2}, "natural_mortality: should be a table"),
        (TABLES, {"fleets": {"CME": {"selectivity": 1.0}}}, "did you mean 'CM_E'"),
        (TABLES, {"recruitment": {"r0": 100}}, "not refitted.*cannot land"),
        (LIFE_HISTORY, {"recruitment": {"r0": 100}}, "not refitted.*cannot land"),
        (LIFE_HISTORY, {"fleets": {"mirp": {"initial_f": 0.1}}}, "fleets.mirp.selectivity: is req"),
        (LIFE_HISTORY, {"spawning": {"counts": "both"}, "sex_change": {"age_50": 3}}, "cannot go"),
        (LIFE_HISTORY, {"draws": 10}, "no parameter is a distribution"),
        (TABLES, {"groups": {"a": {"recruits": 0.5}, "b": {"recruits": 0.5}}}, "cannot be added"),
        ("hogfish-sedar6", {"sex_change": {"length_50": "40 cm"}}, "has no effect"),
        (TABLES, {"f_measure": "apical", "f_ages": [2, 5]}, "f_ages: has no effect"),
        (TABLES, {"fleets": {"REC": {"unit": "t"}}}, "REC.unit: .*is not a parameter"),
    ],
)
def test_refusals(name, override, message):
    with pytest.raises(mse.InputError, match=f"scenarios.only.*override.*{message}"):
        mse.check(study_of(name, "no_fishing", override=override))


def test_a_new_curve_must_say_what_holds_in_later_blocks():
    def mfmt(**fleet):
        return mse.describe_stock("gag-gulf-stevens", override={"fleets": {"line": fleet}})[
            "status"
        ]["mfmt"]

    smaller = {"retention": {"length_50": "16 in"}}
    with pytest.raises(mse.InputError, match=r"give fleets\.line\.from_year\.2000\.retention"):
        mfmt(**smaller)
    dropped = mfmt(**smaller, from_year="none")
    assert dropped == approx(mfmt(**smaller, from_year={"2000": smaller, "2012": smaller}))
    assert dropped != approx(mfmt())
