"""The ways in which a run goes wrong although its input was good."""


class RunError(RuntimeError):
    """A run could not finish. What it stored is kept, and running it again carries on."""


class UnfinishedError(RunError):
    """Some procedures hung or crashed, and all the others finished."""


class StuckError(Exception):
    """A task hung or killed its process, each time that it was tried."""


class LostError(Exception):
    """A task went down with its worker, and can be tried elsewhere."""


class UnfitError(Exception):
    """A worker cannot do this study's work."""
