"""What changes and when, in plain sentences for the reader of a briefing."""

from collections.abc import Iterator, Mapping

from mse.documents.words import capitalised, listed, quoted
from mse.performance_metrics.units import Units
from operating_models.settings import ChangeScenario, StockScenario

_SUBJECTS = {
    "natural_mortality": "natural mortality",
    "growth": "length at age",
    "weight": "the weight of a fish",
    "reporting": "the share of the catch that is reported",
    "allocation": "the allocation",
    "catchability": "the ease of catching fish",
    "selectivity": "the mix of fish that is caught",
}
_SAMPLES = {"age_compositions": "ages", "length_compositions": "lengths"}
_Labels = Mapping[str, Mapping[str, str]]  # By "fleets" or "indices", and then by name


def _shown(labels: _Labels, kind: str, name: str) -> str:
    return quoted(labels[kind].get(name, name))


def sentences(scenario: StockScenario, first_year: int, labels: _Labels) -> Iterator[str]:
    for own in scenario.changes.values():
        told = "The manager is told." if own.known else "The manager is not told."
        said = (
            f"{capitalised(_when(own, first_year))}, {_subject(own, labels)} {_how(own, labels)}."
        )
        yield said if own.of == "allocation" else f"{said} {told}"
    for name, fleet in scenario.fleets.items():
        if fleet.reported_share != 1:
            yield (
                f"{_shown(labels, 'fleets', name)} reports {100 * fleet.reported_share:.3g}% of "
                f"its catch, and its limit binds on the {fleet.limit_on} catch."
            )
    for kind in ("indices", "age_compositions", "length_compositions", "size_compositions"):
        for name, source in getattr(scenario, kind).items():
            what = f"the index {_shown(labels, kind, name)}" if kind == "indices" else ""
            gear = _shown(labels, "fleets" if name in labels["fleets"] else "indices", name)
            what = what or f"the {_SAMPLES.get(kind, 'sizes')} of the fish caught by {gear}"
            if source.years:
                yield f"There are data for {what} only in {listed(map(str, source.years), 8)}."
            elif source.until:
                yield f"There are no data for {what} after {source.until}."


def _when(own: ChangeScenario, first_year: int) -> str:
    start = own.from_year or first_year
    span = f"from {start}" + (f" to {own.until}" if own.until else "")
    span = f"in {start}" if own.until == start else span
    if own.chance is None:
        return span
    lasting = f" of {own.lasts} years" * (own.lasts > 1)
    return f"{span}, in events{lasting} that have a {100 * own.chance:.3g}% chance each year"


def _subject(own: ChangeScenario, labels: _Labels) -> str:
    whose = [_shown(labels, "fleets", name) for name in own.fleets or ()]
    whose += [f"the index {_shown(labels, 'indices', name)}" for name in own.indices or ()]
    subject = _SUBJECTS.get(own.of, own.of) + (f" for {listed(whose, 8)}" if whose else "")
    subject += (
        f" {'from' if own.of == 'movement' else 'in'} {listed(own.areas, 8)}" if own.areas else ""
    )
    subject += f" to {own.to}" if own.to else ""
    subject += f" in {listed(own.seasons, 8)}" if own.seasons else ""
    return subject + (f" at ages {own.ages[0]} to {own.ages[1]}" if own.ages else "")


def _how(own: ChangeScenario, labels: _Labels) -> str:
    amount, parts = own.amount, []
    if own.shares:
        shares = (
            f"{100 * share:.3g}% for {_shown(labels, 'fleets', name)}"
            for name, share in own.shares.items()
        )
        parts.append(f"becomes {listed(shares, 8)}")
    elif own.add is not None and own.of == "movement":
        parts.append(f"takes a further {100 * own.add:.3g}% of the fish")
    elif own.size == "add":
        parts.append(f"is higher by {amount:g} a year")
    elif amount is not None and own.size == "multiplier":
        parts.append(f"is {100 * abs(amount - 1):.3g}% {'lower' if amount < 1 else 'higher'}")
    elif amount is not None:
        ways = ("younger", "older") if own.size == "years" else ("shorter", "longer")
        size = f"{abs(amount):.3g} year{'s' * (abs(amount) != 1)}"
        if isinstance(own.shift, str):  # In the unit that the study wrote
            size = Units.of_study({"quantities": [own.shift.strip("- ")]}).size(abs(amount))
        parts.append(f"moves to fish that are {size} {ways[amount > 0]}")
    if own.full_by:
        parts[0] += f" by {own.full_by}, in even steps"
    if own.series is not None:
        parts.append("follows a stated series")
    if own.sd:
        parts.append(f"varies at random, by about {100 * own.sd:.3g}% from year to year")
    return " and ".join(parts)
