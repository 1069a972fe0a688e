"""The data-limited methods as assessments in the closed loop.

Each gives `f_ratio`, F over its limit, and `b_ratio`, the stock over its size at that limit.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from hcr.assessments import idle_keys, wording
from hcr.assessments.change_notes import notes_on_ends, notes_on_untold
from mse import Assumptions, Estimate, Observations
from mse.arrays import Bools, Floats
from mse.errors import require_known
from mse.inputs.settings import YearCount
from mse.inputs.units import Length
from mse.stocks.data import Sample
from . import biology, pool, production
from .cohort import Cohort, Proxy
from .ehrhardt_ault import total_mortality
from .marquardt import (
    UNFINISHED,
    Fits,
    Model,
    Search,
    faults_of_data,
    faults_of_fit,
    improve,
    minimise,
    most_promising,
)

_FULLY_SELECTED = 0.95
_SAME_LENGTH = 1e-6  # Centimetres
_WEIGHED_YEARS = 3
_GLANCE, _SEARCH = Search(errors=0.1, steps=3), Search(errors=0.1, steps=80)
_YEARS_BETWEEN_RESTARTS, _RESTART = 5, Search(errors=0.1, steps=10)
_HOPELESS = 1.5  # Times the largest standard error allowed
_UPSET = 2.0  # New data that multiply the sum of squares by this call for a full search.


@dataclass(frozen=True, kw_only=True)
class LengthEstimate(Estimate):
    cohort: Cohort  # For a rule that weighs other size limits
    memory: int  # Roughly how many years of fishing the lengths reflect


def _any(reasons: dict[str, Bools]) -> Bools:
    return np.asarray(np.any(list(reasons.values()), axis=0))


def _unless(reasons: dict[str, Bools]) -> dict[str, Any]:
    return {"converged": ~_any(reasons), "reasons": reasons}


def _no_data(observations: Observations) -> Estimate:
    reasons = {"no data have arrived": np.ones(observations.trials.size, dtype=bool)}
    return Estimate(year=observations.assumptions.first_year, **_unless(reasons))


def _status(known: Assumptions, values: dict[str, Floats]) -> dict[str, Any]:
    return {
        "overfishing": values["f_ratio"] > 1,
        "overfished": values["b_ratio"] < known.benchmarks.msst_fraction,
        "values": values,
    }


def _fully_selected(known: Assumptions, f: Floats, limit: Floats | float) -> dict[str, Any]:
    """This F is comparable with the stock's own only where that is fully selected too."""
    if known.stock.settings.f_measure != "apical":
        return {}
    return {"f": f, "mfmt": np.where(np.isinf(limit), np.nan, limit)}


class MeanLengthSettings(biology.AssumedBiology):
    gear: str | None = None
    first_capture: Length | None = None
    window: YearCount = 3
    min_fish: Annotated[int, Field(ge=1)] = 20
    proxy: Proxy = "spr"


