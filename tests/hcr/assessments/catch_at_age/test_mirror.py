"""Refitting a stock's accepted assessment, on a small one whose data are what it expects."""

import functools
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from hcr.assessments.catch_at_age import stock_fit
from hcr.assessments.catch_at_age.settings import CatchAtAgeSettings
from hcr.assessments.catch_at_age.stock_fit import problem_of
from mse.dynamics.competition import read_series
from mse.loop.simulate import Case, simulate
from mse.notes import Serious
from mse.stock_folders.folder import load_stock
from tests.support.briefed import quietly
from tests.support.helpers import cli, run_one, study_of, write_toy
from tests.support.made_up.assessed import write_assessed

R0, M = math.exp(8), "natural_mortality.female"
PROFILED = "r0", "steepness", M
RIVAL = {"series": "red-snapper-index", "coefficient": 0.05}


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return write_assessed(tmp_path_factory.mktemp("mirror") / "stock")


@pytest.fixture(scope="module")
def fitted(stock):
    loaded = load_stock(stock)

    @functools.cache
    def fit(keys):
        found = mse.fit(loaded, settings=json.loads(keys))
        assert found.summary["converged"], found.summary["reason"]
        return found

    return lambda **keys: fit(json.dumps(keys))


def parameters(fit):
    return fit.tables["parameters"].set_index("name")["estimate"]


def estimated(fit):
    return set(fit.tables["parameters"].query("estimated")["name"])


def terms(fit):
    return fit.tables["likelihood"].set_index("source")["nll"]


def ssb(fit):
    return fit.tables["estimates"]["ssb"].to_numpy()


def test_the_fit_comes_back_to_the_parameters_that_made_the_data(stock, fitted):
    fit = fitted()
    assert fit.summary["mirrors_source"] and not any(isinstance(x, Serious) for x in fit.notes)
    assert ssb(fit) == pytest.approx(load_stock(stock).estimates.reported_ssb, rel=0.03)
    made = {"r0": R0, M: 0.25, "growth.female.k": 0.25, "selectivity.REC.length.peak": 36.0}
    assert parameters(fit)[list(made)].to_dict() == pytest.approx(made, rel=0.01)
    assert terms(fit).sum() == pytest.approx(fit.summary["nll"])
    assert fit.tables["residuals"]["residual"].abs().max() < 0.5


def test_a_local_optimum_is_noted_even_if_its_ssb_is_near(stock, monkeypatch):
    """A knife edge between two bins of length has no slope to move by."""
    monkeypatch.setattr(stock_fit, "_FAR_FROM_MIRRORED", 1.0)  # Any SSB is near.
    loaded = load_stock(stock)
    table = loaded.assessment.parameters.set_index("name")
    table.loc["selectivity.REC.length.rise", ["start", "low"]] = -12.0, -15.0
    stranded = replace(loaded.assessment, parameters=table.reset_index())
    fit = mse.fit(replace(loaded, assessment=stranded), settings={"retries": 0})
    assert isinstance(fit.notes[0], Serious) and fit.notes[0].startswith("this is a local optimum")


