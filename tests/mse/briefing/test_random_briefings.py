"""What must hold in the briefing of any study, whatever features meet in it."""

import re

import pytest

import mse
from mse.briefing import exports
from mse.briefing.findings import find
from mse.briefing.writing import compose
from tests.support.briefed import quietly
from tests.support.plain_language import texts_of
from tests.support.random_studies import random_study

pytestmark = [pytest.mark.usefixtures("slow"), pytest.mark.parametrize("seed", range(4))]


def test_a_briefing_tells_the_landings_and_shows_no_gap_as_a_number(seed, tmp_path):
    cube = quietly(mse.run, random_study(seed, tmp_path).check(shut={"rule": "no_fishing"})).load()
    found = quietly(find, cube, None, None, "shut", None, None)
    document = quietly(compose, found, [])
    for section in (document.summary, *document.sections[:-1]):
        for text in texts_of(section.blocks):
            assert not re.search(r"\b(nan|inf|None(?! found))\b", text), text
    sheet = quietly(exports.tables, found, "t")["gains-and-costs"]
    for row in sheet.query("metric == 'mean_catch' and sector != ''").itertuples():
        first, *_, last = map(int, row.years.split("-") * 2)
        own = cube["landings"].sel(stock=row.stock, fleet=row.sector, year=slice(first, last))
        assert row.value == pytest.approx(float(own.sel(procedure=row.procedure).mean()), rel=1e-4)
