"""A slot that allows fish over it, against trips that are followed fish by fish."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import nbinom

import mse
from mse.loop.simulate import Case, simulate
from operating_models.fleets.over_slot import shares_kept
from tests.support.helpers import seen_by_rule, study_of, write_toy

# Every age has a quarter of its fish in each of four 10 cm bins, which weigh 1 to 4 kg.
LENGTHS = {
    "lengths": "length_cm,mid_cm,weight_kg\n10,15,1\n20,25,2\n30,35,3\n40,45,4\n",
    "age_length_key": "age,10,20,30,40\n"
    + "".join(f"{age},0.25,0.25,0.25,0.25\n" for age in range(10)),
}
TRIPS = {"catch_per_trip": {"mean": 4.0, "dispersion": 1.5}, "release_mortality": 0.25}
SLOT = {"min_size": "20 cm", "max_size": "40 cm"}
CATCHES = ("landings", "landed_numbers", "dead_discards", "discard_numbers", "ssb", "f")


def by_trip(within, over, dispersion, bag, allowed):
    """The mean fish kept within and over the slot, and caught before the bag is full."""
    chance, mean = over / (within + over), within + over
    longer = nbinom(dispersion, dispersion / (dispersion + mean)).sf(np.arange(250))
    coolers, totals = {(0, 0): 1.0}, np.zeros(3)
    for goes_on in longer:
        after = Counter()
        for (small, large), share in coolers.items():
            if small + large < bag:
                may_keep = large < allowed
                totals += goes_on * share * np.array([1 - chance, chance * may_keep, 1])
                after[small + 1 if bag < np.inf else 0, large] += share * (1 - chance)
                after[small, large + may_keep] += share * chance
        coolers = after
    return totals


def computed(within, over, dispersion, bag, allowed):
    arrays = [np.array([float(each)]) for each in (within, over, bag, allowed)]
    kept, share = shares_kept(*arrays[:2], dispersion, *arrays[2:])
    return np.concatenate([kept * within, kept * share * over, kept * (within + over)])


@pytest.mark.parametrize("bag", [0, 1, 2, 5, np.inf])
@pytest.mark.parametrize("allowed", [0, 1, 2, 4, 7])
def test_the_fish_kept_are_those_of_every_order_of_catching_them(bag, allowed):
    for trip in ((1.4, 0.4, 0.6), (2.0, 5.0, 3.0), (3.0, 0.0, 1.0)):
        expected = by_trip(*trip, bag, allowed)
        np.testing.assert_allclose(computed(*trip, bag, allowed), expected, rtol=1e-8, atol=1e-12)


def test_a_fraction_is_a_mixture_of_whole_numbers():
    expected = sum(
        of_bag * of_allowed * by_trip(2, 1, 0.8, bag, allowed)
        for bag, of_bag in ((3, 0.75), (4, 0.25))
        for allowed, of_allowed in ((0, 0.4), (1, 0.6))
    )
    np.testing.assert_allclose(computed(2, 1, 0.8, 3.25, 0.6), expected, rtol=1e-8)


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    return write_toy(tmp_path_factory.mktemp("over_slot") / "toy", **LENGTHS)


def retaining(folder, retention):
    curve = f"gear,from_year,curve,10,20,30,40\nlines,2000,retention,{retention}\n"
    return write_toy(folder / "toy", **LENGTHS, gear_at_length=curve)


def study_with(stock, controls, rule="constant_effort", years=2, **present):
    procedure = {"rule": rule, "controls": {"lines": controls}}
    fleets = {"lines": {"controls": TRIPS | present}}
    return study_of(stock, procedure, years=years, trials=3, fleets=fleets, store_discards=True)


def results(study):
    study = mse.check(study)
    case = Case(study.scenarios["only"], study.procedures["only"], study.seed, study.years)
    return simulate(case, range(study.trials)).stocks[0]


def first_year(*arguments, **present):
    """The catches of lines, and the fish that its effort `met`."""
    found = results(study_with(*arguments, years=1, **present))
    # The nets select the same fish, and keep them all.
    nets_f, lines_f = found["fleet_f"][0, 0]
    met = found["landed_numbers"][0, 0, 0] * lines_f / nets_f
    return {name: float(found[name][0, 0, 1]) for name in CATCHES[:4]} | {"met": float(met)}


def abundance_of(toy):
    """In the first year, over that in the recent years."""
    model = mse.check(study_of(toy, "no_fishing")).scenarios["only"]
    numbers = model.stocks[0].variants[0].past_numbers[:, 1:].sum(axis=1)
    return numbers[-1] / numbers[-4:-1].mean()


@pytest.mark.parametrize("fish_on", [1.0, 0.4, 0.0])
@pytest.mark.parametrize("bag", [3, np.inf])
def test_landings_discards_and_deaths(toy, bag, fish_on):
    abundance = abundance_of(toy)
    rules = SLOT | {"over_slot": 1} | ({"bag_limit": bag} if bag < np.inf else {})
    year = first_year(toy, rules, fish_on_at_bag=fish_on)
    within, over, until_full = by_trip(2 * abundance, abundance, 1.5, bag, 1) / (4 * abundance)
    caught = fish_on + (1 - fish_on) * until_full / 0.75
    landed = 2.5 * within + 4 * over
    expected = {
        "landed_numbers": within + over,
        "landings": landed,
        "discard_numbers": caught - within - over,
        "dead_discards": 0.25 * (2.5 * caught - landed),
    }
    assert {name: year[name] / year["met"] for name in expected} == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize("bag", [{}, {"bag_limit": 2.5}])
def test_none_over_is_the_plain_slot_and_very_many_is_no_maximum(toy, bag):
    def under(**rules):
        present = {"bag_limit": 6, "noncompliance": 0.2, "fish_on_at_bag": 0.5}
        return results(study_with(toy, bag | rules, years=4, **present))

    plain, none = under(**SLOT), under(**SLOT, over_slot=0)
    no_maximum, many = under(min_size="20 cm"), under(**SLOT, over_slot=10_000)
    for name in CATCHES:
        np.testing.assert_array_equal(none[name], plain[name])
        np.testing.assert_allclose(many[name], no_maximum[name], rtol=1e-6)


def test_a_rule_sets_it_by_trial_and_no_trial_depends_on_another(toy):
    def rule(obs):
        allowed = np.array([0, 1, 2])[obs.trials]
        return mse.Advice(effort=1.0, controls={"lines": mse.Controls(over_slot=allowed)})

    mixed = results(study_with(toy, SLOT, rule, bag_limit=4))
    for trial in range(3):
        alone = results(study_with(toy, SLOT | {"over_slot": trial}, bag_limit=4))
        np.testing.assert_array_equal(mixed["landings"][trial], alone["landings"][trial])


def test_one_fish_over_a_slot_that_the_stock_already_has(tmp_path):
    stock = retaining(tmp_path, "0,1,1,0")
    year, abundance = first_year(stock, {"over_slot": 1}, **SLOT), abundance_of(stock)
    expected = by_trip(4 * abundance, 2 * abundance, 1.5, np.inf, 1)[:2] / (8 * abundance)
    assert year["landings"] / year["met"] == pytest.approx(expected @ [2.5, 4], rel=1e-5)


@pytest.mark.parametrize("retained", [0.3, 1.0])
@pytest.mark.parametrize(("allowed", "ignoring"), [(None, 0.0), (0, 0.0), (2, 0.0), (0, 0.3)])
def test_a_present_allowance_is_in_the_stocks_retention(tmp_path, retained, allowed, ignoring):
    stock = retaining(tmp_path, f"0,1,1,{retained}")
    abundance = abundance_of(stock)

    def recent(over):
        return by_trip(4 - over, over, 1.5, 5, 1)

    over = brentq(lambda over: recent(over)[1] / recent(over)[0] - retained / 2, 0.01, 3.9)

    def landings(allowed):
        now = by_trip((4 - over) * abundance, over * abundance, 1.5, 5, allowed) / abundance
        return (now / recent(over))[:2] @ [5 / 4, retained]

    present = SLOT | {"bag_limit": 5, "over_slot": 1, "noncompliance": ignoring}
    rules = {} if allowed is None else {"over_slot": allowed}
    year = first_year(stock, rules, **present)
    expected = ignoring * landings(1) + (1 - ignoring) * landings(rules.get("over_slot", 1))
    assert year["landings"] / year["met"] == pytest.approx(expected, rel=1e-5)
    assert year["discard_numbers"] / year["met"] > 0.249  # The undersized fish, at least


def test_a_very_large_present_allowance_is_no_maximum(toy):
    many = results(study_with(toy, {"bag_limit": 2}, max_size="40 cm", over_slot=10_000))
    plain = results(study_with(toy, {"bag_limit": 2}))
    for name in CATCHES:
        np.testing.assert_allclose(many[name], plain[name], rtol=1e-6)


@pytest.mark.parametrize("present", [{}, {"max_size": "40 cm", "over_slot": 2}])
def test_samples_are_of_the_fish_that_are_landed(toy, present):
    """A fish's weight is a line in its length, so the landings give its mean."""
    keys = {"fleets": {"lines": {"controls": TRIPS | present | {"noncompliance": 0.3}}}}
    procedure = {"controls": {"lines": SLOT | {"over_slot": 1, "bag_limit": 3}}}
    seen, _ = seen_by_rule(
        toy,
        lambda obs: obs.length_compositions["lines", "landed"].values[:, -1],
        needs=["length_compositions"],
        years=2,
        procedure=procedure,
        length_compositions={"lines": {"sample_size": 100_000}},
        **keys,
    )
    study = study_of(toy, {"rule": "constant_effort", **procedure}, **keys)
    found = results(study)
    length = 5 + 10 * found["landings"][0, 0, 1] / found["landed_numbers"][0, 0, 1]
    assert seen[2011].mean(axis=0) @ [15, 25, 35, 45] == pytest.approx(length, abs=0.1)


