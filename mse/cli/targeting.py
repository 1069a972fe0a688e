"""Commands that fit and predict which species anglers target."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from mse.errors import InputError
from mse.inputs.spreadsheets import as_csv
from .options import AsJson, Force, NameList, split_names
from .output import number, print_csv, print_json, print_table, warn, write_new

app = Typer(
    help="Fit and predict which species anglers target.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
RulesTable = Annotated[str, Argument(metavar="REGULATIONS", help="A table, or a bundled name.")]


def _list(meaning: str) -> Any:
    return Option(metavar="A,B", help=meaning)


@app.command()
def fit(
    choices: Annotated[str, Argument(metavar="CHOICES", help="A table, or a bundled name.")],
    regulations: RulesTable,
    models: Annotated[NameList, _list("From M1 to M7, or all. By default M1-M4.")] = None,
    shared: Annotated[NameList, _list("Your own model: attributes with one coefficient.")] = None,
    by_species: Annotated[
        NameList, _list("Attributes with a coefficient for each species.")
    ] = None,
    random: Annotated[NameList, _list("Attributes whose coefficient varies among anglers.")] = None,
    base: Annotated[str | None, Option(help="The species with no intercept.")] = None,
    landings: Annotated[
        str | None, Option(metavar="TABLE", help="Regress these landings on the fitted share.")
    ] = None,
    landings_of: Annotated[str | None, Option(help="The species that was landed.")] = None,
    landings_column: Annotated[
        str | None, Option(help="Numbers of fish. By default private_charter_fish.")
    ] = None,
    region: Annotated[str | None, Option(help="The region of the landings to use.")] = None,
    multiplier: Annotated[
        float | None, Option(help="The whole fleet's landings over those used. By default 1.")
    ] = None,
    citation: Annotated[str, Option(help="Where the data come from, for the saved model.")] = "",
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Save the best model as TOML.")
    ] = None,
    force: Force = False,
    json: AsJson = False,
) -> None:
    """Fit logit models of anglers' targets, and choose among them by AIC."""
    from operating_models import targeting

    own = targeting.Specification(split_names(shared), split_names(by_species), split_names(random))
    wanted = targeting.standard_models(split_names(models)) if models else {}
    if shared or by_species or random:
        wanted["custom"] = own
    given = {
        "species": landings_of,
        "column": landings_column,
        "region": region,
        "multiplier": multiplier,
    }
    options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if options and landings is None:
        raise InputError(
            "--landings-of, --landings-column, --region and --multiplier need --landings"
        )
    fitted = targeting.fit(
        choices,
        regulations,
        models=wanted or None,
        base=base,
        landings=None if landings is None else targeting.read_landings(landings, **options),
        citation=citation,
    )
    if output:
        write_new(output, fitted.model.to_toml(), force)
    (print_json if json else _print_fit)(fitted.summary())
    if not wanted and not json:
        print("To compare the mixed logits M5-M7 too, add --models all.")
    for note in fitted.notes:
        warn(note)


def _fixed(value: float | None, places: int = 2) -> str:
    return "" if value is None else f"{value:,.{places}f}"


def _print_fit(about: dict[str, Any]) -> None:
    weights = ", with survey weights" if about["weighted"] else ""
    print(f"{about['interviews']:,} interviews{weights}. The base is {about['base']}.\n")
    models = [
        [row["model"], "no" if row["problem"] else "yes", str(row["parameters"])]
        + [_fixed(row[key]) for key in ("log_likelihood", "aic", "delta_aic")]
        for row in about["aic_table"]
    ]
    headings = ["Model", "Identified", "Parameters", "Log likelihood", "AIC", "Above best"]
    print_table("Models", headings, models, text_columns=2)
    rows = []
    for name, value in about["coefficients"].items():
        row = [name, _fixed(value, 6), _fixed(about["standard_errors"][name], 6)]
        if name in about["odds_ratios"]:
            p, limits = about["p_values"][name], about["odds_ratio_intervals"][name]
            row += ["<0.001" if p < 0.001 else f"{p:.3f}", number(about["odds_ratios"][name], 4)]
            row.append(" to ".join(number(limit, 4) for limit in limits))
        rows.append(row)
    headings = ["Term", "Estimate", "SE", "p", "Odds ratio", "95% interval"]
    print_table(f"Coefficients of {about['model']}", headings, rows)
    if line := about["regression"]:
        rows = [
            [key.capitalize(), _fixed(line[key]), _fixed(line["covariance"][at][at] ** 0.5)]
            for at, key in enumerate(("intercept", "slope"))
        ]
        rows += [
            ["Residual SD", _fixed(line["residual_sd"])],
            ["R squared", _fixed(line["r_squared"], 3)],
            ["Adjusted R squared", _fixed(line["adjusted_r_squared"], 3)],
            ["Multiplier", f"{line['multiplier']:g}"],
        ]
        where = ", ".join(filter(None, [line["region"], f"{line['years'][0]}-{line['years'][-1]}"]))
        title = f"Landings of {line['species']} ({line['unit']}) on its share: {where}"
        print_table(title, ["Quantity", "Estimate", "SE"], rows)


