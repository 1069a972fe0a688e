"""Fifteen published assessments, carried whole and fitted again from a generic start."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from hcr.assessments.catch_at_age.settings import CatchAtAgeSettings
from hcr.assessments.catch_at_age.stock_fit import problem_of
from mse.inputs.text import read_text
from mse.notes import Serious
from tests.support.helpers import MODELS, cli, study_of

# Its generic start leads to other optima of its selectivity, and the fit says so.
LOCAL_OPTIMUM = {"anglerfish"}


@pytest.mark.parametrize("name", MODELS)
def test_every_term_of_the_likelihood_is_the_reports(imported, name):
    terms = imported(name)[0].likelihood
    assert len(terms) >= 4
    for term in terms:
        assert abs(term.ours - term.reported) <= max(0.5, 0.01 * abs(term.reported)), term


@pytest.mark.parametrize("name", sorted(set(MODELS) - {"anglerfish"}))
def test_the_whole_objective_is_the_reports_total(models, imported, name):
    """Anglerfish's total has a constant that its version of Stock Synthesis counts twice."""
    text = read_text(next((models / name).glob("Report.sso*")), any_code_page=True)
    total = next(
        float(line.split()[1]) for line in text.splitlines() if line.split()[:1] == ["TOTAL"]
    )
    problem = problem_of(imported(name)[0].stock, CatchAtAgeSettings())
    assert problem.value(problem.free.starting_from(problem.accepted())) == pytest.approx(
        total, abs=0.5
    )


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_is_that_of_finite_differences(imported, name):
    problem = problem_of(imported(name)[0].stock, CatchAtAgeSettings())
    free, random = problem.free, np.random.default_rng(0)
    theta = free.starting_from(problem.accepted())
    theta[free.names.index("log_r0")] += 0.1  # Off the optimum, where every slope is 0
    problem.value(theta)
    gradient = problem.gradient()
    for step in 1e-6 * free.reach * random.normal(size=(5, theta.size)):
        numeric = (problem.value(theta + step) - problem.value(theta - step)) / 2
        assert gradient @ step == pytest.approx(numeric, rel=1e-4, abs=1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_no_start_rests_on_an_estimate(imported, name):
    stock = imported(name)[0].stock
    table = stock.assessment.parameters
    moved = table.assign(value=table["value"].where(table["phase"].isna(), table["value"] + 1e-3))
    other = replace(stock, assessment=replace(stock.assessment, parameters=moved))
    one, two = (problem_of(each, CatchAtAgeSettings()).free for each in (stock, other))
    np.testing.assert_array_equal(one.start, two.start)
    assert not one.start[one.is_random].any()
    is_own = table["phase"].notna() & (table["value"] != 0)
    assert not (table["start"] == table["value"])[is_own].any()


@pytest.mark.parametrize("name", MODELS)
def test_a_fit_gives_back_the_accepted_ssb(slow, imported, name):
    stock = imported(name)[0].stock
    fitted = mse.fit(stock, settings={"retries": 0} if name in LOCAL_OPTIMUM else {})
    assert fitted.summary["converged"] and fitted.summary["mirrors_source"]
    apart = abs(np.array(list(fitted.summary["ssb"].values())) / stock.estimates.reported_ssb - 1)
    is_explained = any("this is a local optimum" in note for note in fitted.notes)
    assert apart.max() < 0.05 or (name in LOCAL_OPTIMUM and is_explained)


def test_the_import_prints_its_proof(models, here):
    result = cli("import", models / "iberian-sardine", "-o", "sardine")
    row = next(line.split() for line in result.out.splitlines() if "indices.Acoustic" in line)
    assert row[1] == row[2] and row[3] == "yes"
    assert "6 of the 6 terms of our negative log-likelihood are within" in result.out


def test_a_report_alone_says_that_its_assessment_is_not_carried(shared, here):
    found = mse.import_stock(shared / "ss3/caribbean-yellowtail", "alone")
    assert found.stock.assessment is None and not found.likelihood
    assert any("the assessment itself is not carried" in note for note in found.notes)


def test_a_study_says_when_the_real_data_no_longer_give_the_accepted_ssb(imported, tmp_path):
    def notes(stock, **keys):
        acl = {"rule": "acl", "assessment": {"model": "catch_at_age", **keys}}
        found = mse.check(study_of(str(stock), acl)).notes
        return [note for note in found if "of the accepted assessment's" in note]

    stock = imported("chilean-hake")[1]
    assert not notes(stock)
    (note,) = notes(stock, natural_mortality_multiplier=1.5)
    assert "with these keys" in note and not isinstance(note, Serious)
    file = shutil.copytree(stock, tmp_path / "unconverged") / "assessment_parameters.csv"
    table = pd.read_csv(file, dtype=str)
    is_r0 = table["name"] == "log_r0"
    table.loc[is_r0, "value"] = str(float(table["value"][is_r0].item()) + 0.2)
    table.to_csv(file, index=False)
    (note,) = notes(file.parent)
    assert "not at an optimum" in note and isinstance(note, Serious)
