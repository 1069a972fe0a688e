"""The section on the stock's status at the start: what it is, how sure, and where it came from."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mse.analysis.fixed_lines import BENCHMARKS, SAME_BENCHMARK
from mse.cube.reading import stock_record
from mse.documents.blocks import Alert, Block, ByScenario, Cell, Paragraph, Section, Table
from mse.documents.words import capitalised, listed, rounded, spelled
from mse.dynamics.reference_points import is_above, is_below
from mse.figures.selection import select, sharing_benchmarks
from mse.performance_metrics.units import per_tonne
from mse.performance_metrics.wording import wording
from mse.stock_folders.status_source import (
    UNRECORDED,
    assumption,
    finding,
    is_altered,
    source_in_words,
)
from .doubts import doubts_by_scenario
from .findings import Findings
from .history import disagreeing, history, same_history

# How an earlier release's notes tell of a source
_NOTED = {"status is assumed": "assumed", "it was refitted": "fitted", "in its fit:": "fitted"}
_NOTED |= {"the import does not reproduce": "imported"}
_F_MEASURES = {
    r"all dead numbers .* (\d+)-(\d+)": r"the fish that fishing kills in a year, as a share of "
    r"those aged \1 to \2",
    r"all dead weight .* (\d+)-(\d+)": r"the weight that fishing kills in a year, as a share of "
    r"the weight of fish aged \1 to \2",
    r"the sum of .*": "how fast fishing kills the fish that are most exposed to it",
    r"mean F .* (\d+)-(\d+)": r"how fast fishing kills fish aged \1 to \2, on average",
    r"F over ages (\d+)-(\d+).*": r"how fast fishing kills the average fish aged \1 to \2",
}
_BENCHMARKS = {
    r"(.*%) SPR": r"The rate that leaves a fish \1 of its lifetime spawning without fishing",
    r"(.*%) of unfished SSB": r"The rate that would hold the spawning stock at \1 of unfished",
    r"MSY": "The rate that gives the largest catch that can be kept up",
}
_GIVEN = "follows from the study's own figures, not from a fit", "From the study's own figures"
# After "The status", and before a list of stocks
_IN_BRIEF = {
    "imported": ("comes from an imported stock assessment", "From an imported assessment"),
    "fitted": (
        "comes from an unofficial fit, not an accepted assessment",
        "From an unofficial fit",
    ),
    "life_history": _GIVEN,
    "tables": _GIVEN,
    "assumed": ("is assumed, not estimated", "Assumed, not estimated"),
    "altered": (
        "comes from an assessment whose history is altered here",
        "From an altered assessment",
    ),
    UNRECORDED: ("has no recorded source, and may be assumed", "From an unrecorded source"),
}
_SSB = ("ssb_current", "msst", "ssb_target")
_MOST_STOCKS = 4


def _plainly(text: str, words: Mapping[str, str]) -> str:
    matches = ((re.fullmatch(pattern, text), plain) for pattern, plain in words.items())
    return next((match.expand(plain) for match, plain in matches if match), text)


@dataclass(frozen=True)
class _Status:
    """One stock in one scenario, as the cube records it."""

    found: Findings
    scenario: str
    stock: str
    record: Mapping[str, Any]

    @classmethod
    def of(cls, found: Findings, scenario: str, stock: str) -> "_Status | None":
        record = stock_record(found.cube, scenario, stock)
        return cls(found, scenario, stock, record) if "status" in record.get("about", {}) else None

    @property
    def about(self) -> Mapping[str, Any]:
        return self.record["about"]

    @property
    def spread(self) -> Mapping[str, Any]:
        return self.about["status"].get("range", {})

    @cached_property
    def source(self) -> Mapping[str, Any]:
        if "source" in self.about["status"]:
            return self.about["status"]["source"]
        alone = len(self.found.study["scenarios"][self.scenario]["stocks"]) == 1
        for note in self.found.cube.attrs.get("notes", []):
            scenario, _, rest = self.found.subjects.split(note)
            names = self.record.get("stock"), self.stock
            if scenario == self.scenario and (alone or rest.partition(": ")[0] in names):
                for words, kind in _NOTED.items():
                    if words in rest:
                        return {"kind": kind}
        return {"kind": UNRECORDED}

    @cached_property
    def values(self) -> dict[str, Any]:
        own = self.about["status"]
        ssb, f, msst, mfmt = (own[key] for key in ("ssb_current", "f_current", "msst", "mfmt"))
        return {
            **own,
            "overfished": is_below(ssb, msst) if msst else None,
            "overfishing": is_above(f, mfmt),
            "ssb_over_msst": ssb / msst if msst else None,
            "depletion": ssb / own["ssb0"],
            "f_over_mfmt": f / mfmt if mfmt else None,
        }

    def answer(self, key: str) -> str:
        return finding(self.values[key], self.spread.get(key), self.source)

    def quantities(self, unit: str) -> dict[str, tuple[str, str]]:
        """The name and the meaning of each row."""
        own = self.values
        when = capitalised(re.sub(r"\w+ mean of", "on average over", own["current"]))
        target = "Where the spawning stock would settle if fished at the maximum rate"
        share = own["ssb_target"] and f"{rounded(100 * own['msst'] / own['ssb_target'])}% of"
        measure = _plainly(self.about["f_measure"], _F_MEASURES)
        return {
            "overfished": ("Overfished", "The spawning stock is below its minimum"),
            "overfishing": ("Overfishing", "The fishing rate is above its maximum"),
            "ssb_current": ("Spawning stock (SSB)", f"{when}, in {unit}"),
            "msst": (
                "Minimum (MSST)",
                f"The overfished line: {share or 'as'} the target, in {unit}",
            ),
            "ssb_target": ("Target", f"{target}, in {unit}"),
            "ssb_over_msst": ("Stock ÷ minimum", "Below 1 is overfished"),
            "depletion": ("Stock ÷ unfished stock", "1 is a stock that is not fished"),
            "f_current": ("Fishing rate (F)", f"{when}: {measure}"),
            "mfmt": ("Maximum (MFMT)", _plainly(own["benchmark"], _BENCHMARKS)),
            "f_over_mfmt": ("Rate ÷ maximum", "Above 1 is overfishing"),
        }

    @property
    def origin(self) -> str:
        said = source_in_words(self.source)
        if "source" not in self.about["status"] and self.record.get("override"):
            said += " This scenario changes some of the stock's own figures."
        return said

    @property
    def citation(self) -> str:
        cited = self.source.get("citation", "").removesuffix(".")
        return f"The stock's source: {cited}." * bool(cited)

    @property
    def certainty(self) -> str:
        assumed = self.source.get("assumed", {})
        if draws := self.spread.get("draws"):
            said = (
                f"Each future starts from one of {draws:,} equally likely versions of the stock. "
                "Values are for the central version, and ranges hold nine tenths of them."
            )
            if assumed and "range" not in assumed:
                return f"{said} All share the one assumed value, so the ranges are too narrow."
            return f"{said} They leave out any doubt that the study did not state."
        if self.record.get("parameter_draws"):
            return "The futures start from differing versions of the stock, of unrecorded range."
        lack = "This scenario takes only the middle of that range"
        lack = lack if "range" in assumed else "No range is known"
        return f"{lack}: the futures all start from one value, so the risks omit that doubt."

    @property
    def shift(self) -> str:
        """How the scenario has moved the limits from the stock's own."""
        own, now, said = self.values.get("own", {}), self.values, []
        for key, name in (("msst", "minimum"), ("mfmt", "maximum rate")):
            if own.get(key) and abs(change := now[key] / own[key] - 1) > SAME_BENCHMARK:
                way = "above" if change > 0 else "below"
                said.append(f"the {name} {rounded(100 * abs(change), 2)}% {way}")
        if not said:
            return ""
        text = f"This scenario puts {listed(said)} the stock's own."
        if now["moved_by"]:
            text += f" It makes its own assumptions about {listed(now['moved_by'], 8)}."
        if now["overfished"] not in (None, was := is_below(now["ssb_current"], own["msst"])):
            text += (
                f" Against the stock's own minimum, it would {'' if was else 'not '}be overfished."
            )
        if now["overfishing"] != (was := is_above(now["f_current"], own["mfmt"])):
            state = "overfishing" if was else "no overfishing"
            text += f" Against the stock's own maximum, there would be {state}."
        return text


