"""A fitted model, as the closed loop uses it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from mse import InputError, ResultWarning, targeting
from mse.streams import Streams


@pytest.fixture(scope="module", params=["M2", "M5"])
def model(request):
    landings = targeting.read_landings("vermilion-landings", region="east", multiplier=1.28)
    tables = ("vermilion-choices", "vermilion-regulations-past")
    return targeting.fit(*tables, models=[request.param], landings=landings).model


def rules_of_2018(model):
    rules = targeting.read_regulations("vermilion-regulations-future", model.attributes)
    return rules.over([2018], model.species, scenario=1)[0]


def trials_of(model, trials):
    streams = Streams(1, trials)
    attributes = rules_of_2018(model) * streams.lognormal("rules", 9, 0.1).T.reshape(-1, 3, 3)
    coefficients = model.draw_coefficients(streams.normal("choice", len(model.names)))
    shares = model.shares(attributes, coefficients)
    landings = model.landings(shares[:, 0], model.draw_regression(streams.normal("line", 2)))
    return np.column_stack([shares, landings])


def test_a_trial_is_bit_identical_whatever_its_batch(model):
    whole = trials_of(model, range(301))
    assert whole[:, :3].sum(axis=1) == approx(1)
    for batch in [range(1), range(7, 8), range(3, 10), range(100, 301), range(300, 301)]:
        assert np.array_equal(trials_of(model, batch), whole[batch])


def test_survives_pickling_and_saving(model, tmp_path):
    (tmp_path / "model.toml").write_text(model.to_toml())
    saved = targeting.load_model("model.toml", folder=tmp_path)
    for copy in (pickle.loads(pickle.dumps(model)), saved):
        assert np.array_equal(trials_of(copy, range(5)), trials_of(model, range(5)))


def test_draws_have_the_fitted_covariance(model):
    moves = model.draw_coefficients(np.eye(len(model.names))) - model.coefficients
    assert moves.T @ moves == approx(model.covariance)
    line = model.regression
    moves = model.draw_regression(np.eye(2)) - [line.intercept, line.slope]
    assert moves.T @ moves == approx(np.array(line.covariance))


def test_landings_are_scaled_and_never_negative():
    model = targeting.load_model("vermilion-m2")
    assert model.landings([0.1, 0.1], [[100, 1000], [-200, 1000]]) == approx([1.28 * 200, 0])


def test_predicted_errors_match_simulation():
    model, streams = targeting.load_model("vermilion-m2"), Streams(1, range(20_000))
    first = targeting.predict(model, "vermilion-regulations-future").iloc[0]
    coefficients = model.draw_coefficients(streams.normal("choice", 6))
    share = model.shares(rules_of_2018(model), coefficients)[:, 0]
    landings = model.landings(share, model.draw_regression(streams.normal("line", 2)))
    assert [first["share_se"], first["landings_se"]] == approx([share.std(), landings.std()], 0.03)


@pytest.mark.parametrize(
    ("days", "caution"),
    [([100, 6, 10], "vermilion snapper .* ignore the change"), ([365, 300, 10], "extrapolated")],
)
def test_warns_of_rules_that_the_fit_never_saw(days, caution):
    model = targeting.load_model("vermilion-m2")
    rules = pd.DataFrame(rules_of_2018(model), columns=model.attributes)
    rules = rules.assign(year=2030, species=model.species, season_days=days)
    with pytest.warns(ResultWarning, match=caution):
        targeting.predict(model, rules)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "format_version = 2", "upgrade"),
        ("residual_sd", "residual", "unknown key 'residual'"),
        ('base = "vermilion', 'base = "vermillion', "unknown species"),
        ("    [0.2335", "    [-0.2335", "positive definite"),
        ("    [0.2335", "    [1.0, 0.2335", "6 rows of 6"),
        ("thousand fish", "t", "regression.unit"),
    ],
)
def test_bad_model_files(here, old, new, message):
    (here / "bad.toml").write_text(targeting.load_model("vermilion-m2").to_toml().replace(old, new))
    with pytest.raises(InputError, match=message):
        targeting.load_model("bad.toml")
