"""Bag, size and season rules, accountability, and anglers in the loop."""

import numpy as np
import pytest
from scipy.stats import nbinom

import mse
from mse import Advice, Controls, targeting
from tests.support.helpers import run_one, seen_by_rule, study_of, write_toy

ANGLERS = {
    "model": "vermilion-m2",
    "regulations": "vermilion-regulations-future",
    "scenario": 1,
    "fleet": "REC",
}


@pytest.fixture
def toy(tmp_path):
    """Every age has a quarter of its fish in each of four 10 cm bins, which weigh 1 to 4 kg."""
    return write_toy(
        tmp_path / "toy",
        lengths="length_cm,mid_cm,weight_kg\n10,15,1\n20,25,2\n30,35,3\n40,45,4\n",
        age_length_key="age,10,20,30,40\n"
        + "".join(f"{age},0.25,0.25,0.25,0.25\n" for age in range(10)),
    )


def lines_under(toy, controls, **present):
    procedure = {"rule": "constant_effort", "controls": {"lines": controls}}
    return (
        run_one(toy, procedure, fleets={"lines": {"controls": present}})
        .sel(fleet="lines")
        .isel(trial=0, year=0)
    )


def test_a_slot_limit_keeps_the_fish_within_it_and_kills_some_of_the_rest(toy):
    year = lines_under(toy, {"min_size": "25 cm", "max_size": "40 cm"}, release_mortality=0.2)
    assert (year.dead_discard_numbers / year.landed_numbers).item() == pytest.approx(
        0.2 * 2.5 / 1.5
    )
    assert (year.landings / year.landed_numbers).item() == pytest.approx((0.5 * 2 + 3) / 1.5)
    assert (year.min_size, year.max_size, year.season_days) == (25, 40, 365)


def test_anglers_who_ignore_a_size_limit_keep_what_they_did(toy):
    year = lines_under(toy, {"min_size": "30 cm"}, release_mortality=1.0, noncompliance=0.2)
    assert (
        year.landed_numbers / (year.landed_numbers + year.dead_discard_numbers)
    ).item() == pytest.approx(0.6)


def test_restating_the_present_minimum_changes_nothing_and_raising_it_lands_larger_fish():
    def under(size):
        controls = {"controls": {"REC": {"min_size": size}}} if size else {}
        present = {"REC": {"controls": {"min_size": "10 in"}}}
        return run_one(
            "vermilion-sedar67", {"rule": "constant_effort", **controls}, fleets=present
        ).sel(fleet="REC")

    plain, same, raised = under(None), under("10 in"), under("12 in")
    np.testing.assert_allclose(same.landings, plain.landings, rtol=1e-6)
    assert (
        raised.landings / raised.landed_numbers > 1.1 * plain.landings / plain.landed_numbers
    ).all()
    assert (raised.dead_discards > plain.dead_discards).all()


def test_a_sharp_limit_cuts_only_beyond_the_present_one(toy):
    def landed(**controls):
        present = {"min_size": "20 cm", "max_size": "45 cm", "release_mortality": 1.0}
        return lines_under(toy, controls, **present).landed_numbers.item()

    now = landed()
    assert landed(min_size="20 cm", max_size="45 cm") == pytest.approx(now)
    assert landed(min_size="15 cm", max_size="50 cm") == pytest.approx(now)
    assert landed(min_size="30 cm") == pytest.approx(now * 15 / 25)  # Of the legal 25 cm
    assert landed(min_size="45 cm") == 0


def test_samples_of_landed_fish_follow_the_size_limit(toy):
    seen, _ = seen_by_rule(
        toy,
        lambda obs: obs.length_compositions["lines", "landed"].values[:, -1],
        needs=["length_compositions"],
        years=2,
        procedure={"controls": {"lines": {"min_size": "30 cm"}}},
        fleets={"lines": {"controls": {"release_mortality": 0.1}}},
        length_compositions={"lines": {"sample_size": 50}},
    )
    assert (seen[2011][:, :2] == 0).all() and (seen[2011][:, 2:] > 0).all()


