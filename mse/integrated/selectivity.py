"""Selectivity curves, as Stock Synthesis defines them. Each form gives (period, bin)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from mse.arrays import Floats
from mse.autodiff.traced import Value, cumulative
from mse.dynamics import selectivity as curves
from mse.stocks.assessment_keys import Selectivity
from .by_year import ByYear, combined, stacked
from .setup import Setup
from .surfaces import surface_multipliers

_UNUSED = -999.0  # As a parameter: ignore this end, or repeat the age before
_NONE_SELECTED = -1000.0
_FREE_END = 0.99e30  # A spline's end whose slope is not stated
_NEXT_TO_NONE = 1e-6


@dataclass(frozen=True)
class _Curve:
    setup: Setup
    stated: Selectivity
    prefix: str
    by_length: bool
    is_offset: bool  # Whether this is the sex whose parameters have offsets

    @property
    def x(self) -> Floats:
        return self.setup.mid if self.by_length else np.arange(self.setup.ages, dtype=float)

    def code(self, name: object) -> float:
        return self.setup.parameters.code(f"{self.prefix}.{name}")

    def of(self, function: Callable[..., Value], *names: object) -> ByYear:
        """`function` gets each named parameter as a column, with this sex's offset."""
        return combined(function, *map(self._parameter, names))

    def _parameter(self, name: object) -> ByYear:
        by_year, offset = self.setup.parameters.by_year, f"{self.prefix}.offset.{name}"
        if name == "height":
            found = by_year(offset if self.is_offset else "", 1.0)
        else:
            found = by_year(f"{self.prefix}.{name}")
            if self.is_offset and offset in self.setup.parameters:
                found = combined(np.add, found, by_year(offset))
        return ByYear(found.values[:, None], found.period)

    def row(self, names: list) -> ByYear:
        """(period, parameter)."""
        return stacked([self.setup.parameters.by_year(f"{self.prefix}.{name}") for name in names])

    def scaled(self, logs: Value, first: int = 0, stop: int | None = None) -> Value:
        if over := self.stated.scaled_over:
            return np.exp(logs - logs[:, over[0] : over[1] + 1].mean(axis=1)[:, None])
        return np.exp(logs - logs[:, first:stop].max(axis=1)[:, None])


def _logistic(curve: _Curve) -> ByYear:
    def logistic(midpoint: Value, width: Value, height: Value) -> Value:
        return height * curves.logistic(curve.x, midpoint, width)

    return curve.of(logistic, "midpoint", "width", "height")


def _double_normal(curve: _Curve) -> ByYear:
    x, lengths, stated = curve.x, curve.setup.structure.lengths, curve.stated
    first_code, last_code = curve.code("first"), curve.code("last")
    width, anchor = (lengths.width, lengths.first_sampled) if curve.by_length else (1.0, 0)
    # A code below -1000 names a bin, and lengths are counted from 1.
    start = int(-1000 - first_code) - curve.by_length if first_code < -1000 else anchor
    end = int(-1000 - last_code) - curve.by_length if last_code < -1000 else x.size - 1
    within = x[start : end + 1]

    def double_normal(*parameters: Value) -> Value:
        peak, top, rise, fall, first, last, height = parameters
        at_last = last if stated.last_as == "value" else expit(last)
        at_last = at_last * height if stated.last_as == "share" else at_last
        ends = (
            expit(first) if first_code > _UNUSED else None,
            at_last if last_code > _UNUSED else None,
        )
        found = curves.double_normal(within, peak, top, rise, fall, *ends, height, width, x[anchor])
        if first_code < -1000:
            below = np.full((len(found), start), _NEXT_TO_NONE)
        else:
            below = found[:, :1] * (x[:start] / (x[start] or 1.0)) ** 2
        return np.concatenate([below, found, np.repeat(found[:, -1:], x.size - 1 - end, 1)], axis=1)

    return curve.of(double_normal, "peak", "top", "rise", "fall", "first", "last", "height")


def _plateau(curve: _Curve) -> ByYear:
    x, end = curve.x, 0.99 * curve.setup.lower[-1]

    def plateau(peak: Value, top: Value, rise: Value, fall: Value) -> Value:
        short = np.maximum(peak - x, 0.0)
        past = np.maximum(x - peak - (end - peak) * expit(top), 0.0)
        return np.exp(-(short * short * np.exp(-rise) + past * past * np.exp(-fall)))

    return curve.of(plateau, "peak", "top", "rise", "fall")


def _half_normal(curve: _Curve) -> ByYear:
    def half_normal(peak: Value, rise: Value) -> Value:
        return np.exp(np.maximum(expit(peak) * curve.x[-1] - curve.x, 0.0) ** 2 * -np.exp(-rise))

    return curve.of(half_normal, "peak", "rise")


def _double_logistic(curve: _Curve) -> ByYear:
    x, first = curve.x, (curve.stated.bins or [0])[0]

    def double_logistic(up: Value, rise: Value, down: Value, fall: Value, relative: Value) -> Value:
        found = expit(rise * (x - up)) * expit(fall * (up * relative + down - x))
        found = found + _NEXT_TO_NONE * curve.by_length
        return found / found[:, first:].max(axis=1)[:, None]

    names = "rise_midpoint", "rise_slope", "fall_midpoint", "fall_slope", "relative"
    return curve.of(double_logistic, *names)


def _exponential_logistic(curve: _Curve) -> ByYear:
    x = curve.x

    def exponential_logistic(rise: Value, peak: Value, fall: Value) -> Value:
        short = rise * (x[0] + peak * (x[-1] - x[0]) - x)
        return np.exp(fall * short) / (1 - fall * (1 - np.exp(short)))

    return curve.of(exponential_logistic, "rise", "peak", "fall")


