"""Fifteen published Stock Synthesis models: their histories, benchmarks and indices."""

import re

import numpy as np
import pytest

import mse
from mse.dynamics import reference_points as points
from mse.inputs.text import read_text
from mse.notes import Serious
from mse.stocks.history import replay
from operating_models.importers.ss3.report import Report
from tests.support.helpers import MODELS, cli, run_one

# The benchmarks that rightly differ from the report's, and the cause that the note must give.
APART = {
    "black-rockfish-oregon": ("F at", "its F is a harvest rate"),
    "shortfin-mako": ("(F|yield) at|SSB at MSY", "misplace the survivorship curve's equilibria"),
    "vermilion-rockfish": ("(SSB|F) at MSY", "stopped short of the peak"),
    "yellowtail-snapper-puerto-rico": ("(SSB|F) at MSY", "stopped short of the peak"),
}


def reported(models, name, label):
    """From DERIVED_QUANTITIES, read without the importer."""
    text = read_text(next((models / name).glob("Report.sso*")), any_code_page=True)
    return float(re.search(rf"(?im)^ ?{label} +(\S+)", text)[1])


@pytest.mark.parametrize("name", MODELS)
def test_the_history_and_benchmarks_are_the_reports(models, imported, name):
    result, _ = imported(name)
    assert all(each.size <= 0.02 for each in result.differences.values())
    assert result.stock.settings.format_version == 2 and len(result.benchmarks) >= 7
    excused, cause = APART.get(name, ("$", ""))
    assert [b for b in result.benchmarks if b.size > 0.02 and not re.match(excused, b.name)] == []
    assert any(cause in note for note in result.notes)
    assert any("has no MSST" in note for note in result.notes)
    assert not [note for note in result.stock.notes if "has no effect" in note]
    about = mse.describe_stock(result.stock)
    target = "SSB_Btgt" if name == "iberian-sardine" else "SSB_SPR(?:tgt)?"
    assert about["ssb0"] == pytest.approx(reported(models, name, "SSB_unfished"), rel=1e-3)
    assert about["status"]["ssb_target"] == pytest.approx(reported(models, name, target), rel=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_fishing_at_the_target_settles_at_the_target(imported, name):
    result, folder = imported(name)
    history = replay(result.stock)
    limits = points.status_limits(history.dynamics, result.stock.settings.benchmarks)
    effort = limits.directed_f / history.recent_f[~result.stock.is_bycatch].sum()
    end = run_one(
        str(folder),
        {"rule": "constant_effort", "effort": float(effort), "interval": 100},
        trials=1,
        years=200,
        recruitment={"sd": 0.0, "autocorrelation": 0.0},
    ).isel(trial=0, year=-1)
    # The mako's curve is all but straight there, so it takes many centuries.
    assert end.ssb == pytest.approx(limits.ssb_target, rel=0.2 if "mako" in name else 0.01)
    assert end.f == pytest.approx(limits.mfmt, rel=1e-3)


def test_the_makos_f_is_the_reports_at_the_models_own_spr(models, imported):
    dynamics = replay(imported("shortfin-mako")[0].stock).dynamics
    f = reported(models, "shortfin-mako", "(?:annF|Fstd)_SPR")
    assert points.at_spr(dynamics, 0.68894).f == pytest.approx(f, rel=1e-3)


def test_benchmark_years_that_change_the_stock_are_a_serious_note(imported):
    result, _ = imported("aleutian-cod")
    assert result.stock.settings.projection.biology_years == [1991, 2015]
    assert any(isinstance(note, Serious) and "1991-2015" in note for note in result.notes)


def test_surveys_go_on_at_their_intervals(imported):
    cube = run_one(str(imported("pacific-hake")[1]), "no_fishing", trials=1, years=6)
    seen = cube.observed_index.isel(trial=0).sel(index="Acoustic_Survey").dropna("year")
    assert seen.year.values.tolist() == [2015, 2017, 2019]


def test_a_restated_index_leads_back_to_the_sources_values(imported):
    stock = imported("iberian-sardine")[0].stock
    own, values = stock.settings.indices["Rec_survey"], stock.data.indices["Rec_survey"].values[0]
    assert own.source_power == pytest.approx(1.848387, rel=1e-5)
    back = own.source_scale * values[stock.span([1997, 1999])] ** own.source_power
    np.testing.assert_allclose(back, [881535, 5.49658e6, 2.39669e6], rtol=1e-4)


def test_the_unit_of_ssb_is_not_invented(shared, imported, here):
    result, _ = imported("vermilion-rockfish")
    assert result.stock.settings.ssb_unit == "units of spawning output"
    assert any("do not give the unit of SSB" in note for note in result.notes)
    printed = cli("import", shared / "ss3" / "caribbean-yellowtail", "-o", "mine").out
    assert "Of 10 benchmarks, the furthest from the report's is F at MSY" in printed
    assert mse.describe_stock("mine")["ssb_unit"] == "t"


def test_an_index_of_recruitment_is_kept(shared, tmp_path):
    folder = shared / "ss3" / "time-varying-growth"
    stock = mse.import_stock(folder, tmp_path / "a").stock
    rows = Report(folder / "Report.sso").table("INDEX_2", "obs").where(fleet_name="Surv2")
    ours = replay(stock).quantity(stock.settings.indices["Surv2"].measures, "")
    at = rows.integers("yr") - stock.years[0]
    np.testing.assert_allclose(ours[at], rows.numbers("vuln_bio"), rtol=0.005)  # Pope's method
