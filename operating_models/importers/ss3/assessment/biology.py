"""The groups of fish, and their growth, mortality and spawning."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.stocks.assessment_keys import Group, Growth, Mortality, Spawning
from operating_models.importers.ss3.biology import read_life
from .changes import Builder
from .control import BiologySetup, Line, Pattern
from .tokens import Unmirrored

_SEXES: dict[int, Any] = {1: "female", 2: "male"}
_GROWTH: dict[int, Any] = {1: "von_bertalanffy", 2: "richards", 8: "cessation"}
_K_FROM: dict[int, Any] = {4: "older", 5: "base"}
_SPREADS: list[Any] = ["cv", "cv", "sd", "sd", "log_sd"]
_MORTALITY: dict[int, Any] = {0: "constant", 1: "breakpoints", 2: "lorenzen", 6: "lorenzen_mean"}
_MATURITY: dict[int, Any] = {1: "length", 2: "age", 3: "known_at_age", 6: "known_at_length"}
_FECUNDITY: list[Any] = ["per_kg", "length_power", "weight_power", "length", "weight"]


def _name(setup: BiologySetup, sex: int, pattern: int) -> str:
    return str(_SEXES[sex]) if setup.patterns == 1 else f"{_SEXES[sex]}_{pattern}"


def _in_use(build: Builder) -> dict[tuple[int, int], Pattern]:
    """The first is kept even with no fish, as others may be offsets from it."""
    used = {(1, 1), *((morph.sex, morph.pattern) for morph in build.model.morphs)}
    return {key: lines for key, lines in build.control.biology.by_pattern.items() if key in used}


def read_groups(build: Builder) -> list[Group]:
    setup = build.control.biology
    if any(line.estimate.value or line.estimate.is_active for line in setup.seasonal):
        raise Unmirrored("its biology has seasonal effects")
    _hold(build, setup.distribution, "the recruits' distribution")
    _hold(build, setup.female_fractions, "the fraction of recruits that are female")
    platoons, timings = len(setup.platoon_shares), setup.timings
    found = []
    for morph in build.model.morphs:
        platoon, timing = (morph.number - 1) % platoons, (morph.number - 1) // platoons
        timing %= len(timings)
        month, age = timings[timing]
        if age > 1:
            raise Unmirrored(f"its recruits settle at age {age}")
        female = _female_fraction(setup, morph.pattern)
        share = _pattern_share(setup, morph.pattern, timing) * setup.platoon_shares[platoon]
        found.append(
            {
                "biology": _name(setup, morph.sex, morph.pattern),
                "sex": _SEXES[morph.sex],
                "share": float(share * (female if morph.sex == 1 else 1 - female)),
                "settles": (month - 1) / 12 % 1,
                "first_age": age,
                "age_offset": 0.0 - (month - 1) / 12 - age,
                "platoon": float(platoon - platoons // 2),
            }
        )
    total = sum(group["share"] for group in found)
    return [Group(**group | {"share": group["share"] / total}) for group in found]


def _hold(build: Builder, lines: Sequence[Line], what: str) -> None:
    varies = any(line.varies for line in lines)
    why = f"{what} is held at the source's estimate" + ", without its changes by year" * varies
    build.leave_out_lines(lines, why, always=varies)


def _female_fraction(setup: BiologySetup, pattern: int) -> float:
    lines = setup.female_fractions
    return lines[pattern - 1].estimate.value if lines else setup.female_fraction


def _pattern_share(setup: BiologySetup, pattern: int, timing: int) -> float:
    logs = [line.estimate.value for line in setup.distribution]
    if setup.distribution_method == 3:
        at = setup.settlements.index((pattern, *setup.timings[timing]))
        return math.exp(logs[at])
    if setup.distribution_method == 4 or not logs:
        return 1.0
    # The patterns come first, then the one area, the timings, and 3.24's interactions.
    interactions = logs[setup.patterns + 1 + len(setup.timings) :]
    together = interactions[pattern - 1] if interactions else 0.0
    return math.exp(logs[pattern - 1] + logs[setup.patterns + 1 + timing] + together)


def _add_unless_copied(build: Builder, name: str, line: Line, original: str | None) -> None:
    if original is None or original == name:
        build.add_line(name, line)
        return
    build.add_held(name, line.estimate, f"{line.estimate.label} takes another parameter's value")
    build.leave_out_lines([line], f"changes in {line.estimate.label} have no effect")
    build.same_as[name] = build.same_as.get(original, original)


def _copies_female(setup: BiologySetup, sex: int, line: Line) -> bool:
    return setup.offsets == 1 and sex == 2 and line.estimate.value == 0 and line.phase < 0


def needs_growth(setup: BiologySetup) -> bool:
    return setup.mortality_form in (2, 6)


def read_mortality(build: Builder) -> Mortality:
    setup, morphs = build.control.biology, build.model.morphs
    if setup.mortality_form not in _MORTALITY:
        if setup.mortality_at_age is not None and setup.mortality_form == 3:
            rows = [(morph.sex - 1) * setup.patterns + morph.pattern - 1 for morph in morphs]
            build.set_table("natural_mortality", setup.mortality_at_age[rows])
        else:
            build.set_table("natural_mortality", read_life(build.model).natural_mortality)
        lines = [line for each in setup.by_pattern.values() for line in each.mortality]
        why = "natural mortality is linked to maturity, and is held at the report's values"
        build.leave_out_lines(lines, why, always=bool(lines))
        return Mortality(form="known")
    for (sex, pattern), each in _in_use(build).items():
        for at, line in enumerate(each.mortality):
            own, female, first = (
                f"natural_mortality.{_name(setup, *key)}" + (f".{at + 1}" if at else "")
                for key in ((sex, pattern), (1, pattern), (1, 1))
            )
            original = first if setup.offsets == 1 and line.estimate.value < 0 else None
            original = female if _copies_female(setup, sex, line) else original
            _add_unless_copied(build, own, line, original)
    looks_back = setup.mortality_form == 6 and build.control.release >= 25
    form = _MORTALITY[setup.mortality_form]
    return Mortality(form=form, ages=setup.mortality_ages, looks_back=looks_back)


def leave_out_growth(build: Builder) -> None:
    setup = build.control.biology
    lines = [line for each in setup.by_pattern.values() for line in (*each.growth, *each.weight)]
    why = "growth is left out, as the weights are empirical and no lengths are used"
    build.leave_out_lines([*lines, setup.cohort, *setup.platoon_lines], why)


def read_growth(build: Builder) -> Growth:
    setup, form = build.control.biology, build.control.biology.growth_form
    parts = ["young_length", "old_length", "k", *["shape"] * (form in (2, 8))]
    parts += [*(f"k_{at + 1}" for at in range(len(setup.k_ages))), "young_spread", "old_spread"]
    for (sex, pattern), each in _in_use(build).items():
        for part, line in zip(parts, each.growth, strict=True):
            own, female, first = (
                f"growth.{_name(setup, *key)}.{part}"
                for key in ((sex, pattern), (1, pattern), (1, 1))
            )
            if not part.endswith("spread"):
                original = female if _copies_female(setup, sex, line) else None
                _add_unless_copied(build, own, line, original)
            elif setup.offsets == 1 and line.estimate.value <= 0 and own != first:
                _add_unless_copied(build, own, line, first)
            else:
                build.add_steady(own, line)
        _add_shared(build, (sex, pattern), ["weight.{}.a", "weight.{}.b"], _weights(build, each))
    if setup.cohort.varies:
        build.add_line("growth.cohort", setup.cohort)
    else:  # Stock Synthesis then takes no notice of it.
        build.leave_out_lines([setup.cohort], "cohort growth has no effect without changes by year")
        build.hold("growth.cohort", 1.0)
    if setup.plus_decay != -998 and any(c.parameter.startswith("growth.") for c in build.changes):
        # This would tie each year's sizes to the fishing before it, for next to no gain.
        oldest = build.model.by_morph(build.model.numbers, "numbers at age")[:, :, -2:] + 1e-9
        build.set_table("plus_group_share", (oldest[..., 1:] / oldest.sum(2)[..., None]).round(5))
    _hold(build, setup.platoon_lines, "the ratio of SDs within and between platoons")
    ratio = setup.platoon_lines[0].estimate.value if setup.platoon_lines else setup.platoon_ratio
    is_past_the_ages = setup.old_age >= build.data.ages and build.control.release >= 25
    is_asymptote = setup.old_age == 999 or form == 8 or is_past_the_ages
    return Growth(
        form=_GROWTH.get(form, "age_specific_k"),
        young_age=0.0 if form == 8 else setup.young_age,
        old_age=None if is_asymptote else setup.old_age,
        k_ages=setup.k_ages,
        k_from=_K_FROM.get(form, "younger"),
        plus_group=_plus_group(setup.plus_decay, build.control.release),
        may_shrink=form == 2 and build.control.release < 25,
        spread=_SPREADS[setup.spread_form],
        spread_by="length" if setup.spread_form in (0, 2) else "age",
        added_sd=setup.added_sd,
        platoon_ratio=ratio if len(setup.platoon_shares) > 1 else None,
        times=build.data.subseasons,
    )


def _weights(build: Builder, pattern: Pattern) -> list[Line]:
    """Compositions by weight need the weight at length to be known."""
    if not any(each.by_weight or each.in_biomass for each in build.data.samples.size_methods):
        return pattern.weight
    _hold(build, pattern.weight, "for the compositions by weight, weight at length")
    return [Line(estimate=replace(line.estimate, is_active=False)) for line in pattern.weight]


def _plus_group(decay: float, release: int) -> Any:
    if decay == -999:
        return "linear"
    if decay < -997 or (decay <= 1e-4 and release >= 24):
        return "youngest"
    return max(decay, 1e-9)


def _add_shared(
    build: Builder, key: tuple[int, int], names: Sequence[str], lines: Sequence[Line]
) -> None:
    """In 3.24, all the growth patterns of a sex have the first one's lines."""
    setup = build.control.biology
    first = min(each for each in _in_use(build) if each[0] == key[0])
    for name, line in zip(names, lines, strict=True):
        own = name.format(_name(setup, *key))
        if build.control.is_324 and key != first:
            build.add(own, replace(line.estimate, label="", is_active=False, prior=""))
            build.same_as[own] = name.format(_name(setup, *first))
        else:
            build.add_line(own, line)


