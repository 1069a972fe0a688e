"""Other people's schedulers, object stores, cluster files and job scripts."""

import json
import os
import shlex
import stat
import subprocess
import sys
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

import pytest
from cryptography import x509
from distributed import Client

import mse
from mse.cube import provenance
from mse.running import jobs
from mse.running.tls import security_with, temporary_key
from tests.conftest import skip_unless
from tests.support.helpers import ROOT, cli, study_of
from tests.support.processes import assert_unbroken, running, wait_for, waiting, write_study

pytestmark = pytest.mark.skipif(os.name != "posix", reason="runs job scripts")
DEPLOY = ROOT / "deploy"
QUIET = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def study(here):
    return write_study(here)


@pytest.fixture(scope="module")
def s3():
    """The environment that leads to a bucket `results` on a moto server."""
    try:
        import moto.server
        import s3fs
    except ImportError:
        skip_unless(False, "needs s3fs and moto")
    server = moto.server.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    environment = {
        "AWS_ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in environment.items():
            patch.setenv(name, value)
        s3fs.S3FileSystem().mkdir("results")
        yield s3fs.S3FileSystem(use_listings_cache=False)
    server.stop()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """The address of a `dask scheduler`, and a function that adds a `dask worker` to it."""
    folder = tmp_path_factory.mktemp("dask")
    file = folder / "scheduler.json"
    with ExitStack() as stack:
        command = ("dask", "scheduler", "--port", 0, "--scheduler-file", file, *QUIET)
        stack.enter_context(running(*command))
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]

        def add_worker():
            command = ("dask", "worker", address, "--nthreads", 1, "--no-nanny", *QUIET)
            return stack.enter_context(running(*command, cwd=folder))

        yield address, add_worker


@pytest.mark.usefixtures("slow")
def test_a_dask_worker_is_killed_and_another_takes_over(here, study, scheduler):
    address, add_worker = scheduler
    (here / "gate").touch()
    with running("mse", "run", study, "-o", "cube", "--batch", 4, "--scheduler", address) as driver:
        first = add_worker()
        wait_for(lambda: waiting(here))
        first.kill()
        (here / "gate").unlink()
        add_worker()
        assert driver.wait(180) == 0
    assert_unbroken("cube", study)


@pytest.fixture(scope="module")
def client(scheduler):
    with Client(scheduler[0], set_as_default=False) as client:
        if not client.nthreads():
            scheduler[1]()
        client.wait_for_workers(1, timeout=180)
        yield client


def test_workers_with_other_versions_are_refused(here, study, client, monkeypatch):
    versions = provenance.package_versions()
    monkeypatch.setattr(provenance, "package_versions", lambda: versions | {"numpy": "1.0"})
    with pytest.raises(mse.InputError, match=r"has numpy \S+, but the driver has 1.0"):
        mse.run(study, "cube", client=client)
    assert not (here / "cube").exists()


def test_workers_that_lack_a_rules_module_are_refused(here, study, client, monkeypatch):
    (here / "only_here.py").write_text("def rule(obs):\n    return None\n")
    monkeypatch.syspath_prepend(here)
    import only_here

    with pytest.raises(mse.InputError, match=r"lacks code.*No module named 'only_here'"):
        mse.run(study_of("toy", only_here.rule), client=client)


@pytest.mark.usefixtures("slow")
def test_workers_that_do_not_see_the_store_are_refused(study, client):
    # Each process has a memory:// of its own, as each node has its own /tmp.
    with pytest.raises(mse.InputError, match="does not see the store memory://cube"):
        mse.run(study, "memory://cube", client=client)


def test_workers_use_one_blas_thread(here, study, client):
    def rule(obs):
        import threadpoolctl

        return mse.Advice(
            catch=max(each["num_threads"] for each in threadpoolctl.threadpool_info())
        )

    cube = mse.run(study_of("toy", rule), client=client)
    assert float(cube.landings.sum("fleet").max()) == pytest.approx(1)


def test_a_scheduler_that_is_not_there(study):
    result = cli("run", study, "-o", "cube", "--scheduler", "nonsense://127.0.0.1:1")
    assert result.status == 2 and "cannot be reached" in result.err
    result = cli("run", study, "-o", "cube", "--scheduler", "a", "--workers", 2)
    assert result.status == 2 and "only one of" in result.err


@pytest.mark.usefixtures("slow")
def test_a_store_on_s3_is_run_grown_and_mended(study, s3):
    url = "s3://results/my study.zarr"
    assert cli("run", study, "-o", url, "--workers", 1, "--trials", 5).status == 0
    s3.rm("results/my study.zarr/ssb/0/1/0/0/0")
    assert mse.status(url).done == 5
    with pytest.warns(mse.ResultWarning, match="5 of 10"):
        assert mse.open(url).landings[0, 1].isnull().all()
    mse.run(study, url)
    assert_unbroken(url, study)
    s3.pipe("results/theirs/notes.txt", b"mine")
    for place, message in (("results/theirs", "not an MSE cube"), ("absent/c", "cannot be")):
        with pytest.raises(mse.InputError, match=message):
            mse.run(study, f"s3://{place}")
    assert s3.find("results/theirs") == ["results/theirs/notes.txt"]


def test_keys_are_private_and_short_lived(here):
    with temporary_key(here, timedelta(days=2)) as key:
        assert stat.S_IMODE(key.stat().st_mode) == 0o600
        certificate = x509.load_pem_x509_certificate(key.read_bytes())
        assert certificate.not_valid_after_utc - certificate.not_valid_before_utc < timedelta(3)
        assert security_with(key).require_encryption
    assert not key.exists()


