"""What a procedure is told of its stock before the first year."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mse.arrays import Bools, Floats
from mse.dynamics.reference_points import Benchmarks
from mse.stocks.stock import Stock
from .controls import Controls


@dataclass(frozen=True)
class Assumptions:
    """What the manager takes as given. None of it changes during a trial."""

    species: str
    name: str  # What the study calls this stock
    first_year: int  # Of the data
    last_history_year: int
    fleets: tuple[str, ...]
    directed_fleets: tuple[str, ...]
    following_fleets: tuple[str, ...]  # Those whose effort is what they spend on another stock
    chasing_fleets: tuple[str, ...]  # Those that use whatever effort their catch limit takes
    efforts: Floats  # (fleet,): the scenario's multiples of recent F
    stated_f: Floats  # (fleet,): or the F that it states; otherwise NaN
    # The fleets under the catch limit and their shares, which parameter draws may vary by trial
    allocation: Mapping[str, float]
    indices: Mapping[str, str]  # What each index measures
    index_gears: Mapping[str, str]
    index_years: Mapping[str, Bools]  # (year,): when in the history each was observed
    continued_indices: tuple[str, ...]  # Those that go on being observed
    benchmarks: Benchmarks
    present_controls: Mapping[str, Controls]  # By fleet, as the scenario describes them
    refused_controls: Mapping[tuple[str, str], str]  # Why a fleet cannot be given a control
    targets: tuple[str, ...]  # The species that anglers choose among
    stock: Stock  # Biology and gear, without the estimates
    competition: Floats  # (year, class), from `first_year`; the last holds on
    known_competition: float  # The share of the true mortality that this is
    benchmark_years: range  # Competition is averaged over these
    projected_years: range  # For checks alone: no advice may depend on how long a run is
    mean_f: float = np.inf  # Of all fleets together, in the history
    # Each index over what it measures, for an assessment that is given a prior on that
    catchabilities: Mapping[str, float] = field(default_factory=dict)
    # The sources that `assessment_samples` adds to, and the years between their samples
    continued_sources: Mapping[str, int] = field(default_factory=dict)
    sample_bytes: int = 0  # What those take for one trial of the whole run, for sizing batches

    @property
    def shares(self) -> Floats:
        """(fleet,): the allocation, with 0 for the fleets outside the limit."""
        return np.array([self.allocation.get(fleet, 0.0) for fleet in self.fleets])

    def unit_f(self, recent_f: Floats) -> Floats:
        """(fleet,): the F that an effort of 1 stands for."""
        return np.where(np.isnan(self.stated_f), recent_f * self.efforts, self.stated_f)

    @property
    def is_fixed(self) -> Bools:
        """(fleet,): whose F stays put in benchmarks: those outside the limit, if any is in."""
        varying = self.allocation or self.directed_fleets
        return np.array([fleet not in varying for fleet in self.fleets])
