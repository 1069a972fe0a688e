"""The command that assesses a stock."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import mse
from mse.errors import InputError
from .options import AsJson
from .output import number, print_json, print_table, warn
from .stocks import StockName

_YEARS_SHOWN = 5
_HEADLINES = {
    "ssb0": "Unfished SSB",
    "msst": "MSST",
    "mfmt": "MFMT",
    "ofl": "Next year's OFL (t landed)",
    "ofl_log_sd": "Its log SD",
}
_DIAGNOSTICS = {
    "parameters": "Parameters",
    "mohns_rho": "Mohn's rho",
    "jitter": "Jitter",
    "self_test": "Self-test",
}


def _settings(file: Path | None, assignments: list[str]) -> dict[str, Any]:
    import tomllib

    from mse.inputs.settings import read_toml
    from mse.studies.cases import merged

    settings = read_toml(file) if file else {}
    for assignment in assignments:
        key, _, value = assignment.partition("=")
        for text in (assignment, f"{key} = '{value.strip()}'"):  # A word needs no quotes.
            try:
                settings = merged(settings, tomllib.loads(text))
                break
            except tomllib.TOMLDecodeError:
                continue
        else:
            raise InputError(
                f"--set: write {assignment!r} as KEY=VALUE, such as fixed.steepness=0.7"
            )
    return settings


def fit(
    stock: StockName,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="FOLDER", help="Write the fitted stock and its diagnostics."
        ),
    ] = None,
    json: AsJson = False,
    model: Annotated[str, Option(help="The assessment; see mse list.")] = "catch_at_age",
    settings: Annotated[
        Path | None, Option(metavar="FILE", help="The assessment's keys, as TOML.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="One key, such as fixed.steepness=0.7."),
    ] = None,
    retrospective: Annotated[int, Option(metavar="YEARS", help="Peel this many years.")] = 0,
    jitter: Annotated[int, Option(metavar="N", help="Refit from random starts.")] = 0,
    profile: Annotated[
        list[str] | None, Option(metavar="PARAMETER", help="Profile the likelihood.")
    ] = None,
    draws: Annotated[
        int, Option(metavar="N", help="Keep parameter sets for trials to draw from.")
    ] = 0,
    self_test: Annotated[int, Option(metavar="N", help="Refit data simulated from the fit.")] = 0,
    seed: Annotated[int, Option(help="For jitter, draws and the self-test.")] = 1,
) -> None:
    """Assess a stock's own data."""
    if draws and output is None:
        raise InputError("--draws are kept in the fitted stock, so give -o FOLDER too")
    fitted = mse.fit(
        stock,
        output,
        model=model,
        settings=_settings(settings, assignments or []),
        retrospective=retrospective,
        jitter=jitter,
        profile=profile or (),
        draws=draws,
        self_test=self_test,
        seed=seed,
    )
    summary = fitted.summary
    for note in fitted.notes:
        warn(note)
    if json:
        print_json(summary)
    elif summary["converged"]:
        _print_fit(summary, fitted.tables)
    if not summary["converged"]:
        raise Exit(1)
    if output:
        print(f"Wrote {output}, with diagnostics in {output / 'diagnostics'}.", file=sys.stderr)


def _print_fit(summary: dict[str, Any], tables: Any) -> None:
    if summary.get("max_gradient") is not None:
        print(f"Converged: the largest gradient is {summary['max_gradient']:.1e}.")
    if "mirrors_source" in summary:
        model = "mirrors the accepted assessment" if summary["mirrors_source"] else "is generic"
        apart = summary["ssb_difference"]
        near = "" if apart is None else f" Its SSB differs from the source's by up to {apart:.1%}."
        print(f"The model {model}.{near}")
    if "ssb_unit" in summary:
        print(f"SSB is in {summary['ssb_unit']}. F is {summary['f_meaning']}.")
    print()
    _print_frame("The last years", tables["estimates"].tail(_YEARS_SHOWN))
    if headlines := [
        (words, number(summary[key]))
        for key, words in _HEADLINES.items()
        if summary.get(key) is not None
    ]:
        print_table("Benchmarks", ["Quantity", "Value"], headlines)
    for key, title in _DIAGNOSTICS.items():
        if summary.get(key):
            print_table(
                title,
                ["Name", "Value"],
                [(name, number(value)) for name, value in summary[key].items()],
            )
    if "profiles" in tables:
        table = tables["profiles"][["parameter", "value", "converged", "nll", "last_ssb"]]
        _print_frame(
            "Likelihood profiles, above their lowest",
            table.assign(nll=table["nll"] - table.groupby("parameter")["nll"].transform("min")),
        )


def _print_frame(title: str, table: Any) -> None:
    rows = [
        [number(cell) if isinstance(cell, float) else str(cell) for cell in row]
        for row in table.itertuples(index=False)
    ]
    print_table(title, list(table.columns), rows)