@pytest.mark.parametrize(
    ("system", "lines"),
    [
        ("slurm", ["#SBATCH -t 48:00:00", "#SBATCH --cpus-per-task=4", "#SBATCH -t 01:00:00"]),
        ("pbs", ["#PBS -l walltime=48:00:00", "#PBS -l select=1:ncpus=4:mem=3815MB", "#PBS -V"]),
    ],
)
def test_a_dry_run_prints_both_scripts_and_makes_nothing(here, system, lines):
    file = DEPLOY / f"{system}.toml"
    result = cli("submit", "quickstart", "-o", "cube", "--cluster", file, "--dry-run")
    assert set(lines) <= set(result.out.splitlines())
    assert "--lifetime 3240s --lifetime-stagger 144s" in result.out and "--tls-key" in result.out
    assert not list(here.iterdir()) and not (DEPLOY / "mse-logs").exists()


WORKERS = '[workers]\ncores = 1\nmemory = "1 GB"\nwalltime = "00:10:00"\n'


def executable(path, text):
    path.write_text(text)
    path.chmod(0o755)
    return path


def test_names_stay_text_in_job_scripts(here, monkeypatch):
    odd = "a b'; touch oops; $(touch oops) `touch oops` \"%j"
    (here / odd).mkdir()
    monkeypatch.chdir(here / odd)
    study = write_study(Path.cwd())
    study.write_text(f'{study.read_text()}[procedures.{json.dumps(odd)}]\nrule = "no_fishing"\n')
    python = executable(Path.cwd() / "python", '#!/bin/sh\nprintf "%s\\0" "$@"\n')
    Path("c.toml").write_text(
        f'system = "slurm"\npython = {json.dumps(str(python))}\n{WORKERS}jobs=1'
    )
    store = Path.cwd() / "line\n#SBATCH --uid=0\n"
    sent = mse.submit(study, store, cluster="c.toml", procedures=[odd], dry_run=True)
    driver, worker = (
        subprocess.check_output(["bash"], input=script, text=True, cwd=here).split("\0")
        for script in (sent.driver_script, sent.worker_script)
    )
    assert {f"--procedures={odd}", f"--output={store}", str(study)} <= set(driver)
    assert str(sent.logs / "KEY.pem") in worker
    assert not list(here.rglob("oops"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'queue = "a\\n#SBATCH -x"\n{WORKERS}jobs = 1', "queue: may hold only letters"),
        (f'acount = "a"\n{WORKERS}jobs = 1', "did you mean 'account'"),
        (f'{WORKERS}jobs = 1\ndirectives = ["a\\nb"]', "must be one line"),
        (f"{WORKERS}jobs = 1\nmax_jobs = 2", "workers: give jobs for a fixed size"),
        (f"{WORKERS}min_jobs = 3\nmax_jobs = 2", "must not exceed"),
        (WORKERS.replace("00:10:00", "10:00") + "jobs = 1", "workers.walltime: must be"),
        (WORKERS.replace("1 GB", "lots") + "jobs = 1", "workers.memory: must be like"),
        (WORKERS.replace("cores = 1", "cores = 8") + "jobs = 1", "for a whole job"),
    ],
)
def test_bad_cluster_files(here, text, message):
    (here / "c.toml").write_text(f'system = "slurm"\n{text}')
    result = cli("run", "quickstart", "-o", "cube", "--cluster", "c.toml")
    assert result.status == 2 and "c.toml" in result.err and message in result.err
    assert not (here / "cube").exists()


@pytest.fixture
def pbs(here, monkeypatch):
    """Stand-ins for PBS's commands, which keep each script and run none."""
    (here / "bin").mkdir()
    jobs_file = shlex.quote(str(here / "jobs"))
    commands = {
        "qsub": f"cat >script; echo >>{jobs_file}; echo $(wc -l <{jobs_file}).server",
        "qstat": f"cat {shlex.quote(str(here / 'qstat'))}",
        "qdel": "",
    }
    for name, text in commands.items():
        executable(here / "bin" / name, f"#!/bin/sh\n{text}\n")
    monkeypatch.setenv("PATH", f"{here / 'bin'}:{os.environ['PATH']}")
    loopback = "lo0" if sys.platform == "darwin" else "lo"
    (here / "c.toml").write_text(f'system = "pbs"\ninterface = "{loopback}"\n{WORKERS}jobs = 3')
    (here / "qstat").write_text("")


def test_a_submitted_job_is_followed_and_is_not_sent_twice(here, study, pbs):
    submit = ("submit", study, "-o", "cube", "--cluster", "c.toml")
    assert "Submitted job 1" in cli(*submit).out
    (here / "qstat").write_text(
        "Job id            Name             User              Time Use S Queue\n"
        "----------------  ---------------- ----------------  -------- - -----\n"
        "1.server          mse-driver       me                       0 Q workq\n"
        "7.server          mse-worker       me                00:00:09 E workq\n"
    )
    assert jobs.still_queued("pbs", ["1", "7"]) == {"1"}
    assert "Queued: no trials yet" in cli("status", "cube").out
    assert "job 1 is already in the queue" in cli(*submit).err
    assert "no trials yet" in cli("metrics", "cube").err
    (here / "qstat").write_text("")
    assert mse.status("cube").state == "stopped"


def test_jobs_that_never_connect_stop_the_run(here, study, pbs):
    result = cli("run", study, "-o", "cube", "--cluster", "c.toml")
    assert result.status == 1 and "ended without reaching the scheduler" in result.err
    assert [path.name for path in (here / "mse-logs").iterdir()] == ["script"]
