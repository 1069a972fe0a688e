"""The true state in each year so far, for checking assessments and for those that ask for it."""

from dataclasses import dataclass, replace

import numpy as np

from mse.arrays import Floats
from mse.fishery.competition import within_release
from mse.fishery.outlook import Outlook
from mse.loop.estimate import Estimate
from operating_models.benchmarks import TrueBenchmarks
from operating_models.competition import Effects, Rivalry
from operating_models.conditioning import ConditionedStock
from operating_models.fishing import Fishing
from operating_models.population import Population


@dataclass(frozen=True)
class _NewYear:
    """What a forecast starts from, on 1 January. Arrays have the trials first."""

    numbers: Floats
    rivals: Effects  # Of the live stocks
    deviation: Floats  # Of last year's recruits


class Chronicle:
    def __init__(
        self,
        stock: ConditionedStock,
        population: Population,
        fishing: Fishing,
        rivalry: Rivalry,
        benchmarks: list[TrueBenchmarks] | None,
    ) -> None:
        """`benchmarks` are each trial's, if the procedure asks for the truth."""
        self._stock, self._population, self._fishing = stock, population, fishing
        self._rivalry, self._benchmarks = rivalry, benchmarks or []
        self._first_year = stock.assumptions.first_year
        self._history = stock.assumptions.last_history_year + 1 - self._first_year
        self._status: list[tuple[Floats, Floats]] = []
        self._new_years: list[_NewYear] = []
        self._first_rivals = rivalry.of_live_stocks()

    def add_year(self) -> None:
        population = self._population
        if self._benchmarks:
            deviation = population.deviations[len(self._status)]
            rivals = self._rivalry.of_live_stocks()
            self._new_years.append(_NewYear(population.numbers.copy(), rivals, deviation))
        self._status.append((population.ssb.copy(), population.f.copy()))

    def status(self, year: int) -> tuple[Floats, Floats]:
        """(trial,): SSB and F."""
        at, by_trial = year - self._first_year, self._population.by_trial
        if at >= self._history:
            return self._status[at - self._history]
        return by_trial(lambda v: v.past_ssb[at]), by_trial(lambda v: v.past_f[at])

    def as_estimate(self, year: int) -> Estimate:
        """What a flawless assessment of this year would say."""
        at, population = year - self._first_year, self._population
        if at < 0:
            raise ValueError(f"{year} is before the stock's history")
        step = at - self._history
        if step >= 0:
            start, effort = self._new_years[step], self._fishing.terms[step].effort
        else:
            numbers = population.by_trial(lambda v: v.past_numbers[at + 1])
            deviation = population.by_trial(lambda v: v.recruitment.past[at])
            start, effort = _NewYear(numbers, self._first_rivals, deviation), np.ones((1, 1))
        # Fleets outside the limit go on as their seasons, leaders and targeting last had them.
        is_fixed = self._stock.assumptions.is_fixed
        fixed_f = np.where(is_fixed, effort * self._fishing.unit_f, 0.0)
        moved = (fixed_f != is_fixed * self._fishing.unit_f).any(axis=1)
        outlooks, expected = [], {}
        for trial, (variant, own) in enumerate(
            zip(population.variant, self._benchmarks, strict=True)
        ):
            rivals, row = start.rivals, min(trial, start.rivals.log_recruits.size - 1)
            if (key := (id(own), row)) not in expected:
                of_live = rivals.mortality[row], rivals.log_recruits[row]
                expected[key] = self._expected(at + 1, own, *of_live)
            competition, crowding = expected[key]
            recruitment = population.variants[variant].recruitment
            outlooks.append(
                Outlook(
                    year + 1,
                    start.numbers[trial],
                    replace(own.dynamics, bycatch_f=fixed_f[trial])
                    if moved[trial]
                    else own.dynamics,
                    own.limits,
                    competition,
                    self._fishing.unit_f[trial],
                    recruitment.carried_over(crowding, start.deviation[trial]),
                )
            )
        return Estimate.of_outlooks(year, outlooks, *map(np.array, self.status(year)))

    def _expected(
        self, first: int, own: TrueBenchmarks, of_live: Floats, on_recruits: float
    ) -> tuple[Floats, Floats]:
        """From this year on: competitors' mortality, and the multiplier on `own`'s recruits."""
        series, known = self._stock.series, self._stock.assumptions.stock
        ahead = slice(min(max(first - self._history, 0), len(series.mortality) - 1), None)
        mortality = within_release(
            series.mortality[ahead] + of_live, own.dynamics.biology.natural_mortality
        )
        crowding = np.exp(series.log_recruits[ahead] + on_recruits) / own.crowding
        if first >= self._history:
            return mortality, crowding
        past = known.past_competition[first:]
        return np.vstack([past, mortality]), np.append(
            np.full(len(past), 1 / own.crowding), crowding
        )
