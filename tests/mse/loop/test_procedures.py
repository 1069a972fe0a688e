"""Rules, their schedules and limits, and what happens when they fail."""

import numpy as np
import pytest
import xarray as xr

import mse
from mse import Advice
from tests.support.helpers import run_one, seen_by_rule, study_of, write_toy

NOISY = {"recruitment": {"sd": 0.4}}


@pytest.fixture
def toy(tmp_path):
    return write_toy(tmp_path / "toy")


def limits(cube):
    return cube.catch_limit.sum("fleet").values


@pytest.mark.parametrize(
    ("schedule", "years"),
    [
        ({"advice_years": [2, 4, 8]}, [2011, 2013, 2017]),
        ({"first_advice": 3, "interval": 4}, [2012, 2016]),
    ],
)
def test_advice_is_given_on_schedule(toy, schedule, years):
    assert list(seen_by_rule(toy, lambda obs: 0, procedure=schedule, years=10)[0]) == years


def test_advice_can_differ_by_year_and_its_last_year_holds_on(toy):
    rule = {
        "rule": lambda obs: Advice(catch=np.tile([10.0, 20.0], (2, 1))),
        "first_advice": 2,
        "interval": 3,
    }
    np.testing.assert_allclose(
        limits(run_one(toy, rule, years=6))[0], [400, 10, 20, 20, 10, 20], rtol=1e-6
    )


@pytest.mark.parametrize(
    ("scale", "slope"),
    [
        ("none", -0.02),
        ("mean", -0.02 / 0.91),
        ("log", np.polyfit(range(5), np.log([0.9, 0.88, 0.86, 0.84, 0.82]), 1)[0]),
    ],
)
def test_index_slope_is_equation_15(toy, scale, slope):
    cube = run_one(toy, {"rule": "index_slope", "scale": scale})
    np.testing.assert_allclose(limits(cube)[:, 0], 400 * (1 + slope), rtol=1e-6)


def test_ehcr4_by_hand():
    study = mse.check(
        "vermilion-empirical", trials=3, years=11, scenarios=["base"], procedures=["ehcr4"]
    )
    cube = mse.run(study).squeeze().load().astype(float)
    stock = study.scenarios["base"].stocks[0]
    means = {index.name: np.nanmean(index.past.values) for index in stock.indices}
    weights = dict.fromkeys(["CM_E_IFQ", "CM_W_IFQ", "REC", "SMP_BYC", "COMP"], 0.14) | {
        "VIDEO": 0.15,
        "SEAMAP": 0.15,
    }
    window = cube.sel(year=slice(2020, 2024))
    multiplier = sum(
        weight
        * (1 + np.polyfit(range(5), window.observed_index.sel(index=name).T / means[name], 1)[0])
        for name, weight in weights.items()
    )
    expected = np.minimum(window.landings.sum("fleet").mean("year") * multiplier, 1555)
    np.testing.assert_allclose(cube.catch_limit.sel(year=2025).sum("fleet"), expected, rtol=1e-5)


def test_index_slope_can_build_on_the_last_limit(toy):
    short = {"fleets": {"nets": {"implementation_bias": 0.5}}}
    on_limit = run_one(toy, {"rule": "index_slope", "gain": 0.0, "base": "limit"}, **short)
    on_catch = run_one(toy, {"rule": "index_slope", "gain": 0.0}, **short)
    np.testing.assert_allclose(limits(on_limit), 400, rtol=1e-6)
    assert limits(on_catch)[0, 1] == pytest.approx((4 * 400 + 250) / 5)


def test_the_last_limit_is_the_landings_after_a_catch_in_numbers(toy):
    rule = {"rule": "index_slope", "gain": 0.0, "base": "limit"}
    cube = run_one(toy, rule, before_advice={"catches": ["100 thousand fish"]})
    np.testing.assert_allclose(limits(cube), 200, rtol=1e-6)  # At 2 kg each


