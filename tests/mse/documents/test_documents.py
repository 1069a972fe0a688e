import io
import re

import docx
import pytest
from PIL import Image

from mse.documents import page_fit
from mse.documents.blocks import ByScenario, Cell, Document, Picture, Section, Table, text_table
from mse.documents.explorer import Choice, Explorer
from mse.documents.html import as_page
from mse.documents.word import as_word
from mse.labels import Labels
from mse.objectives.judging import FROM_BEST

NARROW = {"viewport": {"width": 360, "height": 700}}
CAPTIONS = [
    "Table 1. Glance",
    "Table 2. In s",
    "Figure 1. Of s",
    "Table 3. Yearly",
    "Table 4. In t",
    "Figure 2. Of t",
    "Table 5. Keys",
]


def in_scenario(name):
    png = io.BytesIO()
    Image.new("RGB", (40, 10)).save(png, "png")
    rows = [[Cell(option, option=option), Cell("1")] for option in "ab"]
    return [Table(f"In {name}", ["Option", "N"], rows), Picture(png.getvalue(), f"Of {name}", "")]


@pytest.fixture(scope="module")
def document():
    yearly = Table(
        "Yearly",
        ["Scenario", *["OFL", "ABC", "ACL"] * 2],
        [
            [Cell(name, scenario=name), *[Cell("1.23 million lb", value=value)] * 6]
            for name, value in (("s", 2), ("t", 1))
        ],
        column_options=["", *"aaabbb"],
        groups=[("", 1), ("A & co", 3), ("B", 3)],
    )
    shared = {"fromBest": FROM_BEST}
    options, scenarios = ([Choice(name, name) for name in names] for names in ("ab", "st"))
    sections = [
        Section("Technical", [text_table("Keys", ["Key"], [["x"]])], is_appendix=True),
        Section("Results", [ByScenario({name: in_scenario(name) for name in "st"}), yearly]),
        Section("Explore", [Explorer(options, scenarios, [1, 1], {}, [], shared)]),
    ]
    glance = text_table("Glance", ["Option", "Gains", "Costs"], [["a", "More " * 20, "Less " * 20]])
    labels = Labels({"scenarios": {"t": {"label": "Hard times"}}})
    return Document("Title", ["s", "t"], Section("Summary", [glance]), sections, "By us", labels)


@pytest.fixture(scope="module")
def file(document, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "page.html"
    path.write_bytes(as_page(document))
    return path


def test_both_formats_number_alike(document, file):
    word = docx.Document(io.BytesIO(as_word(document)))
    assert [each.text for each in word.paragraphs if each.style.name == "Caption"] == CAPTIONS
    codes = word.element.xpath("//w:instrText[contains(., 'SEQ')]/text()")
    assert [code.split()[1] for code in codes] == [each.split()[0] for each in CAPTIONS]
    text = re.sub("</?b>", "", file.read_text(encoding="utf-8"))
    assert sorted(re.findall(r">((?:Table|Figure) \d.*?)<", text)) == sorted(CAPTIONS)
    assert word.paragraphs[1].text == "By us" and ">By us<" in text


def test_words_contents_link_to_its_headings(document):
    word = docx.Document(io.BytesIO(as_word(document)))
    body, titles = word.element, []
    for anchor in body.xpath("//w:sdt//w:hyperlink/@w:anchor"):
        (title,) = body.xpath(f"//w:p[w:bookmarkStart/@w:name='{anchor}']//w:t/text()")
        assert body.xpath(f"//w:hyperlink[@w:anchor='{anchor}']//w:t/text()") == [title]
        titles.append(title)
    others = ["Appendix: the other scenarios", "Scenario: Hard times"]
    assert titles == ["Summary", "Results", *others, "Technical"]
    assert body.xpath("//w:sdt//w:instrText")[0].text.split()[0] == "TOC"
    marks = body.xpath("//w:fldChar/@w:fldCharType")
    assert marks.count("begin") == marks.count("separate") == marks.count("end")
    assert "updateFields" not in word.settings.element.xml
    assert [cell.text for cell in word.tables[2].rows[0].cells] == ["", *["A & co"] * 3, *"BBB"]


def test_hiding_reaches_rows_columns_groups_and_the_selector(visit, file):
    page = visit(file)
    yearly = page.locator(".table", has_text="Yearly")
    yearly.get_by_role("button", name="ACL").last.click()
    assert yearly.locator("td:first-child").all_inner_texts() == ["t", "s"]
    page.get_by_role("checkbox", name="a", exact=True).uncheck()
    assert yearly.locator(".groups th:visible").all_inner_texts() == ["", "B"]
    assert yearly.locator("td:visible").count() == 8
    page.get_by_role("checkbox", name="s", exact=True).uncheck()
    assert yearly.locator("td:first-child:visible").all_inner_texts() == ["t"]
    assert page.locator("#scenario :checked").inner_text() == "Hard times"
    assert page.locator("[data-scenario] td:visible").all_inner_texts() == ["b", "1"]
    assert "hidden 1 of 2 options and left out 1 of 2" in page.locator("#changed").inner_text()
    page.get_by_role("button", name="Reset to").click()
    assert yearly.locator("td:visible").count() == 14


def test_a_narrow_screen_shows_costs_as_it_does_gains(visit, file):
    page = visit(file, **NARROW)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    gains, costs = (page.locator(f"[data-label={k}]").bounding_box() for k in ("Gains", "Costs"))
    assert (gains["x"], gains["width"]) == (costs["x"], costs["width"]) and costs["width"] > 300
    frame = page.locator(".scrolls .scroll", has_text="Yearly")
    assert frame.evaluate("frame => (frame.scrollLeft = 200, frame.scrollLeft)") == 200
    assert frame.locator("td").first.bounding_box()["x"] == pytest.approx(16, abs=1)
    page.get_by_text("Contents", exact=True).click()
    page.get_by_role("link", name="Results").click()
    assert page.locator("nav ol").is_hidden()
    assert 30 < page.get_by_role("heading", name="Results").bounding_box()["y"] < 100


def test_without_scripts_every_scenario_shows(visit, file):
    page = visit(file, java_script_enabled=False, **NARROW)
    assert page.locator("[data-scenario]:visible").count() == 2
    assert page.locator(":is(input, select, button):visible").count() == 0


def test_groups_cover_the_columns_and_take_room():
    with pytest.raises(ValueError, match="every column"):
        Table("T", ["a", "b"], [], groups=[("g", 1)])
    plain, grouped = (Table("T", ["a", "b"], [], groups=each) for each in ((), [("g", 2)]))
    assert grouped.full_headings == ["g: a", "g: b"]
    assert page_fit.height_of(grouped) > page_fit.height_of(plain) + 10
