"""The OFL, ABC and ACL that a manager sets, against the toy stock's closed forms."""

from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

import mse
from mse.loop.simulate import Case, simulate
from tests.support.helpers import M, perfect, run_one, study_of, write_toy


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return write_toy(tmp_path_factory.mktemp("limits") / "toy")


def baranov_ofl(cube):
    """Tonnes. Every fish from age 1 weighs 2 kg, and is fully selected."""
    f = cube["mfmt"]
    return (2 * cube["numbers"][..., 1:].sum("age") * f / (f + M) * (1 - np.exp(-f - M))).values


def total(cube, name):
    return cube[name].sum("fleet", min_count=1).values


@pytest.mark.parametrize(
    ("procedure", "share"),
    [
        (perfect("acl", fraction=0.6), 0.6),
        (perfect("p_star", p_star=0.3, sd=0.5), np.exp(0.5 * NormalDist().inv_cdf(0.3))),
        (perfect("status_catch", fraction=0.8), 0.8),
        (perfect("status_catch", fraction=1.2), 1.2),
    ],
)
def test_a_share_of_the_ofl(stock, procedure, share):
    cube = run_one(stock, procedure, recruitment={"sd": 0.5})
    ofl = baranov_ofl(cube)
    for name, expected in (
        ("ofl", 1),
        ("true_ofl", 1),
        ("abc", min(share, 1)),
        ("catch_limit", share),
    ):
        assert total(cube, name) == approx(expected * ofl, rel=1e-5)
        assert total(cube, f"{name}_numbers") == approx(expected * ofl / 2, rel=1e-5)
    assert cube["ofl"].sel(fleet="nets").values == approx(0.75 * ofl, rel=1e-5)


def test_a_cap_moves_only_the_acl(stock):
    cube = run_one(stock, perfect("constant_f", fraction=0.5, max_catch="50 t"))
    f, ofl = cube["mfmt"].values[0], baranov_ofl(cube)
    at_half = (f + M) / (f + 2 * M) * (1 - np.exp(-f / 2 - M)) / (1 - np.exp(-f - M))
    assert total(cube, "ofl") == approx(ofl, rel=1e-5)
    assert total(cube, "abc") == approx(at_half * ofl, rel=1e-5)
    assert total(cube, "catch_limit") == approx(50)


def test_an_interim_index_scales_the_ofl_too(stock):
    rule = {
        "rule": "acl",
        "interim_index": "survey",
        "assessment": {"model": "perfect", "interval": 5},
    }
    cube = run_one(stock, rule)
    assert np.ptp(total(cube, "ofl")[0]) > 1
    assert total(cube, "catch_limit") == approx(0.75 * total(cube, "ofl"), rel=1e-5)


def test_a_rebuilding_plan_lowers_the_abc(stock):
    cube = run_one(stock, perfect("acl", fraction=1.0), before_advice={"catches": ["3500 t"] * 3})
    assert (cube["rebuilding"][:, 3] == 1).all() and (cube["limit_basis"][:, :3] == 3).all()
    assert np.isnan(total(cube, "ofl")[:, :3]).all()
    assert total(cube, "ofl")[:, 3] == approx(baranov_ofl(cube)[:, 3], rel=1e-5)
    assert total(cube, "abc")[:, 3:] == approx(total(cube, "catch_limit")[:, 3:])
    assert (total(cube, "abc")[:, 3] < 0.99 * total(cube, "ofl")[:, 3]).all()


def test_rules_that_set_none(stock):
    assert run_one(stock, perfect("quota", catch="100 t"))["ofl"].isnull().all()
    cube = run_one(stock, "constant_effort")
    assert "ofl" not in cube and cube["catch_limit_numbers"].isnull().all()
    assert (cube["limit_basis"] == 0).all()


def test_a_plugin_in_fish_shares_a_total_as_its_catches(stock):
    def rule(obs):
        catch = {"nets": 10, "lines": 40}
        return mse.Advice(
            catch=catch, unit="thousand fish", basis="dead", ofl=100, abc={"nets": 15}
        )

    cube = run_one(stock, rule).isel(trial=0, year=0)
    assert cube["ofl_numbers"].values == approx([20, 80]) and cube["ofl"].values == approx(
        [40, 160]
    )
    assert cube["abc"].values == approx([30, np.nan], nan_ok=True)
    assert cube["limit_basis"].values.tolist() == [2, 2]


def test_a_closed_fishery_still_has_an_ofl_in_fish(stock):
    cube = run_one(stock, lambda obs: mse.Advice(effort=0.0, ofl=400)).isel(trial=0, year=0)
    assert cube["ofl_numbers"].values == approx([150, 50]) and cube["catch_limit"].isnull().all()


@pytest.mark.parametrize(("fallback", "then"), [("last_advice", 410), ("close", np.nan)])
def test_fallbacks(stock, fallback, then):
    def rule(obs):
        lost = (obs.trials == 1) & (obs.year == 2011)
        return mse.Advice(catch=np.where(lost, np.nan, 100.0), ofl=obs.year - 1600)

    cube = run_one(stock, {"rule": rule, "fallback": fallback}, years=3)
    expected = np.array([[410, 411, 412], [410, then, 412]])
    assert total(cube, "ofl") == approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"ofl": 100, "abc": 101}, "abc is above its ofl"),
        ({"ofl": -1}, "negative or infinite"),
        ({"abc": {"traps": 1}}, "traps"),
    ],
)
def test_bad_limits_are_reported(stock, stated, message):
    study = mse.check(study_of(stock, lambda obs: mse.Advice(catch=50, **stated), years=1))
    outcome = simulate(Case(study.scenarios["only"], study.procedures["only"], 1, 1), range(1))
    assert message in outcome.failures[0]
