"""What a Stock Synthesis data file holds, in one form for all versions."""

from dataclasses import dataclass, field
from pathlib import Path

from mse.arrays import Floats
from .tokens import Unmirrored

FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4


@dataclass(frozen=True, eq=False)
class Row:
    """One observation, with the file's codes. Each kind uses some of the fields."""

    line: int
    year: int
    month: float  # The season in 3.24. Negative at each end of a super-period.
    fleet: int
    ghost: bool  # Whether it is marked as not to be fitted
    values: Floats  # One value, or one for each bin and sex
    spread: float  # The SE, CV or sample size
    part: int = 2
    sexes: int = 0
    ageing: int = 0
    by_length: bool = False  # For a mean size or a size at age: length, not weight
    lengths: tuple[float, float] = (-1, -1)
    counts: Floats | None = None  # How many fish are behind each size at age


@dataclass(frozen=True)
class Treatment:
    """How a composition enters the likelihood."""

    tail: float = -1.0
    constant: float = 0.0
    unsexed_bins: int = 0
    pooled_bins: int = 0
    error: int = 0
    dispersion: int = 0
    least_sample: float = 1.0


@dataclass(frozen=True, eq=False)
class SizeMethod:
    """One of the generalised size compositions."""

    bins: Floats  # In kg or cm
    by_weight: bool
    in_biomass: bool
    omits_small: bool
    treatment: Treatment
    rows: list[Row]


@dataclass(eq=False)
class Samples:
    """All but the catches. Rows from before the first year are left out."""

    index_units: dict[int, tuple[int, int]] = field(default_factory=dict)  # With the error's code
    indices: list[Row] = field(default_factory=list)
    discard_units: dict[int, tuple[int, int]] = field(default_factory=dict)
    discards: list[Row] = field(default_factory=list)
    mean_size_freedom: float = 0.0
    mean_sizes: list[Row] = field(default_factory=list)
    length_bins: list[float] = field(default_factory=list)
    length_treatments: dict[tuple[int, int], Treatment] = field(default_factory=dict)  # Fleet, part
    lengths: list[Row] = field(default_factory=list)
    age_bins: list[float] = field(default_factory=list)
    age_treatments: dict[int, Treatment] = field(default_factory=dict)
    length_range_method: int = 1
    ages: list[Row] = field(default_factory=list)
    sizes_at_age: list[Row] = field(default_factory=list)
    size_methods: list[SizeMethod] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class DataFile:
    """Fleets are numbered from 1, as in the file."""

    path: Path
    release: int  # The N of 3.30.N, and -1 for 3.24
    years: range
    last_fitted: int  # The retrospective year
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
    environment: dict[int, dict[int, float]]  # By variable and year, standardised if it asks
    has_tags: bool
    has_morph_compositions: bool
    timings: dict[int, float]  # Negative for a fleet that samples its whole season
    catch_in_weight: dict[int, bool]
    # By fleet and year, each with its SE. The equilibrium's is in the year before the first.
    catches: dict[int, dict[int, tuple[float, float]]]
    samples: Samples

    def error(self, row: Row, cause: str) -> Unmirrored:
        return Unmirrored(f"{self.path}, line {row.line}: {cause}")