@app.command()
def predict(
    model: Annotated[str, Argument(metavar="MODEL", help="A saved model, or a bundled name.")],
    regulations: RulesTable,
    scenarios: Annotated[NameList, _list("By default, all in the table.")] = None,
    csv: Annotated[bool, Option("--csv", help="Write CSV, with standard errors.")] = False,
    json: AsJson = False,
) -> None:
    """Predict shares of trips and landings under future regulations."""
    from operating_models import targeting

    if csv and json:
        raise InputError("choose --csv or --json, not both")
    loaded = targeting.load_model(model)
    table = targeting.predict(loaded, regulations, scenarios=split_names(scenarios))
    if json:
        return print_json(table.astype(object).where(table.notna(), None).to_dict("records"))
    if csv:
        return print_csv(table)
    line = loaded.regression
    headings = ["Year", *loaded.species]
    title = "Shares of trips"
    if line:
        headings += [f"Landings, {line.region or 'as fitted'}", f"x {line.multiplier:g}", "SE"]
        title += f", and landings of {line.species} ({line.unit})"
    for scenario, part in table.groupby("scenario", sort=False):
        rows = []
        for year, cells in part.groupby("year"):
            rows.append([str(year), *(f"{share:.2%}" for share in cells["share"])])
            if line:
                landed = cells[["regional_landings", "landings", "landings_se"]].dropna().iloc[0]
                rows[-1] += [number(value) for value in landed]
        print_table(f"Scenario {scenario}. {title}" if scenario else title, headings, rows)


@app.command()
def mrip(
    files: Annotated[list[Path], Argument(help="Trip files, or folders or zips that hold them.")],
    species: Annotated[list[str], _list("The targets to count, by MRIP's common names.")],
    states: Annotated[NameList, _list("Postal or FIPS codes, such as MS,AL,FL.")] = None,
    sub_regions: Annotated[NameList, _list("gulf, south-atlantic, or SUB_REG codes.")] = None,
    modes: Annotated[NameList, _list("shore, headboat, charter, private, or codes.")] = None,
    areas: Annotated[NameList, _list("ocean, state, federal, inland, or codes.")] = None,
    years: Annotated[NameList, _list("Years or ranges, such as 2006-2018.")] = None,
    target: Annotated[str, Option(help="first, second or first-or-second.")] = "first",
    weights: Annotated[bool, Option("--weights", help="Add the survey weights.")] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="By default, standard output.")
    ] = None,
    force: Force = False,
) -> None:
    """Count MRIP interviews by year and target, as a choices table."""
    from operating_models import targeting

    table = targeting.read_mrip(
        files,
        split_names(species),
        states=split_names(states),
        sub_regions=split_names(sub_regions),
        modes=split_names(modes),
        areas=split_names(areas),
        years=[year for entry in split_names(years) for year in _years(entry)],
        target=target,
        weights=weights,
    )
    if output:
        write_new(output, as_csv(table), force)
    else:
        print_csv(table)


def _years(entry: str) -> range:
    match = re.fullmatch(r"(\d{4})(?:\s*-\s*(\d{4}))?", entry)
    if not match or not (years := range(int(match[1]), int(match[2] or match[1]) + 1)):
        raise InputError(f"--years: write a year, or a range such as 2006-2018, not {entry!r}")
    return years
