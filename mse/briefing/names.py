"""Labels in place of the names in text that was written with names."""

import re

from mse.documents.words import quoted
from mse.labels import Labels

# Keys, flags, files and commands
CODE = re.compile(
    r"\w_\w|\w = |`|\[[a-z]|(?<!\S)--\w|\b[a-z]{2,}\.[A-Za-z]{2,}|\bmse [a-z]+|\w\(\)|\bobs\."
)
_NAME = re.compile(r"(?P<index>\b(?:index|indices) )?(?<![\w.“])(?P<name>\w+)(?![\w”]|\.\w)")


def is_no_word(name: str) -> bool:
    """A fleet named "line" cannot be told from the word, but one named "CM_E" or "REC" can."""
    return bool(re.search(r"[_\d]|.[A-Z]", name))


def with_labels(text: str, labels: Labels, stock: str | None = None) -> str:
    """Of fleets and indices. One name may be both, and is a fleet's unless the text says index."""

    def swap(found: re.Match[str]) -> str:
        name, lead = found["name"], found["index"] or ""
        kinds = ("indices", "fleets") if lead else ("fleets", "indices")
        label = next(filter(None, (labels.given(kind, name, stock) for kind in kinds)), None)
        if not label or not is_no_word(name) or label in text:
            return found[0]
        return lead + quoted(label)

    return _NAME.sub(swap, text)
