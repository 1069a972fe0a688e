import functools
import os
from pathlib import Path

import pytest
from hypothesis import settings

import mse

collect_ignore = ["cases"]  # Studies, whose rules are no tests

settings.register_profile("steady", deadline=None, derandomize=True, database=None)
settings.load_profile("steady")


def skip_unless(condition, reason):
    """Skip on a user's machine, but fail where everything is meant to be there."""
    if not condition:
        (pytest.fail if os.environ.get("MSE_TEST_EVERYTHING") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    skip_unless((folder / "ss3").is_dir(), "needs the reference material in ../shared")
    return folder


@pytest.fixture(scope="session")
def models(shared):
    return shared / "assessments" / "ss3"


@pytest.fixture(scope="session")
def imported(models, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    return functools.cache(
        lambda name: (mse.import_stock(models / name, folder / name), folder / name)
    )


@pytest.fixture(scope="session")  # So that it skips before any costly fixture is made
def slow():
    if not os.environ.get("MSE_TEST_EVERYTHING"):
        pytest.skip("is slow; set MSE_TEST_EVERYTHING=1")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
