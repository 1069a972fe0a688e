"""Closed seasons, areas and dates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_serializer, model_validator

from mse.arrays import Bools, Floats
from mse.documents.words import listed
from mse.errors import unknown
from mse.inputs.dates import YEAR_DAYS, DateRanges, date_of, days_in, range_of
from mse.inputs.settings import Fraction, Settings
from .assumptions import Assumptions

CLOSED_DATES = "closed_dates"  # Its name among the controls that a fleet may be refused


@dataclass(frozen=True, kw_only=True)
class Closure:
    """A closed season, area or range of dates, for `mse.Advice`. It holds until the next advice.

    The fleets lose the effort that they would have spent there, but for the share that is
    displaced. That goes to wherever else they fish. No catch limit is exceeded because of it.

    Attributes
    ----------
    areas, seasons
        The names of the stock's areas and seasons. With both, those areas are closed in those
        seasons. By default, all areas, or all seasons; one of the two must be given, or `dates`.
    dates
        One or more ranges such as "1 May to 30 June", in place of areas and seasons. Both ends are
        closed, and a range may pass the year's end. A fleet loses the effort of those days, by its
        landings in each month or wave, and then stops at its limit or when its season ends.
    fleets
        Those that it applies to. By default, all but the bycatch fleets.
    displaced
        The share of the closed effort that moves elsewhere, from 0 to 1: one number, or an array
        (trial,). A trial takes the procedure's fallback if it is anything else. Only with `dates`
        may it be None, and each fleet's `compression` then says how much moves.
    when
        (trial,): True in the trials where the closure is in force. By default, in all.

    Examples
    --------
    A rule that closes the east while its video survey is low:

    >>> import mse
    >>> def protect_east(obs):
    ...     is_low = obs.indices["Video_E"][:, -1] < 0.5
    ...     east = mse.Closure(areas=["east"], displaced=0.5, when=is_low)
    ...     return mse.Advice(effort=1.0, closed=[east])

    Advice that closes the summer to anglers:

    >>> summer = mse.Closure(dates=["1 June to 31 August"], fleets=["REC"])
    >>> advice = mse.Advice(effort=1.0, closed=[summer])
    """

    areas: Sequence[str] = ()
    seasons: Sequence[str] = ()
    fleets: Sequence[str] = ()
    displaced: ArrayLike | None = None
    when: ArrayLike = True
    dates: Sequence[str] = ()


class ClosureSettings(Settings):
    """The same, as a study file writes it."""

    areas: list[str] = Field(default_factory=list)
    seasons: list[str] = Field(default_factory=list)
    fleets: list[str] = Field(default_factory=list)
    displaced: Fraction | None = None
    dates: DateRanges = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.areas or self.seasons or self.dates):
            raise ValueError("give the areas or the seasons that are closed, or the dates")
        _require_one_kind(self.as_closure())
        return self

    @model_serializer(mode="wrap")
    def _record(self, as_table: Any) -> dict[str, Any]:
        """Earlier cubes have no record of dates, and must still resume."""
        return {key: value for key, value in as_table(self).items() if value or key != "dates"}

    def as_closure(self) -> Closure:
        return Closure(**dict(self))


def _require_one_kind(closure: Closure) -> None:
    if len(closure.dates) and (len(closure.areas) or len(closure.seasons)):
        raise ValueError(
            "dates are closed everywhere, so they cannot go with areas or seasons; to close an "
            "area for part of the year, give the stock seasons and name those"
        )
    if closure.displaced is None and not len(closure.dates):
        raise ValueError("displaced is required: the share of the closed effort that moves, 0 to 1")


def closed_dates_in_words(closure: Mapping[str, Any], fleets: Sequence[str] = ()) -> str:
    """One of a procedure's `closed` that has dates, as a cube records it.

    `fleets` are the labels of those that it names.

    >>> closed_dates_in_words({"dates": ["May-Jun", "Jul 4"], "displaced": 0.25}, ["Anglers"])
    'Closed to Anglers from 1 May to 30 June and on 4 July; 25% of that fishing moves to open days.'
    """
    ranges = [
        f"on {date_of(first)}" if first == last else f"from {date_of(first)} to {date_of(last)}"
        for first, last in map(range_of, closure["dates"])
    ]
    whom = listed(fleets or closure.get("fleets", ()), 8) or "all directed fishing"
    moved = ""
    if (share := closure.get("displaced")) is not None:
        part = {0: "none", 1: "all"}.get(share, f"{100 * share:g}%")
        moved = f"; {part} of that fishing moves to open days"
    return f"Closed to {whom} {listed(ranges, len(ranges))}{moved}."


def _chosen(kind: str, given: Sequence[str], names: Iterable[str]) -> Bools:
    """All of them, where none is given."""
    every, given = list(names), [given] if isinstance(given, str) else list(given)
    if given and not every:
        raise ValueError(f"the stock has no {kind}s to close; give it [{kind}s], or an override")
    for name in given:
        if name not in every:
            raise ValueError(unknown(kind, name, every))
    return np.isin(every, given) if given else np.ones(max(len(every), 1), dtype=bool)


def closures_as_array(
    closures: Iterable[Closure], known: Assumptions, trials: int
) -> tuple[Floats, Bools]:
    """(trial, fleet, season, area): the share that is displaced, or NaN where a fleet may fish.

    Where closures overlap, the smaller share holds. Also gives the trials whose share is no share.
    """
    stock = known.stock.settings
    shape = trials, len(known.fleets), len(stock.seasons) or 1, len(stock.areas) or 1
    closed, unusable = np.full(shape, np.nan), np.zeros(trials, dtype=bool)
    for own in closures:
        if not isinstance(own, Closure):
            raise TypeError(f"closed must be a list of mse.Closure, not of {type(own).__name__}")
        if not (len(own.areas) or len(own.seasons) or len(own.dates)):
            raise ValueError("a closure needs the areas or the seasons that are closed, or dates")
        _require_one_kind(own)
        when, share = _by_trial(own, trials)
        if own.displaced is not None:
            unusable |= when & ~((share >= 0) & (share <= 1))
        if len(own.dates):
            continue
        where = np.ix_(
            when,
            _chosen("fleet", own.fleets or known.directed_fleets, known.fleets),
            _chosen("season", own.seasons, stock.seasons),
            _chosen("area", own.areas, stock.areas),
        )
        closed[where] = np.fmin(closed[where], share[when, None, None, None])
    return closed, unusable


def _by_trial(closure: Closure, trials: int) -> tuple[Bools, Floats]:
    """Whether it is in force, and the share that is displaced: infinite if it states none."""
    share = np.inf if closure.displaced is None else closure.displaced
    return (
        np.broadcast_to(np.asarray(closure.when, dtype=bool), (trials,)),
        np.broadcast_to(np.asarray(share, dtype=float), (trials,)),
    )


@dataclass(frozen=True)
class ClosedDates:
    """The closures by date in a batch of trials. It is false if there are none."""

    days: Bools  # (closure, day), from 1 January
    fleets: Bools  # (closure, fleet)
    # (closure, trial): NaN where it is not in force, and infinite where it leaves this to the fleet
    displaced: Floats

    @classmethod
    def of(cls, closures: Iterable[Closure], known: Assumptions, trials: int) -> "ClosedDates":
        dated = [own for own in closures if len(own.dates)]
        days = np.zeros((len(dated), YEAR_DAYS), dtype=bool)
        fleets = np.zeros((len(dated), len(known.fleets)), dtype=bool)
        displaced = np.empty((len(dated), trials))
        for at, own in enumerate(dated):
            days[at] = days_in(own.dates)
            fleets[at] = _chosen("fleet", own.fleets or known.directed_fleets, known.fleets)
            displaced[at] = np.where(*_by_trial(own, trials), np.nan)
        for fleet in np.array(known.fleets)[fleets.any(axis=0)].tolist():
            if cause := known.refused_controls.get((fleet, CLOSED_DATES)):
                raise ValueError(f"dates cannot be closed to {fleet}: {cause}")
        return cls(days, fleets, displaced)

    def __bool__(self) -> bool:
        return bool(len(self.days))

    def of_fleet(self, fleet: int) -> tuple[Bools, Floats]:
        """The `days` and `displaced` of those that apply to it."""
        return self.days[self.fleets[:, fleet]], self.displaced[self.fleets[:, fleet]]

    def replaced(self, others: "ClosedDates", where: Bools) -> "ClosedDates":
        """With `others` in their place in some trials."""
        displaced = np.vstack(
            [np.where(where, np.nan, self.displaced), np.where(where, others.displaced, np.nan)]
        )
        is_used = ~np.isnan(displaced).all(axis=1)
        days, fleets = np.vstack([self.days, others.days]), np.vstack([self.fleets, others.fleets])
        return ClosedDates(days[is_used], fleets[is_used], displaced[is_used])
