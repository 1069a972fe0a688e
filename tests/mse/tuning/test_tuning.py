import json

import numpy as np
import pytest
import tomlkit
from scipy.optimize import brentq

import mse
from mse.running.clients import connect
from tests.support.briefed import SAFE, quota, toy_study
from tests.support.helpers import M, cli, study_of, write_toy


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return write_toy(tmp_path_factory.mktemp("tuning") / "toy")


def equilibrium_depletion(f, steepness=0.7):
    """The toy spawns from age 3 and is fished from age 1, so spawners are a geometric series."""

    def spawners(z):
        return np.exp(-2 * z) / (1 - np.exp(-z))

    spr = spawners(M + f) / spawners(M)
    return (4 * steepness * spr - (1 - steepness)) / (5 * steepness - 1)


def test_tuned_effort_gives_the_f_of_the_closed_form(stock):
    study = study_of(stock, {"rule": "constant_effort"}, years=120)
    study["objectives"] = {"size": {"metric": "terminal_depletion", "at_least": 0.4}}
    found = mse.tune(study, "only", "effort", (0.1, 3.0), step=0.001)
    study["procedures"]["only"]["effort"] = found.value
    f = float(mse.run(study)["f"].isel(year=-1).mean())
    assert f == pytest.approx(brentq(lambda f: equilibrium_depletion(f) - 0.4, 0, 1), rel=2e-3)
    assert found.confirmed and found.value is not None
    assert "just meets" in found._repr_html_()


@pytest.fixture(scope="module")
def tuned(stock):
    return mse.tune(toy_study(stock), "heavy", "catch", ("300 t", "700 t"), step=25)


def risks(stock, tonnes, **changes):
    cube = mse.run(toy_study(stock, procedures={t: quota(t) for t in map(str, tonnes)}, **changes))
    table = mse.metrics(cube, only=["p_ever_overfished"])
    return table.groupby("procedure", sort=False)["value"].max().tolist()


def test_the_value_is_the_last_to_pass_and_is_confirmed_on_other_trials(stock, tuned):
    tonnes = int(tuned.value.removesuffix(" t"))
    at, beyond = risks(stock, [tonnes, tonnes + 25])
    assert at <= 0.1 < beyond
    assert tuned.tried["value"].is_monotonic_increasing  # As only common random numbers ensure
    assert tuned.fresh["value"].tolist() == pytest.approx(risks(stock, [tonnes], seed=2))
    assert tuned.fresh["value"][0] != at


@pytest.mark.usefixtures("slow")
def test_workers_find_the_same_value(stock, tuned):
    with connect(workers=1) as client:
        found = mse.tune(
            toy_study(stock), "heavy", "catch", ("300 t", "700 t"), step=25, client=client
        )
    assert found.tried.equals(tuned.tried)


def test_clearly_keeps_the_whole_interval_inside(stock, tuned):
    found = mse.tune(toy_study(stock), "heavy", "catch", ("300 t", "700 t"), step=25, clearly=True)
    assert int(found.value[:-2]) < int(tuned.value[:-2])
    assert found.tried.set_index("setting")["high"][found.value] <= 0.1


def test_a_value_that_owed_its_pass_to_luck_is_not_confirmed(stock):
    """Two trials cannot show a risk of 1%."""
    study = toy_study(stock, trials=2, objectives={"safe": SAFE | {"at_most": 0.01}})
    found = mse.tune(study, "heavy", "catch", ("100 t", "900 t"), step=25, fresh_trials=400)
    assert found.value and not found.confirmed and "NOT confirmed" in found.message


def test_whole_numbers_and_a_result_that_turns(stock):
    def hump(observations, level: int = 0):
        return mse.Advice(catch=300.0 - 20 * abs(level - 10))

    study = study_of(stock, {"rule": hump})
    study["objectives"] = {"enough": {"metric": "mean_catch", "at_least": "240 t"}}
    found = mse.tune(study, "only", "level", (0, 20))
    assert found.value == 7
    assert "also changes between 10 and 15" in found.message


def test_the_command_says_when_no_value_does(stock, here):
    (here / "toy.toml").write_text(tomlkit.dumps(toy_study(stock, trials=20)))

    def tune(*more, parameter="catch"):
        named = ("--procedure", "heavy", "--parameter", parameter)
        return cli("tune", "toy.toml", *named, "--workers", 0, "--between", *more)

    none = tune("800 t", "900 t")
    assert none.status == 1 and "No value meets the limits" in none.out
    every = tune("10 t", "20 t", "--json")
    assert every.status == 1 and json.loads(every.out)["value"] is None
    assert "Widen the range" in json.loads(every.out)["message"]
    other = tune("100 t", "200 t", "--metric", "mean_catch", "--at-most", "150 t", "--step", 10)
    assert other.status == 0 and "catch = 150 t just meets" in other.out
    for result, message in (
        (tune("900 t", "100 t"), "lower value first"),
        (tune("100", "900"), "and its unit"),
        (tune("1 t", "9 t", parameter="cach"), "did you mean 'catch'"),
        (tune("1 t", "9 t", "--objective", "catch"), "unknown limit"),
    ):
        assert result.status == 2 and message in result.err


def test_a_limit_is_not_dropped_with_its_scenario(stock):
    study = toy_study(stock, objectives={"safe": SAFE | {"scenarios": ["poor"]}, "also": SAFE})
    with pytest.raises(mse.InputError, match="safe must hold in poor, which is not being run"):
        mse.tune(study, "heavy", "catch", ("300 t", "700 t"), scenarios=["usual"])
