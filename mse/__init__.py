"""Management strategy evaluation for fisheries.

The names in `__all__` are the public interface. They load on first use, so that the command line
starts quickly.
"""

from typing import TYPE_CHECKING

from mse.lazy import loader

if TYPE_CHECKING:
    from mse import data_limited, economics, figures, targeting
    from mse.analysis.metrics import metrics
    from mse.analysis.projections import projections
    from mse.analysis.ranking import rank_sum
    from mse.analysis.welfare import welfare
    from mse.briefing.verdicts import verdicts
    from mse.briefing.writing import report, summarise
    from mse.catalogue import available, new
    from mse.cube.reading import failures
    from mse.cube.reading import open_cube as open
    from mse.errors import InputError, ResultWarning
    from mse.fitting import fit
    from mse.inputs.units import Catch
    from mse.loop.advice import Advice
    from mse.loop.assumptions import Assumptions
    from mse.loop.controls import Controls
    from mse.loop.estimate import Estimate
    from mse.loop.observations import Observations
    from mse.running.driver import run
    from mse.running.errors import RunError
    from mse.running.status import status
    from mse.running.submission import submit
    from mse.stock_folders.describe import describe_stock
    from mse.stock_folders.importing import import_stock
    from mse.studies.study import Study, check
    from mse.tuning import tune

_HOMES = {
    "Advice": "loop.advice",
    "Assumptions": "loop.assumptions",
    "Catch": "inputs.units",
    "Controls": "loop.controls",
    "Estimate": "loop.estimate",
    "InputError": "errors",
    "Observations": "loop.observations",
    "ResultWarning": "errors",
    "RunError": "running.errors",
    "Study": "studies.study",
    "available": "catalogue",
    "check": "studies.study",
    "data_limited": "data_limited",
    "describe_stock": "stock_folders.describe",
    "economics": "economics",
    "failures": "cube.reading",
    "figures": "figures",
    "fit": "fitting",
    "import_stock": "stock_folders.importing",
    "rank_sum": "analysis.ranking",
    "metrics": "analysis.metrics",
    "new": "catalogue",
    "open": "cube.reading:open_cube",
    "projections": "analysis.projections",
    "report": "briefing.writing",
    "run": "running.driver",
    "status": "running.status",
    "submit": "running.submission",
    "summarise": "briefing.writing",
    "targeting": "targeting",
    "tune": "tuning",
    "verdicts": "briefing.verdicts",
    "welfare": "analysis.welfare",
}
__all__ = list(_HOMES)
__getattr__ = loader(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
