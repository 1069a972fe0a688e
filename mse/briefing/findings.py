"""Everything that a briefing says is worked out here, once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.analysis.metrics import metrics, windows, with_case_dims
from mse.cube.notes import notes_of, store_of
from mse.cube.reading import CubeLike, as_cube, failures
from mse.documents.words import capitalised, quoted
from mse.errors import InputError, require_known
from mse.labels import Labels
from mse.notes import Subjects
from mse.objectives.evidence import Evidence, Mean, gather
from mse.objectives.fixed_lines import FixedLines, against_fixed_lines
from mse.objectives.judging import Judgement, judge, objectives_of, seeing_truth
from mse.performance_metrics.units import Units
from mse.performance_metrics.wording import wording
from mse.stocks.schema import ALL_FLEETS
from mse.studies.objectives import Objective, Objectives, ObjectivesLike
from .cells import FootnoteMarks

Years = tuple[int | None, int | None] | None
CATCH = "the usual mean_catch"  # Among the headlines
_TRUTH_NOTE = "is fed the simulated truth"
_MOST_BYTES_IN_MEMORY = 200e6


@dataclass(frozen=True)
class Findings:
    cube: xr.Dataset
    objectives: Objectives
    units: Units
    baseline: str
    years: Years
    last: int | None

    @property
    def study(self) -> dict[str, Any]:
        return dict(self.cube.attrs["study"])

    @property
    def title(self) -> str:
        return str(self.study["title"])

    @property
    def question(self) -> str:
        """The study's own. A description that asks something is taken for it."""
        described = self.study["description"].strip()
        return str(self.study.get("question") or described * described.endswith("?"))

    @cached_property
    def labels(self) -> Labels:
        return Labels.of(self.cube)

    def named(self, procedure: str) -> str:
        """As it stands within a sentence."""
        return quoted(self.labels.procedure(procedure), procedure)

    def case(self, scenario: str, stock: str) -> str:
        """For a caption: whichever of the two there is a choice of, or else the stock."""
        named = f"scenario {quoted(self.labels.scenario(scenario), scenario)}"
        if len(self.scenarios) == 1 and not self.left_out("scenario"):
            return stock
        return f"{stock}, {named}" if len(self.stocks) > 1 else named

    @cached_property
    def table(self) -> pd.DataFrame:
        return metrics(self.cube, years=self.years, last=self.last)

    @cached_property
    def spans(self) -> dict[tuple[str, str], tuple[int, int]]:
        """The years that are reported, for each scenario and stock that has results."""
        return {
            (scenario, stock): (int(window["year"][0]), int(window["year"][-1]))
            for scenario in self.cube["scenario"].values.tolist()
            for stock, window, _ in windows(self.cube.sel(scenario=scenario), self.years, self.last)
        }

    @property
    def scenarios(self) -> list[str]:
        return list(dict.fromkeys(scenario for scenario, _ in self.spans))

    @property
    def stocks(self) -> list[str]:
        return list(dict.fromkeys(stock for _, stock in self.spans))

    @property
    def span(self) -> tuple[int, int]:
        firsts, lasts = zip(*self.spans.values(), strict=True)
        return min(firsts), max(lasts)

    def stocks_in(self, scenario: str) -> list[str]:
        return [stock for own, stock in self.spans if own == scenario]

    def fleets_in(self, scenario: str, stock: str) -> list[str]:
        return [
            fleet
            for fleet in self.cube["fleet"].values.tolist()
            if any(
                self.mean(scenario, p, stock, "mean_catch", fleet).parts for p in self.procedures
            )
        ]

    def lands(self, scenario: str, stock: str, fleet: str) -> bool:
        means = (self.mean(scenario, name, stock, "mean_catch", fleet) for name in self.procedures)
        return any(mean.value > 0 for mean in means)

    @cached_property
    def procedures(self) -> list[str]:
        return list(self.cube["procedure"].values.tolist())

    @cached_property
    def _means(self) -> dict[tuple, tuple]:
        return {tuple(row[:5]): tuple(row[5:]) for row in self.table.itertuples(index=False)}

    def mean(
        self, scenario: str, procedure: str, stock: str, metric: str, fleet: str = ALL_FLEETS
    ) -> Mean:
        found = self._means.get((scenario, procedure, stock, fleet, metric))
        return Mean([(1.0, *found)] if found else [], wording(metric).kind == "share")

    def has(self, metric: str, scenario: str, stock: str) -> bool:
        return any(self.mean(scenario, name, stock, metric).parts for name in self.procedures)

    @cached_property
    def verdicts(self) -> Judgement | None:
        return judge(self.cube, self.objectives) if self.objectives else None

    @cached_property
    def fixed_lines(self) -> FixedLines:
        return against_fixed_lines(self.cube, self.spans, self.verdicts)

    @property
    def ranked(self) -> list[str]:
        return list(self.verdicts.procedures["procedure"]) if self.verdicts else self.procedures

    @cached_property
    def headlines(self) -> list[Evidence]:
        """Gains and costs are told in catch, the objectives, money, steadiness and stock size."""
        usual = ["mean_catch", "aav", "terminal_depletion"]
        usual[1:1] = ["mean_net_revenue"] * ("net_revenue" in self.cube)
        usual[1:1] = [] if self.objectives else ["p_ever_overfished"]
        measures = {
            f"the usual {metric}": Objective.model_construct(
                metric=metric,
                goal="highest" if wording(metric).better > 0 else "lowest",
                years=self.years,  # type: ignore[arg-type]
                last=self.last,
            )
            for metric in usual
        }
        cases = [case for case in gather(self.cube, measures) if case.own.count.any()]
        catch = [case for case in cases if case.name == CATCH]
        return [*catch, *(self.verdicts.cases if self.verdicts else []), *cases[len(catch) :]]

    @property
    def measures(self) -> Sequence[Evidence]:
        """What the options are judged on, or else compared on."""
        return self.verdicts.cases if self.verdicts else self.headlines

    def heading(self, case: Evidence) -> str:
        objective = case.objective
        is_stated = case.name in self.objectives
        subject = objective.subject(self.labels) if is_stated else objective.wording.noun
        several = len(self.stocks) > 1 and not objective.stock
        return capitalised(subject) + f" for {case.stock}" * several

    @cached_property
    def mishaps(self) -> pd.DataFrame:
        """Fallbacks and failed fits, in all years, since an early one bears on later results."""
        whole = self.in_all_years(["fallback_rate", "fit_failure_rate"])
        return whole[whole["value"] > 0]

    def in_all_years(self, names: list[str]) -> pd.DataFrame:
        """These metrics, whatever years the briefing is about."""
        whole = self.table if not (self.years or self.last) else metrics(self.cube, only=names)
        return whole[whole["metric"].isin(names)]

    @cached_property
    def failures(self) -> pd.DataFrame | None:
        if (store := store_of(self.cube)) is None:
            return None
        found = failures(store.url)
        for dim in ("scenario", "procedure", "trial"):
            found = found[found[dim].isin(self.cube[dim].values)]
        return found

    @cached_property
    def marks(self) -> FootnoteMarks:
        fell_back = list(self.mishaps["procedure"].unique())
        return FootnoteMarks(seeing_truth(self.cube), fell_back, self.labels)

    @cached_property
    def trials(self) -> tuple[int, int]:
        """The fewest and the most that a scenario has."""
        counts = self.table.groupby("scenario")["trials"].max()
        return int(counts.min()), int(counts.max())

    def one_trial(self, variable: str, scenario: str, stock: str) -> xr.DataArray:
        own = self.cube.sel(scenario=scenario, stock=stock)
        return own[variable].isel(trial=int(np.argmax((own["done"] == 1).any("procedure").values)))

    def first_advice(self, scenario: str, stock: str) -> int | None:
        """The first year in which any option gives advice."""
        advised = self.one_trial("fallback", scenario, stock).notnull().any("procedure").values
        return int(self.cube["year"][advised.argmax()]) if advised.any() else None

    def dollar_year(self, scenario: str, stock: str) -> int:
        return int(self.one_trial("dollar_year", scenario, stock).max())

    def listed(self, dim: str) -> list[str]:
        """The scenarios, or the procedures, that the study had when it was last run."""
        return list(self.cube.attrs.get("listed", self.study)[f"{dim}s"])

    def left_out(self, dim: str) -> list[str]:
        return [name for name in self.listed(dim) if name not in self.cube[dim].values]

    @cached_property
    def notes(self) -> list[str]:
        """The cube's own, but for one that the briefing puts in its own words."""
        return [note for note in notes_of(self.cube) if _TRUTH_NOTE not in note]

    @cached_property
    def subjects(self) -> Subjects:
        return Subjects(self.cube["scenario"].values.tolist(), self.procedures)


