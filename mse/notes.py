"""Notes: whatever qualifies a result. They are plain text, and some are marked as serious."""


class Serious(str):
    """A note that could change a decision, and so belongs on a briefing's first page."""


def about(subject: str, note: str) -> str:
    """The note with its subject in front, as serious as it was.

    >>> isinstance(about("base", Serious("the stock dies out")), Serious)
    True
    """
    return type(note)(f"{subject}: {note}")