def test_index_target_by_hand(toy):
    rule = {
        "rule": "index_target",
        "reference_years": [2000, 2000],
        "threshold": 0.5,
        "catch": "100 t",
    }
    assert limits(run_one(toy, rule))[0, 0] == pytest.approx(100 * (0.84 - 0.5) / 0.5)
    assert limits(run_one(toy, {**rule, "threshold": 0.9}))[0, 0] == 0


@pytest.mark.parametrize(
    ("advised", "wrap", "expected"),
    [
        ([900] * 3, {"max_increase": 0.1}, [440, 484, 532.4]),
        ([0] * 3, {"max_decrease": 0.5}, [200, 100, 50]),
        ([900, 10, 300], {"max_catch": "500 t", "min_catch": "100 t"}, [500, 100, 300]),
        ([0, 200, 900], {"max_increase": 0.1}, [0, 200, 220]),
        ([0] * 3, {"max_decrease": 0.1, "max_catch": "100 t"}, [100, 90, 81]),
    ],
)
def test_limits_wrap_any_rule(toy, advised, wrap, expected):
    cube = run_one(
        toy, {"rule": lambda obs: Advice(catch=advised[obs.year - 2010]), **wrap}, years=3
    )
    np.testing.assert_allclose(cube.catch_limit[0], np.outer(expected, [0.75, 0.25]), rtol=1e-6)


@pytest.mark.parametrize("advised", [900.0, [[900.0] * 3]])
def test_a_limit_on_change_is_the_same_for_advice_that_is_spelt_out_by_year(toy, advised):
    procedure = {
        "rule": lambda obs: Advice(catch=np.array(advised)),
        "interval": 3,
        "max_increase": 0.1,
    }
    limits = run_one(toy, procedure, trials=1, years=4).catch_limit.sum("fleet")
    np.testing.assert_allclose(limits[0], [440, 440, 440, 484], rtol=1e-6)


def test_limits_on_change_wrap_effort_too(toy):
    f = run_one(toy, {"rule": "constant_effort", "effort": 5.0, "max_increase": 0.5}, years=3).f
    recent = run_one(toy, "constant_effort", years=3).f
    np.testing.assert_allclose((f / recent)[0], [1.5, 2.25, 3.375], rtol=1e-6)


class Growing:
    """Keeps state by trial, and changes it before it raises."""

    def __init__(self, fail: bool):
        self.fail, self.catch = fail, None

    def __call__(self, obs):
        self.catch = 100.0 + obs.trials if self.catch is None else self.catch + 10
        if self.fail and obs.year == 2014 and 3 in obs.trials:
            raise RuntimeError("no convergence")
        return Advice(catch=self.catch)


def test_a_rule_that_raises_in_one_trial_touches_no_other(toy, tmp_path):
    sound = run_one(toy, {"rule": Growing, "fail": False}, trials=20, years=7, **NOISY)
    with pytest.warns(
        mse.ResultWarning, match="1 trial fell back.*trial 3 in 2014.*no convergence"
    ):
        cube = mse.run(
            study_of(toy, {"rule": Growing, "fail": True}, trials=20, years=7, **NOISY),
            tmp_path / "c",
        )
    failed = cube.load().isel(scenario=0, procedure=0, stock=0).astype(float)
    xr.testing.assert_equal(failed.drop_sel(trial=3), sound.drop_sel(trial=3))
    assert failed.fallback.sel(trial=3).values.tolist() == [0, 0, 0, 0, 1, 0, 0]
    np.testing.assert_allclose(limits(failed)[3], [103, 113, 123, 133, 133, 143, 153], rtol=1e-6)
    assert mse.failures(tmp_path / "c")[["trial", "year"]].values.tolist() == [[3, 2014]]
    assert mse.metrics(cube, only=["fallback_rate"])["value"].item() == pytest.approx(1 / 140)


