"""Our likelihood against Stock Synthesis's, on a small made-up model with each option in turn."""

import functools
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest

import mse
from hcr.assessments.catch_at_age.mirror import later_years
from mse.integrated.biology import Biology
from mse.integrated.likelihood import Likelihood, setup_of
from operating_models.importers.ss3.assessment.likelihoods import reported_likelihoods
from operating_models.importers.ss3.assessment.reading import forecast_left_out, read_assessment
from operating_models.importers.ss3.model import Model
from operating_models.importers.ss3.report import Report
from tests.support.made_up.record import recorded, write_inputs
from tests.support.made_up.variants import VARIANTS

reports = functools.cache(recorded)

# The variants with estimates that we hold or restate, and a word of the note that says so
NOTED = {
    "females become males": "sex change",
    "males become females": "sex change",
    "an estimated share of females": "female",
    "an ageing key from parameters": "ageing key",
    "M by maturity": "natural mortality",
    "lines at length": "survey",
    "the old double logistic": "trawl",
    "ages by sex": "selectivity at age",
    "size compositions with an estimated weight": "weight at length",
    "alpha and beta": "alpha",
    "late recruits at a recent mean": "after 2010",
}


def written(name, folder):
    write_inputs(name, folder)
    (folder / "Report.sso").write_text(reports()[name])
    return folder


def opened(name, folder):
    model = Model(Report(written(name, folder) / "Report.sso"))
    return model, read_assessment(model)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_has_the_reports_likelihood_and_a_true_gradient(name, tmp_path):
    model, assessment = opened(name, tmp_path)
    notes = [note for note in model.notes if "forecast's deviations" not in note]
    assert bool(notes) == (name in NOTED) and all(NOTED[name] in note for note in notes)

    likelihood = Likelihood(assessment, model.years, model.ages)
    tape = likelihood.close()
    x = assessment.parameters["value"][likelihood.setup.parameters.is_free].to_numpy(float)
    tape.value(x)
    gradient = tape.gradient().copy()
    ssb = likelihood.read(likelihood.population.years.ssb)
    assert ssb == pytest.approx(model.history.numbers("spawnbio"), rel=2e-4)
    reported, ours = reported_likelihoods(model), defaultdict(float)
    reported["late_recruitment"] -= forecast_left_out(model, assessment)
    for term, value in likelihood.terms.items():
        whole = term if term in reported else ".".join(term.split(".")[:2])
        ours[whole] += float(likelihood.read(value))
    for term in {*ours, *reported} - {"total"}:
        assert ours[term] == pytest.approx(reported.get(term, 0), abs=0.01, rel=2e-5), term

    steps = np.diag(1e-5 * abs(x).clip(min=0.1))
    slopes = [(tape.value(x + step) - tape.value(x - step)) / (2 * step.sum()) for step in steps]
    assert gradient == pytest.approx(slopes, rel=1e-4, abs=1e-3)


def test_lorenzens_m_over_one_age_is_the_one_with_a_reference_age(tmp_path):
    """Until 3.30.25, whose report the variant has, the two forms had the same shape."""
    model, assessment = opened("Lorenzen's M", tmp_path)

    def rates(**keys):
        stated = assessment.structure.mortality.model_copy(update=keys)
        changed = assessment.with_structure(mortality=stated).held()
        return Biology(setup_of(changed, model.years, model.ages)).natural_mortality[0]

    assert rates(form="lorenzen_mean", ages=[5, 5]) == pytest.approx(rates())
    assert rates(form="lorenzen_mean", ages=[3, 8])[3:9].mean() == pytest.approx(0.25)


def test_fish_shrink_to_a_lower_asymptote_only_if_they_may(tmp_path):
    model, assessment = opened("Lorenzen's M in blocks, with growth in blocks", tmp_path)

    def least_gain(may_shrink):
        growth = assessment.structure.growth.model_copy(update={"may_shrink": may_shrink})
        changed = assessment.with_structure(growth=growth).held()
        sizes = Biology(setup_of(changed, model.years, model.ages)).sizes
        return (sizes.mean(0.5) - sizes.mean(0.0)).min()

    assert least_gain(True) < -0.1 and least_gain(False) == pytest.approx(0, abs=0.005)


def test_semi_parametric_deviations_go_on_in_later_years_and_are_peeled(tmp_path):
    model, assessment = opened("semi-parametric selectivity", tmp_path)
    settings = SimpleNamespace(fleets={}, projection=SimpleNamespace(gear_years=None))
    stock = SimpleNamespace(years=model.years, fleets=[], settings=settings)
    for last, years in (2015, 12), (2010, 7):
        moved = later_years.through(assessment, stock, last)
        names = moved.parameters["name"]
        assert names.str.startswith("selectivity.trawl.age.deviation.").sum() == 4 * years
        assert moved.structure.gears["trawl"].at_age.surface.years[1] >= last


def test_the_forecasts_deviations_have_a_note_unless_they_are_all_zero(tmp_path):
    model, _ = opened("plain", tmp_path)
    assert any("forecast" in note for note in model.notes)
    lines = [line.split() for line in reports()["plain"].split("\n")]
    for words in lines:
        if words[1:2] == ["ForeRecr_2013"]:
            words[2] = "0"
    (tmp_path / "Report.sso").write_text("\n".join(map(" ".join, lines)))
    model = Model(Report(tmp_path / "Report.sso"))
    read_assessment(model)
    assert not model.notes


@pytest.mark.parametrize(
    "name",
    [
        "changing M, weight and maturity",
        "dome retention, and its mirror",
        "sex change with several settlements",
    ],
)
def test_a_variant_is_imported_and_replayed(name, tmp_path):
    imported = mse.import_stock(written(name, tmp_path / "model"), tmp_path / "stock")
    assert imported.ssb_error < 1e-3 and imported.catch_error < 1e-3
    assert imported.likelihood and all(term.agrees for term in imported.likelihood)


def test_what_the_simple_tables_lack_is_said_once_if_the_assessment_has_it(tmp_path):
    folder = written("dome retention, and its mirror", tmp_path / "model")
    notes = mse.import_stock(folder, tmp_path / "carried").notes
    (summary,) = (note for note in notes if "mean body weights" in note or "compositions" in note)
    assert "simple tables" in summary and "age compositions" in summary
    (folder / "control.ss").unlink()
    notes = mse.import_stock(folder, tmp_path / "not carried").notes
    assert "mean body weights are left out" in notes
    assert "age compositions that are conditional on length are left out" in notes
