"""Stevens (2018): every row that docs/validation.md has of it."""

import math
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mse
from mse.economics import equilibrium, monthly_path, optima
from mse.inputs.units import POUND
from mse.stock_folders.folder import load_stock
from mse.stocks.history import replay
from operating_models.fleets.economics.accounts import Ledger, monthly_joint_revenue, trip_cost
from operating_models.fleets.economics.reading import read_economics
from operating_models.fleets.economics.settings import Economics
from tests.support.helpers import cli

# The two gag stocks share a life history, and no ratio depends on the number of recruits.
STOCKS = {
    "yellowtail": "yellowtail-stevens",
    "gag_gm": "gag-gulf-stevens",
    "gag_sa": "gag-gulf-stevens",
}
FIRST_MONTH = {"yellowtail": 30, "gag_gm": 36, "gag_sa": 36}  # Inferred
# Table 5.2: F, first month, SPR in percent, and millions of pounds of biomass, of revenue, of cost.
STRATEGIES = {
    "yellowtail": {
        "1998": (0.312, 30, 22.0, 9.6, 6.41, 4.89),
        "2016": (0.264, 30, 25.3, 10.7, 6.40, 4.14),
        "MR": (0.264, 53, 36.9, 14.9, 6.70, 4.14),
        "MNR": (0.120, 35, 47.5, 18.6, 5.62, 1.88),
    },
    "gag_gm": {
        "1998": (0.240, 36, 13.2, 15.7, 7.14, 5.59),
        "2016": (0.228, 43, 16.4, 19.1, 7.89, 5.31),
        "MR": (0.228, 104, 39.2, 42.6, 10.25, 5.31),
        "MNR": (0.108, 83, 48.2, 51.8, 8.78, 2.51),
    },
}


@cache
def history(name):
    return replay(load_stock(STOCKS[name], None))


def natural_mortality(name):
    return float(history(name).dynamics.natural_mortality[0])


def path(name, f=None, **given):
    closed = {2010: [1, 2, 3, 4]} if name == "gag_sa" else None  # Inferred
    given = {"first_capture": FIRST_MONTH[name] / 12, "closed_months": closed, **given}
    return monthly_path(history(name).stock, f=f, **given).sel(fleet="all")


@cache
def grid(name):
    f = np.arange(0, 5 * natural_mortality(name), 0.012)
    return equilibrium(history(name).stock, monthly=True, f=f)


@pytest.fixture(scope="module")
def published(shared):
    folder = shared / "studies" / "florida-bioeconomics"
    tables = (pd.read_csv(folder / f"{each}_series.csv") for each in ("mortality", "status"))
    return pd.merge(*tables).set_index(["stock", "year"])


@pytest.mark.parametrize(
    "name, percent",
    [
        ("yellowtail", {1995: 25.06, 2011: 29.31, 2016: 26.94}),
        ("gag_gm", {1995: 20.86, 2004: 7.01, 2016: 12.25}),
    ],
)
def test_spr_in_the_years_that_the_text_quotes(name, percent):
    found = 100 * path(name)["spr"].sel(year=list(percent))
    assert_allclose(found, list(percent.values()), atol=0.15, rtol=0)


@pytest.mark.parametrize("name, in_2016", [("yellowtail", 0.66), ("gag_gm", 0.38)])
def test_spr_and_biomass_series(published, name, in_2016):
    own, at_msy = path(name), path(name, dict.fromkeys([1995, 2016], natural_mortality(name)))
    ratio = own["biomass"] / at_msy["biomass"]
    assert_allclose(100 * own["spr"], published.loc[name, "spr_percent"], atol=0.15, rtol=0)
    assert_allclose(ratio, published.loc[name, "b_over_bmsy"], atol=0.01, rtol=0)
    assert float(ratio.sel(year=2016)) == approx(in_2016, abs=0.01)


@pytest.mark.parametrize("name", STOCKS)
def test_f_over_fmsy(published, name):
    own = published.loc[name]
    f = own["f_per_yr"] if name == "gag_sa" else history(name).past.fleet_f.sum(axis=1)
    assert_allclose(f / natural_mortality(name), own["f_over_fmsy"], atol=0.01, rtol=0)


def test_atlantic_gag_with_its_closure(published):
    own = published.loc["gag_sa"]
    spr = 100 * path("gag_sa", own["f_per_yr"].to_dict())["spr"].to_series()
    assert_allclose(spr[[1998, 2008]], [45.60, 27.93], atol=0.3, rtol=0)
    assert_allclose(spr.loc[:2012], own["spr_percent"].loc[:2012], atol=0.3, rtol=0)
    assert spr[2016] == approx(32.24, abs=2)


def test_gulf_gag_under_the_size_limits_that_were_in_force():
    """Not published: 15.2% is from a separate computation with Stevens' equations."""
    limits = {1995: 50.8, 2000: 60.96, 2012: 55.88}
    spr = path("gag_gm", first_capture=limits, by="size")["spr"]
    assert float(spr.sel(year=2016)) == approx(0.152, abs=0.0015)


