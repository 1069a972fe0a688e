"""What a reader must know before trusting any number: in plain words, or with the study's names."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from mse.cube.notes import fault_notes, subjects_of
from mse.cube.reading import missing_fleets_note, unfinished_note
from mse.documents.words import capitalised, counted, listed, quoted
from mse.idle import CLAIM
from mse.notes import Serious, serious_first, serious_if, without_figures
from mse.performance_metrics.wording import wording
from .findings import Findings
from .names import CODE, with_labels
from .plain_notes import in_plain_words

_FEW_TRIALS = 100
_ALL = 1000
_ENDS_EARLY = re.compile(r"the study ends before (.+) has any effect")
_WITHDRAWN = re.compile(r"These (\w+)s are stored, but no longer in the study: ")
_NOUNS = {"scenario": "scenarios", "procedure": "options"}
Naming = Callable[[str, str], str]  # From "scenario" or "procedure", and a name


class ForAnalyst(str):
    """The count of the notes that stand only in the technical appendix."""


@dataclass(frozen=True)
class PlainNote:
    """A name is empty if the note holds for all."""

    scenario: str
    procedure: str
    stock: str
    text: str  # Empty if it concerns only the analyst
    is_serious: bool
    original: str


def named_doubts(found: Findings) -> list[str]:
    """For the analyst, from the gravest."""
    notes = found.subjects.said_once(found.notes)
    gaps = []
    if note := unfinished_note(found.cube):
        gaps += [f"These results are incomplete. {note}{_not_begun(found, _name)}"]
        gaps += fault_notes(found.cube)
    gaps += [*_left_out(found, _name), *filter(None, [missing_fleets_note(found.cube)])]
    return serious_first([*map(Serious, gaps), *notes, *map(Serious, _cautions(found, _name))])


def doubts(found: Findings, briefly: bool = False) -> list[str]:
    """For everyone else, from the gravest.

    `briefly` lets a note stand for later ones that differ from it only in their figures, and leaves
    out the count of those that are only in the appendix.
    """

    def label(dim: str, name: str) -> str:
        return quoted(getattr(found.labels, dim)(name), name)

    notes = plain_notes(found)
    said = said_once(found, [note for note in notes if note.text], briefly)
    gaps, cautions = _plain_gaps(found, label), _cautions(found, label)
    every = serious_first([*map(Serious, gaps), *said, *map(Serious, cautions)])
    hidden = found.subjects.said_once(note.original for note in notes if not note.text)
    if hidden and not briefly:
        count = counted(len(hidden), "further note" if every else "note")
        every.append(ForAnalyst(f"The technical appendix has {count} for the analyst."))
    return every


def doubts_by_scenario(found: Findings) -> dict[str, list[str]]:
    """The serious ones on each scenario's stocks, for a place where the scenario is named."""
    said: dict[str, list[str]] = {name: [] for name in found.subjects.scenarios}
    for note in plain_notes(found):
        if note.is_serious and note.scenario and not note.procedure:
            whose = f"for {note.stock}: " * bool(note.stock)
            said[note.scenario].append(capitalised(f"{whose}{note.text.removesuffix('.')}."))
    return said


def _name(dim: str, name: str) -> str:
    return name


def _not_begun(found: Findings, naming: Naming) -> str:
    empty = [s for s in found.cube["scenario"].values.tolist() if s not in found.scenarios]
    return f" There is nothing yet for {listed(naming('scenario', s) for s in empty)}." * bool(
        empty
    )


def _left_out(found: Findings, naming: Naming) -> Iterator[str]:
    for dim, words in _NOUNS.items():
        if out := found.left_out(dim):
            names = [naming(dim, name) for name in out]
            yield f"This briefing leaves out some of the study's {words}: {listed(names)}."


def _plain_gaps(found: Findings, label: Naming) -> Iterator[str]:
    cube = found.cube
    if unfinished_note(cube):
        done, fault = int((cube["done"] == 1).sum()), " The last run stopped on a fault."
        yield (
            f"These results are incomplete: only {done:,} of {cube['done'].size:,} futures have "
            f"been simulated.{_not_begun(found, label)}{fault * bool(fault_notes(cube))}"
        )
    yield from _left_out(found, label)
    if missing_fleets_note(cube):
        fleets = listed(map(found.labels.fleet, cube["fleet"].values.tolist()), _ALL)
        yield f"Some fleets were left out of these results, so totals are of {fleets} alone."
    for dim, words in _NOUNS.items():
        if gone := [name for name in cube[dim].values.tolist() if name not in found.listed(dim)]:
            names = listed((label(dim, name) for name in gone), _ALL)
            yield f"These {words} are shown, but are no longer in the study: {names}."


