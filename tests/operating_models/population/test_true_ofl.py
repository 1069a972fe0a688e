"""The true OFL, against a catch equation that is solved here."""

import numpy as np
import pytest
from pytest import approx

import mse
from mse.loop.simulate import Case, simulate
from tests.support.helpers import M, run_one, study_of, write_toy


@pytest.mark.parametrize("effort", [0.0, 0.5, 6.0])
def test_an_exploitation_rate(tmp_path, effort):
    stock = write_toy(tmp_path / "toy")
    settings = tmp_path / "toy" / "stock.toml"
    measure = '"exploitation_numbers"\nf_ages = [3, 9]'
    settings.write_text(settings.read_text().replace('"apical"', measure))
    rule = {"rule": "constant_effort", "effort": effort}
    cube = run_one(stock, rule, trials=1, recruitment={"sd": 0.5}).isel(trial=0)
    for numbers, found in zip(cube["numbers"].values, cube["true_ofl"].values, strict=True):
        # All dead numbers, over those aged 3 and up; the fish weigh 2 kg.
        dead = float(cube["mfmt"]) * numbers[3:].sum()
        assert found == approx(2 * dead * np.array([0.75, 0.25]), rel=1e-5)


def test_bycatch_keeps_its_f(tmp_path):
    stock = write_toy(
        tmp_path / "toy",
        stock="[fleets.trawl]\nbycatch = true\n",
        gear_at_age=f"trawl,2000,selectivity,0{',1' * 9}\ntrawl,2000,retention{',0' * 10}\n",
        catches="".join(f"trawl,{year},0\n" for year in range(2000, 2010)),
    )
    cube = run_one(stock, "constant_effort", trials=1, years=1, fleets={"trawl": {"f": 0.05}})
    f, fish = cube["mfmt"].item(), cube["numbers"][..., 1:].sum().item()
    landed = (f - 0.05) / (f + M) * (1 - np.exp(-f - M)) * fish
    assert cube["true_ofl_numbers"].values.ravel() == approx(
        [0.75 * landed, 0.25 * landed, np.nan], rel=1e-5, nan_ok=True
    )


def test_only_the_first_thousand_trials_have_it_whatever_the_batch(tmp_path):
    study = mse.check(
        study_of(write_toy(tmp_path / "toy"), "constant_effort", recruitment={"sd": 1})
    )
    case = Case(study.scenarios["only"], study.procedures["only"], 1, 5)
    across, alone = (simulate(case, r).stocks[0] for r in (range(998, 1002), range(999, 1000)))
    assert np.isnan(across["true_ofl"]).any(axis=(1, 2)).tolist() == [False, False, True, True]
    assert (across["true_ofl"][1] == alone["true_ofl"][0]).all()


def test_years_before_the_first_advice_have_the_mfmt_that_it_brings(tmp_path):
    stock = write_toy(tmp_path / "toy", gear_at_age=f"lines,2005,selectivity,0,0,0,0{',1' * 6}\n")
    rule = {"rule": lambda obs: mse.Advice(catch={"nets": 10, "lines": 300}), "first_advice": 3}
    cube = run_one(stock, rule, trials=1, years=3).isel(trial=0)
    first = cube.isel(year=0)
    nets, lines = (first["fleet_f"] * cube["mfmt"] / first["f"]).values
    z = M + nets + lines * (np.arange(1, 10) >= 4)
    tonnes = 2 * first["numbers"].values[1:] * (z - M) / z * (1 - np.exp(-z))
    assert first["true_ofl"].sum() == approx(tonnes.sum(), rel=1e-5)
