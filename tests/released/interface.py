"""The public interface of the installed release, as lines that a later one must still have.

To record a release, install it, and keep this beside a copy of its bundled studies:

    python tests/released/interface.py > tests/released/COMMIT/interface.txt

What a release offered is never recorded again.
"""

import dataclasses
import importlib
import inspect
import pkgutil
import typing
from importlib.metadata import distribution

import typer

import mse
from mse.cli.app import app
from mse.cube.variables import VARIABLES
from mse.inputs.settings import Settings

PACKAGES = ("mse", "hcr", "operating_models")
MODULES = (
    "mse",
    "mse.figures",
    "hcr.data_limited",
    "operating_models.economics",
    "operating_models.targeting",
)


def choices(hint):
    if typing.get_origin(hint) is typing.Literal:
        return typing.get_args(hint)
    return [choice for part in typing.get_args(hint) for choice in choices(part)]


def commands(command, name):
    yield f"command {name}"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        hint = inspect.signature(command.callback).parameters[each.name].annotation
        kind = "switch" if getattr(each, "is_flag", False) else "value"
        kind += "s" * (each.multiple or each.nargs != 1)
        place = [f"#{arguments.index(each) + 1}"] if each in arguments else None
        for flag in place or each.opts + each.secondary_opts:
            yield f"flag {name} {flag}: {kind}"
            yield from (f"choice {name} {flag}: {choice}" for choice in choices(hint))
            yield (
                f"required {name} {flag}"
                if each.required
                else f"default {name} {flag} = {each.default}"
            )
    for word, own in getattr(command, "commands", {}).items():
        yield from commands(own, f"{name} {word}")


def parameters(function, name):
    for at, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name == "self" or each.name[0] == "_" or each.kind is each.VAR_KEYWORD:
            continue
        yield f"parameter {name} {each.name}"
        if each.kind is not each.KEYWORD_ONLY:
            yield f"position {name} {each.name}: {at}"
        if each.default is each.empty:
            yield f"required {name} {each.name}"
        elif not isinstance(each.default, Settings):  # A table's keys are listed apart.
            yield f"default {name} {each.name} = {each.default!r}"


def members(own, name):
    fields = (
        [field.name for field in dataclasses.fields(own)] if dataclasses.is_dataclass(own) else []
    )
    for key in {*vars(own), *fields, *getattr(own, "model_fields", ())}:
        if key[0] != "_" or key == "_repr_html_":
            yield f"name {name}.{key}"
            if inspect.isroutine(method := getattr(own, key, None)) and callable(method):
                yield from parameters(method, f"{name}.{key}")


def names(value, name):
    yield f"name {name}"
    if inspect.isclass(value) and issubclass(value, Exception):
        yield from (f"base {name}: {base.__name__}" for base in value.__mro__[1:-3])
    elif inspect.isclass(value):
        yield from members(value, name)
        if value not in (mse.Assumptions, mse.Observations):  # Only the engine makes these.
            yield from parameters(value, name)
    elif inspect.isfunction(value):
        yield from parameters(value, name)
        result = value.__annotations__.get("return")
        if getattr(result, "__module__", "").startswith(PACKAGES) and inspect.isclass(result):
            yield from members(result, f"{name}()")


def plugins():
    for kind, found in mse.available().items():
        yield from (f"bundled {kind} {name}" for name in found)
    for point in distribution("fishery-mse").entry_points:
        yield f"plugin {point.group} {point.name}"
        if point.group in ("mse.rules", "mse.assessments"):
            own = point.load()
            yield from parameters(getattr(own, "parameters", own), point.name)


def tables_of_keys(model=Settings):
    """The keys of each kind of table in a study, stock or cluster file."""
    for each in model.__subclasses__():
        if each.__module__.startswith(PACKAGES) and each.model_fields:
            yield "keys " + " ".join(sorted(f.alias or k for k, f in each.model_fields.items()))
        yield from tables_of_keys(each)


def interface():
    for package in map(importlib.import_module, PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
    lines = {*commands(typer.main.get_command(app), "mse"), *tables_of_keys(), *plugins()}
    lines |= {f"variable {name}: {' '.join(each.dims)}" for name, each in VARIABLES.items()}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            lines.update(names(getattr(module, name), f"{module.__name__}.{name}"))
    return lines


if __name__ == "__main__":
    print("\n".join(sorted(interface())))
