"""The outline of a Stock Synthesis model: its years, its fleets and what it is made of."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.arrays import Floats
from mse.notes import serious_if
from .report import Report, Table

_FISHERY, _BYCATCH, _SURVEY, _PREDATOR = 1, 2, 3, 4
# The columns of the table of fleets, which has no header before 3.30.12.
_FLEET_COLUMNS = [
    *("fleet_type", "timing", "area", "catch_units", "catch_mult", "survey_units", "survey_error"),
    *("#", "label", "fleet_name"),
]


@dataclass(frozen=True)
class Source:
    """A fleet, a survey or a predator; Stock Synthesis numbers them in one list."""

    number: int
    name: str
    kind: int
    in_weight: bool
    index_units: int
    index_error: int

    @property
    def is_fleet(self) -> bool:
        return self.kind in (_FISHERY, _BYCATCH)

    @property
    def is_bycatch(self) -> bool:
        return self.kind == _BYCATCH

    @property
    def is_predator(self) -> bool:
        return self.kind == _PREDATOR


@dataclass(frozen=True)
class Morph:
    """A sex, growth pattern, settlement and platoon. Each becomes one of the stock's groups."""

    number: int
    name: str
    sex: int
    pattern: int
    settlement: int


class Model:
    """A report, and the notes on what was left out of it or assumed."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.notes: list[str] = []
        self.simplified: dict[str, str] = {}  # Some of the notes, and the data that each is about
        self._refuse_other_structures()
        self.time_series = report.table("TIME_SERIES", "yr", "era", "spawnbio")
        self.history = self.time_series.where(era="TIME")
        years = self.history.integers("yr")
        before = self.time_series.where(era="INIT").integers("yr")
        if not len(years) or len(before) != 1 or (np.diff(years, prepend=before) != 1).any():
            raise report.error("TIME_SERIES does not have one row for each year")
        self.years = range(years[0], years[-1] + 1)
        if len(self.numbers.where(era="TIME")) != len(self.years) * len(self.morphs):
            raise report.error("NUMBERS_AT_AGE and TIME_SERIES do not have the same years")
        self.ages = len(self.numbers.bins)
        self.sources = self._sources()
        self.fleets = [source for source in self.sources if source.is_fleet]
        self.predators = [source for source in self.sources if source.is_predator]
        self.is_pope = any(name.startswith("hrate:") for name in self.history.cells)

    def note(self, text: str, serious: bool = False) -> None:
        if text not in self.notes:
            self.notes.append(serious_if(serious, text))

    def note_simplified(self, data: str, text: str) -> None:
        """For data that the stock's simple tables lack or restate, and an assessment need not."""
        self.note(text)
        self.simplified[text] = data

    def _refuse_other_structures(self) -> None:
        report = self.report
        report.start("DEFINITIONS")
        found = []
        if (report.setting("N_seasons") or ["1"])[0] != "1":
            found.append("several seasons")
        elif abs(float((report.setting("Season_Durations") or ["1"])[0]) - 1) > 1e-3:
            found.append("seasons that stand for years")
        if (report.table("TIME_SERIES", "yr", "era", "spawnbio").integers("area") > 1).any():
            found.append("several areas")
        if found:
            raise report.unsupported(" and ".join(found))

    @cached_property
    def numbers(self) -> Table:
        """Numbers at age on 1 January."""
        return self.report.table("NUMBERS_AT_AGE", "morph", "beg/mid").where(**{"beg/mid": "B"})

    @cached_property
    def morphs(self) -> list[Morph]:
        rows = self.numbers.where(era="VIRG")
        columns = ("morph", "sex", "bio_pattern", settlement_column(rows))
        found = list(zip(*(rows.integers(column).tolist() for column in columns), strict=True))
        sexes = [sex for _, sex, _, _ in found]

        def name(number: int, sex: int) -> str:
            if len(set(sexes)) == 1:
                return "fish" if len(found) == 1 else f"morph_{number}"
            word = "female" if sex == 1 else "male"
            return word if sexes.count(sex) == 1 else f"{word}_{number}"

        return [Morph(number, name(number, sex), sex, *rest) for number, sex, *rest in found]

    @cached_property
    def unfished(self) -> Floats:
        """(morph, age), in the report's own unfished equilibrium."""
        return self.numbers.where(era="VIRG").matrix()

    @cached_property
    def settled(self) -> np.ndarray:
        """(morph, age): False at the ages before a morph settles, where the report has no fish."""
        return np.cumsum(self.unfished, axis=1) > 0

    @cached_property
    def spawn_time(self) -> float:
        """As a fraction of the year. 3.24 spawns as a season begins."""
        if stated := self.report.find("DEFINITIONS", r"(?i)^spawn_?timing.* (\S+)$"):
            return float(stated[1])
        if self.report.version == "3.24":
            return 0.0
        # Before 3.30.12 the month is not printed, so it is the one that gives the first SSB.
        rows = self.age_selex.where(factor="Fecund", yr=self.years[0], sex=1)
        first = self.report.table("NUMBERS_AT_AGE", "morph", "beg/mid")
        first = first.where(yr=self.years[0], sex=1)
        start, middle = (first.where(**{"beg/mid": at}).matrix()[:, 1:] for at in "BM")
        survival = (middle / start.clip(min=1e-300)) ** 2
        output, ssb = rows.matrix()[:, 1:] * start, self.history.numbers(self.female_ssb[0])[0]
        if len(self.female_ssb) > 1:
            ssb = self.history.numbers("spawnbio")[0]
        return min(np.arange(12) / 12, key=lambda t: abs((output * survival**t).sum() - ssb)).item()

    @property
    def female_ssb(self) -> list[str]:
        """The columns of TIME_SERIES that hold it, one for each growth pattern."""
        return [name for name in self.history.cells if name.startswith(("spawnbio_gp", "spbio_gp"))]

    def _sources(self) -> list[Source]:
        listed = self._listed_324() if self.report.version == "3.24" else self._listed_330()
        sources = []
        for number, (name, kind, units, index, error) in enumerate(listed, start=1):
            # 3.24 has no bycatch type, and later models need not use it.
            kind = _BYCATCH if kind == _FISHERY and self.keeps_nothing(number) else kind
            sources.append(
                Source(number, name, int(kind), bool(units == 1), int(index), int(error))
            )
        fished = {name for name in self.history.cells if name.startswith("obs_cat:")}
        if {f"obs_cat:_{s.number}" for s in sources if s.is_fleet} != fished:
            raise self.report.error("DEFINITIONS and TIME_SERIES do not have the same fleets")
        if len({source.name for source in sources}) < len(sources):
            raise self.report.error("gives two fleets the same name; rename one in the data file")
        return sources

    def _listed_330(self) -> list[tuple]:
        report = self.report
        if report.has("fleet_ID#"):
            table = report.rows_under(report.start("fleet_names") + 1, _FLEET_COLUMNS)
            numbers = [int(label.split("_")[1]) for label in table.text("label")]
        else:
            table = report.table("DEFINITIONS", "fleet_type", "catch_units")
            numbers = table.integers("fleet").tolist()
        if numbers != list(range(1, len(table) + 1)) or (table.text("fleet_name") == "").any():
            raise report.error("DEFINITIONS does not list each fleet")
        columns = ("fleet_type", "catch_units", "survey_units", "survey_error")
        return list(zip(table.text("fleet_name"), *map(table.integers, columns), strict=True))

    def _listed_324(self) -> list[tuple]:
        def listed(label: str) -> list[str]:
            found = self.report.find("DEFINITIONS", rf"^{label}\S* (.*)")
            if not found:
                raise self.report.error(f"DEFINITIONS has no {label} line")
            return found[1].split()

        units = [int(unit) for unit in listed("Catch_units")]
        rows = zip(
            listed("fleet_names"), listed("Survey_units"), listed("Survey_error"), strict=True
        )
        return [
            (name, *((_FISHERY, units[at]) if at < len(units) else (_SURVEY, 2)), index, error)
            for at, (name, index, error) in enumerate(rows)
        ]

    def keeps_nothing(self, number: int) -> bool:
        kept, dead = (self.history.numbers(f"{part}(n):_{number}") for part in ("retain", "dead"))
        return bool(dead.any() and not kept.any())

    def name(self, number: int) -> str:
        return self.sources[number - 1].name

    def fleet_f(self, fleet: Source, rows: Table | None = None) -> Floats:
        """Fully selected F. Pope's harvest rate is turned into the rate that takes as much."""
        if self.is_pope:
            return -np.log1p(-self.harvest_rate(fleet, rows).clip(max=0.99))
        rows = self.history if rows is None else rows
        return rows.numbers(f"f:_{fleet.number}")

    def harvest_rate(self, fleet: Source, rows: Table | None = None) -> Floats:
        return (self.history if rows is None else rows).numbers(f"hrate:_{fleet.number}")

    def catch(self, fleet: Source, part: str, in_weight: bool) -> Floats:
        """(year,). The parts are "sel" (caught), "dead" and "retain"."""
        return self.history.numbers(f"{part}({'b' if in_weight else 'n'}):_{fleet.number}")

    def in_history(self, table: Table) -> Table:
        years = table.numbers("yr")
        return table.select((years >= self.years[0]) & (years <= self.years[-1]))

    def by_morph(self, table: Table, what: str, key: str = "morph") -> Floats:
        """(year, morph, bin), from rows that are labelled by "morph" or by "sex"."""
        labels = [morph.number if key == "morph" else morph.sex for morph in self.morphs]
        found = {each: table.where(**{key: each}).by_year(self.years, what) for each in set(labels)}
        return np.stack([found[label] for label in labels], axis=1)

    @cached_property
    def age_selex(self) -> Table:
        return self.in_history(self.report.table("AGE_SELEX", "factor", "yr"))

    @cached_property
    def length_selex(self) -> Table:
        return self.in_history(self.report.table("LEN_SELEX", "factor", "yr"))

    @cached_property
    def parameters(self) -> Table:
        table = self.report.table("PARAMETERS", "label", "value", "phase")
        table = table.select(table.text("num").str.isdigit())
        if (np.diff(table.integers("num"), prepend=0) != 1).any():
            raise self.report.error("PARAMETERS has lost a line")
        return table

    def parameter(self, pattern: str) -> float | None:
        """The value of the first parameter whose whole label matches."""
        found = self.parameters.select(self.parameters.text("label").str.fullmatch(pattern))
        return float(found.numbers("value")[0]) if len(found) else None

    @cached_property
    def changes_sex(self) -> bool:
        return self.parameter("Herm_Infl_age") is not None

    @cached_property
    def has_empirical_weights(self) -> bool:
        if stated := self.report.setting("Empirical_wt_at_age(0,1)"):
            return stated[0] == "1"
        return bool(self.report.find("MEAN_BODY_WT(Begin)", "wtatage", within=2))


def settlement_column(table: Table) -> str:
    return "settlement" if "settlement" in table.cells else "birthseas"
