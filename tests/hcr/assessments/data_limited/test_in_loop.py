"""The data-limited assessments and their rules in the closed loop."""

from pathlib import Path

import numpy as np
import pytest
import tomlkit
from pytest import approx

import mse
from mse.data_limited import per_recruit
from mse.inputs.tables import format_table
from mse.loop.simulate import Case, simulate
from mse.stock_folders.export import settings_of, tables_of
from mse.stock_folders.folder import load_stock, write_folder
from tests.support.helpers import run_one, seen_by_rule, study_of, write_toy

F = 0.3
# Fish of an age are nearly alike and few reach the plus group, as the estimators assume.
# They reach 29 cm at age 4, and 42 cm at age 7, so yearly steps fish them from just those sizes.
STOCK = f"""
format_version = 1
title = "Steady"
species = "steady fish"
years = [1990, 2009]
oldest_age = 40
growth = {{ linf = "80 cm", k = 0.1, t0 = -0.5, cv = 0.03 }}
lengths.width = "1 cm"
weight = {{ a = 1e-5, b = 3, length_unit = "cm", weight_unit = "kg" }}
maturity = {{ length_50 = "35 cm" }}
natural_mortality = {{ rate = 0.15 }}
recruitment = {{ steepness = 1.0, sd = 0.0 }}
current.f = {F}
[fleets.lines]
landings = "100 t"
selectivity = {{ length_50 = "29 cm" }}
discard_mortality = 0.0
"""
SAMPLES = {"length_compositions": {"lines": {"sample_size": 2000, "since": 2005}}}
SURVEYED = {
    "indices": {"cpue": {"measures": "biomass", "gear": "lines", "sd": 0.05, "since": 1990}}
}
EFFORTS = {"indices": {"trips": {"measures": "effort", "gear": "lines", "sd": 0.02, "since": 1990}}}
BY_LENGTH = {"rule": "status_effort", "assessment": "mean_length"}


@pytest.fixture
def steady(tmp_path):
    (tmp_path / "stock.toml").write_text(STOCK)
    return str(tmp_path)


@pytest.fixture
def eventful(tmp_path):
    """A stock that was fished down from the start and then spared, with F known."""
    lines = STOCK.replace(f"current.f = {F}", "").replace('landings = "100 t"', "")
    lines = lines.replace("steepness = 1.0", "r0 = 1000.0, steepness = 1.0")
    (tmp_path / "stock.toml").write_text(lines.replace("rate = 0.15", "rate = 0.3"))
    fs = np.interp(range(20), [0, 6, 10, 12, 19], [0.05, 0.7, 0.7, 0.05, 0.1])
    rows = "".join(f"lines,{1990 + at},{f}\n" for at, f in enumerate(fs))
    (tmp_path / "catches.csv").write_text("fleet,year,f\n" + rows)
    return str(tmp_path)


def as_tables(folder):
    """The same stock without its parameters, as an imported one would be."""
    stock = load_stock(folder)
    files = {f"{name}.csv": format_table(t) for name, t in tables_of(stock).items() if len(t)}
    write_folder({**files, "stock.toml": tomlkit.dumps(settings_of(stock))}, Path(folder, "tables"))
    return f"{folder}/tables"


@pytest.mark.parametrize("form", [str, as_tables])
def test_mean_length_recovers_f_and_its_limit(steady, form):
    procedure = {"rule": "constant_effort", "assessment": "mean_length"}
    cube = run_one(form(steady), procedure, trials=10, **SAMPLES)
    assert float(cube["estimated_f"].mean()) == approx(F, rel=0.05)
    assert cube["estimated_mfmt"].values == approx(float(cube["mfmt"][0]), rel=0.03)
    assert (cube["estimated_overfishing"] == 1).all()


def test_a_new_size_limit_moves_first_capture(steady):
    limit = {"controls": {"lines": {"min_size": "42 cm"}}}
    procedure = {"rule": "constant_effort", "assessment": "mean_length", **limit}
    cube = run_one(steady, procedure, years=30, **SAMPLES)
    assert cube["estimated_f"].max() < 1.5 * F  # It is too high while the spared fish grow in.
    assert cube["estimated_f"][:, -8:].values == approx(F, rel=0.1)
    assert cube["estimated_mfmt"][0, -1] > 1.5 * cube["estimated_mfmt"][0, 0]


