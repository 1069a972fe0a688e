"""The command that describes a stock."""

import textwrap
from typing import Annotated, Any

from typer import Argument, Option

import mse
from .options import AsJson, Overrides, read_overrides
from .output import number, print_json, print_table, warn

StockName = Annotated[str, Argument(metavar="STOCK", help="A stock folder, or a bundled name.")]
_POINT_NAMES = {
    "f_01": "F0.1",
    "f_max": "Fmax",
    "f_msy": "FMSY",
    "msy": "MSY (t)",
    "msy_landings": "Landings at MSY (t)",
    "ssb_msy": "SSB at MSY",
}
_CRITERIA = {
    "msst": "MSST",
    "ssb_target": "SSB at the benchmark",
    "ssb_current": "Current SSB",
    "ssb_over_msst": "Current SSB / MSST",
    "overfished": "Overfished",
    "mfmt": "MFMT",
    "f_current": "Current F",
    "f_over_mfmt": "Current F / MFMT",
    "overfishing": "Overfishing",
    "oy": "OY (t)",
    "f_oy": "FOY",
}


def stock(
    stock: StockName,
    json: AsJson = False,
    spr: Annotated[list[float] | None, Option(help="Add the F at this SPR, such as 0.4.")] = None,
    depletion: Annotated[list[float] | None, Option(help="Add the F at this depletion.")] = None,
    override: Overrides = None,
) -> None:
    """Describe a stock: its fleets, status and reference points."""
    changes = read_overrides(override)
    about = mse.describe_stock(stock, spr=spr or (), depletion=depletion or (), override=changes)
    (print_json if json else _print_stock)(about)
    for note in about["notes"]:
        warn(note)


def warn_of_stock(stock: str, override: dict[str, Any] | None) -> None:
    from mse.stock_folders.folder import load_stock

    for note in load_stock(stock, override).notes:
        warn(note)


def _print_stock(about: dict[str, Any]) -> None:
    (first, last), (_, oldest) = about["years"], about["ages"]
    print(f"{about['title']}\n{first}-{last}, ages 0-{oldest}+. {about['citation']}\n")
    print(f"SSB is in {about['ssb_unit']}. F is {about['f_meaning']}.")
    if about["replay_error"] is not None:
        print(f"Replayed, its SSB is within {about['replay_error']:.4%} of the assessment's.")
    if about["seasons"]:
        seasons = ", ".join(f"{name} ({months:.3g})" for name, months in about["seasons"].items())
        print(f"Seasons, with their months: {seasons}.")
    for name, shares in about["areas"].items():
        now, unfished = shares["last_share"], shares["unfished_share"]
        print(f"Area {name}: {now:.0%} of the SSB in {last}, and {unfished:.0%} if unfished.")
    if about["has_draws"]:
        print("Its parameters vary by trial. These figures are for their central values.")
    print()
    fleets = [
        (
            name,
            "bycatch" if f["bycatch"] else "directed",
            f["unit"],
            number(f["recent_landings_t"]),
            number(f["recent_f"]),
        )
        for name, f in about["fleets"].items()
    ]
    headings = ["Fleet", "Kind", "Unit", "Recent landings (t)", "Recent selected F"]
    print_table("Fleets", headings, fleets, text_columns=3)
    spread = about["status_range"]
    headings = ["Criterion", "Definition", "Value", *["90% of draws"] * bool(spread)]
    rows = [row[: len(headings)] for row in _status(about)]
    print_table(f"Status, against {about['benchmark']}", headings, rows, text_columns=2)
    unknown = " No range is known for it." * (not spread)
    print(textwrap.fill(f"The status: {about['status_source']['words']}{unknown}", 100), end="\n\n")
    points = [
        (_point_name(key), number(value))
        for key, value in about["reference_points"].items()
        if _point_name(key)
    ]
    print_table("Reference points", ["Quantity", "Value"], points)


def _point_name(key: str) -> str:
    for prefix, words in (("f_spr", "SPR"), ("f_depletion", "of unfished SSB")):
        if key.startswith(prefix):
            return f"F at {key.removeprefix(prefix)}% {words}"
    return _POINT_NAMES.get(key, "")


def _status(about: dict[str, Any]) -> list[tuple[str, str, str, str]]:
    from mse.stock_folders.status_source import finding

    status, spread, last = about["status"], about["status_range"] or {}, str(about["years"][1])

    def shown(key: str) -> tuple[str, str]:
        if key in ("overfished", "overfishing"):
            return finding(status[key], spread.get(key), about["status_source"]), ""
        return number(status[key]), " to ".join(map(number, spread.get(key, ())))

    when = status["definitions"]["ssb_current"]
    depletion = " to ".join(map(number, spread.get("depletion", ()))) * (when == f"in {last}")
    return [
        *((name, status["definitions"][key], *shown(key)) for key, name in _CRITERIA.items()),
        ("SSB / unfished SSB", f"in {last}", number(about["ssb"][last] / about["ssb0"]), depletion),
    ]
