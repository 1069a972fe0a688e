"""What an assessment returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mse.arrays import Bools, Floats
from mse.dynamics.forecast import Forecast
from mse.dynamics.reference_points import is_above, is_below

_BY_TRIAL = (
    "ssb",
    "depletion",
    "f",
    "msst",
    "mfmt",
    "ssb_target",
    "ofl_sd",
    "attempts",
    "gradient",
)


def _unknown() -> Floats:
    return np.array(np.nan)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What an assessment returns: its view of the stock in its last year of data.

    Arrays have the shape (trial,). `converged` must have it, but elsewhere one number can stand for
    every trial. Leave out what the method cannot give, and it reads as NaN. The fields from `ssb`
    to `ofl_sd` are also NaN in a trial that did not converge.

    Attributes
    ----------
    year
        The calendar year that is described. It must be before the year of the advice.
    converged
        Whether each trial's fit can be used. One that cannot takes the procedure's fallback.
    ssb
        Spawning stock biomass, in the stock's unit of SSB.
    depletion
        SSB over unfished SSB.
    f
        Fishing mortality, in the stock's measure of F.
    msst
        The minimum stock size threshold, in the unit of `ssb`.
    mfmt
        The maximum fishing mortality threshold, in the measure of `f`.
    ssb_target
        SSB at the benchmark, in the unit of `ssb`.
    overfished, overfishing
        1 for yes, 0 for no, or NaN for unknown. Unless they are given, they follow from whether
        `ssb` is below `msst`, and whether `f` is above `mfmt`.
    ofl_sd
        The standard deviation of the logarithm of the overfishing limit (OFL).
    attempts
        How many times the fit was tried; 1 by default. All but the last failed.
    gradient
        The largest gradient at the end of the fit, for the record.
    values
        Anything else that a rule may need, as arrays by name.
    reasons
        Why trials did not converge. Each key is a reason in words, and its array marks the trials.
        `mse.failures` reports them.
    outlooks
        For the rules that forecast: each trial's stock on 1 January after `year`, or None where
        the fit failed. The bundled age-structured assessments fill it in.

    Examples
    --------
    >>> import mse
    >>> estimate = mse.Estimate(
    ...     year=2020, converged=[True, True, False], ssb=[900, 400, 700], msst=500
    ... )
    >>> estimate.overfished.tolist()
    [0.0, 1.0, nan]
    """

    year: int
    converged: Bools
    ssb: Floats = field(default_factory=_unknown)
    depletion: Floats = field(default_factory=_unknown)
    f: Floats = field(default_factory=_unknown)
    msst: Floats = field(default_factory=_unknown)
    mfmt: Floats = field(default_factory=_unknown)
    ssb_target: Floats = field(default_factory=_unknown)
    overfished: Floats = field(default_factory=_unknown)
    overfishing: Floats = field(default_factory=_unknown)
    ofl_sd: Floats = field(default_factory=_unknown)
    attempts: Floats = field(default_factory=lambda: np.array(1.0))
    gradient: Floats = field(default_factory=_unknown)
    values: Mapping[str, Floats] = field(default_factory=dict)
    reasons: Mapping[str, Bools] = field(default_factory=dict)
    outlooks: Sequence[Forecast | None] = ()

    def __post_init__(self) -> None:
        converged = np.atleast_1d(np.asarray(self.converged, dtype=bool))
        object.__setattr__(self, "converged", converged)
        for name in (*_BY_TRIAL, "overfished", "overfishing"):
            values = np.broadcast_to(np.asarray(getattr(self, name), dtype=float), converged.shape)
            trusted = converged | (name in ("attempts", "gradient"))
            object.__setattr__(self, name, np.where(trusted, values, np.nan))
        self._judge("overfished", self.ssb, self.msst, is_below)
        self._judge("overfishing", self.f, self.mfmt, is_above)

    def _judge(self, name: str, value: Floats, limit: Floats, is_beyond: Callable) -> None:
        derived = np.where(np.isnan(value - limit), np.nan, is_beyond(value, limit))
        given = getattr(self, name)
        object.__setattr__(self, name, np.where(np.isnan(given), derived, given))

    @classmethod
    def of_outlooks(
        cls, year: int, outlooks: Sequence[Forecast | None], ssb: Floats, f: Floats, **more: Floats
    ) -> "Estimate":
        """Make an estimate from each trial's outlook, as the bundled assessments do.

        Parameters
        ----------
        year
            The last calendar year of data.
        outlooks
            Each trial's stock on 1 January after `year`. A trial with None did not converge.
        ssb, f
            (trial,): SSB and F in `year`, in the stock's own unit and measure.
        **more
            Other fields of the estimate, such as `ofl_sd`.

        Returns
        -------
        Estimate
            Its MSST, MFMT and SSB target come from the outlooks, as does the unfished SSB behind
            its depletion.
        """
        lines = np.array(
            [
                (o.dynamics.stock_recruit.ssb0, o.limits.msst, o.limits.mfmt, o.limits.ssb_target)
                if o
                else (np.nan,) * 4
                for o in outlooks
            ]
        ).T
        return cls(
            year=year,
            converged=np.array([outlook is not None for outlook in outlooks]),
            ssb=ssb,
            f=f,
            depletion=ssb / lines[0],
            msst=lines[1],
            mfmt=lines[2],
            ssb_target=lines[3],
            outlooks=outlooks,
            **more,  # type: ignore[arg-type]
        )
