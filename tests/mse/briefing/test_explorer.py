import copy
import json
from typing import get_args

import numpy as np
import pytest

import mse
from mse.briefing.cells import range_of
from mse.briefing.explorer import _format, explorer
from mse.briefing.findings import find
from mse.documents.blocks import Document, Section
from mse.documents.html import as_page
from mse.objectives.evidence import Mean
from mse.performance_metrics.wording import Kind, Wording, wording
from tests.support.briefed import CATCH, SAFE, quietly, quota, toy_study
from tests.support.helpers import write_toy

ODD = """</script><img src=x onerror="alert('1')">"""
WEIGHTS = {
    "g-usual-calm": 3,
    "g-usual-wild": 3,
    "g-poor-calm": 1,
    "g-poor-wild": 1,
    "apart": 2,
}
CELLS = """[...document.querySelectorAll('#explored tbody td + td')].map(cell => ({
    ...cell.dataset, option: cell.parentNode.dataset.ofOption,
    text: [...cell.querySelectorAll('.mean, .range')].map(each => each.textContent)}))"""


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    stock = write_toy(tmp_path_factory.mktemp("stock") / "toy")
    grid = {
        "recruits": {
            "usual": {"label": "As before", "weight": 3},
            "poor": {"label": "Fewer", "recruitment": {"multiplier": 0.5}},
        },
        "noise": {"calm": {"recruitment": {"sd": 0.2}}, "wild": {"recruitment": {"sd": 0.7}}},
    }
    apart = {"stock": stock, "label": ODD, "weight": 2, "recruitment": {"sd": 0.4}}
    study = toy_study(
        stock,
        trials=40,
        years=10,
        scenarios={"g": {"stock": stock, "grid": grid}, "apart": apart},
        procedures={"heavy": quota(700) | {"label": "Heavy"}, "middle": quota(400), ODD: quota(99)},
        objectives={
            "safe": SAFE,
            "mostly": SAFE | {"at_most": 0.4, "across": "weighted"},
            "there": {"metric": "terminal_depletion", "at_least": 0.1, "scenarios": ["apart"]},
            "catch": CATCH | {"fleet": "nets", "last": 3},
        },
    )
    return quietly(mse.run, study).load()


def written(cube, path):
    found = quietly(find, cube, None, "lb", None, None, None)
    sections = [quietly(explorer, found)]
    path.write_bytes(as_page(Document("Toy", found.scenarios, Section("Summary", []), sections)))
    return path


@pytest.fixture(scope="module")
def file(cube, tmp_path_factory):
    return written(cube, tmp_path_factory.mktemp("page") / "b.html")


@pytest.fixture
def page(visit, file):
    return visit(file)


def assert_verdicts_are_pythons(page, cube, weights):
    own = cube.sel(scenario=list(weights))
    own.attrs = copy.deepcopy(cube.attrs)
    for name, weight in weights.items():
        own.attrs["study"]["scenarios"][name]["weight"] = weight
    expected, cells = quietly(mse.verdicts, own), page.evaluate(CELLS)
    overall = {cell["option"]: cell["verdict"] for cell in cells if "key" not in cell}
    assert overall == expected.procedures.set_index("procedure")["verdict"].to_dict()
    cells = {(json.loads(c["key"])[1], c["option"]): c for c in cells if "key" in c}
    for row in expected.across.itertuples():
        cell = cells[row.objective, row.procedure]
        numbers = [float(cell.get(key, "nan")) for key in ("value", "low", "high", "worst")]
        wanted = [row.value, row.low, row.high, row.worst]
        assert numbers == pytest.approx(wanted, rel=1e-12, nan_ok=True)
        assert cell.get("verdict", "") == row.verdict
        assert cell.get("worstScenario", "") == row.worst_scenario
    return expected.across.set_index(["objective", "procedure"])["verdict"]


def weight(page, label):
    return page.get_by_label(f"Weight of {label}", exact=True)


def box(page, label):
    return page.get_by_role("checkbox", name=label, exact=True)


def test_weights_move_results_and_verdicts_as_in_python(page, cube):
    assert page.locator("#changed").is_hidden()
    before = assert_verdicts_are_pythons(page, cube, WEIGHTS)
    weight(page, ODD).fill("0")
    weight(page, "Fewer, wild").fill("2.5")
    page.get_by_label("Multiplier for Recruits: Fewer").fill("40")
    changed = WEIGHTS | {"apart": 0, "g-poor-calm": 40, "g-poor-wild": 100}
    after = assert_verdicts_are_pythons(page, cube, changed)
    assert list(before["mostly"]) != list(after["mostly"])
    assert page.locator(".scenarios .share").all_inner_texts()[3:] == ["68%", "0%"]
    page.emulate_media(media="print")
    assert "changed the weights" in page.locator("#changed:visible").inner_text()
    assert "Fewer, wild, 68%" in page.locator("#weights-used:visible").inner_text()


