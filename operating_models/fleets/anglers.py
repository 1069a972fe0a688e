"""Anglers who choose among species by the rules on each, in the closed loop."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats
from mse.errors import InputError, require_known
from mse.loop.controls import BAG_LIMIT, MIN_SIZE, SEASON_DAYS
from mse.notes import Serious
from mse.statistics import log_sd_of
from mse.streams import Streams
from operating_models.context import Context
from operating_models.settings import AnglersScenario
from .compliance import ComplianceGroups
from .regulations import Regulations
from .targeting.model import ChoiceModel, load_model
from .targeting.tables import read_regulations, species_label

# The model's attributes that a procedure's controls set, and the factor to their unit.
_CONTROLLED = {
    "bag_limit": (BAG_LIMIT, 1.0),
    "size_limit_in": (MIN_SIZE, 1 / 2.54),
    "size_limit_cm": (MIN_SIZE, 1.0),
    "season_days": (SEASON_DAYS, 1.0),
}


@dataclass(frozen=True)
class Anglers:
    settings: AnglersScenario
    model: ChoiceModel
    attributes: Floats  # (year, species, attribute), where no procedure says otherwise
    # The live stocks that anglers target, by name: their place among the species, and their
    # fleets. The first fleet's rules are those that they choose by.
    stocks: Mapping[str, tuple[int, list[int]]]

    def fleets(self, stock: str) -> list[str]:
        return _fleets(self.settings, stock)

    def fleet_with_demand(self, stock: str) -> str | None:
        """The anglers' fleet, if the regression predicts its landings of this stock."""
        line = self.model.regression
        if (
            line
            and stock in self.stocks
            and line.species == self.model.species[self.stocks[stock][0]]
        ):
            return self.fleets(stock)[0]
        return None


@dataclass(frozen=True)
class AnglerDemand:
    """What the anglers want of one stock in one year. Arrays are (group, trial)."""

    fleets: list[int]  # Only one, if it has landings
    effort: Floats  # Its share of trips, over that under the first year's listed rules
    landings: Floats | None  # Thousands of fish, for the species that the regression predicts


def _fleets(given: AnglersScenario, stock: str) -> list[str]:
    own = given.fleet.get(stock, []) if isinstance(given.fleet, dict) else given.fleet
    return [own] if isinstance(own, str) else list(dict.fromkeys(own))


def read_anglers(given: AnglersScenario, context: Context) -> Anglers:
    """`context` is that of the scenario as a whole."""
    try:
        model = load_model(given.model, folder=context.folder)
        table = read_regulations(given.regulations, model.attributes, folder=context.folder)
        attributes = table.over(context.future, model.species, given.scenario)
    except InputError as error:
        raise context.error("anglers", str(error)) from None
    stocks = {}
    for name, history in context.histories.items():
        species, fleets = species_label(history.stock.settings.species), history.stock.fleets
        if species in model.species:
            if not (own := _fleets(given, name)):
                raise context.error("anglers.fleet", f"needs the anglers' fleet on {name} too")
            require_known(f"{context.place}.anglers.fleet", f"fleet of {name}", own, fleets)
            if own[1:] and model.regression and model.regression.species == species:
                cause = f"the model predicts the landings of {name} as one total; name one fleet"
                raise context.error("anglers.fleet", cause)
            stocks[name] = model.species.index(species), [fleets.index(each) for each in own]
    if not stocks:
        raise context.error(
            "anglers", f"no stock's species is among the model's: {', '.join(model.species)}"
        )
    if isinstance(given.fleet, dict):
        require_known(f"{context.place}.anglers.fleet", "targeted stock", given.fleet, stocks)
    if given.regression_uncertainty and not model.regression:
        raise context.error(
            "anglers.regression_uncertainty", "the model has no landings regression"
        )
    context.files.update({given.model: model.to_toml(), given.regulations: table.text})
    if cautions := model.cautions(attributes):
        beyond = "; ".join(cautions)
        context.notes.append(Serious(f"the anglers' model is used beyond its data: {beyond}"))
    return Anglers(given, model, attributes, stocks)


