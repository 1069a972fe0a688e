"""The stock's start, and the derivatives of each event in its year."""

import math

import numpy as np

from hcr.catch_at_age.arrays import (
    LN_R0,
    NONE,
    START_ROW,
    STEEPNESS,
    Computed,
    Gears,
    Population,
)
from hcr.catch_at_age.kernels.rows import add_catch_per_f, add_row, set_row, solve_in_place
from mse.arrays import Floats
from mse.compiled import inlined, inner, kernel
from mse.kernels import catch_equation as baranov
from mse.kernels import population as life
from mse.kernels.catch_equation import (
    CURRENCIES,
    DEAD_NUMBERS,
    EFFORT,
    MEAN_NUMBERS_SLOPE,
    SURVIVAL,
    TOTAL_MORTALITY,
)


@inner
def steepness_of(curve: int, unbounded: float) -> tuple[float, float]:
    """Steepness, and its derivative by the optimiser's parameter."""
    if curve == life.RICKER:
        return 0.2 + math.exp(unbounded), math.exp(unbounded)
    share = 1 / (1 + math.exp(-unbounded))
    return 0.2 + 0.8 * share, 0.8 * share * (1 - share)


@inlined
def curve_of(theta: Floats, population: Population) -> tuple[life.Curve, float]:
    """The stock-recruit curve, and the derivative of its steepness."""
    steepness, slope = steepness_of(population.curve, theta[STEEPNESS])
    r0 = math.exp(theta[LN_R0])
    return (population.curve, r0, steepness, r0 * population.ssb_per_recruit, 1.0), slope


@inner
def curve_slopes(curve: life.Curve, ssb: float) -> tuple[float, float]:
    """The derivatives of log recruits by log depletion, and by steepness."""
    kind, _, h, ssb0, _ = curve
    depletion = ssb / ssb0
    if kind == life.RICKER:
        return 1 - 1.25 * math.log(5 * h) * depletion, 1.25 * (1 - depletion) / h
    below = 1 - h + depletion * (5 * h - 1)
    return (1 - h) / below, 1 / h - (5 * depletion - 1) / below


@inlined
def gather_schedule(year: int, held_year: int, gears: Gears, schedule: Floats) -> None:
    """`schedule` holds another year's, unless that year is outside the model."""
    is_held = 0 <= held_year < gears.period_of.shape[0]
    for fleet in range(schedule.shape[1]):
        period = gears.period_of[year, fleet]
        if not is_held or period != gears.period_of[held_year, fleet]:
            for currency in range(CURRENCIES):
                for at in range(schedule.shape[2]):
                    schedule[currency, fleet, at] = gears.yields[period, 0, currency, at]


@inlined
def alive_slopes(year: int, when: int, at: int, gears: Gears, out: Computed) -> tuple[float, float]:
    """The derivatives of the fish that a sample sees, by their numbers on 1 January and by Z."""
    seen, fish, timing = out.alive[year, when, at], out.numbers[year, at], gears.timings[when]
    is_mean = timing == life.WHOLE_YEAR
    by_z = out.workspaces[year, MEAN_NUMBERS_SLOPE, at] if is_mean else -timing * seen
    return seen / fish if fish > 0.0 else 0.0, by_z


