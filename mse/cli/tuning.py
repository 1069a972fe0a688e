"""The command that tunes a rule."""

import sys
from typing import Annotated, Any

from typer import Exit, Option

import mse
from mse.errors import InputError
from .briefing import ObjectivesFile
from .options import AsJson
from .output import number, print_json, print_table
from .studies import Cluster, Names, Scheduler, Seed, StudyName, Trials, Workers, Years, split

Limit = Annotated[str | None, Option(metavar="LIMIT", help="The limit on --metric.")]


def tune(
    study: StudyName,
    procedure: Annotated[str, Option(metavar="NAME", help="The procedure to tune.")],
    parameter: Annotated[str, Option(metavar="KEY", help="Its key, such as catch or catch.REC.")],
    between: Annotated[
        tuple[str, str], Option(metavar="LOW HIGH", help='Such as 0.1 0.5, or "900 t" "3000 t".')
    ],
    objective: Annotated[
        str | None, Option(metavar="A,B", help="Only these of the objectives' limits.")
    ] = None,
    objectives: ObjectivesFile = None,
    metric: Annotated[
        str | None, Option(metavar="NAME", help="Tune to a limit on this metric instead.")
    ] = None,
    fleet: Annotated[
        str | None, Option(metavar="NAME", help="The fleet that --metric is of.")
    ] = None,
    at_most: Limit = None,
    at_least: Limit = None,
    step: Annotated[
        str | None, Option(metavar="SIZE", help="The gap between the values that may be tried.")
    ] = None,
    clearly: Annotated[
        bool, Option("--clearly", help="Keep the whole 95% interval within the limits.")
    ] = False,
    fresh_trials: Annotated[
        int | None, Option(min=2, help="Trials to confirm the value on; as many again by default.")
    ] = None,
    trials: Trials = None,
    years: Years = None,
    seed: Seed = None,
    scenarios: Names = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    json: AsJson = False,
) -> None:
    """Find the value of a rule's parameter that just meets the objectives.

    A bag limit, and any other key that must be whole, is tried only at whole numbers.
    The exit status is 1 if there is none, or if fresh trials do not confirm it.
    """
    from mse.running.clients import connect

    given: Any = objectives
    if metric or fleet or at_most or at_least:
        if objectives or objective or not metric:
            raise InputError("give --metric with --at-most or --at-least, and no other objectives")
        given = {metric: {"metric": metric, "at_most": at_most, "at_least": at_least}}
        given[metric] |= {"fleet": fleet} if fleet else {}
    # A mistake in the study is refused before any worker starts.
    mse.check(study, trials=trials, years=years, scenarios=split(scenarios), procedures=[procedure])
    with connect(workers, scheduler, cluster) as client:
        found = mse.tune(
            study,
            procedure,
            parameter,
            between,
            objectives=given,
            only=split(objective),
            step=step,
            clearly=clearly,
            fresh_trials=fresh_trials,
            trials=trials,
            years=years,
            seed=seed,
            scenarios=split(scenarios),
            client=client,
            progress=lambda line: print(line, file=sys.stderr, flush=True),
        )
    if json:
        tables = {name: _records(getattr(found, name)) for name in ("tried", "fresh")}
        outcome = {"value": found.value, "confirmed": found.confirmed, "message": found.message}
        print_json(outcome | tables)
    else:
        rows = [
            (
                *(str(row.setting), row.objective, row.scenario, "yes" if row.passes else "no"),
                *map(number, (row.value, row.low, row.high, row.limit)),
            )
            for row in found.tried.itertuples()
        ]
        headings = [parameter, "Tightest", "Scenario", "Passes", "Result", "Low", "High", "Limit"]
        print_table("Values tried, with 95% intervals", headings, rows, text_columns=4)
        print(found.message)
    if not found.confirmed:
        raise Exit(1)


def _records(table: Any) -> list[dict[str, Any]]:
    known = table.notna() & ~table.isin([float("inf"), float("-inf")])
    return list(table.astype(object).where(known, None).to_dict("records"))
