"""The briefing's figures, each with a caption and a description for those who cannot see it."""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mse import figures
from mse.documents.blocks import WIDTH, Block, Paragraph, Picture
from mse.documents.words import period
from mse.errors import InputError, require_known
from mse.figures import style
from mse.figures.selection import MOST_TRIALS
from mse.objectives.evidence import averaged
from mse.objectives.judging import FAILS, grouped
from mse.objectives.sentences import answer
from mse.performance_metrics.exceptional import EXCEPTIONAL
from mse.performance_metrics.wording import wording
from mse.stocks.schema import ALL_FLEETS
from .findings import Findings

_DPI = 150
_BANDS = "The line is the median, and the bands hold half and nine tenths of the futures."
_MOST_PANELS, _MOST_DRAWN, _MOST_OBJECTIVES = 8, 3, 4


def scenarios_to_draw(found: Findings, wanted: Sequence[str] | None) -> list[str]:
    """By default the first, and those in which the most limits are failed."""
    if wanted is not None:
        require_known("figures", "scenario", wanted, [*found.scenarios, "all", "none"])
        return [name for name in found.scenarios if name in wanted or "all" in wanted]
    first, *others = found.scenarios
    if found.verdicts:
        table = found.verdicts.scenarios
        failed = table.loc[table["verdict"] == FAILS, "scenario"].tolist()
        others.sort(key=failed.count, reverse=True)
    return [first, *others][: max(_MOST_DRAWN + 1 - len(found.stocks_in(first)), 1)]


