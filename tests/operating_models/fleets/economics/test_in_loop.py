"""Dollars in the closed loop, on a toy stock whose answers can be worked by hand."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import mse
from tests.support.helpers import M, cli, run_one, study_of, write_toy

FLAT = {"dollar_year": 2020, "price": "2 $/kg", "fleets": {"nets": {"cost": "0.5 $/kg"}}}
BY_TRIP = {"cost": "400 $/trip", "catchability": 1e-4}
DOLLARS = ["price", "trips", "revenue", "joint_revenue", "cost", "net_revenue", "discount_factor"]


def quota(nets, lines=100):
    return {"rule": "constant_catch", "catch": {"nets": f"{nets} t", "lines": f"{lines} t"}}


def with_nets(nets, **more):
    return {**FLAT, "fleets": {"nets": nets}, **more}


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    return write_toy(tmp_path_factory.mktemp("toy"))


def test_flat_price_and_cost(toy):
    cube = run_one(toy, quota(300), economics=FLAT)
    nets = cube.sel(fleet="nets")
    for name, expected in {"revenue": 600e3, "cost": 150e3, "net_revenue": 450e3}.items():
        assert_allclose(nets[name], expected, rtol=1e-6)
    assert cube["net_revenue"].sel(fleet="lines").isnull().all()
    assert_allclose(cube["discount_factor"][0], 1.03 ** -np.arange(5), rtol=1e-6)
    assert (cube["dollar_year"] == 2020).all()


def test_prices_are_drawn_by_fleet_and_never_summed(toy):
    cube = mse.run(study_of(toy, quota(300), economics=FLAT))
    ax = mse.figures.trajectory(cube, "price", fleet="nets")
    assert_allclose(ax.lines[-1].get_ydata(), 2000)
    with pytest.raises(mse.InputError, match="price does not add up over fleets"):
        mse.figures.trajectory(cube, "price")


@pytest.mark.parametrize(
    "price, expected",
    [
        ({"level": "2 $/kg", "at": "200 t/year", "flexibility": -0.25}, 1500),
        ({"level": "3 $/kg", "falls_by": "0.03 $/kg", "for_each": "1 t/month"}, 2000),
        ({"level": "2 $/kg", "at": "10 t/year", "flexibility": -1}, 0),
    ],
)
def test_the_price_falls_with_the_landings_of_the_whole_market(toy, price, expected):
    fleets = dict.fromkeys(["nets", "lines"], FLAT["fleets"]["nets"])
    cube = run_one(toy, quota(300), economics={**FLAT, "price": price, "fleets": fleets})
    assert_allclose(cube["price"], expected, rtol=1e-6)


def test_a_fleet_with_its_own_price_sells_elsewhere(toy):
    price = {"level": "2 $/kg", "at": "300 t/year", "flexibility": -0.5}
    fleets = {**FLAT["fleets"], "lines": {"cost": "0 $/kg", "price": "9 $/kg"}}
    cube = run_one(toy, quota(300), economics={**FLAT, "price": price, "fleets": fleets})
    assert_allclose(cube["price"][0, 0].sel(fleet=["nets", "lines"]), [2000, 9000], rtol=1e-6)


def test_trips_costs_and_joint_catch_follow_effort(toy):
    monthly = {"unit": "$/month", "transform": "sqrt", "intercept": 10.0, "sqrt_days": 2.0}
    nets = {
        "trips": 600,
        "days_per_trip": 4,
        "cost": {"unit": "$/trip", "transform": "ln", "intercept": 5.0, "sqrt_days": 0.5},
        "joint_revenue": {"reef": monthly, "capped": {**monthly, "max_days": 100}, "x": "7 $/trip"},
    }
    busy, idle = (
        run_one(toy, {"rule": "constant_effort", "effort": effort}, economics=with_nets(nets))
        for effort in (2.0, 0.0)
    )
    own = busy.sel(fleet="nets")  # 1,200 trips are 400 days a month.
    assert_allclose(own["trips"], 1200, rtol=1e-6)
    assert_allclose(own["cost"], 1200 * np.exp(6), rtol=1e-6)
    assert_allclose(own["joint_revenue"], 12 * (50**2 + 4 * 30**2) + 7 * 1200, rtol=1e-6)
    assert_allclose(own["revenue"], 2000 * own["landings"] + own["joint_revenue"], rtol=1e-6)
    assert (idle["net_revenue"].sel(fleet="nets") == 0).all()


def test_economics_change_no_fish_and_are_stored_only_on_request(toy):
    plain = run_one(toy, quota(300), recruitment={"sd": 0.5})
    priced = run_one(toy, quota(300), recruitment={"sd": 0.5}, economics=FLAT)
    assert set(priced) - set(plain) == {*DOLLARS, "dollar_year"}
    assert_array_equal(plain["numbers"], priced["numbers"])


@pytest.mark.parametrize("limit", [4000, 1e6])
def test_a_fleet_stops_where_it_breaks_even(toy, limit):
    economics = with_nets({**BY_TRIP, "cost": "900 $/trip"}, min_return=1.0)
    first = run_one(toy, quota(limit, 0), economics=economics).isel(trial=0, year=0)
    tonnes = 2 * float(first["numbers"][1:].sum())
    break_even = brentq(lambda f: 2000 * tonnes * -np.expm1(-M - f) / (M + f) - 9e6, 0, 5)
    nets = first.sel(fleet="nets")
    assert 0.98 * break_even < nets["fleet_f"] <= break_even
    assert nets["net_revenue"] >= 0 and nets["landings"] < limit


def test_a_fleet_that_profits_takes_its_limit_and_one_that_cannot_stays_in(toy):
    fleets = {"nets": BY_TRIP, "lines": {"cost": "3 $/kg"}}
    cube = run_one(toy, quota(300), economics={**FLAT, "fleets": fleets, "min_return": 1.0})
    assert_allclose(cube["landings"].sel(fleet="nets"), 300, rtol=1e-6)
    assert (cube["fleet_f"].sel(fleet="lines") == 0).all()


def test_a_rival_that_stays_in_port_costs_a_fleet_nothing(toy):
    price = {"level": "5 $/kg", "falls_by": "1 $/kg", "for_each": "200 t/year"}
    fleets = {"nets": {"cost": "2.5 $/kg"}, "lines": {"cost": "6 $/kg"}}
    economics = {**FLAT, "price": price, "fleets": fleets, "min_return": 1.0}
    cube = run_one(toy, quota(400, 800), years=1, economics=economics)
    assert_allclose(cube["landings"][0, 0], [400, 0], rtol=1e-6)


def test_set_catches_are_taken_even_at_a_loss(toy):
    economics = with_nets({"cost": "3 $/kg", "min_return": 1.0})
    cube = run_one(toy, quota(300), economics=economics, before_advice={"catches": ["400 t"]})
    assert_allclose(cube["landings"].sel(fleet="nets")[0, :2], [300, 0], atol=1e-3)


@pytest.fixture(scope="module")
def compared(toy, tmp_path_factory):
    """A study in which some trials lose and others do not, and its store."""
    demand = {"level": "2 $/kg", "at": "600 t/year", "flexibility": -0.2}
    fleets = {
        "nets": {**BY_TRIP, "cost": "900 $/trip", "joint_revenue": {"all": "50 $/trip"}},
        "lines": {**BY_TRIP, "cost": "1000 $/trip", "min_return": 1.0},
    }
    study = study_of(toy, {}, trials=60, years=8, recruitment={"sd": 0.8})
    study["scenarios"]["priced"] = {
        "extends": "only",
        "economics": {**FLAT, "price": demand, "fleets": fleets, "discount_rate": 0.1},
    }
    study["procedures"] = {"high": quota(500, 300), "low": quota(200, 100)}
    store = tmp_path_factory.mktemp("compared") / "out.zarr"
    return study, store, mse.run(study, store, workers=0).load()


def test_results_do_not_depend_on_the_batch(compared):
    study, _, whole = compared
    lines = whole["landings"].sel(scenario="priced", procedure="high", fleet="lines")
    assert 0.1 < (lines < 299).mean() < 0.9
    parts = mse.run(study, workers=0, batch=7).load()
    for name in [*DOLLARS, "ssb"]:
        assert_array_equal(parts[name], whole[name])


def present_values(cube, procedure, name="net_revenue"):
    own = cube[name].sel(scenario="priced", procedure=procedure).isel(stock=0).astype(float)
    return own.sum("fleet").transpose("trial", "year").values @ 1.1 ** -np.arange(8)


def test_metrics_and_their_errors(compared):
    cube = compared[2]
    table = mse.metrics(cube).set_index(["scenario", "procedure", "fleet", "metric"])
    npv = present_values(cube, "high")
    target = npv - present_values(cube, "high", "joint_revenue")
    high = cube.sel(scenario="priced", procedure="high").isel(stock=0).sum("fleet")
    expected = {
        "npv": npv,
        "npv_target": target,
        "p_loss": (high["net_revenue"] < 0).mean("year"),
        **{f"mean_{n}": high[n].mean("year") for n in ("revenue", "cost", "net_revenue")},
    }
    for metric, values in expected.items():
        found = table.loc["priced", "high", "all", metric]
        error = np.std(np.asarray(values), ddof=1) / 60**0.5
        assert_allclose([found["value"], found["mc_se"]], [np.mean(values), error], rtol=1e-4)
        assert error > 0 and ("only", "high", "all", metric) not in table.index


def test_gain_over_a_baseline(compared):
    _, store, cube = compared
    table = pd.read_csv(io.StringIO(cli("economics", "value", store, "--versus=low", "--csv").out))
    found = table.set_index(["procedure", "fleet", "metric"]).loc["high", "all", "npv"]
    base = present_values(cube, "low")
    gain = present_values(cube, "high") - base
    ratio = gain.mean() / base.mean()
    errors = np.std([gain, (gain - ratio * base) / base.mean()], axis=1, ddof=1) / 60**0.5
    assert_allclose(
        found[["gain", "change", "gain_se", "change_se"]].astype(float),
        [gain.mean(), ratio, *errors],
        rtol=1e-4,
    )
    assert "2020 dollars" in cli("economics", "value", store, "--versus=low").out
    assert cli("economics", "value", store, "--versus=none").status == 2


def test_a_smaller_loss_is_a_gain(toy):
    study = study_of(toy, {}, economics=with_nets({"cost": "3 $/kg"}))
    study["procedures"] = {"high": quota(400), "low": quota(100)}
    table = mse.welfare(mse.run(study), "high")
    assert_allclose(table.query("procedure == 'low'")["change"], 0.75, rtol=1e-6)


def test_value_needs_dollars(toy):
    with pytest.raises(mse.InputError, match="no dollars"):
        mse.welfare(mse.run(study_of(toy, quota(300))), "only")


def test_an_objective_in_dollars_is_refused_before_a_run_without_them(toy):
    objectives = {"value": {"metric": "npv", "goal": "highest"}}
    with pytest.raises(mse.InputError, match="scenario only has no economics"):
        mse.check({**study_of(toy, quota(300)), "objectives": objectives})


def test_stocks_need_the_same_dollars():
    stocks = {
        name: {"stock": name, "economics": {"file": name, "dollar_year": year}}
        for name, year in {"gag-gulf-stevens": 2016, "yellowtail-stevens": 2020}.items()
    }
    with pytest.raises(mse.InputError, match="one dollar_year"):
        mse.check({**study_of("", "constant_effort"), "scenarios": {"both": {"stocks": stocks}}})


def test_a_scenario_replaces_a_regression_whole_and_changes_single_keys():
    cost = {"unit": "$/trip", "transform": "none", "intercept": 100.0, "days": 10.0}
    fleets = {"line": {"cost": cost, "trips": 50}, "longline": {"cost": {"multiplier": 2.0}}}
    economics = {"file": "gag-gulf-stevens", "fleets": fleets}
    cube = run_one("gag-gulf-stevens", "constant_effort", years=1, economics=economics)
    each = (cube["cost"] / cube["trips"]).sel(fleet=["line", "longline"])[0, 0]
    assert_allclose(each, [139.1, 2 * 3938.41], rtol=1e-5)
    assert_allclose(cube["trips"].sel(fleet="line"), 50, rtol=1e-6)


STEEP = {"unit": "$/month", "transform": "ln", "intercept": 1.0, "sqrt_days": 0.4}
BY_DAYS = {"unit": "$/trip", "transform": "none", "intercept": -50.0, "days": 10.0}


@pytest.mark.parametrize(
    "economics, message",
    [
        ({**FLAT, "price": 2}, "price: .*not dollars"),
        ({**FLAT, "price": "-2 $/kg"}, "0 or more"),
        ({**FLAT, "price": "2 $/trip"}, "not a price for a weight"),
        ({**FLAT, "price": "2 $/bushel"}, "price: .*bushel"),
        ({**FLAT, "price": {"level": "2 $/kg", "flexibility": -0.2}}, "at must be"),
        ({**FLAT, "price": {"level": "2 $/kg", "at": "9 t/year", "flexibility": 1}}, "flexibility"),
        ({**FLAT, "price": {"level": "2 $/kg", "at": "9 t", "flexibility": -1}}, "lb/month"),
        ({**FLAT, "discount_rate": 3}, "discount_rate"),
        ({**FLAT, "fleets": {"net": {"cost": "1 $/kg"}}}, "nets"),
        ({"dollar_year": 2020, "fleets": FLAT["fleets"]}, "nets has no price"),
        (with_nets({"cost": "400 $/trip"}), "give trips"),
        (with_nets({**BY_TRIP, "trips": 5}), "not both"),
        (with_nets({**BY_TRIP, "cost": BY_DAYS}), "needs days_per_trip"),
        (with_nets({**BY_TRIP, "cost": BY_DAYS, "days_per_trip": 2}), "comes to 0 dollars"),
        (with_nets({**BY_TRIP, "days_per_trip": 2, "joint_revenue": {"a": STEEP}}), "max_days"),
        ("vermilion-sedar67", "has no economics.toml"),
        ("missing.toml", "missing.toml"),
    ],
)
def test_impossible_economics_are_refused(toy, economics, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(study_of(toy, "constant_effort", economics=economics))
