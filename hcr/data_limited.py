"""The public names of `hcr.assessments.data_limited`. `mse.data_limited` has the same."""

from hcr.assessments.data_limited.catches import fit_pool, fit_production
from hcr.assessments.data_limited.effort import standardise_effort
from hcr.assessments.data_limited.findings import Findings
from hcr.assessments.data_limited.lengths import assess_lengths, per_recruit
from hcr.assessments.data_limited.survey import survey_index

__all__ = [
    "Findings",
    "assess_lengths",
    "fit_pool",
    "fit_production",
    "per_recruit",
    "standardise_effort",
    "survey_index",
]
