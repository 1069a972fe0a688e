"""The keys of procedures, rules and assessments."""

from tests.support.key_examples.common import (
    AGED,
    BAG,
    BY_LENGTH,
    BYCATCH,
    CLOSED,
    CONSTANT_F,
    DISCARDS,
    FITTED,
    FITTED_LATER,
    HELD,
    LIFE,
    MADE_UP,
    MEASURED,
    NEW,
    NOW,
    PERFECT,
    QUOTA,
    RELEASING,
    RIVAL,
    SEASON,
    SHORTCUT,
    SIZE,
    SIZED,
    SLOPE,
    TRIPS,
    TWO,
    UNFISHED_FLEET,
    acts,
    idle,
    model,
    rule,
)

# A procedure

acts(CLOSED)
acts("p.first_advice = 2; p.advice_years = [2]", QUOTA)
acts("p.interval = 2; p.management_lag = 1; p.advice_years = [1, 3]", SLOPE)
idle("p.interval = 2; p.management_lag = 1; p.advice_years = [1, 3]", QUOTA)
acts("p.interval = 2", QUOTA, "p.max_increase = 0.05")
idle("p.interval = 2", SLOPE, "p.first_advice = 4")
idle("p.advice_years = [1, 20]", SLOPE, "p.advice_years = [1]")
idle("p.first_advice = 9", SLOPE, "p.first_advice = 8")
idle("p.advice_years = [1, 3]", CONSTANT_F, "p.advice_years = [3]\np.assessment.years = [2]")
acts("p.assessment.interval = 2; p.assessment.years = [1, 3]", CONSTANT_F)
idle("p.assessment.years = [1, 30]", CONSTANT_F, "p.assessment.years = [1]")
idle('p.assessment = "perfect"; p.assessment.model = "shortcut"', SLOPE)
idle(SHORTCUT, rule("quota", 'catch = "500 t"; rebuild = false'), PERFECT)
acts(SHORTCUT, CONSTANT_F)
acts('p.fallback = "close"', BY_LENGTH, "p.assessment.min_fish = 100000")
idle('p.fallback = "close"', QUOTA)

acts('p.min_catch = "600 t"; p.max_catch = "450 t"; p.max_increase = 0.05', QUOTA)
acts('p.max_decrease = 0.2; p.min_catch = "50 t"', CLOSED)
acts("p.max_increase = 0.2", "p.effort = 2.0")
idle('p.max_increase = 0.2; p.max_catch = "450 t"', CLOSED)
idle('p.min_catch = "450 t"; p.max_catch = "600 t"; p.max_increase = 0.5', QUOTA)
idle("p.max_decrease = 0.2", QUOTA)
idle("p.max_increase = 0.2; p.max_decrease = 0.2")
idle("p.max_decrease = 1.0", SLOPE)

acts("p.closure = false", QUOTA, HELD)
acts("p.closure = false", CLOSED, HELD)
acts("p.closure = false", rule("constant_catch", 'catch = "100 t"'), SEASON)
idle("p.closure = false; p.payback = 1.0", QUOTA)
idle("p.closure = false", HELD)
idle("p.closure = false", QUOTA, "s.fleets.lines.effort = 2.0")
acts("p.payback = 1.0", QUOTA, HELD, "p.closure = false")
acts("p.payback = 1.0", QUOTA, "s.fleets.lines.implementation_bias = 1.2")
idle("p.payback = 1.0", QUOTA, HELD)
idle("p.payback = 1.0", CLOSED, "s.fleets.lines.implementation_bias = 1.2")
idle("p.payback = 1.0", QUOTA, "s.fleets.lines = { implementation_bias = 1.2, lag = 4 }")
UNDER = "s.fleets.lines.implementation_bias = 0.8"
acts("p.carry_over = 0.1", QUOTA, UNDER)
acts("s.fleets.lines.observation_sd = 0.2", QUOTA, "p.carry_over = 0.1")
idle("p.carry_over = 0.1", QUOTA, UNDER, 'p.catch = "0 t"')
idle("p.carry_over = 0.1", QUOTA, UNDER, "p.management_lag = 3")
idle("p.carry_over = 0.1", QUOTA)
RANGE = "p.exceptional.survey"
idle("s.indices.survey.lag = 2", f"{RANGE}.below = 0.8")
acts("s.indices.survey.sd = 0.5", f"{RANGE}.below = 0.8")
acts(f"{RANGE}.below = 0.8; {RANGE}.above = 0.9")
acts(f"{RANGE}.relative = true", f"{RANGE}.below = 0.8")
acts(f"{RANGE}.reference_years = [2000, 2001]", f"{RANGE} = {{ below = 0.8, relative = true }}")

