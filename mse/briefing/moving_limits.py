"""The section on limits that move with the scenario, and the risks against a fixed line."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import repeat

import pandas as pd

from mse.analysis.fixed_lines import BENCHMARKS, RISKS, SAME_BENCHMARK, Move, Risk, scenarios_with
from mse.cube.reading import stock_record
from mse.documents.blocks import Block, ByScenario, Cell, Paragraph, Section, Table
from mse.documents.words import capitalised, counted, listed, rounded
from mse.objectives.evidence import Evidence, Mean, averaged
from mse.objectives.fixed_lines import ChangedVerdict
from mse.objectives.judging import FAILS, FROM_BEST, MEETS, TOO_CLOSE
from mse.performance_metrics.wording import wording
from .cells import estimate_cell, verdict_cell
from .findings import Findings

TITLE = "Limits that move with the scenario"
_LINES = {"msst": "overfished line", "ssb_target": "target", "mfmt": "overfishing line"}
_HEADINGS = {
    "msst": "Overfished line (MSST)",
    "ssb_target": "Target",
    "mfmt": "Overfishing line (MFMT)",
}
_LINE_OF = {metric: line for line, metrics in RISKS.items() for metric in metrics}
_WOULD = {MEETS: "meet the objectives", TOO_CLOSE: "be too close to call", FAILS: "fail"}
_ALWAYS_SHOWN = 3  # Other tables of risks show only with their own scenario.
_ESTIMATE = ("value", "low", "high", "mc_se")


def _scenario(found: Findings, name: str) -> str:
    return f"“{found.labels.scenario(name)}”"


def _where(found: Findings, move: Move) -> str:
    return f"for {move.stock} " * (len(found.stocks) > 1) + f"in {_scenario(found, move.scenario)}"


def _mean(estimate: tuple[float, float, int]) -> Mean:
    return Mean([(1.0, *estimate)], share=True)


def _size(least: float, most: float) -> str:
    """
    >>> _size(-0.262, -0.258), _size(0.05, 0.12), _size(-0.1, 0.02), _size(0.001, 0.001)
    ('26% lower', '5% to 12% higher', '10% lower to 2% higher', 'about the same on average')
    """
    if not math.isfinite(most):
        return "above zero"
    if max(-least, most) <= SAME_BENCHMARK:
        return "about the same on average"
    least, most = (0.0 if abs(each) <= SAME_BENCHMARK else each for each in (least, most))
    small, large = (f"{rounded(100 * e, 2)}%" for e in sorted([abs(least), abs(most)]))
    if least < 0 < most:
        return f"{rounded(-100 * least, 2)}% lower to {rounded(100 * most, 2)}% higher"
    way = "lower" if least < 0 else "higher"
    if not least or not most:
        return f"up to {large} {way}"
    return f"{small} to " * (most - least > SAME_BENCHMARK and small != large) + f"{large} {way}"


def _moved(move: Move, line: str) -> str:
    return _size(*move.extremes(line)) + " as a share of the unfished stock" * (
        move.is_rescaled and line != "mfmt"
    )


def _rise(risk: Risk) -> float:
    return risk.fixed[0] - risk.own[0]


def _worst(found: Findings, risks: Sequence[Risk]) -> Risk | None:
    """The highest that the fixed line raises: a chance that an objective limits, if any is."""
    limited = {each.metric for each in found.objectives.values() if not each.goal}
    raised = [each for each in risks if _rise(each) >= 0.005]
    for metrics in (limited, ["p_ever_overfished"], ["p_overfished"], RISKS["mfmt"]):
        if own := [each for each in raised if each.metric in metrics]:
            return max(own, key=lambda each: (each.fixed[0], _rise(each)))
    return None


def _beside(found: Findings, risk: Risk) -> str:
    words, span = wording(risk.metric), found.spans[risk.move.scenario, risk.move.stock]
    has_years = found.years or found.last or any(any(o.window) for o in found.objectives.values())
    return (
        f"the {words.noun}"
        + " in {}-{}".format(*span) * bool(has_years)
        + f" under {found.named(risk.procedure)}" * (len(found.procedures) > 1)
        + f" is {words.amount(risk.fixed[0])}, not {words.amount(risk.own[0])}"
    )


def _first(found: Findings, move: Move) -> str:
    """Named, unless it is the first that the reader sees."""
    is_plain = move.first == found.scenarios[0]
    return "the first scenario" if is_plain else _scenario(found, move.first)


def _verdicts_in_brief(found: Findings, most: int) -> str:
    fixed = found.fixed_lines
    if not fixed.rejudged:
        return ""
    if not fixed.changed_overall:
        return "No option's overall verdict would change."
    groups = defaultdict(list)
    for each in sorted(fixed.changed_overall, key=lambda each: -FROM_BEST.index(each.fixed)):
        groups[each.fixed].append(found.named(each.procedure))
    said = [
        f"{listed(names) if len(names) <= most else counted(len(names), 'option')} would "
        + _WOULD.get(verdict, "have no verdict")
        for verdict, names in groups.items()
    ]
    return f"Against fixed lines, {'; '.join(said)}."


def _unread(found: Findings) -> Iterator[str]:
    """Where the study's first scenario has no results to hand, but its record has other lines."""
    for stock, first in found.fixed_lines.firsts.items():
        true_first = next(iter(scenarios_with(found.cube, stock)), first)
        one, other = (
            stock_record(found.cube, name, stock).get("about", {}).get("status", {})
            for name in (true_first, first)
        )
        lines = (name for name in BENCHMARKS if name in one and name in other)
        if any(not math.isclose(one[k], other[k], rel_tol=SAME_BENCHMARK) for k in lines):
            yield (
                f"The limits for {stock} differ from those of the study's first scenario, "
                f"{_scenario(found, true_first)}. Its results are not here, so risks against its "
                "lines cannot be given."
            )