def test_factors_and_scenarios_filter_as_a_selection_does(page, cube):
    box(page, "As before").uncheck()
    box(page, "Fewer, calm").uncheck()
    assert_verdicts_are_pythons(page, cube, {"g-poor-wild": 1, "apart": 2})
    assert page.locator("#scenario").input_value() == "3"
    box(page, "As before").check()
    box(page, ODD).last.uncheck()
    left = {"g-usual-calm": 3, "g-usual-wild": 3, "g-poor-wild": 1}
    assert_verdicts_are_pythons(page, cube, left)
    assert "needs a scenario that is left out" in page.locator("#explored").inner_text()


def test_every_metric_can_be_chosen_and_equals_pythons(page, cube):
    page.locator("#explorer summary", has_text="Lines").click()
    page.get_by_role("group", name="Lines").get_by_label("Yearly catch", exact=True).check()
    assert "Yearly catch (lines)" in page.locator("#explored th").last.inner_text()
    assert page.locator("#charts figure").count() == 6
    page.evaluate("document.querySelectorAll('[name=measure]').forEach(b => b.checked = true)")
    page.get_by_role("button", name="Equal weights").click()
    weight(page, "Fewer, wild").fill("7")
    cells = {(*json.loads(c.get("key", "[]")), c["option"]): c for c in page.evaluate(CELLS)}
    for key, own in mse.metrics(cube).groupby(["metric", "stock", "fleet", "procedure"]):
        words, cell = wording(key[0]), cells["metric", *key]
        mean = Mean.of(
            (
                7 if row.scenario == "g-poor-wild" else 1,
                Mean([(1.0, row.value, row.mc_se, row.trials)], words.kind == "share"),
            )
            for row in own.itertuples()
        )
        numbers = [float(cell[name]) for name in ("value", "low", "high")]
        assert numbers == pytest.approx([mean.value, *mean.interval()], rel=1e-12, nan_ok=True)
        texts = [words.amount(mean.value, "lb"), range_of(*mean.interval(), words, "lb")]
        assert cell["text"] == texts


def test_bad_weights_and_empty_choices_give_no_numbers_and_reset_mends_them(page, cube):
    at_first, trouble = page.evaluate(CELLS), page.locator("#trouble")
    for bad in ("-1", "", "1e300"):
        weight(page, ODD).fill(bad)
        assert "must be a number" in trouble.inner_text() and not page.evaluate(CELLS)
        assert weight(page, ODD).get_attribute("aria-invalid") == "true"
    for field in page.locator("[name=weight]").all():
        field.fill("0")
    assert "count equally" in trouble.inner_text()
    assert_verdicts_are_pythons(page, cube, dict.fromkeys(WEIGHTS, 0))
    for kind in ("scenario", "option"):
        page.get_by_role("button", name=f"No {kind}s").click()
        assert f"No {kind} is chosen" in trouble.inner_text() and not page.evaluate(CELLS)
        page.get_by_role("button", name=f"All {kind}s").click()
    box(page, "Heavy").uncheck()
    assert {cell["option"] for cell in page.evaluate(CELLS)} == {"middle", ODD}
    page.get_by_role("button", name="Reset", exact=True).click()
    assert page.evaluate(CELLS) == at_first and page.locator("#changed").is_hidden()


def test_an_option_that_lacks_a_scenario_has_no_average(visit, cube, tmp_path):
    cube = cube.copy(deep=True)
    cube["done"].loc[{"scenario": "g-poor-wild", "procedure": ODD}] = np.nan
    page = visit(written(cube, tmp_path / "b.html"))
    assert assert_verdicts_are_pythons(page, cube, WEIGHTS)["safe", ODD] == "not run"
    assert "Not run in every chosen scenario" in page.locator("#explored").inner_text()
    box(page, "wild").uncheck()
    calm = {name: each for name, each in WEIGHTS.items() if "wild" not in name}
    assert assert_verdicts_are_pythons(page, cube, calm)["safe", ODD] != "not run"


def test_the_script_writes_numbers_as_python_does(page):
    halves = [0.125, 0.135, 12.5, 100.5, 101.5, 1.125, 99.95, 0.995, 0.0025, 12250, 999_999.7, 0]
    spread = 10 ** np.random.default_rng(1).uniform(-7, 16, 150)
    for kind in get_args(Kind):
        words = Wording("it", kind, 1)
        values = [*halves, *spread.tolist(), *(-spread[:30]).tolist()]
        values = [each for each in values if kind not in ("date", "share") or 0 <= each < 500]
        texts = page.evaluate(
            "([all, form]) => all.map(v => [amount(v, form), rangeOf(v, v + Math.abs(v), form)])",
            [values, _format(words, "t")],
        )
        assert texts == [[words.amount(v), range_of(v, v + abs(v), words, "t")] for v in values]
