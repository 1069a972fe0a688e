"""Sexes, sex change, spawning within the year and biology that changes, against closed forms."""

import numpy as np
import pytest

import mse
from mse.stock_folders.export import settings_of, tables_of
from mse.stock_folders.folder import build_stock, load_stock
from tests.support.helpers import R0, TOY_STOCK, M, run_one, write_toy

GROUPS = "[groups.female]\nrecruits = {}\n[groups.male]\nrecruits = {}\n"


def two_sexes(folder, shares=(0.5, 0.5), change=0.0, male_m=M):
    write_toy(folder, stock=GROUPS.format(*shares))
    rows = [
        f"{sex},{age},{m},{2 if age else 0.01},"
        f"{2 * (age > 2 and sex == 'female')},{change * (sex == 'female' and 0 < age < 9)}\n"
        for sex, m in (("female", M), ("male", male_m))
        for age in range(10)
    ]
    (folder / "biology.csv").write_text(
        "group,age,natural_mortality,weight_kg,fecundity,sex_change\n" + "".join(rows)
    )
    return str(folder)


def test_two_sexes_that_are_alike_are_one_stock_with_half_the_spawners(tmp_path):
    rule = {"rule": "constant_catch", "catch": "900 t"}
    one, two = (
        run_one(write_toy(tmp_path / "one"), rule),
        run_one(two_sexes(tmp_path / "two"), rule),
    )
    np.testing.assert_allclose(two.ssb * 2, one.ssb, rtol=1e-6)
    for name in ("numbers", "fleet_f", "depletion", "observed_index", "mfmt"):
        np.testing.assert_allclose(two[name], one[name], rtol=1e-6)


def test_sex_change_drains_the_females(tmp_path):
    stock = two_sexes(tmp_path / "toy", shares=(1.0, 0.0), change=0.1)
    females = [np.exp(-M * age) * 0.9**age for age in range(3, 9)]
    plus_group = females[-1] * np.exp(-M) / (1 - np.exp(-M))
    assert mse.describe_stock(stock)["ssb0"] == pytest.approx(2 * R0 * (sum(females) + plus_group))
    assert run_one(stock, "no_fishing", years=150).depletion[0, -1] == pytest.approx(1, rel=1e-6)


def test_spawners_are_thinned_until_they_spawn(tmp_path):
    write_toy(tmp_path / "toy")
    (tmp_path / "toy/stock.toml").write_text("spawn_time = 0.25\n" + TOY_STOCK["stock.toml"])
    year = run_one(str(tmp_path / "toy"), {"rule": "constant_catch", "catch": "900 t"}).isel(
        trial=0, year=1
    )
    thinned = 2 * year.numbers[3:].sum() * np.exp(-0.25 * (M + year.f))
    np.testing.assert_allclose(year.ssb, thinned, rtol=1e-6)
    assert year.ssb0 == pytest.approx(2 * R0 * np.exp(-3.25 * M) / (1 - np.exp(-M)), rel=1e-6)
    expected = R0 * 2.8 * year.depletion / (0.3 + 2.5 * year.depletion)
    np.testing.assert_allclose(year.recruits, expected, rtol=1e-6)


def test_biology_can_change_by_year(tmp_path):
    plain = mse.describe_stock(write_toy(tmp_path / "toy"))
    rows = [
        f"{year},{age},{M},{2 if age else 0.01},{eggs * (age > 2)}\n"
        for year, eggs in ((2000, 2), (2009, 3))
        for age in range(10)
    ]
    (tmp_path / "toy/biology.csv").write_text(
        "from_year,age,natural_mortality,weight_kg,fecundity\n" + "".join(rows)
    )
    changed = mse.describe_stock(tmp_path / "toy")
    assert (changed["ssb0"], changed["ssb"]["2008"]) == (plain["ssb0"], plain["ssb"]["2008"])
    assert changed["ssb"]["2009"] == pytest.approx(1.5 * plain["ssb"]["2009"])


@pytest.mark.parametrize("measure", ["mean", "weighted_mean"])
def test_f_over_ages_that_are_all_selected_is_the_sum_of_the_fleets(tmp_path, measure):
    stock = two_sexes(tmp_path / "toy", male_m=0.3)
    toml = tmp_path / "toy/stock.toml"
    toml.write_text(toml.read_text().replace('"apical"', f'"{measure}"\nf_ages = [2, 5]'))
    cube = run_one(stock, "constant_effort")
    np.testing.assert_allclose(cube.f, cube.fleet_f.sum("fleet"), rtol=1e-6)


@pytest.mark.parametrize("name", ["vermilion-sedar45-competition", "vermilion-sedar67", None])
def test_a_stock_survives_being_written_out(tmp_path, name):
    stock = load_stock(name or two_sexes(tmp_path / "toy", change=0.1, male_m=0.3))
    again = build_stock(settings_of(stock), tables_of(stock), "copy")
    assert mse.describe_stock(again)["ssb"] == pytest.approx(
        mse.describe_stock(stock)["ssb"], rel=1e-8
    )
    for kind, sources in vars(stock.data).items():
        for key, source in sources.items():
            np.testing.assert_allclose(
                getattr(again.data, kind)[key].values, source.values, rtol=1e-8
            )
