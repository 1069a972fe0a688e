"""Write the samples of the current formats: python -m tests.formats.make

Run it once for each new format version. The samples of a released version are never made again.
"""

import json
import shutil
import tempfile
import warnings
from pathlib import Path

import mse
from mse.cube.store import FORMAT_VERSION as CUBE_FORMAT
from mse.stocks.schema import FORMAT_VERSION as STOCK_FORMAT
from tests.support.helpers import write_toy

HERE = Path(__file__).resolve().parent
RULE = """\
import mse

def breaks(obs):
    return mse.Advice(catch=float("nan") if obs.year == 2011 else 100.0)
"""
NEW_KEYS = "[projection]\ngear_years = [2004, 2007]\n"
LATER_GEAR = "nets,2006,selectivity,0,0,0.5,1,1,1,1,1,1,1\n"
STUDY = """\
title = "A sample cube"
trials = 3
years = 3
[scenarios.base]
stock = "toy"
recruitment.sd = 0.5
[procedures.quota]
rule = "constant_catch"
catch = "200 t"
[procedures.breaks]
rule = "rule.py:breaks"
"""


def keep(name: str, folder: Path, values: dict) -> None:
    shutil.make_archive(str(HERE / name), "zip", folder)
    (HERE / f"{name}.json").write_text(json.dumps(values) + "\n")


def make_cube(folder: Path) -> None:
    """One procedure is a trial short, and one falls back."""
    write_toy(folder / "toy")
    (folder / "rule.py").write_text(RULE)
    (folder / "study.toml").write_text(STUDY)
    mse.run(folder / "study.toml", folder / "cube", trials=2, batch=3)
    mse.run(folder / "study.toml", folder / "cube", procedures=["quota"])
    cube = mse.open(folder / "cube").load()
    values = {name: cube[name].fillna(-1).values.tolist() for name in cube.data_vars}
    keep(f"cube-{CUBE_FORMAT}", folder / "cube", values)


def make_stock(folder: Path) -> None:
    """A toy with the keys that the newest format adds."""
    settings = Path(write_toy(folder, stock=NEW_KEYS, gear_at_age=LATER_GEAR)) / "stock.toml"
    text = settings.read_text().replace("format_version = 1", f"format_version = {STOCK_FORMAT}")
    text = text.replace("[recruitment]", '[recruitment]\ncurve = "shepherd"\nshape = 1.3')
    settings.write_text(text.replace("[indices.survey]", "[indices.survey]\ninterval = 2"))
    about = mse.describe_stock(folder)
    values = {key: about[key] for key in ("ssb", "ssb0", "reference_points")}
    values["reference_points"] = {k: v for k, v in about["reference_points"].items() if v}
    keep(f"stock-{STOCK_FORMAT}", folder, values)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mse.ResultWarning)
    with tempfile.TemporaryDirectory() as scratch:
        if not (HERE / f"cube-{CUBE_FORMAT}.zip").exists():
            make_cube(Path(scratch))
        if not (HERE / f"stock-{STOCK_FORMAT}.zip").exists():
            make_stock(Path(scratch) / "stock")