@pytest.mark.parametrize("fish_on", [1.0, 0.0])
def test_a_bag_limit_truncates_a_negative_binomial(toy, fish_on):
    present = {
        "catch_per_trip": {"mean": 4.0, "dispersion": 1.5},
        "release_mortality": 1.0,
        "fish_on_at_bag": fish_on,
    }
    free, limited = lines_under(toy, {}, **present), lines_under(toy, {"bag_limit": 3}, **present)
    recent = (
        mse.check(study_of(toy, "no_fishing"))
        .scenarios["only"]
        .stocks[0]
        .variants[0]
        .past_numbers[-4:-1, 1:]
    )
    mean = 4.0 * free.numbers[1:].sum().item() / recent.sum(axis=1).mean()
    kept = nbinom(1.5, 1.5 / (1.5 + mean)).expect(lambda fish: np.minimum(fish, 3)) / mean
    if fish_on:  # Every fish still dies, so the stock is the same.
        assert (limited.landings / free.landings).item() == pytest.approx(kept, rel=1e-5)
        assert (limited.dead_discards / free.landings).item() == pytest.approx(1 - kept, rel=1e-5)
    else:
        assert (limited.landings / free.landings).item() == pytest.approx(kept, rel=0.01)
        assert limited.dead_discards == 0


def test_a_looser_bag_keeps_more_fish_but_releases_no_more():
    def under(**controls):
        present = {"mrip": {"controls": {"bag_limit": 2, "catch_per_trip": {"mean": 3.0}}}}
        procedure = {"rule": "constant_effort", "controls": {"mrip": controls}}
        cube = run_one(
            "yellowtail-sedar64", procedure, years=1, store_discards=True, fleets=present
        )
        return cube.sel(fleet="mrip").isel(trial=0, year=0)

    now, looser, larger = under(), under(bag_limit=10), under(min_size="36 cm")
    assert looser.landed_numbers > 1.8 * now.landed_numbers
    assert looser.discard_numbers <= now.discard_numbers
    caught = [(year.landed_numbers + year.discard_numbers).item() for year in (now, larger)]
    assert caught[1] == pytest.approx(caught[0], rel=0.1)


def test_apical_f_counts_only_the_fish_that_a_bag_lets_die(toy):
    present = {"catch_per_trip": {"mean": 4.0}, "release_mortality": 0.25}
    free, none = lines_under(toy, {}, **present), lines_under(toy, {"bag_limit": 0}, **present)
    assert none.fleet_f == free.fleet_f
    assert (free.f - none.f).item() == pytest.approx(0.75 * free.fleet_f.item(), rel=1e-5)


def test_raising_the_minimum_of_a_slot_lands_no_fish_above_its_maximum(tmp_path):
    slot = write_toy(
        tmp_path / "slot",
        lengths="length_cm,mid_cm,weight_kg\n10,15,1\n20,25,2\n30,35,3\n40,45,4\n",
        age_length_key="age,10,20,30,40\n"
        + "".join(f"{a},0.25,0.25,0.25,0.25\n" for a in range(10)),
        gear_at_length="gear,from_year,curve,10,20,30,40\nlines,2000,retention,0,1,1,0\n",
    )
    present = {"min_size": "20 cm", "max_size": "40 cm", "release_mortality": 0.0}
    year = lines_under(slot, {"min_size": "30 cm"}, **present)
    assert (year.landings / year.landed_numbers).item() == pytest.approx(3.0)


def test_a_season_that_the_scenario_states_bounds_effort_too(toy):
    rule, fleets = (
        {"rule": "constant_catch", "catch": "4000 t"},
        {"lines": {"controls": {"season_days": 100}}},
    )
    f = run_one(toy, rule, years=2, fleets=fleets).fleet_f.sel(fleet="lines")
    np.testing.assert_allclose(f, lines_under(toy, {}).fleet_f.item(), rtol=1e-6)


@pytest.mark.parametrize(
    ("present", "effort"),
    [({}, 0.25), ({"compression": 0.5}, 0.5), ({"noncompliance": 0.2}, 0.4)],
)
def test_a_season_scales_effort(toy, present, effort):
    short = lines_under(toy, {"season_days": 50}, season_days=200, **present)
    assert (short.fleet_f / lines_under(toy, {}).fleet_f).item() == pytest.approx(effort)


def test_a_season_stops_a_fleet_short_of_its_limit(toy):
    cube = run_one(
        toy,
        {"rule": "constant_catch", "catch": "400 t", "controls": {"lines": {"season_days": 36.5}}},
    )
    np.testing.assert_allclose(
        cube.fleet_f[0, :, 1], 0.1 * lines_under(toy, {}).fleet_f.item(), rtol=1e-6
    )
    np.testing.assert_allclose(cube.landings[0, :, 0], 300, rtol=1e-6)
    assert (cube.shortfall == 0).all()


