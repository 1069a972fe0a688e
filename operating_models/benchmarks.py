"""The true benchmarks of a scenario, and what its reader should know about them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mse.arrays import Floats
from mse.fishery.competition import within_release
from mse.fishery.dynamics import Dynamics
from mse.fishery.reference_points import Benchmarks, StatusLimits, status_limits
from mse.notes import Serious
from operating_models.competition import Effects

_SLIGHT = 0.1


@dataclass(frozen=True)
class TrueBenchmarks:
    dynamics: Dynamics  # Those whose equilibrium they are
    limits: StatusLimits
    crowding: float  # What competitors multiply the recruits by, in those dynamics


def true_benchmarks(
    alone: Dynamics, benchmarks: Benchmarks, competition: Effects, allocation: Floats | None
) -> TrueBenchmarks:
    """`alone` has no competitors, and `competition` is theirs in the benchmark years."""
    crowding = float(np.exp(competition.log_recruits.mean()))
    mortality = within_release(competition.mortality, alone.biology.natural_mortality)
    dynamics = replace(
        alone,
        competition=mortality.mean(axis=0),
        stock_recruit=replace(alone.stock_recruit, r0=alone.stock_recruit.r0 * crowding),
        allocation=allocation,
    )
    return TrueBenchmarks(dynamics, status_limits(dynamics, benchmarks), crowding)


def _differ(limits: StatusLimits, others: StatusLimits) -> bool:
    pairs = (limits.mfmt, others.mfmt), (limits.msst, others.msst)
    return any(abs(one - other) > _SLIGHT * one for one, other in pairs)


def doubts_about(limits: StatusLimits, benchmarks: Benchmarks) -> Iterator[str]:
    if limits.at_cap:
        yield Serious(f"no F below max_f gives {benchmarks}, so MFMT is the F at that cap")
    elif limits.directed_f == 0:
        yield Serious(
            f"the stock misses {benchmarks} even with no directed fishing, so any is overfishing"
        )
    elif limits.ssb_target == 0:
        yield Serious(
            f"the stock dies out at {benchmarks}, so MSST is 0 and it is never called overfished"
        )


def doubts_about_allocation(by_effort: StatusLimits, allocated: StatusLimits) -> Iterator[str]:
    if _differ(by_effort, allocated):
        yield (
            f"under catch limits the benchmarks follow the allocation, and MFMT is "
            f"{allocated.mfmt:.3g}; the fleets' recent shares of F give {by_effort.mfmt:.3g}"
        )


def doubts_about_change(
    used: StatusLimits, first_year: int, by_year: dict[int, StatusLimits]
) -> Iterator[str]:
    """For a scenario that states no `benchmark_years`. `by_year` has the most unusual years."""
    for year, limits in by_year.items():
        if _differ(used, limits):
            yield Serious(
                f"the benchmarks are for the competition of {first_year}, which then changes: that "
                f"of {year} would put MFMT at {limits.mfmt:.3g}, not {used.mfmt:.3g}, and MSST at "
                f"{limits.msst:.3g}, not {used.msst:.3g}. To choose the years, give benchmark_years"
            )
            return