acts(f"{BAG}; {SEASON}", TRIPS)
acts(f'{SIZE}; {NEW}.max_size = "45 cm"', SIZED)
OVER, SLOT = f"{NEW}.over_slot = 1", f'{NEW}.max_size = "45 cm"'
acts(OVER, LIFE, TRIPS, SLOT)
idle(OVER, LIFE, TRIPS)
idle(OVER, LIFE, TRIPS, f'{NOW}.max_size = "45 cm"')
idle(SLOT, LIFE, TRIPS, BAG, f"{NEW}.over_slot = 2")
idle(SEASON, CLOSED)
idle("p.controls.traps.season_days = 100.0", UNFISHED_FLEET)
idle(f'{NEW}.max_size = "500 cm"', SIZED)
idle(f'{NEW}.min_size = "30 cm"', SIZED, f'{NOW}.min_size = "35 cm"')
OWN = 'p.stocks.a.rule = "constant_effort"'
acts('p.stocks.a.rule = "no_fishing"; p.effort = 2.0', TWO, OWN)
idle("p.effort = 2.0", TWO, OWN, 'p.stocks.b.rule = "constant_effort"')
idle("p.stocks.a.closure = false", TWO, OWN)

# The rules

acts("p.effort = 2.0")
idle("p.effort.traps = 2.0", UNFISHED_FLEET, "p.effort = { nets = 1.0, lines = 1.0, traps = 1.0 }")
acts('p.catch = "300 t"; p.basis = "dead"; p.effort.lines = 1.0', QUOTA, RELEASING)
idle('p.basis = "dead"', QUOTA)
idle('p.basis.nets = "dead"', QUOTA, RELEASING, 'p.catch = { nets = "9 t", lines = "9 t" }')

acts('p.window = 3; p.gain = 2.0; p.scale = "log"; p.base = "limit"', SLOPE)
acts("p.weights.survey = 1.0", SLOPE, MADE_UP)
idle('p.window = 3; p.scale = "log"', SLOPE, 'p.gain = 0.0\np.base = "limit"')
TARGET = rule("index_target")
TARGETING = "p.reference_years = [2000, 2003]; p.target = 1.2; p.threshold = 0.3; p.window = 1"
acts(f'{TARGETING}; p.catch = "300 t"; p.weights.survey = 1.0', TARGET, MADE_UP)
idle(TARGETING, TARGET, 'p.catch = "0 t"')

BETWEEN, INTERIM = "p.assessment.interval = 3", 'p.interim_index = "survey"'
EACH_YEAR = 'p.ofl = "each_year"'
acts('p.fraction = 0.5; p.spr = 0.5; p.f = 0.1; p.ofl = "equilibrium"', CONSTANT_F)
acts(f"{EACH_YEAR}; {INTERIM}", CONSTANT_F, BETWEEN)
acts("p.interim_window = 1", CONSTANT_F, BETWEEN, INTERIM)
idle(f"p.interim_window = 1; {EACH_YEAR}", CONSTANT_F)
idle(EACH_YEAR, CONSTANT_F, BETWEEN, INTERIM)
idle(INTERIM, CONSTANT_F, BETWEEN, "years = 1")
idle('p.spr = 0.5; p.ofl = "equilibrium"', CONSTANT_F, "p.fraction = 0.0")
acts("p.lower = 0.3; p.upper = 0.9", CONSTANT_F, rule("ramp", "upper = 0.95"))
P_STAR = rule("p_star") + "\n" + SHORTCUT
acts("p.p_star = 0.2; p.sd = 0.5; p.min_sd = 0.5", P_STAR)
idle("p.sd = 0.5; p.min_sd = 0.5", P_STAR, "p.p_star = 0.5")
idle("p.min_sd = 0.1", P_STAR)
idle("p.p_star = 0.2", P_STAR, PERFECT)
ACL = rule("acl") + "\n" + PERFECT
OVERFISHED = 's.benchmarks = { basis = "depletion", level = 0.985, msst_fraction = 1.0 }'
acts("p.fraction = 0.5", ACL)
COUNCIL = rule("quota", 'catch = "500 t"') + "\n" + PERFECT
acts("p.rebuild = false; p.generation = 30", COUNCIL, OVERFISHED)
acts('p.catch = "300 t"', COUNCIL)
idle("p.generation = 30", COUNCIL, OVERFISHED, "p.rebuild = false")
idle('p.ofl = "equilibrium"', COUNCIL)

