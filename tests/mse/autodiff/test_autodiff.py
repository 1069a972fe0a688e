"""A tape gives NumPy's values, and the gradient that finite differences do."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from mse.autodiff import steps, traced
from mse.autodiff.kernels import baranov, samples
from mse.autodiff.tape import Recorder, Tape


def on_tape(function, size):
    """The tape of a weighted sum of `function(x, recorder)`, and that function's result."""
    recorder = Recorder()
    x = traced.Traced(recorder, recorder.reserve((size,)))
    found = function(x, recorder)
    weights = np.cos(np.arange(found.at.size)).reshape(found.shape) + 1.5
    total = (found * weights).sum()
    return Tape(recorder, x.at, int(total.at), len(recorder.steps)), found


def assert_gradient(tape, x, tolerance=1e-6):
    numeric = [
        (tape.value(x + step) - tape.value(x - step)) / 2e-6 for step in 1e-6 * np.eye(x.size)
    ]
    tape.value(x)
    np.testing.assert_allclose(tape.gradient(), numeric, rtol=tolerance, atol=tolerance)


FUNCTIONS = {
    "arithmetic": lambda x: (2 - x) * x[::-1] / (x + 3) - (-x),
    "one with many": lambda x: (x[0] - x) * x[1] + (x - x[2]) / x[3],
    "outer": lambda x: x[:11, None] - x[None, 4:] * np.arange(19.0),
    "powers": lambda x: x**2 + x**1.7 + 2.0**x + x ** x[0] + np.sqrt(x),
    "exp and log": lambda x: np.exp(8 * x - 9) + np.log(x),
    "logistic": lambda x: special.expit(30 * (x - 1)),
    "kinks": lambda x: abs(x - 1) + np.maximum(x - 1, 0.0) + np.maximum(x, 0.8),
    "positive": lambda x: traced.positive(x - 1, 0.2),
    "normal": lambda x: traced.normal_cdf(5 * (x - 1)),
    "sums": lambda x: x[:20].reshape(4, 5).sum(axis=0) * x[:20].reshape(5, 4).mean(axis=1),
    "highest": lambda x: x[:20].reshape(4, 5) / x[:20].reshape(4, 5).max(axis=1)[:, None],
    "running totals": traced.cumulative,
    "choosing": lambda x: np.where(np.arange(23) % 3 == 0, 2.0, x) * np.repeat(x[:1], 23),
    "joining": lambda x: np.stack([np.concatenate([x[5:], [1.0], x[:4]]), x], axis=1) ** 2,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_operation(name):
    x = np.random.default_rng(1).uniform(0.3, 1.7, 23)
    tape, found = on_tape(lambda each, _: FUNCTIONS[name](each), x.size)
    tape.value(x)
    np.testing.assert_allclose(traced.read(tape.memory, found), FUNCTIONS[name](x), 1e-12, 1e-13)
    assert_gradient(tape, x, 1e-5)


@given(*[st.integers(1, 13)] * 3, st.booleans(), st.booleans())
def test_matrices_of_any_shape(m, k, n, first_turned, second_turned):
    def product(x, _=None):
        a, b = x[: m * k], x[m * k :]
        a = a.reshape(k, m).T if first_turned else a.reshape(m, k)
        return a @ (b.reshape(n, k).T if second_turned else b.reshape(k, n))

    x = np.random.default_rng(2).normal(size=m * k + k * n)
    tape, found = on_tape(product, x.size)
    tape.value(x)
    np.testing.assert_allclose(traced.read(tape.memory, found), product(x), atol=1e-12)
    assert_gradient(tape, x)


def test_the_functions_are_accurate_far_out():
    x = np.linspace(-280, 280, 997)
    tape, found = on_tape(lambda each, _: np.stack([np.exp(each), np.log(np.exp(each))]), x.size)
    tape.value(x)
    np.testing.assert_allclose(traced.read(tape.memory, found), [np.exp(x), x], 1e-13, 1e-13)
    # The error that Abramowitz and Stegun give
    assert abs(traced.normal_cdf(x / 30) - stats.norm.cdf(x / 30)).max() < 7.5e-8


@pytest.mark.parametrize("x", [0.0, -1.0, math.nan, math.inf])
def test_a_breakdown_is_infinite(x):
    tape, _ = on_tape(lambda each, _: np.log(each), 1)
    assert tape.value(np.array([x])) == math.inf and tape.value(np.ones(1)) == 0


def test_a_model_cannot_branch_on_a_parameter():
    with pytest.raises(TypeError, match="cannot branch"):
        on_tape(lambda x, _: x if x[0] else -x, 1)


def fished(catches):
    """A year's fishing by three fleets, with every input a parameter."""

    def year(x, recorder):
        numbers, mortality, *gears = x[:88].reshape(8, 11)
        fleets = list(zip(gears[:3], gears[3:], x[88:] * catches, strict=True))
        return np.concatenate(steps.solve_f(recorder, numbers, mortality * 0.2, fleets))

    x = np.random.default_rng(3).uniform(0.5, 1.5, 91)
    tape, found = on_tape(year, x.size)
    assert_gradient(tape, x, 1e-4)
    f, z = np.split(traced.read(tape.memory, found)[:14], [3])
    numbers, mortality, *gears = x[:88].reshape(8, 11)
    np.testing.assert_allclose(z, 0.2 * mortality + f @ gears[:3], 1e-12)
    return f, f * (gears[3:] @ (numbers * -np.expm1(-z) / z)), x[88:] * catches


@pytest.mark.parametrize("catches", [[0.1, 0.01, 0.3], [3.0, 2.0, 1.5], [2.0, 0.0, 1.0]])
def test_f_gives_each_fleets_catch(catches):
    _, taken, wanted = fished(np.array(catches))
    np.testing.assert_allclose(taken, wanted, 1e-10)


def test_a_catch_that_is_not_there_is_given_up_smoothly():
    f, taken, wanted = fished(np.array([40.0, 0.5, 0.5]))
    assert baranov.CAP < f[0] < baranov.CAP + 2
    np.testing.assert_allclose(taken, wanted * np.exp(-(np.maximum(f - baranov.CAP, 0) ** 2)), 1e-9)


COUNTS = np.array([0, 0, 3, 5, 0, 9, 2, 1, 1, 0, 0, 0, 4, 4, 7, 0, 1, 6, 2, 2, 1, 2.0])


def composition(error, tail=-1.0, constant=0.0):
    """The negative log-likelihood of COUNTS as two sexes, and the expected shares."""
    kept = []

    def sample(x, recorder):
        treatment = np.array([error, constant, tail, 0, 0])
        nll, records = steps.composition_likelihood(
            recorder, x[:22].reshape(1, 2, 11), x[22], treatment
        )
        kept.append(records)
        return nll

    x = np.append(np.random.default_rng(4).uniform(0.5, 3, 22), 0.4)
    tape, found = on_tape(sample, x.size)
    samples.observe(tape.memory, kept[0], COUNTS[None], np.array([COUNTS.sum()]))
    assert_gradient(tape, x)
    return traced.read(tape.memory, found)[0], x[:22] / x[:22].sum()


def test_a_multinomial_is_relative_to_a_perfect_fit():
    nll, shares = composition(samples.MULTINOMIAL)
    fits = [stats.multinomial.logpmf(COUNTS, 50, each) for each in (COUNTS / 50, shares)]
    assert nll == pytest.approx(fits[0] - fits[1], 1e-10)


@pytest.mark.parametrize(("error", "scale"), [(samples.LINEAR, 50), (samples.SATURATING, 1)])
def test_a_dirichlet_multinomial(error, scale):
    nll, shares = composition(error, constant=1e-13)
    alphas = scale * math.exp(0.4) * shares
    assert nll == pytest.approx(-stats.dirichlet_multinomial.logpmf(COUNTS.astype(int), alphas, 50))


def test_empty_tails_are_pooled_for_each_sex():
    nll, shares = composition(samples.MULTINOMIAL, tail=0.0, constant=1e-3)
    starts = [0, *range(3, 9), 11, *range(13, 22)]
    seen, expected = (np.add.reduceat(each, starts) + 1e-3 for each in (COUNTS / 50, shares))
    assert nll == pytest.approx(50 * stats.entropy(seen, expected), 1e-10)
