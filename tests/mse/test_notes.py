"""A note is stored in the cube, and shows in the terminal, in Python and in the briefing."""

import json
import shutil
import warnings
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import mse
from mse.cube import notes as cube_notes
from mse.cube.result_notes import assessment_notes
from mse.cube.store import CubeStore
from mse.notes import Serious, Subjects
from tests.support.briefed import CATCH, quietly, quota, shaky
from tests.support.helpers import cli, study_of, write_toy

STUDY = """
trials = 4
years = 3
scenarios.a.stock = "toy"
scenarios.b.stock = "toy"
objectives.catch = { metric = "mean_catch", goal = "highest" }
procedures.steady.rule = "constant_effort"
[procedures.high]
rule = "constant_f"
assessment = { model = "shortcut", sd = 0.0, bias = 19.0 }
"""
PLAIN = "the assessment puts the spawning stock at 19 times the truth"
HIGH = "high: the assessment puts SSB at 19 times the truth"


def warned(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mse.ResultWarning)
        function(*arguments, **keywords)
    return [str(each.message) for each in caught if each.category is mse.ResultWarning]


def first_page(cube):
    return [line[2:] for line in repr(mse.summarise(cube)).splitlines() if line[0] == "!"]


def biased(toy, bias, sd=0.0, **settings):
    assessment = {"model": "shortcut", "sd": sd, "bias": bias}
    return study_of(toy, {"rule": "constant_f", "assessment": assessment}, **settings)


@pytest.fixture
def toy(tmp_path):
    return write_toy(tmp_path / "toy")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notes")
    write_toy(folder / "toy")
    (folder / "study.toml").write_text(STUDY)
    ran = cli("run", folder / "study.toml", "-o", folder / "cube", "--workers", 0)
    assert ran.err.count(HIGH) == 1 and f"a, b, {HIGH}" in ran.err
    return folder / "cube"


def test_a_far_off_assessment_is_stored_as_serious(store):
    for attributes in (xr.open_zarr(store).attrs, CubeStore(store).attributes()):
        far_off = attributes["notes"][:2]
        assert [note.partition(" on average")[0] for note in far_off] == [
            f"a, {HIGH}",
            f"b, {HIGH}",
        ]
        assert attributes["result_notes"] == far_off == attributes["serious_notes"][:2]


@pytest.mark.parametrize("command", ["metrics", "projections", "status", "report"])
def test_every_command_says_it_once(store, here, command):
    assert cli(command, store).err.count(HIGH) == 1


def test_python_says_it_once_as_the_store_is_opened(store):
    for read in (mse.open, mse.metrics, mse.projections, mse.verdicts):
        assert sum(HIGH in note for note in warned(read, store)) == 1
    assert sum(HIGH in note for note in warned(mse.run, store.parent / "study.toml", store)) == 1
    cube = quietly(mse.open, store)
    assert not warned(mse.metrics, cube)
    assert HIGH in mse.verdicts(cube)._repr_html_() and PLAIN in mse.summarise(cube)._repr_html_()


def test_every_briefing_has_it_first_and_does_not_reassure(store, here):
    quietly(mse.report, store, ["b.html", "b.docx", "b.xlsx", "b.csv"], figures="none")
    word = "\n".join(each.text for each in docx.Document("b.docx").paragraphs)
    for text in (Path("b.html").read_text(encoding="utf-8"), word):
        assert text.index(PLAIN) < text.index("The answer.")
        assert "Every assessment gave an answer" not in text
        assert "No assessment failed, but it is far from the truth for high" in text
    for sheet in (pd.read_csv("b-notes.csv"), pd.read_excel("b.xlsx", "notes")):
        assert HIGH in sheet["note"][1]


def test_a_selection_has_only_its_own_notes(store):
    cube = quietly(mse.open, store)
    assert not any("19 times" in note for note in first_page(cube.sel(procedure="steady")))
    assert any(
        note.startswith(f"With “high”: {PLAIN}") for note in first_page(cube.sel(scenario="b"))
    )


def test_a_cube_of_the_first_release_gets_its_result_notes(store, tmp_path):
    old = CubeStore(shutil.copytree(store, tmp_path / "old"))
    kept = {k: v for k, v in old.attributes().items() if not k.endswith("_notes")}
    old.annotate(kept | {"notes": ["a: is odd"]})
    first, second, *_ = first_page(old.url)
    assert first.startswith(f"With “high”, in every scenario: {PLAIN}")
    assert second == "In scenario “a”: is odd."
    assert HIGH in cli("metrics", old.url).err
    assert PLAIN in first_page(xr.open_zarr(old.url).sel(scenario="b"))[1]
    assert HIGH in quietly(mse.open, old.url).attrs["notes"][0]


