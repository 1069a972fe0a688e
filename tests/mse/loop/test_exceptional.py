"""Years in which an index is outside its range, from the loop to the briefing."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

import mse
from mse.performance_metrics.exceptional import EXCEPTIONAL
from tests.support.helpers import cli, run_one, study_of, write_toy

pytestmark = pytest.mark.filterwarnings("ignore::mse.ResultWarning")
NAN = np.nan


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    return write_toy(tmp_path_factory.mktemp("exceptional") / "toy")


def checking(**ranges):
    return {"rule": "index_slope", "exceptional": ranges}


@pytest.mark.parametrize(
    ("keys", "scale"),  # The survey fell from 1 in 2000 by 0.02 a year.
    [
        ({}, 1.0),
        ({"relative": True}, 0.84),
        ({"relative": True, "reference_years": [2000, 2004]}, 0.96),
    ],
)
def test_observations_are_set_against_the_range_and_advice_stands(toy, keys, scale):
    settings = {"trials": 8, "years": 8, "indices": {"survey": {"interval": 2, "lag": 2}}}
    cube = run_one(toy, checking(survey={"below": 0.8, "above": 1.05, **keys}), **settings)
    seen = cube.observed_index
    expected = ((seen < 0.8 * scale) | (seen > 1.05 * scale)).where(seen.notnull())
    np.testing.assert_array_equal(cube.exceptional, expected)
    assert 0 < expected.mean() < 1 and expected.isnull().mean() == 0.5
    xr.testing.assert_equal(cube.drop_vars("exceptional"), run_one(toy, "index_slope", **settings))


def test_the_chances_are_those_of_a_lognormal_error(toy, tmp_path):
    (tmp_path / "flat.csv").write_text(
        "year,value\n" + "".join(f"{y},5\n" for y in range(2000, 2020))
    )
    indices = {"flat": {"series": str(tmp_path / "flat.csv"), "sd": 0.3, "interval": 2}}
    procedure = checking(flat={"below": 0.8, "relative": True})
    cube = mse.run(study_of(toy, procedure, trials=500, years=6, indices=indices))
    table = mse.metrics(cube, only=list(EXCEPTIONAL)).set_index("metric")
    p = norm.cdf(np.log(0.8) / 0.3)  # The error has a median of 1.
    assert (abs(table["value"] - [p, 3 * p, 1 - (1 - p) ** 3]) < 3 * table["mc_se"]).all()
    assert table["mc_se"].iloc[0] == pytest.approx(np.sqrt(p * (1 - p) / 1500), rel=0.1)


def test_a_year_counts_once_and_only_if_something_was_observed():
    flags = [
        [[1, 1], [0, NAN], [NAN, NAN], [0, 1]],
        [[0, 0], [NAN, NAN], [NAN, 0], [0, 0]],
        [[NAN, NAN]] * 4,
    ]
    cube = xr.Dataset({"exceptional": (("trial", "year", "index"), flags)})
    found = [metric(cube) for metric in EXCEPTIONAL.values()]
    np.testing.assert_allclose(found, [[2 / 3, 0, NAN], [2, 0, NAN], [1, 0, NAN]])
    np.testing.assert_allclose(EXCEPTIONAL["p_exceptional"](cube.isel(index=0)), [1 / 3, 0, NAN])


NEW = {"new": {"measures": "biomass", "gear": "nets", "since": 2010}}


@pytest.mark.parametrize(
    ("ranges", "indices", "message"),
    [
        ({"survy": {"below": 1}}, {}, "exceptional: unknown index 'survy'; did you mean 'survey'"),
        ({"survey": {"below": 1}}, {"survey": {"observed": False}}, "not observed in the proj"),
        ({"survey": {}}, {}, "exceptional.survey: give below, above or both"),
        ({"survey": {"below": 2, "above": 1}}, {}, "below must be less than above"),
        ({"survey": {"below": 1, "reference_years": [2000, 2001]}}, {}, "add relative = true"),
        (
            {"survey": {"below": 1, "relative": True, "reference_years": [2005, 2010]}},
            {},
            "reference_years: must lie within the history, 2000-2009",
        ),
        ({"new": {"below": 1, "relative": True}}, NEW, "no observation in the stock's recent"),
    ],
)
def test_a_range_that_cannot_be_checked_is_refused(toy, ranges, indices, message):
    procedure = {"rule": "constant_effort", "exceptional": ranges}
    with pytest.raises(mse.InputError, match=message):
        mse.check(study_of(toy, procedure, indices=indices))


def test_bounds_that_seem_to_be_in_other_units_are_noted(toy):
    [note] = mse.check(study_of(toy, checking(survey={"below": 50}))).notes
    assert "about 0.84, are exceptional already" in note and "relative = true" in note


def test_a_checked_index_is_not_called_unread(toy):
    procedure = checking(survey={"below": 0.5}) | {"rule": "constant_effort"}
    assert not mse.check(study_of(toy, procedure, indices={"survey": {"sd": 0.1}})).notes


def test_an_objective_needs_a_check_to_judge(toy):
    study = study_of(toy, "index_slope")
    study["objectives"] = {"calm": {"metric": "p_exceptional", "at_most": "20%"}}
    with pytest.raises(mse.InputError, match=r"objectives\.calm\.metric: .* states a range"):
        mse.check(study)
    study["procedures"]["checked"] = checking(survey={"below": 0.5})
    [note] = mse.check(study).notes
    assert note.startswith("only: ") and "objectives.calm cannot judge it" in note
    alone = mse.verdicts(mse.run(study, procedures=["only"]))
    assert alone.scenarios["verdict"].tolist() == ["does not apply"]
    both = mse.verdicts(mse.run(study)).procedures.set_index("procedure")
    assert both["verdict"]["only"] == "not run"  # It cannot pass by not looking.


def test_a_store_without_the_keys_gains_a_procedure_that_has_them(toy, here):
    study = study_of(toy, "index_slope", trials=4)
    before = mse.run(study, "out.zarr").load()
    # As in the stores of earlier releases, which must resume.
    assert not {"carry_over", "exceptional"} & before.attrs["study"]["procedures"]["only"].keys()
    assert "exceptional" not in before
    study["procedures"]["checked"] = checking(survey={"above": 1e-3}) | {"carry_over": 0.1}
    after = mse.run(study, "out.zarr")
    xr.testing.assert_equal(after.ssb.sel(procedure=["only"]), before.ssb)
    table = mse.metrics(after, only=list(EXCEPTIONAL))
    assert table[["procedure", "value"]].values.tolist() == [["checked", x] for x in (1, 5, 1)]
    study["procedures"]["checked"]["exceptional"]["survey"]["above"] = 2.0
    with pytest.raises(mse.InputError, match=r"exceptional\.survey\.above was 0\.001"):
        mse.run(study, "out.zarr")


def test_each_stock_has_its_own_check_and_its_own_carry_over(toy, here):
    other = write_toy(here / "other")
    text = (here / "other" / "stock.toml").read_text()
    (here / "other" / "stock.toml").write_text(text.replace("toy fish", "other fish"))
    fleets = {"lines": {"implementation_bias": 0.5}}
    stocks = {"a": {"stock": toy, "fleets": fleets}, "b": {"stock": other, "fleets": fleets}}
    quota = {"rule": "constant_catch", "catch": "400 t"}
    own = quota | {"carry_over": 0.1, "exceptional": {"survey": {"above": 1e-3}}}
    study = study_of(toy, quota | {"stocks": {"b": own}}, years=2)
    cube = mse.run(study | {"scenarios": {"two": {"stocks": stocks}}})
    last = cube.isel(scenario=0, procedure=0, trial=0, year=-1)
    np.testing.assert_allclose(last.catch_limit.sel(fleet="lines"), [100, 110], rtol=1e-6)
    np.testing.assert_array_equal(last.exceptional.sel(index="survey"), [NAN, 1])
    page = mse.report(cube, "briefing.html", figures="none")[0].read_text("utf-8")
    assert "survey is above 0.001, in its own units" in page
    assert "No index of toy fish was both checked and observed" in page


def test_the_command_line_shows_it_beside_a_procedure_with_no_check(toy, here):
    (here / "study.toml").write_text(
        f"trials = 4\nyears = 4\nscenarios.base.stock = {json.dumps(toy)}\n"
        'procedures.plain.rule = "index_slope"\nprocedures.checked.extends = "plain"\n'
        "procedures.checked.exceptional.survey = { above = 0.01, relative = true }\n"
        'objectives.calm = { metric = "p_ever_exceptional", at_most = "10%" }\n'
    )
    result = cli("run", "study.toml", "-o", "out.zarr")
    assert result.status == 0 and "Exceptional" in result.out
    assert cli("report", "out.zarr", "-o", "briefing.html").status == 0
    page = (here / "briefing.html").read_text("utf-8")
    assert "survey is above 0.01 times its mean in the recent years" in page
    assert "No index was both checked and observed for plain." in page
