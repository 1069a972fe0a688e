"""What anglers' choices and competing species do, in a sentence and in figures."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.documents.blocks import Block, Paragraph, Section
from mse.documents.words import capitalised, listed, rounded, significant, spelled
from mse.figures import style
from mse.figures.selection import MOST_TRIALS, select, stock_record
from mse.figures.through_time import scale_by_year
from mse.objectives.evidence import weight_of
from .findings import Findings
from .pictures import panels, picture, with_results

_MOST_LINES, _MOST_PANELS = 8, 6
_ALIKE = 0.01  # Of the largest value; lines that are closer cannot be told apart


def _means(found: Findings, variable: str, stock: str) -> xr.DataArray | None:
    """Over the first trials: by scenario, option and year, where there are any."""
    means: dict[str, xr.DataArray] = {}
    for scenario in found.scenarios if variable in found.cube else ():
        if span := found.spans.get((scenario, stock)):
            own = found.cube[variable].sel(scenario=scenario, stock=stock, year=slice(*span))
            own = own.isel(trial=slice(MOST_TRIALS)).compute().astype(float).mean("trial")
            means |= {scenario: own} if own.notnull().any() else {}
    if not means:
        return None
    joined = xr.concat(
        list(means.values()), "scenario", join="outer", coords="minimal", compat="override"
    )
    return joined.dropna("target", how="all") if "target" in joined.dims else joined


def _shares(found: Findings) -> xr.DataArray | None:
    """In percent. A scenario's stocks share their anglers."""
    every = (_means(found, "targeting_share", stock) for stock in found.stocks)
    return next((100 * each for each in every if each is not None), None)


def _percent(value: float) -> str:
    return f"{rounded(round(value, 1), 2)}%"


def _ends(found: Findings, values: xr.DataArray) -> dict[int, float]:
    """In the first year and the last, on average over the options and the scenarios."""
    weights = [weight_of(found.cube, name) for name in values["scenario"].values.tolist()]
    by_scenario = xr.DataArray(weights if any(weights) else [1.0] * len(weights), dims="scenario")
    means = values.mean("procedure").weighted(by_scenario).mean("scenario").dropna("year")
    return {int(means["year"][at]): float(means[at]) for at in (0, -1)}


def _course(ends: dict[int, float], of: str = "", show: Callable[[float], str] = _percent) -> str:
    (first, start), *later = ((year, show(value)) for year, value in ends.items())
    return f"about {start}{of} in {first}" + "".join(
        f", and {end} in {year}" for year, end in later
    )


def _options_differ(values: xr.DataArray) -> bool:
    spread = values.max("procedure") - values.min("procedure")
    return bool((spread > _ALIKE * abs(values).max(["scenario", "procedure", "year"])).any())


def _in_which(found: Findings, values: xr.DataArray) -> str:
    count, every = values.sizes["scenario"], len(found.scenarios)
    return f", in {count} of the {every} scenarios" * (count < every)


def anglers_in_brief(found: Findings) -> str:
    if (shares := _shares(found)) is None:
        return ""
    targets = shares["target"].values.tolist()
    ours = [name for name in targets if name in map(str.lower, found.stocks)] or targets[:1]
    courses = [f"{name} is {_course(_ends(found, shares.sel(target=name)))}" for name in ours]
    text = (
        f"They switch among {listed(targets)} as the rules change{_in_which(found, shares)}. "
        f"The share of their trips aimed at {'; at '.join(courses)}."
    )
    if len(found.procedures) > 1:
        text += f" The options {'also' if _options_differ(shares) else 'do not'} change this."
    for stock in found.stocks:
        if (demand := _means(found, "demand", stock)) is not None:
            wanted = 1000 * demand.sum("fleet", min_count=1)
            course = _course(
                _ends(found, wanted), f" {stock}", lambda fish: spelled(significant(fish, 2), 2)
            )
            text += f" With no catch limit they would keep {course}."
    return text


def _effects_of_competitors(found: Findings, stock: str) -> Iterator[tuple[str, xr.DataArray]]:
    """In percent: of the fish that they kill, and of the recruits that they prevent."""
    if (added := _means(found, "competition_mortality", stock)) is not None and added.any():
        yield "deaths", 100 * (1 - np.exp(-added))  # type: ignore[misc]
    recruits = _means(found, "competition_recruits", stock)
    if recruits is not None and (recruits.fillna(1) != 1).any():
        yield "recruits", 100 * (1 - recruits)


def _harm(kind: str, stock: str, ends: dict[int, float]) -> str:
    """It is below zero where competition has eased since the stock's recent years."""
    what = stock if kind == "deaths" else f"young {stock}"
    if min(ends.values()) >= 0:
        return f"kills {_course(ends, f' of {what}')}"
    said = (
        f"{'kills an extra' if value >= 0 else 'spares'} {_percent(abs(value))}"
        + f" of {what}" * (not at)
        + f" in {year}"
        for at, (year, value) in enumerate(ends.items())
    )
    return f"{', and '.join(said)}, compared with recent years"


def competitors_in_brief(found: Findings) -> str:
    said = []
    for stock in found.stocks:
        records = [stock_record(found.cube, scenario, stock) for scenario in found.scenarios]
        names = [name for own in records for name in own.get("about", {}).get("competitors", ())]
        if not names and any(own.get("competition") for own in records):
            said.append(f"Others compete with {stock}; run the study afresh to record how much.")
        for kind, values in _effects_of_competitors(found, stock):
            lead = f"Competition from {listed(dict.fromkeys(names)) or 'others'}"
            said.append(
                f"{lead} {_harm(kind, stock, _ends(found, values))}{_in_which(found, values)}."
            )
    return " ".join(said)


