"""Bag limits, and whatever else must be whole, in `mse.check` and `mse.tune`."""

import pytest

import mse
from mse.notes import Serious
from mse.tuning.values import Values
from tests.support.helpers import study_of, write_toy

BAG = "controls.lines.bag_limit"
TRIPS = {"catch_per_trip": {"mean": 4.0}, "release_mortality": 0.2}


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return write_toy(tmp_path_factory.mktemp("whole") / "toy")


def with_bag(stock, procedure, **present):
    return study_of(stock, procedure, years=1, fleets={"lines": {"controls": TRIPS | present}})


def under_bag(bag):
    return {"rule": "constant_effort", "controls": {"lines": {"bag_limit": bag}}}


@pytest.fixture(scope="module")
def limit(stock):
    """One that a bag of 4.25 just meets."""
    with pytest.warns(mse.ResultWarning, match="choose 4 or 5"):
        landed = mse.run(with_bag(stock, under_bag(4.25)))["landings"].sel(fleet="lines").mean()
    return {"few": {"metric": "mean_catch", "fleet": "lines", "at_most": f"{float(landed)} t"}}


def test_a_bag_is_tuned_to_a_whole_number_whatever_the_bounds_and_step(stock, limit):
    with pytest.warns(mse.ResultWarning, match="from 3 to 6 in steps of 1"):
        found = mse.tune(
            with_bag(stock, under_bag(5)), "only", BAG, (2.5, 6.5), step=0.25, objectives=limit
        )
    assert found.value == 4 and isinstance(found.value, int)
    assert found.tried["setting"].tolist() == [3, 4, 5, 6]
    assert "The next whole number, 5, does not: the" in found.message


def test_so_is_a_parameter_that_a_users_rule_advises_as_a_bag(stock, limit):
    def rule(obs, fish: float = 5.0, effort: float = 1.0):
        return mse.Advice(effort=effort, controls={"lines": mse.Controls(bag_limit=fish)})

    study = with_bag(stock, {"rule": rule})
    assert mse.tune(study, "only", "fish", (4, 5), objectives=limit).value == 4
    effort = mse.tune(study, "only", "effort", (0, 1), step=0.5, objectives=limit)
    assert effort.value == 0.5


def test_a_few_whole_numbers_are_all_tried_so_a_lone_pass_is_found(stock):
    def spike(observations, level: int = 0):
        return mse.Advice(catch=300.0 if level == 2 else 100.0)

    study = study_of(stock, {"rule": spike}, years=1)
    study["objectives"] = {"enough": {"metric": "mean_catch", "at_least": "240 t"}}
    with pytest.warns(mse.ResultWarning, match="from 1 to 6"):
        found = mse.tune(study, "only", "level", (0.5, 6))
    assert found.value == 2 and "also changes between 2 and 3" in found.message
    flat = mse.tune(study, "only", "level", (3, 4))
    assert flat.value is None and not flat.confirmed
    assert "among 2 whole values" in flat.message and "the same at each" in flat.message


def test_a_range_must_hold_two_whole_numbers(stock, limit):
    with pytest.raises(mse.InputError, match="holds two or more"):
        mse.tune(with_bag(stock, under_bag(5)), "only", BAG, (3.5, 4.5), objectives=limit)


@pytest.mark.parametrize(
    ("between", "step", "expected"),
    [((0, 5000), None, range(5001)), ((1, 8), 2.6, [1, 4, 7, 8]), ((-1.5, 1.5), None, [-1, 0, 1])],
)
def test_the_whole_numbers_in_a_range(between, step, expected):
    values, _ = Values.read(between, step).made_whole("key", has_step=step is not None)
    assert [values.setting(at) for at in range(values.last + 1)] == list(expected)


def test_a_fractional_bag_draws_a_serious_note(stock):
    notes = mse.check(with_bag(stock, under_bag(4.25), bag_limit=7.5)).notes
    present, new = (note for note in notes if isinstance(note, Serious))
    assert "fleets.lines.controls.bag_limit is 7.5" in present and "choose 7 or 8" in present
    assert f"{BAG} is 4.25" in new and "5 on 25% of trips and 4 on the rest" in new
    assert not mse.check(with_bag(stock, under_bag(4.0), bag_limit=7)).notes
