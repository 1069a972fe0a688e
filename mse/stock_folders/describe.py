"""What `mse stock` says about a stock."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mse.dynamics import reference_points as points
from mse.errors import InputError
from mse.kernels.catch_equation import DEAD_WEIGHT, LANDED_WEIGHT
from mse.notes import Serious
from mse.stocks.history import History, replay
from mse.stocks.stock import Stock
from .folder import load_stock
from .status import status_range, status_table
from .status_source import source_in_words, status_source


def describe_stock(
    stock: str | Path | Stock,
    *,
    spr: Sequence[float] = (),
    depletion: Sequence[float] = (),
    override: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """A stock's replayed history, its status and its reference points.

    Parameters
    ----------
    stock
        A bundled name, the path of a stock folder, or the `stock` of a fit or an import.
    spr
        Further spawning potential ratios to find the F for, each between 0 and 1. For example, 0.4
        adds `f_spr40`.
    depletion
        Further shares of unfished SSB to find the F for. For example, 0.4 adds `f_depletion40`.
    override
        Changes to the stock's own keys, as in a scenario. It needs the stock's name or folder. None
        changes nothing.

    Returns
    -------
    dict
        Plain JSON types. SSB is in `ssb_unit`. F is in the stock's `f_measure`, which `f_meaning`
        puts into words. The other keys are:

        - `title`, `species`, `citation`: the stock's labels.
        - `years`, `ages`: the first and the last of each.
        - `fleets`: by name, each with its `unit`, whether it is `bycatch`, its fully selected
          `recent_f`, and `recent_landings_t` in tonnes a year.
        - `indices`, `competitors`: their names.
        - `seasons`: the months in each, by name. It is empty for a yearly stock.
        - `areas`: by name, each with its `unfished_share` and `last_share` of SSB. It is empty for
          a stock with none.
        - `stock_recruit`, `ssb0`: the curve with its parameters, and unfished SSB.
        - `ssb`, `f`, `recruits`: dicts by year, with the year as text. Recruits are in thousands.
        - `replay_error`: the worst relative difference from the SSB that the source reports, or
          None if it reports none.
        - `has_draws`: whether the stock has parameter draws.
        - `benchmark`: the basis of its limits in words, such as "30% SPR".
        - `status`: `ssb_current`, `msst`, `ssb_target`, `ssb_over_msst`, `overfished`, `f_current`,
          `mfmt`, `f_over_mfmt`, `overfishing`, `oy` in tonnes landed, and `f_oy`. Its `definitions`
          say what they mean for this stock. With parameter draws, it is for their central values.
        - `status_source`: where the status came from, in `words` and as a `kind`: "assumed",
          "life_history" (from R0 and catches), "tables", "imported" or "fitted".
        - `status_range`: None without parameter draws. Otherwise the number of `draws`; the shares
          of them that are `overfished` and that have `overfishing`; and the 5th and the 95th
          percentile of `depletion`, and of each SSB, F and ratio in `status` but the optimum's.
        - `reference_points`: `f_spr30`, `f_depletion30`, `f_01`, `f_max`, `f_msy`, `ssb_msy`,
          `mfmt`, `ssb_target` and `msst`; and `msy`, `msy_landings` and `msy_dead` in tonnes a
          year. `msy` is whichever of those two the stock's benchmarks maximise. A point is None
          where no F reaches it.
        - `notes`: whatever qualifies the stock, with the serious ones first.

    Examples
    --------
    >>> import mse
    >>> stock = mse.describe_stock("vermilion-sedar67", spr=[0.4])
    >>> stock["years"], stock["status"]["overfished"]
    ([1950, 2017], False)
    >>> round(stock["reference_points"]["f_spr40"], 2)
    0.13
    """
    for level in (*spr, *depletion):
        if not 0 < level < 1:
            raise InputError(f"an SPR or depletion level must be between 0 and 1, not {level:g}")
    stock = load_stock(stock, override)
    settings, history = stock.settings, replay(stock)
    dynamics, past = history.dynamics, history.past
    currency = points.yield_currency(settings.benchmarks)
    msy, limits = (
        points.at_msy(dynamics, currency),
        points.status_limits(dynamics, settings.benchmarks),
    )
    with_competition = settings.benchmarks.with_competition
    states = {
        **{
            f"f_spr{100 * level:g}": points.at_spr(dynamics, level, with_competition)
            for level in (0.3, *spr)
        },
        **{
            f"f_depletion{100 * level:g}": points.at_depletion(dynamics, level, with_competition)
            for level in (0.3, *depletion)
        },
        "f_01": points.at_yield_per_recruit_slope(dynamics, currency, 0.1),
        "f_max": points.at_yield_per_recruit_slope(dynamics, currency, 0.0),
        "f_msy": msy,
    }

    source, notes = status_source(history), list(stock.notes)
    try:
        spread = _range(stock)
    except InputError as error:  # The central values can still be described.
        spread = None
        notes.insert(0, Serious(f"the status has no range, since a parameter draw fails: {error}"))

    def by_year(values: Any) -> dict[str, float]:
        return {str(year): float(value) for year, value in zip(stock.years, values, strict=True)}

    return {
        "title": settings.title,
        "species": settings.species,
        "citation": settings.citation,
        "years": settings.years,
        "ages": [0, stock.ages - 1],
        "ssb_unit": settings.ssb_unit,
        "f_measure": settings.f_measure,
        "f_meaning": str(stock.f_measure),
        "benchmark": str(settings.benchmarks),
        "fleets": {
            name: {
                "unit": fleet.unit,
                "bycatch": fleet.bycatch,
                "recent_f": float(history.recent_f[at]),
                "recent_landings_t": float(past.catches[stock.recent, LANDED_WEIGHT, at].mean()),
            }
            for at, (name, fleet) in enumerate(settings.fleets.items())
        },
        "indices": list(settings.indices),
        "competitors": list(stock.competition),
        "seasons": {name: season.months for name, season in settings.seasons.items()},
        "areas": _areas(history),
        "stock_recruit": settings.recruitment.model_dump(
            include={"curve", "r0", "steepness", "shape"}, exclude_none=True
        ),
        "ssb0": dynamics.stock_recruit.ssb0,
        "ssb": by_year(past.ssb),
        "f": by_year(past.f),
        "recruits": by_year(past.recruits),
        "replay_error": history.ssb_error(),
        "has_draws": stock.draws is not None,
        "notes": notes,
        "status": status_table(history),
        "status_source": {**source, "words": source_in_words(source)},
        "status_range": spread,
        "reference_points": {
            **{name: state and state.f for name, state in states.items()},
            "msy": msy and msy.catch(currency),
            "msy_landings": msy and msy.catch(LANDED_WEIGHT),
            "msy_dead": msy and msy.catch(DEAD_WEIGHT),
            "ssb_msy": msy and msy.ssb,
            "mfmt": limits.mfmt,
            "ssb_target": limits.ssb_target,
            "msst": limits.msst,
        },
    }


def _range(stock: Stock) -> dict[str, Any] | None:
    if stock.draws is None:
        return None
    draws = [replay(each) for each in stock.draws()]
    dynamics = [each.dynamics for each in draws]
    limits = [points.status_limits(each, stock.settings.benchmarks) for each in dynamics]
    return status_range(draws, limits, [each.stock_recruit.ssb0 for each in dynamics])


def _areas(history: History) -> dict[str, dict[str, float]]:
    stock, usual = history.stock, history.dynamics.biology
    if not (stock.settings.areas and usual.partition):
        return {}
    spawning = {
        "unfished_share": usual.unfished()[0] * usual.fecundity,
        "last_share": history.alive_at(usual.spawn_time)[-1] * stock.biology.fecundity[-1],
    }
    by_area = {key: usual.partition.by_area(each / each.sum()) for key, each in spawning.items()}
    return {
        name: {key: float(shares[at]) for key, shares in by_area.items()}
        for at, name in enumerate(stock.settings.areas)
    }
