"""The closed loop for one scenario, one procedure and one batch of trials."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mse.streams import Streams
from .manager import BatchRaisedError, Manager
from .procedure import Procedure
from .truth import OperatingModel

_PARTS = 8


@dataclass(frozen=True)
class Case:
    """One scenario under one procedure."""

    model: OperatingModel
    procedure: Procedure
    seed: int
    years: int
    stores: frozenset[str] = frozenset()  # What the cube needs, beyond what the procedure does


@dataclass(frozen=True)
class Outcome:
    stocks: list[dict[str, np.ndarray]]  # Each stock's variables, with the trial axis first
    failures: dict[int, str]  # The first failure of each trial that had one


def simulate(case: Case, trials: range) -> Outcome:
    """Run every trial to its end, whatever the rule does.

    If the rule raises, the trials are run again in smaller and smaller batches, down to single
    trials, which fall back. The random streams make a rerun exact, and starting over restores the
    rule's state without needing to know how that state is laid out.
    """
    with suppress(BatchRaisedError):
        return _run_together(case, trials)
    size = -(-len(trials) // _PARTS)
    return join([simulate(case, trials[at : at + size]) for at in range(0, len(trials), size)])


def join(parts: Sequence[Outcome]) -> Outcome:
    stocks = [_joined([part.stocks[at] for part in parts]) for at in range(len(parts[0].stocks))]
    return Outcome(stocks, {trial: why for part in parts for trial, why in part.failures.items()})


def _joined(parts: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """A part lacks a variable if nothing gave rise to it, as when all its advice failed."""
    examples = {name: values for part in parts for name, values in part.items()}
    return {
        name: np.concatenate(
            [
                part[name]
                if name in part
                else np.full((len(part["ssb"]), *example.shape[1:]), np.nan)
                for part in parts
            ]
        )
        for name, example in examples.items()
    }


def _run_together(case: Case, trials: range) -> Outcome:
    streams = Streams(case.seed, trials)
    procedures = [case.procedure.for_stock(known) for known in case.model.assumptions]
    truth = case.model.start(streams, [own.needs | case.stores for own in procedures])
    managers = [
        Manager(procedure, known, stock, streams, case.years)
        for procedure, known, stock in zip(
            procedures, case.model.assumptions, truth.stocks, strict=True
        )
    ]
    for step in range(case.years):
        truth.advance(step, [manager.orders(step) for manager in managers])
    return Outcome(
        [s.results() | m.results() for s, m in zip(truth.stocks, managers, strict=True)],
        {trials[at]: why for manager in managers for at, why in manager.failures.items()},
    )


def depends_on_batch(alone: Outcome, together: Outcome) -> bool:
    """Whether the first trial of a batch came out differently when it was run alone.

    It does if the rule sums across trials, or draws random numbers of its own.
    """
    return any(
        not np.allclose(one["ssb"][0], many["ssb"][0], rtol=1e-6, atol=0)
        for one, many in zip(alone.stocks, together.stocks, strict=True)
    )
