"""What must hold in any study, whatever features meet in it.

Set MSE_PROPERTY_SEEDS to a range, such as 100-2000, to try more studies than the usual few.
"""

import os
import re
from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.life_history.uncertainty import UncertainTable
from mse.stock_folders.export import settings_of, tables_of
from mse.stock_folders.folder import build_stock, load_stock, write_folder
from mse.streams import Streams
from tests.support.random_changes import dated_changes, foreseeable
from tests.support.random_divisions import even_seasons, like_areas, undivided
from tests.support.random_studies import DRAWS, SPECIES, Dice, random_study, switching

_USUAL = "0-20" if os.environ.get("MSE_TEST_EVERYTHING") else "0-6"
_FIRST, _STOP = map(int, os.environ.get("MSE_PROPERTY_SEEDS", _USUAL).split("-"))
pytestmark = pytest.mark.parametrize("seed", range(_FIRST, _STOP))

OUTCOMES = ("ssb", "f", "fleet_f", "landings", "landed_numbers", "dead_discards", "mfmt", "msst")
# For what may be nothing at all
_LEAST_SCALE = dict.fromkeys(["landings", "landed_numbers", "dead_discards"], 100.0)
_LEAST_SCALE |= {"f": 0.05, "fleet_f": 0.05}


def assert_same(found, expected, keys=None, rtol=1e-5, part=lambda values: values):
    """To within `rtol` of each variable's largest value."""
    for name, own in expected.items():
        for key in keys or own:
            wanted = part(own[key])
            scale = np.nanmax(abs(np.nan_to_num(wanted, posinf=0)), initial=0)
            scale = max(scale, _LEAST_SCALE.get(key, 0.0))
            np.testing.assert_allclose(
                part(found[name][key]), wanted, rtol=0, atol=rtol * scale + 1e-9, err_msg=key
            )


def loosely_capped(rule, fleets):
    """The rule's advice, with a cap that is out of reach on each of these effort-driven fleets."""

    def capped(obs):
        advice, known = rule(obs), obs.assumptions
        catch = {fleet: advice.catch * share for fleet, share in obs.allocation.items()}
        return mse.Advice(
            catch=catch | dict.fromkeys(fleets, 1e9),
            basis={f: "dead" for f in fleets if f not in known.directed_fleets},
        )

    return capped


def test_a_control_or_limit_that_cannot_bind_changes_nothing(seed, tmp_path):
    study, dice = random_study(seed, tmp_path), Dice(-seed)
    idle = study.copy()
    for name, procedure in idle.procedures.items():
        for fleet in idle.fleets(name):
            present = idle.fleet(name, fleet)["controls"]
            # Anglers choose by a species' bag, and a new minimum slides a retention curve.
            free = {"max_size": present.get("max_size", "500 cm")}
            if not (fleet == "REC" and "anglers" in idle.shared):
                free["bag_limit"] = present.get("bag_limit", 10_000.0)
                if "season_days" in present or idle.is_effort_driven(name, fleet):
                    free["season_days"] = present.get("season_days", 365.0)
            if procedure.get("assessment") == "mean_length":  # It refuses any slot.
                del free["max_size"]
            controls = procedure.setdefault("controls", {})
            controls[fleet] = dice.some(0.6, **free) | controls.get(fleet, {})
        procedure.setdefault("max_decrease", 1.0)
        procedure.setdefault("max_increase", 1e9)
        if {"min_catch", "max_catch", "payback"} & procedure.keys():
            procedure |= {"min_catch": "0 t", "max_catch": "1e9 t"} | procedure
    assert_same(idle.run(), study.run(), (*OUTCOMES, "shortfall", "catch_limit"))