def find(
    cube: CubeLike,
    objectives: ObjectivesLike | None,
    units: str | None,
    baseline: str | None,
    years: Years,
    last: int | None,
) -> Findings:
    store = cube.encoding.get("source") if isinstance(cube, xr.Dataset) else str(cube)
    whole = with_case_dims(as_cube(cube))
    if "study" not in whole.attrs:
        raise InputError("the cube has lost its attributes, which hold the study")
    shown_in = Units.of_study(whole.attrs["study"], units)
    if whole.nbytes <= _MOST_BYTES_IN_MEMORY:  # Each table and figure would read it again.
        whole = whole.compute()
    names = whole["procedure"].values.tolist()
    started = (whole["done"] == 1).any(["scenario", "trial"]).values
    require_known("baseline", "procedure", [baseline] if baseline is not None else [], names)
    baseline = names[int(started.argmax())] if baseline is None else baseline
    aims = objectives_of(whole, objectives)
    if years or last:  # They keep their own years, so each must say which.
        every = {"last": min(whole.attrs["study"]["years"], whole.sizes["year"])}
        for name, aim in aims.items():
            if not (aim.years or aim.last or aim.metric.startswith("terminal_")):
                aims[name] = aim.model_copy(update=every)
    found = Findings(whole, aims, shown_in, baseline, years, last)
    if not found.spans:
        raise InputError(f"{store or 'the cube'}: has no finished trials to report; run the study")
    return replace(found, objectives=_in_calendar_years(found))


def _in_calendar_years(found: Findings) -> Objectives:
    """The last so many years are named, unless they differ from one scenario to another."""
    if not any(aim.last for aim in found.objectives.values()):
        return found.objectives
    whole = replace(found, years=None, last=None) if found.years or found.last else found
    aims = dict(found.objectives)
    for name, aim in aims.items():
        spans = {span for (s, _), span in whole.spans.items() if s in (aim.scenarios or [s])}
        if aim.last and len(spans) == 1:
            ((first, last),) = spans
            years = [max(first, last + 1 - aim.last), last]
            aims[name] = aim.model_copy(update={"last": None, "years": years})
    return aims
