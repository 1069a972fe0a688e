"""Finds the control file that made a report, and gives each of its lines the report's estimate."""

import math
import re
from collections.abc import Sequence

from operating_models.importers.ss3.model import Model
from .control import Control
from .control_324 import Reader324
from .control_330 import Reader330
from .data import DataFile
from .reported import Estimate, release
from .tokens import Tokens, Unmirrored, input_files

# The parameters that have no line of their own.
RECRUITMENT_DEVIATION = re.compile(r"(Early|Main|Late)_(RecrDev|InitAge)_(\d+)")
FORECAST = re.compile(r"(ForeRecr|Impl_err)_\d+")
FISHING = re.compile(r"F_fleet_(\d+)_YR_(\d+)_s_\d+")
SEMIPARAMETRIC = re.compile(r"(.*)_ARDEV_y(\d+)_(A|Lbin)(\d+)")
_DEVIATION = re.compile(r"(.*)_DEV(?:mult|add|rwalk|_MR_rwalk\w*?)_(\d+)")
_UNLISTED = (RECRUITMENT_DEVIATION, FORECAST, FISHING, SEMIPARAMETRIC, _DEVIATION)


def read_control_file(model: Model, data: DataFile, estimates: Sequence[Estimate]) -> Control:
    reader = Reader324 if model.report.version == "3.24" else Reader330
    labels, causes, found = [estimate.label for estimate in estimates], [], []
    for path in input_files(model, "control"):
        try:
            control = reader(Tokens(path), data, release(model), labels).read()
            _line_up(control, estimates, path.name)
            _share_out_deviations(control, estimates, path.name)
            found.append(control)
        except Unmirrored as error:
            causes.append(str(error))
    if not found:
        missing = "the folder has neither control.ss_new nor the model's control file"
        raise Unmirrored("; ".join(causes) or missing)
    # The echo has the years of the bias ramp to two decimals, too few for a steep one.
    echoed, own = found[0].recruitment, found[-1].recruitment
    if all(abs(a - b) < 0.006 for a, b in zip(echoed.ramp, own.ramp, strict=True)):
        echoed.ramp = own.ramp
    return found[0]


def _line_up(control: Control, estimates: Sequence[Estimate], file: str) -> None:
    listed = [e for e in estimates if not any(kind.fullmatch(e.label) for kind in _UNLISTED)]
    for line, estimate in zip(control.lines, listed, strict=False):
        for ours, theirs in (line.low, estimate.low), (line.high, estimate.high):
            if not math.isnan(ours + theirs) and not math.isclose(ours, theirs, rel_tol=1e-4):
                raise Unmirrored(f"{file} and the report give {estimate.label} different bounds")
        line.estimate = estimate
    if len(listed) != len(control.lines):
        raise Unmirrored(
            f"{file} has {len(control.lines)} parameters, and the report has {len(listed)}"
        )


def _share_out_deviations(control: Control, estimates: Sequence[Estimate], file: str) -> None:
    series: list[dict[int, Estimate]] = []
    before = "", 0
    for estimate in estimates:
        if found := _DEVIATION.fullmatch(estimate.label):
            name, year = found[1], int(found[2])
            if (name, year - 1) != before:
                series.append({})
            series[-1][year], before = estimate, (name, year)
    lines = [line for line in control.lines if line.deviation_form]
    if len(lines) != len(series):
        raise Unmirrored(f"{file} and the report give deviations to different parameters")
    for line, deviations in zip(lines, series, strict=True):
        line.deviations = deviations
