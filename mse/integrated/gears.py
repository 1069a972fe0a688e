"""What each gear catches, keeps and kills of one fish of each class, for one unit of F."""

import numpy as np
from scipy.special import expit

from mse.autodiff.tape import remembered
from mse.autodiff.traced import Traced, Value, packed
from mse.stocks.assessment_keys import Retention
from .biology import Biology
from .by_year import ByYear, combined
from .selectivity import selectivity


class Gears:
    """A part of the catch is "caught", "landed", "discarded" or "dead"."""

    def __init__(self, biology: Biology) -> None:
        self.biology, self.setup = biology, biology.setup

    @remembered
    def selectivity(self, gear: str, on: str) -> ByYear:
        """(period, sex, bin)."""
        return selectivity(self.setup, gear, on, lambda other: self.selectivity(other, on))

    def stated_retention(self, gear: str) -> tuple[str, Retention | None]:
        stated = self.setup.structure.gears[gear].retention
        return (
            self.stated_retention(stated.follows) if stated and stated.follows else (gear, stated)
        )

    def _logistic(self, prefix: str, by: str, names: tuple[str, str, str]) -> ByYear:
        setup = self.setup
        x = setup.mid if by == "length" else np.arange(setup.ages)
        is_male = np.arange(setup.sexes)[:, None]

        def curve(*columns: Value) -> Value:
            midpoint, width, male = (each[:, None, None] for each in columns)
            with np.errstate(divide="ignore"):  # A width of 0 is a knife edge.
                return expit((x - (midpoint + male * is_male)) / width)

        found = combined(curve, *(setup.parameters.by_year(f"{prefix}.{n}") for n in names))
        shape = len(found.values), setup.sexes, x.size
        return ByYear(np.broadcast_to(found.values, shape), found.period)

    @remembered
    def retention(self, gear: str) -> ByYear:
        """(period, sex, bin), for a gear that has any."""
        setup, (gear, stated) = self.setup, self.stated_retention(gear)
        assert stated
        name, bins = f"retention.{gear}", setup.mid.size if stated.by == "length" else setup.ages
        if stated.form == "none_kept":
            return ByYear.steady(np.zeros((setup.sexes, bins)), len(setup.years))
        if stated.form == "known":
            return setup.table(name, setup.sexes, bins)
        height = setup.parameters.by_year(f"{name}.height")
        if stated.height_as == "logit":
            height = ByYear(expit(height.values), height.period)
        rise = self._logistic(name, stated.by, ("midpoint", "width", "male"))
        found = combined(lambda top, curve: top[:, None, None] * curve, height, rise)
        if stated.form == "logistic":
            return found
        fall = self._logistic(name, stated.by, ("fall_midpoint", "fall_width", "fall_male"))
        return combined(lambda kept, too_big: kept * (1 - too_big), found, fall)

    def _surviving(self, gear: str, stated: Retention) -> ByYear:
        """(period, sex, bin): the share of discards that live."""
        setup, name = self.setup, f"discard_mortality.{gear}"
        if stated.form == "known":
            bins = setup.mid.size if stated.by == "length" else setup.ages
            dying = setup.table(name, setup.sexes, bins)
            return ByYear(1 - dying.values, dying.period)
        rise = self._logistic(name, stated.by, ("midpoint", "width", "male"))
        least = setup.parameters.by_year(f"{name}.least")
        return combined(lambda low, curve: (1 - low)[:, None, None] * curve, least, rise)

    def _same_part(self, gear: str, part: str) -> str:
        """The plainest name for it, so that what is alike is worked out once."""
        stated = self.setup.structure.gears[gear].retention
        is_all = part == "dead" and stated and stated.all_discards_die
        return "caught" if is_all or (not stated and part != "discarded") else part

    @remembered
    def selected(self, gear: str, part: str, on: str) -> ByYear:
        """(period, group, bin). What is taken of a fish is that by age times that by length."""
        found, (owner, stated) = self.selectivity(gear, on), self.stated_retention(gear)
        if (part := self._same_part(gear, part)) != "caught" and on == (
            stated.by if stated else "age"
        ):
            if not stated:
                found = ByYear(0 * found.values, found.period)
            elif part == "landed":
                found = combined(np.multiply, found, self.retention(gear))
            elif part == "discarded":
                found = combined(lambda x, kept: x * (1 - kept), found, self.retention(gear))
            else:
                parts = found, self.retention(gear), self._surviving(owner, stated)
                found = combined(lambda x, kept, lives: x * (1 - (1 - kept) * lives), *parts)
        return ByYear(found.values[:, self.setup.sex_of], found.period)

    @remembered
    def at_age(self, gear: str, part: str) -> ByYear:
        """(period, class)."""
        found = self.selected(gear, part, "age")
        values = found.values.reshape(-1, self.setup.classes) * self.biology.is_settled
        return ByYear(values, found.period)

    def per_fish(self, gear: str, part: str, measure: str, time: float | None = None) -> ByYear:
        """(period, class): "numbers", "weight" or "length", or the square of a size.

        It is for a sample that sees the sizes of `time`, and otherwise for the year's fishing.
        """
        if time is None and not self.setup.has(f"weight.{gear}"):
            time = 0.5
        return self._per_fish(gear, self._same_part(gear, part), measure, time)

    @remembered
    def _per_fish(self, gear: str, part: str, measure: str, time: float | None) -> ByYear:
        setup, biology = self.setup, self.biology
        if measure == "weight" and setup.has(f"weight.{gear}"):
            parts = [self.per_fish(gear, part, "numbers", time), setup.by_class(f"weight.{gear}")]
        else:
            parts, at_length = [self.at_age(gear, part)], self.selected(gear, part, "length")
            power = 2 if measure.endswith("_squared") else 1
            if measure.startswith("weight"):
                at_length = combined(lambda x, w: x * w**power, at_length, biology.weight_at_length)
            elif measure.startswith("length"):
                at_length = ByYear(at_length.values * setup.mid**power, at_length.period)
            is_flat = not isinstance(at_length.values, Traced) and (at_length.values == 1).all()
            # With weights at age, Stock Synthesis fishes by age alone.
            if time is not None and not is_flat:
                parts.append(biology.sizes.at_age(at_length, time))
        found = combined(np.multiply, *parts) if len(parts) > 1 else parts[0]
        return ByYear(packed(found.values), found.period)
