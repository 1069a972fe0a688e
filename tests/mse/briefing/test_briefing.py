import io
import re
import shutil

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import mse
from tests.support.briefed import quietly, quota, shaky, toy_study
from tests.support.helpers import cli, write_toy

TITLE = '=1+1 </title><script>alert("x")</script> {{ 7*7 }} $a_$ \x07'
ODD = '=SUM(1)<img src="x" onerror="alert(1)">'
POUND = 0.45359237e-3


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return write_toy(tmp_path_factory.mktemp("stock") / "toy")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, stock):
    """A store, and its briefing in every format."""
    folder = tmp_path_factory.mktemp("briefing")
    procedures = {"heavy": quota(700), ODD: quota(100), "shaky": {"rule": shaky}}
    quietly(mse.run, toy_study(stock, title=TITLE, procedures=procedures), folder / "cube.zarr")
    outputs = [
        part for end in ("html", "docx", "xlsx", "csv") for part in ("-o", folder / f"b.{end}")
    ]
    result = cli("report", folder / "cube.zarr", *outputs, "--figures", "usual")
    assert result.status == 0 and f"The briefing is in {folder / 'b.html'}" in result.out
    assert "failed for shaky" in result.err
    return folder


@pytest.fixture(scope="module")
def table(folder):
    """What `mse metrics` prints."""
    text = cli("metrics", folder / "cube.zarr", "--csv").out
    return pd.read_csv(io.StringIO(text))


def value(table, scenario, procedure, metric, fleet="all"):
    values = table.set_index(["scenario", "procedure", "metric", "fleet"])["value"]
    return values[scenario, f"'{ODD}" if procedure == ODD else procedure, metric, fleet]


@pytest.fixture
def page(visit, folder):
    return visit(folder / "b.html")


def shown(page, caption):
    return page.locator("table:visible", has=page.locator("caption", has_text=caption))


def test_the_selector_shows_each_scenario_with_the_numbers_of_metrics(page, table):
    columns = ["mean_catch", "aav", "terminal_depletion", "p_ever_overfished", "p_overfishing"]
    for scenario in ("poor", "usual"):
        page.get_by_label("Scenario", exact=False).first.select_option(label=scenario)
        for caption, wanted in (
            ("Decision table", [(metric, "all") for metric in columns]),
            ("Yearly catch by fleet", [("mean_catch", "nets"), ("mean_catch", "lines")]),
        ):
            assert f"scenario {scenario}" in shown(page, caption).locator("caption").inner_text()
            rows = shown(page, caption).locator("tbody tr").all()
            assert len(rows) == 3
            for row in rows:
                name, *cells = row.locator("td").all()
                for cell, column in zip(cells, wanted, strict=False):
                    expected = value(table, scenario, name.inner_text().rstrip("\xa0‡"), *column)
                    assert float(cell.get_attribute("data-value")) == pytest.approx(expected, 1e-9)
                    number = re.match(r"(?:under |over )?([\d,.]+)(%?)", cell.inner_text())
                    written = float(number[1].replace(",", "")) / (100 if number[2] else 1)
                    assert written == pytest.approx(expected, rel=0.05, abs=0.001)


def test_tables_sort_by_value(page):
    decisions = shown(page, "Decision table")
    for expected in ([ODD, "shaky\xa0‡", "heavy"], ["heavy", "shaky\xa0‡", ODD]):
        decisions.get_by_role("button", name="Yearly catch").click()
        assert decisions.locator("td:first-child").all_inner_texts() == expected


def test_names_stay_text_and_nothing_is_clipped(page):
    assert page.locator("h1").text_content() == TITLE
    assert page.locator("script").count() == 1
    assert page.evaluate(
        "[...document.images].every(i => i.naturalWidth > 500 && i.alt.length > 30)"
    )
    assert page.locator("img").count() >= 7
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert "failed for shaky" in page.locator("#summary .caution").inner_text()


