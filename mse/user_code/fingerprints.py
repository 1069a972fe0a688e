"""Telling whether a user's code is the same code as before."""

import hashlib
import inspect
import pickle
import sys
import sysconfig
import types
from functools import partial
from typing import Any

LIBRARY_FOLDERS = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_OWN_PACKAGES = ("mse", "hcr", "operating_models")


def source_of(target: Any) -> str:
    """Text that stands for a function, class or object from a notebook or a script.

    It covers the helpers and constants that the code refers to, so that editing one of them
    between two runs is noticed.
    """
    return "\n".join(_describe(target, set()))


def _is_library(module_name: str) -> bool:
    if module_name.partition(".")[0] in (*_OWN_PACKAGES, *sys.builtin_module_names):
        return True
    file = getattr(sys.modules.get(module_name), "__file__", None) or ""
    return module_name != "__main__" and file.startswith(LIBRARY_FOLDERS)


def _describe(value: Any, seen: set[int]) -> list[str]:
    if isinstance(value, str | bytes | int | float | None):
        return [repr(value)]
    if id(value) in seen:
        return []
    seen = seen | {id(value)}
    if isinstance(value, types.ModuleType):
        return [f"module {value.__name__}" if _is_library(value.__name__) else _text(value)]
    if isinstance(value, staticmethod | classmethod):
        return _describe(value.__func__, seen)
    if isinstance(value, property):
        return _describe(value.fget, seen)
    if isinstance(value, partial):
        return _describe([value.func, value.args, value.keywords], seen)
    if inspect.ismethod(value):
        return _describe([value.__func__, value.__self__], seen)
    if inspect.isfunction(value) or inspect.isclass(value):
        if _is_library(value.__module__ or ""):
            return [f"{value.__module__}.{value.__qualname__}"]
        return [_text(value), *_describe(_referred_to(value), seen)]
    if isinstance(value, dict):
        return [f"{key}: {line}" for key, item in value.items() for line in _describe(item, seen)]
    if isinstance(value, list | tuple):
        return [line for item in value for line in _describe(item, seen)]
    if isinstance(value, set | frozenset):
        return sorted(_describe(list(value), seen))
    if hasattr(value, "__wrapped__"):
        return _describe(value.__wrapped__, seen)
    if hasattr(value, "__dict__") and not _is_library(type(value).__module__):
        return _describe([type(value), vars(value)], seen)
    try:
        return [f"{type(value).__name__} {hashlib.sha256(pickle.dumps(value)).hexdigest()[:16]}"]
    except Exception:
        return [type(value).__name__]


def _referred_to(target: Any) -> dict[str, Any]:
    if inspect.isclass(target):
        own = {key: item for key, item in vars(target).items() if key[:2] != "__" or callable(item)}
        return {**own, "bases": target.__bases__}
    names = sorted(_global_names(target.__code__) & set(target.__globals__))
    cells = [cell.cell_contents for cell in target.__closure__ or ()]
    found = {name: target.__globals__[name] for name in names}
    defaults = [*(target.__defaults__ or ()), *(target.__kwdefaults__ or {}).values()]
    return {**found, "closure": cells, "defaults": defaults, "attributes": vars(target)}


def _global_names(code: types.CodeType) -> set[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return set(code.co_names).union(*map(_global_names, inner))


def _text(target: Any) -> str:
    try:
        return inspect.getsource(target)
    except (OSError, TypeError):
        return _bytecode(target.__code__) if hasattr(target, "__code__") else target.__name__


def _bytecode(code: types.CodeType) -> str:
    constants = [_bytecode(c) if isinstance(c, types.CodeType) else repr(c) for c in code.co_consts]
    return f"{code.co_name} {code.co_code.hex()} {code.co_names} {constants}"
