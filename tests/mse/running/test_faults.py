"""Whatever goes wrong, running again ends in the cube of an unbroken run."""

import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import xarray as xr

import mse
from mse.cube import lock
from mse.cube.files import Files
from mse.running import tasks
from mse.running.clients import local_cluster
from tests.support.helpers import cli
from tests.support.processes import (
    assert_unbroken,
    has_ended,
    running,
    wait_for,
    waiting,
    write_study,
)

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
RUN = ("run", "study.toml", "-o", "cube", "--batch", 4)


@pytest.fixture
def study(here):
    return write_study(here)


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as client:
        yield client


@pytest.mark.usefixtures("slow")
def test_a_worker_killed_in_mid_write(here, study, client):
    # The rule arms its process to die halfway through a file, once.
    rules = here / "rules.py"
    rules.write_text(
        rules.read_text()
        + """
plain = steady

def steady(obs):
    if (HERE / "armed").exists() and not hasattr(Path, "whole"):
        Path.whole = Path.write_bytes

        def write(path, content):
            if "dead_discards" in path.parts and path.is_relative_to(HERE):
                try:
                    (HERE / "armed").rename(HERE / "fired")
                except FileNotFoundError:
                    return Path.whole(path, content)
                Path.whole(path, content[: len(content) // 2])
                os.kill(os.getpid(), signal.SIGKILL)
            return Path.whole(path, content)

        Path.write_bytes = write
    return plain(obs)
"""
    )
    (here / "armed").touch()
    mse.run(study, "cube", client=client, batch=4)
    assert (here / "fired").exists()
    assert_unbroken("cube", study)
    mse.run(study, "cube")
    assert not list(here.rglob("*.partial"))


@pytest.mark.usefixtures("slow")
def test_a_killed_driver_blocks_others_only_while_it_lives(here, study):
    (here / "gate").touch()
    with running("mse", *RUN, "--workers", 1) as driver:
        (worker,) = wait_for(lambda: waiting(here))
        second = cli(*RUN, "--workers", 0)
        assert second.status == 2 and f"being written by process {driver.pid}" in second.err
        wait_for(lambda: mse.status("cube").seconds_left)
        shown = cli("status", "cube").out
        assert "Running: 8 of 48 trials" in shown and "trials a second on 1 worker" in shown
        driver.kill()
        wait_for(lambda: has_ended(worker))
        (here / "gate").unlink()
        assert json.loads(cli("status", "cube", "--json").out)["state"] == "stopped"
        resumed = cli(*RUN, "--workers", 0)
    assert resumed.status == 0 and resumed.err.startswith("Trials: 8 of 48")
    assert mse.status("cube").state == "finished"
    assert_unbroken("cube", study)


@pytest.mark.parametrize(("stop", "workers"), [(signal.SIGINT, 1), (signal.SIGTERM, 0)])
@pytest.mark.usefixtures("slow")
def test_ctrl_c_and_the_end_of_the_wall_time(here, study, stop, workers):
    (here / "gate").touch()
    with running("mse", *RUN, "--workers", workers, stderr=subprocess.PIPE) as driver:
        (worker,) = wait_for(lambda: waiting(here))
        driver.send_signal(stop)
        said = driver.communicate(timeout=120)[1]
    assert driver.returncode == 130 and "Finished trials are kept" in said
    assert "Traceback" not in said and has_ended(worker)
    assert mse.status("cube").faults == ["the run was interrupted"]
    (here / "gate").unlink()
    mse.run(study, "cube")
    assert_unbroken("cube", study)


def fail_writes(monkeypatch, fails):
    write = Files.write

    def failing(files, key, content):
        if fails(key):
            raise OSError(errno.ENOSPC, "No space left on device")
        write(files, key, content)

    monkeypatch.setattr(Files, "write", failing)
    monkeypatch.setattr(tasks, "_WRITE_PAUSES", (0, 0))


