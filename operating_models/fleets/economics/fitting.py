"""Price, cost and joint-revenue regressions, fitted to a user's own tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import tomlkit

from mse.documents.words import significant
from mse.errors import InputError, require_known
from mse.inputs.frames import Source, is_given, read_source
from mse.inputs.tables import Column, Layout, refuse
from .forms import Line, best_form, fit_line
from .money import MONTHS
from .settings import JointRevenue, TripCost

_short = partial(significant, digits=7)
WEIGHT_UNITS = ("lb", "kg", "t")
_LONGEST_LAG = 3  # Months
_RECENT_YEARS = 3
_ABOVE_ZERO = Column(low=1e-300)
_YEAR, _MONTH = Column("integer", low=1900, high=2200), Column("integer", low=1, high=MONTHS)
_PRICES = {
    "year": _YEAR,
    "month": Column("integer", optional=True, low=1, high=MONTHS),
    "landings": Column(),
    "price": Column(optional=True, low=1e-300),
}
_COSTS = {
    "fleet": Column("text"),
    "year": Column("integer", optional=True, low=1900, high=2200),
    "cost": _ABOVE_ZERO,
    "days": Column(low=1e-300, high=366),
    "vessel_length_ft": Column(optional=True, low=1e-300, high=1000),
}
_JOINT = {
    "fleet": Column("text"),
    "year": _YEAR,
    "month": _MONTH,
    "group": Column("text", optional=True),
    "days": Column(),
    "revenue": Column(),
}


@dataclass
class EconomicsFit:
    """The prices, costs and joint revenue that `fit` found.

    Attributes
    ----------
    settings
        A scenario's `economics` table, as far as the data go.
    regressions
        A dict for each regression. It has what it is `of`, the `transform` of the dollars, the
        number of `rows`, `r_squared`, and the `estimates` and their standard `errors` by term. That
        of price adds its `lag` in months, and its `flexibility`: the % change in price for 1% more
        landings, at the means of the data. The others add their `multiplier`.
    notes
        Warnings about the fit, and the keys that `settings` still needs.
    """

    settings: dict[str, Any]
    regressions: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def to_toml(self) -> str:
        """The settings as TOML.

        Returns
        -------
        str
            The text of a file that a scenario can name as its `economics`.
        """
        return tomlkit.dumps(self.settings)


def fit(
    *,
    dollar_year: int,
    prices: Source | None = None,
    costs: Source | None = None,
    joint: Source | None = None,
    weight_unit: str | None = None,
    covariates: Sequence[str] = (),
    lag: int | None = None,
    deflator: Source | None = None,
    trips: Mapping[str, float] | None = None,
    correct_bias: bool = True,
) -> EconomicsFit:
    """Fit a demand curve, trip costs and joint revenue to your own tables.

    Give at least one of `prices`, `costs` and `joint`. Each table is a data frame or a path. All
    fits are ordinary least squares. For costs and joint revenue, AICc chooses among plain, square
    root and log forms.

    Parameters
    ----------
    dollar_year
        The year whose dollars the results are in.
    prices
        A row for each year or month: `year`, optionally `month` (1-12), `landings` in
        `weight_unit`, and `price` in dollars for that unit. A price may be blank. If price does not
        fall as landings rise, the result is a flat price.
    costs
        A row for each trip: `fleet`, its variable `cost` in dollars, its `days` at sea and,
        optionally, `vessel_length_ft`. With a `deflator`, it also needs `year`.
    joint
        A row for each fleet and month: `fleet`, `year`, `month`, the fleet's `days` at sea, and its
        `revenue` from other species in dollars. With the optional `group`, each group of species
        has its own rows and its own regression.
    weight_unit
        The unit of weight in `prices`, which needs it: `"lb"`, `"kg"` or `"t"`.
    covariates
        Other columns of `prices` that may explain price. They are dropped while AICc falls, and the
        rest are held at their means over the last three years.
    lag
        The months by which price follows landings, from 0 to 12. By default, the best of 0 to 3 by
        R². A table without months has no lag.
    deflator
        A price index, with the columns `year` and `value`. With it, the dollars in the tables are
        nominal. By default, they are taken to be those of `dollar_year` already.
    trips
        Each fleet's trips a year at the stock's recent F, which are copied to the settings.
    correct_bias
        Whether to scale each regression so that the mean trip costs the observed mean, and fitted
        joint revenue sums to the observed. False leaves them unscaled, as Stevens (2018) does.

    Returns
    -------
    EconomicsFit
        The `settings` for a scenario's `economics`, the `regressions` behind them, and `notes`.
    """
    if prices is None and costs is None and joint is None:
        raise InputError("give at least one table: prices, costs or joint")
    if not _YEAR.low <= dollar_year <= _YEAR.high:
        raise InputError(f"the dollar year must be a year such as 2016, not {dollar_year}")
    if prices is None and (weight_unit or covariates or lag is not None):
        raise InputError("a weight unit, covariates and a lag go with the prices table")
    fitter = _Fitter(dollar_year, deflator, correct_bias)
    if prices is not None:
        if weight_unit not in WEIGHT_UNITS:
            raise InputError("the prices table needs its weight unit (--weight-unit): lb, kg or t")
        fitter.fit_prices(prices, weight_unit, list(covariates), lag)
    if costs is not None:
        fitter.fit_costs(costs)
    if joint is not None:
        fitter.fit_joint(joint)
    return fitter.finish(trips or {})


def _read(
    source: Source, what: str, columns: Mapping[str, Column], key: tuple[str, ...] = ()
) -> tuple[pd.DataFrame, str]:
    return read_source(source, Layout(columns, key, others_allowed=what != "joint"), what)


class _Fitter:
    def __init__(self, dollar_year: int, deflator: Source | None, correct_bias: bool) -> None:
        self._fit = EconomicsFit({"dollar_year": dollar_year})
        self._fleets: dict[str, dict[str, Any]] = {}
        self._correct_bias = correct_bias
        self._inflation: pd.Series | None = None
        if deflator is not None:
            columns = {"year": _YEAR, "value": _ABOVE_ZERO}
            table, file = _read(deflator, "deflator", columns, ("year",))
            index = table.set_index("year")["value"]
            if dollar_year not in index:
                raise InputError(f"{file}: has no value for the dollar year, {dollar_year}")
            self._inflation = index[dollar_year] / index

    def _real(self, table: pd.DataFrame, column: str, file: str) -> pd.DataFrame:
        if self._inflation is None:
            return table
        factor = table["year"].map(self._inflation)
        for line in table.index[factor.isna()]:
            refuse(file, line, "year", "needs to be a year that the deflator has")
        return table.assign(**{column: table[column] * factor})

    def _record(self, of: str, line: Line, **more: object) -> None:
        shown = ("transform", "rows", "r_squared", "estimates", "errors")
        self._fit.regressions.append({"of": of, **{k: getattr(line, k) for k in shown}, **more})

    def fit_prices(self, source: Source, unit: str, covariates: list[str], lag: int | None) -> None:
        for name in {*covariates} & {*_PRICES, "intercept"}:
            raise InputError(f"{name} cannot be a covariate")
        columns = _PRICES | dict.fromkeys(covariates, Column(low=-np.inf))
        table, file = _read(source, "prices", columns, ("year", "month"))
        if table["price"].isna().all():
            raise InputError(f"{file}: has no prices in a column headed price")
        table, monthly = self._real(table, "price", file), is_given(table, "month", file)
        if lag is not None and not 0 <= lag <= MONTHS * monthly:
            raise InputError("the lag must be 0-12 months, and 0 for a table without months")
        steps = table["year"] * MONTHS + table["month"] if monthly else table["year"]
        table = table.set_index(steps.astype(int)).sort_index()
        priced = table.dropna(subset="price")

        def lagged(months: int) -> pd.DataFrame:
            earlier = table["landings"].reindex(priced.index - months).to_numpy()
            return priced.assign(landings=earlier).dropna(subset="landings")

        def line_at(months: int, kept: Sequence[str]) -> Line | None:
            rows = lagged(months)
            terms = {name: rows[name].to_numpy() for name in ("landings", *kept)}
            return fit_line(rows["price"].to_numpy(), terms)

        lags = range(_LONGEST_LAG * monthly + 1) if lag is None else [lag]
        lines = {months: line for months in lags if (line := line_at(months, covariates))}
        if not lines:
            raise InputError(
                f"{file}: the demand curve is not identified. It needs {len(covariates) + 5} rows "
                "with a price, and landings and covariates that vary apart from each other"
            )
        lag = max(lines, key=lambda months: lines[months].r_squared)
        line, kept = lines[lag], covariates
        while kept:  # Drop covariates one by one, for as long as AIC falls.
            fewer = [[name for name in kept if name != dropped] for dropped in kept]
            simpler, rest = min(
                ((line_at(lag, each) or line, each) for each in fewer), key=lambda pair: pair[0].aic
            )
            if simpler.aic >= line.aic:
                break
            line, kept = simpler, rest
        rows, slope = lagged(lag), line.estimates["landings"]
        flexibility = float(slope * rows["landings"].mean() / rows["price"].mean())
        self._record("price", line, lag=lag, flexibility=flexibility)
        recent = rows[rows["year"] > rows["year"].max() - _RECENT_YEARS]
        self._set_price(line, recent, unit, f"{unit}/{'month' if monthly else 'year'}")

    def _set_price(self, line: Line, recent: pd.DataFrame, unit: str, flow: str) -> None:
        """Covariates stay at their recent means."""
        slopes = dict(line.estimates)
        level = slopes.pop("intercept") + sum(b * recent[x].mean() for x, b in slopes.items())
        slope, at = slopes["landings"], recent["landings"].mean()
        if slope >= 0 or level <= 0 or not at:
            self._fit.settings["price"] = f"{recent['price'].mean():.7g} $/{unit}"
            self._fit.notes.append("the data give no falling demand curve, so the price is flat")
            return
        if slope + 2 * line.errors["landings"] > 0:
            self._fit.notes.append("the slope of demand is within two standard errors of zero")
        self._fit.settings["price"] = {
            "level": f"{level:.7g} $/{unit}",
            "at": f"{at:.7g} {flow}",
            "flexibility": _short(slope * at / level),
        }

    def _regression(
        self, of: str, unit: str, dollars: pd.Series, variables: pd.DataFrame, file: str
    ) -> dict[str, Any]:
        by_trip = unit == "$/trip"
        columns = {str(name): values.to_numpy() for name, values in variables.items()}
        line = best_form(dollars.to_numpy(), columns, may_omit=by_trip)
        if line is None:
            needs = "4 trips" if by_trip else "5 months at sea, with days that vary"
            found = f"{len(dollars)}, from line {dollars.index[0]}" if len(dollars) else "none"
            raise InputError(
                f"{file}: {of} is not identified. It needs at least {needs}, and has {found}"
            )
        table: dict[str, Any] = {"unit": unit, "transform": line.transform}
        table |= {term: _short(value) for term, value in line.estimates.items()}
        # A root or a log, undone, misses the mean; so does a curve that is read at the mean trip.
        if by_trip:
            predicted = TripCost(**table).dollars(**variables.mean())
        else:
            predicted = JointRevenue(**table).dollars(**columns).mean()
        multiplier = float(dollars.mean() / predicted) if self._correct_bias and predicted else 1.0
        self._record(of, line, multiplier=multiplier)
        return {**table, "multiplier": _short(multiplier)}

    def fit_costs(self, source: Source) -> None:
        table, file = _read(source, "costs", _COSTS)
        for name, rows in self._real(table, "cost", file).groupby("fleet", sort=False):
            traits = rows[
                ["days", *["vessel_length_ft"] * is_given(rows, "vessel_length_ft", file)]
            ]
            means = traits.mean().rename({"days": "days_per_trip"}).map(_short).to_dict()
            cost = self._regression(f"the cost of {name}", "$/trip", rows["cost"], traits, file)
            self._fleets[name] = {**means, "cost": cost}

    def fit_joint(self, source: Source) -> None:
        table, file = _read(source, "joint", _JOINT, ("fleet", "year", "month", "group"))
        if self._fleets:
            require_known(file, "fleet", table["fleet"].unique(), self._fleets)
        if not is_given(table, "group", file):
            table["group"] = "all"
        for line in table.index[(table["days"] == 0) & (table["revenue"] > 0)]:
            refuse(file, line, "days", "is 0 in a month with revenue")
        table = self._real(table, "revenue", file)
        for (name, group), months in table.groupby(["fleet", "group"], sort=False):
            rows, of = months[months["days"] > 0], f"the joint revenue of {name} from {group}"
            fitted = self._regression(of, "$/month", rows["revenue"], rows[["days"]], file)
            groups = self._fleets.setdefault(name, {}).setdefault("joint_revenue", {})
            groups[group] = {**fitted, "max_days": float(rows["days"].max())}

    def finish(self, trips: Mapping[str, float]) -> EconomicsFit:
        require_known("trips", "fleet", trips, self._fleets)
        for name, count in trips.items():
            if not 0 < count < np.inf:
                raise InputError(f"trips: {name} needs a number above 0, not {count:g}")
            self._fleets[name]["trips"] = float(count)
        settings = self._fit.settings
        if self._fleets:
            settings["fleets"] = self._fleets
        missing = [key for key in ("price", "fleets") if key not in settings]
        for name, fleet in self._fleets.items():
            needed = ("cost", "trips", "days_per_trip")
            missing += [f"fleets.{name}.{key}" for key in needed if key not in fleet]
        if missing:
            self._fit.notes.append(f"the file or the scenario still needs {', '.join(missing)}")
        return self._fit
