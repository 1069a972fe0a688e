"""Adding to a store computes only what is new, and refuses what would not fit."""

import sys

import pytest
import xarray as xr

import mse
from mse.cube import provenance
from mse.cube.code_digests import module_digests
from mse.running import batches, tasks
from mse.running.errors import StuckError
from operating_models.scenario import AgeStructuredModel
from tests.support.helpers import cli, perfect, study_of, write_toy
from tests.support.processes import assert_unbroken, write_study


@pytest.fixture
def study(here):
    return write_study(here)


@pytest.fixture
def computed(monkeypatch):
    """Each (scenario, procedure, trial) that is simulated in order to be stored."""
    seen, compute = [], tasks.compute

    def counting(work, batch, cost):
        seen.extend((*batch.pair, trial) for trial in batch.trials)
        return compute(work, batch, cost)

    monkeypatch.setattr(tasks, "compute", counting)
    return seen


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("batch", [None, 4])
def test_more_trials_procedures_and_scenarios(study, computed, batch):
    mse.run(study, "cube", trials=7, procedures=["steady"], batch=batch)
    mse.run(study, "cube", procedures=["steady"])
    assert computed == [("base", "steady", trial) for trial in range(24)]
    mse.run(study, "cube")
    study.write_text(study.read_text() + '[scenarios.calm]\nstock = "toy"\n')
    mse.run(study, "cube")
    assert len(computed) == len(set(computed)) == 2 * 2 * 24
    mse.run(study, "cube")
    assert len(computed) == 2 * 2 * 24
    assert_unbroken("cube", study)


def test_a_part_of_a_store_is_run_and_returned(study, computed):
    mse.run(study, "cube", trials=5, procedures=["effort"])
    mse.run(study, "cube", trials=9, procedures=["steady"])
    del computed[:]
    part = mse.run(study, "cube", trials=7)
    assert computed == [("base", "effort", 5), ("base", "effort", 6)]
    xr.testing.assert_equal(part, mse.run(study, trials=7))
    assert mse.status("cube").table[["procedure", "done"]].values.tolist() == [
        ["effort", 7],
        ["steady", 9],
    ]


def test_failures_are_kept_as_a_chunk_grows(here):
    study = study_of(write_toy(here / "toy"), lambda obs: mse.Advice(catch=float("nan")))
    for trials in (2, 3):
        with pytest.warns(mse.ResultWarning, match=f"{trials} trials fell back"):
            mse.run(study, "cube", trials=trials)
    assert mse.failures("cube")["trial"].tolist() == [0, 1, 2]
    assert "3 trials fell back" in cli("status", "cube").out


@pytest.mark.filterwarnings("ignore:assessed is fed")
def test_a_new_procedure_may_bring_a_new_variable(study):
    first = mse.run(study, "cube", procedures=["steady"]).load()
    cube = mse.run(study, "cube", procedures={"assessed": perfect("constant_f")})
    assert cube.estimated_ssb.sel(procedure="assessed").notnull().all()
    assert "estimated_ssb" not in first
    xr.testing.assert_equal(cube[list(first)].sel(procedure=["steady"]), first)


def test_a_new_variable_may_bring_a_new_dimension(study, monkeypatch):
    first = mse.run(study, "cube", procedures=["steady"]).load()
    monkeypatch.setattr(AgeStructuredModel, "variables", ["numbers"])
    cube = mse.run(study, "cube")
    assert cube.numbers.sizes["age"] == 10 and "numbers" not in first
    xr.testing.assert_equal(cube[list(first)].sel(procedure=["steady"]), first)


def test_a_scenario_may_use_fewer_labels_but_no_new_ones(here):
    study = study_of("vermilion-sedar67", "constant_effort")
    toy = {"stock": write_toy(here / "toy")}
    mse.run(study, "cube")
    study["scenarios"]["toy"] = toy
    with pytest.raises(mse.InputError, match=r"(?s)no room.*no stock toy fish.*no fleet nets"):
        mse.run(study, "cube")
    mse.run(study, "both")
    study["scenarios"]["again"] = toy
    xr.testing.assert_identical(mse.run(study, "both"), mse.run(study))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("toy/catches.csv", "2009,300", "2009,301", "content of toy/catches.csv has changed"),
        ("rules.py", "0.95", "0.9", "procedures.steady: the content of rules.py has changed"),
        ("study.toml", "sd = 0.5", "sd = 0.6", "was 0.5, and is now 0.6"),
        ("study.toml", "years = 4", "years = 5", "years was 4, and is now 5"),
    ],
)
def test_changes_are_refused_by_name(here, study, file, old, new, message):
    mse.run(study, "cube", trials=2)
    edit(here / file, old, new)
    with pytest.raises(mse.InputError, match=message):
        mse.run(study, "cube")
    assert xr.open_zarr("cube").sizes["trial"] == 2


