"""The keys of a scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mse.dynamics.changes import Quantity, Size
from mse.dynamics.competition import AgeRange, AgeShape
from mse.dynamics.stock_recruit import Curve
from mse.inputs.settings import (
    MAX_YEARS,
    Autocorrelation,
    Fraction,
    Label,
    LogSd,
    NotNegative,
    Positive,
    Settings,
    Shares,
    YearCount,
    YearRange,
)
from mse.inputs.units import Catch, Length
from mse.loop.controls import ControlSettings
from mse.stocks.calendar_keys import CalendarKeys
from mse.stocks.schema import GearAreas, GearlessMeasure, Shape, Steepness

Mortality = Annotated[float, Field(ge=1e-6, le=20)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Names = Annotated[list[str], Field(min_length=1)]
# By quantity: the keys that can give the size of a change, and those that can narrow it
_CHANGE_KEYS: dict[Quantity, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "natural_mortality": (("multiplier", "add"), ("ages", "areas", "seasons")),
    "movement": (("multiplier", "add"), ("ages", "areas", "seasons", "to")),
    "recruitment": (("multiplier",), ()),
    "growth": (("multiplier",), ("ages",)),
    "weight": (("multiplier",), ("ages",)),
    "maturity": (("shift", "multiplier"), ("ages",)),
    "selectivity": (("shift", "multiplier"), ("ages", "fleets", "indices")),
    "catchability": (("multiplier",), ("fleets", "indices")),
    "effort": (("multiplier",), ("fleets",)),
    "allocation": (("shares",), ()),
    "reporting": (("multiplier",), ("fleets",)),
}


class RecruitmentScenario(Settings):
    """What is left out is taken from the stock."""

    curve: Curve | None = None
    steepness: Steepness | None = None
    years: YearRange | None = None
    average: Literal["arithmetic", "geometric", "r0"] | None = None
    multiplier: Positive = 1.0
    deviations: Literal["lognormal", "resampled"] = "lognormal"
    sd: LogSd | None = None
    autocorrelation: Autocorrelation | None = None
    deviation_years: YearRange | None = None
    bias_correction: bool | None = None
    shape: Shape | None = None

    @model_validator(mode="after")
    def _refuse_idle_keys(self) -> Self:
        is_mean, resampled = self.curve == "mean", self.deviations == "resampled"
        for keys, used, need in (
            (("years", "average"), is_mean, 'curve = "mean"'),
            (("steepness", "shape"), not is_mean, "a stock-recruit curve"),
            (("sd", "autocorrelation"), not resampled, 'deviations = "lognormal"'),
            (("deviation_years",), resampled, 'deviations = "resampled"'),
        ):
            for key in keys:
                if getattr(self, key) is not None and not used:
                    raise ValueError(f"{key} has no effect without {need}")
        if is_mean and self.average != "r0" and not self.years:
            raise ValueError('curve = "mean" needs its years, or average = "r0"')
        return self


class CompetitionScenario(AgeShape):
    """The effect is coefficient x (index - baseline). The index is a series, or another stock."""

    label: Label | None = None
    coefficient: NotNegative
    series: str | NotNegative | None = None
    stock: str | None = None
    source: AgeShape | None = None  # Which ages of the other stock count
    capacity: Catch | None = None  # What its biomass is divided by
    baseline: NotNegative | Literal["recent"] = 0.0
    on: Literal["mortality", "recruitment"] = "mortality"
    noise_sd: NotNegative = 0.0

    @model_validator(mode="after")
    def _one_index(self) -> Self:
        if (self.series is None) == (self.stock is None):
            raise ValueError("give either series or stock")
        if self.stock is None and (self.source or self.capacity):
            raise ValueError("source and capacity go with stock")
        if self.capacity and (self.capacity.unit != "t" or not self.capacity.amount):
            raise ValueError("capacity must be a weight above 0")
        if isinstance(self.series, float) and self.baseline == "recent" and not self.noise_sd:
            raise ValueError('a constant series has no effect with baseline = "recent"')
        if self.on == "recruitment" and (self.ages or self.shape):
            raise ValueError('ages and shape have no effect with on = "recruitment"')
        return self


class ChangeScenario(Settings):
    """One quantity, from a calendar year on: what changes, by how much, and in what course."""

    of: Quantity
    from_year: int | None = None
    full_by: int | None = None
    until: int | None = None
    multiplier: Annotated[float, Field(ge=0, le=100)] | None = None
    add: Annotated[float, Field(ge=0, le=20)] | None = None
    shift: float | str | None = None  # Years of age, or a length with its unit
    shares: Shares | None = None
    series: str | Annotated[list[float], Field(min_length=1)] | None = None
    chance: Annotated[float, Field(gt=0, le=1)] | None = None
    lasts: YearCount = 1
    sd: LogSd = 0.0
    autocorrelation: Autocorrelation = 0.0
    ages: AgeRange | None = None
    fleets: Names | None = None
    indices: Names | None = None
    areas: Names | None = None
    seasons: Names | None = None
    to: str | None = None  # The area that fish move to
    known: bool = False

    @property
    def size(self) -> Size:
        if self.shift is not None:
            return "cm" if isinstance(self.shift, str) else "years"
        return "shares" if self.shares else "multiplier" if self.add is None else "add"

    @property
    def amount(self) -> float | None:
        """The size as a number, if it has one."""
        if isinstance(self.shift, str):
            return _signed_cm(self.shift)
        return next((x for x in (self.multiplier, self.add, self.shift) if x is not None), None)

    @property
    def is_random(self) -> bool:
        return bool(self.sd or self.chance)

    @field_validator("shift")
    @classmethod
    def _has_unit(cls, shift: float | str | None) -> float | str | None:
        try:
            if isinstance(shift, str):
                _signed_cm(shift)
        except ValueError:
            wanted = 'years of age as a plain number, or a length such as "3 cm" or "-1 in"'
            raise ValueError(f"should be {wanted}, not {shift!r}") from None
        return shift

    @model_validator(mode="after")
    def _suits_its_quantity(self) -> Self:
        sizes, filters = _CHANGE_KEYS[self.of]
        written = {key for key in self.model_fields_set if getattr(self, key) is not None}
        given = [key for key in ("multiplier", "add", "shift", "shares") if key in written]
        narrowing = ("ages", "fleets", "indices", "areas", "seasons", "to")
        for key in (*given, *(k for k in narrowing if k in written)):
            if key not in (*sizes, *filters):
                takes = ", ".join((*sizes, *filters))
                raise ValueError(f"a change of {self.of} takes no {key}; it takes {takes}")
        can_do_without = "multiplier" in sizes and (self.series or self.sd) and not self.chance
        if len(given) > 1 or not (given or (can_do_without and self.full_by is None)):
            raise ValueError(f"give one size for the change: {' or '.join(sizes)}")
        if self.of == "allocation" and (keys := written & {"chance", "sd", "known"}):
            raise ValueError(f"an allocation is the manager's own choice, and takes no {min(keys)}")
        if self.of == "catchability" and not (self.fleets or self.indices):
            raise ValueError("say whose catchability changes, with fleets or indices")
        if self.of == "movement" and self.add is not None and not (self.to and self.add <= 1):
            raise ValueError('add is a share of the fish, up to 1, and needs to = "AREA"')
        if self.ages and self.size == "cm" and self.of == "selectivity":
            raise ValueError("a shift in length moves the whole curve, and takes no ages")
        if self.ages and self.ages[0] > self.ages[1]:
            raise ValueError("ages must be the youngest and then the oldest")
        return self

    @model_validator(mode="after")
    def _one_course(self) -> Self:
        years = [year for year in (self.from_year, self.full_by, self.until) if year is not None]
        if years != sorted(years):
            raise ValueError("from_year, full_by and until must be in that order")
        if self.series and self.full_by is not None:
            raise ValueError("give series or full_by, but not both")
        for key, need in (("lasts", "chance"), ("autocorrelation", "sd")):
            if key in self.model_fields_set and not getattr(self, need):
                raise ValueError(f"{key} has no effect without {need}")
        return self


def _signed_cm(text: str) -> float:
    size = text.strip().removeprefix("-")
    return Length.parse(size).cm * (1 if size == text.strip() else -1)


class CatchPerTrip(Settings):
    """Legal fish caught by one angler on one trip in recent years, before any bag limit."""

    mean: Annotated[float, Field(gt=0, le=1000)]
    dispersion: Annotated[float, Field(ge=0.01, le=1e6)] = 1.0


class PresentControls(ControlSettings):
    """The rules that the stock's recent years were fished under, and how anglers take a change."""

    catch_per_trip: CatchPerTrip | None = None
    release_mortality: Fraction | None = None
    fish_on_at_bag: Fraction = 1.0
    compression: Annotated[float, Field(ge=0, lt=1)] = 0.0
    noncompliance: Fraction = 0.0

    @model_validator(mode="after")
    def _something_to_scale(self) -> Self:
        if self.season_days == 0 or self.bag_limit == 0:
            raise ValueError("the present season and bag limit must be above 0")
        return self


