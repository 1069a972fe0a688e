"""Small studies in which features meet, from `cases/`, each with its right value."""

import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse

CASES = Path(__file__).parent / "cases"


def run(case, **changes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.ResultWarning)
        return mse.run(CASES / case / "study.toml", **changes).load().squeeze("stock")


def notes(case):
    return mse.check(CASES / case / "study.toml").notes


def test_a_loose_cap_on_bycatch_is_no_target():
    cube = run("bycatch-cap-is-a-target").squeeze()
    assert_allclose(cube.dead_discards.sel(fleet="SMP_BYC", year=2018), 296, atol=0.5)
    assert_allclose(cube.depletion.isel(year=-1), 0.590, atol=5e-4)
    assert (cube.shortfall == 0).all()


def test_another_fleets_idle_control_does_not_change_what_a_limit_does():
    cube = run("idle-control-flips-limit").squeeze()
    assert_allclose(cube.landings.sel(fleet="REC", year=2018), 1690, atol=0.5)
    assert_allclose(*cube.landings, rtol=1e-6)


def test_those_who_ignore_one_rule_ignore_them_all():
    landed = run("noncompliance-compounds").squeeze().landings.sel(fleet="REC")
    assert_allclose(landed.drop_sel(procedure="open"), 39.6, atol=0.05)


def test_each_draw_is_shown_its_own_landings():
    cube = run("draws-see-median-landings")
    assert np.unique(cube.landings.isel(procedure=0, year=0)).size > 15
    assert_allclose(cube.depletion, 0.4, atol=1e-4)


def test_a_stock_that_was_never_fished_is_at_its_dynamic_ssb0():
    cube = run("dynamic-b0-initial-deviations")
    assert_allclose(cube.ssb, cube.dynamic_ssb0, rtol=1e-6)


def test_fishing_at_the_limit_gives_the_benchmark_spr_under_any_allocation():
    cube = run("allocation-overfishing").squeeze()
    r0, last = 1000, cube.isel(year=-1)
    spr = (last.ssb / last.recruits) / (last.ssb0 / r0)
    assert_allclose(spr.sel(procedure="at_mfmt"), 0.30, atol=1e-4)
    assert (spr.sel(procedure="below") > 0.31).all()
    assert (mse.metrics(run("allocation-overfishing"), only=["p_overfishing"]).value == 0).all()
    shares = last.landings.sel(fleet="COM") / last.landings.sum("fleet")
    assert_allclose(shares.sel(scenario=["to_com", "to_rec"]), [[0.9] * 2, [0.1] * 2], rtol=1e-5)


def test_the_first_advice_does_not_depend_on_the_length_of_the_run():
    short, long = (run("run-length-changes-advice", years=years) for years in (10, 50))
    for name in ("catch_limit", "ssb", "mfmt", "msst"):
        np.testing.assert_array_equal(short[name], long.isel(year=slice(10))[name])
    assert "for the competition of 2018, which then changes" in " ".join(long.attrs["notes"])


def test_an_unchanged_dead_catch_is_no_increase():
    cube = run("dead-basis-first-limit")
    assert_allclose(cube.catch_limit.sum("fleet"), 7469, rtol=1e-6)


def test_a_fallback_keeps_within_max_catch():
    cube = run("max-catch-fallback")
    assert (cube.fallback == 2).all()
    assert_allclose(cube.landings.sum("fleet"), 1000, rtol=1e-6)


def test_the_shortcut_waits_for_the_catches_as_a_fit_does():
    years = run("shortcut-ignores-lags", trials=1).assessed_year.squeeze().dropna("year")
    assert years.values.tolist() == [[[2017, 2026]] * 2, [[2014, 2023]] * 2]


def test_the_years_of_recruitment_act_or_are_noted():
    case = "recruitment-years-without-effect"
    (note,) = (note for note in notes(case) if "r0_with_years" in note)
    assert "recruitment.years has no effect" in note
    stock = mse.check(CASES / case / "study.toml").scenarios["poor_years_resampled"].stocks[0]
    luck = np.exp(stock.variants[0].recruitment.past)
    luck = dict(zip(range(1950, 2018), luck, strict=True))
    poor, good = (np.mean([luck[y] for y in range(*span)]) for span in ((2007, 2011), (2012, 2017)))
    first = run(case, years=1, trials=2000).recruits.mean("trial").squeeze()
    found = first.sel(scenario="poor_years_resampled") / first.sel(scenario="good_years_resampled")
    assert found.item() == pytest.approx(poor / good, rel=0.02)


def test_a_biennial_survey_is_noted_and_can_keep_its_rhythm():
    assert "give it interval = 2" in notes("biennial-survey")[0]
    study = tomllib.loads((CASES / "biennial-survey" / "study.toml").read_text())
    stock = str(CASES / "biennial-survey" / "stock")
    study["scenarios"]["base"] = {"stock": stock, "indices": {"S": {"interval": 2}}}
    with pytest.warns(mse.ResultWarning, match="discard_mortality of REC has no effect"):
        seen = mse.run(study).observed_index.squeeze().dropna("year")
    assert seen.year.values.tolist() == [2022, 2024, 2026]
