"""Labels: how they are inherited, what is refused, and that they change no result."""

import shutil
import tomllib

import pytest

import mse
from mse import plugins
from mse.cube.store import CubeStore
from mse.labels import Labels
from mse.stock_folders.export import settings_of, tables_of
from mse.stock_folders.folder import build_stock, load_stock
from tests.support.briefed import quietly

STOCK = "vermilion-sedar67"
EFFORT = {"rule": "constant_effort"}


def study(scenarios=None, procedures=None, **more):
    scenarios = {name: {"stock": STOCK} | own for name, own in (scenarios or {"a": {}}).items()}
    procedures = procedures or {"p": EFFORT}
    return {"trials": 2, "years": 3, "scenarios": scenarios, "procedures": procedures} | more


def labels_in(*arguments, **keywords):
    return Labels(mse.check(study(*arguments, **keywords)).resolved)


@pytest.mark.parametrize("name", plugins.bundled("studies"))
def test_a_bundled_study_labels_all_that_it_names(name):
    table = tomllib.loads(plugins.bundled("studies")[name].read_text())
    assert table["question"].endswith("?")
    for kind in ("scenarios", "procedures"):
        for key, own in table[kind].items():
            levels = [level for axis in own.get("grid", {}).values() for level in axis.values()]
            for each in levels or [own] * (not key.startswith("_")):
                assert len(each["label"]) <= 28, key


@pytest.mark.parametrize("name", plugins.bundled("stocks"))
def test_a_bundled_stock_labels_its_fleets_and_indices(name):
    table = tomllib.loads((plugins.bundled("stocks")[name] / "stock.toml").read_text())
    assert all(fleet["label"] and fleet["sector"] for fleet in table["fleets"].values())
    assert all(index["label"] for index in table.get("indices", {}).values())


def test_a_label_is_not_inherited_and_a_grid_joins_those_of_its_levels():
    grid = {"x": {"lo": {"label": "low"}, "hi": {"effort": 2}}, "y": {"one": {"label": "yearly"}}}
    procedures = {
        "p": EFFORT | {"label": "First"},
        "q": {"extends": "p"},
        "g": {"extends": "p", "label": "Effort", "grid": grid},
    }
    checked = mse.check(study({"a": {"label": "Usual"}, "b": {"extends": "a"}}, procedures))
    labels = Labels(checked.resolved)
    shown = ["First", "q", "Effort, low, yearly", "Effort, hi, yearly"]
    assert list(map(labels.procedure, checked.procedures)) == shown
    assert list(map(labels.scenario, checked.scenarios)) == ["Usual", "b"]
    assert not [note for note in checked.notes if "label" in note]


def test_a_rules_own_label_is_a_parameter_like_any_other():
    def rule(observations, label: str = ""):
        return mse.Advice(effort=1.0)

    procedures = {
        "p": {"rule": rule, "label": "x" * 100},
        "q": {"extends": "p"},
        "g": {"extends": "p", "grid": {"axis": {"one": {"label": "y"}}}},
    }
    record = mse.check(study(None, procedures)).resolved["procedures"]
    assert [own["parameters"]["label"] for own in record.values()] == ["x" * 100] * 2 + ["y"]
    assert not any("label" in own for own in record.values())


@pytest.mark.parametrize(
    ("scenarios", "procedures", "clash"),
    [
        (None, dict.fromkeys("pq", EFFORT | {"label": "Same"}), "procedures: p and q"),
        (None, {"p": EFFORT, "q": EFFORT | {"label": "P"}}, "procedures: p and q"),
        ({key: {"label": "Same"} for key in "ab"}, None, "scenarios: a and b"),
        ({"a": {"fleets": {"CM_E": {"label": "Recreational"}}}}, None, "a.fleets: CM_E and REC"),
        ({"a": {"indices": {"VIDEO": {"label": "Trawl survey"}}}}, None, "VIDEO and SEAMAP"),
    ],
)
def test_two_things_may_not_be_shown_alike(scenarios, procedures, clash):
    with pytest.raises(mse.InputError, match=f"{clash} would both be shown as"):
        mse.check(study(scenarios, procedures))


