"""Which indices are observed in the projection, and how each relates to the stock."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.arrays import Bools, Floats
from mse.errors import require_known
from mse.stocks.data import STILL_RUNNING_WITHIN as STILL_RUNNING_WITHIN
from mse.stocks.data import Series
from mse.stocks.data import is_running as is_running
from mse.stocks.gear import Gear
from mse.stocks.history import History, catchability, index_currency
from mse.stocks.schema import GEARLESS_MEASURES
from operating_models.context import Context
from operating_models.settings import IndexScenario

_GAPS_THAT_COUNT = 5
_NEW_INDEX_YEARS = 10
_NEW_INDEX_SD = 0.2


@dataclass(frozen=True)
class Index:
    name: str
    measures: str  # As in a stock, or "series"
    gear: str
    settings: IndexScenario  # With its sd filled in
    past: Series | None  # None for an index that the scenario makes up
    outside: Floats | None  # (year,), over the history and the projection
    anchor: int  # A year that the interval counts from: that of the last real observation, if any

    def is_due(self, year: int) -> bool:
        own = self.settings
        return own.observed and own.is_sampled(year, (year - self.anchor) % own.interval == 0)

    @property
    def counts_fish(self) -> bool:
        return self.measures in ("biomass", "numbers")

    def per_fish(self, gears: Mapping[str, Gear], year: int) -> Floats:
        """(class,): what each fish adds to an index that counts them."""
        return gears[self.gear].yields(year)[index_currency(self.measures)].sum(axis=1)

    def observed_in(self, history: range) -> Bools:
        if self.past is None:
            since = np.array(history) - self.anchor
            return (since >= 0) & (since % self.settings.interval == 0)
        return ~np.isnan(self.past.values[0])

    def quantity(self, history: History) -> Floats:
        if self.outside is not None:
            return self.outside[: len(history.stock.years)]
        return history.quantity(self.measures, self.gear)

    def calibration(self, history: History) -> tuple[float, float]:
        """The quantity in recent years, and the index that it gives.

        Hyperstability bends the line through this point, so that the index has no break.
        """
        if self.outside is not None:
            return 1.0, 1.0
        quantity = self.quantity(history)
        recent = float(quantity[history.stock.recent].mean()) or float(quantity.max()) or 1.0
        if self.past is None:
            return recent, 1.0
        return recent, catchability(self.past, quantity) * recent


def recent_precision(series: Series) -> float:
    """The mean log SD of the last five observations."""
    return float(series.log_sd[~np.isnan(series.values[0])][-5:].mean())


def usual_interval(observed: Bools) -> int:
    """The years between a source's last observations; 1 if they are too few to tell."""
    gaps = np.diff(np.flatnonzero(observed))[-_GAPS_THAT_COUNT:]
    return int(np.sort(gaps)[(gaps.size - 1) // 2]) if gaps.size > 1 else 1


def doubts_about_gaps(key: str, observed: Bools, goes_on: bool) -> list[str]:
    """For a source with no `interval`, which is then observed every year or not at all."""
    interval = usual_interval(observed)
    if interval == 1 or not (goes_on or observed[-interval:].any()):
        return []
    future = "is observed every year from now on" if goes_on else "is taken to have ended"
    return [
        f"{key} was observed about every {interval} years, but {future}; "
        f"to keep its rhythm, give it interval = {interval}"
    ]


def future_indices(given: dict[str, IndexScenario], context: Context) -> list[Index]:
    stock = context.stock
    # To list an index resumes it, but to give it a label must change no result.
    labelled = [name for name, own in given.items() if own.model_fields_set == {"label"}]
    require_known(f"{context.place}.indices", "index", labelled, stock.settings.indices)
    given = {name: own for name, own in given.items() if name not in labelled}
    found = []
    for name in {**stock.settings.indices, **given}:
        past = stock.data.indices.get(name)
        interval = stock.settings.indices[name].interval if name in stock.settings.indices else None
        running = past is not None and is_running(~np.isnan(past.values[0]), interval)
        settings = given.get(name, IndexScenario(observed=running))
        if settings.series:
            found.append(_outside_index(name, settings, context))
        elif settings.measures:
            found.append(_new_index(name, settings, context))
        else:
            require_known(f"{context.place}.indices", "index", [name], stock.settings.indices)
            if settings.gear or settings.since:
                raise context.error(f"indices.{name}", "gear and since are for a new index only")
            assert past is not None
            own = stock.settings.indices[name]
            settings = _with_sd(settings, recent_precision(past))
            if interval and "interval" not in settings.model_fields_set:
                settings = settings.model_copy(update={"interval": interval})
            seen = ~np.isnan(past.values[0])
            last = stock.years[np.flatnonzero(seen)[-1]]
            found.append(Index(name, own.measures, own.gear or name, settings, past, None, last))
            is_stopped = name in given and not settings.observed
            if not is_stopped and not settings.model_fields_set & {"interval", "years"}:
                context.notes.extend(doubts_about_gaps(f"indices.{name}", seen, settings.observed))
    return found


def _with_sd(settings: IndexScenario, default: float) -> IndexScenario:
    return settings if settings.sd is not None else settings.model_copy(update={"sd": default})


def _outside_index(name: str, settings: IndexScenario, context: Context) -> Index:
    """The series stands for the history too, in place of any index of the same name."""
    if settings.measures or settings.gear or settings.since:
        raise context.error(f"indices.{name}", "a series takes no measures, gear or since")
    outside = context.series(f"indices.{name}.series", settings.series or "")
    settings, years = _with_sd(settings, 0.0), len(context.stock.years)
    past = Series(outside[None, :years], np.full(years, settings.sd), np.ones(years))
    return Index(name, "series", name, settings, past, outside, context.future[0])


def _new_index(name: str, settings: IndexScenario, context: Context) -> Index:
    stock, gear = context.stock, settings.gear or name
    if name in stock.settings.indices:
        raise context.error(
            f"indices.{name}", "is already in the stock; name the new one differently"
        )
    if settings.measures not in GEARLESS_MEASURES:
        choices = stock.fleets if settings.measures == "effort" else list(stock.gears)
        require_known(f"{context.place}.indices.{name}.gear", "gear", [gear], choices)
    since = settings.since or max(stock.years.stop - _NEW_INDEX_YEARS, stock.years.start)
    if not stock.years.start <= since <= stock.years.stop:
        limits = f"{stock.years.start}-{stock.years.stop}"
        raise context.error(f"indices.{name}.since", f"must lie within {limits}")
    settings = _with_sd(settings, _NEW_INDEX_SD).model_copy(update={"since": since})
    return Index(name, settings.measures or "", gear, settings, None, None, since)
