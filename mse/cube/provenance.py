"""What a cube records about its study, and whether another study is the same one."""

import json
import platform
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

from mse import plugins
from mse.stock_folders.overrides import without_empty_tables
from mse.stocks.schema import SETTINGS_FILE
from mse.studies.study import Study
from .code_digests import digest, engine_digest, module_digests

_PACKAGES = ("fishery-mse", "numpy", "scipy", "numba", "xarray", "zarr", "dask")
_COMPUTING = ("fishery-mse", "python", "numpy", "scipy", "numba", "engine source")
_LABELS = ("label", "sector")
_LABEL_IN_TOML = re.compile(r"""\b(label|sector)\s*=\s*("(\\.|[^"\\])*"|'[^']*')""")


@cache
def package_versions() -> dict[str, str]:
    return {
        **{name: version(name) for name in _PACKAGES},
        "python": ".".join(platform.python_version_tuple()[:2]),
        "engine source": engine_digest(),
    }


def version_changes(before: Mapping[str, str], now: Mapping[str, str]) -> dict[str, tuple]:
    """Both versions of whatever differs and could change a number."""
    return {
        name: (before.get(name), now.get(name))
        for name in _COMPUTING
        if before.get(name) != now.get(name)
    }


def installed_modules(study: Study) -> Iterator[tuple[str, str, str]]:
    """The section, name and module of each operating model, rule and assessment from a package."""
    for name, model in study.scenarios.items():
        yield "scenarios", name, type(model).__module__
    for name, procedure in study.procedures.items():
        for part in (procedure, *procedure.stocks.values()):
            for kind, plugin in (("rules", part.rule), ("assessments", part.assessment)):
                if plugin and not plugin.files:
                    yield "procedures", name, plugins.installed(kind)[plugin.name].module


def input_files(study: Study) -> dict[str, dict[str, Mapping[str, str]]]:
    """The text of every stock table, series and plugin that the study uses."""
    return {
        "scenarios": {name: model.files for name, model in study.scenarios.items()},
        "procedures": {name: procedure.files for name, procedure in study.procedures.items()},
    }


def study_record(study: Study) -> dict[str, Any]:
    """The resolved study, with a digest of each input file and each plugin's source."""
    record = json.loads(json.dumps(study.resolved))
    for section, parts in input_files(study).items():
        for name, files in parts.items():
            record[section][name]["files"] = {file: digest(text) for file, text in files.items()}
    for section, name, module in installed_modules(study):
        record[section][name]["files"] |= module_digests(module)
    return record


def _without_labels(table: Mapping[str, Any]) -> dict[str, Any]:
    """A fleet may be named "sector", but then its value is no text."""
    return {
        key: _without_labels(value) if isinstance(value, Mapping) else value
        for key, value in table.items()
        if not (key in _LABELS and isinstance(value, str))
    }


def _differ_only_in_labels(before: str, now: str) -> bool:
    """Of two texts of a stock.toml. Its comments count, since they hold the stock's notes."""

    def meaning(text: str) -> tuple:
        comments = re.findall("#.*", _LABEL_IN_TOML.sub("", text))
        # As text, since the order of fleets and the like matters.
        return repr(_without_labels(tomllib.loads(text))), comments

    return meaning(before) == meaning(now)


def relabelled(
    before: dict[str, Any], now: dict[str, Any], study: Study, inputs: Callable[[], Mapping]
) -> dict[str, Any]:
    """The stored record, as if each stock.toml had had today's labels. `inputs` has their texts."""
    scenarios, stored = dict(before["scenarios"]), cache(inputs)
    for name in scenarios.keys() & now["scenarios"].keys():
        files = dict(scenarios[name]["files"])
        for file, new in now["scenarios"][name]["files"].items():
            if file.endswith(f"/{SETTINGS_FILE}") and files.get(file, new) != new:
                text = stored().get("scenarios", {}).get(name, {}).get(file, "")
                is_whole = digest(text) == files[file]
                if is_whole and _differ_only_in_labels(text, study.scenarios[name].files[file]):
                    files[file] = new
        scenarios[name] = scenarios[name] | {"files": files}
    return before | {"scenarios": scenarios}


def _can_change_trials(path: tuple[str, ...], key: str, value: Any) -> bool:
    """Words, objectives and scenario weights only affect how results are read."""
    if key in ("title", "description", *_LABELS) and isinstance(value, str):
        return "parameters" in path
    if key == "in_words" and path[:-1] == ("procedures",):
        return False
    if key in ("weight", "axes", "level_labels"):
        return len(path) != 2 or path[0] != "scenarios"
    if path[-1:] == ("about",) and "parameters" not in path:
        return key == "history"  # The rest is worked out from the settings, for readers.
    return bool(path) or key not in (
        "objectives",
        "question",
        "author",
        "date",
        "quantities",
        "other_labels",
    )


def differences(stored: Any, wanted: Any, path: tuple[str, ...] = ()) -> Iterator[str]:
    """Each setting that differs, in words."""
    place = ".".join(path)
    if isinstance(stored, dict) and isinstance(wanted, dict):
        if path[-1:] == ("override",) and path[0] == "scenarios":
            stored, wanted = (without_empty_tables(_without_labels(x)) for x in (stored, wanted))
        for key in {**stored, **wanted}:
            value = wanted.get(key) if stored.get(key) is None else stored[key]
            if _can_change_trials(path, key, value):
                yield from differences(stored.get(key), wanted.get(key), (*path, key))
    elif isinstance(stored, list) and isinstance(wanted, list) and len(stored) == len(wanted):
        for at, pair in enumerate(zip(stored, wanted, strict=True)):
            yield from differences(*pair, path if len(stored) == 1 else (*path, str(at)))
    elif stored == wanted:
        return
    elif stored is None or wanted is None:
        yield f"{place} is {'new' if stored is None else 'no longer set'}"
    elif path[-2:-1] == ("files",):
        yield f"{'.'.join(path[:-2])}: the content of {path[-1]} has changed"
    else:
        yield f"{place} was {stored!r}, and is now {wanted!r}"