class MeanLength:
    """Ehrhardt and Ault's mortality from recent lengths, and the SPR that it would lead to.

    The scenario must sample the lengths of landed or caught fish. The estimate's `values` hold
    `f_ratio`, F over its limit, and `b_ratio`, SPR over the SPR at that limit. There is no estimate
    under a maximum size, or when every fish is in the first length bin.

    Parameters
    ----------
    gear
        The fleet or survey whose lengths are used. It is needed if more than one is sampled.
    first_capture
        The length from which fish are fully selected, with its unit, such as `"275 mm"`. By
        default, the mean is of fish above the length at 95% selection, and SPR has fishing start at
        50%. Each rises to the highest size limit in the window. For the mean, it is rounded up to a
        length bin.
    window
        The years of samples that are pooled. Default 3.
    min_fish
        The fewest fish at or above first capture, over the window, that give an estimate. Default
        20.
    proxy
        The limit of F. `"spr"`, the default, is the F at the benchmark's SPR level, or at 0.3 if
        the benchmark is not an SPR. `"m"` is F = M.
    growth
        A von Bertalanffy curve to assume in place of the stock's: a table of `linf` with its unit,
        `k` per year, and either `t0` in years or `length_at_age_0` with its unit.
    natural_mortality
        M to assume at all ages, per year. By default, the stock's own.
    max_age
        The greatest age to assume, in years. By default, the stock's `natural_mortality.max_age`,
        or else its oldest age, extended until 5% of the fish of age 1 are left.
    """

    parameters = MeanLengthSettings
    key_usage = idle_keys.mean_length
    describe = wording.mean_length
    needs = ("length_compositions",)

    def __init__(self, **parameters: Any) -> None:
        self.given = MeanLengthSettings.model_construct(**parameters)
        self._cohort: Cohort | None = None

    def check_data(self, observations: Observations) -> list[str]:
        self._prepare(observations)
        if self._first_capture >= min(self._cohort_in_use.curve.oldest_length, self._lower[-1]):
            raise ValueError(
                f"first_capture: {self._first_capture:g} cm must be below the last length bin, and "
                f"the length at the greatest age ({self._cohort_in_use.curve.oldest_length:.4g} cm)"
            )
        return notes_on_untold(observations.assumptions)

    @property
    def _cohort_in_use(self) -> Cohort:
        assert self._cohort
        return self._cohort

    def _sample(self, observations: Observations) -> Sample:
        running = {
            sample[0]: sample
            for sample in observations.continued_samples("length_compositions")
            if sample[1] != "discarded"
        }
        if not running:
            raise ValueError(
                "no landed or caught fish are measured; give the scenario, for one, "
                f"length_compositions.{observations.assumptions.fleets[0]}.sample_size = 200"
            )
        if self.given.gear is None and len(running) > 1:
            raise ValueError(f"gear: is required; choose from {', '.join(running)}")
        gear = self.given.gear or next(iter(running))
        require_known("gear", "sampled gear", [gear], running)
        return running[gear]

    def _prepare(self, observations: Observations) -> None:
        known, stated = observations.assumptions, self.given.first_capture
        stock = known.stock
        self._cohort, self._from = (
            biology.stock_cohort(stock, self.given),
            self._sample(observations),
        )
        self._lower = stock.bins.lengths
        widths = np.diff(self._lower)
        self._mid = self._lower + np.append(widths, widths[-1:]) / 2
        # A survey may see fish that are too small to be fished, and whose Z is only M.
        gear = self._from[0]
        self._fleets = [gear] if gear in known.directed_fleets else list(known.directed_fleets)
        full, half = (
            [biology.length_at_selection(stock, each, "landed", share) for each in self._fleets]
            for share in (_FULLY_SELECTED, 0.5)
        )
        sampled = biology.length_at_selection(stock, *self._from, _FULLY_SELECTED)
        self._first_capture = stated.cm if stated else max(sampled, *full)
        self._fished_from = stated.cm if stated else min(half)

    def __call__(self, observations: Observations) -> Estimate:
        if self._cohort is None:
            self._prepare(observations)
        known, cohort = observations.assumptions, self._cohort_in_use
        sample = observations.length_compositions[self._from]
        stop = sample.sample_size.size
        years = slice(max(stop - self.given.window, 0), stop)
        limits = np.array([observations.size_limits(fleet, years) for fleet in self._fleets])
        # The highest limit in the window, so that none of its years lacks the smallest fish
        minimum = np.nan_to_num(limits[:, 0]).max(axis=(0, 2), initial=0.0)
        first_bin = np.searchsorted(
            self._lower, np.maximum(minimum, self._first_capture) - _SAME_LENGTH
        )
        first_capture = self._lower[np.minimum(first_bin, self._lower.size - 1)]
        counts = np.zeros((minimum.size, self._lower.size))
        for year in range(years.start, stop):
            counts += np.nan_to_num(sample.values[:, year]) * sample.sample_size[year]
        counts *= np.arange(self._lower.size) >= first_bin[:, None]
        fish = counts.sum(axis=1)
        mean = (counts * self._mid).sum(axis=1) / fish
        z = total_mortality(mean, first_capture, cohort.curve)
        sizes, size_of = np.unique(first_capture, return_inverse=True)
        f = np.maximum(z - cohort.natural_mortality(sizes)[size_of], 0.0)
        fished_from = np.maximum(minimum, self._fished_from)
        status = cohort.status(
            f, fished_from, self.given.proxy, biology.spr_level(known.benchmarks)
        )
        m = float(cohort.natural_mortality(self._first_capture))
        has_slot = np.isfinite(limits[:, 1]).any(axis=(0, 2))
        larger = np.arange(self._lower.size) > first_bin[:, None]
        in_one_bin = (fish > 0) & ~(counts * larger).any(axis=1)
        values = {"mean_length": mean, "z": z, "f": f, "fished_from": fished_from, **status}
        reasons = {
            "there is a maximum size, which the method does not allow for": has_slot,
            "first capture is beyond the length at the greatest age": first_capture
            >= cohort.curve.oldest_length,
            "too few fish of a large enough size were measured": fish < self.given.min_fish - 0.5,
            "mortality runs to its upper bound: every fish is in the first length bin": in_one_bin,
            "no mortality explains the mean length": ~(np.isfinite(z) & (z > 0)),
        }
        return LengthEstimate(
            year=known.first_year + max(stop - 1, 0),
            **_unless(reasons),
            cohort=cohort,
            memory=max(round(min(2 / m, cohort.max_age)), self.given.window),
            **_fully_selected(known, f, status["f_limit"]),
            **_status(known, values),
        )


