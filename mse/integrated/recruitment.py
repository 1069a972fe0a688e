"""Recruits: the curve, the yearly deviations from it, and their penalties."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from mse.arrays import Floats
from mse.autodiff.traced import Traced, Value, positive
from .setup import Setup

Curve = Callable[[Value], Value]
_GUARD = 0.1  # Stock Synthesis adds this to the spawning output.


def curve_of(form: str, r0: Value, ssb0: Value, h: Value, shape: Value) -> Curve:
    """Recruits from spawning output. `h` and `shape` are as Stock Synthesis defines them."""
    per_ssb0 = 1 / ssb0
    if form == "mean":
        return lambda _: r0
    if form in ("beverton_holt", "flat_beverton_holt"):
        top, base, slope = 4 * h * r0, ssb0 * (1 - h), 5 * h - 1

        def beverton_holt(ssb: Value) -> Value:
            if form == "flat_beverton_holt":
                ssb = ssb - np.maximum(ssb - ssb0, 0.0)
            return top * ssb / (base + slope * ssb)

        return beverton_holt
    if form == "ricker":
        return lambda ssb: r0 * per_ssb0 * ssb * np.exp(h * (1 - ssb * per_ssb0))
    if form == "hockey_stick":

        def hockey_stick(ssb: Value) -> Value:
            short = (1 - shape) * (1 - ssb * per_ssb0 / h)
            return r0 * (1 - short * expit(1000 * (h - ssb * per_ssb0)))

        return hockey_stick
    if form == "survivorship":
        unfished = np.log(r0 * per_ssb0)
        return lambda ssb: ssb * np.exp(unfished * (1 - h * (1 - (ssb * per_ssb0) ** shape)))
    if form == "shepherd":
        fifth = 0.2**shape
        five_h = 1 + (h - 0.2) / 0.8 * (1 / fifth - 1)
        top, base = five_h * r0 * (1 - fifth) * per_ssb0, 1 - five_h * fifth
        return lambda ssb: top * ssb / (base + (five_h - 1) * (ssb * per_ssb0) ** shape)
    rate = np.log(5 * h) / 0.8**shape

    def ricker_power(ssb: Value) -> Value:
        room = positive(1 - ssb * per_ssb0, 1e-7)
        return r0 * (1 - room) * np.exp(rate * room**shape)

    return ricker_power


def second_parameter(form: str, steepness: Value, shape: float, ssb_per_recruit: Value) -> Value:
    """Stock Synthesis's, for a curve whose steepness is as `StockRecruit` has it."""
    if form == "ricker":
        return np.log(5 * steepness) / 0.8
    if form == "survivorship":
        return np.log(5 * steepness) / (np.log(ssb_per_recruit) * (1 - 0.2**shape))
    if form == "shepherd":
        return 0.2 + 0.8 * (steepness - 0.2) / (0.2 ** (1 - shape) - 0.2)
    return 0.2 * (1 - shape) / (steepness - shape) if form == "hockey_stick" else steepness


def equilibrium_share(
    form: str, spr: Value, ssb_per_recruit: Value, h: Value, shape: Value
) -> Value:
    """Recruits over R0 at this spawning potential ratio. `ssb_per_recruit` is the unfished one."""
    if form == "mean":
        return 1.0
    if form == "ricker":
        depletion = 1 + np.log(spr) / h
    elif form == "hockey_stick":
        on_slope = shape / positive(1 - (1 - shape) * spr / h, 1e-6)
        return 1 + (on_slope - 1) * expit(1000 * (h - spr))
    elif form == "survivorship":
        depletion = positive(1 + np.log(spr) / (h * np.log(ssb_per_recruit)), 1e-6) ** (1 / shape)
    elif form == "shepherd":
        fifth = 0.2**shape
        five_h = 1 + (h - 0.2) / 0.8 * (1 / fifth - 1)
        top = positive(five_h * (1 - fifth) * spr - (1 - five_h * fifth), 1e-3)
        depletion = (top / (five_h - 1)) ** (1 / shape)
    elif form == "ricker_power":
        room = positive(0.8**shape * -np.log(spr) / np.log(5 * h), 1e-6)
        depletion = 1 - room ** (1 / shape)
    else:
        depletion = (4 * h * spr - (1 - h)) / (5 * h - 1)
    return positive(depletion, 1e-4) / spr