def test_past_samples_are_simulated_in_step_with_later_ones(steady):
    def look(observations):
        return observations.length_compositions["lines", "landed"]

    sampling = {"lines": {"sample_size": 5000, "since": 2005, "interval": 2}}
    seen, _ = seen_by_rule(steady, look, ["length_compositions"], length_compositions=sampling)
    sample = seen[2014]
    assert list(1990 + np.flatnonzero(sample.sample_size)) == [2006, 2008, 2010, 2012]
    past, later = sample.values[0, [18, 20]].cumsum(axis=1)
    assert 0 < abs(past - later).max() < 0.03  # The stock is steady, so only luck differs.


@pytest.mark.parametrize("rule", ["status_effort", "status_catch"])
def test_the_rules_bring_f_to_its_target(steady, rule):
    procedure = {"rule": rule, "fraction": 0.75, "assessment": "mean_length", "interval": 3}
    cube = run_one(steady, procedure, years=90, **SAMPLES)
    assert float((cube["f"] / cube["mfmt"])[:, -30:].mean()) == approx(0.75, abs=0.12)


def test_an_old_estimate_is_acted_on_once(steady):
    assessment = {"model": "mean_length", "interval": 4}
    f = run_one(steady, {**BY_LENGTH, "assessment": assessment}, **SAMPLES)["f"][0].values
    assert f[:4] == approx(f[0]) and f[4] != approx(f[0])


def test_the_rules_take_any_assessment_of_status(steady):
    cube = run_one(steady, {"rule": "status_effort", "fraction": 0.5, "assessment": "perfect"})
    assert (cube["f"] / cube["mfmt"]).values == approx(0.5, rel=1e-5)
    ramp = {"rule": "status_catch", "assessment": "perfect", "lower": 0.9, "upper": 1.0}
    assert (run_one(steady, ramp, years=1)["landings"] == 0).all()


def test_the_size_rule_picks_the_smallest_limit_that_meets_its_spr(steady):
    sizes = [f"{size} cm" for size in range(30, 61, 10)]
    sprs = [
        per_recruit(stock=steady, first_capture=s, f=[F]).tables["curves"].spr[0] for s in sizes
    ]
    wanted = 30 + 10 * np.argmax(np.array(sprs) >= 0.45)
    rule = {"rule": "spr_size_limit", "sizes": sizes, "spr": 0.45, "assessment": "mean_length"}
    assert run_one(steady, rule, years=1, **SAMPLES)["min_size"].values == approx(wanted)
    slowly = run_one(steady, {**rule, "max_steps": 1}, **SAMPLES)["min_size"][0].values.ravel()
    assert slowly == approx(np.minimum(40 + 10 * np.arange(5), wanted))


def test_production_keeps_the_stock_near_its_most_productive(eventful):
    assessment = {"model": "production", "shape": 1.0, "initial_depletion": 1.0}
    procedure = {"rule": "status_catch", "fraction": 1.0, "assessment": assessment}
    cube = run_one(eventful, procedure, years=25, trials=4, **SURVEYED)
    assert (cube["fit_converged"] == 1).all()
    msy = mse.describe_stock(eventful)["reference_points"]["msy"]
    assert float(cube["landings"][:, -10:].mean()) == approx(msy, rel=0.15)


def test_the_pool_recovers_f(eventful):
    procedure = {"rule": "status_effort", "assessment": {"model": "pool", "recruitment_sd": 0.2}}
    cube = run_one(eventful, procedure, **EFFORTS)
    assert (cube["fit_converged"] == 1).all()
    assert cube["estimated_f"].values == approx(cube["assessed_true_f"].values, rel=0.25)


@pytest.mark.parametrize(
    ("assessment", "data"),
    [
        ("mean_length", {"length_compositions": {"lines": {"sample_size": 2}}}),
        ({"model": "mean_length", "max_age": 5.5}, SAMPLES),  # The fish are too long.
        ("mean_length", {**SAMPLES, "fleets": {"lines": {"controls": {"max_size": "50 cm"}}}}),
        ("production", SURVEYED),  # Nothing has ever changed.
        ("pool", EFFORTS),
    ],
)
def test_a_failed_fit_takes_the_fallback(steady, assessment, data):
    procedure = {"rule": "status_catch", "assessment": assessment}
    held = run_one(steady, procedure, years=2, **data)
    assert (held["fallback"] == 3).all() and held["estimated_overfished"].isnull().all()
    assert held["landings"].values == approx(100, rel=1e-3)
    closed = run_one(steady, {**procedure, "fallback": "close"}, years=1, **data)
    assert (closed["landings"] == 0).all()


