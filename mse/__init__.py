"""Management strategy evaluation for fisheries.

The names below are the public interface. They load on first use, so that the command line
starts quickly.

Examples
--------
Run a bundled study, and judge two of its procedures against its objectives.

>>> import mse
>>> cube = mse.run("quickstart", trials=50, years=5, procedures=["quota", "index_target"])
>>> mse.verdicts(cube).procedures[["procedure", "verdict", "best"]]
      procedure verdict   best
0         quota   meets   True
1  index_target   meets  False
"""

from typing import TYPE_CHECKING

from mse.lazy import on_first_use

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
    from mse.loop.closures import Closure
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
    from mse.studies.words import Words
    from mse.tuning.search import tune

__all__, __getattr__ = on_first_use(__name__, __file__)


def __dir__() -> list[str]:
    return __all__
