"""Who ignores a change in the rules.

They are the same people whatever the rule or the stock: where 10% ignore one stock's rules and 30%
another's, the 10% are among the 30%. Each group's effort and catch are worked out apart.
"""

from collections.abc import Iterable

import numpy as np

from mse.arrays import Bools, Floats


class ComplianceGroups:
    def __init__(self, noncompliance: Iterable[float]) -> None:
        """`noncompliance` holds that of every fleet on every stock."""
        edges = np.unique([0.0, 1.0, *noncompliance])
        self.sizes, self._upper = np.diff(edges), edges[1:]

    def ignoring(self, noncompliance: Floats) -> Bools:
        """(group, 1, fleet)."""
        return self._upper[:, None, None] <= noncompliance

    def mean(self, by_group: Floats) -> Floats:
        """Over the first axis, by the groups' sizes."""
        return sum(size * each for size, each in zip(self.sizes, by_group, strict=True))
