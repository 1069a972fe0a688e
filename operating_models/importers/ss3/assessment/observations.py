"""A data file's observations as Stock Synthesis's likelihood uses them, free of its codes."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.stocks.assessment import SEXES, TABLES
from mse.stocks.assessment_keys import Source
from operating_models.importers.ss3.indices import SURVEYED_UNITS
from operating_models.importers.ss3.model import Model
from . import sampling
from .data import FISHERY, PREDATOR, DataFile, Row, Treatment
from .sampling import Clock, Sample, fitted_samples
from .tokens import Unmirrored

PARTS = ("caught", "discarded", "landed")
_INDEX, _DISCARD, _MEAN_SIZE, _LENGTH, _AGE, _SIZE_AT_AGE, _SIZE = range(1, 8)
_INDEX_MEASURES = {**SURVEYED_UNITS, 34: "depletion", 36: "deviation"}
_DISCARD_ERRORS = {0: "normal", -1: "normal", -2: "lognormal", -3: "truncated_normal"}
_COMPOSITION_ERRORS = ("multinomial", "dirichlet_linear", "dirichlet_saturating")
_LEAST_SD = 0.001
Record = dict[Any, Any]


def observations_of(
    model: Model,
    data: DataFile,
    variance_adjustments: Mapping[tuple[int, int], float],
    index_measures: Mapping[int, str],
) -> tuple[dict[str, Source], pd.DataFrame, pd.DataFrame]:
    """The sources, and the tables `assessment_series` and `assessment_compositions`.

    Adjustments are by factor, numbered as in 3.30's control file, and fleet.
    """
    found = _Observations(model, data, variance_adjustments)
    found.add_landings()
    found.add_indices(index_measures)
    found.add_discards()
    found.add_mean_sizes()
    found.add_sizes_at_age()
    found.add_lengths()
    found.add_ages()
    found.add_sizes()
    if data.has_tags:
        model.note("tag releases and recaptures are left out of the assessment", serious=True)
    if data.has_morph_compositions:
        model.note("compositions by growth pattern are left out of the assessment", serious=True)
    series = _frame(found.series, "assessment_series")
    return found.sources, series, _frame(found.compositions, "assessment_compositions")


def _frame(records: list[Record], name: str) -> pd.DataFrame:
    layout = TABLES[name].columns
    bins = sorted({key for record in records for key in record if not isinstance(key, str)})
    frame = pd.DataFrame(records, columns=[*layout, *bins])
    kinds = {key: float for key in frame if key not in layout or layout[key].kind != "text"}
    return frame.astype(kinds | {"year": int})


class _Observations:
    def __init__(
        self, model: Model, data: DataFile, adjustments: Mapping[tuple[int, int], float]
    ) -> None:
        self.model, self.data, self.samples = model, data, data.samples
        self.adjustments, self.clock = adjustments, Clock(data)
        self.sources: dict[str, Source] = {}
        self.series: list[Record] = []
        self.compositions: list[Record] = []
        self._pools = itertools.count(1)

    def _adjustment(self, factor: int, row: Row) -> float:
        """The first three are added, and the rest multiply."""
        return self.adjustments.get((factor, row.fleet), float(factor > _MEAN_SIZE))

    def _source(self, kind: Any, fleet: int, word: object = None, **keys: Any) -> str:
        gear = self.model.name(fleet)
        name = f"{kind}.{gear}" if word is None else f"{kind}.{gear}.{word}"
        if name not in self.sources:
            self.sources[name] = Source(kind=kind, gear=gear, **keys)
        return name

    def _records(
        self, source: str, sample: Sample, observed: Record, **shared: object
    ) -> Iterator[Record]:
        pool = next(self._pools) if len(sample.members) > 1 else None
        for row, share in sample.members:
            time, size_time = self.clock.times(row)
            record: Record = {"source": source, "year": row.year, "part": PARTS[row.part]}
            record |= {"time": time, "size_time": size_time, "ageing": row.ageing or None, **shared}
            if pool:
                record |= {"pool": pool, "share": share}
            yield record | observed if row is sample.observed else record

    def add_landings(self) -> None:
        data, errors = self.data, self._reported_catch_errors()
        for fleet in (number for number, kind in data.fleet_types.items() if kind == FISHERY):
            measures = "biomass" if data.catch_in_weight[fleet] else "numbers"
            for year, (catch, se) in sorted(data.catches[fleet].items()):
                kind = "landings" if year in data.years else "initial_landings"
                unfitted = kind != "landings" and self.model.is_pope and data.release >= 22
                if catch > 0 and not unfitted:
                    source = self._source(kind, fleet, measures=measures)
                    if not np.isclose(reported := errors.get((fleet, year), se), se, rtol=1e-4):
                        se = reported
                    record = {"source": source, "year": year, "size_time": 0.5, "part": "landed"}
                    self.series.append(record | {"value": catch, "sd": se})

    def _reported_catch_errors(self) -> dict[tuple[int, int], float]:
        """The control file's details of F can replace the data file's SEs."""
        with contextlib.suppress(InputError):
            table = self.model.report.table("CATCH", "fleet", "yr", "se")
            table = self.model.in_history(table.select(table.text("yr").str.isdigit()))
            keys = zip(table.integers("fleet").tolist(), table.integers("yr").tolist(), strict=True)
            errors = zip(keys, table.numbers("se").tolist(), strict=True)
            return {key: se for key, se in errors if se > 0}
        return {}

    def add_indices(self, overrides: Mapping[int, str]) -> None:
        for sample in fitted_samples(self.data, self.samples.indices):
            row = sample.observed
            units, code = self.samples.index_units[row.fleet]
            measures = overrides.get(row.fleet) or _INDEX_MEASURES.get(units)
            if measures is None or code < -1:
                self._leave_out("the index", row, "its units or errors are of a rare kind")
                continue
            if code >= 0 and row.values[0] <= 0:
                raise self.data.error(row, "an index with lognormal errors should be above 0")
            keys: Record = {"error": "normal" if code < 0 else "lognormal"}
            if code == 1 and self.data.release >= 23:
                keys = {"error": "unbiased_lognormal"}
            elif code > 0:
                keys = {"error": "log_t", "degrees_of_freedom": code}
            source = self._source("indices", row.fleet, measures=measures, **keys)
            sd = _positive(row.spread + self._adjustment(_INDEX, row))
            self.series += self._records(source, sample, {"value": row.values[0], "sd": sd})

    def _leave_out(self, what: str, row: Row, why: str) -> None:
        name = self.model.name(row.fleet)
        self.model.note(f"the assessment leaves out {what} of {name}: {why}", serious=True)

    def add_discards(self) -> None:
        data = self.data
        for sample in fitted_samples(data, self.samples.discards):
            row = sample.observed
            units, code = self.samples.discard_units.get(row.fleet, (1, 0))
            if code < min(_DISCARD_ERRORS):
                raise data.error(row, f"discards cannot have errors of type {code}")
            eaten = data.fleet_types[row.fleet] == PREDATOR
            if not eaten and not any(self._fishes(member) for member, _ in sample.members):
                # Stock Synthesis expects -1 of these, whatever its parameters.
                self._leave_out("some discards", row, "it has no catch in their years")
                continue
            measures = "biomass" if units != 3 and data.catch_in_weight[row.fleet] else "numbers"
            if eaten:
                measures = "numbers" if units == 3 else "biomass"
            elif units == 2:
                measures += "_fraction"
            source = self._source(
                "discards",
                row.fleet,
                measures=measures,
                error=_DISCARD_ERRORS.get(code, "t"),
                degrees_of_freedom=code if code > 0 else None,
            )
            sd = _positive(row.spread) * (1 if code in (-1, -2) else row.values[0])
            sd = max(sd + self._adjustment(_DISCARD, row), _LEAST_SD)
            observed = {"value": row.values[0], "sd": sd}
            # Discards are a part of the year's catch, whatever their month.
            whole = {"part": "discarded", "time": None, "size_time": 0.5}
            self.series += self._records(source, sample, observed, **whole)

    def _fishes(self, row: Row) -> bool:
        return self.data.catches[row.fleet].get(row.year, (0.0,))[0] > 0

    def add_mean_sizes(self) -> None:
        freedom = self.samples.mean_size_freedom
        for row in self.samples.mean_sizes:
            if row.ghost or row.year > self.data.last_fitted or row.values[0] <= 0:
                continue
            if freedom <= 0:
                raise self.data.error(row, "mean sizes should have degrees of freedom above 0")
            measures = "length" if row.by_length else "weight"
            keys = {"measures": measures, "error": "t", "degrees_of_freedom": freedom}
            source = self._source("mean_sizes", row.fleet, measures, **keys)
            sd = row.values[0] * _positive(row.spread + self._adjustment(_MEAN_SIZE, row))
            observed = {"value": row.values[0], "sd": sd}
            self.series += self._records(source, Sample(row, [(row, 1.0)]), observed)

    def add_sizes_at_age(self) -> None:
        """The place of a size in its row gives its sex, whatever the row's code says."""
        bins, two_sexes = len(self.samples.age_bins), self.data.sexes == 2
        for sample in fitted_samples(self.data, self.samples.sizes_at_age):
            row = sample.observed
            assert row.counts is not None
            fish = row.counts * self._adjustment(_SIZE_AT_AGE, row)
            measures = "length" if row.by_length else "weight"
            for at in np.flatnonzero((fish > 0) & (row.values > 0)).tolist():
                keys = {
                    "measures": measures,
                    "error": "normal",
                    "bins": list(self.samples.age_bins),
                }
                source = self._source("sizes_at_age", row.fleet, measures, **keys)
                sd = max(fish[at], float(self.data.release < 3)) ** -0.5
                sexes = SEXES[1 + at // bins if two_sexes else 0]
                observed = {"value": row.values[at], "sd": sd}
                self.series += self._records(source, sample, observed, sexes=sexes, bin=at % bins)

    def _treated(self, treatment: Treatment, bins: Sequence[float]) -> Record:
        if treatment.error >= len(_COMPOSITION_ERRORS):
            raise Unmirrored("its compositions have Tweedie errors")
        if treatment.error and not treatment.dispersion:
            raise Unmirrored(f"{self.data.path} gives a Dirichlet-multinomial no parameter")
        return {
            "error": _COMPOSITION_ERRORS[treatment.error],
            "dispersion": f"dispersion.{treatment.dispersion}" if treatment.error else None,
            "bins": list(bins),
            "tail": treatment.tail,
            "constant": treatment.constant,
            "pooled_bins": treatment.pooled_bins,
            "unsexed_bins": min(treatment.unsexed_bins, len(bins)) if self.data.sexes == 2 else 0,
        }

    def _composition(self, source: str, sample: Sample, size: float) -> list[Record]:
        row = sample.observed
        observed: Record = dict(enumerate(sampling.own_bins(self.data, row).tolist()))
        sexes = SEXES[row.sexes if self.data.sexes == 2 else 0]
        return list(self._records(source, sample, observed | {"sample_size": size}, sexes=sexes))

    def add_lengths(self) -> None:
        data = self.data

        def size(row: Row) -> float:
            return sampling.length_sample_size(data, row, self._adjustment(_LENGTH, row))

        samples = list(fitted_samples(data, self.samples.lengths, size))
        used = {(s.observed.fleet, sampling.length_treatment(data, s.observed)) for s in samples}
        for sample in samples:
            row = sample.observed
            word = PARTS[row.part] if sum(fleet == row.fleet for fleet, _ in used) > 1 else None
            keys = self._treated(sampling.length_treatment(data, row), self.samples.length_bins)
            source = self._source("length_compositions", row.fleet, word, **keys)
            self.compositions += self._composition(source, sample, size(row))

    def add_ages(self) -> None:
        data = self.data
        for sample in fitted_samples(data, self.samples.ages):
            row = sample.observed
            keys = self._treated(self.samples.age_treatments[row.fleet], self.samples.age_bins)
            source = self._source("age_compositions", row.fleet, **keys)
            size = sampling.age_sample_size(data, row, self._adjustment(_AGE, row))
            records = self._composition(source, sample, size)
            for record, (member, _) in zip(records, sample.members, strict=True):
                if (ends := sampling.length_range(data, member)) != (0, len(data.lower) - 1):
                    record["shortest"], record["longest"] = ends
            self.compositions += records

    def add_sizes(self) -> None:
        def size(row: Row) -> float:
            factor = 1.0 if self.data.release < 0 else self._adjustment(_SIZE, row)
            return max(row.spread * factor, float(factor != 1 and self.data.release < 11))

        for number, method in enumerate(self.samples.size_methods, start=1):
            for sample in fitted_samples(self.data, method.rows, size):
                source = self._source(
                    "size_compositions",
                    sample.observed.fleet,
                    number,
                    measures="biomass" if method.in_biomass else "numbers",
                    bins_in="kg" if method.by_weight else "cm",
                    omits_small=method.omits_small,
                    **self._treated(method.treatment, method.bins.tolist()),
                )
                self.compositions += self._composition(source, sample, size(sample.observed))


def _positive(sd: float) -> float:
    return sd if sd > 0 else _LEAST_SD
