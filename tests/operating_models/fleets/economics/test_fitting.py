"""The regressions, on tables simulated from known coefficients."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import linregress

import mse
from mse.economics import fit
from tests.support.helpers import cli, run_one, write_toy


def prices(months=240):
    random, step = np.random.default_rng(1), np.arange(months)
    landings = random.uniform(60e3, 200e3, months + 1)
    imports = random.normal(2, 0.3, months)
    price = 2.3 - 5.5e-6 * landings[:-1] + 0.7 * imports + random.normal(0, 0.1, months)
    columns = {"year": 2000 + step // 12, "month": step % 12 + 1, "landings": landings[1:]}
    return pd.DataFrame({**columns, "price": price, "imports": imports, "noise": step % 2})


def costs(trips=1500):
    random = np.random.default_rng(2)
    days, length = random.integers(1, 13, trips), random.uniform(15, 90, trips)
    root = 8 + 7 * np.log(days) + 0.35 * length + random.normal(0, 2, trips)
    return pd.DataFrame(
        {"fleet": "nets", "cost": root**2, "days": days, "vessel_length_ft": length}
    )


def joint(months=240):
    random = np.random.default_rng(3)
    days = random.uniform(20, 600, months)
    revenue = np.exp(7.4 + 0.17 * np.sqrt(days) + random.normal(0, 0.3, months))
    return prices(months)[["year", "month"]].assign(fleet="nets", days=days, revenue=revenue)


def assert_recovers(regression, truth):
    assert set(regression["estimates"]) == set(truth)
    for term, value in truth.items():
        error = regression["errors"][term]
        assert abs(regression["estimates"][term] - value) < 3 * error < 0.2 * abs(value)


def test_demand_its_lag_and_its_covariates_are_recovered():
    table = prices()
    fitted = fit(dollar_year=2020, prices=table, weight_unit="lb", covariates=["imports", "noise"])
    assert fitted.regressions[0]["lag"] == 1
    assert_recovers(fitted.regressions[0], {"intercept": 2.3, "landings": -5.5e-6, "imports": 0.7})


def test_estimates_and_errors_agree_with_scipy():
    table = prices()
    found = fit(dollar_year=2020, prices=table, weight_unit="lb", lag=0).regressions[0]
    line = linregress(table["landings"], table["price"])
    assert found["estimates"] == approx({"intercept": line.intercept, "landings": line.slope})
    assert found["errors"] == approx({"intercept": line.intercept_stderr, "landings": line.stderr})
    assert found["r_squared"] == approx(line.rvalue**2)


def test_the_forms_of_cost_and_joint_revenue_are_recovered():
    cost, others = fit(dollar_year=2020, costs=costs(), joint=joint()).regressions
    assert (cost["transform"], others["transform"]) == ("sqrt", "ln")
    assert_recovers(cost, {"intercept": 8, "ln_days": 7, "vessel_length_ft": 0.35})
    assert_recovers(others, {"intercept": 7.4, "sqrt_days": 0.17})
    assert others["multiplier"] == approx(np.exp(0.3**2 / 2), abs=0.04)
    plain = fit(dollar_year=2020, joint=joint(), correct_bias=False)
    assert plain.regressions[0]["multiplier"] == 1


def test_nominal_dollars_are_deflated():
    table = prices()
    deflator = pd.DataFrame({"year": range(2000, 2021), "value": 1.05 ** np.arange(21)})
    nominal = table.assign(price=table["price"] * 1.05 ** (table["year"] - 2020))
    real, deflated = (
        fit(dollar_year=2020, weight_unit="lb", **given).regressions[0]["estimates"]
        for given in ({"prices": table}, {"prices": nominal, "deflator": deflator})
    )
    assert deflated == approx(real)


def test_a_rising_demand_curve_gives_a_flat_price_and_says_so():
    table = pd.DataFrame({"year": range(2000, 2008), "landings": range(8), "price": range(1, 9)})
    fitted = fit(dollar_year=2020, prices=table, weight_unit="kg")
    assert fitted.settings["price"] == "7 $/kg" and "flat" in fitted.notes[0]


def test_fitted_tables_drive_a_study(here):
    for name, table in {"prices": prices(), "costs": costs(), "joint": joint()}.items():
        table.to_csv(f"{name}.csv", index=False)
    command = "economics fit --dollar-year 2020 --prices prices.csv --costs costs.csv --joint "
    command += "joint.csv --weight-unit lb --covariates imports --trips nets=500 -o mine.toml"
    result = cli(*command.split(), "--json")
    assert (result.status, json.loads(result.out)["notes"]) == (0, [])
    assert cli(*command.split()).status == 2  # The file is not replaced.
    assert "ln_days" in cli(*command.split(), "--force").out

    cube = run_one(write_toy(here / "toy"), "constant_effort", economics="mine.toml")
    nets, pounds = cube.sel(fleet="nets").isel(trial=0, year=0), 2204.62
    price = 2.3 - 5.5e-6 * nets["landings"] * pounds / 12 + 0.7 * prices()["imports"][-36:].mean()
    assert float(nets["price"]) / pounds == approx(float(price), rel=0.01)
    assert float(nets["cost"]) == approx(500 * costs()["cost"].mean(), rel=1e-5)
    true_month = np.exp(7.4 + 0.17 * np.sqrt(500 * costs()["days"].mean() / 12) + 0.3**2 / 2)
    assert float(nets["joint_revenue"]) == approx(12 * true_month, rel=0.05)


@pytest.mark.parametrize(
    "given, message",
    [
        ({}, "at least one table"),
        ({"prices": prices(), "weight_unit": None}, "weight unit"),
        ({"prices": prices().assign(landings=5.0)}, "not identified"),
        ({"prices": prices(3)}, "not identified"),
        ({"prices": prices().assign(price=-1.0)}, "line 2.*price"),
        ({"prices": prices().assign(month=1)}, "line 3"),
        ({"prices": prices(), "covariates": ["income"]}, "income"),
        ({"prices": prices(), "lag": -1}, "lag"),
        ({"costs": costs(3)}, "not identified"),
        ({"costs": costs(9).assign(days=0)}, "line 2.*days"),
        ({"costs": costs(9), "trips": {"nets": -4}}, "above 0"),
        ({"costs": costs(9), "deflator": pd.DataFrame({"year": [2020], "value": [1]})}, "year"),
        ({"joint": joint().assign(days=30)}, "days that vary"),
        ({"joint": joint().assign(days=0)}, "is 0 in a month with revenue"),
        ({"joint": joint().assign(fleet="lines"), "costs": costs(9)}, "lines"),
    ],
)
def test_impossible_tables_are_refused(given, message):
    unit = {"weight_unit": "lb"} if "prices" in given else {}
    with pytest.raises(mse.InputError, match=message):
        fit(dollar_year=2020, **(unit | given))