def picture(draw: Callable[[Figure], Any], height: float, caption: str, alt: str) -> Block:
    figure, png = Figure(figsize=(WIDTH, height), dpi=_DPI, layout="constrained"), io.BytesIO()
    try:
        draw(figure)
    except InputError as error:
        return Paragraph(f"A figure could not be drawn: {error}.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Tables show such a name in full.
        FigureCanvasAgg(figure).print_png(png, metadata={"Software": None})  # savefig draws twice.
    return Picture(png.getvalue(), caption, alt)


def single(draw: Callable[..., Axes], height: float, caption: str, alt: str) -> Block:
    def fill(figure: Figure) -> None:
        ax = draw(ax=figure.subplots())
        ax.set_title("", loc="left")  # The caption says it.
        ax.set_xlabel(_in_futures(ax.get_xlabel()))

    return picture(fill, height, caption, alt)


def _in_futures(words: str) -> str:
    return words.replace("Trials", "Simulated futures").replace("trials", "futures")


def panels(
    found: Findings, names: Sequence[str], draw: Callable[..., Axes], caption: str, alt: str
) -> Block:
    """One small figure for each of the leading options, on the same scales."""
    shown = names[:_MOST_PANELS]
    across = len(shown) if len(shown) <= 4 else -(-len(shown) // 2)
    down = -(-len(shown) // across)

    titles = {name: style.short(found.marks.named(name), 92 // across) for name in shown}

    def fill(figure: Figure) -> None:
        grid = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
        for ax, name in zip(grid, shown, strict=False):
            key: Any = draw(name, ax=ax).get_legend()
            texts = [text.get_text() for text in key.get_texts()]
            entries = dict(zip(texts, key.legend_handles, strict=True))
            entries.pop(style.short(found.labels.procedure(name)), None)
            key.remove()
            side = _in_futures(ax.get_ylabel())
            style.label(ax)
            ax.set_title(titles[name], fontsize=style.SMALL + (across < 4), loc="left")
            ax.locator_params(axis="x", nbins=8 // across + 1)
        for at in range(len(shown), grid.size):
            grid[at].remove()
            grid[at - across].tick_params(labelbottom=True)
        figure.supylabel(side, fontsize=style.SMALL + 1)
        if entries:
            look = {
                "ncols": 4 if len(entries) <= 4 else 3,
                "frameon": False,
                "fontsize": style.SMALL,
            }
            figure.legend(entries.values(), entries, loc="outside lower center", **look)

    caption += f" The first {len(shown)} options are shown." * (len(names) > len(shown))
    caption += f" Drawn from the first {MOST_TRIALS:,} futures." * (found.trials[1] > MOST_TRIALS)
    lines = max(title.count("\n") for title in titles.values())
    return picture(fill, 1.15 + (1.4 + 0.13 * lines) * down, caption, alt)


def extremes(found: Findings, scenario: str, stock: str, metric: str) -> str:
    means = {name: found.mean(scenario, name, stock, metric) for name in found.procedures}
    order = sorted((mean.value, name) for name, mean in means.items() if mean.parts)
    words, named = wording(metric), found.labels.procedure
    ends = [f"{words.amount(value, found.units)} for {named(name)}" for value, name in order]
    if len(ends) < 2:
        return f"{words.heading}: {''.join(ends) or 'none'}."
    return f"{words.heading} runs from {ends[0]} to {ends[-1]}."


def with_results(found: Findings, scenario: str, stock: str) -> list[str]:
    return [name for name in found.ranked if found.mean(scenario, name, stock, "mean_catch").parts]


def _risk(found: Findings, scenario: str, stock: str) -> str:
    """The first limited chance that tells the options apart, or else the size of the stock."""
    risks = [
        each.metric
        for each in found.objectives.values()
        if each.wording.kind == "share" and each.fleet == ALL_FLEETS and not each.goal
    ]
    # Options state their own ranges, or none, so that chance is no axis to compare them all on.
    risks = [metric for metric in risks if metric not in EXCEPTIONAL]
    for metric in [*risks, "p_ever_overfished"]:
        means = [found.mean(scenario, name, stock, metric) for name in found.procedures]
        if len({mean.value for mean in means if mean.parts}) > 1:
            return metric
    return "terminal_depletion"


def overview_inches(found: Findings) -> float:
    groups = list(grouped(found.measures, "name", "stock").values())[:_MOST_OBJECTIVES]
    letters = max((len(found.heading(cases[0])) for cases in groups), default=0)
    lines = letters * len(groups) // 60 + 1  # Of the headings beneath
    return 0.55 + 0.15 * lines + 0.29 * len(found.procedures)


def overview(found: Findings) -> list[Block]:
    """Every option on every objective, or else on the headlines, over all the scenarios at once."""
    verdicts = found.verdicts
    groups = list(grouped(found.measures, "name", "stock").values())
    if not groups or len(found.procedures) * len(found.scenarios) == 1:
        return []
    shown, names = groups[:_MOST_OBJECTIVES], found.ranked

    def fill(figure: Figure) -> None:
        grid = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
        for ax, cases in zip(grid, shown, strict=True):
            objective = cases[0].objective
            factor = objective.wording.factor(found.units)
            style.axes_or_new(ax)
            for at, name in enumerate(names):
                colour = style.look_of(found.cube, name)["color"]
                ax.barh(at, averaged(cases, name).value * factor, 0.6, color=colour, alpha=0.75)
                each = [case.mean(name).value * factor for case in cases]
                ax.plot(each, [at] * len(each), "o", ms=3, color=style.INK, clip_on=False)
            if not objective.goal:
                ax.axvline(objective.limit * factor, color=style.INK, ls="--", lw=1)
            unit = objective.wording.unit(found.units)
            words = found.heading(cases[0]) + f" ({unit})" * bool(unit)
            style.label(ax, textwrap.fill(words, 76 // len(shown)))
            style.readable_numbers(ax.xaxis)
            ax.locator_params(axis="x", nbins=10 // len(shown))
        style.rows_named(grid[0], [*map(found.marks.named, names)])
        grid[0].tick_params(axis="y", pad=6)  # Clear of a dot at zero

    caption = f"Each option on {'each objective' if verdicts else 'the main measures'}."
    caption += " A dashed line is a limit." * any(not own[0].objective.goal for own in shown)
    caption += " Dots are scenarios, and bars their average." * (len(found.scenarios) > 1)
    caption += f" The first {len(shown)} of {len(groups)} are shown." * (len(groups) > len(shown))
    gist = answer(verdicts) if verdicts else extremes(found, *next(iter(found.spans)), "mean_catch")
    return [picture(fill, overview_inches(found), caption, f"Bar charts of the options. {gist}")]


def decision_pictures(found: Findings, scenario: str, stock: str) -> Iterator[Block]:
    where: dict[str, Any] = {"cube": found.cube, "scenario": scenario, "stock": stock}
    names, said = with_results(found, scenario, stock), partial(extremes, found, scenario, stock)
    case = found.case(scenario, stock)
    if len(names) > 1:
        x, span = _risk(found, scenario, stock), found.spans[scenario, stock]
        yield single(
            partial(figures.trade_off, x=x, years=span, units=found.units, **where),
            3.0,
            f"Catch against {wording(x).noun}: {case}, {period(*span)}. Bars are 95% ranges. A "
            "hollow marker means that another option is better on one, and no worse on the other.",
            f"Scatter plot of the options. {said('mean_catch')} {said(x)}",
        )
    for variable, title, metric in (
        ("depletion", "The spawning stock", "terminal_depletion"),
        ("landings", "Catch", "mean_catch"),
    ):
        draw = partial(
            figures.trajectory, variable=variable, units=found.units, history=20, **where
        )
        yield panels(
            found,
            names,
            lambda name, ax, draw=draw: draw(procedures=name, single_trials=2, ax=ax),
            f"{title} by year: {case}. {_BANDS} Thin lines are two single futures.",
            f"{title} by year under each option. {said(metric)}",
        )


def status_pictures(found: Findings, scenario: str, stock: str) -> Iterator[Block]:
    where: dict[str, Any] = {"cube": found.cube, "scenario": scenario, "stock": stock}
    names, said = with_results(found, scenario, stock), partial(extremes, found, scenario, stock)
    case, year = found.case(scenario, stock), found.spans[scenario, stock][1]
    shown = names[:_MOST_PANELS]
    yield single(
        partial(figures.kobe, year=year, procedures=shown, **where),
        3.4,
        f"Kobe plot: the status of the stock in {year}, {case}. The lower right is healthy. Large "
        "markers are medians, crosses hold nine tenths of the futures, and dots are single futures."
        + f" The first {len(shown)} options are shown."
        * (len(shown) < len(names)),
        f"Stock size against fishing rate under each option. {said('p_kobe_green')}",
    )
    yield panels(
        found,
        names,
        lambda name, ax: figures.kobe_through_time(procedure=name, ax=ax, **where),
        f"Status by year: {case}. Healthy is at or above the target, with no overfishing. "
        "Overfished is below the minimum stock size.",
        f"Stacked shares of futures in each status by year. {said('p_overfished')}",
    )


def sector_pictures(found: Findings, scenario: str, stock: str) -> Iterator[Block]:
    where: dict[str, Any] = {"cube": found.cube, "scenario": scenario, "stock": stock}
    names, case = with_results(found, scenario, stock), found.case(scenario, stock)
    shown, span = names[:_MOST_PANELS], found.spans[scenario, stock]
    yield single(
        partial(figures.fleet_boxes, procedures=shown, years=span, units=found.units, **where),
        2.7,
        f"Yearly catch by fleet: {case}, {period(*span)}. Boxes hold half of the futures, and "
        "lines "
        "nine tenths." + f" The first {len(shown)} options are shown." * (len(shown) < len(names)),
        f"Box plots of catch by fleet. {extremes(found, scenario, stock, 'mean_catch')}",
    )
    yield from _part_pictures(found, scenario, stock, names)
    if found.has("mean_net_revenue", scenario, stock):
        yield panels(
            found,
            names,
            lambda name, ax: figures.revenue(procedures=name, ax=ax, **where),
            f"Net revenue by year: {case}. {_BANDS} Thin lines are single futures.",
            f"Net revenue by year. {extremes(found, scenario, stock, 'mean_net_revenue')}",
        )


def _part_pictures(found: Findings, scenario: str, stock: str, names: list[str]) -> Iterator[Block]:
    """By area and by season, where the scenario stores them."""
    where: dict[str, Any] = {"scenario": scenario, "stock": stock, "units": found.units}
    for part, draw, variable, title in (
        ("area", figures.by_area, "depletion", "The spawning stock"),
        ("area", figures.by_area, "landings", "Catch"),
        ("season", figures.by_season, "landings", "Catch"),
    ):
        kept = f"{part}_{variable}"
        if kept in found.cube and found.one_trial(kept, scenario, stock).notnull().any():
            own = partial(draw, found.cube, variable, **where)
            yield panels(
                found,
                names,
                lambda name, ax, own=own: own(procedure=name, ax=ax),
                f"{title} in each {part}: {found.case(scenario, stock)}. Lines are medians, and "
                "any bands hold nine tenths of the futures.",
                f"{title} by year in each {part}, under each option.",
            )


def robustness_pictures(found: Findings, scenario: str) -> Iterator[Block]:
    stock = found.stocks_in(scenario)[0]
    span = found.spans[scenario, stock]
    where: dict[str, Any] = {"cube": found.cube, "scenario": scenario, "stock": stock}
    where |= {"years": span, "units": found.units}
    names, case = with_results(found, scenario, stock), found.case(scenario, stock)
    if len(names) > 1 and found.baseline in names:
        yield single(
            partial(figures.paired_differences, versus=found.baseline, procedures=names, **where),
            0.7 + 0.27 * len(names),
            f"Catch compared with {found.named(found.baseline)}, future by future: {case}. A bar "
            "that crosses zero means that the difference may be chance.",
            f"Differences in catch. {extremes(found, scenario, stock, 'mean_catch')}",
        )
    if found.trials[0] >= 10:
        risk = _risk(found, scenario, stock)
        yield single(
            partial(figures.convergence, metric=risk, procedures=names[:_MOST_PANELS], **where),
            2.6,
            f"Were enough futures simulated? This is for {case}. A result has settled when its "
            "line is flat and its 95% range is narrow enough for the decision.",
            f"Results as futures are added. {extremes(found, scenario, stock, risk)}",
        )


def assessment_pictures(found: Findings, scenario: str) -> Iterator[Block]:
    stock = found.stocks_in(scenario)[0]
    if found.has("p_missed_overfished", scenario, stock):
        yield single(
            partial(figures.estimated_status, found.cube, scenario=scenario, stock=stock),
            3.2,
            "What the simulated assessments found, against the truth: "
            f"{found.case(scenario, stock)}. Points above the line are too hopeful.",
            f"Estimated against true stock size. {extremes(found, scenario, stock, 'ssb_error')}",
        )
