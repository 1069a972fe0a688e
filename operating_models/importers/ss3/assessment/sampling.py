"""Which rows of a data file are fitted, when each is taken, and how super-periods pool them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats
from .data import DataFile, Row, Treatment


class Clock:
    """When a fleet's samples are taken.

    All of a fleet's rows in one subseason share the time of the first to be read, fitted or not.
    """

    def __init__(self, data: DataFile) -> None:
        self.data = data
        self._first: dict[tuple[int, int, int], float | None] = {}
        samples = data.samples
        kinds = samples.indices, samples.discards, samples.mean_sizes, samples.lengths, samples.ages
        sizes = [method.rows for method in samples.size_methods]
        for rows in (*kinds, samples.sizes_at_age, *sizes):
            for row in rows:
                time, subseason = self._own(row)
                self._first.setdefault((row.fleet, row.year, subseason), time)

    def _own(self, row: Row) -> tuple[float | None, int]:
        data, month = self.data, abs(row.month)
        timing, middle = data.timings[row.fleet], data.subseasons // 2
        if data.release < 0:
            return (min(timing, 1.0) if timing >= 0 else None), middle
        time = max(month % 1000 - 1, 0) / 12
        subseason = min(int((time + 1e-9) * data.subseasons), data.subseasons - 1)
        if timing >= 0 or (month > 999 and data.release >= 3):
            return time, subseason
        if data.release >= 12:
            return None, middle
        # These releases mark a whole season by negating its time, which fails for January's 0.
        return (0.0 if time == 0 and data.release >= 3 else None), subseason

    def times(self, row: Row) -> tuple[float | None, float]:
        """When the fish are counted (None for all year), and when they have the size seen."""
        subseason = self._own(row)[1]
        return self._first[row.fleet, row.year, subseason], subseason / self.data.subseasons


@dataclass(frozen=True)
class Sample:
    """An observation, and the rows whose expected values make up its own, with their shares."""

    observed: Row
    members: list[tuple[Row, float]]


def fitted_samples(
    data: DataFile, rows: Sequence[Row], weight: Callable[[Row], float] = lambda row: row.spread
) -> Iterator[Sample]:
    """In a super-period the observed row has a weight of 1, and each other has its `weight`."""
    if data.release < 0:
        rows = [row for row in rows if row.year <= data.last_fitted]
    for period in _periods(data, rows):
        observed = [row for row in period if not row.ghost and row.year <= data.last_fitted]
        if len(observed) > 1:
            raise data.error(observed[1], "a super-period should have one observation")
        if observed:
            # The forecast is not carried, so the years before it stand for it.
            period = [row for row in period if row.year in data.years]
            weights = [1.0 if row is observed[0] else weight(row) for row in period]
            if min(weights) < 0:
                raise data.error(period[int(np.argmin(weights))], "a weight cannot be negative")
            shares = [each / sum(weights) for each in weights]
            yield Sample(observed[0], list(zip(period, shares, strict=True)))


def _periods(data: DataFile, rows: Sequence[Row]) -> Iterator[list[Row]]:
    """A super-period runs through a fleet's rows, from one negative month to the next."""
    opened: dict[int, list[Row]] = {}
    for row in rows:
        if row.fleet in opened:
            opened[row.fleet].append(row)
            if row.month < 0:
                yield opened.pop(row.fleet)
        elif row.month < 0:
            opened[row.fleet] = [row]
        else:
            yield [row]
    for period in opened.values():
        raise data.error(period[0], "the super-period that begins here has no end")


def own_bins(data: DataFile, row: Row) -> Floats:
    """A composition's counts, without those of a sex that it does not cover."""
    counts = row.values
    if data.sexes == 2 and row.sexes != 3:
        counts = counts.reshape(2, -1)[int(row.sexes == 2)]
    if not counts.sum() > 0 or counts.min() < 0 or row.spread < 0:
        raise data.error(row, "a composition should have some fish, and no negative number")
    return counts


def length_treatment(data: DataFile, row: Row) -> Treatment:
    return data.samples.length_treatments[row.fleet, row.part]


def length_sample_size(data: DataFile, row: Row, factor: float) -> float:
    """The least size is that of the whole catch. Later releases spare the Dirichlet from it."""
    whole = data.samples.length_treatments[row.fleet, 0]
    return max(row.spread * factor, 0 if whole.error and data.release >= 17 else whole.least_sample)


def age_sample_size(data: DataFile, row: Row, factor: float) -> float:
    return max(row.spread * factor, data.samples.age_treatments[row.fleet].least_sample)


def length_range(data: DataFile, row: Row) -> tuple[int, int]:
    """The first and last of the population's bins, from 0, whose fish were aged."""
    method, (low, high) = data.samples.length_range_method, row.lengths
    if method == 3:
        longest = data.lower[-1]
        ends = [low if low > 0 else data.lower[0], high if 0 < high < longest else longest]
    else:
        edges = data.samples.length_bins if method == 2 else data.lower.tolist()
        if method not in (1, 2) or max(low, 1) > len(edges):
            raise data.error(row, "the lengths of these fish are not among the bins")
        last = int(high) if 1 <= high <= len(edges) else len(edges)
        ends = [edges[max(int(low), 1) - 1], edges[last - 1]]
    first, last = (int(abs(data.lower - end).argmin()) for end in ends)
    if first > last or abs(data.lower[[first, last]] - ends).max() > 0.002:
        raise data.error(row, "the lengths of these fish are not a run of the population's bins")
    return first, last