def test_a_cap_that_is_out_of_reach_drives_no_fleet(seed, tmp_path):
    def under(capped):
        study = random_study(seed, tmp_path)
        for name, procedure in study.procedures.items():
            outside = set(study.fleets(name, directed=False)) - set(study.limited(name))
            rule = loosely_capped(lambda obs: mse.Advice(catch=1200.0), outside if capped else ())
            kept = {k: procedure[k] for k in ("controls", "closure", "interval") if k in procedure}
            study.procedures[name] = {"rule": rule, **kept}
        return study.run()

    assert_same(under(True), under(False), (*OUTCOMES, "shortfall"))


def numbers_in(table):
    """Each table and key that holds a real number, or a quantity with a unit."""
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        if isinstance(value, dict | list):
            yield from numbers_in(value)
        elif isinstance(value, float) or re.fullmatch(r"[\d.]+ (t|cm|thousand fish)", str(value)):
            yield table, key


def test_nudging_the_numbers_barely_moves_the_results(seed, tmp_path):
    study, dice = random_study(seed, tmp_path, noise=seed % 2), Dice(-seed)
    for name, scenario in study.scenarios.items():
        scenario.get("economics", {}).pop("min_return", None)  # Its search moves in steps of 0.4%.
        # Zeros, and defaults that are written out, to move away from
        for fleet in study.fleets(name):
            own = study.fleet(name, fleet)
            own["controls"] = {"noncompliance": 0.0, "compression": 0.0} | own["controls"]
            own |= {"implementation_sd": 0.0, "implementation_bias": 1.0} | own
            # Before any advice, a limited fleet takes its recent catch at any effort above 0.
            own |= dice.some(0.2 * ("effort" in own and "limited" not in own), effort=0.0)
        if len(limited := study.limited(name)) > 1 and dice.chance(0.3):
            scenario["allocation"] = dict.fromkeys(limited, 0.0) | {"COM": 1.0}
        if "before_advice" in scenario and dice.chance(0.3):
            scenario["before_advice"] = {"catches": ["0 t"]}
        controls = study.procedures[name].get("controls", {}).get("REC", {})
        # A limit of 0 closes a fleet, and any other cannot stop one whose effort lands nothing.
        if controls.get("bag_limit") == 0 and study.fleet(name, "REC").get("limited"):
            controls["bag_limit"] = 1.0
        if study.procedures[name].get("assessment") == "mean_length":  # A fish may change bins.
            study.procedures[name]["assessment"] = "perfect"
    nudged = study.copy()
    for table, key in numbers_in([nudged.stocks, nudged.scenarios, nudged.procedures]):
        number, _, unit = str(table[key]).partition(" ")
        lands_nothing = isinstance(table, dict) and table.get("retention") == 0
        if key not in ("width", "largest") and not lands_nothing and dice.chance(0.5):
            moved = float(number) * (1 - 1e-5) or 1e-5
            table[key] = f"{moved} {unit}" if unit else moved
    for part in (*nudged.stocks.values(), *nudged.scenarios.values()):
        for fleet in part["fleets"].values():
            if shares := fleet.get("seasons"):
                fleet["seasons"] = {
                    key: each / sum(shares.values()) for key, each in shares.items()
                }
    for scenario in nudged.scenarios.values():
        if shares := scenario.get("allocation"):
            scenario["allocation"] = {f: each / sum(shares.values()) for f, each in shares.items()}
        for change in scenario.get("changes", {}).values():
            if shares := change.get("shares"):
                change["shares"] = {f: each / sum(shares.values()) for f, each in shares.items()}
    assert_same(nudged.run(), study.run(), OUTCOMES, rtol=5e-3)


