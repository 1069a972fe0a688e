"""Competitors, stocks that live together, and grids of scenarios."""

import numpy as np
import pytest
import xarray as xr

import mse
from tests.support.helpers import R0, TOY_STOCK, M, run_one, study_of, write_toy

NOISY = {"recruitment": {"sd": 0.4}}


@pytest.fixture
def toy(tmp_path):
    return write_toy(tmp_path / "toy")


@pytest.fixture
def rival(tmp_path):
    folder = write_toy(tmp_path / "rival")
    (tmp_path / "rival/stock.toml").write_text(
        TOY_STOCK["stock.toml"].replace("toy fish", "rival fish")
    )
    return folder


def together(stocks, procedure, **settings):
    study = study_of(None, procedure, **settings)
    study["scenarios"]["only"] = {"stocks": stocks}
    return mse.run(study).load().isel(scenario=0, procedure=0).astype(float)


def mortality(cube, year=0):
    return -np.log(cube.numbers.values[:, year + 1, 1:-1] / cube.numbers.values[:, year, :-2])


def test_sources_add_up_each_with_its_own_shape(toy):
    sources = {
        "a": {"series": 0.5, "coefficient": 0.2, "shape": [1, 0.5, 0]},
        "b": {"series": 1.0, "coefficient": 0.03},
    }
    z = mortality(run_one(toy, "no_fishing", competition=sources))[0]
    np.testing.assert_allclose(z[:4], M + np.array([0.1, 0.08, 0.03, 0.03]), rtol=1e-5)


def test_noise_has_its_spread_and_the_index_stays_above_zero(toy):
    def added(level):
        source = {"series": level, "coefficient": 0.5, "noise_sd": 0.1}
        return (
            mortality(run_one(toy, "no_fishing", trials=2000, years=2, competition={"a": source}))[
                :, 3
            ]
            - M
        )

    assert added(1.0).std() == pytest.approx(0.05, rel=0.05)
    assert added(0.0).min() == pytest.approx(0, abs=1e-6)


def test_competition_can_act_on_recruitment(toy):
    source = {"series": 2.0, "coefficient": 0.3, "on": "recruitment"}
    cube = run_one(
        toy, "no_fishing", competition={"a": source}, recruitment={"curve": "mean", "average": "r0"}
    )
    np.testing.assert_allclose(cube.recruits, R0 * np.exp(-0.6), rtol=1e-6)
    np.testing.assert_allclose(cube.ssb_target / cube.ssb0, 0.3 * np.exp(-0.6), rtol=1e-6)


def test_without_interaction_two_stocks_are_two_single_runs(toy, rival):
    own = {"rule": "index_slope", "interval": 2}
    idle = {"b": {"stock": "b", "coefficient": 0.0}}
    both = together(
        {"a": {"stock": toy, "competition": idle, **NOISY}, "b": {"stock": rival, **NOISY}},
        {"rule": "index_target", "stocks": {"b": own}},
        trials=5,
        years=8,
    )
    xr.testing.assert_equal(
        both.sel(stock="toy fish"), run_one(toy, "index_target", trials=5, years=8, **NOISY)
    )
    xr.testing.assert_equal(
        both.sel(stock="rival fish"), run_one(rival, own, trials=5, years=8, **NOISY)
    )


def test_stocks_compete_both_ways_by_age(toy, rival):
    on_a = {
        "stock": "b",
        "coefficient": 0.1,
        "capacity": "5000 t",
        "source": {"ages": [2, 4]},
        "ages": [0, 2],
    }
    on_b = {"stock": "a", "coefficient": 0.2, "capacity": "10000 t", "baseline": 0.1}
    stocks = {
        "a": {"stock": toy, "competition": {"x": on_a}, **NOISY},
        "b": {"stock": rival, "competition": {"x": on_b}, **NOISY},
    }
    with pytest.warns(mse.ResultWarning, match="counted twice"):
        cube = together(stocks, "no_fishing")
        swapped = together(dict(reversed(stocks.items())), "no_fishing")
    a, b = cube.sel(stock="toy fish"), cube.sel(stock="rival fish")
    pressure = 0.1 * 2 * b.numbers.values[:, 3, 2:5].sum(axis=1) / 5000
    np.testing.assert_allclose(mortality(a, 3)[:, 2:4], M + np.outer(pressure, [1, 0]), rtol=1e-5)
    np.testing.assert_allclose(
        mortality(b, 3)[:, 5],
        M + 0.2 * (2 * a.numbers[:, 3, 1:].sum("age") / 10000 - 0.1),
        rtol=1e-5,
    )
    xr.testing.assert_equal(swapped.sel(stock=cube.stock), cube)