RAMP = rule("season_ramp", 'fleet = "lines"; longest = 200.0; upper = 0.95') + "\n" + PERFECT
acts('p.fleet = "nets"; p.longest = 300.0; p.shortest = 50.0; p.effort = 2.0', RAMP)
acts("p.lower = 0.3; p.upper = 0.9", RAMP)
idle(f"p.lower = 0.3; p.upper = 0.9; {SHORTCUT}", RAMP, "p.shortest = 200.0")
idle(SEASON, RAMP)
idle("p.longest = 300.0", RAMP, "p.effort = 0.0")

acts(
    "p.fraction = 0.2; p.window = 1; p.max_step = 1.1; p.max_effort = 1.1",
    CONSTANT_F,
    rule("status_effort", "window = 3"),
)
STATUS, SCALING = rule("status_catch"), "p.window = 1; p.gain = 0.9; p.max_step = 1.0"
acts(SCALING, BY_LENGTH, STATUS, "p.fraction = 3.0\np.max_step = 5.0")
idle(SCALING, STATUS, PERFECT)
acts("p.fraction = 0.5; p.lower = 1.0; p.upper = 8.0", STATUS, PERFECT, "p.upper = 9.0")
idle("p.upper = 8.0", STATUS, PERFECT, "p.fraction = 0.0")
SLOT = "\n".join(
    [
        rule("spr_size_limit", 'sizes = ["30 cm", "35 cm", "40 cm"]; spr = 0.95'),
        "k.fleets = { lines.discard_mortality = 0.1, nets.discard_mortality = 0.1 }",
    ]
)
acts('p.sizes = ["30 cm", "45 cm"]; p.spr = 0.1; p.fleets = ["lines"]', BY_LENGTH, SLOT)
acts("p.effort = 2.0; p.max_steps = 1", BY_LENGTH, SLOT)
idle(f"p.max_steps = 2; {SIZE}", BY_LENGTH, SLOT)
idle("p.spr = 0.1", BY_LENGTH, SLOT, 'p.sizes = ["35 cm", "35 cm"]')

# The assessments

A = "p.assessment"
acts(f"{A}.sd = 0.5; {A}.autocorrelation = 0.1; {A}.bias = 1.5", CONSTANT_F, SHORTCUT)
idle(f"{A}.autocorrelation = 0.1", CONSTANT_F, SHORTCUT, f"{A}.sd = 0.0")
idle(f"{A}.autocorrelation = 0.1", CONSTANT_F, SHORTCUT, "p.interval = 9")

STEEP, INEXACT = f"{A}.estimate_steepness = true", f"{A}.catch_error = true"
BELIEVED = f'{A}.competition = {{ series = "red-snapper-index", coefficient = 0.1 }}'
acts(f"{STEEP}; {INEXACT}; {A}.estimate_initial_depletion = true; {BELIEVED}", FITTED)
acts(f"{A}.first_deviation_year = 2005; {A}.recruitment_sd = 0.1; {A}.max_iterations = 1", FITTED)
acts(f"{A}.natural_mortality_multiplier = 1.2; {A}.recent_recruitment = 3", FITTED)
acts(f"{A}.fixed.steepness = 0.5; {A}.weights.indices.survey = 9.0", FITTED)
acts(f"{A}.retries = 0", FITTED, f"{A}.max_iterations = 1")
acts(f'{A}.selectivity.nets = "known"; {A}.weights.age_compositions.nets = 0.1', FITTED, AGED)
acts(f"{A}.weights.landings.nets = 0.1", FITTED, INEXACT)
acts(f"{A}.weights.discards.lines = 9.0", FITTED, FITTED_LATER, RELEASING, DISCARDS)
acts(f"{A}.weights.length_compositions.lines = 0.1", FITTED, LIFE, MEASURED)
acts(f"{A}.standard_errors = true", FITTED, 'p.rule = "own.py:by_error"')
idle(f"{A}.weights.landings.nets = 0.1; {A}.weights.landings.survey = 0.1", FITTED)
idle(f"{A}.weights.discards.nets = 0.1; {A}.weights.age_compositions.nets = 0.1", FITTED)
idle(f"{A}.standard_errors = true; {STEEP}", FITTED, f"{A}.fixed.steepness = 0.6")
idle(f"{A}.competition.ages = [1, 2]", FITTED, BELIEVED, f"{A}.competition.coefficient = 0.0")
idle("s.known_competition = 0.0", FITTED, BELIEVED, RIVAL)
OUTSIDE = 's.indices.c.series = "red-snapper-index"'
idle(f"{A}.weights.indices.c = 9.0; s.indices.c.sd = 0.3", FITTED, FITTED_LATER, OUTSIDE)
EFFORT = 's.indices.e = { measures = "effort", gear = "lines", since = 2000 }'
idle(f"{A}.weights.indices.e = 9.0", FITTED, BYCATCH, EFFORT)
acts(f"{A}.catchability_sd.survey = 0.01", FITTED)
acts(
    f"{A}.weights.indices.y = 9.0", FITTED, 's.indices.y = { measures = "recruits", since = 2000 }'
)

