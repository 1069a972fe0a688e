"""Fleets that cannot avoid a stock, and so stop on all of them at their first limit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats
from mse.errors import require_known
from operating_models.context import Context
from operating_models.settings import FleetScenario
from .allocation import usual_f

_SAME_EFFORT = 1e-8
_MOST_PASSES = 200
# By stock, (trial, fleet): multiples of recent effort. Infinity stands for no bound.
Efforts = Mapping[str, Floats]


@dataclass(frozen=True)
class Choke:
    places: list[dict[str, int]]  # For each such fleet: its place among each stock's fleets

    def settle(self, fish: Callable[[Efforts | None], Efforts]) -> None:
        """`fish` lives the year afresh within the most effort, and returns the effort spent.

        A fleet that stops leaves more fish, so the others reach their limits sooner. The efforts
        therefore only fall. A trial whose efforts agree keeps its bounds, whatever others need.
        """
        spent = fish(None)
        most = {name: np.full(own.shape, np.inf) for name, own in spent.items()}
        for _ in range(_MOST_PASSES):
            is_settled = True
            for places in self.places:
                efforts = np.array([spent[name][:, at] for name, at in places.items()])
                least, highest = efforts.min(axis=0), np.nan_to_num(efforts, posinf=0).max(axis=0)
                differs = highest > least * (1 + _SAME_EFFORT)
                is_settled &= not differs.any()
                for name, at in places.items():
                    most[name][differs, at] = least[differs]
            if is_settled:
                return
            spent = fish(most)
        raise ArithmeticError("the efforts of the fleets under choke did not settle")


def _fishing_year_start(fleet: str, stock: str, context: Context) -> int:
    stated = context.scenarios[stock].fleets.get(fleet, FleetScenario())
    keys = stated.calendar_over(context.histories[stock].stock.settings.fleets[fleet])
    return keys.first_day


def read_choke(fleets: Sequence[str], context: Context) -> Choke:
    """`context` is that of the scenario as a whole."""
    histories, found = context.histories, []
    known = {fleet: None for each in histories.values() for fleet in each.stock.fleets}
    require_known(f"{context.place}.choke", "fleet", fleets, known)
    for fleet in sorted(set(fleets)):
        places = {
            name: each.stock.fleets.index(fleet)
            for name, each in histories.items()
            if fleet in each.stock.fleets
        }
        if len(places) < 2:
            cause = f"{fleet} fishes only one stock; a fleet must have the same name in each"
            raise context.error("choke", cause)
        for name, at in places.items():
            if not all(usual_f(each)[at] for each in context.draws[name]):
                cause = f"{fleet} has not fished {name} in recent years, so has no effort there"
                raise context.error("choke", cause)
            if (own := context.scenarios[name].fleets.get(fleet)) and own.follows:
                cause = f"{fleet} has one effort on all its stocks; leave out its follows in {name}"
                raise context.error("choke", cause)
        if len({_fishing_year_start(fleet, name, context) for name in places}) > 1:
            cause = f"{fleet} stops on all its stocks at once; give it one fishing_year_start"
            raise context.error("choke", cause)
        found.append(places)
    return Choke(found)
