"""Rules that ignore the data."""

from mse import Advice, Catch, Observations
from mse.inputs.settings import NotNegative
from mse.loop.advice import Basis
from . import idle_keys


class ConstantCatch:
    """The same catch limit every year: a total, or one for each fleet."""

    key_usage = idle_keys.constant

    def __init__(
        self,
        catch: Catch | dict[str, Catch],
        basis: Basis | dict[str, Basis] = "landings",
        effort: dict[str, NotNegative] | None = None,
    ) -> None:
        self.sets_total_limit = not effort
        if isinstance(catch, Catch):
            self.standing_advice = Advice(
                catch=catch.amount, unit=catch.unit, basis=basis, effort=effort
            )
        else:
            amounts = {fleet: each.amount for fleet, each in catch.items()}
            units = {fleet: each.unit for fleet, each in catch.items()}
            self.standing_advice = Advice(catch=amounts, unit=units, basis=basis, effort=effort)

    def __call__(self, observations: Observations) -> Advice:
        return self.standing_advice


class ConstantEffort(ConstantCatch):
    """The same effort every year, as a multiple of recent F: for all fleets, or for each."""

    sets_only_effort = True
    key_usage = idle_keys.constant

    def __init__(self, effort: NotNegative | dict[str, NotNegative] = 1.0) -> None:
        self.standing_advice = Advice(effort=effort)


def no_fishing(observations: Observations) -> Advice:
    """Close every directed fleet. Bycatch and competition go on."""
    limited = observations.assumptions.allocation
    return Advice(catch=dict.fromkeys(limited, 0.0), effort=0.0)


no_fishing.key_usage = idle_keys.no_fishing  # type: ignore[attr-defined]
