"""Which observations are fitted, laid out as the tables of an assessment."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hcr.assessments.catch_at_age.problem import SMALLEST_SD, UNFITTED, IndexKinds
from mse.arrays import Floats
from mse.errors import InputError
from mse.stocks.assessment_keys import Source
from mse.stocks.data import Data, Sample, Series
from mse.stocks.schema import LikelihoodWeights
from mse.stocks.stock import Stock
from .selectivity import COMPOSITIONS

_SMALLEST_SHARE = 1e-7  # Added to each bin, as Stock Synthesis does


@dataclass(frozen=True)
class FittedSeries:
    kind: str  # "indices" or "discards"
    name: str
    years: np.ndarray  # Positions of the years in which its observations begin


class Design:
    """Built once for a batch: the trials' data differ in their values, not in their design."""

    def __init__(
        self, stock: Stock, data: Data, indices: IndexKinds, weights: LikelihoodWeights, years: int
    ) -> None:
        self.stock, self.data, self.indices, self.years = stock, data, indices, years
        self._weights = {
            kind: {**own, **getattr(weights, kind)} for kind, own in stock.settings.weights
        }
        self.effort_index = {  # The first of each fleet, which is the stock's own
            gear: name
            for name, (measures, gear) in reversed(list(indices.items()))
            if measures == "effort" and stock.settings.fleets[gear].bycatch and name in data.indices
        }
        fitted_indices = [
            name
            for name, (measures, _) in indices.items()
            if measures not in UNFITTED and name not in self.effort_index.values()
        ]
        self.series = [
            FittedSeries(kind, name, used)
            for kind, names in (("indices", fitted_indices), ("discards", list(data.discards)))
            for name in names
            if self.weight(kind, name)
            and name in getattr(data, kind)
            and (used := _designed_years(getattr(data, kind)[name])).size
        ]
        self.samples: list[tuple[str, Sample]] = [
            (kind, sample)
            for kind in COMPOSITIONS
            for sample, composition in getattr(data, kind).items()
            if self.weight(kind, sample[0]) and composition.sample_size.any()
        ]
        if not self.series and not self.samples:
            raise InputError(
                "the catch-at-age model needs an index or compositions, and has neither"
            )

    def weight(self, kind: str, name: str) -> float:
        return float(self._weights[kind].get(name, 1.0))

    def source(self, series: FittedSeries) -> Series:
        found: Series = getattr(self.data, series.kind)[series.name]
        return found

    def log_sd(self, series: FittedSeries) -> Floats:
        return np.maximum(self.source(series).log_sd[series.years], SMALLEST_SD)

    def sampled_years(self, kind: str, sample: Sample) -> np.ndarray:
        return np.flatnonzero(getattr(self.data, kind)[sample].sample_size)

    def tables(self) -> tuple[dict[str, Source], pd.DataFrame, pd.DataFrame]:
        """The sources and the design of their rows. The series begin with each year's removals."""
        stock, every = self.stock, np.arange(self.years)
        sources: dict[str, dict[str, Any]]
        sources = {f"landings.{name}": {"kind": "landings", "gear": name} for name in stock.fleets}
        series = [(name, year) for year in every for name in sources]
        own: dict[str, Any]
        for each in self.series:
            own = {
                "kind": each.kind,
                "gear": each.name,
                "weight": self.weight(each.kind, each.name),
            }
            sources[name := f"{each.kind}.{each.name}"] = own
            series += [(name, year) for year in each.years]
        sampled = []
        for kind, (gear, part) in self.samples:
            bins = stock.bins.ages if kind == "age_compositions" else stock.bins.lengths
            own = {"kind": kind, "gear": gear, "name": f"{gear} {part}", "bins": bins.tolist()}
            treated = {"error": "multinomial", "constant": _SMALLEST_SHARE}
            sources[name := f"{kind}.{gear}.{part}"] = (
                own | treated | {"weight": self.weight(kind, gear)}
            )
            sizes = getattr(self.data, kind)[gear, part].sample_size
            sampled += [(name, year, sizes[year]) for year in np.flatnonzero(sizes)]
        series_table = pd.DataFrame(series, columns=["source", "year"])
        table = pd.DataFrame(sampled, columns=["source", "year", "sample_size"])
        return (
            {name: Source.model_validate(keys) for name, keys in sources.items()},
            series_table.assign(year=series_table["year"] + stock.years[0], value=1.0),
            table.assign(year=table["year"] + stock.years[0]),
        )

    def series_values(self, trials: int) -> Floats:
        """(trial, row). A zero cannot be lognormal, so it counts as missing."""
        columns = [
            np.broadcast_to(self.source(s).values[:, s.years], (trials, s.years.size))
            for s in self.series
        ]
        values = np.hstack([np.zeros((trials, 0)), *columns])
        removals = self.removals(trials).reshape(trials, -1)
        return np.hstack([removals, np.where(values > 0, values, np.nan)])

    def sample_values(self, trials: int) -> tuple[Floats, Floats]:
        """The shares and the sample sizes, by trial and row."""
        bins = max(self.stock.bins.ages.size, self.stock.bins.lengths.size)
        shares, sizes = [np.zeros((trials, 0, bins))], [np.zeros(0)]
        for kind, sample in self.samples:
            own, years = getattr(self.data, kind)[sample], self.sampled_years(kind, sample)
            shares.append(np.zeros((trials, years.size, bins)))
            shares[-1][..., : own.values.shape[2]] = own.values[:, years]
            sizes.append(own.sample_size[years])
        return np.concatenate(shares, axis=1), np.tile(np.concatenate(sizes), (trials, 1))

    def removals(self, trials: int) -> Floats:
        """(trial, year, fleet): landings, or for bycatch an effort that averages 1 in the history.

        Gaps in effort are bridged, and a series that ends early is held at its last value.
        """
        removals, every = (
            np.ones((trials, self.years, len(self.stock.fleets))),
            np.arange(self.years),
        )
        for at, (name, fleet) in enumerate(self.stock.settings.fleets.items()):
            if fleet.bycatch and name not in self.effort_index:
                continue
            series = (
                self.data.indices[self.effort_index[name]]
                if fleet.bycatch
                else self.data.landings[name]
            )
            for trial, values in enumerate(
                np.broadcast_to(series.values, (trials, series.span.size))
            ):
                seen = np.flatnonzero(~np.isnan(values))
                removals[trial, :, at] = np.interp(every, seen, values[seen])
            if fleet.bycatch:
                removals[:, :, at] /= removals[:, : len(self.stock.years), at].mean(
                    axis=1, keepdims=True
                )
        return removals


def _designed_years(series: Series) -> np.ndarray:
    """The years that have a stated precision, which are the same in every trial."""
    return np.flatnonzero(~np.isnan(series.log_sd))
