"""The stock's history against its indices: the figure, and whether the two agree."""

from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.figure import Figure

from mse.analysis.index_fits import IndexFit, index_fits
from mse.cube.reading import stock_record
from mse.documents.blocks import Alert, Block, Paragraph
from mse.documents.words import listed
from mse.figures import style
from mse.figures.history import inches_for, stock_history
from .findings import Findings
from .pictures import picture

_MOST_PANELS = 14  # Of indices: they fill a page


def disagreeing(found: Findings, scenario: str, stock: str) -> list[IndexFit]:
    about = stock_record(found.cube, scenario, stock).get("about", {})
    return [fit for fit in index_fits(about) if fit.disagrees]


def _names(found: Findings, stock: str, fits: Sequence[IndexFit]) -> str:
    return listed([f"“{found.labels.index(fit.name, stock)}”" for fit in fits], _MOST_PANELS)


def _whether_fitted(found: Findings, stock: str, fits: Sequence[IndexFit]) -> str:
    these = "its indices" if fits[1:] else "its index"
    unfitted = [fit for fit in fits if not fit.fitted]
    if not unfitted:
        return f"The history was fitted to {these}, among any other data."
    if len(unfitted) < len(fits):
        return f"The history was fitted to {these}, except {_names(found, stock, unfitted)}."
    if unfitted[0].fitted is None:
        return f"The history was not fitted to {these} here, though its source may have been."
    return f"The history was not fitted to {these}."


def _disagreement(found: Findings, stock: str, fit: IndexFit) -> str:
    said = []
    if fit.drift:
        sides = (
            "below the history to above it" if fit.drift > 0 else "above the history to below it"
        )
        said.append(f"over {fit.years[0]}-{fit.years[-1]} it trends from {sides}")
    if fit.is_often_missed:
        said.append(f"the history misses the 95% range of {fit.misses} of its {fit.count} values")
    return f"{_names(found, stock, [fit])}: {', and '.join(said)}."


def _agreement(found: Findings, stock: str, fits: Sequence[IndexFit]) -> Iterator[Block]:
    if apart := [fit for fit in fits if fit.disagrees]:
        which = f"{len(apart)} of its {len(fits)} indices" if fits[1:] else "its index"
        lead = f"The history of {stock} disagrees with {which}, so its status is less sure than "
        each = [_disagreement(found, stock, fit) for fit in apart]
        yield Alert([f"{lead}it looks, and so are the risks.", *each])
    elif judged := [fit for fit in fits if fit.can_be_judged]:
        which = "its indices" if judged[1:] else f"the index {_names(found, stock, judged)}"
        yield Paragraph(
            f"The history of {stock} does not clearly disagree with {which}. That does not confirm "
            "its status: an index shows the trend of a stock, not its size."
        )
    if noisy := [fit for fit in fits if fit.is_scattered and not fit.disagrees]:
        yield Paragraph(
            f"The values of {_names(found, stock, noisy)} scatter about the history more than "
            "their stated errors allow."
        )
    if few := [fit for fit in fits if not fit.can_be_judged]:
        yield Paragraph(f"There are too few values of {_names(found, stock, few)} to judge by.")


def same_history(found: Findings, scenario: str, stock: str) -> Paragraph:
    """For a scenario that shares its history with this one, which has the rest."""
    apart = disagreeing(found, scenario, stock)
    return Paragraph(
        f"The history of {stock} is the same as in “{found.labels.scenario(scenario)}”."
        + f" It disagrees with {_names(found, stock, apart)}." * bool(apart)
    )


def history(found: Findings, scenario: str, stock: str, with_picture: bool) -> Iterator[Block]:
    about = stock_record(found.cube, scenario, stock).get("about", {})
    if "history" not in about:
        return
    fits, years = index_fits(about), about["history"]["years"]
    fitted = _whether_fitted(found, stock, fits) if fits else ""
    if with_picture:
        kept = {fit.name for fit in sorted(fits, key=lambda f: not f.disagrees)[:_MOST_PANELS]}
        shown = [fit.name for fit in fits if fit.name in kept]
        said = [
            f"The history of the spawning stock, {years[0]}-{years[-1]}"
            + f", and its {'indices' if fits[1:] else 'index'}" * bool(fits)
            + f": {found.case(scenario, stock)}.",
            fitted,
            "Dots are observations, with their 95% ranges. The line through them is what the "
            "history predicts, scaled to fit." * bool(fits),
            "Bands hold nine tenths of the versions of the stock." * ("range" in about["status"]),
            f"{len(shown)} of {len(fits)} indices are shown." * (len(shown) < len(fits)),
        ]

        def draw(figure: Figure) -> None:
            where: dict[str, Any] = {"scenario": scenario, "stock": stock}
            ax = stock_history(found.cube, shown, ax=figure.subplots(), **where)
            style.label(ax, y="% of unfished", title="Spawning stock")

        yield picture(
            draw,
            inches_for(len(shown)),
            " ".join(filter(None, said)),
            f"Line charts of the past spawning stock of {stock}, and of each index by year.",
        )
    elif fitted:
        yield Paragraph(fitted)
    if "past" not in about:
        yield Paragraph(
            f"These results do not record the past indices of {stock}, so its history cannot be "
            "checked against them. Run the study again to record them."
        )
    elif not fits:
        yield Paragraph(f"There is no past index of {stock} to check its history against.")
    yield from _agreement(found, stock, fits)
