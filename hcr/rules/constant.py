"""Rules that ignore the data."""

from mse import Advice, Catch, Observations
from mse.inputs.settings import NotNegative
from mse.loop.advice import Basis
from . import idle_keys, wording


class ConstantCatch:
    """The same catch limit every year: a total, or one for each fleet.

    Parameters
    ----------
    catch
        A weight or a number of fish, with its unit, such as `"1555 t"` or `"200 thousand fish"`.
        Give one total, which the allocation shares among the fleets, or a table by fleet. Required.
    basis
        What counts against the limit: `"landings"`, the default, or `"dead"` for landings and dead
        discards. Give one, or a table by fleet.
    effort
        A table by fleet of multiples of recent F, for any fleets that are left out of the limit. By
        default, none.
    """

    key_usage = idle_keys.constant
    describe = wording.constant_catch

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
    """The same effort every year, as a multiple of recent F: for all fleets, or for each.

    Parameters
    ----------
    effort
        The multiple of recent F, or of the scenario's `effort` or `f` for a fleet that has one.
        Give one for all directed fleets, or a table by fleet. Default 1.
    """

    sets_only_effort = True
    key_usage = idle_keys.constant
    describe = wording.constant_effort

    def __init__(self, effort: NotNegative | dict[str, NotNegative] = 1.0) -> None:
        self.standing_advice = Advice(effort=effort)


def no_fishing(observations: Observations) -> Advice:
    """Close every directed fleet. Bycatch and competition go on.

    The rule has no keys in a study file.

    Parameters
    ----------
    observations
        What the manager knows, which the closed loop supplies.

    Returns
    -------
    Advice
        No catch for the fleets under the limit, and no effort for the other directed fleets.
    """
    limited = observations.assumptions.allocation
    return Advice(catch=dict.fromkeys(limited, 0.0), effort=0.0)


no_fishing.key_usage = idle_keys.no_fishing  # type: ignore[attr-defined]
no_fishing.describe = wording.NO_FISHING  # type: ignore[attr-defined]