def test_a_tighter_rule_never_lands_more_in_its_first_year(seed, tmp_path):
    study, dice = random_study(seed, tmp_path), Dice(-seed)
    procedure, present = study.procedures["a"], study.fleet("a", "REC")["controls"]
    opening = study.scenarios["a"].get("before_advice", {})
    procedure["first_advice"] = 1 + opening.get("years", len(opening.get("catches", ())))
    if not procedure.get("closure", True):  # A first season would free the fleet from its limit.
        present.setdefault("season_days", 365.0)
    if present.get("noncompliance") and "seasons" in study.stocks["a"]:
        # Under a calendar, those who obey and those who do not share one pattern of seasons, so
        # the rules for the first move the catch of the second a little. See docs/calendars.md.
        for key in ("landings_by_month", "landings_by_wave", "fishing_year_start", "closed_dates"):
            study.fleet("a", "REC").pop(key, None)
    tighter = study.copy()
    own = tighter.procedures["a"]
    controls = own.setdefault("controls", {}).setdefault("REC", {})
    ways = ["bag", "min_size", "max_size", "season", "catch", "closure"]
    for way in dice.sample(ways, 2):
        if way == "bag" and "anglers" not in study.shared:  # They may prefer a lower bag.
            controls["bag_limit"] = 0.5 * controls.get("bag_limit", present.get("bag_limit", 6))
        if way == "min_size" and "anglers" not in study.shared:
            controls["min_size"] = "40 cm"
        if way == "max_size":
            controls["max_size"] = "48 cm"
        if way == "season":
            days = controls.get("season_days", present.get("season_days", 365))
            controls["season_days"] = 0.5 * days
        if way == "closure":
            own["closure"] = True
        if way == "catch" and "max_catch" in own:
            own["max_catch"] = "900 t"
    step, rec = procedure["first_advice"] - 1, sorted(study.fleets("a", False)).index("REC")
    loose, tight = (each.run()["a"] for each in (study, tighter))
    # A limit in fish may weigh more, and one in tonnes may be more fish; but never both. Whatever
    # no longer dies is there for those who ignore the rules.
    killed = [
        (each["landings"] + each["dead_discards"])[:, step].sum(axis=1) for each in (loose, tight)
    ]
    most = 1 + 1e-5 + abs(killed[0] - killed[1]) / loose["biomass"][:, step]
    within = [
        tight[key][:, step, rec] <= most * loose[key][:, step, rec]
        for key in ("landings", "landed_numbers")
    ]
    assert (within[0] | within[1]).all()


def test_a_check_for_exceptional_circumstances_changes_nothing_else(seed, tmp_path):
    study = random_study(seed, tmp_path)
    checked = study.copy()
    for name, procedure in study.procedures.items():
        procedure.pop("exceptional", None)
        checked.procedures[name]["exceptional"] = {"cpue": {"below": 0.9}}
    found = checked.run()
    assert_same(found, study.run(), rtol=0)
    for own in found.values():
        assert np.isnan(own["exceptional"][np.isnan(own["observed_index"])]).all()


def test_carry_over_adds_no_more_than_its_share(seed, tmp_path):
    study = random_study(seed, tmp_path)
    for name, procedure in study.procedures.items():
        kept = {k: procedure[k] for k in ("controls", "closure", "interval") if k in procedure}
        study.procedures[name] = {"rule": "constant_catch", "catch": "1500 t", **kept}
    carrying = study.copy()
    for procedure in carrying.procedures.values():
        procedure["carry_over"] = 0.15
    found = carrying.run()
    for name, own in study.run().items():
        # Catches that are set in numbers weigh the same in both, since they come first.
        without, carried = (np.nan_to_num(each["catch_limit"]) for each in (own, found[name]))
        assert (without <= carried * (1 + 1e-6)).all() and (carried <= without * 1.15001).all()


def carry_on(obs, way: str):
    weight = {fleet: obs.landings[fleet][:, -1] for fleet in obs.allocation}
    numbers = {fleet: obs.landed_numbers[fleet][:, -1] for fleet in obs.allocation}
    ways = {
        "total": mse.Advice(catch=obs.recent_landings(3)),
        "last_limit": mse.Advice(catch=obs.last_limit),
        "by_fleet": mse.Advice(catch=weight),
        "in_fish": mse.Advice(catch=numbers, unit="thousand fish"),
        "by_effort": mse.Advice(effort=1.0),
    }
    if way == "in_turn":
        return list(ways.values())[obs.year % len(ways)]
    return ways.get(way, mse.Advice(catch=np.nan))


