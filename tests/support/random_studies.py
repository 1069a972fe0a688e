"""Seeded random studies that mix every feature. Add each new key, rule or kind of data here."""

import copy
import random
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import tomlkit

import mse
from mse.cube.variables import VARIABLES
from mse.loop.simulate import Case, simulate
from tests.support.made_up.assessed import assessed_files
from tests.support.random_calendars import add_calendars
from tests.support.random_changes import add_changes
from tests.support.random_divisions import add_divisions

FIRST, LAST = 2003, 2017  # Of every history that is built from life history
SPECIES = {"a": "vermilion snapper", "b": "red snapper"}  # So that anglers can choose them
ANGLERS = {"model": "vermilion-m2", "regulations": "vermilion-regulations-future", "scenario": 1}
DRAWS = 3


class Dice(random.Random):
    def between(self, low, high):
        return round(self.uniform(low, high), 3)

    def chance(self, share):
        return self.random() < share

    def aside(self, name):
        """Other dice, whose use leaves the rest of a seed's study as it was."""
        return Dice(f"{self.getstate()[1][:9]} {name}")

    def some(self, share, **keys):
        return {key: value for key, value in keys.items() if self.chance(share)}


@dataclass
class RandomStudy:
    """Stocks, and their parts of the one scenario and the one procedure, are all by name."""

    folder: Path
    stocks: dict
    scenarios: dict
    procedures: dict
    shared: dict
    years: int = 8
    trials: int = 4
    store_ages: bool = False
    tables: dict = field(default_factory=dict)  # The text of every stock's other files

    def copy(self):
        return copy.deepcopy(self)

    def fleets(self, name, directed=True):
        fleets = self.stocks[name]["fleets"]
        return [fleet for fleet, own in fleets.items() if not (directed and own.get("bycatch"))]

    def fleet(self, name, fleet):
        """Its table in the scenario, to read or to change."""
        return self.scenarios[name].setdefault("fleets", {}).setdefault(fleet, {})

    def is_effort_driven(self, name, fleet):
        return fleet == "BYC" or not self.fleet(name, fleet).keys().isdisjoint(
            ["effort", "f", "follows"]
        )

    def limited(self, name):
        return [
            fleet
            for fleet in self.fleets(name)
            if self.fleet(name, fleet).get("limited") or not self.is_effort_driven(name, fleet)
        ]

    def check(self, **others):
        """`others` are further procedures."""
        parts = {}
        for name, stock in self.stocks.items():
            (self.folder / name).mkdir(parents=True, exist_ok=True)
            for file, text in {**self.tables, "stock.toml": tomlkit.dumps(stock)}.items():
                (self.folder / name / file).write_text(text)
            parts[name] = {"stock": str(self.folder / name), **self.scenarios[name]}
        return mse.check(
            {
                "trials": self.trials,
                "years": self.years,
                "store_ages": self.store_ages,
                "scenarios": {"only": {"stocks": parts, **self.shared}},
                "procedures": {"only": {"rule": "no_fishing", "stocks": self.procedures}, **others},
            }
        )

    def run(self):
        """Each stock's variables, by its name, with the fleets in alphabetical order."""
        study = self.check()
        model = study.scenarios["only"]
        case = Case(model, study.procedures["only"], study.seed, study.years)
        outcome = simulate(case, range(self.trials))
        expected = ("advice was NaN", "did not converge", "no estimate")
        for why in outcome.failures.values():
            assert any(each in why for each in expected), why
        results = {}
        for known, found in zip(model.assumptions, outcome.stocks, strict=True):
            order = np.argsort(known.fleets)
            results[known.name] = {
                key: values[..., order] if _is_by_fleet(key) else values
                for key, values in found.items()
            }
        return results


def _is_by_fleet(key):
    return key in VARIABLES and "fleet" in VARIABLES[key].dims


