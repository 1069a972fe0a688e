"""An assessment's whole objective, recorded from its description."""

import numpy as np

from mse.arrays import Floats
from mse.autodiff.tape import Recorder
from mse.autodiff.traced import Value, total
from mse.stocks.assessment import Assessment
from .biology import Biology
from .compositions import samples_of
from .gears import Gears
from .objective import Objective
from .parameters import Parameters
from .population import Population
from .rows import Rows
from .series import fitted_series
from .setup import Setup


def setup_of(assessment: Assessment, years: range, ages: int) -> Setup:
    recorder = Recorder()
    return Setup(recorder, assessment, Parameters(recorder, assessment, years), years, ages)


class Likelihood(Objective):
    """`competition` is known mortality, by year and class."""

    def __init__(
        self, assessment: Assessment, years: range, ages: int, competition: Floats | None = None
    ) -> None:
        self.assessment, self.setup = assessment, setup_of(assessment, years, ages)
        setup, sources = self.setup, assessment.structure.sources
        tables = assessment.series, assessment.compositions
        super().__init__(setup.recorder, setup.parameters.free, sources, *tables)
        series = Rows.by_source(assessment.series, years[0])
        none = np.zeros((len(years), setup.classes))
        self.population = self._population(series, none if competition is None else competition)
        for name in sorted(series, key=lambda each: sources[each].follows is not None):
            leader = self.series.get(f"indices.{sources[name].follows}")
            self.series[name] = fitted_series(
                self.population, sources[name], series[name], self.observed, leader
            )
        for name, rows in Rows.by_source(assessment.compositions, years[0]).items():
            self.samples[name] = samples_of(self.population, sources[name], rows)
        self.add_up(self._penalties())

    def _population(self, series: dict[str, Rows], competition: Floats) -> Population:
        structure = self.assessment.structure
        in_weight = {name: True for name, gear in structure.gears.items() if gear.is_fleet}
        # (year, fleet): the row of the table of series, or -1
        self.landing_rows = place = np.full((len(self.setup.years), len(in_weight)), -1)
        for name, rows in series.items():
            if (source := structure.sources[name]).kind == "landings":
                in_weight[source.gear] = source.measures == "biomass"
                place[rows["year"], list(in_weight).index(source.gear)] = rows.place
        gears = Gears(Biology(self.setup))
        return Population(gears, in_weight, self.observed.values[place], place >= 0, competition)

    def _penalties(self) -> dict[str, Value]:
        setup, population = self.setup, self.population
        parameters, structure = setup.parameters, setup.structure
        middle_m = population.biology.natural_mortality[-1][(setup.ages - 1) // 2]
        found = {
            **population.recruitment.penalties(middle_m),
            "priors": structure.prior_weight * parameters.priors(),
            "soft_bounds": parameters.soft_bounds() if structure.soft_bounds else 0.0,
            "deviations": structure.deviation_weight * total(parameters.penalties),
            "shortfall": population.years.shortfall(),
        }
        if (ballpark := structure.ballpark) and ballpark.year in setup.years:
            year = ballpark.year - setup.years[0]
            f = population.years.f_at_ages(
                year, ballpark.ages[0], ballpark.ages[1], ballpark.weighted
            )
            error = np.log((ballpark.f + 1e-6) / (f + 1e-6))
            found["ballpark"] = ballpark.weight * error * error / 2
        return found
