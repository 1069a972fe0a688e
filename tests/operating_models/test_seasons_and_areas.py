"""Seasons, areas and closures in the closed loop, against a plain model that shares no code."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.errors import InputError
from mse.notes import Serious
from mse.stock_folders.folder import load_stock
from mse.stock_folders.overrides import laid_over
from mse.stocks.history import replay
from tests.support.divided import AREAS, DIVIDED, SEASONS, PlainModel, write_divided
from tests.support.helpers import cli, perfect, run_one, study_of, write_toy

STEADY, QUOTA = {"rule": "constant_effort"}, {"rule": "constant_catch", "catch": "400 t"}
BY_PART = {"store_areas": True, "store_seasons": True}
SIZES = np.array([1.0, 2.0, 5.0])


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    sized = {"areas": {name: {"size": size} for name, size in zip(AREAS, SIZES, strict=True)}}
    return write_divided(tmp_path_factory.mktemp("divided"), laid_over(DIVIDED, sized))


def assert_as_plain(stock, cube, plain, f=None):
    """Each year, at the cube's own F unless another is given."""
    history, cube = replay(load_stock(stock)), cube.isel(trial=0)
    numbers = history.past.numbers[-1].reshape(3, 3, 10)[0]
    for at in range(cube.sizes["year"]):
        year = cube.isel(year=at)
        numbers, seen = plain.year(
            numbers, year["fleet_f"].values if f is None else f, plain.recruits
        )
        for name, expected in {
            "area_ssb": seen["ssb"],
            "area_biomass": seen["biomass"][0],
            "season_biomass": seen["biomass"].sum(axis=1),
            "area_landings": seen["landings"].sum(axis=1).T,
            "season_landings": seen["landings"].sum(axis=2).T,
        }.items():
            assert_allclose(year[name], expected, rtol=1e-5, atol=1e-9, err_msg=name)
        yield seen


def test_a_quota_is_taken_over_the_seasons_and_areas(stock):
    cube, plain = run_one(stock, QUOTA, **BY_PART), PlainModel()
    seen = list(assert_as_plain(stock, cube, plain))
    assert_allclose(cube["landings"][0], [[300, 100]] * 5, rtol=1e-6)
    unfished = 1000 * plain.per_recruit([0, 0])[1]["ssb"]
    assert_allclose(cube["area_depletion"][0], [each["ssb"] / unfished for each in seen], 1e-5)
    assert_allclose(
        cube["area_recruits"][0, 0], cube["recruits"][0, 0].item() * np.array([0.7, 0.2, 0.1]), 1e-6
    )
    assert cube["ssb"].dims == ("trial", "year") and list(cube["area"].values) == list(AREAS)


def test_a_survey_sees_its_own_area_on_its_own_date(stock):
    cube = run_one(stock, QUOTA, indices={"survey": {"sd": 0.0}}, **BY_PART)
    seen = [each["survey"] for each in assert_as_plain(stock, cube, PlainModel())]
    catchability = cube["observed_index"][0, :, 0].values / seen
    assert_allclose(catchability, catchability[0], rtol=1e-5)


def test_a_scenario_gives_a_fleet_another_pattern(stock):
    fleets = {"nets": {"area": "deep"}, "lines": {"seasons": {"autumn": 1.0}}}
    plain = PlainModel()
    plain.effort = np.array([plain.effort[0][:, ::-1], np.outer([0, 0, 4], [0, 1, 0.5])])
    cube = run_one(stock, STEADY, fleets=fleets, **BY_PART)
    assert len(list(assert_as_plain(stock, cube, plain))) == 5


def closed_effort(case, usual):
    """By hand. Lines have F of 1 on the reef, of size 2, and 0.5 in the deep, of size 5."""
    nets, lines = usual.copy()
    if case == "reef":  # Half of an effort of 2 moves to the deep, where 5 give an F of 1.
        lines[:] = [0, 0, 0.5 + 1 / 5]
    if case == "bay":  # The nets have nowhere else, so they spread over an area of 7.
        nets[:] = np.outer(nets[:, 0], [0, 0.5 / 7, 0.5 / 7])
    if case == "winter":  # Each keeps its places, and takes half of the winter's effort along.
        nets[:2, 0] = 0, (0.4 + 0.3) * 12 / 7
        lines[:] = np.outer([0, 1.1, 1.1], [0, 1, 0.5])
    return np.array([nets, lines])