def random_study(seed, folder, *, draws=None, noise=True, steady=False, fits=False):
    """`steady` stocks start in equilibrium, and their scenario changes nothing.

    Half of the studies with `fits` have stocks that carry their assessment.
    """
    dice = Dice(seed)
    names = ["a", "b"][: dice.choice([1, 2])]
    study = RandomStudy(folder, {}, {name: {} for name in names}, {}, {})
    for name in names:
        has_draws = dice.chance(0.5)
        study.stocks[name] = _stock(
            dice, name, has_draws if draws is None else draws, noise, steady
        )
        _later_format(Dice(f"{seed} {name}"), study.stocks[name], steady)
    if fits and Dice(f"{seed} carried").chance(0.5):
        study.tables = dict(assessed_files())
        for name in names:
            study.stocks[name] = tomllib.loads(study.tables["stock.toml"]) | {
                "species": SPECIES[name]
            }
    for name in names:
        _fleets(dice, study, name, noise, steady)
        _scenario(dice, study, name, noise, steady)
        study.procedures[name] = _procedure(dice, study, name, fits)
    # The anglers' regulations begin too late for the stocks that carry an assessment.
    if not steady and not study.tables and dice.chance(0.3):
        spread = dice.some(0.3 * noise, coefficient_uncertainty=True, regression_uncertainty=True)
        by_stock = {name: "REC" if name == "a" else study.fleets(name)[1:] for name in names}
        fleet = dice.aside("anglers").choice(["REC", by_stock])
        study.shared["anglers"] = {**ANGLERS, "fleet": fleet, "demand_cv": 0.1 * noise, **spread}
    if not steady:
        add_changes(Dice(f"{seed} changes"), study, noise, fits)
    add_divisions(Dice(f"{seed} divisions"), study, steady)
    if not steady:
        add_calendars(Dice(f"{seed} calendars"), study)
    return study


def _stock(dice, name, has_draws, noise, steady):
    def uncertain(low, high, unit=None):
        values = sorted(
            [dice.between(low, (low + high) / 2), dice.between((low + high) / 1.9, high)]
        )
        values = [f"{value} {unit}" if unit else value for value in values]
        return {"range": values} if has_draws and dice.chance(0.6) else dice.choice(values)

    def gear(low, high):
        middle = dice.between(low, high)
        return {"length_50": f"{middle} cm", "length_50_to_95": f"{dice.between(4, 10)} cm"}

    fleets = {}
    for fleet in ["COM", "REC", *["HIRE"] * dice.chance(0.3)]:
        fleets[fleet] = {
            "selectivity": gear(20, 38),
            "landings": uncertain(300, 1500, "t"),
            **dice.some(0.3, unit="thousand fish", timing=0.5),
        }
        if dice.chance(0.5):
            fleets[fleet] |= {
                "retention": gear(24, 32),
                "discard_mortality": dice.between(0.1, 0.6),
            }
    if dice.chance(0.5):
        young = {"at_age": [0.5, 1.0, 0.5, 0.1]}
        fleets["BYC"] = {"bycatch": True, "selectivity": young, "landings": "0 t"}
        fleets["BYC"] |= {"retention": 0.0, "discard_mortality": 0.9}
        # A past is found from landings, so bycatch with a past must land a little.
        fished = {"retention": 0.1, "landings": "6 t"}
        future = {"future_f": dice.between(0.01, 0.08)}
        fleets["BYC"] |= fished if steady else dice.choice([fished, future, fished | future])
    measure = dice.choice(["apical", "exploitation_numbers", "exploitation_biomass", "mean"])
    basis = dice.choice(
        [{"basis": "spr", "level": 0.35}, {"basis": "depletion", "level": 0.3}, {"basis": "msy"}]
    )
    stock = {
        "format_version": 1,
        "title": name,
        "species": SPECIES[name],
        "years": [FIRST, LAST],
        "oldest_age": dice.choice([9, 14]),
        "f_measure": measure,
        **({} if measure == "apical" else {"f_ages": [dice.choice([1, 2]), 8]}),
        "lengths": {"width": "4 cm", "largest": "100 cm"},
        "growth": {"linf": uncertain(55, 68, "cm"), "k": dice.between(0.2, 0.3), "t0": -0.5},
        "weight": {"a": 1.5e-5, "b": 3.0, "length_unit": "cm", "weight_unit": "kg"},
        "maturity": gear(26, 34),
        "natural_mortality": {"rate": uncertain(0.15, 0.35)},
        "recruitment": {
            "curve": dice.choice(["beverton_holt", "beverton_holt", "ricker"]),
            "steepness": uncertain(0.6, 0.85),
            "sd": dice.between(0.1, 0.5) * noise,
            **dice.some(0.3, autocorrelation=0.5),
        },
        "current": {"depletion": uncertain(0.15, 0.65)},
        "benchmarks": basis,
        "fleets": fleets,
        **dice.some(0.3, spawn_time=0.4),
    }
    if dice.chance(0.25):
        stock |= {"sex_change": gear(40, 50), "spawning": {"counts": "both"}}
    if not steady:
        stock["current"] |= dice.some(0.5, trend="rising")
        stock |= dice.some(0.3, initial={"deviations": [0.4, -0.3, 0.2]})
    if has_draws:
        stock["draws"] = DRAWS
        fleets["COM"]["landings"] = {"range": ["400 t", "1200 t"]}
    return stock


