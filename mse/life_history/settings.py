"""The keys that a life-history stock.toml has, beyond those of every stock."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mse.inputs.settings import NotNegative, Positive, Settings
from mse.inputs.units import Catch
from mse.stocks.schema import FleetSettings, RecruitmentSettings, StockSettings, SurveySettings
from .biology import LengthBins, LifeHistory
from .curves import Curve, Forms, GearCurves, require_one_form

MAX_DRAWS = 10_000


class Recruitment(RecruitmentSettings):
    r0: Positive | None = None  # type: ignore[assignment]


class Fleet(FleetSettings, GearCurves):
    selectivity: Curve
    from_year: dict[Annotated[str, Field(pattern=r"^\d{1,4}$")], GearCurves] = Field(
        default_factory=dict
    )
    initial_f: NotNegative | None = None
    landings: Catch | None = None
    share: NotNegative | None = None

    @model_validator(mode="after")
    def _discards_have_a_fate(self) -> Self:
        discards = self.retention or any(later.retention for later in self.from_year.values())
        if discards and not self.discard_mortality:
            raise ValueError("discard_mortality is required with retention")
        return self


class Survey(SurveySettings):
    selectivity: Curve | None = None
    selectivity_of: str | None = None

    FORMS: ClassVar[Forms] = (("selectivity",), ("selectivity_of",))

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_one_form(self, self.FORMS)
        return self


class Initial(Settings):
    """The stock on 1 January of its first year: an equilibrium, with strong and weak ages."""

    recruits: Literal["curve", "r0"] = "curve"
    deviations: list[Annotated[float, Field(ge=-10, le=10)]] = Field(default_factory=list)


class Current(Settings):
    """What is known of the last year of the history."""

    FORMS: ClassVar[Forms] = (("depletion",), ("f",))

    depletion: Annotated[float, Field(gt=0, le=2)] | None = None
    f: Positive | None = None
    trend: Literal["steady", "rising"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_one_form(self, self.FORMS)
        return self


class BuiltSettings(StockSettings):
    """What a built stock keeps. It holds nothing of the stock's status, so a manager may see it."""

    life_history: LifeHistory


class LifeHistoryStock(StockSettings, LifeHistory):
    """One version of the stock, with a number for each uncertain parameter."""

    recruitment: Recruitment
    fleets: Annotated[dict[str, Fleet], Field(min_length=1, max_length=100)]  # type: ignore[assignment]
    surveys: dict[str, Survey] = Field(default_factory=dict)  # type: ignore[assignment]
    lengths: LengthBins = LengthBins()
    initial: Initial = Initial()
    current: Current | None = None
    draws: Annotated[int, Field(ge=2, le=MAX_DRAWS)] = 200

    @model_validator(mode="after")
    def _check_stated(self) -> Self:
        for key, source in (("groups", "sex_change"), ("ssb_unit", "spawning")):
            if key in self.model_fields_set:
                raise ValueError(f"{key}: is for a stock of tables; here, use {source}")
        if len(self.initial.deviations) > self.oldest_age:
            raise ValueError(f"initial.deviations: has more than the ages 1-{self.oldest_age}")
        for name, fleet in self.fleets.items():
            if any(not self.years[0] < int(year) <= self.years[1] for year in fleet.from_year):
                raise ValueError(f"fleets.{name}.from_year: must be later years of the history")
        return self

    def built(self) -> BuiltSettings:
        """R0 is 1 where it has still to be found."""
        changes = {
            "ssb_unit": self.spawning.unit,
            "recruitment": _part(RecruitmentSettings, self.recruitment),
            "fleets": {name: _part(FleetSettings, each) for name, each in self.fleets.items()},
            "surveys": {name: _part(SurveySettings, each) for name, each in self.surveys.items()},
            "life_history": _part(LifeHistory, self),
        }
        settings = BuiltSettings.model_construct(**dict(_part(StockSettings, self)) | changes)
        return settings.with_recruitment(self.recruitment.r0 or 1.0, self.recruitment.steepness)


def _part(model: type[Settings], whole: Settings) -> Any:
    return model.model_construct(**{key: getattr(whole, key) for key in model.model_fields})
