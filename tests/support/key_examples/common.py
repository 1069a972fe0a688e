"""How an example is entered, and the settings that several are laid over."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Example:
    line: str
    given: tuple[str, ...]
    is_idle: bool
    named: str = ""  # How the note names it, if not by its key


EXAMPLES: list[Example] = []


def acts(lines, *given):
    """Each of `lines`, which semicolons part, changes the results and draws no note."""
    EXAMPLES.extend(Example(line.strip(), given, False) for line in lines.split(";"))


def idle(lines, *given, named=""):
    """Each changes nothing, and draws a note."""
    EXAMPLES.extend(Example(line.strip(), given, True, named) for line in lines.split(";"))


def rule(name, more=""):
    return f'p.rule = "{name}"\n' + "\n".join(f"p.{x.strip()}" for x in more.split(";") if x)


def model(name, more=""):
    keys = [f'model = "{name}"', *filter(None, more.split(";"))]
    return "\n".join(f"p.assessment.{key.strip()}" for key in keys)


def rows(table, *lines):
    """These are added to the toy's own, or replace them if they begin with `from_year`."""
    return f'files.{table} = "' + "".join(f"{line}\\n" for line in lines) + '"'


def curve(gear, name, value, year=2000):
    return f"{gear},{year},{name}" + f",{value}" * 10


def by_year(header, row):
    return header, *(row.format(year) for year in range(2000, 2010))


# These only label the results, and are kept with them.
LABELS = [
    *("title", "description", "s.description", "p.description", "s.economics.citation"),
    *("question", "author", "date", "s.label", "p.label", "s.indices.*.label"),
    *("s.fleets.*.label", "s.fleets.*.sector", "k.fleets.*.label", "k.fleets.*.sector"),
    *("k.indices.*.label", "s.competition.*.label"),
    *("k.title", "k.citation", "k.ssb_unit"),
    *("k.indices.*.source_scale", "k.indices.*.source_power"),
]
# Each of these can have only one value, or the one that other keys or tables call for.
DICTATED = [
    *("k.format_version", "s.economics.fleets.*.cost.unit"),
    "s.economics.fleets.*.joint_revenue.*.unit",
]

LIFE = 'kind = "life"'
NOISY = "s.recruitment.sd = 0.4"
QUOTA = rule("constant_catch", 'catch = "500 t"')
SLOPE = rule("index_slope")
CLOSED = rule("no_fishing")
PERFECT = model("perfect")
SHORTCUT = model("shortcut")
CONSTANT_F = rule("constant_f") + "\n" + PERFECT
FITTED = "\n".join(["years = 1", rule("constant_f"), model("catch_at_age")])
FITTED_LATER = "years = 3\np.first_advice = 3"
AGED = "s.age_compositions.nets = { sample_size = 100, since = 2005 }"
MEASURED = "s.length_compositions.lines = { sample_size = 300, since = 2005 }"
BY_LENGTH = "\n".join([LIFE, MEASURED, rule("status_effort"), model("mean_length")])
RELEASING = rows(
    "gear_at_age",
    "lines,2000,retention,0,0,0,0.5,1,1,1,1,1,1",
    curve("lines", "discard_mortality", 0.5),
)
DEVIATIONS = rows(
    "recruits", "year,deviation", *(f"{2000 + y},{y % 3 / 5 + 0.1}" for y in range(10))
)
CHANGING_M = rows(
    "biology",
    "from_year,age,natural_mortality,weight_kg,fecundity",
    *(f"{y},{a},{m},2,{2 * (a > 2)}" for y, m in ((2000, 0.2), (2005, 0.3)) for a in range(10)),
)
RIVAL = "s.competition.c = { series = 1.0, coefficient = 0.05 }"
HELD = "s.fleets.lines = { effort = 2.0, limited = true }"
UNFISHED_FLEET = "\n".join(
    [
        "k.fleets.traps = {}",
        rows("gear_at_age", curve("traps", "selectivity", 1)),
        rows("catches", *by_year("", "traps,{},0")[1:]),
    ]
)
BYCATCH = "k.fleets.lines.bycatch = true"
TWO = 'kind = "two"'  # The stocks `a`, of tables, and `b`, from life history
DRAWN = "k.recruitment.steepness = { range = [0.6, 0.9] }\nk.draws = 3"
MSY, LANDED = 's.benchmarks.basis = "msy"', 's.benchmarks.maximise = "landings"'
DISCARDS = "s.fleets.lines.discards_sd = 0.1"
NOW, NEW = "s.fleets.lines.controls", "p.controls.lines"
TRIPS = f"{NOW} = {{ catch_per_trip.mean = 3.0, release_mortality = 0.2 }}"
BAG, SEASON, SIZE = (
    f"{NEW}.bag_limit = 2.0",
    f"{NEW}.season_days = 100.0",
    f'{NEW}.min_size = "40 cm"',
)
SIZED = f"{LIFE}\n{NOW}.release_mortality = 0.2"
MADE_UP = 's.indices.new = { measures = "biomass", gear = "nets" }'
