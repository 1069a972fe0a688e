"""The command that imports a stock."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mse
from .output import print_table, warn


def import_report(
    report: Annotated[Path, Argument(help="Report.sso, gzipped or not, or its model folder.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="The new stock folder.")
    ],
    title: Annotated[str | None, Option(help="By default, the folder's name.")] = None,
    species: Annotated[str | None, Option(help="The stock's label in cubes.")] = None,
    citation: Annotated[str, Option(help="Where the assessment comes from.")] = "",
    competitor: Annotated[
        list[str] | None,
        Option(metavar="FLEET", help="Treat this discard-only fleet as natural mortality."),
    ] = None,
    spr: Annotated[
        float | None, Option(help="The SPR target, such as 0.3. By default, the model's.")
    ] = None,
    accept_error: Annotated[
        bool, Option("--accept-error", help="Import even if the replay misses by more than 2%.")
    ] = False,
) -> None:
    """Turn Stock Synthesis output into a stock folder."""
    imported = mse.import_stock(
        report,
        output,
        title=title,
        species=species,
        citation=citation,
        competitors=competitor or (),
        spr=spr,
        accept_error=accept_error,
    )
    for note in imported.notes:
        warn(note)
    if imported.likelihood:
        rows = [
            (term.name, f"{term.ours:.2f}", f"{term.reported:.2f}", "yes" if term.agrees else "NO")
            for term in imported.likelihood
        ]
        title = "Negative log-likelihood at the report's estimates"
        print_table(title, ("Term", "Ours", "Report", "Agree"), rows)
    print(imported.summary)
    print(imported.likelihood_summary)
    print(imported.benchmark_summary)
    print(f"Wrote {output}. To see it: mse stock {output}")
