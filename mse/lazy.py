"""Public names that load on first use, so that nobody waits for what they do not use."""

import ast
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def on_first_use(module: str, file: str) -> tuple[list[str], Callable[[str], Any]]:
    """A module's `__all__` and `__getattr__`, from what it imports under `if TYPE_CHECKING`."""
    tree = ast.parse(Path(file).read_bytes())
    block = next(node for node in tree.body if isinstance(node, ast.If))
    lines = [line for line in block.body if isinstance(line, ast.ImportFrom)]
    homes = {n.asname or n.name: (str(line.module), n.name) for line in lines for n in line.names}

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, own = homes[name]
        if home == module:
            return import_module(f"{home}.{own}")
        return getattr(import_module(home), own)

    return sorted(homes), load
