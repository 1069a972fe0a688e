"""The keys that say when a fleet fishes. A stock may give them, and a scenario replace them."""

from typing import Self

from pydantic import model_validator

from mse.inputs.dates import Date, DateRanges, day_of
from mse.inputs.settings import NotNegative, Positive, Settings

LANDINGS_KEYS = {"landings_by_month": 12, "landings_by_wave": 6}


class CalendarKeys(Settings):
    # Those of recent years, from January, in any unit: only their shares count.
    landings_by_month: list[NotNegative] | None = None
    landings_by_wave: list[NotNegative] | None = None  # MRIP's periods of two months
    fishing_year_start: Date | None = None
    closed_dates: DateRanges | None = None  # At present
    recent_trips: Positive | None = None  # In a year

    @property
    def landings_by_period(self) -> list[float] | None:
        return self.landings_by_month or self.landings_by_wave

    @property
    def first_day(self) -> int:
        """The day of the calendar year on which the fishing year begins."""
        return day_of(self.fishing_year_start) if self.fishing_year_start else 1

    @property
    def has_calendar(self) -> bool:
        return bool(self.landings_by_period or self.fishing_year_start or self.closed_dates)

    def calendar_over(self, under: "CalendarKeys") -> "CalendarKeys":
        """These keys, with those of `under` where they give none."""
        keys = {key: getattr(under, key) for key in CalendarKeys.model_fields}
        keys |= dict.fromkeys(LANDINGS_KEYS if self.landings_by_period else ())
        own = {key: value for key in keys if (value := getattr(self, key)) is not None}
        return CalendarKeys(**keys | own)

    @model_validator(mode="after")
    def _whole_year(self) -> Self:
        given = {key: own for key in LANDINGS_KEYS if (own := getattr(self, key)) is not None}
        if len(given) > 1:
            raise ValueError("give landings_by_month or landings_by_wave, but not both")
        for key, values in given.items():
            if len(values) != LANDINGS_KEYS[key]:
                raise ValueError(
                    f"{key} needs {LANDINGS_KEYS[key]} values, and has {len(values)}; they begin "
                    "with January, whenever the fishing year does"
                )
            if not any(values):
                raise ValueError(f"{key} needs some landings above 0")
        return self
