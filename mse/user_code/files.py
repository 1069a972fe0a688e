"""Running a user's Python file, and recording all that it rests on."""

import hashlib
import os
import sys
import types
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from mse.inputs.text import read_text
from .fingerprints import LIBRARY_FOLDERS

_NOT_DATA = (*LIBRARY_FOLDERS, "/proc/", "/sys/", "/dev/")
_OWN_AND_LIBRARIES = (*LIBRARY_FOLDERS, str(Path(__file__).parents[1]))
_watchers: list[set[Path]] = []


def run_file(
    path: Path, source: str, installed: Collection[str]
) -> tuple[types.ModuleType, dict[str, str]]:
    """Run a file as a module that no worker could import, so that it travels by value.

    Modules that it imports from its own folder travel the same way, unless they are `installed`.
    Returned with it are their source, and a digest of each file that any of them read.
    """
    module, folder = types.ModuleType(f"_mse_plugin_{path.stem}"), path.resolve().parent
    module.__file__ = str(path.resolve())
    # A notebook may have imported them already, before they were last edited.
    callers = _take_modules_in(folder, installed)
    sys.modules[module.__name__] = module  # Dataclasses look their module up while being defined.
    sys.path.insert(0, str(folder))
    try:
        with _files_read() as data:
            exec(compile(source, str(path), "exec"), vars(module))
    finally:
        sys.path.remove(str(folder))
        del sys.modules[module.__name__]
        helpers = _take_modules_in(folder, installed)
        sys.modules.update(callers)
    for name in helpers.keys() & callers.keys():  # Or it would travel as the caller's, by name.
        helpers[name].__name__ = f"_mse_plugin_{name}"
    files = [Path(str(helper.__file__)).resolve() for helper in helpers.values()]
    record = {file.relative_to(folder).as_posix(): read_text(file) for file in files}
    for file in sorted(filter(Path.is_file, data)):
        with file.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        # By name alone, since a study may be moved, and run from anywhere.
        record[file.name] = f"{record.get(file.name, 'SHA-256')} {digest}"
    return module, record


def _take_modules_in(folder: Path, installed: Collection[str]) -> dict[str, types.ModuleType]:
    """Out of `sys.modules`."""
    taken = {}
    beside = {path.stem for path in folder.iterdir()} - {*installed, "__main__"}
    for name in [name for name in sys.modules if name.partition(".")[0] in beside]:
        file = Path(getattr(sys.modules[name], "__file__", None) or "").resolve()
        top = name.partition(".")[0]
        if file.suffix == ".py" and (file == folder / f"{top}.py" or folder / top in file.parents):
            taken[name] = sys.modules.pop(name)
    return taken


@contextmanager
def _files_read() -> Iterator[set[Path]]:
    _watch_opening()
    _watchers.append(found := set[Path]())
    try:
        yield found
    finally:
        _watchers.pop()


@cache
def _watch_opening() -> None:
    """An audit hook cannot be removed, so there is one, which is idle unless someone watches."""

    def hook(event: str, arguments: tuple) -> None:
        if _watchers and event == "open" and not isinstance(arguments[0], int):
            path, is_read = Path(os.fsdecode(arguments[0])).absolute(), arguments[1] == "r"
            is_code = path.suffix == ".py" or "__pycache__" in path.parts
            if is_read and not (is_code or str(path).startswith(_NOT_DATA) or _in_library_import()):
                _watchers[-1].add(path.resolve())

    sys.addaudithook(hook)


def _in_library_import() -> bool:
    """A library reads its settings and caches only the first time that it is imported."""
    frame: types.FrameType | None = sys._getframe()
    while frame and frame.f_code is not run_file.__code__:
        code = frame.f_code
        if code.co_name == "<module>" and code.co_filename.startswith(_OWN_AND_LIBRARIES):
            return True
        frame = frame.f_back
    return False
