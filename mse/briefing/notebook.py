"""How studies and results show in Jupyter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mse.briefing.cells import Marks, verdict_cell
from mse.briefing.document import Alert, Block, Bullets, Cell, Paragraph, Table, text_table
from mse.briefing.judgement import verdict_tables
from mse.briefing.page import as_fragment
from mse.notes import Subjects
from mse.objectives.judging import Judgement
from mse.objectives.sentences import answer
from mse.objectives.wording import rounded
from mse.studies.study import Study

if TYPE_CHECKING:
    from mse.objectives.tuning import Tuning


@dataclass(frozen=True, repr=False)
class Summary:
    _title: str
    _blocks: Sequence[Block]

    def _lines(self) -> Iterator[str]:
        for block in self._blocks:
            if isinstance(block, Paragraph):
                yield f"{block.lead} {block.text}".strip()
            elif isinstance(block, Bullets | Alert):
                yield from (f"{'!' if isinstance(block, Alert) else '-'} {i}" for i in block.items)
            elif isinstance(block, Table):
                for row in block.rows:
                    for at, (heading, cell) in enumerate(zip(block.headings, row, strict=True)):
                        words = "; ".join(filter(None, [*cell.text.splitlines(), cell.note]))
                        yield from [f"  {heading}: {words}" if at else words] * bool(words)

    def __repr__(self) -> str:
        return "\n".join([self._title, *self._lines()])

    def _repr_html_(self) -> str:
        return as_fragment(self._title, self._blocks)


def _alert(notes: Sequence[str]) -> list[Block]:
    return [Alert(notes)] if notes else []


def study_html(study: Study) -> str:
    scenarios = [
        (
            name,
            ", ".join(k.species for k in model.assumptions),
            model.settings.get("description", ""),
        )
        for name, model in study.scenarios.items()
    ]
    procedures = [(n, p.rule.name, p.settings.description) for n, p in study.procedures.items()]
    size = f"{study.trials:,} trials of {study.years} years, with seed {study.seed}."
    aims = [each.in_words(scenarios=len(scenarios)) for each in study.objectives.values()]
    blocks: list[Block] = [
        *_alert(Subjects(study.scenarios, study.procedures).said_once(study.notes)),
        Paragraph(f"{size} {study.description}"),
        text_table("Scenarios", ["Name", "Stock", "Description"], scenarios, 1, 1, 3),
        text_table("Procedures", ["Name", "Rule", "Description"], procedures, 1, 1, 3),
    ]
    blocks += [Paragraph("", "Objectives"), Bullets(aims)] if aims else []
    return as_fragment(study.title, blocks)


def verdicts_html(verdicts: Judgement, notes: Sequence[str]) -> str:
    marks = Marks(verdicts.see_truth, [n for n, rate in verdicts.fallback_rates.items() if rate])
    blocks: list[Block] = [Paragraph(answer(verdicts)), *verdict_tables(verdicts, "t", marks)]
    return as_fragment("Verdicts", [*_alert(notes), *blocks])


def tuning_html(tuning: "Tuning") -> str:
    rows = [
        [
            Cell(str(row.setting), bold=row.setting == tuning.value),
            Cell(row.objective, row.scenario),
            verdict_cell(row.verdict),
            Cell(rounded(row.value), f"{rounded(row.low)} to {rounded(row.high)}"),
            Cell(rounded(row.limit)),
        ]
        for row in tuning.tried.itertuples()
    ]
    table = Table(
        "Values tried", ["Value", "Tightest objective", "Verdict", "Result", "Limit"], rows, 3
    )
    lines = map(Paragraph, tuning.message.splitlines())
    return as_fragment("Tuning", [*_alert(tuning.notes), *lines, table])
