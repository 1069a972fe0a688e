"""A Dask scheduler in this process, with workers that run as jobs in a queue."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from datetime import timedelta
from itertools import count
from pathlib import Path

from distributed import Client, LocalCluster
from distributed.utils import get_ip, get_ip_interface

from mse.errors import InputError
from . import jobs
from .cluster_file import ClusterFile, seconds_in
from .errors import RunError
from .on_dask import SECONDS_LEFT, TROUBLE
from .tls import security_with, temporary_key

_KEY_LIFE = timedelta(days=7)  # Or the driver's wall time, if that is longer
_WORTH_A_JOB = 120.0  # Seconds of work for each core
_LOOK_SECONDS = 1.0
_POLL_SECONDS = 60.0  # The longest wait between questions to the queue
_FALSE_STARTS = 3  # In a row, with no worker at work, before giving up


class JobKeeper:
    """Keeps the right number of jobs in the queue, and replaces those that end.

    dask-jobqueue's own clusters do not notice a job that ends before its worker connects, and
    would wait for it for ever.
    """

    def __init__(self, cluster: ClusterFile, client: Client, address: str, key: Path | None):
        self._cluster, self._client, self._address, self._key = cluster, client, address, key
        self._system, self._names = cluster.settings.system, (f"job-{n}" for n in count())
        self._jobs: dict[str, str] = {}  # The queue's number, by the worker's name
        self._connected_once: set[str] = set()
        self._false_starts = 0
        self._pause, self._next_poll, self._next_send = _LOOK_SECONDS, 0.0, 0.0

    @contextmanager
    def keeping(self) -> Iterator[None]:
        stop = threading.Event()
        thread = threading.Thread(target=self._keep, args=(stop,), daemon=True)
        try:
            self._add()  # Here, so that a job that the queue refuses stops the run at once.
            thread.start()
            yield
        finally:
            stop.set()
            if thread.is_alive():
                thread.join()
            jobs.cancel(self._system, list(self._jobs.values()))

    def _keep(self, stop: threading.Event) -> None:
        while not stop.wait(_LOOK_SECONDS):
            try:
                self._adjust(stop)
            except Exception as error:
                self._client.set_metadata(TROUBLE, str(error) or repr(error))
                return

    def _add(self) -> None:
        name = next(self._names)
        script = jobs.worker_script(self._cluster, self._address, name, self._key)
        self._jobs[name] = jobs.send(self._cluster, script)
        self._pause = 2 * _LOOK_SECONDS
        self._next_poll = min(self._next_poll, time.monotonic() + self._pause)

    def _wanted(self) -> int:
        workers = self._cluster.settings.workers
        least, most = workers.job_range
        seconds = self._client.get_metadata(SECONDS_LEFT, 1.0)
        return min(max(math.ceil(seconds / (workers.cores * _WORTH_A_JOB)), least), most)

    def _adjust(self, stop: threading.Event) -> None:
        busy = self._client.run_on_scheduler(_busy_by_name)
        if busy.keys() - self._connected_once:
            self._false_starts = 0
        self._connected_once |= busy.keys()
        absent = [name for name in self._jobs if name not in busy]
        # A worker that has left does not come back, whatever the queue says of its job.
        self._drop([name for name in absent if name in self._connected_once])
        if waiting := [name for name in absent if name in self._jobs]:
            self._forget_ended(waiting)
        if self._false_starts >= _FALSE_STARTS and not busy:
            raise RunError(
                f"{self._false_starts} worker jobs in a row ended without reaching the scheduler "
                f"at {self._address}; see their logs in {self._cluster.logs}"
            )
        wanted = self._wanted()
        spare = sorted((name for name in self._jobs if not busy.get(name)), key=busy.__contains__)
        self._drop(spare[: max(len(self._jobs) - wanted, 0)])
        while len(self._jobs) < wanted and time.monotonic() > self._next_send and not stop.is_set():
            try:
                self._add()
            except (
                RunError
            ) as refusal:  # It took one before, so this is a limit or a passing fault.
                logging.getLogger("mse").warning(f"{refusal}. Trying again in a minute.")
                self._next_send = time.monotonic() + _POLL_SECONDS
                self._false_starts += not self._jobs

    def _forget_ended(self, names: list[str]) -> None:
        if time.monotonic() < self._next_poll:
            return
        self._pause = min(1.5 * self._pause, _POLL_SECONDS)
        self._next_poll = time.monotonic() + self._pause
        queued = jobs.still_queued(self._system, [self._jobs[name] for name in names])
        ended = [name for name in names if queued is not None and self._jobs[name] not in queued]
        self._drop(ended)
        self._false_starts += len(ended)
        if ended and self._false_starts > _FALSE_STARTS:  # Some nodes work, but do not flood it.
            self._next_send = time.monotonic() + _POLL_SECONDS

    def _drop(self, names: list[str]) -> None:
        jobs.cancel(self._system, [self._jobs.pop(name) for name in names])


def _busy_by_name(dask_scheduler: object) -> dict[str, bool]:
    workers = dask_scheduler.workers.values()  # type: ignore[attr-defined]
    return {worker.name: bool(worker.processing or worker.has_what) for worker in workers}


def queue_cluster(cluster: ClusterFile) -> AbstractContextManager[Client]:
    jobs.require_queue(cluster)
    interface = cluster.settings.interface
    try:
        host = get_ip_interface(interface) if interface else get_ip()
    except ValueError as error:
        raise InputError(f"{cluster.path}: interface: {error}") from None
    return _started(cluster, host)


@contextmanager
def _started(cluster: ClusterFile, host: str) -> Iterator[Client]:
    cluster.make_logs()
    life = max(_KEY_LIFE, timedelta(seconds=seconds_in(cluster.settings.driver.walltime)))
    with ExitStack() as stack:
        tls = cluster.settings.tls
        key = stack.enter_context(temporary_key(cluster.logs, life)) if tls else None
        scheduler = LocalCluster(
            n_workers=0,
            host=host,
            protocol="tls://" if key else "tcp://",
            security=security_with(key) if key else None,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(scheduler)
        client = stack.enter_context(Client(scheduler, set_as_default=False))
        stack.enter_context(JobKeeper(cluster, client, scheduler.scheduler_address, key).keeping())
        yield client
