"""Fits to made-up choices, whose answers are known."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import softmax

from mse import InputError
from mse.targeting import Specification, fit, read_landings
from tests.support.helpers import cli


def tables(counts, **attributes):
    """Choices and regulations, from arrays by (year, species)."""
    years, species = np.shape(counts)
    keys = pd.DataFrame(
        [(2000 + y, "abcdef"[s]) for y in range(years) for s in range(species)],
        columns=["year", "species"],
    )
    values = {name: np.ravel(value) for name, value in attributes.items()}
    return keys.assign(interviews=np.ravel(counts)), keys.assign(**values)


def fit_own(choices, rules, landings=None, **specification):
    return fit(
        choices, rules, models={"own": Specification(**specification)}, base="a", landings=landings
    )


def errors(model):
    return np.sqrt(np.diag(model.covariance))


COUNTS, BAGS = [[30, 10], [20, 40]], [[0, 0], [0, 1]]


def test_two_by_two_table_gives_the_log_odds_ratio():
    model = fit_own(*tables(COUNTS, bag=BAGS), shared=["bag"]).model
    assert model.coefficients == approx([math.log(10 / 30), math.log(6)])
    assert errors(model) ** 2 == approx([1 / 30 + 1 / 10, 1 / 30 + 1 / 10 + 1 / 20 + 1 / 40])


def test_interviews_equal_their_counts():
    choices, rules = tables(COUNTS, bag=BAGS)
    interviews = choices.loc[choices.index.repeat(choices["interviews"]), ["year", "species"]]
    interviews["species"] = interviews["species"].str.upper()
    by_row, by_count = (fit_own(each, rules, shared=["bag"]) for each in (interviews, choices))
    assert by_row.summary() == by_count.summary()


def test_equal_weights_change_nothing():
    choices, rules = tables(COUNTS, bag=BAGS)
    plain = fit_own(choices, rules, shared=["bag"])
    weighted = fit_own(choices.assign(weight=900 * choices["interviews"]), rules, shared=["bag"])
    assert weighted.weighted and weighted.aic == approx(plain.aic)
    assert weighted.model.covariance == approx(plain.model.covariance)


def test_unequal_weights_give_the_variance_of_a_log_ratio_of_totals():
    a, b = np.array([1.0, 5, 9, 2]), np.array([3.0, 40, 7])
    rows = pd.DataFrame({"year": 2000, "species": list("aaaabbb"), "weight": [*a, *b]})
    model = fit_own(rows, tables([[1, 1]])[1]).model
    assert model.coefficients == approx([math.log(b.sum() / a.sum())])
    assert errors(model) ** 2 == approx([sum((w**2).sum() / w.sum() ** 2 for w in (a, b))])


@pytest.mark.parametrize("spreads", [[0.8], [0.8, 0.5], [0.8, 0.5, 1.1]])
def test_mixed_logit_recovers_known_spreads(spreads):
    """Each simulated angler draws tastes and Gumbel errors, and takes the best of four species."""
    random, size = np.random.default_rng(1), len(spreads)
    names, means, intercepts = list("xyz")[:size], [0.6, -0.4, 0.2][:size], [0, 0.5, -0.5, 0.2]
    values, anglers = 1.5 * random.normal(size=(25, 4, size)), 20_000
    counts = []
    for year in values:
        tastes = random.normal(means, spreads, (anglers, size))
        utility = intercepts + tastes @ year.T + random.gumbel(size=(anglers, 4))
        counts.append(np.bincount(utility.argmax(axis=1), minlength=4))
    choices, rules = tables(counts, **dict(zip(names, np.moveaxis(values, -1, 0), strict=True)))
    models = {"plain": Specification(names), "mixed": Specification(random=names)}
    model = fit(choices, rules, models=models, base="a").model
    assert model.name == "mixed"
    assert (abs(model.coefficients - [*intercepts[1:], *means, *spreads]) < 3 * errors(model)).all()
    assert model.coefficients[-size:] == approx(spreads, rel=0.05)


def test_a_spread_at_zero_is_reported_and_never_chosen():
    x = np.random.default_rng(2).normal(size=(12, 3))
    # Odds that steepen in the tails, where any mixing of tastes would flatten them.
    choices, rules = tables((1e4 * softmax(x + 0.1 * x**3, axis=1)).round(), x=x)
    models = {"plain": Specification(["x"]), "mixed": Specification(random=["x"])}
    plain, mixed = fit(choices, rules, models=models).candidates
    assert "spread of x is at zero" in mixed.problem and mixed.model is None
    assert mixed.aic == approx(plain.aic + 2)


X = np.array([[0, 1], [0, 2], [0, 4], [0, 7]])
MIXED = [[5, 9], [6, 4], [8, 7], [3, 9]]


@pytest.mark.parametrize(
    ("counts", "other", "specification", "cause"),
    [
        (MIXED, 2 * X + 1, {"shared": ["x", "y"]}, "x, y are collinear"),
        (MIXED, [[1, 3]] * 4, {"shared": ["x", "y"]}, "y never varies between years"),
        (MIXED, [[1, 3]] * 4, {"by_species": ["y"]}, "y never varies between years for any"),
        (MIXED, X[:, [1, 1]], {"shared": ["y"]}, "y never differs between species"),
        ([[5, 0], [6, 0], [0, 7], [0, 9]], X, {"shared": ["x"]}, "separation"),
        ([[5, 0], [6, 3], [0, 7], [0, 9]], X, {"shared": ["x"]}, "separation"),
        ([[5, 0]] * 4, X, {"shared": ["x"]}, "nobody chose b"),
        (MIXED, X**2, {"random": ["x", "y"]}, "5 coefficients.*only 4 independent shares"),
    ],
)
def test_says_why_a_model_is_not_identified(counts, other, specification, cause):
    with pytest.raises(InputError, match=f"identified.*{cause}"):
        fit_own(*tables(counts, x=X, y=other), **specification)


def test_the_base_and_an_attributes_unit_leave_the_shares_alone():
    first = fit_own(*tables(MIXED, x=X), shared=["x"])
    second = fit(*tables(MIXED, x=1e6 * X), models={"own": Specification(["x"])}, base="B")
    assert second.model.names[0] == "intercept:a"
    assert list(second.shares["fitted"]) == approx(list(first.shares["fitted"]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c, r: (c.rename(columns={"interviews": "n"}), r), "unknown column 'n'"),
        (lambda c, r: (c.drop(columns="interviews"), r), "no `interviews` counts"),
        (lambda c, r: (c.replace({"interviews": {6: None}}), r), "line 4, column interviews"),
        (lambda c, r: (pd.concat([c, c]), r), "line 10: repeats"),
        (lambda c, r: (c.replace("b", "bass"), r), "line 3: unknown species 'bass'"),
        (lambda c, r: (c[c["species"] == "a"], r), "two species or more"),
        (lambda c, r: (c.assign(weight=2, weight_squared=9), r), "not a sum of squares"),
        (lambda c, r: (c, r[:-1]), "no row for b in 2003"),
        (lambda c, r: (c, pd.concat([r, r])), "repeats the rules for a in 2000"),
        (lambda c, r: (c, r.drop(columns="x")), "no column headed x"),
        (lambda c, r: (c, pd.concat([r.assign(scenario=s) for s in "pq"])), "scenarios p, q"),
    ],
)
def test_bad_tables(change, message):
    with pytest.raises(InputError, match=message):
        fit_own(*change(*tables(MIXED, x=X)), shared=["x"])


def test_landings_must_say_whose_they_are():
    with pytest.raises(InputError, match=r"choose the region .* east, west"):
        read_landings("vermilion-landings")
    table = pd.DataFrame({"year": [2000, 2001], "fish": [1, 2]})
    with pytest.raises(InputError, match="name the species"):
        read_landings(table, column="fish")
    with pytest.raises(InputError, match="2 years in common"):
        fit_own(*tables(MIXED, x=X), read_landings(table, species="a", column="fish"), shared=["x"])


def test_own_model_from_the_command_line_never_overwrites(here):
    for table, name in zip(tables(MIXED, x=X), ("choices.csv", "rules.csv"), strict=True):
        table.to_csv(name, index=False)
    command = ("targeting", "fit", "choices.csv", "rules.csv", "--shared", "X", "-o", "model.toml")
    (here / "model.toml").write_text("mine")
    assert cli(*command).status == 2 and (here / "model.toml").read_text() == "mine"
    assert "Coefficients of custom" in cli(*command, "--force").out
    assert "2003" in cli("targeting", "predict", "model.toml", "rules.csv").out
    assert "need --landings" in cli(*command, "--multiplier", 2).err