@pytest.mark.parametrize("bad", [np.nan, -1.0, np.inf])
@pytest.mark.parametrize(("fallback", "then"), [("last_advice", 100), ("close", 1)])
def test_bad_advice_takes_the_stated_fallback_and_is_counted(toy, bad, fallback, then):
    def rule(obs):
        return Advice(catch=np.where((obs.trials == 1) & (obs.year == 2011), bad, 100.0))

    cube = run_one(
        toy, {"rule": rule, "fallback": fallback, "max_catch": "500 t", "min_catch": "1 t"}, years=3
    )
    np.testing.assert_allclose(limits(cube), [[100, 100, 100], [100, then, 100]], rtol=1e-6)
    assert cube.fallback.values.tolist() == [[0, 0, 0], [0, 2, 0]]
    assert np.isfinite(cube.ssb).all()


@pytest.mark.parametrize(
    ("advice", "message"),
    [
        (100.0, "must return mse.Advice"),
        (Advice(catch={"nets": 1.0}), "no catch or effort for lines"),
        (Advice(catch={"net": 1.0, "lines": 1.0}), "did you mean 'nets'"),
        (Advice(catch=np.ones(7)), "shape"),
        (Advice(catch=1.0, unit="lb"), "unit must be"),
    ],
)
def test_malformed_advice_is_explained(toy, advice, message):
    with pytest.warns(mse.ResultWarning, match=message):
        mse.run(study_of(toy, lambda obs: advice, years=1))


def test_a_rule_that_mixes_trials_is_reported(toy):
    with pytest.warns(mse.ResultWarning, match="changes with the other trials"):
        mse.run(
            study_of(
                toy, lambda obs: Advice(catch=300 * obs.indices["survey"][:, -1].mean()), trials=5
            )
        )


def test_a_rule_can_have_its_own_random_numbers(toy):
    def rule(obs):
        return Advice(catch=100 * np.exp(0.2 * obs.normal("politics")))

    few, many = (limits(run_one(toy, rule, trials=trials)) for trials in (2, 1000))
    np.testing.assert_array_equal(few, many[:2])
    assert np.log(many).std() == pytest.approx(0.2, abs=0.01)


def test_a_rule_keeps_a_parameter_that_shares_a_name_with_an_engine_key(toy):
    cube = run_one(toy, {"rule": lambda obs, interval: Advice(catch=interval), "interval": 7})
    np.testing.assert_allclose(limits(cube), 7, rtol=1e-6)
    assert cube.fallback.notnull().all()


def test_failed_first_advice_does_not_repeat_the_catches_that_were_set(toy):
    procedure = {"rule": lambda obs: Advice(catch=np.nan)}
    cube = run_one(toy, procedure, years=3, before_advice={"catches": ["900 t"]})
    np.testing.assert_allclose(cube.catch_limit.sum("fleet")[0], [900, 400, 400], rtol=1e-6)


def test_a_change_is_measured_from_the_year_before_the_advice_takes_effect(toy):
    procedure = {"rule": "constant_catch", "catch": "1 t", "first_advice": 1, "interval": 5}
    cube = run_one(
        toy, procedure | {"max_decrease": 0.1}, years=2, before_advice={"catches": ["900 t"]}
    )
    np.testing.assert_allclose(cube.catch_limit.sum("fleet")[0], [900, 810], rtol=1e-6)


def test_effort_reopens_at_any_level_after_a_closure(toy):
    def rule(obs):
        return Advice(effort=np.nan if obs.year == 2010 else 0.2)

    cube = run_one(toy, {"rule": rule, "fallback": "close", "max_increase": 0.2}, years=2)
    recent = run_one(toy, "constant_effort", years=2).f
    np.testing.assert_allclose((cube.f / recent)[0], [0, 0.2], rtol=1e-6)


def test_a_users_parameter_means_nothing_to_the_engine(toy):
    """The bundled rules refuse this one where all advice follows an assessment."""

    def mine(obs, interim_index: str):
        return mse.Advice(catch=float(len(interim_index)))

    procedure = {"rule": mine, "interim_index": "survey", "assessment": "perfect"}
    assert limits(run_one(toy, procedure)) == pytest.approx(6.0)
