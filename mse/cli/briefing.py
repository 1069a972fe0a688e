"""The command that writes the briefing."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import mse
from .results import Store, year_window
from .studies import Names, split

if TYPE_CHECKING:
    import xarray as xr

ObjectivesFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="Objectives from this TOML file, in place of the study's."),
]


def report(
    store: Store,
    output: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="An .html or .docx briefing, or .xlsx or .csv tables. May be given again. "
            "[default: briefing.html]",
        ),
    ] = None,
    objectives: ObjectivesFile = None,
    units: Annotated[
        str | None,
        Option(metavar="t|lb", help="The unit of catch. By default, the one that the study wrote."),
    ] = None,
    baseline: Annotated[
        str | None,
        Option(metavar="PROCEDURE", help="Tell gains and costs against this one, not the first."),
    ] = None,
    years: Annotated[str | None, Option(metavar="FIRST-LAST", help="Only these years.")] = None,
    last: Annotated[int | None, Option(min=1, help="Only the last so many years.")] = None,
    scenarios: Names = None,
    procedures: Names = None,
    figures: Annotated[
        str | None, Option(metavar="A,B|all|none", help="The scenarios that get figures.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Replace a file even if it has been edited.")
    ] = False,
) -> None:
    """Write a briefing for those who decide."""
    from mse.cube.reading import open_quietly
    from mse.errors import InputError, require_known

    cube = open_quietly(store)
    for dim, names in (("scenario", split(scenarios)), ("procedure", split(procedures))):
        if names == []:
            raise InputError(f"--{dim}s: name at least one")
        if names:
            require_known(f"--{dim}s", dim, names, cube[dim].values.tolist())
            cube = cube.sel({dim: list(dict.fromkeys(names))})
    cube.encoding["source"] = store
    written = mse.report(
        cube,
        output or "briefing.html",
        objectives=objectives,
        units=units,
        baseline=baseline,
        years=year_window(years),
        last=last,
        figures=split(figures),
        force=force,
    )
    for path in written:
        is_table = path.suffix.lower() in (".csv", ".xlsx")
        print(f"{'Tables are' if is_table else 'The briefing is'} in {path.resolve()}")
    if any(path.suffix.lower() in (".html", ".docx") for path in written):
        _suggest_labels(cube)


def _suggest_labels(cube: "xr.Dataset") -> None:
    from mse.documents.words import listed
    from mse.labels import Labels

    labels = Labels.of(cube)
    coded = [
        name
        for dim in ("procedure", "scenario", "fleet")
        for name in cube[dim].values.tolist()
        if "_" in name and getattr(labels, dim)(name) == name
    ]
    if coded:
        print(
            f'Readers will see names such as {listed(coded, 3)}. Give each a label = "..." in the '
            "study and run it again, which repeats no trials."
        )
