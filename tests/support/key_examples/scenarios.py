"""The keys of a study and its scenarios."""

from tests.support.key_examples.common import (
    AGED,
    BAG,
    BY_LENGTH,
    BYCATCH,
    CLOSED,
    CONSTANT_F,
    DEVIATIONS,
    DICTATED,
    DISCARDS,
    DRAWN,
    FITTED,
    FITTED_LATER,
    LANDED,
    LIFE,
    MADE_UP,
    MEASURED,
    MSY,
    NOISY,
    NOW,
    QUOTA,
    RELEASING,
    RIVAL,
    SEASON,
    SIZE,
    SIZED,
    SLOPE,
    TRIPS,
    TWO,
    UNFISHED_FLEET,
    acts,
    by_year,
    idle,
    rows,
    rule,
)

# The study

acts("trials = 3; years = 5; store_ages = true")
acts("seed = 2", NOISY)

# A scenario

acts('s.stock = "vermilion-sedar67"; s.dynamic_ssb0 = true; s.store_discards = true')
acts("s.natural_mortality = 0.3; s.natural_mortality_multiplier = 1.2")
acts("s.max_f = 0.01", QUOTA)
acts("s.override.recruitment.steepness = 0.5")
acts("s.parameter_draws = false", LIFE, DRAWN, "trials = 6")
idle("s.parameter_draws = false")
idle("s.override.draws = 5", LIFE, DRAWN, "s.parameter_draws = false")
idle("s.override.benchmarks.level = 0.5", "s.benchmarks.level = 0.4")
idle("s.override.recruitment.sd = 0.6; s.override.weights.indices.survey = 2.0", NOISY)
idle("s.override.recruitment.autocorrelation = 0.6", NOISY, "s.recruitment.autocorrelation = 0.1")
idle("s.override.fleets.lines.future_f = 0.2", BYCATCH, "s.fleets.lines.f = 0.1")
idle("s.override.status.oy_spr = 0.5; s.override.fleets.lines.discard_mortality = 0.2")

SHARES = "s.allocation = { nets = 0.5, lines = 0.5 }"
acts(SHARES, QUOTA)
acts(SHARES, 's.before_advice.catches = ["300 t"]')
idle(SHARES)
idle("s.allocation.nets = 1.0", QUOTA, "s.fleets.lines.effort = 1.0")

acts('s.benchmarks.basis = "msy"; s.benchmarks.level = 0.4; s.benchmarks.msst_fraction = 0.5')
WITH = 's.benchmarks.unfished = "with_competition"'
acts(LANDED, MSY, RELEASING)
idle(LANDED, RELEASING)
idle(LANDED, MSY)
acts(WITH, RIVAL)
acts(WITH, 's.benchmarks = { basis = "depletion", level = 0.3 }', "s.natural_mortality = 0.3")
acts(WITH, RIVAL, MSY, CONSTANT_F, "p.spr = 0.4")
idle(WITH)
idle(WITH, RIVAL, MSY)
idle(WITH, RIVAL, 's.competition.c.on = "recruitment"')

MEAN = 's.recruitment = { curve = "mean", years = [2000, 2003] }'
R0 = 's.recruitment = { curve = "mean", average = "r0" }'
RESAMPLED = 's.recruitment.deviations = "resampled"'
acts('s.recruitment.curve = "ricker"; s.recruitment.steepness = 0.5')
acts("s.recruitment.shape = 2.0", 's.recruitment.curve = "shepherd"')
acts("s.recruitment.multiplier = 0.5; s.recruitment.sd = 0.3")
acts('s.recruitment.years = [2005, 2009]; s.recruitment.average = "r0"', MEAN, DEVIATIONS)
idle("s.recruitment.years = [2005, 2009]", R0)
acts("s.recruitment.autocorrelation = 0.5; s.recruitment.bias_correction = false", NOISY)
idle("s.recruitment.autocorrelation = 0.5; s.recruitment.bias_correction = false")
acts(f"s.recruitment.autocorrelation = 0.5; {RESAMPLED}", DEVIATIONS)
acts("s.recruitment.deviation_years = [2000, 2001]", DEVIATIONS, RESAMPLED)
idle(
    "s.recruitment.deviation_years = [2000, 2001]; s.recruitment.bias_correction = false",
    rows("recruits", *by_year("year,deviation", "{},0")),
    RESAMPLED,
)