class FleetScenario(CalendarKeys):
    label: Label | None = None
    sector: Label | None = None
    effort: NotNegative | None = None
    f: NotNegative | None = None
    follows: str | None = None
    limited: bool = False
    area: GearAreas | None = None
    seasons: Shares | None = None
    controls: PresentControls | None = None
    implementation_sd: LogSd = 0.0
    implementation_bias: Positive = 1.0
    observation_sd: LogSd = 0.0
    discards_sd: LogSd | None = None
    reported_share: Annotated[float, Field(gt=0, le=1)] = 1.0
    limit_on: Literal["reported", "true"] = "reported"
    lag: YearCount = 1

    @model_validator(mode="after")
    def _one_driver(self) -> Self:
        if sum(key is not None for key in (self.effort, self.f, self.follows)) > 1:
            raise ValueError("give only one of effort, f and follows")
        return self

    @property
    def by_effort(self) -> bool:
        return any(key is not None for key in (self.effort, self.f, self.follows))

    @property
    def has_season(self) -> bool:
        return bool(self.controls and self.controls.season_days)


class SampledYears(Settings):
    """The keys by which any source of data ends, or is sampled only in listed years."""

    years: Annotated[list[int], Field(min_length=1)] | None = None
    until: int | None = None

    @property
    def last_year(self) -> int | None:
        return max(self.years) if self.years else self.until

    def is_sampled(self, year: int, is_due: bool) -> bool:
        """`is_due` is by its interval. Listed years say nothing of a simulated past."""
        if self.years:
            return year in self.years
        return is_due and (self.until is None or year <= self.until)

    @model_validator(mode="after")
    def _one_schedule(self) -> Self:
        if self.years and (others := self.model_fields_set & {"interval", "until"}):
            raise ValueError(f"give years or {min(others)}, but not both")
        return self


