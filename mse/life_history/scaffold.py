"""The files of a new life-history stock, with a study that runs on it at once."""

import textwrap

import tomlkit

from mse.stocks.notes import STARTED, header
from mse.stocks.schema import FIRST_FORMAT_VERSION
from .biology import GrowthCurve
from .species import NEEDED, Species

_MADE_UP = Species(
    "my fish",
    "",
    "",
    "",
    {
        "oldest_age": 20,
        "growth": {"linf": "60 cm", "k": 0.2, "t0": -0.5, "cv": 0.1},
        "weight": {"a": 1.5e-5, "b": 3.0, "length_unit": "cm", "weight_unit": "kg"},
        "maturity": {"length_50": "30 cm", "length_50_to_95": "6 cm"},
        "natural_mortality": {"max_age": 20, "method": "hamel_cope"},
    },
    ("PLACEHOLDER: every value in this file is made up.",),
)

_FISHERY = """\
# For a fish that changes sex, give the share that has changed:
# [sex_change]
# first = "female"
# length_50 = "{middle} cm"
# length_50_to_95 = "{spread} cm"

[spawning]
counts = "females"  # or "males", "both" or "eggs"

# PLACEHOLDER. Any number of the biology or the fishery can be a range, drawn by trial.
[recruitment]
steepness = {{ range = [0.7, 0.9] }}
sd = 0.4

# PLACEHOLDER: SSB over unfished SSB in the last year.
[current]
depletion = {{ range = [0.3, 0.5] }}

# PLACEHOLDER. Recent landings set the size of the stock. For a catch history, remove `landings`
# and add catches.csv, with the columns fleet, year and landings.
[fleets.fishery]
label = "Whole fishery"
landings = "100 t"
selectivity = {{ length_50 = "{middle} cm", length_50_to_95 = "{spread} cm" }}
"""

_STUDY = """\
title = "A first study"
question = "Should the catch limit stay fixed, or follow the catch rate?"
author = ""  # Yours, for the briefing
date = ""  # Such as 2026-03-01
trials = 200
years = 30
seed = 1

[scenarios.base]
label = "Best guess"  # A briefing shows labels in place of names.
stock = "."
# The stock has no index of its own, so this one is simulated, with its last ten years.
indices.catch_rate = { label = "Catch rate", measures = "biomass", gear = "fishery", sd = 0.2 }

[scenarios.depleted]
extends = "base"
label = "Depleted stock"
override.current.depletion = 0.2

[procedures.recent_catch]
label = "Recent catch"
rule = "constant_catch"
catch = "100 t"

[procedures.follow_index]
label = "Catch-rate trend"
rule = "index_slope"
weights = { catch_rate = 1.0 }
interval = 3
"""


def scaffold(species: Species | None) -> dict[str, str]:
    species = species or _MADE_UP
    top = {
        "format_version": FIRST_FORMAT_VERSION,
        "title": species.name.capitalize(),
        "species": species.name,
        "citation": species.citation,
        "oldest_age": species.tables["oldest_age"],
    }
    source = f"the life history is the species library's: {species.summary}"
    about = header(STARTED, [source]) if species.reliability else ""
    comments = [
        textwrap.fill(note, 100, initial_indent="# ", subsequent_indent="# ") + "\n"
        for note in species.notes
    ]
    growth = {key: value for key, value in species.tables["growth"].items() if key != "cv"}
    # Some species die far short of Linf.
    largest = float(GrowthCurve.model_validate(growth).length(species.tables["oldest_age"]))
    parts = [
        about + "".join(comments) + tomlkit.dumps(top) + "years = [2006, 2025]  # PLACEHOLDER\n",
        tomlkit.dumps({key: species.tables[key] for key in NEEDED}),
        _FISHERY.format(middle=round(0.65 * largest), spread=round(0.1 * largest, 1)),
    ]
    return {"stock.toml": "\n".join(parts), "study.toml": _STUDY}
