"""Options, scenarios and warnings as a council member reads them, and the technical appendix."""

import ast
import copy
from pathlib import Path

import pytest

import mse
from mse.briefing.appendix import appendix
from mse.briefing.doubts import doubts, doubts_by_scenario, named_doubts
from mse.briefing.exceptional import exceptional_circumstances
from mse.briefing.findings import find
from mse.briefing.names import CODE
from mse.briefing.options import option_in_brief, options
from mse.briefing.plain_notes import in_plain_words
from mse.briefing.reliability import reliability
from mse.cube.notes import with_notes
from mse.labels import Labels
from mse.notes import Serious
from tests.support.briefed import quietly
from tests.support.plain_language import code_in, texts_of

TODAY = {"bag_limit": 10, "min_size": "10 in", "catch_per_trip": {"mean": 2.0}}
LATER = {"of": "selectivity", "shift": "-1 in", "from_year": 2022, "fleets": ["CM_E"]}
STUDY = {
    "trials": 3,
    "years": 12,
    "scenarios": {
        "base": {
            "label": "Usual",
            "stock": "vermilion-sedar67",
            "fleets": {"REC": {"controls": TODAY | {"release_mortality": 0.1}}},
            "before_advice": {"years": 2},
        },
        "poor_1": {
            "label": "Poor",
            "extends": "base",
            "recruitment": {"multiplier": 0.8},
            "natural_mortality_multiplier": 1.1,
            "fleets": {"REC": {"controls": {"bag_limit": 2, "release_mortality": 0.25}}},
            "indices": {"VIDEO": {"until": 2022, "hyperstability": 0.5}},
            "changes": {"smaller": LATER},
            "benchmark_years": [2018, 2018],
        },
    },
    "procedures": {
        "bag_3": {
            "label": "Three fish",
            "rule": "constant_effort",
            "controls": {"REC": {"bag_limit": 3, "min_size": "12 in", "max_size": "20 in"}},
        },
        "quota": {
            "label": "Survey rule",
            "description": "Follows the video",
            "rule": "index_target",
            "weights": {"VIDEO": 1.0},
            "first_advice": 4,
            "interval": 3,
            "max_catch": "3e6 lb",
            "max_decrease": 0.2,
            "payback": 1.0,
            "exceptional": {"VIDEO": {"below": 0.5, "relative": True}},
        },
    },
}


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    return quietly(mse.run, STUDY, tmp_path_factory.mktemp("plain") / "cube.zarr").compute()


def findings(cube, units=None):
    return quietly(find, cube, None, units, None, None, None)


@pytest.fixture(scope="module")
def found(cube):
    return findings(cube)


def text_of(section):
    return "\n".join(texts_of(section.blocks))


def with_only(cube, *notes):
    return findings(cube.assign_attrs(with_notes(cube.attrs, notes)))


def test_an_option_is_told_against_todays_rules_in_calendar_years_and_the_studys_units(found):
    text = text_of(options(found))
    for words in (
        "Recreational: the bag limit falls from 10 fish to 3; the minimum size rises from 10 "
        "inches to 12 inches; the maximum size is set at 20 inches.",
        "(In “Poor”, instead: Recreational: the bag limit rises from 2 fish to 3;",
        "It is applied every year from 2020.",
        "It is applied every 3 years from 2021. Until 2021, the catch limit is the recent",
        "never above 3 million lb",
        "falls by at most 20%",
        "pays back 100% of the overage",
        "The catches of 2018-2019 are set before any option acts.",
    ):
        assert words in text


def test_the_years_that_are_told_are_those_with_advice(cube):
    advised = cube["fallback"].sel(scenario="base", procedure="quota", trial=0).notnull()
    assert cube["year"].values[advised.values.ravel()].tolist() == [2021, 2024, 2027]


def test_other_units_can_be_asked_for(cube):
    assert "never above 1,361 t" in text_of(options(findings(cube, "t")))


def test_an_option_in_brief_is_its_description_or_else_its_rule_and_controls(found):
    assert option_in_brief(found, "quota") == "Follows the video"
    brief = option_in_brief(found, "bag_3")
    assert brief.startswith("There is no catch limit")
    assert "from 10 fish to 3" in brief
    assert "applied" not in brief


def test_a_scenario_with_no_description_says_how_it_differs(found):
    text = text_of(options(found))
    for words in (
        "join the stock is 20% lower",
        "The natural death rate is 10% higher",
        "Recreational: 25% of released fish die, not 10%",
        "lists other settings in which it differs from “Usual”",
        "for “Eastern commercial” moves to fish that are 1 inch shorter",
        "no data for the index “Video survey” after 2022",
    ):
        assert words in text


def test_only_the_appendix_has_code_and_it_has_every_setting(found):
    sections = [options(found), quietly(reliability, found, []), exceptional_circumstances(found)]
    assert code_in(found, sections) == {}
    technical = appendix(found)
    assert technical.is_appendix
    assert {"bag_3", "poor_1", "base", "CM_E", "VIDEO"} <= set(code_in(found, [technical]))
    text = text_of(technical)
    for key, value in found.study["procedures"]["quota"].items():
        if key not in ("label", "description", "files", "in_words", "sees_truth", "parameters"):
            assert value in (None, {}) or key in text
    assert "weights.VIDEO = 1; target = 1; threshold = 0; window = 3" in text
    assert "indices.VIDEO.hyperstability = 0.5" in text
    assert all(note in text for note in named_doubts(found))