def status_rows(found: Findings, scenario: str, stock: str) -> list[tuple[str, str, Any]]:
    """For the workbook: each quantity, what it means, and its value in the stock's own unit."""
    if not (own := _Status.of(found, scenario, stock)):
        return []
    quantities, spread = own.quantities(own.about["ssb_unit"]), own.spread
    rows = []
    for key, (name, meaning) in quantities.items():
        said = f": {own.answer(key)}" if key in ("overfished", "overfishing") else ""
        rows.append((name, meaning + said, own.values[key]))
    rows.append(("Source", " ".join(filter(None, [own.origin, own.citation, own.shift])), None))
    is_known = bool(spread) or not own.record.get("parameter_draws")
    rows.append(
        ("Versions of the stock", own.certainty, spread.get("draws", 1 if is_known else None))
    )
    for key, (name, meaning) in quantities.items():
        if isinstance(ends := spread.get(key), list):
            rows.append((f"{name}, low", "The 5th percentile of the versions", ends[0]))
            rows.append((f"{name}, high", "The 95th percentile of the versions", ends[1]))
        elif ends is not None:
            rows.append((f"{name}, share of versions", meaning, ends))
    return rows


def citations(found: Findings) -> list[str]:
    """Once for each stock that the scenarios use."""
    every = filter(None, (_Status.of(found, *case) for case in found.spans))
    return list(dict.fromkeys(f"{o.about['title']}. {o.citation}" for o in every if o.citation))


