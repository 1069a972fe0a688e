"""What competitors do to a stock in the projection: an outside series, or another live stock."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mse.arrays import Floats, Ints
from mse.dynamics.competition import AgeShape
from mse.errors import require_known
from mse.notes import Serious
from mse.stocks.history import History
from mse.streams import Streams
from operating_models.context import Context
from operating_models.settings import CompetitionScenario

CENTRAL = -1  # In place of a draw


@dataclass(frozen=True)
class Competitor:
    """An outside series, or a live stock that may have parameter draws."""

    name: str
    mortality: Floats  # (class,), for each unit of the index above the baseline
    baseline: Floats  # (draw,); a series has one
    on_recruits: float = 0.0  # Log recruits fall by this, for each such unit
    noise_sd: float = 0.0
    series: Floats | None = None  # (year,), from the first that is projected; the last holds on
    stock: str | None = None  # Or else a live stock
    per_fish: Floats | None = None  # (draw, its class): what each of its fish adds to the index
    start: Floats | None = None  # (draw,): its index as the projection starts

    @property
    def acts(self) -> bool:
        return bool(self.on_recruits or self.mortality.any())

    def in_steps(self, steps: Ints | int) -> Floats:
        assert self.series is not None
        return self.series[np.minimum(steps, self.series.size - 1)]


@dataclass(frozen=True)
class CompetitionEffects:
    """Of some competitors together, by year or by trial."""

    mortality: Floats  # (any, class), added to M
    log_recruits: Floats  # (any,)

    @classmethod
    def of(cls, above: Iterable[tuple[Competitor, Floats]], classes: int) -> "CompetitionEffects":
        """From each competitor's index less its baseline."""
        mortality, log_recruits = np.zeros((1, classes)), np.zeros(1)
        for source, excess in above:
            mortality = mortality + excess[:, None] * source.mortality
            log_recruits = log_recruits - excess * source.on_recruits
        return cls(mortality, log_recruits)


def expected_effects(
    sources: Iterable[Competitor], steps: range, draws: Mapping[str, int], classes: int
) -> CompetitionEffects:
    """By year, without noise, and with each live stock at its start, in its draw if it has one."""

    def excess(source: Competitor) -> Floats:
        if source.stock is None or source.start is None:
            return source.in_steps(np.array(steps)) - source.baseline
        return (source.start - source.baseline)[[draws.get(source.stock, CENTRAL)]]

    return CompetitionEffects.of(((source, excess(source)) for source in sources), classes)


def names_for_readers(
    sources: Sequence[Competitor], given: Mapping[str, CompetitionScenario], context: Context
) -> list[str]:
    """Each competitor's label, or else a live stock's species, or its name with spaces."""

    def named(source: Competitor) -> str:
        if source.name in given and (label := given[source.name].label):
            return label
        if source.stock:
            return context.histories[source.stock].stock.settings.species
        return source.name.replace("_", " ")

    return list(dict.fromkeys(map(named, sources)))


def horizon(sources: Iterable[Competitor]) -> range:
    """The steps after which no series changes."""
    return range(max((each.series.size for each in sources if each.series is not None), default=1))


class LiveStock(Protocol):
    numbers: Floats  # (trial, class)
    variant: Ints  # (trial,)

    @property
    def weights(self) -> Floats | float: ...


class Competition:
    """One stock's competitors in a batch of trials."""

    def __init__(
        self,
        sources: Sequence[Competitor],
        populations: Mapping[str, LiveStock],
        streams: Streams,
        years: int,
        classes: int,
    ) -> None:
        self._sources, self._populations, self._classes = sources, populations, classes
        self._noise = [
            source.noise_sd * streams.of("competition").normal(source.name, years)
            if source.noise_sd
            else np.zeros((years, 1))
            for source in sources
        ]

    def _excess(self, source: Competitor, step: int, noise: Floats) -> Floats:
        if source.stock is None or source.per_fish is None:
            return np.maximum(source.in_steps(step) + noise, 0.0) - source.baseline
        rival = self._populations[source.stock]
        index = (rival.numbers * source.per_fish[rival.variant] * rival.weights).sum(axis=1)
        return np.maximum(index + noise, 0.0) - source.baseline[rival.variant]

    def effects(self, step: int) -> CompetitionEffects:
        """By trial, or one for all, from 1 January's numbers."""
        pairs = zip(self._sources, self._noise, strict=True)
        above = ((source, self._excess(source, step, noise[step])) for source, noise in pairs)
        return CompetitionEffects.of(above, self._classes)

    def of_live_stocks(self) -> CompetitionEffects:
        """The same, for the live stocks alone and without noise."""
        live = (source for source in self._sources if source.stock)
        each = ((s, self._excess(s, 0, np.zeros(1))) for s in live)
        return CompetitionEffects.of(each, self._classes)


