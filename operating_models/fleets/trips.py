"""How many trips a fleet's recent effort stands for, where the scenario lets that be counted."""

import numpy as np

from mse.arrays import Floats
from mse.kernels.catch_equation import LANDED_NUMBERS
from .allocation import Fleets
from .economics.settings import Economics
from .kernels import share_within_bag


def recent_trips(
    fleets: Fleets, economics: Economics | None, catches: Floats, usual_f: Floats
) -> Floats:
    """(fleet,): anglers' trips in a recent year, or NaN. `catches[currency, fleet]` are recent too.

    A count that is stated comes before one that is worked out from the catch on a trip.
    """
    trips = np.full(usual_f.size, np.nan)
    for at, (name, fleet) in enumerate(fleets.settings.items()):
        keys, present = fleets.calendars[at].keys, fleet.controls
        priced = economics.fleets.get(name) if economics else None
        if keys.recent_trips:
            trips[at] = keys.recent_trips
        elif not (present or keys.has_calendar):
            continue  # Any trips that its economics count are not known to be anglers'.
        elif priced and (priced.trips or priced.catchability):
            trips[at] = priced.trips or usual_f[at] / (priced.catchability or np.nan)
        elif present and (each := present.catch_per_trip):
            bag = np.array([present.bag_limit or np.inf], dtype=float)
            kept = each.mean * share_within_bag(np.array([float(each.mean)]), each.dispersion, bag)
            trips[at] = 1000 * catches[LANDED_NUMBERS, at] / kept[0]
    return np.where((trips > 0) & (usual_f > 0), trips, np.nan)
