"""Tables of anglers' choices and of regulations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mse import plugins
from mse.arrays import Floats
from mse.errors import InputError, require_known
from mse.inputs.frames import Source, is_given, text_of
from mse.inputs.tables import Column, Layout, parse_table, refuse
from .terms import BAG, SEASON, SIZE

# Other columns are refused: with its counts under another heading, a row would count as one.
_CHOICES = Layout(
    {
        "year": Column("integer"),
        "species": Column("text"),
        "interviews": Column("integer", optional=True),
        "weight": Column(optional=True),
        "weight_squared": Column(optional=True),
        "id": Column("text", optional=True),
    }
)
_KEYS = {
    "scenario": Column("text", optional=True),
    "year": Column("integer"),
    "species": Column("text"),
}
_LIMITED = {SIZE: Column(), BAG: Column(), SEASON: Column(high=366)}


def species_label(name: str) -> str:
    """MRIP writes names in capitals, and people do not."""
    return " ".join(name.lower().split())


def column_label(name: str) -> str:
    return "_".join(name.lower().split())


def source_text(source: Source, what: str, folder: Path = Path()) -> tuple[str, str]:
    """As `text_of`, but a source may also be a bundled name."""
    if isinstance(source, pd.DataFrame):
        return text_of(source, what)
    path = plugins.locate("targeting", "targeting table", source, folder)
    return text_of(path, what)[0], str(source if path.stem == source else path)


def read_choices(source: Source) -> tuple[pd.DataFrame, str]:
    """Rows of year, species, interviews, and weight and weight_squared if there are weights."""
    text, file = source_text(source, "choices")
    table = parse_table(text, _CHOICES, file)
    if table.empty:
        raise InputError(f"{file}: has no rows")
    table["species"] = table["species"].map(species_label)
    repeats = table.duplicated(["year", "species"])
    if not is_given(table, "interviews", file):
        if not repeats.any():
            raise InputError(f"{file}: has one row a year and species, but no `interviews` counts")
        table["interviews"] = 1
    elif repeats.any() and not (table["interviews"] == 1).all():
        raise InputError(
            f"{file}, line {repeats.idxmax()}: repeats an earlier year, species; add the counts up"
        )
    if not is_given(table, "weight", file):
        return table[["year", "species", "interviews"]], file
    weight, count = table["weight"], table["interviews"]
    for line in table.index[(weight > 0) & (count == 0)]:
        refuse(file, line, "weight", "must be 0 where there are no interviews")
    if_equal = weight**2 / count.clip(lower=1)
    if not is_given(table, "weight_squared", file):
        table["weight_squared"] = if_equal
    for line in table.index[~table["weight_squared"].between(0.99 * if_equal, 1.01 * weight**2)]:
        refuse(file, line, "weight_squared", "is not a sum of squares of weights with that total")
    return table.drop(columns="id"), file


@dataclass(frozen=True)
class Regulations:
    """Each species' attributes by year, in one or several scenarios.

    It is made by `read_regulations`.

    Attributes
    ----------
    name
        What messages call the table.
    text
        The whole table, as the text that was read.
    attributes
        The columns that were read, in the order that `over` gives them.
    """

    name: str
    text: str
    attributes: tuple[str, ...]
    _rows: dict[str, dict[tuple[int, str], tuple[float, ...]]]

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The scenarios' labels. A table with no `scenario` column has one, labelled `""`."""
        return tuple(self._rows)

    @property
    def species(self) -> tuple[str, ...]:
        """The species' names in lower case, over all scenarios."""
        return tuple(dict.fromkeys(name for rows in self._rows.values() for _, name in rows))

    def years(self, scenario: str | int | None = None) -> list[int]:
        """The years that a scenario has rules for.

        Parameters
        ----------
        scenario
            Its label. It may be left out if the table has only one.

        Returns
        -------
        list of int
            Calendar years, from first to last.
        """
        return sorted({year for year, _ in self._rows[self._label(scenario)]})

    def over(
        self, years: Iterable[int], species: Sequence[str], scenario: str | int | None = None
    ) -> Floats:
        """The attributes of these species in these years. A row that is missing is an error.

        Parameters
        ----------
        years
            Calendar years.
        species
            Their names, in the order wanted. For a model, pass its own `species`.
        scenario
            Its label. It may be left out if the table has only one.

        Returns
        -------
        numpy.ndarray
            (year, species, attribute): the values, in the table's own units.
        """
        label, years = self._label(scenario), list(years)
        keys = [(year, species_label(name)) for year in years for name in species]
        for year, name in keys:
            if (year, name) not in self._rows[label]:
                require_known(self.name, "species", [name], self.species)
                within = f" of scenario {label}" if label else ""
                raise InputError(f"{self.name}: has no row for {name} in {year}{within}")
        values = np.array([self._rows[label][key] for key in keys], dtype=float)
        return values.reshape(len(years), len(species), len(self.attributes))

    def _label(self, scenario: str | int | None) -> str:
        if scenario is None:
            if len(self._rows) > 1:
                raise InputError(
                    f"{self.name}: has the scenarios {', '.join(self._rows)}, where one is needed"
                )
            return self.scenarios[0]
        if str(scenario) not in self._rows:
            require_known(self.name, "scenario", [str(scenario)], filter(None, self._rows))
        return str(scenario)


def read_regulations(
    source: Source, attributes: Sequence[str], *, folder: Path = Path()
) -> Regulations:
    """Read a table of each species' regulations by year.

    Parameters
    ----------
    source
        A bundled name, a path or a data frame. It needs `year`, `species` and a column for each
        attribute, and may have `scenario`. Other columns are ignored.
    attributes
        The columns to read. Pass a model's own `attributes`, so that the values come in the order
        that it expects.
    folder
        Where a relative path starts. By default, the working directory.

    Returns
    -------
    Regulations
        The table, whose `over` gives the values as an array.
    """
    names = tuple(map(column_label, attributes))
    for name in names:
        if name in _KEYS:
            raise InputError(f"{name!r} labels the rows, so it cannot be an attribute")
    columns = {name: _LIMITED.get(name, Column(low=-np.inf)) for name in names}
    text, file = source_text(source, "regulations", folder)
    table = parse_table(text, Layout({**_KEYS, **columns}, others_allowed=True), file)
    if table.empty:
        raise InputError(f"{file}: has no rows")
    is_given(table, "scenario", file)
    rows: dict[str, dict[tuple[int, str], tuple[float, ...]]] = {}
    for line, scenario, year, species, *values in table.itertuples(name=None):
        key = (year, species_label(species))
        if key in rows.setdefault(scenario, {}):
            raise InputError(f"{file}, line {line}: repeats the rules for {key[1]} in {year}")
        rows[scenario][key] = tuple(values)
    return Regulations(file, text, names, rows)