@pytest.fixture(scope="module")
def written(stock, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit") / "fitted"
    asked = "--retrospective", 2, "--jitter", 2, "--draws", 40, "--self-test", 20, "--json"
    profiles = (word for name in PROFILED for word in ("--profile", name))
    result = cli("fit", stock, "-o", folder, *asked, *profiles)
    assert result.status == 0, result.err
    return folder, json.loads(result.out)


def test_the_fitted_stock_replays_its_fit_and_carries_its_assessment(stock, written, fitted):
    folder, summary = written
    about = mse.describe_stock(folder)
    assert about["ssb"] == pytest.approx(summary["ssb"], rel=1e-4)
    assert about["status"]["mfmt"] == pytest.approx(summary["mfmt"], rel=1e-3)
    carried = load_stock(folder).assessment.parameters.set_index("name")["value"]
    assert carried[M] == pytest.approx(summary["parameters"][M])
    again = mse.fit(folder)
    assert ssb(again) == pytest.approx(ssb(fitted()), rel=1e-4)
    assert not any(isinstance(note, Serious) for note in again.notes)


def test_the_draws_are_run_in_a_study(written, fitted):
    folder, _ = written
    drawn = run_one(str(folder), "constant_effort", trials=200, years=1)
    steady = fitted(hold=["natural_mortality", "growth", "retention"]).summary
    assert np.unique(drawn.ssb0).size > 35
    assert np.log(drawn.ssb.values).std() == pytest.approx(steady["ssb_log_sd"]["2012"], rel=0.4)
    assert errors(loop(str(folder), years=1)) == pytest.approx(0, abs=0.4)


def test_the_diagnostics(written):
    folder, summary = written
    assert summary["jitter"]["better"] == 0 and summary["jitter"]["same"] > 0
    peels = pd.read_csv(folder / "diagnostics/retrospective.csv").set_index(["peel", "year"])["ssb"]
    rho = np.mean([peels[peel, 2012 - peel] / peels[0, 2012 - peel] - 1 for peel in (1, 2)])
    assert summary["mohns_rho"]["ssb"] == pytest.approx(rho, abs=1e-5) and abs(rho) < 0.05
    profiles = pd.read_csv(folder / "diagnostics/profiles.csv")
    assert profiles["converged"].all() and tuple(profiles["parameter"].unique()) == PROFILED
    for name in "r0", M:  # One SE each way
        nll = profiles["nll"][profiles["parameter"] == name].to_numpy()
        assert (nll[[4, 8]] - nll[6]).mean() == pytest.approx(0.5, abs=0.05)
    held = profiles.query("parameter == 'steepness'").set_index("value")["nll"]
    assert held[0.7] == pytest.approx(summary["nll"], abs=1e-3)
    tested = summary["self_test"]
    assert tested["converged"] >= 19 and tested["coverage_90"] >= 0.7
    assert abs(tested["median_ssb_bias"]) < 0.12


def loop(stock, keys=None, trials=range(2), years=6, rule=None, **scenario):
    """Assessments in the first year and the sixth."""
    procedure = {
        "rule": "constant_f",
        "fraction": 0.75,
        "ofl": "equilibrium",
        "interval": 5,
        **(rule or {}),
    }
    procedure["assessment"] = {"model": "catch_at_age", **(keys or {})}
    study = mse.check(study_of(stock, procedure, trials.stop, years, **scenario))
    case = Case(study.scenarios["only"], study.procedures["only"], study.seed, study.years)
    outcome = simulate(case, trials)
    assert not outcome.failures
    return outcome.stocks[0] | {"notes": study.notes}


def errors(found):
    """(trial, assessment): the log of the estimated SSB over the true."""
    is_assessed = ~np.isnan(found["fit_converged"][0])
    assert found["fit_converged"][:, is_assessed].all()
    return np.log(found["estimated_ssb"] / found["assessed_true_ssb"])[:, is_assessed]


@pytest.fixture(scope="module")
def usual(stock):
    return loop(stock)


def test_the_loop_tracks_the_truth(stock):
    found = errors(loop(stock, trials=range(12), years=16))
    assert abs(np.median(found, axis=0)).max() < 0.06 and abs(found).max() < 0.3


def weighed(kind, name, term):
    def check(fit, plain):
        assert term in terms(plain) and term not in terms(fit)

    return {"weights": {kind: {name: 0.0}}}, check


def freed(keys, more=(), fewer=(), **values):
    """The estimated parameters are the usual ones, but for those with these beginnings."""

    def check(fit, plain):
        for prefixes, own in (
            (more, estimated(fit) - estimated(plain)),
            (fewer, estimated(plain) - estimated(fit)),
        ):
            assert all(name.startswith(prefixes) for name in own)
            assert all(any(name.startswith(each) for name in own) for each in prefixes)
        assert not any(name.startswith(fewer) for name in estimated(fit) & estimated(plain))
        assert parameters(fit)[list(values)].to_dict() == pytest.approx(values)

    return keys, check


def _without_conditional_ages(fit, plain):
    assert set(terms(plain).index) - set(terms(fit).index) == {"age_compositions.survey"}


def _with_known_q(fit, plain):
    ours, theirs = (
        x.tables["parameters"].set_index("name").loc["log_q.survey"] for x in (fit, plain)
    )
    ours, theirs = ((x["upper_90"] - x["lower_90"]) / 3.29 for x in (ours, theirs))
    assert ours**-2 == pytest.approx(theirs**-2 + 0.05**-2, rel=0.02)


def _with_more_m(fit, plain):
    ours = fit.stock.biology.natural_mortality
    assert np.unique(ours.round(6)) == pytest.approx([0.25 * 1.2, 0.3 * 1.2])


def _with_a_rival(fit, plain):
    rival = 0.05 * read_series(RIVAL["series"], Path()).over(range(2001, 2013))
    assert fit.stock.past_competition[:, 5] == pytest.approx(rival)
    assert parameters(fit)["r0"] > 1.01 * parameters(plain)["r0"]


def _with_recent_recruits(fit, plain):
    recent = fit.tables["estimates"]["recruits"][-3:].mean()
    assert ssb(fit) == pytest.approx(ssb(plain)) and fit.summary["msst"] != plain.summary["msst"]
    per_recruit = plain.summary["ssb0"] / parameters(plain)["r0"]
    assert fit.summary["msst"] == pytest.approx(0.75 * 0.4 * per_recruit * recent, rel=1e-3)


REC = "selectivity.REC.length."
KEYS = {
    "growth": freed({"hold": ["growth"]}, fewer=("growth",), **{"growth.female.k": 0.25}),
    "M": freed({"hold": ["natural_mortality"]}, fewer=(M,), **{M: 0.25}),
    "gears": freed({"hold": ["selectivity", "retention"]}, fewer=("selectivity", "retention")),
    "q": freed({"hold": ["catchability"]}, fewer=("log_q",), **{"log_q.survey": -0.5}),
    "exact q": freed({"catchability_sd": {"survey": 0.0}}, fewer=("log_q.survey",)),
    "prior on q": ({"catchability_sd": {"survey": 0.05}}, _with_known_q),
    "conditional ages": ({"conditional_ages": False}, _without_conditional_ages),
    "steepness": freed({"estimate_steepness": True}, ("steepness",)),
    "catch error": freed({"catch_error": True}, ("catch_error.COM", "catch_error.REC")),
    "fished start": freed({"estimate_initial_depletion": True}, ("initial_f.COM",)),
    "unfished start": freed(
        {"estimate_initial_depletion": False}, fewer=("deviation.199", "deviation.2000")
    ),
    "earlier deviations": freed(
        {"first_deviation_year": 1994}, ("deviation.1994", "deviation.1995")
    ),
    "later deviations": freed({"first_deviation_year": 2000}, fewer=("deviation.199",)),
    "sd": freed({"recruitment_sd": 0.2}, **{"recruitment.sd": 0.2}),
    "more M": ({"natural_mortality_multiplier": 1.2}, _with_more_m),
    "competition": ({"competition": RIVAL}, _with_a_rival),
    "known curve": freed({"selectivity": {"REC": "known"}}, fewer=(REC,)),
    "another form": freed(
        {"selectivity": {"REC": "logistic"}},
        (REC + "midpoint", REC + "width"),
        (REC + "peak", REC + "rise"),
    ),
    "a follower": freed({"selectivity": {"survey": "COM"}}, fewer=("selectivity.survey",)),
    "fixed": freed(
        {"fixed": {"r0": 3500.0, "steepness": 0.5}}, fewer=("r0",), r0=3500, steepness=0.5
    ),
    "fixed curve": freed(
        {"fixed": {"selectivity.COM.at_50": 32.0}},
        fewer=("selectivity.COM.length.midpoint",),
        **{"selectivity.COM.length.midpoint": 32.0},
    ),
    "recent recruits": ({"recent_recruitment": 3}, _with_recent_recruits),
    "index": weighed("indices", "survey", "indices.survey"),
    "discards": weighed("discards", "COM", "discards.COM"),
    "ages": weighed("age_compositions", "COM", "age_compositions.COM"),
    "lengths": weighed("length_compositions", "survey", "length_compositions.survey"),
    "sizes": weighed("size_compositions", "COM", "size_compositions.COM.1"),
    "mean sizes": weighed("mean_sizes", "survey", "mean_sizes.survey.length"),
    "sizes at age": weighed("sizes_at_age", "COM", "sizes_at_age.COM.length"),
}


@pytest.mark.parametrize("name", KEYS)
@pytest.mark.usefixtures("slow")
def test_a_key_does_what_it_says_in_a_fit_and_in_the_loop(name, stock, fitted, usual):
    keys, check = KEYS[name]
    fit = fitted(**keys)
    check(fit, fitted())
    assert mse.describe_stock(fit.stock)["ssb"] == pytest.approx(fit.summary["ssb"], rel=1e-4)
    found = loop(stock, keys, range(1))
    assert errors(found).shape == (1, 2)
    assert found["estimated_ssb"][0, 0] == pytest.approx(ssb(fit)[-1], rel=1e-4)
    assert found["catch_limit"][0, 5].sum() != pytest.approx(usual["catch_limit"][0, 5].sum(), 1e-5)


def test_the_generic_model_is_used_on_request_or_for_its_own_parameters(stock):
    for keys in {"mirror": False}, {"fixed": {"initial_depletion": 0.9}}:
        settings = CatchAtAgeSettings(estimate_initial_depletion=True, **keys)
        assert "initial_f" in problem_of(load_stock(stock), settings).free.names


def test_the_loops_standard_errors_are_the_fits(stock, fitted):
    def rule(seen):
        return mse.Advice(effort=1.0, rebuilding=seen.assessment.values["ssb_sd"])

    procedure = {"rule": rule, "assessment": {"model": "catch_at_age", "standard_errors": True}}
    found = run_one(stock, procedure, trials=1, years=1)["rebuilding"].item()
    assert found == pytest.approx(fitted().summary["ssb_log_sd"]["2012"], rel=1e-2)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("fixed.steepnes=0.7", "did you mean 'steepness'"),
        ("fixed.steepness=1.7", "outside the range"),
        ("fixed.r0=-1", "outside the range"),
        (f"fixed.{M}=-0.1", "outside the range"),
        ("catchability_sd.survy=0.1", "did you mean 'survey'"),
        ("weights.mean_sizes.survy=2", "did you mean 'survey'"),
        ("selectivity.COM=COM", "cannot follow"),
    ],
)
def test_bad_settings(stock, key, message):
    result = cli("fit", stock, "--set", key)
    assert result.status == 2 and message in result.err


