"""The equilibrium grid, against closed forms and the closed loop."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pytest import approx
from scipy.integrate import quad

import mse
from mse.economics import equilibrium, isopleths, monthly_path, optima
from tests.support.helpers import R0, M, cli, run_one, write_toy

GAG = "gag-gulf-stevens"


@pytest.fixture(scope="module")
def gag():
    return equilibrium(GAG, monthly=True, f=np.arange(11) * 0.04, first_capture=range(1, 16))


def test_the_yearly_grid_has_the_closed_form(tmp_path):
    fleets = {name: {"cost": "100 $/trip", "catchability": 1e-4} for name in ("nets", "lines")}
    economics = {"dollar_year": 2020, "price": "2 $/kg", "fleets": fleets}
    toy, axes = write_toy(tmp_path), {"f": [0.1, 0.3], "first_capture": [1, 2, 3]}
    grid = equilibrium(toy, economics=economics, constant_recruits=True, **axes).sel(fleet="all")
    f, age = grid["f"], grid["age"]
    landings = f / (f + M) * 2 * R0 * np.exp(-M * age)
    spr = np.exp(-f * (3 - age)) * (1 - np.exp(-M)) / (1 - np.exp(-M - f))
    assert_allclose(grid["landings"], landings)
    assert_allclose(grid["spr"], spr)
    assert_allclose(grid["net_revenue"], 2000 * landings - 1e6 * f)
    share_of_r0 = (4 * 0.7 * spr - 0.3) / ((5 * 0.7 - 1) * spr)  # Beverton-Holt
    assert_allclose(equilibrium(toy, **axes)["landings"].sel(fleet="all"), landings * share_of_r0)


def test_the_loop_settles_at_the_cell_of_its_size_limit():
    fleets = ["line", "longline", "spear", "other_commercial", "recreational"]
    procedure = {"rule": "constant_effort", "controls": {n: {"min_size": "80 cm"} for n in fleets}}
    cube = run_one(GAG, procedure, years=90, economics=GAG, recruitment={"sd": 0.0})
    last = cube.isel(trial=0, year=-1)
    cell = equilibrium(GAG, by="size", f=[0.237], first_capture=[80]).squeeze().sel(fleet=fleets)
    for name in ("ssb", "biomass", "landings", "price", "cost", "net_revenue"):
        assert_allclose(cell[name], last[name], rtol=1e-5)


def test_released_fish_that_die_cost_yield_and_spr():
    kept, killed = (
        equilibrium(GAG, by="size", f=[0.2], first_capture=[80], release_mortality=share)
        .sel(fleet="all")
        .squeeze()
        for share in (0.0, 1.0)
    )
    every_fish = equilibrium(GAG, f=[0.2], first_capture=[0]).squeeze()
    assert float(killed["spr"]) == approx(float(every_fish["spr"]))
    assert kept["dead_discards"] == 0 and killed["landings"] < kept["landings"]


def test_bycatch_goes_on_when_the_directed_fleets_stop():
    cell = equilibrium("vermilion-sedar67", f=[0.0], first_capture=[2]).squeeze()
    assert cell["spr"] < 1 and cell["landings"].sel(fleet="all") == 0
    assert cell["dead_discards"].sel(fleet="SMP_BYC") > 0


def test_monthly_yield_is_beverton_and_holts_integral(gag):
    m, f, first = -np.log(0.05) / 31, 0.2, 5

    def landed(age):
        kilograms = 1.17e-8 * (1278 * (1 - np.exp(-0.1342 * (age + 0.67)))) ** 3.02
        return f * 516 * np.exp(-m * age - f * (age - first)) * kilograms

    found = gag["landings"].sel(f=f, age=first, fleet="all")
    assert float(found) == approx(quad(landed, first, 31)[0], rel=1e-3)


@pytest.mark.parametrize("monthly", [False, True])
def test_closing_a_third_of_the_year_is_like_a_third_less_f(monthly):
    closed, gentler = (
        equilibrium(GAG, monthly=monthly, first_capture=[4], **given).sel(fleet="all").squeeze()
        for given in ({"f": [0.3], "closed_months": [1, 2, 3, 4]}, {"f": [0.2]})
    )
    for name in ("spr", "landings", "cost"):
        assert float(closed[name]) == approx(float(gentler[name]), rel=0.005)
    assert closed["price"] < gentler["price"]  # The same fish reach the market in fewer months.


def test_a_path_under_steady_rules_stays_at_the_grids_equilibrium():
    rules = {"first_capture": 60, "by": "size", "closed_months": {1990: [2, 3]}}
    path = monthly_path(GAG, f={2000: 0.3, 2002: 0.3}, **rules)
    cell = equilibrium(
        GAG, monthly=True, by="size", f=[0.3], first_capture=[60], closed_months=[2, 3]
    ).squeeze()
    for name in ("spr", "biomass", "landings", "net_revenue"):
        assert_allclose(path[name].sel(year=2002), cell[name], rtol=1e-10)


def test_optima_keep_to_a_floor_on_spr_and_mark_edges(gag):
    best = optima(gag, at_f=0.2, min_spr=0.6).set_index(["maximises", "f_held"])
    total = gag.sel(fleet="all")
    allowed = total["target_net_revenue"].where(total["spr"] >= 0.6)
    net = best.loc["target_net_revenue"]
    assert net["target_net_revenue"].tolist() == [allowed.max(), allowed.sel(f=0.2).max()]
    free = optima(gag).query("not f_held")
    assert free["on_edge"].tolist() == [True, True, False]


def test_the_figure_marks_the_optimum_and_fits_its_page(gag):
    figure = Figure(figsize=(7, 5), layout="constrained")
    ax = isopleths(gag, ax=figure.subplots())
    assert ax.lines[-1].get_xydata().tolist() == [[0.12, 7]]
    figure.draw_without_rendering()
    assert figure.get_tightbbox().height <= 5
    assert "2016" in figure.axes[1].get_ylabel()


def test_the_command(here):
    grid = ["equilibrium", GAG, "--f", "0:0.4:0.1", "--sizes", "20,30,40 in"]
    assert "net revenue" in cli(*grid, "--figure", "a.png").out
    assert (here / "a.png").read_bytes().startswith(b"\x89PNG")
    table = pd.read_csv(io.StringIO(cli(*grid, "--csv").out)).query("fleet == 'all'")
    assert len(table) == 15 and set(table["min_size"]) == {50.8, 76.2, 101.6}
    best = json.loads(cli(*grid, "--json").out)["optima"][0]
    assert best["landings"] == approx(table["landings"].max())


@pytest.mark.parametrize(
    "arguments, message",
    [
        (f"{GAG} --f 1:0:0.1", "FIRST:LAST:STEP"),
        (f"{GAG} --f=-1,nan", "within 0-50"),
        (f"{GAG} --ages 40", "within 0-31"),
        (f"{GAG} --sizes 20", "needs its unit"),
        (f"{GAG} --closed-months 1-12", "at least one open"),
        (f"{GAG} --closed-months 13", "months 1-12"),
        (f"{GAG} --release-mortality 0.2", "by size"),
        (f"{GAG} --ages 3 --min-spr 30", "within 0-1"),
        (f"{GAG} --ages 3 --at-f 9", "outside the grid"),
        (f"{GAG} --ages 3 --figure a.png", "two values"),
        (f"{GAG} --ages 3,4 --figure a.png --show profit", "profit"),
        ("vermilion-sedar67 --monthly", "no growth curve"),
    ],
)
def test_impossible_grids_are_refused(here, arguments, message):
    result = cli("equilibrium", *arguments.split())
    assert result.status == 2 and message in result.err


@pytest.mark.parametrize(
    "given, message",
    [
        ({"f": {}}, "at least one year"),
        ({"f": {2000: -0.1}}, "within 0-50"),
        ({"first_capture": {2005: 3.0}}, "needs a value for 1995"),
        ({"closed_months": {2000: [0]}}, "among 1-12"),
    ],
)
def test_impossible_paths_are_refused(given, message):
    with pytest.raises(mse.InputError, match=message):
        monthly_path(GAG, **{"first_capture": 3.0, **given})
