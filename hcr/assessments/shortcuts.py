"""Stand-ins for an assessment that read the simulated truth. Results that use them say so."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mse import Assumptions, Estimate, Observations
from mse.dynamics.competition import within_release
from mse.dynamics.forecast import Forecast
from mse.dynamics.reference_points import status_limits
from mse.inputs.settings import Autocorrelation, LogSd, Positive
from . import idle_keys, wording


class Perfect:
    """The simulated truth itself: a ceiling on what any assessment could achieve.

    It has no keys. It reports the last year whose catches every directed fleet has reported, and
    its OFL has a log SD of 0. Its benchmarks and forecasts allow for a dated change only if that
    is `known`.
    """

    needs = ("truth",)
    forecasts = True
    key_usage = idle_keys.perfect
    describe = wording.perfect

    def __call__(self, observations: Observations) -> Estimate:
        return replace(observations.reported_truth, ofl_sd=np.zeros(observations.trials.size))


class Shortcut(Perfect):
    """The simulated truth, with an autocorrelated lognormal error in abundance and so in F.

    Numbers and SSB are multiplied by `bias * exp(error)`, and F is divided by it. The benchmarks
    are the true ones, unless the scenario's `known_competition` hides some competition, or a dated
    change is not `known`.

    Parameters
    ----------
    sd
        The log SD of the error, which is also reported as that of the OFL. Default 0.2.
    autocorrelation
        The correlation between errors one year apart, between -1 and 1. Default 0.7.
    bias
        The median of estimated over true abundance. Default 1.
    """

    key_usage = idle_keys.shortcut
    describe = wording.shortcut

    def __init__(
        self, sd: LogSd = 0.2, autocorrelation: Autocorrelation = 0.7, bias: Positive = 1.0
    ) -> None:
        self.sd, self.autocorrelation, self.bias = sd, autocorrelation, bias
        self._last: tuple[int, np.ndarray] | None = None

    def __call__(self, observations: Observations) -> Estimate:
        error = self.sd * observations.normal("assessment error")
        if self._last:
            year, last_error = self._last
            kept = self.autocorrelation ** (observations.year - year)
            error = kept * last_error + np.sqrt(1 - kept**2) * error
        self._last = observations.year, error
        truth, scale = observations.reported_truth, self.bias * np.exp(error)
        told = _as_told(truth.outlooks, observations.assumptions)
        forecasts = [
            forecast and replace(forecast, numbers=forecast.numbers * factor)
            for forecast, factor in zip(told, scale, strict=True)
        ]
        return Estimate.of_outlooks(
            truth.year, forecasts, truth.ssb * scale, truth.f / scale, ofl_sd=np.array(self.sd)
        )


def _as_told(forecasts: Sequence[Forecast | None], known: Assumptions) -> Iterator[Forecast | None]:
    """With only the share of competitors' mortality that an assessment is told of."""
    share, believed = known.known_competition, {}
    for forecast in forecasts:
        if share == 1 or not forecast:
            yield forecast
            continue
        true, mortality = forecast.dynamics, forecast.dynamics.biology.natural_mortality
        if id(true) not in believed:
            own = replace(true, competition=within_release(share * true.competition, mortality))
            believed[id(true)] = own, status_limits(own, known.benchmarks)
        dynamics, limits = believed[id(true)]
        competition = within_release(share * forecast.competition, mortality)
        yield replace(forecast, dynamics=dynamics, limits=limits, competition=competition)
