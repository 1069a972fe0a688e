"""Finding a stock's economics, and checking them against the stock."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse import plugins
from mse.errors import InputError, require_known
from mse.inputs.settings import checked, read_toml
from mse.stocks.history import History
from mse.studies.cases import merged
from operating_models.context import Context
from .accounts import Ledger, trip_cost
from .settings import Economics, JointRevenue, TripCost

FILE_IN_STOCK = "economics.toml"
EconomicsLike = str | Path | Mapping[str, Any]
_ABSURD_DOLLARS = 1e11
_EITHER = {"trips": "catchability", "catchability": "trips"}


def read_economics(
    given: EconomicsLike, history: History, folder: Path = Path(), place: str = "economics"
) -> Economics:
    """A table, a file, a stock that has one, or a table whose keys lie over those of its `file`."""
    table = dict(given) if isinstance(given, Mapping) else {"file": given}
    if (file := table.pop("file", None)) is not None:
        path = _find(file, folder, place)
        under = read_toml(path)
        place = f"{place}, with {path}" if table else str(path)
        table = merged(_without_replaced(under, table), table)
    economics = checked(Economics, table, place)
    _require_usable(economics, history, place)
    return economics


def _without_replaced(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """A new demand curve or regression must not inherit the old one's terms."""
    kept = dict(under)
    for key, value in over.items():
        if key in _EITHER:
            kept.pop(_EITHER[key], None)
        if isinstance(value, Mapping) and isinstance(kept.get(key), Mapping):
            is_whole = "level" in value or "transform" in value
            kept[key] = {} if is_whole else _without_replaced(kept[key], value)
    return kept


def scenario_economics(given: EconomicsLike | None, context: Context) -> Economics | None:
    if given is None:
        return None
    history = context.histories[context.name]
    return read_economics(given, history, context.folder, f"{context.place}.economics")


def stock_ledger(given: EconomicsLike | None, history: History) -> Ledger | None:
    """For an analysis of one stock, which by default has its folder's own economics, if any."""
    own = Path(history.stock.origin, FILE_IN_STOCK)
    if given is None and not own.is_file():
        return None
    economics = read_economics(own if given is None else given, history)
    return Ledger(economics, history.stock.fleets, history.recent_f)


def require_same_dollars(by_stock: Iterable[Economics | None], place: str) -> None:
    years = sorted({each.dollar_year for each in by_stock if each})
    if len(years) > 1:
        raise InputError(
            f"{place}.stocks: their economics need one dollar_year, not {years[0]} and {years[-1]}"
        )


def _find(file: object, folder: Path, place: str) -> Path:
    if not isinstance(file, str | Path):
        raise InputError(f"{place}.file: should name a file or a stock, not {file!r}")
    try:
        path = plugins.locate("stocks", "stock", file, folder)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if path.is_dir() and not (path / FILE_IN_STOCK).is_file():
        raise InputError(f"{place}: the stock {file} has no {FILE_IN_STOCK}")
    return path / FILE_IN_STOCK if path.is_dir() else path


@np.errstate(over="ignore")
def _require_usable(economics: Economics, history: History, place: str) -> None:
    recent_f = dict(zip(history.stock.fleets, history.recent_f, strict=True))
    require_known(f"{place}: fleets", "fleet", economics.fleets, recent_f)
    for name, fleet in economics.fleets.items():
        key = f"{place}: fleets.{name}"
        if fleet.trips and not recent_f[name] > 0:
            raise InputError(f"{key}.trips: the fleet has no recent F, so give catchability")
        dollars = trip_cost(fleet).dollars
        if isinstance(fleet.cost, TripCost) and not 0 < dollars < _ABSURD_DOLLARS:
            raise InputError(f"{key}.cost: the regression comes to {dollars:g} dollars a trip")
        for group, joint in fleet.joint_revenue.items():
            if not isinstance(joint, JointRevenue):
                continue
            if joint.max_days and not joint.dollars(days=joint.max_days) < _ABSURD_DOLLARS:
                raise InputError(f"{key}.joint_revenue.{group}: is absurdly large at its max_days")
            grows_without_bound = joint.transform == "ln" and max(joint.days, joint.sqrt_days) > 0
            if grows_without_bound and not joint.max_days:
                raise InputError(
                    f"{key}.joint_revenue.{group}: this form explodes beyond the effort that it "
                    "was fitted to, so give max_days"
                )
