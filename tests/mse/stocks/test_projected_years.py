"""The years whose biology and gear hold in the future, and the indices that go on there."""

import numpy as np
import pytest

import mse
from mse.kernels.catch_equation import DEAD_NUMBERS, LANDED_NUMBERS, LANDED_WEIGHT
from mse.stock_folders.folder import load_stock
from tests.support.helpers import M, run_one, write_toy

# From 2005 the nets catch half as much, keep half of it, and catch heavier fish.
LATER = "".join(
    f"nets,{year},{curve}{f',{value}' * 10}\n"
    for year, curve, value in [
        (2005, "selectivity", 0.5),
        *((2000, "retention", 1), (2005, "retention", 0.5), (2000, "discard_mortality", 0.2)),
        *((2000, "weight_kg", 2), (2005, "weight_kg", 3)),
    ]
)


def test_gears_take_the_mean_of_their_years_at_the_weights_of_the_biologys(tmp_path):
    years = "[projection]\ngear_years = [2003, 2006]\nbiology_years = [2004, 2007]\n"
    stock = load_stock(write_toy(tmp_path / "toy", stock=years, gear_at_age=LATER))
    schedule = stock.projected_dynamics.schedule[:, 0]
    landed = (1 + 0.25) / 2
    assert schedule[LANDED_NUMBERS, 5] == pytest.approx(landed)
    assert schedule[DEAD_NUMBERS, 5] == pytest.approx(landed + 0.25 * 0.2 / 2)
    assert schedule[LANDED_WEIGHT, 5] == pytest.approx(landed * 2.75)
    of_gear = stock.projected_gears["nets"].yields(2009).sum(axis=2)
    np.testing.assert_allclose(of_gear[:, 1:], schedule[:, 1:])
    np.testing.assert_allclose(stock.projected_dynamics.biology.natural_mortality, M)


def test_the_years_must_be_in_the_history(tmp_path):
    toy = write_toy(tmp_path / "toy", stock="[projection]\ngear_years = [2005, 2010]\n")
    with pytest.raises(mse.InputError, match=r"projection\.gear_years: must lie within 2000-2009"):
        load_stock(toy)


def observed(tmp_path, keys, rows, **scenario):
    toy = write_toy(tmp_path / "toy", stock=f"[indices.more]\n{keys}\n", indices=rows)
    cube = run_one(toy, "constant_effort", years=8, **scenario).isel(trial=0)
    return cube, cube.observed_index.sel(index="more").dropna("year")


@pytest.mark.parametrize(
    ("interval", "scenario", "years"),
    [
        (4, {}, [2010, 2014]),
        (3, {}, []),  # It was due in 2009.
        (3, {"more": {"sd": 0.1}}, [2012, 2015]),
        (4, {"more": {"interval": 5}}, [2011, 2016]),
    ],
)
def test_an_index_keeps_its_rhythm_unless_it_is_overdue(tmp_path, interval, scenario, years):
    keys = f'measures = "spawning_output"\ninterval = {interval}'
    _, index = observed(tmp_path, keys, "more,2002,1,0.2\nmore,2006,1,0.2\n", indices=scenario)
    assert index.year.values.tolist() == years


@pytest.mark.parametrize("measures", ["recruits", "exp_deviation", "spawning_output_and_deviation"])
def test_an_index_of_recruitment_follows_it(tmp_path, measures):
    cube, index = observed(
        tmp_path,
        f'measures = "{measures}"',
        "more,2009,5,0.2\n",
        indices={"more": {"sd": 0.0}},
        recruitment={"curve": "mean", "average": "r0", "sd": 0.5},
    )
    ratio = index / cube.recruits / (cube.ssb if "output" in measures else 1)
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-5)
    if measures == "exp_deviation":  # The last real deviation was 0, and R0 is 1000.
        np.testing.assert_allclose(ratio, 5 * np.exp(0.5**2 / 2) / 1000, rtol=1e-5)
