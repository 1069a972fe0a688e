import re

import numpy as np
import pytest

import mse
from mse.briefing.effects import FIRST, LATER, Effects
from mse.briefing.findings import find
from mse.briefing.gains_and_costs import changes, gains_and_costs
from tests.support.briefed import quietly, toy_study
from tests.support.helpers import write_toy


def by_fleet(nets, lines):
    """Each fleet's limit for the first five years, and after."""

    def rule(observations):
        later = observations.year >= 2015
        return mse.Advice(catch={"nets": nets[later], "lines": lines[later]})

    return {"rule": rule}


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    study = toy_study(write_toy(tmp_path_factory.mktemp("stock") / "toy"), trials=30, years=12)
    study["procedures"] = {
        "steady": by_fleet((100, 100), (50, 50)) | {"label": "No change"},
        "shifted": by_fleet((80, 80), (70, 70)),  # The total is the same.
        "repaid": by_fleet((50, 130), (50, 50.2)),
    }
    for scenario in study["scenarios"].values():
        scenario["fleets"] = {"nets": {"label": "Gill nets"}, "lines": {"sector": "Anglers"}}
    return quietly(mse.run, study).load()


def effects_of(cube, years=None):
    return Effects(find(cube, None, None, None, years, None))


def said(effects, name, is_gain):
    return [
        f"{c.whose} {c.noun} {c.amount}" for c in changes(effects, name) if c.is_gain == is_gain
    ]


def test_a_shift_between_sectors_shows_though_the_total_is_the_same(cube):
    effects = effects_of(cube)
    assert effects.periods["toy fish"] == {FIRST: "2010-2014", LATER: "2015-2021"}
    assert said(effects, "shifted", True)[0] == "Anglers catch up 40% throughout"
    assert said(effects, "shifted", False)[0] == "Gill nets catch down 20% throughout"
    assert not [each for each in changes(effects, "shifted") if each.noun == "total catch"]


def test_a_first_cost_that_is_repaid_is_both_a_cost_and_a_gain(cube):
    effects = effects_of(cube)
    assert said(effects, "repaid", False)[0] == "Gill nets catch down 50% at first"
    assert said(effects, "repaid", True)[0] == "Gill nets catch up 30% later"
    assert not [each for each in changes(effects, "repaid") if each.whose == "Anglers"]  # 0.4%


def test_a_window_is_split_within_itself(cube):
    assert effects_of(cube, (2016, 2019)).periods["toy fish"] == {
        FIRST: "2016-2017",
        LATER: "2018-2019",
    }
    one_year = effects_of(cube, (2016, 2016))
    assert said(one_year, "repaid", True)[0] == "Gill nets catch up 30%"


def test_fleets_of_one_sector_are_added_trial_by_trial(cube):
    joined = cube.copy(deep=True)
    for scenario in joined.attrs["study"]["scenarios"].values():
        scenario["stocks"][0]["about"]["labels"]["sectors"]["nets"] = "Anglers"
    effects = effects_of(joined)
    assert "Anglers catch down 33% at first" in said(effects, "repaid", False)
    assert not [each for each in changes(effects, "shifted") if each.noun == "catch"]


def test_the_stock_is_compared_in_pairs_and_by_the_scenarios_weights(cube):
    size = cube["depletion"].sel(year=slice(2015, 2021)).astype(float).mean("year").squeeze("stock")
    change = size.sel(procedure="repaid") - size.sel(procedure="steady")
    table = effects_of(cube).table
    effect = next(own for key, own in table.items() if key.metric == "stock_size")[LATER]["repaid"]
    assert effect.difference.value == pytest.approx(
        np.average(change.mean("trial"), weights=[3, 1])
    )
    errors = change.std("trial", ddof=1) / np.sqrt(30)
    assert effect.difference.error == pytest.approx(np.average(errors, weights=[3, 1]))


def test_the_full_tables_name_their_years_and_say_gain_or_cost_in_words(cube):
    _, first, later, *_ = gains_and_costs(effects_of(cube)).blocks
    assert (first.caption, later.caption) == (
        "The first years, 2010-2014",
        "The later years, 2015-2021",
    )
    row = next(row for row in later.rows if row[0].text == "Gill nets catch")
    cells = dict(zip(later.headings, row, strict=True))
    assert cells["No change"].text == "100 t"
    assert (cells["repaid"].text, cells["repaid"].note[:4]) == ("+30%", "gain")
    assert (cells["shifted"].text, cells["shifted"].note[:4]) == ("\N{MINUS SIGN}20%", "cost")


def test_an_option_without_a_scenario_is_not_compared(cube):
    unfinished = cube.copy(deep=True)
    unfinished["done"].loc[{"scenario": "poor", "procedure": "repaid"}] = np.nan
    assert not quietly(lambda: changes(effects_of(unfinished), "repaid"))


def test_the_first_page_begins_with_the_studys_question_author_and_date(cube, tmp_path):
    asked = cube.copy(deep=True)
    asked.attrs["study"] |= {
        "question": "Who pays?",
        "author": "Council staff",
        "date": "2027-03-01",
    }
    (path,) = quietly(mse.report, asked, tmp_path / "b.html", figures="none")
    text = re.sub(r"<[^>]+>|\s+", " ", path.read_text(encoding="utf-8").partition("</h1>")[2])
    assert re.match(r" *Council staff\. 1 March 2027 +Summary +The question\. +Who pays\?", text)


def test_against_nothing_each_period_has_its_own_amount(cube):
    closed = cube.copy(deep=True)
    closed["landings"].loc[{"procedure": "steady"}] = 0.0
    assert "Gill nets catch up 50 t at first, 130 t later" in said(
        effects_of(closed), "repaid", True
    )


def test_a_measure_that_is_nothing_at_first_keeps_both_periods(cube):
    late = cube.copy(deep=True)
    late["f"][:] = 0.0
    late["f"].loc[{"procedure": "repaid", "year": slice(2015, None)}] = 9.0
    own = next(v for k, v in effects_of(late).table.items() if k.metric == "p_overfishing")
    assert [own[when]["repaid"].size for when in (FIRST, LATER)] == pytest.approx([0, 1])


def test_a_sector_that_one_scenario_lacks_says_so(cube):
    lacking = cube.copy(deep=True)
    lacking["landings"].loc[{"scenario": "poor", "fleet": "lines"}] = np.nan
    gains = said(effects_of(lacking), "shifted", True)
    assert "Anglers catch (in 1 of 2 scenarios) up 40% throughout" in gains


def test_an_objective_with_years_of_its_own_is_told_over_them(cube):
    aim = {"metric": "mean_catch", "fleet": "nets", "goal": "highest", "last": 1}
    effects = Effects(find(cube, {"end": aim}, None, None, None, None))
    assert " yearly catch (Gill nets) in 2021 up 30%" in said(effects, "repaid", True)