def _later_format(dice, stock, steady):
    """The keys of format 2."""
    stock["format_version"] = 2
    if dice.chance(0.4):
        shapes = {"survivorship": 2.0, "ricker_power": 1.3, "shepherd": 1.4, "hockey_stick": 0.1}
        curve = dice.choice(list(shapes))
        stock["recruitment"] |= {"curve": curve, **dice.some(0.8, shape=shapes[curve])}
    if not steady and dice.chance(0.3):
        later = {"length_50": f"{dice.between(24, 34)} cm", "length_50_to_95": "6 cm"}
        stock["fleets"]["COM"]["from_year"] = {str(LAST - 2): {"selectivity": later}}
        stock["projection"] = {"gear_years": [LAST - 5, LAST]}


def _fleets(dice, study, name, noise, steady):
    for fleet in study.fleets(name, directed=False):
        own = study.fleet(name, fleet)
        own |= dice.some(0.2, lag=2)
        own |= dice.some(
            0.3 * noise, implementation_sd=0.2, observation_sd=0.1, implementation_bias=1.1
        )
        drivers = [{"effort": 1.0 if steady else dice.between(0.3, 1.6)}]
        drivers += [] if steady else [{"f": dice.between(0.02, 0.1)}]
        if fleet != "COM" and dice.chance(0.45):
            leads = name == "a" and fleet in study.stocks.get("b", {}).get("fleets", ())
            own |= dice.choice(drivers + [{"follows": "b"}] * 2 * (leads and fleet != "BYC"))
            own |= dice.some(0.5 * (fleet != "BYC"), limited=True)
        if fleet != "BYC":
            own["controls"] = {
                "catch_per_trip": {"mean": dice.between(1, 6), "dispersion": 1.5},
                **dice.some(0.3, bag_limit=5.0, season_days=200.0, compression=0.4),
                **dice.some(0.3, fish_on_at_bag=0.5, noncompliance=dice.choice([0.0, 0.2, 0.35])),
            }
            if dice.aside(f"{name} {fleet} slot").chance(0.2):
                own["controls"] |= {"max_size": "50 cm", "over_slot": 1}
            if "retention" not in study.stocks[name]["fleets"][fleet]:
                own["controls"]["release_mortality"] = dice.between(0.1, 0.5)


