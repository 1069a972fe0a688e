"""Which selectivity curves are estimated, and their parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from mse.arrays import Floats, Value
from mse.dynamics.selectivity import bin_width, double_normal, logistic
from mse.errors import InputError, require_known
from mse.stocks.data import Data
from mse.stocks.gear import Blocks, Gear, block_of
from mse.stocks.stock import Stock
from .parameters import LOG, Parameters, between

LOGISTIC, DOUBLE_NORMAL = FORMS = "logistic", "double_normal"
NONE = -1
KNOWN = "known"
COMPOSITIONS = ("age_compositions", "length_compositions")
_MOST_BLOCKS = 4  # A curve that changes more often is estimated as one curve
_DOME = 0.9  # A curve that ends below this share of its peak is a dome


@dataclass(frozen=True)
class Curve:
    on: str  # "age" or "length"
    form: str
    label: str

    def values(self, x: Floats, parameters: Mapping[str, Value] | Parameters) -> Value:
        def own(*names: str) -> list[Value]:
            return [parameters[f"{self.label}.{name}"] for name in names]

        if self.form == LOGISTIC:
            return logistic(x, *own("at_50", "width"))
        ends = map(expit, own("first", "last"))
        return double_normal(x, *own("peak", "top", "rising", "falling"), *ends)


def _stated(gear: Gear, ages: int) -> tuple[str, Blocks]:
    """Whether the stock describes this gear's selectivity by age or by length, and how."""
    by_age = gear.at_age.get("selectivity", {})
    flat = all(np.ptp(values[1:ages]) == 0 for values in by_age.values())
    if flat and "selectivity" in gear.at_length:
        return "length", gear.at_length["selectivity"]
    return "age", by_age or {0: np.ones(ages)}


def _same(one: Blocks, other: Blocks) -> bool:
    return list(one) == list(other) and all(np.array_equal(one[year], other[year]) for year in one)