@pytest.mark.parametrize(
    "procedure",
    [
        BY_LENGTH,
        {"rule": "spr_size_limit", "sizes": ["30 cm", "33 cm", "36 cm"], "spr": 0.72}
        | {"assessment": "mean_length"},
        {"rule": "status_catch", "assessment": {"model": "production", "max_log_se": 0.3}},
        {"rule": "status_catch", "assessment": {"model": "production", "shape": "estimate"}},
        {"rule": "status_catch", "assessment": "pool", "interval": 4},
    ],
)
def test_a_trial_does_not_depend_on_its_batch(eventful, procedure):
    indices = {"cpue": {**SURVEYED["indices"]["cpue"], "sd": 0.3}, **EFFORTS["indices"]}
    lengths = {"lines": {"sample_size": 30, "since": 2009}}
    scenario = {"indices": indices, "length_compositions": lengths, "recruitment": {"sd": 0.5}}
    study = mse.check(study_of(eventful, procedure, years=12, **scenario))
    case = Case(study.scenarios["only"], study.procedures["only"], study.seed, study.years)
    together = simulate(case, range(12))
    assert all("no estimate" in message for message in together.failures.values())
    assert together.stocks[0]["fit_converged"].any()
    for part in (range(1), range(5, 6), range(7, 12)):
        for name, values in simulate(case, part).stocks[0].items():
            whole = together.stocks[0][name]
            whole = np.broadcast_to(whole, (12, *whole.shape[1:]))[part.start : part.stop]
            np.testing.assert_array_equal(np.broadcast_to(values, whole.shape), whole, name)


def test_a_failure_says_why():
    """Vermilion of one age differ so much in length that the large ones average more than Linf."""
    lengths = {"length_compositions": {"REC": {"sample_size": 500, "since": 2018}}}
    procedure = {**BY_LENGTH, "assessment": {"model": "mean_length", "gear": "REC"}}
    study = mse.check(study_of("vermilion-sedar67", {**procedure, "first_advice": 3}, **lengths))
    outcome = simulate(Case(study.scenarios["only"], study.procedures["only"], 1, 3), range(1))
    assert outcome.failures == {0: "2020: no estimate, since no mortality explains the mean length"}


@pytest.mark.parametrize(
    ("procedure", "data", "message"),
    [
        (BY_LENGTH, {}, "length_compositions.lines.sample_size"),
        ({**BY_LENGTH, "assessment": "production"}, {}, "at least one index"),
        ({**BY_LENGTH, "assessment": "pool"}, {}, "lines has no index of effort"),
        (
            {**BY_LENGTH, "assessment": {"model": "mean_length", "first_capture": "79 cm"}},
            SAMPLES,
            "first_capture: 79 cm must be below",
        ),
        (
            {"rule": "spr_size_limit", "sizes": ["1 m", "2 m"], "assessment": "perfect"},
            {},
            'needs assessment = "mean_length"',
        ),
        (
            BY_LENGTH,
            {"length_compositions": {"lines": {"sample_size": 9, "since": 1980}}},
            "since: must lie within 1990-2010",
        ),
    ],
)
def test_a_study_that_cannot_work_is_refused_before_it_runs(steady, procedure, data, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(study_of(steady, procedure, **data))


def test_mean_length_refuses_a_stock_without_lengths(tmp_path):
    with pytest.raises(mse.InputError, match="has no lengths"):
        mse.check(study_of(write_toy(tmp_path / "toy"), BY_LENGTH))


def test_effort_is_scaled_from_the_year_that_was_assessed(steady):
    rule = {"rule": "status_effort", "fraction": 0.5, "assessment": "perfect", "management_lag": 2}
    cube = run_one(steady, rule, years=8)
    assert (cube["f"] / cube["mfmt"]).values == approx(0.5, rel=1e-5)


class FailsOnce:
    """Knows the status, and cannot forecast."""

    needs = ("truth",)

    def __call__(self, observations):
        truth, year = observations.truth, observations.year
        converged = truth.converged & (year != observations.assumptions.last_history_year + 2)
        return mse.Estimate(year=truth.year, converged=converged, f=truth.f, mfmt=truth.mfmt)


@pytest.mark.parametrize(("rule", "held"), [("status_effort", "f"), ("status_catch", "landings")])
def test_a_closed_fishery_reopens_as_it_last_was(steady, rule, held):
    cube = run_one(steady, {"rule": rule, "assessment": FailsOnce, "fallback": "close"}, years=3)
    first, closed, reopened = cube[held][0].values.ravel()
    assert closed == 0 and reopened == approx(first, rel=1e-5)
