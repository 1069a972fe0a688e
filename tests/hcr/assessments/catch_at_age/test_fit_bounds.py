"""A fit that sits at the cap on F, or at a bound, has not converged."""

import json
from dataclasses import replace

import numpy as np
import pytest

import mse
from hcr.assessments.catch_at_age.bounds import at_cap_on_f
from hcr.assessments.catch_at_age.optimise import minimise
from hcr.assessments.catch_at_age.settings import CatchAtAgeSettings
from hcr.assessments.catch_at_age.stock_fit import problem_of
from mse.stock_folders.folder import load_stock
from tests.hcr.assessments.data_limited.test_in_loop import BY_LENGTH, STOCK
from tests.support.briefed import quietly
from tests.support.helpers import cli, study_of


def problem(stock="vermilion-sedar67", **settings):
    return problem_of(load_stock(stock), CatchAtAgeSettings(**settings))


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("steepness", 5.0, "steepness runs to its upper bound"),
        ("steepness", -5.0, "steepness runs to its lower bound"),
        ("steepness", 4.0, None),
        ("selectivity.CM_E.at_50", 5.0, "selectivity.CM_E.at_50 runs to its upper bound"),
        ("selectivity.CM_E.at_50", -9.0, None),
        ("selectivity.CM_E.width", -9.0, None),
        ("selectivity.REC.last", 12.0, None),
    ],
)
def test_only_bounds_that_matter_are_faults(name, value, words):
    free = problem()
    theta = free.free.starting_from({name: value})
    fault = free.at_bound(theta, None)
    assert fault.startswith(words) if words else not fault
    held = problem(fixed={name: free.natural(theta)[name]})
    assert not held.at_bound(held.free.starting_from({name: value}), None)


def test_a_stock_too_small_for_its_catch_is_at_the_cap():
    small = problem(fixed={"r0": 300.0}, max_iterations=5)
    assert "cannot yield the catch" in minimise(small, small.free.start).fault
    sound = problem()
    optimum = minimise(sound, sound.free.start)
    assert optimum.converged and not at_cap_on_f(sound)
    assert not replace(optimum, fault="it is at a bound").converged


def test_a_fit_at_the_cap_says_why_and_writes_nothing(shared, here):
    mse.import_stock(shared / "ss3/hake-empirical-weights", "hake")
    result = cli("fit", "hake", "-o", "fitted", "--json", "--set", "mirror=false")
    summary = json.loads(result.out)
    assert (result.status, summary["converged"]) == (1, False) and not (here / "fitted").exists()
    assert "runs to its cap" in summary["reason"] and summary["reason"] in result.err


def test_a_stock_whose_size_runs_away_gets_no_estimate(shared, here):
    mse.import_stock(shared / "assessments/ss3/black-rockfish-oregon", "rockfish")
    for pattern in "assessment*", "*compositions.csv":  # Only the indices are left.
        for path in (here / "rockfish").glob(pattern):
            path.unlink()
    settings = {"estimate_steepness": False, "catch_error": False, "retries": 0}
    summary = mse.fit("rockfish", settings=settings).summary
    assert summary["max_gradient"] < 1e-4 and summary["reason"].startswith("R0 runs away")
    rule = {"rule": "acl", "interval": 3, "assessment": "catch_at_age"}
    cube = quietly(mse.run, study_of("rockfish", rule, trials=6, years=10))
    assert (cube["fit_converged"] == 0).any()
    ratios = (cube["estimated_ssb"] / cube["assessed_true_ssb"]).values
    assert not (ratios >= 5).any()  # It would be over 50.


def test_domes_in_blocks_are_not_stranded(shared, here):
    """Without a tether, the fit ends 27 above the best that jittered starts find."""
    quietly(mse.import_stock, shared / "assessments/ss3/iberian-sardine", "sardine")
    settings = {"mirror": False, "estimate_steepness": False, "catch_error": False}
    fitted = mse.fit("sardine", settings=settings, jitter=6)
    assert fitted.summary["nll"] < fitted.tables["jitter"]["nll"].min() + 0.5


def test_lengths_that_are_all_in_one_bin_give_no_mortality(tmp_path):
    (tmp_path / "stock.toml").write_text(
        STOCK.replace('width = "1 cm"', 'width = "10 cm"\nlengths.largest = "100 cm"')
    )
    rule = BY_LENGTH | {"assessment": {"model": "mean_length", "first_capture": "30 cm"}}
    samples = {"length_compositions": {"lines": {"sample_size": 30, "since": 2005}}}
    for f, converged in ((0.3, 1), (2.9, 0)):
        study = study_of(str(tmp_path), rule, years=1, override={"current": {"f": f}}, **samples)
        cube = quietly(mse.run, study)
        np.testing.assert_array_equal(cube["fit_converged"].values.ravel(), converged)
    assert "every fish is in the first length bin" in cube.attrs["notes"][0]