def moving_limits_in_brief(found: Findings) -> str | None:
    """For the first page. None if the lines are the same in every scenario."""
    fixed, unread = found.fixed_lines, next(_unread(found), None)
    moving = [move for move in fixed.moves if move.changes]
    if not moving:
        return unread or (_unlike_in_brief(found, fixed.moves) if fixed.moves else None)
    if risk := _worst(found, fixed.risks):
        move, line = risk.move, _LINE_OF[risk.metric]
        result = f"With the line fixed as in {_first(found, move)}, {_beside(found, risk)}."
    else:
        line = next(each for each in ("msst", "mfmt", "ssb_target") if _with(moving, each))
        move = max(_with(moving, line), key=lambda each: max(map(abs, each.extremes(line))))
        result = f"No risk is much higher against that of {_first(found, move)}." * bool(
            fixed.risks
        )
    others = len({each.scenario for each in _with(moving, line)} - {move.scenario})
    said = (
        f"The {_LINES[line]} moves with the scenario: it is {_moved(move, line)} "
        + _where(found, move)
        + f", and differs in {others} more" * bool(others)
        + "."
    )
    return " ".join(filter(None, [said, result, _verdicts_in_brief(found, 2), unread]))


def _with(moves: Iterable[Move], line: str) -> list[Move]:
    return [move for move in moves if line in move.changes]


def _unlike_in_brief(found: Findings, moves: Sequence[Move]) -> str:
    names = listed(dict.fromkeys(_scenario(found, move.scenario) for move in moves), 2)
    if any(move.without_equivalent or not move.is_rescaled for move in moves):
        return f"The limits in {names} cannot all be compared with the first scenario's."
    return (
        f"The limits move with the scenario, since the stock's size is reckoned differently in "
        f"{names}. As shares of the unfished stock they are the same."
    )


def moving_limits_pointer(found: Findings) -> str:
    """For a section that sets the scenarios' risks side by side."""
    if not any(move.changes for move in found.fixed_lines.moves):
        return ""
    return f" Each scenario is judged by limits of its own, and they differ: see “{TITLE}”."


def moving_limits_note(found: Findings, scenario: str, stock: str) -> str:
    """For the foot of a table of this scenario's risks. Empty if its lines are the first's."""
    fixed = found.fixed_lines
    move = next((m for m in fixed.moves if (m.scenario, m.stock) == (scenario, stock)), None)
    if move is None:
        return ""
    lines = [f"{_LINES[line]} is {_moved(move, line)}" for line in RISKS if line in move.changes]
    if not lines:
        if move.is_rescaled or move.without_equivalent or move.changes:
            return f"This scenario has limits of its own: see “{TITLE}”."
        return ""
    said = f"Compared with {_first(found, move)}, the {' and the '.join(lines)} here"
    if risk := _worst(found, [each for each in fixed.risks if each.move is move]):
        return f"{said}; against the fixed line, {_beside(found, risk)}."
    return f"{said}; no risk is much higher against the fixed line."


