"""The stock folder's format: the keys of stock.toml and the columns of each table."""

import math
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from mse.dynamics.projection import MeasureName
from mse.dynamics.reference_points import Benchmarks
from mse.dynamics.stock_recruit import DensityDependent, check_curve
from mse.inputs.settings import (
    MAX_YEARS,
    Autocorrelation,
    Fraction,
    Label,
    LogSd,
    NotNegative,
    OpenFraction,
    Positive,
    Settings,
    Shares,
    YearCount,
    YearRange,
)
from mse.inputs.tables import Column, Layout
from mse.inputs.units import Unit
from .calendar_keys import CalendarKeys

SETTINGS_FILE = "stock.toml"
FORMAT_VERSION = 2
FIRST_FORMAT_VERSION = 1  # Later ones only add keys, so all are read alike.
MAX_AGE = 300
ALL_FLEETS = "all"

Timing = Fraction | Literal["whole_year"]
# What an index can measure without a gear.
GearlessMeasure = Literal[
    "spawning_output", "recruits", "exp_deviation", "spawning_output_and_deviation"
]
GEARLESS_MEASURES = get_args(GearlessMeasure)
IndexMeasure = Literal["biomass", "numbers", GearlessMeasure, "effort", "competition"]
Steepness = Annotated[float, Field(gt=0.2)]
Shape = Annotated[float, Field(ge=0, le=20)]


class RecruitmentSettings(Settings):
    curve: DensityDependent = "beverton_holt"
    r0: Positive
    steepness: Steepness
    sd: LogSd
    autocorrelation: Autocorrelation = 0.0
    bias_ramp: Annotated[list[float], Field(min_length=4, max_length=4)] | None = None
    max_bias_adjustment: Fraction = 1.0
    shape: Shape | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_curve(self.curve, self.steepness, self.shape)
        if self.bias_ramp and self.bias_ramp != sorted(self.bias_ramp):
            raise ValueError("bias_ramp must be four years in order")
        return self


ByAge = Fraction | Annotated[list[Fraction], Field(min_length=1)]
# One area; or several, each with its multiple of the gear's F or catchability
GearAreas = str | Annotated[dict[str, NotNegative], Field(min_length=1)]


class SeasonSettings(Settings):
    months: Annotated[float, Field(ge=0.01, le=12)]
    recruits: Fraction | None = None  # The share that settles as it begins


class AreaSettings(Settings):
    recruits: Fraction | None = None  # The share that settles in it
    size: Positive | None = None  # In any unit. By default, in proportion to its unfished biomass
    # By area: the share that moves there at the end of the year, or of each season that is named
    moves_to: dict[str, ByAge | dict[str, ByAge]] = Field(default_factory=dict)


class FleetSettings(CalendarKeys):
    label: Label | None = None
    sector: Label | None = None
    unit: Unit = "t"
    bycatch: bool = False
    future_f: NotNegative | None = None
    timing: Timing = "whole_year"
    area: GearAreas | None = None
    seasons: Shares | None = None  # Of its effort

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.future_f is not None and not self.bycatch:
            raise ValueError("future_f is for bycatch fleets only")
        return self


class SurveySettings(Settings):
    timing: Timing = 0.5
    area: GearAreas | None = None


class GroupSettings(Settings):
    recruits: NotNegative  # The fish of age 0 in this group, for each recruit


class IndexSettings(Settings):
    label: Label | None = None
    measures: IndexMeasure
    gear: str | None = None
    interval: YearCount | None = None  # The years from one observation to the next
    # For a restated index: the source's own value is source_scale * value ** source_power.
    source_scale: Positive | None = None
    source_power: Positive | None = None


class ProjectionSettings(Settings):
    """The years whose means hold in projections and benchmarks. By default, the last year."""

    biology_years: YearRange | None = None
    gear_years: YearRange | None = None
    # Whose biology gives the unfished SSB of the stock-recruit curve; by default the first year's
    unfished: Literal["first_year", "biology_years"] | None = None


class LikelihoodWeights(Settings):
    """The weight of each source of data in an assessment; 1 where none is given."""

    landings: dict[str, NotNegative] = Field(default_factory=dict)
    discards: dict[str, NotNegative] = Field(default_factory=dict)
    indices: dict[str, NotNegative] = Field(default_factory=dict)
    age_compositions: dict[str, NotNegative] = Field(default_factory=dict)
    length_compositions: dict[str, NotNegative] = Field(default_factory=dict)


