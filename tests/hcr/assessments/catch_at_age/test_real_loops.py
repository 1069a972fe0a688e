"""Fifteen published assessments, each refitted in every trial of its own stock."""

import numpy as np
import pytest

import mse
from tests.support.briefed import quietly
from tests.support.helpers import MODELS, study_of

ACL = {"rule": "acl", "interval": 5, "assessment": "catch_at_age"}


def refits(stock, rule=ACL, trials=50):
    """Whether each fit converged, and its SSB over the truth. The first has only the real data."""
    cube = quietly(mse.run, study_of(str(stock), rule, trials=trials, years=30))
    cube = cube.isel(year=slice(1, None))
    converged = cube["fit_converged"].values
    return converged[~np.isnan(converged)], (
        cube["estimated_ssb"] / cube["assessed_true_ssb"]
    ).values


@pytest.mark.parametrize("name", MODELS)
def test_the_estimates_follow_the_truth(slow, imported, name):
    converged, ratios = refits(imported(name)[1])
    assert converged.size == 250 and converged.mean() >= 0.995
    assert np.nanmedian(ratios) == pytest.approx(1, abs=0.15)


def test_data_that_cannot_fix_the_scale_are_named_before_the_run(shared, here):
    mse.import_stock(shared / "ss3/caribbean-yellowtail", "alone")
    notes = mse.check(study_of("alone", ACL, years=30)).notes
    assert any("cannot fix the size" in note and "catchability_sd.NCRMP" in note for note in notes)
    _, ratios = refits("alone", trials=4)
    assert not (ratios < 0.3).any()  # They would be about 0.2.
    remedy = ACL | {"assessment": {"model": "catch_at_age", "catchability_sd": {"NCRMP": 0.1}}}
    assert not any("cannot fix" in note for note in mse.check(study_of("alone", remedy)).notes)
    converged, ratios = refits("alone", remedy, trials=8)
    assert converged.all() and np.nanmedian(ratios) == pytest.approx(1, abs=0.15)