def moving_limits_table(found: Findings) -> pd.DataFrame:
    """For the workbook: each risk against both lines. Chances and changes are fractions."""
    rows = []
    fixed = found.fixed_lines
    for risk, is_bare in [*zip(fixed.risks, repeat(False)), *zip(fixed.in_amount, repeat(True))]:
        move, line = risk.move, _LINE_OF[risk.metric]
        means = _mean(risk.own), _mean(risk.fixed)
        rows.append(
            (
                *(move.scenario, risk.procedure, move.stock, risk.metric),
                *found.spans[move.scenario, move.stock],
                *(
                    line,
                    move.first,
                    _basis(move, line) + ", on another scale" * is_bare,
                    risk.change,
                ),
                *(each for mean in means for each in (mean.value, *mean.interval(), mean.error)),
                risk.own[2],
            )
        )
    columns = ["scenario", "procedure", "stock", "metric", "first_year", "last_year"]
    columns += ["line", "fixed_scenario", "fixed_as", "line_change"]
    columns += [f"{line}_{each}" for line in ("own", "fixed") for each in _ESTIMATE]
    return pd.DataFrame(rows, columns=[*columns, "trials"])


def _basis(move: Move, line: str) -> str:
    what = "share of unfished SSB" if move.is_rescaled and line != "mfmt" else "amount"
    return f"{what}, {'trial by trial' if move.is_paired else 'median of trials'}"


def moving_limits(found: Findings) -> Section | None:
    fixed = found.fixed_lines
    blocks: list[Block] = [*map(Paragraph, _unread(found))]
    if not fixed.moves:
        return Section(TITLE, blocks) if blocks else None
    blocks.append(Paragraph(_explanation(found)))
    for stock in dict.fromkeys(move.stock for move in fixed.moves):
        own = [move for move in fixed.moves if move.stock == stock]
        blocks += [_moves_table(found, own), *map(Paragraph, _cautions(found, own))]
    blocks += _verdicts(found)
    tables = [
        *((own[0].move.scenario, _risk_table(found, own)) for own in _grouped(fixed.risks)),
        *((own[0].move.scenario, _amount_table(found, own)) for own in _grouped(fixed.in_amount)),
    ]
    blocks += [table for _, table in tables[:_ALWAYS_SHOWN]]
    if rest := tables[_ALWAYS_SHOWN:]:
        later: dict[str, list[Block]] = {name: [] for name in found.scenarios}
        for scenario, table in rest:
            later[scenario].append(table)
        said = f"More such tables ({len(rest):,}) stand with the details of their own scenarios."
        blocks += [Paragraph(said), ByScenario(later)]
    return Section(TITLE, blocks)


def _grouped(risks: Sequence[Risk]) -> list[list[Risk]]:
    """By scenario, stock and line, from where the fixed line raises a risk most."""
    groups = defaultdict(list)
    for risk in risks:
        groups[risk.move.scenario, risk.move.stock, _LINE_OF[risk.metric]].append(risk)
    return sorted(groups.values(), key=lambda own: -max(map(_rise, own)))


def _explanation(found: Findings) -> str:
    firsts = dict.fromkeys(_scenario(found, move.first) for move in found.fixed_lines.moves)
    return (
        "Each scenario works out its own limits. Where the stock is less productive, the line "
        "below which it counts as overfished falls too, so a smaller stock may look no more at "
        "risk. Every other table uses each scenario's own lines. Here the risks are also given "
        f"against fixed lines: those of {listed(firsts)}. Within a scenario, the lines are the "
        "same in every year."
    )


def _moves_table(found: Findings, moves: Sequence[Move]) -> Table:
    stock, first = moves[0].stock, moves[0].first
    amounts = {
        r.move.scenario: r.move for r in found.fixed_lines.in_amount if r.move.stock == stock
    }

    def cell(move: Move, line: str) -> Cell:
        if line in move.without_equivalent:
            return Cell("Cannot be compared")
        if move.is_partial and not (move.changes or move.is_rescaled or move.without_equivalent):
            return Cell("Not known yet")
        share = "as a share of the unfished stock" * (move.is_rescaled and line != "mfmt")
        if line == "msst" and move.scenario in amounts:
            share += f"; in amount, {_size(*amounts[move.scenario].extremes(line))}"
        if line not in move.changes:
            return Cell("The same", share, 0.0)
        return Cell(
            capitalised(_size(*move.extremes(line))), share, move.extremes(line)[0], bold=True
        )

    rows = [
        [Cell(found.labels.scenario(move.scenario), scenario=move.scenario)]
        + [cell(move, line) for line in _HEADINGS]
        for move in moves
    ]
    same = {s for s, own in found.spans if own == stock} - {first, *(m.scenario for m in moves)}
    is_ranged = any(" to " in each.text for row in rows for each in row[1:])
    return Table(
        f"How the limits for {stock} compare with those of {_scenario(found, first)}",
        ["Scenario", *_HEADINGS.values()],
        rows,
        1,
        [4, 3, 3, 3],
        " ".join(
            ["A range is over the options."] * is_ranged
            + ["They are the same in every other scenario."] * bool(same)
        ),
    )


