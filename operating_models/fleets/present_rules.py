"""Checks on the bag and size rules that a scenario says its recent years were fished under."""

from collections.abc import Mapping

import numpy as np

from mse.kernels.catch_equation import LANDED_NUMBERS
from mse.loop.controls import fractional_bag_notes
from operating_models.context import Context
from operating_models.settings import FleetScenario
from .size_limits import future_gears, refused_controls, share_between

_NEXT_TO_NONE = 1e-6  # Of the fish that a gear lands


def check_present_rules(fleets: Mapping[str, FleetScenario], context: Context) -> None:
    stock = context.stock
    for name, fleet in fleets.items():
        if not (present := fleet.controls):
            continue
        context.notes.extend(fractional_bag_notes(f"fleets.{name}.controls", present))
        if not present.over_slot:
            continue
        key = f"fleets.{name}.controls.over_slot"
        if not present.max_size:
            raise context.error(key, "needs max_size, the size that those fish are over")
        if cause := refused_controls(stock, fleets).get((name, "over_slot")):
            raise context.error(key, cause)
        if present.over_slot > np.ceil(present.bag_limit or np.inf):
            cause = f"those fish count within the bag, so give at most {present.bag_limit:g}"
            raise context.error(key, cause)
        gear = future_gears(stock, fleets)[name]
        landed = gear.yields(stock.years[-1])[LANDED_NUMBERS].sum(axis=0)
        over = landed @ share_between(gear.sizes, present.max_size.cm, np.nan)
        if over <= _NEXT_TO_NONE * landed.sum():
            raise context.error(
                key,
                f"the stock has {name} landing no fish above max_size, so its recent years had no "
                "such allowance; correct its retention, or set over_slot only in a procedure",
            )
