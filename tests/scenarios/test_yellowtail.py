"""SEDAR 64's published results, from the bundled stock."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mse
from mse import plugins
from mse.dynamics import reference_points as points
from mse.kernels.catch_equation import DEAD_WEIGHT, LANDED_WEIGHT
from mse.stock_folders.folder import load_stock, read_stock
from mse.stocks.history import replay
from tests.support.helpers import cli, run_one

NAME = "yellowtail-sedar64"
# Table 3.8.6, 1992-2017, in thousands.
RECRUITS = [
    *(14168, 10735, 12721, 20357, 13211, 15033, 14633, 15941, 20293, 13978, 13564, 16238, 23786),
    *(16463, 19744, 17249, 21293, 15499, 16680, 22104, 29844, 23719, 24392, 16026, 19667, 18246),
]
LOG_Q = {
    "commercial_cpue_early": -6.954,
    "commercial_cpue": -6.658,
    "mrip_cpue": -8.342,
    "rvc_adult": -8.407,
    "rvc_juvenile": -8.058,
}


@pytest.fixture(scope="module")
def history():
    return replay(load_stock(NAME))


@pytest.fixture(scope="module")
def from_printed_recruits(history):
    estimates = replace(history.stock.estimates, recruits=np.array(RECRUITS, dtype=float))
    return replay(replace(history.stock, estimates=estimates))


@pytest.fixture(scope="module")
def about():
    return mse.describe_stock(NAME)


def published(shared, table):
    return pd.read_csv(shared / "studies" / "yellowtail-snapper" / f"{table}.csv")


def at_age_4_f(dynamics, f):
    return points.equilibrium(dynamics, f / points.equilibrium(dynamics, 1.0).f)


def test_unfished_stock(history, about):
    biology = history.dynamics.biology
    assert about["ssb0"] == approx(7446, rel=0.001)
    assert 19864 * biology.unfished()[0] @ biology.weight == approx(16044, rel=0.001)


def test_initial_equilibrium():
    stock = read_stock(plugins.bundled("stocks")[NAME], {"initial": {"deviations": []}})
    assert replay(stock).past.ssb[0] == approx(2412, rel=0.001)


def test_status_table(about):
    status = about["status"]
    assert status["mfmt"] == approx(0.438, abs=0.002)
    assert status["ssb_target"] == approx(1904, rel=0.001)
    assert status["msst"] == approx(1428, rel=0.001)
    assert status["f_oy"] == approx(0.271, abs=0.002)
    assert status["oy"] == approx(1497, rel=0.005)
    assert status["ssb_over_msst"] == approx(2.26, abs=0.01)
    assert status["ssb_current"] == approx(3223, rel=0.0025)
    assert status["f_current"] == approx((0.275 * 0.291 * 0.343) ** (1 / 3), abs=0.002)
    assert (status["overfished"], status["overfishing"]) == (False, False)


def test_the_command_prints_the_status_table():
    lines = [" ".join(line.split()) for line in cli("stock", NAME).out.splitlines()]
    assert "MSST 0.75 x SSB at the benchmark 1,428" in lines
    assert "Current F geometric mean of 2015-2017 0.302" in lines
    assert "FOY F at 40% SPR 0.271" in lines


def test_yield_at_mfmt_and_fmsy(history, about):
    assert points.at_spr(history.dynamics, 0.3).catch(LANDED_WEIGHT) == approx(1607.7, rel=0.005)
    assert about["reference_points"]["f_msy"] == approx(0.55, abs=0.01)


def test_per_recruit_curve(history, shared):
    unfished = points.unfished_ssb_per_recruit(history.dynamics)
    for row in published(shared, "per_recruit").iloc[1:].itertuples():  # The first is a misprint.
        state = at_age_4_f(history.dynamics, row.f_age4_per_yr)
        assert state.ssb_per_recruit / unfished == approx(row.spr, abs=0.001)
        assert state.catch(LANDED_WEIGHT) == approx(row.retained_yield_mt, rel=0.005)
        dead = state.catches_per_recruit[DEAD_WEIGHT].sum()
        assert dead == approx(row.dead_catch_per_recruit_kg, abs=0.001)


def test_ssb_series(history, from_printed_recruits):
    assert history.ssb_error() < 0.0025
    assert from_printed_recruits.ssb_error() < 0.0025


def test_recruits_from_deviations(history):
    assert history.past.recruits == approx(RECRUITS, rel=0.0025)


def test_f_series(history, from_printed_recruits, shared):
    table = published(shared, "time_series")
    by_fleet = table[[f"f_{fleet}_per_yr" for fleet in history.stock.fleets]].to_numpy()
    for past in (history.past, from_printed_recruits.past):
        assert past.f == approx(table["f_age4_per_yr"].to_numpy(), abs=0.002)
        assert past.fleet_f == approx(by_fleet, abs=0.002)


def index_fits(history):
    """The RMSSE of each index as published, and the negative log-likelihood of them all."""
    residuals, total = {}, 0.0
    for name, index in history.stock.settings.indices.items():
        series = history.stock.data.indices[name]
        expected = np.exp(LOG_Q[name]) * history.quantity(index.measures, index.gear or name)
        z = np.log(series.values[0] / expected) / series.log_sd
        residuals.setdefault(name.removesuffix("_early"), []).extend(z[~np.isnan(z)])
        total += np.nansum(np.log(series.log_sd) + z**2 / 2)
    return [np.sqrt(np.mean(np.square(z))) for z in residuals.values()], total


def test_fits_to_the_indices(history):
    rmsse, total = index_fits(history)
    assert rmsse == approx([1.013, 1.723, 1.706, 1.810], abs=0.01)
    assert total == approx(-63.816, abs=0.1)


def test_projection_matches_an_independent_calculation(history, shared):
    expected = published(shared, "derived_projections").query("scenario == 'f30spr'")
    effort = points.at_spr(history.dynamics, 0.3).directed_f / history.recent_f.sum()
    rule = {"rule": "constant_effort", "effort": float(effort)}
    cube = run_one(NAME, rule, recruitment={"sd": 0.0})
    table = mse.projections(cube).query("fleet == 'all'")
    found = table.pivot(index="year", columns="quantity", values="value")
    for quantity, column, factor in (
        ("ssb", "ssb_mt", 1),
        ("landings_lb", "landings_mt", 2204.62),
        ("landings_fish", "landings_thousand_fish", 1000),
        ("dead_discards_fish", "released_thousand_fish", 0.1 * 1000),
        ("recruits_fish", "recruits_thousand_fish", 1000),
    ):
        assert found[quantity].to_numpy() == approx(expected[column].to_numpy() * factor, rel=0.002)


def test_the_study_overfishes_about_as_often_as_p_star_says():
    study = mse.check("yellowtail", trials=400, years=4, scenarios=["base"])
    with pytest.warns(mse.ResultWarning, match="simulated truth"):
        cube = mse.run(study, workers=1)
    first_advice = mse.projections(cube, years=(2021, 2021)).set_index("procedure")
    risk = first_advice.query("quantity == 'p_f_above_mfmt'")
    for procedure, p_star in (("p_star_40", 0.4), ("p_star_50", 0.5)):
        assert abs(risk["value"][procedure] - p_star) < 3 * risk["mc_se"][procedure]
    assert risk["value"]["f_75"] < risk["value"]["p_star_40"] < risk["value"]["p_star_50"]
    landed = first_advice.query("quantity == 'landings_lb'").loc["f_75"].set_index("fleet")["value"]
    assert landed["commercial"] / landed["all"] == approx(0.5256)


def test_every_scenario_of_the_study_is_a_different_stock():
    stocks = [model.stocks[0].variants[0] for model in mse.check("yellowtail").scenarios.values()]
    assert len({stock.past_ssb[-1] for stock in stocks}) == 10