def summary_fits_a_page(page):
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 672, "height": 900})  # A4's width within the margins
    letter_height = 942
    return page.evaluate("summary.getBoundingClientRect().bottom + scrollY") < letter_height


@pytest.mark.usefixtures("slow")
def test_the_summary_of_twenty_options_prints_on_one_page(page, browser, stock, tmp_path):
    assert summary_fits_a_page(page)
    words = {"description": "A fixed catch in every year, shared among the fleets as it is now"}
    procedures = {f"fixed_quota_{t}": quota(t) | words for t in range(620, 0, -31)}
    scenarios = {"only": {"stock": stock, "recruitment": {"sd": 0.3}}}
    study = toy_study(stock, procedures=procedures, scenarios=scenarios, years=8, trials=100)
    (path,) = mse.report(mse.run(study), tmp_path / "twenty.html", figures=[])
    other = browser.new_page()
    other.goto(path.as_uri())
    assert shown(other, "Decision table").locator("tbody tr").count() == 20
    assert summary_fits_a_page(other)


def test_word_has_real_headings_tables_and_alt_text(folder, table):
    file = docx.Document(folder / "b.docx")
    assert file.paragraphs[0].text == TITLE.replace("\x07", "\ufffd")
    headings = [each.text for each in file.paragraphs if each.style.name == "Heading 1"]
    sections = re.findall("<h2>(.*?)</h2>", (folder / "b.html").read_text(encoding="utf-8"))
    sections.remove("Explore the results")
    assert headings == [*sections[:-1], "Appendix: the other scenarios", sections[-1]]
    assert len(file.tables) == (folder / "b.html").read_text(encoding="utf-8").count(">Table ")
    assert len(file.inline_shapes) >= 7
    assert all(len(shape._inline.docPr.get("descr")) > 30 for shape in file.inline_shapes)
    decisions = [each for each in file.tables if each.cell(0, 1).text == "Yearly catch"]
    for scenario, own in zip(("usual", "poor"), decisions, strict=True):
        catches = {row.cells[0].text: row.cells[1].paragraphs[0].text for row in own.rows}
        for name in ("heavy", ODD):
            assert catches[name] == f"{value(table, scenario, name, 'mean_catch'):.0f} t"


