"""Turning another program's output into a stock folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mse import plugins
from mse.errors import InputError
from mse.notes import Serious, serious_first
from mse.stocks.notes import FORCED, IMPORTED, with_header
from mse.stocks.stock import Stock
from .folder import require_free, write_folder

_WORST_ACCEPTED = 0.02


@dataclass(frozen=True)
class Difference:
    """The worst relative difference between our replay and the source, and where it lies."""

    size: float
    place: str

    @property
    def is_too_large(self) -> bool:
        return not self.size <= _WORST_ACCEPTED


@dataclass(frozen=True)
class Benchmark:
    """One reference point, as we work it out and as the source gives it."""

    name: str  # Such as "F at 40% SPR"
    ours: float
    reported: float

    @property
    def size(self) -> float:
        return abs(self.ours / self.reported - 1)

    def __str__(self) -> str:
        return f"{self.name} is {self.ours:.4g}, not {self.reported:.4g}"


@dataclass(frozen=True)
class Term:
    """One term of the assessment's negative log-likelihood, at the source's estimates."""

    name: str
    ours: float
    reported: float

    @property
    def agrees(self) -> bool:
        """Whether it is within 1% or half a unit."""
        return abs(self.ours - self.reported) <= max(0.5, 0.01 * abs(self.reported))


@dataclass(frozen=True)
class Imported:
    """What `mse.import_stock` returns: the stock, and how well our replay matches its source.

    Attributes
    ----------
    stock
        The stock that was written. `mse.describe_stock` and `mse.fit` take it.
    differences
        The worst relative difference in "SSB", in "catch", and in whatever else was compared. Each
        has a `size`, as a fraction, and the `place` where it lies.
    notes
        What was left out or assumed, with the serious ones first.
    benchmarks
        The reference points that the source gives. Each has a `name`, and the values `ours` and
        `reported`.
    likelihood
        The terms of the negative log-likelihood at the source's estimates, each with `name`, `ours`
        and `reported`. It is empty if the assessment itself could not be carried.
    """

    stock: Stock
    differences: Mapping[str, Difference]
    notes: list[str]
    benchmarks: Sequence[Benchmark] = ()
    likelihood: Sequence[Term] = ()

    @property
    def ssb_error(self) -> float:
        """The worst relative difference from the report's SSB, as a fraction."""
        return self.differences["SSB"].size

    @property
    def catch_error(self) -> float:
        """The worst relative difference from the report's catch by any fleet, as a fraction."""
        return self.differences["catch"].size

    @property
    def summary(self) -> str:
        """A sentence that gives the worst errors in SSB and in catch."""
        return (
            f"Replayed with our dynamics, the worst error against the report is "
            f"{self.ssb_error:.3%} in SSB and {self.catch_error:.3%} in catch."
        )

    @property
    def benchmark_summary(self) -> str:
        """A sentence that names the benchmark furthest from the report's."""
        if not self.benchmarks:
            return "No benchmarks could be compared with the report's."
        worst = max(self.benchmarks, key=lambda each: each.size)
        return (
            f"Of {len(self.benchmarks)} benchmarks, the furthest from the report's is "
            f"{worst.name}, by {worst.size:.2%}: {worst.ours:.5g} against {worst.reported:.5g}."
        )

    @property
    def likelihood_summary(self) -> str:
        """A sentence that counts the likelihood's terms that agree with the report's."""
        if not self.likelihood:
            return "The assessment itself is not carried, so a refit uses a generic model."
        agreeing = sum(term.agrees for term in self.likelihood)
        return (
            f"At the report's estimates, {agreeing} of the {len(self.likelihood)} terms of our "
            "negative log-likelihood are within 1% or half a unit of the report's."
        )


def import_stock(
    report: str | Path,
    folder: str | Path,
    *,
    title: str | None = None,
    species: str | None = None,
    citation: str = "",
    competitors: Sequence[str] = (),
    spr: float | None = None,
    accept_error: bool = False,
) -> Imported:
    """Write a stock folder from a Stock Synthesis report or model folder.

    The history is replayed with this package's dynamics, and compared with the report.

    Parameters
    ----------
    report
        A model folder, a `Report.sso` or a gzipped one, from version 3.24 or 3.30. With the data
        and control files beside it, the assessment itself can be carried too, to be refitted.
    folder
        A new or empty folder to write the stock to.
    title
        The stock's title. None takes the folder's name.
    species
        Labels the stock in cubes, and keys its random streams. None takes the folder's name.
    citation
        The source to credit.
    competitors
        The names of discard-only fleets that stand for another species. They become natural
        mortality.
    spr
        A target spawning potential ratio, between 0 and 1. None keeps the model's own target, or
        takes 0.3 if it has none.
    accept_error
        Write the stock even if the replay misses the report by more than 2%. It then carries a
        serious note.

    Returns
    -------
    Imported
        The stock, the differences from the report, and notes on what was left out or assumed.

    Raises
    ------
    InputError
        If the report cannot be used, or the folder holds anything. Also if the replay misses the
        report by more than 2%, unless `accept_error` is set. Nothing is then written.
    """
    report, folder = Path(report), Path(folder)
    require_free(folder)
    if spr is not None and not 0 < spr < 1:
        raise InputError(f"the SPR target must be between 0 and 1, such as 0.3, not {spr:g}")
    name = folder.resolve().name
    labels = {"title": title or name, "species": species or name, "citation": citation}
    importer, _ = plugins.load("importers", "ss3")
    imported: Imported = importer(report, labels, competitors, spr)
    misses = " and ".join(
        f"its {what} by {each.size:.1%} ({each.place})"
        for what, each in imported.differences.items()
        if each.is_too_large
    )
    if misses and not accept_error:
        raise InputError(
            f"{report}: our replay misses {misses}, which is more than {_WORST_ACCEPTED:.0%}. "
            "The report is damaged, or the model has a feature that was not carried over. Nothing "
            "was written; to import it as it is, use --accept-error"
            + "".join(f"\nNote: {note}" for note in imported.notes)
        )
    forced = [Serious(f"{FORCED} {misses}")] * bool(misses)
    notes = serious_first([*forced, *imported.notes])
    stock = with_header(imported.stock, f"{IMPORTED} {imported.summary}", notes)
    write_folder(stock.files, folder)
    return replace(imported, stock=stock, notes=notes)
