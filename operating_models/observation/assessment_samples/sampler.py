"""Taking a plan's samples from a batch of trials."""

import numpy as np
from scipy.special import ndtri, stdtrit

from mse.arrays import Floats, Ints
from mse.loop.assessment_samples import AssessmentSamples
from mse.stocks.assessment_keys import ON_LOGS
from mse.stocks.stock import Stock
from mse.streams import Streams
from operating_models.fleets.regulations import Regulations, RuleEffects
from operating_models.fleets.size_limits import SizeLimitYields
from operating_models.population.state import Population
from .kernels import draw_fish, expected_rows
from .plan import SamplingPlan

_Factors = tuple[Ints, Floats, Floats]  # Each trial's case, and the factors of each case


class AssessmentSampler:
    def __init__(
        self,
        plan: SamplingPlan,
        stock: Stock,
        population: Population,
        regulations: Regulations,
        streams: Streams,
    ) -> None:
        self._plan, self._stock, self._population = plan, stock, population
        self._regulations, self._streams = regulations, streams.of("assessment samples")
        self._truths = [v.true_sampling for v in population.variants if v.true_sampling]
        population.keep_alive_at(each.timing for each in plan.planned)
        trials, rows = len(streams.trials), plan.compositions.arrival.size
        # Whole numbers of fish are exact in single precision, and this is the largest array.
        self._counts: np.ndarray = np.zeros((trials, rows, plan.bins), dtype=np.float32)
        self._sizes = np.zeros((trials, rows))
        self._values = np.full((trials, plan.series.arrival.size), np.nan)
        self._factors: dict[tuple[int, int], tuple[SizeLimitYields | None, _Factors]] = {}
        self._conditions = population.conditions  # Those that the factors are for
        self._uniforms = [self._draw(at) for at in range(len(plan.planned))]
        for at in range(len(plan.planned)):
            for year in self._truths[0].past[at]:
                by_variant = np.array([truth.past[at][year] for truth in self._truths])
                self._observe(at, year, by_variant[population.variant])

    def _draw(self, at: int) -> dict[int, Floats]:
        """By year, (draw, trial): a composition's seed, or one for each mean size."""
        planned, history = self._plan.planned[at], self._stock.years
        found: dict[int, Floats] = {}
        programme = planned.programme
        streams = self._streams.of(*programme.label)
        each = 1 if programme.is_composition else programme.count
        for name, first, years in (
            ("past", history.start, [year for year in planned.rows if year in history]),
            ("future", history.stop, [year for year in planned.rows if year not in history]),
        ):
            if years:
                draws = streams.uniform(name, (years[-1] + 1 - first) * each)
                found |= {year: draws[(year - first) * each :][:each] for year in years}
        return found

    def sample(self, step: int, effects: RuleEffects) -> None:
        year = self._stock.years.stop + step
        for at, planned in enumerate(self._plan.planned):
            if year in planned.rows:
                self._observe(at, year, self.expected(at, effects))

    def expected(self, at: int, effects: RuleEffects) -> Floats:
        """(trial, row, column), for one programme in the year just lived."""
        planned, population, fleets = self._plan.planned[at], self._population, self._stock.fleets
        gear, alive = planned.programme.source.gear, population.alive_at(planned.timing)
        if gear in fleets:  # A closed fishery lands nothing to sample.
            alive = alive * (population.fleet_f[:, fleets.index(gear), None] > 0)
        fishers = self._regulations.fishers((gear, planned.programme.part), effects)
        first, *others = (
            expected_rows(alive * share, *self._factors_under(at, place, sized))
            for place, (share, sized) in enumerate(fishers)
        )
        return sum(others, first)

    def _factors_under(self, at: int, place: int, sized: SizeLimitYields | None) -> _Factors:
        """Under these size limits, or the present ones. They are kept until something changes."""
        key, now = (at, place), self._population.conditions
        if now is not self._conditions:
            self._conditions, self._factors = now, {}
        if key not in self._factors or self._factors[key][0] is not sized:
            if sized is None:
                own, case_of = np.unique(now.case, return_inverse=True)
                retentions: list[Floats | None] = [None] * own.size
            else:
                own, case_of, retentions = sized.conditions_of, sized.case_of, [*sized.retention]
            factors, last = self._plan.planned[at].factors, self._stock.years[-1]
            cases = [
                factors(
                    self._truths[now.variant_of[case]].gears, last, kept, now.lives[case].changed
                )
                for case, kept in zip(own, retentions, strict=True)
            ]
            by_row, by_column = (np.array(each, order="C") for each in zip(*cases, strict=True))
            self._factors[key] = sized, (case_of, by_row, by_column)
        return self._factors[key][1]

    def _observe(self, at: int, year: int, expected: Floats) -> None:
        planned, uniforms = self._plan.planned[at], self._uniforms[at][year]
        programme, rows = planned.programme, planned.rows[year]
        source = programme.source
        if programme.is_composition:
            fish, sizes = programme.rows["sample_size"] * source.weight, self._sizes[:, rows]
            draw_fish(expected, fish, planned.beta, uniforms[0], self._counts[:, rows], sizes)
            sizes /= source.weight
            return
        fish = np.where(expected[..., 0] > 0, expected[..., 0], np.nan)
        mean, sd = expected[..., 1] / fish, programme.rows["sd"] / np.sqrt(source.weight)
        if source.kind == "sizes_at_age":
            sd = sd * np.sqrt(np.maximum(expected[..., 2] / fish - mean * mean, 0.0))
        if source.error in ("t", "log_t"):
            error = sd * stdtrit(source.degrees_of_freedom or 30.0, uniforms.T)
        else:
            error = sd * (ndtri(uniforms.T) - sd / 2 * (source.error == "unbiased_lognormal"))
        self._values[:, rows] = mean * np.exp(error) if source.error in ON_LOGS else mean + error

    def arrived_by(self, year: int) -> AssessmentSamples:
        plan = self._plan
        samples, sizes = (
            int(np.searchsorted(table.arrival, year, side="right"))
            for table in (plan.compositions, plan.series)
        )
        arrays = self._counts[:, :samples], self._sizes[:, :samples], self._values[:, :sizes]
        for each in arrays:
            each.flags.writeable = False
        compositions = plan.compositions.frame.iloc[:samples].copy()
        series = plan.series.frame.iloc[:sizes].copy()
        new = plan.new_sources
        new = {name: new[name] for name in new if (compositions["source"] == name).any()}
        return AssessmentSamples(compositions, arrays[0], arrays[1], series, arrays[2], new)