def test_a_fleet_that_can_land_nothing_is_closed_and_one_that_would_chase_is_noted(toy):
    rule = {"rule": "constant_catch", "catch": "400 t", "controls": {"lines": {"bag_limit": 0}}}
    lines = {"controls": {"catch_per_trip": {"mean": 4.0}, "release_mortality": 0.5}}
    assert (run_one(toy, rule, fleets={"lines": lines}).fleet_f.sel(fleet="lines") == 0).all()
    assert "fishing harder" in mse.check(study_of(toy, rule, fleets={"lines": lines})).notes[0]
    bounded = {"lines": {**lines, "effort": 1.0, "limited": True}}
    assert not mse.check(study_of(toy, rule, fleets=bounded)).notes


def test_controls_can_differ_by_trial_and_bad_ones_fall_back(toy):
    def rule(obs):
        days = np.array([365, 73, -1])[obs.trials] if obs.year > 2010 else 146
        return Advice(effort=1.0, controls={"lines": Controls(season_days=days)})

    cube = run_one(toy, rule, trials=3, years=2)
    np.testing.assert_allclose(
        cube.fleet_f[:, 1, 1] / cube.fleet_f[0, 1, 1], [1, 0.2, 0.4], rtol=1e-6
    )
    assert cube.fallback[:, 1].values.tolist() == [0, 0, 2]


def test_season_ramp_follows_the_assessment(toy):
    rule = {
        "rule": "season_ramp",
        "fleet": "lines",
        "longest": 300,
        "lower": 0.0,
        "upper": 1.0,
        "assessment": "perfect",
    }
    cube = run_one(toy, rule)
    np.testing.assert_allclose(cube.season_days[0, 1:, 1], 300 * cube.depletion[0, :-1], rtol=1e-6)