def test_weights_may_change_without_new_trials(study, computed):
    mse.run(study, "cube")
    del computed[:]
    edit(study, "[scenarios.base]\n", "[scenarios.base]\nweight = 0.25\n")
    with pytest.warns(mse.ResultWarning, match="no scenario with another"):
        mse.run(study, "cube")
    assert not computed
    assert xr.open_zarr("cube").attrs["study"]["scenarios"]["base"]["weight"] == 0.25


def test_another_study_is_not_taken_for_an_addition(study):
    mse.run(study, "cube", trials=2)
    other = study_of("toy", "no_fishing", years=4) | {"store_ages": False}
    with pytest.raises(mse.InputError, match="no scenario and no procedure in common"):
        mse.run(other, "cube")
    with pytest.raises(mse.InputError, match="is now 'Mine'"):
        mse.run(other | {"title": "Mine"}, "cube")


def test_other_versions_are_noticed_when_trials_are_added(study, monkeypatch):
    mse.run(study, "cube", trials=2)
    versions = provenance.package_versions()
    monkeypatch.setattr(provenance, "package_versions", lambda: versions | {"fishery-mse": "99"})
    mse.run(study, "cube", trials=2)
    with pytest.raises(mse.InputError, match=r"(?s)another release.*is now 99"):
        mse.run(study, "cube", trials=3)
    monkeypatch.setattr(provenance, "package_versions", lambda: versions | {"numpy": "99"})
    with pytest.warns(mse.ResultWarning, match="numpy was .*, and is now 99"):
        mse.run(study, "cube", trials=3)
    assert "is now 99" in cli("metrics", "cube").err


def test_an_installed_rule_is_known_by_all_that_it_imports(here, monkeypatch):
    (here / "theirs").mkdir()
    sources = {"__init__": "", "rule": "from . import sums", "sums": "import numpy", "other": ""}
    for name, source in sources.items():
        (here / f"theirs/{name}.py").write_text(source)
    monkeypatch.syspath_prepend(here)
    assert list(module_digests("theirs.rule")) == [
        "theirs/__init__.py",
        "theirs/rule.py",
        "theirs/sums.py",
    ]


def test_an_assessments_source_is_on_record():
    study = mse.check(study_of("vermilion-sedar67", {"rule": "acl", "assessment": "catch_at_age"}))
    files = provenance.study_record(study)["procedures"]["only"]["files"]
    assert "hcr/assessments/catch_at_age/generic/problem.py" in files
    assert "hcr/rules/constant.py" not in files


def test_batches_follow_the_cost_of_a_procedure():
    batch = tasks.Batch(("base", "rule"), (0, 0, 0), range(2000))
    sizes = [len(batches.parts_of(batch, None, cost)[0].trials) for cost in (2e-4, 0.1, 10)]
    assert sizes == [2000, 20, 1]


def test_a_costly_procedure_in_large_chunks_is_saved_as_it_goes(study, monkeypatch):
    mse.run(study, "cube", procedures=["steady"])
    monkeypatch.setattr(tasks, "probe", lambda work, pair: tasks.Probe(10.0, False))
    counts = []
    mse.run(study, "cube", progress=lambda done, total: counts.append(done))
    assert counts[:2] == [24, 30]  # A minute's work
    assert_unbroken("cube", study)


def test_many_workers_get_several_chunks_a_task(study, monkeypatch):
    """A group with a bad batch in it is run again apart, so that only that batch is lost."""
    groups, write = [], tasks.write

    def writing(work, group, costs):
        groups.append(len(group))
        bad = any(batch.chunk == (0, 1, 2) for batch in group)
        return StuckError("hung") if bad else write(work, group, costs)

    mse.run(study, "cube", trials=2, batch=2)
    with (
        monkeypatch.context() as patch,
        pytest.raises(mse.RunError, match="effort hung in trials 4-5"),
    ):
        patch.setattr(tasks, "write", writing)
        patch.setattr(tasks, "probe", lambda work, pair: tasks.Probe(0.1, False))
        patch.setattr(batches, "least_task_seconds", lambda threads, left: 0.9)
        mse.run(study, "cube")
    assert groups[:6] == [5, 1, 1, 1, 1, 1] and mse.status("cube").done == 46
    mse.run(study, "cube")
    assert_unbroken("cube", study)


@pytest.mark.parametrize("imported", [False, True])
def test_files_that_a_rule_loads_are_watched(here, monkeypatch, imported):
    (here / "cap.txt").write_text("100")
    (here / "caps.py").write_text(
        "from pathlib import Path\nCAP = float(Path(__file__).with_name('cap.txt').read_text())\n"
    )
    (here / "mine.py").write_text(
        "import caps, mse\ndef rule(observations):\n    return mse.Advice(catch=caps.CAP)\n"
    )
    monkeypatch.syspath_prepend(here)
    study = study_of(write_toy(here / "toy"), "mine.py:rule")

    def run(trials):
        if imported:  # As by the notebook that runs the study
            __import__("caps")
        try:
            mse.run(study, "cube", trials=trials)
        finally:
            sys.modules.pop("caps", None)

    run(2)
    run(3)
    (here / "cap.txt").write_text("300")
    with pytest.raises(mse.InputError, match=r"the content of cap\.txt has changed"):
        run(4)
