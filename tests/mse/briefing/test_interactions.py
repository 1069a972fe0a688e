import math

import pytest

import mse
from mse.briefing.findings import find
from mse.briefing.interactions import anglers_in_brief, competitors_in_brief, interactions
from mse.documents.blocks import Picture
from tests.support.briefed import quietly, quota, toy_study
from tests.support.helpers import write_toy


def found_in(cube):
    return find(cube, {}, None, None, None, None)


@pytest.fixture(scope="module")
def competed(tmp_path_factory):
    study = toy_study(write_toy(tmp_path_factory.mktemp("stock") / "toy"), trials=2, years=3)
    study["procedures"] = {"light": quota(100), "middle": quota(250)}
    study["scenarios"]["poor"]["competition"] = {
        "grey_seals": {"series": 2.0, "coefficient": 0.05, "ages": [2, 4]},
        "x": {"series": 1.0, "coefficient": 0.4, "on": "recruitment", "label": "lionfish"},
    }
    return quietly(mse.run, study).load()


def test_the_cube_keeps_what_competitors_do(competed):
    poor = competed.sel(scenario="poor")
    assert poor["competition_mortality"].values == pytest.approx(0.1)
    assert poor["competition_recruits"].values == pytest.approx(math.exp(-0.4))
    assert competed["competition_mortality"].sel(scenario="usual").isnull().all()


def test_the_first_page_says_what_competitors_do_and_in_which_scenarios(competed):
    text = repr(mse.summarise(competed)).partition("Competitors.")[2]
    assert "grey seals and lionfish" in text and "1 of the 2 scenarios" in text
    assert "9.5% of toy fish" in text and "33% of young" in text  # 1 - exp(-0.1), 1 - exp(-0.4)


def test_a_cube_without_that_record_says_so(competed):
    older = competed.drop_vars(["competition_mortality", "competition_recruits"]).copy(deep=True)
    del older.attrs["study"]["scenarios"]["poor"]["stocks"][0]["about"]["competitors"]
    assert "run the study afresh" in competitors_in_brief(found_in(older))


@pytest.mark.usefixtures("slow")
def test_anglers_are_drawn_by_scenario_where_the_options_cannot_move_them():
    cube = quietly(mse.run, "vermilion-targeting", trials=2, procedures=["ehcr1", "ehcr5"]).load()
    found = found_in(cube)
    share = 100 * cube["targeting_share"].sel(target="vermilion snapper", year=2018).mean()
    text = anglers_in_brief(found)
    assert (
        f"vermilion snapper is about {share:.1f}% in 2018" in text
        and "options do not change" in text
    )
    blocks = interactions(found, found.scenarios[:1]).blocks
    shares, demand, _ = (each.caption for each in blocks if isinstance(each, Picture))
    assert "in each scenario" in shares and "would keep with no limit" in demand
