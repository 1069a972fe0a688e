"""The commands as a new user meets them, and the examples in the docs."""

import json
import re
import shlex
import subprocess
import sys

import pytest

import mse
from tests.support.helpers import ROOT, cli


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def test_every_mse_command_in_the_readme(here):
    commands = [
        line
        for block in blocks("README.md", "sh")
        for line in block.splitlines()
        if line.startswith("mse ")
    ]
    assert len(commands) > 4
    for command in commands:
        result = cli(*shlex.split(command, comments=True)[1:])
        assert result.status == 0, (command, result.err)
        assert result.out


@pytest.mark.parametrize("page", ["README.md", "docs/writing-rules.md", "docs/metrics.md"])
def test_examples_in_the_docs(here, page):
    """A block that begins with a file's name in a comment is that file; other Python is run."""
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "(?:python|toml)"):
        if name := re.match(r"# (\w+\.(?:py|toml))\n", block):
            (here / name[1]).write_text(block)
        elif not block.startswith("["):
            exec(block, namespace)
    assert "mse" in namespace


@pytest.mark.parametrize("name", mse.available()["studies"])
@pytest.mark.usefixtures("slow")
def test_every_bundled_study_can_be_copied_and_checked(here, name):
    assert cli("new", "mine", "--from", name).status == 0
    assert "ready to run" in cli("check", "mine.toml").out
    assert "already exists" in cli("new", "mine.toml").err


def test_stock_json_has_the_fixed_keys():
    about = json.loads(cli("stock", "vermilion-sedar67", "--json", "--spr", "0.373").out)
    found = about["reference_points"]
    assert about["f_measure"] == "exploitation_numbers" and len(about["ssb"]) == 68
    assert found["f_01"] < found["f_spr30"] < found["f_max"]
    assert found["f_spr37.3"] == pytest.approx(0.138614, rel=1e-4)  # The report's annF_SPR


def test_help_imports_no_heavy_library():
    script = (
        "import sys, mse.cli.app; print(sorted({'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_every_public_name_loads():
    assert all(getattr(mse, name).__doc__ for name in mse.__all__)


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in anchors, (page.name, file, anchor)
