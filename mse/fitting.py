"""Assessing a stock's own data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field
from threadpoolctl import threadpool_limits

from mse.errors import InputError
from mse.inputs.settings import Settings, checked
from mse.inputs.spreadsheets import as_csv
from mse.loop.plugin import read_plugin
from mse.stock_folders.folder import load_stock, require_free, write_folder
from mse.stocks.stock import Stock


class FitOptions(Settings):
    retrospective: Annotated[int, Field(ge=0, le=50)] = 0
    jitter: Annotated[int, Field(ge=0, le=10_000)] = 0
    profile: list[str] = Field(default_factory=list)
    draws: Annotated[int, Field(ge=0, le=5000)] = 0
    self_test: Annotated[int, Field(ge=0, le=100_000)] = 0
    seed: Annotated[int, Field(ge=0)] = 1


@dataclass(frozen=True)
class StockFit:
    summary: dict[str, Any]  # As JSON types. It has `converged`; see docs/assessment.md
    tables: Mapping[
        str, pd.DataFrame
    ]  # Estimates, residuals and whatever diagnostics were asked for
    stock: Stock | None = None  # The fitted stock, where the method gives one
    notes: Sequence[str] = field(default_factory=list)


def fit(
    stock: str | Path | Stock,
    folder: str | Path | None = None,
    *,
    model: str = "catch_at_age",
    settings: Mapping[str, Any] | None = None,
    retrospective: int = 0,
    jitter: int = 0,
    profile: Sequence[str] = (),
    draws: int = 0,
    self_test: int = 0,
    seed: int = 1,
) -> StockFit:
    """Fit an assessment to a stock's data, and write the fitted stock to `folder` if it converges.

    `settings` are the assessment's keys, as in a study. `retrospective` is a number of years to
    peel, `jitter` of random starts, `draws` of parameter sets to keep for trials, and `self_test`
    of simulated data sets to refit. `profile` names parameters.
    """
    counts = {
        "retrospective": retrospective,
        "jitter": jitter,
        "draws": draws,
        "self_test": self_test,
    }
    options = checked(FitOptions, {**counts, "profile": list(profile), "seed": seed}, "fit")
    if folder is not None:
        require_free(Path(folder))
    plugin, _ = read_plugin(
        "assessments", "model", {"model": model, **(settings or {})}, (), Path(), "", ("settings",)
    )
    assessment = plugin.new()
    if not hasattr(assessment, "fit_stock"):
        raise InputError(f"{model} runs only inside a simulation, and cannot fit a stock's data")
    with threadpool_limits(1):
        fitted: StockFit = assessment.fit_stock(load_stock(stock), options)
    if folder is not None and fitted.summary["converged"]:
        diagnostics = {f"diagnostics/{n}.csv": as_csv(own, 8) for n, own in fitted.tables.items()}
        write_folder({**(fitted.stock.files if fitted.stock else {}), **diagnostics}, Path(folder))
    return fitted
