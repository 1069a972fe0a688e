"""The work that is done on a worker, or in this process when there are none."""

import gc
import socket
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cloudpickle

from mse.cube import provenance
from mse.cube.code_digests import module_digests
from mse.cube.layout import Layout, own_labels
from mse.cube.store import Chunk, CubeStore, DamagedError
from mse.loop.observations import ANGLER_RESULTS
from mse.loop.simulate import Case, Outcome, depends_on_batch, join, simulate
from mse.studies.study import Study
from .errors import RunError, UnfitError
from .watchdog import WATCHDOG, Watched

Pair = tuple[str, str]  # A scenario and a procedure

_LONG_PROBE_SECONDS = 15.0
_PROBE_SIZES = (4, 32, 250)
_PROBE_SECONDS = 0.5
_LARGE_BATCH = 100
_SLACK = 10  # One year of a batch may take this many times what all its years should
_WRITE_PAUSES = (0.2, 1.0, 4.0)  # Seconds before each further try
_SEEING_SECONDS = 5.0  # A network file system may be slow to show a new file


@dataclass(frozen=True)
class Batch:
    pair: Pair
    chunk: Chunk
    trials: range


@dataclass(frozen=True)
class Probe:
    seconds_per_trial: float
    depends_on_batch: bool


@dataclass(frozen=True)
class Computed:
    outcome: Outcome
    seconds: float


@dataclass(frozen=True)
class Work:
    """What every task of one run needs."""

    study: Study
    store: CubeStore
    lock_key: str
    timeout: float

    @cached_property
    def layout(self) -> Layout:
        return self.store.layout()

    @cached_property
    def stores(self) -> frozenset[str]:
        """By the study, since the first trials are timed before the store has a layout."""
        is_kept = "days_open" in Layout.of(self.study).attributes
        return frozenset([ANGLER_RESULTS] if is_kept else [])


class PackedWork:
    """The work as it travels, with what a worker must have before it may take part."""

    def __init__(self, work: Work) -> None:
        self._pickled = cloudpickle.dumps(work)
        self._store, self._lock_key = work.store, work.lock_key
        self._versions = provenance.package_versions()
        modules = [module for _, _, module in provenance.installed_modules(work.study)]
        self._sources = {module: module_digests(module) for module in modules}

    def accept(self) -> Work:
        gc.unfreeze()  # What the last run kept
        if problem := self._software_problem() or self._store_problem():
            raise UnfitError(f"on {socket.gethostname()} {problem}")
        try:
            work: Work = cloudpickle.loads(self._pickled)
            for procedure in work.study.procedures.values():
                for part in (procedure, *procedure.stocks.values()):
                    for plugin in filter(None, (part.rule, part.assessment)):
                        cloudpickle.loads(plugin.pickled)
        except Exception as error:
            raise UnfitError(
                f"on {socket.gethostname()} lacks code that the study needs: "
                f"{type(error).__name__}: {error}"
            ) from None
        return work

    def _software_problem(self) -> str | None:
        changes = provenance.version_changes(self._versions, provenance.package_versions())
        for name, (wanted, found) in changes.items():
            return f"has {name} {found}, but the driver has {wanted}; use one environment for both"
        for module, digests in self._sources.items():
            if (found := module_digests(module)) != digests:
                return f"{'has another version of' if found else 'lacks'} the plugin {module}"
        return None

    def _store_problem(self) -> str | None:
        deadline, cause = time.monotonic() + _SEEING_SECONDS, ""
        while time.monotonic() < deadline:
            try:
                if self._store.files.exists(self._lock_key):
                    return None
            except Exception as error:
                cause = f" ({error})"
            time.sleep(0.25)
        return (
            f"does not see the store {self._store.url}{cause}. Workers write their own results: "
            "put the store on a file system that they share, or in an object store such as s3://"
        )


def _timed(work: Work, pair: Pair, trials: range, seconds_per_trial: float) -> Computed:
    study = work.study
    model: Any = Watched(study.scenarios[pair[0]])
    case = Case(model, study.procedures[pair[1]], study.seed, study.years, work.stores)
    start = time.perf_counter()
    with WATCHDOG.allowing(work.timeout + _SLACK * seconds_per_trial * len(trials)):
        return Computed(simulate(case, trials), time.perf_counter() - start)


def greet(work: Work) -> None:
    """Nothing: a worker that gets this far has accepted the work."""


def call(work: Work, function: Callable[[Any], Any], item: Any) -> Any:
    return function(item)


def probe(work: Work, pair: Pair) -> Probe:
    """Time a procedure in a scenario, and see whether a user's rule mixes its trials."""
    most, is_users = work.study.trials, bool(work.study.procedures[pair[1]].files)
    alone = _timed(work, pair, range(1), 0)
    seconds, size, mixes = alone.seconds, 1, False
    if is_users or seconds > _PROBE_SECONDS / 10:  # That may have been compilation.
        size = min(most, 3 if is_users else 1)
        together = _timed(work, pair, range(size), min(seconds, work.timeout) * (size > 1))
        seconds, mixes = together.seconds / size, depends_on_batch(alone.outcome, together.outcome)
    # A batch has a cost of its own, which only larger ones spread thin.
    for size in _PROBE_SIZES:
        # A long run repays a longer look, since the chunk size that follows is fixed for good.
        allowed = _LONG_PROBE_SECONDS if most >= 10 * size else 4 * _PROBE_SECONDS
        if seconds * most > _PROBE_SECONDS and seconds * size < allowed and size < most:
            seconds = _timed(work, pair, range(size), seconds).seconds / size
    return Probe(seconds, mixes)


def compute(work: Work, batch: Batch, seconds_per_trial: float) -> Computed:
    computed = _timed(work, batch.pair, batch.trials, seconds_per_trial)
    if len(batch.trials) >= _LARGE_BATCH:
        # Python counts objects, not bytes, so a few large arrays in a cycle would pile up.
        gc.collect()
        gc.freeze()  # What is left lasts for the run, and need not be searched each time.
    return computed


def write(work: Work, group: Sequence[Batch], costs: Sequence[float]) -> list[float]:
    """Compute and store batches. Returns the seconds that each took to compute."""
    return [
        write_parts(work, batch, compute(work, batch, cost))[0]
        for batch, cost in zip(group, costs, strict=True)
    ]


def write_parts(work: Work, batch: Batch, *parts: Computed) -> list[float]:
    """Store one batch, and return as `write` does."""
    outcome = join([part.outcome for part in parts]) if len(parts) > 1 else parts[0].outcome
    for pause in (*_WRITE_PAUSES, None):
        try:
            _store(work, batch, outcome)
            break
        except RunError:
            raise
        except DamagedError:
            raise RunError(f"{work.store.url}: a file was damaged; run the study again") from None
        except Exception as error:  # Each remote file system has exceptions of its own.
            if pause is None:
                raise RunError(f"{work.store.url}: cannot be written: {error}") from error
            time.sleep(pause)
    return [sum(part.seconds for part in parts)]


def _store(work: Work, batch: Batch, outcome: Outcome) -> None:
    if not work.store.files.exists(work.lock_key):
        raise RunError(f"{work.store.url}: was removed, or taken over by another run")
    known, layout = work.study.scenarios[batch.pair[0]].assumptions, work.layout
    years = work.study.years
    stocks = [(own_labels(k, years), r) for k, r in zip(known, outcome.stocks, strict=True)]
    blocks = {name: layout.block(name, len(batch.trials), stocks) for name in layout.attributes}
    work.store.write(batch.chunk, batch.trials, blocks, outcome.failures)
