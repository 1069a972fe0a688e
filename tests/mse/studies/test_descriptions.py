"""Rules and assessments describe themselves, in the study's labels and units."""

import dataclasses

import pytest

import mse
from hcr.rules.constant import ConstantEffort
from mse import plugins
from mse.briefing.names import CODE
from mse.cube.provenance import differences
from mse.labels import Labels
from mse.performance_metrics.units import Units
from mse.studies.descriptions import from_record

SCENARIO = {
    "stock": "vermilion-sedar67",
    "fleets": {"REC": {"controls": {"season_days": 200}}},
    "length_compositions": {"REC": {"sample_size": 100}},
}
PERFECT = {"assessment": "perfect"}
LENGTHS = {"assessment": {"model": "mean_length", "gear": "REC", "first_capture": "10 in"}}
# By rule: its keys, and what its sentence must hold
RULES = {
    "constant_catch": (
        {"catch": {"CM_E": "2e6 lb", "REC": "900 thousand fish"}, "effort": {"CM_W": 0.5}},
        ["2 million lb for “Eastern commercial”", "900,000 fish", "50% for “Western commercial”"],
    ),
    "constant_effort": ({"effort": 0.8}, ["80% of its level of 2014-2017"]),
    "no_fishing": ({}, ["is closed"]),
    "index_slope": (
        {"weights": {"VIDEO": 0.7, "SEAMAP": 0.3}, "gain": 2, "window": 4},
        ["“Video survey” (70%) and “Trawl survey” (30%)", "2 times", "latest 4 years"],
    ),
    "index_target": (
        {"weights": {"VIDEO": 1}, "target": 1.2, "threshold": 0.25},
        ["120% of its average of 2013-2017", "nothing at 25%"],
    ),
    "constant_f": (
        {"spr": 0.4, "interim_index": "REC", "assessment": {"model": "shortcut", "interval": 3}},
        ["leaves 40% of unfished spawning", "“Recreational catch rate”"],
    ),
    "ramp": (PERFECT | {"lower": 0.2, "upper": 0.5}, ["at least 50%", "nothing at 20%"]),
    "p_star": (PERFECT | {"p_star": 0.35, "sd": 0.4}, ["35% chance of overfishing", "0.4"]),
    "quota": (PERFECT | {"catch": "1555 t", "generation": 7}, ["1,555 t", "of 7 years"]),
    "acl": (PERFECT | {"rebuild": False}, ["75% of the overfishing limit", "even if"]),
    "season_ramp": (PERFECT | {"fleet": "REC", "longest": 90}, ["“Recreational”", "to 90 days"]),
    "status_catch": (
        {"assessment": {"model": "production", "indices": ["VIDEO"]}, "upper": 0.8},
        ["75% of the catch", "from 80% to 0%"],
    ),
    "status_effort": (LENGTHS | {"fraction": 0.6}, ["60% of its maximum"]),
    "spr_size_limit": (
        LENGTHS | {"sizes": ["10 in", "12 in", "14 in"], "fleets": ["REC"]},
        ["3 sizes from 10 inches to 14 inches"],
    ),
}


def checked(procedures, scenarios=None):
    scenarios = scenarios or {"a": SCENARIO}
    return mse.check({"trials": 1, "years": 9, "scenarios": scenarios, "procedures": procedures})


def sentence(rule, **parameters):
    return checked({"p": {"rule": rule, **parameters}}).in_words["p"][0]["rule"][""]


@pytest.fixture(scope="module")
def record():
    return checked({name: {"rule": name, **keys} for name, (keys, _) in RULES.items()}).resolved


@pytest.mark.parametrize("kind", ["rules", "assessments"])
def test_every_bundled_plugin_has_a_describe_of_its_own(kind):
    for name, point in plugins.installed(kind).items():
        assert not point.module.startswith("hcr.") or "describe" in vars(point.load()), name


@pytest.mark.parametrize("name", RULES)
def test_a_bundled_rule_tells_its_own_parameters_with_no_code(record, name):
    own = record["procedures"][name]
    (entry,) = own["in_words"]
    assert [words for words in RULES[name][1] if words not in entry["rule"][""]] == []
    assert not CODE.search(entry["rule"][""] + " " + entry.get("assessment", {}).get("", ""))
    # A cube that holds no sentence gives one that differs only in what the stock supplies.
    labels, units = Labels(record), Units.of_study(record)
    again = from_record("rule", name, own["parameters"], labels, units, entry["stock"])
    assert (again == entry["rule"][""]) == ("-2017" not in entry["rule"][""])
    assert "appendix" not in again


