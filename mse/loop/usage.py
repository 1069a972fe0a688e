"""What a scenario and a procedure ask of each other, so that keys with no effect can be found."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Protocol

from mse.arrays import Bools
from mse.idle import Idle
from .advice import Advice
from .assumptions import Assumptions
from .observations import COSTLY_DATA

# A kind of data and the name of its source, such as ("indices", "VIDEO").
Reading = tuple[str, str]
ASSESSMENT: Reading = ("assessment", "")
COMPETITION: Reading = ("competition", "")  # What the manager is told of it
UNFISHED: Reading = ("benchmarks", "unfished")  # For an SPR of the rule's own
FITTED_DYNAMICS: Reading = ("stock", "dynamics")  # What the stock says of how to fit it
OWN_BELIEFS: Reading = ("benchmarks", "beliefs")  # Under its own competition or recruitment
LANDINGS = "landings"  # A fleet's, as observed in the projection
CHECKED = "checked"  # An index with a range for exceptional circumstances, which has no lag
REPORTED = "reported"  # Only how far its landings have arrived


def readings(kind: str, names: Iterable[str]) -> set[Reading]:
    return {(kind, name) for name in names}


@dataclass(frozen=True)
class Usage:
    """What a rule's or an assessment's `key_usage(situation)` says of it."""

    reads: Set[Reading] = frozenset()
    idle: Sequence[Idle] = ()  # Among its own parameters
    # Of a rule
    standing: Advice | None = None  # What it advises, if that is always the same
    sets_total: bool = False  # Without this or standing advice, it sets only efforts
    controls: Set[tuple[str, str]] = frozenset()  # By fleet and name
    # Of an assessment
    can_fail: bool = True
    gives_catch: bool = False  # A catch at the limit of F
    ofl_sd: float | None = None  # Where it is the same in every fit


@dataclass(frozen=True)
class FleetFacts:
    """A fleet in the projection, under the present rules."""

    has_effort: bool  # Whether an effort of 1 stands for any F
    lands: bool
    releases: bool
    kills_released: bool
    stops_short: bool  # Whether it has an effort, a season or a demand, for a limit to cut short
    can_overshoot: bool  # Whether its landings can be observed above a limit that stops it
    can_undershoot: bool  # Whether they can be observed below one, though it sets out to take it
    lag: int
    recent_landings: float  # Tonnes; NaN where trials differ
    fishes_in: Set[tuple[str, str]]  # Each season and area, if the stock has them
    open_days: Bools  # (day,), from 1 January
    states_landings: bool  # By month or wave


@dataclass(frozen=True)
class ProcedureScope:
    """All that one procedure can do with one stock. None stands for anything."""

    reads: Set[Reading] | None = None
    needs: Set[str] = frozenset(COSTLY_DATA)
    limited: Set[str] | None = None  # The fleets that can have a catch limit
    controls: Set[tuple[str, str]] | None = None
    closed: Set[str] = frozenset()  # The fleets that never fish once the set catches are over
    by_effort: Set[str] | None = None  # The fleets that can be given an effort
    sets_only_effort: bool = False
    closes_areas: bool = True

    def sees(self, kind: str, name: str) -> bool:
        if self.reads is None:
            return kind in self.needs or kind not in COSTLY_DATA
        return (kind, name) in self.reads

    def limits(self, fleet: str) -> bool:
        return self.limited is None or fleet in self.limited

    def gives_effort(self, fleet: str) -> bool:
        return self.by_effort is None or fleet in self.by_effort

    def sets(self, fleet: str, *controls: str) -> bool:
        return self.controls is None or any((fleet, each) in self.controls for each in controls)


class KeyCheck(Protocol):
    """One stock of a scenario, as it answers questions about keys."""

    @property
    def fleets(self) -> Mapping[str, FleetFacts]: ...

    @property
    def sources(self) -> Set[Reading]:
        """The discards and compositions that are observed, in the history or later."""

    @property
    def set_years(self) -> int: ...

    @property
    def stock_notes(self) -> Sequence[str]:
        """What its stock says of its own idle keys, before it is known how a study uses them."""

    def idle_keys(self, scopes: Sequence[ProcedureScope]) -> Iterable[Idle]:
        """The scenario's keys that none of these procedures gives an effect."""

    def idle_controls(self, fleet: str, controls: Mapping[str, float]) -> Iterable[Idle]:
        """Those of a procedure's controls on this fleet that change nothing."""


@dataclass(frozen=True)
class Situation:
    """Where a rule or an assessment is used. Steps count from 0."""

    known: Assumptions
    stock: KeyCheck
    years: int
    advised: Sequence[int]
    assessed: Sequence[int]
    controlled: Set[str]  # The fleets that the procedure's own table gives controls
    rule_is_described: bool  # If not, it may read anything
    assessment: Usage | None = None  # For the rule, if its assessment is described