def test_a_stock_without_an_assessment_has_no_mirror(tmp_path):
    with pytest.raises(mse.InputError, match="does not carry its assessment"):
        mse.fit(write_toy(tmp_path / "toy"), settings={"mirror": True})


NEW = {"measures": "numbers", "gear": "REC", "sd": 0.05, "since": 2008}
SCENARIOS = {
    "a new index": {"indices": {"new": NEW}},
    "new indices without gears": {
        "indices": {each: {"measures": each, "sd": 0.1} for each in ("recruits", "spawning_output")}
    },
    "an ended index": {"indices": {"survey": {"observed": False}}},
    "late indices": {"indices": {"survey": {"lag": 3}, "COM": {"interval": 2}}},
    "late landings": {"fleets": {"REC": {"lag": 3}}},
    "late samples": {"length_compositions": {"COM": {"sample_size": 300, "lag": 3}}},
    "new samples": {"age_compositions": {"REC": {"sample_size": 100, "since": 2010}}},
    "new discards": {"fleets": {"REC": {"discards_sd": 0.1}}},
    "competition": {"competition": {"rival": RIVAL | {"baseline": "recent"}}},
    "a fleet closed for good": {"fleets": {"REC": {"effort": 0.0}}},
    "a closed fishery": {"rule": {"fraction": 0.0}},
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_loop_tracks_the_truth_with(name, stock, usual):
    found = loop(stock, **SCENARIOS[name])
    assert abs(errors(found)).max() < 0.25
    assert not np.isclose(errors(found)[:, 1], errors(usual)[:, 1], rtol=0, atol=1e-6).any()
    assert found["assessed_year"][0, 5] == 2017 - 2 * (name == "late landings")
    assert not any(isinstance(note, Serious) for note in found["notes"])


def test_a_new_index_can_have_a_known_catchability(stock):
    found = loop(stock, {"catchability_sd": {"new": 0.0}}, indices={"new": NEW | {"sd": 0.01}})
    assert abs(errors(found)).max() < 0.04


def test_an_override_is_said_not_to_reach_the_assessment(stock, usual):
    def told(found):
        return [x for x in found["notes"] if isinstance(x, Serious) and "is not told" in x]

    found = loop(stock, years=1, override={"recruitment": {"steepness": 0.5}})
    assert len(told(found)) == 1 and not told(usual)
    assert found["estimated_ssb"][:, 0] == pytest.approx(usual["estimated_ssb"][:, 0])


@pytest.mark.parametrize("mirror", [True, False])
@pytest.mark.parametrize("has_real_data", [True, False])
def test_no_trial_depends_on_its_batch(mirror, has_real_data, stock):
    keys = {"mirror": mirror}
    if not has_real_data:
        real = "indices", "discards", "age_compositions", "length_compositions"
        real += ("size_compositions", "mean_sizes", "sizes_at_age") * mirror
        keys["weights"] = {kind: {"COM": 0.0, "survey": 0.0, "REC": 0.0} for kind in real}
        keys["weights"] |= {"indices": {"COM": 0.0, "survey": 0.0}}
        keys |= (
            {"hold": ["growth", "natural_mortality", "selectivity", "retention"]} if mirror else {}
        )
    keys |= {"catchability_sd": {"new": 0.1}}
    keys |= {} if mirror else {"selectivity": dict.fromkeys(["COM", "REC"], "known")}
    scenario = {"indices": {"new": NEW | {"since": 2002}}}
    whole, part = (loop(stock, keys, each, **scenario) for each in (range(4), range(2, 4)))
    assert np.isfinite(whole["estimated_ssb"][:, [0, 5]]).all()
    for name in "estimated_ssb", "fit_gradient", "catch_limit", "ssb":
        np.testing.assert_array_equal(whole[name][2:], part[name])


@pytest.mark.parametrize(
    ("name", "error"), [("yellowtail-snapper-puerto-rico", 1e-4), ("pacific-hake", 0.012)]
)
def test_a_real_fit_is_replayed_or_says_how_far_off_it_is(name, error, shared, here):
    """The first has a little fecundity at age 0, and the second Pope's harvest rates."""
    quietly(mse.import_stock, shared / "assessments/ss3" / name, "stock")
    fit = mse.fit("stock", "fitted")
    assert mse.describe_stock("fitted")["ssb"] == pytest.approx(fit.summary["ssb"], rel=error)
    assert any(note.startswith("replayed with") for note in fit.notes) == (error > 0.005)
