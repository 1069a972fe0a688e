"""A program or a study that was written for a release still works. See `released/interface.py`."""

import importlib
import pkgutil

import pytest

import mse
from tests.released.interface import interface
from tests.support.helpers import ROOT, cli

RELEASED = ROOT / "tests" / "released"
RELEASES = sorted(path.parent.name for path in RELEASED.glob("*/interface.txt"))
# Large models need more. A fit that converged within the old limit is just as it was.
RAISED_DEFAULTS = {"default catch_at_age max_iterations = 200"}
# A briefing is for reading, and takes the study's units. Its tables for programs stay in tonnes.
STUDY_UNITS = {
    "default mse report --units = t",
    "default mse.report units = 't'",
    "default mse.summarise units = 't'",
}


@pytest.fixture(scope="module")
def now():
    return interface()


def offered(release):
    return set((RELEASED / release / "interface.txt").read_text().splitlines())


@pytest.mark.parametrize("release", RELEASES)
def test_every_command_flag_name_parameter_default_and_plugin_is_still_there(release, now):
    gone = {line for line in offered(release) - now if not line.startswith(("keys ", "required "))}
    assert not gone - RAISED_DEFAULTS - STUDY_UNITS


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_that_was_there_requires_more(release, now):
    then = offered(release)
    for line in now - then:
        if line.startswith("required "):
            owner = " ".join(line.split()[1:-1])
            assert not {f"command {owner}", f"name {owner}"} & then, line
            assert not {f"plugin mse.{kind} {owner}" for kind in ("rules", "assessments")} & then, (
                line
            )


@pytest.mark.parametrize("release", RELEASES)
def test_each_table_still_takes_all_of_its_keys(release, now):
    tables = [set(line.split()) for line in now if line.startswith("keys ")]
    for line in offered(release):
        assert not line.startswith("keys ") or any(set(line.split()) <= own for own in tables), line


@pytest.mark.parametrize(
    "study", sorted(RELEASED.glob("*/*.toml")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_releases_bundled_studies_pass_the_check(study):
    ran = cli("check", str(study))
    assert ran.status == 0, ran.err


@pytest.mark.parametrize(
    "home", ["hcr.data_limited", "operating_models.economics", "operating_models.targeting"]
)
def test_all_that_is_public_can_be_reached_from_mse(home):
    name, there = home.partition(".")[2], importlib.import_module(home)
    here = importlib.import_module(f"mse.{name}")
    assert getattr(mse, name) is here and here.__all__ == there.__all__
    assert all(getattr(here, each) is getattr(there, each) for each in there.__all__)


def test_no_module_hides_a_public_function():
    """Importing a module `mse.metrics` would put it in the place of the function."""
    modules = {module.name for module in pkgutil.iter_modules(mse.__path__)}
    assert modules & set(mse.__all__) == {"data_limited", "economics", "figures", "targeting"}