class Recruitment:
    """Its own arrays run from the birth of the oldest fish in the first year.

    `unfished_in(year)` gives the spawning output per recruit with a later year's biology.
    """

    def __init__(
        self, setup: Setup, ssb_per_recruit: Value, unfished_in: Callable[[int], Value]
    ) -> None:
        self._setup, self._stated = setup, setup.structure.recruitment
        parameters, stated = setup.parameters, self._stated
        self._ssb_per_recruit, self.before = ssb_per_recruit, setup.ages - 1
        self.years = years = np.arange(setup.years[0] - self.before, setup.years.stop)
        names = [f"deviation.{year}" for year in years]
        self.has_deviation = np.array([name in parameters for name in names])
        first, last = stated.main_years or (0, years[-1])
        self._is_main, self._is_late = (years >= first) & (years <= last), years > last
        self.sd = parameters.get("recruitment.sd", 1.0)
        self.deviations, self._mean = parameters.several(names), 0.0
        if stated.sum_to_zero == "constraint" and (self._is_main & self.has_deviation).any():
            self._mean = self.deviations[self._is_main].mean()
            self.deviations = self.deviations - self._mean * self._is_main
        self._bias = self._bias_ramp()
        self._correction = self._bias * (self.sd * self.sd / 2)
        self._from_r0 = self.has_deviation & ~self._is_late & (stated.deviations_from == "r0")
        self._log_shift = self.deviations - self._correction * (stated.deviations_from == "curve")
        self._regime = parameters.by_year("recruitment.regime", 0.0)[:]
        logs = self.deviations[self.before :] - self._correction[self.before :] + self._regime
        self._multipliers = np.exp(logs)
        again = self.deviations * self._is_late - self._correction
        self._again = np.exp(again[self.before :] * stated.corrects_twice)
        self.r0 = np.exp(parameters["log_r0"])
        self._changing = [parameters.by_year(name, 1.0) for name in _CURVE]
        self._unfished_in = unfished_in
        # A curve that changes takes up the biology of the year in which it does.
        has_changed = np.diff([each.period for each in self._changing]).any(axis=0)
        self._since = np.maximum.accumulate(
            np.append(0, (np.arange(has_changed.size) + 1) * has_changed)
        )
        self._curves: dict[int, Curve] = {}
        self._expected: list[Value] = []

    def _bias_ramp(self) -> Floats:
        """Methot and Taylor (2011): the share of the bias correction that each year gets."""
        stated, years = self._stated, self.years
        ramp = np.ones(years.size)
        if stated.bias_ramp:
            a, b, c, d = stated.bias_ramp
            rise, fall = (years - a) / ((b - a) or 1.0), (d - years) / ((d - c) or 1.0)
            ramp = np.select([years <= a, years <= b, years <= c, years <= d], [0, rise, 1, fall])
        return ramp * stated.max_bias_adjustment * self.has_deviation * (stated.curve != "mean")

    def curve_parameters(self, year: int) -> tuple[Value, Value, Value, Value]:
        """R0, unfished spawning output, and the second and third parameters."""
        log_r0, second, third = (each[year] for each in self._changing)
        r0, since = np.exp(log_r0), self._since[year]
        per_recruit = self._unfished_in(since) if since else self._ssb_per_recruit
        return r0, r0 * per_recruit, second, third

    def at_start(self, spr: Value) -> tuple[Value, Value]:
        """The recruits of the equilibrium before the first year, and each age's deviation."""
        stated, parameters = self._stated, self._setup.parameters
        log_r0, second, third = (parameters.before_start(name, 1.0) for name in _CURVE)
        self._first_regime = parameters.before_start("recruitment.regime")
        recruits = np.exp(log_r0 + self._first_regime)
        if stated.start_on_curve:
            share = equilibrium_share(stated.curve, spr, self._ssb_per_recruit, second, third)
            recruits = recruits * share
        return recruits, np.exp(np.concatenate([[0.0], self._log_shift[self.before - 1 :: -1]]))

    def recruits(self, year: int, ssb: Value) -> Value:
        """Call this once for each year, in order."""
        if (key := self._since[year]) not in self._curves:
            self._curves[key] = curve_of(self._stated.curve, *self.curve_parameters(year))
        self._expected.append(self._curves[key](ssb := ssb + _GUARD))
        if self._from_r0[self.before + year]:
            return self.r0 * np.exp(self.deviations[self.before + year])
        found = self._expected[-1] * self._multipliers[year]
        if self._stated.curve == "survivorship":  # No more can survive than were born.
            return (ssb + (found - ssb) * expit(100 * (1 - found / ssb))) * self._again[year]
        return found

    def penalties(self, middle_m: Value) -> dict[str, Value]:
        """`middle_m` is the last year's natural mortality at half the oldest age."""
        stated, setup, sd = self._stated, self._setup, self.sd
        if not self.has_deviation.any():
            return {}
        errors = self.deviations
        if self._from_r0.any():
            expected = np.log(np.stack(self._expected) / self.r0) + self._regime
            off = np.concatenate(
                [np.zeros(self.before), expected - self._correction[self.before :]]
            )
            errors = errors - off * self._from_r0
        rho = setup.parameters.get("recruitment.autocorrelation")
        first = int(self.has_deviation.argmax())
        counted = errors[first:][~self._is_late[first:]]
        later = counted[1:] - rho * counted[:-1]
        squares = (counted[:1] ** 2).sum() + (later * later).sum() / (1 - rho * rho)
        constant = self._bias.sum() * np.log(sd) * setup.structure.log_sd_terms
        regime = (self._first_regime * (1 / middle_m - 0.5) / sd) ** 2 / 2
        if stated.sum_to_zero == "penalty":
            regime = regime + counted.sum() ** 2
        late = errors[self._is_late]
        late_squares = stated.late_weight * (late * late).sum()
        if isinstance(rho, Traced) or rho:  # Stock Synthesis then counts them a second time.
            new = late - rho * self.deviations[np.flatnonzero(self._is_late) - 1]
            late_squares = late_squares + (new * new).sum() / (1 - rho * rho)
        return {
            "recruitment": stated.weight * (constant + squares / (2 * sd * sd)),
            "late_recruitment": late_squares / (2 * sd * sd),
            "regime": stated.regime_weight * regime,
            # The mean is taken out of the deviations, so only this gives it a value.
            "mean_deviation": self._is_main.sum() * self._mean**2 / 2,
        }


_CURVE = ("log_r0", "steepness", "recruitment.shape")
