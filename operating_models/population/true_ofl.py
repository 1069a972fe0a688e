"""The true OFL: what the fleets would have landed in a year, had F been exactly the true MFMT.

The fleets that land fish are scaled together, so they keep the year's shares of F and its bag,
size and area rules. Bycatch keeps its F. So landings pass this OFL just when there is overfishing.
"""

import numpy as np

from mse.arrays import Bools, Floats, Ints
from mse.compiled import kernel
from mse.kernels.biology import Calendar
from mse.kernels.catch_equation import (
    EFFORT,
    LANDED_NUMBERS,
    LANDED_WEIGHT,
    catch_per_f,
    new_workspace,
)
from mse.kernels.population import APICAL_F, Measure, overall_f, spawn_and_fish
from mse.kernels.seasons import Parts
from mse.loop.stated_limits import TRIALS_WITH_TRUE_OFL
from mse.stocks.stock import Stock
from .state import Population
from .trial_benchmarks import TrialBenchmarks

_TOLERANCE = 1e-7  # The cube's own precision
_MOST_STEPS = 200


class TrueOfl:
    def __init__(
        self, stock: Stock, population: Population, benchmarks: TrialBenchmarks, trials: range
    ) -> None:
        self._population, self._benchmarks = population, benchmarks
        count = int(np.searchsorted(trials, TRIALS_WITH_TRUE_OFL))
        self._start = population.numbers[:count].copy()
        self._is_scaled, self._lands = stock.lands & ~stock.is_bycatch, stock.lands
        usual_f = population.by_trial(lambda variant: variant.usual_f) * self._is_scaled
        self._usual_f = np.where(usual_f.any(axis=1, keepdims=True), usual_f, self._is_scaled)
        self._waiting: list[tuple] = []  # By year: what `_land_at_mfmt` needs of it
        self._landed: list[np.ndarray] = []

    def add_year(self, step: int) -> None:
        """Call it once for each year, when that is over."""
        if not len(self._start):
            return
        population, lethality = self._population, self._population.lethality
        year = (
            self._start,
            *population.year_terms(step),
            population.conditions.schedules,
            population.fleet_f.copy(),
            population.catches[:, LANDED_WEIGHT].copy(),
            np.ones(population.fleet_f.shape) if lethality is None else lethality,
        )
        self._waiting.append(year)
        self._start = population.numbers[: len(self._start)].copy()
        if self._benchmarks.is_settled:  # The first advice may move the MFMT of all years.
            self._catch_up()

    def _catch_up(self) -> None:
        population = self._population
        for year in self._waiting:
            found = np.empty((2, *self._usual_f[: len(self._start)].shape), dtype=np.float32)
            _land_at_mfmt(  # type: ignore[call-arg]
                *year,
                self._is_scaled,
                self._usual_f,
                population.max_f,
                population.measure,
                self._benchmarks.by_trial("mfmt"),
                found,
                population.biology.parts,
            )
            self._landed.append(found)
        self._waiting = []

    def results(self) -> dict[str, np.ndarray]:
        """(trial, year, fleet); or nothing, for a batch of later trials."""
        self._catch_up()
        if not self._landed:
            return {}
        trials, fleets = self._usual_f.shape
        found = np.full((2, trials, len(self._landed), fleets), np.nan, dtype=np.float32)
        found[:, : len(self._start)] = np.stack(self._landed, axis=2)
        found[..., ~self._lands] = np.nan
        return {"true_ofl": found[LANDED_WEIGHT], "true_ofl_numbers": found[LANDED_NUMBERS]}


@kernel
def _land_at_mfmt(
    start: Floats,  # (trial, class), on 1 January. Later trials are left out.
    case: Ints,  # From here to `schedule_of`, as for `live_one_year`
    calendar: Calendar,
    biology: Floats,
    curve: int,
    stock_recruit: Floats,
    multiplier: Floats,
    natural_mortality: Floats,
    schedules: Floats,
    schedule_of: Ints,
    usual_schedules: Floats,  # By case: without the procedure's rules
    fleet_f: Floats,  # (trial, fleet), as the year was fished
    landings: Floats,  # Likewise
    lethality: Floats,  # (trial, fleet): what each F counts for in an apical measure
    is_scaled: Bools,  # (fleet,)
    usual_f: Floats,  # (trial, fleet)
    max_f: float,
    measure: Measure,
    mfmt: Floats,  # (trial,)
    landed: np.ndarray,  # (weight or numbers, trial, fleet), out
    parts: Parts | None,
) -> None:
    fleets, classes = is_scaled.size, start.shape[1]
    work, fish, by_effort = (
        new_workspace(fleets, classes),
        np.empty(classes),
        np.full(fleets, EFFORT),
    )
    wanted, f = np.zeros(fleets), np.zeros(fleets)
    for trial in range(len(start)):
        own, is_open = case[trial], False
        for fleet in range(fleets):
            is_open |= is_scaled[fleet] and landings[trial, fleet] > 0.0
        # A closed fishery has no shares of its own, so it is taken to fish as it used to.
        mix = fleet_f[trial] if is_open else usual_f[trial]
        gear = schedules[schedule_of[trial]] if is_open else usual_schedules[own]
        life, recruits = biology[own], stock_recruit[own]
        busiest = scaled = held = 0.0
        for fleet in range(fleets):
            counts = lethality[trial, fleet] if is_open else 1.0
            if is_scaled[fleet]:
                busiest, scaled = max(busiest, mix[fleet]), scaled + mix[fleet] * counts
            else:
                held += fleet_f[trial, fleet] * counts
        # The secant method on the multiple of `mix`, which stops at 0 and at the cap on F
        most = max_f / busiest if busiest > 0.0 else 0.0
        low, high, before, last_excess = -1.0, np.inf, 0.0, -mfmt[trial]
        tried = (mfmt[trial] - held) / scaled if measure[0] == APICAL_F and scaled else 1.0
        for _ in range(_MOST_STEPS):
            tried = min(max(tried, 0.0), most)
            for fleet in range(fleets):
                wanted[fleet] = tried * mix[fleet] if is_scaled[fleet] else fleet_f[trial, fleet]
            for at in range(classes):
                fish[at] = start[trial, at]
            spawn_and_fish(
                fish,
                calendar,
                life,
                (curve, recruits[0], recruits[1], recruits[2], recruits[3]),
                multiplier[trial],
                natural_mortality[trial],
                gear,
                by_effort,
                wanted,
                max_f,
                f,
                work,
                parts,
            )
            if measure[0] == APICAL_F:
                break
            excess = overall_f(measure, calendar[0], fish, life, gear, f, work, parts) - mfmt[trial]
            low, high = (low, tried) if excess > 0.0 else (tried, high)
            if abs(excess) <= _TOLERANCE * mfmt[trial] or high == 0.0 or low == most:
                break
            guess = tried - excess * (tried - before) / (excess - last_excess)
            before, last_excess = tried, excess
            tried = guess if low < guess < high else (low + min(high, 3 * most)) / 2
        for currency in (LANDED_WEIGHT, LANDED_NUMBERS):
            for fleet in range(fleets):
                landed[currency, trial, fleet] = f[fleet] * catch_per_f(gear, currency, fleet, work)
