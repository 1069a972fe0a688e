"""What a Stock Synthesis control file holds, in one form for all versions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mse.arrays import Floats
from .reported import Estimate


@dataclass(eq=False)
class Line:
    """A parameter's line, with those that make it change by year."""

    low: float = math.nan  # NaN where Stock Synthesis may set the bounds itself
    high: float = math.nan
    value: float = math.nan
    phase: float = math.nan
    prior_code: float = 0.0  # As 3.24 orders the columns
    link: int = 0
    deviation_form: int = 0
    deviation_setting: float = 0.0  # Their SD in 3.24, and their phase in 3.30
    deviation_phase: float = math.nan
    design: int = 0  # Of blocks; a negative one is a trend
    block_form: int = 0
    in_logits: bool = False  # 3.24's second way to adjust a parameter
    blocks: list["Line"] = field(default_factory=list)  # Or the three of a trend
    links: list["Line"] = field(default_factory=list)
    spread: list["Line"] = field(default_factory=list)  # The deviations' SD and autocorrelation
    # These two are filled in from the report.
    estimate: Estimate = field(default_factory=lambda: Estimate("", math.nan))
    deviations: dict[int, Estimate] = field(default_factory=dict)

    @property
    def varies(self) -> bool:
        return bool(self.blocks or self.links or self.deviations)

    def estimates(self) -> Iterator[Estimate]:
        yield self.estimate
        yield from (line.estimate for line in (*self.blocks, *self.links, *self.spread))
        yield from self.deviations.values()

    def free_bounds(self) -> None:
        self.low = self.high = math.nan


@dataclass
class Pattern:
    """The lines of one sex and growth pattern."""

    mortality: list[Line]
    growth: list[Line]
    weight: list[Line] = field(default_factory=list)
    spawning: list[Line] = field(default_factory=list)  # Maturity and then fecundity, for females


@dataclass
class BiologySetup:
    patterns: int = 1
    platoon_shares: Floats = field(default_factory=lambda: np.ones(1))
    platoon_ratio: float = 1.0
    distribution_method: int = 2
    settlements: list[tuple[int, float, int]] = field(default_factory=list)  # Pattern, month, age
    female_fraction: float = 0.5  # In 3.24, where it is no parameter
    mortality_form: int = 0
    mortality_ages: list[float] = field(default_factory=list)
    mortality_at_age: Floats | None = None  # (sex and pattern, age)
    growth_form: int = 1
    young_age: float = 0.0
    old_age: float = 999.0
    plus_decay: float = -999.0
    k_ages: list[int] = field(default_factory=list)
    added_sd: float = 0.0
    spread_form: int = 0
    maturity_form: int = 1
    maturity: Floats | None = None  # (pattern, age or length)
    first_mature_age: int = 0
    fecundity_form: int = 1
    sex_change: int = 0  # 1 from female to male, and -1 the other way
    first_changing_age: int = 0
    male_share: float = 0.0
    offsets: int = 1
    by_pattern: dict[tuple[int, int], Pattern] = field(default_factory=dict)  # By sex and pattern
    sex_change_lines: list[Line] = field(default_factory=list)
    distribution: list[Line] = field(default_factory=list)
    cohort: Line = field(default_factory=Line)
    platoon_lines: list[Line] = field(default_factory=list)
    ageing_lines: list[Line] = field(default_factory=list)
    female_fractions: list[Line] = field(default_factory=list)
    seasonal: list[Line] = field(default_factory=list)

    @property
    def timings(self) -> list[tuple[float, int]]:
        """The distinct months and ages of settlement, as Stock Synthesis numbers them."""
        return list(dict.fromkeys((month, age) for _, month, age in self.settlements))


@dataclass
class RecruitmentSetup:
    curve: int = 3
    curve_lines: list[Line] = field(default_factory=list)
    sd: Line = field(default_factory=Line)
    regime: Line = field(default_factory=Line)  # In 3.24, the offset of the first equilibrium
    autocorrelation: Line = field(default_factory=Line)
    start_on_curve: bool = False
    link: Line | None = None  # These three are 3.24's
    link_variable: int = 0
    link_target: int = 0
    deviation_form: int = 0
    phases: dict[str, int] = field(default_factory=dict)  # "Early", "Main" and "Late"
    late_weight: float = 1.0
    ramp: list[float] = field(default_factory=list)
    most_adjustment: float = 1.0
    bounds: tuple[float, float] = (-5.0, 5.0)
    cycle: list[Line] = field(default_factory=list)


@dataclass
class CatchabilitySetup:
    kind: str = "parameter"  # As a `Source` has it
    follows: int = 0
    lines: dict[str, Line] = field(default_factory=dict)  # By the first word of our name
    # These are 3.24's: a line for each observation, and a covariate's variable and line
    yearly: list[Line] = field(default_factory=list)
    walks: bool = False
    variable: int = 0
    link: Line | None = None


@dataclass
class CurveSetup:
    """A fleet's selectivity and retention, at length or at age."""

    pattern: int
    retention: int
    male: int
    special: int
    least_age: int = 0
    lines: list[Line] = field(default_factory=list)
    retention_lines: list[Line] = field(default_factory=list)
    mortality_lines: list[Line] = field(default_factory=list)
    male_lines: list[Line] = field(default_factory=list)
    surface: list[int] = field(default_factory=list)  # The row that sets up deviations by bin
    surface_lines: list[Line] = field(default_factory=list)  # Their SDs, and any correlations


@dataclass
class Control:
    """Fleets are numbered from 1."""

    release: int  # The N of 3.30.N, and 0 for 3.24
    lines: list[Line] = field(default_factory=list)  # All of them, in the report's order
    has_empirical_weights: bool = False
    designs: list[list[tuple[int, int]]] = field(default_factory=list)
    biology: BiologySetup = field(default_factory=BiologySetup)
    recruitment: RecruitmentSetup = field(default_factory=RecruitmentSetup)
    ballpark: float = 0.0
    ballpark_year: int = -1
    f_method: int = 3
    max_f: float = 1.0
    f_phase: int = 1
    initial_f: dict[int, Line] = field(default_factory=dict)
    catch_multipliers: dict[int, Line] = field(default_factory=dict)
    catchability: dict[int, CatchabilitySetup] = field(default_factory=dict)
    curves: dict[tuple[int, str], CurveSetup] = field(default_factory=dict)  # "length" or "age"
    dispersions: list[Line] = field(default_factory=list)
    tags: list[Line] = field(default_factory=list)
    variance_adjustments: dict[tuple[int, int], float] = field(default_factory=dict)
    log_sd_terms: bool = True
    weights: dict[tuple[int, int, int], float] = field(default_factory=dict)  # Term, fleet, method

    @property
    def is_324(self) -> bool:
        return self.release == 0