SHAPING = (
    "s.competition.c.ages = [1, 3]; s.competition.c.baseline = 0.5; "
    's.competition.c.noise_sd = 0.2; s.competition.c.on = "recruitment"'
)
acts(f"{SHAPING}; s.competition.c.shape = [1.0, 0.5]; s.competition.c.series = 2.0", RIVAL)
acts("s.competition.c.coefficient = 0.1", RIVAL)
idle(SHAPING, RIVAL, "s.competition.c.coefficient = 0.0")
idle("s.competition.c.coefficient = 0.1", RIVAL, "s.competition.c.baseline = 1.0")
idle("s.competition.c.coefficient = 0.1", RIVAL, "s.competition.c.shape = [0.0]")
idle(f"s.competition.c.shape = {[1.0] * 10 + [2.0]}", RIVAL, "s.competition.c.shape = [1.0]")
acts(
    's.stocks.a.competition.c.capacity = "100 t"; s.stocks.a.competition.c.source.ages = [1, 2]',
    TWO,
    's.stocks.a.competition.c = { stock = "b", coefficient = 0.05 }',
)
acts('s.stocks.a.competition.c = { stock = "b", coefficient = 0.05 }', TWO)
acts("s.known_competition = 0.0", RIVAL, FITTED)
acts("s.known_competition = 0.0", RIVAL, CONSTANT_F.replace("perfect", "shortcut"))
acts(
    "s.benchmark_years = [2020, 2040]",
    's.competition.c = { series = "red-snapper-index", coefficient = 0.05 }',
)
idle("s.benchmark_years = [2020, 2040]", RIVAL)
idle("s.known_competition = 0.0", FITTED)
idle("s.known_competition = 0.0", RIVAL, CONSTANT_F)
idle("s.known_competition = 0.0", RIVAL, SLOPE)

SET = 's.before_advice.catches = ["300 t"]'
acts(f"{SET}; s.before_advice.years = 2", QUOTA)
acts("s.before_advice.drawn_from.lines = [2000, 2003]", BYCATCH, "s.before_advice.years = 2")
idle('s.before_advice.catches = ["300 t", "1 t"]; s.before_advice.years = 3', SET, "years = 1")
idle("s.before_advice.drawn_from.lines = [2000, 2003]", SET, "years = 1\ns.before_advice.years = 2")

# Its fleets

ERRORS = "s.fleets.lines.implementation_sd = 0.2; s.fleets.lines.implementation_bias = 1.2"
acts(f"s.fleets.lines.effort = 2.0; s.fleets.lines.f = 0.2; {ERRORS}")
idle(ERRORS, CLOSED)
idle(ERRORS, "s.before_advice.years = 4")
idle(ERRORS, "s.fleets.lines.f = 0.0")
acts(ERRORS, CLOSED, "p.first_advice = 2")
acts(ERRORS, CLOSED, BYCATCH)
idle("s.fleets.traps.effort = 2.0", UNFISHED_FLEET)
acts('s.stocks.a.fleets.lines.follows = "b"', TWO, 'p.stocks.b.rule = "no_fishing"')
acts("s.fleets.lines.limited = true", QUOTA, "s.fleets.lines.effort = 2.0")
idle("s.fleets.lines.limited = true", QUOTA)
idle("s.stocks.a.fleets.lines.limited = true", TWO)
OBSERVING = "s.fleets.lines.observation_sd = 0.2; s.fleets.lines.lag = 3"
acts(OBSERVING, SLOPE)
acts("s.fleets.lines.observation_sd = 0.2", QUOTA, "p.payback = 1.0")
idle(OBSERVING, QUOTA)
idle(f"{OBSERVING}; p.management_lag = 1", QUOTA, "p.max_increase = 0.05")
idle(OBSERVING, SLOPE, 'p.base = "limit"')
idle(OBSERVING, SLOPE, "s.fleets.lines.effort = 1.0")
idle(OBSERVING, BY_LENGTH)
idle("s.fleets.lines.observation_sd = 0.2", CONSTANT_F)
idle("s.fleets.lines.observation_sd = 0.2", rule("index_target"))
acts(DISCARDS, RELEASING, FITTED, FITTED_LATER)
idle(DISCARDS, RELEASING, SLOPE)
idle(DISCARDS, FITTED, FITTED_LATER)
idle(DISCARDS, RELEASING, FITTED, FITTED_LATER, "k.weights.discards.lines = 0.0")