@pytest.mark.parametrize("case", ["reef", "bay", "winter"])
def test_a_closure_moves_its_share_of_the_effort(stock, case):
    closed = {"c": {"seasons" if case in SEASONS else "areas": [case], "displaced": 0.5}}
    cube, plain = run_one(stock, STEADY | {"closed": closed}, **BY_PART), PlainModel()
    plain.effort = closed_effort(case, plain.effort)
    usual_f = replay(load_stock(stock)).recent_f
    assert len(list(assert_as_plain(stock, cube, plain, usual_f))) == 5


def test_a_closure_leaves_quota_untaken_and_never_exceeds_it(stock):
    def landed(displaced, variable="landings", **where):
        closed = {"c": {"displaced": displaced, **where}}
        return run_one(stock, QUOTA | {"closed": closed})[variable][0].values

    assert_allclose(landed(0, areas=["bay"]), [[0, 100]] * 5, rtol=1e-6)
    assert_allclose(landed(1, areas=list(AREAS)), 0)
    intended, moved = run_one(stock, QUOTA)["fleet_f"][0, 0], landed(1, seasons=["winter"])
    assert_allclose(landed(0, "fleet_f", seasons=["winter"])[0], intended * [0.4, 10 / 12], 1e-6)
    assert (moved <= [300.001, 100.001]).all() and (moved > [250, 90]).all()


def test_a_rule_closes_an_area_in_some_trials(stock):
    def rule(obs):
        bay = mse.Closure(areas=["bay"], displaced=0.0, when=obs.trials == 1)
        return mse.Advice(effort=1.0, closed=[bay] if obs.year < 2012 else [])

    nets = run_one(stock, rule)["landings"].sel(fleet="nets").values
    assert ((nets > 0) == [[True] * 5, [False, False, True, True, True]]).all()
    assert_allclose(nets[0], run_one(stock, STEADY)["landings"].sel(fleet="nets")[0], rtol=0)


def test_catches_that_were_set_beforehand_are_taken_in_spite_of_a_closure(stock):
    closed = {"closed": {"c": {"areas": ["bay"], "displaced": 0}}}
    cube = run_one(stock, QUOTA | closed, before_advice={"catches": ["200 t"]})
    assert_allclose(cube["landings"].sel(fleet="nets")[0, :2], [150, 0], rtol=1e-6)


def test_dated_changes_of_movement_and_of_local_mortality(stock):
    changes = {
        "a": {"of": "movement", "multiplier": 3.0, "areas": ["bay"], "seasons": ["summer"]},
        "b": {"of": "movement", "add": 0.25, "to": "bay", "ages": [5, 9]},
        "c": {"of": "natural_mortality", "add": 0.6, "areas": ["reef"], "seasons": ["summer"]},
    }
    plain = PlainModel()
    plain.moves[1, 0, 1] = [0, 0.3] + [1.0] * 8  # No more than all can leave.
    plain.moves[2, 1:, 0, 5:] += 0.25
    plain.mortality[1, 1] += 0.6
    cube = run_one(stock, QUOTA, changes=changes, **BY_PART)
    assert len(list(assert_as_plain(stock, cube, plain))) == 5


def test_a_flawless_manager_settles_at_the_plain_models_benchmark(stock):
    cube = run_one(
        stock, perfect("constant_f"), years=150, trials=1, benchmarks={"basis": "spr", "level": 0.6}
    )
    plain, last = PlainModel(), cube.isel(trial=0, year=-1)
    spawning = [plain.per_recruit(f)[1]["ssb"].sum() for f in (last["fleet_f"].values, [0, 0])]
    assert spawning[0] / spawning[1] == pytest.approx(0.6, rel=1e-4)
    assert last["ssb"] == pytest.approx(last["ssb_target"].item(), rel=1e-4)


