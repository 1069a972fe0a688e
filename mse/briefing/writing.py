"""From a cube to the briefing's files."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from mse.cube.reading import CubeLike
from mse.documents.blocks import AUTHOR, Document, Picture
from mse.documents.html import as_page
from mse.documents.word import as_word
from mse.errors import InputError, ResultWarning
from mse.inputs.spreadsheets import as_csv
from mse.studies.objectives import ObjectivesLike
from . import decision_tables, exports, objective_tables
from .anglers import anglers
from .appendix import appendix
from .doubts import named_doubts
from .effects import Effects
from .exceptional import exceptional_circumstances
from .explorer import explorer
from .findings import Findings, Years, find
from .gains_and_costs import gains_and_costs
from .glossary import glossary
from .interactions import interactions
from .limit_tables import catch_limits_by_year
from .moving_limits import moving_limits
from .notebook import Summary
from .options import options
from .pictures import scenarios_to_draw
from .reliability import reliability
from .risk_tables import risks_by_year
from .status import status
from .summary import byline, summary

_SUFFIXES = (".html", ".docx", ".xlsx", ".csv")


def compose(found: Findings, drawn: Sequence[str]) -> Document:
    effects = Effects(found)
    first = summary(effects)
    pictured = any(isinstance(block, Picture) for block in first.blocks)
    sections = [
        gains_and_costs(effects),
        options(found),
        status(found, drawn),
        moving_limits(found),
        objective_tables.objectives(found, with_overview=not pictured),
        decision_tables.decisions(found, drawn),
        decision_tables.sectors(found, drawn),
        anglers(found),
        interactions(found, drawn),
        catch_limits_by_year(found, drawn),
        risks_by_year(found, drawn),
        objective_tables.robustness(found, drawn),
        exceptional_circumstances(found),
        explorer(found),
        reliability(found, drawn),
        glossary(found),
        appendix(found),
    ]
    return Document(
        found.title, found.scenarios, first, [*filter(None, sections)], byline(found), found.labels
    )


@contextmanager
def _quietly() -> Iterator[None]:
    """Each table and figure would repeat a warning that the briefing gives once."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResultWarning)
        yield


def _is_ours(path: Path) -> bool:
    """Word and Excel put their user's name in a file when they save it."""
    with suppress(OSError, KeyError, zipfile.BadZipFile):
        if path.suffix.lower() == ".html":
            with path.open("rb") as file:
                return f'name="generator" content="{AUTHOR}"'.encode() in file.read(500)
        with zipfile.ZipFile(path) as archive:
            about = archive.read("docProps/core.xml").decode(errors="replace")
            return bool(re.search(f"lastModifiedBy[^>]*>{AUTHOR}<", about))
    return False


def _check_target(path: Path, force: bool) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: must end in one of {', '.join(_SUFFIXES)}")
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if path.exists() and path.suffix.lower() != ".csv" and not (force or _is_ours(path)):
        raise _kept(path)


def _kept(path: Path) -> InputError:
    return InputError(
        f"{path}: has been edited, or is not a briefing, and was left as it is. "
        "Choose another name, or add --force"
    )


def _has_other_columns(path: Path, table: bytes) -> bool:
    """A CSV file has no author, so its header must show that it is an earlier export."""
    with suppress(OSError), path.open("rb") as file:
        return not table.startswith(file.readline())
    return False