def _cautions(found: Findings, moves: Sequence[Move]) -> Iterator[str]:
    """Where a line could not be carried over as it stands."""
    for applies, words in (
        (
            lambda move: move.is_rescaled,
            "the stock's size comes from another estimate, or is in another unit, so the same "
            "amount of spawning stock would not mean the same. The fixed line there is the same "
            "share of the unfished stock.",
        ),
        (
            lambda move: move.changes and not move.is_paired,
            "the futures do not start from the same versions of the stock as in the scenario that "
            "sets the fixed line. That line is then the middle one of its futures' lines.",
        ),
        (
            lambda move: "mfmt" in move.without_equivalent,
            "the fishing rate is measured in another way, so no fixed line for overfishing can be "
            "given.",
        ),
        (
            lambda move: "msst" in move.without_equivalent,
            "no fixed line for being overfished can be given, since it would be zero.",
        ),
        (
            lambda move: move.is_partial,
            "only the options and futures that are finished in both scenarios are compared.",
        ),
    ):
        if names := [_scenario(found, move.scenario) for move in moves if applies(move)]:
            yield f"In {listed(names)}, {words}"


def _verdicts(found: Findings) -> Iterator[Block]:
    fixed = found.fixed_lines
    if not fixed.rejudged:
        return
    said = _verdicts_in_brief(found, len(found.procedures))
    said = said if fixed.changed else "No verdict would change against the fixed lines."
    yield Paragraph(f"{said} Each objective is judged over its own years.", "The verdicts.")
    if fixed.changed:
        yield Table(
            "Verdicts that would change against the fixed lines",
            ["Option", "Objective", "Against each scenario's own line", "Against the fixed line"],
            [_changed_row(found, each) for each in fixed.changed],
            4,
            [3, 4, 3, 4],
        )


def _changed_row(found: Findings, changed: ChangedVerdict) -> list[Cell]:
    assert found.verdicts
    name, key = changed.procedure, (changed.objective, changed.stock)
    cases = [case for case in found.verdicts.cases if (case.name, case.stock) == key]
    fixed = {c.scenario: c for c in found.fixed_lines.rejudged if (c.name, c.stock) == key}
    objective = cases[0].objective

    def deciding(evidence: Sequence[Evidence]) -> str:
        if objective.across == "weighted":
            mean = averaged(evidence, name)
            return f"{objective.wording.amount(mean.value)} on average" * bool(mean.parts)
        values = [(case.mean(name).value, case.scenario) for case in evidence]
        if not (values := [each for each in values if not math.isnan(each[0])]):
            return ""
        value, scenario = min(values, key=lambda each: objective.better * each[0])
        return f"At worst {objective.wording.amount(value)}, in {_scenario(found, scenario)}"

    side = "at least" if objective.better > 0 else "at most"
    limit = f"{side} {objective.wording.amount(objective.limit, found.units, digits=4)}"
    return [
        found.marks.cell(name),
        Cell(found.heading(cases[0]), limit),
        verdict_cell(changed.own, deciding(cases)),
        verdict_cell(changed.fixed, deciding([fixed.get(case.scenario, case) for case in cases])),
    ]


def _risk_table(found: Findings, risks: Sequence[Risk]) -> Table:
    move, line = risks[0].move, _LINE_OF[risks[0].metric]
    by_case = {(risk.procedure, risk.metric): risk for risk in risks}
    rows = [
        [found.marks.cell(name)]
        + [
            estimate_cell(_mean(estimate), wording(metric), found.units)
            for metric in RISKS[line]
            for estimate in (by_case[name, metric].own, by_case[name, metric].fixed)
        ]
        for name in found.ranked
        if (name, RISKS[line][0]) in by_case
    ]
    headings = [
        f"{wording(metric).heading}: {which} line"
        for metric in RISKS[line]
        for which in ("own", "fixed")
    ]
    first, last = found.spans[move.scenario, move.stock]
    return Table(
        f"Risks against the scenario's own {_LINES[line]} and the fixed one, {first}-{last}: "
        + found.case(move.scenario, move.stock),
        ["Option", *headings],
        rows,
        1,
        [4, 3, 3, 3, 3],
        f"The fixed line is that of {_scenario(found, move.first)}. This scenario's own is "
        f"{_moved(move, line)}. Small figures are 95% ranges.{found.marks.key}",
    )


def _amount_table(found: Findings, risks: Sequence[Risk]) -> Table:
    table = _risk_table(found, risks)
    return replace(
        table,
        caption=table.caption.replace("the fixed one", "the fixed one as a bare amount", 1),
        note="This scenario reckons the stock's size differently, so these figures reflect that as "
        f"much as any risk, and no verdict rests on them. {table.note}",
    )
