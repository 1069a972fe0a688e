"""Mortality and status from a table of lengths, and the per-recruit curves behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from mse.arrays import Floats
from mse.errors import InputError
from mse.inputs.frames import Source, is_given, read_source
from mse.inputs.settings import OpenFraction, Settings, YearCount, checked
from mse.inputs.tables import Column, Layout, refuse
from mse.inputs.units import Length
from mse.streams import Streams
from .biology import read_fish, spr_level
from .cohort import Cohort, Proxy
from .ehrhardt_ault import total_mortality
from .findings import LABEL, OPTIONAL, OPTIONAL_ABOVE_ZERO, YEAR, Findings, in_years

_LENGTHS = Layout(
    {
        "year": YEAR,
        "trip": LABEL,
        "length": OPTIONAL_ABOVE_ZERO,
        "count": Column("integer", optional=True),
        "mean_length": OPTIONAL_ABOVE_ZERO,
        "se": OPTIONAL,
        "first_capture": OPTIONAL_ABOVE_ZERO,
    }
)
_BAND = (0.025, 0.975)
_FEW_TRIPS = 10
_MANY_SMALL_FISH = 0.1
_LONGEST = 2.0  # Times Linf
_USUAL_F = np.arange(21) / 20
_PROBLEMS = {
    "no_fish": "no fish is as long as first capture, so there is no estimate",
    "too_short": "the mean length is not above first capture, so no mortality explains it",
    "above_linf": "the mean length is above Linf, so no mortality explains it; check the unit "
    "and the growth curve",
    "too_long": "the mean length is more than it would be if no fish died before the greatest "
    "age, so no mortality explains it; check the growth curve",
    "z_below_m": "Z is below M, so F is shown as 0; M or the growth curve may be wrong",
}


class _Options(Settings):
    unit: Literal["mm", "cm", "in"]
    first_capture: Length | None
    window: YearCount
    proxy: Proxy
    spr: OpenFraction | None
    draws: Annotated[int, Field(ge=100, le=100_000)]
    seed: Annotated[int, Field(ge=0)]


def assess_lengths(
    lengths: Source,
    *,
    unit: str,
    stock: str | Path | None = None,
    species: str | None = None,
    override: Mapping[str, Any] | None = None,
    first_capture: str | None = None,
    window: int = 1,
    proxy: str = "spr",
    spr: float | None = None,
    draws: int = 1000,
    seed: int = 1,
) -> Findings:
    """Estimate Z from each year's mean length, with F, SPR, status and 95% bands.

    The method is Ehrhardt and Ault's. It assumes equilibrium, steady recruitment and flat
    selectivity above first capture. The bands come from the error in the mean length alone, and
    leave out doubt about growth and M.

    Parameters
    ----------
    lengths
        A data frame or the path of a table, in one of two forms:

        - Single fish: `year` and `length`. Optional columns are `trip`, a label that makes trips
          the sampling unit, and `count`, the number of fish that the row stands for.
        - Yearly means of the fish at or above first capture: `year`, `mean_length` and, optionally,
          its standard error `se`.

        Either may have a `first_capture` column, with one length for each year.
    unit
        The unit of the lengths in the table and in the results: `"mm"`, `"cm"` or `"in"`.
    stock
        The source of the biology: a bundled stock's name, a stock folder, or a TOML file with only
        a stock's biology keys. Give either this or `species`.
    species
        A species from `mse list`, whose life history gives the biology.
    override
        Changes to the biology, as nested dicts of the stock file's keys, such as
        `{"natural_mortality": {"multiplier": 0.8}}`.
    first_capture
        The length from which fish are fully selected, with its unit, such as `"275 mm"`. Shorter
        fish are left out. Give either this or the column of that name.
    window
        How many years of fish to pool for each estimate, ending with its own year. The highest
        first capture among them is used. It must be 1 for a table of means.
    proxy
        The limit of F: `"spr"` for the F that gives `spr`, or `"m"` for F = M.
    spr
        The SPR at the limit, between 0 and 1. By default, the stock's own SPR level, or else 0.3.
    draws
        How many normal draws of each mean length give the bands and chances: 100 to 100,000.
    seed
        The seed of those draws.

    Returns
    -------
    Findings
        The `summary` has `unit`; the biology that was assumed, as `linf`, `k` (per year), `max_age`
        (years) and `oldest_length` (the length at that age); the `limit` in words; and
        `msst_fraction`. The table `years` has these columns:

        - `year`, `first_capture`, `mean_length` and its `se`.
        - From single fish only: `share_below`, the share under first capture; the numbers of `fish`
          and `trips` used; and `effective_fish`, the number of independent fish that would give the
          same error.
        - `result`: `"estimated"`; `"z_below_m"`, with F shown as 0; or, with no estimate,
          `"no_fish"`, `"too_short"`, `"above_linf"` or `"too_long"`.
        - `m`, `z`, `f` and the limit `f_limit`, all per year.
        - `spr`; `f_ratio`, F over its limit; and `b_ratio`, SPR over the SPR at the limit.
        - The 95% bands of `z`, `f`, `spr` and the two ratios, as in `z_low` and `z_high`.
        - `overfishing`, if `f_ratio` is above 1, and `overfished`, if `b_ratio` is below
          `msst_fraction`. Their chances are `p_overfishing` and `p_overfished`.

    Examples
    --------
    >>> import mse
    >>> import pandas as pd
    >>> lengths = pd.DataFrame({"year": [2001, 2002], "mean_length": [340, 400], "se": [5, 6]})
    >>> found = mse.data_limited.assess_lengths(
    ...     lengths, unit="mm", stock="hogfish-sedar6", first_capture="275 mm"
    ... )
    >>> found.tables["years"][["year", "z", "f", "spr", "overfished"]].round(2)
       year     z     f   spr  overfished
    0  2001  0.70  0.57  0.08        True
    1  2002  0.33  0.20  0.25       False
    """
    given = {"unit": unit, "first_capture": first_capture, "window": window, "proxy": proxy}
    options = checked(_Options, {**given, "spr": spr, "draws": draws, "seed": seed}, "")
    fish, cm = read_fish(stock, species, override), Length.parse(f"1 {unit}").cm
    table, file = read_source(lengths, _LENGTHS, "lengths")
    _add_first_capture(table, file, options.first_capture, fish.cohort, cm)
    notes = list(fish.notes)
    if is_given(table, "length", file):
        for line in table.index[table["length"] * cm > _LONGEST * fish.cohort.curve.linf]:
            refuse(file, line, "length", f"is over twice Linf; check that it is in {unit}")
        years = _means_of_fish(table, file, window, notes)
    else:
        years = _stated_means(table, file, window)
    level = spr or spr_level(fish.benchmarks)
    estimator = _Estimator(fish.cohort, options, level, fish.benchmarks.msst_fraction)
    rows = [
        estimator.year(row.mean_length * cm, row.se * cm, row.first_capture * cm)
        for row in years.itertuples()
    ]
    years = pd.concat([years, pd.DataFrame(rows)], axis=1)
    for problem, which in years[years["result"] != "estimated"].groupby("result"):
        notes.append(f"In {in_years(which['year'])}, {_PROBLEMS[problem]}.")
    if (bare := years["se"].isna() & years["z"].notna()).any():
        notes.append(f"In {in_years(years['year'][bare])}, there is no standard error, so no band.")
    if years["first_capture"].nunique() > 1:
        notes.append("First capture changes, and the stock is out of equilibrium for years after.")
    summary = {
        "unit": unit,
        **_assumed(fish.cohort, cm),
        "limit": "F = M" if proxy == "m" else f"{100 * level:g}% SPR",
        "msst_fraction": fish.benchmarks.msst_fraction,
    }
    return Findings(summary, {"years": years}, notes)


def _assumed(cohort: Cohort, cm: float) -> dict[str, float]:
    linf, k, oldest = cohort.curve
    return {"linf": linf / cm, "k": k, "max_age": cohort.max_age, "oldest_length": oldest / cm}


def _too_large(cohort: Cohort) -> str:
    return f"must be below the length at the greatest age, {cohort.curve.oldest_length:.4g} cm"


def _add_first_capture(
    table: pd.DataFrame, file: str, stated: Length | None, cohort: Cohort, cm: float
) -> None:
    if is_given(table, "first_capture", file) == (stated is not None):
        raise InputError(f"{file}: give first_capture either as an option or as a column")
    if stated:
        if stated.cm >= cohort.curve.oldest_length:
            raise InputError(f"first_capture: {_too_large(cohort)}")
        # Rounded, so that a fish of just this length is not lost to the change of unit
        table["first_capture"] = round(stated.cm / cm, 9)
    for line in table.index[table["first_capture"] * cm >= cohort.curve.oldest_length]:
        refuse(file, line, "first_capture", _too_large(cohort))
    usual = table.groupby("year")["first_capture"].transform("first")
    for line in table.index[table["first_capture"] != usual]:
        refuse(file, line, "first_capture", "differs from an earlier row of the same year")


def _refuse_columns(table: pd.DataFrame, file: str, columns: Sequence[str], beside: str) -> None:
    for column in columns:
        if is_given(table, column, file):
            raise InputError(f"{file}: the column {column} cannot go with {beside}")


def _stated_means(table: pd.DataFrame, file: str, window: int) -> pd.DataFrame:
    if not is_given(table, "mean_length", file):
        raise InputError(f"{file}: needs a column headed length, or one headed mean_length")
    _refuse_columns(table, file, ("trip", "count"), "mean_length")
    if window > 1:
        raise InputError("window: pools single fish, so it cannot go with mean lengths")
    for line in table.index[table.duplicated("year")]:
        refuse(file, line, "year", "repeats an earlier year")
    columns = ["year", "first_capture", "mean_length", "se"]
    return table[columns].sort_values("year", ignore_index=True)


def _means_of_fish(table: pd.DataFrame, file: str, window: int, notes: list[str]) -> pd.DataFrame:
    _refuse_columns(table, file, ("mean_length", "se"), "length")
    table["count"] = table["count"] if is_given(table, "count", file) else 1
    by_trip = is_given(table, "trip", file)
    rows = []
    for year in np.unique(table["year"]):
        pooled = table[table["year"].between(year - window + 1, year)]
        # Under a lower limit, the years of a higher one would lack their small fish.
        first_capture = pooled["first_capture"].max()
        large = pooled[(pooled["length"] >= first_capture) & (pooled["count"] > 0)]
        measured = pooled["count"].sum()
        small = 1 - large["count"].sum() / measured if measured else np.nan
        means = _mean_and_error(large, by_trip)
        rows.append({"year": year, "first_capture": first_capture, "share_below": small, **means})
    years = pd.DataFrame(rows)
    if not by_trip:
        notes.append("With no trip column, fish count as independent and the bands are too narrow.")
    elif (few := years["trips"].between(2, _FEW_TRIPS - 1)).any():
        notes.append(
            f"In {in_years(years['year'][few])}, there are fewer than {_FEW_TRIPS} trips, "
            "so the bands are too narrow."
        )
    if (many := years["share_below"] > _MANY_SMALL_FISH).any():
        notes.append(
            f"In {in_years(years['year'][many])}, over {_MANY_SMALL_FISH:.0%} of the fish are "
            "below first capture. If fishing kills such fish, SPR is lower than shown."
        )
    return years


def _mean_and_error(fish: pd.DataFrame, by_trip: bool) -> dict[str, float]:
    """The ratio estimator, with trips as the sampling unit."""
    counts, total = fish["count"], int(fish["count"].sum())
    mean = (counts * fish["length"]).sum() / total if total else np.nan
    excess = fish["length"] - mean
    variance = (counts * excess**2).sum() / (total - 1) if total > 1 else np.nan
    trips, squared_error = np.nan, variance / max(total, 1)
    if by_trip:
        sums = (counts * excess).groupby([fish["year"], fish["trip"]]).sum()
        trips = sums.size
        squared_error = (sums**2).sum() * trips / (trips - 1) / total**2 if trips > 1 else np.nan
    return {
        "fish": total,
        "trips": trips,
        "effective_fish": variance / squared_error if squared_error > 0 else np.nan,
        "mean_length": mean,
        "se": np.sqrt(squared_error),
    }


@dataclass(frozen=True)
class _Estimator:
    cohort: Cohort
    options: _Options
    level: float
    msst_fraction: float

    def year(self, mean: float, se: float, first_capture: float) -> dict[str, Any]:
        """A draw that no Z explains counts as a Z of 0 or of infinity; none is left out."""
        normals = Streams(self.options.seed, range(1)).normal("mean length", self.options.draws)
        means = np.append(mean, mean + se * normals[:, 0])
        z = total_mortality(means, first_capture, self.cohort.curve)
        m = float(self.cohort.natural_mortality(first_capture))
        result = self._result(mean, z[0], m)
        if result not in ("estimated", "z_below_m"):
            z[:] = np.nan
        f = np.maximum(z - m, 0.0)
        sizes = np.full(f.size, first_capture)
        status = self.cohort.status(f, sizes, self.options.proxy, self.level)
        row: dict[str, Any] = {"result": result, "m": m, "f_limit": status.pop("f_limit")[0]}
        for name, values in {"z": z, "f": f, **status}.items():
            low, high = np.quantile(values[1:], _BAND, method="nearest")
            row |= {name: values[0], f"{name}_low": low, f"{name}_high": high}
        for name, excess in (
            ("overfishing", status["f_ratio"] - 1),
            ("overfished", self.msst_fraction - status["b_ratio"]),
        ):
            row[name] = None if np.isnan(excess[0]) else bool(excess[0] > 0)
            row[f"p_{name}"] = np.where(np.isnan(excess[1:]), np.nan, excess[1:] > 0).mean()
        return row

    def _result(self, mean: float, z: float, m: float) -> str:
        curve = self.cohort.curve
        found = {
            "no_fish": np.isnan(mean),
            "too_short": np.isinf(z),
            "above_linf": mean >= curve.linf,
            "too_long": z == 0,
            "z_below_m": z < m,
        }
        return next((name for name, holds in found.items() if holds), "estimated")


class _Curves(Settings):
    first_capture: Length
    f: Annotated[list[Annotated[float, Field(ge=0, le=50)]], Field(min_length=1)]
    spr: OpenFraction | None


def per_recruit(
    *,
    first_capture: str,
    stock: str | Path | None = None,
    species: str | None = None,
    override: Mapping[str, Any] | None = None,
    f: Sequence[float] | Floats | None = None,
    spr: float | None = None,
) -> Findings:
    """Work out yield per recruit, SPR and mean length against F.

    The model is the one behind the status in `assess_lengths`. It follows a recruit from age 0 in
    continuous time, with knife-edge capture and no plus group.

    Parameters
    ----------
    first_capture
        The length from which fish are caught, with its unit, such as `"12 in"`.
    stock
        The source of the biology: a bundled stock's name, a stock folder, or a TOML file with only
        a stock's biology keys. Give either this or `species`.
    species
        A species from `mse list`, whose life history gives the biology.
    override
        Changes to the biology, as nested dicts of the stock file's keys, such as
        `{"natural_mortality": {"multiplier": 0.8}}`.
    f
        The values of F, per year. By default, 0 to 1 in steps of 0.05.
    spr
        The SPR that `f_spr` gives, between 0 and 1. By default, the stock's own SPR level, or else
        0.3.

    Returns
    -------
    Findings
        The table `curves` has a row for each `f`, with `yield_kg` for one recruit, `spr`,
        `mean_length_cm` of the fish above first capture, and `ssb_over_ssb_at_m`, the spawning
        output over that at F = M. The `summary` has:

        - `unit`, which is `"cm"`, and the biology that was assumed: `linf`, `k` (per year),
          `max_age` (years) and `oldest_length` (the length at that age).
        - `m`, the mean M of unfished fish above first capture, per year.
        - `f_01`, `f_max` and `f_spr`: F0.1, Fmax and the F that gives `spr_level`, per year. Each
          is infinite if no F reaches it.

    Examples
    --------
    >>> import mse
    >>> found = mse.data_limited.per_recruit(
    ...     stock="hogfish-sedar6", first_capture="12 in", f=[0, 0.1, 0.3]
    ... )
    >>> found.tables["curves"][["f", "yield_kg", "spr"]].round(2)
         f  yield_kg   spr
    0  0.0      0.00  1.00
    1  0.1      0.62  0.46
    2  0.3      0.65  0.18
    >>> round(found.summary["f_max"], 2)
    0.18
    """
    fs = np.array(_USUAL_F if f is None else f, dtype=float)
    options = checked(_Curves, {"first_capture": first_capture, "f": fs.tolist(), "spr": spr}, "")
    fish, size = read_fish(stock, species, override), options.first_capture.cm
    cohort, level = fish.cohort, spr or spr_level(fish.benchmarks)
    if size >= cohort.curve.oldest_length:
        raise InputError(f"first_capture: {_too_large(cohort)}")
    status = cohort.status(fs, np.full(fs.size, size), "m", level)
    curves = {
        "f": fs,
        "yield_kg": cohort.yield_per_recruit(fs, size),
        "spr": status["spr"],
        "mean_length_cm": cohort.mean_length(fs, size),
        "ssb_over_ssb_at_m": status["b_ratio"],
    }
    summary = {
        "unit": "cm",
        **_assumed(cohort, 1.0),
        "m": float(cohort.natural_mortality(size)),
        "f_01": cohort.f_at_slope(0.1, size),
        "f_max": cohort.f_at_slope(0.0, size),
        "spr_level": level,
        "f_spr": cohort.f_at_spr(level, size),
    }
    return Findings(summary, {"curves": pd.DataFrame(curves)}, list(fish.notes))
