"""The zarr store. No other module knows how its arrays are laid out.

Beside the arrays, `run/` holds the study's input files and one receipt for each chunk of trials.
A receipt is written last and lists the sizes and checksums of the chunk's files, so work counts as
done only while those files are whole.
"""

import time
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numcodecs import Blosc

from mse.errors import InputError
from .files import PARTIAL, Files, parse_json
from .layout import Layout
from .variables import CASE_DIMS

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
_FORMAT_KEY = "fishery_mse_format"
_RECEIPTS, _INPUTS, _LAYOUT = "run/receipts", "run/inputs.json", "run/layout.json"
# These may be there before the cube is.
LOCKS, LAST_RUN, SUBMISSION = "run/locks", "run/last-run.json", "run/submission.json"
_COMPRESSOR = Blosc("lz4", clevel=3, shuffle=Blosc.SHUFFLE)

# The positions of a scenario and a procedure, and the number of a chunk of trials.
Chunk = tuple[int, int, int]


class DamagedError(Exception):
    """The trials that a chunk was to be added to are no longer as they were written."""


@dataclass(frozen=True)
class Receipt:
    stop: int  # The chunk holds the trials before this one
    sizes: dict[str, int]
    checksums: dict[str, int]
    finished: float
    failures: dict[str, str] = field(default_factory=dict)  # The first of each trial


@dataclass(frozen=True)
class Inventory:
    """What a store holds."""

    receipts: dict[Chunk, Receipt]  # Those whose files are whole
    damaged: list[Chunk]  # Those whose files are not
    loose: set[str]  # Files that no receipt vouches for