class _Refitted:
    """The first fit tries every start. Later ones go on from the trial's last.

    In case that has led a trial astray, one that fails also gets a fresh start now and then.
    """

    def __init__(self) -> None:
        self._last: Floats | None = None
        self._squares = np.array(np.inf)
        self._restarts = self._restarted_in = 0

    def fit(
        self, model: Model, year: int, max_log_se: float
    ) -> tuple[Fits, dict[str, Bools], Floats]:
        """The fits, the reasons not to trust some, and how many attempts each took."""
        starts, trials, ruled_out = model.starts(), np.arange(len(model.low)), faults_of_data(model)
        start, attempts, possible = starts[0].copy(), np.ones(trials.size), ~_any(ruled_out)
        fresh = np.ones(trials.size, dtype=bool)
        if self._last is None:
            self._restarted_in = year
        else:
            fresh = np.isnan(self._last[:, 0])
            start[~fresh, : self._last.shape[1]] = self._last[~fresh]
        start[~possible] = np.nan
        new = np.flatnonzero(possible & fresh)
        finalists = most_promising(model, new, starts)
        start[new] = finalists[0, new]
        fits = minimise(model, trials, start, search=_GLANCE)
        improve(model, fits, new, finalists, _SEARCH)
        if year >= self._restarted_in + _YEARS_BETWEEN_RESTARTS:
            again = np.flatnonzero(possible & ~fresh & _any(faults_of_fit(model, fits, max_log_se)))
            improve(model, fits, again, starts[[self._restarts % len(starts)]], _RESTART)
            self._restarts, self._restarted_in, attempts[again] = self._restarts + 1, year, 2
        # No more time goes on a fit that is far too imprecise to be used.
        hopeful = faults_of_fit(model, fits, _HOPELESS * max_log_se)[UNFINISHED]
        hopeful |= possible & (fits.at.squares > _UPSET * self._squares)
        improve(model, fits, np.flatnonzero(hopeful), fits.values[None].copy(), _SEARCH)
        reasons, self._squares = faults_of_fit(model, fits, max_log_se), fits.at.squares
        self._last = fits.values
        return fits, ruled_out | reasons, attempts


def _years_known(series: list[Floats]) -> int:
    return min(each.shape[1] for each in series)


def _for_limited_fleets(observations: Observations, catch: Floats) -> Floats:
    """What is left of a catch once the fleets outside the limit have landed their usual."""
    outside = set(observations.landings) - set(observations.assumptions.allocation)
    for fleet in sorted(outside):
        catch = catch - observations.landings[fleet][:, -_WEIGHED_YEARS:].mean(axis=1)
    return np.maximum(catch, 0.0)


