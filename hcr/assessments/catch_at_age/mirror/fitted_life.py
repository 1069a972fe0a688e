"""A fitted assessment's biology and gears, as a stock has them."""

from dataclasses import replace

import numpy as np

from mse.arrays import Floats, ratio
from mse.dynamics.projection import Biology
from mse.integrated.biology import Biology as Life
from mse.integrated.by_year import ByYear, combined
from mse.integrated.gears import Gears
from mse.integrated.likelihood import setup_of
from mse.stocks.assessment import Assessment
from mse.stocks.gear import Blocks, Gear, Sizes
from mse.stocks.stock import Stock
from . import editing


def fitted_life(stock: Stock, assessment: Assessment, biology: Biology) -> Stock:
    """`assessment` has the estimates as its values."""
    gears = Gears(Life(setup_of(assessment.held(), stock.years, stock.ages)))
    sizes = stock.sizes
    if sizes.has_lengths:
        key = gears.biology.sizes.key(0.5)[-1].swapaxes(1, 2).reshape(stock.classes, -1)
        weight = gears.biology.weight_at_length[-1].repeat(stock.ages, axis=0)
        sizes = replace(sizes, key=key, weight=weight)
    fitted = {
        name: _gear(gears, name, own, sizes) if name in assessment.structure.gears else own
        for name, own in stock.gears.items()
    }
    groups = {
        name: group.model_copy(update={"recruits": float(share)})
        for (name, group), share in zip(
            stock.settings.groups.items(), biology.recruit_share[:: stock.ages], strict=False
        )
    }
    sd = editing.value_of(assessment, "recruitment.sd", stock.settings.recruitment.sd)
    recruitment = stock.settings.recruitment.model_copy(update={"sd": sd})
    biology = biology.in_year(np.arange(len(stock.years)))
    can_spawn = (
        np.arange(stock.classes) % stock.ages > 0
    )  # A stock's age 0 is born of its spawning.
    return replace(
        stock,
        settings=stock.settings.model_copy(update={"groups": groups, "recruitment": recruitment}),
        biology=replace(biology, fecundity=biology.fecundity * can_spawn),
        sizes=sizes,
        gears=fitted,
        assessment=assessment,
    )


def _gear(gears: Gears, name: str, before: Gear, sizes: Sizes) -> Gear:
    years, ages = gears.setup.years, gears.setup.ages

    def blocks(values: ByYear) -> Blocks:
        changes = np.flatnonzero(np.diff(values.period, prepend=-1)).tolist()
        return {years[at]: np.array(values[at]) for at in changes}

    def curves(caught: ByYear, landed: ByYear, dead: ByYear) -> dict[str, Blocks]:
        found = {"selectivity": caught}
        if landed is not caught:
            found["retention"] = combined(_share, landed, caught)
            found["discard_mortality"] = combined(
                lambda c, k, d: _share(d - k, c - k), caught, landed, dead
            )
        return {curve: blocks(values) for curve, values in found.items()}

    parts = "caught", "landed", "dead"
    if "weight_kg" in before.at_age or not sizes.has_lengths:
        caught, landed, dead = (gears.per_fish(name, part, "numbers") for part in parts)
        at_age = curves(caught, landed, dead)
        if gears.setup.structure.growth or gears.setup.has(f"weight.{name}"):
            for curve, part, fish in (
                ("weight_kg", "caught", caught),
                ("landed_weight_kg", "landed", landed),
            ):
                weights = combined(
                    lambda w, n: ratio(w, n, 0.0), gears.per_fish(name, part, "weight"), fish
                )
                at_age |= (
                    {curve: blocks(weights)} if curve == "weight_kg" or landed is not caught else {}
                )
        return Gear({**before.at_age, **at_age}, {}, sizes, before.timing)

    def on(axis: str) -> dict[str, Blocks]:
        stated = gears.stated_retention(name)[1]
        own = [
            gears.selected(name, part if stated and stated.by == axis else "caught", axis)
            for part in parts
        ]
        return curves(*own)

    return Gear(
        {curve: {y: each.ravel() for y, each in own.items()} for curve, own in on("age").items()},
        {
            curve: {y: each.repeat(ages, axis=0) for y, each in own.items()}
            for curve, own in on("length").items()
        },
        sizes,
        before.timing,
    )


def _share(part: Floats, whole: Floats) -> Floats:
    return ratio(part, whole, 1.0).clip(0.0, 1.0)
