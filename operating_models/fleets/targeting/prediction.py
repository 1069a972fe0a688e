"""Shares and landings under future regulations."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mse.arrays import Floats
from mse.errors import ResultWarning
from .model import ChoiceModel, load_model
from .tables import Source, read_regulations

_STEP = 1e-4  # Of a standard error, for derivatives


def predict(
    model: ChoiceModel | str | Path, regulations: Source, *, scenarios: Sequence[str | int] = ()
) -> pd.DataFrame:
    """Predict the shares of targeted trips, and landings, under future regulations.

    Standard errors are by the delta method. They treat the choice model and the landings regression
    as independent, and leave out the regression's residual.

    Parameters
    ----------
    model
        A fitted model, a bundled model's name, or the path of a saved one.
    regulations
        A bundled name, a path or a data frame. It needs `year`, `species` and a column for each of
        the model's `attributes`, and may have `scenario`. Each of the model's species needs a row
        in every year.
    scenarios
        The labels of the table's scenarios to predict. By default, all.

    Returns
    -------
    pandas.DataFrame
        A row for each `scenario`, `year` and `species`, with its `share` from 0 to 1 and
        `share_se`. Scenario labels are text. A model with a regression adds `regional_landings`
        (before the multiplier), `landings` and `landings_se`, in thousands of fish. These are NaN
        for every species but the regression's.

    Warns
    -----
    ResultWarning
        If an attribute is outside its fitted range, or a species is not in the model.

    Examples
    --------
    >>> import mse
    >>> table = mse.targeting.predict("vermilion-m2", "vermilion-regulations-future", scenarios=[1])
    >>> table.query("year == 2018")[["species", "share", "landings"]].round(
    ...     {"share": 3, "landings": 0}
    ... )
                 species  share  landings
    0  vermilion snapper  0.069    1605.0
    1        red snapper  0.882       NaN
    2   gray triggerfish  0.050       NaN
    """
    model = model if isinstance(model, ChoiceModel) else load_model(model)
    rules = read_regulations(regulations, model.attributes)
    labels = list(dict.fromkeys(map(str, scenarios))) or rules.scenarios
    keys = [(label, year) for label in labels for year in rules.years(label)]
    values = np.concatenate([rules.over(rules.years(s), model.species, s) for s in labels])
    cautions = model.cautions(values) + [
        f"{name} is not in the model, so its rules are ignored"
        for name in rules.species
        if name not in model.species
    ]
    for caution in cautions:
        warnings.warn(f"{rules.name}: {caution}", ResultWarning, stacklevel=2)
    table = pd.DataFrame(
        [(*key, name) for key in keys for name in model.species],
        columns=["scenario", "year", "species"],
    )
    table["share"] = model.shares(values).ravel()
    table["share_se"] = _share_errors(model, values).ravel()
    if line := model.regression:
        landed = table["species"] == line.species
        share = table["share"].where(landed)
        (of_intercept, between), (_, of_slope) = line.covariance
        variance = of_intercept + 2 * between * share + of_slope * share**2
        variance += (line.slope * table["share_se"]) ** 2
        table["regional_landings"] = model.landings(share) / line.multiplier
        table["landings"] = model.landings(share)
        table["landings_se"] = line.multiplier * np.sqrt(variance)
    return table


def _share_errors(model: ChoiceModel, values: Floats) -> Floats:
    """Each independent direction of the coefficients' uncertainty adds its own variance."""
    steps = _STEP * np.eye(len(model.names))
    pairs = zip(model.draw_coefficients(steps), model.draw_coefficients(-steps), strict=True)
    slopes = [(model.shares(values, up) - model.shares(values, down)) for up, down in pairs]
    return np.sqrt(np.square(slopes).sum(axis=0)) / (2 * _STEP)
