"""A small stock that carries its assessment, with every kind of data as that model expects it.

The made-up model's own data are arbitrary, so no fit to them comes back to its parameters.
"""

import functools
import io
import re
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from hcr.assessments.catch_at_age.mirror.editing import joined, starting, with_held
from mse.inputs.tables import bins_of
from mse.integrated.likelihood import Likelihood
from mse.stock_folders.folder import carrying, load_stock, parse_stock, write_folder
from operating_models.importers.ss3.assessment.reading import read_assessment
from operating_models.importers.ss3.model import Model
from operating_models.importers.ss3.report import Report
from tests.support.made_up.record import recorded, write_inputs

_BASE = "dome retention, and its mirror"
_BORROWED = {"size compositions": "size_compositions", "growth in blocks": "sizes_at_age"}
_MORE_FISH = 8
_POSITIVE = "natural_mortality", "growth", "selectivity", "retention"
# Few parameters are left, so that fits are quick and well determined.
_HELD = (
    *("steepness", "growth.male", "natural_mortality.male", "discard_mortality"),
    *(f"growth.female.{name}" for name in ("young_length", "young_spread", "old_spread")),
    *(f"retention.COM.{name}" for name in ("width", "height", "male")),
    *(f"selectivity.REC.length.{name}" for name in ("top", "fall", "first", "last")),
)


def _written(variant, report, folder):
    """With the fleets named as in the random studies."""
    write_inputs(variant, folder := Path(folder, variant))
    (folder / "Report.sso").write_text(report)
    for path in folder / "Report.sso", folder / "data.ss":
        text = path.read_text().replace("trawl", "COM")
        path.write_text(re.sub(r"(?<![a-zA-Z])line(?![a-z])", "REC", text))
    return folder


def _with_source(assessment, lender, kind):
    name, source = next(x for x in lender.structure.sources.items() if x[1].kind == kind)
    lent = lender.with_sources({name: source})
    return replace(
        assessment.with_structure(sources={**assessment.structure.sources, name: source}),
        series=joined([assessment.series, lent.series]),
        compositions=joined([assessment.compositions, lent.compositions]),
    )


def _with_likely_bounds(assessment):
    """The made-up model's own allow a negative M, and a fit starts half way between them."""
    table = assessment.parameters.copy()
    is_positive = (table["value"] > 0) & starting(assessment, *_POSITIVE)
    for column, multiple in ("low", 0.4), ("high", 1.9):
        table.loc[is_positive, column] = multiple * table["value"]
    return replace(assessment, parameters=table)


def _as_expected(assessment, stock):
    likelihood = Likelihood(assessment.held(), stock.years, stock.ages)
    likelihood.close().value(np.zeros(0))
    series, sampled = assessment.series.copy(), assessment.compositions.copy()
    for name, fitted in likelihood.series.items():
        if not name.startswith("landings"):
            series.loc[series.index[fitted.place], "value"] = likelihood.read(fitted.expected)
    counts = np.full((len(sampled), len(bins := bins_of(sampled))), np.nan)
    for own in (each for parts in likelihood.samples.values() for each in parts):
        expected = likelihood.read(own.expected).reshape(own.place.size, -1)
        counts[own.place, : expected.shape[1]] = expected / expected.sum(axis=1, keepdims=True)
    sampled[bins], sampled["sample_size"] = counts, _MORE_FISH * sampled["sample_size"]
    return replace(assessment, series=series, compositions=sampled)


@functools.cache
def assessed_files():
    """The text of each file. Its years are 2001-2012, and its gears COM, REC and survey."""
    reports = recorded()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.ResultWarning)
        mse.import_stock(_written(_BASE, reports[_BASE], folder), Path(folder, "stock"))
        stock = load_stock(Path(folder, "stock"))
        assessment = stock.assessment
        for name, kind in _BORROWED.items():
            report = Report(_written(name, reports[name], folder) / "Report.sso")
            assessment = _with_source(assessment, read_assessment(Model(report)), kind)
    assessment = _with_likely_bounds(assessment)
    assessment = _as_expected(with_held(assessment, starting(assessment, *_HELD)), stock)
    files = {name: text for name, text in stock.files.items() if "assessment" not in name}
    for kind, column in ("indices", "value"), ("discards", "discards"):
        table = pd.read_csv(io.StringIO(files[f"{kind}.csv"]))
        values = assessment.series.set_index(["source", "year"])["value"].to_dict()
        places = zip(f"{kind}." + table.iloc[:, 0], table["year"], strict=True)
        table[column] = [values[place] for place in places]
        files[f"{kind}.csv"] = table.to_csv(index=False)
    return carrying(parse_stock(files, "assessed"), assessment).files


def write_assessed(folder):
    write_folder(assessed_files(), folder)
    return str(folder)
