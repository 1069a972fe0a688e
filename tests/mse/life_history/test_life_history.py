"""Stocks from life history, against closed forms."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import tomlkit
from pytest import approx
from scipy import stats

import mse
from mse import plugins
from mse.dynamics import reference_points as points
from mse.kernels.catch_equation import CAUGHT_NUMBERS, DEAD_NUMBERS, LANDED_NUMBERS, LANDED_WEIGHT
from mse.life_history.build import life_history_of
from mse.life_history.species import all_species
from mse.stock_folders.export import settings_of, tables_of
from mse.stock_folders.folder import build_stock, load_stock, parse_stock, read_stock, write_folder
from mse.stock_folders.overrides import laid_over
from mse.stocks.history import replay
from tests.support.helpers import cli, run_one

BASE = {
    "format_version": 1,
    "title": "Plain",
    "species": "plain fish",
    "years": [2001, 2020],
    "oldest_age": 15,
    "growth": {"linf": "50 cm", "k": 0.3, "t0": -0.5, "cv": 0.1},
    "weight": {"a": 1e-5, "b": 3.0, "length_unit": "cm", "weight_unit": "kg"},
    "maturity": {"age_50": 3},
    "natural_mortality": {"rate": 0.2},
    "recruitment": {"steepness": 0.8, "sd": 0.0},
    "current": {"depletion": 0.4},
    "fleets": {"nets": {"landings": "100 t", "selectivity": {"age_50": 2}}},
}
AGE = np.arange(16)
CATCHES = "fleet,year,landings\n" + "".join(f"nets,{y},{y - 1950}\n" for y in range(2001, 2021))
BY_CATCH = {"fleets": {"nets": {"landings": "none"}}, "catches": CATCHES}


def files_of(**changes):
    tables = {
        f"{k}.csv": changes.pop(k) for k in ("catches", "recruits", "biology") if k in changes
    }
    return {"stock.toml": tomlkit.dumps(laid_over(BASE, changes)), **tables}


def stock_of(override=None, **changes):
    return parse_stock(files_of(**changes), "plain", override)


def depletion(stock):
    return replay(stock).past.ssb / stock.stock_recruit.ssb0


def test_weight_is_the_mean_over_lengths():
    mean_length = 50 * (1 - np.exp(-0.3 * (AGE + 0.5)))
    third_moment = mean_length**3 * (1 + 3 * 0.1**2)
    weight = stock_of(lengths={"width": "1 mm"}).biology.weight[0]
    assert weight == approx(1e-5 * third_moment, rel=1e-4)


def test_units_do_not_matter():
    other = stock_of(
        growth={"linf": "500 mm", "length_at_age_0": f"{50 * (1 - np.exp(-0.15)) / 2.54} in"},
        weight={"a": 1e-5, "length_unit": "mm", "weight_unit": "g"},
    )
    assert other.biology.weight == approx(stock_of().biology.weight)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"max_age": 20, "method": "hoenig"}, 0.223),  # SEDAR 64
        ({"max_age": 23, "survival": 0.05}, 0.13025),  # SEDAR 6
        ({"max_age": 20, "method": "then"}, 0.315),
        ({"max_age": 54, "method": "hamel_cope"}, 0.1),
        ({"at_age": [0.5, 0.3], "multiplier": 2}, [1.0] + [0.6] * 15),
    ],
)
def test_natural_mortality(given, expected):
    assert stock_of(natural_mortality=given).biology.natural_mortality[0] == approx(
        expected, abs=5e-4
    )


def test_lorenzen_gives_the_published_vector_for_yellowtail():
    folder = plugins.bundled("stocks")["yellowtail-sedar64"]
    lorenzen = {"ages": [3, 19], "growth": {"linf": "42.29 cm", "k": 0.207, "t0": -1.636}}
    override = {"natural_mortality": {"max_age": 20, "method": "hoenig", "lorenzen": lorenzen}}
    found, printed = (read_stock(folder, o).biology.natural_mortality for o in (override, None))
    assert found == approx(printed, abs=0.0015)


@pytest.mark.parametrize("first", ["female", "male"])
def test_spawning_measures_of_a_fish_that_changes_sex(first):
    change = {"first": first, "age_50": 6, "age_95": 9}
    eggs = {"a": 0.5, "b": 3.0, "length_unit": "cm"}
    stocks = {
        counts: stock_of(sex_change=change, spawning={"counts": counts, "eggs": eggs})
        for counts in ("females", "males", "both", "eggs")
    }
    output = {counts: stock.biology.fecundity[0] for counts, stock in stocks.items()}
    changed = 1 / (1 + 19 ** (-(AGE - 6) / 3))
    assert output["both"] == approx(stocks["both"].biology.weight[0] * (AGE >= 3))
    assert output["males" if first == "female" else "females"] == approx(output["both"] * changed)
    assert output["females"] + output["males"] == approx(output["both"])
    assert output["eggs"] == approx(output["females"] * 0.5 / 1e-5)
    assert stocks["eggs"].settings.ssb_unit == "thousand eggs"


def test_spawning_later_in_the_year_weighs_the_fish_then():
    stock = stock_of(spawn_time=0.5, spawning={"counts": "both"})
    mid_year = (stock.sizes.key * stock.sizes.weight).sum(axis=1)
    assert stock.biology.fecundity[0, 3:] == approx(mid_year[3:])
    assert depletion(stock) == approx(0.4, rel=1e-5)


def test_a_size_limit_from_a_later_year():
    later = {"2011": {"retention": {"length_50": "30.25 cm"}}}
    stock = stock_of(fleets={"nets": {"from_year": later, "discard_mortality": 0.25}})
    caught, landed, dead = stock.schedule[:, [CAUGHT_NUMBERS, LANDED_NUMBERS, DEAD_NUMBERS], 0, 2].T
    mean_length = 50 * (1 - np.exp(-0.3 * 3))
    legal = stats.norm.sf(30.25, mean_length, 0.1 * mean_length)
    assert landed == approx([1] * 10 + [legal] * 10, abs=0.002)
    assert dead == approx(landed + 0.25 * (caught - landed))


def test_a_steady_depletion_is_the_equilibrium_that_yields_the_landings():
    stock = stock_of()
    state = points.at_depletion(replay(stock).dynamics, 0.4)
    assert depletion(stock) == approx(0.4)
    assert state.catch(LANDED_WEIGHT) == approx(100)


@pytest.mark.parametrize("trend", ["steady", "rising"])
def test_each_fleet_lands_its_own_recent_catch(trend):
    lines = {"landings": "20 thousand fish", "selectivity": {"length_50": "42 cm"}}
    stock = stock_of(fleets={"lines": lines}, current={"trend": trend})
    recent = replay(stock).past.catches[-3:].mean(axis=0)
    assert (recent[LANDED_WEIGHT, 0], recent[LANDED_NUMBERS, 1]) == approx((100, 20), rel=1e-4)
    assert depletion(stock)[[0, -1]] == approx([1.0 if trend == "rising" else 0.4, 0.4])


def test_r0_can_set_the_size_in_place_of_landings():
    stock = stock_of(recruitment={"r0": 500}, fleets={"nets": {"landings": "none"}})
    assert (stock.stock_recruit.r0, depletion(stock)[-1]) == approx((500, 0.4))


def test_a_catch_history_and_a_status_give_r0():
    stock = stock_of(**BY_CATCH)
    assert depletion(stock)[[0, -1]] == approx([1.0, 0.4])
    assert replay(stock).past.catches[:, LANDED_WEIGHT, 0] == approx(np.arange(51, 71))
    by_r0 = stock_of({"recruitment": {"r0": stock.stock_recruit.r0}}, **BY_CATCH)
    by_f = stock_of({"current": {"f": float(replay(stock).past.f[-1])}}, **BY_CATCH)
    assert depletion(by_r0) == approx(depletion(stock))
    assert depletion(by_f) == approx(depletion(stock))


def test_an_initial_f_starts_from_its_equilibrium():
    catches = "fleet,year,f\n" + "".join(f"nets,{y},0.15\n" for y in range(2001, 2021))
    fleets = {"nets": {"landings": "none", "initial_f": 0.15}}
    stock = stock_of(catches=catches, current="none", recruitment={"r0": 500}, fleets=fleets)
    assert replay(stock).past.ssb == approx(points.equilibrium(replay(stock).dynamics, 0.15).ssb)


@pytest.mark.parametrize(
    ("given", "distribution"),
    [
        ({"range": [0.1, 0.3]}, stats.uniform(0.1, 0.2)),
        ({"normal": [0.2, 0.1], "within": [0.1, 0.4]}, stats.truncnorm(-1, 2, 0.2, 0.1)),
        ({"lognormal": [0.2, 0.3]}, stats.lognorm(0.3, scale=0.2)),
        ({"triangular": [0.1, 0.15, 0.3]}, stats.triang(0.25, 0.1, 0.2)),
    ],
)
def test_the_pool_takes_the_middle_of_each_slice(given, distribution):
    stock = stock_of(natural_mortality={"rate": given}, draws=10)
    drawn = sorted(draw.biology.natural_mortality[0, 0] for draw in stock.draws())
    assert drawn == approx(distribution.ppf((np.arange(10) + 0.5) / 10))
    assert stock.biology.natural_mortality[0, 0] == approx(distribution.median())


UNCERTAIN = {
    "growth": {"linf": {"range": ["40 cm", "600 mm"]}},
    "current": {"depletion": {"range": [0.2, 0.6]}},
    "draws": 8,
}


def test_draws_survive_pickling_and_are_shared_between_scenarios():
    def linfs(stock):
        return [life_history_of(draw).growth.linf.cm for draw in stock.draws()]

    stock = pickle.loads(pickle.dumps(stock_of(**UNCERTAIN)))
    assert sorted(linfs(stock)) == approx(41.25 + 2.5 * np.arange(8))
    assert linfs(stock) == linfs(stock_of({"current": {"depletion": 0.3}}, **UNCERTAIN))


def test_each_trial_lives_in_its_own_draw(tmp_path):
    write_folder(files_of(**UNCERTAIN), tmp_path / "plain")
    cube = run_one(str(tmp_path / "plain"), "constant_effort", trials=100)
    found = np.unique(cube["depletion"].round(4))
    assert found == approx(0.225 + 0.05 * np.arange(8))
    assert cube["landings"].values == approx(100, rel=1e-4)


def test_a_manager_is_not_told_the_status():
    seen = stock_of().without_estimates()
    assert "depletion" not in repr(seen.settings) and np.isnan(seen.settings.recruitment.r0)
    assert life_history_of(seen).growth.k == 0.3


def test_it_can_be_written_as_tables():
    stock = load_stock("yellowtail-sedar64")
    again = build_stock(settings_of(stock), tables_of(stock), "again")
    assert life_history_of(again) is None
    assert replay(again).past.ssb == approx(replay(stock).past.ssb, rel=1e-7)


NUMBERS = "year,recruits\n" + "".join(f"{y},500\n" for y in range(2001, 2021))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"growth": {"linf": 50}}, "growth.linf: 50 is not a length"),
        ({"growth": {"kk": 1}}, "unknown key 'kk'"),
        ({"weight": {"length_unit": "mm"}}, "would weigh 1.25e\\+03 kg"),
        ({"maturity": {"length_50": "300 cm"}}, "no fish would spawn"),
        ({"maturity": {"age_50": 3, "age_95": 2}}, "must be above age_50"),
        ({"maturity": {"at_age": [0.5] * 17}}, "has 17 values, but the ages are 0-15"),
        ({"natural_mortality": {"max_age": 20}}, "either method or survival"),
        ({"lengths": {"largest": "45 cm"}}, "too small for the oldest fish"),
        ({"fleets": {"nets": {"retention": 0.5}}}, "discard_mortality is required"),
        ({"fleets": {"nets": {"selectivity": {"age_50": 30}}}}, "catches no fish"),
        ({"fleets": {"nets": {"initial_f": 0.1}}}, "is for a stock with a catch history"),
        ({"recruitment": {"r0": 5}}, "would set R0, which is given"),
        ({"current": "none"}, "current: is required"),
        ({"current": {"depletion": 1.5}}, "no F between 0 and max_f"),
        ({"current": {"f": 2.5}, "recruitment": {"steepness": 0.3}}, "dies out"),
        ({**BY_CATCH, "recruitment": {"r0": 5}}, "either r0 or \\[current\\]"),
        ({**BY_CATCH, "current": {"depletion": 1e-4}}, "no R0 gives this"),
        ({"recruits": NUMBERS}, "give each year's deviation"),
        ({"biology": "age,natural_mortality,weight_kg,fecundity\n"}, "cannot go with life history"),
        ({"max_f": {"range": [1, 2]}}, "max_f: must be the same in every trial"),
        ({"growth": {"k": {"range": [0.3, 0.2]}}}, "growth.k: the values must rise"),
        ({"growth": {"linf": {"range": ["40 cm", 60]}}}, "same kind of unit"),
        ({"growth": {"k": {"uniform": [0.2, 0.3]}}}, "choose from range, normal"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(mse.InputError, match=message):
        stock_of(**changes)


def test_an_impossible_draw_is_named_and_never_dropped():
    stock = stock_of(recruitment={"steepness": {"normal": [0.9, 0.1]}}, draws=10)
    with pytest.raises(mse.InputError, match=r"(?s)at most 1.*recruitment.steepness = 1\.0"):
        stock.draws()


def hogfish(**override):
    return read_stock(plugins.bundled("stocks")["hogfish-sedar6"], override)


@pytest.mark.parametrize(
    ("counts", "spr"), [("both", 0.085), ("females", 0.223), ("eggs", 0.211), ("males", 0.029)]
)
def test_hogfish_spr_is_near_the_continuous_model_once_the_plus_group_is_removed(counts, spr):
    dynamics = replay(hogfish(spawning={"counts": counts})).dynamics
    mortality = np.where(np.arange(24) == 23, 20.0, dynamics.biology.natural_mortality)
    dynamics = replace(dynamics, biology=replace(dynamics.biology, natural_mortality=mortality))
    found = points.equilibrium(dynamics, 0.566).ssb_per_recruit
    assert found / points.unfished_ssb_per_recruit(dynamics) == approx(spr, rel=0.1)


@pytest.mark.parametrize(
    "override",
    [
        {},
        {"growth": {"linf": "437.92 mm", "k": 0.2411, "t0": -1.0}},
        {"natural_mortality": {"survival": 0.01}},
        {"spawning": {"counts": "males"}, "recruitment": {"steepness": 0.6}},
    ],
)
def test_hogfish_keeps_its_f_and_landings_across_the_panels_doubts(override):
    stock = hogfish(**override)
    past = replay(stock).past
    assert past.f[-1] == approx(0.566)
    assert past.catches[-3:, LANDED_WEIGHT].mean(axis=0) == approx([21.065, 59.904], rel=1e-4)
    assert {27.55, 50.8} <= set(stock.sizes.lower)


def test_the_library_has_the_complete_sets_that_stevens_counts():
    library = all_species().values()
    assert (len(library), sum(species.complete for species in library)) == (84, 46)
    assert all(each.complete == (each.reliability[0] != "0") for each in library)


def test_every_complete_species_starts_a_stock(tmp_path):
    for name in mse.available()["species"]:
        stock = load_stock(mse.new(tmp_path / name, species=name))
        assert depletion(stock)[-1] == approx(0.4), name
        depleted = load_stock(tmp_path / name, {"current": {"depletion": 0.2}})
        assert depletion(depleted)[-1] == approx(0.2), name


@pytest.mark.parametrize(
    ("name", "fork_length"),  # At the maximum age, from Stevens' Table 2.8
    [("black grouper", 128.94), ("red snapper", 80.01), ("Ocyurus chrysurus", 47.42)],
)
def test_total_lengths_are_converted(tmp_path, name, fork_length):
    life = life_history_of(load_stock(mse.new(tmp_path / "new", species=name)))
    assert life.growth.length(life.oldest_age) == approx(fork_length, rel=0.005)


def test_a_new_stock_runs_at_once_under_an_index_rule(here):
    command = cli("new", "--stock").out.partition("then: mse ")[2].split()
    result = cli(*command, "--trials", 20, "--years", 6, "--scenarios", "base", "--workers", 1)
    assert result.status == 0 and "No advice fell back" in result.out
    assert "already exists" in cli("new", "--stock").err


@pytest.mark.parametrize(
    ("name", "message"), [("gag", "gag grouper"), ("rock hind", "has no maturity for it")]
)
def test_a_species_that_cannot_be_started(here, name, message):
    result = cli("new", "--species", name)
    assert result.status == 2 and message in result.err and not list(here.iterdir())


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ({"lengths": {"smallest": "30 cm", "width": "2 cm"}}, "above many fish of age 1"),
        (
            {"spawning": {"counts": "none", "eggs": {"a": 1, "b": 3, "length_unit": "cm"}}},
            "say what SSB",
        ),
    ],
)
def test_keys_that_would_silently_change_the_biology_are_refused(tmp_path, override, message):
    with pytest.raises(mse.InputError, match=message):
        load_stock(mse.new(tmp_path / "new", species="red porgy"), override)
