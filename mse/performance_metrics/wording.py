"""Each metric in plain words, with its unit, for tables, figures and sentences alike."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from mse.documents.words import capitalised, rounded, spelled
from mse.inputs.dates import date_of
from .units import Units, per_tonne

# A share lies between 0 and 1 in every trial. A ratio is also shown in percent, but has no bound.
# A catch is in tonnes, fish are in thousands, and a length is in centimetres.
# A weight is that of one fish, in kilograms. A date is a day of the year.
Kind = Literal[
    "share", "ratio", "catch", "fish", "length", "dollars", "years", "number",
    "weight", "days", "date", "trips",
]  # fmt: skip


@dataclass(frozen=True)
class Wording:
    noun: str
    kind: Kind
    better: Literal[-1, 0, 1]  # 1 if more is better, and 0 if neither is
    meaning: str = ""

    @property
    def heading(self) -> str:
        return capitalised(self.noun)

    def factor(self, units: str = "t") -> float:
        if self.kind == "length":
            return Units(units).per_cm
        if self.kind == "weight":
            return per_tonne("lb") / 1000 if Units(units).weighs_a_fish_in_pounds else 1.0
        factors = {"share": 100.0, "ratio": 100.0, "catch": per_tonne(units), "fish": 1000.0}
        return factors.get(self.kind, 1.0)

    def unit(self, units: str = "t") -> str:
        if self.kind == "length":
            return Units(units).length
        names = {
            "catch": str(units),
            "fish": "fish",
            "dollars": "$",
            "years": "years",
            "number": "",
            "weight": "lb" if Units(units).weighs_a_fish_in_pounds else "kg",
            "days": "days",
            "date": "day of the year",
            "trips": "trips",
        }
        return names.get(self.kind, "%")

    @property
    def of_difference(self) -> "Wording":
        """For the gap between two values, or an error: that of two dates is some days."""
        return replace(self, kind="days") if self.kind == "date" else self

    def label(self, units: str = "t") -> str:
        return f"{self.heading} ({self.unit(units)})" if self.unit(units) else self.heading

    def amount(self, value: float, units: str = "t", digits: int = 2) -> str:
        """A rounded value with its unit. Nothing is rounded to 0% or 100% that is not.

        >>> [wording("p_overfished").amount(p) for p in (0, 0.0004, 0.034, 0.104, 0.998)]
        ['0%', 'under 0.1%', '3.4%', '10%', 'over 99%']
        >>> wording("mean_catch").amount(1554.7), wording("mean_catch").amount(1554.7, "lb")
        ('1,555 t', '3.43 million lb')
        >>> wording("closure_day").amount(226.4), wording("mean_weight_kept").amount(1.0, "lb")
        ('14 August', '2.2 lb')
        """
        if self.kind == "date":
            return date_of(value) if math.isfinite(value) else "none"
        shown = value * self.factor(units)
        if self.unit(units) == "%":
            if 0 < shown < 0.1 and digits <= 2:
                return "under 0.1%"
            if self.kind == "share" and 99 < shown < 100 and digits <= 2:
                return "over 99%"
            return f"{rounded(shown, digits)}%"
        size = spelled(shown, digits + 1)
        if self.kind == "dollars":
            return f"{'-' * (shown < 0)}${size.lstrip('-')}"
        return f"{size} {self.unit(units)}".strip()


_WORDING = {
    "mean_catch": Wording("yearly catch", "catch", 1, "Landings in an average year."),
    "median_catch": Wording("catch in a typical year", "catch", 1, "Landings in the median year."),
    "aav": Wording(
        "year-to-year change in catch",
        "ratio",
        -1,
        "How far landings move from one year to the next, up or down, as a share of landings.",
    ),
    "mean_dead_discards": Wording(
        "yearly dead discards", "catch", -1, "Fish that are thrown back and die, bycatch included."
    ),
    "mean_shortfall": Wording("yearly catch left untaken", "catch", -1),
    "years_closed": Wording("time closed", "years", -1, "Years with no landings."),
    "terminal_depletion": Wording(
        "final stock size",
        "ratio",
        1,
        "The spawning stock in the last year, as a share of the unfished stock.",
    ),
    "terminal_dynamic_depletion": Wording(
        "final stock size against no fishing",
        "ratio",
        1,
        "The spawning stock in the last year, as a share of what the same future would have left "
        "with no fishing.",
    ),
    "lowest_depletion": Wording(
        "lowest stock size",
        "ratio",
        1,
        "The spawning stock at its lowest, as a share of the unfished stock.",
    ),
    "p_overfished": Wording(
        "yearly chance of being overfished",
        "share",
        -1,
        "The share of all simulated years in which the stock is overfished.",
    ),
    "p_ever_overfished": Wording(
        "chance of ever being overfished",
        "share",
        -1,
        "The share of simulated futures in which the stock is overfished in at least one year.",
    ),
    "p_overfishing": Wording(
        "yearly chance of overfishing",
        "share",
        -1,
        "The share of all simulated years in which there is overfishing.",
    ),
    "p_ever_overfishing": Wording(
        "chance of ever overfishing",
        "share",
        -1,
        "The share of simulated futures with overfishing in at least one year.",
    ),
    "p_kobe_green": Wording(
        "share of healthy years",
        "share",
        1,
        "Years with the stock at or above its target, and no overfishing.",
    ),
    "time_to_rebuild": Wording("time to rebuild", "years", -1),
    "p_rebuilt": Wording("chance of rebuilding", "share", 1),
    "fallback_rate": Wording("share of advice that fell back", "share", -1),
    "fit_failure_rate": Wording("share of assessments that failed", "share", -1),
    "p_exceptional": Wording(
        "yearly chance of exceptional circumstances",
        "share",
        -1,
        "Of the years in which an index that the option checks is observed, the share with one "
        "outside its stated range.",
    ),
    "years_exceptional": Wording(
        "time in exceptional circumstances",
        "years",
        -1,
        "Years in which an index that the option checks is observed outside its stated range.",
    ),
    "p_ever_exceptional": Wording(
        "chance of ever having exceptional circumstances",
        "share",
        -1,
        "The share of simulated futures in which an index that the option checks is observed "
        "outside its stated range at least once.",
    ),
    "mean_revenue": Wording(
        "yearly revenue", "dollars", 1, "What the catch sells for at the dock."
    ),
    "mean_cost": Wording("yearly cost of fishing", "dollars", -1),
    "mean_net_revenue": Wording(
        "yearly net revenue",
        "dollars",
        1,
        "Revenue less the variable cost of fishing, for the fleets whose prices and costs are "
        "known. It counts other species landed on the same trips.",
    ),
    "npv": Wording(
        "present value", "dollars", 1, "All years' net revenue, with later years counting for less."
    ),
    "npv_target": Wording("present value without other species", "dollars", 1),
    "p_loss": Wording("yearly chance of a loss", "share", -1),
    "ssb_bias": Wording("bias in estimated stock size", "ratio", 0),
    "ssb_error": Wording("error in estimated stock size", "ratio", -1),
    "f_bias": Wording("bias in estimated fishing rate", "ratio", 0),
    "f_error": Wording("error in estimated fishing rate", "ratio", -1),
    "p_missed_overfished": Wording("chance of missing an overfished stock", "share", -1),
    "p_false_overfished": Wording("chance of a false overfished finding", "share", -1),
    "p_missed_overfishing": Wording("chance of missing overfishing", "share", -1),
    "p_false_overfishing": Wording("chance of a false overfishing finding", "share", -1),
}


# Each fleet has a season of its own, so these have no value for all the fleets together.
OF_ONE_FLEET = {
    "mean_days_open": Wording(
        "number of days open",
        "days",
        1,
        "The days that are open in an average year, up to the day on which the catch limit is "
        "reached.",
    ),
    "closure_day": Wording(
        "closure date",
        "date",
        1,
        "The last day of fishing, averaged over the years. A year in which the catch limit is not "
        "reached counts as the last day of the season.",
    ),
    "p_closed_early": Wording(
        "yearly chance of an early closure",
        "share",
        -1,
        "The share of all simulated years in which fishing is stopped before the season's end.",
    ),
}
OF_ANGLERS = OF_ONE_FLEET | {
    "mean_trips": Wording("yearly number of trips", "trips", 1, "Trips in an average year."),
    "mean_fish_kept": Wording(
        "yearly number of fish kept", "fish", 1, "Fish landed in an average year."
    ),
    "mean_fish_released": Wording(
        "yearly number of fish released",
        "fish",
        -1,
        "Fish that are caught and let go in an average year, whether they live or die.",
    ),
    "mean_length_kept": Wording(
        "average length of fish kept", "length", 1, "The average over all the fish that are landed."
    ),
    "mean_weight_kept": Wording(
        "average weight of fish kept", "weight", 1, "The average over all the fish that are landed."
    ),
}
_WORDING |= OF_ANGLERS


def is_whole_stock(metric: str) -> bool:
    """Whether a metric is known to have no value by fleet."""
    by_fleet = wording(metric).kind in ("catch", "dollars") or metric in OF_ANGLERS
    return metric in _WORDING and not by_fleet and metric not in ("aav", "years_closed", "p_loss")


def wording(metric: str) -> Wording:
    """A plugged-in metric keeps its name, and is taken as a share if that starts with `p_`."""
    return _WORDING.get(metric) or Wording(
        metric, "share" if metric.startswith("p_") else "number", 0
    )