def _table(own: _Status) -> Table:
    found, about, spread = own.found, own.about, own.spread
    is_weight = about["ssb_unit"] == "t"
    unit = (
        {"t": "tonnes", "lb": "pounds", "kg": "kilograms"}[found.units]
        if is_weight
        else about["ssb_unit"]
    )
    rows = []
    for key, (name, meaning) in own.quantities(unit).items():
        value, ends = own.values[key], spread.get(key)
        factor = per_tonne(found.units) if is_weight and key in _SSB else 1.0
        if key in ("overfished", "overfishing"):
            shown = Cell(capitalised(own.answer(key)), bold=True)
            count = round((ends or 0) * spread.get("draws", 0))
            within = f"In {count or 'none'} of {spread.get('draws', 0):,} versions"
        else:
            shown = Cell("none") if value is None else Cell(spelled(value * factor), value=value)
            within = " to ".join(dict.fromkeys(spelled(end * factor) for end in ends or ()))
        rows.append([Cell(name), Cell(meaning), shown, *[Cell(within)] * bool(spread)])
    parts = f", with {about['divided_into']}" if "divided_into" in about else ""
    return Table(
        f"Status at the start: {found.case(own.scenario, own.stock)}",
        ["Quantity", "Meaning", "Value", "Range"][: len(rows[0])],
        rows,
        2,
        [3, 6, 2.8, 3][: len(rows[0])],
        f"From {about['title']}{parts}. The limits follow this scenario's assumptions, so they may "
        "differ from the official ones.",
    )


def _other_limits(found: Findings, scenario: str, stock: str) -> str:
    """Of the options whose benchmarks are not the most usual ones."""
    chosen = select(found.cube, scenario, stock, None)
    usual, *groups = sharing_benchmarks(chosen, BENCHMARKS)
    if not (others := [name for group in groups for name in group]):
        return ""
    lines = chosen.window[list(BENCHMARKS)].isel(trial=chosen.trials[0]).to_dataarray().compute()
    ratios = (lines.sel(procedure=others) / lines.sel(procedure=usual[0], drop=True)).values
    most = abs(ratios[np.isfinite(ratios)] - 1).max(initial=0)
    return (
        "Each option is judged against the limits that go with its own mix of fleets. Those of "
        f"{listed(map(found.named, others))} differ from those of the other options"
        + f", by up to about {rounded(100 * most, 2)}%" * bool(most)
        + ", so the table does not hold for them all."
    )


def _blocks(found: Findings, scenario: str, stock: str) -> Iterator[Block]:
    if not (own := _Status.of(found, scenario, stock)):
        yield Paragraph(f"No status is recorded for {found.case(scenario, stock)}.")
        return
    whose = f" of {stock}" * (len(found.stocks) > 1)
    source = f" The stock is “{own.about['title']}”"
    source += ", and the technical appendix cites its source." if own.citation else "."
    yield Paragraph(own.origin + source, f"Where the status{whose} came from.")
    yield Paragraph(own.certainty, "How sure it is.")
    yield _table(own)
    conditions = own.values.get("conditions")
    conditions = conditions and f"{capitalised(conditions).removesuffix('.')}."
    if said := " ".join(
        filter(None, [own.shift, conditions, _other_limits(found, scenario, stock)])
    ):
        yield Paragraph(said)


def status(found: Findings, drawn: Sequence[str] = ()) -> Section:
    """A history is drawn once, for the first of the `drawn` scenarios that has it."""
    serious = doubts_by_scenario(found)
    blocks: dict[str, list[Block]] = {}
    for name in found.scenarios:
        own = [note for note in serious[name] if "status is assumed" not in note]  # Told in full
        blocks[name] = [Alert(own)] if own else []
    sharing: dict[tuple[str, str], list[str]] = {}
    for scenario, stock in found.spans:
        blocks[scenario] += _blocks(found, scenario, stock)
        about = stock_record(found.cube, scenario, stock).get("about", {})
        past = repr([about.get("history", {}).get("ssb"), about.get("past")])
        sharing.setdefault((stock, past), []).append(scenario)
    shared: list[Block] = []
    for (stock, _), scenarios in sharing.items():
        owner = next((name for name in scenarios if name in drawn), scenarios[0])
        in_full = history(found, owner, stock, owner in drawn)
        if len(scenarios) == len(found.scenarios):
            shared += in_full
            continue
        alike = same_history(found, owner, stock)
        for name in scenarios:
            blocks[name] += in_full if name == owner else [alike]
    if shared and len(found.scenarios) > 1 and len(sharing) == len(found.stocks):
        shared.insert(0, Paragraph("Every scenario starts from the same history.", "The past."))
    return Section("Stock status", [ByScenario(blocks), *shared])


