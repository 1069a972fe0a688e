"""Residuals, retrospectives, jitter and likelihood profiles."""

import numpy as np
import pandas as pd

from mse.arrays import Floats
from mse.errors import InputError
from mse.stocks.assessment_keys import ON_LOGS, Source
from mse.streams import Streams
from . import fit
from .models import new_problem
from .optimise import Optimum, minimise, minimise_in_phases
from .problem import Problem

_SAME_NLL = 0.01
_HELD_SPREAD = 0.3  # Stands for the standard error of a parameter that has none
_PROFILE_STEPS = np.linspace(-3, 3, 13)  # In standard errors


def _within(problem: Problem, theta: Floats) -> dict[str, float]:
    return problem.natural(theta.clip(problem.free.low, problem.free.high))


def of_fit(problem: Problem, theta: Floats) -> dict[str, pd.DataFrame]:
    spread = np.sqrt((fit.covariance_root(problem, theta) ** 2).sum(axis=1))
    estimate, lower, upper = (_within(problem, theta + z * spread) for z in (0, -1.645, 1.645))
    table = {
        "name": list(estimate),
        "estimate": estimate.values(),
        "lower_90": lower.values(),
        "upper_90": upper.values(),
        "estimated": np.isin(list(estimate), problem.estimated()),
    }
    likelihood = pd.DataFrame(components(problem, theta).items(), columns=["source", "nll"])
    return {
        "parameters": pd.DataFrame(table),
        "residuals": residuals(problem),
        "likelihood": likelihood,
    }


def residuals(problem: Problem) -> pd.DataFrame:
    """Standardised residuals for series, and Pearson residuals for compositions."""
    objective, parts = problem.objective, []
    for name, fitted in objective.series.items():
        source, rows = objective.sources[name], objective.series_table.iloc[fitted.place]
        seen, expected = objective.values_of(fitted.place), objective.read(fitted.expected)
        error = np.log(seen / expected) if source.error in ON_LOGS else seen - expected
        values = {
            "observed": seen,
            "expected": expected,
            "residual": error / objective.read(fitted.sd),
        }
        parts.append(_labelled(source, rows, np.nan, values))
    for name, samples in objective.samples.items():
        source = objective.sources[name]
        for own in samples:
            sizes, seen, expected = objective.shares_of(own)
            expected = expected + source.constant  # As the observed shares have it
            expected /= np.nansum(expected, axis=(1, 2), keepdims=True).clip(1e-300)
            variance = (expected * (1 - expected)).clip(1e-300) / sizes.clip(1e-300)[:, None, None]
            values = {
                "observed": seen,
                "expected": expected,
                "residual": (seen - expected) / np.sqrt(variance),
            }
            at, part, place = np.indices(seen.shape).reshape(3, -1)
            rows = objective.composition_table.iloc[own.place[at], :12]
            if seen.shape[1] == 2:
                rows = rows.assign(sexes=np.array(["female", "male"])[part])
            parts.append(_labelled(source, rows, np.array(source.bins)[place], values))
    return pd.concat(parts, ignore_index=True).dropna(subset="observed")


def _labelled(source: Source, rows: pd.DataFrame, bins: object, values: dict) -> pd.DataFrame:
    """An accepted assessment's rows say more of what was sampled."""
    labels = {
        "kind": source.kind,
        "source": source.index,
        "year": rows["year"].to_numpy(),
        "bin": bins,
    }
    more = {
        key: rows[key].to_numpy() for key in ("part", "sexes", "shortest", "longest") if key in rows
    }
    return pd.DataFrame(labels | {key: each.ravel() for key, each in values.items()} | more)


def components(problem: Problem, theta: Floats) -> dict[str, float]:
    """The negative log-likelihood by source, after its weight."""
    problem.value(theta)
    objective = problem.objective
    weights = {name: source.weight for name, source in objective.sources.items()}
    found = {
        name: weights.get(name, 1.0) * float(objective.read(term))
        for name, term in objective.terms.items()
    }
    # These two are 0 at any fit that has converged.
    rest = found.pop("shortfall") + found.pop("mean_deviation", 0.0)
    return found | {"penalties": found.get("penalties", 0.0) + rest}


