"""Whatever is public says what it takes and gives, in NumPy's style. The examples are doctests."""

import dataclasses
import inspect
import re
from functools import cached_property

import pytest
from pydantic import BaseModel

import mse
from mse import plugins

WITH_EXAMPLES = """
    run check open metrics verdicts report summarise tune projections fit describe_stock new
    Advice Catch Controls Estimate Observations figures.trajectory figures.trade_off figures.kobe
    data_limited.assess_lengths data_limited.fit_production data_limited.per_recruit
    economics.equilibrium targeting.fit targeting.predict
"""


def exported(module, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from exported(value, f"{name}.")
        else:
            yield prefix + name, value


def results_of(functions):
    """Our own classes that they return, such as that of `mse.tune`."""
    for function in filter(inspect.isfunction, functions):
        result = function.__annotations__.get("return")
        is_ours = getattr(result, "__module__", "").startswith(
            ("mse.", "hcr.", "operating_models.")
        )
        if is_ours and inspect.isclass(result) and result not in functions:
            yield f"result.{result.__name__}", result


PUBLIC = dict(exported(mse))
PUBLIC |= results_of(list(PUBLIC.values()))
PLUGINS = {
    f"{kind}.{name}": point.load()
    for kind in ("rules", "assessments")
    for name, point in plugins.installed(kind).items()
}


def described(target, *sections):
    """The names that have an entry, with words under it, in these sections."""
    parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(target.__doc__))
    text = "".join(
        body for title, body in zip(parts[1::2], parts[2::2], strict=True) if title in sections
    )
    entries = re.findall(r"(?m)^(\S.*)\n    \S", text)
    return {name.strip(" *") for entry in entries for name in entry.split(" : ")[0].split(",")}


def arguments(function):
    return {name for name in inspect.signature(function).parameters if name[0] != "_"} - {
        "self",
        "cls",
    }


def require_complete(function):
    assert function.__doc__, function
    assert described(function, "Parameters") == arguments(function), function
    if function.__annotations__.get("return") is not None:
        assert described(function, "Returns"), function


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_a_function_describes_each_parameter_and_its_result(name):
    require_complete(PUBLIC[name])


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isclass(PUBLIC[name])])
def test_a_class_describes_its_fields_and_methods(name):
    own = PUBLIC[name]
    assert own.__doc__ and not own.__doc__.startswith(f"{own.__name__}(")
    fields = (
        [field.name for field in dataclasses.fields(own)] if dataclasses.is_dataclass(own) else []
    )
    fields += own.model_fields if issubclass(own, BaseModel) else []
    assert {each for each in fields if each[0] != "_"} <= described(own, "Parameters", "Attributes")
    for key, member in vars(own).items():
        member = getattr(member, "__func__", member)
        if key[0] != "_" and isinstance(member, property | cached_property):
            assert member.__doc__, key
        elif key[0] != "_" and inspect.isfunction(member):
            require_complete(member)


@pytest.mark.parametrize("name", PLUGINS)
def test_a_bundled_rule_or_assessment_describes_each_of_its_keys(name):
    own = PLUGINS[name]
    keys = set(own.parameters.model_fields) if hasattr(own, "parameters") else arguments(own)
    assert described(own, "Parameters") == keys


@pytest.mark.parametrize("name", WITH_EXAMPLES.split())
def test_the_main_ones_have_an_example(name):
    assert ">>> " in PUBLIC[name].__doc__
