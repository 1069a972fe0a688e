"""Comparing the imported stock, under our dynamics, with what the report says."""

import numpy as np

from mse.arrays import Floats
from mse.errors import InputError
from mse.fishery import reference_points as points
from mse.kernels import catch_equation as currencies
from mse.stocks.history import History, replay
from mse.stocks.importing import Difference
from mse.stocks.stock import Stock
from operating_models.ss3 import benchmarks, gears, recruitment
from operating_models.ss3.biology import has_own_equilibrium
from operating_models.ss3.model import Model

_CATCHES = {
    "landed weight": (currencies.LANDED_WEIGHT, "retain", True),
    "landed numbers": (currencies.LANDED_NUMBERS, "retain", False),
    "dead weight": (currencies.DEAD_WEIGHT, "dead", True),
    "dead numbers": (currencies.DEAD_NUMBERS, "dead", False),
}
# A catch under this share of the largest is judged against that share, not against itself.
_NEGLIGIBLE = 1e-6
_SERIOUS = 0.1
_WORTH_A_NOTE = 0.01


def _worst(model: Model, ours: Floats, theirs: Floats, what: str, floor: float = 0.0) -> Difference:
    errors = abs(ours - theirs) / np.maximum(theirs, max(floor, 1e-300))
    at = int(np.argmax(errors))  # A NaN comes first, and then fails every test.
    return Difference(float(errors[at]), f"{what} in {model.years[at]}")


def _largest(differences: list[Difference]) -> Difference:
    return differences[int(np.argmax([each.size for each in differences]))]


def differences(model: Model, history: History) -> dict[str, Difference]:
    """The worst of each kind. SSB and catch alone would not show a wrong curve or unfished SSB."""
    stock = history.stock
    ssb = [_worst(model, history.past.ssb, model.history.numbers("spawnbio"), "SSB")]
    if not has_own_equilibrium(model):
        error = stock.stock_recruit.ssb0 / recruitment.reported_curve(model).ssb0 - 1
        ssb.append(Difference(abs(error), "unfished SSB"))
    return {
        "SSB": _largest(ssb),
        "catch": _largest(_catches(model, history)),
        "stock-recruit curve": _worst(
            model, *recruitment.curve_check(model, stock), "expected recruits"
        ),
        "selectivity": _largest(_selectivities(model, history)),
    }


def misses(model: Model, stock: Stock) -> bool:
    try:
        found = differences(model, replay(stock))
    except InputError:  # The catch cannot be taken at all.
        return True
    return found["SSB"].is_too_large or found["catch"].is_too_large


def _catches(model: Model, history: History) -> list[Difference]:
    found, names = [], history.stock.fleets
    fleets = [fleet for fleet in model.fleets if fleet.name in names]
    for label, (currency, part, in_weight) in _CATCHES.items():
        reported = [model.catch(fleet, part, in_weight) for fleet in fleets]
        floor = _NEGLIGIBLE * float(np.max(reported))
        for fleet, theirs in zip(fleets, reported, strict=True):
            ours = history.past.catches[:, currency, names.index(fleet.name)]
            found.append(_worst(model, ours, theirs, f"{label} of {fleet.name}", floor))
    return found


def _selectivities(model: Model, history: History) -> list[Difference]:
    """Differences are shares of full selection. Surveys take nothing, so only this tests them."""
    stock, found = history.stock, [Difference(0.0, "")]
    for source in model.sources:
        comparable = source.name in stock.gears and not (model.is_pope and source.is_fleet)
        theirs = gears.selected(model, source) if comparable else None
        if theirs is not None:
            theirs = (theirs * gears.visible(model, source)).reshape(len(model.years), -1)
            ours = stock.gears[source.name].schedule(stock.years)[:, currencies.CAUGHT_NUMBERS]
            errors = abs(ours - theirs).max(axis=1) / max(theirs.max(), 1e-12)
            found.append(_worst(model, 1 + errors, np.ones(errors.size), source.name))
    return found


def note_status_differences(model: Model, history: History) -> None:
    """F and the benchmarks may rightly differ, so they only give notes."""
    if any(fleet.name in history.stock.competition for fleet in model.fleets):
        model.note("F and the reference points leave out competitors, which the report's count")
        return
    reported = benchmarks.derived_quantities(model)
    _note_f(model, history, reported)
    dynamics, settings = history.dynamics, history.stock.settings.benchmarks
    with_competition = settings.unfished == "with_competition"
    level = benchmarks.spr_target(model) or settings.level
    states = {"spr": points.at_spr(dynamics, level, with_competition)}
    # A model that was not asked for MSY prints one of its proxies under that name.
    proxies = [reported.get(f"ssb_{name}", 0.0) for name in ("spr", "btgt", "f01")]
    if not np.isclose(reported.get("ssb_msy", 0.0), proxies, rtol=1e-4).any():
        states["msy"] = points.at_msy(dynamics, currencies.DEAD_WEIGHT)
    apart, worst = [], 0.0
    for name, state in states.items():
        if state is None:
            continue
        at = f"{100 * level:g}% SPR" if name == "spr" else "MSY"
        for label, key, ours in (
            ("SSB", "ssb", state.ssb),
            ("F", "annf", state.f),
            ("yield", "dead_catch", state.catch(currencies.DEAD_WEIGHT)),
        ):
            theirs = reported.get(f"{key}_{name}")
            if theirs and abs(ours / theirs - 1) > _WORTH_A_NOTE:
                apart.append(f"{label} at {at} is {ours:.4g}, not {theirs:.4g}")
                # Status is judged at the SPR target, so a gap at MSY changes no verdict.
                worst = max(worst, abs(ours / theirs - 1) * (name == "spr"))
    if apart:
        model.note(
            f"reference points differ from the report's: {'; '.join(apart)}. Ours use the last "
            "year's biology and selectivity, the mix of fleets in recent_years and the first "
            "year's stock-recruit curve; the model may use other years or stop short of MSY"
            + (". It also uses Pope's method" if model.is_pope else ""),
            serious=worst > _SERIOUS,
        )


def _note_f(model: Model, history: History, reported: dict[str, float]) -> None:
    basis = benchmarks.f_basis(model)
    scales = {"%SPR": "annf_spr", "Fmsy": "annf_msy", "F_at_B": "annf_btgt"}
    scale = next((reported.get(key, np.nan) for word, key in scales.items() if word in basis), 1.0)
    theirs = scale * np.array([reported.get(f"f_{year}", np.nan) for year in model.years])
    if ";log" in basis or ";multi" in basis or np.isnan(theirs).all():
        return
    theirs = np.where(np.isnan(theirs), history.past.f, theirs)
    worst = _worst(model, history.past.f, theirs, "F", floor=0.01 * theirs.max())
    if worst.size > _WORTH_A_NOTE:
        model.note(
            f"F differs from the report's by up to {worst.size:.1%} ({worst.place})",
            serious=worst.size > _SERIOUS,
        )
