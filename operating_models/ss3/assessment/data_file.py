"""Finds and reads a model's data file."""

from operating_models.ss3.assessment.data import DataFile
from operating_models.ss3.assessment.tokens import Unmirrored
from operating_models.ss3.model import Model

__all__ = ["DataFile", "read_data_file"]


def read_data_file(model: Model) -> DataFile:
    raise Unmirrored("its data file is not read")