def test_labels_that_no_reader_will_see_are_noted():
    scenarios = {"a": {}, "b": {"fleets": {"REC": {"sector": "Anglers"}}}}
    procedures = {"p": EFFORT | {"stocks": {"vermilion snapper": EFFORT | {"label": "Part"}}}}
    checked = mse.check(study(scenarios, procedures))
    notes = "\n".join(checked.notes)
    assert "REC.sector of vermilion snapper is 'Recreational' in a and 'Anglers' in b" in notes
    assert "procedures.p.stocks.vermilion snapper.label has no effect" in notes
    assert Labels(checked.resolved).sectors(["REC"]) == {"Recreational": ["REC"]}


def test_to_label_an_index_that_has_ended_does_not_resume_it():
    checked = mse.check(study({"a": {"indices": {"CM_E": {"label": "Old"}}}}))
    assert "CM_E" not in checked.scenarios["a"].assumptions[0].continued_indices
    assert Labels(checked.resolved).index("CM_E") == "Old"


def test_labels_survive_overrides_and_export():
    override = {"fleets": {"CM_E": {"label": "East"}}, "recruitment": {"steepness": 0.8}}
    labels = labels_in({"a": {"override": override}})
    assert labels.sectors(["CM_E", "CM_W"]) == {"Commercial": ["CM_E", "CM_W"]}
    assert (labels.fleet("CM_E"), labels.index("VIDEO")) == ("East", "Video survey")
    for name in (STOCK, "hogfish-sedar6"):  # A fit writes its stock in this way.
        stock = load_stock(name)
        written = build_stock(settings_of(stock), tables_of(stock), "export").settings
        for kind in ("fleets", "indices"):
            ours, theirs = (getattr(each, kind).values() for each in (written, stock.settings))
            assert [own.label for own in ours] == [own.label for own in theirs]


def test_new_words_refresh_a_store_and_run_no_trials(tmp_path):
    folder, store = tmp_path / "stock", tmp_path / "cube.zarr"
    shutil.copytree(plugins.bundled("stocks")[STOCK], folder)
    toml, own = folder / "stock.toml", {"stock": str(folder)}
    rule = {"rule": "index_target", "weights": {"VIDEO": 1.0}}
    quietly(mse.run, study({"a": own}, {"p": rule}), store)
    receipts = CubeStore(store).receipts()
    toml.write_text(toml.read_text().replace("Video survey", "Camera #1"))
    own |= {
        "label": "Usual",
        "fleets": {"REC": {"sector": "Anglers"}},
        "indices": {"CM_E": {"label": "Old"}},
        "override": {"fleets": {"CM_W": {"label": "West"}}},
    }
    words = {"question": "Which?", "author": "Staff", "date": "2026-03-01"}
    again = study({"a": own}, {"p": rule | {"label": "Target"}}, **words)
    cube = quietly(mse.run, again, store)
    labels = Labels.of(cube)
    assert CubeStore(store).receipts() == receipts
    assert {key: cube.attrs["study"][key] for key in words} == words
    assert (labels.scenario("a"), labels.procedure("p")) == ("Usual", "Target")
    assert (labels.index("VIDEO"), labels.fleet("CM_W")) == ("Camera #1", "West")
    assert labels.sectors(["REC"]) == {"Anglers": ["REC"]}
    toml.write_text(toml.read_text().replace("max_f = 3.0", "max_f = 3.0\nspawn_time = 0.0"))
    with pytest.raises(mse.InputError, match=r"stock\.toml has changed"):
        mse.run(again, store)


def test_a_cube_tells_apart_two_that_came_to_share_a_label():
    labels = Labels({"procedures": {key: {"label": "Quota"} for key in ["old", "new"]}})
    assert [labels.procedure("old"), labels.procedure("new")] == ["Quota (old)", "Quota (new)"]
