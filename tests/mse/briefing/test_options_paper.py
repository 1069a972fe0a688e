"""Whole briefings, read as a council member would."""

import re

import numpy as np
import pandas as pd
import pytest

import mse
from tests.support.briefed import quietly
from tests.support.plain_language import code_outside_appendix

pytestmark = pytest.mark.usefixtures("slow")


@pytest.fixture(scope="module")
def seatrout(shared):
    return quietly(mse.run, shared / "cases" / "seatrout" / "study.toml", trials=40).load()


@pytest.fixture(scope="module")
def folder(seatrout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("seatrout")
    quietly(mse.report, seatrout, [folder / "b.html", folder / "b.xlsx"], figures="none")
    return folder


def rise(cube, variable, fleet, *years):
    means = cube[variable].sel(fleet=fleet, year=slice(*years)).mean(["scenario", "trial", "year"])
    return float(means.sel(procedure="bag_3").item() / means.sel(procedure="status_quo").item() - 1)


def test_the_summary_shows_what_a_bag_limit_does_to_discards_and_to_the_other_sector(seatrout):
    text = repr(mse.summarise(seatrout)).partition("\nbag_3")[2].partition("\nslot")[0]
    gains, costs = text.split("Costs against")
    for variable, fleet, words, side in (
        ("dead_discards", "Recreational", "dead discards", costs),
        ("landings", "Commercial", "catch", gains),
    ):
        first, later = (rise(seatrout, variable, fleet, *y) for y in ((2026, 2030), (2031, 2045)))
        assert f"{fleet} {words} up {first:.0%} at first, {later:.0%} later" in side


def test_the_first_page_says_that_the_status_is_assumed_and_that_the_line_moves(seatrout):
    text = repr(mse.summarise(seatrout))
    assert "The question. Which change keeps seatrout from being overfished" in text
    assert "assumed, not estimated: the spawning stock in 2025 was 20% to 35%" in text
    assert re.search(
        r"overfished line moves with the scenario: it is \d+% lower in .poor_rec", text
    )


def test_on_a_phone_costs_are_as_wide_and_as_visible_as_gains(visit, folder):
    page = visit(folder / "b.html", viewport={"width": 360, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    gain, cost = (
        page.locator("#summary td", has_text=words).first.bounding_box()
        for words in ("Commercial catch up", "dead discards up")
    )
    assert cost["width"] == gain["width"] > 250 and 0 <= cost["x"] <= 360 - cost["width"]


def test_a_hidden_option_leaves_every_table_but_the_appendix(visit, folder):
    page = visit(folder / "b.html")
    cells = page.locator("td:first-child:visible, thead th:visible", has_text="slot_15_20")
    assert cells.count() > 20
    page.get_by_role("checkbox", name="slot_15_20").uncheck()
    places = cells.evaluate_all(
        "all => all.map(c => c.closest('section').querySelector('h2').innerText)"
    )
    assert set(places) <= {"Technical appendix"}


def test_the_workbook_has_the_gains_and_costs(seatrout, folder):
    sheet = pd.read_excel(folder / "b.xlsx", "gains-and-costs")
    row = sheet.set_index(["sector", "metric", "years", "procedure"]).sort_index()
    row = row.loc["Commercial", "mean_catch", "2031-2045", "bag_3"]
    share = row["difference"] / (row["value"] - row["difference"])
    assert share == pytest.approx(rise(seatrout, "landings", "Commercial", 2031, 2045), rel=1e-4)
    assert (row["finding"], row["unit"]) == ("gain", "t") and np.isfinite(row["mc_se"])


@pytest.mark.parametrize("name", ["quickstart", "snapper-complex"])
def test_a_bundled_study_shows_its_readers_no_code(name):
    whole = quietly(mse.check, name)
    records = whole.resolved["procedures"]
    quick = [p for p in records if records[p].get("assessment", {}).get("model") != "catch_at_age"]
    scenarios = list(whole.scenarios)[-2:]
    cube = quietly(mse.run, name, trials=2, procedures=quick[:3], scenarios=scenarios)
    assert not code_outside_appendix(cube)