def test_a_write_that_fails_once_is_tried_again(study, monkeypatch):
    once = ["landings/0/1/2/0/0/0"]
    fail_writes(monkeypatch, lambda key: key in once and once.pop())
    mse.run(study, "cube", batch=4)
    assert not once
    assert_unbroken("cube", study)


def test_a_write_that_keeps_failing_stops_the_run(study, monkeypatch):
    with monkeypatch.context() as patch:
        fail_writes(patch, lambda key: key.startswith("landings/0/1/2"))
        result = cli(*RUN, "--workers", 0)
    assert result.status == 1 and "cannot be written" in result.err
    assert "No space left" in cli("status", "cube").out
    with pytest.warns(mse.ResultWarning, match="20 of 48"):
        assert mse.open("cube").ssb[0, 1, 8:].isnull().all()
    mse.run(study, "cube")
    assert_unbroken("cube", study)


@pytest.mark.parametrize("key", ["run/layout.json", ".zattrs", "trial/0", ".zmetadata"])
@pytest.mark.usefixtures("slow")
def test_a_stop_while_the_store_is_made_or_enlarged(study, monkeypatch, key):
    for trials in (6, 24):
        with monkeypatch.context() as patch, pytest.raises(mse.RunError, match="No space"):
            fail_writes(patch, lambda written: written == key)
            mse.run(study, "cube", trials=trials, batch=12)
        mse.run(study, "cube", trials=trials, batch=12)
    assert_unbroken("cube", study)


def test_chunks_deleted_or_cut_short_read_as_nan_and_are_run_again(here, study):
    mse.run(study, "cube", batch=4)
    (here / "cube/ssb/0/0/1/0/0").unlink()
    os.truncate(here / "cube/landings/0/1/3/0/0/0", 30)
    assert mse.status("cube").damaged_chunks == 2
    with pytest.warns(mse.ResultWarning, match="40 of 48"):
        landings = mse.open("cube").landings.load()
    assert landings[0, 1, 12:16].isnull().all() and landings[0, 1, 16:].notnull().all()
    with pytest.warns(mse.ResultWarning, match="trials that they share"):
        assert set(mse.metrics("cube")["trials"]) == {16}
    mse.run(study, "cube")
    assert_unbroken("cube", study)


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[-3] ^= 1
    path.write_bytes(content)


def test_a_changed_bit_is_found_by_verify_and_is_not_built_on(here, study):
    mse.run(study, "cube", trials=6, batch=4)
    flip_a_bit(here / "cube/ssb/0/0/0/0/0")
    chunk = here / "cube/f/0/1/1/0/0"
    chunk.write_bytes(bytes(chunk.stat().st_size))  # As a crashed node leaves it
    with pytest.raises(mse.RunError, match="damaged"):
        mse.run(study, "cube")
    mse.run(study, "cube", verify=True)
    assert_unbroken("cube", study)


@pytest.mark.usefixtures("slow")
def test_rules_that_hang_or_crash_are_named_and_the_rest_finish(here, client):
    study = write_study(here, "hangs", "crashes", "crashes_later")
    result = cli(*RUN, "--batch", 24, "--timeout", 2, "--scheduler", client.scheduler.address)
    assert result.status == 1 and "steady" in result.out
    for said in (result.err, cli("status", "cube").out):
        assert "procedure hangs hung (no progress in 2 s, at line 18 in hangs)" in said
        assert "procedure crashes killed its worker (Segmentation fault" in said
        assert "procedure crashes_later killed its worker (exit status 3) in trials 0-23" in said
    cube, good = xr.open_zarr("cube"), ["steady", "effort"]
    assert cube.ssb.drop_sel(procedure=good).isnull().all()
    xr.testing.assert_equal(cube.sel(procedure=good), mse.run(study, procedures=good))

    # They have no trials to be at odds with, so they may be mended.
    text = study.read_text()
    for name in ("hangs", "crashes_later", "crashes"):
        text = text.replace(f"rules.py:{name}", "no_fishing")
    study.write_text(text)
    mse.run(study, "cube")
    assert_unbroken("cube", study)


