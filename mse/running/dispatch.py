"""Keeping the workers fed, and going on when a task fails."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from . import batches, tasks
from .errors import LostError, StuckError
from .tasks import Batch, Pair, Probe
from .workers import Workers

Group = tuple[Batch, ...]  # What one task stores

_QUEUED_PER_THREAD = 2
_LOSSES_ALLOWED = 3  # For one task, beyond the several that Dask allows
_STUCK_BATCHES = 3  # After so many, a procedure is set aside


class Dispatcher:
    def __init__(
        self, pool: Workers, left: dict[Pair, int], size: int | None, faults: list[str]
    ) -> None:
        self._faults = faults  # Added to as they happen
        self.costs: dict[Pair, float] = {}  # Seconds a trial
        self._pool, self._left, self._size = pool, dict(left), size
        self._set_aside: set[str] = set()
        self._stuck: Counter[str] = Counter()
        self._losses: Counter[Batch | Pair] = Counter()
        self._waiting: Iterator[Batch] = iter(())
        self._again: list[Batch] = []
        # With the batches that each begins, and its share of the queue
        self._running: dict[Group, tuple[list[Batch], int]] = {}
        self._queued = 0

    def probe(self) -> dict[Pair, Probe]:
        """Time what has trials left. Each procedure is tried once before it is tried everywhere."""
        pairs = [pair for pair, trials in self._left.items() if trials]
        firsts = list({pair[1]: pair for pair in reversed(pairs)}.values())[::-1]
        found = self._probe(firsts)
        found |= self._probe([p for p in pairs if p not in firsts and p[1] not in self._set_aside])
        self.costs = {pair: probe.seconds_per_trial for pair, probe in found.items()}
        return {pair: found[pair] for pair in pairs if pair in found}

    def _probe(self, pairs: list[Pair]) -> dict[Pair, Probe]:
        found, running = {}, len(pairs)
        for pair in pairs:
            self._pool.watch(self._pool.submit(tasks.probe, pair), pair)
        while running:
            pair, result = self._pool.next_finished()
            if self._is_worth_another_try(pair, result):
                self._pool.watch(self._pool.submit(tasks.probe, pair), pair)
                continue
            running -= 1
            if isinstance(result, Exception):
                self._report(pair, "its first trials", result)
                if not any(other[1] == pair[1] for other in self.costs):
                    self._set_aside.add(pair[1])
            else:
                found[pair], self.costs[pair] = result, result.seconds_per_trial
        return found

    def work_through(self, pending: Iterable[Batch]) -> Iterator[Batch]:
        """Yield batches as they are stored. Only a few are ever queued, however many there are."""
        self._waiting = iter(pending)
        while True:
            self._pool.seconds_left = self._seconds_left()
            while self._queued < self._capacity and self._start_next():
                pass
            if not self._running:
                return
            group, result = self._pool.next_finished()
            wholes = self._forget(group)
            if not isinstance(result, Exception):
                for batch, whole, seconds in zip(group, wholes, result, strict=True):
                    self._count(batch, whole, seconds)
                    yield batch
            elif len(group) > 1:  # Each goes again alone, to find the one at fault.
                self._again.extend(wholes)
            elif self._is_worth_another_try(group[0], result):
                self._again.append(wholes[0])
            else:
                self._give_up_on(group[0], result)

    @property
    def _capacity(self) -> int:
        return _QUEUED_PER_THREAD * self._pool.threads + 1

    def _next(self, source: Iterable[Batch]) -> Batch | None:
        live = (b for b in source if b.pair in self.costs and b.pair[1] not in self._set_aside)
        return next(live, None)

    def _start_next(self) -> bool:
        """Start a costly batch in parts, or one or more cheap ones as a single task."""
        retry = self._next(self._again.pop() for _ in range(len(self._again)))
        if not (whole := retry or self._next(self._waiting)):
            return False
        pool, cost = self._pool, self.costs[whole.pair]
        least = 0 if self._size else batches.least_task_seconds(pool.threads, pool.seconds_left)
        parts = batches.parts_of(whole, self._size, cost, least)
        parts = parts[: batches.parts_at_once(parts[0], cost, self._capacity)]
        wholes, seconds = [whole], cost * len(whole.trials)
        if parts != wholes:
            group: Group = (
                replace(whole, trials=range(whole.trials.start, parts[-1].trials.stop)),
            )
            computed = tuple(pool.submit(tasks.compute, part, cost) for part in parts)
            task = pool.submit(tasks.write_parts, group[0], after=computed)
        else:
            while not retry and seconds < least and (more := self._next(self._waiting)):
                seconds += self.costs[more.pair] * len(more.trials)
                (wholes if seconds < 2 * least else self._again).append(more)
            group = tuple(wholes)
            task = pool.submit(tasks.write, group, [self.costs[each.pair] for each in group])
        pool.watch(task, group)
        # A batch that is nearly done holds few workers, so it counts for half the queue at most.
        self._running[group] = wholes, min(len(parts), max(self._capacity // 2, 1))
        self._queued += self._running[group][1]
        return True

    def _forget(self, group: Group) -> list[Batch]:
        wholes, share = self._running.pop(group)
        self._queued -= share
        return wholes

    def _count(self, batch: Batch, whole: Batch, seconds: float) -> None:
        self.costs[batch.pair] += (seconds / len(batch.trials) - self.costs[batch.pair]) / 3
        self._left[batch.pair] -= len(batch.trials)
        if rest := whole.trials[len(batch.trials) :]:
            self._again.append(replace(whole, trials=rest))

    def _seconds_left(self) -> float:
        costs = self.costs.items()
        return sum(
            self._left[pair] * cost for pair, cost in costs if pair[1] not in self._set_aside
        )

    def _is_worth_another_try(self, label: Batch | Pair, result: object) -> bool:
        if not isinstance(result, LostError):
            return False
        self._losses[label] += 1
        return self._losses[label] <= _LOSSES_ALLOWED

    def _give_up_on(self, batch: Batch, fault: Exception) -> None:
        self._report(batch.pair, f"trials {batch.trials[0]}-{batch.trials[-1]}", fault)
        self._stuck[batch.pair[1]] += 1
        if self._stuck[batch.pair[1]] >= _STUCK_BATCHES:
            self._set_aside.add(batch.pair[1])
        for group in list(self._running):
            if all(each.pair[1] in self._set_aside for each in group):
                self._pool.cancel(group)
                self._forget(group)

    def _report(self, pair: Pair, where: str, fault: Exception) -> None:
        what = fault if isinstance(fault, StuckError) else "lost every worker that took it"
        self._faults.append(f"procedure {pair[1]} {what} in {where} of scenario {pair[0]}")
