"""Advice becomes catch. Most cases here are faults that other MSE tools have had."""

import numpy as np
import pytest

import mse
from mse import Advice
from tests.support.helpers import R0, M, run_one, study_of, write_toy


@pytest.fixture
def toy(tmp_path):
    return write_toy(tmp_path / "toy")


@pytest.fixture
def discarding(tmp_path):
    rows = [
        ("nets", "retention", 0.5),
        ("lines", "retention", 0.5),
        ("nets", "discard_mortality", 0.1),
        ("lines", "discard_mortality", 0.9),
    ]
    curves = "".join(f"{gear},2000,{curve}{f',{value}' * 10}\n" for gear, curve, value in rows)
    return write_toy(tmp_path / "toy", gear_at_age=curves)


def catch(amount, **more):
    return {"rule": "constant_catch", "catch": amount, **more}


def test_two_fleets_that_each_take_a_quarter_share_one_z(toy):
    biomass = 2 * float(run_one(toy, "no_fishing").numbers[0, 0, 1:].sum())
    first = run_one(toy, catch(dict.fromkeys(["nets", "lines"], f"{biomass / 4} t"))).isel(
        trial=0, year=0
    )
    z = M + first.fleet_f.sum()
    np.testing.assert_allclose(first.fleet_f / z * (1 - np.exp(-z)), 0.25, rtol=1e-6)
    np.testing.assert_allclose(first.landings, biomass / 4, rtol=1e-6)


def test_a_quota_and_a_fixed_effort_hold_in_the_same_year(toy):
    recent_f = mse.describe_stock(toy)["fleets"]["lines"]["recent_f"]
    by_rule = run_one(toy, catch("500 t", effort={"lines": 2.0}))
    by_scenario = run_one(toy, catch("500 t"), fleets={"lines": {"effort": 2.0}})
    for cube in (by_rule, by_scenario):
        np.testing.assert_allclose(cube.landings.sel(fleet="nets"), 500, rtol=1e-6)
        np.testing.assert_allclose(cube.fleet_f.sel(fleet="lines"), 2 * recent_f, rtol=1e-6)
        assert cube.catch_limit.sel(fleet="lines").isnull().all()


def test_each_fleet_has_its_own_discard_mortality(discarding):
    cube = run_one(discarding, catch("200 t"))
    np.testing.assert_allclose((cube.dead_discards / cube.landings)[0, 0], [0.1, 0.9], rtol=1e-6)


def test_all_discards_are_stored_on_request(discarding):
    table = mse.projections(mse.run(study_of(discarding, catch("200 t"), store_discards=True)))
    first = table.query("year == 2010 and fleet == 'all'").set_index("quantity")["value"]
    assert first["discards_lb"] == pytest.approx(200 / 0.45359237e-3)  # Half of the catch is kept.
    assert first["discards_fish"] == pytest.approx(100_000)


def test_a_limit_is_met_in_its_own_currency(discarding):
    landed = run_one(discarding, catch("400 t"))
    dead = run_one(discarding, catch("400 t", basis="dead"))
    counted = run_one(discarding, catch("150000 fish"))
    np.testing.assert_allclose(landed.landings.sum("fleet"), 400, rtol=1e-6)
    np.testing.assert_allclose((dead.landings + dead.dead_discards).sum("fleet"), 400, rtol=1e-6)
    np.testing.assert_allclose(counted.landed_numbers.sum("fleet"), 150, rtol=1e-6)
    np.testing.assert_allclose(counted.catch_limit.sum("fleet"), 300, rtol=1e-6)


