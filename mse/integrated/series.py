"""What landings, indices, discards and mean sizes are expected to be, and their likelihood."""

import numpy as np

from mse.autodiff.traced import Value, normal_cdf, total
from mse.stocks.assessment_keys import ON_LOGS, Source
from .compositions import groups_in_parts, reading_of
from .objective import Fitted, Observed
from .population import Population
from .rows import Rows, in_order, time_of

_GUARD = 1e-6


def _sampled(population: Population, gear: str, rows: Rows, measure: str) -> Value:
    """(row, class): the total of a measure, over the fish that a gear takes."""
    found = []
    for (time, size_time, part), at, own in rows.grouped("time", "size_time", "part"):
        years, row = np.unique(own["year"], return_inverse=True)
        per_fish = population.gears.per_fish(gear, part, measure, size_time)[years]
        found.append((at, (population.seen(years, time_of(time), size_time) * per_fish)[row]))
    return in_order(found)


def _abundance(population: Population, source: Source, rows: Rows) -> Value:
    years, recruitment, measures = rows["year"], population.recruitment, source.measures
    if measures in ("numbers", "biomass"):
        measure = "weight" if measures == "biomass" else "numbers"
        return _sampled(population, source.gear, rows, measure).sum(axis=1)
    if measures == "effort":
        return population.years.f[years, population.fleets.index(source.gear)]
    if measures == "recruits":
        return population.years.recruits[years]
    if measures in ("spawning_output", "depletion"):
        return population.years.ssb[years] / (population.ssb0 if measures == "depletion" else 1.0)
    deviations = recruitment.deviations[recruitment.before + years]
    if measures == "deviation":
        return deviations
    return np.exp(deviations) * (
        1.0 if measures == "exp_deviation" else population.years.ssb[years]
    )


def _discards(population: Population, source: Source, rows: Rows) -> Value:
    measure = "weight" if source.measures.startswith("biomass") else "numbers"
    thrown = population.catch(source.gear, "discarded", measure, rows["year"])
    if source.measures.endswith("fraction"):
        return thrown / (population.catch(source.gear, "caught", measure, rows["year"]) + 1e-7)
    return thrown


def _sizes_at_age(population: Population, source: Source, rows: Rows) -> tuple[Value, Value]:
    """The mean size of the fish read as each age, and their SD."""
    setup, moments = population.setup, []
    for measure in ("numbers", source.measures, f"{source.measures}_squared"):
        sums = _sampled(population, source.gear, rows, measure).reshape(len(rows), -1, setup.ages)
        found = []
        for (sexes, key), at, own in rows.grouped("sexes", "ageing"):
            by_age = total(
                [sums[at, g] for g in groups_in_parts(setup.sex_of, sexes or "together")[0]]
            )
            found.append(
                (at, (by_age * reading_of(setup, key, source.bins).T[own["bin"]]).sum(axis=1))
            )
        moments.append(in_order(found) + _GUARD)
    mean = moments[1] / moments[0]
    return mean, np.sqrt(np.maximum(moments[2] / moments[0] - mean * mean, 1e-12)) + _GUARD


def _nll(source: Source, seen: Value, expected: Value, sd: Value, with_log_sd: bool) -> Value:
    """By row. For errors on logs, `seen` and `expected` are logs."""
    error = (seen - expected) / sd
    if source.error == "unbiased_lognormal":
        error = error + sd / 2
    if source.error == "truncated_normal":
        return error**2 / 2 - np.log(normal_cdf((1 - expected) / sd) - normal_cdf(-expected / sd))
    found = error**2 / 2
    if source.error in ("t", "log_t"):
        freedom = source.degrees_of_freedom or 30.0
        found = (freedom + 1) / 2 * np.log(1 + error**2 / freedom)
    return found + np.log(sd) * with_log_sd


