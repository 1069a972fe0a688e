"""Natural mortality, weight and spawning output by class, and the shares of the recruits."""

from functools import cached_property

import numpy as np
from scipy.special import expit

from mse.arrays import Bools, Floats
from mse.autodiff.traced import Value, packed
from mse.errors import InputError
from .by_year import ByYear, combined, periods_of, side_by_side, stacked
from .growth import Sizes, offset_from, offset_parameter
from .setup import Setup

_UNSETTLED_M = 1e-6


def _mean_over(rates: Value, youngest: int, oldest: int) -> Value:
    """Ages past the last are extrapolated from the last three, as in Stock Synthesis."""
    found = rates[youngest : oldest + 1].sum()
    if oldest >= len(rates):
        last, before = 2 - rates[-2] / rates[-1], 2 - rates[-3] / rates[-2]
        steps = (2 - before / last) ** np.arange(1.0, oldest + 2 - len(rates))
        found = found + rates[-1] * last * steps.sum()
    return found / (oldest - youngest + 1)


class Biology:
    """By year, each quantity is (period, class)."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self._groups = setup, setup.structure.groups
        self._ages = np.arange(setup.ages, dtype=float)
        self.is_settled: Bools = np.concatenate([self._ages >= g.first_age for g in self._groups])

    @cached_property
    def sizes(self) -> Sizes:
        if (growth := self.setup.structure.growth) is None:
            raise InputError(
                "assessment.toml: has lengths in its data or its gears, but no [growth]"
            )
        return Sizes(self.setup, growth)

    @cached_property
    def natural_mortality(self) -> ByYear:
        setup = self.setup
        if setup.structure.mortality.form == "known":
            found = setup.by_class("natural_mortality")
        else:
            found = side_by_side([self._mortality_of(at) for at in range(len(self._groups))])
        values = found.values * setup.parameters.get("natural_mortality_multiplier", 1.0)
        return ByYear(packed(np.where(self.is_settled, values, _UNSETTLED_M)), found.period)

    def _mortality_of(self, group: int) -> ByYear:
        setup, mortality = self.setup, self.setup.structure.mortality
        biology = self._groups[group].biology
        rates = [offset_parameter(setup, "natural_mortality.{}", biology)]
        if mortality.form == "constant":
            return combined(lambda m: m[:, None] * np.ones(setup.ages), *rates)
        if mortality.form != "breakpoints":
            return self._lorenzen(group, rates[0])
        for at in range(2, len(mortality.ages) + 1):
            name = f"natural_mortality.{{}}.{at}"
            if setup.structure.offsets == "previous":
                rates.append(offset_from(rates[-1], setup.parameters.by_year(name.format(biology))))
            else:
                rates.append(offset_parameter(setup, name, biology))
        # At two equal breaks M takes a step, and an age that is on it has the later rate.
        breaks = np.array(mortality.ages) + 1e-9 * (np.arange(len(rates)) - len(rates))
        real_age = setup.real_ages(0.0)[group]
        shares = np.array([np.interp(real_age, breaks, row) for row in np.eye(len(rates))])
        found = stacked(rates)
        return ByYear(found.values @ shares, found.period)

    def _lorenzen(self, group: int, rate: ByYear) -> ByYear:
        """M that is inverse to length. It follows a change in growth only when `rate` changes."""
        stated, sizes = self.setup.structure.mortality, self.sizes
        has_changed = np.diff(rate.period, prepend=-1) != 0
        since = np.maximum.accumulate(np.arange(has_changed.size) * has_changed)
        first, period = periods_of(sizes.period[since])
        ages, lengths, shapes = [int(age) for age in stated.ages], sizes.mean(0.5)[:, group], []
        for year in since[first]:
            curve = sizes.curve(self._groups[group].biology, year)
            reach = curve.asymptote * (np.exp(-curve.k if stated.looks_back else curve.k) - 1)
            shape = np.log(1 + reach / lengths[sizes.period[year]])
            if len(ages) == 1:
                shapes.append(shape / np.log(1 + reach / lengths[0, ages[0]]))
            else:
                shapes.append(shape / _mean_over(shape, *ages))
        return combined(lambda m, shape: m[:, None] * shape, rate, ByYear(np.stack(shapes), period))

    def _of(self, biology: str, *patterns: str) -> list[ByYear]:
        found = [self.setup.parameters.by_year(each.format(biology)) for each in patterns]
        return [ByYear(each.values[:, None], each.period) for each in found]

    def weight_at(self, lengths: Floats) -> ByYear:
        """(period, group, length), kg."""
        return stacked(
            [
                combined(
                    lambda a, b: a * lengths**b, *self._of(biology, "weight.{}.a", "weight.{}.b")
                )
                for biology in (group.biology for group in self._groups)
            ]
        )

    @cached_property
    def weight_at_length(self) -> ByYear:
        return self.weight_at(self.setup.mid)

    @cached_property
    def weight(self) -> ByYear:
        """On 1 January."""
        if self.setup.has("weight"):
            return self.setup.by_class("weight")
        return self.sizes.at_age(self.weight_at_length, 0.0)

    @cached_property
    def fecundity(self) -> ByYear:
        """The spawning output of one fish."""
        setup, spawning = self.setup, self.setup.structure.spawning
        is_female = np.repeat(setup.sex_of == 0, setup.ages)
        if setup.has("fecundity"):
            eggs = setup.by_class("fecundity")
        else:
            groups = range(len(self._groups))
            at_length = self.sizes.at_age(stacked(list(map(self._eggs, groups))), spawning.time)
            eggs = combined(np.multiply, at_length, side_by_side(list(map(self._mature, groups))))
        found = ByYear(eggs.values * (is_female * spawning.female_share), eggs.period)
        if spawning.male_share:
            males = ~is_female * spawning.male_share
            found = combined(lambda own, weight: own + weight * males, found, self.weight)
        return ByYear(packed(found.values), found.period)

    def _maturity(self, group: int, on: str, x: Floats) -> ByYear:
        """(period, bin): 1 throughout unless maturity goes by this."""
        setup, form = self.setup, self.setup.structure.spawning.maturity
        if form == f"known_at_{on}":
            females = int((setup.sex_of == 0).sum())
            found = setup.table(f"maturity_at_{on}", females, x.size)
            return ByYear(found.values[:, group], found.period)
        if form != on:
            return ByYear.steady(np.ones(x.size), len(setup.years))
        parts = self._of(self._groups[group].biology, "maturity.{}.midpoint", "maturity.{}.slope")
        return combined(lambda midpoint, slope: expit(slope * (midpoint - x)), *parts)

    def _mature(self, group: int) -> ByYear:
        setup = self.setup
        if setup.sex_of[group]:
            return ByYear.steady(np.zeros(setup.ages), len(setup.years))
        found = self._maturity(group, "age", self._ages)
        old_enough = self._ages >= setup.structure.spawning.first_age
        return ByYear(found.values * old_enough, found.period)

    def _eggs(self, group: int) -> ByYear:
        """(period, length), allowing for maturity at length."""
        setup, form, mid = self.setup, self.setup.structure.spawning.fecundity, self.setup.mid
        if setup.sex_of[group]:
            return ByYear.steady(np.zeros(mid.size), len(setup.years))

        def eggs(a: Value, b: Value, weights: Value, mature: Value) -> Value:
            weight = weights[:, group]
            x = mid if form.startswith("length") else weight
            if form == "per_kg":
                return mature * weight * (a + b * weight)
            return mature * (a * x**b if form.endswith("power") else np.maximum(a + b * x, 0.0))

        parts = self._of(self._groups[group].biology, "fecundity.{}.a", "fecundity.{}.b")
        return combined(eggs, *parts, self.weight_at_length, self._maturity(group, "length", mid))

    @cached_property
    def recruit_share(self) -> ByYear:
        """(period, group): the fish of age 0 for one recruit, had they been there all year."""
        mortality, ages = self.natural_mortality, self.setup.ages
        settling = [at * ages + group.first_age for at, group in enumerate(self._groups)]
        shares, times = np.array([(group.share, group.settles) for group in self._groups]).T
        return ByYear(shares * np.exp(mortality.values[:, settling] * times), mortality.period)

    @cached_property
    def sex_change(self) -> Floats | None:
        """(class,): the share that joins the other sex after each age."""
        setup = self.setup
        if (sex := setup.structure.spawning.changes_sex) is None:
            return None
        rates = setup.table("sex_change", 1, setup.ages).values[0, 0]
        return np.outer(setup.sex_of == (sex == "male"), rates).ravel()