def test_an_allocation_that_would_empty_an_area_does_not_set_the_benchmarks(tmp_path):
    apart = {"areas": {"bay": {"recruits": 0.5}, "reef": {"recruits": 0.5}}}
    apart["fleets"] = {"nets": {"area": "bay"}, "lines": {"area": "reef"}}
    stock, keys = write_divided(tmp_path, apart), {"allocation": {"nets": 0.95, "lines": 0.05}}
    notes = mse.check(study_of(stock, QUOTA, **keys)).notes
    assert any("one area would run out of fish" in note for note in notes)
    limited, by_effort = run_one(stock, QUOTA, **keys), run_one(stock, STEADY)
    assert_allclose(limited[["mfmt", "msst"]].to_array(), by_effort[["mfmt", "msst"]].to_array())


def test_a_fit_to_like_areas_and_even_seasons_is_that_of_the_simple_stock():
    fitted = {"rule": "constant_f", "assessment": {"model": "catch_at_age", "mirror": False}}
    keys = {"years": 2, "changes": {"c": {"of": "natural_mortality", "add": 0.1, "known": True}}}
    division = {"override": {"seasons": SEASONS, "areas": AREAS}}
    simple, divided = (
        run_one("vermilion-sedar67", fitted, **keys, **each) for each in ({}, division)
    )
    for name in ("estimated_ssb", "catch_limit"):
        assert_allclose(divided[name], simple[name], rtol=1e-3)
    notes = mse.check(study_of("vermilion-sedar67", fitted, **division)).notes
    (label,) = (note for note in notes if "yearly, one-area model" in note)
    assert isinstance(label, Serious) and "3 seasons and 3 areas" in label


def test_a_fit_of_its_own_data_is_labelled_and_gives_no_stock():
    stock = load_stock("vermilion-sedar67", {"areas": {k: {"recruits": 0.5} for k in ("a", "b")}})
    fitted = mse.fit(stock)
    assert fitted.summary["converged"] and fitted.stock is None
    assert any("yearly, one-area model" in note for note in fitted.notes)
    with pytest.raises(InputError, match="has 2 areas, which the fit has not"):
        mse.fit(stock, draws=2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fleets": {"nets": {"area": "bey"}}}, r"fleets.nets.area: .*'bey'.*bay"),
        ({"fleets": {"nets": {"seasons": {"spring": 1.0}}}}, r"fleets.nets.seasons: .*'spring'"),
        ({"changes": {"c": {"of": "movement", "add": 0.1}}}, 'needs to = "AREA"'),
        ({"changes": {"c": {"of": "movement", "add": 0.1, "to": "sea"}}}, r"changes.c.to: .*'sea'"),
        ({"changes": {"c": {"of": "recruitment", "multiplier": 2, "areas": ["bay"]}}}, "no areas"),
    ],
)
def test_bad_keys_are_refused(stock, keys, message):
    with pytest.raises(InputError, match=message):
        mse.check(study_of(stock, STEADY, **keys))


def test_a_simple_stock_refuses_closures_and_movement(tmp_path):
    toy, closed = write_toy(tmp_path), {"closed": {"c": {"areas": ["bay"], "displaced": 0}}}
    with pytest.raises(InputError, match="the stock has no areas to close"):
        mse.check(study_of(toy, STEADY | closed))
    with pytest.raises(InputError, match="no areas to move between"):
        mse.check(study_of(toy, STEADY, changes={"c": {"of": "movement", "multiplier": 2.0}}))


def test_the_briefing_names_a_closure_and_draws_the_parts(stock, tmp_path):
    closed = {"c": {"areas": ["bay"], "seasons": ["winter"], "fleets": ["nets"], "displaced": 0.4}}
    mse.run(study_of(stock, STEADY | {"closed": closed}, **BY_PART), tmp_path / "cube.zarr")
    assert cli("report", tmp_path / "cube.zarr", "-o", tmp_path / "brief.html").status == 0
    page = (tmp_path / "brief.html").read_text()
    assert "It closes the area “bay” in the season “winter” to nets; 40% of that fishing" in page
    assert "Catch in each area" in page and "Catch in each season" in page
