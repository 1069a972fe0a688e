"""Small studies for the tests of objectives, figures and briefings."""

import warnings

import numpy as np

import mse

SAFE = {"metric": "p_ever_overfished", "at_most": 0.1}
CATCH = {"metric": "mean_catch", "goal": "highest"}


def quota(tonnes):
    return {"rule": "constant_catch", "catch": f"{tonnes} t"}


def shaky(observations):
    """Gives no advice for a fifth of the trials in 2012."""
    lost = (observations.trials % 5 == 0) & (observations.year == 2012)
    return mse.Advice(catch=np.where(lost, np.nan, 300.0))


def toy_study(stock, **changes):
    """`light` and `middle` are safe in both scenarios, and `heavy` is not when times are poor."""
    usual = {"stock": stock, "recruitment": {"sd": 0.3}, "weight": 3.0}
    return {
        "title": "Toy",
        "trials": 120,
        "years": 15,
        "scenarios": {
            "usual": usual,
            "poor": usual | {"recruitment": {"sd": 0.3, "multiplier": 0.7}, "weight": 1.0},
        },
        "procedures": {"heavy": quota(700), "middle": quota(250), "light": quota(100)},
        "objectives": {"safe": SAFE, "catch": CATCH},
    } | changes


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.ResultWarning)
        return function(*arguments, **keywords)
