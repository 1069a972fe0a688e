"""Every release opens the samples of every earlier format, and reads the same values."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mse
from mse.cube.store import FORMAT_VERSION as CUBE_FORMAT
from mse.cube.store import CubeStore
from mse.stocks.schema import FORMAT_VERSION as STOCK_FORMAT
from tests.support.helpers import ROOT, cli

SAMPLES = ROOT / "tests" / "formats"


def unpack(name):
    shutil.unpack_archive(SAMPLES / f"{name}.zip", name)
    return Path(name), json.loads((SAMPLES / f"{name}.json").read_text())


@pytest.mark.parametrize("version", range(1, CUBE_FORMAT + 1))
def test_a_sample_cube_holds_what_was_written(here, version):
    store, values = unpack(f"cube-{version}")
    with pytest.warns(mse.ResultWarning) as warned:
        ours = mse.open(store)
    unfinished, fell_back = (str(each.message) for each in warned)
    assert "5 of 6" in unfinished and "2 trials fell back" in fell_back
    assert "failed in 2 of the simulated futures" in repr(mse.summarise(store))
    for cube in (ours, xr.open_zarr(store)):
        for name, expected in values.items():
            np.testing.assert_array_equal(cube[name].fillna(-1), expected, name)
        quota = cube.landings.sel(procedure="quota", stock="toy fish", year=2012)
        np.testing.assert_allclose(quota.sel(fleet=["nets", "lines"])[0], [[150, 50]] * 3, 1e-6)
    assert not CubeStore(store).inventory(verify=True).damaged
    with pytest.warns(mse.ResultWarning, match="unfinished|fell back"):
        table = mse.metrics(store).query("metric == 'mean_catch' and fleet == 'all'")
    assert table["value"].tolist() == pytest.approx([200, 100]) and set(table["trials"]) == {2}
    assert mse.failures(store)[["trial", "year"]].values.tolist() == [[0, 2011], [1, 2011]]
    assert mse.status(store).table["done"].tolist() == [3, 2]


@pytest.mark.parametrize("version", range(1, STOCK_FORMAT + 1))
def test_a_sample_stock_means_what_it_did(here, version):
    folder, values = unpack(f"stock-{version}")
    about = json.loads(cli("stock", folder, "--json").out)
    assert about["ssb0"] == pytest.approx(values["ssb0"], rel=1e-6)
    for key in ("ssb", "reference_points"):
        kept = {name: about[key][name] for name in values[key]}
        assert kept == pytest.approx(values[key], rel=1e-4)


def test_newer_formats_get_a_clear_message(here):
    store, _ = unpack(f"cube-{CUBE_FORMAT}")
    attributes = json.loads((store / ".zattrs").read_text())
    (store / ".zattrs").write_text(json.dumps(attributes | {"fishery_mse_format": 99}))
    folder, _ = unpack(f"stock-{STOCK_FORMAT}")
    text = (folder / "stock.toml").read_text()
    newer = text.replace(f"format_version = {STOCK_FORMAT}", "format_version = 99\nnew_key = 1")
    (folder / "stock.toml").write_text(newer)
    for command in (
        ("metrics", store),
        ("status", store),
        ("run", "quickstart", "-o", store),
        ("stock", folder),
    ):
        result = cli(*command)
        assert result.status == 2 and "99" in result.err and "upgrade fishery-mse" in result.err
