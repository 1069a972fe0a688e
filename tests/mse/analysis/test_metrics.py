import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.analysis import blocks
from tests.support.helpers import cli


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("metrics") / "cube.zarr"
    mse.run("quickstart", path, trials=60, years=20, batch=25, scenarios=["poor_recruitment"])
    return path


def by_hand():
    """Two trials of four years: one fishes on; the other is closed, and dips below MSST."""
    dims = ("trial", "year")
    landings = np.array([[10.0, 20, 10, 60], [0, 0, 0, 0]])[:, :, None] * [1, 1]
    cube = xr.Dataset(
        {
            **dict.fromkeys(
                ["landings", "fleet_f", "dead_discards", "shortfall"], ((*dims, "fleet"), landings)
            ),
            "ssb": (dims, [[50.0, 50, 30, 50], [30, 10, 10, 40]]),
            "f": (dims, [[0.1, 0.3, 0.2, 0.2], [0, 0, 0, 0]]),
            "fallback": (dims, [[0, np.nan, 2, np.nan], [0, np.nan, 0, np.nan]]),
            **{
                name: ("trial", [value] * 2)
                for name, value in {"msst": 20, "ssb_target": 40, "mfmt": 0.2, "done": 1}.items()
            },
        },
        {"trial": [0, 1], "year": [2020, 2021, 2022, 2023], "fleet": ["a", "b"]},
    )
    cube = cube.assign(depletion=cube.ssb / 100).expand_dims(stock=["x"])
    return cube.assign(done=cube.done[0]).expand_dims(scenario=["s"], procedure=["p"])


def test_each_metric_on_a_cube_worked_by_hand():
    per_trial = {
        "mean_catch": (50, 0),
        "median_catch": (30, 0),
        "aav": (70 / 90, 0),
        "years_closed": (0, 4),
        "mean_dead_discards": (50, 0),
        "mean_shortfall": (50, 0),
        "terminal_depletion": (0.5, 0.4),
        "lowest_depletion": (0.3, 0.1),
        "p_overfished": (0, 0.5),
        "p_ever_overfished": (0, 1),
        "p_overfishing": (0.25, 0),
        "p_ever_overfishing": (1, 0),
        "p_kobe_green": (0.5, 0.25),
        "fallback_rate": (0.5, 0),
    }
    table = mse.metrics(by_hand()).set_index(["fleet", "metric"])
    for name, (first, second) in per_trial.items():
        row = table.loc["all", name]
        assert (row["value"], row["mc_se"]) == pytest.approx(
            ((first + second) / 2, abs(first - second) / 2)
        )
    assert table.loc["a", "mean_catch"]["value"] == 12.5


def test_year_windows():
    for window in ({"years": (2022, 2023)}, {"years": (2022, None)}, {"last": 2}):
        assert mse.metrics(by_hand(), only=["mean_catch"], **window)["value"][0] == 35
    with pytest.raises(mse.InputError, match="not within 2020-2023"):
        mse.metrics(by_hand(), years=(2022, 2030))


def test_blocks_give_the_same_answer_as_the_whole(store, monkeypatch):
    whole = mse.metrics(store)
    monkeypatch.setattr(blocks, "_BLOCK_TRIALS", 25)
    sizes = []
    pd.testing.assert_frame_equal(mse.metrics(mse.open(store)), whole, rtol=1e-10)
    mse.metrics(
        store, only=[], extra={"x": lambda cube: sizes.append(cube.sizes["trial"]) or cube.ssb0}
    )
    assert max(sizes) == 25


def test_paired_differences_use_the_common_random_numbers(store):
    last = mse.open(store).depletion.isel(year=-1).squeeze().astype(float).load()
    difference = last.sel(procedure="index_target") - last.sel(procedure="recent_effort")
    options = {"only": ["terminal_depletion"]}
    paired = (
        mse.metrics(store, versus="recent_effort", **options)
        .set_index("procedure")
        .loc["index_target"]
    )
    assert paired["value"] == pytest.approx(difference.mean())
    assert paired["mc_se"] == pytest.approx(difference.std(ddof=1) / 60**0.5)
    apart = mse.metrics(store, **options).set_index("procedure")["mc_se"]
    assert paired["mc_se"] < np.hypot(apart["index_target"], apart["recent_effort"])