def test_a_shared_fleet_spends_one_effort_on_both_stocks(toy, rival):
    stocks = {"a": {"stock": toy, "fleets": {"nets": {"follows": "b"}}}, "b": {"stock": rival}}
    nets = together(stocks, {"rule": "constant_catch", "catch": "1000 t"}).fleet_f.sel(fleet="nets")
    np.testing.assert_allclose(nets.sel(stock="toy fish"), nets.sel(stock="rival fish"), rtol=1e-6)
    assert np.ptp(nets.values) > 0.01
    doubled = together(stocks, {"rule": "constant_effort", "effort": 2}).fleet_f.sel(fleet="nets")
    np.testing.assert_allclose(*doubled.transpose("stock", ...), rtol=1e-6)
    halved = {"rule": "constant_effort", "controls": {"nets": {"season_days": 182.5}}}
    np.testing.assert_allclose(
        together(stocks, halved).fleet_f.sel(fleet="nets"), doubled / 4, rtol=1e-6
    )
    stocks["b"]["fleets"] = {"nets": {"f": 0.01}}
    stated = together(stocks, {"rule": "constant_effort"}).fleet_f.sel(fleet="nets")
    np.testing.assert_allclose(stated, 0.01, rtol=1e-6)


def test_benchmarks_have_the_same_floor_on_mortality_as_the_stock(toy):
    def mfmt(coefficient):
        release = {"a": {"series": 0.0, "baseline": 1.0, "coefficient": coefficient}}
        return run_one(toy, "no_fishing", trials=1, years=1, competition=release).mfmt.item()

    assert 0 < mfmt(2 * M) == pytest.approx(mfmt(0.9 * M))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s["b"].update(stock=s["a"]["stock"]), "its own species label"),
        (lambda s: s["b"].update(stock="vermilion-sedar67"), "must end together"),
        (
            lambda s: s["a"].update(competition={"x": {"stock": "c", "coefficient": 1.0}}),
            "unknown other stock 'c'",
        ),
        (
            lambda s: [s[k].update(fleets={"nets": {"follows": v}}) for k, v in ("ab", "ba")],
            "in a circle",
        ),
        (lambda s: s.update(c=s.pop("b")), r"procedures\.only\.stocks: unknown stock 'b'"),
    ],
)
def test_stocks_that_cannot_live_together_are_refused(toy, rival, change, message):
    stocks = {"a": {"stock": toy}, "b": {"stock": rival}}
    change(stocks)
    with pytest.raises(mse.InputError, match=message):
        together(stocks, {"rule": "no_fishing", "stocks": {"b": {"rule": "no_fishing"}}})


@pytest.mark.parametrize("unfished", ["without_competition", "with_competition"])
def test_fishing_at_mfmt_settles_at_the_target_under_competition(toy, unfished):
    settings = {
        "competition": {"a": {"series": 1.0, "coefficient": 0.05}},
        "benchmarks": {"basis": "depletion", "level": 0.4, "unfished": unfished},
        "dynamic_ssb0": True,
    }
    end = run_one(
        toy, {"rule": "constant_f", "assessment": "perfect"}, trials=1, years=250, **settings
    ).isel(trial=0, year=-1)
    np.testing.assert_allclose(end.ssb, end.ssb_target, rtol=1e-5)
    np.testing.assert_allclose(
        end.ssb, 0.4 * (end.dynamic_ssb0 if unfished == "with_competition" else end.ssb0), rtol=1e-5
    )


def test_dynamic_unfished_ssb_is_the_reports(shared):
    lines = (shared / "ss3/vermilion-sedar67/Report.sso").read_text().splitlines()
    start = next(
        at for at, line in enumerate(lines) if line.startswith("Spawning_Biomass_Report_1")
    )
    reported = next(float(line.split()[2]) for line in lines[start:] if line.startswith("2018 "))
    cube = run_one("vermilion-sedar67", "constant_effort", years=1, dynamic_ssb0=True)
    np.testing.assert_allclose(cube.dynamic_ssb0, reported, rtol=1e-4)


def test_a_grid_crosses_its_axes_and_multiplies_their_weights(toy):
    grid = {
        "m": {
            "low": {"natural_mortality": 0.1, "weight": 0.25},
            "high": {"natural_mortality": 0.3, "weight": 0.75},
        },
        "recruits": {"usual": {}, "poor": {"recruitment": {"multiplier": 0.5}, "weight": 2}},
    }
    study = study_of(toy, "no_fishing")
    study["scenarios"] = {
        "_toy": {"stock": toy, **NOISY},
        "plain": {"extends": "_toy"},
        "g": {"extends": "_toy", "grid": grid},
    }
    found = mse.check(study).resolved["scenarios"]
    assert {name: own["weight"] for name, own in found.items()} == {
        "plain": 1,
        "g-low-usual": 0.25,
        "g-low-poor": 0.5,
        "g-high-usual": 0.75,
        "g-high-poor": 1.5,
    }
    last = found["g-high-poor"]
    assert last["axes"] == {"m": "high", "recruits": "poor"}
    assert (
        last["stocks"][0]["recruitment"]["sd"],
        last["stocks"][0]["recruitment"]["multiplier"],
    ) == (0.4, 0.5)
    assert len(mse.check(study, scenarios=["g"]).scenarios) == 4


def test_a_baseline_that_would_drop_the_fitted_competition_is_noted():
    source = {"series": "red-snapper-index", "coefficient": 0.1, "baseline": "recent"}
    study = study_of("vermilion-sedar45-competition", "no_fishing", competition={"red": source})
    assert "leaves that mortality out" in mse.check(study).notes[0]
