"""Fishing mortality, where it is a parameter, and the catchability of indices."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mse.arrays import Floats
from mse.stocks.assessment_keys import Source
from operating_models.importers.ss3 import model as outline
from .changes import Builder
from .control import CatchabilitySetup
from .control_file import FISHING
from .reported import Estimate
from .tokens import Unmirrored

_LEAST_LOG_F = -20.0
_MOST_CATCH_ERROR = 5.0
_LEAST_KEPT = 0.01  # Of the catch. Below this the landings say little about F.


def add_fishing(build: Builder, estimates: Sequence[Estimate]) -> None:
    model, control = build.model, build.control
    for number, line in control.initial_f.items():
        if line.estimate.is_active or line.estimate.value:
            build.add(f"initial_f.{model.name(number)}", line.estimate)
    for number, line in control.catch_multipliers.items():
        build.add_line(f"catch_multiplier.{model.name(number)}", line)
    if model.is_pope:
        return
    rates = {(int(m[1]), int(m[2])): e for e in estimates if (m := FISHING.fullmatch(e.label))}
    for fleet in model.fleets:
        _add_rates(build, fleet, {y: e for (n, y), e in rates.items() if n == fleet.number})


def _add_rates(build: Builder, fleet: outline.Source, rates: Mapping[int, Estimate]) -> None:
    model, highest = build.model, math.log(build.control.max_f)
    f, observed = model.fleet_f(fleet), model.history.numbers(f"obs_cat:_{fleet.number}")
    kept, caught = (model.catch(fleet, part, fleet.in_weight) for part in ("retain", "sel"))
    expected = kept * _multipliers(build, fleet)
    for at, year in enumerate(model.years):
        rate = rates.get(year, Estimate("", f[at]))
        phase = rate.phase if math.isfinite(rate.phase) else build.control.f_phase
        is_landed = observed[at] > 0 and kept[at] > _LEAST_KEPT * caught[at]
        if fleet.is_bycatch or (year in rates and not is_landed):
            if rate.is_active or f[at] > 0:
                value = min(math.log(max(f[at], math.exp(_LEAST_LOG_F))), highest)
                row = Estimate(rate.label, value, rate.is_active, phase, _LEAST_LOG_F, highest)
                build.add(f"log_f.{fleet.name}.{year}", row, generic_start=True)
        elif year in rates:
            value = math.log(expected[at] / observed[at])
            bound = max(_MOST_CATCH_ERROR, 2 * abs(value))
            # An F that is held, and not solved for, shows as landings that miss.
            if rate.is_active or abs(value) > 1e-3:
                row = Estimate(rate.label, value, rate.is_active, phase, -bound, bound)
                build.add(f"catch_error.{fleet.name}.{year}", row, generic_start=True)
            if not rate.is_active and abs(value) > 1e-3:
                model.note(f"where the source holds the F of {fleet.name}, its landings are held")


def _multipliers(build: Builder, fleet: outline.Source) -> Floats:
    model, line = build.model, build.control.catch_multipliers.get(fleet.number)
    values = np.full(len(model.years), 1.0 if line is None else line.estimate.value)
    if line is not None and line.varies:
        rows = model.report.table("CATCH", "fleet", "mult").where(fleet=fleet.number)
        rows = model.in_history(rows.select(rows.text("yr").str.isdigit()))
        values[rows.integers("yr") - model.years[0]] = rows.numbers("mult")
    return values


def with_catchability(build: Builder, sources: Mapping[str, Source]) -> dict[str, Source]:
    """Adds the indices' parameters, and returns the sources with their kind of catchability."""
    model, setups = build.model, build.control.catchability
    numbers = {source.name: source.number for source in model.sources}
    indexed = {numbers[source.gear] for source in sources.values() if source.kind == "indices"}
    needed = indexed | {setups[number].follows for number in indexed if number in setups}
    for number, setup in setups.items():
        if number in needed:
            _add_catchability(build, number, setup)
        else:
            why = f"{model.name(number)} has no index in use, so its catchability is left out"
            build.leave_out_lines([*setup.lines.values(), *setup.yearly], why)
    found = dict(sources)
    for name, source in sources.items():
        if source.kind == "indices":
            setup = setups[numbers[source.gear]]
            follows = model.name(setup.follows) if setup.kind == "mirror" else None
            found[name] = source.model_copy(update={"catchability": setup.kind, "follows": follows})
    return found


def _add_catchability(build: Builder, number: int, setup: CatchabilitySetup) -> None:
    gear = build.model.name(number)
    name, base = f"log_q.{gear}", setup.lines.get("log_q")
    if setup.kind == "mirror" and not 0 < setup.follows <= len(build.model.sources):
        raise Unmirrored(f"the catchability of {gear} mirrors a fleet that is missing")
    if base is None:
        build.hold(name, _reported_log_q(build.model, number))
    elif setup.kind.startswith("floating") and base.estimate.is_active and base.estimate.prior:
        # A held parameter would lose the prior, which may be all that fixes the stock's scale.
        setup.kind = "parameter"
        build.add(name, base.estimate)
        build.model.note(f"the floating catchability of {gear} has a prior, so it is estimated")
    elif setup.kind == "parameter":
        build.add_line(name, base)
        _changes_324(build, name, setup)
    else:
        build.leave_out_lines([base], f"the catchability of {gear} is worked out, not estimated")
        build.add(name, replace(base.estimate, is_active=False))
    is_plain = setup.kind.startswith("floating") and build.control.release >= 23
    for part, line in setup.lines.items():
        if is_plain and part in ("q_power", "q_offset"):
            build.leave_out_lines([line], f"{line.estimate.label} has no effect on a floating q")
        elif part != "log_q":
            build.add(f"{part}.{gear}", line.estimate)


def _reported_log_q(model: outline.Model, number: int) -> float:
    rows = model.report.table("INDEX_2", "fleet", "calc_q")
    rows = rows.select(rows.text("fleet").str.fullmatch(rf"{number}(_.*)?"))
    q = rows.numbers("calc_q")[0] if len(rows) else 1.0
    return math.log(q) if q > 0 else 0.0


def _changes_324(build: Builder, name: str, setup: CatchabilitySetup) -> None:
    dated = []
    for estimate in (line.estimate for line in setup.yearly):
        found = re.search(r"y_(\d+)", estimate.label)
        if not found:
            raise Unmirrored(f"the report does not give the year of {estimate.label}")
        if estimate.is_active or estimate.value:
            dated.append((int(found[1]), estimate))
    ends = [year for year, _ in dated]
    if setup.walks:
        ends = [*(year - 1 for year in ends[1:]), build.model.years[-1]]
    elif dated:
        build.model.note(f"the penalty on the sum of the deviations in {name} is left out")
    blocks = [(year, end, e) for (year, e), end in zip(dated, ends, strict=False)]
    build.add_blocks(name, blocks, cumulative=setup.walks)
    if setup.link is not None:
        if setup.variable < 0:
            raise Unmirrored(f"{setup.link.estimate.label} adds a covariate with no coefficient")
        build.add_covariate(name, setup.link.estimate, setup.variable)
