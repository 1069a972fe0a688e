"""The yearly tables and sheets, against the same sums done directly on the cube."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mse
from mse.analysis import blocks
from mse.briefing import exports
from mse.briefing.findings import find
from mse.briefing.limit_tables import catch_limits_by_year
from mse.briefing.risk_tables import _KOBE, risks_by_year
from mse.documents.blocks import Table
from tests.support.briefed import quietly, toy_study
from tests.support.helpers import perfect, write_toy

POUNDS = 2204.62262
NEW = ["catch_limit_numbers", "limit_basis", "true_ofl", "true_ofl_numbers"]
NEW += ["ofl", "ofl_numbers", "abc", "abc_numbers"]


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    stock = write_toy(
        tmp_path_factory.mktemp("yearly") / "toy",
        stock='[fleets.trawl]\nbycatch = true\nlabel = "Shrimp trawls"\n',
        gear_at_age=f"trawl,2000,selectivity,0{',1' * 9}\ntrawl,2000,retention{',0' * 10}\n",
        catches="".join(f"trawl,{year},0\n" for year in range(2000, 2010)),
    )
    procedures = {
        "acl": perfect("acl", label="Three quarters", first_advice=2),
        "floor": perfect("acl", min_catch="650 t"),
        "effort": {"rule": "constant_effort"},
        "split": {
            "rule": "constant_catch",
            "catch": {"nets": "200 t", "trawl": "10 t"},
            "basis": {"trawl": "dead"},
            "effort": {"lines": 1.0},
        },
    }
    study = toy_study(stock, procedures=procedures, trials=20, years=14, objectives={})
    for scenario in study["scenarios"].values():
        sector = {"sector": "Commercial"}
        scenario["fleets"] = {"nets": sector, "lines": sector, "trawl": {"f": 0.02}}
    return quietly(mse.run, study).load()


def findings(cube, years=None):
    return find(cube, None, None, None, years, None)


def shown(section, scenario="usual"):
    return section.blocks[-1].blocks[scenario]


def rows_of(table):
    return {row[0].text: row[2:] for row in table.rows}


def own(cube, procedure, scenario="usual"):
    return cube.sel(scenario=scenario, procedure=procedure).isel(stock=0).astype(float)


def test_limits_in_pounds_and_fish(cube):
    acl, floor, effort, _ = shown(catch_limits_by_year(findings(cube), ["usual"]))
    assert "Three quarters" in acl.caption
    assert acl.headings[2:] == ["2010", "2011", "2012", "2013", "2014", "2015", "2020", "2023"]
    rows, tonnes = rows_of(acl), own(cube, "acl")["ofl"].sel(year=2020).sum("fleet").mean().item()
    assert rows["OFL"][6].value == approx(tonnes * POUNDS)
    assert rows["OFL"][6].text == f"{tonnes * POUNDS / 1000:,.0f}\n{tonnes:.0f}"
    assert rows["OFL"][6].note == f"{tonnes / 2:.0f}"  # Thousands of fish of 2 kg
    assert rows["ABC and ACL"][0].text == "\N{EN DASH}" and "up to 2010 are assumed" in acl.note
    assert "above the OFL" in floor.note and "above the" not in acl.note
    assert [name for name in rows_of(effort) if "8" not in name] == ["True OFL", "Landings"]
    assert "sets no OFL, ABC or ACL" in effort.note


def test_a_cap_on_bycatch_is_not_in_the_total(cube):
    table = shown(catch_limits_by_year(findings(cube), []))[3]
    rows = rows_of(table)
    assert rows["ACL, total"][0].value == approx(200 * POUNDS)
    assert rows["ACL, Shrimp trawls"][0].value == approx(10 * POUNDS)
    assert "dead discards too for Shrimp trawls" in table.note
    assert "include lines, which the limits do not" in table.note


def test_risks_and_the_kobe_matrix(cube):
    section = risks_by_year(findings(cube, (2015, 2022)), ["poor"])
    floor = own(cube, "floor", "poor").sel(year=slice(2015, 2022))
    over, low = floor["f"] > floor["mfmt"] * (1 + 1e-6), floor["ssb"] < floor["ssb_target"]
    expected = over, floor["ssb"] < floor["msst"], ~over, ~low, ~over & ~low
    for table, values in zip(shown(section, "poor"), expected, strict=True):
        head, *cells = table.rows[1]
        assert head.option == "floor" and "percentage points" in table.note
        assert [cell.value for cell in cells] == approx(values.mean("trial").values)
    assert over.mean() > 0 and low.mean() > 0
    assert [isinstance(each, Table) for each in shown(section)] == [True, True, False]


def test_no_chance_is_rounded_into_a_better_band():
    cells = [_KOBE.cell(chance) for chance in (0.002, 0.4996, 0.5, 0.59, 0.6, 0.998)]
    assert [cell.text for cell in cells] == ["<1%", "49.9%", "50%", "59%", "60%", ">99%"]
    assert not cells[1].shade and "" != cells[2].shade == cells[3].shade != cells[4].shade


def test_sheets_have_every_year_whatever_the_blocks(cube, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_TRIALS", 7)
    sheets = exports.tables(findings(cube.sel(scenario=["usual"]).drop_encoding()), "t")
    pounds = POUNDS * own(cube, "floor")["catch_limit"].sum("fleet")
    for name, query in (("year", ""), ("sector", " and sector == 'Commercial'")):
        rows = sheets[f"limits-by-{name}"].query(f"procedure == 'floor'{query}")
        assert rows["acl_lb"].to_numpy() == approx(pounds.mean("trial").values)
        assert rows["acl_fish"].to_numpy() == approx(500 / POUNDS * pounds.mean("trial").values)
        error = pounds.std("trial", ddof=1).values / np.sqrt(20)
        assert rows["acl_lb_mc_se"].to_numpy() == approx(error, abs=1e-3)
    totals = sheets["limits-by-year"].set_index("procedure")
    assert totals.loc["floor", "acl_lb_p90"].to_numpy() == approx(
        pounds.quantile(0.9, "trial").values
    )
    assert totals.loc["effort", ["ofl_lb", "abc_fish", "acl_lb"]].isna().all(axis=None)
    nets = sheets["limits-by-fleet"].query("procedure == 'split' and fleet == 'nets'")
    assert nets["acl_fish"].to_numpy() == approx([100_000] * 14)
    assert set(sheets["kobe-ii"].query("procedure == 'acl'")["procedure_label"]) == {
        "Three quarters"
    }
    assert sheets["labels"].set_index("name").loc["trawl", "label"] == "Shrimp trawls"


def test_projections_gain_the_limits(cube):
    table = mse.projections(cube.sel(scenario="poor")).query("fleet == 'all'")
    floor = table.query("procedure == 'floor'").pivot(
        index="year", columns="quantity", values="value"
    )
    assert floor["p_overfished"].to_numpy() == approx(1 - floor["p_ssb_above_msst"].to_numpy())
    assert floor["p_acl_above_ofl"].to_numpy() == approx(floor["p_f_above_mfmt"].to_numpy())
    assert floor["ofl_lb"].to_numpy() == approx(floor["true_ofl_lb"].to_numpy(), rel=1e-5)
    assert "acl_lb" not in set(table.query("procedure == 'effort'")["quantity"])


@pytest.mark.parametrize("resumed", [False, True])
def test_trials_from_before_limits_were_kept(cube, resumed):
    old = cube.drop_vars(NEW)
    if resumed:
        old = old.assign({name: cube[name].where(cube["trial"] >= 10) for name in NEW})
    warning, *tables = shown(catch_limits_by_year(findings(old), []))
    assert "earlier version" in warning.text
    assert not any("sets no" in table.note for table in tables)
    expected = POUNDS * own(cube, "floor")["catch_limit"].sel(year=2010).sum("fleet").mean().item()
    assert rows_of(tables[1])["ACL"][0].value == approx(expected)


def test_a_long_table_goes_on_in_another_sheet(monkeypatch):
    monkeypatch.setattr(exports, "_MOST_ROWS", 2)
    table = pd.DataFrame({"name": ["=1+1", "#REF!", "c"], "value": [1.5, np.nan, 3.5]})
    sheets = pd.read_excel(io.BytesIO(exports.as_workbook({"long": table})), sheet_name=None)
    assert list(sheets) == ["long", "long-2"]
    pd.testing.assert_frame_equal(pd.concat(sheets.values(), ignore_index=True), table)
