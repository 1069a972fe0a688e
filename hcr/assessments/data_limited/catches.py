"""The production and pool models, fitted to a user's own table of catches."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mse.errors import InputError
from mse.inputs.frames import Source, is_given, read_source
from mse.inputs.settings import MAX_YEARS, checked
from mse.inputs.tables import Column, Layout, refuse
from . import pool, production
from .findings import LABEL, OPTIONAL, YEAR, Findings, in_years
from .marquardt import (
    Fits,
    Model,
    best_fits,
    faults_of_data,
    faults_of_fit,
    log_errors,
    minimise,
    residual_variance,
)

_POOL = Layout(
    {"year": YEAR, "fleet": LABEL, "catch": Column(), "effort": Column()}, ("year", "fleet")
)
_MOST_POOL_YEARS = 200
_ONE = np.zeros(1, dtype=np.int64)


def fit_production(
    catches: Source,
    *,
    indices: Sequence[str] = (),
    shape: float | str = 2.0,
    initial_depletion: float | str = "estimate",
    r: float | str = "estimate",
    max_log_se: float = 0.5,
) -> Findings:
    """Fit a surplus production model to yearly catch, with effort or with indices.

    The model is `dB/dt = r B (1 - (B/K)^p) / p - F B`, where `p = shape - 1`. With effort, F is
    proportional to it and log catch is fitted. With indices, F is solved from the catch and the log
    indices are fitted with equal weight. Biomass is in the unit of the catch.

    Parameters
    ----------
    catches
        A data frame or the path of a table, with a row for every year. It needs `year`, `catch` in
        any unit of weight, and either `effort` or the columns named in `indices`. Other columns are
        ignored.
    indices
        The columns that hold indices of biomass. A blank or a zero is left out of the fit. By
        default there are none, and `effort` is used.
    shape
        A number from 0.2 to 8 to hold it at, or `"estimate"`. A shape of 2 is Schaefer's model, 1
        is Fox's, and any other is Pella and Tomlinson's.
    initial_depletion
        Biomass over K at the start of the first year: a number up to 1.5 to hold it at, or
        `"estimate"`.
    r
        The intrinsic rate of increase, per year: a number up to 3 to hold it at, or `"estimate"`.
    max_log_se
        The largest log standard error allowed for Fmsy, Bmsy, MSY and the latest B/Bmsy. Above it,
        the model counts as not identified.

    Returns
    -------
    Findings
        Where the data do not identify the model, the summary's `identified` is False, its `reasons`
        say why, and there are no estimates or tables.

        Otherwise the `summary` also has `r`, `k`, `initial_depletion`, `shape`, the `residual_sd`
        on the log scale, and the names of the parameters that were `held`. With effort it has `q`,
        the F of one unit of effort. The tables are:

        - `estimates`: the columns `quantity`, `estimate`, `log_se`, and the 95% limits `low` and
          `high`. The quantities are `f_msy` (per year), `b_msy`, `msy` and `next_b_ratio`, which is
          B/Bmsy on 1 January after the last year.
        - `years`: `year`, `catch`, `biomass` on 1 January, `f` (per year), `fitted_catch`,
          `b_ratio` (B/Bmsy) and `f_ratio` (F/Fmsy).

    Examples
    --------
    >>> import mse
    >>> import pandas as pd
    >>> catches = pd.DataFrame(
    ...     {
    ...         "year": range(2001, 2013),
    ...         "catch": [98, 170, 240, 250, 235, 180, 125, 85, 66, 72, 108, 150],
    ...         "effort": [10, 20, 30, 40, 45, 40, 30, 20, 12, 10, 12, 15],
    ...     }
    ... )
    >>> found = mse.data_limited.fit_production(catches, initial_depletion=1.0)
    >>> found.summary["identified"]
    True
    >>> msy = found.tables["estimates"].set_index("quantity").loc["msy"]
    >>> round(msy["estimate"]), round(msy["low"]), round(msy["high"])
    (157, 144, 170)
    """
    given = {"shape": shape, "initial_depletion": initial_depletion, "r": r}
    settings = checked(production.ProductionSettings, {**given, "max_log_se": max_log_se}, "")
    names = [indices] if isinstance(indices, str) else list(dict.fromkeys(indices))
    if {"year", "catch", "effort"} & {name.lower() for name in names}:
        raise InputError("indices: name columns other than year, catch and effort")
    columns = {"year": YEAR, "catch": Column()}
    columns |= dict.fromkeys(names, OPTIONAL) if names else {"effort": OPTIONAL}
    layout = Layout(columns, ("year",), others_allowed=True)
    table, file = read_source(catches, layout, "catches")
    table = table.sort_values("year")
    _require_series(table, file, MAX_YEARS)
    catch, notes = table["catch"].to_numpy()[None], []
    for name in names:
        if table[name].isna().all():
            raise InputError(f"{file}: has no values in a column headed {name}")
        if (zero := table[name] == 0).any():
            notes.append(f"In {in_years(table['year'][zero])}, {name} is 0, and is left out.")
    if names:
        series = table[names].to_numpy().T[None]
        model = production.ProductionModel(catch, settings, indices=series)
    elif is_given(table, "effort", file):
        notes += _check_effort(table, file)
        model = production.ProductionModel(catch, settings, effort=table["effort"].to_numpy()[None])
    else:
        raise InputError(f"{file}: needs a column headed effort; or name its columns of indices")
    fits, reasons = _judged(model, max_log_se, profiled=range(len(model.parameters)))
    if fits and model.falls_short(model.paths(fits.values, _ONE))[0]:
        reasons.append(production.FALLS_SHORT)
    if reasons or not fits:
        return _unidentified(reasons, notes)
    paths = {name: path[0] for name, path in model.paths(fits.values, _ONE).items()}
    found, (f_msy, b_msy, *_) = np.exp(fits.values[0]), np.exp(fits.at.outputs[0])
    summary = {
        "r": found[production.R],
        "k": found[production.K],
        "initial_depletion": found[production.DEPLETION],
        "shape": found[production.SHAPE],
        "residual_sd": math.sqrt(residual_variance(model, fits)[0]),
        "held": [name for name, value in given.items() if value != "estimate"],
        **({} if names else {"q": found[production.CATCHABILITY] / table["effort"].mean()}),
    }
    ratios = {"b_ratio": paths["biomass"] / b_msy, "f_ratio": paths["f"] / f_msy}
    tables = {
        "estimates": _estimates(model, fits, ("f_msy", "b_msy", "msy", "next_b_ratio")),
        "years": table[["year", "catch"]].reset_index(drop=True).assign(**paths, **ratios),
    }
    return Findings({"identified": True, "reasons": [], **summary}, tables, notes)


def fit_pool(
    catches: Source,
    *,
    natural_mortality: float,
    recruitment_sd: float | str = 0.4,
    catch_sd: float = 0.2,
    max_log_se: float = 0.5,
) -> Findings:
    """Fit SEDAR 6's pool model to each fleet's yearly catch, in numbers, and effort.

    The model is `dN/dt = R - Z N`, with F the sum of each fleet's catchability times its effort.
    Log catch is fitted, and the limit is F = M. Numbers of fish are in the unit of the catch.

    Parameters
    ----------
    catches
        A data frame or the path of a table, with `year`, `catch` in numbers, `effort` and,
        optionally, `fleet`. It may span up to 200 years, with none missing. A fleet with no row in
        a year counts as idle.
    natural_mortality
        M, per year.
    recruitment_sd
        The log SD of yearly recruitment about its mean. A value of 0 holds recruitment constant.
        `"free"` is the published form, in which no data can fix the scale of catchability.
    catch_sd
        The log SD of the catches, which `recruitment_sd` is weighed against.
    max_log_se
        The largest log standard error allowed for mean F, mean recruitment and the latest numbers.
        Above it, the model counts as not identified.

    Returns
    -------
    Findings
        Where the data do not identify the model, the summary's `identified` is False, its `reasons`
        say why, and there are no estimates or tables.

        Otherwise the `summary` also repeats `natural_mortality`, `recruitment_sd` and `catch_sd`.
        Its `next_b_ratio` is the latest numbers over their equilibrium at F = M. The tables are:

        - `estimates`: the columns `quantity`, `estimate`, `log_se`, and the 95% limits `low` and
          `high`. The quantities are `mean_f` (per year), `mean_recruits` (fish a year) and
          `next_numbers`, the latest numbers, on 1 January after the last year.
        - `fleets`: `fleet` and `q`, the F of one unit of its effort.
        - `years`: `year`, the `catch` of all fleets, `numbers` on 1 January, `recruits`, `f` (per
          year), `fitted_catch` and `f_ratio` (F/M).
    """
    given = {"natural_mortality": natural_mortality, "recruitment_sd": recruitment_sd}
    more = {"catch_sd": catch_sd, "max_log_se": max_log_se}
    settings = checked(pool.PoolSettings, given | more, "")
    table, file = read_source(catches, _POOL, "catches")
    table["fleet"] = table["fleet"] if is_given(table, "fleet", file) else "all"
    _require_series(table, file, _MOST_POOL_YEARS)
    notes = _check_effort(table, file)
    catch, effort = (
        table.pivot(index="fleet", columns="year", values=name) for name in ("catch", "effort")
    )
    for fleet, absent in effort.isna().iterrows():
        if not catch.loc[fleet].sum():
            raise InputError(f"{file}: {fleet} never has a catch; remove its rows")
        if absent.any():
            idle = in_years(effort.columns[absent])
            notes.append(f"In {idle}, {fleet} has no row, and counts as idle.")
    arrays = (each.fillna(0.0).to_numpy()[None] for each in (catch, effort))
    model = pool.PoolModel(next(arrays), next(arrays), natural_mortality, settings)
    fleets = slice(pool.FIRST_FLEET, pool.FIRST_FLEET + len(catch))
    fits, reasons = _judged(model, max_log_se, profiled=range(fleets.start, fleets.stop))
    if recruitment_sd == "free":
        notes.append("Free recruitment can make up for any catchability; give it an SD instead.")
    if reasons or not fits:
        return _unidentified(reasons, notes)
    paths = {name: path[0] for name, path in model.paths(fits.values, _ONE).items()}
    years = {"year": catch.columns, "catch": catch.sum().to_numpy(), **paths}
    q = np.exp(fits.values[0, fleets]) / model.mean_effort[0]
    tables = {
        "estimates": _estimates(model, fits, ("mean_f", "mean_recruits", "next_numbers")),
        "fleets": pd.DataFrame({"fleet": catch.index, "q": q}),
        "years": pd.DataFrame(years).assign(f_ratio=paths["f"] / natural_mortality),
    }
    summary = {**given, "catch_sd": catch_sd, "next_b_ratio": model.status(fits.at.outputs)[0][0]}
    return Findings({"identified": True, "reasons": [], **summary}, tables, notes)


def _require_series(table: pd.DataFrame, file: str, most_years: int) -> None:
    span = np.arange(table["year"].min(), table["year"].max() + 1)
    if (missing := np.setdiff1d(span, table["year"])).size:
        raise InputError(f"{file}: has no catch for {in_years(missing)}; write 0 if there was none")
    if span.size > most_years:
        raise InputError(f"{file}: has {span.size} years, but the model takes at most {most_years}")
    if not table["catch"].any():
        raise InputError(f"{file}: every catch is 0")


def _check_effort(table: pd.DataFrame, file: str) -> list[str]:
    for line in table.index[(table["catch"] > 0) & (table["effort"] == 0)]:
        refuse(file, line, "effort", "is 0, though there is a catch")
    if (empty := (table["catch"] == 0) & (table["effort"] > 0)).any():
        return [f"In {in_years(table['year'][empty])}, a catch of 0 has no log, and is not fitted."]
    return []


def _judged(model: Model, max_log_se: float, profiled: range) -> tuple[Fits | None, list[str]]:
    if reasons := [reason for reason, holds in faults_of_data(model).items() if holds[0]]:
        return None, reasons
    fits = best_fits(model)
    reasons = [
        reason for reason, holds in faults_of_fit(model, fits, max_log_se).items() if holds[0]
    ]
    return fits, reasons or _bounds_that_fit(model, fits, profiled)


def _bounds_that_fit(model: Model, fits: Fits, profiled: range) -> list[str]:
    """Curvature at the optimum can hide a long, flat ridge, so each bound is tried as well."""
    starts = np.vstack([fits.values, model.starts()[:, 0]])
    trials, reasons = np.zeros(len(starts), dtype=np.int64), []
    enough = fits.at.squares[0] + _t(model) ** 2 * residual_variance(model, fits)[0]
    for at in profiled:
        for side, bound in (("lower", model.low[0, at]), ("upper", model.high[0, at])):
            low, high = model.low[trials], model.high[trials]
            if low[0, at] == high[0, at]:
                continue
            low[:, at] = high[:, at] = bound
            there = minimise(model, trials, starts, (low, high)).at
            # A bound matters only if it changes the answer.
            moved = abs(there.outputs - fits.at.outputs).max(axis=1) > 1.0
            if ((there.squares < enough) & moved).any():
                reasons.append(
                    f"the 95% interval of {model.parameters[at]} reaches its {side} bound"
                )
    return list(dict.fromkeys(reasons))


def _t(model: Model) -> float:
    return float(stdtrit(model.spare[0], 0.975))


def _estimates(model: Model, fits: Fits, names: Sequence[str]) -> pd.DataFrame:
    logs, errors = fits.at.outputs[0], log_errors(model, fits)[0]
    low, high = (np.exp(logs + sign * _t(model) * errors) for sign in (-1, 1))
    return pd.DataFrame(
        {"quantity": names, "estimate": np.exp(logs), "log_se": errors, "low": low, "high": high}
    )


def _unidentified(reasons: list[str], notes: list[str]) -> Findings:
    return Findings({"identified": False, "reasons": reasons}, {}, notes)
