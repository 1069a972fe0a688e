"""Every key acts, or `mse check` says that it does not. Both are proved by running the study."""

import functools
import inspect
import re
import tomllib
import typing
from fnmatch import fnmatchcase

import numpy as np
import pytest
import tomlkit

import mse
from mse import plugins
from mse.dynamics.reference_points import Benchmarks
from mse.idle import leaves
from mse.inputs.settings import Settings
from mse.life_history.settings import LifeHistoryStock
from mse.life_history.uncertainty import Distribution
from mse.loop.plugin import _parameter_schema
from mse.loop.procedure import AssessmentSchedule, ProcedureSettings
from mse.loop.simulate import Case, simulate
from mse.stock_folders.folder import load_stock
from mse.stock_folders.overrides import laid_over
from mse.stock_folders.status import status_table
from mse.stocks.history import replay
from mse.stocks.schema import StockSettings
from mse.studies.objectives import Objective
from mse.studies.study import StudySettings
from operating_models.fleets.economics.settings import Economics
from operating_models.settings import SharedScenario, StockScenario
from tests.mse.studies.test_idle_notes import OBJECTIVE_KEYS
from tests.support.helpers import TOY_ASSESSMENT, TOY_STOCK
from tests.support.key_examples import DICTATED, EXAMPLES, LABELS
from tests.support.made_up.assessed import assessed_files

LIFE_STOCK = """
format_version = 1
title = "Short"
species = "short fish"
years = [2000, 2009]
oldest_age = 12
growth = { linf = "60 cm", k = 0.2, t0 = -0.5 }
lengths.width = "2 cm"
weight = { a = 1.5e-5, b = 3.0, length_unit = "cm", weight_unit = "kg" }
maturity = { length_50 = "30 cm", length_95 = "36 cm" }
natural_mortality = { max_age = 20, method = "hamel_cope" }
recruitment = { steepness = 0.8, sd = 0.0 }
current = { depletion = 0.4 }
fleets.nets = { landings = "60 t", selectivity = { length_50 = "25 cm" } }
fleets.lines = { landings = "40 t", selectivity = { length_50 = "30 cm" } }
"""
OWN_RULES = """
import numpy as np
import mse

def by_error(seen):
    return mse.Advice(effort=1 + np.nan_to_num(seen.assessment.values["ssb_sd"]))

def by_samples(seen):
    own = seen.assessment_samples
    total = own.values.sum(axis=1) + own.counts[:, :, -1].sum(axis=1)
    return mse.Advice(effort=1 + total / 1000)

by_samples.needs = ["assessment_samples"]
"""
PLACES = {"s": "scenarios.only", "p": "procedures.only", "k": "stock:"}


def laid(layers):
    """The value "none" drops a key of the stock, so its own keys go underneath."""
    layers = [tomllib.loads(layer) for layer in layers]
    kind = next((layer["kind"] for layer in layers if "kind" in layer), "toy")
    stocks = {"stocks": {"a": {"stock": "stock"}, "b": {"stock": "other"}}}
    table = {
        "trials": 2,
        "years": 4,
        "k": tomllib.loads(LIFE_STOCK if kind == "life" else TOY_STOCK["stock.toml"]),
        "s": stocks if kind == "two" else {"stock": "stock"},
        "p": {"rule": "constant_effort"},
    }
    files = {} if kind == "life" else dict(TOY_STOCK)
    if kind == "mirrored":
        files = dict(assessed_files())
        table["k"] = tomllib.loads(files["stock.toml"])
    files |= TOY_ASSESSMENT if kind == "assessed" else {}
    for layer in layers:
        for name, text in layer.pop("files", {}).items():
            kept = "" if text.startswith("from_year") else files.get(f"{name}.csv", "")
            files[f"{name}.csv"] = kept + text
        table = laid_over(table, {key: value for key, value in layer.items() if key != "kind"})
    return table, files


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    @functools.cache
    def run(layers, with_status=False):
        (table, files), folder = laid(layers), tmp_path_factory.mktemp("key")
        files["stock.toml"] = tomlkit.dumps(table.pop("k"))
        table |= {"scenarios": {"only": table.pop("s")}, "procedures": {"only": table.pop("p")}}
        for name, text in {
            **{f"stock/{name}": text for name, text in files.items()},
            "other/stock.toml": LIFE_STOCK,
            "own.py": OWN_RULES,
            "study.toml": tomlkit.dumps(table),
        }.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)
        study = mse.check(folder / "study.toml")
        case = Case(study.scenarios["only"], study.procedures["only"], study.seed, study.years)
        stocks = simulate(case, range(study.trials)).stocks
        results = {(at, name): x for at, own in enumerate(stocks) for name, x in own.items()}
        if with_status:
            status = status_table(replay(load_stock(folder / "stock")))
            results[0, "status"] = np.array([status["ssb_current"], status["oy"]])
        return results, [note for note in study.notes if " has no effect" in note]

    return run


