"""The CPU cost of a catch-at-age fit, beside Stock Synthesis.

    python benchmarks/assessment.py [--ss3 EXECUTABLE --model FOLDER]

FOLDER holds the input files of the SEDAR 67 vermilion snapper model. It is copied, not changed.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import stock_synthesis
from threadpoolctl import threadpool_limits

import mse
from hcr.assessments.catch_at_age.optimise import minimise
from hcr.assessments.catch_at_age.settings import CatchAtAgeSettings
from hcr.assessments.catch_at_age.stock_fit import problem_of
from mse.loop.simulate import Case, simulate
from mse.stock_folders.folder import load_stock

TARGET_MS = 25
# Stock Synthesis 3.30, optimised, -nohess, on one core of an AMD EPYC (Zen 3).
STATED_SS3_SECONDS = {"cold": 12.4, "warm": 0.75}


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def in_loop_seconds(stock: str, trials: int) -> tuple[float, float]:
    """All that a trial costs, simulation and forecasts included, over its ten fits."""
    acl = {"rule": "acl", "assessment": "catch_at_age", "interval": 5}
    sampled = {fleet: {"sample_size": 75} for fleet in ("CM_E", "CM_W", "REC")}
    scenario = {"stock": stock, "age_compositions": sampled}
    study = mse.check(
        {"trials": trials, "years": 50, "scenarios": {"s": scenario}, "procedures": {"p": acl}}
    )
    case = Case(study.scenarios["s"], study.procedures["p"], study.seed, study.years)
    simulate(case, range(1))  # Compiles
    outcomes = []
    seconds = cpu_seconds(lambda: outcomes.append(simulate(case, range(trials))))
    converged = outcomes[0].stocks[0]["fit_converged"]
    return seconds / np.isfinite(converged).sum(), float(np.nanmean(converged))


def real_data_seconds() -> dict[str, float]:
    """The model of `mse fit`, which like Stock Synthesis estimates steepness and catch errors."""
    stock, settings = load_stock("vermilion-sedar67"), CatchAtAgeSettings()

    def fitted(start: np.ndarray | None = None) -> np.ndarray:
        problem = problem_of(stock, settings)
        return minimise(problem, problem.free.start if start is None else start).theta

    optimum = fitted()
    return {
        "cold": min(cpu_seconds(fitted) for _ in range(5)),
        "warm": min(cpu_seconds(lambda: fitted(optimum)) for _ in range(5)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ss3", type=Path, metavar="EXECUTABLE")
    parser.add_argument("--model", type=Path, metavar="FOLDER")
    parser.add_argument("--trials", type=int, default=100)
    options = parser.parse_args()
    if bool(options.ss3) != bool(options.model):
        parser.error("--ss3 and --model go together")
    ss3 = STATED_SS3_SECONDS
    if options.ss3:
        both = stock_synthesis.seconds(options.ss3, options.model, warm_too=True)
        ss3 = dict(zip(ss3, both, strict=True))
    origin = "in this run" if options.ss3 else "as stated"
    print(f"Stock Synthesis, {origin}: {ss3['cold']:.2f} s from its control file")
    with threadpool_limits(1):
        for stock in ("vermilion-sedar67", "vermilion-sedar45-competition"):
            seconds, converged = in_loop_seconds(stock, options.trials)
            print(
                f"In the loop, {stock}: {1e3 * seconds:.1f} ms a fit (target {TARGET_MS}), "
                f"{converged:.2%} converged, {ss3['cold'] / seconds:,.0f} times as fast as that"
            )
        for start, seconds in real_data_seconds().items():
            print(
                f"Real data, {start} against {start}: {1e3 * seconds:.1f} ms "
                f"and {ss3[start]:.2f} s, {ss3[start] / seconds:,.0f} times as fast"
            )


if __name__ == "__main__":
    main()