MIRRORED, GENERIC = f'kind = "mirrored"\n{FITTED}', f"{A}.mirror = false"
HOLD, MARGINAL = f'{A}.hold = ["growth"]', f"{A}.conditional_ages = false"
SIZES = "; ".join(
    f"{A}.weights.{kind}.COM = 50.0" for kind in ("size_compositions", "mean_sizes", "sizes_at_age")
)
acts(f"{GENERIC}; {HOLD}; {MARGINAL}; {SIZES}; {A}.catchability_sd.survey = 0.01", MIRRORED)
acts(f"{A}.weights.landings.COM = 0.01", MIRRORED, INEXACT)
idle(f"{GENERIC}; {HOLD}; {MARGINAL}; {A}.weights.mean_sizes.nets = 0.1", FITTED)
idle(f"{HOLD}; {A}.weights.sizes_at_age.COM = 50.0", MIRRORED, GENERIC)
idle(f'{A}.hold = ["variances"]; {A}.weights.landings.COM = 0.01', MIRRORED)
idle(f"{A}.weights.size_compositions.REC = 0.1; {A}.weights.age_compositions.REC = 0.1", MIRRORED)
idle(f'{A}.selectivity.REC = "known"', MIRRORED, f'{A}.hold = ["selectivity"]')
idle("s.override.recruitment.max_bias_adjustment = 0.1", MIRRORED)

acts(f'{A}.first_capture = "38 cm"; {A}.window = 1; {A}.min_fish = 100000', BY_LENGTH)
acts(f'{A}.proxy = "m"; {A}.natural_mortality = 0.15; {A}.max_age = 10.0', BY_LENGTH)
acts(f'{A}.growth = {{ linf = "65 cm", k = 0.2, t0 = -0.5 }}', BY_LENGTH)
acts(f'{A}.gear = "nets"', BY_LENGTH, f'{A}.gear = "lines"', MEASURED.replace("lines", "nets"))

PRODUCTION = f"""
s.indices.a = {{ measures = "biomass", gear = "nets", sd = 0.01, since = 2000 }}
s.indices.b = {{ measures = "biomass", gear = "lines", sd = 0.01, since = 2000 }}
years = 1
k.current.trend = "rising"
{LIFE}
{STATUS}
{model("production", "max_log_se = 9.0; r = 0.5")}
"""
acts(f'{A}.indices = ["a"]; {A}.shape = 1.5; {A}.r = 0.4', PRODUCTION)
acts(f"{A}.initial_depletion = 0.9; {A}.max_log_se = 0.0001", PRODUCTION)
idle("s.indices.b.sd = 0.3", PRODUCTION, f'{A}.indices = ["a"]')
POOL = f"""
s.indices.a = {{ measures = "effort", gear = "nets", sd = 0.01, since = 2000 }}
s.indices.b = {{ measures = "effort", gear = "lines", sd = 0.01, since = 2000 }}
years = 1
k.current.trend = "rising"
{LIFE}
{STATUS}
{model("pool", "max_log_se = 9.0; recruitment_sd = 0.05")}
"""
acts(f"{A}.natural_mortality = 0.2; {A}.recruitment_sd = 0.0; {A}.catch_sd = 0.1", POOL)
acts(f"{A}.max_log_se = 0.0001", POOL)
idle(f"{A}.catch_sd = 0.1", POOL, f"{A}.recruitment_sd = 0.0")