class Selectivity:
    """By default a fleet with compositions is estimated, and a gear that copies it follows it."""

    def __init__(
        self, stock: Stock, data: Data, chosen: Mapping[str, str], parameters: Parameters
    ) -> None:
        require_known("selectivity", "gear", chosen, stock.gears)
        require_known("selectivity", "form or gear", chosen.values(), [*FORMS, KNOWN, *stock.gears])
        self.stock, self._data = stock, data
        self.curves: list[Curve] = []
        # By gear and first year of a block: the number of its curve, or NONE where it is known.
        self._blocks: dict[str, dict[int, int]] = {}
        for name in stock.gears:
            wanted = chosen.get(name, "" if name in stock.fleets else KNOWN)
            if wanted in FORMS or (not wanted and self._sampled_years(name)):
                self._estimate(name, wanted, parameters)
        leaders = dict(self._blocks)
        for name, gear in stock.gears.items():
            if name in leaders or chosen.get(name) == KNOWN:
                continue
            if name in chosen and chosen[name] not in leaders:
                raise InputError(
                    f"selectivity: {name} cannot follow {chosen[name]}, which is not estimated"
                )
            on, own = _stated(gear, stock.ages)
            if name in chosen and on != _stated(stock.gears[chosen[name]], stock.ages)[0]:
                raise InputError(
                    f"selectivity: {name} selects by {on}, so it cannot follow {chosen[name]}, "
                    "which does not"
                )
            for leader in leaders:
                its_on, its = _stated(stock.gears[leader], stock.ages)
                if chosen.get(name) == leader or (
                    name not in chosen and on == its_on and _same(own, its)
                ):
                    self._blocks.setdefault(name, leaders[leader])

    def _sampled_years(self, gear: str) -> list[int]:
        return [
            self.stock.years[0] + int(at)
            for kind in COMPOSITIONS
            for (name, _), composition in getattr(self._data, kind).items()
            if name == gear
            for at in np.flatnonzero(composition.sample_size)
        ]

    def _estimate(self, name: str, wanted: str, parameters: Parameters) -> None:
        on, stated = _stated(self.stock.gears[name], self.stock.ages)
        sampled = self._sampled_years(name)
        if not sampled:
            raise InputError(f"selectivity: {name} has no compositions to estimate it from")
        x = self.positions(on)
        last = np.ravel(stated[max(stated)])[: x.size]
        form = wanted or (DOUBLE_NORMAL if last[-1] < _DOME * last.max() else LOGISTIC)
        starts = sorted(stated) if len(stated) <= _MOST_BLOCKS else [min(stated)]
        informed = {block_of(starts, year) for year in sampled}
        self._blocks[name] = dict.fromkeys(starts, NONE)
        for start in sorted(informed):
            label = f"selectivity.{name}" + (f".{start}" if len(starts) > 1 else "")
            self._blocks[name][start] = len(self.curves)
            self.curves.append(Curve(on, form, label))
            self._add_parameters(label, form, x, self._commonest(name, on), parameters)

    def positions(self, on: str) -> Floats:
        return np.arange(float(self.stock.ages)) if on == "age" else self.stock.sizes.mid

    def _commonest(self, gear: str, on: str) -> float:
        """The commonest age or length in the gear's real samples: a start that needs no truth."""
        stock = self.stock
        mean_length = (stock.sizes.key * stock.sizes.mid).sum(axis=1)[: stock.ages]
        for kind, bins in zip(COMPOSITIONS, (stock.bins.ages, stock.bins.lengths), strict=True):
            for (name, _), composition in getattr(stock.data, kind).items():
                if name == gear:
                    mode = float(bins[np.nansum(composition.values[0], axis=0).argmax()])
                    if kind.startswith(on):
                        return mode
                    known = (np.arange(stock.ages), mean_length)
                    return float(np.interp(mode, *(known if on == "length" else known[::-1])))
        x = self.positions(on)
        return float(x[0] + 0.3 * (x[-1] - x[0]))

    @staticmethod
    def _add_parameters(
        label: str, form: str, x: Floats, mode: float, parameters: Parameters
    ) -> None:
        step = bin_width(x)
        low, high = (
            (x[0] - step, x[-1]) if form == LOGISTIC else (x[0] + step / 4, 0.99 * x[-1] - step)
        )
        margin, spread = 0.05 * (high - low), (x[-1] - x[0]) / 8
        place = float(
            np.clip(mode - (spread / 2 if form == LOGISTIC else 0), low + margin, high - margin)
        )
        parameters.add(
            f"{label}.{'at_50' if form == LOGISTIC else 'peak'}", place, between(low, high)
        )
        if form == LOGISTIC:
            parameters.add(f"{label}.width", spread, LOG)
            return
        starts = {
            "top": -3.0,
            "rising": 2 * math.log(spread),
            "falling": 2 * math.log(2 * spread),
            "first": -5.0,
            "last": 0.0,
        }
        for key, start in starts.items():
            parameters.add(f"{label}.{key}", start)

    def starts(self, name: str) -> list[int]:
        """The years in which a gear changes."""
        return sorted({*self.stock.gears[name].change_years, *self._blocks.get(name, ())}) or [0]

    def curve_in(self, name: str, year: int) -> Curve | None:
        """None where the selectivity is known."""
        blocks = self._blocks.get(name, {year: NONE})
        at = blocks[block_of(blocks, year)]
        return None if at == NONE else self.curves[at]

    def fitted_gears(self, parameters: Mapping[str, float]) -> dict[str, Gear]:
        gears = dict(self.stock.gears)
        for name, blocks in self._blocks.items():
            on = next(self.curves[at].on for at in blocks.values() if at != NONE)
            own = getattr(gears[name], f"at_{on}").get("selectivity", {})
            fitted = {
                start: own[start] for start, at in blocks.items() if at == NONE and start in own
            }
            for start, at in blocks.items():
                if at != NONE:
                    values = self.curves[at].values(self.positions(on), parameters)
                    fitted[start] = self.stock.biology.by_class(values) if on == "age" else values
            gears[name] = gears[name].with_selectivity(on, dict(sorted(fitted.items())))
        return gears