def competitors(given: dict[str, CompetitionScenario] | None, context: Context) -> list[Competitor]:
    """The scenario's sources replace all the stock's, which otherwise stay as in its last year."""
    stock = context.stock
    if given is None:
        return [
            Competitor(name, past[-1], np.zeros(1), series=np.ones(1))
            for name, past in stock.competition.items()
        ]
    if not stock.competition and any(
        each.coefficient and each.baseline == 0 for each in given.values()
    ):
        context.notes.append(
            Serious(
                "the stock was fitted without competition, so competition that was already at work "
                'in its history is counted twice; refit it, or set baseline = "recent"'
            )
        )
    if stock.competition and {each.baseline for each in given.values()} == {"recent"}:
        own = ", ".join(stock.competition)
        context.notes.append(
            Serious(
                f"the scenario's competition replaces the stock's own ({own}), which its M does "
                'not hold, so baseline = "recent" leaves that mortality out'
            )
        )
    return [_competitor(name, source, context) for name, source in given.items()]


def _competitor(name: str, source: CompetitionScenario, context: Context) -> Competitor:
    stock, key = context.stock, f"competition.{name}"
    if source.ages and source.ages[0] >= stock.ages:
        raise context.error(f"{key}.ages", f"the stock's oldest age is {stock.ages - 1}")
    index: dict[str, Any]
    if source.stock is not None:
        others = [each for each in context.histories if each != context.name]
        require_known(f"{context.place}.{key}.stock", "other stock", [source.stock], others)
        # The last is the central one, for the manager and for the cube's record.
        rivals = [*context.draws[source.stock], context.histories[source.stock]]
        found = [_live_index(rival, source, key, context) for rival in rivals]
        per_fish, start, recent = map(np.array, zip(*found, strict=True))
        index = {"stock": source.stock, "per_fish": per_fish, "start": start}
    elif isinstance(source.series, str):
        past, future = np.split(context.series(f"{key}.series", source.series), [len(stock.years)])
        index, recent = {"series": future}, past[stock.recent].mean(keepdims=True)
    else:
        index, recent = {"series": np.full(1, source.series)}, np.full(1, source.series)
    baseline = recent if source.baseline == "recent" else np.full(recent.size, source.baseline)
    if np.isnan(baseline).any():
        raise context.error(
            f"{key}.baseline", "the series has no values in the stock's recent years"
        )
    on_recruits = source.coefficient * (source.on == "recruitment")
    mortality = (source.coefficient - on_recruits) * stock.biology.by_class(
        source.at_age(stock.ages)
    )
    return Competitor(name, mortality, baseline, on_recruits, source.noise_sd, **index)


def _live_index(
    rival: History, source: CompetitionScenario, key: str, context: Context
) -> tuple[Floats, float, float]:
    """What each fish adds to the index, and the index at the start and in the recent years."""
    biology = rival.stock.projected_dynamics.biology
    # The year's recruits are not yet born when competition is worked out.
    counted = (source.source or AgeShape()).at_age(biology.ages) * (np.arange(biology.ages) > 0)
    weight = biology.weight * biology.by_class(counted) * biology.on_new_year
    unfished = rival.stock.stock_recruit.r0 * biology.unfished()[0] @ weight
    if not unfished:
        raise context.error(f"{key}.source", "counts no fish of age 1 or older")
    per_fish = weight / (source.capacity.amount if source.capacity else unfished)
    levels = (rival.past.numbers * per_fish).sum(axis=1)
    return per_fish, levels[-1], levels[:-1][rival.stock.recent].mean()
