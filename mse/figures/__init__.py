"""Figures. Each is a function of the cube that takes and returns matplotlib axes."""

from .by_part import by_area, by_season
from .comparisons import convergence, decision_table, fleet_boxes, paired_differences, trade_off
from .history import stock_history
from .status import estimated_status, kobe, kobe_through_time
from .through_time import revenue, targeting_shares, trajectory

__all__ = [
    "by_area",
    "by_season",
    "convergence",
    "decision_table",
    "estimated_status",
    "fleet_boxes",
    "kobe",
    "kobe_through_time",
    "paired_differences",
    "revenue",
    "stock_history",
    "targeting_shares",
    "trade_off",
    "trajectory",
]