acts(f"{NOW}.bag_limit = 5.0; {NOW}.fish_on_at_bag = 0.5; {NOW}.noncompliance = 0.3", TRIPS, BAG)
acts(f"{NOW}.catch_per_trip.mean = 5.0; {NOW}.catch_per_trip.dispersion = 3.0", TRIPS, BAG)
acts(f"{NOW}.release_mortality = 0.5", TRIPS, BAG)
idle(f"{NOW}.release_mortality = 0.5", TRIPS, BAG, f"{NOW}.fish_on_at_bag = 0.0")
acts(f"{NOW}.release_mortality = 0.1", RELEASING)
acts(f"{NOW}.bag_limit = 2.0", TRIPS)
acts(f"{NOW}.season_days = 200.0; {NOW}.compression = 0.5", SEASON)
acts(f"{NOW}.season_days = 200.0", QUOTA)
acts(f'{NOW}.min_size = "35 cm"; {NOW}.max_size = "50 cm"', SIZED, SIZE)
acts(f"{NOW}.over_slot = 1", LIFE, TRIPS, f'{NOW}.max_size = "45 cm"')
acts(f'{NOW}.max_size = "40 cm"', LIFE, TRIPS, f'{NOW}.max_size = "45 cm"', f"{NOW}.over_slot = 1")
ONE_OVER = 'p.controls.lines = { max_size = "45 cm", over_slot = 1 }'
acts(f"{NOW}.catch_per_trip.mean = 5.0", LIFE, TRIPS, ONE_OVER)
PLAIN = f"{NOW}.noncompliance = 0.0"  # With any controls, the cube stores them.
idle(f"{NOW}.release_mortality = 0.5; {NOW}.compression = 0.5; {NOW}.noncompliance = 0.3", PLAIN)
idle(f"{NOW}.fish_on_at_bag = 0.5", SEASON, PLAIN)
idle(f"{NOW}.catch_per_trip.dispersion = 3.0", SEASON, TRIPS)
idle(f"{NOW}.catch_per_trip.mean = 5.0", SEASON, PLAIN, "s.fleets.lines.recent_trips = 900.0")
idle(f"{NOW}.bag_limit = 2.0; {NOW}.season_days = 200.0")
idle(f'{NOW}.min_size = "35 cm"; {NOW}.max_size = "50 cm"', LIFE)

# What it observes

SAMPLING = (
    "s.indices.survey.sd = 0.5; s.indices.survey.lag = 3; "
    "s.indices.survey.hyperstability = 0.5; s.indices.survey.drift = 0.05"
)
READS_IT = f"{SLOPE}\np.weights.new = 1.0"
acts(SAMPLING, SLOPE)
acts("s.indices.survey.interval = 2", SLOPE)
acts("s.indices.survey.observed = false", SLOPE, MADE_UP)
acts('s.indices.survey.series = "red-snapper-index"', SLOPE, "p.weights.survey = 1.0")
acts('s.indices.new.measures = "effort"; s.indices.new.since = 2007', MADE_UP, READS_IT)
acts('s.indices.new.gear = "survey"', MADE_UP, READS_IT)
idle(SAMPLING)
idle(SAMPLING, MADE_UP, READS_IT)
idle(SAMPLING, MADE_UP, SLOPE, "s.indices.survey.observed = false")
idle("s.indices.survey.sd = 0.5", FITTED, AGED, "s.indices.survey.observed = false")
acts("s.indices.survey.lag = 3", FITTED, AGED, "s.indices.survey.observed = false")
acts("s.indices.new.sd = 0.5", FITTED, MADE_UP, "s.indices.new.observed = false")
idle("s.indices.new.since = 2007", MADE_UP)
idle('s.indices.new.gear = "nets"', 's.indices.new.measures = "spawning_output"', READS_IT)
idle("s.indices.survey.sd = 0.5", FITTED, FITTED_LATER, AGED, "k.weights.indices.survey = 0.0")

LENGTHS = "s.length_compositions.lines"
PROGRAMME = f"{LENGTHS}.interval = 2; {LENGTHS}.lag = 2; {LENGTHS}.since = 2009"
acts(f"{PROGRAMME}; {LENGTHS}.sample_size = 100", BY_LENGTH)
acts(
    f'{LENGTHS}.part = "caught"',
    BY_LENGTH,
    "k.fleets.lines.discard_mortality = 0.1",
    'k.fleets.lines.retention.length_50 = "35 cm"',
)
acts("s.age_compositions.nets.sample_size = 50", FITTED, AGED)
idle(f"{PROGRAMME}; {LENGTHS}.sample_size = 100", LIFE, MEASURED)
idle("s.age_compositions.lines.sample_size = 50", BY_LENGTH)
idle("s.age_compositions.nets.lag = 2", FITTED, "s.age_compositions.nets.sample_size = 0")
idle("s.length_compositions.nets.sample_size = 50", BY_LENGTH, 'p.assessment.gear = "lines"')

