"""Numbers and lists as they stand in a sentence."""

import math
from collections.abc import Iterable


def rounded(value: float, digits: int = 3) -> str:
    """
    >>> rounded(1554.7), rounded(0.031416), rounded(2.0), rounded(6.697e11), rounded(float("nan"))
    ('1,555', '0.0314', '2', '6.7e+11', 'none')
    """
    if not math.isfinite(value):
        return "none"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


def spelled(value: float, digits: int = 3) -> str:
    """
    >>> spelled(1554.7), spelled(664_581), spelled(-3.43e6), spelled(6.697e11)
    ('1,555', '665,000', '-3.43 million', '670 billion')
    """
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if size <= abs(value) < 1e15:
            return f"{rounded(value / size, digits)} {word}"
    return rounded(significant(value, digits) if abs(value) >= 1e4 else value, digits)


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def quoted(label: str, name: str = "") -> str:
    """A label stands in quotation marks within a sentence, or its words would run on into it."""
    return name if label == name else f"“{label}”"


def period(first: int, last: int) -> str:
    """
    >>> period(2026, 2030), period(2026, 2026)
    ('2026-2030', '2026')
    """
    return f"{first}" + f"-{last}" * (last != first)


def percent(share: float) -> str:
    """
    >>> percent(0.75), percent(1 / 3), percent(12.5)
    ('75%', '33.3%', '1,250%')
    """
    return f"{rounded(100 * share)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Iterable[str], most: int = 5) -> str:
    """
    >>> listed("abc"), listed("abcdef", most=3)
    ('a, b and c', 'a, b and 4 others')
    """
    names = list(names)
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
