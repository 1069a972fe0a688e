"""The rows of one source of data, as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.arrays import Bools, Floats, Ints
from mse.autodiff.traced import Value

NONE = -1  # For a blank, in a column of whole numbers or of times


@dataclass(frozen=True)
class Rows:
    columns: dict[str, np.ndarray]  # `year` counts from the first
    place: Ints  # In the whole table

    @classmethod
    def by_source(cls, table: pd.DataFrame, first_year: int) -> dict[str, "Rows"]:
        columns = {name: table[name].to_numpy() for name in table if isinstance(name, str)}
        columns["year"] = columns["year"].astype(int) - first_year
        columns["time"] = np.nan_to_num(columns["time"].astype(float), nan=NONE)
        for name in {"pool", "bin", "ageing", "shortest", "longest"} & set(columns):
            columns[name] = np.nan_to_num(columns[name].astype(float), nan=NONE).astype(int)
        whole = cls(columns, np.arange(len(table)))
        return {name: rows for (name,), _, rows in whole.grouped("source")}

    def __len__(self) -> int:
        return self.place.size

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def take(self, at: Ints | Bools) -> "Rows":
        return Rows({name: values[at] for name, values in self.columns.items()}, self.place[at])

    def grouped(self, *names: str) -> Iterator[tuple[tuple, Ints, "Rows"]]:
        """Each distinct set of values, where it is among these rows, and its rows."""
        found: dict[tuple, list[int]] = {}
        for at, key in enumerate(zip(*(self[name].tolist() for name in names), strict=True)):
            found.setdefault(key, []).append(at)
        for key, places in found.items():
            yield key, np.array(places), self.take(np.array(places))

    def pooled(self, expected: Value, is_observed: Bools) -> Value:
        """The expected values of the observed rows: for one in a pool, the sum of its shares."""
        pool, own = self["pool"], np.flatnonzero(is_observed)
        if (pool == NONE).all():
            return expected[own]
        shares: Floats = self["share"].astype(float).reshape(-1, *[1] * (np.ndim(expected) - 1))
        return np.stack(
            [
                expected[at]
                if pool[at] == NONE
                else (expected[pool == pool[at]] * shares[pool == pool[at]]).sum(axis=0)
                for at in own
            ]
        )


def in_order(parts: list[tuple[Ints, Value]]) -> Value:
    """Rows that were worked out in groups, back in their places."""
    places = np.concatenate([at for at, _ in parts])
    return np.concatenate([values for _, values in parts])[np.argsort(places)]


def time_of(value: float) -> float | None:
    return None if value == NONE else value
