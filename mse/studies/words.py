"""What a rule or an assessment is given, to describe itself to the reader of a briefing."""

from collections.abc import Mapping
from typing import Any

from mse.inputs.units import Catch, Length
from mse.labels import Labels
from mse.loop.assumptions import Assumptions
from mse.performance_metrics.units import Units


class Words:
    """A study's labels and units, for the `describe` of a rule or an assessment.

    The engine makes it, once for each stock of each scenario and each unit of weight.

    Attributes
    ----------
    parameters
        The rule's or the assessment's parameters by name, checked and with their defaults.
    assumptions
        What the manager takes as given, as an `mse.Assumptions`. It is None only where a bundled
        rule is described from a cube that holds no sentences.

    Examples
    --------
    >>> import mse
    >>> def capped(obs, most: mse.Catch):
    ...     return mse.Advice(catch=obs.recent_landings(3).clip(max=most.amount))
    >>> def describe(words):
    ...     return f"The limit is recent landings, up to {words.catch(words.parameters['most'])}."
    >>> capped.describe = describe
    >>> study = mse.check("quickstart", procedures={"mine": {"rule": capped, "most": "3e6 lb"}})
    >>> study.resolved["procedures"]["mine"]["in_words"][0]["rule"][""]
    'The limit is recent landings, up to 3 million lb.'
    """

    def __init__(
        self,
        parameters: Mapping[str, Any],
        assumptions: Assumptions | None,
        labels: Labels,
        units: Units,
        species: str,
    ) -> None:
        self.parameters, self.assumptions = parameters, assumptions
        self._labels, self._units, self._species = labels, units, species

    def fleet(self, name: str) -> str:
        """What readers call a fleet.

        Parameters
        ----------
        name
            Its name in the stock.

        Returns
        -------
        str
            Its label, or its name if it has none.
        """
        return self._labels.fleet(name, self._species)

    def index(self, name: str) -> str:
        """What readers call an index.

        Parameters
        ----------
        name
            Its name in the stock or the scenario.

        Returns
        -------
        str
            Its label, or its name if it has none.
        """
        return self._labels.index(name, self._species)

    def catch(self, catch: Catch | float) -> str:
        """A catch with its unit: the one that the briefing asks for, or that the study wrote.

        Parameters
        ----------
        catch
            An `mse.Catch`, or a number of tonnes.

        Returns
        -------
        str
            Such as "3.11 million lb".
        """
        return self._units.catch(catch if isinstance(catch, Catch) else Catch(catch, "t"))

    def size(self, cm: float) -> str:
        """The length of a fish, in the unit that the study wrote.

        Parameters
        ----------
        cm
            The length in centimetres.

        Returns
        -------
        str
            Such as "14 inches".
        """
        return self._units.size(cm.cm if isinstance(cm, Length) else cm)