@kernel
def start(
    theta: Floats,
    curve: life.Curve,
    steepness_slope: float,
    population: Population,
    gears: Gears,
    numbers: Floats,
    out: Computed,
) -> None:
    """Unfished, or else the ages that a steady F leaves, scaled to the initial depletion."""
    first, ages, biology = population.start_parameter, population.ages, population.biology[0]
    classes, fleets, n = numbers.size, population.start_mix.size, population.active[0]
    f = population.start_mix * (0.0 if first == NONE else math.exp(theta[first + 1]))
    work = baranov.new_workspace(fleets, classes)
    d_numbers, d_z = out.d_start, np.zeros((classes, n))
    d_numbers[:] = 0.0
    for at in range(classes):
        z = population.own_first_mortality[at]
        for fleet in range(0 if first == NONE else fleets):
            period = gears.period_of[0, fleet]
            z += f[fleet] * gears.yields[period, 0, DEAD_NUMBERS, at]
            d_z[at, first + 1] += f[fleet] * gears.yields[period, 0, DEAD_NUMBERS, at]
            for term in range(gears.parameter_count[period]):
                slope = gears.yields[period, term + 1, DEAD_NUMBERS, at]
                d_z[at, gears.first_parameter[period] + term] += f[fleet] * slope
        work[TOTAL_MORTALITY, at], work[SURVIVAL, at] = z, math.exp(-z)
        numbers[at] = 0.0
    for _ in range(ages - 1):
        for at in range(0, classes, ages):
            numbers[at] = biology[life.RECRUIT_SHARE, at]
        grow_older(0 if first == NONE else n, ages, biology, numbers, work, d_numbers, d_z)
        life.grow_older(numbers, ages, biology, work)
    for at in range(ages - 1, classes, ages):
        survival = work[SURVIVAL, at]
        numbers[at] /= 1 - survival
        set_row(d_numbers, at, 1 / (1 - survival), d_numbers, at, n)
        add_row(d_numbers, at, -numbers[at] * survival / (1 - survival), d_z, at, n)
    d_log_recruits, recruits = np.zeros((1, d_z.shape[1])), curve[1]
    if first != NONE:
        per_recruit = life.spawning_output(numbers, biology, population.spawn_time, work)
        spawning(n, population.spawn_time, biology, numbers, work, d_numbers, d_z, d_log_recruits)
        set_row(d_log_recruits, 0, -1 / per_recruit, d_log_recruits, 0, n)
        d_log_recruits[0, first] += 1.0
        ssb = math.exp(theta[first]) * curve[3]
        recruits = ssb / per_recruit
        # The recruits that this state implies should be near those that the curve expects.
        by_depletion, by_steepness = curve_slopes(curve, ssb)
        weight = 1 / population.start_sd
        out.residuals[START_ROW] = weight * math.log(recruits / life.expected_recruits(curve, ssb))
        set_row(out.d_start, classes, weight, d_log_recruits, 0, n)
        out.d_start[classes, first] -= weight * by_depletion
        out.d_start[classes, STEEPNESS] -= weight * by_steepness * steepness_slope
    d_log_recruits[0, LN_R0] += 1.0
    for at in range(classes):
        age = at % ages
        scale = recruits * (math.exp(theta[first + 1 + age]) if first != NONE and age else 1.0)
        numbers[at] *= scale
        set_row(d_numbers, at, scale, d_numbers, at, n)
        add_row(d_numbers, at, numbers[at], d_log_recruits, 0, n)
        if first != NONE and age:
            d_numbers[at, first + 1 + age] += numbers[at]


@inlined
def spawning(
    n: int,
    spawn_time: float,
    biology: Floats,
    numbers: Floats,
    work: Floats,
    d_numbers: Floats,
    d_z: Floats,
    d_ssb: Floats,
) -> None:
    for at in range(n):
        d_ssb[0, at] = 0.0
    for at in range(numbers.size):
        each = biology[life.FECUNDITY, at]
        if spawn_time > 0.0:
            each *= math.exp(-spawn_time * work[TOTAL_MORTALITY, at])
            add_row(d_ssb, 0, -spawn_time * each * numbers[at], d_z, at, n)
        add_row(d_ssb, 0, each, d_numbers, at, n)


@inlined
def recruitment(
    n: int,
    ages: int,
    curve: life.Curve,
    steepness_slope: float,
    deviation: int,
    ssb: float,
    numbers: Floats,
    d_ssb: Floats,
    d_numbers: Floats,
) -> None:
    by_depletion, by_steepness = curve_slopes(curve, ssb)
    for at in range(0, numbers.size, ages):
        set_row(d_numbers, at, numbers[at] * by_depletion / ssb, d_ssb, 0, n)
        d_numbers[at, LN_R0] += numbers[at] * (1 - by_depletion)
        d_numbers[at, STEEPNESS] += numbers[at] * by_steepness * steepness_slope
        if deviation != NONE:
            d_numbers[at, deviation] += numbers[at]


