"""Taking out of a fleet's selectivity what the importer put in for Pope's harvest rates.

Where those are high, selectivity is stretched so that an F leaves as many fish alive. That is no
part of what the fleet selects, and samples that showed it would mislead the assessment.
"""

from collections.abc import Mapping

import numpy as np

from mse.arrays import Floats
from mse.integrated.gears import Gears
from mse.kernels.catch_equation import CAUGHT_NUMBERS, DEAD_NUMBERS
from mse.stocks.gear import Gear, in_force
from mse.stocks.history import History
from mse.stocks.stock import Stock

_LEAST_SELECTED = 1e-3  # Below this, a report's rounding hides the stretch.
_TOLERANCE = 0.01


def stretches(history: History, gears: Gears) -> dict[str, Floats]:
    """(year, class), for each fleet whose curve differs from its assessment's by no more."""
    stock, found = history.stock, {}
    if gears.setup.structure.fishing != "pope":
        return {}
    f = np.einsum("yf,yfc->yc", history.past.fleet_f, stock.schedule[:, DEAD_NUMBERS])
    for at, name in enumerate(stock.fleets):
        own = stock.schedule[:, CAUGHT_NUMBERS, at]
        assessed = gears.per_fish(name, "caught", "numbers")[:] * stock.fishable
        ratio = np.divide(own, assessed, out=np.ones_like(own), where=assessed > _LEAST_SELECTED)
        # The stretch is F / (1 - exp(-F)), which lies between 1 and 1 + F.
        if ((ratio > 1 - _TOLERANCE) & (ratio < 1 + f + _TOLERANCE)).all():
            found[name] = ratio
    return found


def unstretched(stock: Stock, by_fleet: Mapping[str, Floats], year: int | None) -> dict[str, Gear]:
    """The true gears in a year of the history, or else in the projection."""
    gears, last = dict(stock.gears if year else stock.projected_gears), year or stock.years[-1]
    averaged = None if year else stock.settings.projection.gear_years
    for name, stretch in by_fleet.items():
        selected = in_force(gears[name].at_age.get("selectivity", {0: np.ones(1)}), last)
        mean = stretch[stock.span(averaged or [last, last])].mean(axis=0)
        gears[name] = gears[name].with_selectivity("age", {0: selected / mean})
    return gears
