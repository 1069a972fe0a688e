"""How the fleets behave: who is under the limit, and what they catch before any advice."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse.arrays import Bools, Floats, Ints
from mse.errors import require_known
from mse.inputs.units import Catch
from mse.kernels.catch_equation import DEAD_NUMBERS, DEAD_WEIGHT, LANDED_WEIGHT
from mse.loop.advice import CURRENCY_OF, UNMANAGED, Orders
from mse.stocks.history import History
from mse.streams import Streams
from operating_models.context import Context
from operating_models.settings import BeforeAdvice, FleetScenario, StockScenario
from .calendars import FishingCalendar, read_calendars
from .patterns import check_patterns


@dataclass(frozen=True)
class RecentCatches:
    """What one parameter draw's own past means for its fleets."""

    mean: Floats  # (currency, fleet), over the recent years
    shares: Floats  # (fleet,): the allocation, with 0 outside the limit
    opening: Floats  # (2, year, fleet): the mean and SD of the catches before advice


@dataclass(frozen=True)
class Leader:
    """Where a fleet that follows gets its effort from, at the head of any chain of stocks."""

    fleet: int
    stock: str
    effort: Floats  # (that stock's draw,), and last its central one: what the scenario gives it


@dataclass(frozen=True)
class Fleets:
    settings: dict[str, FleetScenario]  # Every fleet, in the stock's order
    is_limited: Bools
    by_effort: Bools  # Whose effort is given, so that a limit can only cap it
    allocation: dict[str, float]  # Of the central parameters
    opening_currency: Ints  # (year, fleet), of the catches before advice
    calendars: list[FishingCalendar]

    def is_set(self, step: int) -> Bools:
        """(fleet,): whose catch in this year was set before any advice."""
        return (self.opening_currency[step : step + 1] != UNMANAGED).any(axis=0)

    def status_quo(self, recent: Floats) -> Orders:
        """From `recent[trial, currency, fleet]`."""
        orders = Orders.none(1, len(recent), self.is_limited.size)
        orders.currency[..., self.is_limited] = LANDED_WEIGHT
        orders.amount[0] = np.where(self.is_limited, recent[:, LANDED_WEIGHT], 0.0)
        return orders

    def opening(self, streams: Streams, mean: Floats, sd: Floats) -> Orders:
        """Normal draws about `mean[year, trial, fleet]`. Catches that are listed have no spread."""
        orders = Orders.none(*mean.shape)
        orders.currency[:], orders.amount[:] = self.opening_currency[:, None], mean
        for at in np.flatnonzero(sd.any(axis=(0, 1))):
            own = streams.of("fleet", list(self.settings)[at])
            orders.amount[:, :, at] += sd[:, :, at] * own.normal("before advice", len(mean))
        np.maximum(orders.amount, 0.0, out=orders.amount)
        return orders

    def implementation(self, streams: Streams, years: int) -> Floats:
        """(year, trial, fleet): what is taken over what is ordered. Set catches have no error."""
        errors = np.empty((years, len(streams.trials), len(self.settings)))
        for at, (name, fleet) in enumerate(self.settings.items()):
            sd = fleet.implementation_sd
            mean = fleet.implementation_bias * np.exp(-(sd**2) / 2)
            errors[:, :, at] = mean * streams.of("fleet", name).lognormal(
                "implementation", years, sd
            )
            errors[np.flatnonzero(self.opening_currency[:years, at] != UNMANAGED), :, at] = 1.0
        return errors


def usual_f(history: History) -> Floats:
    """(fleet,): F at the effort of recent years."""
    return np.where(history.stock.is_bycatch, history.dynamics.bycatch_f, history.recent_f)


def future_fleets(scenario: StockScenario, history: History, context: Context) -> Fleets:
    stock = history.stock
    require_known(f"{context.place}.fleets", "fleet", scenario.fleets, stock.fleets)
    settings = {name: scenario.fleets.get(name, FleetScenario()) for name in stock.fleets}
    # No limit on landings can stand for the recent fishing of a fleet that only discards.
    only_discards = (history.recent_f > 0) & (history.recent_catches[LANDED_WEIGHT] == 0)
    by_effort = stock.is_bycatch | only_discards | [f.by_effort for f in settings.values()]
    is_limited = ~by_effort | [f.limited for f in settings.values()]
    named = np.isin(stock.fleets, list(scenario.allocation or ()))
    is_limited |= named & only_discards & ~stock.is_bycatch
    for name, fleet in settings.items():
        if fleet.limited and stock.settings.fleets[name].bycatch:
            raise context.error(f"fleets.{name}.limited", "bycatch is always outside the limit")
        if fleet.follows is not None:
            leaders = [
                n
                for n, h in context.histories.items()
                if n != context.name and name in h.stock.fleets
            ]
            require_known(
                f"{context.place}.fleets.{name}.follows",
                f"stock that {name} fishes",
                [fleet.follows],
                leaders,
            )
            leader = context.histories[fleet.follows]
            if not usual_f(leader)[leader.stock.fleets.index(name)]:
                cause = f"it has not fished {fleet.follows} in recent years, so has no effort there"
                raise context.error(f"fleets.{name}.follows", cause)
    allocation = _allocation(scenario.allocation, is_limited, history, context)
    currency, _ = _opening(scenario.before_advice, allocation, history, context)
    check_patterns(settings, context)
    calendars = read_calendars(settings, context)
    return Fleets(settings, is_limited, by_effort, allocation, currency, calendars)


