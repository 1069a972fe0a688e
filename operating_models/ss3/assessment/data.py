"""What a Stock Synthesis data file holds, in one form for all versions."""

from dataclasses import dataclass, field
from pathlib import Path

from mse.arrays import Floats


@dataclass(frozen=True, eq=False)
class DataFile:
    """Fleets are numbered from 1, as in the file."""

    path: Path
    years: range
    sexes: int  # 1 or 2, or -1 for one sex of which only the females' share spawns
    ages: int  # How many, from age 0
    lower: Floats  # The population's length bins
    first_sampled: int  # The bin at which the data's bins begin, from 0
    width: float  # Stock Synthesis's `binwidth2`
    subseasons: int
    spawn_month: float
    fleet_types: dict[int, int]  # 1 fishery, 2 bycatch, 3 survey, 4 predator
    needs_catch_multiplier: dict[int, bool]
    initial_catches: dict[int, float]  # For every fleet
    index_years: dict[int, list[int]]  # Of every index row, used or not, for fleets that have any
    ageing: list[Floats]  # Each is (2, ages). A negative SD marks a key made from parameters.
    dispersions: int  # How many Dirichlet parameters the control file must hold
    environment: dict[int, dict[int, float]] = field(default_factory=dict)
    has_tags: bool = False
