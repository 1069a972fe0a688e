"""The `mse` command. Each command imports its work when called, to keep `--help` quick."""

import io
import sys
import warnings

import typer

from mse.errors import InputError, ResultWarning
from mse.running.errors import RunError
from . import (
    briefing,
    clusters,
    data_limited,
    economics,
    equilibrium,
    fitting,
    importing,
    new,
    projections,
    results,
    stocks,
    studies,
    targeting,
    tuning,
)
from .output import warn

app = typer.Typer(
    help="Management strategy evaluation for fisheries. Try: mse run quickstart -o out.zarr",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("run")(studies.run)
app.command("submit")(clusters.submit)
app.command("status")(clusters.status)
app.command("check")(studies.check)
app.command("new")(new.new)
app.command("list")(studies.list_available)
app.command("metrics")(results.metrics)
app.command("projections")(projections.projections)
app.command("report")(briefing.report)
app.command("tune")(tuning.tune)
app.command("stock")(stocks.stock)
app.command("fit")(fitting.fit)
app.command("import")(importing.import_report)
app.command("equilibrium")(equilibrium.equilibrium)
app.add_typer(data_limited.app, name="assess")
app.add_typer(targeting.app, name="targeting")
app.add_typer(economics.app, name="economics")


def main() -> None:
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *details: object) -> None:
        if category is ResultWarning:
            warn(str(message))
        else:
            show_others(message, category, *details)  # type: ignore[arg-type]

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A name that the code page lacks is no error.
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = show  # type: ignore[assignment]
    try:
        app(prog_name="mse")
    except (InputError, RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
