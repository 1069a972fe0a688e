"""The keys of the catch-at-age assessment."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from mse.dynamics.competition import KnownCompetition
from mse.errors import InputError
from mse.idle import leaves
from mse.inputs.settings import LogSd, NotNegative, Positive, Settings, YearCount
from mse.stocks.schema import LikelihoodWeights
from mse.stocks.stock import Stock

Family = Literal[
    "growth", "natural_mortality", "selectivity", "retention", "catchability", "variances"
]
# Parameters that only the generic model has
_GENERIC = ("initial_depletion", "initial_deviation.", "bycatch_f.")
_NOT_OF_THE_MODEL = {"mirror", "retries", "max_iterations", "standard_errors", "recent_recruitment"}


def _by_dotted_name(given: Any) -> Any:
    """A parameter's name has dots, which TOML reads as tables unless it is in quotes."""
    return dict(leaves(given)) if isinstance(given, dict) else given


class Weights(LikelihoodWeights):
    """With the kinds of data that only an accepted assessment has."""

    size_compositions: dict[str, NotNegative] = Field(default_factory=dict)
    mean_sizes: dict[str, NotNegative] = Field(default_factory=dict)
    sizes_at_age: dict[str, NotNegative] = Field(default_factory=dict)


class CatchAtAgeSettings(Settings):
    """`CatchAtAge` explains each key."""

    mirror: bool | None = None
    hold: list[Family] = Field(default_factory=list)
    conditional_ages: bool = True
    catchability_sd: dict[str, LogSd] = Field(default_factory=dict)
    estimate_steepness: bool | None = None
    catch_error: bool | None = None
    estimate_initial_depletion: bool | None = None
    first_deviation_year: int | None = None
    recruitment_sd: Positive | None = None
    natural_mortality_multiplier: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    competition: KnownCompetition | None = None
    selectivity: dict[str, str] = Field(default_factory=dict)
    fixed: Annotated[dict[str, float], BeforeValidator(_by_dotted_name)] = Field(
        default_factory=dict
    )
    weights: Weights = Weights()
    recent_recruitment: YearCount | None = None
    standard_errors: bool = False
    retries: Annotated[int, Field(ge=0, le=20)] = 3
    max_iterations: Annotated[int, Field(ge=1, le=10_000)] = 2000

    @property
    def may_mirror(self) -> bool:
        """Whether it does on a stock that carries its assessment."""
        names_generic = any(name == "initial_f" or name.startswith(_GENERIC) for name in self.fixed)
        return not names_generic if self.mirror is None else self.mirror

    @property
    def changes_model(self) -> bool:
        return bool(self.model_dump(exclude_defaults=True).keys() - _NOT_OF_THE_MODEL)

    def for_stock(self, stock: Stock, thorough: bool) -> "CatchAtAgeSettings":
        """With the choice of model made, and for the generic one its open keys filled in."""
        if self.mirror and not stock.assessment:
            raise InputError(
                f"mirror: {stock.origin} does not carry its assessment; import it again with the "
                "model's data and control files beside the report, or leave this key out"
            )
        if self.may_mirror and stock.assessment:
            return self.model_copy(update={"mirror": True})
        keys = [key for key in ("estimate_steepness", "catch_error") if getattr(self, key) is None]
        return self.model_copy(update={"mirror": False, **dict.fromkeys(keys, thorough)})
