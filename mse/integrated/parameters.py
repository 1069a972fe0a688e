"""An assessment's parameters on a tape: their values by year, and their priors."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln

from mse.arrays import Floats, Ints
from mse.autodiff.tape import Recorder
from mse.autodiff.traced import Traced, Value, cumulative, normal_cdf, total
from mse.errors import InputError
from mse.stocks.assessment import Assessment
from mse.stocks.assessment_keys import Change
from .by_year import ByYear, periods_of

_OFF_BOUND = 1e-4  # Keeps a beta prior finite at its bounds
_SOFT_BOUND = 1e-3
_OF_GEARS = ("selectivity.", "retention.", "discard_mortality.", "dispersion.")


class Parameters:
    """One that is held is a plain number, so that whatever rests on it alone costs nothing."""

    def __init__(self, recorder: Recorder, assessment: Assessment, years: range) -> None:
        self._assessment, self.years = assessment, years
        self.table = table = assessment.parameters
        self.is_free = table["phase"].notna().to_numpy()
        self.free: Value = Traced(recorder, recorder.reserve((int(self.is_free.sum()),)))
        self._place = {name: at for at, name in enumerate(table["name"])}
        self._held = table["value"].to_numpy(dtype=float)
        self._slot = np.cumsum(self.is_free) - 1
        self._series: dict[str, tuple[Value, Ints]] = {}
        self.penalties: list[Value] = []  # On the deviations of the parameters used so far

    def __contains__(self, name: str) -> bool:
        return self._assessment.structure.same_as.get(name, name) in self._place

    def _at(self, name: str) -> int:
        name = self._assessment.structure.same_as.get(name, name)
        if name not in self._place:
            raise InputError(f"assessment_parameters.csv: has no row for {name}; add one")
        return self._place[name]

    def __getitem__(self, name: str) -> Value:
        at = self._at(name)
        return self.free[self._slot[at]] if self.is_free[at] else self._held[at]

    def get(self, name: str, default: float = 0.0) -> Value:
        return self[name] if name in self else np.float64(default)

    def several(self, names: Sequence[str]) -> Value:
        """0 for any that the assessment lacks."""
        at = np.array([self._place.get(name, -1) for name in names], int)
        is_free, held = self.is_free[at] & (at >= 0), np.where(at >= 0, self._held[at], 0.0)
        return np.where(is_free, self.free[self._slot[at]], held) if is_free.any() else held

    def code(self, name: str) -> float:
        """The source's own value, for a parameter that may stand for an option."""
        return float(self._held[self._at(name)])

    def by_year(self, name: str, default: float | None = None) -> ByYear:
        if default is not None and name not in self:
            return ByYear.steady(default, len(self.years))
        values, labels = self._changed(name)
        if not labels.any():
            return ByYear.steady(values[0], len(self.years))
        first, period = periods_of(labels[1:])
        return ByYear(values[1:][first], period)

    def before_start(self, name: str, default: float = 0.0) -> Value:
        return self._changed(name)[0][0] if name in self else default

    def _changed(self, name: str) -> tuple[Value, Ints]:
        """From the year before the first: the values, and labels that differ where they may."""
        name = self._assessment.structure.same_as.get(name, name)
        if name not in self._series:
            years = np.arange(self.years[0] - 1, self.years.stop)
            values, labels = np.broadcast_to(self[name], years.shape), np.zeros(years.size, int)
            for change in self._assessment.structure.changes:
                if change.parameter == name and change.kind == "mean":
                    (first, last), (start, _) = change.years
                    mean = values[(years >= first) & (years <= last)].mean()
                    values = np.where(years >= start, mean, values)
                    labels = np.where(years >= start, labels.max() + 1, labels)
                elif change.parameter == name:
                    effect, own = self._effect(change, years)
                    values = np.where(own > 0, self._with(change, values, effect), values)
                    labels = labels * (own.max() + 1) + own
            self._series[name] = values, labels
        return self._series[name]

    def _bounds(self, name: str) -> tuple[float, float]:
        row = self.table.iloc[self._at(name)]
        return float(row["low"]), float(row["high"])

    def _with(self, change: Change, values: Value, effect: Value) -> Value:
        if change.how == "replace" or change.kind == "trend":
            return effect
        if change.how == "logit":
            return self._moved(change.parameter, values, change.logit_scale * effect)
        if change.how == "logistic":
            return values * 2 * expit(effect)
        return values + effect if change.how == "add" else values * np.exp(effect)

    def _moved(self, name: str, values: Value, on_logit: Value) -> Value:
        low, high = self._bounds(name)
        logit = np.log((values - low + 1e-7) / (high - values + 1e-7))
        return low + (high - low) * expit(logit + on_logit)

    def _effect(self, change: Change, years: Ints) -> tuple[Value, Ints]:
        """By year, with labels that are 0 where it does not act."""
        name, labels = change.parameter, np.zeros(years.size, int)
        if change.kind == "blocks":
            for at, (first, last) in enumerate(change.years, 1):
                labels[(years >= first) & (years <= last)] = at
            effects = np.stack([self[f"{name}.block.{first}"] for first, _ in change.years])
            return (cumulative(effects) if change.cumulative else effects)[labels - 1], labels
        if change.kind == "covariate":
            known = self._assessment.tables[change.covariate or ""]
            series = np.array([known[year].item() if year in known else 0.0 for year in years])
            labels = np.unique(series, return_inverse=True)[1] + 1
            centred = series - self.get(f"{name}.covariate_centre")
            return self[f"{name}.covariate"] * centred, labels
        if change.kind == "trend":
            first, last = change.years[0] if change.years else (self.years[0], self.years[-1])
            within = years.clip(first, last)
            return self._trend(change, within, first, last), within - first
        first, last = change.years[0]
        labels = np.where((years >= first) & ((years <= last) | change.holds_on), 1, 0)
        labels *= years.clip(first, last) - first + 1
        return self._deviations(change)[labels - 1], labels

    def _trend(self, change: Change, years: Ints, first: int, last: int) -> Value:
        name, base = change.parameter, self[change.parameter]
        end, midpoint, width = (self[f"{name}.trend.{key}"] for key in ("end", "midpoint", "width"))
        if change.trend_as == "offsets":
            end, midpoint = self._moved(name, base, 2 * end), expit(2 * midpoint + math.log(2))
        elif change.trend_as == "shares":
            low, high = self._bounds(name)
            end = low + (high - low) * end
        if change.trend_as != "values":
            midpoint = first + (last - first) * midpoint
        done = normal_cdf((np.append(years, [first, last]) - midpoint) / width)
        return base + (end - base) * (done[:-2] - done[-2]) / (done[-1] - done[-2])

    def _deviations(self, change: Change) -> Value:
        name, (first, last) = change.parameter, change.years[0]
        normals = self.several([f"{name}.deviation.{year}" for year in range(first, last + 1)])
        rho = self.get(f"{name}.autocorrelation")
        if change.correlated:
            new = normals - rho * np.concatenate([[0.0], normals[:-1]])
            self.penalties.append((new * new).sum() / (2 * (1 - rho * rho)))
        else:
            self.penalties.append((normals * normals).sum() / 2)
        if change.spread_penalty == "log_sd":
            self.penalties.append(len(normals) * np.log(self[f"{name}.sd"]))
        elif change.spread_penalty == "mean_square":
            self.penalties.append(100 * (1 - (normals * normals).mean()) ** 2)
        steps = normals * self[f"{name}.sd"]
        if not change.reverting:
            return cumulative(steps) if change.cumulative else steps
        walk = [steps[0]]
        for step in steps[1:]:
            walk.append(rho * walk[-1] + step)
        return np.stack(walk)

    def priors(self) -> Value:
        counted = self.table[self.is_free | self._assessment.structure.priors_on_fixed]
        return total(
            [self._prior(kind, rows) for kind, rows in counted.groupby("prior") if kind != ""]
        )

    def soft_bounds(self) -> Value:
        names = self.table["name"]
        is_soft = names.str.startswith(_OF_GEARS) & ~names.str.contains(".deviation.", regex=False)
        rows = self.table[is_soft & self.is_free].dropna(subset=["low", "high"])
        return self._prior("symmetric_beta", rows.assign(prior_sd=_SOFT_BOUND))

    def _prior(self, kind: str, rows: pd.DataFrame) -> Value:
        columns = (rows[key].to_numpy(float) for key in ("low", "high", "prior_mean", "prior_sd"))
        return _prior(kind, self.several(list(rows["name"])), *columns).sum()


def _prior(kind: str, x: Value, low: Floats, high: Floats, mean: Floats, sd: Floats) -> Value:
    """Negative log densities, with the constants that Stock Synthesis gives them."""
    if kind == "symmetric_beta":
        above, below = x - low + _OFF_BOUND, (high - x + _OFF_BOUND) / (high - low)
        return -sd * np.log(above * below * (4 / (high - low)))
    if kind == "beta":
        place, weight = (mean - low) / (high - low), (mean - low) * (high - mean) / sd**2 - 1
        above = np.log((x - low + _OFF_BOUND) / (mean - low + _OFF_BOUND))
        below = np.log((high - x + _OFF_BOUND) / (high - mean + _OFF_BOUND))
        return (1 - weight * place) * above + (1 - weight * (1 - place)) * below
    if kind == "gamma":
        scale, shape = sd**2 / mean, (mean / sd) ** 2
        return shape * np.log(scale) + gammaln(shape) - (shape - 1) * np.log(x) + x / scale
    centre = mean - sd**2 / 2 * (kind == "unbiased_lognormal")
    return (((x if kind == "normal" else np.log(x)) - centre) / sd) ** 2 / 2
