"""Assessments in the loop, and the rules that use them."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

import mse
from hcr.rules import rebuilding
from tests.support.helpers import M, perfect, run_one, seen_by_rule, study_of, write_toy

DEPLETION = {"benchmarks": {"basis": "depletion", "level": 0.3}}
FITTED = {"rule": "acl", "assessment": "catch_at_age", "interval": 5}


@pytest.fixture
def toy(tmp_path):
    return write_toy(tmp_path / "toy")


def limits(cube):
    return cube.catch_limit.sum("fleet").values


def test_constant_f_with_perfect_knowledge_gives_that_f(toy):
    at_mfmt = run_one(toy, perfect("constant_f", fraction=0.75))
    np.testing.assert_allclose(at_mfmt.f / at_mfmt.mfmt, 0.75, rtol=1e-6)
    np.testing.assert_allclose(run_one(toy, perfect("constant_f", f=0.11)).f, 0.11, rtol=1e-6)
    f_40 = mse.describe_stock(toy, spr=[0.4])["reference_points"]["f_spr40"]
    np.testing.assert_allclose(run_one(toy, perfect("constant_f", spr=0.4)).f, f_40, rtol=1e-6)


def test_a_forecast_bridges_the_lag_and_the_interval(toy):
    rule = perfect(
        "constant_f", f=0.3, management_lag=2, first_advice=3, interval=4, ofl="each_year"
    )
    np.testing.assert_allclose(run_one(toy, rule, years=12).f[:, 2:], 0.3, rtol=1e-5)


def test_the_acl_is_three_quarters_of_the_baranov_catch_at_mfmt(toy):
    first = run_one(toy, perfect("acl")).isel(trial=0, year=0)
    f, biomass = float(first.mfmt), 2 * float(first.numbers[1:].sum())
    ofl = biomass * f / (f + M) * (1 - np.exp(-f - M))
    assert first.catch_limit.sum().item() == pytest.approx(0.75 * ofl, rel=1e-6)
    buffered = run_one(toy, perfect("p_star", p_star=0.4, sd=0.36))
    assert limits(buffered)[0, 0] == pytest.approx(ofl * np.exp(norm.ppf(0.4) * 0.36), rel=1e-6)


def test_the_long_run_ofl_is_the_catch_that_the_stock_settles_at(toy):
    settled = run_one(toy, perfect("constant_f"), trials=1, years=200).landings[0, -1].sum().item()
    assert limits(run_one(toy, perfect("acl", ofl="equilibrium", fraction=1.0)))[
        0, 0
    ] == pytest.approx(settled, rel=1e-5)


def test_the_ramp_is_a_hockey_stick(toy):
    cube = run_one(toy, perfect("ramp"), years=25, before_advice={"catches": ["3000 t"] * 5}).isel(
        trial=0, year=slice(5, None)
    )
    expected = cube.mfmt * np.clip((cube.depletion - 0.1) / 0.3, 0, 1)
    assert expected.min() == 0
    np.testing.assert_allclose(cube.f, expected, atol=1e-6)


@pytest.mark.parametrize("ofl", ["next_year", "each_year"])
def test_interim_advice_follows_the_index_between_assessments(toy, ofl):
    rule = {
        "ofl": ofl,
        "rule": "acl",
        "interim_index": "survey",
        "interim_window": 1,
        "first_advice": 2,
        "assessment": {"model": "perfect", "interval": 4},
    }
    cube = run_one(toy, rule, years=6).isel(trial=0)
    index = cube.observed_index.values[:, 0]
    np.testing.assert_allclose(limits(cube)[1:5], limits(cube)[1] * index[:4] / index[0], rtol=1e-5)
    assert cube.fit_converged.notnull().values.tolist() == [0, 1, 0, 0, 0, 1]


def test_assessments_happen_in_the_years_listed(toy):
    cube = run_one(
        toy, {"rule": "acl", "assessment": {"model": "perfect", "years": [2, 4, 8]}}, years=9
    ).isel(trial=0)
    assert cube.assessed_year.dropna("year").to_series().to_dict() == {
        2011: 2010,
        2013: 2012,
        2017: 2016,
    }
    np.testing.assert_array_equal(cube.estimated_ssb.sel(year=2013), cube.ssb.sel(year=2012))


def test_the_shortcut_has_the_stated_error_and_is_labelled(toy):
    assessment = {"model": "shortcut", "sd": 0.3, "autocorrelation": 0.8, "bias": 1.1}
    with pytest.warns(mse.ResultWarning, match="fed the simulated truth"):
        cube = mse.run(
            study_of(
                toy, {"rule": "acl", "interval": 2, "assessment": assessment}, trials=1500, years=3
            )
        )
    error = np.log(cube.estimated_ssb / cube.assessed_true_ssb).squeeze().values[:, ::2]
    assert (error.mean(), error.std()) == pytest.approx((np.log(1.1), 0.3), abs=0.02)
    assert np.corrcoef(error.T)[0, 1] == pytest.approx(0.8**2, abs=0.04)
    bias = mse.metrics(cube, only=["ssb_bias"])["value"].item()
    assert bias == pytest.approx(1.1 * np.exp(0.3**2 / 2) - 1, abs=0.025)


def test_wrong_status_calls_are_counted(toy):
    def gloomy(obs):
        return mse.Estimate(
            year=obs.year - 1,
            converged=np.ones(obs.trials.size),
            overfished=obs.year % 2,
            overfishing=0,
        )

    procedure = {"rule": "constant_effort", "effort": 20.0, "assessment": gloomy}
    with pytest.warns(mse.ResultWarning, match="makes no use of its estimates"):
        table = mse.metrics(mse.run(study_of(toy, procedure, years=2)))
    found = table.set_index("metric")["value"]
    assert (
        found["p_false_overfished"],
        found["p_missed_overfished"],
        found["p_missed_overfishing"],
    ) == (0.5, 0, 0.5)
    assert "ssb_bias" not in found


def depleted_forecast(toy, share):
    forecast = seen_by_rule(
        toy, lambda obs: obs.truth.outlooks[0], needs=["truth"], years=1, **DEPLETION
    )[0][2010]
    return replace(forecast, numbers=forecast.numbers * share)


@pytest.mark.parametrize(("share", "within_ten"), [(0.1, True), (0.002, False)])
def test_a_plan_just_meets_its_deadline(toy, share, within_ten):
    forecast = depleted_forecast(toy, share)
    shortest, plan = rebuilding.t_min(forecast), rebuilding.new_plan(forecast, generation=7)
    unfished = forecast.at_f(0.0, 60).ssb
    assert unfished[shortest - 1] < forecast.limits.ssb_target <= unfished[shortest]
    assert (shortest < 10) == within_ten
    assert plan.deadline - 2010 == (10 if within_ten else shortest + 7)
    assert forecast.at_landings(plan.landings).ssb[-1] == pytest.approx(
        forecast.limits.ssb_target, rel=1e-6
    )


def test_a_plan_is_kept_when_on_track_and_cut_when_not(toy):
    plan = rebuilding.new_plan(depleted_forecast(toy, 0.1), 7)
    assert rebuilding.reviewed(plan, depleted_forecast(toy, 0.12), 7) is plan
    cut = rebuilding.reviewed(plan, depleted_forecast(toy, 0.08), 7)
    assert cut.deadline == plan.deadline and (cut.landings < plan.landings).all()


def test_a_stock_at_a_tenth_of_unfished_is_put_under_a_plan_and_recovers():
    heavy = {"catches": ["4900 t"] * 9}
    rule = {"rule": "quota", "catch": "1555 t", "assessment": "catch_at_age", "interval": 5}
    cube = run_one(
        "vermilion-sedar67",
        rule,
        trials=12,
        years=45,
        before_advice=heavy,
        **DEPLETION,
    )
    low = cube.isel(trial=cube.depletion.values[:, 9] < 0.15)
    assert low.sizes["trial"] >= 4 and low.depletion[:, 9].median() < 0.12
    assert (low.rebuilding[:, 9] == 1).all() and (low.fit_converged.min() == 1)
    assert (low.depletion[:, -1] > 0.3).all() and (low.rebuilding[:, 44] == 0).all()
    np.testing.assert_allclose(limits(low)[:, -1], 1555, rtol=1e-6)


def test_in_loop_fits_converge_track_the_truth_and_ignore_the_batch():
    study = study_of("vermilion-sedar67", FITTED, trials=10, years=21)
    cube = mse.run(study).load()
    xr.testing.assert_identical(mse.run(study, batch=3), cube)
    assert cube.fit_gradient.max() < 1e-4 and cube.fit_converged.sum() == 50
    found = mse.metrics(cube).set_index("metric")["value"]
    assert abs(found["ssb_bias"]) < 0.05 < found["ssb_error"] * 5 < 0.6


def test_what_the_assessment_is_told_of_competition_matters():
    def ssb_bias(**keys):
        rival = {"red": {"series": 1.0, "coefficient": 0.2}}
        cube = run_one(
            "vermilion-sedar45-competition",
            {**FITTED, "first_advice": 11},
            trials=6,
            years=11,
            competition=rival,
            **keys,
        )
        return float((cube.estimated_ssb / cube.assessed_true_ssb).mean()) - 1

    assert abs(ssb_bias()) < 0.1 < abs(ssb_bias(known_competition=0.0))


def test_p_star_can_use_the_fits_own_standard_error():
    plain, buffered = (
        limits(
            run_one(
                "vermilion-sedar67",
                {"rule": "p_star", "p_star": p_star, "assessment": "catch_at_age"},
                trials=1,
                years=1,
            )
        )
        for p_star in (0.5, norm.cdf(-1))
    )
    assert np.log(plain / buffered).item() == pytest.approx(
        390.533 / 5469.08, rel=0.15
    )  # The report's CV


def test_a_failed_fit_is_retried_then_falls_back_and_is_on_record():
    procedure = {
        **FITTED,
        "fallback": "close",
        "assessment": {"model": "catch_at_age", "max_iterations": 1, "retries": 2},
    }
    with pytest.warns(mse.ResultWarning, match="did not converge"):
        cube = mse.run(study_of("vermilion-sedar67", procedure, years=3))
    first = cube.isel(year=0)
    assert (
        (first.fit_attempts == 3).all()
        and (first.fit_converged == 0).all()
        and (first.fallback == 3).all()
    )
    assert first.estimated_ssb.isnull().all() and (cube.landings == 0).all()
    assert mse.metrics(cube, only=["fit_failure_rate", "fallback_rate"])["value"].tolist() == [1, 1]


def test_an_assessment_that_raises_in_one_trial_spares_the_others(toy):
    def fragile(obs):
        if 1 in obs.trials and obs.year == 2011:
            raise np.linalg.LinAlgError("singular")
        return mse.Estimate(year=obs.year - 1, converged=np.ones(obs.trials.size))

    cube = run_one(toy, {"rule": "constant_effort", "assessment": fragile}, trials=3, years=3)
    assert cube.fallback.values.tolist() == [[0, 0, 0], [0, 3, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        ({"rule": "acl"}, "needs an assessment"),
        ({"rule": "acl", "assessment": "catch_at_ag"}, "did you mean 'catch_at_age'"),
        (
            {"rule": "acl", "assessment": {"model": "catch_at_age", "fixed": {"h": 1.0}}},
            "unknown parameter 'h'",
        ),
        ({"rule": "acl", "assessment": lambda obs: None}, "needs forecasts"),
        (
            {"rule": "status_effort", "assessment": "perfect", "max_catch": "9 t"},
            "need catch limits",
        ),
        (
            {"rule": "season_ramp", "fleet": "REC", "longest": 90, "assessment": "mean_length"},
            "estimates depletion",
        ),
    ],
)
def test_a_bad_procedure_is_refused_before_any_work(procedure, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(study_of("vermilion-sedar67", procedure))


def test_a_forecast_is_not_made_through_years_whose_catches_are_set():
    procedure = {"rule": "acl", "assessment": "perfect", "first_advice": 1, "interval": 5}
    study = study_of("vermilion-sedar67", procedure, before_advice={"catches": ["900 t", "900 t"]})
    with pytest.raises(mse.InputError, match="already set; start it in year 3"):
        mse.check(study)


def test_an_allocation_that_moves_the_benchmarks_is_noted():
    def notes(**allocation):
        wasteful = {"fleets": {"mrip": {"discard_mortality": 0.5}}, "recruitment": {"r0": 30000}}
        study = study_of(
            "yellowtail-sedar64", "no_fishing", allocation=allocation, override=wasteful
        )
        return [note for note in mse.check(study).notes if "allocation" in note]

    assert not notes(commercial=0.5256, headboat=0.0397, mrip=0.4347)
    assert "recent shares of F" in notes(commercial=0.0, headboat=0.0, mrip=1.0)[0]


def test_a_lagged_forecast_crosses_the_history_with_its_real_catches():
    def first_limit(lag):
        rule = {"rule": "constant_f", "assessment": "perfect", "management_lag": lag}
        cube = run_one(
            "yellowtail-sedar64", rule, trials=1, years=1, fleets={"mrip": {"effort": 0.0}}
        )
        return cube.catch_limit.sum().item()

    assert first_limit(2) == pytest.approx(first_limit(0), rel=0.06)


def test_an_spr_is_of_the_same_unfished_stock_as_the_benchmark():
    def first_limit(**keys):
        rivals = {"rs": {"series": 0.5, "coefficient": 0.2}}
        benchmarks = {"level": 0.3, "unfished": "with_competition"}
        rule = {"rule": "constant_f", "assessment": "perfect", **keys}
        cube = run_one(
            "vermilion-sedar67", rule, years=1, competition=rivals, benchmarks=benchmarks
        )
        return cube.catch_limit.sum().item()

    assert first_limit(spr=0.3) == pytest.approx(first_limit())
