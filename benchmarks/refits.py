"""Real assessments refitted in the loop: how well, and how fast beside Stock Synthesis.

    python benchmarks/refits.py MODEL... [--ss3 EXECUTABLE] [--trials 50]

Each MODEL is a Stock Synthesis folder with its report and its input files. It is copied, not
changed. The rule is `acl`, with an assessment every five years for 30 years.

A fit's cost is all the CPU of one process, from recording the model to the last advice, over the
fits that have simulated data. The first assessment has only the real data and is nearly free, so
it is not counted as a fit. Compiling, which is done once for an installation, is left out.
"""

import argparse
import multiprocessing
import resource
import statistics
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import stock_synthesis
from threadpoolctl import threadpool_limits

import mse
from mse.loop.simulate import Case, simulate

MEDIAN_TARGET, WORST_TARGET, MEMORY_TARGET_MB = 300, 100, 1000
_YEARS, _INTERVAL = 30, 5


@dataclass(frozen=True)
class Refits:
    seconds: float  # For one fit
    converged: float
    median_ratio: float  # Of estimated to true SSB
    peak_mb: float


def _case(stock: Path) -> Case:
    acl = {"rule": "acl", "assessment": "catch_at_age", "interval": _INTERVAL}
    scenarios = {"s": {"stock": str(stock)}}
    study = mse.check({"scenarios": scenarios, "procedures": {"p": acl}}, trials=1, years=_YEARS)
    return Case(study.scenarios["s"], study.procedures["p"], study.seed, study.years)


def in_loop(model: Path, trials: int) -> Refits:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        mse.import_stock(model, stock := Path(scratch) / "stock")
        warm_up = _case(stock)
        simulate(Case(warm_up.model, warm_up.procedure, warm_up.seed, _INTERVAL + 1), range(1))
        case = _case(stock)
        start = time.process_time()
        found = simulate(case, range(trials)).stocks[0]
        seconds = time.process_time() - start
    later = np.s_[:, 1:]
    converged = found["fit_converged"][later]
    ratios = (found["estimated_ssb"] / found["assessed_true_ssb"])[later]
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    fits = np.isfinite(converged).sum()
    return Refits(seconds / fits, np.nanmean(converged), np.nanmedian(ratios), peak_mb)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+", metavar="MODEL")
    parser.add_argument("--ss3", type=Path, metavar="EXECUTABLE")
    parser.add_argument("--trials", type=int, default=50)
    options, speedups, peaks = parser.parse_args(), [], []
    print(f"{'':32}Converged  Estimate/truth  Fit, ms  Peak, MB  SS3, s  Times as fast")
    for model in options.models:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as own_process:
            ours = own_process.submit(in_loop, model, options.trials).result()
        peaks.append(ours.peak_mb)
        line = (
            f"{model.name:32}{ours.converged:9.1%}{ours.median_ratio:16.3f}"
            f"{1e3 * ours.seconds:9.1f}{ours.peak_mb:10.0f}"
        )
        if options.ss3 and (theirs := stock_synthesis.seconds(options.ss3, model)):
            speedups.append(theirs[0] / ours.seconds)
            line += f"{theirs[0]:8.1f}{speedups[-1]:15,.0f}"
        print(line, flush=True)
    print(f"The most memory is {max(peaks):.0f} MB (target {MEMORY_TARGET_MB}).")
    if speedups:
        print(
            f"Times as fast: {statistics.median(speedups):,.0f} in the median (target "
            f"{MEDIAN_TARGET}), and {min(speedups):,.0f} at worst (target {WORST_TARGET})."
        )


if __name__ == "__main__":
    main()
