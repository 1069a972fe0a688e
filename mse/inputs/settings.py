"""TOML settings, checked by pydantic and refused in plain words."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from mse.errors import InputError, unknown
from .text import read_text

MAX_YEARS = 1000
_LONGEST_LABEL = 80


class Settings(BaseModel):
    """A table of settings. Unknown keys are errors, and nothing is converted silently."""

    model_config = ConfigDict(
        strict=True, frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            for key in table:
                if key not in cls.model_fields:
                    raise ValueError(unknown("key", key, cls.model_fields))
        return table


def _first_to_last(years: list[int]) -> list[int]:
    if len(years) != 2 or years[0] > years[1]:
        raise ValueError("must be a first and a last year, such as [2009, 2014]")
    return years


def _sum_to_one(shares: dict[str, float]) -> dict[str, float]:
    if abs(sum(shares.values()) - 1) > 1e-6:
        raise ValueError(f"must sum to 1, not {sum(shares.values()):g}")
    return shares


def _one_line(text: str) -> str:
    if not text.strip() or len(text.splitlines()) > 1 or len(text) > _LONGEST_LABEL:
        raise ValueError(
            f"must be one line of 1 to {_LONGEST_LABEL} characters, since it heads rows and "
            "columns; put anything longer in a description"
        )
    return text.strip()


Label = Annotated[str, AfterValidator(_one_line)]  # What readers see in place of a name
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
OpenFraction = Annotated[float, Field(gt=0, lt=1)]
LogSd = Annotated[float, Field(ge=0, le=5)]
Autocorrelation = Annotated[float, Field(gt=-1, lt=1)]
YearCount = Annotated[int, Field(ge=1, le=MAX_YEARS)]
YearRange = Annotated[list[int], AfterValidator(_first_to_last)]
Shares = Annotated[dict[str, NotNegative], AfterValidator(_sum_to_one)]

_Model = TypeVar("_Model", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None


def checked(
    model: type[_Model], table: Any, file: str, keys: tuple[str, ...] = (), folder: Path = Path()
) -> _Model:
    """`table` as `model`, or an error that names the file and each key at fault.

    Files that the settings name are looked for in `folder`.
    """
    try:
        return model.model_validate(table, context=folder)
    except ValidationError as error:
        problems: dict[str, list[str]] = {}
        for detail in error.errors():
            path = _path_in(table, detail["loc"], missing=detail["type"] == "missing")
            place = ": ".join(filter(None, [file, ".".join([*keys, *path])]))
            problems.setdefault(place, []).append(_in_words(detail))
        lines = [f"{place}: {'; or '.join(dict.fromkeys(why))}" for place, why in problems.items()]
        raise InputError("\n".join(lines)) from None


def _path_in(table: Any, location: tuple[int | str, ...], missing: bool) -> list[str]:
    """The keys of `location` that the user wrote; pydantic adds the names of union members."""
    path = []
    for part in location:
        if isinstance(table, Mapping) and part in table:
            path.append(str(part))
            table = table[part]
        elif isinstance(table, list) and isinstance(part, int):
            path.append(f"entry {part + 1}")
            table = table[part]
    return [*path, str(location[-1])] if missing else path


def _in_words(detail: Mapping[str, Any]) -> str:
    if detail["type"] == "missing":
        return "is required"
    if detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    if detail["type"] in ("model_type", "dict_type"):
        return f"should be a table, not {detail['input']!r}"
    return f"{detail['msg'].removeprefix('Input ')}, not {detail['input']!r}"