@pytest.mark.parametrize(
    ("bias", "sd", "words"),
    [
        (0.2, 0.0, ["SSB at 0.2 times the truth"]),
        (1.9, 0.0, []),
        (0.55, 0.0, []),
        (0.55, 1.1, ["SSB at over twice or under half the truth"]),  # Its mean is right.
    ],
)
def test_errors_are_judged_in_both_directions(toy, bias, sd, words):
    cube = quietly(mse.run, biased(toy, bias, sd, trials=50, years=3))
    assert len(found := cube.attrs["result_notes"]) == len(words)
    assert all(each in note for each, note in zip(words, found, strict=True))


def test_a_method_with_no_ssb_is_judged_by_what_it_gives(store):
    cube = quietly(mse.open, store).sel(scenario="a").load()
    cube["estimated_ssb"] *= np.nan
    assert assessment_notes(cube) == [
        "a, high: the assessment puts depletion at 19 times the truth on average"
    ]
    cube["estimated_depletion"] *= np.nan
    assert "F at 0.053 times" in assessment_notes(cube)[0]


def test_result_notes_are_replaced_as_a_store_grows(toy, here):
    study = study_of(toy, shaky)
    for trials, count in ((3, "1 trial"), (12, "3 trials")):
        (note,) = quietly(mse.run, study, "cube", trials=trials).attrs["notes"]
        assert note.startswith(f"only, only: {count} fell back")

    def stop(done, total):
        if done > 12:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mse.run(study, "cube", trials=60, batch=4, progress=stop)
    assert CubeStore("cube").attributes()["notes"] == []
    (note,) = quietly(mse.open, "cube").attrs["notes"]
    assert len(mse.failures("cube")) > 3 and f" {len(mse.failures('cube'))} trials fell" in note


def test_workers_leave_the_same_notes(store, here):
    assert cli("run", store.parent / "study.toml", "-o", "cube", "--workers", 1).status == 0
    assert CubeStore("cube").attributes()["notes"] == CubeStore(store).attributes()["notes"]


def test_a_cube_with_no_assessment_is_not_read_for_its_notes(toy, monkeypatch):
    monkeypatch.setattr(cube_notes, "assessment_notes", None)
    assert mse.run(study_of(toy, "constant_effort")).attrs["result_notes"] == []


@pytest.fixture
def plain(toy):
    scenarios = {f"s{at}": {"stock": toy} for at in range(8)}
    procedures = {"x": quota(100), "y": quota(200)}
    study = {"trials": 100, "years": 2, "scenarios": scenarios, "procedures": procedures}
    return mse.run(study | {"objectives": {"catch": CATCH}}).load()


def test_serious_notes_are_never_hidden_for_slight_ones(plain):
    def page(notes):
        return first_page(plain.assign_attrs(cube_notes.with_notes(plain.attrs, notes)))

    slight = [f"Slight {letter}." for letter in "abcdef"]
    grave = [Serious(f"Grave {letter}.") for letter in "abcdef"]
    everywhere = [Serious(f"s{at}: is odd") for at in range(8)]
    *shown, more = page([*slight, *grave, *everywhere])
    assert shown == [*grave, "In every scenario: is odd."] and more.startswith("And 6 more, under")
    assert page([*slight, grave[0]])[:3] == [grave[0], *slight[:2]]
    *shown, more = page([*slight, *(Serious(f"{'long ' * 50}{'x' * at}") for at in range(30))])
    assert more.startswith(f"And {36 - len(shown)} more, of which {30 - len(shown)} serious")


def test_notes_that_differ_in_figures_are_joined_only_across_cases():
    subjects = Subjects(["a", "b: c"], ["x", "y"])
    notes = ["a, x: is 9 out", "b: c, y: is 3 out", "a: lost key 1", "a: lost key 2"]
    assert subjects.said_once(notes) == notes
    assert subjects.said_once(notes, briefly=True) == [
        "a, x: is 9 out. Likewise, with other figures, for y in b: c",
        *notes[2:],
    ]


def test_benchmarks_that_differ_by_procedure_are_shown_as_such(plain, here):
    def lines():
        ax = mse.figures.trajectory(plain, "f", history=0, ax=Figure().subplots())
        return [line.get_ydata()[0] for line in ax.lines if line.get_linestyle() == "--"]

    (mfmt,) = lines()
    plain["mfmt"].loc[{"procedure": "y"}] *= 2
    assert lines() == pytest.approx([mfmt, 2 * mfmt])
    plain.attrs = json.loads(json.dumps(plain.attrs))
    status = plain.attrs["study"]["scenarios"]["s0"]["stocks"][0]["about"]["status"]
    status["conditions"] = "The benchmarks follow the allocation."
    page = mse.report(plain, "b.html", figures="none")[0].read_text(encoding="utf-8")
    assert "Those of y differ" in page and page.count(status["conditions"]) == 1
