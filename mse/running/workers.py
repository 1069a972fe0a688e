"""Where tasks run: in this process, or on a Dask cluster. The driver treats both alike."""

import gc
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Protocol

from threadpoolctl import threadpool_limits

from mse.errors import InputError
from . import tasks
from .errors import RunError

if TYPE_CHECKING:
    from distributed import Client


class Workers(Protocol):
    threads: int
    seconds_left: float  # Of work, as the driver reckons it; an adaptive cluster follows this

    def submit(self, function: Callable, *arguments: Any, after: tuple = ()) -> Any:
        """Start `function(work, *arguments, *results of the tasks in after)`."""

    def watch(self, task: Any, label: Any) -> None:
        """Have `next_finished` report this task."""

    def next_finished(self, wait_for_workers: bool = True) -> tuple[Any, Any]:
        """The label of a watched task, and its result, its StuckError or its LostError."""

    def cancel(self, label: Any) -> None:
        """Forget a watched task."""


class InProcess:
    threads, seconds_left = 0, 0.0

    def __init__(self, work: tasks.Work) -> None:
        self._work, self._finished = work, deque[tuple[Any, Any]]()

    def submit(self, function: Callable, *arguments: Any, after: tuple = ()) -> Any:
        return function(self._work, *arguments, *after)

    def watch(self, task: Any, label: Any) -> None:
        self._finished.append((label, task))

    def next_finished(self, wait_for_workers: bool = True) -> tuple[Any, Any]:
        return self._finished.popleft()

    def cancel(self, label: Any) -> None:
        self._finished = deque(each for each in self._finished if each[0] != label)


def spread_over(pool: Workers, function: Callable[[Any], Any], items: Sequence) -> list:
    """Like `map`. Whatever the workers fail to do is done here, where any error can be shown."""
    found: dict[int, Any] = {}
    queued = 0
    with suppress(RunError, InputError):
        while len(found) < len(items) and min(len(items), pool.threads) > 1:
            pool.seconds_left = len(items) - len(found)
            while queued < min(len(items), len(found) + 2 * pool.threads + 1):
                pool.watch(pool.submit(tasks.call, function, items[queued]), queued)
                queued += 1
            at, result = pool.next_finished(wait_for_workers=False)
            found[at] = function(items[at]) if isinstance(result, Exception) else result
    for at in set(range(queued)) - found.keys():
        pool.cancel(at)
    return [found[at] if at in found else function(item) for at, item in enumerate(items)]


@contextmanager
def workers_for(work: tasks.Work, client: "Client | None") -> Iterator[Workers]:
    if client is None:
        try:
            with threadpool_limits(1):
                yield InProcess(work)
        finally:
            gc.unfreeze()  # See tasks.compute
    else:
        from .on_dask import OnDask

        with OnDask(client).given(pickle.dumps(tasks.PackedWork(work)), tasks.greet) as workers:
            yield workers