CARRYING_ON = [
    *({"rule": carry_on, "way": way} for way in ("total", "last_limit", "by_fleet", "in_fish")),
    *({"rule": carry_on, "way": way} for way in ("by_effort", "in_turn", "failing")),
    {"rule": "constant_effort"},
    {"rule": "index_slope"},
    {"rule": "index_target"},
    {"rule": "no_fishing", "first_advice": 50},
    # Any rule that may change nothing
    {"rule": "no_fishing", "max_decrease": 0.0},
    {"rule": "constant_catch", "catch": "1e5 t", "max_increase": 0.0},
    {"rule": "constant_effort", "effort": 3.0, "max_increase": 0.0},
]


def test_a_noiseless_equilibrium_stays_put_under_every_way_of_carrying_on(seed, tmp_path):
    study, dice = random_study(seed, tmp_path, noise=False, steady=True), Dice(-seed)
    same = {"max_increase": 0.0, "max_decrease": 0.0, "interval": 2, "management_lag": 1}
    for way in dice.sample(CARRYING_ON, 4):
        for name in study.stocks:
            present = study.fleet(name, "REC")["controls"]
            restated = {key: present[key] for key in ("bag_limit", "season_days") if key in present}
            study.procedures[name] = dice.some(0.3, closure=False, **same) | way
            study.procedures[name]["controls"] = {"REC": restated}
            study.scenarios[name] |= dice.some(0.1, before_advice={"years": 2})
        for found in study.run().values():
            for key in ("ssb", "f", "landings", "dead_discards"):
                first = np.broadcast_to(found[key][:, :1], found[key].shape)
                np.testing.assert_allclose(found[key], first, 1e-4, 1e-4, err_msg=f"{way} {key}")


def test_a_shorter_run_is_the_start_of_a_longer_one(seed, tmp_path):
    fits = seed % 5 == 0
    long = random_study(seed, tmp_path, fits=fits)
    long.years, long.trials = (6, 2) if fits else (14, 4)
    short = long.copy()
    short.years = 1 + seed % 4
    if any(each["rule"] is switching for each in long.procedures.values()):
        short.years += 2  # Only its first advice shows how a rule of one's own shares the catch.
    found, whole = short.run(), long.run()
    for name, own in found.items():
        for key, values in own.items():
            start = whole[name][key] if values.ndim == 1 else whole[name][key][:, : short.years]
            np.testing.assert_array_equal(values, start, err_msg=key)


def test_a_trial_with_a_draw_equals_a_stock_that_is_fixed_at_it(seed, tmp_path):
    study = random_study(seed, tmp_path, draws=True)
    for procedure in study.procedures.values():
        if procedure.get("assessment") == "mean_length":  # It is told only the median biology.
            procedure["assessment"] = "perfect"
    drawn, trial, fixed = study.run(), seed % study.trials, study.copy()
    for name, stock in study.stocks.items():
        uniform = Streams(1, range(study.trials)).of(SPECIES[name]).uniform("variant", 1)[0, trial]
        table = UncertainTable.read(stock, name)
        values = table.pool(DRAWS)[int(uniform * DRAWS)]
        values = {
            keys: f"{v.cm} cm" if hasattr(v, "cm") else f"{v.amount} t" if hasattr(v, "unit") else v
            for keys, v in values.items()
        }
        fixed.stocks[name] = table.filled(values)
        del fixed.stocks[name]["draws"]
    assert_same(fixed.run(), drawn, part=lambda values: values[trial])


