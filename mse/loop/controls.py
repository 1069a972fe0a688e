"""Bag, size and season rules."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from mse.arrays import Bools, Floats
from mse.idle import Idle
from mse.inputs.settings import NotNegative, Settings
from mse.inputs.units import Length
from mse.notes import Serious

DAYS_IN_YEAR = 366
# The last axis of an array of controls, in which NaN leaves a rule as it is at present.
BAG_LIMIT, MIN_SIZE, MAX_SIZE, SEASON_DAYS, OVER_SLOT = range(5)
_MOST_FISH = 10_000


@dataclass(frozen=True, kw_only=True)
class Controls:
    """One fleet's bag, size and season rules, for `mse.Advice`.

    Each is one number or an array (trial,), and holds until the next advice. One that is None is
    as the procedure sets it, or else as at present in the scenario. A trial takes the procedure's
    fallback if a value is NaN or negative, or if `min_size` is not below `max_size`.

    Attributes
    ----------
    bag_limit
        The fish that each angler may keep on a trip. The scenario must give the fleet's
        `catch_per_trip`. A real limit is a whole number, so round what a formula gives: 4.25 is
        taken as 5 fish on a quarter of the trips, and 4 on the rest.
    min_size, max_size
        The least and the greatest legal length, in centimetres, in the stock's measure of length.
    season_days
        The days of the year that are open, from 0 to 366.
    over_slot
        The fish above `max_size` that each angler may keep on a trip. They count within the bag,
        and the scenario must give `catch_per_trip`. A fraction is taken as for `bag_limit`. For the
        cube to store it, list "over_slot" in the rule's `needs`.

    Examples
    --------
    >>> import mse
    >>> rules = mse.Controls(min_size=30.5, season_days=200)
    >>> advice = mse.Advice(effort=1.0, controls={"REC": rules})
    >>> advice.controls["REC"].given()
    {'min_size': 30.5, 'season_days': 200}
    """

    bag_limit: ArrayLike | None = None
    min_size: ArrayLike | None = None
    max_size: ArrayLike | None = None
    season_days: ArrayLike | None = None
    over_slot: ArrayLike | None = None

    def given(self) -> dict[str, ArrayLike]:
        """The rules that are set.

        Returns
        -------
        dict
            Each field that is not None, by its name.
        """
        return {name: value for name, value in vars(self).items() if value is not None}


CONTROL_NAMES = tuple(field.name for field in fields(Controls))
# A cube with any controls stores these, and `over_slot` only if its study uses that.
USUAL_CONTROLS = CONTROL_NAMES[:OVER_SLOT]
COUNTS_OF_FISH = ("bag_limit", "over_slot")


class ControlSettings(Settings):
    """The same rules, as a study file writes them."""

    bag_limit: Annotated[NotNegative, Field(le=_MOST_FISH)] | None = None
    min_size: Length | None = None
    max_size: Length | None = None
    season_days: Annotated[float, Field(ge=0, le=DAYS_IN_YEAR)] | None = None
    over_slot: Annotated[int, Field(ge=0, le=_MOST_FISH)] | None = None

    @model_validator(mode="after")
    def _slot(self) -> Self:
        if self.min_size and self.max_size and self.min_size.cm >= self.max_size.cm:
            raise ValueError("min_size must be below max_size")
        return self

    def as_controls(self) -> Controls:
        values = {name: getattr(self, name) for name in CONTROL_NAMES}
        return Controls(**{k: v.cm if isinstance(v, Length) else v for k, v in values.items()})


def fractional_bag_notes(place: str, rules: ControlSettings) -> Iterator[Serious]:
    """A fraction is not refused, since study files that have one must go on running."""
    if (bag := rules.bag_limit) is not None and bag % 1:
        below, above = math.floor(bag), math.ceil(bag)
        yield Serious(
            f"{place}.bag_limit is {bag:.12g}, but a bag limit is a whole number of fish. It is "
            f"run as a limit of {above} on {100 * (bag % 1):.6g}% of trips and {below} on the "
            f"rest, which no regulation could say; choose {below} or {above}"
        )


def excess_allowance_notes(
    place: str, rules: ControlSettings, present: Controls | None
) -> Iterator[str]:
    """This is no error, so that a grid or a search may take the bag below the allowance."""
    given = rules.as_controls().given()
    in_force: dict[str, Any] = (present or Controls()).given() | given
    allowed, bag = in_force.get("over_slot", 0), in_force.get("bag_limit", np.inf)
    if given.keys() & COUNTS_OF_FISH and 0 < bag <= allowed - 1:
        yield (
            f"{place}: over_slot is {allowed}, but those fish count within the bag limit, so no "
            f"more than {bag:g} can be kept"
        )


def idle_allowance(given: Mapping[str, Any], present: Mapping[str, Any]) -> Iterator[Idle]:
    """What `over_slot` leaves idle among a procedure's controls, beside the present rules."""
    in_force, extent = {**present, **given}, "on the catch"
    allowed, bag = in_force.get("over_slot", 0), in_force.get("bag_limit", np.inf)
    if "max_size" not in in_force:
        yield Idle("over_slot", "there is no maximum size to be over", "set max_size too", extent)
    elif 0 < bag <= allowed:
        why = f"over_slot is {allowed}, so the whole bag of {bag:g} may be above it"
        yield Idle("max_size", why, "set over_slot below the bag limit", extent)


def as_array(
    controls: Mapping[str, Controls],
    fleets: tuple[str, ...],
    refusals: Mapping[tuple[str, str], str],
    trials: int,
) -> tuple[Floats, Bools]:
    """(trial, fleet, control), and the trials whose controls make no sense."""
    values, unusable = (
        np.full((trials, len(fleets), len(CONTROL_NAMES)), np.nan),
        np.zeros(trials, dtype=bool),
    )
    for fleet, own in controls.items():
        if not isinstance(own, Controls):
            raise TypeError(f"controls must be mse.Controls by fleet, not {type(own).__name__}")
        for name, given in own.given().items():
            if (fleet, name) in refusals:
                what = f"{'an' if name == 'over_slot' else 'a'} {name}"
                raise ValueError(f"{fleet} cannot be given {what}: {refusals[fleet, name]}")
            value = np.broadcast_to(np.asarray(given, dtype=float), (trials,))
            values[:, fleets.index(fleet), CONTROL_NAMES.index(name)] = value
            unusable |= ~(value >= 0) | (
                value > (DAYS_IN_YEAR if name == "season_days" else np.inf)
            )
    return values, unusable | (values[..., MIN_SIZE] >= values[..., MAX_SIZE]).any(axis=1)