class StatusSettings(Settings):
    """What "current" and optimum yield mean in the status table."""

    years: YearRange | None = None
    average: Literal["geometric", "arithmetic"] = "geometric"
    oy_spr: OpenFraction | None = None
    oy_share_of_f: Annotated[float, Field(gt=0, le=1)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.oy_spr and self.oy_share_of_f:
            raise ValueError("give oy_spr or oy_share_of_f, but not both")
        return self


class StockSettings(Settings):
    format_version: int
    title: str
    species: Annotated[str, Field(min_length=1)]
    citation: str = ""
    years: YearRange
    ssb_unit: str = "t"
    f_measure: MeasureName = "apical"
    f_ages: Annotated[list[int], Field(min_length=2, max_length=2)] | None = None
    max_f: Annotated[float, Field(gt=0, le=50)] = 3.0
    recent_years: YearRange | None = None
    spawn_time: Annotated[float, Field(ge=0, lt=1)] = 0.0
    groups: Annotated[dict[str, GroupSettings], Field(max_length=50)] = Field(default_factory=dict)
    seasons: Annotated[dict[str, SeasonSettings], Field(max_length=24)] = Field(
        default_factory=dict
    )
    areas: Annotated[dict[str, AreaSettings], Field(max_length=50)] = Field(default_factory=dict)
    recruitment: RecruitmentSettings
    benchmarks: Benchmarks = Benchmarks()
    status: StatusSettings = StatusSettings()
    fleets: Annotated[dict[str, FleetSettings], Field(min_length=1, max_length=100)]
    surveys: dict[str, SurveySettings] = Field(default_factory=dict)
    indices: dict[str, IndexSettings] = Field(default_factory=dict)
    weights: LikelihoodWeights = LikelihoodWeights()
    projection: ProjectionSettings = ProjectionSettings()

    @model_validator(mode="after")
    def _check(self) -> Self:
        first, last = self.years
        if last - first >= MAX_YEARS:
            raise ValueError(f"years: a history can be at most {MAX_YEARS} years long")
        for key, span in (
            ("recent_years", self.recent_years),
            ("status.years", self.status.years),
            ("projection.biology_years", self.projection.biology_years),
            ("projection.gear_years", self.projection.gear_years),
        ):
            if span and not first <= span[0] <= span[1] <= last:
                raise ValueError(f"{key}: must lie within {first}-{last}")
        if self.f_ages and "f_measure" not in self.model_fields_set:
            raise ValueError('f_ages: needs an f_measure that is over ages, such as "mean"')
        if all(fleet.bycatch for fleet in self.fleets.values()):
            raise ValueError("fleets: at least one must be directed, not bycatch")
        if ALL_FLEETS in self.fleets:
            raise ValueError(f"fleets: the name {ALL_FLEETS!r} is kept for totals")
        if both := set(self.fleets) & set(self.surveys):
            raise ValueError(f"surveys: {both.pop()!r} is also a fleet")
        return self

    @property
    def is_divided(self) -> bool:
        return bool(self.seasons or self.areas)

    def with_recruitment(self, r0: float, steepness: float, shape: float | None = None) -> Self:
        """Without a `shape`, the curve keeps its own."""
        given = {"r0": r0, "steepness": steepness} | ({} if shape is None else {"shape": shape})
        return self.model_copy(update={"recruitment": self.recruitment.model_copy(update=given)})


_TEXT = Column("text")
_GROUP = _SEASON = _AREA = _GEAR = Column("text", optional=True)
_OPTIONAL_YEAR = Column("integer", optional=True, high=9999)
_YEAR = Column("integer", high=9999)
_AGE = Column("integer", high=MAX_AGE)
_NUMBER = Column()
_OPTIONAL = Column(optional=True)
_ABOVE_ZERO = Column(low=1e-300)
_SHARE = Column(high=1.00001)
GEAR_CURVES = ("selectivity", "retention", "discard_mortality")
PARTS = ("caught", "landed", "discarded")


def _gear_layout(curves: tuple[str, ...]) -> Layout:
    columns = {
        "gear": _TEXT,
        "group": _GROUP,
        "season": _SEASON,
        "from_year": _YEAR,
        "curve": Column("text", choices=curves),
    }
    return Layout(columns, tuple(columns), bins=_NUMBER)


_COMPOSITIONS = Layout(
    {"gear": _TEXT, "part": Column("text", choices=PARTS), "year": _YEAR, "sample_size": _NUMBER},
    key=("gear", "part", "year"),
    bins=_OPTIONAL,
)

# One file, `<name>.csv`, for each. The first three are required.
TABLES = {
    "biology": Layout(
        {
            "from_year": _OPTIONAL_YEAR,
            "group": _GROUP,
            "season": _SEASON,
            "age": _AGE,
            "natural_mortality": Column(low=1e-6, high=20),
            "weight_kg": _NUMBER,
            "catch_weight_kg": _OPTIONAL,
            "fecundity": _NUMBER,
            "sex_change": Column(optional=True, high=1),
            "initial_numbers": _OPTIONAL,
        },
        key=("from_year", "group", "season", "age"),
    ),
    "gear_at_age": _gear_layout((*GEAR_CURVES, "weight_kg", "landed_weight_kg")),
    "catches": Layout(
        {
            "fleet": _TEXT,
            "year": _YEAR,
            "landings": _OPTIONAL,
            "f": _OPTIONAL,
            "observed": _OPTIONAL,
            "log_sd": _OPTIONAL,
        },
        key=("fleet", "year"),
    ),
    "recruits": Layout(
        {
            "year": _YEAR,
            "recruits": _OPTIONAL,
            "deviation": Column(optional=True, low=-math.inf),
            "reported_ssb": _OPTIONAL,
        },
        key=("year",),
    ),
    "lengths": Layout(
        {"group": _GROUP, "length_cm": _NUMBER, "mid_cm": _NUMBER, "weight_kg": _NUMBER}
    ),
    "age_length_key": Layout(
        {"gear": _GEAR, "group": _GROUP, "season": _SEASON, "age": _AGE},
        key=("gear", "group", "season", "age"),
        bins=_SHARE,
    ),
    "gear_at_length": _gear_layout(GEAR_CURVES),
    "competition": Layout(
        {"source": _TEXT, "group": _GROUP, "season": _SEASON, "area": _AREA, "year": _YEAR},
        key=("source", "group", "season", "area", "year"),
        bins=_NUMBER,
    ),
    "settlement": Layout(
        {
            "year": _OPTIONAL_YEAR,
            "group": _GROUP,
            "season": _SEASON,
            "area": _AREA,
            "share": _NUMBER,
        },
        key=("year", "group", "season", "area"),
    ),
    "movement": Layout(
        {"year": _OPTIONAL_YEAR, "group": _GROUP, "season": _SEASON, "area": _TEXT, "to": _TEXT},
        key=("year", "group", "season", "area", "to"),
        bins=_SHARE,
    ),
    "seasonal_effort": Layout(
        {"fleet": _TEXT, "year": _YEAR, "season": _TEXT, "share": _SHARE},
        key=("fleet", "year", "season"),
    ),
    "initial_numbers": Layout(
        {"group": _GROUP, "area": _TEXT}, key=("group", "area"), bins=_NUMBER
    ),
    "indices": Layout(
        {"index": _TEXT, "year": _YEAR, "value": _ABOVE_ZERO, "log_sd": _ABOVE_ZERO},
        key=("index", "year"),
        observed="value",
    ),
    "discards": Layout(
        {
            "fleet": _TEXT,
            "year": _YEAR,
            "through_year": _OPTIONAL_YEAR,
            "discards": _ABOVE_ZERO,
            "log_sd": _ABOVE_ZERO,
        },
        observed="discards",
        key=("fleet", "year"),
    ),
    "age_compositions": _COMPOSITIONS,
    "length_compositions": _COMPOSITIONS,
    "ageing_error": Layout({"age": _AGE}, key=("age",), bins=_SHARE),
    "draws": Layout(
        {
            "quantity": _TEXT,
            "name": Column("text", optional=True),
            "year": _YEAR,
            "position": Column("integer"),
        },
        bins=Column(optional=True, low=-math.inf),
    ),
}
REQUIRED_TABLES = tuple(TABLES)[:3]
# Those that only a stock with seasons or areas has
DIVISION_TABLES = ("settlement", "movement", "seasonal_effort", "initial_numbers")