def test_catchability_of_the_ten_fleets(shared):
    table = pd.read_csv(shared / "studies" / "florida-bioeconomics" / "fleets.csv", index_col=0)
    fleets = {n: {"cost": "1 $/trip", "trips": 12 * t} for n, t in table["trips_per_month"].items()}
    economics = Economics(dollar_year=2016, price="1 $/lb", fleets=fleets)
    ledger = Ledger(economics, list(fleets), 12 * table["f_per_month"].to_numpy())
    trips_for_unit_f = ledger.accounts(np.zeros(10), np.ones(10)).trips
    assert_allclose(1 / trips_for_unit_f, table["q_per_trip"], rtol=0.005)


def test_the_regressions_at_the_fleets_means():
    yellowtail, gag = (read_economics(STOCKS[n], history(n)).fleets for n in STRATEGIES)
    assert trip_cost(yellowtail["line_sa1"]).dollars == approx(317.68, abs=0.005)
    assert trip_cost(gag["longline"]).dollars == approx(3938.41, abs=0.005)
    reef_fish = monthly_joint_revenue(
        gag["line"].joint_revenue["reef_fish"], np.array(295.8 * 3.91)
    )
    assert reef_fish == approx(1_289_738, abs=0.5)


@pytest.mark.parametrize("strategy", ["1998", "2016", "MR", "MNR"])
@pytest.mark.parametrize("name", STRATEGIES)
def test_equilibrium_strategies(name, strategy):
    def cell(f, month, *_):
        return grid(name).sel(fleet="all").sel(f=f, age=month / 12, method="nearest")

    own, baseline = STRATEGIES[name][strategy], STRATEGIES[name]["1998"]
    found, (spr, biomass, revenue, cost) = cell(*own), own[2:]
    assert 100 * float(found["spr"]) == approx(spr, abs=0.6)
    assert float(found["cost"]) == approx(1e6 * cost, rel=0.01)
    assert float(found["target_revenue"]) == approx(1e6 * revenue, rel=0.05)
    ratio = found["biomass"] / cell(*baseline)["biomass"]
    assert float(ratio) == approx(biomass / baseline[3], rel=0.05)
    if name == "gag_gm":  # Yellowtail's level is not reproduced.
        assert float(found["biomass"]) / POUND == approx(1e6 * biomass, rel=0.05)


@pytest.mark.parametrize("name", STRATEGIES)
def test_the_search_finds_the_published_optima(name):
    best = optima(grid(name), at_f=STRATEGIES[name]["2016"][0]).set_index(["maximises", "f_held"])
    for strategy, row in {
        "MR": ("target_revenue", True),
        "MNR": ("target_net_revenue", False),
    }.items():
        f, month = STRATEGIES[name][strategy][:2]
        assert best.loc[row, "f"] == approx(f, abs=0.012)
        assert 12 * best.loc[row, "age"] == approx(month, abs=2)


@pytest.mark.parametrize("name", STRATEGIES)
def test_mnr_has_the_highest_present_value_from_1998(name):
    actual = dict(zip(range(1995, 2017), history(name).past.fleet_f.sum(axis=1), strict=True))
    values = {}
    for strategy, (f, month, *_) in STRATEGIES[name].items():
        held = dict.fromkeys(range(1998, 2017), f) if strategy in ("1998", "MNR") else {}
        first = {1995: FIRST_MONTH[name] / 12} | ({1998: month / 12} if "M" in strategy else {})
        net = path(name, actual | held, first_capture=first)["target_net_revenue"].loc[1998:]
        values[strategy] = math.fsum(net.values / 1.03 ** np.arange(19))
    assert max(values, key=values.get) == "MNR"


@pytest.mark.usefixtures("slow")
def test_the_study_and_its_briefing(here):
    cube = mse.run("florida-bioeconomics", "out.zarr", trials=8, scenarios=["base"], workers=0)
    table = mse.metrics(cube, only=["npv_target", "terminal_depletion"]).query("fleet == 'all'")
    assert (table["mc_se"] > 0).all()
    best = table.loc[table.groupby(["stock", "metric"])["value"].idxmax(), "procedure"]
    assert best.tolist() == ["max_net_revenue"] * 4
    for stock, name in zip(cube["stock"].values, STRATEGIES, strict=True):
        own = cube.sel(stock=stock).isel(scenario=0, trial=0, year=-1).sum("fleet")
        f, costs = np.array(list(STRATEGIES[name].values())).T[[0, 5]]
        assert_allclose(own["fleet_f"], f, rtol=1e-3)
        assert_allclose(own["cost"], 1e6 * costs, rtol=0.01)
    assert cli("report", "out.zarr", "-o", "out.html").status == 0
    assert "Net revenue by year" in (here / "out.html").read_text(encoding="utf-8")