class SurplusProductionSettings(production.ProductionSettings):
    indices: Annotated[list[str], Field(min_length=1)] | None = None
    initial_depletion: Annotated[float, Field(gt=0, le=1.5)] | Literal["estimate"] | None = None  # type: ignore[assignment]


class SurplusProduction:
    """Schaefer's or Pella and Tomlinson's model, fitted to landings and indices of biomass.

    The estimate's `values` hold `f_ratio` (F/Fmsy), `b_ratio` (B/Bmsy after the last year), `f_msy`
    per year, and `msy` and next year's `catch_at_limit` in tonnes. A trial whose data do not
    identify the model has no estimate.

    Parameters
    ----------
    indices
        The names of the indices of abundance to fit, of which at least one is still observed. By
        default, those of biomass that are still observed.
    shape
        A number from 0.2 to 8 to hold it at, or `"estimate"`. The default of 2 is Schaefer's model,
        and 1 is Fox's.
    initial_depletion
        Biomass over K at the start of the history: a number up to 1.5 to hold it at, or
        `"estimate"`. By default, it is 1 if the stock starts unfished, and is otherwise estimated.
    r
        The intrinsic rate of increase, per year: a number up to 3 to hold it at, or `"estimate"`,
        the default.
    max_log_se
        The largest log standard error allowed for Fmsy, Bmsy, MSY and the latest B/Bmsy. Above it,
        the model counts as not identified. Default 0.5.
    """

    parameters = SurplusProductionSettings
    key_usage = idle_keys.production
    describe = wording.production

    def __init__(self, **parameters: Any) -> None:
        self.given = SurplusProductionSettings.model_construct(**parameters)
        self._fitter = _Refitted()

    def _indices(self, known: Assumptions) -> list[str]:
        usual = [name for name in known.continued_indices if known.indices[name] == "biomass"]
        return list(dict.fromkeys(self.given.indices or usual))

    def check(self, assumptions: Assumptions) -> None:
        kinds = ("biomass", "numbers", "spawning_output")
        choices = [name for name, measures in assumptions.indices.items() if measures in kinds]
        names = self._indices(assumptions)
        require_known("indices", "index of abundance", names, choices)
        if not set(names) & set(assumptions.continued_indices):
            raise ValueError("indices: name at least one index of abundance that is still observed")

    def check_data(self, observations: Observations) -> list[str]:
        known, then = observations.assumptions, "goes on by the catches and any other index"
        return notes_on_untold(known) + notes_on_ends(known, self._indices(known), then)

    def __call__(self, observations: Observations) -> Estimate:
        known, settings = observations.assumptions, self.given
        landings = list(observations.landings.values())
        if not (years := _years_known(landings)):
            return _no_data(observations)
        catch = np.sum([each[:, :years] for each in landings], axis=0)
        indices = np.full((len(catch), len(self._indices(known)), years), np.nan)
        for at, name in enumerate(self._indices(known)):
            seen = observations.indices[name][:, :years]
            indices[:, at, : seen.shape[1]] = seen
        if settings.initial_depletion is None:
            start = "estimate" if known.stock.outline.fished_at_start else 1.0
            settings = settings.model_copy(update={"initial_depletion": start})
        model = production.ProductionModel(catch, settings, indices=indices)
        fits, reasons, attempts = self._fitter.fit(model, observations.year, settings.max_log_se)
        paths = model.paths(fits.values, fits.trials)
        f_msy, b_msy, msy, b_ratio = np.exp(fits.at.outputs).T
        at_limit = production.next_catch(fits.values, b_ratio * b_msy, f_msy)
        values = {
            "f_ratio": paths["f"][:, -1] / f_msy,
            "b_ratio": b_ratio,
            "msy": msy,
            "f_msy": f_msy,
            "catch_at_limit": _for_limited_fleets(observations, at_limit),
        }
        return Estimate(
            year=known.first_year + years - 1,
            **_unless(reasons | {production.FALLS_SHORT: model.falls_short(paths)}),
            depletion=paths["biomass"][:, -1] / np.exp(fits.values[:, production.K]),
            attempts=attempts,
            **_status(known, values),
        )


