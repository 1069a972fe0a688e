"""The stock-recruit curves, against Stock Synthesis's own forms of them."""

import math

import numpy as np
import pytest

import mse
from mse.dynamics.stock_recruit import StockRecruit
from tests.support.helpers import run_one, write_toy

R0, SSB0 = 200.0, 1500.0


def survivorship(x, fraction, power):
    z0 = math.log(SSB0 / R0)
    return x * SSB0 * math.exp(-z0 + z0 * fraction * (1 - x**power))


def shepherd(x, scaled, c):
    h = 0.2 + (scaled - 0.2) / 0.8 * (1 / (5 * 0.2**c) - 0.2)
    return 5 * h * R0 * (1 - 0.2**c) * x / (1 - 5 * h * 0.2**c + (5 * h - 1) * x**c)


FORMS = [
    ("survivorship", 0.6, 2.0, survivorship),
    ("shepherd", 0.7, 1.5, shepherd),
    ("shepherd", 0.9, 0.7, shepherd),
    ("ricker_power", 0.7, 1.4, lambda x, h, g: R0 * x * (5 * h) ** (((1 - x) / 0.8) ** g)),
    ("hockey_stick", 0.4, 0.1, lambda x, at, low: R0 * min(low + (1 - low) * x / at, 1)),
    ("hockey_stick", 0.1, 0.0, lambda x, at, _: R0 * min(x / at, 1)),
    ("ricker", 1.5, None, lambda x, beta, _: R0 * x * math.exp(beta * (1 - x))),
    ("flat_beverton_holt", 0.6, None, lambda x, h, _: 4 * h * R0 * x / (1 - h + (5 * h - 1) * x)),
    ("mean", 0.0, None, lambda *_: R0),
]


@pytest.mark.parametrize(("name", "second", "third", "form"), FORMS)
def test_a_curve_has_its_form_and_replaces_itself(name, second, third, form):
    curve = StockRecruit.from_stock_synthesis(name, R0, SSB0, second, third)
    for x in (0.0, 0.05, 0.2, 0.6, 1.0):
        assert curve.recruits(x * SSB0) == pytest.approx(form(x, second, third))
    if name != "hockey_stick" or second > 0.2:
        assert curve.steepness == pytest.approx(form(0.2, second, third) / R0)
    for per_recruit in np.array([0.02, 0.25, 0.5, 1.0, 1.3]) * SSB0 / R0:
        recruits = 1.0
        for _ in range(3000):  # Damped, so that a dome does not make it cycle
            recruits += 0.3 * (curve.recruits(recruits * per_recruit) - recruits)
        assert curve.equilibrium_recruits(per_recruit) == pytest.approx(recruits, abs=1e-4)


@pytest.mark.parametrize("name", ["beverton_holt", "survivorship", "shepherd", "hockey_stick"])
def test_a_restated_curve_is_the_same_curve(name):
    shape = {"beverton_holt": None, "hockey_stick": 0.1}.get(name, 1.5)
    curve = StockRecruit(name, R0, 0.6, SSB0, shape)
    restated = curve.restated(1.2 * SSB0 / R0)
    assert restated.ssb0 / restated.r0 == pytest.approx(1.2 * SSB0 / R0)
    for ssb in (100, 700, 1600):
        assert restated.recruits(ssb) == pytest.approx(curve.recruits(ssb))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shape": 2.0}, "shape has no effect"),
        ({"curve": "shepherd", "shape": 0.5}, "at most 0.4472"),
        ({"curve": "hockey_stick", "shape": 0.8}, "at least 0.84"),
        ({"curve": "ricker_power", "shape": 0.0}, "is a power"),
    ],
)
def test_an_impossible_shape_is_refused(tmp_path, keys, message):
    toy = write_toy(tmp_path / "toy")
    with pytest.raises(mse.InputError, match=message):
        mse.describe_stock(toy, override={"recruitment": keys})
    with pytest.raises(mse.InputError, match=message):
        run_one(toy, "no_fishing", recruitment=keys)
