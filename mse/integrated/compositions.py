"""What samples of ages, lengths and sizes are expected to hold, and their likelihood."""

import numpy as np

from mse.arrays import Floats, Ints
from mse.autodiff.kernels import samples
from mse.autodiff.steps import composition_likelihood
from mse.autodiff.traced import Traced, Value, total
from mse.errors import InputError
from mse.stocks.assessment_keys import Source
from .bins import ageing_key, size_key
from .biology import Biology
from .by_year import periods_of
from .objective import Samples
from .population import Population
from .rows import NONE, Rows, in_order, time_of
from .setup import Setup

_ERRORS = {
    "multinomial": samples.MULTINOMIAL,
    "dirichlet_linear": samples.LINEAR,
    "dirichlet_saturating": samples.SATURATING,
}


def groups_in_parts(sex_of: Ints, sexes: str) -> list[Ints]:
    """The groups that each part of a sample is drawn from."""
    females, males = np.flatnonzero(sex_of == 0), np.flatnonzero(sex_of == 1)
    if sexes == "together" or not males.size:
        return [np.arange(sex_of.size)]
    return {"female": [females], "male": [males], "both": [females, males]}[sexes]


def reading_of(setup: Setup, key: int, bins: list[float]) -> Floats:
    """(age, bin). Without a key, ages are read without error."""
    if key == NONE:
        return size_key(np.arange(setup.ages, dtype=float), np.array(bins), False)
    return ageing_key(setup.table(f"ageing.{key}", 2, setup.ages).values[0], np.array(bins))


def _times(values: Value, key: Floats) -> Value:
    is_same = key.shape[0] == key.shape[1] and np.allclose(key, np.eye(len(key)), 0, 1e-12)
    return values if is_same else values @ key


def _ages(population: Population, source: Source, rows: Rows, alive: Value, parts: list) -> Value:
    gears, setup, years = population.gears, population.setup, rows["year"]
    part, time = rows["part"][0], rows["size_time"][0]
    if (rows["shortest"] == NONE).all():
        taken = gears.per_fish(source.gear, part, "numbers", time)[years]
        by_group = {g: taken.reshape(len(rows), -1, setup.ages)[:, g] for own in parts for g in own}
    else:
        at_length, at_age = (gears.selected(source.gear, part, on) for on in ("length", "age"))
        labels = at_length.period[years], at_age.period[years], rows["shortest"], rows["longest"]
        first, kind = periods_of(*labels)
        lengths = np.arange(setup.lower.size)
        sampled = (lengths >= rows["shortest"][first, None]) & (
            lengths <= rows["longest"][first, None]
        )
        key = population.biology.sizes.key(time)[years[0]]
        by_group = {
            g: (((at_length[years[first]][:, g] * sampled) @ key[g]) * at_age[years[first]][:, g])[
                kind
            ]
            for own in parts
            for g in own
        }
    reading = reading_of(setup, rows["ageing"][0], source.bins)
    return np.stack(
        [_times(total([alive[:, g] * by_group[g] for g in own]), reading) for own in parts], axis=1
    )


def sorting_of(source: Source, lower: Floats, edge_weights: Floats, weights: Floats) -> Floats:
    """(length, bin): what one fish of each length adds to a sample of lengths or of sizes."""
    bins, by_weight = np.array(source.bins), source.measures == "biomass"
    if source.bins_in == "kg":
        return size_key(edge_weights, bins, source.omits_small, by_weight)
    found = size_key(lower, bins, source.omits_small)
    if source.kind == "length_compositions":
        # Stock Synthesis loses the first bin's part of a length that straddles its upper edge.
        found[found[:, 0] < 1 - 1e-9, 0] = 0.0
    return found * (weights[:, None] if by_weight else 1.0)


def sorting_by_group(biology: Biology, source: Source, group: int) -> Floats:
    setup = biology.setup
    if source.bins_in == "cm" and source.measures == "numbers":
        return sorting_of(source, setup.lower, setup.lower, setup.lower)
    weights = [biology.weight_at(lengths)[0][group] for lengths in (setup.lower, setup.mid)]
    if isinstance(weights[0], Traced):
        raise InputError("assessment.toml: compositions by weight need a fixed weight at length")
    return sorting_of(source, setup.lower, *weights)


def _sizes(population: Population, source: Source, rows: Rows, alive: Value, parts: list) -> Value:
    gears, years, part = population.gears, rows["year"], rows["part"][0]
    key = population.biology.sizes.key(rows["size_time"][0])[years[0]]
    at_length, at_age = (gears.selected(source.gear, part, on)[years] for on in ("length", "age"))

    def of_group(g: int) -> Value:
        taken = ((alive[:, g] * at_age[:, g]) @ key[g].T) * at_length[:, g]
        return _times(taken, sorting_by_group(population.biology, source, g))

    found = np.stack([total([of_group(g) for g in own]) for own in parts], axis=1)
    if source.kind == "size_compositions" and (rows["pool"] != NONE).any():
        return found / found.reshape(len(found), -1).sum(axis=1)[:, None, None]
    return found


def _expected(population: Population, source: Source, rows: Rows) -> Value:
    """(row, part, bin), for rows that have the same number of parts."""
    setup, found = population.setup, []
    has_sizes = source.kind != "age_compositions" or (rows["shortest"] != NONE).any()
    growth = population.biology.sizes.period[rows["year"]] if has_sizes else 0 * rows["year"]
    rows = Rows({**rows.columns, "growth": growth, "cut": rows["shortest"] != NONE}, rows.place)
    alike = "time", "size_time", "sexes", "part", "ageing", "growth", "cut"
    for (time, size_time, sexes, *_), at, own in rows.grouped(*alike):
        alive = population.seen(own["year"], time_of(time), size_time)
        alive, parts = alive.reshape(len(own), -1, setup.ages), groups_in_parts(setup.sex_of, sexes)
        sample = _ages if source.kind == "age_compositions" else _sizes
        found.append((at, sample(population, source, own, alive, parts)))
    return in_order(found)


def samples_of(population: Population, source: Source, rows: Rows) -> list[Samples]:
    setup, found = population.setup, []
    is_observed = ~np.isnan(rows["sample_size"].astype(float))
    has_two_parts = (rows["sexes"] == "both") & (setup.sexes == 2)
    for is_own in (has_two_parts, ~has_two_parts):
        if not (is_own & is_observed).any():
            continue
        own = rows.take(is_own)
        expected = own.pooled(_expected(population, source, own), is_observed[is_own])
        if (unsexed := source.unsexed_bins) and np.shape(expected)[1] == 2:
            together = (expected[:, 0, :unsexed] + expected[:, 1, :unsexed])[:, None]
            small = np.concatenate([together, np.zeros(np.shape(together))], axis=1)
            expected = np.concatenate([small, expected[:, :, unsexed:]], axis=2)
        treatment = _ERRORS[source.error], source.constant, source.tail, source.pooled_bins, unsexed
        dispersion = setup.parameters[source.dispersion] if source.dispersion else 0.0
        nll, records = composition_likelihood(
            setup.recorder, expected, dispersion, np.array(treatment)
        )
        found.append(Samples(own.place[is_observed[is_own]], expected, nll, records))
    return found
