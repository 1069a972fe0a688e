"""Stock Synthesis's input files: where they are, and their numbers as ADMB reads them."""

import math
import re
from pathlib import Path
from typing import Literal

import numpy as np

from mse.arrays import Floats
from mse.errors import InputError
from mse.inputs.text import read_text
from operating_models.importers.ss3.model import Model
from operating_models.importers.ss3.report import find_file

_ECHOES = {"data": ("data_echo.ss_new", "data.ss_new"), "control": ("control.ss_new",)}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class Unmirrored(Exception):
    """The assessment cannot be carried. The message is a plain clause that says why."""


class Tokens:
    """The words of a file, without its comments. Line ends mean nothing to ADMB."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            text = read_text(path, any_code_page=True)
        except InputError as error:
            raise Unmirrored(str(error)) from None
        self._words: list[str] = []
        self._lines: list[int] = []
        for number, line in enumerate(text.split("\n"), start=1):
            words = line.partition("#")[0].split()
            self._words += words
            self._lines += [number] * len(words)
        self.position = 0  # How many words have been read. Set it back to read them again.

    @property
    def line(self) -> int:
        """The line of the last word that was read."""
        return self._lines[max(self.position - 1, 0)] if self._lines else 1

    def error(self, cause: str, line: int | None = None) -> Unmirrored:
        return Unmirrored(f"{self.path}, line {line or self.line}: {cause}")

    def word(self) -> str:
        if self.position >= len(self._words):
            raise self.error("the file ends too soon")
        self.position += 1
        return self._words[self.position - 1]

    def peek(self, ahead: int = 0) -> float | None:
        """A number that is yet to be read, or None at a word or past the end."""
        at = self.position + ahead
        word = self._words[at] if at < len(self._words) else ""
        return float(word) if _NUMBER.fullmatch(word) else None

    def left_on_line(self) -> int:
        """How many words are on the line of the next, counting from that one."""
        end = self.position
        while end < len(self._lines) and self._lines[end] == self._lines[self.position]:
            end += 1
        return end - self.position

    def number(self) -> float:
        word = self.word()
        if not _NUMBER.fullmatch(word) or not math.isfinite(value := float(word)):
            raise self.error(f"a number should stand where {word[:30]!r} does")
        return value

    def integer(self, low: float = -math.inf, high: float = math.inf) -> int:
        value = self.number()
        if not value.is_integer():
            raise self.error(f"a whole number should stand where {value:g} does")
        if not low <= value <= high:
            raise self.error(f"{value:g} is not one of the values that can stand here")
        return int(value)

    def count(self) -> int:
        """How many of something follow. ADMB takes a negative count as none."""
        return max(self.integer(), 0)

    def numbers(self, count: int) -> Floats:
        if count < 0:
            raise self.error(f"{count} cannot be a count")
        return np.array([self.number() for _ in range(count)], dtype=float)

    def rows_until(self, width: int, end: float = -9999) -> Floats:
        """(row, width). The row that begins with `end` is read in full, and left out."""
        rows = []
        while (row := self.numbers(width))[0] != end:
            rows.append(row)
        return np.array(rows, dtype=float).reshape(-1, width)


def input_files(model: Model, kind: Literal["data", "control"]) -> list[Path]:
    """The files that may be the model's, best first.

    The echo is the better, as the file that the report names may have been edited since.
    """
    folder = model.report.path.parent
    named = " ".join(model.report.setting(f"{kind}_file") or [])
    names = [*_ECHOES[kind], re.split(r"[\\/]", named)[-1]]
    found = [find_file(folder, name) for name in names if name]
    return list(dict.fromkeys(path for path in found if path and path.is_file()))
