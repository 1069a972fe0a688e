"""Chapter 3 of Oshima (2020): its published figures, and an independent recomputation of them."""

import io
import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import softmax
from scipy.stats import norm, qmc

from mse import plugins, targeting
from tests.support.helpers import cli

TABLES = ("vermilion-choices", "vermilion-regulations-past")
LANDINGS = ("--landings", "vermilion-landings", "--region", "east", "--multiplier", 1.28)
TABLE_3_7 = {
    "intercept:gray triggerfish": (1.048873, 0.37555),
    "intercept:red snapper": (3.958714, 0.483283),
    "size_limit_in": (-0.16786, 0.081718),
    "bag_limit": (0.056409, 0.006985),
    "season_days:gray triggerfish": (-0.00307, 0.000478),
    "season_days:red snapper": (0.008211, 0.000841),
}


def fit_json(*arguments):
    result = cli("targeting", "fit", *arguments, "--json")
    assert result.status == 0, result.err
    return json.loads(result.out)


@pytest.fixture(scope="module")
def fitted():
    return fit_json(*TABLES, *LANDINGS)


def test_table_3_7(fitted):
    assert (fitted["model"], fitted["base"]) == ("M2", "vermilion snapper")
    assert fitted["coefficients"] == approx({k: b for k, (b, _) in TABLE_3_7.items()}, abs=1e-4)
    assert fitted["standard_errors"] == approx({k: s for k, (_, s) in TABLE_3_7.items()}, abs=1e-4)
    b, se = TABLE_3_7["size_limit_in"]
    assert fitted["odds_ratios"]["size_limit_in"] == approx(math.exp(b), abs=1e-4)
    limits = [math.exp(b - 1.96 * se), math.exp(b + 1.96 * se)]
    assert fitted["odds_ratio_intervals"]["size_limit_in"] == approx(limits, abs=1e-4)


def test_aics(fitted):
    aics = {row["model"]: row["aic"] for row in fitted["aic_table"]}
    assert aics == approx({"M1": 9706.55, "M2": 9495.22, "M3": 9556.47, "M4": 9705.65}, abs=0.005)
    assert fitted["aic"] == aics["M2"]


def test_fitted_shares_and_regression(fitted):
    shares = pd.DataFrame(fitted["shares"]).query("species == 'vermilion snapper' and year < 2018")
    assert [shares["fitted"].min(), shares["fitted"].max()] == approx([0.0116, 0.0690], abs=5e-5)
    line = fitted["regression"]
    assert line["years"] == list(range(2006, 2018))
    assert line["intercept"] == approx(286.03, abs=0.005)
    assert line["slope"] == approx(14051.3, abs=0.05)
    assert [line["r_squared"], line["adjusted_r_squared"]] == approx([0.378, 0.315], abs=5e-4)
    # In a simple regression, the slope's t statistic follows from R squared.
    t_squared = line["slope"] ** 2 / line["covariance"][1][1]
    assert t_squared == approx(10 * line["r_squared"] / (1 - line["r_squared"]))


def test_scenario_predictions():
    result = cli("targeting", "predict", "vermilion-m2", "vermilion-regulations-future", "--csv")
    assert result.err == ""
    table = pd.read_csv(io.StringIO(result.out))
    assert len(table) == 3 * 51 * 3
    ends = table.query("scenario == 1 and species == 'vermilion snapper' and year in (2018, 2068)")
    assert list(ends["share"]) == approx([0.0689, 0.0458], abs=5e-5)
    assert list(ends["regional_landings"]) == approx([1254, 929], abs=0.5)
    assert list(ends["landings"]) == approx(list(1.28 * ends["regional_landings"]))


def test_printed_tables():
    fit = cli("targeting", "fit", *TABLES, *LANDINGS)
    assert "9,495.22" in fit.out and "14,051.32" in fit.out
    assert "season_days of vermilion snapper never varies" in fit.err
    command = ("targeting", "predict", "vermilion-m2", "vermilion-regulations-future")
    printed = cli(*command, "--scenarios", 1).out
    assert "6.89%" in printed and "1,254" in printed and "Scenario 2" not in printed
    assert json.loads(cli(*command, "--json").out)[1]["landings"] is None


def test_bundled_model_is_what_the_command_writes(here):
    assert cli("targeting", "fit", *TABLES, *LANDINGS, "-o", "m2.toml").status == 0
    written, bundled = targeting.load_model("m2.toml"), targeting.load_model("vermilion-m2")
    assert (written.names, written.attributes) == (bundled.names, bundled.attributes)
    assert written.coefficients == approx(bundled.coefficients, rel=1e-5)
    assert written.covariance == approx(bundled.covariance, rel=1e-5)
    ours, theirs = written.regression.model_dump(), bundled.regression.model_dump()
    assert np.array(ours.pop("covariance")) == approx(np.array(theirs.pop("covariance")), rel=1e-5)
    for label in ("species", "region", "years", "unit"):
        assert ours.pop(label) == theirs.pop(label)
    assert ours == approx(theirs, rel=1e-5)
    assert bundled.to_toml() == plugins.locate("targeting", "model", "vermilion-m2").read_text()


def test_bundled_tables_are_the_studys(shared):
    folder = shared / "studies" / "vermilion-snapper"
    for name, file in {
        "choices": "target_choices",
        "regulations-past": "regulations_past",
        "regulations-future": "regulations_future",
        "landings": "recreational_landings",
    }.items():
        theirs = pd.read_csv(folder / f"{file}.csv")
        ours = pd.read_csv(plugins.locate("targeting", "table", f"vermilion-{name}"), comment="#")
        assert ours[theirs.columns].equals(theirs)
    about = fit_json(folder / "target_choices.csv", folder / "regulations_past.csv")
    assert about["aic"] == approx(9495.22, abs=0.005)


def test_mixed_models_of_the_study():
    """M5's likelihood is checked by simulating anglers, with none of the fit's own code."""
    about = fit_json(*TABLES, "--models", "all")
    assert [row["model"] for row in about["aic_table"] if row["problem"]] == ["M6"]
    assert about["model"] == "M5"
    b, species = about["coefficients"], about["species"]
    rules = targeting.read_regulations(TABLES[1], ["size_limit_in", "bag_limit", "season_days"])
    size, bag, days = np.moveaxis(rules.over(range(2006, 2019), species), -1, 0)
    z = norm.ppf(qmc.Sobol(2, seed=1).random_base2(16)).T[..., None, None]
    utility = (
        np.array([b.get(f"intercept:{name}", 0) for name in species])
        + days * [b.get(f"season_days:{name}", 0) for name in species]
        + size * (b["size_limit_in"] + b["sd:size_limit_in"] * z[0])
        + bag * (b["bag_limit"] + b["sd:bag_limit"] * z[1])
    )
    choices = pd.read_csv(plugins.locate("targeting", "table", TABLES[0]), comment="#")
    counts = choices.pivot(index="year", columns="species", values="interviews")[species]
    simulated = (counts.to_numpy() * np.log(softmax(utility, axis=2).mean(axis=0))).sum()
    assert about["log_likelihood"] == approx(simulated, abs=0.05)
