"""The same numbers however the work is split, and stores that are never harmed."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import nullcontext

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

import mse
from mse.analysis import blocks
from mse.cli.comparison import compare
from mse.cube.store import CubeStore
from mse.running.clients import local_cluster
from mse.running.driver import fill_store
from tests.support.helpers import cli, run_one, study_of, write_toy

SMALL = {"trials": 7, "years": 12, "procedures": ["ehcr4", "index_target"]}
PROCESS = "__import__('os').getpid()"


@pytest.fixture(scope="module")
def client():
    with local_cluster(3) as client:
        yield client


@pytest.fixture(scope="module")
def serial():
    return mse.run("quickstart", **SMALL).load()


@pytest.mark.parametrize("batch", [1, 3])
def test_batches_do_not_change_a_bit(serial, batch):
    xr.testing.assert_identical(mse.run("quickstart", batch=batch, **SMALL), serial)


def test_workers_do_not_change_a_bit(serial, client):
    xr.testing.assert_identical(mse.run("quickstart", client=client, batch=2, **SMALL), serial)
    xr.testing.assert_identical(mse.run("quickstart", workers=1, **SMALL), serial)


def after_a_run(store, client, afterwards):
    found = []
    study, clients = mse.check("quickstart", **SMALL), nullcontext(client)
    fill_store(
        study, CubeStore(store), clients, 2, afterwards=lambda s: found.append(afterwards(s))
    )
    return found[0]


@pytest.mark.usefixtures("slow")
def test_the_summary_is_the_same_on_workers(tmp_path, client, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_TRIALS", 2)
    monkeypatch.setattr(blocks, "_TRIALS_IN_A_TASK", 1)
    theirs = after_a_run(tmp_path, client, lambda spread: compare(tmp_path, spread))
    ours = compare(tmp_path)
    pd.testing.assert_frame_equal(theirs.table, ours.table, check_exact=True)
    pd.testing.assert_frame_equal(
        theirs.verdicts.scenarios, ours.verdicts.scenarios, check_exact=True
    )


def test_what_fails_on_a_worker_is_summarised_by_the_driver(tmp_path, client):
    def spreading(spread):
        return spread(eval, [PROCESS, PROCESS, f"1 / ({PROCESS} == {os.getpid()})"])

    first, second, third = after_a_run(tmp_path, client, spreading)
    assert os.getpid() not in (first, second) and third == 1


@pytest.mark.usefixtures("slow")
def test_the_summary_does_not_wait_for_workers_that_have_gone(tmp_path):
    with local_cluster(2) as client:

        def spreading(spread):
            client.cluster.scale(0)
            while client.nthreads():
                time.sleep(0.05)
            return spread(abs, [-1, -2])

        assert after_a_run(tmp_path, client, spreading) == [1, 2]


def test_a_trial_is_the_same_in_a_larger_study(serial):
    larger = mse.run("quickstart", trials=70, years=15, scenarios=["poor_recruitment"])
    part = serial.sel(scenario=["poor_recruitment"])
    xr.testing.assert_equal(
        larger.sel(procedure=part.procedure, trial=part.trial, year=part.year), part
    )


def test_seeds_share_no_series(tmp_path):
    toy = write_toy(tmp_path / "toy")
    recruitment = {"curve": "mean", "average": "r0", "sd": 0.5}
    one, two = (
        run_one(toy, "no_fishing", trials=10, seed=seed, recruitment=recruitment).recruits
        for seed in (1, 2)
    )
    assert np.unique([one, two]).size == 100


def test_luck_follows_the_species_and_not_the_folder(tmp_path):
    here, there = (
        run_one(write_toy(tmp_path / name), "no_fishing", recruitment={"sd": 0.5}).recruits
        for name in ("a", "b")
    )
    xr.testing.assert_equal(here, there)


def test_the_local_cluster_listens_on_loopback_only(client):
    me = psutil.Process()
    listening = {
        connection.laddr.ip
        for process in [me, *me.children(recursive=True)]
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}


@pytest.mark.usefixtures("slow")
def test_a_notebook_rule_and_its_helper_run_on_workers(client, tmp_path):
    notebook = {"__name__": "__main__", "mse": mse}
    exec(
        "def half(x): return x / 2\ndef rule(obs): return mse.Advice(catch=half(obs.last_limit))",
        notebook,
    )
    study = study_of(write_toy(tmp_path / "toy"), notebook["rule"], years=2)
    cube = mse.run(study, tmp_path / "c", client=client)
    np.testing.assert_allclose(cube.landings.sum("fleet").squeeze()[0], [200, 100], rtol=1e-6)
    exec("def half(x): return x / 3", notebook)
    with pytest.raises(mse.InputError, match="content of rule has changed"):
        mse.run(study, tmp_path / "c")


def test_a_rule_file_and_its_neighbour_run_on_workers(client, tmp_path):
    (tmp_path / "my_sums.py").write_text("def half(x):\n    return x / 2\n")
    (tmp_path / "my_rules.py").write_text(
        "import mse\nimport my_sums\n\n"
        "def cautious(obs, cap: mse.Catch):\n"
        "    return mse.Advice(catch=my_sums.half(cap.amount))\n"
    )
    (tmp_path / "study.toml").write_text(
        'trials = 2\nyears = 2\n[scenarios.base]\nstock = "vermilion-sedar67"\n'
        '[procedures.mine]\nrule = "my_rules.py:cautious"\ncap = "2000000 kg"\n'
    )
    cube = mse.run(tmp_path / "study.toml", client=client)
    np.testing.assert_allclose(cube.landings.sum("fleet"), 1000, rtol=1e-6)


@pytest.mark.usefixtures("slow")
def test_a_rule_can_come_from_another_package(tmp_path):
    about = tmp_path / "their_rules-1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: their-rules\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[mse.rules]\ntheirs = their_rules:rule\n")
    (tmp_path / "their_rules.py").write_text(
        "import mse\ndef rule(obs):\n    return mse.Advice(catch=7.0)\n"
    )
    study = study_of("vermilion-sedar67", "theirs", 1, 1)
    script = f"import mse; print(float(mse.run({study}, 'cube').landings.sum()))"
    printed = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True
    )
    assert float(printed.stdout) == pytest.approx(7)
    rule = tmp_path / "their_rules.py"
    rule.write_text(rule.read_text().replace("7.0", "70.0"))
    again = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert b"procedures.only: the content of their_rules.py has changed" in again.stderr


def test_the_cube_describes_itself_to_plain_xarray(tmp_path):
    mse.run("vermilion-empirical", tmp_path / "c", trials=2, years=6)
    cube = xr.open_zarr(tmp_path / "c")
    assert set(cube.dims) == {"scenario", "procedure", "trial", "stock", "year", "fleet", "index"}
    assert all(
        variable.attrs["units"] and variable.attrs["long_name"] for variable in cube.values()
    )
    assert cube.landings.sel(fleet="REC", year=2020, stock="vermilion snapper").notnull().all()
    assert "numbers aged 1-14" in cube.f.attrs["f_measure"]
    assert cube.attrs["fishery_mse_format"] == 1 and "numba" in cube.attrs["versions"]
    assert cube.attrs["study"]["procedures"]["ehcr2"]["parameters"]["window"] == 5
    inputs = json.loads((tmp_path / "c/run/inputs.json").read_text())
    assert "SEDAR 45" in inputs["scenarios"]["base"]["vermilion-sedar45/stock.toml"]


def test_scenarios_may_differ_in_years_and_fleets(tmp_path):
    study = study_of("vermilion-sedar67", "constant_effort")
    study["scenarios"]["toy"] = {"stock": write_toy(tmp_path / "toy")}
    cube = mse.run(study)
    alone = run_one("vermilion-sedar67", "constant_effort").landings
    np.testing.assert_array_equal(
        cube.landings[0, 0, :, 0].sel(year=alone.year, fleet=alone.fleet), alone
    )
    table = mse.metrics(cube)
    assert set(table.query("scenario == 'toy'")["fleet"]) == {"all", "nets", "lines"}
    assert table["value"].notna().all()


def stop_after(batches):
    def progress(done, total):
        if done >= 3 * batches:
            raise KeyboardInterrupt

    return progress


def test_a_stopped_run_reads_as_nan_and_resumes(serial, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        mse.run("quickstart", tmp_path / "c", batch=3, progress=stop_after(5), **SMALL)
    assert xr.open_zarr(tmp_path / "c").ssb.isel(trial=-1).isnull().all()
    with pytest.warns(mse.ResultWarning, match="unfinished"):
        assert set(mse.metrics(tmp_path / "c")["trials"]) == {3}
    counts = []
    resumed = mse.run(
        "quickstart", tmp_path / "c", progress=lambda done, total: counts.append(done), **SMALL
    )
    assert counts[0] == 15
    xr.testing.assert_identical(resumed, serial)


def test_half_written_work_does_not_count_as_done(serial, tmp_path):
    mse.run("quickstart", tmp_path / "c", batch=3, **SMALL)
    chunk = tmp_path / "c/landings/0/1/1/0/0/0"
    chunk.write_bytes(chunk.read_bytes()[:50])
    shutil.rmtree(tmp_path / "c/ssb/1/0/2")
    (tmp_path / "c/run/receipts/1.1.0.json").write_text('{"stop": 3, "si')
    with pytest.warns(mse.ResultWarning, match="21 of 28"):
        mse.open(tmp_path / "c")
    xr.testing.assert_identical(mse.run("quickstart", tmp_path / "c", **SMALL), serial)


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_nothing_else_is_ever_overwritten(here):
    small = ["--trials", 2, "--years", 2, "--workers", 0]
    assert cli("run", "quickstart", "-o", "cube", *small).status == 0
    (here / "thesis").mkdir()
    (here / "thesis/draft.txt").write_text("years of work")
    xr.Dataset({"x": ("y", [1])}).to_zarr(here / "theirs", zarr_format=2)
    before = snapshot(here)
    for target, more, message in (
        ("cube", ["--seed", 2], "seed was 1, and is now 2"),
        ("thesis", [], "is not an MSE cube"),
        ("thesis/draft.txt", [], "is not an MSE cube"),
        ("thesis/draft.txt/cube", [], "cannot be written"),
        ("theirs", [], "is not an MSE cube"),
    ):
        result = cli("run", "quickstart", "-o", target, *small, *more)
        assert result.status == 2 and message in result.err
    assert snapshot(here) == before
