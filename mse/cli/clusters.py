"""Commands that send a study to a queue, and follow it."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from mse.running.options import TIMEOUT
from .output import number, print_json, print_table, warn
from .results import Store
from .studies import BatchSize, Names, Output, Seed, StudyName, Timeout, Trials, Years, split


def submit(
    study: StudyName,
    output: Output,
    cluster: Annotated[Path, Option(metavar="FILE", help="The queue, and what to ask it for.")],
    dry_run: Annotated[bool, Option("--dry-run", help="Only print the job scripts.")] = False,
    trials: Trials = None,
    years: Years = None,
    seed: Seed = None,
    scenarios: Names = None,
    procedures: Names = None,
    batch: BatchSize = None,
    timeout: Timeout = TIMEOUT,
) -> None:
    """Send a study to a Slurm or PBS queue, so that you can log out."""
    from mse.running import submission

    sent = submission.submit(
        study,
        output,
        cluster=cluster,
        dry_run=dry_run,
        batch=batch,
        timeout=timeout,
        trials=trials,
        years=years,
        seed=seed,
        scenarios=split(scenarios),
        procedures=split(procedures),
    )
    if dry_run:
        print(f"# The driver's job\n{sent.driver_script}")
        print(f"# Each worker's job, which the driver submits\n{sent.worker_script}")
    else:
        print(f"Submitted job {sent.job}. Logs go to {sent.logs}")
        print(f"To follow it: mse status {shlex.quote(output)}")


def duration(seconds: float) -> str:
    """
    >>> duration(42.2), duration(600), duration(9000)
    ('42 s', '10 min', '2.5 h')
    """
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def status(
    store: Store,
    json: Annotated[bool, Option("--json", help="Write JSON, for a script to read.")] = False,
) -> None:
    """Show a run's progress, rate, time left and failures."""
    from mse.cube.notes import stored_notes, subjects_of
    from mse.cube.result_notes import failure_notes
    from mse.cube.store import CubeStore
    from mse.running.status import status as status_of

    found = status_of(store)
    if json:
        print_json(asdict(found) | {"table": found.table.to_dict("records")})
        return
    count = f"{found.done:,} of {found.total:,} trials" if found.total else "no trials yet"
    print(f"{found.state.capitalize()}: {count}")
    if found.seconds_left is not None:
        cores = f" on {found.workers} worker{'s' * (found.workers != 1)}" if found.workers else ""
        left = duration(found.seconds_left)
        print(f"{number(found.trials_per_second)} trials a second{cores}; about {left} left")
    if found.job:
        print(f"Submitted as job {found.job}, with logs in {found.logs}")
    if found.total:
        rows = [(s, p, *(f"{n:,}" for n in counts)) for s, p, *counts in found.table.to_numpy()]
        print_table("", ["Scenario", "Procedure", "Done", "Of", "Fell back"], rows, text_columns=2)
    for fault in found.faults:
        print(f"Failed: {fault}")
    fell_back = failure_notes(CubeStore(store)) if found.table["fell_back"].any() else []
    for note in fell_back:
        print(note)
    if found.damaged_chunks:
        print(f"Damaged chunks of trials: {found.damaged_chunks:,}")
    if found.state == "stopped":
        print("Run or submit the study again to carry on.")
    if found.total:  # Only what is stored: a look at a run under way must not read its arrays.
        attributes = CubeStore(store).attributes()
        notes = [note for note in stored_notes(attributes) if note not in fell_back]
        for note in subjects_of(attributes).said_once(notes):
            warn(note)