def _cautions(found: Findings, naming: Naming) -> Iterator[str]:
    def options(names: Sequence[str]) -> str:
        return listed(naming("procedure", name) for name in names)

    if failing := found.marks.fell_back:
        most = wording("fallback_rate").amount(found.mishaps["value"].max())
        yield (
            f"‡ The rule or its assessment failed for {options(failing)} (at worst, {most} of "
            "the time), and a stand-in was used. The results include those years."
        )
    if seeing := found.marks.see_truth:
        whom = f"{options(seeing)} {'are' if seeing[1:] else 'is'}"
        whom = "Every option is" if len(seeing) == len(found.procedures) > 2 else whom
        yield (
            f"† {whom} given the true state of the "
            "stock, perhaps with errors added. No real manager has that, so real results may "
            "be worse."
        )
    if found.trials[0] < _FEW_TRIALS:
        yield f"With only {counted(found.trials[0], 'simulated future')}, the numbers are rough."


def plain_notes(found: Findings) -> list[PlainNote]:
    """The cube's notes on what the briefing holds."""
    subjects, shown = subjects_of(found.cube.attrs), found.subjects
    stocks = {
        name: about["species"]
        for scenario in found.study["scenarios"].values()
        for about in (each["about"] for each in scenario.get("stocks", []) if "about" in each)
        for name in (about.get("name", about["species"]), about["species"])
    }
    notes = []
    for note in (each for each in found.notes if not _WITHDRAWN.match(each)):
        scenario, procedure, rest = subjects.split_any(note)
        if scenario in subjects.procedures and not procedure and rest.startswith(("it ", "its ")):
            scenario, procedure = "", scenario  # They share a name.
        stock, colon, after = rest.partition(": ")
        # Earlier cubes do not record what the study calls each stock.
        is_stock = stock in stocks or (
            len(found.stocks) > 1 and " " not in stock and in_plain_words(after, found.labels)
        )
        stock, rest = (stocks.get(stock, stock), after) if colon and is_stock else ("", rest)
        is_serious = isinstance(note, Serious)
        if early := _ENDS_EARLY.fullmatch(rest):
            procedure, text = early[1], "the study ends before the option has any effect"
        else:
            is_of_stock = bool(scenario and not procedure)
            text = _plainly(found, serious_if(is_serious, str(rest)), stock or None, is_of_stock)
        if scenario in ("", *shown.scenarios) and procedure in ("", *shown.procedures):
            notes.append(PlainNote(scenario, procedure, stock, text, is_serious, note))
    return notes


def _plainly(found: Findings, note: str, stock: str | None, is_of_stock: bool) -> str:
    """One that is serious is never left out, even if it must stay in its author's words.

    Slight ones on a stock are an importer's, or on the keys of a scenario: matters of method.
    """
    if plain := in_plain_words(note, found.labels, stock):
        return plain
    text = with_labels(note, found.labels, stock)
    is_technical = is_of_stock or CLAIM in note or CODE.search(text)
    return text if isinstance(note, Serious) or not is_technical else ""


def said_once(found: Findings, notes: Iterable[PlainNote], briefly: bool) -> list[str]:
    """Each with all the scenarios and options that it holds for."""
    groups: dict[tuple, dict[tuple[str, str], list[PlainNote]]] = {}
    for note in notes:
        alike = without_figures(note.text) if briefly else note.text
        key = alike, note.stock, note.is_serious, bool(note.scenario), bool(note.procedure)
        groups.setdefault(key, {}).setdefault((note.stock, note.text), []).append(note)
    said = []
    for group in groups.values():
        own, *others = group.values()
        first, text = own[0], own[0].text.removesuffix(".")
        cases = {(note.scenario, note.procedure) for note in own}
        rest = {(note.scenario, note.procedure) for each in others for note in each}
        where = _where(found, cases, briefly)
        where = ", ".join(filter(None, [first.stock and f"for {first.stock}", where]))
        line = capitalised(f"{where}: {text}." if where else f"{text}.")
        if others:  # Two notes of one case that differ in a figure are about different things.
            also = _where(found, rest - cases, briefly) if rest - cases else "in other respects"
            line += f" Likewise, with other figures, {also}."
        said.append(serious_if(first.is_serious, line))
    return said


def _where(found: Findings, cases: set[tuple[str, str]], briefly: bool) -> str:
    """Such as "with “A” and “B”, in every scenario"."""
    most, every = 4 if briefly else 12, found.cube["scenario"].values.tolist()
    by_scenarios: dict[tuple[str, ...], list[str]] = {}
    for procedure in ("", *found.procedures):
        pairs = product(("", *every), [procedure])
        if scenarios := tuple(pair[0] for pair in pairs if pair in cases):
            by_scenarios.setdefault(scenarios, []).append(procedure)
    parts = []
    for scenarios, procedures in by_scenarios.items():
        options = listed((quoted(found.labels.procedure(p)) for p in procedures if p), most)
        if len(procedures) == len(found.procedures) > 2:
            options = "every option"
        names = listed((quoted(found.labels.scenario(s)) for s in scenarios if s), most)
        names = names and f"in scenario{'s' * (len(scenarios) > 1)} {names}"
        if names and len(scenarios) == len(every):
            names = "in every scenario" * (len(every) > 1)
        parts.append(", ".join(filter(None, [options and f"with {options}", names])))
    return "; and ".join(parts)
