"""An assessment's stock: how it starts, and how each fleet fishes it."""

import numpy as np

from mse.arrays import Bools, Floats, Ints
from mse.autodiff.traced import Value
from .by_year import stacked
from .gears import Gears
from .recruitment import Recruitment
from .years import Fishing, Life, Years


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
        setup, biology, self.fleets = self.setup, self.biology, list(in_weight)
        life = Life(
            setup.ages,
            setup.structure.spawning.time,
            biology.natural_mortality,
            competition,
            biology.fecundity,
            biology.recruit_share,
            biology.sex_change,
            setup.structure.recruitment.next_year,
        )
        self.years = years = Years(
            setup.recorder, life, self._fishing(in_weight, landings, is_fished)
        )
        unfished = years.equilibrium([0.0] * len(self.fleets))
        self.recruitment = Recruitment(setup, unfished.ssb, self._unfished_ssb)
        self.ssb0 = self.recruitment.r0 * unfished.ssb
        self.initial_f = [setup.parameters.get(f"initial_f.{name}") for name in self.fleets]
        is_fished_at_start = any(f"initial_f.{name}" in setup.parameters for name in self.fleets)
        start = years.equilibrium(self.initial_f) if is_fished_at_start else unfished
        recruits, deviations = self.recruitment.at_start(start.ssb / unfished.ssb)
        self._exposed_at_start = start.exposed * recruits
        numbers = (start.numbers * recruits).reshape(-1, setup.ages) * deviations
        years.run(numbers.reshape(-1), self.recruitment.recruits)

    def _unfished_ssb(self, year: int) -> Value:
        return self.years.equilibrium([0.0] * len(self.fleets), year).ssb

    def _by_fleet(self, kind: str) -> tuple[Value, Bools]:
        """(year, fleet): the exponent of each parameter of this kind, and where there is one."""
        parameters, shape = self.setup.parameters, (len(self.setup.years), len(self.fleets))
        names = [f"{kind}.{fleet}.{year}" for year in self.setup.years for fleet in self.fleets]
        is_there = np.array([name in parameters for name in names])
        return np.exp(parameters.several(names)).reshape(shape), is_there.reshape(shape)

    def _fishing(self, in_weight: dict[str, bool], landings: Value, is_fished: Bools) -> Fishing:
        gears, parameters = self.gears, self.setup.parameters
        (given_f, is_given), self.catch_error = (
            self._by_fleet("log_f"),
            self._by_fleet("catch_error")[0],
        )
        multipliers = [parameters.by_year(f"catch_multiplier.{name}", 1.0) for name in self.fleets]
        self.multipliers = stacked(multipliers)[:]
        return Fishing(
            [gears.per_fish(name, "dead", "numbers") for name in self.fleets],
            [
                gears.per_fish(name, "landed", "weight" if own else "numbers")
                for name, own in in_weight.items()
            ],
            landings * self.catch_error / self.multipliers,
            is_fished & ~is_given,
            given_f,
            is_given,
            self.setup.structure.fishing == "pope",
        )

    def seen(self, years: Ints, time: float | None, size_time: float) -> Value:
        """(row, class): the fish there are to sample at a time, or on average over the year."""
        has_settled = self.setup.real_ages(size_time).ravel() > -1e-9
        return np.where(has_settled, self.years.seen(years, time), 0.0)

    def catch(self, fleet: str, part: str, measure: str, years: Ints) -> Value:
        """(row,). The year -1 is the equilibrium before the first."""
        at, per_fish = self.fleets.index(fleet), self.gears.per_fish(fleet, part, measure)
        exposed = [
            self._exposed_at_start if year < 0 else self.years.exposed(year) for year in years
        ]
        f = np.where(years < 0, self.initial_f[at], self.years.f[years, at])
        return f * (np.stack(exposed) * per_fish[years.clip(0)]).sum(axis=1)
