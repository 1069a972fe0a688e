"""Where the store meets zarr: the files that describe the arrays, and reading them back."""

from collections.abc import Mapping, Set
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import zarr
from zarr.storage import FsspecStore, LocalStore, MemoryStore, WrapperStore

from .layout import Layout
from .variables import VARIABLES

_LABELS_IN_A_FILE = 1_000_000


def shell_files(
    layout: Layout, chunk_trials: int, attributes: Mapping[str, Any], compressor: Any
) -> dict[str, bytes]:
    """Every file of an empty cube. Format 2 is the one that R and older readers open too."""
    files: dict[str, Any] = {}
    memory = MemoryStore(files)
    group = zarr.create_group(memory, zarr_format=2, attributes=dict(attributes))
    group.create_group("run")
    for dim, labels in layout.labels.items():
        values = np.arange(len(labels)) if dim == "trial" else np.array(labels)
        group.create_array(
            dim,
            data=values if len(labels) else np.array([], dtype="U1"),
            fill_value=None,
            attributes={"_ARRAY_DIMENSIONS": [dim]},
            chunks=(min(max(len(labels), 1), _LABELS_IN_A_FILE),),
            config={"write_empty_chunks": True},
        )
    for name, own in layout.attributes.items():
        shape = layout.shape(name)
        group.create_array(
            name,
            shape=shape,
            chunks=(1, 1, chunk_trials, *(max(size, 1) for size in shape[3:])),
            dtype="float32",
            fill_value=np.nan,
            compressors=compressor,
            chunk_key_encoding={"name": "v2", "separator": "/"},
            attributes={**own, "_ARRAY_DIMENSIONS": list(VARIABLES[name].dims)},
        )
    zarr.consolidate_metadata(memory, zarr_format=2)
    return {key: content.to_bytes() for key, content in files.items()}


class _Hiding(WrapperStore):
    """A store in which some files seem to be missing, so that they read as NaN."""

    def __init__(self, store: Any, hidden: Set[str] = frozenset()) -> None:
        super().__init__(store)
        self._hidden = hidden

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        return None if key in self._hidden else await super().get(key, prototype, byte_range)


def open_arrays(url: str, hidden: Set[str], lazy_with_dask: bool) -> xr.Dataset:
    source: Any = url
    if hidden:
        opener = FsspecStore.from_url if "://" in url else LocalStore
        source = _Hiding(opener(url, read_only=True), hidden)
    chunks: Any = {} if lazy_with_dask else None
    cube = xr.open_zarr(
        source, consolidated=True, zarr_format=2, chunks=chunks, drop_variables=["trial"]
    )
    return cube.assign_coords(trial=pd.RangeIndex(cube.sizes["trial"]))  # This takes no memory.
