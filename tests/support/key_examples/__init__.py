"""For every key, a study in which it acts, and each kind of study in which it cannot.

An example is a line of TOML, and then the TOML that it is laid over. `s` is the scenario, `p` the
procedure, `k` the stock's stock.toml, and `files` its tables. Without more, a constant effort
fishes the toy stock of tables.
"""

from tests.support.key_examples import calendars, changes, divided, procedures, scenarios, stocks
from tests.support.key_examples.common import DICTATED, EXAMPLES, LABELS

__all__ = [
    "DICTATED",
    "EXAMPLES",
    "LABELS",
    "calendars",
    "changes",
    "divided",
    "procedures",
    "scenarios",
    "stocks",
]
