"""Commands that start, check and run studies."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

import mse
from mse.notes import Subjects
from mse.running.errors import UnfinishedError
from mse.running.options import TIMEOUT
from .options import split_names
from .output import print_table, progress_bar, warn

if TYPE_CHECKING:
    from mse.studies.study import Study

StudyName = Annotated[str, Argument(metavar="STUDY", help="A study file, or a bundled name.")]
Trials = Annotated[int | None, Option(min=1, help="Trials, in place of the study's.")]
Years = Annotated[int | None, Option(min=1, help="Years to project, in place of the study's.")]
Seed = Annotated[int | None, Option(min=0, help="Random seed, in place of the study's.")]
Names = Annotated[str | None, Option(metavar="A,B", help="Only these.")]
Output = Annotated[str, Option("--output", "-o", metavar="STORE", help="Where the cube goes.")]
Workers = Annotated[
    int | None, Option(min=0, help="Local workers: one a core by default, or 0 for no Dask.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster.")]
Cluster = Annotated[
    Path | None, Option(metavar="FILE", help="Start workers on the queue that this describes.")
]
BatchSize = Annotated[int | None, Option(min=1, help="Trials in a task. No result depends on it.")]
Timeout = Annotated[
    float, Option(metavar="SECONDS", help="A rule that makes no progress for so long has hung.")
]


def split(names: str | None) -> list[str] | None:
    return None if names is None else split_names([names])


def run(
    study: StudyName,
    output: Output,
    trials: Trials = None,
    years: Years = None,
    seed: Seed = None,
    scenarios: Names = None,
    procedures: Names = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    batch: BatchSize = None,
    timeout: Timeout = TIMEOUT,
    verify: Annotated[
        bool, Option("--verify", help="Read every stored file, and redo any that has changed.")
    ] = False,
    dashboard: Annotated[
        bool, Option("--dashboard", help="Serve Dask's dashboard for local workers.")
    ] = False,
) -> None:
    """Run, resume or add to a study, and compare its procedures."""
    from mse.analysis.blocks import Spread
    from mse.cube.store import CubeStore
    from mse.running.clients import connect
    from mse.running.driver import fill_store
    from .comparison import Comparison, compare, print_comparison

    checked = mse.check(
        study,
        trials=trials,
        years=years,
        seed=seed,
        scenarios=split(scenarios),
        procedures=split(procedures),
    )
    clients, store = connect(workers, scheduler, cluster, dashboard), CubeStore(output)
    compared: list[Comparison] = []

    def summarise(spread: Spread) -> None:
        compared.append(compare(output, spread))

    try:
        with _stopping_cleanly(), progress_bar("Trials") as progress:
            fill_store(checked, store, clients, batch, timeout, verify, progress, summarise)
    except UnfinishedError:
        if store.receipts():
            print_comparison(output)
        raise
    print_comparison(output, *compared)
    print(f"The cube is in {output}. For every metric: mse metrics {output}")


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """A queue ends a job with SIGTERM, which is taken like Ctrl-C."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        print("Stopped. Finished trials are kept; the same command carries on.", file=sys.stderr)
        raise Exit(130) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def check(study: StudyName) -> None:
    """Check a study and everything that it uses, without running it."""
    checked = mse.check(study)
    print(f"{checked.title}\n{checked.trials:,} trials of {checked.years} years\n")
    scenarios = [
        (name, ", ".join(known.stock.settings.title for known in model.assumptions))
        for name, model in checked.scenarios.items()
    ]
    print_table("Scenarios", ["Name", "Stock"], scenarios, text_columns=2)
    procedures = [(n, p.rule.name, p.settings.description) for n, p in checked.procedures.items()]
    print_table("Procedures", ["Name", "Rule", "Description"], procedures, text_columns=3)
    if checked.needs("assessment_samples"):
        _print_sampling(checked)
    for note in Subjects(checked.scenarios, checked.procedures).said_once(checked.notes):
        warn(note)
    print("The study is ready to run.")


def _print_sampling(study: "Study") -> None:
    """A line for each set of scenarios that sample a stock for its assessment alike."""
    alike: dict[tuple[str, str], list[str]] = {}
    for name, model in study.scenarios.items():
        for known in (each for each in model.assumptions if each.stock.assessment):
            by_interval: dict[int, list[str]] = {}
            for source, interval in known.continued_sources.items():
                by_interval.setdefault(interval, []).append(source)
            said = "; ".join(
                f"{', '.join(sources)} every {'year' if years == 1 else f'{years} years'}"
                for years, sources in sorted(by_interval.items())
            )
            alike.setdefault((known.name, said or "no compositions or sizes"), []).append(name)
    for (stock, said), names in alike.items():
        print(f"Sampled for the assessment of {stock}, in {', '.join(names)}: {said}.")


def list_available() -> None:
    """Show the studies, stocks, rules and metrics that are bundled or plugged in."""
    for kind, entries in mse.available().items():
        print_table(kind.capitalize(), ["Name", "About"], entries.items(), text_columns=2)