def test_a_cube_with_no_sentences_and_no_names_of_stocks_is_told_from_its_record(cube):
    old = cube.assign_attrs(study=copy.deepcopy(cube.attrs["study"]))
    procedures = old.attrs["study"]["procedures"]
    for own in procedures.values():
        del own["in_words"]
    assert "rises and falls with the index “Video survey”" in text_of(options(findings(old)))
    for scenario in old.attrs["study"]["scenarios"].values():
        del scenario["stocks"][0]["about"]["name"]
    procedures["bag_3"]["stocks"] = {"red": procedures["quota"] | {"rule": "mine.py:rule"}}
    assert option_in_brief(findings(old), "bag_3").startswith("For red: The technical appendix")


def test_a_warning_has_labels_for_readers_and_names_for_the_analyst(found):
    plain = "With “Survey rule”, in scenario “Poor”: the index “Video survey” ends in 2022"
    assert any(isinstance(d, Serious) and d.startswith(plain) for d in doubts(found))
    assert any(d.startswith("quota, in poor_1: the index VIDEO ends") for d in named_doubts(found))


def test_a_warning_on_all_scenarios_says_so_once(cube):
    note = "the stock's status is assumed, not estimated: [current] sets its F in the last year"
    first, *_ = doubts(with_only(cube, *(Serious(f"{s}: {note}") for s in ("base", "poor_1"))))
    assert first.startswith("In every scenario: the stock's status is assumed, not estimated.")
    assert "fishing rate" in first


def test_a_warning_on_what_is_left_out_is_left_out(cube):
    assert not any("ends in" in each for each in doubts(findings(cube.sel(scenario=["base"]))))


def test_an_unknown_serious_note_is_kept_whole_and_ordinary_words_stay(cube):
    note = Serious("base: the base quota of CM_E is a guess; set my_key")
    said = "In scenario “Usual”: the base quota of “Eastern commercial” is a guess; set my_key."
    found = with_only(cube, note)
    assert doubts(found)[0] == said
    assert doubts_by_scenario(found) == {"base": ["T" + said.partition(": t")[2]], "poor_1": []}


def test_notes_for_the_analyst_are_counted_and_not_shown(cube):
    found = with_only(cube, "a.b has no effect: why; mend it", "base: samples are pooled")
    assert doubts(found)[-1] == "The technical appendix has 2 further notes for the analyst."
    assert not any("appendix" in each or "pooled" in each for each in doubts(found, briefly=True))
    assert "base: samples are pooled" in text_of(appendix(found))


def test_notes_that_differ_in_a_figure_are_one_on_the_first_page(cube):
    notes = [
        Serious(f"{scenario}, quota: the assessment puts SSB at {size} times the truth on average")
        for scenario, size in (("poor_1", 5), ("base", 3))
    ]
    assert doubts(with_only(cube, *notes), briefly=True)[0] == (
        "With “Survey rule”, in scenario “Poor”: the assessment puts the spawning stock at 5 times "
        "the truth on average. Likewise, with other figures, with “Survey rule”, in scenario "
        "“Usual”."
    )


def as_text(node):
    """A string in the source, with X for each value in it."""
    if isinstance(node, ast.JoinedStr):
        return "".join(map(as_text, node.values))
    if isinstance(node, ast.BinOp):
        return as_text(node.left)
    return node.value if isinstance(node, ast.Constant) else "X"


def serious_notes_in_source():
    root = Path(mse.__file__).parents[1]
    for path in (
        p for top in ("mse", "hcr", "operating_models") for p in (root / top).rglob("*.py")
    ):
        text = path.read_text("utf-8")
        if "erious" not in text or path.parent.name == "briefing":
            continue
        for call in (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call)):
            is_marked = any(keyword.arg == "serious" for keyword in call.keywords)
            if call.args and (is_marked or getattr(call.func, "id", "") == "Serious"):
                yield as_text(call.args[0]).removeprefix("X: ")


# Those that the source puts together from parts
PUT_TOGETHER = [
    "in 2 of 9 parameter draws, no F below max_f gives 30% SPR, so MFMT is the F at that cap",
    "the stock misses 30% of unfished SSB even with no directed fishing, so any is overfishing",
    "the stock dies out at MSY, so MSST is 0 and it is never called overfished",
    "the benchmarks are for the competition of 2015, which then changes: that of 2060 would put "
    "MFMT at 0.1, not 0.2, and MSST at 5e+03, not 6e+03. To choose the years, give benchmark_years",
    "reference points differ from the report's: SSB_MSY by 9%",
    "the data say little about the size of the stock: its last SSB has a log SD above 1",
    "fitted to the real data, the SSB of 2017 is 80% of the accepted assessment's, so the source's",
    "this is a local optimum, worse than the source's by 3; allow more retries",
    "replayed with our dynamics, its SSB is up to 3.0% from the fit's",
    "the assessment puts depletion at 3 times the truth on average",
    "3 trials fell back. The first was trial 0 in 2020: KeyError: 'my_index'",
    "controls.REC.bag_limit is 4.25, but a bag limit is a whole number of fish. It is run as",
    "fleets.REC.controls.bag_limit is 4.25, but a bag limit is a whole number of fish. It is",
]
ELSEWHERE = (
    *("These X are stored", "In the last run"),  # The briefing words these from the cube itself.
    "the status has no range",  # No study has this one.
    *("the benchmarks are for the X of", "fitted to the real data, X", "X.bag_limit"),  # Above
)


def test_every_serious_note_has_plain_words():
    written = [note for note in serious_notes_in_source() if len(note.replace("X", "")) > 8]
    assert len(written) > 30
    for note in [*PUT_TOGETHER, *(each for each in written if not each.startswith(ELSEWHERE))]:
        plain = in_plain_words(note, Labels())
        assert plain, f"add it to mse/briefing/plain_notes.py: {note}"
        assert not CODE.search(plain), plain
