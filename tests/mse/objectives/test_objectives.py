import numpy as np
import pytest
from scipy import stats

import mse
from mse.objectives.intervals import interval
from tests.support.briefed import CATCH, SAFE, quietly, quota, shaky, toy_study
from tests.support.helpers import cli, write_toy


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return write_toy(tmp_path_factory.mktemp("objectives") / "toy")


@pytest.fixture(scope="module")
def cube(stock):
    return mse.run(toy_study(stock)).load()


def row_of(table, **labels):
    (row,) = table[(table[list(labels)] == list(labels.values())).all(axis=1)].itertuples()
    return row


@pytest.mark.parametrize(("events", "trials"), [(0, 20), (1, 29), (15, 148), (81, 263), (9, 9)])
def test_a_yes_or_no_metric_has_wilsons_interval(events, trials):
    values = np.arange(trials) < events
    expected = stats.binomtest(events, trials).proportion_ci(method="wilson")
    found = interval(values.mean(), stats.sem(values), trials, share=True)
    assert found == pytest.approx(tuple(expected), abs=1e-12)


def test_other_metrics_have_students_interval():
    values = np.array([3.0, 5.0, 4.0, 9.0])
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert interval(values.mean(), stats.sem(values), 4, False) == pytest.approx(tuple(expected))


def test_the_interval_for_a_share_of_years_covers_a_rare_event():
    """In 2% of trials half the years are bad. A third of 50-trial studies see none of those."""
    random = np.random.default_rng(1)
    studies = (random.random((2000, 50)) < 0.02) * random.random((2000, 50))
    ends = [interval(each.mean(), each.std(ddof=1) / 50**0.5, 50, True) for each in studies]
    assert np.mean([low <= 0.01 <= high for low, high in ends]) >= 0.95


def test_verdicts_best_and_dominated(cube):
    found = mse.verdicts(cube)
    table = found.procedures
    assert list(table["procedure"]) == ["middle", "light", "heavy"]
    assert list(table["verdict"]) == ["meets", "meets", "fails"]
    assert list(table["best"]) == [True, False, False]
    assert list(table["dominated_by"]) == ["", "middle", ""]
    assert "middle gives the highest yearly catch" in found._repr_html_()


def test_values_are_those_of_metrics_with_weights_and_worst_cases(cube):
    recent = {"metric": "mean_catch", "fleet": "nets", "last": 5, "at_least": "100 t"}
    found, table = mse.verdicts(cube, {"recent": recent}), mse.metrics(cube, last=5)
    expected = {}
    for row in found.scenarios.itertuples():
        case = {"scenario": row.scenario, "procedure": row.procedure}
        expected[*case.values()] = own = row_of(table, **case, metric="mean_catch", fleet="nets")
        assert (row.value, row.mc_se) == pytest.approx((own.value, own.mc_se), rel=1e-9, abs=1e-9)
    usual, poor = expected["usual", "heavy"].value, expected["poor", "heavy"].value
    heavy = row_of(found.across, procedure="heavy")
    assert heavy.value == pytest.approx(0.75 * usual + 0.25 * poor)
    assert (heavy.worst, heavy.worst_scenario) == (pytest.approx(poor), "poor")


def test_a_limit_may_hold_on_average_or_in_some_scenarios(cube):
    usual, poor = mse.verdicts(cube).scenarios.query("objective == 'safe'")["value"][[0, 3]]
    limit = SAFE | {"at_most": (usual + poor) / 2 + 0.05}
    assert poor - usual > 0.5

    def verdict(**more):
        return row_of(
            mse.verdicts(cube, {"it": limit | more}).procedures, procedure="heavy"
        ).verdict

    assert verdict() == "fails"
    assert verdict(across="weighted") == verdict(scenarios=["usual"]) == "meets"


def test_seeing_nothing_in_a_few_trials_is_too_close_to_call(cube):
    """Wilson's upper end for no events is z² / (n + z²), which first goes below 0.1 at n = 35."""
    few = row_of(mse.verdicts(cube.isel(trial=slice(10))).procedures, procedure="light")
    assert (few.verdict, few.trials_needed, few.best) == ("too close", 35, False)
    for trials, verdict in ((34, "too close"), (35, "meets")):
        table = mse.verdicts(cube.isel(trial=slice(trials))).procedures
        assert row_of(table, procedure="light").verdict == verdict


def test_a_catch_held_at_its_limit_meets_it_in_any_unit(cube):
    for limit in ("100 t", "220462.2 lb"):
        found = mse.verdicts(cube, {"it": {"metric": "mean_catch", "at_least": limit}})
        assert row_of(found.procedures, procedure="light").verdict == "meets"


def test_equal_procedures_tie_and_fallbacks_are_beside_verdicts(stock):
    procedures = {"one": quota(300), "same": quota(300), "shaky": {"rule": shaky}}
    study = toy_study(stock, procedures=procedures, trials=40, years=5)
    table = mse.verdicts(quietly(mse.run, study)).procedures.set_index("procedure")
    assert table["best"].all() and not table["dominated_by"].any()
    assert table["fallback_rate"].to_dict() == pytest.approx({"one": 0, "same": 0, "shaky": 0.04})


