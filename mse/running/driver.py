"""Running or resuming a study."""

import atexit
import logging
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from mse.cube import provenance, resume
from mse.cube.lock import Lock
from mse.cube.notes import store_result_notes, warn_of_notes
from mse.cube.reading import warn_if_unfinished
from mse.cube.store import LAST_RUN, SUBMISSION, CubeStore
from mse.documents.words import counted
from mse.errors import InputError
from mse.notes import Serious
from mse.studies.study import Study, StudyLike, check
from . import batches, tasks
from .clients import connect
from .dispatch import Dispatcher
from .errors import RunError, UnfinishedError
from .options import TIMEOUT, check_options
from .workers import spread_over, workers_for

if TYPE_CHECKING:
    from distributed import Client

    from mse.analysis.blocks import Spread

# Called with the trials that are done and the trials in all, over every scenario and procedure.
Progress = Callable[[int, int], None]


def run(
    study: StudyLike,
    store: str | Path | None = None,
    *,
    client: "Client | None" = None,
    workers: int = 0,
    scheduler: str | None = None,
    cluster: str | Path | None = None,
    batch: int | None = None,
    timeout: float = TIMEOUT,
    verify: bool = False,
    trials: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    scenarios: Sequence[str] | None = None,
    procedures: Sequence[str] | Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run, resume or add to a study, and return the part of the cube that was asked for.

    Trials run in this process, unless one of `client`, `workers`, `scheduler` and `cluster` is
    given. The results do not depend on where they run.

    Parameters
    ----------
    study
        A study file, a bundled name, a dict with the keys of a study file, or a `Study` from
        `mse.check`.
    store
        The folder or URL, such as "s3://bucket/study.zarr", to keep the cube in. If it holds an
        earlier run of the study, only what it lacks is computed. None keeps the cube in a temporary
        folder until Python exits.
    client
        A Dask client to run the trials on.
    workers
        The number of worker processes to start on this machine. 0 starts none.
    scheduler
        The address of a running Dask scheduler, such as "tcp://host:8786".
    cluster
        The path of a cluster file, which describes workers in a Slurm or PBS queue.
    batch
        The most trials to compute in one batch. None chooses it from the measured cost of a trial.
    timeout
        The seconds that a procedure on a worker may take over one simulated year, beyond ten times
        the measured cost of its batch. After that it counts as hung. A run in this process has no
        such limit.
    verify
        Read every stored file, and run again the trials of any that has changed.
    trials, years, seed
        The number of trials, the number of projected years, and the random seed. None keeps the
        study's own.
    scenarios
        The names of the scenarios to run. None runs all.
    procedures
        The names of the procedures to run; None runs all. Or a dict of procedures to add to the
        study's own, each a table of keys or just a rule.
    progress
        A function that is called as the run goes on, with the trials that are done and the trials
        in all. Both count over every scenario and procedure.

    Returns
    -------
    xarray.Dataset
        The cube, as `mse.open` describes it, with only the scenarios, procedures and trials that
        were asked for.

    Raises
    ------
    InputError
        If the study has a mistake, or the store holds a different study.
    RunError
        If the run cannot finish. On workers, a procedure that crashes or hangs raises this once the
        others have finished. A rule that only raises an error does not: its trials fall back.

    Warns
    -----
    ResultWarning
        For the notes that qualify the results, such as that advice fell back.

    Examples
    --------
    >>> import mse
    >>> cube = mse.run("quickstart", trials=10, years=5, procedures=["quota", "index_target"])
    >>> dict(cube["ssb"].sizes)
    {'scenario': 2, 'procedure': 2, 'trial': 10, 'stock': 1, 'year': 5}
    >>> cube["year"].values.tolist()
    [2018, 2019, 2020, 2021, 2022]
    """
    checked = check(
        study, trials=trials, years=years, seed=seed, scenarios=scenarios, procedures=procedures
    )
    if client is not None and (workers or scheduler or cluster):
        raise InputError("give a client, or workers, a scheduler or a cluster, but not both")
    if client is None and (workers or scheduler or cluster):
        clients = connect(workers or None, scheduler, cluster)
    else:
        clients = nullcontext(client)
    if store is None:
        store = tempfile.mkdtemp(suffix=".zarr")
        atexit.register(shutil.rmtree, store, ignore_errors=True)
    fill_store(checked, CubeStore(store), clients, batch, timeout, verify, progress)
    cube = _part_for(checked, CubeStore(store).open(lazy_with_dask=True))
    warn_if_unfinished(cube)
    warn_of_notes(cube)
    return cube


def _part_for(study: Study, cube: xr.Dataset) -> xr.Dataset:
    for dim, names in (("scenario", study.scenarios), ("procedure", study.procedures)):
        if cube[dim].values.tolist() != list(names):
            cube = cube.sel({dim: list(names)})
    return cube.isel(trial=slice(study.trials))


def fill_store(
    study: Study,
    store: CubeStore,
    clients: "AbstractContextManager[Client | None]",
    batch: int | None = None,
    timeout: float = TIMEOUT,
    verify: bool = False,
    progress: Progress | None = None,
    afterwards: "Callable[[Spread], None] | None" = None,
) -> None:
    """Compute what the store lacks. `clients` is entered only if there is something.

    If all of that goes well, `afterwards` may then use the workers before they go.
    """
    check_options(batch, timeout)
    resume.stored_attributes(store)  # Not even a lock goes into a folder that is not ours.
    total = study.trials * len(study.scenarios) * len(study.procedures)
    report = progress or (lambda done, total: None)
    with Lock(store.files).held() as lock:
        if submitted := store.files.read_json(SUBMISSION):
            store.files.write_json(SUBMISSION, submitted | {"started": True})
        plan = resume.plan_for(study, store, verify)
        receipts = plan.inventory.receipts
        left = batches.trials_left(
            study, plan.layout, store.chunk_trials if plan.stored else 1, receipts
        )
        done = total - sum(left.values())
        if done < total:
            plan = plan.with_notes(resume.version_notes(plan, store)).without_result_notes()
        _tidy(store, plan)
        report(done, total)
        if done == total:
            _shape(store, study, plan, store.chunk_trials)
            _judge(store, plan)
            return
        with (
            _recording(store) as faults,
            clients as client,
            workers_for(tasks.Work(study, store, lock.key, timeout), client) as pool,
        ):
            dispatcher = Dispatcher(pool, left, batch, faults)
            plan = plan.with_notes(_mixing_notes(dispatcher.probe()))
            chunk = batches.choose_chunk(study, batch, dispatcher.costs.values())
            _shape(store, study, plan, store.chunk_trials if plan.stored else chunk)
            pending = batches.pending(study, plan.layout, store.chunk_trials, receipts)
            begun, at_first = time.monotonic(), done
            for finished in dispatcher.work_through(pending):
                done += len(finished.trials)
                rate = (done - at_first) / max(time.monotonic() - begun, 1e-9)
                lock.progress = {"left": total - done, "rate": rate, "workers": pool.threads}
                lock.progress["faults"] = faults
                report(done, total)
            _judge(store, plan)
            if afterwards and not faults:
                afterwards(partial(spread_over, pool))
    if faults:
        raise UnfinishedError(
            f"{total - done:,} trials could not be run, and read as NaN in {store.name}. "
            "The rest finished."
            + "".join(f"\n  {fault}" for fault in faults)
            + "\nIf a rule is only slow, raise --timeout." * any(" hung (" in f for f in faults)
        )


def _tidy(store: CubeStore, plan: resume.Plan) -> None:
    if count := len(plan.inventory.damaged):
        logging.getLogger("mse").warning(
            f"{store.name}: {counted(count, 'damaged chunk')} of trials must be run again."
        )
    store.tidy(plan.inventory)


def _shape(store: CubeStore, study: Study, plan: resume.Plan, chunk_trials: int) -> None:
    if plan.attributes != plan.stored or not store.is_complete_shell():
        with _writing(store):
            store.shape(plan.layout, chunk_trials, plan.attributes, provenance.input_files(study))


def _judge(store: CubeStore, plan: resume.Plan) -> None:
    with _writing(store):
        store_result_notes(store, assesses="fit_converged" in plan.layout.attributes)


@contextmanager
def _writing(store: CubeStore) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"{store.name}: cannot be written: {error}") from error


@contextmanager
def _recording(store: CubeStore) -> Iterator[list[str]]:
    """Leave what went wrong in the store, for `mse status`."""
    faults: list[str] = []
    ending = []
    store.files.remove(LAST_RUN)
    try:
        yield faults
    except BaseException as error:
        ending = [str(error) if isinstance(error, Exception) else "the run was interrupted"]
        raise
    finally:
        with suppress(Exception):  # The store may be what failed.
            if (faults or ending) and not store.is_free():
                store.files.write_json(LAST_RUN, {"faults": [*faults, *ending]})


def _mixing_notes(probes: Mapping[tasks.Pair, tasks.Probe]) -> list[str]:
    return [
        Serious(
            f"{name}: a trial's advice changes with the other trials in its batch, so these "
            "results cannot be reproduced. Sum over years (axis=1), not over trials, and take "
            "random numbers from observations.normal"
        )
        for (_, name), probe in probes.items()
        if probe.depends_on_batch
    ]
