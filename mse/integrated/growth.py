"""Length at age, and its spread over the bins of length (Methot and Wetzel 2013, appendix A)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from mse.arrays import Floats
from mse.autodiff.traced import Value, normal_cdf, packed
from mse.dynamics.growth import von_bertalanffy
from mse.stocks.assessment_keys import Growth
from .by_year import ByYear, combined, periods_of
from .setup import Setup

_PLUS_GROUP_Z = 0.2  # What Stock Synthesis assumes, in weighting the plus group's ages


def offset_parameter(setup: Setup, pattern: str, biology: str) -> ByYear:
    """Where the structure says so, another group's value is a log offset from the first's."""
    first, own = (
        setup.structure.groups[0].biology,
        setup.parameters.by_year(pattern.format(biology)),
    )
    if setup.structure.offsets == "none" or biology == first:
        return own
    return offset_from(setup.parameters.by_year(pattern.format(first)), own)


def offset_from(base: ByYear, offset: ByYear) -> ByYear:
    return combined(lambda value, log_ratio: value * np.exp(log_ratio), base, offset)


def _unless_negative(gain: Value) -> Value:
    return gain * expit(200 * gain / (1 + abs(gain)))


@dataclass(frozen=True)
class Curve:
    """One year's growth. Lengths raised to `power` approach their asymptote at the rate `k`."""

    growth: Growth
    smallest: float  # The length at settlement
    young: Value
    old: Value
    k: Value
    shape: Value
    k_at_age: Value

    @property
    def power(self) -> Value:
        return self.shape if self.growth.form == "richards" else 1

    @cached_property
    def raised_asymptote(self) -> Value:
        young, old, growth = self.young**self.power, self.old**self.power, self.growth
        if growth.old_age is None:
            return old
        return young + (old - young) / (1 - np.exp(self.k * (growth.young_age - growth.old_age)))

    @cached_property
    def asymptote(self) -> Value:
        return self.raised_asymptote ** (1 / self.power)

    def at(self, real_age: Floats, first_growing: int, young: Value = None) -> Value:
        """Growth is in a straight line until the young age. `young` is each cohort's own."""
        young, young_age = self.young if young is None else young, self.growth.young_age
        real_age = np.maximum(real_age, 0.0)
        since = np.maximum(real_age - young_age, 0.0)
        if self.growth.form == "cessation":
            curved = self._ceasing(since)
        else:
            summed_k, linf = self._summed_k(since, first_growing), self.raised_asymptote
            curved = von_bertalanffy(linf, young**self.power - linf, summed_k) ** (1 / self.power)
        if not (is_early := real_age < young_age).any():
            return curved
        straight = self.smallest + real_age / young_age * (young - self.smallest)
        return np.where(is_early, straight, curved)

    def _summed_k(self, since: Floats, first_growing: int) -> Value:
        if self.growth.form != "age_specific_k":
            return self.k * since
        spent = np.tri(since.size, len(self.k_at_age), -1)  # (age, the age whose K it grew at)
        spent[:, :first_growing] = 0.0
        spent[:, max(first_growing - 1, 0)] += since - spent.sum(axis=1)
        return spent @ self.k_at_age

    def _ceasing(self, since: Floats) -> Value:
        """Maunder et al. (2018)."""
        rate = self.shape
        half = np.log(np.exp((self.old - self.young) * rate / self.k) - 1)
        slowed = np.log((np.exp(-half) + 1) / (np.exp(rate * since - half) + 1)) / rate
        return self.young + self.k * (slowed + since)

    def increment(self, lengths: Value, real_age: Floats, time: float) -> Value:
        """Of fish that had these lengths on 1 January, by the time they have this real age."""
        if self.growth.form == "cessation":
            since = np.maximum(real_age, 0)
            return (self._ceasing(since + 1) - self._ceasing(since)) * time
        raised = lengths**self.power
        gain = (1 - np.exp(self.k_at_age * -time)) * (self.raised_asymptote - raised)
        return (raised + gain) ** (1 / self.power) - lengths

    def with_plus_group(self, lengths: Value) -> Value:
        rule, oldest = self.growth.plus_group, len(lengths) - 1
        if rule == "youngest":
            return lengths
        if rule == "linear":
            beyond = np.arange(oldest + 1)
            share = np.average(beyond / oldest, weights=np.exp(-_PLUS_GROUP_Z * beyond))
        else:
            beyond = np.arange(2 * oldest + 1)
            weights = np.exp(-float(rule) * beyond)
            share = (1 - np.exp(self.k * -beyond)) @ (weights / weights.sum())
        return np.concatenate([lengths[:-1], lengths[-1:] + share * (self.asymptote - lengths[-1])])


