"""What each option gains and costs against the baseline, in phrases and in full."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from mse.documents.blocks import Block, Cell, Paragraph, Section, Table
from mse.documents.words import capitalised, counted, rounded
from .cells import COST_SHADE, GAIN_SHADE, estimate_cell, range_of
from .effects import FIRST, LATER, OWN_YEARS, SLIGHT, Effect, Effects, Measure

TITLE = "Gains and costs in full"
LEFT_OUT = f"Changes of under {SLIGHT:.0%}, and those that may be chance, are"
_OPTIONS_ACROSS = 6


@dataclass(frozen=True)
class Change:
    whose: str  # As in "Commercial", or "red snapper: Commercial"; it may be empty
    noun: str  # As in "catch"
    way: str  # As in "up"
    amount: str  # As in "up 25% at first, 40% later"
    range: str  # As in "25-40%"
    is_gain: bool
    rank: tuple[bool, float]  # Lowest first


def changes(effects: Effects, name: str) -> list[Change]:
    """Every material one, from the largest. A measure that turns is both a gain and a cost."""
    found, several = [], len(effects.found.stocks) > 1
    for measure, by_period in effects.table.items():
        whose = f"{measure.stock}: {measure.whose}".strip() if several else measure.whose
        for is_gain in (True, False):
            own = {
                when: each[name]
                for when, each in by_period.items()
                if each[name].is_material and each[name].is_gain == is_gain
            }
            if own:
                # What a sector lands, and what the objectives name, must never be crowded out.
                leads = OWN_YEARS in own or (measure.metric == "mean_catch" and bool(measure.whose))
                rank = not leads, -max(abs(each.size) for each in own.values())
                words = _in_words(effects, measure, own)
                noun = effects.noun(measure)
                found.append(Change(whose, noun, *words, is_gain, rank))
    return sorted(found, key=lambda change: change.rank)


def _in_words(
    effects: Effects, measure: Measure, own: Mapping[str, Effect]
) -> tuple[str, str, str]:
    """The way, the amount and the range of a `Change`."""
    first, *_ = own.values()
    ways = ("earlier by", "later by") if measure.words.kind == "date" else ("down", "up")
    way, units = ways[int(first.size > 0)], effects.found.units
    sizes = {when: _size(measure, each, units) for when, each in own.items()}
    order = sorted(own, key=lambda when: (abs(own[when].size), abs(own[when].difference.value)))
    low, high = sizes[order[0]], sizes[order[-1]]
    if OWN_YEARS in own and measure.in_points:
        before, after = (measure.words.amount(each.value) for each in (first.baseline, first.own))
        return way, f"{way} from {before} to {after}", high
    if OWN_YEARS in own or len(effects.periods[measure.stock]) == 1:
        return way, f"{way} {high}", high
    if len(sizes) > 1 and low == high:
        return way, f"{way} {high} throughout", high
    words = {FIRST: "at first", LATER: "later"}
    both = ", ".join(f"{size} {words[when]}" for when, size in sizes.items())
    if len(sizes) == 1:
        return way, f"{way} {both}", both
    numbers = [re.fullmatch(r"([\d,]+)(%| days?| points?)", each) for each in (low, high)]
    span = f"{numbers[0][1]}-{high}" if numbers[0] and numbers[1] else f"{low} to {high}"
    return way, f"{way} {both}", span


def _size(measure: Measure, effect: Effect, units: str) -> str:
    percent = 100 * abs(effect.size)
    number = rounded(percent, 2) if percent >= 10 else f"{percent:.0f}"
    if measure.in_points:
        return f"{number} point{'s' * (number != '1')}"
    if measure.words.kind in ("days", "date"):
        return counted(round(abs(effect.difference.value)), "day")
    if effect.baseline.value <= 0 or not math.isfinite(percent):  # No share can be told of that.
        amount = measure.words.amount(abs(effect.difference.value), units)
        return amount.removesuffix(" trips")  # The measure says what they are.
    return (
        f"{min(percent, 99.9):.1f}%" if 99 < percent < 99.999 and effect.size < 0 else f"{number}%"
    )


def signed(measure: Measure, effect: Effect, units: str) -> str:
    return ("+" if effect.size > 0 else "\N{MINUS SIGN}") + _size(measure, effect, units)


def periods_in_words(effects: Effects) -> str:
    def said(years: Mapping[str, str]) -> str:
        if LATER in years:
            return f"“at first” is {years[FIRST]}, and “later” is {years[LATER]}."
        return f"changes are for {years[FIRST]}."

    by_stock = {stock: said(years) for stock, years in effects.periods.items()}
    if len(set(by_stock.values())) > 1:
        return " ".join(f"For {stock}, {own}" for stock, own in by_stock.items())
    return capitalised(next(iter(by_stock.values()))).replace("“at", "“At")


def gains_and_costs(effects: Effects) -> Section | None:
    found = effects.found
    if not (others := [name for name in found.ranked if name != found.baseline]):
        return None
    text = (
        f"Each option is compared with {found.named(found.baseline)} in the same simulated "
        "futures. An option may cost something in its first years that it repays later, and one "
        "sector may gain what another loses."
    )
    blocks: list[Block] = [Paragraph(text)]
    parts = -(-len(others) // _OPTIONS_ACROSS)
    across = -(-len(others) // parts)
    for stock in found.stocks:
        for at in range(0, len(others), across):
            blocks += _tables(effects, stock, others[at : at + across])
    return Section(TITLE, blocks)


def _tables(effects: Effects, stock: str, names: Sequence[str]) -> Iterator[Table]:
    found = effects.found
    note = (
        "The first column of numbers is the yearly result; the others are changes from it, with "
        f"their 95% ranges. Gains are blue, and costs orange. {LEFT_OUT} "
        "not marked. The spawning stock is a share of the unfished stock."
        + " Each is an average over the scenarios." * (len(found.scenarios) > 1)
        + found.marks.key
    )
    captions = {FIRST: "The first years", LATER: "The later years"}
    for when in (*effects.periods[stock], OWN_YEARS):
        rows = [
            [
                Cell(capitalised(f"{measure.whose} {effects.noun(measure)}".strip()), bold=True),
                estimate_cell(own[when][found.baseline].own, measure.words, found.units),
                *(_cell(measure, own[when][name], found.units) for name in names),
            ]
            for measure, own in effects.table.items()
            if measure.stock == stock and when in own
        ]
        caption = "Other measures that the objectives name"
        if when != OWN_YEARS:
            caption = captions[when] if LATER in effects.periods[stock] else "Gains and costs"
            caption += f", {effects.periods[stock][when]}"
        if rows:
            yield Table(
                caption + f": {stock}" * (len(found.stocks) > 1),
                ["Measure", *map(found.marks.named, [found.baseline, *names])],
                rows,
                1,
                [1.9, 1.15, *[1] * len(names)],
                note,
                column_options=["", "", *names],
            )


def _cell(measure: Measure, effect: Effect, units: str) -> Cell:
    if not effect.difference.parts:
        return Cell("none")
    low, high = effect.difference.interval()
    text = signed(measure, effect, units)
    if abs(effect.size) < SLIGHT / 2 or text.endswith(("+0 days", "\N{MINUS SIGN}0 days")):
        return Cell("No change" if effect.size == 0 else "Slight", value=effect.size)
    reach = range_of(low, high, measure.words, units)
    if measure.in_points or text.endswith("%"):
        half = 50 * (high - low) / (1 if measure.in_points else effect.baseline.value)
        reach = (
            f"±{max(half, 0.1 * (half > 1e-4)):.{int(1e-4 < half < 1)}f}"
            if math.isfinite(half)
            else "error unknown"
        )
    if effect.own.value == 0 and text.endswith("%"):  # Nothing is exactly 100% less than anything.
        reach = "±0"
    if not effect.is_material:
        return Cell(text, reach, effect.size)
    word, shade = ("gain", GAIN_SHADE) if effect.is_gain else ("cost", COST_SHADE)
    return Cell(text, f"{word}, {reach}", effect.size, shade)


def gains_and_costs_table(effects: Effects) -> pd.DataFrame:
    """For the workbook: in each metric's own unit, and averaged over the scenarios."""
    rows = [
        (
            *(measure.stock, measure.whose, measure.metric, measure.words.noun),
            *(
                effects.periods[measure.stock].get(when, "the objective's"),
                name,
                effects.found.baseline,
            ),
            *(effect.own.value, effect.difference.value, effect.difference.error),
            ("gain" if effect.is_gain else "cost") * effect.is_material,
        )
        for measure, by_period in effects.table.items()
        for when, by_option in by_period.items()
        for name, effect in by_option.items()
    ]
    labels = ["stock", "sector", "metric", "meaning", "years", "procedure", "baseline"]
    return pd.DataFrame(rows, columns=[*labels, "value", "difference", "mc_se", "finding"])
