"""Sending one run's tasks to a Dask cluster. Workers import this, so it imports no science."""

import logging
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, Future, KilledWorker, WorkerPlugin

from mse.errors import InputError
from . import sandbox
from .errors import LostError, RunError, StuckError, UnfitError

# Keys of the scheduler's metadata, through which a driver and a queue cluster talk.
SECONDS_LEFT, TROUBLE = "mse-seconds-left", "mse-trouble"
_LOOK_SECONDS = 1.0


class _HoldWork(WorkerPlugin):
    """Gives the study to each worker once, including workers that join later."""

    def __init__(self, token: str, work: bytes) -> None:
        self.token, self.work = token, work

    def setup(self, worker: Any) -> None:
        sandbox.PACKED_WORK[self.token] = self.work
        _holders.setdefault(self.token, set()).add(worker.id)

    def teardown(self, worker: Any) -> None:
        _holders.get(self.token, set()).discard(worker.id)
        if not _holders.get(self.token):
            _holders.pop(self.token, None)
            sandbox.end_run(self.token)


_holders: dict[str, set[str]] = {}  # Several workers may share one process.


class OnDask:
    def __init__(self, client: Client) -> None:
        self.threads, self.seconds_left = 0, 1.0
        self._client, self._token = client, f"mse-{uuid.uuid4().hex}"
        self._labels: dict[Future, Any] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._looked, self._waiting = 0.0, False

    @contextmanager
    def given(self, work: bytes, greeting: Callable) -> Iterator["OnDask"]:
        """Have every worker check itself against the work. One that joins later does so then."""
        try:
            try:
                self._client.register_plugin(_HoldWork(self._token, work), name=self._token)
            except ImportError as error:
                raise InputError(
                    f"the scheduler and its workers need this release of fishery-mse: {error}"
                ) from None
            for address, threads in self._look().items():
                for _ in range(threads):
                    task = self.submit(greeting, workers=[address], allow_other_workers=True)
                    self.watch(task, address)
            while self._labels:
                self.next_finished()
            yield self
        finally:
            if self._client.status == "running":
                with suppress(Exception):  # Whatever ended the run is the thing to report.
                    self._client.cancel(list(self._labels))
                    self._client.set_metadata(SECONDS_LEFT, 0)
                with suppress(Exception):
                    self._client.unregister_worker_plugin(self._token)

    def submit(self, function: Callable, *arguments: Any, after: tuple = (), **where: Any) -> Any:
        task, key = pickle.dumps((function, *arguments)), f"{function.__name__}-{uuid.uuid4().hex}"
        with self._connected():
            return self._client.submit(
                sandbox.run_task, self._token, task, *after, key=key, **where
            )

    def watch(self, task: Future, label: Any) -> None:
        self._labels[task] = label
        task.add_done_callback(self._finished.put)

    def cancel(self, label: Any) -> None:
        for task in [task for task, own in self._labels.items() if own == label]:
            del self._labels[task]
            with suppress(Exception):  # The scheduler may be gone.
                task.cancel()

    def next_finished(self, wait_for_workers: bool = True) -> tuple[Any, Any]:
        task = None
        while task not in self._labels:
            if time.monotonic() - self._looked > _LOOK_SECONDS:
                self._look()
            if not (self.threads or wait_for_workers):
                raise RunError("the workers have gone")
            with suppress(queue.Empty):
                task = self._finished.get(timeout=_LOOK_SECONDS)
        assert task is not None
        label = self._labels.pop(task)
        try:
            # A result that went down with its worker is computed again, which may take long.
            with self._connected(), suppress(TimeoutError):
                return label, pickle.loads(task.result(timeout=30))
            return label, LostError("its result did not arrive")
        except (StuckError, LostError) as fault:
            return label, fault
        except (KilledWorker, CancelledError) as error:
            self._look()
            return label, LostError(str(error))
        except UnfitError as error:
            raise InputError(f"a worker {error}") from None

    def _look(self) -> dict[str, int]:
        """The threads of each worker."""
        with self._connected():
            self._client.set_metadata(SECONDS_LEFT, self.seconds_left)
            trouble = self._client.get_metadata(TROUBLE, None)
            workers: dict[str, int] = self._client.nthreads()
        if trouble:
            raise RunError(trouble)
        if not workers and not self._waiting:
            logging.getLogger("mse").warning("Waiting for workers.")
        self.threads, self._waiting = sum(workers.values()), not workers
        self._looked = time.monotonic()
        return workers

    @contextmanager
    def _connected(self) -> Iterator[None]:
        lost = RunError("the connection to the Dask scheduler was lost")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except Exception as error:
            if self._client.status != "running" or isinstance(error, OSError):
                raise lost from error
            raise