@inlined
def catch_equations(
    year: int, population: Population, schedule: Floats, out: Computed, equations: Floats
) -> None:
    """The derivatives of F - target / catch_per_f, for each fleet by each fleet's F."""
    work = out.workspaces[year]
    for fleet in range(equations.shape[0]):
        f, currency = out.fleet_f[year, fleet], population.currency[fleet]
        for other in range(equations.shape[0]):
            equations[fleet, other] = 1.0 if other == fleet else 0.0
            if currency != EFFORT and 0.0 < f < population.max_f:
                slope = baranov.catch_per_f_slope(schedule, currency, fleet, other, work)
                equations[fleet, other] += f * f / out.targets[year, fleet] * slope


@inlined
def fishing(
    year: int,
    n: int,
    population: Population,
    gears: Gears,
    schedule: Floats,
    out: Computed,
    equations: Floats,
    d_numbers: Floats,
    d_f: Floats,
    d_z: Floats,
) -> None:
    """Differentiate F x catch_per_f = catch for every fleet at once, and then Z."""
    f, work = out.fleet_f[year], out.workspaces[year]
    fleets, classes, selective = f.size, d_z.shape[0], 0
    for at in range(classes):
        for parameter in range(n):
            d_z[at, parameter] = 0.0
    for fleet in range(fleets):
        period = gears.period_of[year, fleet]
        for term in range(gears.parameter_count[period]):
            parameter = gears.first_parameter[period] + term
            selective = max(selective, parameter + 1)
            for at in range(classes):
                d_z[at, parameter] += f[fleet] * gears.yields[period, term + 1, DEAD_NUMBERS, at]
    for fleet in range(fleets):
        currency, period = population.currency[fleet], gears.period_of[year, fleet]
        for parameter in range(n):
            d_f[fleet, parameter] = 0.0
        if not 0.0 < f[fleet] < population.max_f:
            continue
        for parameter in (
            population.effort_parameter[fleet],
            population.removal_parameter[year, fleet],
        ):
            if parameter != NONE:
                d_f[fleet, parameter] = f[fleet]
        if currency != EFFORT:
            factor = f[fleet] * f[fleet] / out.targets[year, fleet]
            add_catch_per_f(
                d_f, fleet, -factor, n, gears, period, currency, work, d_numbers, d_z, selective
            )
    catch_equations(year, population, schedule, out, equations)
    solve_in_place(equations, d_f, n)
    for fleet in range(fleets):
        for at in range(classes):
            add_row(d_z, at, schedule[DEAD_NUMBERS, fleet, at], d_f, fleet, n)


@inlined
def grow_older(
    n: int,
    ages: int,
    biology: Floats,
    numbers: Floats,
    work: Floats,
    d_numbers: Floats,
    d_z: Floats,
) -> None:
    classes = numbers.size
    for first in range(0, classes if n else 0, ages):
        oldest = first + ages - 1
        for at in range(oldest, first - 1, -1):
            survival, fish = work[SURVIVAL, at], numbers[at]
            kept, to = 1.0 if at == oldest - 1 else 0.0, min(at + 1, oldest)
            for p in range(n):
                moved = survival * (d_numbers[at, p] - fish * d_z[at, p])
                d_numbers[to, p] = kept * d_numbers[to, p] + moved
        set_row(d_numbers, first, 0.0, d_z, first, n)
    for age in range(1, ages - 1 if classes == 2 * ages else 0):
        leaving, joining = biology[life.SEX_CHANGE, age], biology[life.SEX_CHANGE, age + ages]
        for p in range(n):
            moving = d_numbers[age, p] * leaving - d_numbers[age + ages, p] * joining
            d_numbers[age, p] -= moving
            d_numbers[age + ages, p] += moving
