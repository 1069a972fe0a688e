"""Where a note on an idle key is placed, and when it is held back."""

import tomllib

import pytest

import mse
from hcr.rules.constant import ConstantEffort
from mse.stock_folders.folder import load_stock
from mse.stock_folders.idle_keys import idle_stock_keys
from tests.support.helpers import ROOT, TOY_STOCK, cli, study_of, write_toy

STUDIES = ROOT / "scenarios"
R0_WITH_YEARS = {"curve": "mean", "average": "r0", "years": [2001, 2005]}
QUOTA = {"rule": "constant_catch", "catch": "500 t"}
DYING = "lines,2000,discard_mortality" + ",0.5" * 10 + "\n"


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    return write_toy(tmp_path_factory.mktemp("toy"))


def idle(study, **chosen):
    """What each note is about."""
    notes = mse.check(study, **chosen).notes
    return [note.partition(" has no effect")[0] for note in notes if " has no effect" in note]


def study(scenarios, procedures=None, **more):
    procedures = procedures or {"same": {"rule": "constant_effort"}}
    return {"trials": 2, "years": 4, "scenarios": scenarios, "procedures": procedures, **more}


def test_the_command_says_where_why_and_what_to_do(here):
    (here / "s.toml").write_text(
        'trials = 2\nyears = 3\nprocedures.same.rule = "constant_effort"\n'
        '[scenarios.base]\nstock = "vermilion-sedar67"\n'
        'recruitment = { curve = "mean", average = "r0", years = [2005, 2014] }\n'
    )
    result = cli("check", "s.toml")
    said = " ".join((result.out + result.err).split())
    assert result.status == 0
    assert 'scenarios.base.recruitment.years has no effect: with average = "r0"' in said
    assert 'set average = "arithmetic"' in said


def test_an_inherited_key_is_idle_only_if_it_is_so_in_every_heir(toy):
    mean = {"stock": toy, "recruitment": {"curve": "mean", "years": [2001, 2005]}}
    r0 = {"extends": "_mean", "recruitment": {"average": "r0"}}
    both = study({"_mean": mean, "r0": r0, "mean": {"extends": "_mean"}})
    assert not idle(both)
    assert not idle(both, scenarios=["r0"])
    assert idle(study({"_mean": mean, "r0": r0})) == ["scenarios._mean.recruitment.years"]


def test_a_grid_has_one_note_for_each_place(toy):
    grid = {
        "m": {str(m): {"natural_mortality": m / 10} for m in range(1, 5)},
        "told": {"no": {"known_competition": 0.0}, "yes": {}},
    }
    assert idle(study({"g": {"stock": toy, "recruitment": R0_WITH_YEARS, "grid": grid}})) == [
        "scenarios.g.recruitment.years",
        "scenarios.g.grid.told.no.known_competition",
    ]


def test_what_reaches_no_scenario_or_procedure_is_noted(toy):
    grid = {"m": {"low": {"natural_mortality": 0.1}, "high": {"natural_mortality": 0.3}}}
    scenarios = {"g": {"stock": toy, "natural_mortality": 0.2, "weight": 2.0, "grid": grid}}
    procedures = {"_unused": {"interval": 2}, "_used": QUOTA, "quota": {"extends": "_used"}}
    assert idle(study(scenarios, procedures)) == [
        "scenarios.g.natural_mortality",
        "scenarios.g.weight",
        "procedures._unused",
    ]


def test_one_procedure_is_enough_to_put_a_key_to_use(toy):
    scenarios = {"base": {"stock": toy, "fleets": {"nets": {"observation_sd": 0.1}}}}
    both = study(scenarios, {"quota": QUOTA, "slope": {"rule": "index_slope"}})
    assert not idle(both)
    assert not idle(both, procedures=["quota"])
    assert idle(study(scenarios, {"quota": QUOTA})) == ["scenarios.base.fleets.nets.observation_sd"]


def test_one_scenario_is_enough_too(toy):
    held = {"stock": toy, "fleets": {"nets": {"effort": 2.0, "limited": True}}}
    procedures = {"open": {**QUOTA, "closure": False, "fallback": "close"}}
    both = study({"plain": {"stock": toy}, "held": held}, procedures)
    assert idle(both) == idle(both, scenarios=["plain"]) == ["procedures.open.fallback"]


class Watchful(ConstantEffort):
    pass


def test_a_rule_of_ones_own_may_use_whatever_it_can_see(toy):
    def own(seen):
        return mse.Advice(effort=1.0)

    keys = {
        "allocation": {"nets": 0.5, "lines": 0.5},
        "indices": {"survey": {"lag": 2}},
        "fleets": {"nets": {"observation_sd": 0.1, "controls": {"compression": 0.5}}},
        "age_compositions": {"nets": {"sample_size": 50}},
    }
    for rule in (own, Watchful):
        procedure = {"rule": rule, "closure": False, "interval": 2, "assessment": "perfect"}
        found = idle(study_of(toy, procedure, **keys))
        assert found == ["scenarios.only.age_compositions.nets.sample_size"]
    own.needs = ["age_compositions"]
    assert not idle(study_of(toy, own, **keys))