def _write(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def report(
    cube: CubeLike,
    output: str | Path | Sequence[str | Path] = "briefing.html",
    *,
    objectives: ObjectivesLike | None = None,
    units: str | None = None,
    baseline: str | None = None,
    years: Years = None,
    last: int | None = None,
    figures: Sequence[str] | None = None,
    force: bool = False,
) -> list[Path]:
    """Write a briefing for decision makers, or its tables for a spreadsheet.

    Parameters
    ----------
    cube
        The results of a run, or the path of their store. To report only some scenarios or
        procedures, pass `cube.sel(...)`.
    output
        A file, or a list of files. `.html` and `.docx` give the briefing, and `.xlsx` its tables.
        `.csv` gives the metrics, with the other tables beside it as `NAME-verdicts.csv` and so on.
    objectives
        A dict or a TOML file of objectives, as for `mse.verdicts`. None takes the study's own.
    units
        The unit of catch: "t" for tonnes, or "lb" for pounds. None takes the one that the study
        writes most often, but leaves a spreadsheet's metrics in tonnes.
    baseline
        The procedure that gains and costs are measured against. None takes the first with results.
    years, last
        The years that the tables cover: a first and a last calendar year, or the last so many. By
        default they cover every projected year. Objectives keep their own years.
    figures
        The names of the scenarios that get figures, or "all" or "none". None takes the first, and
        up to two more in which most limits are failed.
    force
        Replace a file that is not an earlier briefing, or that Word or Excel has saved since. Edits
        to an HTML or CSV file are not noticed, so those are replaced even without it.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Warns
    -----
    ResultWarning
        For each warning that the briefing gives, such as that there are under 100 trials.

    Examples
    --------
    >>> import mse
    >>> cube = mse.run("quickstart", trials=100, years=8)
    >>> files = mse.report(cube, ["briefing.html", "tables.xlsx"], units="lb", figures="none")
    >>> [file.name for file in files]
    ['briefing.html', 'tables.xlsx']
    """
    paths = [Path(each) for each in ([output] if isinstance(output, str | Path) else output)]
    paths = [path.expanduser() for path in paths]
    for path in paths:
        _check_target(path, force)
    contents: dict[Path, bytes] = {}
    with _quietly():
        found = find(cube, objectives, units, baseline, years, last)
        drawn = scenarios_to_draw(found, [figures] if isinstance(figures, str) else figures)
        document = cache(lambda: compose(found, drawn))
        for path in paths:
            if (suffix := path.suffix.lower()) == ".csv":
                for name, table in exports.tables(found, units or "t").items():
                    own = path if name == "metrics" else path.with_stem(f"{path.stem}-{name}")
                    contents[own] = as_csv(table).encode(errors="replace")
                    if not force and _has_other_columns(own, contents[own]):
                        raise _kept(own)
            elif suffix == ".xlsx":
                contents[path] = exports.as_workbook(exports.tables(found, units or "t"))
            else:
                contents[path] = (as_page if suffix == ".html" else as_word)(document())
        doubts = named_doubts(found)
    for path, content in contents.items():
        _write(path, content)
    for doubt in doubts:
        warnings.warn(doubt.lstrip("†‡ "), ResultWarning, stacklevel=2)
    return list(contents)


def summarise(
    cube: CubeLike,
    *,
    objectives: ObjectivesLike | None = None,
    units: str | None = None,
    baseline: str | None = None,
    years: Years = None,
    last: int | None = None,
) -> Summary:
    """The briefing's first page, to show in a notebook or print.

    Parameters
    ----------
    cube
        The results of a run, or the path of their store.
    objectives
        A dict or a TOML file of objectives, as for `mse.verdicts`. None takes the study's own.
    units
        The unit of catch: "t" for tonnes, or "lb" for pounds. None takes the one that the study
        writes most often.
    baseline
        The procedure that gains and costs are measured against. None takes the first with results.
    years, last
        The years that the results cover: a first and a last calendar year, or the last so many. By
        default they cover every projected year. Objectives keep their own years.

    Returns
    -------
    Summary
        The question, the warnings, the objectives, the answer, and each option's gains and costs.

    Examples
    --------
    >>> import mse
    >>> cube = mse.run("quickstart", trials=100, years=8)
    >>> print(mse.summarise(cube, units="lb"))  # doctest: +ELLIPSIS
    Quickstart: four ways to manage vermilion snapper
    The question. Which rule gives the most catch of vermilion snapper while keeping ...
    The objectives.
    - Chance of ever being overfished: at most 10%, in every scenario
    ...
    """
    with _quietly():
        found = find(cube, objectives, units, baseline, years, last)
        return Summary(found.title, summary(Effects(found)).blocks)
