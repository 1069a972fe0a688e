"""What qualifies any result that rests on a stock.

A program that writes a stock keeps its notes as comments at the top of stock.toml, where a reader
sees them first and where every release can pass over them:

    # Imported. One sentence on where the stock came from.
    # ! a serious note
    # - a slight one, which may run on
    #   to further lines
"""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from mse.notes import Serious, serious_if
from .schema import SETTINGS_FILE
from .stock import Stock

IMPORTED, FITTED, STARTED = "Imported.", "Fitted.", "Started from the species library."
FORCED = "accepted, though it misses"  # The first release wrote this with no mark of seriousness.
_HEADER = re.compile(
    rf"^# (?:{'|'.join(map(re.escape, (IMPORTED, FITTED, STARTED)))}).*\n((?:#.*\n)*)", re.M
)
_NOTE = re.compile(r"^# ([-!]) (.*(?:\n#   .*)*)", re.M)
_PLACEHOLDER = re.compile(r"#.*\bPLACEHOLDER\b")
_KEY = re.compile(r"\s*\[*([^#=\[\]]+)[=\]]")
_WIDTH = 98


def header(origin: str, notes: Iterable[str]) -> str:
    """`origin` begins with one of the three phrases above."""
    lines = textwrap.wrap(origin, _WIDTH)
    for note in notes:
        lines += textwrap.wrap(
            "".join(letter if letter.isprintable() else " " for letter in note),
            _WIDTH,
            initial_indent="! " if isinstance(note, Serious) else "- ",
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    return "".join(f"# {line}\n" for line in lines) + "\n"


def with_header(stock: Stock, origin: str, notes: Iterable[str]) -> Stock:
    """A stock that a program has made, with these notes in its files."""
    text = header(origin, notes)
    files = {**stock.files, SETTINGS_FILE: text + stock.files[SETTINGS_FILE]}
    return replace(stock, files=files, notes=(*_in_header(text), *stock.notes))


def _in_header(text: str) -> Iterator[str]:
    for block in _HEADER.findall("\n".join([*text.splitlines(), ""])):
        for mark, lines in _NOTE.findall(block):
            # The first release also broke lines at hyphens.
            note = re.sub(r"(?<=\w-)\n#   ", "", lines).replace("\n#   ", " ").strip()
            if note.startswith(FORCED):
                yield Serious(f"the import does not reproduce its assessment: it was {note}")
            else:
                yield serious_if(mark == "!", note)


def placeholders(stock: Stock) -> Iterator[str]:
    """A mark stands for the key or table on its own line, or else for the next one."""
    keys, is_marked, is_whole = [], False, False
    for line in stock.files.get(SETTINGS_FILE, "").splitlines():
        is_marked |= bool(_PLACEHOLDER.search(line))
        is_whole |= bool(_PLACEHOLDER.search(line)) and "every value" in line
        if is_marked and (key := _KEY.match(line)):
            keys.append(key[1].strip())
            is_marked = False
    if keys or is_marked:
        what = "every value" if is_whole else ", ".join(dict.fromkeys(keys)) or "a value"
        yield Serious(
            f"the stock rests on made-up values: {SETTINGS_FILE} still marks {what} as a "
            "placeholder. Put in real ones, and remove the word PLACEHOLDER"
        )


def written_notes(stock: Stock) -> list[str]:
    """Those that the comments of its stock.toml hold."""
    return [*placeholders(stock), *_in_header(stock.files.get(SETTINGS_FILE, ""))]


def assumed_status(table: Mapping[str, Any]) -> Iterator[str]:
    """The value is left out, since a rule is handed the stock and must not learn its status."""
    if current := table.get("current"):
        what = "depletion" if "depletion" in current else "F"
        yield Serious(
            f"the stock's status is assumed, not estimated: [current] sets its {what} in the last "
            "year, and every risk follows from that"
        )