def _scenario(dice, study, name, noise, steady):
    scenario, limited = study.scenarios[name], study.limited(name)
    first, last = study.stocks[name]["years"]
    index = {"measures": dice.choice(["biomass", "numbers"]), "gear": "COM", "sd": 0.2 * noise}
    index |= dice.some(0.25, lag=2, interval=2, hyperstability=0.7)
    scenario["indices"] = {"cpue": index | dice.some(0.2 * noise, drift=0.02)}
    own = dice.aside(name)
    if own.chance(0.4):
        measures = own.choice(["recruits", "exp_deviation", "spawning_output_and_deviation"])
        scenario["indices"]["young"] = {"measures": measures, "sd": 0.3 * noise}
    scenario["length_compositions"] = {"COM": {"sample_size": 200, "since": last - 4}}
    if study.tables:  # It has real samples until then.
        del scenario["length_compositions"]["COM"]["since"]
    scenario |= dice.some(0.3, dynamic_ssb0=True, store_discards=True)
    rivals = {}
    if dice.chance(0.35):
        values = [
            0.5 if steady or year <= last + 2 else dice.between(0.2, 1.2)
            for year in range(first, last + 60)
        ]
        path = study.folder / f"{name}.csv"
        study.folder.mkdir(parents=True, exist_ok=True)
        path.write_text("year,value\n" + "".join(f"{y},{v}\n" for y, v in enumerate(values, first)))
        rivals["outside"] = {"series": str(path), **dice.some(0.3 * noise, noise_sd=0.05)}
        scenario |= dice.some(0.4, benchmark_years=[last + 1, last + 20])
    if len(study.stocks) > 1 and dice.chance(0.5):
        rivals["live"] = {"stock": "b" if name == "a" else "a"}
    for rival in rivals.values():
        rival |= {"coefficient": dice.between(0.02, 0.15), "baseline": "recent"}
        rival |= dice.choice([{}, {"ages": [0, 3]}, {"on": "recruitment"}])
    if rivals:
        scenario |= {"competition": rivals, **dice.some(0.3 * noise, known_competition=0.5)}
    if dice.chance(0.25):
        economics = {"dollar_year": 2020, "price": "3 $/lb"}
        economics |= {} if steady else dice.some(0.4, min_return=2.0)
        scenario["economics"] = economics | {
            "fleets": {"COM": {"cost": "900 $/trip", "trips": 2000.0}}
        }
    if steady:
        return
    if dice.chance(0.4):
        weights = np.array([dice.randint(1, 9) for _ in limited])
        scenario["allocation"] = dict(zip(limited, (weights / weights.sum()).tolist(), strict=True))
    scenario |= dice.some(0.2, natural_mortality_multiplier=dice.between(0.8, 1.2), max_f=2.0)
    mean = {"curve": "mean", "years": [last - 9, last]}
    scenario["recruitment"] = dice.choice([{}, {}, {"multiplier": dice.between(0.7, 1.2)}, mean])
    if dice.chance(0.3):
        catches = [f"{dice.between(800, 2000)} t", dict.fromkeys(limited, "400 thousand fish")]
        scenario["before_advice"] = dice.choice(
            [{"catches": catches[:1]}, {"catches": catches}, {"years": 2}]
        )


def switching(obs, level: float = 1.0, fails: bool = False, closes: str = ""):
    """Goes through every kind of advice in turn, and may fail in some trials."""
    catch = level * obs.recent_landings(2)
    if fails:
        catch = np.where((obs.trials + obs.year) % 3 == 0, np.nan, catch)
    when = (obs.trials + obs.year) % 2 == 0
    closed = [mse.Closure(areas=[closes], displaced=0.5, when=when)] if closes else []
    advice = [
        mse.Advice(catch=catch),
        mse.Advice(catch=catch, basis="dead"),
        mse.Advice(effort=level + 0 * catch),
        mse.Advice(catch=0.6 * catch, unit="thousand fish"),
    ][obs.year % 4]
    return replace(advice, closed=closed)


def _fitted(dice, study):
    keys = {
        "model": "catch_at_age",
        **dice.some(0.5, catchability_sd={"cpue": dice.choice([0.0, 0.2])}),
    }
    keys |= dice.some(0.15, estimate_steepness=True, catch_error=True, recent_recruitment=4)
    if not study.tables:
        return keys
    if dice.chance(0.15):
        return keys | {"mirror": False}
    families = ["growth", "natural_mortality", "selectivity", "retention", "catchability"]
    kinds = ["size_compositions", "mean_sizes", "sizes_at_age", "discards", "length_compositions"]
    keys["weights"] = {kind: {"COM": dice.choice([0.0, 0.3])} for kind in dice.sample(kinds, 2)}
    keys |= dice.some(0.5, mirror=True, hold=dice.sample(families, 2), conditional_ages=False)
    return keys | dice.some(
        0.15,
        natural_mortality_multiplier=1.1,
        recruitment_sd=0.3,
        first_deviation_year=2003,
        estimate_initial_depletion=dice.chance(0.5),
        selectivity={"REC": dice.choice(["known", "logistic", "COM"])},
        fixed={"steepness": 0.6},
    )


