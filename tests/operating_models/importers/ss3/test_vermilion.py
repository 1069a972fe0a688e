"""Our dynamics against Stock Synthesis's own output for vermilion snapper."""

import gzip

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mse
from mse import plugins
from mse.dynamics import reference_points as points
from mse.dynamics.selectivity import double_normal, logistic
from mse.kernels.catch_equation import DEAD_WEIGHT, EFFORT, LANDED_WEIGHT
from mse.stock_folders.folder import load_stock
from mse.stocks.history import replay
from tests.support.helpers import cli, run_one

STOCKS = ["vermilion-sedar45", "vermilion-sedar45-competition", "vermilion-sedar67"]


def derived(shared, name):
    """DERIVED_QUANTITIES, read without the importer."""
    lines = (shared / "ss3" / name / "Report.sso").read_text().splitlines()
    start = next(at for at, line in enumerate(lines) if line.startswith("DERIVED_QUANTITIES"))
    rows = [line.split() for line in lines[start + 5 : lines.index("", start + 5)]]
    return {row[0].replace("SPB", "SSB"): float(row[1]) for row in rows if len(row) > 1}


@pytest.mark.parametrize("name", STOCKS)
def test_replay_gives_back_the_reported_ssb(shared, name):
    reported, about = derived(shared, name), mse.describe_stock(name)
    assert about["ssb0"] == pytest.approx(reported["SSB_Virgin"], rel=1e-4)
    assert about["ssb"] == pytest.approx({y: reported[f"SSB_{y}"] for y in about["ssb"]}, rel=1e-4)


@pytest.mark.parametrize("name", STOCKS)
def test_directed_f_is_solved_from_landings(name):
    stock = load_stock(name)
    currency, _ = stock.removals()
    assert ((currency == EFFORT) == stock.is_bycatch).all()
    assert replay(stock).ssb_error() < 1e-4


@pytest.mark.parametrize("name", ["vermilion-sedar45", "vermilion-sedar67"])
def test_f_is_the_reported_exploitation_rate(shared, name):
    reported, f = derived(shared, name), mse.describe_stock(name)["f"]
    assert f == pytest.approx({year: reported[f"F_{year}"] for year in f}, rel=1e-3)


def test_benchmarks(shared):
    reported = derived(shared, "vermilion-sedar67")
    dynamics = replay(load_stock("vermilion-sedar67")).dynamics
    states = {
        "SPR": points.at_spr(dynamics, 0.373),
        "MSY": points.at_msy(dynamics, DEAD_WEIGHT),
        "Btgt": points.at_depletion(dynamics, 0.3),
    }
    for label, state in states.items():
        assert state.ssb == pytest.approx(reported[f"SSB_{label}"], rel=1e-4)
        assert state.f == pytest.approx(reported[f"annF_{label}"], rel=1e-4)
        assert state.catch(DEAD_WEIGHT) == pytest.approx(reported[f"Dead_Catch_{label}"], rel=1e-4)
    assert states["MSY"].catch(LANDED_WEIGHT) == pytest.approx(reported["Ret_Catch_MSY"], rel=1e-4)


def test_ten_year_forecast_through_the_closed_loop(shared):
    reported = derived(shared, "vermilion-sedar67")
    history = replay(load_stock("vermilion-sedar67"))
    effort = points.at_spr(history.dynamics, 0.373).directed_f / history.recent_f[:3].sum()
    later = {"CM_E": "376.23 t", "CM_W": "321.69 t", "REC": "2233.73 thousand fish"}
    cube = run_one(
        "vermilion-sedar67",
        {"rule": "constant_effort", "effort": float(effort)},
        trials=1,
        years=10,
        recruitment={"curve": "mean", "years": [2005, 2014], "sd": 0.0},
        before_advice={
            "catches": [
                {"CM_E": "344.39 t", "CM_W": "297.58 t", "REC": "2725.4 thousand fish"},
                later,
                later,
            ]
        },
    ).isel(trial=0)
    ours = {
        "SSB": cube.ssb,
        "Recr": cube.recruits,
        "F": cube.f,
        "ForeCatchret": cube.landings.sum("fleet"),
        "ForeCatch": (cube.landings + cube.dead_discards).sum("fleet"),
    }
    for label, values in ours.items():
        np.testing.assert_allclose(
            values, [reported[f"{label}_{y}"] for y in range(2018, 2028)], rtol=1e-4
        )


def test_independent_equilibria(shared):
    table = pd.read_csv(shared / "studies/vermilion-snapper/equilibrium_check.csv")
    assert len(table) == 18
    for row in table.itertuples():
        recruitment = {"curve": "mean", "average": "r0", "sd": 0.0}
        if row.recruitment_basis != "R0":
            years = [int(year) for year in row.recruitment_basis.split()[-1].split("-")]
            recruitment |= {"average": "geometric", "years": years}
        end = run_one(
            f"vermilion-{row.stock}",
            {"rule": "constant_catch", "catch": f"{row.landings_t} t", "interval": 100},
            trials=1,
            years=100,
            recruitment=recruitment,
            allocation={"CM_E": 0.35, "CM_W": 0.17, "REC": 0.48},
            fleets={"SMP_BYC": {"f": 0.0736}},
            competition={"red": {"series": 0.44, "coefficient": row.competition_coefficient}},
        ).isel(trial=0, year=-1)
        assert end.recruits == pytest.approx(row.recruits_thousands, abs=1)
        assert end.depletion == pytest.approx(row.equilibrium_ssb_over_ssb0, abs=0.0005)


