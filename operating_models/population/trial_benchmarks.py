"""The true benchmarks of each trial in a batch, which follow the way that its catch is shared."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.arrays import Bools, Floats, Ints
from mse.kernels.catch_equation import EFFORT
from mse.loop.advice import Orders
from operating_models.conditioning import ConditionedStock
from .benchmarks import FleetMix, TrueBenchmarks
from .state import Population

_SAME_SHARE = 1e-10


class TrialBenchmarks:
    """They are for the allocation, or for recent F, until the first advice shows another mix."""

    def __init__(
        self, stock: ConditionedStock, populations: Mapping[str, Population], allocated: bool
    ) -> None:
        self._stock, self._population = stock, populations[stock.assumptions.name]
        self._others = stock.depends_on
        draws = [self._population.variant, *(populations[name].variant for name in self._others)]
        self._draws = np.column_stack(draws)
        self._sets: list[TrueBenchmarks] = []
        self._which = np.zeros(len(self._draws), dtype=np.int64)
        self._use_usual(np.ones(len(self._draws), dtype=bool), allocated)
        self._allocated = allocated
        self.is_settled = not allocated  # A rule that sets only effort has its mix from the start.

    def of_trial(self, trial: int) -> TrueBenchmarks:
        return self._sets[self._which[trial]]

    def by_trial(self, line: str) -> Floats:
        return np.array([getattr(each.limits, line) for each in self._sets])[self._which]

    def _use_usual(self, trials: Bools, allocated: bool) -> None:
        stock = self._stock
        if not self._others:
            self._which[trials] = len(self._sets) + self._population.variant[trials]
            self._sets += [each.benchmarks[allocated] for each in stock.variants]
            return
        distinct, which = np.unique(self._draws[trials], axis=0, return_inverse=True)
        self._which[trials] = len(self._sets) + which.ravel()
        for draws in distinct:
            self._sets.append(
                self._found(draws, stock.usual_mix(stock.variants[draws[0]], allocated))
            )

    def _found(self, draws: Ints, mix: FleetMix) -> TrueBenchmarks:
        others = dict(zip(self._others, draws[1:], strict=True))
        return self._stock.benchmarks_of(self._stock.variants[draws[0]], mix, others)

    def follow(self, advice: Orders, sound: Bools) -> None:
        """Take the mix of fleets from the first advice, in the trials where that is sound."""
        self.is_settled = True
        currency, amount = self._among_varying(advice, sound)
        for allocated in (self._allocated, not self._allocated):
            is_usual = sound & self._is_usual(currency, amount, allocated)
            if allocated != self._allocated and is_usual.any():
                self._use_usual(is_usual, allocated)
            if not (sound := sound & ~is_usual).any():
                return
        # A limit beyond what a fleet's own effort takes says nothing about the mix.
        by_trial = self._population.by_trial
        taken = np.take_along_axis(by_trial(lambda v: v.recent.mean), currency.clip(0)[:, None], 1)
        reach = taken[:, 0] * by_trial(lambda v: v.unit_f / np.maximum(v.usual_f, 1e-300))
        if changes := self._stock.changes.true:
            levels = changes.benchmark_levels
            reach = reach * changes.unit_f(levels) / changes.catch_per_limit(levels)
        beyond = self._stock.fleets.by_effort & (currency >= 0) & (amount > reach)
        currency, amount = np.where(beyond, EFFORT, currency), np.where(beyond, 1.0, amount)
        amount = _in_shares(currency, amount, by_trial(lambda v: v.recent.shares)).round(12)
        self._use(sound, currency, amount)

    def _among_varying(self, advice: Orders, sound: Bools) -> tuple[Ints, Floats]:
        """(trial, fleet): the first year's orders to the fleets that benchmarks scale."""
        known, ordered = self._stock.assumptions, advice.currency[0]
        varying = ~known.is_fixed
        amount = np.where(ordered < EFFORT, 1.0, advice.amount[0])
        amount = np.where(varying & sound[:, None], amount, 0.0)
        follows = varying & np.isin(known.fleets, known.following_fleets)
        if (ordered[:, varying] < 0).all() and (others := varying & ~follows).any():
            # One effort for all reaches a follower through its leader.
            amount[:, follows] = amount[:, others].mean(axis=1, keepdims=True)
        return np.where(varying, np.maximum(ordered, EFFORT), EFFORT), amount

    def _is_usual(self, currency: Ints, amount: Floats, allocated: bool) -> Bools:
        usual = [self._stock.usual_mix(each, allocated) for each in self._stock.variants]
        shares = np.array([mix.amount for mix in usual])[self._population.variant]
        options, changes = [shares], self._stock.changes.true
        if allocated and changes.among("allocation"):  # Any year's shares are the allocation.
            recent = self._population.by_trial(lambda v: v.recent.shares)
            years = range(changes.first_year - 1, changes.steady_from + 1)
            options += [changes.allocation(recent, changes.levels_in(year)) for year in years]
        is_same = (abs(_in_shares(currency, amount, shares) - options) < _SAME_SHARE).all(axis=2)
        return np.asarray(is_same.any(axis=0) & (currency == usual[0].currency).all(axis=1))

    def _use(self, trials: Bools, currency: Ints, amount: Floats) -> None:
        rows = np.column_stack([self._draws, currency, amount])[trials]
        _, firsts, which = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        count = len(self._sets)
        for trial in np.flatnonzero(trials)[firsts]:
            found = self._found(self._draws[trial], FleetMix(currency[trial], amount[trial]))
            if found.limits.at_cap:  # Fleets that cannot fish a stock down do not raise its target.
                found = _with_targets_of(self.of_trial(trial), found)
            self._sets.append(found)
        self._which[trials] = count + which.ravel()


def _with_targets_of(usual: TrueBenchmarks, found: TrueBenchmarks) -> TrueBenchmarks:
    lines = replace(found.limits, ssb_target=usual.limits.ssb_target, msst=usual.limits.msst)
    told = found.told and _with_targets_of(usual.told or usual, found.told)
    return replace(found, limits=lines, told=told)


def _in_shares(currency: Ints, amount: Floats, otherwise: Floats) -> Floats:
    """(trial, fleet): limits as shares of their sum; or, with no limits, efforts as shares."""
    is_limit = currency >= 0
    scaled = np.where(is_limit.any(axis=1, keepdims=True), is_limit, True)
    parts = np.where((amount * scaled).any(axis=1, keepdims=True), amount, otherwise) * scaled
    total = parts.sum(axis=1, keepdims=True)
    return np.where(scaled, parts / np.where(total > 0, total, 1.0), amount)
