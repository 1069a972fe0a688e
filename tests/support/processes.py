"""Real processes, and a study whose rule can be held up or broken from outside."""

import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import xarray as xr

import mse
from tests.support.helpers import write_toy

RULES = """\
import os, signal, time
from pathlib import Path

import mse

HERE = Path(__file__).resolve().parent


def steady(obs):
    # While the file `gate` is there, work waits once some of it has been stored.
    while (HERE / "gate").exists() and len(list(HERE.glob("cube/run/receipts/*.json"))) >= 2:
        (HERE / f"waiting-{os.getpid()}").touch()
        time.sleep(0.05)
    return mse.Advice(catch=obs.last_limit * 0.95)


def hangs(obs):
    sum(range(10**15))  # This never lets go of the interpreter.


def crashes(obs):
    os.kill(os.getpid(), signal.SIGSEGV)


def crashes_later(obs):
    if (HERE / "cube/.zmetadata").exists():
        os._exit(3)
    return mse.Advice(effort=1.0)


def slow(obs):
    time.sleep(0.5)
    return mse.Advice(effort=1.0)
"""
STUDY = """\
trials = 24
years = 4
[scenarios.base]
stock = "toy"
recruitment.sd = 0.5
[procedures.steady]
rule = "rules.py:steady"
[procedures.effort]
rule = "constant_effort"
"""


def write_study(folder, *rules):
    write_toy(folder / "toy")
    (folder / "rules.py").write_text(RULES)
    more = "".join(f'[procedures.{name}]\nrule = "rules.py:{name}"\n' for name in rules)
    (folder / "study.toml").write_text(STUDY + more)
    return folder / "study.toml"


def assert_unbroken(store, study):
    """The store, read by plain xarray, is what one run in this process gives."""
    xr.testing.assert_identical(xr.open_zarr(store).load(), mse.run(study).load())


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.05)
    return found


def waiting(folder):
    """The processes that are held at the gate."""
    return [int(path.name.partition("-")[2]) for path in folder.glob("waiting-*")]


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def running(module, *arguments, **options):
    """`python -m module`, which does not outlast the block."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options}
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()
