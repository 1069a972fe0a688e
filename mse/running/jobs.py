"""Job scripts, which dask-jobqueue writes, and the commands that talk to a queue."""

import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from mse.errors import InputError
from .cluster_file import ClusterFile, JobSettings, seconds_in
from .errors import RunError

_COMMANDS = {"slurm": ("sbatch", "scancel", "squeue"), "pbs": ("qsub", "qdel", "qstat")}
# A worker retires at 90% of its wall time, give or take 4% so that they do not all go at once.
_LIFETIME, _STAGGER = 0.90, 0.04
_PATIENCE = 120  # Seconds for the queue to answer


def _job(cluster: ClusterFile, title: str, own: JobSettings, cores: int, **worker: Any) -> Any:
    from dask_jobqueue.pbs import PBSJob
    from dask_jobqueue.slurm import SLURMJob

    settings, slurm = cluster.settings, cluster.settings.system == "slurm"
    # Jobs are submitted from the log folder, so that its path need not go in a header.
    output = [f"-o {title}-%j.log"] if slurm else ["-j oe"]
    return (SLURMJob if slurm else PBSJob)(
        job_name=title,
        queue=own.queue or settings.queue,
        account=settings.account,
        cores=cores,
        processes=1,
        memory=own.memory,
        walltime=own.walltime,
        job_extra_directives=[*output, *own.directives],
        job_script_prologue=[f"cd {shlex.quote(str(Path.cwd()))} || exit 1", *settings.setup],
        shebang="#!/bin/bash",
        python=shlex.quote(settings.python or sys.executable),
        **worker,
    )


def worker_script(cluster: ClusterFile, scheduler: str, name: str, keys: Path | None) -> str:
    """One Dask worker, with a thread and a process to compute in for each core."""
    own, seconds = cluster.settings.workers, seconds_in(cluster.settings.workers.walltime)
    options = ["--lifetime", f"{seconds * _LIFETIME:.0f}s"]
    options += ["--lifetime-stagger", f"{seconds * _STAGGER:.0f}s"]
    options += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    if keys:
        for option in ("--tls-ca-file", "--tls-cert", "--tls-key"):
            options += [option, shlex.quote(str(keys))]
    job = _job(
        cluster,
        "mse-worker",
        own,
        own.cores,
        scheduler=scheduler,
        name=name,
        nanny=False,
        interface=cluster.settings.interface,
        worker_extra_args=options,
    )
    return _ending_in(job)


def driver_script(cluster: ClusterFile, arguments: Sequence[str]) -> str:
    job = _job(cluster, "mse-driver", cluster.settings.driver, 1)
    command = shlex.join([cluster.settings.python or sys.executable, "-m", "mse", *arguments])
    return _ending_in(job, command)


def _ending_in(job: Any, command: str | None = None) -> str:
    """The worker's command, or this one, takes the shell's place.

    A queue that tracks processes by their parents would otherwise lose one that outlives its shell.
    """
    opening, _, workers = job.job_script().rstrip().rpartition("\n")
    return f"{opening}\nexec {command or workers}\n"


def _ask(command: Sequence[str], **options: Any) -> subprocess.CompletedProcess:
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=_PATIENCE, **options)
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))


def require_queue(cluster: ClusterFile) -> None:
    for command in _COMMANDS[cluster.settings.system]:
        if not shutil.which(command):
            raise InputError(
                f"{cluster.path}: system: {command} is not on this machine; "
                "run this on the cluster's login node"
            )


def send(cluster: ClusterFile, script: str) -> str:
    """Put a job in the queue, and return its number."""
    command = _COMMANDS[cluster.settings.system][0]
    answer = _ask([command], input=script, cwd=cluster.logs)
    found = re.search(r"^(?:Submitted batch job )?(\d+)", answer.stdout, re.M)
    if answer.returncode or not found:
        why = (answer.stderr or answer.stdout).strip()
        raise RunError(f"{cluster.path}: {command} refused the job: {why}")
    return found[1]


def cancel(system: str, jobs: Collection[str]) -> None:
    if jobs:
        _ask([_COMMANDS[system][1], *jobs])


def still_queued(system: str, jobs: Collection[str]) -> set[str] | None:
    """Those of the jobs that are waiting or running, or None if the queue does not say."""
    if system == "slurm":
        answer = _ask(["squeue", "--noheader", "--format=%i %t", f"--jobs={','.join(jobs)}"])
        pattern, over, forgotten = r"^(\d+) (\w+)", {"CG", "CD", "CA", "F", "TO"}, "Invalid job id"
    else:
        answer = _ask(["qstat", *jobs])
        pattern, over = r"^(\d+)\S*\s.*\s(\w)\s+\S+\s*$", {"E", "C", "F"}
        forgotten = "Unknown Job Id|Job has finished"
    if answer.returncode and not re.search(forgotten, answer.stderr):
        return None
    return {job for job, state in re.findall(pattern, answer.stdout, re.M) if state not in over}