@pytest.mark.parametrize("name", STOCKS)
def test_bundled_stocks_are_what_import_writes(shared, name, tmp_path):
    bundled = load_stock(name)
    labels = {key: getattr(bundled.settings, key) for key in ("title", "species", "citation")}
    mse.import_stock(
        shared / "ss3" / name,
        tmp_path / name,
        competitors=list(bundled.competition),
        spr=bundled.settings.benchmarks.level,
        **labels,
    )
    ours = load_stock(tmp_path / name)
    tables = [file for file in bundled.files if file != "stock.toml"]
    assert [ours.files[file] for file in tables] == [bundled.files[file] for file in tables]
    # They stay in the first format, and name the unit of SSB, which the report does not.
    labels = dict.fromkeys(["format_version", "ssb_unit"], True)
    # Nor does the report say what readers call its fleets and indices.
    labels |= {key: {"__all__": {"label", "sector"}} for key in ["fleets", "indices"]}
    assert ours.settings.model_dump(exclude=labels) == bundled.settings.model_dump(exclude=labels)


def test_catchability_is_the_reports():
    # INDEX_1 of the SEDAR 67 report, which Stock Synthesis also works out in closed form.
    reported = {
        "CM_E": 0.00013473,
        "REC": 7.462e-05,
        "HB_W": 5.5254e-05,
        "LARVAL": 4.11442e-12,
        "VIDEO": 2.82738e-05,
    }
    stock = mse.check("quickstart").scenarios["base"].stocks[0]
    ours = {
        i.name: q[1] / q[0]
        for i, q in zip(stock.indices, stock.variants[0].index_calibration, strict=True)
    }
    assert {name: ours[name] for name in reported} == pytest.approx(reported, rel=1e-4)


def test_data_come_along():
    data = load_stock("vermilion-sedar67").data
    # The counts of observations in the report's LIKELIHOOD table.
    assert [int(np.isfinite(index.values).sum()) for index in data.indices.values()] == [
        14,
        14,
        32,
        68,
        32,
        32,
        22,
        20,
        9,
    ]
    assert [int((c.sample_size > 0).sum()) for c in data.age_compositions.values()] == [20, 20, 24]
    assert [int((c.sample_size > 0).sum()) for c in data.length_compositions.values()] == [15, 9]
    assert data.discards["SMP_BYC"].span.max() == 46


def test_a_discard_only_fleet_stays_bycatch_unless_named_a_competitor(shared, tmp_path):
    imported = mse.import_stock(shared / "ss3/vermilion-sedar45-competition", tmp_path / "a")
    assert imported.stock.settings.fleets["COMP"].bycatch
    assert imported.ssb_error < 1e-4
    with pytest.raises(mse.InputError, match="discard-only fleet 'REC'"):
        mse.import_stock(shared / "ss3/vermilion-sedar45", tmp_path / "b", competitors=["REC"])


def test_import_command_takes_a_lone_gzipped_report(shared, here):
    (here / "Report.sso.gz").write_bytes(
        gzip.compress((shared / "ss3/vermilion-sedar45/Report.sso").read_bytes())
    )
    result = cli("import", "Report.sso.gz", "-o", "mine")
    assert result.status == 0 and "no compositions" in result.err
    assert cli("stock", "mine").status == 0
    again = cli("import", "Report.sso.gz", "-o", "mine")
    assert again.status == 2 and "already exists" in again.err


def test_bundled_competition_index_is_the_studys(shared):
    theirs = pd.read_csv(shared / "studies/vermilion-snapper/competition_index.csv")
    ours = pd.read_csv(plugins.bundled("series")["red-snapper-index"], comment="#")
    assert ours["value"].tolist() == theirs["competition_index"].tolist()


def test_selectivity_curves_give_the_reports_values():
    # The parameters are those that the SEDAR 67 report prints.
    stock, ages = load_stock("vermilion-sedar67"), np.arange(15.0)
    recreational = np.array([3.33276, -9.16508, 0.549862, 2.95273, -12.1035, -1.82948])
    video = np.array([19.2273, -1.57475, 1.10006, 1.30636, -1.47843, 0.597499])
    for ours, reported in (
        (
            logistic(ages, 2.11995, 0.916154),
            stock.gears["CM_E"].at_age["selectivity"][1950],
        ),
        (
            double_normal(ages, *recreational[:4], *expit(recreational[4:])),
            stock.gears["REC"].at_age["selectivity"][1950],
        ),
        (
            double_normal(stock.sizes.mid, *video[:4], *expit(video[4:])),
            stock.gears["VIDEO"].at_length["selectivity"][1950][0],
        ),
    ):
        np.testing.assert_allclose(ours, reported, atol=1e-4)