def _ages_given(curve: _Curve) -> list[int]:
    return [age for age in range(curve.x.size) if f"{curve.prefix}.{age}" in curve.setup.parameters]


def _repeating(curve: _Curve, ages: list[int]) -> list[int]:
    """For each age, the last one up to it that has a value of its own; -1 if there is none."""
    return np.maximum.accumulate([a if curve.code(a) > _UNUSED else -1 for a in ages]).tolist()


def _random_walk(curve: _Curve) -> ByYear:
    ages = _ages_given(curve)
    source, given = np.array([-1, *_repeating(curve, ages[1:])]), curve.row(ages)
    found = curve.scaled(cumulative(np.where(source < 0, 0.0, given.values[:, source])))
    is_out = np.logical_and.accumulate([curve.code(age) == _NONE_SELECTED for age in ages])
    held = np.arange(curve.x.size).clip(max=ages[-1])
    return ByYear(np.where(is_out, 0.0, found)[:, held], given.period)


def _each_age(curve: _Curve) -> ByYear:
    ages = _ages_given(curve)
    source, given = np.array(_repeating(curve, ages)), curve.row(ages)
    found = expit(given.values[:, source] + (9 - given.values.max(axis=1))[:, None])
    return ByYear(np.where(source < 0, 0.0, found), given.period)


def _spline(curve: _Curve) -> ByYear:
    """A spline is linear in its heights and end slopes, so each has a fixed curve to multiply."""
    x, knots, ends = curve.x, curve.stated.knots, ["first_slope", "last_slope"]
    is_free = [curve.code(name) > _FREE_END for name in ends]
    units = np.eye(len(knots) + 2)
    edges = [(2, 0 * row) if free else (1, row) for free, row in zip(is_free, units, strict=False)]
    stop = min(int(np.searchsorted(x, knots[-1], side="right")), x.size - 1) + 1
    shapes = CubicSpline(knots, units[2:], bc_type=tuple(edges))(np.minimum(x, x[stop - 1]))
    given = curve.row([*ends, *range(1, len(knots) + 1)])
    before = int(np.searchsorted(x, knots[0])) * curve.stated.zero_before_knots
    found = curve.scaled(given.values @ shapes.T, max(before - 1, 0), stop)
    return ByYear(found * (np.arange(x.size) >= before), given.period)


def _piecewise(curve: _Curve) -> ByYear:
    x, knots = curve.x, curve.stated.knots
    corners = [min(x[0], knots[0] - 1e-9), *knots]
    shapes = np.array([np.interp(x, corners, row) for row in np.eye(len(corners))])
    given = curve.row(list(range(1, len(knots) + 1)))
    return ByYear(curve.scaled(given.values @ shapes[1:] - 10 * shapes[0]), given.period)


_FORMS: dict[str, Callable[[_Curve], ByYear]] = {
    "flat": lambda curve: ByYear.steady(np.ones(curve.x.size), len(curve.setup.years)),
    "logistic": _logistic,
    "double_normal": _double_normal,
    "plateau": _plateau,
    "half_normal": _half_normal,
    "double_logistic": _double_logistic,
    "exponential_logistic": _exponential_logistic,
    "random_walk": _random_walk,
    "each_age": _each_age,
    "spline": _spline,
    "piecewise": _piecewise,
}


def _with_dogleg(curve: _Curve, own: ByYear) -> ByYear:
    x, bend = curve.x, curve.code("offset.bend") - 1e-5 * (not curve.by_length)
    corners = [min(x[0], bend - 1e-9), bend, max(x[-1], bend + 1e-9)]
    shapes = np.array([np.interp(x, corners, row) for row in np.eye(3)])

    def both(values: Value, offsets: Value) -> Value:
        other = values * np.exp(offsets @ shapes)
        pair = [np.broadcast_to(values, np.shape(other)), other]
        found = np.stack(pair if curve.stated.offset_sex == "male" else pair[::-1], axis=1)
        return found / found.reshape(len(found), -1).max(axis=1)[:, None, None]

    return combined(both, own, curve.row([f"offset.{end}" for end in ("first", "middle", "last")]))


def selectivity(setup: Setup, gear: str, on: str, of_gear: Callable[[str], ByYear]) -> ByYear:
    """(period, sex, bin), by "length" or by "age". `of_gear` gives another gear's."""
    stated: Selectivity = getattr(setup.structure.gears[gear], f"at_{on}")
    prefix = f"selectivity.{gear}.{on}"
    plain = _Curve(setup, stated, prefix, on == "length", False)
    if stated.form == "known":
        return setup.table(prefix, setup.sexes, plain.x.size)
    if stated.form == "mirror":
        found = of_gear(stated.follows or "")
    else:
        own = _FORMS[stated.form](plain)
        if setup.sexes == 1 or not stated.offset_sex:
            found = stacked([own] * setup.sexes)
        elif stated.dogleg:
            found = _with_dogleg(plain, own)
        else:
            pair = [own, _FORMS[stated.form](_Curve(setup, stated, prefix, on == "length", True))]
            found = stacked(pair if stated.offset_sex == "male" else pair[::-1])
    if stated.surface:
        multipliers = surface_multipliers(setup.parameters, prefix, stated.surface, plain.x.size)
        found = combined(np.multiply, found, multipliers)
    first, last = stated.bins or (0, plain.x.size)
    is_within = (np.arange(plain.x.size) >= first) & (np.arange(plain.x.size) <= last)
    return ByYear(found.values * is_within, found.period)