def leaders(scenario: StockScenario, context: Context) -> Iterator[Leader]:
    for name, fleet in scenario.fleets.items():
        head = None
        for _ in context.scenarios:  # A circle, or an unknown stock, is refused elsewhere.
            if fleet.follows and fleet.follows in context.scenarios:
                head = fleet.follows
                fleet = context.scenarios[head].fleets.get(name, FleetScenario())
        if head and name in context.histories[head].stock.fleets:
            pasts = [*context.draws[head], context.histories[head]]
            usual = np.array([usual_f(each)[each.stock.fleets.index(name)] for each in pasts])
            effort = np.full(usual.size, 1.0 if fleet.effort is None else fleet.effort)
            if fleet.f is not None:
                np.divide(fleet.f, usual, out=effort, where=usual > 0)
            yield Leader(context.stock.fleets.index(name), head, effort)


def recent_catches(
    scenario: StockScenario, fleets: Fleets, history: History, context: Context
) -> RecentCatches:
    allocation = _allocation(scenario.allocation, fleets.is_limited, history, context)
    shares = np.array([allocation.get(name, 0.0) for name in fleets.settings])
    _, opening = _opening(scenario.before_advice, allocation, history, context)
    return RecentCatches(history.recent_catches, shares, opening)


def _allocation(
    given: dict[str, float] | None, is_limited: Bools, history: History, context: Context
) -> dict[str, float]:
    landed, fleets = history.recent_catches[LANDED_WEIGHT], history.stock.fleets
    recent = {fleets[at]: float(landed[at]) for at in np.flatnonzero(is_limited)}
    if given is None:
        total = sum(recent.values())
        if recent and not total:
            raise context.error("allocation", "is required, since there are no recent landings")
        return {name: tonnes / total for name, tonnes in recent.items()}
    context.require_shares("allocation", given, recent)
    return {name: given[name] for name in recent}


def _opening(
    given: BeforeAdvice, allocation: dict[str, float], history: History, context: Context
) -> tuple[Ints, Floats]:
    stock, shape = history.stock, (given.length, len(history.stock.fleets))
    currencies, (mean, sd) = np.full(shape, UNMANAGED), np.zeros((2, *shape))
    for year, catches in enumerate(given.catches):
        key = f"before_advice.catches.entry {year + 1}"
        if isinstance(catches, Catch):
            catches = {
                f: Catch(catches.amount * share, catches.unit) for f, share in allocation.items()
            }
        require_known(
            f"{context.place}.{key}",
            "directed fleet",
            catches,
            np.array(stock.fleets)[~stock.is_bycatch].tolist(),
        )
        if missing := [name for name in allocation if name not in catches]:
            raise context.error(key, f"has no catch for {', '.join(missing)}")
        for name, catch in catches.items():
            currencies[year, stock.fleets.index(name)] = CURRENCY_OF[catch.unit, "landings"]
            mean[year, stock.fleets.index(name)] = catch.amount
    require_known(
        f"{context.place}.before_advice.drawn_from", "fleet", given.drawn_from, stock.fleets
    )
    drawn = slice(len(given.catches), None)
    for name in {*allocation, *given.drawn_from}:
        at, years = stock.fleets.index(name), given.drawn_from.get(name)
        currency = stock.landings_currency[at]
        if stock.is_bycatch[at]:
            currency = DEAD_WEIGHT if currency == LANDED_WEIGHT else DEAD_NUMBERS
        span = context.span(f"before_advice.drawn_from.{name}", years) if years else stock.recent
        past = history.past.catches[span, currency, at]
        currencies[drawn, at], mean[drawn, at] = currency, past.mean()
        sd[drawn, at] = past.std(ddof=1) if past.size > 1 else 0.0
    return currencies, np.stack([mean, sd])