@pytest.mark.parametrize(
    ("model", "parameters", "words"),
    [
        ("shortcut", {"sd": 0.3, "bias": 0.8}, "about 30% and an abundance that is typically 20%"),
        ("catch_at_age", {"natural_mortality_multiplier": 1.2}, "assuming 120% of the stock's"),
        ("mean_length", {"first_capture": "25.4 cm", "proxy": "m"}, "fish over 25.4 cm caught in"),
        ("production", {"indices": ["a", "b"]}, "the indices “a” and “b”"),
        ("pool", {"natural_mortality": 0.13}, "0.13 a year"),
        ("mine.py:assess", {}, "The technical appendix gives its assessment"),
    ],
)
def test_an_assessment_is_described_from_its_record(model, parameters, words):
    assert words in from_record("assessment", model, parameters, Labels(), Units("t"), "cod")


def test_a_catch_is_told_in_each_unit_that_a_briefing_can_ask_for(record):
    said = record["procedures"]["quota"]["in_words"][0]["rule"]
    assert "1,555 t" in said["t"]
    assert "3.428 million lb" in said["lb"]  # 1555 / 0.45359237


def test_a_sentence_follows_the_scenario():
    scenarios = {"a": SCENARIO, "b": SCENARIO | {"override": {"recent_years": [2016, 2017]}}}
    said = checked({"p": {"rule": "constant_effort"}}, scenarios | {"c": SCENARIO}).in_words["p"]
    told = [(each["scenarios"], each["rule"][""][-10:]) for each in said]
    assert told == [(["a", "c"], "2014-2017."), (["b"], "2016-2017.")]


def test_a_function_describes_itself_or_has_its_docstring_or_is_the_studys_own():
    def rule(observations, index: str = "VIDEO"):
        return mse.Advice(effort=1.0)

    assert sentence(rule).startswith("This is the study's own rule")
    rule.__doc__ = "Effort is\n    held, e.g. At 0.5 times. More on that."
    assert sentence(rule) == "Effort is held, e.g. At 0.5 times."
    rule.describe = lambda words: f"It follows {words.index(words.parameters['index'])}"
    assert sentence(rule, index="SEAMAP") == "It follows Trawl survey."


def test_a_class_does_not_take_the_words_of_a_rule_that_it_changes():
    class Halved(ConstantEffort):
        def __call__(self, observations):
            return mse.Advice(effort=0.5)

    @dataclasses.dataclass
    class Own:
        size: float = 25.4

        def __call__(self, observations):
            return mse.Advice(effort=0.5)

    assert sentence(Halved) == sentence(Own)
    assert sentence(Own).startswith("This is the study's own rule")
    Own.describe = lambda self, words: f"Fish under {words.size(self.size)} go back."
    assert sentence(type("Heir", (Own,), {}), size=30) == "Fish under 30 cm go back."


def test_a_describe_that_raises_is_an_error_and_one_with_another_meaning_is_noted():
    def rule(observations):
        """Holds effort."""
        return mse.Advice(effort=1.0)

    rule.describe = lambda words: words.parameters["missing"]
    with pytest.raises(mse.InputError, match=r"procedures\.p: .*describe raised KeyError"):
        sentence(rule)
    rule.describe = lambda table, digits: None
    study = checked({"p": {"rule": rule}})
    assert study.in_words["p"][0]["rule"][""] == "Holds effort."
    assert any(note.startswith("p: its describe has no effect") for note in study.notes)


def test_other_words_are_no_change_of_study_but_a_fleet_named_sector_can_be():
    def record(words, share):
        scenario = {"stocks": [{"allocation": {"sector": share}}]}
        return {"procedures": {"p": {"in_words": [words]}}, "scenarios": {"a": scenario}}

    assert not list(differences(record("old", 0.5), record("new", 0.5)))
    assert list(differences(record("old", 0.5), record("old", 0.6)))
