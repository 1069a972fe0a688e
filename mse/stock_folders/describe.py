"""What `mse stock` says about a stock."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mse.dynamics import reference_points as points
from mse.errors import InputError
from mse.kernels.catch_equation import DEAD_WEIGHT, LANDED_WEIGHT
from mse.stocks.history import replay
from mse.stocks.stock import Stock
from .folder import load_stock
from .status import status_table


def describe_stock(
    stock: str | Path | Stock,
    *,
    spr: Sequence[float] = (),
    depletion: Sequence[float] = (),
    override: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """A stock's replayed history and its status and reference points, as plain JSON types.

    `spr` and `depletion` add the F at further levels, such as `f_spr40` for 0.4. A reference
    point is None where no F reaches it. `override` changes the stock as it does in a scenario.
    `notes` lists what qualifies the stock, with the serious ones first.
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
        "stock_recruit": settings.recruitment.model_dump(
            include={"curve", "r0", "steepness", "shape"}, exclude_none=True
        ),
        "ssb0": dynamics.stock_recruit.ssb0,
        "ssb": by_year(past.ssb),
        "f": by_year(past.f),
        "recruits": by_year(past.recruits),
        "replay_error": history.ssb_error(),
        "has_draws": stock.draws is not None,
        "notes": list(stock.notes),
        "status": status_table(history),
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
