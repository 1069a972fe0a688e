from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"
SMALL = {
    "anglers-and-competition": "trials, years = 4, 7",
    "compare-scenarios": "trials, years = 4, 7",
    "stock-synthesis-to-briefing": "trials, years, drawn = 4, 3, ['none']",
    "write-and-tune-a-rule": "trials, years, step = 40, 12, 2000",
}


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def test_every_notebook_is_run_here_and_has_no_outputs():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == list(SMALL)
    cells = [cell for name in SMALL for cell in read(name).cells]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.fixture(scope="module")
def run():
    """One kernel, emptied before each notebook, saves loading the libraries four times."""
    kernel = KernelManager(ip="127.0.0.1")
    kernel.start_kernel()

    def run(name, folder, **environment):
        book = read(name)
        (at,) = (i for i, c in enumerate(book.cells) if "parameters" in c.metadata.get("tags", ()))
        book.cells.insert(at + 1, nbformat.v4.new_code_cell(SMALL[name]))
        start = f"import os\nos.chdir({str(folder)!r})\nos.environ.update({environment!r})"
        book.cells.insert(0, nbformat.v4.new_code_cell(f"{start}\n%reset -f"))
        client = NotebookClient(book, km=kernel)
        client.kc = channels
        client.execute()
        shown = [each.get("data", {}) for cell in book.cells for each in cell.get("outputs", ())]
        assert any("image/png" in each for each in shown)
        return "".join(each.get("text/html", "") for each in shown)

    channels = kernel.client()
    channels.start_channels()
    channels.wait_for_ready(120)
    yield run
    channels.stop_channels()
    kernel.shutdown_kernel(now=True)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("anglers-and-competition", "regulations3"),
        ("compare-scenarios", "The options at a glance"),
        ("write-and-tune-a-rule", "just meets the limits"),
    ],
)
@pytest.mark.usefixtures("slow")
def test_a_notebook_runs_and_shows_its_results(run, tmp_path, name, words):
    assert words in run(name, tmp_path)


def test_an_imported_stock_gets_its_briefing(run, shared, tmp_path):
    run("stock-synthesis-to-briefing", tmp_path, SS3_MODEL=str(shared / "ss3/two-sex-discards"))
    page = (tmp_path / "output/briefing.html").read_text(encoding="utf-8")
    assert "Which of 3 options should be used to manage my stock?" in page
    assert "Status at the start: scenario" in page
