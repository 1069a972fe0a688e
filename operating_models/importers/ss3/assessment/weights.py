"""The weights on the terms of the likelihood, and the starter file's switches for them."""

import math
import re

from mse.stocks.assessment_keys import Ballpark, Source
from operating_models.importers.ss3.benchmarks import f_basis
from operating_models.importers.ss3.model import Model
from operating_models.importers.ss3.report import find_file
from .control import Control
from .reported import estimates, likelihood_rows
from .tokens import Tokens, Unmirrored

# The report's row of weights for each kind of data, and the control file's number for it
_TERMS = {
    "indices": ("surv_lambda", 1),
    "discards": ("disc_lambda", 2),
    "mean_sizes": ("mnwt_lambda", 3),
    "length_compositions": ("length_lambda", 4),
    "age_compositions": ("age_lambda", 5),
    "size_compositions": ("sizefreq_lambda:_{}", 6),
    "sizes_at_age": ("sizeatage_lambda", 7),
    "landings": ("catch_lambda", 8),
    "initial_landings": ("init_equ_lambda", 9),
}


class Weights:
    """The last phase's, as the report prints them. The control file gives any that it does not."""

    def __init__(self, model: Model, control: Control) -> None:
        self.model, self.control = model, control
        self._rows = likelihood_rows(model)

    def _printed(self, row: str, at: int, otherwise: float) -> float:
        values = self._rows.get(row, [])
        return values[at] if at < len(values) and math.isfinite(values[at]) else otherwise

    def of_term(self, row: str, number: int) -> float:
        return self._printed(row, 1, self.control.weights.get((number, 0, 0), 1.0))

    def of_source(self, name: str, source: Source) -> float:
        fleet = next(each.number for each in self.model.sources if each.name == source.gear)
        row, number = _TERMS[source.kind]
        method = int(name.rpartition(".")[2]) if source.kind == "size_compositions" else 0
        weight = self.control.weights.get((number, fleet, method), 1.0)
        if source.kind == "initial_landings":  # All fleets once had the same weight.
            weight = self._printed("equil_catch", 1, weight)
        return self._printed(row.format(method), fleet, weight)

    def switches(self) -> tuple[bool, bool]:
        """Whether held parameters' priors count, and whether the bounds are soft.

        The starter file may have been edited since the run, so the report wins where it can tell.
        """
        held = [e for e in estimates(self.model) if not e.is_active and e.prior]
        on_fixed = any(e.prior_cost for e in held)
        if not held:
            on_fixed = _starter_counts_all_priors(self.model)
        return on_fixed, "parm_softbounds" in self._rows

    def ballpark(self) -> Ballpark | None:
        model, control = self.model, self.control
        weight = self.of_term("f_ballpark", 17)
        if "f_ballpark" not in self._rows or control.ballpark_year not in model.years or not weight:
            return None
        if model.is_pope or control.ballpark <= 0:
            model.note("the ballpark penalty on the harvest rate is left out")
            return None
        found = re.search(r"for_ages_(unweighted_)?(\d+)_(\d+)", f_basis(model))
        middle = (model.ages - 1) // 2
        return Ballpark(
            year=control.ballpark_year,
            f=control.ballpark,
            ages=[int(found[2]), int(found[3])] if found else [middle, middle + control.is_324],
            weighted=not (found and found[1]),
            weight=weight,
        )


def _starter_counts_all_priors(model: Model) -> bool:
    file = find_file(model.report.path.parent, "starter.ss_new", "starter.ss")
    if file is None:
        return False
    try:
        tokens = Tokens(file)
        tokens.word(), tokens.word()
        if tokens.numbers(3)[2] == 3:  # The sections of the report are then listed.
            while tokens.number() != -999:
                pass
        return bool(tokens.numbers(4)[3] > 0)
    except Unmirrored:
        return False
