"""The stock through the years: its start, and then spawning, fishing and ageing in each."""

from dataclasses import dataclass

import numpy as np

from mse.arrays import Bools, Floats, Ints
from mse.autodiff.kernels.baranov import CAP
from mse.autodiff.steps import solve_f
from mse.autodiff.traced import Value, cumulative, packed, positive, total
from mse.integrated.by_year import ByYear, stacked
from mse.integrated.gears import Gears, remembered
from mse.integrated.recruitment import Recruitment

# With Pope's method, a year leaves at least about this share of any class.
LEAST_LEFT = 0.02
_SHORTFALL_SD = 0.05


@dataclass(frozen=True)
class Equilibrium:
    """For one recruit."""

    numbers: Value  # (class,)
    exposed: Value  # (class,): the fish that one unit of F acts on
    ssb: Value


@dataclass(frozen=True)
class _Year:
    numbers: Value  # On 1 January, with the recruits
    survival: Value
    fished: Value  # The fish that were there to be caught
    exposed_share: Value
    f: list[Value]  # With Pope's method, harvest rates
    z: Value = None


class Population:
    """`landings` is (year, fleet), and is read where `is_fished`."""

    def __init__(
        self,
        gears: Gears,
        in_weight: dict[str, bool],
        landings: Value,
        is_fished: Bools,
        competition: Floats,
    ) -> None:
        self.gears, self.biology, self.setup = gears, gears.biology, gears.setup
        setup, biology = self.setup, self.biology
        self.fleets, self._competition = list(in_weight), competition
        self._is_pope = setup.structure.fishing == "pope"
        self._deaths = [gears.per_fish(name, "dead", "numbers") for name in self.fleets]
        self._yields = [
            gears.per_fish(name, "landed", "weight" if own else "numbers")
            for name, own in in_weight.items()
        ]
        self._read_fishing(landings, is_fished)
        self._left: list[Value] = []

        unfished = self._equilibrium([0.0] * len(self.fleets))
        self.recruitment = Recruitment(setup, unfished.ssb)
        self.ssb0 = self.recruitment.r0 * unfished.ssb
        self.initial_f = [setup.parameters.get(f"initial_f.{name}") for name in self.fleets]
        is_fished_at_start = any(f"initial_f.{name}" in setup.parameters for name in self.fleets)
        start = self._equilibrium(self.initial_f) if is_fished_at_start else unfished
        recruits, deviations = self.recruitment.at_start(start.ssb / unfished.ssb)
        self.exposed_at_start = start.exposed * recruits
        numbers = ((start.numbers * recruits).reshape(-1, setup.ages) * deviations).reshape(-1)

        years, ssb, born = [], [], []
        time = setup.structure.spawning.time
        for year in range(len(setup.years)):
            if time:  # The recruits come too late to be caught, but die as if they had been there.
                own = self._fish(year, packed(numbers))
                ssb.append((own.fished * own.survival**time) @ biology.fecundity[year])
            else:
                ssb.append(numbers @ biology.fecundity[year])
            born.append(self.recruitment.recruits(year, ssb[-1]))
            newborn = np.repeat(born[-1] * biology.recruit_share[year], setup.ages)
            numbers = np.where(biology.is_newborn, newborn, numbers)
            years.append(
                _Year(**{**vars(own), "numbers": numbers})
                if time
                else self._fish(year, packed(numbers))
            )
            numbers = self._aged(years[-1].numbers * years[-1].survival)
        self._years = years
        self.numbers = np.stack([*(each.numbers for each in years), numbers])
        self.f = np.stack([np.stack(each.f) for each in years])
        self.ssb, self.recruits = np.stack(ssb), np.stack(born)

    def _read_fishing(self, landings: Value, is_fished: Bools) -> None:
        parameters, years = self.setup.parameters, self.setup.years

        def by_fleet(kind: str) -> tuple[Value, Bools]:
            names = [f"{kind}.{fleet}.{year}" for year in years for fleet in self.fleets]
            present = np.array([name in parameters for name in names]).reshape(is_fished.shape)
            return np.exp(parameters.several(names)).reshape(is_fished.shape), present

        (self._given_f, self.is_given), (self.catch_error, _) = map(
            by_fleet, ("log_f", "catch_error")
        )
        self.is_solved = is_fished & ~self.is_given
        self.multipliers = stacked(
            [parameters.by_year(f"catch_multiplier.{name}", 1.0) for name in self.fleets]
        )[:]
        self._catches = np.where(
            self.is_solved, landings * self.catch_error / self.multipliers, 0.0
        )

    def _equilibrium(self, f: list[Value]) -> Equilibrium:
        setup, biology = self.setup, self.biology
        mortality = biology.natural_mortality[0]
        fishing = total([own * deaths[0] for own, deaths in zip(f, self._deaths, strict=True)])
        if self._is_pope:
            z = mortality - np.log(positive(1 - fishing + 0 * mortality, LEAST_LEFT))
        else:
            z = mortality + fishing
        survival, by_group = np.exp(-z), z.reshape(-1, setup.ages)
        if biology.sex_change is None:
            reaching = np.exp(by_group - cumulative(by_group)) * biology.recruit_share[0][:, None]
            oldest = reaching[:, -1:] / (1 - survival.reshape(-1, setup.ages)[:, -1:])
            numbers = np.concatenate([reaching[:, :-1], oldest], axis=1).reshape(-1)
        else:
            numbers = self._with_sex_change(survival.reshape(-1, setup.ages))
        share = np.exp(mortality * -0.5) if self._is_pope else (1 - survival) / z
        spawners = numbers * np.exp(z * -setup.structure.spawning.time)
        return Equilibrium(numbers, numbers * share, spawners @ biology.fecundity[0])

    def _with_sex_change(self, survival: Value) -> Value:
        """In its equilibrium, Stock Synthesis lets fish go on changing to thrice the oldest age."""
        setup, oldest = self.setup, self.setup.ages - 1
        groups = setup.sex_of.size
        is_changing = setup.sex_of == (setup.structure.spawning.changes_sex == "male")
        moves = np.roll(np.diag(is_changing * 1.0), groups // 2, axis=1) - np.diag(
            is_changing * 1.0
        )
        rates, alive = (
            setup.table("sex_change", 1, setup.ages).values[0, 0],
            [self.biology.recruit_share[0]],
        )
        for age in np.arange(3 * oldest).clip(max=oldest):
            alive.append((alive[-1] * survival[:, age]) @ (np.eye(groups) + rates[age] * moves))
        plus_group = total(alive[oldest:-1]) + alive[-1] / (1 - survival[:, -1])
        return np.stack([*alive[:oldest], plus_group], axis=1).reshape(-1)

    def _aged(self, survivors: Value) -> Value:
        by_group = survivors.reshape(-1, self.setup.ages)
        parts = (
            np.zeros((len(by_group), 1)),
            by_group[:, :-2],
            by_group[:, -2:-1] + by_group[:, -1:],
        )
        aged, moves = np.concatenate(parts, axis=1).reshape(-1), self.biology.sex_change
        return aged if moves is None else aged @ moves

    def _fish(self, year: int, numbers: Value) -> _Year:
        if self._is_pope:
            return self._fish_in_mid_year(year, numbers)
        mortality = self.biology.natural_mortality[year] + self._competition[year]
        f: list[Value] = [np.float64(0.0)] * len(self.fleets)
        for at in np.flatnonzero(self.is_given[year]):
            f[at] = self._given_f[year, at]
            mortality = mortality + f[at] * self._deaths[at][year]
        solved = np.flatnonzero(self.is_solved[year])
        fleets = [
            (self._deaths[i][year], self._yields[i][year], self._catches[year, i]) for i in solved
        ]
        found, z, survival, mean_alive = solve_f(self.setup.recorder, numbers, mortality, fleets)
        for at, own in zip(solved, found, strict=True):
            f[at] = own
        return _Year(numbers, survival, numbers, mean_alive, f, z)

    @remembered
    def _half_survival(self, period: int, competition: bytes) -> tuple[Value, Value]:
        mortality = self.biology.natural_mortality.values[period] + np.frombuffer(competition)
        half = np.exp(mortality * -0.5)
        return half, half * half

    @remembered
    def _all_fleets(self) -> tuple[ByYear, ByYear]:
        deaths, yields = stacked(self._deaths), stacked(self._yields)
        return ByYear(packed(deaths.values), deaths.period), ByYear(
            packed(yields.values), yields.period
        )

    def _fish_in_mid_year(self, year: int, numbers: Value) -> _Year:
        period, competition = self.biology.natural_mortality.period[year], self._competition[year]
        half, whole = self._half_survival(period, competition.tobytes())
        deaths, yields = self._all_fleets()
        rates = self._catches[year] / (yields[year] @ (numbers * half) + 1e-9)
        rates = np.where(self.is_given[year], self._given_f[year], rates)
        self._left.append(1 - rates @ deaths[year])
        survival = whole * positive(self._left[-1], LEAST_LEFT)
        return _Year(numbers, survival, numbers, half, list(rates))

    def shortfall(self) -> Value:
        """A penalty that is 0 while the stock can yield the catch."""
        if self._is_pope:
            over = np.maximum(LEAST_LEFT - np.stack(self._left), 0.0)
            return np.log(1 + over * over).sum() * (0.5 / LEAST_LEFT**2)
        over = np.maximum(self.f[self.is_solved] - CAP, 0.0) ** 2
        return (over * over).sum() * (0.5 / _SHORTFALL_SD**2)

    @remembered
    def _seen(self, year: int, time: float | None) -> Value:
        own = self._years[year]
        if time is None:
            return own.numbers * own.exposed_share
        if time == 0:
            return own.numbers
        return own.numbers * (own.survival**time if own.z is None else np.exp(own.z * -time))

    def seen(self, years: Ints, time: float | None, size_time: float) -> Value:
        """(row, class): the fish there are to sample at a time, or on average over the year."""
        distinct, row = np.unique(years, return_inverse=True)
        found = np.stack([self._seen(year, time) for year in distinct])
        has_settled = self.setup.real_ages(size_time).ravel() > -1e-9
        return np.where(has_settled, found, 0.0)[row]

    def catch(self, fleet: str, part: str, measure: str, years: Ints) -> Value:
        """(row,). The year -1 is the equilibrium before the first."""
        at, per_fish = self.fleets.index(fleet), self.gears.per_fish(fleet, part, measure)

        def exposed(year: int) -> Value:
            if year < 0:
                return self.exposed_at_start
            own = self._years[year]
            is_whole = not self.setup.structure.spawning.time
            return self._seen(year, None) if is_whole else own.fished * own.exposed_share

        f = np.where(years < 0, self.initial_f[at], self.f[years, at])
        return f * (np.stack(list(map(exposed, years))) * per_fish[years.clip(0)]).sum(axis=1)

    def f_at_ages(self, year: int, youngest: int, oldest: int, weighted: bool) -> Value:
        """The F that the numbers a year later imply."""
        ages, mortality = self.setup.ages, self.biology.natural_mortality[year]
        unfished = (self.numbers[year] * np.exp(-mortality)).reshape(-1, ages).sum(axis=0)
        later = self.numbers[year + 1].reshape(-1, ages).sum(axis=0)[youngest + 1 : oldest + 2]
        unfished = unfished[youngest : youngest + len(later)]
        return np.log(unfished.sum() / later.sum()) if weighted else np.log(unfished / later).mean()
