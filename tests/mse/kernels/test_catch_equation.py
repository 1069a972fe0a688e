"""Conservation laws, for any fleets and any targets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import brentq

from mse.dynamics import reference_points as points
from mse.dynamics.projection import Biology, Dynamics, FMeasure, StockRecruit
from mse.kernels.catch_equation import DEAD_NUMBERS, EFFORT, LANDED_NUMBERS, LANDED_WEIGHT

MAX_F = 3.0


def dynamics_of(mortality, selectivity, retention, discard_mortality, weight, curve="mean"):
    landed = selectivity * retention
    dead = landed + (selectivity - landed) * discard_mortality
    schedule = np.stack(
        [landed * weight, landed, dead * weight, dead, selectivity * weight, selectivity]
    )
    fleets, fecundity = len(selectivity), weight * (np.arange(weight.size) > 0)
    newborn = np.eye(weight.size)[0]
    biology = Biology(weight.size, 0.0, mortality, weight, fecundity, newborn, 0 * newborn)
    ssb0 = 100 * biology.unfished()[1]
    return Dynamics(
        biology=biology,
        competition=0 * mortality,
        schedule=schedule,
        stock_recruit=StockRecruit(curve, 100.0, 0.7, ssb0),
        measure=FMeasure("apical", 0, weight.size - 1),
        pattern=np.full(fleets, 1 / fleets),
        bycatch_f=np.zeros(fleets),
        max_f=MAX_F,
    )


@st.composite
def fisheries(draw):
    ages, fleets = draw(st.integers(2, 20)), draw(st.integers(1, 6))

    def array(shape, low, high):
        return draw(arrays(float, shape, elements=st.floats(low, high)))

    def shares():
        return array((fleets, ages), 0, 1).round(3)

    dynamics = dynamics_of(
        array(ages, 0.01, 2), shares(), shares(), shares(), array(ages, 0.01, 50)
    )
    currency = draw(arrays(np.int64, fleets, elements=st.integers(EFFORT, DEAD_NUMBERS)))
    return dynamics, array(ages, 0, 1e4).round(2), currency, array(fleets, 0, 1).round(4)


@settings(max_examples=400)
@given(fisheries(), st.sampled_from([0.01, 0.3, 1.0, 10.0]))
def test_every_fish_is_accounted_for_and_every_target_is_met_or_capped(fishery, pressure):
    dynamics, start, currency, share = fishery
    stock = np.where(currency % 2, start.sum(), start @ dynamics.biology.weight)
    target = share * pressure * np.where(currency == EFFORT, 1.0, stock)
    year = dynamics.project(start, currency, target[None], recruits=start[0])
    f, catches = year.fleet_f[0], year.catches[0]

    z = dynamics.natural_mortality + f @ dynamics.schedule[DEAD_NUMBERS]
    mean_numbers = start * -np.expm1(-z) / z
    np.testing.assert_allclose(
        catches, f * (dynamics.schedule @ mean_numbers), rtol=1e-9, atol=1e-9
    )
    deaths = catches[DEAD_NUMBERS].sum() + dynamics.natural_mortality @ mean_numbers
    assert year.numbers[1, 1:].sum() + deaths == pytest.approx(start.sum(), rel=1e-9, abs=1e-9)
    assert (catches[LANDED_NUMBERS] <= catches[DEAD_NUMBERS] * (1 + 1e-12)).all()
    for fleet, own in enumerate(currency):
        taken = f[fleet] if own == EFFORT else catches[own, fleet]
        met = taken == pytest.approx(target[fleet], rel=1e-8)
        assert met or (f[fleet] == pytest.approx(MAX_F) and taken < target[fleet])


@settings(max_examples=200)
@given(fisheries())
def test_f_is_recovered_from_the_catches_that_it_gives(fishery):
    dynamics, start, currency, f = fishery
    start, currency = start + 1, np.maximum(currency, 0)
    catches = dynamics.project(start, EFFORT, f[None], recruits=start[0]).catches[0]
    target = catches[currency, np.arange(f.size)]
    solved = dynamics.project(start, currency, target[None], recruits=start[0])
    np.testing.assert_allclose(solved.catches[0][currency, np.arange(f.size)], target, rtol=1e-8)


def test_per_recruit_points_match_closed_forms():
    # Every age is selected and weighs 1, so yield per recruit is F / Z, and its slope is M / Z^2.
    m, ones = 0.25, np.ones((1, 8))
    dynamics = dynamics_of(np.full(8, m), ones, ones, ones, np.ones(8))
    f_01 = points.at_yield_per_recruit_slope(dynamics, LANDED_WEIGHT, 0.1)
    assert f_01.f == pytest.approx(m * (10**0.5 - 1), rel=1e-6)
    assert points.at_yield_per_recruit_slope(dynamics, LANDED_WEIGHT, 0.0) is None
    assert points.at_spr(dynamics, 0.3).f == pytest.approx(np.log1p(np.expm1(m) / 0.3) - m)


def test_fmax_matches_a_closed_form():
    # Only the plus group, from age 3, has any weight.
    m, ones = 0.2, np.ones((1, 4))
    dynamics = dynamics_of(np.full(4, m), ones, ones, ones, np.array([0.0, 0.0, 0.0, 1.0]))
    exact = brentq(lambda f: 1 / f - 1 / (f + m) - 3, 1e-3, 3)
    assert points.at_yield_per_recruit_slope(dynamics, LANDED_WEIGHT, 0.0).f == pytest.approx(
        exact, rel=1e-6
    )


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
def test_steepness_and_equilibrium_recruits(curve):
    relation = StockRecruit(curve, 100.0, 0.7, 500.0)
    assert relation.recruits(500.0) == pytest.approx(100.0)
    assert relation.recruits(100.0) == pytest.approx(70.0)
    recruits = relation.equilibrium_recruits(2.0)
    assert recruits > 0 and relation.recruits(2.0 * recruits) == pytest.approx(recruits)
    assert relation.equilibrium_recruits(0.01) == 0