ASSESSED, BY_SAMPLES = 'kind = "assessed"', rule("own.py:by_samples")
SIZES, MEANS = "s.size_compositions.nets", "s.mean_sizes.nets"
MEAN_KEYS = f"{MEANS}.sd_multiplier = 2.0; {MEANS}.interval = 2; {MEANS}.lag = 2"
acts(f"{MEAN_KEYS}; {MEANS}.observed = false", ASSESSED, BY_SAMPLES)
acts(f"{SIZES}.sample_size = 0; {SIZES}.sample_size = 500", ASSESSED, BY_SAMPLES)
acts("s.age_compositions.nets.sample_size = 500", ASSESSED, BY_SAMPLES)
acts(f"{LENGTHS}.sample_size = 500", ASSESSED, BY_SAMPLES)
idle(f"{MEAN_KEYS}; {SIZES}.sample_size = 500; {LENGTHS}.sample_size = 500", ASSESSED)
idle(MEAN_KEYS, ASSESSED, BY_SAMPLES, f"{MEANS}.observed = false")
idle("s.age_compositions.nets.sample_size = 500", BY_SAMPLES)

# Anglers

ANGLERS = """
kind = "life"
k.species = "vermilion snapper"
k.years = [2008, 2017]
s.anglers.model = "vermilion-m2"
s.anglers.regulations = "vermilion-regulations-future"
s.anglers.scenario = 1
s.anglers.fleet = "lines"
"""
DEMAND = "s.anglers.demand_cv = 0.3; s.anglers.regression_uncertainty = true"
acts(f"{DEMAND}; s.anglers.coefficient_uncertainty = true", ANGLERS)
acts('s.anglers.scenario = 2; s.anglers.fleet = "nets"', ANGLERS, "years = 30")
idle(DEMAND, ANGLERS, 'k.species = "red snapper"')
RED = 'k.species = "red snapper"\nyears = 30'
acts("s.anglers.scenario = 2", ANGLERS, RED)
idle("s.anglers.scenario = 2", ANGLERS, RED, rule("constant_catch", 'catch = "50 t"'))
DICTATED += ["s.anglers.model", "s.anglers.regulations"]

# Economics

E, LINES = "s.economics", "s.economics.fleets.lines"
MONEY = f"""
{E}.dollar_year = 2020
{E}.price = "3 $/kg"
{LINES} = {{ cost = "500 $/trip", trips = 500.0 }}
"""
OWN_PRICE, RETURN = f'{LINES}.price = "4 $/kg"', f"{E}.min_return = 5.0"
acts(f"{E}.dollar_year = 2021; {E}.discount_rate = 0.1; {E}.cost_multiplier = 2.0", MONEY)
acts(f"{OWN_PRICE}; {RETURN}; {LINES}.min_return = 5.0; {LINES}.trips = 50.0", MONEY)
acts(f"{LINES}.catchability = 0.001", MONEY, f'{LINES} = {{ cost = "1 $/kg", trips = "none" }}')
idle(f'{E}.price = "9 $/kg"', MONEY, OWN_PRICE)
idle(RETURN, MONEY, f"{LINES}.min_return = 1.0")
idle(f"{E}.discount_rate = 0.1", MONEY, "years = 1")
idle(f"{LINES}.days_per_trip = 2.0; {LINES}.vessel_length_ft = 30.0", MONEY)
FLEXIBLE = f'{E}.price = {{ level = "3 $/kg", at = "50 t/year", flexibility = -0.2 }}'
STEPPED = f'{E}.price = {{ level = "3 $/kg", falls_by = "1 $/kg", for_each = "90 t/year" }}'
acts(f'{E}.price.level = "4 $/kg"; {E}.price.flexibility = -0.1', MONEY, FLEXIBLE)
acts(f'{E}.price.at = "60 t/year"; {E}.price.falls_by = "2 $/kg"', MONEY, STEPPED)
acts(f'{E}.price.for_each = "60 t/year"', MONEY, STEPPED)
idle(f'{E}.price.at = "60 t/year"', MONEY, FLEXIBLE, f"{E}.price.flexibility = 0.0")
REGRESSED = f"""
{LINES}.days_per_trip = 2.0
{LINES}.vessel_length_ft = 30.0
{LINES}.cost = {{ unit = "$/trip", transform = "none", intercept = 9.0, vessel_length_ft = 1.0 }}
{LINES}.joint_revenue.g = {{ unit = "$/month", transform = "none", intercept = 9.0, days = 1.0 }}
"""
for term in ("days", "vessel_length_ft"):
    for form in ("", "sqrt_", "ln_"):
        acts(f"{LINES}.cost.{form}{term} = 2.0", MONEY, REGRESSED)
acts(f'{LINES}.cost.transform = "sqrt"; {LINES}.cost.intercept = 20.0', MONEY, REGRESSED)
acts(f"{LINES}.cost.multiplier = 2.0; {LINES}.joint_revenue.g.max_days = 5.0", MONEY, REGRESSED)
acts(f"{LINES}.days_per_trip = 3.0; {LINES}.vessel_length_ft = 40.0", MONEY, REGRESSED)