def informed(study, **rule):
    """With nothing left that even a flawless manager could not know a year ahead."""
    foreseeable(study)
    for name, scenario in study.scenarios.items():
        scenario.get("competition", {}).pop("live", None)
        for fleet in study.fleets(name, directed=False):
            own = study.fleet(name, fleet)
            own.pop("follows", None)
            own.pop("controls", None)
            if own.pop("limited", None):
                own.pop("effort", None), own.pop("f", None)
        if shares := scenario.get("allocation"):
            shares = {fleet: shares.get(fleet, 0.2) for fleet in study.limited(name)}
            scenario["allocation"] = {f: each / sum(shares.values()) for f, each in shares.items()}
        for name_of, change in list(scenario.get("changes", {}).items()):
            if "shares" in change:  # Its fleets may be others now, and it waits for advice.
                del scenario["changes"][name_of]
        scenario.pop("before_advice", None)
        scenario.pop("economics", None)
        study.procedures[name] = {"assessment": "perfect", **rule}
    return study


def assert_no_overfishing(found):
    """But in years when the fleets outside the limit are too much by themselves."""
    is_open = np.nansum(found["catch_limit"], axis=2) > 0
    assert (found["f"] <= found["mfmt"][:, None] * (1 + 1e-6))[is_open].all()


def test_a_flawless_manager_at_the_limit_settles_at_the_benchmark(seed, tmp_path):
    study = informed(random_study(seed, tmp_path, noise=False), rule="constant_f")
    study.years, study.trials = 300, 1
    for name, scenario in study.scenarios.items():
        scenario.pop("benchmark_years", None)
        for change in scenario.get("changes", {}).values():  # A step, from the first year
            for key in ("from_year", "full_by", "until", "series"):
                change.pop(key, None)
        for rival in scenario.get("competition", {}).values():
            rival |= {"series": 0.6, "baseline": 0.3}
        study.procedures[name] |= {"management_lag": seed % 2, "ofl": "each_year", "interval": 25}
    for found in study.run().values():
        assert_no_overfishing(found)
        # It may be closed for good, or so near to dying out that it takes centuries to settle.
        if not np.nansum(found["catch_limit"][:, -1]) or found["ssb_target"] < 0.1 * found["ssb0"]:
            continue
        np.testing.assert_allclose(found["f"][:, -1], found["mfmt"], rtol=1e-3)
        np.testing.assert_allclose(found["ssb"][:, -1], found["ssb_target"], rtol=5e-3)


class Forecasting:
    """Fishes at a constant F, and sets the SSB that it plans for where the cube keeps it."""

    needs = ("assessment", "forecasts")

    def __call__(self, obs):
        plans = [each.at_f(0.8 * each.limits.directed_f, 4) for each in obs.forecasts]
        foreseen = np.array([plan.ssb for plan in plans])
        return mse.Advice(
            catch=np.array([plan.landings for plan in plans]), rebuilding=foreseen[:, 3]
        )


def test_a_flawless_manager_does_not_overfish_under_any_controls(seed, tmp_path):
    study = random_study(seed, tmp_path, noise=False)
    foreseeable(study)  # Anglers' choices, and a leader's effort, come as surprises.
    for name, procedure in study.procedures.items():
        study.scenarios[name].pop("allocation", None)
        study.scenarios[name].pop("before_advice", None)
        for fleet in study.fleets(name):
            study.fleet(name, fleet).pop("follows", None)
            study.fleet(name, fleet).pop("lag", None)
        controls = procedure.get("controls", {})
        study.procedures[name] = {
            "rule": "constant_f",
            "assessment": "perfect",
            "controls": controls,
        }
    for found in study.run().values():
        assert_no_overfishing(found)


def test_a_flawless_managers_plans_come_true(seed, tmp_path):
    keys = {"rule": Forecasting, "interval": 4, "management_lag": seed % 3}
    study = informed(random_study(seed, tmp_path, noise=False), **keys)
    study.years = 12
    for found in study.run().values():
        np.testing.assert_allclose(found["rebuilding"][:, ::4], found["ssb"][:, 3::4], rtol=1e-6)


def foreseeing(obs):
    """Every kind of advice, with a forecast of this year's biomass where the cube keeps it."""
    biomass = [
        each.numbers @ (each.dynamics.biology.weight * each.dynamics.biology.on_new_year)
        for each in obs.forecasts
    ]
    return replace(switching(obs, 0.8), rebuilding=biomass)


