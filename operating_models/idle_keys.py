"""Keys of a scenario that are accepted, but have no effect on it."""

from collections.abc import Iterator

from operating_models.anglers import Anglers
from operating_models.conditioning import ConditionedStock
from operating_models.context import Context


def idle_scenario_keys(
    stock: ConditionedStock, anglers: Anglers | None, context: Context
) -> Iterator[str]:
    """Those of one stock that no procedure could give an effect."""
    yield from ()
