"""A year in a stock's life, and the equilibria and projections that are built from it.

Arrays run over classes: every age of the first group of fish, then of the next. A group is a sex,
or any other part of the stock with its own biology. Most stocks have one.
"""

import math

import numpy as np

from mse.arrays import Floats, Ints
from mse.compiled import inlined, inner, kernel
from .catch_equation import (
    CURRENCIES,
    DEAD_NUMBERS,
    DEAD_WEIGHT,
    MEAN_NUMBERS,
    SURVIVAL,
    TOTAL_MORTALITY,
    apply_mortality,
    catch_per_f,
    new_workspace,
    solve_f,
)
from .fleet_rule import first_targets, tighten

MEAN, BEVERTON_HOLT, RICKER, SURVIVORSHIP, RICKER_POWER, SHEPHERD, HOCKEY_STICK = range(7)
EXPLOITATION_NUMBERS, EXPLOITATION_BIOMASS, APICAL_F, MEAN_F, WEIGHTED_F = range(5)
# In place of a fraction of the year: a sample sees the mean abundance over the whole year.
WHOLE_YEAR = -1.0

_MOST_PASSES = 1000

# The rows of `biology[row, class]`.
FECUNDITY, WEIGHT, RECRUIT_SHARE, SEX_CHANGE = range(4)

Calendar = tuple[int, float]  # The number of ages, and when in the year spawning falls
Curve = tuple[int, float, float, float, float]  # Its kind, R0, steepness, unfished SSB and shape
Measure = tuple[int, int, int]  # Its kind, and the youngest and oldest age


@inlined
def weighted_sum(numbers: Floats, per_fish: Floats) -> float:
    """A dot product in a fixed order, which BLAS does not promise."""
    total = 0.0
    for at in range(numbers.size):
        total += numbers[at] * per_fish[at]
    return total


@inlined
def expected_recruits(curve: Curve, ssb: float) -> float:
    """Steepness is the share of R0 that 20% of unfished spawning output produces."""
    kind, r0, steepness, ssb0, shape = curve
    depletion = ssb / ssb0
    if kind == BEVERTON_HOLT:
        if depletion <= 0.0:
            return 0.0
        return 4 * steepness * r0 * depletion / (1 - steepness + depletion * (5 * steepness - 1))
    if kind == RICKER:
        return r0 * depletion * math.exp(1.25 * math.log(5 * steepness) * (1 - depletion))
    if kind == MEAN:
        return r0
    return r0 * _shaped_share(kind, steepness, shape, max(depletion, 0.0))


@inner
def _shaped_share(kind: int, steepness: float, shape: float, depletion: float) -> float:
    """Recruits over R0, on the curves that have a third parameter."""
    if kind == HOCKEY_STICK:
        return min(shape + 5 * (steepness - shape) * depletion, 1.0)
    if depletion == 0.0:
        return 0.0
    gain = 5 * steepness  # Recruits per spawner at 20% of unfished, over those when unfished
    if kind == RICKER_POWER:
        below = min(depletion, 1.0)
        return below * math.pow(gain, math.pow((1 - below) / 0.8, shape))
    crowding, at_a_fifth = math.pow(depletion, shape), math.pow(0.2, shape)
    if kind == SURVIVORSHIP:
        return depletion * math.pow(gain, (1 - crowding) / (1 - at_a_fifth))
    free = max(1 - gain * at_a_fifth, 0.0)
    return depletion * gain * (1 - at_a_fifth) / (free + (gain - 1) * crowding + 1e-300)


@inlined
def numbers_seen(numbers: Floats, at: int, timing: float, work: Floats) -> float:
    """The fish of one class that are alive at a time of the year."""
    if timing == WHOLE_YEAR:
        return work[MEAN_NUMBERS, at]
    if timing == 0.5:
        return numbers[at] * math.sqrt(work[SURVIVAL, at])
    if timing == 0.0:
        return numbers[at]
    return numbers[at] * math.exp(-timing * work[TOTAL_MORTALITY, at])


@kernel
def all_numbers_seen(numbers: Floats, timing: float, workspaces: Floats) -> Floats:
    """`numbers_seen` for every year and class."""
    seen = np.empty(numbers.shape)
    for year in range(numbers.shape[0]):
        for at in range(numbers.shape[1]):
            seen[year, at] = numbers_seen(numbers[year], at, timing, workspaces[year])
    return seen


@inlined
def spawning_output(numbers: Floats, biology: Floats, spawn_time: float, work: Floats) -> float:
    total = 0.0
    for at in range(numbers.size):
        alive = numbers[at] if spawn_time == 0.0 else numbers_seen(numbers, at, spawn_time, work)
        total += biology[FECUNDITY, at] * alive
    return total


