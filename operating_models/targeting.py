"""The public names of `operating_models.fleets.targeting`. `mse.targeting` has the same."""

from operating_models.fleets.targeting.fitting import Candidate, TargetingFit, fit
from operating_models.fleets.targeting.model import ChoiceModel, load_model
from operating_models.fleets.targeting.mrip import read_mrip
from operating_models.fleets.targeting.prediction import predict
from operating_models.fleets.targeting.regression import Landings, read_landings
from operating_models.fleets.targeting.tables import Regulations, read_regulations
from operating_models.fleets.targeting.terms import Specification, standard_models

__all__ = [
    "Candidate",
    "ChoiceModel",
    "Landings",
    "Regulations",
    "Specification",
    "TargetingFit",
    "fit",
    "load_model",
    "predict",
    "read_landings",
    "read_mrip",
    "read_regulations",
    "standard_models",
]