def test_forecasts_allow_for_it(toy):
    study = study_with(toy, SLOT | {"over_slot": 1, "bag_limit": 3}, "constant_f", years=3)
    study["procedures"]["only"] |= {"assessment": "perfect", "f": 0.15}
    np.testing.assert_allclose(results(study)["f"], 0.15, rtol=1e-4)


def test_only_a_study_that_uses_it_stores_it(toy):
    assert "over_slot" not in mse.run(study_with(toy, SLOT, bag_limit=5))
    stored = mse.run(study_with(toy, SLOT | {"over_slot": 1}, bag_limit=5))["over_slot"]
    assert (stored.sel(fleet="lines") == 1).all() and stored.sel(fleet="nets").isnull().all()


@pytest.mark.parametrize(
    ("rules", "present", "message"),
    [
        (SLOT | {"over_slot": 1}, {"catch_per_trip": None}, "an over_slot: .*catch_per_trip"),
        (SLOT | {"over_slot": 0.5}, {}, "over_slot: should be a valid integer"),
        ({}, {"over_slot": 1}, "over_slot: needs max_size"),
        ({}, SLOT | {"over_slot": 1, "catch_per_trip": None}, "over_slot: .*catch_per_trip"),
        ({}, SLOT | {"over_slot": 1, "release_mortality": None}, "over_slot: .*release_mortality"),
        ({}, SLOT | {"over_slot": 3, "bag_limit": 2}, "within the bag, so give at most 2"),
        ({}, {"over_slot": 1, "max_size": "50 cm"}, "landing no fish above max_size"),
    ],
)
def test_an_allowance_whose_effect_is_unknown_is_refused(toy, rules, present, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(study_with(toy, rules, **present))


def test_an_allowance_above_the_bag_is_noted(toy):
    notes = mse.check(study_with(toy, SLOT | {"over_slot": 3}, bag_limit=2)).notes
    assert any("no more than 2 can be kept" in note for note in notes)
    assert not mse.check(study_with(toy, SLOT | {"over_slot": 1}, bag_limit=2)).notes