class Sizes:
    """By group. If growth changes, each year from then on has sizes of its own."""

    def __init__(self, setup: Setup, growth: Growth) -> None:
        self._setup, self._growth = setup, growth
        self._parts = {group.biology: self._read(group.biology) for group in setup.structure.groups}
        self._cohort = setup.parameters.by_year("growth.cohort", 1.0)
        labels = [each.period for parts in self._parts.values() for each in parts]
        joint = periods_of(self._cohort.period, *labels)[1]
        changed = np.logical_or.accumulate(joint != joint[0])
        for change in setup.structure.changes:  # A covariate counts even while it is steady.
            if change.covariate and change.parameter.startswith("growth."):
                changed[
                    max(min(setup.assessment.tables[change.covariate]) - setup.years[0], 1) :
                ] = True
        self.period = np.cumsum(changed)
        self._first_years = periods_of(self.period)[0]
        self._curves: dict[tuple[str, int], Curve] = {}
        self._means: dict[float, Value] = {}
        self._keys: dict[float, ByYear] = {}

    def _read(self, biology: str) -> list[ByYear]:
        setup, growth = self._setup, self._growth
        names = ["young_length", "old_length", "k"]
        names += ["shape"] * (growth.form in ("richards", "cessation"))
        multiples = [f"growth.{biology}.k_{at + 1}" for at in range(len(growth.k_ages))]
        return [
            *(offset_parameter(setup, f"growth.{{}}.{name}", biology) for name in names),
            *map(setup.parameters.by_year, multiples),
        ]

    def curve(self, biology: str, year: int) -> Curve:
        if (biology, year) not in self._curves:
            growth = self._growth
            young, old, k, *more = (each[year] for each in self._parts[biology])
            at_age = self._k_at_age(k, more) if growth.form == "age_specific_k" else k
            k = at_age[-1] if growth.form == "age_specific_k" and growth.k_from == "younger" else k
            shape, smallest = more[0] if more else 1.0, self._setup.lower[0]
            self._curves[biology, year] = Curve(growth, smallest, young, old, k, shape, at_age)
        return self._curves[biology, year]

    def _k_at_age(self, k: Value, multiples: list[Value]) -> Value:
        growth, found, last = self._growth, {}, k
        of_age, ages = dict(zip(growth.k_ages, multiples, strict=True)), range(self._setup.ages)
        for age in reversed(ages) if growth.k_from == "older" else ages:
            found[age] = last = (k if growth.k_from == "base" else last) * of_age.get(age, 1.0)
        return np.stack([found[age] for age in ages])

    def _first_growing(self, group: int) -> int:
        real_age = self._setup.real_ages(1 - 1 / self._growth.times)[group].clip(min=0)
        return int((real_age > self._growth.young_age).argmax())

    def _after(self, group: int, year: int, lengths: Value, time: float) -> Value:
        """Lengths at `time`, from those of 1 January."""
        setup, biology = self._setup, self._setup.structure.groups[group].biology
        curve, first = self.curve(biology, year), self._first_growing(group)
        real_age, born = setup.real_ages(time)[group], np.maximum(year - np.arange(setup.ages), 0)
        gain = curve.increment(lengths, real_age, time)
        if self.period[year]:
            gain = gain * self._cohort[born]
            gain = gain if self._growth.may_shrink else _unless_negative(gain)
        if self._growth.form == "cessation":
            return lengths + gain
        return np.concatenate([self._youngest(group, year, time), (lengths + gain)[first + 1 :]])

    def _youngest(self, group: int, year: int, time: float) -> Value:
        """The ages that lie on the year's own curve, up to the first that has grown along it."""
        setup, biology = self._setup, self._setup.structure.groups[group].biology
        curve, first = self.curve(biology, year), self._first_growing(group)
        real_age = setup.real_ages(time)[group, : first + 1]
        if not self.period[year]:
            return curve.at(real_age, first)
        born = np.maximum(year - np.arange(first + 1), 0)
        young, is_curved = self._parts[biology][0][born], real_age > self._growth.young_age
        cohort = np.where(is_curved, self._cohort[born], 1.0)
        if self._growth.form == "richards":  # Stock Synthesis all but forgets the cohort here.
            young = np.where(is_curved, curve.young, young)
            cohort = np.where(time == 1, cohort, 1.0)
        found = curve.at(real_age, first, young)
        return found + (found - young) * (cohort - 1)

    def _on_new_years(self, group: int) -> list[Value]:
        setup, biology = self._setup, self._setup.structure.groups[group].biology
        real_age, first = setup.real_ages(0.0)[group], self._first_growing(group)
        start = self.curve(biology, 0)
        found = [start.with_plus_group(start.at(real_age, first))]
        for year in self._first_years[1:]:
            lengths = found[-1]
            if self.period[year - 1]:
                grown = self._after(group, year - 1, lengths, 1.0)
                oldest = lengths[-1:]
                if setup.has("plus_group_share"):
                    share = setup.table("plus_group_share", setup.sex_of.size, 1)[year - 1][group]
                    joining = grown[-2:-1]
                    if self._growth.form == "richards" and not self._growth.may_shrink:
                        joining = oldest + _unless_negative(joining - oldest)  # As in 3.30.25
                    oldest = joining * (1 - share) + grown[-1:] * share
                lengths = np.concatenate([lengths[:1], grown[:-2], oldest])
            found.append(np.concatenate([self._youngest(group, year, 0.0), lengths[first + 1 :]]))
        return found

    def mean(self, time: float) -> Value:
        """(period, group, age), for the middle platoon."""
        if time not in self._means:
            groups = range(self._setup.sex_of.size)
            if time == 0:
                by_group = [np.stack(self._on_new_years(group)) for group in groups]
            else:
                by_group = [
                    np.stack(
                        [
                            self._after(group, year, start[group], time)
                            for year, start in zip(self._first_years, self.mean(0.0), strict=True)
                        ]
                    )
                    for group in groups
                ]
            self._means[time] = packed(np.stack(by_group, axis=1))
        return self._means[time]

    def _spread(self, group: int, time: float) -> Value:
        """(age,): a CV or an SD, which rests on the first year's lengths."""
        setup, growth = self._setup, self._growth
        biology, real_age = setup.structure.groups[group].biology, setup.real_ages(time)[group]
        young = offset_parameter(setup, "growth.{}.young_spread", biology)[0]
        if setup.structure.offsets == "previous":
            old = young * np.exp(setup.parameters[f"growth.{biology}.old_spread"])
        else:
            old = offset_parameter(setup, "growth.{}.old_spread", biology)[0]
        curve, real_age = self.curve(biology, 0), np.maximum(real_age, 0)
        old_age = setup.ages - 1 if growth.old_age is None else growth.old_age
        if growth.spread_by == "length":
            along = (self.mean(time)[0, group] - curve.young) / (curve.old - curve.young)
        else:
            along = (real_age - growth.young_age) / (old_age - growth.young_age)
        along = np.where(real_age < growth.young_age, 0.0, np.where(real_age < old_age, along, 1.0))
        return young + (old - young) * along

    def key(self, time: float) -> ByYear:
        """(period, group, length, age): each age's shares, at the last sizing before `time`."""
        setup, growth = self._setup, self._growth
        time = np.floor(time * growth.times + 1e-6) / growth.times
        if time not in self._keys:
            mean, edges = self.mean(time), setup.lower[1:]
            spread = np.stack([self._spread(group, time) for group in range(setup.sex_of.size)])
            sd = growth.added_sd + (spread * mean if growth.spread == "cv" else spread)
            if growth.platoon_ratio:
                between = sd / np.hypot(1, growth.platoon_ratio)
                apart = np.array([[group.platoon] for group in setup.structure.groups])
                mean, sd = mean + apart * between, between * growth.platoon_ratio
            if growth.spread == "log_sd":
                mean, edges = np.log(mean) - sd * sd / 2, np.log(edges)
            per_sd = (1 / sd)[..., None, :]
            below = normal_cdf((edges[:, None] - mean[..., None, :]) * per_sd)
            ends = np.ones((*np.shape(mean)[:2], 1, setup.ages))
            upper = np.concatenate([below, ends], axis=2)
            self._keys[time] = ByYear(
                packed(upper - np.concatenate([0 * ends, below], axis=2)), self.period
            )
        return self._keys[time]

    def at_age(self, at_length: ByYear, time: float) -> ByYear:
        """(period, class): the mean of something that is (period, group, length)."""
        key = self.key(time)
        first, period = periods_of(key.period, at_length.period)
        rows = []
        for own in np.unique(key.period):
            values = at_length[first[key.period[first] == own]]
            by_group = [values[:, at] @ shares for at, shares in enumerate(key.values[own])]
            rows.append(np.concatenate(by_group, axis=1))
        return ByYear(packed(np.concatenate(rows)), period)
