"""Days of the year. They count from 1, and every year has 365: 29 February goes with the 28th."""

import re
from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from mse.arrays import Bools
from mse.errors import InputError

YEAR_DAYS = 365
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
DAYS_BEFORE = np.append(0, MONTH_DAYS.cumsum())  # Each month, and the year's end
_DATE = re.compile(r"(?:(\d{1,2}) )?([a-z]{3,})\.?(?: (\d{1,2}))?")
_TO = re.compile(r" (?:to|through) | ?[-\N{EN DASH}] ?")


def _span(text: str) -> tuple[int, int] | None:
    """The first and the last day of a date, or of a whole month. 29 February lies between two."""
    match = _DATE.fullmatch(text)
    months = [at for at, name in enumerate(MONTHS) if match and name.lower().startswith(match[2])]
    if not match or not months or (match[1] and match[3]):
        return None
    before, days = int(DAYS_BEFORE[months[0]]), int(MONTH_DAYS[months[0]])
    if not (match[1] or match[3]):
        return before + 1, before + days
    day = int(match[1] or match[3])
    return (before + day, before + min(day, days)) if 1 <= day <= max(days, 29) else None


def day_of(text: object) -> int:
    """
    >>> day_of("1 January"), day_of("Aug 14"), day_of("31 December")
    (1, 226, 365)
    """
    span = _span(" ".join(text.lower().split())) if isinstance(text, str) else None
    if span and span[0] > span[1]:
        raise InputError("most years have no 29 February: give 28 February or 1 March")
    if not span or span[0] < span[1]:
        raise InputError(f'{text!r} is not a date: write a day and a month, such as "14 August"')
    return span[0]


def date_of(day: float) -> str:
    """The nearest. Days beyond 365 are those of the next year.

    >>> date_of(226.2), date_of(365), date_of(425)
    ('14 August', '31 December', '1 March')
    """
    within = (int(np.floor(day + 0.5)) - 1) % YEAR_DAYS
    month = int(np.searchsorted(DAYS_BEFORE, within, side="right")) - 1
    return f"{within - DAYS_BEFORE[month] + 1} {MONTHS[month]}"


def range_of(text: object) -> tuple[int, int]:
    """The first and the last day. The last is the smaller if the range passes the year's end.

    >>> range_of("1 May to 30 June"), range_of("Nov - Feb"), range_of("4 July")
    ((121, 181), (305, 59), (185, 185))
    """
    ends = _TO.split(" ".join(text.lower().split())) if isinstance(text, str) else []
    spans = [span for span in map(_span, ends) if span]
    if len(spans) != len(ends) or len(ends) not in (1, 2):
        raise InputError(
            f'{text!r} is not a range of dates: write one like "1 May to 30 June", with the '
            "months in words and no year"
        )
    if spans[0][0] > spans[0][1]:
        raise InputError("most years have no 29 February: begin with 28 February or 1 March")
    return spans[0][0], spans[-1][1]


def as_list(ranges: str | Iterable[str]) -> list[str]:
    return [ranges] if isinstance(ranges, str) else list(ranges)


def days_in(ranges: str | Iterable[str]) -> Bools:
    """(day,), from 1 January. Both ends of each range count."""
    days, found = np.arange(YEAR_DAYS), np.zeros(YEAR_DAYS, dtype=bool)
    for first, last in map(range_of, as_list(ranges)):
        found |= (days - first + 1) % YEAR_DAYS <= (last - first) % YEAR_DAYS
    return found


def _date(text: str) -> str:
    day_of(text)
    return text


def _ranges(given: str | list[str]) -> list[str]:
    days_in(given)
    return as_list(given)


Date = Annotated[str, AfterValidator(_date)]
DateRanges = Annotated[str | list[str], AfterValidator(_ranges)]
