"""Parameters that change by year: blocks, trends, covariates and deviations."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from mse.stocks.assessment_keys import Change
from operating_models.importers.ss3.model import Model
from .control import Control, Line
from .data import DataFile
from .parameters import Parameters, rescaled
from .reported import Estimate
from .tokens import Unmirrored

IN_LOGITS: dict[str, Any] = {"how": "logit", "logit_scale": 2.0}  # As 3.24 takes them
_BLOCKS = {0: "multiply", 1: "add", 2: "replace", 3: "add"}
_LINKS = {1: "multiply", 2: "add", 3: "logit", 4: "logistic"}
_TRENDS = {-1: "offsets", -2: "values", -3: "shares"}
_DEVIATION_BOUND = 10.0
_AFTER_THE_END = "parameters for years outside the assessment's are left out"


class Builder(Parameters):
    """Adds the control file's lines to the table, with all that makes them change."""

    def __init__(self, model: Model, data: DataFile, control: Control) -> None:
        super().__init__(model)
        self.data, self.control = data, control

    def add_line(self, name: str, line: Line, generic_start: bool = False) -> None:
        self.add(name, line.estimate, generic_start)
        if line.blocks and line.design > 0:
            self._blocks(name, line)
        elif line.blocks:
            self._trend(name, line)
        if line.links:
            self._link(name, line)
        if line.deviations:
            self._deviations(name, line)

    def add_steady(self, name: str, line: Line) -> None:
        """For a parameter whose changes Stock Synthesis reads, and takes no notice of."""
        self.add(name, line.estimate)
        self.leave_out_lines([line], f"changes in {line.estimate.label} have no effect")

    def add_covariate(
        self, name: str, estimate: Estimate, variable: int, since: int | None = None, **how: Any
    ) -> None:
        years = self.model.years
        table = f"covariate.{variable}" if since is None else f"covariate.{variable}.from_{since}"
        values = self.data.environment.get(variable, {})
        wanted = range(years[0] - 1 if since is None else since, years[-1] + 1)
        rows = {year: np.array([[values[year]]]) for year in wanted if year in values}
        self.tables[table] = rows or {years[0]: np.zeros((1, 1))}
        self.add(f"{name}.covariate", estimate)
        self.changes.append(Change(parameter=name, kind="covariate", covariate=table, **how))

    def add_blocks(self, name: str, blocks: list[tuple[int, int, Estimate]], **how: Any) -> None:
        years, spans = self.model.years, []
        for first, last, estimate in blocks:
            first, last = max(first, years[0] - 1), min(last, years[-1])
            if first > last:
                self.leave_out([estimate], _AFTER_THE_END)
            else:
                spans.append([first, last])
                self.add(f"{name}.block.{first}", estimate)
        if spans:
            self.changes.append(Change(parameter=name, kind="blocks", years=spans, **how))

    def _blocks(self, name: str, line: Line) -> None:
        if line.block_form not in _BLOCKS or (line.in_logits and line.block_form == 0):
            self.leave_out_lines(line.blocks, f"the blocks of {line.estimate.label} have no effect")
            return
        how: dict[str, Any] = {"how": _BLOCKS[line.block_form]}
        if line.in_logits and line.block_form != 2:
            how = IN_LOGITS
        blocks = []
        for (first, last), block in zip(
            self.control.designs[line.design - 1], line.blocks, strict=True
        ):
            # The label has the first year as it stands after Stock Synthesis's own corrections.
            labelled = re.search(r"_BLK[a-z]+_(\d+)$", block.estimate.label)
            last = self.model.years[-1] if last in (-1, -2) else last
            blocks.append((int(labelled[1]) if labelled else first, last, block.estimate))
        self.add_blocks(name, blocks, cumulative=line.block_form == 3, **how)

    def _trend(self, name: str, line: Line) -> None:
        end, midpoint, width = (each.estimate for each in line.blocks)
        if self.control.is_324:
            midpoint = self._midpoint_324(midpoint, line.design)
        for part, estimate in ("end", end), ("midpoint", midpoint), ("width", width):
            self.add(f"{name}.trend.{part}", estimate)
        how: dict[str, Any] = {"trend_as": _TRENDS[line.design]}
        self.changes.append(Change(parameter=name, kind="trend", **how))

    def _midpoint_324(self, midpoint: Estimate, design: int) -> Estimate:
        """3.24 has a year or a share of the years, whichever way it has the trend's end."""
        first, span = self.model.years[0], len(self.model.years) - 1
        if midpoint.high <= 1.1:
            midpoint = rescaled(midpoint, span, first)
        if design == -2:
            return midpoint
        shares = (np.array([midpoint.value, midpoint.low, midpoint.high]) - first) / span
        shares = shares.clip(1e-6, 1 - 1e-6)
        value, low, high = (np.log(shares / (1 - shares) / 2) / 2).tolist()
        if midpoint.prior:
            self.model.note(f"the prior on {midpoint.label} is left out")
        return Estimate(midpoint.label, value, midpoint.is_active, midpoint.phase, low, high)

    def _link(self, name: str, line: Line) -> None:
        estimate, label = line.links[0].estimate, line.estimate.label
        if self.control.is_324:
            follows_density, variable = line.link == -999, abs(line.link)
            how = IN_LOGITS if line.in_logits else {"how": "multiply" if line.link > 0 else "add"}
        else:
            follows_density, variable = line.link < 0, line.link % 100
            how = {"how": _LINKS.get(line.link // 100)}
        if not follows_density and how["how"]:
            self.add_covariate(name, line.links[-1].estimate, variable, **how)
            if how["how"] == "logistic":
                self.add(f"{name}.covariate_centre", estimate)
            return
        cause = "the stock's density" if follows_density else "a covariate by an unknown link"
        is_idle = not any(each.estimate.value or each.estimate.is_active for each in line.links)
        if not is_idle and not name.startswith("log_q."):
            raise Unmirrored(f"{label} follows {cause}")
        self.leave_out_lines(line.links, f"the link of {label} to {cause} is left out", always=True)

    def _deviations(self, name: str, line: Line) -> None:
        kept = {year: e for year, e in line.deviations.items() if year in self.model.years}
        outside = [e for year, e in line.deviations.items() if year not in kept]
        self.leave_out(outside, _AFTER_THE_END)
        if not kept:
            self.leave_out_lines(line.spread, _AFTER_THE_END)
            return
        form, scale = line.deviation_form % 10, 1.0
        how: dict[str, Any] = {"how": {1: "multiply", 5: "logit"}.get(form, "add")}
        if self.control.is_324:
            if line.deviation_setting <= 0:
                raise Unmirrored(f"the deviations of {line.estimate.label} have no SD")
            how, scale = IN_LOGITS if line.in_logits else how, 1 / line.deviation_setting
            self.hold(f"{name}.sd", line.deviation_setting)
            self.hold(f"{name}.autocorrelation", 0.0)
        else:
            how |= self._deviation_spread(name, line)
        for year, estimate in kept.items():
            if math.isnan(estimate.phase):
                estimate = replace(estimate, phase=line.deviation_phase)
            if math.isnan(estimate.low):
                estimate = replace(estimate, low=-_DEVIATION_BOUND, high=_DEVIATION_BOUND)
            self.add(f"{name}.deviation.{year}", rescaled(estimate, scale), generic_start=True)
        years = [[min(kept), max(kept)]]
        self.changes.append(
            Change(parameter=name, kind="deviations", years=years, cumulative=form >= 3, **how)
        )

    def _deviation_spread(self, name: str, line: Line) -> dict[str, Any]:
        sd, autocorrelation = (each.estimate for each in line.spread)
        form = line.deviation_form % 10
        # This penalty has the log of the SD for each year, and always the autocorrelation.
        has_old_penalty = self.control.release < 13 or line.deviation_form // 10 in (1, 3)
        penalty = "log_sd" if has_old_penalty else "mean_square" if form == 6 else "none"
        self.add(f"{name}.sd", sd)
        self.add(f"{name}.autocorrelation", autocorrelation)
        return {
            "reverting": form >= 4,
            "correlated": form >= 4 or has_old_penalty,
            "spread_penalty": penalty,
            "holds_on": line.deviation_form > 20,
        }