class CubeStore:
    def __init__(self, location: str | Path) -> None:
        self.files = Files(location)
        self.name, self.url = self.files.name, self.files.url

    def __reduce__(self) -> tuple:
        return CubeStore, (self.url,)

    def is_free(self) -> bool:
        """Whether it holds nothing, or only the first traces of a run."""
        try:
            found = [name for name in self.files.names() if not name.endswith(PARTIAL)]
            inner = self.files.names("run") if found == ["run"] else []
        except InputError:
            raise
        except Exception as error:  # Each remote file system has exceptions of its own.
            raise InputError(f"{self.name}: cannot be reached: {error}") from None
        early = (LOCKS, LAST_RUN, SUBMISSION, _INPUTS, _LAYOUT)
        return found in ([], ["run"]) and all(f"run/{name}".startswith(early) for name in inner)

    def attributes(self) -> dict[str, Any]:
        found = None if self.is_free() else self.files.read_json(".zattrs")
        if not isinstance(found, dict) or _FORMAT_KEY not in found:
            problem = "is not an MSE cube" if self.files.exists() else "does not exist"
            if self.is_free() and self.files.names():
                problem = "holds no trials yet; see mse status"
            raise InputError(f"{self.name}: {problem}")
        if found[_FORMAT_KEY] > FORMAT_VERSION:
            raise InputError(
                f"{self.name}: has cube format {found[_FORMAT_KEY]}, but this release reads up to "
                f"{FORMAT_VERSION}; upgrade fishery-mse"
            )
        return found

    def is_complete_shell(self) -> bool:
        """Whether its arrays were all made; the consolidated metadata come last."""
        return self.files.read_json(".zmetadata") is not None

    def _required(self, key: str) -> Any:
        if (content := self.files.read_json(key)) is None:
            raise InputError(f"{self.name}: {key} is missing or damaged; restore it from a copy")
        return content

    @cached_property
    def chunk_trials(self) -> int:
        return int(self._required(_LAYOUT)["chunk_trials"])

    def inputs(self) -> dict[str, Any]:
        """The text of each input file, by section and name."""
        return self.files.read_json(_INPUTS) or {}

    def layout(self) -> Layout:
        study, stored = self.attributes()["study"], self._required(_LAYOUT)
        cases = (list(study["scenarios"]), list(study["procedures"]), range(study["trials"]))
        labels = dict(zip(CASE_DIMS, cases, strict=True)) | stored["labels"]
        return Layout(labels, stored["variables"])

    def shape(
        self, layout: Layout, chunk_trials: int, attributes: Mapping[str, Any], inputs: Mapping
    ) -> None:
        """Make the arrays, or enlarge them. No stored trial moves.

        Stopped at any point, this leaves a store that the next run takes up: `.zattrs` decides
        which study it holds, and `.zmetadata` is there only while all else agrees with that.
        """
        from .metadata import shell_files

        attributes = {**attributes, _FORMAT_KEY: FORMAT_VERSION}
        shell = shell_files(layout, chunk_trials, attributes, _COMPRESSOR)
        earlier = self.inputs()
        own = {d: np.array(at).tolist() for d, at in layout.labels.items() if d not in CASE_DIMS}
        self.files.remove(".zmetadata")
        self.files.write_json(_INPUTS, {k: earlier.get(k, {}) | new for k, new in inputs.items()})
        self.files.write_json(
            _LAYOUT, {"chunk_trials": chunk_trials, "labels": own, "variables": layout.attributes}
        )
        self.files.write_json(".zattrs", attributes)
        for key in sorted(shell.keys() - {".zattrs"}, key=lambda key: key == ".zmetadata"):
            self.files.write(key, shell[key])

    def annotate(self, attributes: Mapping[str, Any]) -> None:
        """Replace the attributes alone, with some that describe the same study."""
        consolidated = self._required(".zmetadata")
        consolidated["metadata"][".zattrs"] = attributes
        # If it is stopped between the two, the next run finds `.zattrs` out of date.
        self.files.write_json(".zmetadata", consolidated)
        self.files.write_json(".zattrs", attributes)

    def write(
        self,
        chunk: Chunk,
        trials: range,
        blocks: Mapping[str, np.ndarray],
        failures: Mapping[int, str],
    ) -> None:
        """Store the start of a chunk or its next trials, and then its receipt.

        Doing this twice, even at the same time, does no harm.
        """
        first, found = chunk[2] * self.chunk_trials, self.files.read_json(_receipt_key(chunk))
        earlier = Receipt(**found) if found else Receipt(first, {}, {}, 0.0)
        if earlier.stop >= trials.stop:
            return
        if earlier.stop < trials.start:
            raise DamagedError
        start, stop = trials.start - first, trials.stop - first
        sizes, checksums = {}, {}
        for name, block in blocks.items():
            if not block.size:
                continue
            key = "/".join([name, *map(str, chunk), *"0" * (block.ndim - 1)])
            values = np.ascontiguousarray(block, dtype="<f4")
            if len(block) < self.chunk_trials:
                values = np.full((self.chunk_trials, *block.shape[1:]), np.nan, dtype="<f4")
                if start and name in earlier.sizes:
                    if (kept := self._checked(key, name, chunk, earlier)) is None:
                        self.files.remove(_receipt_key(chunk))
                        raise DamagedError
                    values.flat[: kept.size] = kept
                values[start:stop] = block
            content = _COMPRESSOR.encode(values)
            self.files.write(key, content)
            sizes[name], checksums[name] = len(content), zlib.crc32(values[:stop].data)
        messages = earlier.failures | {str(trial): why for trial, why in failures.items()}
        receipt = Receipt(trials.stop, sizes, checksums, time.time(), messages)
        self.files.write_json(_receipt_key(chunk), asdict(receipt))

    def _checked(self, key: str, name: str, chunk: Chunk, receipt: Receipt) -> np.ndarray | None:
        """The values that a receipt vouches for, flattened, or None if they have changed."""
        content = self.files.read(key) or b""
        # Blosc trusts the length in its header, and would read past the end of a shorter file.
        if len(content) < 16 or int.from_bytes(content[12:16], "little") != len(content):
            return None
        try:
            values = np.frombuffer(_COMPRESSOR.decode(content), "<f4").reshape(
                self.chunk_trials, -1
            )
        except (RuntimeError, ValueError, SystemError):
            return None
        kept = values[: receipt.stop - chunk[2] * self.chunk_trials].ravel()
        return kept if zlib.crc32(kept.data) == receipt.checksums[name] else None

    def inventory(self, verify: bool = False) -> Inventory:
        """Check each receipt against its files' sizes, and with `verify` against their content."""
        # Receipts are read first, so that a run under way cannot make new work look damaged.
        names = self.files.names(_RECEIPTS)
        loose = {f"{_RECEIPTS}/{name}" for name in names if name.endswith(PARTIAL)}
        chunks = list(filter(None, (_chunk_in(n.split(".")) for n in names if n.endswith(".json"))))
        contents = map(parse_json, self.files.read_many(list(map(_receipt_key, chunks))))
        claimed = {
            chunk: Receipt(**content) if content else None
            for chunk, content in zip(chunks, contents, strict=True)
        }
        whole: dict[Chunk, set[str]] = {chunk: set() for chunk in claimed}
        present = []
        for name in self._required(_LAYOUT)["variables"]:
            for key, size in self.files.sizes(name).items():
                if (chunk := _chunk_in(key.split("/")[1:])) is None:
                    continue
                present.append((chunk, key))
                if key.endswith(PARTIAL):
                    loose.add(key)
                elif (
                    (receipt := claimed.get(chunk))
                    and receipt.sizes.get(name) == size
                    and (not verify or self._checked(key, name, chunk, receipt) is not None)
                ):
                    whole[chunk].add(name)
        good = {c: r for c, r in claimed.items() if r and whole[c] == r.sizes.keys()}
        loose |= {key for chunk, key in present if chunk not in good}
        return Inventory(good, sorted(claimed.keys() - good.keys()), loose)

    def receipts(self) -> dict[Chunk, Receipt]:
        return self.inventory().receipts

    def failures(self) -> dict[tuple[str, str], tuple[int, list[tuple[int, int, str]]]]:
        """By scenario and procedure: the trials done, and the trial, year and cause of failures."""
        found: dict[tuple[str, str], tuple[int, list[tuple[int, int, str]]]] = {}
        study = self.attributes()["study"]
        scenarios, procedures = list(study["scenarios"]), list(study["procedures"])
        for (scenario, procedure, number), receipt in sorted(self.receipts().items()):
            done, failed = found.get(case := (scenarios[scenario], procedures[procedure]), (0, []))
            for trial in sorted(receipt.failures, key=int):
                year, cause = receipt.failures[trial].split(": ", 1)
                failed.append((int(trial), int(year), cause))
            found[case] = done + receipt.stop - number * self.chunk_trials, failed
        return found

    def tidy(self, inventory: Inventory) -> None:
        """Remove damaged and half-written files. Only the holder of the lock may."""
        for key in [*map(_receipt_key, inventory.damaged), *inventory.loose]:
            self.files.remove(key)

    def open(self, lazy_with_dask: bool) -> "xr.Dataset":
        """The cube as the receipts have it: what they do not vouch for is NaN."""
        from .metadata import open_arrays

        self.attributes()
        if not self.is_complete_shell():
            raise InputError(f"{self.name}: was stopped while being made; run the study again")
        inventory = self.inventory()
        cube = open_arrays(self.url, inventory.loose, lazy_with_dask)
        done = np.full(cube["done"].shape, np.nan, dtype=np.float32)
        for (scenario, procedure, number), receipt in inventory.receipts.items():
            done[scenario, procedure, number * self.chunk_trials : receipt.stop] = 1
        cube["done"] = cube["done"].copy(data=done)
        cube.encoding["source"] = self.url
        return cube


def _receipt_key(chunk: Chunk) -> str:
    return f"{_RECEIPTS}/{'.'.join(map(str, chunk))}.json"


def _chunk_in(parts: list[str]) -> Chunk | None:
    """The chunk that the parts of a file's name begin with, if any."""
    try:
        scenario, procedure, number = (int(part.partition(".")[0]) for part in parts[:3])
    except ValueError:
        return None
    return scenario, procedure, number
