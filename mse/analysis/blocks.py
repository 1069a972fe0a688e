"""Working through a cube one block of trials at a time, so that its size is no limit."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from mse import plugins
from mse.arrays import Floats
from mse.errors import InputError
from mse.performance_metrics.definitions import READS, Metric
from mse.stocks.schema import ALL_FLEETS
from .moments import Moments

_BLOCK_TRIALS, _BLOCK_VALUES = 4000, 1_000_000
_TRIALS_IN_A_TASK = 40_000  # Over all procedures; about half a second of work
# Read once for a user's metrics; any other variable is read when one asks for it.
_READ_OFTEN = ("landings", "ssb", "depletion", "f", "msst", "mfmt", "fallback")

Key = TypeVar("Key", bound=Hashable)
# Does what `map` does, in this process or on workers.
Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


def blocks_of(cube: xr.Dataset, trials: np.ndarray) -> Iterator[slice | np.ndarray]:
    """Positions of trials, in blocks that follow the store's chunks."""
    chunk = cube["ssb"].encoding.get("preferred_chunks", {}).get("trial", 1)
    most = min(_BLOCK_TRIALS, _BLOCK_VALUES // (cube.sizes["year"] * cube.sizes.get("fleet", 1)))
    size = chunk * max(most // chunk, 1)
    cuts = np.searchsorted(trials, np.arange(size, trials[-1] + 1, size))
    for block in filter(len, np.split(trials, cuts)):
        unbroken = block[-1] - block[0] == block.size - 1
        yield slice(block[0], block[-1] + 1) if unbroken else block


def moments_over_blocks(
    window: xr.Dataset,
    trials: np.ndarray,
    chosen: Mapping[str, Metric],
    measure: Callable[[xr.Dataset], Iterable[tuple[Key, Floats]]],
    spread: Spread = map,
) -> dict[Key, Moments]:
    """Of all that `measure` finds in each block. They merge in order, wherever it was run."""
    blocks = list(blocks_of(window, trials))
    if all(metric in READS for metric in chosen.values()):
        window = window[_variables(window, chosen)]
    at_once = max(len(blocks) * _TRIALS_IN_A_TASK // (trials.size * window.sizes["procedure"]), 1)
    tasks = [blocks[at : at + at_once] for at in range(0, len(blocks), at_once)]
    moments: dict[Key, Moments] = defaultdict(Moments)
    for found in spread(partial(_measure_blocks, window, measure), tasks):
        for key, each in found:
            moments[key].merge(each)
    return moments


def _measure_blocks(
    window: xr.Dataset, measure: Callable, blocks: Sequence[slice | np.ndarray]
) -> list[tuple[Hashable, Moments]]:
    parts = (window.isel(trial=block) for block in blocks)
    return [(key, Moments.of(values)) for part in parts for key, values in measure(part)]


def _variables(cube: xr.Dataset, chosen: Mapping[str, Metric]) -> list[str]:
    wanted = {name for metric in chosen.values() for name in READS.get(metric, _READ_OFTEN)}
    return sorted(name for name in wanted if name in cube)


def _in_order(name: str, values: xr.DataArray, trials: xr.DataArray) -> xr.DataArray:
    """Trials are paired by position, and a user's metric may have sorted them or dropped some."""
    try:
        return values.reindex(trial=trials)
    except ValueError:
        raise InputError(f"metric {name}: must return one value for each trial") from None


def per_trial(block: xr.Dataset, chosen: Mapping[str, Metric]) -> dict[str, xr.DataArray]:
    """Each metric as (fleet, trial), for one scenario, procedure and stock."""
    block = block.drop_vars(["scenario", "procedure", "stock"], errors="ignore")
    # With the trials adjacent in memory, sums over years and fleets are several times as fast.
    block = block.assign(block[_variables(block, chosen)].compute().astype(float, order="F"))
    found = {}
    for name, metric in chosen.items():
        try:
            values = metric(block)
        except Exception as error:
            raise InputError(f"metric {name}: {plugins.describe_exception(error)}") from error
        if not isinstance(values, xr.DataArray) or set(values.dims) - {"fleet"} != {"trial"}:
            raise InputError(
                f"metric {name}: must return a DataArray by trial, or by trial and fleet"
            )
        if metric not in READS:
            values = _in_order(name, values, block["trial"])
        if "fleet" not in values.dims:
            values = values.drop_vars("fleet", errors="ignore").expand_dims(fleet=[ALL_FLEETS])
        found[name] = values.transpose("fleet", "trial").astype(float).compute()
    return found