def test_an_unreachable_catch_stops_at_the_cap_and_the_shortfall_is_stored(toy):
    cube = run_one(toy, catch("100000 t"), max_f=1.5)
    np.testing.assert_allclose(cube.fleet_f, 1.5)
    np.testing.assert_allclose((cube.landings + cube.shortfall).sum("fleet"), 100000, rtol=1e-6)
    assert (run_one(toy, catch("100 t")).shortfall == 0).all()


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
def test_the_stock_settles_at_bmsy_and_then_at_b0(toy, tmp_path, curve):
    toml = tmp_path / "toy/stock.toml"
    toml.write_text(toml.read_text().replace("[recruitment]", f'[recruitment]\ncurve = "{curve}"'))
    about = mse.describe_stock(toy)
    found = about["reference_points"]
    effort = found["f_msy"] / sum(fleet["recent_f"] for fleet in about["fleets"].values())
    cube = run_one(
        toy, lambda obs: Advice(effort=effort if obs.year < 2210 else 0.0), trials=1, years=400
    ).isel(trial=0)
    assert cube.ssb[199] == pytest.approx(found["ssb_msy"], rel=1e-5)
    assert cube.landings[199].sum() == pytest.approx(found["msy"], rel=1e-5)
    assert cube.ssb[-1] == pytest.approx(2 * R0 * np.exp(-3 * M) / (1 - np.exp(-M)), rel=1e-5)


def test_catches_already_set_are_taken_exactly(toy):
    cube = run_one(
        toy,
        catch("100 t", first_advice=1),
        before_advice={"catches": ["400 t", {"nets": "50 t", "lines": "60 t"}]},
        fleets={"nets": {"implementation_bias": 2.0}},
    )
    np.testing.assert_allclose(cube.landings[0, :3], [[300, 100], [50, 60], [150, 25]], rtol=1e-6)


def test_catches_before_advice_are_drawn_from_the_past():
    landed = (
        mse.check("vermilion-empirical")
        .scenarios["base"]
        .stocks[0]
        .variants[0]
        .past_landings[0, 0, -6:]
    )
    cube = run_one(
        "vermilion-sedar45",
        "no_fishing",
        trials=2000,
        years=3,
        before_advice={"years": 2, "drawn_from": {"CM_E": [2009, 2014]}},
    )
    drawn = cube.landings.sel(fleet="CM_E")
    assert drawn[:, :2].mean() == pytest.approx(landed.mean(), rel=0.03)
    assert drawn[:, :2].std() == pytest.approx(landed.std(ddof=1), rel=0.1)
    assert (drawn[:, 2] == 0).all()


def test_allocation_is_recent_shares_unless_stated(toy):
    np.testing.assert_allclose(run_one(toy, catch("200 t")).landings[0, 0], [150, 50], rtol=1e-6)
    stated = run_one(toy, catch("200 t"), allocation={"nets": 0.1, "lines": 0.9})
    np.testing.assert_allclose(stated.landings[0, 0], [20, 180], rtol=1e-6)


def test_implementation_error_has_the_stated_mean_and_spread(toy):
    cube = run_one(toy, catch("200 t"), trials=2000, fleets={"nets": {"implementation_sd": 0.3}})
    ratio = (cube.landings / cube.catch_limit).sel(fleet="nets")
    assert ratio.mean() == pytest.approx(1, abs=0.01)
    assert np.log(ratio).std() == pytest.approx(0.3, abs=0.01)


def test_bycatch_and_competition_go_on_when_fishing_stops():
    cube = run_one("vermilion-sedar45-competition", "no_fishing").isel(trial=0)
    assert (cube.landings == 0).all()
    np.testing.assert_allclose(cube.fleet_f.sel(fleet="SMP_BYC"), 0.0735613, rtol=1e-6)
    survival = cube.numbers[1, 10] / cube.numbers[0, 9]
    assert -np.log(survival) == pytest.approx(0.209 + 0.0531768, rel=1e-5)


def test_competition_is_natural_mortality_at_the_stated_ages(toy, tmp_path):
    (tmp_path / "rival.csv").write_text(
        "year,value\n" + "".join(f"{2010 + at},{at}\n" for at in range(5))
    )
    rival = {"series": str(tmp_path / "rival.csv"), "coefficient": 0.1, "ages": [2, 3]}
    cube = run_one(toy, "no_fishing", competition={"rival": rival}).isel(trial=0)
    z = -np.log(cube.numbers[4, 1:6].values / cube.numbers[3, :5].values)
    np.testing.assert_allclose(z, [M, M, M + 0.3, M + 0.3, M], rtol=1e-5)
    assert (cube.f == 0).all() and (cube.dead_discards == 0).all()