@inner
def spawn_and_fish(
    numbers: Floats,
    calendar: Calendar,
    biology: Floats,
    curve: Curve,
    multiplier: float,
    natural_mortality: Floats,
    schedule: Floats,
    currency: Ints,
    target: Floats,
    max_f: float,
    f: Floats,
    work: Floats,
) -> tuple[float, float]:
    """Add the year's recruits to `numbers`, and solve for `f`. Returns the SSB and the recruits.

    Where spawning comes after 1 January, fishing thins the spawners first. Their young are not
    fished in the year of their birth, so the F stands.
    """
    ages, spawn_time = calendar
    if spawn_time > 0.0:
        solve_f(numbers, natural_mortality, schedule, currency, target, max_f, f, work)
    ssb = spawning_output(numbers, biology, spawn_time, work)
    recruits = multiplier * expected_recruits(curve, ssb)
    for at in range(0, numbers.size, ages):
        numbers[at] = recruits * biology[RECRUIT_SHARE, at]
    solve_f(numbers, natural_mortality, schedule, currency, target, max_f, f, work)
    return ssb, recruits


@inlined
def spawn_and_fish_within(
    numbers: Floats,
    calendar: Calendar,
    biology: Floats,
    curve: Curve,
    multiplier: float,
    natural_mortality: Floats,
    schedule: Floats,
    limit_currency: Ints,
    bounds: Floats,
    max_f: float,
    currency: Ints,
    target: Floats,
    f: Floats,
    work: Floats,
) -> tuple[float, float]:
    """The same, within each fleet's bounds. `currency` and `target` become the one that it met."""
    first_targets(limit_currency, bounds, currency, target)
    for _ in range(_MOST_PASSES):  # F only falls, and it seldom takes more than three.
        ssb, recruits = spawn_and_fish(
            numbers,
            calendar,
            biology,
            curve,
            multiplier,
            natural_mortality,
            schedule,
            currency,
            target,
            max_f,
            f,
            work,
        )
        if not tighten(limit_currency, bounds, schedule, work, currency, target):
            return ssb, recruits
    raise ArithmeticError("the fleets' limits could not all be met")


@inner
def grow_older(numbers: Floats, ages: int, biology: Floats, work: Floats) -> None:
    """Move the survivors to the next 1 January. The last age is a plus group; age 0 is emptied."""
    for first in range(0, numbers.size, ages):
        oldest = first + ages - 1
        staying = numbers[oldest] * work[SURVIVAL, oldest]
        for at in range(oldest, first, -1):
            numbers[at] = numbers[at - 1] * work[SURVIVAL, at - 1]
        numbers[oldest] += staying
        numbers[first] = 0.0
    if numbers.size % (2 * ages) == 0:
        for age in range(1, ages - 1):
            _change_sex(numbers, age, ages, biology)


@inner
def _change_sex(numbers: Floats, age: int, ages: int, biology: Floats) -> None:
    """Each group in the first half is paired with the one at its place in the second."""
    half = numbers.size // 2
    for at in range(age, half, ages):
        other = at + half
        moving = numbers[at] * biology[SEX_CHANGE, at] - numbers[other] * biology[SEX_CHANGE, other]
        numbers[at] -= moving
        numbers[other] += moving


@inner
def overall_f(
    measure: Measure,
    ages: int,
    numbers: Floats,
    biology: Floats,
    schedule: Floats,
    f: Floats,
    work: Floats,
) -> float:
    """All fleets' F as one number."""
    kind, youngest, oldest = measure
    if kind == APICAL_F:
        return f.sum()
    if kind in (MEAN_F, WEIGHTED_F):
        return _f_over_ages(measure, ages, numbers, schedule, f, work)
    in_numbers = kind == EXPLOITATION_NUMBERS
    taken = present = 0.0
    for fleet in range(f.size):
        taken += f[fleet] * catch_per_f(
            schedule, DEAD_NUMBERS if in_numbers else DEAD_WEIGHT, fleet, work
        )
    for first in range(0, numbers.size, ages):
        for at in range(first + youngest, first + oldest + 1):
            present += numbers[at] * (1.0 if in_numbers else biology[WEIGHT, at])
    return taken / present if present > 0.0 else 0.0