def test_missing_trials_never_pass(cube):
    for lost in ({"scenario": "poor", "procedure": "middle"}, {"scenario": "poor"}):
        partial = cube.copy(deep=True)
        partial["done"].loc[lost] = np.nan
        with pytest.warns(mse.ResultWarning, match="unfinished"):
            found = mse.verdicts(partial)
        assert row_of(found.procedures, procedure="middle").verdict == "not run"
        if "procedure" in lost:  # Its mean would be over easier scenarios than the others'.
            assert np.isnan(row_of(found.across, procedure="middle", objective="catch").value)
            assert "Results are missing\n" in repr(mse.summarise(partial))
    elsewhere = mse.verdicts(cube.sel(scenario=["usual"]), {"it": SAFE | {"scenarios": ["poor"]}})
    assert set(elsewhere.procedures["verdict"]) == {"not run"}


def test_an_objective_without_a_value_is_said_to_decide_nothing(cube):
    aims = {"slow": {"metric": "time_to_rebuild", "goal": "lowest"}, "catch": CATCH | {"last": 45}}
    said = mse.verdicts(cube.sel(procedure=["light", "middle"]), aims)._repr_html_()
    assert "The time to rebuild has no value here" in said
    assert "middle gives the highest yearly catch." in said  # Of 15 years, not "the last 45"


def test_objectives_can_change_without_a_rerun(stock, here):
    study = toy_study(stock, trials=40, years=3)
    mse.run(study, "cube.zarr")
    chunks = {path: path.stat().st_mtime_ns for path in (here / "cube.zarr/ssb/0").rglob("*")}
    again = mse.run(study | {"objectives": {"catch": CATCH}}, "cube.zarr")
    assert list(again.attrs["study"]["objectives"]) == ["catch"]
    assert chunks and all(path.stat().st_mtime_ns == time for path, time in chunks.items())


def test_a_run_prints_its_verdicts(here):
    result = cli("run", "quickstart", "-o", "q.zarr", "--trials", 40, "--workers", 0)
    assert "Chance of ever being overfished: at most 10%, in every scenario" in result.out
    assert "The objectives are not met by quota." in " ".join(result.out.split())


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"metric": "p_ever_overfishd", "at_most": 0.1}, "did you mean 'p_ever_overfished'"),
        (SAFE | {"at_most": 10}, 'like 0.1 or "10%"'),
        (SAFE | {"at_most": "low"}, "is not a limit"),
        (SAFE | {"goal": "lowest"}, "give one of"),
        ({"metric": "mean_catch", "at_least": 500}, "and its unit"),
        ({"metric": "mean_catch", "at_least": "5 fish"}, "is a weight"),
        (CATCH | {"fleet": "net"}, "did you mean 'nets'"),
        (SAFE | {"fleet": "nets"}, "not kept by fleet"),
        ({"metric": "npv", "goal": "highest"}, "npv needs.* economics"),
        (SAFE | {"stock": "cod"}, "unknown stock"),
        (SAFE | {"scenarios": ["pour"]}, "did you mean 'poor'"),
        (SAFE | {"years": [2020, 2030]}, "2010-2024"),
    ],
)
def test_a_bad_objective_is_refused_before_any_work(stock, cube, table, message):
    for attempt in (
        lambda: mse.check(toy_study(stock, objectives={"aim": table})),
        lambda: mse.verdicts(cube, {"aim": table}),
    ):
        with pytest.raises(mse.InputError, match=f"objectives.aim.*{message}"):
            attempt()


def test_a_stock_that_collapses_late_does_not_seem_to_rebuild_quickly(cube):
    heavy = cube.sel(procedure=["heavy"], scenario=["poor"])
    found = mse.metrics(heavy, only=["p_rebuilt", "time_to_rebuild"])["value"].tolist()
    assert found == [0, 15]
    with pytest.raises(mse.InputError, match="never rebuilds would meet this"):
        mse.verdicts(heavy, {"soon": {"metric": "time_to_rebuild", "at_most": 15}})


def test_never_being_overfished_leads_on_rebuilding_and_is_not_dominated_for_it(cube):
    aims = {"back": {"metric": "p_rebuilt", "goal": "highest"}, "catch": CATCH}
    table = mse.verdicts(cube, aims).procedures.set_index("procedure")
    assert table["best"].to_dict() == {"middle": True, "light": True, "heavy": False}
    assert table.loc["middle", "dominated_by"] == ""


def test_scenarios_with_different_stocks(stock, tmp_path):
    other = write_toy(tmp_path / "other")
    toml = tmp_path / "other/stock.toml"
    toml.write_text(toml.read_text().replace("toy fish", "other fish"))
    scenarios = {"one": {"stock": stock}, "two": {"stock": other}}
    study = toy_study(
        stock, trials=40, years=3, scenarios=scenarios, procedures={"light": quota(100)}
    )
    study["objectives"] = {"safe": SAFE | {"stock": "other fish"}}
    cube = mse.run(study)
    assert mse.verdicts(cube).procedures["verdict"].tolist() == ["meets"]
    assert "200 t" not in str(mse.summarise(cube))


def test_the_summary_says_which_years_and_what_was_left_out(stock, cube, here):
    early = {"catch": CATCH | {"years": [2010, 2011]}, "safe": SAFE}
    text = " ".join(str(mse.summarise(cube, objectives=early, last=5)).split())
    assert "each objective has its own years" in text and "overfished in 2010-2024" in text
    study = toy_study(stock, trials=2, years=2)
    mse.run(study, "part", scenarios=["usual"], procedures=["heavy", "light"])
    del study["procedures"]["light"]
    mse.run(study, "part", scenarios=["usual"], procedures=["heavy"])
    text = " ".join(str(mse.summarise("part")).split())
    for words in ("scenarios: poor", "options: middle", "no longer in the study: light"):
        assert words in text
