"""Finding what is bundled or plugged in: code by entry point or file, and data by name."""

import traceback
from functools import cache
from importlib import resources
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from mse.errors import InputError, unknown
from mse.inputs.text import read_text
from mse.user_code.files import run_file

_DATA_PATTERNS = {
    "stocks": "*/stock.toml",
    "studies": "*.toml",
    "series": "*.csv",
    "targeting": "[!_]*.*",
}


@cache
def _entry_points(kind: str) -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group=f"mse.{kind}"))


def installed(kind: str) -> dict[str, EntryPoint]:
    """The entry points of the group `mse.<kind>`, by name."""
    return {point.name: point for point in sorted(_entry_points(kind), key=lambda p: p.name)}


def bundled(kind: str) -> dict[str, Path]:
    """Stocks, studies or series by name, from each package that is registered as holding some."""
    found = {}
    for point in _entry_points(kind):
        for path in sorted(Path(str(resources.files(point.module))).glob(_DATA_PATTERNS[kind])):
            if kind == "stocks":
                found[path.parent.name] = path.parent
            else:
                found[path.stem] = path
    return found


def locate(kind: str, what: str, name: str | Path, folder: Path = Path()) -> Path:
    """A bundled name, or else a path from `folder`. A name that could be either is refused."""
    path, choices = folder / Path(name).expanduser(), bundled(kind)
    if isinstance(name, str) and name in choices:
        rival = path / "stock.toml" if kind == "stocks" else path
        if rival.is_file() and path.resolve() != choices[name].resolve():
            raise InputError(
                f"{name!r} is both a bundled {what} and one at {path.resolve()}; "
                f"write './{name}' for yours, or rename it"
            )
        return choices[name]
    if not path.exists():
        raise InputError(f"{path} does not exist, and is an {unknown(what, str(name), choices)}")
    return path


def load(kind: str, reference: str, folder: Path = Path()) -> tuple[Any, dict[str, str]]:
    """The object named by an entry point or by `file.py:name`, and the source file it came from."""
    file, _, name = reference.rpartition(":")
    if file.endswith(".py"):
        source = read_text(folder / file)
        try:
            module, helpers = run_file(folder / file, source, _installed_packages())
        except (Exception, SystemExit) as error:
            cause = describe_exception(error)
            raise InputError(f"{folder / file}: cannot be loaded: {cause}") from error
        if not hasattr(module, name):
            public = [key for key, value in vars(module).items() if callable(value)]
            raise InputError(f"{folder / file}: {unknown('name', name, public)}")
        return getattr(module, name), {file: source, **helpers}
    if reference.endswith(".py"):
        raise InputError(f"name the function or class too, as in '{reference}:my_name'")
    choices = installed(kind)
    if reference not in choices:
        raise InputError(unknown(kind.removesuffix("s").replace("_", " "), reference, choices))
    return choices[reference].load(), {}


def _installed_packages() -> set[str]:
    """Packages that register plugins: importable on every worker, wherever they lie."""
    groups = ("rules", "operating_models")
    return {"mse", *(p.module.partition(".")[0] for kind in groups for p in _entry_points(kind))}


def describe_exception(error: BaseException) -> str:
    """One line: the exception, and the innermost line outside any library that raised it."""
    text = f"{type(error).__name__}: {error}"
    engine = str(Path(__file__).parent)
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        # Pickled code loses its file's name, but its globals keep it.
        file = str(frame.f_globals.get("__file__") or frame.f_code.co_filename)
        if "site-packages" not in file and not file.startswith(engine):
            where = frame.f_code.co_name if file.startswith("<") else Path(file).name
            return f"{text} ({where}, line {line})"
    return text
