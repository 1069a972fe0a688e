"""Projections by year, against the same sums done directly on the cube."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mse
from tests.support.helpers import cli, study_of, write_toy


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("projections")
    rule = {"rule": "constant_catch", "catch": "900 t"}
    study = study_of(write_toy(folder / "toy"), rule, trials=40, years=12, recruitment={"sd": 0.6})
    mse.run(study, store=folder / "cube.zarr", workers=1)
    return folder / "cube.zarr"


def test_means_and_errors(store):
    cube = mse.open(store).load().squeeze(["scenario", "procedure", "stock"]).astype(float)
    table = mse.projections(store).set_index(["quantity", "fleet"]).sort_index(kind="stable")
    for key, values in {
        ("ssb", "all"): cube["ssb"],
        ("landings_fish", "all"): 1000 * cube["landed_numbers"].sum("fleet"),
        ("landings_fish", "lines"): 1000 * cube["landed_numbers"].sel(fleet="lines"),
        ("p_f_above_mfmt", "all"): cube["f"] > cube["mfmt"],
        ("p_ssb_above_msst", "all"): cube["ssb"] > cube["msst"],
    }.items():
        rows = table.loc[key].sort_values("year")
        assert rows["value"].to_numpy() == approx(values.mean("trial").values)
        error = values.std("trial", ddof=1).values / np.sqrt(40)
        assert rows["mc_se"].to_numpy() == approx(error, abs=1e-9) and error.max() > 0


def test_the_command(store):
    table = pd.read_csv(io.StringIO(cli("projections", store, "--csv", "--years", "2010-2011").out))
    pounds = table.query("quantity == 'landings_lb' and fleet == 'all'")
    assert pounds["year"].tolist() == [2010, 2011]
    assert pounds["value"].to_numpy() == approx(900 * 2204.62, rel=1e-5)
    assert "1,984" in cli("projections", store).out
    assert cli("projections", store, "--years", "1990-").status == 2
