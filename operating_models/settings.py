"""The keys of a scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mse.dynamics.competition import AgeShape
from mse.dynamics.stock_recruit import Curve
from mse.inputs.settings import (
    MAX_YEARS,
    Autocorrelation,
    Fraction,
    LogSd,
    NotNegative,
    Positive,
    Settings,
    Shares,
    YearCount,
    YearRange,
)
from mse.inputs.units import Catch
from mse.loop.controls import ControlSettings
from mse.stocks.schema import GearlessMeasure, Shape, Steepness

Mortality = Annotated[float, Field(ge=1e-6, le=20)]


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


class FleetScenario(Settings):
    effort: NotNegative | None = None
    f: NotNegative | None = None
    follows: str | None = None
    limited: bool = False
    controls: PresentControls | None = None
    implementation_sd: LogSd = 0.0
    implementation_bias: Positive = 1.0
    observation_sd: LogSd = 0.0
    discards_sd: LogSd | None = None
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


class IndexScenario(Settings):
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


class CompositionScenario(Settings):
    sample_size: Annotated[int, Field(ge=0, le=100_000)]
    part: Literal["caught", "landed", "discarded"] | None = None
    interval: YearCount = 1
    lag: YearCount = 1
    since: int | None = None


class MeanSizeScenario(Settings):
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
    parameter_draws: bool | None = None
    natural_mortality: Mortality | list[Mortality] | None = None
    natural_mortality_multiplier: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    max_f: Annotated[float, Field(gt=0, le=50)] | None = None
    allocation: Shares | None = None
    recruitment: RecruitmentScenario = RecruitmentScenario()
    competition: dict[str, CompetitionScenario] | None = None
    known_competition: NotNegative = 1.0  # The share of it that the manager is told of
    benchmarks: dict[str, Any] = Field(default_factory=dict)
    benchmark_years: YearRange | None = None  # Competition is averaged over these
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
    fleet: str
    demand_cv: LogSd = 0.1
    coefficient_uncertainty: bool = False
    regression_uncertainty: bool = False


class SharedScenario(Settings):
    """What stands above the stocks. With one stock, its keys stand beside these."""

    description: str = ""
    anglers: AnglersScenario | None = None
    stocks: Annotated[dict[str, StockScenario], Field(min_length=1, max_length=50)] | None = None
