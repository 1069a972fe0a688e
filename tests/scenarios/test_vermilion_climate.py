"""The study of futures that change, from its file to its briefing."""

import pytest

import mse
from tests.support.helpers import ROOT, cli

STUDY = ROOT / "scenarios" / "vermilion-climate.toml"


def test_every_key_of_the_study_has_an_effect():
    assert not [note for note in mse.check(STUDY).notes if "has no effect" in note]


@pytest.mark.usefixtures("slow")
def test_the_briefing_says_what_changes_and_when(tmp_path):
    cube, page = tmp_path / "cube", tmp_path / "briefing.html"
    chosen = "--scenarios", "lost_survey", "--procedures", "constant_catch"
    assert not cli("run", STUDY, "--trials", 4, "--workers", 0, *chosen, "-o", cube).status
    assert not cli("report", cube, "-o", page).status
    text = page.read_text("utf-8")
    assert "From 2025, recruitment is 40% lower. The manager is not told." in text
    assert "There are no data for the index “Video survey” after 2024." in text