def _state(own: _Status) -> str:
    """As in "not overfished, with no overfishing"."""

    def said(key: str, yes: str, no: str, maybe: str) -> str:
        if (share := own.spread.get(key)) is not None and 0 < share < 1:
            return f"{wording('p_overfished').amount(share)} chance of {maybe}"
        return yes if (own.values[key] if share is None else share) else no

    overfished = said("overfished", "overfished", "not overfished", "being overfished")
    overfishing = said("overfishing", "overfishing", "no overfishing", "overfishing")
    if own.values["overfished"] is None:
        return f"with no overfished line, and {overfishing}"
    is_chance = overfished.endswith("being overfished")
    return (
        f"with {overfished}, and {overfishing}"
        if is_chance
        else f"{overfished}, with {overfishing}"
    )


def _basis(own: _Status) -> tuple[str, str]:
    return _IN_BRIEF["altered" if is_altered(own.source) else own.source["kind"]]


def _percents(ends: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{rounded(100 * end, 2)}%" for end in ends))


def _one_in_brief(own: _Status) -> str:
    assumed, ends = own.source.get("assumed"), own.spread.get("depletion")
    said = f"The status {_basis(own)[0]}" + (f": {assumption(assumed)}." if assumed else ".")
    said += f" On that basis the stock starts {_state(own)}"
    if not (assumed and assumed["quantity"] == "depletion"):
        said += f", at {rounded(100 * own.values['depletion'], 2)}% of its unfished size"
        said += f" (likely range {_percents(ends)})" if ends else ""
    if assumed and "range" in assumed and not ends:
        return f"{said}. Only the middle of that range is used."
    if ends:
        is_narrow = assumed and "range" not in assumed
        return f"{said}." + " No range is stated for the assumption." * bool(is_narrow)
    unrecorded = own.record.get("parameter_draws")
    return f"{said}. {'Its range is not recorded' if unrecorded else 'No range is known'}."


def _several_in_brief(every: Sequence[_Status]) -> str:
    groups: dict[str, list[str]] = {}
    for own in every[:_MOST_STOCKS]:
        ends = own.spread.get("depletion")
        size = f" ({_percents(ends)} of unfished)" if ends else ""
        groups.setdefault(_basis(own)[1], []).append(f"{own.stock} starts {_state(own)}{size}")
    said = [f"{basis}: {'; '.join(states)}." for basis, states in groups.items()]
    said += [f"“Stock status” has {len(every) - _MOST_STOCKS} more."] * bool(every[_MOST_STOCKS:])
    if lacking := [own for own in every if not own.spread]:
        whose = f" for {listed((own.stock for own in lacking), 3)}" * (len(lacking) < len(every))
        has_one = any(own.record.get("parameter_draws") for own in lacking)
        said.append(f"No range is {'recorded' if has_one else 'known'}{whose}.")
    return " ".join(said)


def status_in_brief(found: Findings) -> str:
    """For the first page: each stock's status in its first scenario, its source and its range."""
    by_stock: dict[str, list[_Status]] = {}
    for case in found.spans:
        if own := _Status.of(found, *case):
            by_stock.setdefault(own.stock, []).append(own)
    if not by_stock:
        return "The status at the start is not recorded."
    firsts = [every[0] for every in by_stock.values()]
    said = [_several_in_brief(firsts) if found.stocks[1:] else _one_in_brief(firsts[0])]
    others = {
        own.scenario
        for first, *rest in by_stock.values()
        for own in rest
        if (_state(own), _basis(own)) != (_state(first), _basis(first))
    }
    if len(others) == 1:
        said.append(f"The status or its source differs in “{found.labels.scenario(*others)}”.")
    elif others:
        said.append(f"The status or its source differs in {len(others)} other scenarios.")
    # Some misfit is usual in an assessment, and its reviewers have seen it.
    apart = [
        own.stock
        for own in firsts
        for fit in disagreeing(found, own.scenario, own.stock)
        if fit.fitted is False
    ]
    if apart:
        whose = f" of {listed(dict.fromkeys(apart), 2)}" * (len(found.stocks) > 1)
        count = f"{len(apart)} indices" if apart[1:] else "an index"
        said.append(f"The history{whose} disagrees with {count} of the stock's abundance.")
    return " ".join(said)