@pytest.mark.parametrize(
    ("stock", "controls", "message"),
    [
        ("vermilion-sedar67", {"bag_limit": 5}, "needs fleets.REC.controls.catch_per_trip"),
        ("vermilion-sedar45", {"min_size": "12 in"}, "needs fleets.REC.controls.release_mortality"),
        ("vermilion-sedar67", {"min_size": 12}, "is not a length"),
    ],
)
def test_a_control_whose_effect_is_unknown_is_refused(stock, controls, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(study_of(stock, {"rule": "constant_effort", "controls": {"REC": controls}}))


def test_closure_stops_a_fleet_at_its_limit_and_only_then(toy):
    def lines(catch, **keys):
        fleets = {"lines": {"effort": 1.0, "limited": True}}
        return run_one(toy, {"rule": "constant_catch", "catch": catch, **keys}, fleets=fleets).sel(
            fleet="lines"
        )

    recent_f = lines_under(toy, {}).fleet_f.item()
    np.testing.assert_allclose(lines("200 t").landings, 50, rtol=1e-6)
    np.testing.assert_allclose(lines("800 t").fleet_f, recent_f, rtol=1e-6)
    np.testing.assert_allclose(lines("200 t", closure=False).fleet_f, recent_f, rtol=1e-6)


def test_holding_one_fleet_to_its_effort_does_not_free_another_from_its_limit(toy):
    fleets = {name: {"effort": 1.0, "limited": True} for name in ("nets", "lines")}
    catch = {"nets": "1e5 t", "lines": "80 t"}
    cube = run_one(toy, {"rule": "constant_catch", "catch": catch}, fleets=fleets)
    np.testing.assert_allclose(cube.landings.sel(fleet="lines"), 80, rtol=1e-6)
    recent_f = run_one(toy, "constant_effort").fleet_f.sel(fleet="nets")
    np.testing.assert_allclose(cube.fleet_f.sel(fleet="nets"), recent_f, rtol=1e-6)


def test_overages_are_paid_back_once_they_are_known(toy):
    rule = {"rule": "constant_catch", "catch": "400 t", "payback": 1.0}
    cube = run_one(toy, rule, fleets={"lines": {"implementation_bias": 1.5, "lag": 2}})
    np.testing.assert_allclose(
        cube.catch_limit[0].T, [[300] * 5, [100, 100, 50, 50, 75]], rtol=1e-6
    )


def test_payback_is_refused_if_any_limit_is_on_dead_catch(toy):
    def rule(obs):
        return Advice(catch={"nets": 300.0, "lines": 100.0}, basis={"lines": "dead"})

    with pytest.warns(mse.ResultWarning, match="payback needs all limits on landings"):
        mse.run(study_of(toy, {"rule": rule, "payback": 1.0}))


def test_an_unchanged_bag_leaves_demand_alone():
    def demand(**keys):
        return run_one("vermilion-sedar67", "constant_effort", anglers=ANGLERS, **keys).demand

    bag = {"bag_limit": 10, "catch_per_trip": {"mean": 8.0}}
    np.testing.assert_allclose(demand(fleets={"REC": {"controls": bag}}), demand(), rtol=1e-6)


@pytest.mark.usefixtures("slow")
def test_anglers_land_the_lesser_of_their_demand_and_their_allocation():
    cube = run_one(
        "vermilion-sedar67",
        {"rule": "constant_catch", "catch": "1555 t"},
        trials=40,
        years=30,
        anglers=ANGLERS,
    ).sel(fleet="REC")
    at_demand = np.isclose(cube.landed_numbers, cube.demand, rtol=1e-6)
    at_limit = np.isclose(cube.landings, cube.catch_limit, rtol=1e-6)
    assert (at_demand | at_limit).all() and at_demand.any() and at_limit.any()
    assert (cube.landed_numbers <= cube.demand * 1.000001).all() and (
        cube.landings <= cube.catch_limit * 1.000001
    ).all()


def test_demand_is_the_studys_prediction():
    def demand(trials, **keys):
        return run_one(
            "vermilion-sedar67", "no_fishing", trials=trials, years=2, anglers={**ANGLERS, **keys}
        )

    exact = demand(1, demand_cv=0.0).isel(trial=0, year=0)
    assert exact.targeting_share.sel(target="vermilion snapper").item() == pytest.approx(
        0.0689, abs=5e-5
    )
    assert exact.demand.sel(fleet="REC").item() == pytest.approx(1.28 * 1254, abs=1)
    assert (exact.landings == 0).all()
    noisy = demand(2000).demand.sel(fleet="REC").values
    assert noisy.std() / noisy.mean() == pytest.approx(0.1, rel=0.05)
    for key in ("coefficient_uncertainty", "regression_uncertainty"):
        assert (
            np.unique(
                demand(20, demand_cv=0.0, **{key: True}).demand.sel(fleet="REC", year=2018)
            ).size
            == 20
        )


def test_shortening_one_season_moves_anglers_to_the_other_stock(tmp_path):
    red = write_toy(tmp_path / "red")
    for path in (tmp_path / "red").iterdir():
        text = path.read_text().replace("lines", "REC").replace("toy fish", "red snapper")
        for year in range(2009, 1999, -1):
            text = text.replace(str(year), str(year + 8))
        path.write_text(text)

    def run(stock, days):
        stocks = {"vermilion": {"stock": "vermilion-sedar67"}, "red": {"stock": red}}
        controlled = {"rule": "constant_effort", "controls": {"REC": {"season_days": days}}}
        study = study_of(
            None, {"rule": "constant_effort", "stocks": {stock: controlled}}, trials=1, years=1
        )
        study["scenarios"]["only"] = {"stocks": stocks, "anglers": {**ANGLERS, "demand_cv": 0.0}}
        return mse.run(study).load().squeeze().sel(fleet="REC")

    model = targeting.load_model("vermilion-m2")
    rules = targeting.read_regulations(ANGLERS["regulations"], model.attributes).over(
        [2018], model.species, 1
    )[0]
    rules[model.species.index("red snapper"), model.attributes.index("season_days")] = 200
    long, short = run("red", 200), run("red", 3)
    np.testing.assert_allclose(long.targeting_share[0], model.shares(rules), rtol=1e-6)
    assert short.landings.sel(stock="vermilion snapper") > 2 * long.landings.sel(
        stock="vermilion snapper"
    )
    red_f = [each.fleet_f.sel(stock="red snapper").item() for each in (short, long)]
    assert red_f[0] / red_f[1] == pytest.approx(3 / 200, rel=1e-5)
    # The model has no coefficient for vermilion's own season.
    whole, closed = run("vermilion", 365), run("vermilion", 0)
    assert closed.landings.sel(stock="vermilion snapper") == 0
    gain = (closed.fleet_f / whole.fleet_f).sel(stock="red snapper").item()
    assert gain == pytest.approx(1 / (1 - 0.0689), rel=1e-4)
