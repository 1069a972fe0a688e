"""Assessments for stocks without ages, to run on your own tables."""

from hcr.data_limited import *
from hcr.data_limited import __all__ as __all__
