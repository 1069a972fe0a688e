"""The first page's table of the options, in as much detail as there is room for."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mse.documents.blocks import Block, Cell, Paragraph, Table
from mse.documents.words import capitalised, listed
from mse.objectives.evidence import averaged
from mse.objectives.judging import MEETS, grouped
from mse.objectives.sentences import reason
from . import gains_and_costs
from .cells import COST_SHADE, GAIN_SHADE, verdict_cell
from .effects import OWN_YEARS, Effects, Measure
from .findings import CATCH, Findings
from .gains_and_costs import Change
from .options import option_in_brief, option_rules

_CAPTION = "The options at a glance"
_TERMS = "Overfished means too few spawning fish, and overfishing means fishing too hard."
_SAME = "\N{ALMOST EQUAL TO} 0"
_FEWEST_ROWS, _MOST_ROWS, _MOST_COLUMNS, _MOST_LETTERS = 2, 10, 7, 110
_LINES = (None, 4, 3, 2, 1)  # The gains, and the costs, that get a line each; the rest share one
# The columns of figures, from those that are kept longest
_KEY_METRICS = (
    *("mean_catch", "mean_dead_discards", "stock_size", "p_overfished", "p_overfishing"),
    *("mean_net_revenue", "mean_days_open"),
)


def from_the_fullest(effects: Effects) -> Iterator[list[Block]]:
    """Every gain and cost in words; or else the main measures in figures.

    Options are left out only if there are many. Otherwise the last resort
    runs on to a second page.
    """
    found = effects.found
    leading = found.ranked[:_MOST_ROWS]
    heads = {name: _head(found, name) for name in {*leading, found.baseline}}
    bare = {name: [replace(cell, note="") for cell in own] for name, own in heads.items()}
    if leading == found.ranked:
        changes = {name: gains_and_costs.changes(effects, name) for name in leading}

        def worded(most: int | None) -> list[Block]:
            rows = [[*heads[n], *_in_words(effects, n, changes[n], most)] for n in leading]
            return [_worded_table(effects, rows)]

        yield from map(worded, _LINES)
        if len(leading) > 1:
            for own in (heads, bare):
                yield [*_figures_tables(effects, own, leading)]
        # For several stocks, words would fill pages.
        rest = _figures_tables(effects, heads, leading) if found.stocks[1:] else worded(_LINES[2])
        yield (
            [Paragraph("What each option gains and costs comes next."), *rest]
            if leading[1:]
            else worded(None)
        )
        return
    for count in range(_MOST_ROWS, _FEWEST_ROWS - 1, -1):
        shown = leading[:count]
        if found.baseline not in shown:  # The others' changes mean little without it.
            shown[-1] = found.baseline
        left = [found.named(name) for name in found.ranked if name not in shown]
        others = Paragraph(f"The next pages also have {listed(left, 4)}.")
        yield [*_figures_tables(effects, bare, shown), others]


def _head(found: Findings, name: str) -> list[Cell]:
    words = option_in_brief(found, name)
    if len(words) > _MOST_LETTERS and not found.study["procedures"][name]["description"]:
        # A rule's own sentence is cut at a clause, and must not seem to be all that it does.
        words = re.sub(r" \(.*?\)", "", words)
        if not (rules := option_rules(found, name)):
            words = re.split(r"; |\. ", words)[0].removesuffix(".") + "…"
        else:  # These are what sets it apart.
            words = f"{rules} {words.replace(rules, '')}"
    words = textwrap.shorten(words, _MOST_LETTERS, placeholder="…")
    head = [found.marks.cell(name, words)]
    if not (verdicts := found.verdicts):
        return head
    table = verdicts.procedures.set_index("procedure")
    note, meeting = reason(verdicts, name, found.units), (table["verdict"] == MEETS).sum()
    if not note and table["best"][name] and meeting > 1:
        note = "Joint best of those that do" if table["best"].sum() > 1 else "Best of those that do"
    elif not note and (rivals := verdicts.best_dominating(name)):
        note = f"But {found.named(rivals[0])} does better"
    return [*head, verdict_cell(table["verdict"][name], note)]


def _is_missing(found: Findings, name: str) -> bool:
    return any({name, found.baseline} - set(case.procedures) for case in found.headlines)


def _lands(found: Findings) -> str:
    """So that a reader knows what the percentages are of."""
    catches = [
        cases[0].objective.wording.amount(mean.value, found.units)
        + f" of {stock}" * (len(found.stocks) > 1)
        for (name, stock), cases in grouped(found.headlines, "name", "stock").items()
        if name == CATCH and (mean := averaged(cases, found.baseline)).parts
    ]
    return f" It lands {listed(catches)} a year." * bool(catches)


def _worded_table(effects: Effects, rows: list[list[Cell]]) -> Table:
    found, note = effects.found, ""
    columns = {"Option": 4.8} | ({"Verdict": 3.8} if found.verdicts else {})
    if len(found.procedures) > 1:
        baseline = found.named(found.baseline)
        columns |= {f"{what} against {baseline}": 7.7 for what in ("Gains", "Costs")}
        note = gains_and_costs.periods_in_words(effects)
        note += " Changes are averages over the scenarios." * (len(found.scenarios) > 1)
        note += f" {gains_and_costs.LEFT_OUT} left out. "
    return Table(_CAPTION, list(columns), rows, len(columns), [*columns.values()], note + _TERMS)


def _in_words(
    effects: Effects, name: str, changes: Sequence[Change], most: int | None
) -> list[Cell]:
    """Its gains, and its costs."""
    found = effects.found
    if len(found.procedures) == 1:
        return []
    if name == found.baseline:
        return [Cell("", f"The others are compared with this one.{_lands(found)}"), Cell("")]
    if _is_missing(found, name):
        return [Cell("", "Results are missing"), Cell("")]
    cells = []
    for is_gain in (True, False):
        own = [change for change in changes if change.is_gain == is_gain]
        lines = [capitalised(f"{c.whose} {c.noun} {c.amount}".strip()) for c in own[:most]]
        cells.append(Cell("\n".join(lines) or "None found", _also(own[len(lines) :])))
    return cells


def _also(rest: Sequence[Change]) -> str:
    """Sector by sector, so that each is named once."""
    by_whose: dict[str, list[str]] = {}
    for change in rest:
        by_whose.setdefault(change.whose, []).append(f"{change.noun} {change.way} {change.range}")
    parts = (f"{whose} {', '.join(own)}".strip() for whose, own in by_whose.items())
    return f"Also {'; '.join(parts)}" * bool(rest)


def _key_measures(effects: Effects, stock: str) -> list[Measure]:
    """Those that some option changes. Catch is by sector, and not in total."""
    changed = [
        measure
        for measure, by_period in effects.table.items()
        if measure.stock == stock
        and measure.metric in _KEY_METRICS
        and OWN_YEARS not in by_period
        and (measure.whose or measure.metric != "mean_catch")
        and any(each.is_material for own in by_period.values() for each in own.values())
    ]

    def priority(measure: Measure) -> tuple[int, float]:
        amounts = (
            abs(each.difference.value)
            for own in effects.table[measure].values()
            for each in own.values()
            if each.is_material
        )
        return _KEY_METRICS.index(measure.metric), -max(amounts)

    # Each kind has its largest change shown, before any has a second; but catches come first.
    ranked = sorted(changed, key=priority)
    turns = {
        each: sum(m.metric == each.metric for m in ranked[:at]) for at, each in enumerate(ranked)
    }
    kept = sorted(ranked, key=lambda each: turns[each] - (each.metric == "mean_catch"))
    return [measure for measure in changed if measure in kept[:_MOST_COLUMNS]]


def _figures_tables(
    effects: Effects, heads: dict[str, list[Cell]], shown: Sequence[str]
) -> Iterator[Table]:
    found = effects.found
    names = sorted(shown, key=lambda name: name != found.baseline)
    words = ["Option", *["Verdict"] * bool(found.verdicts)]
    has_notes = any(cell.note for own in heads.values() for cell in own)
    key = (
        "The first row gives yearly results, with the spawning stock as a share of the unfished "
        f"stock, and the others give changes from them. Blue is a gain, and orange a cost; {_SAME} "
        f"is slight, or may be chance. “{gains_and_costs.TITLE}” has further measures. "
        + "All are averages over the scenarios. " * (len(found.scenarios) > 1)
        + _TERMS
    )
    for stock in found.stocks:
        measures, (first, *later) = _key_measures(effects, stock), effects.periods[stock].values()
        owners = [each.whose for each in measures]
        groups = [("", len(words)), *((each, owners.count(each)) for each in dict.fromkeys(owners))]
        when = f"changes in {first} (upper figure) and {later[0]} (lower)" if later else first
        yield Table(
            _CAPTION + f" for {stock}" * (len(found.stocks) > 1) + f": {when}",
            [*words, *(capitalised(effects.noun(each)) for each in measures)],
            [[*heads[name], *(_figures(effects, m, name) for m in measures)] for name in names],
            len(words),
            [
                *[3.2, 2.6 if has_notes else 1.5][: len(words)],
                *(1.5 + 0.4 * each.in_points for each in measures),
            ],
            key * (stock == found.stocks[-1]),
            groups=groups if any(owners) else (),
        )


def _figures(effects: Effects, measure: Measure, name: str) -> Cell:
    """The baseline shows its results, and the others their changes from it."""
    found = effects.found
    own = [by_option[name] for by_option in effects.table[measure].values()]
    if len(own) < len(effects.periods[measure.stock]) or not all(e.difference.parts for e in own):
        return Cell("none")
    if name == found.baseline:
        return Cell("\n".join(measure.words.amount(each.own.value, found.units) for each in own))
    lines = [
        gains_and_costs.signed(measure, e, found.units) if e.is_material else _SAME for e in own
    ]
    kinds = {each.is_gain for each in own if each.is_material}
    shade = "" if len(kinds) != 1 else GAIN_SHADE if kinds.pop() else COST_SHADE
    return Cell("\n".join(lines), value=own[-1].size, shade=shade)
