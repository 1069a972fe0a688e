"""SEDAR 6's published results, as docs/validation.md lists them, and the bundled study."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import nbinom

import mse
from hcr.assessments.data_limited.production import ProductionModel, ProductionSettings
from mse import data_limited, plugins

STOCK, LC = "hogfish-sedar6", "275.5 mm"
M, F_2001 = 0.13025, 0.566
KEYS = {
    "growth": {"linf": "437.92 mm", "k": 0.2411, "t0": -1.0},
    "natural_mortality": {"max_age": 13},
}
CUBA = {"growth": {"linf": "850 mm", "k": 0.098, "t0": -1.38}}
# Table 2.4: each gear's coefficient and calibration factor
GEARS = {
    "spear": (0.6778, 1.0),
    "hook_line": (-2.0162, 0.0676),
    "trap": (0.8813, 1.2256),
    "hook_line_plus_spear": (1.1918, 1.6719),
    "hook_line_plus_trap": (0.3765, 0.7399),
    "other": (0.1849, 0.6109),
    "not_reported": (-0.4958, 0.3092),
    "recreational_hook_line": (-1.3169, 0.1361),
    "recreational_spear": (0.5165, 0.8511),
}


def numbers(text):
    return np.array(text.split(), dtype=float)


# Table 4.1, 1981-2001. There are no bag data for 1981.
SUBLEGAL = numbers("16 6 5 6 0 21 12 4 9 7 15 17 10 8 6 5 4 5 2 1 3")
LEGAL = numbers("84 15 8 17 3 43 71 46 36 24 36 79 74 105 76 62 58 75 86 43 51")
WITHIN_BAG = numbers("0 21 10 22 8 14 43 31 26 22 18 61 58 69 47 43 42 63 65 28 53")
OVER_BAG = numbers("0 1 3 2 0 3 4 3 2 2 3 7 6 4 4 1 1 0 3 0 1")
YEARS = np.arange(1981, 2002)
# Table 2.5's totals, in kg and spear trip-hours
CATCHES = pd.DataFrame(
    {
        "year": YEARS[1:].astype(int),
        "catch": numbers(
            "73571 109576 153020 67989 145878 272004 230594 155036 166450 163273 224706 264278 "
            "203184 182945 141029 142636 85167 93110 61068 88727"
        ),
        "effort": numbers(
            "570928 598462 534300 654173 640712 1119967 916856 751347 943477 684580 716496 "
            "611980 632383 598610 618496 558868 514447 465478 435617 475440"
        ),
    }
)


def at(f, first_capture=LC, **more):
    found = data_limited.per_recruit(stock=STOCK, first_capture=first_capture, f=[f], **more)
    return found.tables["curves"].iloc[0]


def from_mean(mean, first_capture=LC, **more):
    table = pd.DataFrame({"year": [2001], "mean_length": [mean]})
    found = data_limited.assess_lengths(
        table, unit="mm", stock=STOCK, first_capture=first_capture, **more
    )
    return found.tables["years"].iloc[0]


def test_f_from_the_pooled_mean_length():
    assert from_mean(340).f == approx(0.57, abs=0.02)


def test_unfished_mean_length():
    assert 10 * at(0).mean_length_cm == approx(488.17, abs=7)


@pytest.mark.parametrize(("f", "ypr", "spr"), [(M, 0.6489, 0.3493), (0.5, 0.5196, 0.0925)])
def test_yield_and_spr(f, ypr, spr):
    assert at(f).yield_kg == approx(ypr, rel=0.035)
    assert at(f).spr == approx(spr, abs=0.007)


def test_f01_and_fmax():
    points = data_limited.per_recruit(stock=STOCK, first_capture=LC).summary
    assert points["f_01"] == approx(0.104, abs=0.005)
    assert points["f_max"] == approx(0.16, abs=0.01)
    assert at(points["f_max"]).yield_kg == approx(0.6560, rel=0.035)


def test_biomass_over_that_at_msy():
    assert at(0.5).ssb_over_ssb_at_m == approx(0.2649, abs=0.01)


def test_yield_and_spr_in_2001():
    assert at(F_2001).yield_kg == approx(0.48, rel=0.05)
    assert at(F_2001).spr < 0.09


@pytest.mark.parametrize(
    ("size", "f", "spr", "tolerance", "gain"),
    [("524 mm", F_2001, 0.398, 0.002, 0.884), ("456 mm", M, 0.55, 0.005, 0.517)],
)
def test_larger_size_limits(size, f, spr, tolerance, gain):
    assert at(f, size).spr == approx(spr, abs=tolerance)
    assert at(f, size).yield_kg / at(F_2001).yield_kg - 1 == approx(gain, abs=0.10)


def test_gear_calibration_factors():
    """The trips are not published, so these are made to have the published coefficients."""
    rows = [
        (1990 + block, gear, 50 * np.exp(-1.9312 + (block - 2) / 3 + coefficient), 50)
        for at, (gear, (coefficient, _)) in enumerate(GEARS.items())
        for block in range(5)
        if (at + block) % 3
    ]
    table = pd.DataFrame(rows, columns=["year", "gear", "catch", "effort"])
    gears = data_limited.standardise_effort(table, standard="spear").tables["gears"]
    assert list(gears["factor"]) == approx([factor for _, factor in GEARS.values()], abs=1e-4)
    assert gears["cpue"][0] == approx(0.28553, abs=1e-4)


def test_undersized_share_before_and_after_1993():
    table = pd.DataFrame(
        {
            "year": np.tile(YEARS, 2),
            "length": np.repeat([250, 340], YEARS.size),  # Any length on each side of the limit
            "count": np.append(SUBLEGAL, LEGAL),
        }
    )
    for last, window, published in ((1992, 12, 0.20), (2001, 8, 0.05)):
        found = data_limited.assess_lengths(
            table, unit="mm", stock=STOCK, first_capture=LC, window=window, draws=100
        )
        shares = found.tables["years"].set_index("year")["share_below"]
        assert shares[last] == approx(published, abs=0.01)


def test_over_bag_share_before_and_after_1993_and_the_catch_per_trip_that_it_implies():
    before, after = (
        OVER_BAG[years].sum() / (OVER_BAG + WITHIN_BAG)[years].sum()
        for years in (YEARS < 1993, YEARS > 1993)
    )
    assert before == approx(0.10, abs=0.01)
    assert 0.03 <= after <= 0.05
    study = tomllib.loads(plugins.bundled("studies")["hogfish"].read_text())
    trip = study["scenarios"]["_fishery"]["fleets"]["recreational"]["controls"]["catch_per_trip"]
    catch = nbinom(trip["dispersion"], trip["dispersion"] / (trip["dispersion"] + trip["mean"]))
    assert catch.sf(5) / catch.sf(0) == approx(before, abs=0.001)


def test_the_whole_per_recruit_table(shared):
    table = pd.read_csv(shared / "studies/hogfish/reefs_per_recruit.csv")
    table = table.query("f_per_yr >= 0.001 and suspect == 0").reset_index()
    curves = data_limited.per_recruit(stock=STOCK, first_capture=LC, f=table["f_per_yr"])
    ours = curves.tables["curves"]
    assert list(ours["yield_kg"]) == approx(list(table["ypr_kg"]), rel=0.035)
    assert list(ours["spr"]) == approx(list(table["spr_frac"]), abs=0.007)
    assert list(10 * ours["mean_length_cm"]) == approx(list(table["mean_length_mm_fl"]), abs=7)


@pytest.mark.parametrize(
    ("counts", "spr"), [("both", 0.085), ("females", 0.223), ("eggs", 0.211), ("males", 0.029)]
)
def test_each_spawning_measure(counts, spr):
    assert at(F_2001, override={"spawning": {"counts": counts}}).spr == approx(spr, abs=0.0006)


@pytest.mark.parametrize(("override", "z"), [({}, 0.71), (CUBA, 0.77), (KEYS, 0.34)])
def test_each_growth_curve(override, z):
    assert from_mean(340, override=override).z == approx(z, abs=0.005)


def test_the_status_that_the_study_found():
    found = from_mean(341.0, proxy="m")
    assert found.f == approx(0.5658, abs=0.001)
    assert found.overfishing and found.overfished


@pytest.mark.parametrize(
    ("first", "reason"),
    [(1982, "K runs to its upper bound"), (1994, "the initial depletion runs to its lower bound")],
)
def test_the_catches_do_not_identify_a_production_model(first, reason):
    found = data_limited.fit_production(CATCHES[CATCHES["year"] >= first])
    assert found.as_json() == {"identified": False, "reasons": [reason], "notes": []}


def test_an_optimum_inside_the_bounds_is_not_enough():
    recent = CATCHES[CATCHES["year"] >= 1994]
    for max_log_se, reason in ((0.5, "the standard error of"), (1000, "the 95% interval of")):
        found = data_limited.fit_production(recent, initial_depletion=1, max_log_se=max_log_se)
        assert found.summary["reasons"][0].startswith(reason)


@pytest.mark.parametrize("recruitment_sd", ["free", 0.4, 0])
def test_nor_the_pool_model(shared, recruitment_sd):
    table, weights = (
        pd.read_csv(shared / f"studies/hogfish/{name}.csv", index_col="year")
        for name in ("catch_effort", "rec_mean_weight")
    )
    fleets = [
        pd.DataFrame(
            {
                "fleet": fleet,
                "catch": table[f"{fleet}_catch_kg"] / weights["mean_weight_kg"],
                "effort": table[f"{fleet}_effort_spear_hours"],
            }
        )
        for fleet in ("comm", "rec")
    ]
    catches = pd.concat(fleets).dropna().reset_index()
    found = data_limited.fit_pool(catches, natural_mortality=M, recruitment_sd=recruitment_sd)
    assert not found.summary["identified"] and not found.tables


def test_rebuilding_takes_five_years_at_the_studys_r():
    model = ProductionModel(np.zeros((1, 9)), ProductionSettings(), indices=np.ones((1, 1, 9)))
    paths = model.paths(np.log([[0.4, 2.0, 0.13, 2.0, 1.0]]), np.array([0]))  # Bmsy is 1.
    assert np.argmax(paths["biomass"][0] >= 1) == 5


STEVENS = {
    "yellowtail": ("yellowtail-stevens", 316.60, 260, 0.406),
    "gag_gm": ("gag-gulf-stevens", 765.1, 558.8, 0.334),
    "gag_sa": ("gag-gulf-stevens", 816.1, 609.6, 0.300),
}


@pytest.mark.parametrize(("stock", "mean", "first_capture", "z"), STEVENS.values())
def test_stevens_z_in_2016(stock, mean, first_capture, z):
    table = pd.DataFrame({"year": [2016], "mean_length": mean, "first_capture": first_capture})
    found = data_limited.assess_lengths(table, unit="mm", stock=stock)
    assert found.tables["years"]["z"][0] == approx(z, abs=0.001)


@pytest.mark.parametrize("name", STEVENS)
def test_all_of_stevens_z(shared, name):
    series = pd.read_csv(shared / "studies/florida-bioeconomics/mortality_series.csv")
    series = series[series["stock"] == name]
    columns = {"mean_length_mm_fl": "mean_length", "lc_backsolved_mm_fl": "first_capture"}
    table = series[["year", *columns]].rename(columns=columns)
    found = data_limited.assess_lengths(table, unit="mm", stock=STEVENS[name][0], draws=100)
    assert list(found.tables["years"]["z"]) == approx(list(series["z_per_yr"]), abs=0.001)


def test_the_study_shows_that_the_best_rule_depends_on_the_growth_curve():
    gulf, keys = "doubt-gulf-both-h90", "doubt-keys-both-h90"
    # No advice falls back.
    with pytest.warns(mse.ResultWarning, match=f"status is assumed|{keys}, length_.* puts F at"):
        cube = mse.run("hogfish", trials=8, scenarios=[gulf, keys], workers=0)
    table = mse.metrics(cube, only=["mean_catch", "terminal_depletion"], last=20)
    value = table.query("fleet == 'all'").set_index(["metric", "scenario", "procedure"])["value"]
    catch, depletion = value["mean_catch"], value["terminal_depletion"]
    assert depletion[gulf, "limit_12"] < depletion[gulf, "bag_1"] < depletion[gulf, "limit_20"]
    for rule in ("limit_20", "length_effort", "length_size"):
        assert catch[gulf, rule] > 1.5 * catch[gulf, "limit_12"]
        assert catch[keys, rule] < 0.5 * catch[keys, "limit_12"]
