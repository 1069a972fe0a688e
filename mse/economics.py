"""Prices, costs and revenue: fitted to your own tables, and at equilibrium."""

from operating_models.economics import *
from operating_models.economics import __all__ as __all__
