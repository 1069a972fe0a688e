"""Simulated compositions and mean sizes, in the form of a stock's accepted assessment."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from mse.arrays import Floats
from mse.stocks.assessment import TABLES
from mse.stocks.assessment_keys import Source


@dataclass(frozen=True)
class AssessmentSamples:
    """Rows to add to the assessment's own tables. The frames are the same in every trial.

    A row of `counts` is laid out like the bins of the table of compositions, with zeros beyond its
    own, and throughout if there was nothing to sample. Fit it with its sample size in `sizes`,
    whose mean over trials is the frame's `sample_size`.
    """

    compositions: pd.DataFrame  # The columns of "assessment_compositions", without the bins
    counts: Floats  # (trial, row, bin): whole fish, in single precision
    sizes: Floats  # (trial, row), before the source's weight
    series: pd.DataFrame  # The columns of "assessment_series", with NaN for `value`
    values: Floats  # (trial, row); NaN for a gap
    sources: Mapping[str, Source]  # Those that the assessment does not have, by name

    @classmethod
    def none(cls, trials: int) -> "AssessmentSamples":
        compositions, series = _no_rows()
        nothing = np.zeros((trials, 0))
        return cls(compositions, np.zeros((trials, 0, 0)), nothing, series, nothing, {})


@cache
def _no_rows() -> tuple[pd.DataFrame, pd.DataFrame]:
    return TABLES["assessment_compositions"].empty(), TABLES["assessment_series"].empty()
