"""Putting the driver itself in the queue."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mse.cube import resume
from mse.cube.lock import Lock
from mse.cube.store import SUBMISSION, CubeStore
from mse.errors import InputError
from mse.studies.study import check
from . import jobs
from .cluster_file import read_cluster
from .options import TIMEOUT, check_options


@dataclass(frozen=True)
class Submission:
    """What `mse.submit` returns: the job, and its scripts.

    Attributes
    ----------
    job
        The driver's number in the queue. None for a dry run.
    logs
        The folder that the jobs write their logs to.
    driver_script
        The text of the job script for the driver, which runs the study and submits the workers.
    worker_script
        The text of a worker's job script. The scheduler's address and the key are placeholders,
        since they are settled when the driver starts.
    """

    job: str | None
    logs: Path
    driver_script: str
    worker_script: str


def submit(
    study: str | Path,
    store: str | Path,
    *,
    cluster: str | Path,
    dry_run: bool = False,
    batch: int | None = None,
    timeout: float = TIMEOUT,
    trials: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    scenarios: Sequence[str] | None = None,
    procedures: Sequence[str] | None = None,
) -> Submission:
    """Check a study, and queue a job that runs it on the workers that a cluster file describes.

    This returns once the job is in the queue. Follow it with `mse.status`, and read the results
    with `mse.open`.

    Parameters
    ----------
    study
        A study file or a bundled name. The job reads it again when it starts, so it cannot be a
        dict, and its files must stay as they are until then.
    store
        The folder or URL to keep the cube in, which every node must see. An earlier run of the
        study there is resumed.
    cluster
        The path of a cluster file, which describes the Slurm or PBS queue and the workers.
    dry_run
        Only check the study and the store, and return the scripts.
    batch, timeout
        The trials in a batch, and the seconds before a procedure counts as hung, as for `mse.run`.
    trials, years, seed
        The number of trials, the number of projected years, and the random seed. None keeps the
        study's own.
    scenarios, procedures
        The names of those to run. None runs all.

    Returns
    -------
    Submission
        The job's number, the folder of its logs, and the job scripts.

    Raises
    ------
    InputError
        If the study or the cluster file has a mistake, or the store already has a job in the queue.
    """
    if not isinstance(study, str | Path) or isinstance(procedures, dict):
        raise InputError("a submitted study must be wholly in a file, for its job to read")
    check_options(batch, timeout)
    queue, target = read_cluster(cluster), CubeStore(store)
    checked = check(
        study, trials=trials, years=years, seed=seed, scenarios=scenarios, procedures=procedures
    )
    resume.plan_for(checked, target)
    options = {
        "output": target.url,
        "cluster": queue.path,
        "trials": trials,
        "years": years,
        "seed": seed,
        "scenarios": _listed(scenarios),
        "procedures": _listed(procedures),
        "batch": batch,
        "timeout": None if timeout == TIMEOUT else timeout,
    }
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    named = study if isinstance(study, str) else str(study.absolute())
    driver = jobs.driver_script(queue, ["run", *flags, "--", named])
    key = queue.logs / "KEY.pem" if queue.settings.tls else None
    worker = jobs.worker_script(queue, "SCHEDULER", "job-0", key)
    if dry_run:
        return Submission(None, queue.logs, driver, worker)
    jobs.require_queue(queue)
    with Lock(target.files).held():
        if earlier := queued_driver(target):
            raise InputError(f"{target.name}: job {earlier} is already in the queue for it")
        queue.make_logs()
        job = jobs.send(queue, driver)
        record = {"system": queue.settings.system, "job": job, "logs": str(queue.logs)}
        target.files.write_json(SUBMISSION, record)
    return Submission(job, queue.logs, driver, worker)


def queued_driver(store: CubeStore) -> str | None:
    """The store's submitted job, if the queue says that it is still there."""
    record = store.files.read_json(SUBMISSION)
    if not record or not str(record["job"]).isdecimal():
        return None
    return record["job"] if jobs.still_queued(record["system"], [record["job"]]) else None


def _listed(names: Sequence[str] | None) -> str | None:
    if names is None or isinstance(names, str):
        return names
    for name in names:
        if "," in name or name != name.strip():
            raise InputError(f"{name!r} cannot be chosen on a command line; rename it")
    return ",".join(names)
