"""Bad input is refused before any work, with its place and its cause."""

import pytest

import mse
from tests.support.helpers import TOY_STOCK, cli, write_toy

STUDY = """
trials = 2
years = 3
[scenarios.base]
stock = "vermilion-sedar67"
#scenario
[procedures.first]
rule = "no_fishing"
[procedures.last]
rule = "constant_catch"
catch = "1555 t"
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"constant_catch"',
            '"constant_cach"',
            "procedures.last.rule: unknown rule 'constant_cach'; did you mean 'constant_catch'?",
        ),
        ("trials", "trails", "unknown key 'trails'; did you mean 'trials'?"),
        ("trials = 2", "trials = 0", "trials: should be greater than or equal to 1"),
        ("trials = 2", 'trials = "2"', "trials: should be a valid integer"),
        ("trials = 2", "trials = ", "line 2"),
        ('"1555 t"', "1555", "procedures.last.catch: 1555 is not a catch"),
        ('"1555 t"', '"1,555 t"', "without commas"),
        ('"1555 t"', '"-5 t"', "0 or more"),
        ('"1555 t"', '"1555 tons"', "ambiguous"),
        ('"1555 t"', '{ REC = "5 t" }', "no catch or effort for CM_E, CM_W"),
        ('catch = "1555 t"', "", "procedures.last.catch: is required"),
        ('catch = "1555 t"', 'catch = "1 t"\nintervl = 2', "did you mean 'interval'?"),
        ('"no_fishing"', '"index_slope"\nweights = { VIDO = 1.0 }', "did you mean 'VIDEO'?"),
        ('"no_fishing"', '"index_slope"\nweights = { CM_E = 1.0 }', "CM_E is no longer observed"),
        ('"no_fishing"', '"nowhere.py:rule"', "nowhere.py: cannot be read"),
        ('"no_fishing"', '"no_fishing"\nextends = "first"', "circle"),
        ("sedar67", "sedar76", "scenarios.base.stock"),
        (
            "#scenario",
            "allocation = { CM_E = 0.5, CM_W = 0.2, REC = 0.2 }",
            "allocation: must sum to 1, not 0.9",
        ),
        ("#scenario", "allocation = { CM_E = 0.5, REC = 0.5 }", "no share for CM_W"),
        ("#scenario", "fleets.Rec.lag = 2", "did you mean 'REC'?"),
        ("#scenario", "fleets.REC.lag = 0", "fleets.REC.lag"),
        ("#scenario", "indices.VIDOE.sd = 0.2", "did you mean 'VIDEO'?"),
        ("#scenario", "recruitment.years = [2000, 2010]", 'no effect without curve = "mean"'),
        (
            "#scenario",
            'recruitment = { curve = "mean", years = [2000, 2030] }',
            "within the stock's history, 1950-2017",
        ),
        ("#scenario", "recruitment.sd = nan", "finite"),
        ("#scenario", "recruitment.steepness = 1.5", "at most 1"),
        ("#scenario", "natural_mortality = [0.2, 0.3]", "one for each age 0-14"),
        ("#scenario", 'benchmarks.basis = "depletion"', "benchmarks.level: is required"),
        ("#scenario", 'benchmarks = { basis = "msy", level = 0.5 }', "level: has no effect"),
        ("#scenario", "fleets.SMP_BYC.limited = true", "always outside the limit"),
        ("#scenario", 'indices.x = { measures = "biomass", gear = "SMP_BYC" }', "lands no fish"),
        (
            "#scenario",
            'age_compositions.SMP_BYC = { sample_size = 9, part = "landed" }',
            "no landed fish",
        ),
        (
            "#scenario",
            "competition.x = { series = 1, coefficient = 1, ages = [20, 30] }",
            "oldest age is 14",
        ),
        (
            "#scenario",
            'competition.x = { series = 1, coefficient = 1, baseline = "recent" }',
            "no effect",
        ),
        ('"no_fishing"', '"constant_effort"\nmax_catch = "9 t"', "need catch limits"),
        ('"1555 t"', '"1555 t"\nmax_catch = "9 fish"', "all in thousand fish"),
        (
            '"1555 t"',
            '"1555 t"\nbasis = "dead"\npayback = 1',
            "payback needs all limits on landings",
        ),
        ('"1555 t"', '{ CM_E = "1 t", CM_W = "1 t", REC = "1 t", SMP_BYC = "1 t" }', "is bycatch"),
        (
            '"no_fishing"',
            '"acl"\nassessment = "perfect"\ninterim_index = "VIDEO"',
            "interim_index has no effect",
        ),
        ('"no_fishing"', '"p_star"\nassessment = "perfect"\nsd = 0.1\nmin_sd = 0.5', "not both"),
        ("#scenario", "benchmarks.level = 30", "scenarios.base.benchmarks.level"),
        (
            "years = 3\n",
            'years = 200\n[scenarios.long]\nstock = "vermilion-sedar67"\n'
            'indices.x.series = "red-snapper-index"\n',
            "no value for 2120",
        ),
    ],
)
def test_a_bad_study_stops_before_any_work(here, old, new, message):
    (here / "study.toml").write_text(STUDY.replace(old, new))
    result = cli("run", "study.toml", "-o", "cube")
    assert result.status == 2
    assert "study.toml" in result.err and message in result.err
    assert not (here / "cube").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "biology.csv",
            "4,0.2,2,2",
            "4,0.2,0,2",
            "fish of age 4 weigh nothing, but nets catches them",
        ),
        ("biology.csv", "4,0.2,2,2", "4,-0.2,2,2", "line 6, column natural_mortality"),
        ("biology.csv", "4,0.2,2,2\n", "", "ages must run"),
        ("biology.csv", "weight_kg", "weight", "no column headed weight_kg"),
        (
            "catches.csv",
            "nets,2003,300",
            "nets,2003,lots",
            "line 8, column landings: 'lots' is not a plain number",
        ),
        ("catches.csv", "nets,2003,300", "nets,2003,1,300", "line 8"),
        ("catches.csv", "nets,2003,300", "nets,2002,300", "line 8: repeats"),
        ("catches.csv", "nets,2003,300\n", "", "no row for nets in 2003"),
        (
            "catches.csv",
            "nets,2003,300",
            "net,2003,300",
            "line 8, column fleet: unknown fleet 'net'",
        ),
        ("catches.csv", "nets,2003,300", "nets,2003,", "give either landings or f"),
        ("catches.csv", "nets,2003,300", "nets,2003,1e6", "nets cannot land 1e+06 t in 2003"),
        (
            "gear_at_age.csv",
            "lines,2000,selectivity",
            "lines,2000,retention",
            "no selectivity for lines",
        ),
        ("indices.csv", "survey,2009", "survey,2010", "outside the years"),
        ("stock.toml", "steepness", "steepnes", "did you mean 'steepness'?"),
        ("stock.toml", "format_version = 1", "format_version = 99", "upgrade"),
    ],
)
def test_a_bad_stock_is_refused(here, file, old, new, message):
    write_toy(here / "toy")
    assert old in TOY_STOCK[file]
    (here / "toy" / file).write_text(TOY_STOCK[file].replace(old, new))
    result = cli("stock", "toy")
    assert result.status == 2
    assert file in result.err and message in result.err


def test_a_misspelt_table_is_not_passed_over(here):
    write_toy(here / "toy", recruit="year,recruits\n")
    with pytest.raises(mse.InputError, match=r"did you mean 'recruits\.csv'"):
        mse.describe_stock("toy")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: ("Año 2009\n\n" + text.replace(",", "\t") + "\t\t\t\n").encode("cp1252"),
        lambda text: text.replace("natural_mortality", " Natural Mortality").encode(),
    ],
)
def test_tables_read_the_same_however_they_were_saved(here, save):
    clean = mse.describe_stock(write_toy(here / "toy"))
    (here / "toy/biology.csv").write_bytes(save(TOY_STOCK["biology.csv"]))
    assert mse.describe_stock("toy") == clean


def test_competition_on_a_stock_fitted_without_it_is_flagged(here):
    (here / "study.toml").write_text(
        STUDY.replace("#scenario", "competition.red = { series = 0.4, coefficient = 0.1 }")
    )
    result = cli("check", "study.toml")
    assert result.status == 0 and "counted twice" in result.err
