"""Choosing between the two models."""

from mse.errors import require_known
from mse.loop.assessment_samples import AssessmentSamples
from mse.stocks.data import Data
from .generic.problem import Generic
from .mirror.problem import Mirror
from .problem import FitAssumptions, Problem
from .settings import CatchAtAgeSettings


def new_problem(
    known: FitAssumptions,
    data: Data,
    settings: CatchAtAgeSettings,
    samples: AssessmentSamples | None = None,
) -> Problem:
    """`settings` are as `for_stock` leaves them."""
    own = known.stock.assessment.structure.gears if known.stock.assessment else {}
    for kind, weights in settings.weights:
        sources = [*(known.indices if kind == "indices" else known.stock.gears), *own]
        require_known(f"weights.{kind}", "source", weights, dict.fromkeys(sources))
    if settings.mirror:
        return Mirror(known, data, samples or AssessmentSamples.none(1), settings)
    return Generic(known, data, settings)
