"""The compiler settings for every kernel."""

import hashlib
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import IndexDataCacheFile
from platformdirs import user_cache_dir

_Function = TypeVar("_Function", bound=Callable[..., Any])


@cache
def _cache_folder(package: Path) -> str | None:
    """A folder named after the shared kernels' source, or None if none can be written.

    Numba notices a change only in a function's own file, so after an upgrade it would go on
    running callers with the old shared kernels compiled into them.
    """
    shared = [Path(__file__).parent / "kernels", *[package] * (package.name == "kernels")]
    sources = [Path(__file__), *(path for each in shared for path in sorted(each.glob("*.py")))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    for home in filter(None, [numba.config.CACHE_DIR, user_cache_dir("fishery-mse")]):
        folder = Path(home) / digest[:16]
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return None


class _SharedCacheFile(IndexDataCacheFile):
    """A cache that many processes, on different processors, may fill at once.

    Numba numbers its files in order of arrival, so two that save together can give one name to
    different code. Here the name comes from the signature, the processor and the source.
    """

    def _name_for(self, key: Any) -> str:
        digest = hashlib.sha256(repr((key, self._source_stamp, self._version)).encode())
        return str(self._data_name(int(digest.hexdigest()[:16], 16)))

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs only a compilation.
            self._save_data(self._name_for(key), data)

    def load(self, key: Any) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return self._load_data(self._name_for(key))
        return None


def _compile(function: _Function, **options: Any) -> _Function:
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_folder
    try:
        compiler = numba.njit(cache=bool(folder), nogil=True, error_model="numpy", **options)
        compiled = compiler(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    with suppress(AttributeError):  # There is no cache.
        compiled._cache._cache_file.__class__ = _SharedCacheFile
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile on first use and keep the result. No fast-math: sums keep their order."""
    return _compile(function, _nrt=True)


def inner(function: _Function) -> _Function:
    """For a kernel that neither makes an array nor returns one, and so need not count references.

    Numba would count each one to each array at each call, at more cost than the arithmetic (its
    issues 2345 and 2350). It refuses to compile such a kernel if it does make an array.
    """
    return _compile(function, _nrt=False)


def inlined(function: _Function) -> _Function:
    """For an inner kernel so short that calling it would cost more than running it."""
    return _compile(function, _nrt=False, forceinline=True)
