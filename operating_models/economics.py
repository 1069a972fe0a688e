"""The public names of `operating_models.fleets.economics`. `mse.economics` has the same."""

from typing import TYPE_CHECKING

from mse.lazy import on_first_use

if TYPE_CHECKING:
    from operating_models.fleets.economics.figure import isopleths as isopleths
    from operating_models.fleets.economics.fitting import EconomicsFit as EconomicsFit
    from operating_models.fleets.economics.fitting import fit as fit
    from operating_models.fleets.economics.grid import equilibrium as equilibrium
    from operating_models.fleets.economics.path import monthly_path as monthly_path
    from operating_models.fleets.economics.peaks import optima as optima

__all__, __getattr__ = on_first_use(__name__, __file__)
