"""The likelihood for one set of data: parameters in; value, gradient and curvature out."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.blas import dsyrk

from hcr.catch_at_age.arrays import LN_R0, NONE, STEEPNESS, Computed, Observed, Population
from hcr.catch_at_age.kernels.dynamics import steepness_of
from hcr.catch_at_age.kernels.gradient import gradient
from hcr.catch_at_age.kernels.jacobian import fill_jacobian
from hcr.catch_at_age.kernels.years import evaluate
from hcr.catch_at_age.parameters import LOG, PLAIN, Parameters, between
from hcr.catch_at_age.selectivity import COMPOSITIONS, Selectivity
from hcr.catch_at_age.settings import CatchAtAgeSettings
from hcr.catch_at_age.sources import Design, IndexKinds
from mse.arrays import Floats
from mse.errors import InputError
from mse.fishery.dynamics import Biology, StockRecruit
from mse.kernels.catch_equation import EFFORT, new_workspace
from mse.stocks.data import Data
from mse.stocks.stock import Stock

_MAX_F = 12.0  # Well above any operating model's cap, so that a good fit does not touch it
_START_BIOMASS_OVER_CATCH = 20.0
_USUAL_SD = 0.4  # Of recruitment, for a stock that states none
_USUAL_CATCH_SD = 0.05
_VECTOR = 8


@dataclass(frozen=True)
class Knowledge:
    """What the assessment is told, besides the data."""

    stock: Stock  # Without estimates
    indices: IndexKinds
    competition: Floats  # (year, class), from the stock's first year; the last year holds on


class Problem:
    """The arrays are shared by a batch of trials, and `use_trial` swaps in one trial's data."""

    def __init__(self, known: Knowledge, data: Data, settings: CatchAtAgeSettings) -> None:
        self.stock, self.settings, self.known = known.stock, settings, known
        stock = known.stock
        if (curve := stock.settings.recruitment.curve) not in ("beverton_holt", "ricker"):
            raise InputError(f"{stock.origin}: catch_at_age cannot fit a {curve} curve")
        directed = [name for name, fleet in stock.settings.fleets.items() if not fleet.bycatch]
        for name in set(directed) - set(data.landings):
            raise InputError(f"{stock.origin}/catches.csv: {name!r} has no observed landings")
        # The model ends with the last year that every fleet has reported.
        count = min(data.landings[name].span.size for name in directed)
        self.years = range(stock.years[0], stock.years[0] + count)
        self.design = Design(stock, data.through(count), known.indices, settings.weights, count)
        held = np.minimum(np.arange(count), len(stock.years) - 1)
        self.biology: Biology = stock.biology.in_year(held)
        self.biology = replace(
            self.biology,
            natural_mortality=self.biology.natural_mortality
            * settings.natural_mortality_multiplier,
        )
        self.last_biology = self.biology.in_year(-1)
        self.competition = self.competition_in(self.years)
        self.recruitment_sd = settings.recruitment_sd or stock.settings.recruitment.sd or _USUAL_SD

        self.parameters = Parameters()
        self._add_recruitment_parameters()
        self.selectivity = Selectivity(
            stock, self.design.data, settings.selectivity, self.parameters
        )
        self.gears, self.curves, key_of = self.selectivity.arrays(self.years, self.design.samples)
        self.population = self._population()
        steepness = (
            {}
            if settings.estimate_steepness
            else {"steepness": stock.settings.recruitment.steepness}
        )
        self.parameters.fix(steepness | settings.fixed)
        self.centres, self.precisions = self.parameters.centres, self.parameters.precisions
        self.sources = self.design.sources(self.gears, key_of)
        self.out = self._new_output()
        rows = self.out.residuals.size + self.sources.sample_bins.sum()
        self._jacobian = np.zeros((rows, self.population.active[-1]))
        trials = max(
            len(source.values) for sources in vars(data).values() for source in sources.values()
        )
        bins = self.gears.keys.shape[3]
        self._trials = (
            self.design.removals(trials),
            self.design.log_values(trials),
            self.design.shares(trials, bins),
        )
        self.use_trial(0)

    def use_trial(self, at: int) -> None:
        self.observed = Observed(*(values[at] for values in self._trials))
        self.out.fleet_f[:] = 0.0  # No trial's last digits may depend on the one before it.

    def competition_in(self, years: range) -> Floats:
        """(year, class). Beyond what is known, the last year holds on."""
        if own := self.settings.competition:
            last = min(max(own.series.values), years[-1])
            values = self.stock.biology.by_class(
                own.mortality(range(self.years[0], max(last, self.years[-1]) + 1), self.stock.ages)
            )
        else:
            values = self.known.competition
        return values[np.minimum(np.array(years) - self.years[0], len(values) - 1)]

    def stock_recruit(self, theta: Floats) -> StockRecruit:
        r0, steepness = (
            math.exp(theta[LN_R0]),
            steepness_of(self.population.curve, theta[STEEPNESS])[0],
        )
        curve = self.stock.settings.recruitment.curve
        return StockRecruit(curve, r0, steepness, r0 * self.population.ssb_per_recruit)

    def _add_recruitment_parameters(self) -> None:
        """R0 starts where the largest catch is a small part of the unfished biomass."""
        stock, first_year = self.stock, self.biology.in_year(0)
        numbers = first_year.unfished()[0]
        spawners = numbers * (first_year.fecundity > 0)
        mean_weight = spawners @ first_year.weight / spawners.sum()
        self._past_catches = np.zeros((len(stock.years), len(stock.fleets)))
        for at, (name, fleet) in enumerate(stock.settings.fleets.items()):
            if not fleet.bycatch:
                past = np.nan_to_num(self.design.data.landings[name].values[0, : len(stock.years)])
                self._past_catches[: past.size, at] = past * (
                    1 if fleet.unit == "t" else mean_weight
                )
        largest = self._past_catches.sum(axis=1).max() or 1.0
        self.parameters.add(
            "r0", _START_BIOMASS_OVER_CATCH * largest / float(numbers @ first_year.weight), LOG
        )
        is_ricker = stock.settings.recruitment.curve == "ricker"
        self.parameters.add("steepness", 0.7, between(0.2, math.inf if is_ricker else 1.0), sd=2.0)

    def _population(self) -> Population:
        stock, parameters, settings = self.stock, self.parameters, self.settings
        effort = [
            parameters.add(f"bycatch_f.{name}", 0.05, LOG) if fleet.bycatch else NONE
            for name, fleet in stock.settings.fleets.items()
        ]
        start, fished = NONE, settings.estimate_initial_depletion
        if stock.outline.fished_at_start if fished is None else fished:
            start = parameters.add("initial_depletion", 0.5, LOG, sd=1.0)
            parameters.add("initial_f", 0.1, LOG, sd=2.0)
            for age in range(1, stock.ages):
                parameters.add(f"initial_deviation.{age}", sd=self.recruitment_sd)
        first = settings.first_deviation_year or stock.outline.first_deviation_year or self.years[0]
        deviations, active = (
            np.full(len(self.years), NONE),
            np.empty(len(self.years), dtype=np.int64),
        )
        removals = np.full((len(self.years), len(stock.fleets)), NONE)
        removal_sds = self._removal_sds() if settings.catch_error else np.zeros(removals.shape)
        for at, year in enumerate(self.years):
            if year >= first:
                deviations[at] = parameters.add(
                    f"deviation.{year}", 0.0, PLAIN, self.recruitment_sd
                )
            for fleet in np.flatnonzero(removal_sds[at]) if settings.catch_error else ():
                name = f"catch_error.{stock.fleets[fleet]}.{year}"
                removals[at, fleet] = parameters.add(name, sd=removal_sds[at, fleet])
            active[at] = -(-len(parameters) // _VECTOR) * _VECTOR
        mix = self._past_catches[:3].sum(axis=0) + 1e-12 * ~stock.is_bycatch
        first_year = self.biology.in_year(0)
        return Population(
            stock.ages,
            float(stock.biology.spawn_time),
            self.biology.packed,
            self.biology.natural_mortality + self.competition,
            first_year.natural_mortality,
            stock.stock_recruit.packed[0],
            first_year.unfished()[1],
            self._bias_ramp(first) * self.recruitment_sd**2 / 2,
            _MAX_F,
            np.where(stock.is_bycatch, EFFORT, stock.landings_currency),
            np.array(effort),
            deviations,
            removals,
            start,
            mix / mix.sum(),
            self.recruitment_sd / 2,
            active,
        )

    def _removal_sds(self) -> Floats:
        """(year, fleet): the error in landings or effort, or 0 where they are taken as exact."""
        design, sds = self.design, np.zeros((len(self.years), len(self.stock.fleets)))
        for at, name in enumerate(self.stock.fleets):
            kind, source = (
                ("indices", design.effort_index[name])
                if name in design.effort_index
                else ("landings", name)
            )
            if (series := getattr(design.data, kind).get(source)) is None:
                continue
            if not (weight := design.weight(kind, source)):
                raise InputError(
                    f"weights.{kind}: {source} drives its fleet, so its weight cannot be 0"
                )
            sds[: series.span.size, at] = np.nan_to_num(
                series.log_sd, nan=_USUAL_CATCH_SD
            ) / math.sqrt(weight)
        return sds

    def _bias_ramp(self, first_deviation: int) -> Floats:
        """Methot and Taylor's ramp. Its falling end moves on with the data."""
        stated, last = self.stock.settings.recruitment, self.years[-1]
        if stated.bias_ramp:
            shift = last - self.stock.years[-1]
            corners = np.array(stated.bias_ramp) + np.array([0, 0, shift, shift])
        else:
            corners = np.array([first_deviation - 2, first_deviation - 1, last - 3, last + 1])
        ramp = np.interp(self.years, np.maximum.accumulate(corners), [0, 1, 1, 0])
        if not any(getattr(self.stock.data, kind) for kind in COMPOSITIONS):
            # Until compositions tell of them, the deviations stay near 0 and bring no bias.
            sampled = np.zeros(len(self.years), dtype=bool)
            for kind, sample in self.design.samples:
                sampled[np.flatnonzero(getattr(self.design.data, kind)[sample].sample_size)] = True
            ramp *= np.logical_or.accumulate(sampled)
        return stated.max_bias_adjustment * ramp

    def _new_output(self) -> Computed:
        rows, samples = self.sources.row_series.size, self.sources.sample_row.size
        years, fleets, classes = len(self.years), len(self.stock.fleets), self.stock.classes
        return Computed(
            residuals=np.zeros(rows + 2),
            sums=np.zeros(rows),
            values=np.zeros(rows),
            shares=np.zeros((samples, self.gears.keys.shape[3])),
            sample_totals=np.zeros(samples),
            sample_nll=np.zeros(samples),
            d_start=np.zeros((classes + 1, self.population.active[0])),
            numbers=np.zeros((years + 1, classes)),
            alive=np.zeros((years, self.gears.timings.size, classes)),
            workspaces=np.zeros((years, *new_workspace(fleets, classes).shape)),
            ssb=np.zeros(years),
            recruits=np.zeros(years),
            targets=np.zeros((years, fleets)),
            fleet_f=np.zeros((years, fleets)),
        )

    def value(self, theta: Floats) -> float:
        """The negative log-likelihood, with penalties and without constants. It fills `out`."""
        model = self.population, self.gears, self.curves
        try:
            total = evaluate(theta, *model, self.sources, self.observed, self.out)
        except ArithmeticError:
            total = math.inf
        total += float(self.precisions @ (theta - self.centres) ** 2) / 2
        if not math.isfinite(total):
            self.out.fleet_f[:] = 0.0
            return math.inf
        return total

    def gradient(self, theta: Floats) -> Floats:
        """Like the two below, this is at the `theta` that `value` was last given."""
        data = self.sources, self.observed, self.out
        of_data = gradient(theta, self.population, self.gears, *data)
        return of_data + self.precisions * (theta - self.centres)

    def jacobian(self, theta: Floats) -> Floats:
        """(row, parameter), with columns of zeros up to a whole number of vectors."""
        data = self.sources, self.observed, self.out
        fill_jacobian(theta, self.population, self.gears, *data, self._jacobian)
        return self._jacobian

    def information(self, theta: Floats) -> Floats:
        """Fisher's expected curvature over the free parameters, in the upper triangle."""
        count, free = len(self.parameters), self.parameters.is_free
        of_data = dsyrk(1.0, self.jacobian(theta).T)[:count, :count]
        of_data[np.diag_indices(count)] += self.precisions
        return np.asarray(of_data.T.compress(free, 0).compress(free, 1).T)
