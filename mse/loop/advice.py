"""What a procedure returns, and how that becomes an order for each fleet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mse.arrays import Bools, Floats, Ints
from mse.errors import unknown
from mse.inputs.units import Unit
from mse.kernels import catch_equation
from mse.kernels.catch_equation import EFFORT
from .assumptions import Assumptions
from .closures import ClosedDates, Closure
from .controls import Controls

Basis = Literal["landings", "dead"]

# In place of a currency: no order, so the fleet does what the scenario says.
UNMANAGED = -2
CURRENCY_OF = {
    ("t", "landings"): catch_equation.LANDED_WEIGHT,
    ("thousand fish", "landings"): catch_equation.LANDED_NUMBERS,
    ("t", "dead"): catch_equation.DEAD_WEIGHT,
    ("thousand fish", "dead"): catch_equation.DEAD_NUMBERS,
}
UNIT_OF = {currency: unit for (unit, _), currency in CURRENCY_OF.items()}
DEAD_CURRENCIES = {catch_equation.DEAD_WEIGHT, catch_equation.DEAD_NUMBERS}


@dataclass(frozen=True, kw_only=True)
class Advice:
    """What a rule returns: catch limits or efforts, in force until the next advice.

    Each amount is one number, an array (trial,), or an array (trial, year) whose last year holds
    on. Every fleet under the limit needs a catch or an effort, and no fleet may have both. A trial
    whose amount is NaN, negative or infinite takes the procedure's fallback.

    Attributes
    ----------
    catch
        The catch limit for a year, in `unit`: a total, or a dict by fleet. A total is shared by the
        allocation among the fleets that `effort` does not name. None sets no limit.
    unit
        "t" for tonnes, or "thousand fish". With catches by fleet it may be a dict by fleet, and a
        fleet that is left out has "t".
    basis
        What counts against the limit: "landings", or "dead" for landings and dead discards. With
        catches by fleet it may be a dict by fleet, and a fleet that is left out has "landings". A
        limit on a bycatch fleet must be "dead".
    effort
        A multiple of recent F, or of the scenario's `effort` or `f` for that fleet. It is a dict by
        fleet, or one amount for all the directed fleets that `catch` does not name. With a total
        catch it must be a dict. None sets no effort.
    controls
        Bag, size and season rules, as `mse.Controls` by fleet. They are laid over the procedure's
        own. None adds none.
    rebuilding
        (trial,): marks the trials that are under a rebuilding plan. It is only for the record, and
        is kept in the cube if the procedure has an assessment.
    closed
        Closed seasons, areas and dates, as a list of `mse.Closure`. They add to the procedure's
        own.
    ofl, abc
        The overfishing limit and the acceptable biological catch, which is at most the OFL. They
        are for the record, and bind no fleet. Each is a total or a dict by fleet, in the `unit` and
        `basis` of the catch. A total is shared as the catch limit is, or by the allocation if there
        is none. None or NaN states none. An installed rule with no assessment must list "ofl" in
        its `needs` to state either.

    Examples
    --------
    A rule that gives the commercial fleets a limit, and cuts recreational effort by a fifth:

    >>> import mse
    >>> def split(obs):
    ...     return mse.Advice(catch={"CM_E": 400, "CM_W": 300}, effort={"REC": 0.8})
    >>> study = {
    ...     "scenarios": {"base": {"stock": "vermilion-sedar67"}},
    ...     "procedures": {"split": {"rule": split}},
    ... }
    >>> cube = mse.run(study, trials=2, years=3)
    >>> round(float(cube["landings"].sel(fleet="CM_E").mean()))
    400
    """

    catch: ArrayLike | Mapping[str, ArrayLike] | None = None
    unit: Unit | Mapping[str, Unit] = "t"
    basis: Basis | Mapping[str, Basis] = "landings"
    effort: ArrayLike | Mapping[str, ArrayLike] | None = None
    controls: Mapping[str, Controls] | None = None
    rebuilding: ArrayLike | None = None
    closed: Sequence[Closure] = ()
    ofl: ArrayLike | Mapping[str, ArrayLike] | None = None
    abc: ArrayLike | Mapping[str, ArrayLike] | None = None


@dataclass(frozen=True)
class Orders:
    """What each fleet is told: an amount in a currency, a multiple of its recent F, or nothing."""

    currency: Ints  # (year, trial, fleet)
    amount: Floats  # (year, trial, fleet)
    # These come with the orders for one year.
    controls: Floats | None = None  # (trial, fleet, control)
    closure: bool = True  # Whether a fleet that would catch more is stopped at its limit
    change: tuple[float, float] | None = None  # Bounds on the yearly change, as multiples
    # (trial, fleet, season, area): the share of effort that is displaced; NaN where it is open
    closed: Floats | None = None
    closed_dates: ClosedDates | None = None
    is_advised: bool = False  # If not, they are the catches that are assumed before any advice.
    stated: Mapping[str, "Orders"] = field(default_factory=dict)  # The OFL and the ABC, by name

    def __getitem__(self, years: slice) -> "Orders":
        return Orders(self.currency[years], self.amount[years])

    @classmethod
    def none(cls, years: int, trials: int, fleets: int) -> "Orders":
        shape = (years, trials, fleets)
        return cls(np.full(shape, UNMANAGED), np.zeros(shape))

    def unusable(self) -> Bools:
        """(trial,): where any amount is negative, infinite or NaN."""
        usable = (self.amount >= 0) & (self.amount < np.inf)
        if usable.all():  # Much quicker than looking trial by trial
            return np.zeros(self.amount.shape[1], dtype=bool)
        return np.asarray(~usable.all(axis=(0, 2)))

    def kinds_of_limit(self, fleets: Bools | slice = slice(None)) -> set[int]:
        """The currencies of these fleets' catch limits in one piece of advice."""
        return {int(currency) for currency in self.currency[0, 0][fleets] if currency >= 0}