def _procedure(dice, study, name, fits):
    limited = study.limited(name)
    by_fleet = {
        f: dice.choice([f"{dice.between(300, 1200)} t", "500 thousand fish"]) for f in limited
    }
    capped = {"BYC": f"{dice.between(5, 100)} t"} if "BYC" in study.stocks[name]["fleets"] else {}
    assessment = dice.choice(["perfect", {"model": "shortcut", "sd": 0.15}])
    assessment = _fitted(dice.aside(f"{name} fit"), study) if fits else assessment
    ofl = {"ofl": dice.choice(["next_year", "each_year", "equilibrium"])}
    assessed = [
        {"rule": "constant_f", "fraction": dice.between(0.5, 1.1), **ofl},
        {"rule": "acl", **ofl},
        {"rule": "quota", "catch": f"{dice.between(800, 2500)} t"},
        {"rule": "ramp", "upper": 0.5},
        {"rule": "p_star", "sd": 0.3},
        {"rule": "status_catch"},
    ]
    model = {"model": assessment} if isinstance(assessment, str) else assessment
    interim = {"rule": "acl", "interim_index": "cpue", "assessment": model | {"interval": 4}}
    totals = [
        {"rule": "constant_catch", "catch": f"{dice.between(800, 2500)} t"},
        {"rule": "index_slope", "base": dice.choice(["catch", "limit"])},
        {"rule": "index_target", "threshold": 0.2},
        *({**each, "assessment": assessment} for each in assessed),
        interim,
    ]
    with_season = dice.aside(f"{name} season").choice(["REC", "REC", study.fleets(name)[1:]])
    others = [
        {
            "rule": "constant_catch",
            "catch": by_fleet | capped,
            "basis": dict.fromkeys(capped, "dead"),
        },
        {"rule": "constant_catch", "catch": f"{dice.between(800, 2500)} t", "basis": "dead"},
        {"rule": "constant_effort", "effort": dice.between(0.4, 1.5)},
        {"rule": "status_effort", "assessment": assessment},
        {"rule": "status_effort", "assessment": "mean_length"},
        {"rule": "season_ramp", "fleet": with_season, "longest": 300.0, "assessment": assessment},
        {"rule": switching, "level": dice.between(0.6, 1.4), "fails": dice.chance(0.5)},
        {"rule": switching, "level": dice.between(0.6, 1.4)},
        {"rule": "no_fishing"},
    ]
    procedure = dice.choice(totals[3:] if fits else totals + others)
    if procedure in totals:
        procedure |= dice.some(0.2, max_catch="1800 t", min_catch="300 t", payback=0.8)
        procedure |= dice.aside(f"{name} carry").some(0.4, carry_over=0.15)
    last = study.stocks[name]["years"][1]  # The index may have skipped the one recent year.
    bounds = {"below": 0.8, "above": 1.25, "relative": True, "reference_years": [last - 3, last]}
    ranges = {"cpue": bounds}
    procedure |= dice.aside(f"{name} range").some(0.3, exceptional=ranges)
    procedure |= dice.some(0.25, interval=3, management_lag=1, closure=False, fallback="close")
    procedure |= dice.some(0.25, max_increase=0.15, max_decrease=0.25)
    if dice.chance(0.4):
        controls = dice.some(0.5, bag_limit=dice.choice([0.0, 2.0, 8.0]), min_size="33 cm")
        controls |= dice.some(0.3, max_size="55 cm", season_days=dice.choice([0.0, 120.0, 250.0]))
        controls |= dice.aside(f"{name} over").some(0.4, over_slot=1)
        procedure["controls"] = {"REC": controls}
    return procedure | {"first_advice": 3} if dice.chance(0.2) else procedure