@inner
def _f_over_ages(
    measure: Measure, ages: int, numbers: Floats, schedule: Floats, f: Floats, work: Floats
) -> float:
    """The F that the survivors imply, against those of natural mortality alone."""
    kind, youngest, oldest = measure
    survivors = if_unfished = sum_of_ages = 0.0
    for age in range(youngest, oldest + 1):
        if kind == MEAN_F:
            survivors = if_unfished = 0.0
        for at in range(age, numbers.size, ages):
            fishing = 0.0
            for fleet in range(f.size):
                fishing += f[fleet] * schedule[DEAD_NUMBERS, fleet, at]
            alive = max(numbers[at], 1e-200) * work[SURVIVAL, at]
            survivors += alive
            if_unfished += alive * math.exp(fishing)
        sum_of_ages += math.log(if_unfished / survivors)
    if kind == MEAN_F:
        return sum_of_ages / (oldest + 1 - youngest)
    return math.log(if_unfished / survivors)


@inner
def all_catches(schedule: Floats, f: Floats, work: Floats, catches: Floats) -> None:
    for currency in range(CURRENCIES):
        for fleet in range(f.size):
            catches[currency, fleet] = f[fleet] * catch_per_f(schedule, currency, fleet, work)


@inner
def fill_equilibrium(
    numbers: Floats,
    ages: int,
    biology: Floats,
    natural_mortality: Floats,
    schedule: Floats,
    f: Floats,
    work: Floats,
) -> None:
    """Make `numbers` those of one recruit a year, and fill the workspace for them."""
    classes = numbers.size
    for at in range(classes):
        numbers[at] = biology[RECRUIT_SHARE, at]
    apply_mortality(numbers, natural_mortality, schedule, f, work)
    for age in range(1, ages):
        for at in range(age, classes, ages):
            numbers[at] = numbers[at - 1] * work[SURVIVAL, at - 1]
        if classes % (2 * ages) == 0 and age < ages - 1:
            _change_sex(numbers, age, ages, biology)
    for at in range(ages - 1, classes, ages):
        numbers[at] /= 1.0 - work[SURVIVAL, at]
    apply_mortality(numbers, natural_mortality, schedule, f, work)


@kernel
def per_recruit(
    calendar: Calendar,
    biology: Floats,
    natural_mortality: Floats,
    schedule: Floats,
    f: Floats,
    measure: Measure,
) -> tuple[Floats, float, Floats, float]:
    """Equilibrium numbers, spawning output and catches for one recruit, and the overall F."""
    ages, spawn_time = calendar
    numbers, work = np.zeros(natural_mortality.size), new_workspace(f.size, natural_mortality.size)
    fill_equilibrium(numbers, ages, biology, natural_mortality, schedule, f, work)
    catches = np.empty((CURRENCIES, f.size))
    all_catches(schedule, f, work, catches)
    ssb = spawning_output(numbers, biology, spawn_time, work)
    return numbers, ssb, catches, overall_f(measure, ages, numbers, biology, schedule, f, work)


@kernel
def project(
    start: Floats,
    calendar: Calendar,
    biology: Floats,
    natural_mortality: Floats,
    schedule: Floats,
    limit_currency: Ints,
    bounds: Floats,
    max_f: float,
    curve: Curve,
    recruits: Floats,
    multipliers: Floats,
    measure: Measure,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats]:
    """Step one stock through the years of `bounds`, which lead every array that can vary.

    Recruits that are NaN are the curve's times their multiplier, and are filled in.
    """
    years, fleets = limit_currency.shape
    currency, target = np.empty(fleets, np.int64), np.empty(fleets)
    ages, classes = calendar[0], start.size
    numbers = np.empty((years + 1, classes))
    ssb, f_overall = np.empty(years), np.empty(years)
    f, catches = np.zeros((years, fleets)), np.empty((years, CURRENCIES, fleets))
    shape = new_workspace(fleets, classes).shape
    workspaces, now = np.zeros((years, shape[0], shape[1])), start.copy()
    now[::ages] = 0.0
    for year in range(years):
        work, gear, rates, life = workspaces[year], schedule[year], f[year], biology[year]
        for fleet in range(fleets if year else 0):
            rates[fleet] = f[year - 1, fleet]
        known = not math.isnan(recruits[year])
        ssb[year], recruits[year] = spawn_and_fish_within(
            now,
            calendar,
            life,
            (MEAN, recruits[year], 1.0, 1.0, 1.0) if known else curve,
            1.0 if known else multipliers[year],
            natural_mortality[year],
            gear,
            limit_currency[year],
            bounds[year],
            max_f,
            currency,
            target,
            rates,
            work,
        )
        all_catches(gear, rates, work, catches[year])
        f_overall[year] = overall_f(measure, ages, now, life, gear, rates, work)
        for at in range(classes):
            numbers[year, at] = now[at]
        grow_older(now, ages, life, work)
    for at in range(classes):
        numbers[years, at] = now[at]
    return numbers, ssb, recruits, f, f_overall, catches, workspaces
