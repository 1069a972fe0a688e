"""Which species anglers target under given regulations, and the landings that follow."""

from operating_models.targeting import *
from operating_models.targeting import __all__ as __all__