class AnglerChoices:
    """The anglers of a batch of trials."""

    def __init__(self, anglers: Anglers, groups: ComplianceGroups, streams: Streams) -> None:
        self._groups = groups
        self._anglers, given, model = anglers, anglers.settings, anglers.model
        streams, years, self._trials = (
            streams.of("anglers"),
            len(anglers.attributes),
            len(streams.trials),
        )
        self._coefficients = self._regression = None
        if given.coefficient_uncertainty:
            self._coefficients = model.draw_coefficients(streams.normal("choice", len(model.names)))
        if given.regression_uncertainty:
            self._regression = model.draw_regression(streams.normal("regression", 2))
        sd = float(log_sd_of(given.demand_cv))
        self._demand_errors = streams.lognormal("demand", years, sd) * np.exp(-(sd**2) / 2)
        self._is_season = np.array(model.attributes) == "season_days"
        self._first_shares = self.shares = self._shares(anglers.attributes[0])

    def _shares(self, attributes: Floats) -> Floats:
        shares = self._anglers.model.shares(attributes, self._coefficients)
        return np.broadcast_to(shares, (self._trials, shares.shape[-1]))

    def choose(self, step: int, regulations: Mapping[str, Regulations]) -> dict[str, AnglerDemand]:
        anglers, groups, demands = self._anglers, self._groups, {}
        chosen = [self._choice(step, regulations, group) for group in range(groups.sizes.size)]
        self.shares = groups.mean(np.array([shares for shares, _ in chosen]))
        for name, (species, fleets) in anglers.stocks.items():
            shares, demand = np.array([by_stock[name] for _, by_stock in chosen]), None
            if anglers.fleet_with_demand(name):
                demand = np.array([anglers.model.landings(s, self._regression) for s in shares])
                demand *= self._demand_errors[step]
            demands[name] = AnglerDemand(fleets, shares / self._first_shares[:, species], demand)
        return demands

    def _with_closed_dates(self, rules: Regulations, fleet: int, step: int, species: int) -> Floats:
        """(trial, control). Closed dates take their share of the season that the table lists."""
        ordered = rules.ordered[:, fleet]
        is_cut = rules.is_dated[:, fleet] & np.isnan(ordered[:, SEASON_DAYS])
        if is_cut.any() and self._is_season.any():
            own, ordered = rules.open_days(fleet), ordered.copy()
            left = own.is_open.sum(axis=1)[own.case] / rules.in_force["season_days"][:, fleet]
            listed = self._anglers.attributes[step, species, self._is_season]
            ordered[is_cut, SEASON_DAYS] = listed * left[is_cut]
        return ordered

    def _choice(
        self, step: int, regulations: Mapping[str, Regulations], group: int
    ) -> tuple[Floats, dict[str, Floats]]:
        """One group's shares of trips; and each live stock's, but for its own season."""
        anglers, model = self._anglers, self._anglers.model
        attributes, open_share = (
            anglers.attributes[step],
            np.ones((self._trials, len(model.species))),
        )
        for name, (species, (fleet, *_)) in anglers.stocks.items():
            if regulations[name].ignoring[group, 0, fleet]:
                continue
            ordered = self._with_closed_dates(regulations[name], fleet, step, species)
            for at, attribute in enumerate(model.attributes):
                control, factor = _CONTROLLED.get(attribute, (None, 1.0))
                if control is not None and (is_set := np.isfinite(ordered[:, control])).any():
                    attributes = np.broadcast_to(
                        attributes, (self._trials, *attributes.shape[-2:])
                    ).copy()
                    attributes[is_set, species, at] = factor * ordered[is_set, control]
            # A season that the model is blind to must still send its anglers elsewhere.
            if not model.responds_to(model.species[species], "season_days"):
                open_share[:, species] = regulations[name].season[group, :, fleet]
        shares, by_stock = self._shares(attributes), {}
        for name, (species, _) in anglers.stocks.items():
            # A stock's own season acts on its effort directly, and is not counted again here.
            is_own = np.outer(np.arange(len(model.species)) == species, self._is_season)
            listed = np.where(is_own, anglers.attributes[step], attributes)
            unseasoned = shares if (listed == attributes).all() else self._shares(listed)
            others = (np.delete(unseasoned * open_share, species, axis=1)).sum(axis=1)
            by_stock[name] = unseasoned[:, species] / (unseasoned[:, species] + others)
        possible = shares * open_share
        return possible / possible.sum(axis=1, keepdims=True).clip(min=1e-300), by_stock