def _landings(population: Population, source: Source, rows: Rows, observed: Observed) -> Fitted:
    years, at, sd = rows["year"], population.fleets.index(source.gear), rows["sd"].astype(float)
    seen, ratio = observed.values[rows.place], population.catch_error[years, at]
    if (is_free := (years < 0) | ~population.years.fishing.is_solved[years, at]).any():
        measure = "weight" if source.measures == "biomass" else "numbers"
        landed = population.catch(source.gear, "landed", measure, years[is_free])
        multipliers = np.where(years < 0, 1.0, population.multipliers[years, at])
        own = landed * multipliers[is_free] / seen[is_free]
        ratio = np.where(is_free, own[np.cumsum(is_free) - 1], ratio)
    # The tenth keeps the error finite when nothing is expected.
    error = np.log(1.1 / (ratio + 0.1)) / sd
    return Fitted(rows.place, seen * ratio, sd, (error * error).sum() / 2)


def best_log_q(log_ratios: Value, is_seen: Value, sd: Value, unbiased: bool = False) -> Value:
    precision, lift = is_seen / (sd * sd), is_seen.sum() / 2 if unbiased else 0.0
    return ((log_ratios * precision).sum() + lift) / (precision.sum() + 1e-100)


def _index(
    population: Population, source: Source, rows: Rows, observed: Observed, leader: Fitted | None
) -> Fitted:
    setup, gear, on_logs = population.setup, source.index, source.error in ON_LOGS
    parameters, is_own = setup.parameters, ~np.isnan(rows["sd"].astype(float) + rows["value"])
    place, years = rows.place[is_own], rows["year"][is_own]
    abundance = _abundance(population, source, rows) + parameters.get(f"q_offset.{gear}")
    power = 1 + parameters.get(f"q_power.{gear}")
    follows = power * np.log(abundance + _GUARD) if on_logs else abundance**power
    follows, seen = rows.pooled(follows, is_own), observed.values[place]
    seen = np.log(seen) if on_logs else seen
    sd = rows["sd"][is_own].astype(float) + parameters.get(f"extra_sd.{gear}")
    is_seen = observed.is_seen[place]
    if leader:
        q = leader.log_q + parameters.get(f"log_q_offset.{gear}")
    elif source.catchability == "parameter":
        q = parameters.by_year(f"log_q.{gear}")[years]
    elif on_logs:
        q = best_log_q(seen - follows, is_seen, sd, source.catchability == "floating_unbiased")
    else:
        weighted = follows * is_seen / (sd * sd)
        q = (weighted * seen).sum() / ((weighted * follows).sum() + 1e-100)
    expected = follows + q if on_logs else follows * q
    nll = (_nll(source, seen, expected, sd, setup.structure.log_sd_terms) * is_seen).sum()
    first_q = q[0] if np.ndim(q) else q
    return Fitted(place, np.exp(expected) if on_logs else expected, sd, nll, first_q)


def fitted_series(
    population: Population, source: Source, rows: Rows, observed: Observed, leader: Fitted | None
) -> Fitted:
    """`leader` is the index whose catchability this one mirrors."""
    if source.kind.endswith("landings"):
        return _landings(population, source, rows, observed)
    if source.kind == "indices":
        return _index(population, source, rows, observed, leader)
    is_own = ~np.isnan(rows["value"].astype(float))
    sd = rows["sd"][is_own].astype(float)
    if source.kind == "discards":
        expected = _discards(population, source, rows)
    elif source.kind == "mean_sizes":
        sums = (
            _sampled(population, source.gear, rows, m).sum(axis=1)
            for m in (source.measures, "numbers")
        )
        expected = next(sums) / (next(sums) + 1e-100)
    else:
        expected, spread = _sizes_at_age(population, source, rows)
        sd = spread[is_own] * sd
    place, expected = rows.place[is_own], rows.pooled(expected, is_own)
    pair = observed.values[place], expected
    if source.error in ON_LOGS:
        pair = np.log(pair[0]), np.log(expected + 1e-100)
    nll = _nll(source, *pair, sd, population.setup.structure.log_sd_terms)
    return Fitted(place, expected, sd, (nll * observed.is_seen[place]).sum())
