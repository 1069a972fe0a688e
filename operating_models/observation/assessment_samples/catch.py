"""What a programme's gear takes of one fish of each class, by the length that it has when seen."""

from dataclasses import dataclass, replace

import numpy as np

from mse.arrays import Floats, ratio
from mse.integrated.gears import Gears
from mse.loop.changed_life import stretched
from mse.stocks.gear import Gear
from mse.stocks.stock import Stock
from .programmes import Programme


@dataclass(frozen=True)
class Catch:
    """The true gear's curves, times what the assessment knows and the stock does not."""

    part: str | None  # Of the true gear's catch; None if the stock lacks the gear
    has_lengths: bool  # Whether the true gear has the assessment's lengths
    spread: Floats  # (class, length)
    # Where the assessment has lengths: their bins' lower ends and middles; and the two factors of
    # `spread`, which are the key of lengths and all else
    bins: tuple[Floats, Floats] | None = None
    factors: tuple[Floats, Floats] | None = None

    def grown(self, lengths: Floats) -> "Catch":
        """For fish that are `lengths[class]` times as long."""
        if self.bins is None or self.factors is None or (lengths == 1).all():
            return self
        spread = stretched(self.factors[0], *self.bins, lengths) * self.factors[1]
        if self.part is not None and not self.has_lengths:  # The true gear says how many.
            spread *= ratio(self.spread.sum(axis=1), spread.sum(axis=1), 1.0)[:, None]
        return replace(self, spread=spread)

    def taken(self, gear: Gear | None, year: int, retention: Floats | None = None) -> Floats:
        """(class, length)."""
        if gear is None or self.part is None:
            return self.spread
        share = gear.curve("selectivity", year)
        if self.part != "caught":
            kept = gear.curve("retention", year) if retention is None else retention
            share = share * (kept if self.part == "landed" else np.maximum(1 - kept, 0.0))
        if not self.has_lengths:
            share = (share * gear.sizes.key).sum(axis=1, keepdims=True)
        return share * self.spread


def catch_for(programme: Programme, stock: Stock, gears: Gears) -> Catch:
    """`gears` are the assessment's, at the source's values. Those of its last year are used."""
    setup, name, time = gears.setup, programme.source.gear, programme.size_time
    has_settled = (setup.real_ages(time).ravel() > -1e-9)[:, None]
    key, own = np.ones((setup.classes, 1)), gears.at_age(name, programme.part)[-1][:, None]
    bins = factors = None
    if setup.structure.growth:
        bins = np.array(setup.structure.lengths.lower), setup.mid
        keys = gears.biology.sizes.key
        key = keys(time)[-1].swapaxes(1, 2).reshape(setup.classes, -1)
        if name in stock.gears and stock.sizes.key.shape == key.shape:
            is_mid_year = keys(time) is keys(0.5)
            key = stock.sizes.key if is_mid_year else key
            return Catch(
                programme.part, True, has_settled * key, bins, (key, has_settled.astype(float))
            )
        at_length = gears.selected(name, programme.part, "length")[-1]
        factors = key, has_settled * own * at_length.repeat(setup.ages, axis=0)
        own = own * key * at_length.repeat(setup.ages, axis=0)
    if name not in stock.gears:
        return Catch(None, False, has_settled * own, bins, factors)
    # The true gear says how many of each class are taken, and the assessment which of them.
    part = programme.part if "retention" in stock.gears[name].at_age else "caught"
    fished = gears.per_fish(name, part, "numbers")[-1][:, None]
    spread = np.divide(own, fished, out=key.copy(), where=fished > 0)
    factors = factors and (key, np.where(fished > 0, factors[1], has_settled))
    return Catch(part, False, has_settled * spread, bins, factors)
