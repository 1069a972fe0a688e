"""Bag, size and season rules."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from mse.arrays import Bools, Floats
from mse.inputs.settings import NotNegative, Settings
from mse.inputs.units import Length

DAYS_IN_YEAR = 366
# The last axis of an array of controls, in which NaN leaves a rule as it is at present.
BAG_LIMIT, MIN_SIZE, MAX_SIZE, SEASON_DAYS = range(4)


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
        `catch_per_trip`.
    min_size, max_size
        The least and the greatest legal length, in centimetres, in the stock's measure of length.
    season_days
        The days of the year that are open, from 0 to 366.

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

    def given(self) -> dict[str, ArrayLike]:
        """The rules that are set.

        Returns
        -------
        dict
            Each field that is not None, by its name.
        """
        return {name: value for name, value in vars(self).items() if value is not None}


CONTROL_NAMES = tuple(field.name for field in fields(Controls))


class ControlSettings(Settings):
    """The same rules, as a study file writes them."""

    bag_limit: Annotated[NotNegative, Field(le=10_000)] | None = None
    min_size: Length | None = None
    max_size: Length | None = None
    season_days: Annotated[float, Field(ge=0, le=DAYS_IN_YEAR)] | None = None

    @model_validator(mode="after")
    def _slot(self) -> Self:
        if self.min_size and self.max_size and self.min_size.cm >= self.max_size.cm:
            raise ValueError("min_size must be below max_size")
        return self

    def as_controls(self) -> Controls:
        values = {name: getattr(self, name) for name in CONTROL_NAMES}
        return Controls(**{k: v.cm if isinstance(v, Length) else v for k, v in values.items()})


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
                raise ValueError(f"{fleet} cannot be given a {name}: {refusals[fleet, name]}")
            value = np.broadcast_to(np.asarray(given, dtype=float), (trials,))
            values[:, fleets.index(fleet), CONTROL_NAMES.index(name)] = value
            unusable |= ~(value >= 0) | (
                value > (DAYS_IN_YEAR if name == "season_days" else np.inf)
            )
    return values, unusable | (values[..., MIN_SIZE] >= values[..., MAX_SIZE]).any(axis=1)
