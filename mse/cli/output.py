"""Results go to standard output, and everything else to standard error."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mse.documents.words import rounded
from mse.errors import InputError
from mse.inputs.spreadsheets import as_csv

if TYPE_CHECKING:
    import pandas as pd


def warn(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def print_json(content: object) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def print_csv(table: "pd.DataFrame") -> None:
    print(as_csv(table), end="")


def write_new(path: Path, content: str | bytes, force: bool) -> None:
    """Write a file, replacing one that exists only when forced."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb" if force else "xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        if path.is_file() and isinstance(error, FileExistsError):
            raise InputError(
                f"{path}: already exists; choose another name, or add --force"
            ) from None
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"Wrote {path}.", file=sys.stderr)


def number(value: float | None, digits: int = 3) -> str:
    """As in a sentence, but for None and infinity."""
    return (
        "none" if value is None else f"{value:g}" if math.isinf(value) else rounded(value, digits)
    )


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Cells are plain text, never markup, and a number is never cut short to fit the screen."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, heading in enumerate(headings):
        table.add_column(
            Text(heading), justify="left" if at < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(highlight=False)
    if text_columns < len(headings):
        console.width = 10_000
    console.print(Text(title, style="bold"), soft_wrap=True)
    console.print(table)
    console.print()


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A live bar on a terminal, and a line for each tenth in a log file."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal:
        tenths = set()

        def log(done: int, total: int) -> None:
            if (tenth := 10 * done // total) not in tenths:
                tenths.add(tenth)
                print(f"{label}: {done:,} of {total:,}", file=sys.stderr, flush=True)

        yield log
        return
    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
