"""What a method makes of a user's own tables."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mse.inputs.tables import Column

YEAR = Column("integer", high=9999)
LABEL = Column("text", optional=True)
OPTIONAL = Column(optional=True)
OPTIONAL_ABOVE_ZERO = Column(optional=True, low=1e-300)


@dataclass(frozen=True)
class Findings:
    """The results of a data-limited method. NaN stands for what the data do not give.

    Attributes
    ----------
    summary
        Single values by name, such as the assumptions and the fitted parameters.
    tables
        Data frames by name. Each method lists its own tables and their columns.
    notes
        Sentences that say why a value is missing, and what else to beware of.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    notes: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        """The findings as plain values, ready for `json.dumps`.

        Returns
        -------
        dict
            The summary's keys, each table under its name as a list of rows, and `notes`. A number
            that is NaN or infinite becomes None.
        """
        tables = {name: table.to_dict("records") for name, table in self.tables.items()}
        return dict(_plain({**self.summary, **tables, "notes": self.notes}))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def in_years(years: Any) -> str:
    """
    >>> in_years([1999, 2001, 2002, 2003])
    '1999, 2001-2003'
    """
    ordered = np.unique(np.asarray(years, dtype=int))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if run.size > 1 else f"{run[0]}" for run in runs)
