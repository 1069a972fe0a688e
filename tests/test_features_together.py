"""Right values where limits, draws, benchmarks, lags and controls meet."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse import Advice
from tests.support.helpers import (
    R0,
    TOY_STOCK,
    M,
    perfect,
    run_one,
    seen_by_rule,
    study_of,
    write_toy,
)

VERMILION = {"trials": 1, "recruitment": {"sd": 0.0}}


@pytest.fixture
def toy(tmp_path):
    return write_toy(tmp_path / "toy")


def dead(cube):
    return cube.landings + cube.dead_discards


def test_a_limit_does_not_stop_effort_that_lands_nothing(toy):
    present = {"catch_per_trip": {"mean": 4.0}, "release_mortality": 0.5}
    rule = {"rule": "constant_catch", "catch": "400 t", "controls": {"lines": {"bag_limit": 0}}}
    lines = {"controls": present, "effort": 1.0, "limited": True}
    usual = run_one(toy, "constant_effort").fleet_f.sel(fleet="lines")
    assert_allclose(run_one(toy, rule, fleets={"lines": lines}).fleet_f.sel(fleet="lines"), usual)


def test_a_fleet_that_only_discards_goes_on_under_a_limit_on_landings(tmp_path):
    stock = write_toy(
        tmp_path / "toy",
        stock="[fleets.traps]\n",
        gear_at_age=f"traps,2000,selectivity,0{',1' * 9}\ntraps,2000,retention{',0' * 10}\n",
    )
    rows = [f"{row}," for row in TOY_STOCK["catches.csv"].splitlines()[1:]]
    rows += [f"traps,{year},,0.05" for year in range(2000, 2010)]
    (tmp_path / "toy" / "catches.csv").write_text("\n".join(["fleet,year,landings,f", *rows]))
    cube = run_one(stock, {"rule": "constant_catch", "catch": "400 t"})
    assert_allclose(cube.fleet_f.sel(fleet="traps"), 0.05, rtol=1e-6)
    assert (run_one(stock, "no_fishing").fleet_f == 0).all()


def test_anglers_who_ignore_the_rules_do_not_choose_by_them():
    def landed(**controls):
        present = {"noncompliance": 0.3, "catch_per_trip": {"mean": 4.0}, "bag_limit": 10}
        anglers = {"model": "vermilion-m2", "regulations": "vermilion-regulations-future"}
        cube = run_one(
            "vermilion-sedar67",
            {"rule": "constant_catch", "catch": "9000 t", "controls": {"REC": controls}},
            years=1,
            fleets={"REC": {"controls": present}},
            anglers=anglers | {"scenario": 1, "fleet": "REC", "demand_cv": 0.0},
            **VERMILION,
        )
        return cube.landed_numbers.sel(fleet="REC").item()

    closed = landed(season_days=0)
    assert closed == pytest.approx(0.3 * landed(), rel=1e-5)
    assert landed(season_days=0, bag_limit=1, min_size="14 in") == pytest.approx(closed, rel=1e-5)


@pytest.mark.parametrize(
    ("before", "after", "measure"),
    [
        (Advice(catch=1500.0), Advice(catch=9e3, basis="dead"), dead),
        (Advice(catch=1500.0, basis="dead"), Advice(catch=9e3), lambda c: c.landings),
        (Advice(catch=1500.0), Advice(catch=9e4, unit="thousand fish"), lambda c: c.landed_numbers),
        (Advice(catch=2000.0, unit="thousand fish"), Advice(catch=9e3), lambda c: c.landings),
        (Advice(effort=0.9), Advice(catch=9e3, basis="dead"), dead),
        (Advice(catch=1500.0, basis="dead"), Advice(effort=9.0), lambda c: c.fleet_f),
    ],
)
def test_a_limit_on_change_holds_through_any_switch(before, after, measure):
    rule = {"rule": lambda obs: before if obs.year < 2024 else after, "max_increase": 0.1}
    lags = {fleet: {"lag": 3, "observation_sd": 0.3} for fleet in ("CM_E", "CM_W", "REC")}
    cube = run_one("vermilion-sedar67", rule, years=7, fleets=lags, **VERMILION)
    total = measure(cube).drop_sel(fleet="SMP_BYC").sum("fleet").squeeze()
    assert (total[-1] / total[-2]).item() == pytest.approx(1.1, rel=1e-5)


def test_limits_in_weight_and_in_fish_are_one_total(toy):
    catch = {"nets": "100 t", "lines": "150 thousand fish"}  # 400 t as before, at 2 kg each
    cube = run_one(toy, {"rule": "constant_catch", "catch": catch, "max_increase": 0.0})
    assert_allclose(cube.landings[0, 0], [100, 300], rtol=1e-6)


def test_a_bound_in_tonnes_holds_for_advice_in_fish(toy):
    rule = {"rule": "index_target", "catch": "900 thousand fish", "max_catch": "500 t"}
    assert_allclose(run_one(toy, rule, years=1).landings.sum("fleet"), 500, rtol=1e-6)


@pytest.mark.parametrize(
    ("keys", "landings"),
    [
        ({"max_catch": "100 thousand fish"}, [200, 200]),
        ({"min_catch": "500 t"}, [500, 500]),
        ({"fallback": "close", "max_decrease": 0.25}, [300, 225]),
        ({"fallback": "close", "min_catch": "50 t"}, [50, 50]),
    ],
)
def test_bounds_hold_for_a_rule_that_always_raises(toy, keys, landings):
    cube = run_one(toy, {"rule": lambda obs: 1 / 0, **keys}, trials=1, years=2)
    assert_allclose(cube.landings.sum("fleet")[0], landings, rtol=1e-6)


def test_a_closure_holds_without_accountability_and_keeps_a_cap_on_bycatch():
    def rule(obs):
        limit = 500.0 if obs.year == 2018 else np.nan
        catch = dict.fromkeys(["CM_E", "CM_W", "REC"], limit) | {"SMP_BYC": 50.0}
        return Advice(catch=catch, basis={"SMP_BYC": "dead"})

    keys = {"years": 2, "fleets": {"REC": {"effort": 1.0, "limited": True}}, **VERMILION}
    held = run_one("vermilion-sedar67", {"rule": rule, "fallback": "close"}, **keys)
    assert_allclose(dead(held)[0, 1], [0, 0, 0, 50], rtol=1e-6)
    loose = run_one(
        "vermilion-sedar67", {"rule": rule, "fallback": "close", "closure": False}, **keys
    )
    assert (loose.landings[0, 1] == 0).all()


def test_a_procedures_own_controls_start_even_if_its_rule_fails(toy):
    rule = {"rule": lambda obs: 1 / 0, "controls": {"lines": {"season_days": 0}}}
    assert (run_one(toy, rule).landings.sel(fleet="lines") == 0).all()


def test_an_overage_is_paid_back_through_a_change_of_unit(toy):
    def rule(obs):
        return (
            Advice(catch=400.0) if obs.year == 2010 else Advice(catch=200.0, unit="thousand fish")
        )

    fleets = {"lines": {"implementation_bias": 1.5}}
    cube = run_one(toy, {"rule": rule, "payback": 1.0}, years=2, fleets=fleets)
    assert_allclose(cube.catch_limit[0, 1], [300, 50], rtol=1e-6)


def test_the_ofl_never_overfishes_a_stock_whose_f_is_an_exploitation_rate():
    allocation = {"CM_E": 0.6, "CM_W": 0.3, "REC": 0.1}
    cube = run_one(
        "vermilion-sedar67", perfect("constant_f"), years=80, allocation=allocation, **VERMILION
    ).squeeze()
    assert_allclose(cube.f[:3], cube.mfmt, rtol=1e-6)
    assert (cube.f <= cube.mfmt * (1 + 1e-6)).all() and not cube.estimated_overfishing.any()
    assert_allclose(cube.ssb[-1], cube.ssb_target, rtol=1e-4)


def test_a_rule_that_sets_only_effort_has_the_stocks_own_benchmarks():
    allocation = {"CM_E": 0.9, "CM_W": 0.1, "REC": 0.0}
    by_effort, by_limit = (
        run_one("vermilion-sedar67", rule, years=1, allocation=allocation, **VERMILION).mfmt.item()
        for rule in ("constant_effort", "no_fishing")
    )
    assert by_effort == pytest.approx(mse.describe_stock("vermilion-sedar67")["status"]["mfmt"])
    assert by_limit != pytest.approx(by_effort, rel=1e-3)


def test_a_rebuilding_plan_meets_its_deadline_under_a_new_allocation():
    cube = run_one(
        "vermilion-sedar67",
        perfect("quota", catch="1e5 t", interval=12),
        years=20,
        allocation={"CM_E": 0.8, "CM_W": 0.15, "REC": 0.05},
        before_advice={"catches": ["4900 t"] * 9},
        **VERMILION,
    ).squeeze()
    assert cube.rebuilding[9] == 1
    assert_allclose(cube.ssb[19], cube.ssb_target, rtol=1e-6)


def test_a_fit_shares_its_forecast_by_the_allocation_too():
    def limit(assessment, **allocation):
        rule = {"rule": "constant_f", "assessment": assessment}
        cube = run_one("vermilion-sedar67", rule, years=1, allocation=allocation, **VERMILION)
        return cube.catch_limit.sum().item()

    fitted, true = (
        limit(each, CM_E=0.0, CM_W=1.0, REC=0.0) / limit(each, CM_E=0.0, CM_W=0.0, REC=1.0)
        for each in ("catch_at_age", "perfect")
    )
    assert abs(true - 1) > 0.03 and fitted == pytest.approx(true, abs=0.02)


def test_benchmarks_take_competition_at_its_mean_over_the_stated_years(toy, tmp_path):
    series = tmp_path / "rival.csv"
    series.write_text("year,value\n" + "".join(f"{y},{int(y > 2019)}\n" for y in range(2000, 2030)))

    def mfmt(level, **keys):
        rivals = {"rival": {"series": level, "coefficient": 0.1}}
        return run_one(toy, "no_fishing", years=2, competition=rivals, **keys).mfmt[0].item()

    assert mfmt(str(series)) == pytest.approx(mfmt(0.0))
    assert mfmt(str(series), benchmark_years=[2015, 2024]) == pytest.approx(mfmt(0.0) - 0.05)
    with pytest.raises(mse.InputError, match=r"benchmark_years: .* has no value for 2030"):
        mfmt(str(series), benchmark_years=[2015, 2030])
    with pytest.raises(mse.InputError, match="must be projected years, from 2010 on"):
        mfmt(str(series), benchmark_years=[2005, 2020])


def test_the_shortcut_knows_only_the_competition_that_it_is_told_of(toy):
    def believed_mfmt(coefficient, **keys):
        rivals = {"rival": {"series": 1.0, "coefficient": coefficient}}
        rule = {"rule": "acl", "assessment": {"model": "shortcut", "sd": 0.0}}
        return run_one(toy, rule, years=1, competition=rivals, **keys).estimated_mfmt[0].item()

    assert believed_mfmt(0.1, known_competition=0.0) == pytest.approx(believed_mfmt(0.0))
    assert believed_mfmt(0.1, known_competition=0.5) == pytest.approx(believed_mfmt(0.05))


@pytest.mark.parametrize(("initial_f", "luck"), [(0.0, 1.5), (0.06, 1.0)])
def test_the_unfished_replay_of_a_stock_of_tables_keeps_its_luck_but_not_its_fishing(
    tmp_path, initial_f, luck
):
    stock = write_toy(tmp_path / "toy")

    def steady(f):
        numbers = R0 * np.exp(-M * np.arange(10) - f * np.maximum(np.arange(10) - 1, 0))
        return numbers / np.append(np.ones(9), 1 - np.exp(-M - f))

    strong = np.where(np.arange(10) == 1, luck, 1.0)
    rows = TOY_STOCK["biology.csv"].splitlines()
    starts = ["initial_numbers", *map(str, steady(initial_f) * strong)]
    (tmp_path / "toy" / "biology.csv").write_text(
        "\n".join(map(",".join, zip(rows, starts, strict=True)))
    )
    found = run_one(stock, "no_fishing", years=1, dynamic_ssb0=True).dynamic_ssb0[0, 0].item()

    numbers, fecundity = steady(0) * strong, np.where(np.arange(10) > 2, 2.0, 0.0)
    ssb0 = steady(0) @ fecundity
    for _ in range(10):
        depletion = numbers @ fecundity / ssb0
        numbers[0] = 4 * 0.7 * R0 * depletion / (0.3 + 2.5 * depletion)
        numbers = np.exp(-M) * np.array([0, *numbers[:-2], numbers[-2:].sum()])
    assert found == pytest.approx(numbers @ fecundity, rel=1e-5)


def test_a_trial_with_a_fitted_draw_starts_from_that_draws_own_catches(tmp_path):
    mse.fit("vermilion-sedar67", tmp_path / "fitted", draws=3)
    stock = str(tmp_path / "fitted")
    seen, _ = seen_by_rule(
        stock, lambda obs: (obs.last_limit, obs.allocation["REC"]), trials=12, years=1
    )
    limits, shares = seen[2018]
    variants = mse.check(study_of(stock, "no_fishing")).scenarios["only"].stocks[0].variants
    recent = np.array([each.recent.mean[0] for each in variants])
    assert_allclose(np.unique(limits), np.sort(recent.sum(axis=1)))
    assert_allclose(np.unique(shares), np.sort(recent[:, 2] / recent.sum(axis=1)))


def test_a_fleet_that_was_closed_before_the_first_advice_is_reopened_by_status_effort(toy):
    rule = perfect("status_effort", max_step=1.2)
    cube = run_one(toy, rule, years=2, before_advice={"catches": ["0 t"]})
    usual = run_one(toy, "constant_effort", years=2).fleet_f
    assert_allclose(cube.fleet_f[:, 1], 1.2 * usual[:, 1], rtol=1e-6)


def test_samples_that_were_taken_every_other_year_keep_their_rhythm(tmp_path):
    rows = "".join(f"nets,landed,{year},50{',0.1' * 10}\n" for year in (2005, 2007, 2009))
    header = "gear,part,year,sample_size,0,1,2,3,4,5,6,7,8,9\n"
    stock = write_toy(tmp_path / "toy", age_compositions=header + rows)
    assert not mse.check(study_of(stock, "no_fishing")).notes
    (note,) = mse.check(study_of(stock, {"rule": "acl", "assessment": "catch_at_age"})).notes
    assert "age_compositions.nets was observed about every 2 years" in note
    seen, _ = seen_by_rule(
        stock,
        lambda obs: obs.age_compositions["nets", "landed"].sample_size[-4:],
        needs=["age_compositions"],
        age_compositions={"nets": {"sample_size": 50, "interval": 2}},
    )
    assert seen[2014].tolist() == [0, 50, 0, 50]


@pytest.mark.parametrize("bound", [{"max_increase": 0.1}, {"max_catch": "2500 t"}])
def test_a_cap_on_bycatch_is_no_part_of_the_total_that_bounds_hold(bound):
    catch = {"CM_E": "430 t", "CM_W": "350 t", "REC": "850 t", "SMP_BYC": "5000 t"}
    rule = {"rule": "constant_catch", "catch": catch, "basis": "dead", **bound}
    cube = run_one("vermilion-sedar67", rule, years=1, **VERMILION)
    assert_allclose(dead(cube)[0, 0], [430, 350, 850, 296], rtol=2e-3)


TWO_GEARS = str(Path(__file__).parent / "cases" / "allocation-overfishing" / "stock")


@pytest.mark.parametrize("com", [0.1, 0.9])
def test_limits_by_fleet_are_judged_as_the_same_allocation_would_be(com):
    def mfmt(rule, **keys):
        return run_one(TWO_GEARS, rule, trials=1, years=1, **keys).mfmt.item()

    expected = mfmt("no_fishing", allocation={"COM": com, "REC": 1 - com})
    catch = {"COM": 300 * com, "REC": 300 * (1 - com)}
    table = {"rule": "constant_catch", "catch": {k: f"{v} t" for k, v in catch.items()}}
    assert mfmt(table, allocation={"COM": 0.5, "REC": 0.5}) == pytest.approx(expected)
    assert mfmt(lambda obs: Advice(catch=catch)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "advise",
    [
        lambda level: Advice(catch=200 * level, unit="thousand fish"),
        lambda level: Advice(catch=300 * level, basis="dead"),
        lambda level: Advice(effort={"COM": 2 * level, "REC": 0.5 * level}),
        lambda level: Advice(effort=level),
    ],
)
def test_holding_f_at_mfmt_gives_the_target_in_any_currency(advise):
    class Steering:
        needs, level = ("truth",), 1.0

        def __call__(self, obs):
            truth = obs.truth
            if obs.year > 2021:
                self.level *= (truth.mfmt / truth.f).item() ** 0.5
            is_catch = advise(1.0).catch is not None
            return advise(self.level * (truth.depletion.item() / 0.3 if is_catch else 1))

    allocation = {"COM": 0.8, "REC": 0.2}
    keys = {"trials": 1, "years": 300, "recruitment": {"sd": 0.0}, "allocation": allocation}
    last = run_one(TWO_GEARS, Steering, **keys).isel(year=-1)
    assert_allclose([last.f / last.mfmt, last.ssb / last.ssb_target], 1, rtol=1e-3)


def test_a_closure_that_min_catch_holds_open_keeps_the_fleets_shares(toy):
    rule = {"rule": lambda obs: 1 / 0, "fallback": "close", "closure": False, "min_catch": "100 t"}
    cube = run_one(toy, rule, trials=1, years=1, fleets={"lines": {"effort": 1.0, "limited": True}})
    assert_allclose(cube.catch_limit[0, 0], [75, 25], rtol=1e-6)


def chain(tmp_path, procedure, years=2, **lines_on_c):
    """The fleet `lines` follows from c through b to a."""
    stocks = {}
    for name, leader in zip("abc", ["b", "c", None], strict=True):
        lines = {"follows": leader} if leader else lines_on_c
        stock = write_toy(tmp_path / name)
        stocks[name] = {"stock": stock, "override": {"species": name}, "fleets": {"lines": lines}}
    study = study_of(None, procedure, trials=1, years=years)
    study["scenarios"]["only"] = {"stocks": stocks}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.ResultWarning)
        return mse.run(study).load().squeeze()


def test_a_limit_on_change_does_not_compound_along_a_chain_of_followers(tmp_path):
    usual = chain(tmp_path, "constant_effort").fleet_f
    closing = chain(tmp_path, {"rule": "constant_effort", "effort": 0.0, "max_decrease": 0.2})
    assert_allclose((closing.fleet_f / usual).sel(fleet="lines"), [[0.8, 0.64]] * 3, rtol=1e-6)


@pytest.mark.parametrize("leading", [{"effort": 3.0}, {"f": 0.01}])
def test_a_followers_benchmarks_allow_for_the_effort_that_its_leader_is_given(tmp_path, leading):
    cube = chain(tmp_path, perfect("constant_f", interval=3, ofl="each_year"), 3, **leading)
    assert_allclose(cube.f / cube.mfmt, 1, rtol=1e-6)


def test_doubts_about_the_benchmarks_cover_every_draw():
    stock = str(Path(TWO_GEARS).parents[1] / "draws-see-median-landings" / "stock")
    override = {"recruitment": {"steepness": {"range": [0.3, 0.9]}}, "current": {"depletion": 0.7}}
    # At 30% SPR a Beverton-Holt stock dies out below a steepness of 1 / 2.2: 5 of these 20 draws.
    notes = mse.check(study_of(stock, "no_fishing", override=override)).notes
    assert any("in 5 of 20 parameter draws, the stock dies out" in note for note in notes)


def test_a_rules_own_view_of_the_truth_ignores_the_fleets_lags(toy):
    seen, _ = seen_by_rule(toy, lambda obs: obs.truth.year, ["truth"], fleets={"nets": {"lag": 3}})
    assert seen[2012] == 2011