def test_a_flawless_forecast_crosses_a_lag_under_any_rules(seed, tmp_path):
    def under(lag):
        study = random_study(seed, tmp_path, noise=False)
        foreseeable(study, keep=["anglers"])
        for name, procedure in study.procedures.items():
            study.scenarios[name].get("competition", {}).pop("live", None)  # None can foresee it.
            study.scenarios[name].pop("economics", None)
            keys = ("controls", "closure", "max_increase", "max_decrease", "closed")
            study.procedures[name] = {key: procedure[key] for key in keys if key in procedure} | {
                "rule": foreseeing,
                "assessment": {"model": AssessedBefore, "years_ago": lag},
            }
        return study.run()

    assert_same(under(2), under(0), ["rebuilding"])


class AssessedBefore:
    needs, forecasts = ("truth",), True

    def __init__(self, years_ago: int):
        self.years_ago = years_ago

    def __call__(self, obs):
        return obs._records.truth(obs.year - 1 - self.years_ago)


def test_restating_units_or_reordering_fleets_changes_nothing(seed, tmp_path):
    study = random_study(seed, tmp_path)
    restated = study.copy()
    factors = {
        "t": ("lb", 1000 / 0.45359237),
        "cm": ("in", 1 / 2.54),
        "thousand fish": ("fish", 1e3),
    }
    for table, key in numbers_in([restated.stocks, restated.scenarios, restated.procedures]):
        number, _, unit = str(table[key]).partition(" ")
        if unit and key not in ("width", "largest"):
            table[key] = f"{float(number) * factors[unit][1]!r} {factors[unit][0]}"
    for name, stock in restated.stocks.items():
        stock["fleets"] = dict(reversed(stock["fleets"].items()))
        for fleet in stock["fleets"].values():  # The unit that its landings are recorded in
            fleet["unit"] = "t" if fleet.get("unit") == "thousand fish" else "thousand fish"
        if "years" in restated.scenarios[name].get("before_advice", {}):  # These are drawn in it.
            for fleet, own in stock["fleets"].items():
                own["unit"] = study.stocks[name]["fleets"][fleet].get("unit", "t")
    restated.stocks = dict(reversed(restated.stocks.items()))
    assert_same(restated.run(), study.run(), (*OUTCOMES, "catch_limit", "observed_index"), 1e-4)


def test_a_change_of_no_size_or_after_the_run_changes_nothing(seed, tmp_path):
    study, dice = random_study(seed, tmp_path), Dice(-seed)
    idle = study.copy()
    for name, scenario in idle.scenarios.items():
        for key, change in dated_changes(dice, idle, name, noise=False, count=4).items():
            if "shares" in change:
                continue
            if dice.chance(0.5):
                change |= {k: v for k, v in _NO_SIZE.items() if k in change}
            else:  # A manager who is told would plan for it.
                change = {k: v for k, v in change.items() if k not in ("until", "full_by", "known")}
                change["from_year"] = 2100
            scenario.setdefault("changes", {})[f"idle {key}"] = change
    if len(idle.stocks) > 1:
        idle.shared.setdefault("recruitment_correlation", 0.0)
    assert_same(idle.run(), study.run(), (*OUTCOMES, "observed_index"))


_NO_SIZE = {"multiplier": 1.0, "add": 0.0, "shift": "0 cm"}


def test_the_years_before_a_change_that_is_not_told_are_untouched(seed, tmp_path):
    study, dice = random_study(seed, tmp_path), Dice(-seed)
    for scenario in study.scenarios.values():
        scenario.pop("benchmark_years", None)
    changed = study.copy()
    for name, scenario in changed.scenarios.items():
        for key, change in dated_changes(dice, changed, name, noise=True, count=4).items():
            if "shares" not in change:
                change = {k: v for k, v in change.items() if k not in ("until", "full_by", "known")}
                change["from_year"] = study.stocks[name]["years"][1] + 5
                scenario.setdefault("changes", {})[f"later {key}"] = change
    keys = [*(key for key in OUTCOMES if key not in ("mfmt", "msst")), "observed_index"]
    assert_same(changed.run(), study.run(), keys, part=lambda values: values[:, :4])


