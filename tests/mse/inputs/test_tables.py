"""Tables as people save them: the same result as the clean file, or a message with the cause."""

import gzip
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.dynamics.yearly_series import read_series
from mse.inputs import text
from mse.inputs.tables import Column, Layout, format_table, parse_table, read_table
from mse.stock_folders.folder import load_stock
from tests.support.helpers import TOY_STOCK, cli, study_of, write_toy

LAYOUT = Layout(
    {
        "fleet": Column("text"),
        "year": Column("integer"),
        "landings": Column(),
        "log_sd": Column(optional=True),
    },
    key=("fleet", "year"),
)
CLEAN = "fleet,year,landings,log_sd\nBahía,2000,1234.5,0.05\nBahía,2001,987,\nnets,2000,2e6,0.1\n"
EXPECTED = {
    "fleet": ["Bahía", "Bahía", "nets"],
    "year": [2000, 2001, 2000],
    "landings": [1234.5, 987.0, 2e6],
    "log_sd": [0.05, np.nan, 0.1],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [
    list(EXPECTED),
    *([None if v != v else v for v in r] for r in zip(*EXPECTED.values(), strict=True)),
]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def read(folder, content, name="catches.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(folder / name, LAYOUT)


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "sep=;\n" + GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "thousands points": GERMAN.replace("1234", "1.234").replace("2e6", "2.000.000"),
    "thousands spaces": GERMAN.replace("1234", "1\u202f234").replace("2e6", "2 000 000"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("2e6", '"2,000,000"'),
    "headings": CLEAN.replace("fleet,year,landings,log_sd", " Fleet ,YEAR, Landings,Log SD"),
    "titles": 'Landings by "fleet", year\n\n# checked\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    **{f"blank as {blank}": CLEAN.replace("987,", f"987,{blank}") for blank in ("NA", ".", "#N/A")},
    "remarks": CLEAN.replace("\n", ",checked\n").replace("checked", "Notes", 1),
    "two encodings": CLEAN.encode().replace("í".encode(), b"\xed", 1),
    "row numbers": pd.DataFrame(EXPECTED).to_csv(),
    "xlsx": workbook(Sheet1=ROWS),
    "xlsx with notes": workbook(Notes=[["From logbooks"]], Data=[["Landings"], [], *ROWS]),
    "xlsx by sheet name": workbook(old=ROWS[:2], Catches=ROWS),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_clean_table(tmp_path, way):
    table = read(tmp_path, SAVED[way])
    pd.testing.assert_frame_equal(table.reset_index(drop=True), pd.DataFrame(EXPECTED))


HEAD = "fleet;year;landings\n"
REFUSED = [
    (HEAD + "a;2000;1,234\n", "line 2, column landings: '1,234' is ambiguous"),
    (HEAD + "a;2000;1.234\n", "could be 1234 or 1.234"),
    (HEAD.replace(";", "\t") + "a\t2000\t1.234\n", "is ambiguous"),
    ('fleet,year,landings\na,2000,"1,234"\n', "is ambiguous"),
    (HEAD + "a;2000;0,95\na;2001;1.234\n", "line 3, column landings: '1.234' is ambiguous"),
    (HEAD + "a;2000;0,5\na;2001;0.5\n", "line 3, column landings: '0.5' has a decimal point"),
    (CLEAN.replace("987,", "1,987,"), "line 3: has more cells than headings"),
    (CLEAN.replace("987", "-987"), "line 3, column landings: must be at least 0"),
    (CLEAN.replace("987", "987 ton"), "line 3, column landings: '987 ton' is not a plain"),
    *((CLEAN.replace("987", bad), "not a plain") for bad in ("9_87", "inf", "1e999", "5%", "-")),
    (CLEAN.replace("2001", "2000"), "line 3: repeats an earlier fleet, year; line 2"),
    (CLEAN.replace("2001", ""), "line 3, column year: is empty"),
    (CLEAN.replace("2001", "2001.5"), "column year: must be a whole number"),
    (CLEAN.replace("nets", "#REF!"), "line 4, column fleet: holds the spreadsheet error"),
    (CLEAN.replace("\nBahía,2001", '\n"Bahía,2001'), "line 3: check its quotes"),
    (CLEAN.replace("landings", "catch"), "has no column headed landings"),
    (CLEAN.replace("Bahía", "Трал").encode("cp1251"), "line 2: is in an unknown code page"),
    (CLEAN[:-9], "line 4: has 2 cells"),
    (b"\xd0\xcf\x11\xe0" + bytes(60), "save a table as .csv or .xlsx"),
    (workbook(a=ROWS)[:900], "is damaged"),
    (workbook(a=ROWS, b=ROWS), "the sheets a, b could each be the table"),
    (workbook(a=[[], ROWS[0], ["a", 2000, 1, "#DIV/0!"]]), "line 3, column log_sd: '#DIV/0!'"),
    (workbook(a=[ROWS[0], ["a", 2000, 1, "=1/10"]]), "#UNCALCULATED!"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[each[1] for each in REFUSED])
def test_what_cannot_be_read_safely_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(mse.InputError, match=f"catches.csv.*{re.escape(message)}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "landings"),
    [
        (HEAD + "a;2000;1,234\na;2001;0,5\n", 1.234),
        (HEAD + "a;2000;1.234\na;2001;0.5\n", 1.234),
        (HEAD + "a;2000;1.234\na;2001;2.345,5\n", 1234),
        ("fleet;year;landings;log_sd\na;2000;1.234;0,1\na;2001;987;0,1\n", 1234),
        ("fleet,year,landings\na,2000,1.234\n", 1.234),
        (workbook(a=[ROWS[0], ["a", 2000, 1.234], ["a, b", 2000, 2]]), 1.234),
    ],
    ids=range(6),
)
def test_other_cells_can_settle_the_decimal_mark(tmp_path, content, landings):
    assert read(tmp_path, content)["landings"].iloc[0] == landings


@given(
    st.lists(st.integers(0, 10**10), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")]),
    st.sampled_from(";\t"),
)
def test_a_number_is_read_rightly_or_called_ambiguous(digits, places, marks, delimiter):
    values = [each / 10**places for each in digits]
    style = str.maketrans({".": marks[0], ",": marks[1]})
    rows = [("a", str(at), f"{v:,.{places}f}".translate(style)) for at, v in enumerate(values)]
    saved = "\n".join(delimiter.join(row) for row in [("fleet", "year", "landings"), *rows])
    try:
        assert parse_table(saved, LAYOUT, "file")["landings"].tolist() == values
    except mse.InputError as error:
        assert "is ambiguous" in str(error)


@given(st.sampled_from(sorted(SAVED)), st.integers(0, 6000), st.binary(max_size=4), st.booleans())
def test_a_damaged_table_never_gives_a_traceback(tmp_path_factory, way, at, junk, cut):
    raw = SAVED[way] if isinstance(SAVED[way], bytes) else SAVED[way].encode()
    at %= len(raw)
    try:
        table = read(tmp_path_factory.getbasetemp(), raw[:at] + junk + (b"" if cut else raw[at:]))
    except mse.InputError as error:
        assert "catches.csv" in str(error)
    else:
        assert np.isfinite(table["landings"]).all()


def test_a_label_that_looks_like_a_formula_is_written_as_text_and_read_back():
    written = format_table(pd.DataFrame({"fleet": ["=1+1"], "year": [2000], "landings": [1.0]}))
    assert "'=1+1" in written
    assert parse_table(written, LAYOUT, "file")["fleet"].tolist() == ["=1+1"]


def test_files_over_the_limit_are_refused_however_they_are_packed(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 10**6)
    large, packed = b"0" * (10**6 + 1), io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", large)
    for content in (large, gzip.compress(large), packed.getvalue()):
        with pytest.raises(mse.InputError, match="larger than the limit of 1 MB"):
            read(tmp_path, content)


def test_a_cube_over_the_limit_is_refused(tmp_path):
    study = study_of(write_toy(tmp_path / "toy"), {"rule": "no_fishing"}, trials=10**9, years=1000)
    study["procedures"]["more"] = {"rule": "no_fishing"}
    with pytest.raises(mse.InputError, match="split the study"):
        mse.check(study)


def test_a_series_may_be_a_workbook(tmp_path):
    (tmp_path / "prey.xlsx").write_bytes(
        workbook(a=[["Year", "Value", "Note"], [2000, 1.125, "x"]])
    )
    assert read_series("prey.xlsx", tmp_path).values == {2000: 1.125}


def test_a_stock_folder_may_mix_csv_tsv_and_xlsx(here):
    clean = mse.describe_stock(write_toy(here / "toy"))
    rows = [line.split(",") for line in TOY_STOCK["catches.csv"].splitlines()]
    (here / "toy/Catches.xlsx").write_bytes(workbook(a=rows))
    assert "has both Catches.xlsx and catches.csv" in cli("stock", "toy").err
    (here / "toy/catches.csv").unlink()
    (here / "toy/biology.csv").unlink()
    (here / "toy/biology.tsv").write_text(TOY_STOCK["biology.csv"].replace(",", "\t"), "utf-16")
    assert mse.describe_stock("toy") == clean
    rows[3][0] = "net"
    (here / "toy/Catches.xlsx").write_bytes(workbook(a=rows))
    assert "Catches.xlsx, line 4, column fleet: unknown fleet 'net'" in cli("stock", "toy").err


def test_an_index_row_with_no_value_is_a_year_without_data(here):
    clean = mse.describe_stock(write_toy(here / "toy"))
    path = here / "toy/indices.csv"
    path.write_text(path.read_text().replace("2005,0.9,0.2", "2005,NA,NA"))
    assert mse.describe_stock("toy")["ssb"] == clean["ssb"]
    gaps = np.isnan(load_stock("toy").data.indices["survey"].values[0])
    assert np.flatnonzero(gaps).tolist() == [5]


def test_a_stocks_table_is_read_gzipped_and_is_never_passed_over(tmp_path):
    folder = Path(write_toy(tmp_path / "toy"))
    plain, table = mse.describe_stock(folder), folder / "indices.csv"
    (folder / "indices.csv.gz").write_bytes(gzip.compress(table.read_bytes()))
    table.unlink()
    assert mse.describe_stock(folder)["ssb"] == plain["ssb"]
    (folder / "recruits.xls").touch()
    with pytest.raises(mse.InputError, match=r"recruits\.xls: cannot be read"):
        mse.describe_stock(folder)