def differ(one, other, only=None):
    return [
        key
        for key in {*one, *other}
        if (only is None or key[1] in only)
        and key[1] != "limit_basis"  # It repeats what the study says, whether or not that matters.
        and not (
            key in one
            and key in other
            and one[key].shape == other[key].shape
            and np.allclose(one[key], other[key], rtol=1e-6, atol=1e-9, equal_nan=True)
        )
    ]


def keys_of(line):
    return [key for key, _ in leaves(tomllib.loads(line))]


@pytest.mark.parametrize(
    "example", EXAMPLES, ids=lambda e: f"{'idle' if e.is_idle else 'acts'}-{e.line[:50]}"
)
@pytest.mark.usefixtures("slow")
def test_a_key_acts_or_is_noted(example, outcome):
    with_status = example.line.startswith("k.status")  # These keys are for `mse stock`.
    before, _ = outcome(example.given, with_status)
    after, notes = outcome((*example.given, example.line), with_status)
    side, _, key = example.line.split(" = ")[0].partition(".")
    named = example.named or key or side
    said = [note for note in notes if re.search(rf"[ .]{re.escape(named)}\b", _subject(note))]
    said = [note for note in said if note.startswith(PLACES.get(side, "stock:"))]
    if not example.is_idle:
        assert differ(before, after)
        assert not said
        return
    assert len(said) == 1, notes
    # A note that limits its claim leaves room for a change in what is only recorded.
    is_whole = "has no effect:" in said[0] or "has no effect, nor" in said[0]
    assert not differ(before, after, None if is_whole else ("ssb", "landings", "dead_discards"))


def _subject(note):
    """What stands before the reason."""
    start, _, rest = note.partition(" has no effect")
    return f"{start} {rest.partition(':')[0]}"


def walk(model, place):
    """Each key as its own class and name, with a pattern for where it is written."""
    for name, field in model.model_fields.items():
        owner = next(each for each in model.__mro__ if name in inspect.get_annotations(each))
        yield (owner, name), f"{place}{name}"
        for inner, depth in tables_in(field.annotation):
            yield from walk(inner, f"{place}{name}.{'*.' * depth}")


def tables_in(annotation, depth=0):
    if inspect.isclass(annotation) and issubclass(annotation, Settings):
        yield annotation, depth
    for each in typing.get_args(annotation):
        yield from tables_in(each, depth + (typing.get_origin(annotation) is dict))


def every_key():
    """By key: where it may be written, and the plugin that must be named for it, if any."""
    roots = [
        *((model, "s.", "") for model in (SharedScenario, StockScenario)),
        *((model, "k.", "") for model in (StockSettings, LifeHistoryStock)),
        (StudySettings, "", ""),
        (Benchmarks, "s.benchmarks.", ""),
        (Economics, "s.economics.", ""),
        (ProcedureSettings, "p.", ""),
        (AssessmentSchedule, "p.assessment.", ""),
        (Distribution, "k.*.", ""),
        (Objective, "objectives.*.", ""),
    ]
    for kind, place in (("rules", "p."), ("assessments", "p.assessment.")):
        for name, point in plugins.installed(kind).items():
            if point.module.startswith("hcr."):
                roots.append((_parameter_schema(point.load(), name), place, name))
    found = {}
    for model, place, plugin in roots:
        for key, pattern in walk(model, place):
            found.setdefault(key, []).append((pattern, plugin))
    return found


def test_every_key_has_an_example():
    shown = [(key, "") for key in (*LABELS, *DICTATED, *OBJECTIVE_KEYS)]
    shown += [(key, "") for key in ("scenarios", "procedures")]
    for example in (each for each in EXAMPLES if not each.is_idle):
        procedure = laid((*example.given, example.line))[0]["p"]
        named = ["", procedure["rule"], procedure.get("assessment", {}).get("model")]
        shown += [(key, plugin) for key in keys_of(example.line) for plugin in named]
    missing = [
        " of ".join(filter(None, places[0]))
        for places in every_key().values()
        if not any(
            plugin == wanted and (fnmatchcase(key, pattern) or fnmatchcase(key, f"{pattern}.*"))
            for pattern, wanted in places
            for key, plugin in shown
        )
    ]
    assert not missing, "enter each in key_examples, and note where it is idle"


@pytest.mark.parametrize("kind", ["rules", "assessments"])
def test_every_bundled_plugin_describes_itself(kind):
    for name, point in plugins.installed(kind).items():
        assert not point.module.startswith("hcr.") or "key_usage" in vars(point.load()), name
