"""The catch-at-age model on real data, on its own data, and against finite differences."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from hcr.assessments.catch_at_age.assessment import fit_assumptions
from hcr.assessments.catch_at_age.models import new_problem
from hcr.assessments.catch_at_age.optimise import minimise
from hcr.assessments.catch_at_age.settings import CatchAtAgeSettings
from hcr.assessments.catch_at_age.stock_fit import problem_of
from mse.stock_folders.folder import load_stock
from tests.mse.stocks.test_stock_structure import two_sexes
from tests.support.helpers import TOY_STOCK, cli, run_one, seen_by_rule, write_toy

SEDAR67 = "vermilion-sedar67"


@pytest.fixture(scope="module")
def real_fit():
    return json.loads(cli("fit", SEDAR67, "--json").out)


def test_real_data_give_the_stock_synthesis_ssb_in_every_year(real_fit):
    assert real_fit["converged"]
    reported = load_stock(SEDAR67).estimates.reported_ssb
    np.testing.assert_allclose(list(real_fit["ssb"].values()), reported, rtol=0.01)


def test_parameters_and_standard_errors_are_the_reports(real_fit):
    reported = {
        "r0": 27197.5,
        "steepness": 0.729779,
        "selectivity.CM_E.at_50": 2.11995,
        "selectivity.CM_E.width": 0.916154,
        "selectivity.CM_W.at_50": 3.68075,
        "selectivity.REC.peak": 3.33276,
    }
    assert {name: real_fit["parameters"][name] for name in reported} == pytest.approx(
        reported, rel=0.01
    )
    ours = real_fit["ssb_log_sd"]["2017"], real_fit["f_log_sd"]["2017"], real_fit["ofl_log_sd"]
    assert ours == pytest.approx((0.0622721, 0.0084599 / 0.0758543, 390.533 / 5469.08), rel=0.05)


@pytest.mark.parametrize(
    ("start", "ssb"),
    [
        (1.0, [670.956532, 502.861481, 331.926567, 201.147657, 354.200299]),
        (0.6, [369.058066, 491.660926, 332.104268, 201.170687, 354.221828]),
    ],
)
def test_the_optimum_is_that_of_the_hand_written_kernels(start, ssb):
    """From an unfished and a fished start. The figures are commit 527281a's, in billions."""
    stock = load_stock(SEDAR67)
    estimates = replace(stock.estimates, initial_numbers=start * stock.initial_numbers)
    found = mse.fit(replace(stock, estimates=estimates)).summary["ssb"]
    years = "1950", "1970", "1990", "2005", "2017"
    assert [found[year] / 1e9 for year in years] == pytest.approx(ssb, rel=1e-5)


def assert_exact_derivatives(problem, shift=0.0):
    """The gradient, and the curvature that is measured from it."""
    theta = problem.free.start + 0.1 * np.random.default_rng(1).normal(size=len(problem.free))
    theta[0] += shift

    def value_and_gradient(at):
        problem.objective.tape.forget()  # Or F's last digits depend on the point before.
        return np.hstack([problem.value(at), problem.gradient()])

    steps = 1e-5 * np.eye(theta.size)
    numeric = np.array(
        [value_and_gradient(theta + s) - value_and_gradient(theta - s) for s in steps]
    )
    slopes, bends = numeric[:, 0] / 2e-5, numeric[:, 1:] / 2e-5
    curvature = problem.curvature(theta, np.ones(theta.size, bool))
    np.testing.assert_allclose(curvature, bends, rtol=1e-3, atol=1e-5 * abs(bends).max())
    exact = value_and_gradient(theta)[1:]
    np.testing.assert_allclose(exact, slopes, rtol=1e-5, atol=1e-7 * abs(slopes).max())


@pytest.mark.parametrize(
    "settings",
    [
        {"catch_error": True},
        {
            "estimate_initial_depletion": True,
            "selectivity": {"VIDEO": "double_normal", "SEAMAP": "logistic"},
        },
        {"weights": {"discards": {"REC": 1.0, "CM_E": 0.5}}},
    ],
)
def test_derivatives_on_real_data(settings):
    settings = CatchAtAgeSettings(**{"catch_error": False} | settings)
    assert_exact_derivatives(problem_of(load_stock(SEDAR67), settings))


def test_derivatives_where_the_stock_cannot_yield_the_catch():
    problem = problem_of(load_stock(SEDAR67), CatchAtAgeSettings(catch_error=False))
    assert_exact_derivatives(problem, shift=-1.5)
    assert problem.objective.read(problem.objective.terms["shortfall"]) > 0