def test_csv_has_the_fixed_columns_and_a_users_metric(store, here):
    (here / "mine.py").write_text("def peak_f(cube):\n    return cube['f'].max('year')\n")
    result = cli("metrics", store, "--csv", "--years", "2020-2030", "--metric", "mine.py:peak_f")
    table = pd.read_csv(io.StringIO(result.out))
    assert list(table) == [
        "scenario",
        "procedure",
        "stock",
        "fleet",
        "metric",
        "value",
        "mc_se",
        "trials",
    ]
    expected = mse.open(store).f.sel(procedure="quota", year=slice(2020, 2030)).max("year").mean()
    assert table.query("metric == 'peak_f' and procedure == 'quota'")[
        "value"
    ].item() == pytest.approx(float(expected))


def test_a_faulty_metric_is_named(store):
    with pytest.raises(mse.InputError, match="metric whole: must return a DataArray by trial"):
        mse.metrics(store, extra={"whole": lambda cube: cube["f"]})


def test_names_stay_text(here):
    study = {
        "trials": 2,
        "years": 2,
        "scenarios": {"[red]s": {"stock": "vermilion-sedar67"}},
        "procedures": {"=1+1": {"rule": "no_fishing"}},
    }
    mse.run(study, "cube")
    assert ",'=1+1," in cli("metrics", "cube", "--csv").out
    assert "[red]s" in cli("metrics", "cube").out


def test_time_to_rebuild():
    table = mse.metrics(by_hand(), only=["time_to_rebuild", "p_rebuilt"])
    assert table[["value", "trials"]].values.tolist() == [[2, 1], [1, 1]]
    cut_short = mse.metrics(by_hand(), only=["p_rebuilt"], years=(2020, 2022))
    assert cut_short["value"].item() == 0


def test_rank_sum_scores_fifths_of_the_range():
    values = {
        "mean_catch": [100, 150, 200],
        "aav": [0.1, 0.3, 0.15],
        "p_ever_overfished": [0, 0, 0],
    }
    rows = [
        ("s", procedure, "x", "all", metric, value)
        for metric, own in values.items()
        for procedure, value in zip("abc", own, strict=True)
    ]
    table = pd.DataFrame(
        rows, columns=["scenario", "procedure", "stock", "fleet", "metric", "value"]
    )
    ranks = mse.rank_sum(table, {"mean_catch": True, "aav": False, "p_ever_overfished": False})
    assert ranks[["score", "rank"]].values.tolist() == [[1 + 5, 2], [3 + 1, 3], [5 + 4, 1]]


def test_ranks_from_the_command_line(store):
    assert cli("metrics", store, "--ranks", "--csv").out.startswith(
        "scenario,stock,procedure,score,rank"
    )


def test_a_users_metric_is_paired_by_trial_whatever_it_does_to_their_order(store):
    def final(cube):
        return cube["ssb"].isel(year=-1, drop=True)

    def sorted_and_thinned(cube):
        return final(cube).sortby(final(cube)).where(lambda x: x["trial"] < 10, drop=True)

    versus = mse.open(store)["procedure"].values[0]
    first_ten = mse.open(store).isel(trial=slice(10))
    wanted = mse.metrics(first_ten, only=[], extra=final, versus=versus)
    found = mse.metrics(store, only=[], extra=[sorted_and_thinned], versus=versus)
    np.testing.assert_allclose(found[["value", "mc_se"]], wanted[["value", "mc_se"]])


def test_parts_of_a_cube(store):
    cube = mse.open(store)
    year, fleet = int(cube["year"][3]), cube["fleet"].values[0]
    assert mse.metrics(cube.sel(year=year)).equals(mse.metrics(cube, years=(year, year)))
    with pytest.warns(mse.ResultWarning, match=f"totals are of {fleet} alone"):
        mse.metrics(cube.sel(fleet=fleet), only=["mean_catch"])
    with pytest.raises(mse.InputError, match="with `sel` or `isel`"):
        mse.metrics(cube.where(cube["year"] > year, drop=True))
