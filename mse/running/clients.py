"""Turning `--workers`, `--scheduler` or `--cluster` into a Dask client."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from mse.errors import InputError
from . import sandbox

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"


def connect(
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | Path | None = None,
    dashboard: bool = False,
) -> "AbstractContextManager[Client | None]":
    """Use as `with connect(...) as client`. The options are checked now, and nothing starts yet.

    With none of them there is a local worker for each core. With 0 workers the client is None.
    """
    if sum(option is not None for option in (workers, scheduler, cluster)) > 1:
        raise InputError("give only one of workers, scheduler and cluster")
    if dashboard and (workers == 0 or scheduler or cluster or not find_spec("bokeh")):
        raise InputError("the dashboard needs local workers, and: pip install bokeh")
    if scheduler is not None:
        return _existing(scheduler)
    if cluster is not None:
        from .cluster_file import read_cluster
        from .queue_cluster import queue_cluster

        return queue_cluster(read_cluster(cluster))
    if workers is not None and workers < 0:
        raise InputError("workers must be 0 or more")
    return nullcontext() if workers == 0 else local_cluster(workers or usable_cores(), dashboard)


def usable_cores() -> int:
    from dask.system import CPU_COUNT  # It heeds a container's or a job's limits.

    return int(CPU_COUNT)


@contextmanager
def local_cluster(workers: int, dashboard: bool = False) -> Iterator["Client"]:
    """Worker processes on this machine. Every port, the dashboard's too, is on loopback.

    Each thread of a Dask worker has a process to compute in, so one Dask worker here is enough.
    """
    sandbox.start_idle(workers)  # They load their libraries while Dask starts.
    try:
        import dask
        from distributed import Client, LocalCluster

        with (
            dask.config.set({"distributed.worker.profile.enabled": False}),
            LocalCluster(
                n_workers=1,
                threads_per_worker=workers,
                processes=False,
                memory_limit=0,
                protocol="tcp://",
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": dashboard},
                silence_logs=logging.CRITICAL,
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            if dashboard:
                logging.getLogger("mse").warning(f"Dashboard: {client.dashboard_link}")
            yield client
    finally:
        sandbox.close_idle()


@contextmanager
def _existing(address: str) -> Iterator["Client"]:
    from distributed import Client

    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"scheduler {address}: cannot be reached: {error}. "
            "Give the address that the scheduler printed, such as tcp://host:8786"
        ) from None
    with client:
        yield client