def retrospective(
    problem: Problem, theta: Floats, peels: int
) -> tuple[pd.DataFrame, dict[str, float | None]]:
    """Refits with the last years left out, and Mohn's rho over those that converge."""
    years = len(problem.years)
    if peels > years - 5:
        raise InputError(f"retrospective: the stock has only {years} years")

    def series(own: Problem) -> dict[str, Floats]:
        return {"ssb": own.ssb, "recruits": own.recruits, "summed_f": own.fleet_f.sum(axis=1)}

    problem.value(theta)
    full, errors = series(problem), []
    tables = [pd.DataFrame({"peel": 0, "converged": True, "year": problem.years, **full})]
    for peel in range(1, peels + 1):
        try:
            short = new_problem(problem.known, problem.data.through(years - peel), problem.settings)
        except InputError as error:
            raise InputError(f"retrospective: with {peel} years left out, {error}") from None
        converged = minimise(short, short.free.starting_from(problem.free.by_name(theta))).converged
        peeled = series(short)
        tables.append(
            pd.DataFrame({"peel": peel, "converged": converged, "year": short.years, **peeled})
        )
        if converged:
            errors.append({name: peeled[name][-1] / full[name][-1 - peel] - 1 for name in full})
    rho = {
        name: float(np.mean([each[name] for each in errors])) if errors else None for name in full
    }
    return pd.concat(tables), {**rho, "peels_converged": len(errors)}


def jitter(
    problem: Problem, best: Optimum, count: int, streams: Streams
) -> tuple[pd.DataFrame, dict[str, int]]:
    rows = []
    for start in range(count):
        normals = streams.normal(f"jitter {start}", best.theta.size)[:, 0]
        found = minimise_in_phases(problem, fit.jittered(problem, normals))
        rows.append((start + 1, found.converged, found.nll, found.max_gradient, problem.ssb[-1]))
    table = pd.DataFrame(rows, columns=["start", "converged", "nll", "max_gradient", "last_ssb"])
    gain = best.nll - table.loc[table["converged"], "nll"]
    counts = {
        "converged": len(gain),
        "same": (abs(gain) <= _SAME_NLL).sum(),
        "better": (gain > _SAME_NLL).sum(),
    }
    return table, {"starts": count, **{name: int(value) for name, value in counts.items()}}


def _profiled_values(problem: Problem, theta: Floats, name: str) -> list[float]:
    if name not in problem.estimated():
        return problem.values_about(name, _HELD_SPREAD * _PROFILE_STEPS)
    at = problem.estimated().index(name)
    spread = float(np.sqrt((fit.covariance_root(problem, theta)[at] ** 2).sum()))
    along = (spread or _HELD_SPREAD * problem.free.reach[at] / 2) * (np.arange(theta.size) == at)
    return list(
        dict.fromkeys(_within(problem, theta + step * along)[name] for step in _PROFILE_STEPS)
    )


def profile(problem: Problem, theta: Floats, name: str) -> pd.DataFrame:
    """Refits with one parameter fixed at each of 13 values, three standard errors either side."""
    start, rows = problem.free.by_name(theta), []
    for value in _profiled_values(problem, theta, name):
        settings = problem.settings.model_copy(
            update={"fixed": {**problem.settings.fixed, name: value}}
        )
        held = new_problem(problem.known, problem.data, settings)
        found = minimise(held, held.free.starting_from(start))
        parts = components(held, found.theta)
        rows.append(
            {
                "parameter": name,
                "value": value,
                "converged": found.converged,
                "nll": found.nll,
                "last_ssb": held.ssb[-1],
                **parts,
            }
        )
    return pd.DataFrame(rows)