NUDGED = {
    "natural_mortality_multiplier": lambda x: {"natural_mortality_multiplier": x},
    "recruitment": lambda x: {"recruitment": {"multiplier": x}},
    "bias": lambda x: {"fleets": {"REC": {"implementation_bias": x}}},
    "bycatch": lambda x: {"fleets": {"SMP_BYC": {"effort": x}}},
    "hyperstability": lambda x: {"indices": {"VIDEO": {"hyperstability": x}}},
    "drift": lambda x: {"indices": {"VIDEO": {"drift": x - 1}}},
    "error": lambda x: {"fleets": {"REC": {"implementation_sd": x - 1}}},
    "autocorrelation": lambda x: {"recruitment": {"autocorrelation": x - 1}},
}


@pytest.mark.parametrize("setting", NUDGED)
def test_a_nudged_multiplier_barely_moves_the_results(setting):
    plain, nudged = (
        run_one("vermilion-sedar67", "index_target", years=10, **NUDGED[setting](value)).ssb
        for value in (1.0, 1.00001)
    )
    assert 0 < abs(nudged / plain - 1).max() < 2e-4


def test_a_change_of_m_reaches_the_results_and_the_stored_settings():
    plain = run_one("vermilion-sedar67", "no_fishing")
    changed = run_one("vermilion-sedar67", "no_fishing", natural_mortality=0.4)
    assert -np.log(changed.numbers[0, 1, 10] / changed.numbers[0, 0, 9]) == pytest.approx(
        0.4, rel=1e-5
    )
    assert changed.mfmt[0] != plain.mfmt[0]
    assert (
        changed.attrs["study"]["scenarios"]["only"]["stocks"][0]["natural_mortality"] == [0.4] * 15
    )


def test_lognormal_recruitment_has_the_stated_mean_spread_and_autocorrelation(toy):
    recruitment = {"curve": "mean", "average": "r0", "sd": 0.5, "autocorrelation": 0.6}
    recruits = run_one(
        toy, "no_fishing", trials=2000, years=30, recruitment=recruitment
    ).recruits.values[:, 10:]
    logs = np.log(recruits)
    assert recruits.mean() == pytest.approx(R0, rel=0.02)
    assert logs.std() == pytest.approx(0.5, abs=0.01)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(
        0.6, abs=0.02
    )


def test_resampled_recruitment_uses_the_stated_years(tmp_path):
    rows = "year,recruits,deviation\n" + "".join(
        f"{2000 + at},{1000 + 100 * at},{at / 10}\n" for at in range(10)
    )
    recruitment = {
        "curve": "mean",
        "years": [2000, 2001],
        "average": "geometric",
        "deviations": "resampled",
        "deviation_years": [2001, 2003],
    }
    cube = run_one(
        write_toy(tmp_path / "toy", recruits=rows), "no_fishing", trials=50, recruitment=recruitment
    )
    np.testing.assert_allclose(
        np.unique(cube.recruits), (1000 * 1100) ** 0.5 * np.exp([0.1, 0.2, 0.3]), rtol=1e-6
    )


def test_a_rules_effort_multiplies_the_scenarios(toy):
    usual = run_one(toy, "constant_effort").fleet_f
    cube = run_one(
        toy, {"rule": "constant_effort", "effort": 0.75}, fleets={"lines": {"effort": 2}}
    )
    np.testing.assert_allclose(cube.fleet_f[0, 0] / usual[0, 0], [0.75, 1.5], rtol=1e-6)


def test_bycatch_can_be_capped_in_dead_removals():
    amounts = {"CM_E": "400 t", "CM_W": "300 t", "REC": "1000 t", "SMP_BYC": "50 t"}
    cube = run_one("vermilion-sedar67", catch(amounts, basis={"SMP_BYC": "dead"}))
    shrimp = cube.sel(fleet="SMP_BYC")
    np.testing.assert_allclose([shrimp.dead_discards, shrimp.catch_limit], 50, rtol=1e-6)