def interactions(found: Findings, drawn: Sequence[str]) -> Section | None:
    anglers, competitors = anglers_in_brief(found), competitors_in_brief(found)
    blocks: list[Block] = []
    if anglers and (shares := _shares(found)) is not None:
        blocks.append(Paragraph(anglers, "Anglers."))
        if drawn:
            by_target = {capitalised(t): shares.sel(target=t) for t in shares["target"].values}
            side, caption = "Share of anglers' trips (%)", "What anglers set out to catch"
            blocks += [_lines(found, by_target, side, caption, anglers), *_demand(found, drawn)]
    if competitors:
        blocks.append(Paragraph(competitors, "Competitors."))
        titles = {
            "deaths": "{}: killed, at the ages most affected",
            "recruits": "{}: young fish lost",
        }
        by_stock = {
            capitalised(titles[kind].format(stock)): values
            for stock in found.stocks
            for kind, values in _effects_of_competitors(found, stock)
        }
        if drawn and by_stock:
            caption = "What competitors do in each year"
            blocks.append(_lines(found, by_stock, "Share of fish (%)", caption, competitors, True))
    what = listed(["anglers"] * bool(anglers) + ["competitors"] * bool(competitors))
    return Section(f"What {what} do", blocks) if blocks else None


def _lines(
    found: Findings,
    by_panel: dict[str, xr.DataArray],
    side: str,
    caption: str,
    alt: str,
    from_zero: bool = False,
) -> Block:
    """A line for each option if they differ, and otherwise one for each scenario."""
    shown = dict(list(by_panel.items())[:_MOST_PANELS])
    scenarios = [s for s in found.scenarios if any(s in v["scenario"] for v in shown.values())]
    lines: dict[str, tuple[dict[str, str], dict[str, Any]]] = {}
    if any(map(_options_differ, shown.values())):
        for at, name in enumerate(found.ranked[:_MOST_LINES]):
            where = {"scenario": scenarios[0], "procedure": name}
            look = {**style.look_of(found.cube, name), "ms": 3.5, "lw": 1.3}
            look["markevery"] = (at, max(len(found.ranked[:_MOST_LINES]), 5))  # Lines may coincide.
            lines[found.marks.named(name)] = where, look
        caption += f", under each option: scenario “{found.labels.scenario(scenarios[0])}”."
        caption += f" The first {len(lines)} options are shown." * (len(found.ranked) > len(lines))
    else:
        for at, name in enumerate(scenarios[:_MOST_LINES]):
            where = {"scenario": name, "procedure": found.baseline}
            lines[found.labels.scenario(name)] = (
                where,
                style.look_of_other(at, found.cube.sizes["year"]),
            )
        caption += ", in each scenario. It is the same under every option."
        caption += f" The first {len(lines)} scenarios are shown." * (len(scenarios) > len(lines))

    def fill(figure: Figure) -> None:
        entries = {}
        for ax, (title, values) in zip(
            figure.subplots(1, len(shown), squeeze=False)[0], shown.items(), strict=True
        ):
            style.label(style.axes_or_new(ax))
            ax.set_title(style.short(title, 92 // len(shown)), fontsize=style.SMALL + 1, loc="left")
            for label, (where, look) in lines.items():
                if where["scenario"] in values["scenario"]:
                    (entries[label],) = ax.plot(values["year"], values.sel(where), **look)
            if from_zero:
                ax.axhline(0, color=style.GREY, lw=0.6)
            ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        figure.supylabel(side, fontsize=style.SMALL + 1)
        key: dict[str, Any] = {"ncols": 3, "frameon": False, "fontsize": style.SMALL}
        names = [style.short(label, 34) for label in entries]
        figure.legend(entries.values(), names, loc="outside lower center", **key)

    caption += " Lines are averages over the futures." + " Each panel has its own scale." * (
        len(shown) > 1
    )
    return picture(fill, 2.1 + 0.2 * -(-len(lines) // 3), caption, alt)


def _demand(found: Findings, drawn: Sequence[str]) -> Iterator[Block]:
    """For the first of the drawn scenarios in which the anglers' landings are predicted."""
    cases = [(scenario, stock) for scenario in drawn for stock in found.stocks_in(scenario)]
    cases = [case for case in cases if found.one_trial("demand", *case).notnull().any()]
    for scenario, stock in cases[:1]:

        def draw(name: str, ax: Axes, scenario: str = scenario, stock: str = stock) -> Axes:
            chosen = select(found.cube, scenario, stock, name)
            own = chosen.sample[["demand", "landed_numbers"]].isel(procedure=0).compute()
            own = 1000 * own.where(own["demand"].notnull()).sum("fleet").mean("trial")
            colour = style.look_of(found.cube, name)["color"]
            (wanted,) = ax.plot(chosen.years, own["demand"], color=style.INK, ls="--", lw=1)
            (kept,) = ax.plot(chosen.years, own["landed_numbers"], color=colour, lw=1.8)
            style.label(style.axes_or_new(ax), "", "Fish a year")
            scale_by_year(ax, chosen)
            label = found.labels.procedure(name)
            style.legend(ax, [(wanted, "With no limit"), (kept, label)])
            return ax

        yield panels(
            found,
            with_results(found, scenario, stock),
            draw,
            "The fish that anglers keep, and would keep with no limit: "
            f"{found.case(scenario, stock)}. The gap is what each option costs them. Lines are "
            "averages over the futures.",
            "Lines of the fish that anglers would keep and do keep by year, under each option.",
        )