def to_orders(advice: object, assumptions: Assumptions, shares: Floats) -> Orders:
    """Orders for as many years as the advice spells out. Malformed advice raises.

    `shares[trial, fleet]` is each trial's allocation.
    """
    trials = len(shares)
    if not isinstance(advice, Advice):
        raise TypeError(f"a rule must return mse.Advice, not {type(advice).__name__}")
    for given in vars(advice).values():
        for fleet in given if isinstance(given, Mapping) else ():
            if fleet not in assumptions.fleets:
                raise ValueError(unknown("fleet", fleet, assumptions.fleets))
    efforts, catches = _by_fleet(advice, assumptions, shares)
    if missing := [f for f in assumptions.allocation if f not in efforts and f not in catches]:
        raise ValueError(f"the advice gives no catch or effort for {', '.join(missing)}")
    for fleet in catches:
        is_dead = currency_of(advice, fleet) in DEAD_CURRENCIES
        if fleet not in assumptions.directed_fleets and not is_dead:
            raise ValueError(f'{fleet} is bycatch, so its limit needs the basis "dead"')
    amounts = efforts | catches
    years = max((amount.shape[1] for amount in amounts.values()), default=1)
    orders = Orders.none(years, trials, len(assumptions.fleets))
    for fleet, amount in amounts.items():
        at = assumptions.fleets.index(fleet)
        orders.currency[:, :, at] = EFFORT if fleet in efforts else currency_of(advice, fleet)
        orders.amount[:, :, at] = amount.T[np.minimum(np.arange(years), amount.shape[1] - 1)]
    return orders


def _by_fleet(
    advice: Advice, assumptions: Assumptions, shares: Floats
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    trials = len(shares)

    def named(amounts: object) -> dict[str, Floats]:
        given = amounts if isinstance(amounts, Mapping) else {}
        return {fleet: by_trial_and_year(amount, trials) for fleet, amount in given.items()}

    efforts, catches = named(advice.effort), named(advice.catch)
    if both := set(efforts) & set(catches):
        raise ValueError(f"the advice gives {both.pop()} both a catch and an effort")
    one_catch = advice.catch is not None and not isinstance(advice.catch, Mapping)
    if advice.effort is not None and not isinstance(advice.effort, Mapping):
        if one_catch:
            raise ValueError("with a total catch, give effort as a dict by fleet")
        effort = by_trial_and_year(advice.effort, trials)
        efforts = {fleet: effort for fleet in assumptions.directed_fleets if fleet not in catches}
        # A follower gets any change through its leader, but can still be closed.
        efforts |= {f: np.sign(effort) for f in assumptions.following_fleets if f in efforts}
    if one_catch:
        if isinstance(advice.unit, Mapping) or isinstance(advice.basis, Mapping):
            raise ValueError("a total catch needs one unit and one basis")
        own = {
            fleet: shares[:, [assumptions.fleets.index(fleet)]]
            for fleet in assumptions.allocation
            if fleet not in efforts
        }
        if not np.all(whole := sum(own.values())):
            raise ValueError("no fleet with an allocation is left to take the total catch")
        total = by_trial_and_year(advice.catch, trials)
        catches = {fleet: total * (share / whole) for fleet, share in own.items()}
    return efforts, catches


def by_trial_and_year(amount: object, trials: int) -> Floats:
    values = np.asarray(amount, dtype=float)
    if values.ndim > 2 or values.size == 0 or (values.ndim and len(values) != trials):
        raise ValueError(
            f"an amount must be one number, or have the shape (trial,) or (trial, year); "
            f"this one has {values.ndim} axes and does not"
        )
    return np.broadcast_to(values, (trials,))[:, None] if values.ndim < 2 else values


def currency_of(advice: Advice, fleet: str) -> int:
    unit = advice.unit.get(fleet, "t") if isinstance(advice.unit, Mapping) else advice.unit
    basis = (
        advice.basis.get(fleet, "landings") if isinstance(advice.basis, Mapping) else advice.basis
    )
    if (unit, basis) not in CURRENCY_OF:
        raise ValueError(
            f"unit must be 't' or 'thousand fish', and basis 'landings' or 'dead', "
            f"not {unit!r} and {basis!r}"
        )
    return CURRENCY_OF[unit, basis]