class Pool:
    """SEDAR 6's pool of fish, fitted to each fleet's landed numbers and its index of effort.

    Every directed fleet needs an index of effort. The limit is F = M. The estimate's `values` hold
    `f` per year, `f_ratio` (F/M), `b_ratio` (the latest numbers over their equilibrium at the
    limit), and next year's `catch_at_limit` in tonnes. A trial whose data do not identify the model
    has no estimate.

    Parameters
    ----------
    natural_mortality
        M, per year. By default, the mean M of the fish that the fleets would land from the unfished
        stock.
    recruitment_sd
        The log SD of yearly recruitment about its mean. Default 0.4. A value of 0 holds recruitment
        constant. `"free"` is the published form, in which no data can fix the scale of
        catchability.
    catch_sd
        The log SD of the catches, which `recruitment_sd` is weighed against. Default 0.2.
    max_log_se
        The largest log standard error allowed for mean F, mean recruitment and the latest numbers.
        Above it, the model counts as not identified. Default 0.5.
    """

    parameters = pool.PoolSettings
    key_usage = idle_keys.pool
    describe = wording.pool

    def __init__(self, **parameters: Any) -> None:
        self.given = pool.PoolSettings.model_construct(**parameters)
        self._fitter = _Refitted()

    @staticmethod
    def _efforts(known: Assumptions) -> dict[str, str]:
        """Each directed fleet's index."""
        efforts = [name for name in known.continued_indices if known.indices[name] == "effort"]
        by_gear = {known.index_gears[name]: name for name in reversed(efforts)}
        for fleet in known.directed_fleets:
            if fleet not in by_gear:
                raise ValueError(
                    f"{fleet} has no index of effort; give the scenario "
                    f'indices.{fleet}_effort = {{ measures = "effort", gear = "{fleet}" }}'
                )
        return {fleet: by_gear[fleet] for fleet in known.directed_fleets}

    def check(self, assumptions: Assumptions) -> None:
        self._efforts(assumptions)

    def check_data(self, observations: Observations) -> list[str]:
        known, then = observations.assumptions, "has no estimate, and takes its fallback"
        return notes_on_untold(known) + notes_on_ends(known, self._efforts(known).values(), then)

    def __call__(self, observations: Observations) -> Estimate:
        known, names = observations.assumptions, self._efforts(observations.assumptions)
        series = [
            [observations.landed_numbers[fleet] for fleet in names],
            [observations.landings[fleet] for fleet in names],
            [observations.indices[name] for name in names.values()],
        ]
        years = min(map(_years_known, series))
        numbers, tonnes, effort = (
            np.stack([s[:, :years] for s in kind], axis=1) for kind in series
        )
        # The run of years in which all effort is known, which is the same in every trial
        first = int(np.flatnonzero(np.isnan(effort[0]).any(axis=0)).max(initial=-1)) + 1
        if first == years:
            return _no_data(observations)
        m = self.given.natural_mortality or biology.landed_fish_mortality(known.stock)
        model = pool.PoolModel(numbers[..., first:], effort[..., first:], m, self.given)
        fits, reasons, attempts = self._fitter.fit(model, observations.year, self.given.max_log_se)
        f = model.paths(fits.values, fits.trials)["f"][:, -1]
        b_ratio, at_limit = model.status(fits.at.outputs)
        at_limit = at_limit * _mean_weight(tonnes.sum(axis=1), numbers.sum(axis=1))
        values = {"f": f, "f_ratio": f / m, "b_ratio": b_ratio}
        values["catch_at_limit"] = _for_limited_fleets(observations, at_limit)
        return Estimate(
            year=known.first_year + years - 1,
            **_unless(reasons),
            attempts=attempts,
            **_fully_selected(known, f, m),
            **_status(known, values),
        )


def _mean_weight(tonnes: Floats, numbers: Floats) -> Floats:
    """(trial,): over the last years in which anything was landed."""
    recent = np.cumsum(numbers[:, ::-1] > 0, axis=1)[:, ::-1] <= _WEIGHED_YEARS
    return np.asarray((tonnes * recent).sum(axis=1) / (numbers * recent).sum(axis=1))
