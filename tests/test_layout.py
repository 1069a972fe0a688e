"""The folders are as docs/architecture.md says. The import contracts hold their layers."""

import re

from tests.support.helpers import ROOT

SOURCE = ("mse", "hcr", "operating_models", "scenarios")


def test_each_folder_of_tests_mirrors_one_of_the_source():
    folders = {path.parent for path in (ROOT / "tests").rglob("test_*.py")} - {ROOT / "tests"}
    mirrored = [ROOT / folder.relative_to(ROOT / "tests") for folder in folders]
    assert mirrored and [each for each in mirrored if not (each / "__init__.py").exists()] == []


def test_the_paths_that_the_docs_give_exist():
    pattern = rf"`((?:{'|'.join(SOURCE)}|tests|benchmarks)/[\w/.-]*)`"
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    paths = {path for page in pages for path in re.findall(pattern, page.read_text("utf-8"))}
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []


def test_the_architecture_page_has_every_package():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    packages = [path.parent.name for top in SOURCE for path in (ROOT / top).glob("*/__init__.py")]
    assert packages and [name for name in packages if f"`{name}/`" not in page] == []
