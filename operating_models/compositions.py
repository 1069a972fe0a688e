"""Age and length samples in the projection."""

from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats
from mse.errors import require_known
from mse.kernels.population import all_numbers_seen
from mse.stocks.data import Sample
from mse.stocks.history import History
from mse.stocks.stock import sampled_part
from operating_models.context import Context
from operating_models.indices import doubts_about_gaps, is_running, usual_interval
from operating_models.settings import CompositionScenario, StockScenario


@dataclass(frozen=True)
class Sampling:
    kind: str  # "age_compositions" or "length_compositions"
    sample: Sample
    settings: CompositionScenario
    first_step: int = 0

    def sizes(self, years: int) -> Floats:
        """(year,): the number of fish sampled."""
        taken = np.arange(years) % self.settings.interval == self.first_step
        return np.where(taken, float(self.settings.sample_size), 0.0)

    def past_years(self, history: range) -> range:
        """The years of the history whose samples are simulated, in step with the later ones."""
        since = history.stop if self.settings.since is None else self.settings.since
        return range(since + (history.stop - since) % self.settings.interval, history.stop)[
            :: self.settings.interval
        ]

    def expected_past(self, history: History) -> Floats:
        """(year, bin): the fish that there were to sample in those years."""
        stock, past, name = history.stock, history.past, self.sample[0]
        if not (years := self.past_years(stock.years)):
            return np.zeros((0, 0))
        alive = all_numbers_seen(past.numbers[:-1], stock.gears[name].timing, past.workspaces)
        if name in stock.fleets:  # An idle fleet lands nothing to sample.
            alive = alive * (past.fleet_f[:, [stock.fleets.index(name)]] > 0)
        keys = (
            stock.sample_key(self.kind, self.sample, stock.gears[name].yields(y)) for y in years
        )
        return np.array(
            [alive[y - stock.years.start] @ k for y, k in zip(years, keys, strict=True)]
        )


def future_sampling(scenario: StockScenario, context: Context) -> list[Sampling]:
    """Programmes that are still running go on at their recent size, unless the scenario says."""
    stock, found = context.stock, []
    for kind in ("age_compositions", "length_compositions"):
        given: dict[str, CompositionScenario] = getattr(scenario, kind)
        require_known(f"{context.place}.{kind}", "gear", given, stock.gears)
        past = getattr(stock.data, kind)
        if given and kind == "length_compositions" and not stock.sizes.has_lengths:
            raise context.error(kind, "the stock has no lengths")
        for (gear, part), composition in past.items():
            sizes = composition.sample_size
            own = given.get(gear)
            if own is None or (own.sample_size and "interval" not in own.model_fields_set):
                goes_on = own is not None or is_running(sizes > 0)
                key = f"stocks.{context.name}." * (len(context.histories) > 1) + f"{kind}.{gear}"
                doubts = doubts_about_gaps(key, sizes > 0, goes_on)
                context.notes_by_need.extend((kind, note) for note in doubts)
            if own is None and is_running(sizes > 0):
                size = max(round(sizes[sizes > 0][-5:].mean()), 1)
                found.append(Sampling(kind, (gear, part), CompositionScenario(sample_size=size)))
        for gear, settings in given.items():
            if settings.sample_size:
                yields = stock.gears[gear].yields(stock.years[-1])
                lands = sampled_part("landed", yields).any()
                usual = next(
                    (p for name, p in past if name == gear), "landed" if lands else "caught"
                )
                if settings.part == "landed" and not lands:
                    raise context.error(f"{kind}.{gear}.part", f"{gear} has no landed fish")
                sample = gear, settings.part or usual
                real = np.flatnonzero(past[sample].sample_size if sample in past else 0)
                first = stock.years.start + int(max(real, default=-1)) + 1
                if settings.since is not None and not first <= settings.since <= stock.years.stop:
                    cause = f"must lie within {first}-{stock.years.stop}, after any real samples"
                    raise context.error(f"{kind}.{gear}.since", cause)
                # Real samples at this interval keep their rhythm.
                in_step = settings.since is None and real.size > 1
                in_step = (
                    in_step and usual_interval(past[sample].sample_size > 0) == settings.interval
                )
                step = (first - 1 - stock.years.stop) % settings.interval if in_step else 0
                found.append(Sampling(kind, sample, settings, step))
    return found
