"""Digests of installed code, which can change while its version number does not."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


@cache
def engine_digest() -> str:
    root = Path(__file__).parents[1]
    paths = sorted(root.rglob("*.py"), key=lambda path: path.parts)
    return digest("".join(_read(path) for path in paths if path.parent != root / "cli"))[:12]


@cache
def module_digests(module: str) -> dict[str, str]:
    """By file: a module, and all that it imports from its own package. Empty if it is not here.

    The answer is kept, as Python keeps the code that it first loaded.
    """
    top = module.partition(".")[0]
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return {}
    if spec is None:
        return {}
    homes = spec.submodule_search_locations or [spec.origin or ""]
    roots = [Path(home).parent for home in homes]
    found: dict[str, str] = {}
    waiting, seen = [module], set()
    while waiting:
        name = waiting.pop()
        if name in seen or name.partition(".")[0] != top:
            continue
        seen.add(name)
        stem, parent = name.replace(".", "/"), name.rpartition(".")[0]
        for file, package in ((f"{stem}.py", parent), (f"{stem}/__init__.py", name)):
            for path in filter(Path.is_file, (root / file for root in roots)):
                source = _read(path)
                found[file] = digest(source)
                waiting += _imports(source, package)
    return dict(sorted(found.items()))


def _imports(source: str, package: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(source.removeprefix("\ufeff"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            home = resolve_name("." * node.level + (node.module or ""), package)
            yield from (home, *(f"{home}.{alias.name}" for alias in node.names))