def test_keys_that_the_truth_fed_assessments_follow_draw_no_note(toy):
    rule = {"rule": "constant_f", "assessment": "shortcut"}
    rival = {"c": {"series": 1.0, "coefficient": 0.1}}
    keys = {"fleets": {"nets": {"lag": 3}}, "competition": rival, "known_competition": 0.0}
    assert not idle(study_of(toy, rule, **keys))


def test_a_stocks_key_is_noted_once_and_only_if_no_scenario_uses_it(tmp_path):
    stock = write_toy(tmp_path, gear_at_age=DYING)
    key = "gear_at_age.csv: the discard_mortality of lines"
    (note,) = idle_stock_keys(tomllib.loads(TOY_STOCK["stock.toml"]), load_stock(stock))
    assert note.startswith(f"{key} has no effect: lines keeps every fish")
    plain = {"a": {"stock": stock}, "b": {"stock": stock, "natural_mortality": 0.3}}
    assert idle(study(plain)) == [f"{stock}: {key}"]
    bag = {"lines": {"controls": {"bag_limit": 2.0, "catch_per_trip": {"mean": 3.0}}}}
    mixed = study({**plain, "c": {"stock": stock, "fleets": bag}})
    assert not idle(mixed)
    assert not idle(mixed, scenarios=["a"])


def test_columns_that_cannot_act_are_noted(tmp_path):
    weights = "".join(f"{gear},2000,weight_kg{',2' * 10}\n" for gear in ("nets", "lines", "survey"))
    stock = write_toy(tmp_path, gear_at_age=weights + f"nets,2000,landed_weight_kg{',2' * 10}\n")
    for name, column in (("biology.csv", "catch_weight_kg"), ("catches.csv", "log_sd")):
        header, *rows = TOY_STOCK[name].splitlines()
        (tmp_path / name).write_text("\n".join([f"{header},{column}", *(f"{r},1" for r in rows)]))
    assert idle(study_of(stock, "constant_effort")) == [
        f"{stock}: biology.csv: catch_weight_kg",
        f"{stock}: catches.csv: log_sd",
    ]


def test_a_file_of_economics_is_named(toy, here):
    (here / "money.toml").write_text(
        'dollar_year = 2020\nprice = "3 $/kg"\nfleets.nets = { cost = "1 $/kg", price = "4 $/kg" }'
    )
    assert idle(study_of(toy, "constant_effort", economics="money.toml")) == ["money.toml: price"]


RISK = {"metric": "mean_catch", "at_least": "1 t"}
# The key, an objective's other keys, a value of it, and whether it is then idle.
OBJECTIVES = [
    ("metric", {"metric": "p_overfished", "at_least": 0.5}, "terminal_depletion", False),
    ("at_least", RISK, "9000 t", False),
    ("at_most", {"metric": "mean_catch", "at_most": "1 t"}, "9000 t", False),
    ("goal", {"metric": "mean_catch", "goal": "highest"}, "lowest", False),
    ("fleet", RISK, "nets", False),
    ("stock", RISK, "toy fish", False),
    ("years", RISK, [2010, 2011], False),
    ("last", RISK, 2, False),
    ("scenarios", RISK, ["a"], False),
    ("across", {**RISK, "at_least": "345 t", "stock": "toy fish"}, "weighted", False),
    ("across", {**RISK, "scenarios": ["a"]}, "weighted", True),
    ("across", {"metric": "mean_catch", "goal": "highest"}, "each", True),
    ("last", {"metric": "terminal_depletion", "at_least": 0.5}, 2, True),
    ("years", {"metric": "terminal_depletion", "at_least": 0.5}, [2012, 2013], True),
]
OBJECTIVE_KEYS = [f"objectives.a.{key}" for key, *_, is_idle in OBJECTIVES if not is_idle]


@pytest.fixture(scope="module")
def judged(toy, tmp_path_factory):
    other = write_toy(tmp_path_factory.mktemp("other"))
    stocks = {"a": {"stock": toy}, "b": {"stock": other, "override": {"species": "other fish"}}}
    scenarios = {"a": {"stocks": stocks}, "b": {"stock": toy, "natural_mortality": 0.3}}
    table = study(scenarios, {"same": {"rule": "constant_effort"}, "quota": QUOTA}, trials=4)
    return table, mse.run(table).load()


@pytest.mark.filterwarnings("ignore::mse.errors.ResultWarning")
@pytest.mark.parametrize(("key", "others", "value", "is_idle"), OBJECTIVES)
def test_an_objectives_key_acts_or_is_noted(judged, key, others, value, is_idle):
    def verdict(objective):
        found = mse.verdicts(cube, {"a": objective})
        return [*found.scenarios["value"], found.procedures.to_csv()]

    table, cube = judged
    objective = {**others, key: value}
    assert (verdict(others) == verdict(objective)) == is_idle
    assert idle({**table, "objectives": {"a": objective}}) == [f"objectives.a.{key}"] * is_idle


@pytest.mark.parametrize("file", sorted(STUDIES.glob("*.toml")), ids=lambda file: file.stem)
@pytest.mark.usefixtures("slow")
def test_bundled_studies_have_no_idle_keys(file):
    assert not idle(file)
