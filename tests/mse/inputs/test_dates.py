"""Days of the year, against the standard library's calendar."""

import datetime

import pytest

from mse.errors import InputError
from mse.inputs.dates import date_of, day_of, days_in


def test_every_day_reads_back():
    for day in range(1, 366):
        date = datetime.date(2027, 1, 1) + datetime.timedelta(day - 1)
        assert date_of(day) == date_of(day + 365) == f"{date.day} {date:%B}"
        assert day_of(date_of(day)) == day_of(f"{date:%b} {date.day}") == day


@pytest.mark.parametrize(
    ("ranges", "days"),
    [
        ("1 May to 30 June", 61),
        ("May through June", 61),
        ("15 Dec - 15 Jan", 32),
        ("1 February to 29 February", 28),
        (["4 July", "1 July to 10 July", "March"], 41),
        ("2 January to 1 January", 365),
    ],
)
def test_a_range_counts_both_ends(ranges, days):
    assert days_in(ranges).sum() == days


@pytest.mark.parametrize(
    "text", ["5/1 to 6/30", "31 June", "1 May 2027", "May to June to July", "29 Feb to 3 Mar", ""]
)
def test_what_is_no_range_is_refused(text):
    with pytest.raises(InputError, match=r"range of dates|29 February"):
        days_in(text)
