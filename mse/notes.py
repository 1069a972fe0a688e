"""Notes: whatever qualifies a result. They are plain text, and some are marked as serious.

A note about a scenario, a procedure or both begins with their names: "base, quota: ...".
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

_FIGURE = re.compile(r"(?<![\w.])\d[\d,]*(\.\d+)?(e[-+]\d+)?")
_NAMES_SHOWN = 5


class Serious(str):
    """A note that could change a decision, and so belongs on a briefing's first page."""


def about(subject: str, note: str) -> str:
    """The note with its subject in front, as serious as it was.

    >>> isinstance(about("base", Serious("the stock dies out")), Serious)
    True
    """
    return type(note)(f"{subject}: {note}")


def serious_if(is_serious: bool, note: str) -> str:
    return Serious(note) if is_serious else note


def without_figures(note: str) -> str:
    return _FIGURE.sub("", note)


def serious_first(notes: Iterable[str]) -> list[str]:
    """Each note once, and otherwise in the order given."""
    return list(dict.fromkeys(sorted(notes, key=lambda note: not isinstance(note, Serious))))


@dataclass(frozen=True)
class Subjects:
    """The names that the notes of one study may begin with."""

    scenarios: Collection[str]
    procedures: Collection[str]

    def split(self, note: str) -> tuple[str, str, str]:
        """Its scenario, its procedure and the rest. A name that it lacks is empty.

        >>> Subjects(["a", "a, b"], ["x"]).split("a, b, x: it fell back: twice")
        ('a, b', 'x', 'it fell back: twice')
        """
        for colon in re.finditer(": ", note):  # Names may hold colons and commas too.
            subject, rest = note[: colon.start()], type(note)(note[colon.end() :])
            if subject in self.scenarios:
                return subject, "", rest
            if subject in self.procedures:
                return "", subject, rest
            for comma in re.finditer(", ", subject):
                scenario, procedure = subject[: comma.start()], subject[comma.end() :]
                if scenario in self.scenarios and procedure in self.procedures:
                    return scenario, procedure, rest
        return "", "", note

    def split_any(self, note: str) -> tuple[str, str, str]:
        """Also one from before the run, which names its procedure first.

        >>> Subjects(["a"], ["x"]).split_any("x, in a: its index ends")
        ('a', 'x', 'its index ends')
        """
        for procedure in (name for name in self.procedures if note.startswith(f"{name}, in ")):
            scenario, other, rest = self.split(type(note)(note[len(f"{procedure}, in ") :]))
            if scenario and not other:
                return scenario, procedure, rest
        return self.split(note)

    def said_once(self, notes: Iterable[str], briefly: bool = False) -> list[str]:
        """Serious notes first, and each once with all its scenarios.

        `briefly` also lets a note stand for later ones that differ from it only in their figures.

        >>> both = Subjects(["a", "b"], ["x"])
        >>> both.said_once(["a: is odd", "b: is odd", "b, x: is 3 out", "a, x: is 2 out"], True)
        ['a, b: is odd', 'b, x: is 3 out. Likewise, with other figures, for a']
        """
        groups: dict[tuple, list[tuple[str, str, str]]] = {}
        for note in serious_first(notes):
            scenario, procedure, rest = parts = self.split(note)
            # Two notes of one case that differ in a figure are about different things.
            twins = 0
            while True:
                alike = without_figures(rest).replace("trials", "trial")
                key = (bool(scenario), type(note), twins, alike if briefly else (procedure, rest))
                if all(parts[:2] != other[:2] for other in groups.get(key, [])):
                    break
                twins += 1
            groups.setdefault(key, []).append(parts)
        return [self._joined(group, briefly) for group in groups.values()]

    def _joined(self, group: list[tuple[str, str, str]], briefly: bool) -> str:
        _, procedure, rest = group[0]
        same = [each for each in group if each[1:] == (procedure, rest)]
        own = {each[0] for each in same}
        scenarios = _names([name for name in self.scenarios if name in own], briefly)
        if len(same) == len(self.scenarios) > _NAMES_SHOWN:
            scenarios = f"all {len(same)} scenarios"
        subject = ", ".join(filter(None, [scenarios, procedure]))
        note = about(subject, rest) if subject else rest
        if not (others := [each for each in group if each not in same]):
            return note
        cases = _names([each[0] for each in others], briefly)
        if {each[1] for each in others} != {procedure}:
            cases = " in ".join(filter(None, [_names([e[1] for e in others], briefly), cases]))
        differ = ", with other figures," * any(each[2] != rest for each in others)
        return type(note)(f"{note.removesuffix('.')}. Likewise{differ} for {cases}")


def _names(names: list[str], briefly: bool) -> str:
    names = list(dict.fromkeys(filter(None, names)))
    if briefly and len(names) > _NAMES_SHOWN:
        return f"{', '.join(names[: _NAMES_SHOWN - 1])} and {len(names) - _NAMES_SHOWN + 1} others"
    return ", ".join(names)
