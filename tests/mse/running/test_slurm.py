"""A real Slurm, as `.ci/slurm` starts it. These never submit to a cluster that people share."""

import os
import ssl
import stat
import subprocess
from datetime import timedelta
from pathlib import Path

import psutil
import pytest
from distributed import Client

import mse
from mse.running.clients import connect
from mse.running.on_dask import SECONDS_LEFT
from mse.running.tls import security_with, temporary_key
from tests.conftest import skip_unless
from tests.support.helpers import cli
from tests.support.processes import assert_unbroken, wait_for, waiting, write_study

CLUSTER = """\
system = "slurm"
queue = "test"
interface = "lo"
[driver]
walltime = "00:10:00"
[workers]
cores = 1
memory = "1 GB"
walltime = "00:10:00"
"""


@pytest.fixture
def queue(here, monkeypatch):
    """A function that lists this test's jobs of one name."""
    conf = Path(os.environ.get("SLURM_CONF", "none"))
    is_ours = conf.is_file() and "NodeAddr=127.0.0.1" in conf.read_text()
    skip_unless(is_ours, "needs a one-node Slurm: export SLURM_CONF=$(.ci/slurm start)")
    (here / "it's here").mkdir()
    monkeypatch.chdir(here / "it's here")

    def jobs(name=""):
        rows = subprocess.check_output(["squeue", "-h", "-o", "%i %j %Z"], text=True).splitlines()
        return [row.split()[0] for row in rows if str(here) in row and name in row.split()[1]]

    yield jobs
    if left := jobs():
        subprocess.run(["scancel", *left], check=True)


def test_a_submitted_study_survives_a_cancelled_worker(queue):
    here = Path.cwd()
    study = write_study(here)
    (here / "slurm.toml").write_text(CLUSTER + "jobs = 2")
    (here / "gate").touch()
    sent = cli("submit", "study.toml", "-o", "cube", "--cluster", "slurm.toml", "--batch", 4)
    assert sent.status == 0, sent.err
    assert mse.status("cube").state in ("queued", "running")

    wait_for(lambda: len(waiting(here)) == 2)  # Both workers are in the middle of a batch.
    workers = [psutil.Process(pid) for pid in waiting(here)]
    jobs = {worker.environ()["SLURM_JOB_ID"] for worker in workers}
    assert jobs == set(queue("mse-worker")) and len(queue("mse-driver")) == 1
    listening = [c for c in workers[0].parent().net_connections() if c.status == "LISTEN"]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}

    (key,) = here.glob("mse-logs/*.pem")
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    (address,) = (word for word in workers[0].parent().cmdline() if word.startswith("tls://"))
    with temporary_key(here, timedelta(1)) as other, pytest.raises((OSError, ssl.SSLError)):
        Client(address, security=security_with(other), timeout=2, set_as_default=False)

    subprocess.run(["scancel", jobs.pop()], check=True)
    wait_for(lambda: len(set(queue("mse-worker")) - jobs) == 1 and len(waiting(here)) > 2)
    assert mse.status("cube").state == "running"
    (here / "gate").unlink()
    wait_for(lambda: not queue())

    (log,) = here.glob("mse-logs/mse-driver-*.log")
    assert "The cube is in" in log.read_text() and "Traceback" not in log.read_text()
    assert mse.status("cube").state == "finished" and not key.exists()
    assert_unbroken("cube", study)


def test_an_adaptive_cluster_follows_the_work(queue):
    Path("slurm.toml").write_text(CLUSTER + 'max_jobs = 3\ndirectives = ["--hold"]')
    with connect(cluster="slurm.toml") as client:
        for seconds, jobs in ((1e6, 3), (200, 2), (0, 0)):
            client.set_metadata(SECONDS_LEFT, seconds)
            wait_for(lambda jobs=jobs: len(queue()) == jobs)


def test_a_job_that_the_queue_refuses(queue):
    Path("slurm.toml").write_text(CLUSTER.replace('"test"', '"absent"') + "jobs = 1")
    for command in ("run", "submit"):
        result = cli(command, "quickstart", "-o", "cube", "--cluster", "slurm.toml")
        assert result.status == 1 and "invalid partition" in result.err.lower()
    assert not Path("cube").exists()