class IndexScenario(SampledYears):
    label: Label | None = None
    observed: bool = True
    sd: LogSd | None = None
    interval: YearCount = 1
    lag: YearCount = 1
    hyperstability: Annotated[float, Field(gt=0, le=10)] = 1.0
    drift: Annotated[float, Field(gt=-0.5, lt=0.5)] = 0.0
    series: str | None = None
    measures: Literal["biomass", "numbers", GearlessMeasure, "effort"] | None = None
    gear: str | None = None
    since: int | None = None


class CompositionScenario(SampledYears):
    sample_size: Annotated[int, Field(ge=0, le=100_000)]
    part: Literal["caught", "landed", "discarded"] | None = None
    interval: YearCount = 1
    lag: YearCount = 1
    since: int | None = None


class MeanSizeScenario(SampledYears):
    """For the mean sizes, and the sizes at age, that a stock's accepted assessment fits."""

    observed: bool = True
    sd_multiplier: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    interval: YearCount | None = None
    lag: YearCount = 1


class BeforeAdvice(Settings):
    """`catches` come first. Any years left are drawn from past catches."""

    catches: list[Catch | dict[str, Catch]] = Field(default_factory=list)
    years: Annotated[int, Field(ge=0, le=MAX_YEARS)] | None = None
    drawn_from: dict[str, YearRange] = Field(default_factory=dict)

    @property
    def length(self) -> int:
        return len(self.catches) if self.years is None else self.years

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.length < len(self.catches):
            raise ValueError("years is fewer than the catches that are listed")
        if self.drawn_from and self.length == len(self.catches):
            raise ValueError("drawn_from has no effect unless years exceeds the listed catches")
        return self


class StockScenario(Settings):
    stock: str
    override: dict[str, Any] = Field(default_factory=dict)
    dynamic_ssb0: bool = False
    store_discards: bool = False
    store_areas: bool = False
    store_seasons: bool = False
    parameter_draws: bool | None = None
    natural_mortality: Mortality | list[Mortality] | None = None
    natural_mortality_multiplier: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    max_f: Annotated[float, Field(gt=0, le=50)] | None = None
    allocation: Shares | None = None
    recruitment: RecruitmentScenario = RecruitmentScenario()
    competition: dict[str, CompetitionScenario] | None = None
    known_competition: NotNegative = 1.0  # The share of it that the manager is told of
    benchmarks: dict[str, Any] = Field(default_factory=dict)
    benchmark_years: YearRange | None = None  # Competition and changes are averaged over these
    changes: dict[str, ChangeScenario] = Field(default_factory=dict)
    fleets: dict[str, FleetScenario] = Field(default_factory=dict)
    indices: dict[str, IndexScenario] = Field(default_factory=dict)
    age_compositions: dict[str, CompositionScenario] = Field(default_factory=dict)
    length_compositions: dict[str, CompositionScenario] = Field(default_factory=dict)
    size_compositions: dict[str, CompositionScenario] = Field(default_factory=dict)
    mean_sizes: dict[str, MeanSizeScenario] = Field(default_factory=dict)
    before_advice: BeforeAdvice = BeforeAdvice()
    economics: str | dict[str, Any] | None = None


class AnglersScenario(Settings):
    model: str
    regulations: str
    scenario: str | int | None = None  # Which of the table's
    fleet: str | Names | dict[str, str | Names]  # For every stock, or by stock
    demand_cv: LogSd = 0.1
    coefficient_uncertainty: bool = False
    regression_uncertainty: bool = False


class SharedScenario(Settings):
    """What stands above the stocks. With one stock, its keys stand beside these."""

    label: Label | None = None
    description: str = ""
    anglers: AnglersScenario | None = None
    recruitment_correlation: Correlation | dict[str, dict[str, Correlation]] | None = None
    choke: list[str] = Field(default_factory=list)
    stocks: Annotated[dict[str, StockScenario], Field(min_length=1, max_length=50)] | None = None