@pytest.mark.parametrize(
    "curve", ["ricker", "survivorship", "ricker_power", "shepherd", "hockey_stick"]
)
def test_derivatives_with_sex_change_late_spawning_and_other_curves(curve, tmp_path):
    stock = two_sexes(tmp_path / "toy", shares=(0.9, 0.1), change=0.1, male_m=0.3)
    toml = tmp_path / "toy/stock.toml"
    toml.write_text(
        "spawn_time = 0.4\n"
        + toml.read_text()
        .replace("[recruitment]", f'[recruitment]\ncurve = "{curve}"')
        .replace("format_version = 1", "format_version = 2")
    )
    settings = CatchAtAgeSettings(estimate_steepness=True, estimate_initial_depletion=True)
    settings = settings.for_stock(load_stock(stock), thorough=False)
    seen, _ = seen_by_rule(
        stock,
        lambda obs: new_problem(fit_assumptions(obs.assumptions), obs.data, settings),
        needs=["age_compositions"],
        age_compositions={"nets": {"sample_size": 50}},
        indices={
            "eggs": {"measures": "spawning_output"},
            "trips": {"measures": "effort", "gear": "lines"},
            "young": {"measures": "recruits"},
            "luck": {"measures": "exp_deviation"},
            "larvae": {"measures": "spawning_output_and_deviation"},
        },
    )
    assert_exact_derivatives(seen[2014])


def test_the_fit_owes_nothing_to_the_stocks_estimates():
    stock = load_stock(SEDAR67)
    rival = stock.gears["CM_W"].with_selectivity("age", {1950: np.linspace(0.01, 1, 15)})
    other = replace(
        stock,
        settings=stock.settings.with_recruitment(5.0, 0.3),
        gears={**stock.gears, "CM_W": rival},
        estimates=replace(
            stock.estimates,
            recruits=stock.estimates.recruits * 9,
            landings=stock.estimates.landings * 0,
        ),
    )
    problems = [
        problem_of(each, CatchAtAgeSettings(estimate_steepness=True)) for each in (stock, other)
    ]
    one, two = (minimise(problem, problem.free.start) for problem in problems)
    np.testing.assert_array_equal(one.theta, two.theta)


@pytest.mark.usefixtures("slow")
def test_its_own_data_give_no_bias_and_honest_intervals():
    found = mse.fit(SEDAR67, settings={"catch_error": False}, self_test=1000).summary["self_test"]
    assert abs(found["median_ssb_bias"]) < 0.03
    assert 0.85 <= found["coverage_90"] <= 0.95


def test_fixed_parameters_and_weights_are_honoured():
    def fitted(**settings):
        return mse.fit(SEDAR67, settings={"catch_error": False, **settings})

    held = fitted(fixed={"steepness": 0.5, "selectivity.REC.peak": 4.0}).summary["parameters"]
    assert (held["steepness"], held["selectivity.REC.peak"]) == pytest.approx((0.5, 4.0))

    def video_misfit(weight):
        table = fitted(weights={"indices": {"VIDEO": weight}}).tables["residuals"]
        return (table.query("kind == 'indices' and source == 'VIDEO'")["residual"] ** 2).sum()

    assert video_misfit(10.0) < 0.8 * video_misfit(1.0)


def test_fit_writes_a_stock_with_its_diagnostics_and_draws(here):
    result = cli(
        "fit",
        SEDAR67,
        "-o",
        "fitted",
        "--set",
        "catch_error=false",
        "--retrospective",
        2,
        "--jitter",
        3,
        "--profile",
        "r0",
        "--draws",
        100,
        "--json",
    )
    summary, about = json.loads(result.out), mse.describe_stock("fitted")
    assert about["ssb"] == pytest.approx(summary["ssb"], rel=1e-6)
    assert summary["jitter"] == {"starts": 3, "converged": 3, "same": 3, "better": 0}

    peels = pd.read_csv("fitted/diagnostics/retrospective.csv").set_index(["peel", "year"])["ssb"]
    rho = np.mean([peels[peel, 2017 - peel] / peels[0, 2017 - peel] - 1 for peel in (1, 2)])
    assert summary["mohns_rho"]["ssb"] == pytest.approx(rho, rel=1e-5)
    profile = pd.read_csv("fitted/diagnostics/profiles.csv")["nll"]
    assert (profile[[4, 8]] - profile[6]).mean() == pytest.approx(0.5, abs=0.15)  # One SE each way

    drawn = run_one("fitted", "constant_effort", trials=400, years=1)
    assert np.unique(drawn.ssb0).size > 90 and np.unique(drawn.mfmt).size > 90
    assert np.log(drawn.ssb.values).std() == pytest.approx(summary["ssb_log_sd"]["2017"], rel=0.3)
    assert (
        np.unique(run_one("fitted", "constant_effort", years=1, parameter_draws=False).ssb).size
        == 1
    )