def test_a_trial_under_changes_does_not_depend_on_its_batch(seed, tmp_path):
    study, dice = random_study(seed, tmp_path), Dice(-seed)
    for name, scenario in study.scenarios.items():
        scenario["changes"] = dated_changes(dice, study, name, noise=True, count=4)
    alone = study.copy()
    alone.trials = 1
    assert_same(alone.run(), study.run(), rtol=0, part=lambda values: values[0])


def test_like_areas_with_any_movement_and_even_seasons_are_the_simple_model(seed, tmp_path):
    study, dice = undivided(random_study(seed, tmp_path, draws=False)), Dice(-seed)
    for stock in study.stocks.values():
        for fleet in stock["fleets"].values():
            fleet.pop("timing", None)
    study.check()
    for name, scenario in study.scenarios.items():
        # As tables, since the fish of a life-history stock would grow from season to season.
        stock, scenario["stock"] = load_stock(tmp_path / name), str(tmp_path / f"{name} tables")
        files = build_stock(settings_of(stock), tables_of(stock), name).files
        write_folder(files, tmp_path / f"{name} tables")
    divided = study.copy()
    for scenario in divided.scenarios.values():
        seasons = even_seasons(dice) if seed % 3 else {}
        areas = like_areas(dice, seasons) if seed % 3 < 2 else {}
        scenario["override"] = {
            key: own for key, own in {"seasons": seasons, "areas": areas}.items() if own
        }
        if areas:
            drift = {"of": "movement", "add": 0.3, "to": "west", "sd": 0.2}
            scenario.setdefault("changes", {})["drift"] = drift
    assert_same(divided.run(), study.run(), (*OUTCOMES, "biomass", "recruits", "observed_index"))


def test_fish_are_conserved_and_the_parts_sum_to_the_whole(seed, tmp_path):
    study = random_study(seed, tmp_path)
    study.store_ages = True
    for scenario in study.scenarios.values():
        scenario |= {"store_areas": True, "store_seasons": True, "natural_mortality": 1e-6}
        scenario.pop("competition", None)
        changes = scenario.get("changes", {}).items()
        scenario["changes"] = {key: own for key, own in changes if own["of"] != "natural_mortality"}
    for name, procedure in study.procedures.items():
        kept = {key: procedure[key] for key in ("controls", "closed") if key in procedure}
        study.procedures[name] = {"rule": "constant_catch", "catch": "1500 t", **kept}
    for found in study.run().values():
        older = found["numbers"][..., 1:].sum(axis=2)
        killed = (found["landed_numbers"] + found["dead_discard_numbers"]).sum(axis=2)
        np.testing.assert_allclose((older + found["recruits"] - killed)[:, :-1], older[:, 1:], 1e-5)
        for key in (
            "area_ssb",
            "area_biomass",
            "area_recruits",
            "area_landings",
            "season_landings",
        ):
            if key in found:
                whole = found[key.partition("_")[2]]
                np.testing.assert_allclose(found[key].sum(axis=2), whole, rtol=1e-5, atol=1e-6)


def test_landings_pass_the_true_ofl_just_when_there_is_overfishing(seed, tmp_path):
    for found in random_study(seed, tmp_path).run().values():
        landed, ofl = (np.nansum(found[key], axis=2) for key in ("landings", "true_ofl"))
        excess = found["f"] / found["mfmt"][:, None] - 1
        clear = (abs(excess) > 1e-4) & (abs(landed - ofl) > 1e-5 * ofl)
        assert (np.sign(landed - ofl) == np.sign(excess))[clear].all()
        assert np.isfinite(found["limit_basis"]).all() and (ofl >= 0).all()