def test_exports_equal_metrics_and_hold_no_formula(folder, table):
    pd.testing.assert_frame_equal(pd.read_csv(folder / "b.csv").drop(columns="unit"), table)
    assert f"'{TITLE}" in pd.read_csv(folder / "b-notes.csv")["note"].tolist()
    book = openpyxl.load_workbook(folder / "b.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == ODD} == {"s"}
    assert not [cell for cell in cells if cell.data_type == "f"]
    sheet = pd.read_excel(folder / "b.xlsx", "metrics")
    assert sheet["value"].tolist() == pytest.approx(table["value"].tolist(), rel=1e-9)


def test_pounds_other_objectives_and_a_selection_need_no_rerun(folder, table, here):
    (here / "aims.toml").write_text('[objectives.big]\nmetric = "mean_catch"\nat_least = "1e6 lb"')
    options = ("--units", "lb", "--objectives", "aims.toml", "--scenarios", "usual")
    assert cli("report", folder / "cube.zarr", "-o", "t.csv", *options).status == 0
    found = pd.read_csv("t.csv")
    for metric, factor in (("mean_catch", 1 / POUND), ("aav", 1)):
        case = ("usual", "heavy", metric)
        assert value(found, *case) == pytest.approx(factor * value(table, *case))
    assert pd.read_csv("t-verdicts.csv")["verdict"].tolist() == ["meets", "fails", "fails"]
    assert "leaves out some of the study's scenarios: poor" in (here / "t-notes.csv").read_text()


def test_the_summary_says_what_the_results_show(folder, table):
    text = repr(mse.summarise(quietly(mse.open, folder / "cube.zarr"), baseline=ODD))
    assert "Which of 3 options should be used to manage toy fish?" in text
    assert "Of these, shaky gives the highest yearly catch" in text
    assert "The objectives are not met by heavy." in text
    assert "Total catch up 200% throughout" in text  # 300 t against 100 t
    risk = round(100 * value(table, "poor", "heavy", "p_ever_overfished"))
    assert f"Chance of ever being overfished is {risk}% in poor" in text


def test_doubts_come_before_the_answer_even_with_one_option_and_no_objectives(stock, tmp_path):
    procedures = {"oracle": {"rule": "constant_f", "assessment": "perfect"}}
    study = toy_study(stock, procedures=procedures, trials=3, years=1, objectives={})
    cube = quietly(mse.run, study).load()
    cube["done"].loc[{"scenario": "poor"}] = np.nan
    cube.attrs["notes"].append("And something is odd")
    lines = repr(mse.summarise(cube)).splitlines()[1:]  # From the question
    assert "incomplete" in lines[1] and "nothing yet for poor" in lines[1]
    assert "oracle is given the true state" in lines[2]
    assert any("something is odd" in line for line in lines[:5])
    assert any("states no objectives" in line for line in lines)
    assert "- Chance of ever being overfished: 0%" in lines
    with pytest.warns(mse.ResultWarning) as warned:
        (path,) = mse.report(cube, tmp_path / "one.html")
    assert len(warned) == 4 and "could not be drawn" not in path.read_text(encoding="utf-8")


def test_an_edited_file_is_not_replaced(folder, here):
    edited = docx.Document(folder / "b.docx")
    edited.core_properties.last_modified_by = "Staff"
    edited.save("b.docx")
    before = (here / "b.docx").read_bytes()
    result = cli("report", folder / "cube.zarr", "-o", "b.docx")
    assert result.status == 2 and "--force" in result.err
    assert (here / "b.docx").read_bytes() == before
    (here / "catches.csv").write_text("year,landings\n")
    assert cli("report", folder / "cube.zarr", "-o", "catches.csv").status == 2
    assert (here / "catches.csv").read_text() == "year,landings\n"
    for earlier in ("b.xlsx", "b.csv"):
        shutil.copy(folder / earlier, here)
    assert cli("report", folder / "cube.zarr", "-o", "b.xlsx", "-o", "b.csv").status == 0


def test_two_stocks_with_economics_are_told_in_dollars(tmp_path):
    rules = ["rules_1998", "max_net_revenue"]
    cube = mse.run("florida-bioeconomics", trials=3, years=2, scenarios=["base"], procedures=rules)
    cube = cube.load()
    (path,) = quietly(mse.report, cube, tmp_path / "b.html", objectives={}, figures=["none"])
    page = path.read_text(encoding="utf-8")
    net = mse.metrics(cube, only=["mean_net_revenue"]).query("fleet == 'all'")["value"]
    assert len(net) == 4 and all(f"${each / 1e6:.3g} million" in page for each in net)
    assert "Dollars are of 2016" in page and "Commercial net revenue" in page
    ax = mse.figures.revenue(cube, stock="gag", procedures=rules[0], ax=Figure().subplots())
    own = cube["net_revenue"].sel(stock="gag", procedure=rules[0]).sum("fleet")
    assert ax.lines[-2].get_ydata() == pytest.approx(own.median("trial").values.ravel(), rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "b.pdf"], "must end in one of"),
        (["--units", "kg"], "unknown unit"),
        (["--baseline", "heavvy"], "did you mean 'heavy'"),
        (["--figures", "pour"], "did you mean 'poor'"),
        (["--years", "1990-2000"], "is not within"),
        (["--objectives", "none.toml"], "cannot be read"),
    ],
)
def test_bad_options_write_nothing(folder, here, options, message):
    result = cli("report", folder / "cube.zarr", *options)
    assert result.status == 2 and message in result.err
    assert not list(here.iterdir())


def test_a_study_shows_in_a_notebook(stock):
    html = mse.check(toy_study(stock, title=TITLE))._repr_html_()
    assert "at most 10%, in every scenario" in html and "<script>" not in html
