"""An assessment's whole objective on a tape, with room for any data of the same design."""

import numpy as np

from mse.arrays import Floats, Ints
from mse.autodiff.kernels import samples
from mse.autodiff.tape import Recorder, Tape
from mse.autodiff.traced import Traced, Value, addresses, read, total
from mse.inputs.tables import bins_of
from mse.integrated.biology import Biology
from mse.integrated.compositions import Samples, samples_of
from mse.integrated.gears import Gears
from mse.integrated.parameters import Parameters
from mse.integrated.population import Population
from mse.integrated.rows import Rows
from mse.integrated.series import Fitted, Observed, fitted_series
from mse.integrated.setup import Setup
from mse.stocks.assessment.description import Assessment


def setup_of(assessment: Assessment, years: range, ages: int) -> Setup:
    recorder = Recorder()
    return Setup(recorder, assessment, Parameters(recorder, assessment, years), years, ages)


class Likelihood:
    """Record anything more that is wanted from `population`, and then call `close`.

    `terms` holds each source's negative log-likelihood before its weight, and each penalty's after.
    """

    def __init__(
        self, assessment: Assessment, years: range, ages: int, competition: Floats | None = None
    ) -> None:
        self.assessment, self.setup = assessment, setup_of(assessment, years, ages)
        recorder, structure = self.setup.recorder, assessment.structure
        count = len(assessment.series)
        self._observed = Observed(*Traced(recorder, recorder.reserve((2, count))))
        self._is_catch = np.zeros(count, dtype=bool)
        series = Rows.by_source(assessment.series, years[0])
        none = np.zeros((len(years), self.setup.classes))
        self.population = self._population(series, none if competition is None else competition)
        self.series: dict[str, Fitted] = {}
        for name in sorted(series, key=lambda each: structure.sources[each].follows is not None):
            source = structure.sources[name]
            leader = self.series.get(f"indices.{source.follows}")
            self.series[name] = fitted_series(
                self.population, source, series[name], self._observed, leader
            )
        self.samples: dict[str, list[Samples]] = {
            name: samples_of(self.population, structure.sources[name], rows)
            for name, rows in Rows.by_source(assessment.compositions, years[0]).items()
        }
        of_data = {name: fitted.nll for name, fitted in self.series.items()}
        of_data |= {name: total([s.nll.sum() for s in own]) for name, own in self.samples.items()}
        penalties = self._penalties()
        self.terms: dict[str, Value] = of_data | penalties
        weighted = [structure.sources[name].weight * nll for name, nll in of_data.items()]
        self._objective = int(addresses(recorder, total([*weighted, *penalties.values()])))
        self._objective_steps = len(recorder.steps)

    def _population(self, series: dict[str, Rows], competition: Floats) -> Population:
        structure = self.assessment.structure
        in_weight = {name: True for name, gear in structure.gears.items() if gear.is_fleet}
        place = np.full((len(self.setup.years), len(in_weight)), -1)
        for name, rows in series.items():
            if (source := structure.sources[name]).kind == "landings":
                in_weight[source.gear] = source.measures == "biomass"
                place[rows["year"], list(in_weight).index(source.gear)] = rows.place
                self._is_catch[rows.place] = True
        gears = Gears(Biology(self.setup))
        return Population(gears, in_weight, self._observed.values[place], place >= 0, competition)

    def _penalties(self) -> dict[str, Value]:
        setup, population = self.setup, self.population
        parameters, structure = setup.parameters, setup.structure
        middle_m = population.biology.natural_mortality[0][(setup.ages - 1) // 2]
        found = {
            **population.recruitment.penalties(middle_m),
            "priors": structure.prior_weight * parameters.priors(),
            "soft_bounds": parameters.soft_bounds() if structure.soft_bounds else 0.0,
            "deviations": structure.deviation_weight * total(parameters.penalties),
            "shortfall": population.shortfall(),
        }
        if (ballpark := structure.ballpark) and ballpark.year in setup.years:
            year = ballpark.year - setup.years[0]
            f = population.f_at_ages(year, *ballpark.ages, ballpark.weighted)
            error = np.log((ballpark.f + 1e-6) / (f + 1e-6))
            found["ballpark"] = ballpark.weight * error * error / 2
        return found

    def close(self) -> Tape:
        """The tape, with the assessment's own data in place."""
        setup, series, table = self.setup, self.assessment.series, self.assessment.compositions
        self.tape = Tape(
            setup.recorder, setup.parameters.free.at, self._objective, self._objective_steps
        )
        self._records = np.full(len(table), -1)
        for own in (each for parts in self.samples.values() for each in parts):
            self._records[own.place] = own.records
        self.observe_series(np.arange(len(series)), series["value"].to_numpy(dtype=float))
        counts, sizes = table[bins_of(table)].to_numpy(float), table["sample_size"].to_numpy(float)
        self.observe_samples(np.arange(len(table)), np.nan_to_num(counts), sizes)
        return self.tape

    def observe_series(self, rows: Ints, values: Floats) -> None:
        """NaN is a gap, and for landings a year without any."""
        memory, is_seen = self.tape.memory, ~np.isnan(values)
        memory[self._observed.values.at[rows]] = np.where(is_seen, values, ~self._is_catch[rows])
        memory[self._observed.is_seen.at[rows]] = is_seen

    def observe_samples(self, rows: Ints, counts: Floats, sizes: Floats) -> None:
        """`counts` is (row, bin), laid out as in the table of compositions."""
        if (is_own := self._records[rows] >= 0).any():
            counts = np.ascontiguousarray(counts[is_own])
            samples.observe(self.tape.memory, self._records[rows[is_own]], counts, sizes[is_own])

    def observed(self, own: Samples) -> tuple[Floats, Floats]:
        """Their sizes, and their shares by part and bin, with the tails pooled."""
        shape, memory = np.shape(own.expected), self.tape.memory
        shares = memory[own.records[:, None] + samples.SHARES + np.arange(shape[1] * shape[2])]
        return memory[own.records + samples.SIZE], shares.reshape(shape)

    def read(self, value: Value) -> Floats:
        """As of the last parameters that the tape was given."""
        return read(self.tape.memory, value)
