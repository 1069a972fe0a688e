"""A small stock whose answers have closed forms, and short ways to run things."""

import contextlib
import io
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import mse
from mse.cli.app import main
from mse.loop.simulate import Case, simulate

ROOT = Path(__file__).parents[2]
M = 0.2
R0 = 1000.0
# Fish of ages 1-9 weigh 2 kg and are all selected, so that catches follow from one Z.
TOY_STOCK = {
    "stock.toml": f"""
format_version = 1
title = "Toy"
species = "toy fish"
years = [2000, 2009]
f_measure = "apical"
[recruitment]
r0 = {R0}
steepness = 0.7
sd = 0.0
[fleets.nets]
[fleets.lines]
[indices.survey]
measures = "biomass"
[surveys.survey]
timing = 0.0
""",
    "biology.csv": "age,natural_mortality,weight_kg,fecundity\n"
    + "".join(f"{a},{M},{2 if a else 0.01},{2 if a > 2 else 0}\n" for a in range(10)),
    "gear_at_age.csv": "gear,from_year,curve,0,1,2,3,4,5,6,7,8,9\n"
    + "".join(f"{gear},2000,selectivity,0{',1' * 9}\n" for gear in ("nets", "lines", "survey")),
    "catches.csv": "fleet,year,landings\n"
    + "".join(f"nets,{y},300\nlines,{y},100\n" for y in range(2000, 2010)),
    "indices.csv": "index,year,value,log_sd\n"
    + "".join(f"survey,{y},{1 - (y - 2000) / 50},0.2\n" for y in range(2000, 2010)),
}


_TOY_SOURCES = {
    "size_compositions.nets": 'error = "multinomial", bins = [10.0, 20.0, 30.0, 40.0]',
    "mean_sizes.nets": 'error = "normal", measures = "length"',
    "sizes_at_age.lines": 'error = "normal", measures = "length", bins = [1.0, 3.0, 5.0]',
}
# Enough of an accepted assessment for the toy stock to be sampled by it
TOY_ASSESSMENT = {
    "assessment.toml": """
program = "Toy"
max_f = 3.0
groups = [{ biology = "female", sex = "female", share = 1.0, first_age = 1, age_offset = -1.0 }]
lengths = { lower = [10.0, 20.0, 30.0, 40.0, 50.0], width = 10.0 }
growth = { form = "von_bertalanffy", young_age = 1.0 }
mortality.form = "constant"
spawning.maturity = "age"
recruitment.curve = "beverton_holt"
gears = { nets.is_fleet = true, lines.is_fleet = true, survey = {} }
[sources]
"""
    + "".join(
        '"{}" = {{ kind = "{}", gear = "{}", {} }}\n'.format(name, *name.split("."), keys)
        for name, keys in _TOY_SOURCES.items()
    ),
    "assessment_parameters.csv": "name,value\nweight.female.a,1e-5\nweight.female.b,3\n"
    "growth.female.young_length,15\ngrowth.female.old_length,55\ngrowth.female.k,0.3\n"
    "growth.female.young_spread,0.1\ngrowth.female.old_spread,0.1\n",
    "assessment_compositions.csv": "source,year,size_time,part,sexes,sample_size,0,1,2,3\n"
    "size_compositions.nets,2009,0.5,landed,together,50,1,2,3,4\n",
    "assessment_series.csv": "source,year,size_time,part,value,sd,sexes,bin\n"
    "mean_sizes.nets,2009,0.5,landed,35,2,,\n"
    "sizes_at_age.lines,2009,0.5,landed,25,0.3,together,0\n"
    "sizes_at_age.lines,2009,0.5,landed,45,0.5,together,2\n",
}


def write_toy(folder, **more):
    """`more` appends text to a file: `gear_at_age="..."` to gear_at_age.csv."""
    folder.mkdir(exist_ok=True)
    files = dict(TOY_STOCK)
    for name, text in more.items():
        file = "stock.toml" if name == "stock" else f"{name}.csv"
        files[file] = files.get(file, "") + text
    for name, text in files.items():
        (folder / name).write_text(text)
    return str(folder)


def study_of(stock, procedure, trials=2, years=5, seed=1, **scenario):
    procedure = procedure if isinstance(procedure, dict) else {"rule": procedure}
    return {
        "trials": trials,
        "years": years,
        "seed": seed,
        "store_ages": True,
        "scenarios": {"only": {"stock": stock, **scenario}},
        "procedures": {"only": procedure},
    }


def perfect(rule, **keys):
    return {"rule": rule, "assessment": "perfect", **keys}


def run_one(stock, procedure, **settings):
    """The cube of one scenario, procedure and stock, in double precision."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.ResultWarning)
        cube = mse.run(study_of(stock, procedure, **settings))
    return cube.load().isel(scenario=0, procedure=0, stock=0).astype(float)


def seen_by_rule(stock, look, needs=(), procedure=None, **settings):
    """`look(observations)` for each year of advice, by year."""
    seen = {}

    class Spy:
        def __call__(self, observations):
            seen[observations.year] = look(observations)
            return mse.Advice(effort=1.0)

    spy = Spy()
    study = mse.check(study_of(stock, {"rule": "constant_effort", **(procedure or {})}, **settings))
    procedure = study.procedures["only"]
    object.__setattr__(procedure, "needs", procedure.needs | frozenset(needs))
    object.__setattr__(procedure.rule, "new", lambda: spy)
    outcome = simulate(
        Case(study.scenarios["only"], procedure, study.seed, study.years), range(study.trials)
    )
    assert not outcome.failures
    return seen, outcome.stocks[0]


@dataclass
class Result:
    status: int
    out: str
    err: str


def cli(*arguments):
    """Run the `mse` command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["mse", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("always", mse.ResultWarning)
        try:
            main()
        except SystemExit as stop:
            return Result(stop.code or 0, out.getvalue(), err.getvalue())
    raise AssertionError("the command did not exit")


# The yearly, one-area Stock Synthesis models in the reference material
MODELS = [
    *("aleutian-cod", "anglerfish", "big-skate", "black-rockfish-oregon", "chilean-hake"),
    *("flathead-sole", "iberian-sardine", "lingcod-north", "opakapaka", "pacific-hake"),
    *("petrale-sole", "shortfin-mako", "vermilion-rockfish", "widow-rockfish"),
    "yellowtail-snapper-puerto-rico",
]
