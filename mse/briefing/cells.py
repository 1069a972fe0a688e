"""Estimates and verdicts as table cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mse.documents.blocks import Cell
from mse.documents.words import capitalised, rounded, significant
from mse.figures.comparisons import shades
from mse.labels import Labels
from mse.objectives.evidence import Mean
from mse.objectives.judging import FAILS, FROM_BEST, MEETS, TOO_CLOSE
from mse.performance_metrics.wording import Wording

_LOOKS = {MEETS: ("✓", "#d3ede4"), TOO_CLOSE: ("?", "#fdf3c8"), FAILS: ("✗", "#f8d8c6")}
GAIN_SHADE, COST_SHADE = "#d6e8f5", "#fbe0c4"
KEY = "✓ meets the objective, ✗ fails it, ? is too close to call."


@dataclass(frozen=True)
class FootnoteMarks:
    """These follow a doubtful option wherever its results stand."""

    see_truth: Sequence[str]
    fell_back: Sequence[str]
    labels: Labels

    def cell(self, procedure: str, note: str = "") -> Cell:
        """The head of an option's row, by which a page can hide the row."""
        return Cell(self.named(procedure), note, bold=True, option=procedure)

    def named(self, procedure: str) -> str:
        label = self.labels.procedure(procedure)
        marks = "†" * (procedure in self.see_truth) + "‡" * (procedure in self.fell_back)
        return f"{label}\N{NO-BREAK SPACE}{marks}" if marks else label

    @property
    def key(self) -> str:
        truth = " † Is given the true state of the stock." * bool(self.see_truth)
        return truth + " ‡ Its rule or assessment sometimes failed." * bool(self.fell_back)


def range_of(low: float, high: float, words: Wording, units: str) -> str:
    if not math.isfinite(high - low):
        return "error unknown"
    if words.kind == "share":
        return f"{rounded(round(100 * low, 1), 2)} to {rounded(round(100 * high, 1), 2)}%"
    half, words = (high - low) / 2, words.of_difference
    if half <= 1e-5 * abs(high):
        return "±0"
    size = significant(half * words.factor(units), 2)
    size_text, unit = rounded(size, 1 if size < 1 else 2), words.unit(units).replace("%", "points")
    return f"±${size_text}" if words.kind == "dollars" else f"±{size_text} {unit}".rstrip()


def estimate_cell(mean: Mean, words: Wording, units: str) -> Cell:
    if not mean.parts:
        return Cell("none")
    return Cell(
        words.amount(mean.value, units), range_of(*mean.interval(), words, units), mean.value
    )


def shaded_column(means: Sequence[Mean], words: Wording, units: str) -> list[Cell]:
    colours = shades([mean.value for mean in means], words)
    return [
        replace(estimate_cell(mean, words, units), shade=colour)
        for mean, colour in zip(means, colours, strict=True)
    ]


def judged(cell: Cell, verdict: str) -> Cell:
    """The mark says what the colour does, for print and for readers who cannot tell colours."""
    if verdict not in _LOOKS:
        return Cell(verdict) if verdict else cell
    mark, shade = _LOOKS[verdict]
    return replace(cell, text=f"{mark} {cell.text}", shade=shade)


def verdict_cell(verdict: str, note: str = "") -> Cell:
    words = "Too close to call" if verdict == TOO_CLOSE else capitalised(verdict)
    cell = Cell(words, note, FROM_BEST.index(verdict), bold=True)
    return judged(cell, verdict) if verdict in _LOOKS else cell
