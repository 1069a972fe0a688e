"""How far a run has got, from its store alone."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from mse.cube.lock import live_driver
from mse.cube.store import LAST_RUN, SUBMISSION, CubeStore, Inventory
from .submission import queued_driver

_COLUMNS = ["scenario", "procedure", "done", "trials", "fell_back"]


@dataclass(frozen=True)
class Status:
    """What `mse.status` returns: how far a run has got.

    Attributes
    ----------
    state
        "queued", "running", "finished", or "stopped" if it is unfinished and nothing is running it.
    done, total
        The trials that are stored, and the trials in all, over every scenario and procedure. Both
        are 0 until the cube has been made.
    trials_per_second, seconds_left, workers
        The rate so far, the time left at that rate, and the number of worker processes. They are
        known only while it runs, and are otherwise None.
    faults
        What hung, crashed or ended the latest run.
    damaged_chunks
        The number of stored chunks of trials that are damaged. The next run computes them again.
    job, logs
        The driver's number in the queue, and the folder of its logs. None if it was not submitted.
    table
        A row for each `scenario` and `procedure`, with the trials that are `done`, the `trials`
        wanted, and the number that `fell_back` at least once.
    """

    state: Literal["queued", "running", "stopped", "finished"]
    done: int
    total: int
    trials_per_second: float | None
    seconds_left: float | None
    workers: int | None
    faults: list[str]
    damaged_chunks: int
    job: str | None
    logs: str | None
    table: pd.DataFrame


def status(store: str | Path) -> Status:
    """The progress, rate, time left and failures of a run, whether or not it is under way.

    Parameters
    ----------
    store
        The folder or URL that the run writes to. Any machine that sees it will do.

    Returns
    -------
    Status
        The run's state, its counts of trials, and any faults.
    """
    cube = CubeStore(store)
    unmade = cube.is_free() and bool(cube.files.names())
    study = None if unmade else cube.attributes()["study"]
    # The driver is looked for first, so that a run that ends meanwhile does not seem stopped.
    job, driver = queued_driver(cube), live_driver(cube.files)
    inventory = cube.inventory() if study else Inventory({}, [], set())
    table = _table(cube, study, inventory) if study else pd.DataFrame(columns=_COLUMNS)
    done, total = int(table["done"].sum()), int(table["trials"].sum())
    whole = 0 < total == done
    now, submitted = driver or {}, cube.files.read_json(SUBMISSION) or {}
    last = now if driver or whole else cube.files.read_json(LAST_RUN) or {}
    # A job stays in the queue for a moment after its run is over.
    waiting = job is not None and not submitted.get("started")
    return Status(
        "running" if driver else "queued" if waiting else "finished" if whole else "stopped",
        done,
        total,
        now.get("rate"),
        now["left"] / now["rate"] if now.get("rate") else None,
        now.get("workers"),
        last.get("faults", []),
        len(inventory.damaged),
        submitted.get("job"),
        submitted.get("logs"),
        table,
    )


def _table(cube: CubeStore, study: dict, inventory: Inventory) -> pd.DataFrame:
    done, fell_back = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
    for (scenario, procedure, number), receipt in inventory.receipts.items():
        done[scenario, procedure] += receipt.stop - number * cube.chunk_trials
        fell_back[scenario, procedure] += len(receipt.failures)
    rows = [
        (scenario, procedure, done[row, column], study["trials"], fell_back[row, column])
        for row, scenario in enumerate(study["scenarios"])
        for column, procedure in enumerate(study["procedures"])
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)