def read_spawning(build: Builder) -> Spawning:
    control, setup = build.control, build.control.biology
    maturity = _MATURITY.get(setup.maturity_form, "known_fecundity")
    if control.has_empirical_weights:
        maturity = "known_fecundity"
    elif setup.maturity is not None:
        # Fecundity has a row for every group, and maturity only for the females'.
        morphs = [m for m in build.model.morphs if m.sex == 1 or setup.maturity_form == 4]
        rows = [setup.maturity[m.pattern - 1] * (m.sex == 1) for m in morphs]
        name = {3: "maturity_at_age", 4: "fecundity", 6: "maturity_at_length"}[setup.maturity_form]
        build.set_table(name, np.array(rows))
    for key, each in _in_use(build).items():
        if each.spawning and maturity in ("length", "age"):
            names = ["maturity.{}.midpoint", "maturity.{}.slope"]
            _add_shared(build, key, names, each.spawning[:2])
        if each.spawning and maturity != "known_fecundity":
            _add_shared(build, key, ["fecundity.{}.a", "fecundity.{}.b"], each.spawning[2:])
    if setup.sex_change:
        _sex_change(build)
    return Spawning(
        time=0.0 if control.is_324 else (build.data.spawn_month - 1) / 12,
        maturity=maturity,
        first_age=max(setup.first_mature_age, 0),
        fecundity=_FECUNDITY[setup.fecundity_form - 1],
        female_share=_female_fraction(setup, 1) if build.data.sexes == -1 else 1.0,
        male_share=setup.male_share,
        changes_sex={0: None, 1: _SEXES[1], -1: _SEXES[2]}[setup.sex_change],
    )


def _sex_change(build: Builder) -> None:
    setup = build.control.biology
    _hold(build, setup.sex_change_lines, "sex change")
    midpoint, sd, most = (line.estimate.value for line in setup.sex_change_lines)
    curve = np.array([math.erf((age - midpoint) / sd / 2**0.5) for age in range(build.data.ages)])
    shares = most * (curve - curve[0]) / (curve[-1] - curve[0])
    shares[: setup.first_changing_age] = 0.0
    build.set_table("sex_change", shares[None])