def test_refitting_with_competition_raises_r0(here):
    rival = {"series": "red-snapper-index", "coefficient": 0.159}
    fitted = mse.fit("vermilion-sedar45", "refit", settings={"competition": rival})
    # Stock Synthesis, refitted with this competitor, has an R0 of 34,625.
    assert fitted.summary["parameters"]["r0"] == pytest.approx(34625, rel=0.1)
    assert mse.describe_stock("refit")["ssb"] == pytest.approx(fitted.summary["ssb"], rel=1e-6)


def test_a_fit_that_fails_gives_no_estimates_and_writes_nothing(here):
    result = cli("fit", SEDAR67, "-o", "fitted", "--json", "--set", "max_iterations=1")
    assert result.status == 1 and json.loads(result.out)["ssb"] == {}
    assert not (here / "fitted").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "fixed.steepnes=0.7"], "did you mean 'steepness'"),
        (["--set", "fixed.steepness=1.7"], "outside the range"),
        (["--set", "selectivity.HB_E=logistic"], "no compositions"),
        (["--set", "weights.indices.VIDOE=2"], "did you mean 'VIDEO'"),
        (["--set", "selectivity.VIDEO=REC"], "selects by length, so it cannot follow REC"),
        (["--profile", "R_0"], "did you mean 'r0'"),
        (["--model", "perfect"], "only inside a simulation"),
    ],
)
def test_bad_settings(arguments, message):
    result = cli("fit", SEDAR67, *arguments)
    assert result.status == 2 and message in result.err


def test_without_compositions_there_is_no_bias_adjustment():
    stock = load_stock(SEDAR67)
    bare = replace(stock, data=replace(stock.data, age_compositions={}, length_compositions={}))
    assert problem_of(stock, CatchAtAgeSettings()).bias.any()
    assert not problem_of(bare, CatchAtAgeSettings()).bias.any()


def test_a_stock_without_data_is_refused(here):
    write_toy(here / "toy")
    (here / "toy/indices.csv").unlink()
    (here / "toy/stock.toml").write_text(
        TOY_STOCK["stock.toml"].partition("[indices")[0] + "[surveys.survey]\n"
    )
    with pytest.raises(mse.InputError, match="needs an index or compositions"):
        mse.fit("toy")


def test_a_blank_observed_catch_is_the_stated_landings():
    stock = load_stock(SEDAR67)
    series = stock.data.landings["CM_W"]
    blanked = replace(series, values=np.where(np.arange(68) < 30, np.nan, series.values))
    data = replace(stock.data, landings={**stock.data.landings, "CM_W": blanked})
    removals = problem_of(replace(stock, data=data), CatchAtAgeSettings()).design.removals(1)[0]
    np.testing.assert_array_equal(removals[:30, 1], stock.estimates.landings[:30, 1])


def test_the_model_ends_with_the_last_year_that_every_fleet_has_reported():
    procedure = {"rule": "acl", "assessment": "catch_at_age", "interval": 2}
    cube = run_one(SEDAR67, procedure, trials=1, years=3, fleets={"REC": {"lag": 2}})
    assert cube.assessed_year.dropna("year").values.tolist() == [[2016, 2018]]


def test_a_stock_that_starts_with_its_unfished_numbers_is_not_taken_as_fished():
    stock = load_stock(SEDAR67)

    def starts_fished(share):
        estimates = replace(stock.estimates, initial_numbers=share * stock.initial_numbers)
        return replace(stock, estimates=estimates).outline.fished_at_start

    assert starts_fished(0.9) and not starts_fished(1.0)


def test_the_fit_and_its_stock_agree_on_recent_years(here):
    stock = load_stock(SEDAR67, {"recent_years": [1990, 1992]})
    fitted = mse.fit(stock, "fitted", settings={"catch_error": False})
    assert mse.describe_stock("fitted")["status"]["mfmt"] == pytest.approx(
        fitted.summary["mfmt"], rel=1e-4
    )
    assert any("future_f" in note for note in fitted.notes)
