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
    """An assessment's view of `year`, its last year of data. Arrays have the shape (trial,).

    Leave out what the method cannot give. Status follows from `ssb`, `msst`, `f` and `mfmt` unless
    it is given. A trial that did not converge takes the procedure's fallback.
    """

    year: int
    converged: Bools
    ssb: Floats = field(default_factory=_unknown)
    depletion: Floats = field(default_factory=_unknown)
    f: Floats = field(default_factory=_unknown)
    msst: Floats = field(default_factory=_unknown)
    mfmt: Floats = field(default_factory=_unknown)
    ssb_target: Floats = field(default_factory=_unknown)
    overfished: Floats = field(default_factory=_unknown)  # 1, 0 or NaN
    overfishing: Floats = field(default_factory=_unknown)
    ofl_sd: Floats = field(default_factory=_unknown)  # Of its logarithm
    attempts: Floats = field(default_factory=lambda: np.array(1.0))  # All but the last failed
    gradient: Floats = field(default_factory=_unknown)
    values: Mapping[str, Floats] = field(default_factory=dict)  # Anything else, for a rule
    reasons: Mapping[str, Bools] = field(default_factory=dict)  # Why trials did not converge
    outlooks: Sequence[Forecast | None] = ()  # For rules that forecast; on 1 January after `year`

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
        """The status lines come from each outlook. A trial with none did not converge."""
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
