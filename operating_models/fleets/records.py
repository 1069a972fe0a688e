"""What a cube records of each fleet, so that a reader knows which results it has, and on what."""

from dataclasses import asdict
from typing import Any

import numpy as np

from mse.loop.assumptions import Assumptions
from mse.performance_metrics.fleet_records import FleetRecord
from mse.stocks.history import History
from .allocation import Fleets, usual_f
from .economics.settings import Economics
from .trips import recent_trips


def fleet_records(
    fleets: Fleets,
    known: Assumptions,
    economics: Economics | None,
    history: History,
    with_demand: str | None,
) -> dict[str, dict[str, Any]]:
    stock, usual, records = known.stock, usual_f(history), {}
    trips = recent_trips(fleets, economics, history.recent_catches, usual)
    for at, (name, fleet) in enumerate(fleets.settings.items()):
        calendar, priced = fleets.calendars[at], economics and economics.fleets.get(name)
        keys, has_pace = calendar.keys, known.unit_f(usual)[at] > 0 or name == with_demand
        has_days = has_pace and not stock.is_bycatch[at]
        gives = {
            "days_open": has_days,
            "closure_day": has_days and calendar.is_placed,
            "angler_trips": not np.isnan(trips[at]),
            "trips": priced and (priced.trips or priced.catchability),
            "landed_length": stock.sizes.has_lengths,
        }
        record = FleetRecord(
            gives=[variable for variable, has in gives.items() if has],
            is_anglers=bool(fleet.controls or keys.has_calendar or keys.recent_trips),
            fishing_year_start=calendar.start,
            season_days=calendar.days,
            states_landings=bool(keys.landings_by_period),
            takes_its_limit=name in known.chasing_fleets,
        )
        records[name] = asdict(record)
    return records
