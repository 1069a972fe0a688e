"""Keys of a stock's economics that are accepted, but have no effect."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from mse import plugins
from mse.idle import Idle, leaves
from mse.loop.usage import FleetFacts
from operating_models.context import Context
from operating_models.fleets.economics.settings import Demand, Economics, JointRevenue, TripCost


def idle_economics_keys(
    given: str | Mapping[str, object] | None,
    economics: Economics | None,
    fleets: Mapping[str, FleetFacts],
    context: Context,
) -> Iterator[Idle]:
    """Each is placed in the scenario, or else in the user's file that `given` names."""
    if economics is None:
        return
    table = dict(leaves(given)) if isinstance(given, Mapping) else {"file": given}
    file = table.get("file")
    for each in _idle(economics, fleets, context.years):
        if any(map(each.covers, table)):
            yield each.under("economics")
        elif isinstance(file, str) and file not in plugins.bundled("stocks"):
            yield replace(each, file=file)


def _idle(economics: Economics, fleets: Mapping[str, FleetFacts], years: int) -> Iterator[Idle]:
    """Only keys that were given."""
    for key in ("price", "min_return"):
        if getattr(economics, key) and all(getattr(own, key) for own in economics.fleets.values()):
            why = f"every fleet has a {key} of its own"
            yield Idle(key, why, "it is for the fleets that have none")
    demand = economics.price
    if isinstance(demand, Demand) and demand.flexibility == 0:
        why = "with flexibility = 0 the price is the same at any landings"
        yield Idle("price.at", why, "give a flexibility below 0")
    if years == 1 and "discount_rate" in economics.model_fields_set:
        yield Idle("discount_rate", "the run's only year is not discounted", "run more years")
    for name, own in economics.fleets.items():
        place, cost = f"fleets.{name}", own.cost if isinstance(own.cost, TripCost) else None
        by_days = any(isinstance(each, JointRevenue) for each in own.joint_revenue.values())
        if own.days_per_trip and not (by_days or (cost and cost.uses("days"))):
            why = "no regression of its cost or joint revenue goes by days"
            yield Idle(f"{place}.days_per_trip", why, "it is for one that does")
        if own.vessel_length_ft and not (cost and cost.uses("vessel_length_ft")):
            why = "its cost is not a regression on vessel length"
            yield Idle(f"{place}.vessel_length_ft", why, "give the cost such a slope")
        if own.price and not fleets[name].lands:
            why, remedy = f"{name} lands no fish", "for other species, give joint_revenue"
            yield Idle(f"{place}.price", why, remedy, "on its revenue")