@pytest.mark.usefixtures("slow")
def test_a_slow_batch_and_a_compilation_are_not_hangs(here, client):
    study = write_study(here, "slow", "compiles")
    (here / "rules.py").write_text(
        (here / "rules.py").read_text()
        + """
def compiles(obs):
    import numba
    from numba.extending import overload

    def one():
        pass

    @overload(one)
    def typed_slowly():
        if not hasattr(numba, "has_waited"):
            numba.has_waited = time.sleep(3)
        return lambda: 1.0

    return mse.Advice(effort=numba.njit(lambda: one())() if obs.year == 2010 else 1.0)
"""
    )
    options = {"procedures": ["slow", "compiles"], "trials": 1, "years": 5}
    assert mse.run(study, client=client, timeout=2, **options).done.notnull().all()


def hold_from_elsewhere(here, age):
    holder = {"host": "node7", "machine": "node7", "pid": 1, "born": 0, "beat": time.time() - age}
    Files(here / "cube").write_json("run/locks/theirs.json", holder)


def test_a_driver_on_another_machine_is_known_by_its_beat(here, study, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.1)
    hold_from_elsewhere(here, 0)
    stop = threading.Event()
    with ThreadPoolExecutor() as threads:
        threads.submit(lambda: [hold_from_elsewhere(here, 0) for _ in iter(stop.is_set, True)])
        try:
            with pytest.raises(mse.InputError, match="process 1 on node7"):
                mse.run(study, "cube")
        finally:
            stop.set()
    # It has just died, and its clock was fast.
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.5)
    hold_from_elsewhere(here, -3600)
    mse.run(study, "cube")
    assert not (here / "cube/run/locks").exists()


def test_drivers_that_start_together_never_share_the_lock(here):
    inside, most = [], []
    start = threading.Barrier(6)

    def drive():
        start.wait()
        with lock.Lock(Files(here / "cube")).held():
            inside.append(1)
            time.sleep(0.05)
            most.append(len(inside))
            inside.pop()

    with ThreadPoolExecutor(6) as threads:
        errors = [future.exception() for future in [threads.submit(drive) for _ in range(6)]]
    assert set(most) == {1}
    assert all("being written" in str(error) for error in errors if error)


def test_a_driver_that_lost_its_lock_writes_no_more(here, study):
    def take_over(done, total):
        for held in (here / "cube/run/locks").iterdir() if done else ():
            held.unlink()

    with pytest.raises(mse.RunError, match="taken over"):
        mse.run(study, "cube", batch=4, progress=take_over)
    assert mse.status("cube").done == 4


KERNEL = """
from mse.compiled import kernel

@kernel
def double(x):
    return 2 * x
"""
CALL = "import k; print(k.double({}), sum(k.double.stats.cache_hits.values()))"


def call_kernels(here, values, **environment):
    (here / "k.py").exists() or (here / "k.py").write_text(KERNEL)
    options = {"env": os.environ | environment, "stdout": subprocess.PIPE, "text": True}
    calls = [psutil.Popen([sys.executable, "-B", "-c", CALL.format(v)], **options) for v in values]
    return [call.communicate()[0].split() for call in calls]


@pytest.mark.usefixtures("slow")
def test_the_compiled_cache_is_shared_safely_and_is_outside_the_install(here):
    cache = {"NUMBA_CACHE_DIR": str(here / "cache")}
    assert call_kernels(here, [1, 1.5], **cache) == [["2", "0"], ["3.0", "0"]]
    assert call_kernels(here, [1, 1.5], **cache) == [["2", "1"], ["3.0", "1"]]
    for file in here.glob("cache/**/*.nbc"):
        os.truncate(file, 100)
    assert call_kernels(here, [1], **cache) == [["2", "0"]]
    nowhere = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(here / "k.py/x"))
    assert call_kernels(here, [1], **nowhere) == [["2", "0"]]
    assert not (here / "__pycache__").exists()
