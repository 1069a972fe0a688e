"""A rule or an assessment, found by name and given checked parameters."""

import inspect
import typing
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle
from pydantic import create_model
from pydantic_core import to_jsonable_python

from mse import plugins
from mse.errors import InputError, require_known
from mse.inputs.settings import Settings, checked
from mse.user_code.fingerprints import source_of
from .usage import Situation, Usage

UsageHook = Callable[[Situation], Usage]


@dataclass(frozen=True)
class Plugin:
    """A function or class with checked parameters, kept pickled so that each use starts afresh."""

    name: str
    parameters: Mapping[str, Any]  # As JSON types, with defaults
    files: Mapping[str, str]  # Its source, unless it is installed
    pickled: bytes

    def parts(self) -> tuple[Any, dict[str, Any]]:
        """Fresh copies of the function or class, and of its parameters as it takes them."""
        target, parameters = cloudpickle.loads(self.pickled)
        return target, parameters

    def new(self) -> Any:
        target, parameters = self.parts()
        if inspect.isclass(target):
            return target(**parameters)
        bound = partial(target, **parameters)
        vars(bound).update({key: getattr(target, key) for key in _HOOKS if hasattr(target, key)})
        return bound

    def usage_hook(self) -> UsageHook | None:
        """Its `key_usage`, unless that is inherited: a subclass may read more than its parent."""
        instance = self.new()
        own = vars(instance if isinstance(instance, partial) else type(instance))
        return instance.key_usage if "key_usage" in own else None


_HOOKS = ("needs", "check", "check_data", "forecasts", "key_usage", "sets_only_effort")


def read_plugin(
    kind: str,
    name_key: str,
    table: Mapping[str, Any],
    engine_keys: Iterable[str],
    folder: Path,
    file: str,
    keys: tuple[str, ...],
) -> tuple[Plugin, dict[str, Any]]:
    """The plugin that `table` names, and the keys that are left for the engine.

    A key goes to the plugin if it has a parameter of that name, so a key that a later release
    gives the engine cannot take a parameter away from a user's rule.
    """
    place, given = ": ".join(filter(None, [file, ".".join(keys)])), dict(table)
    if name_key not in given:
        raise InputError(f"{place}.{name_key}: is required")
    target, name, files = _find(kind, given.pop(name_key), folder, f"{place}.{name_key}")
    schema = _parameter_schema(target, f"{place}.{name_key}")
    require_known(place, "key", given, [*schema.model_fields, *engine_keys])
    own = {key: given.pop(key) for key in list(given) if key in schema.model_fields}
    return _make(target, name, files, checked(schema, own, file, keys, folder), place), given


def _find(
    kind: str, reference: object, folder: Path, place: str
) -> tuple[Callable, str, dict[str, str]]:
    """The function or class, its name for the record, and its source if it is the user's own."""
    if isinstance(reference, str):
        try:
            target, files = plugins.load(kind, reference, folder)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        name = reference
    else:
        target, name = reference, getattr(reference, "__qualname__", type(reference).__qualname__)
        files = {name: source_of(reference)}
    if not callable(target):
        raise InputError(f"{place}: must be a name, a function or a class, not {target!r}")
    return target, name, files


def _parameter_schema(target: Callable, place: str) -> type[Settings]:
    """Settings that mirror the signature, after the observations that a function takes first."""
    if schema := getattr(target, "parameters", None):  # A long list can be a class of its own.
        return typing.cast(type[Settings], schema)
    is_class = inspect.isclass(target)
    try:
        parameters = list(inspect.signature(target, eval_str=True).parameters.values())
    except (NameError, ValueError, TypeError) as error:
        raise InputError(f"{place}: its signature cannot be read: {error}") from None
    if not is_class and not parameters:
        raise InputError(f"{place}: must take the observations as its first argument")
    fields: dict[str, Any] = {
        parameter.name: (
            typing.Any if parameter.annotation is parameter.empty else parameter.annotation,
            ... if parameter.default is parameter.empty else parameter.default,
        )
        for parameter in parameters[0 if is_class else 1 :]
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }
    return create_model("Parameters", __base__=Settings, **fields)


def _make(
    target: Callable, name: str, files: Mapping[str, str], parameters: Settings, place: str
) -> Plugin:
    values = dict(parameters)
    try:
        pickled = cloudpickle.dumps((target, values))
    except Exception as error:
        raise InputError(f"{place}: {name} cannot be sent to workers: {error}") from None
    record = parameters.model_dump(mode="json", warnings=False, fallback=_for_the_record)
    record |= {key: _in_order(record[key]) for key, own in values.items() if isinstance(own, Set)}
    plugin = Plugin(name, record, files, pickled)
    try:
        instance = plugin.new()
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    except Exception as error:
        raise InputError(f"{place}: {plugins.describe_exception(error)}") from error
    if not callable(instance):
        raise InputError(f"{place}: the class {name} needs a __call__(self, observations) method")
    return plugin


def _in_order(members: list) -> list:
    """A set's own order differs from one process to the next."""
    return sorted(members, key=str)


def _for_the_record(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return to_jsonable_python(value.tolist())
    return source_of(value)
