"""The keys of stocks."""

from tests.support.key_examples.common import (
    AGED,
    BYCATCH,
    CHANGING_M,
    DRAWN,
    FITTED,
    LIFE,
    MADE_UP,
    MSY,
    NOISY,
    QUOTA,
    RELEASING,
    RIVAL,
    SIZE,
    SIZED,
    acts,
    by_year,
    curve,
    idle,
    rows,
    rule,
)

# Every stock

acts('k.species = "other"', NOISY)
acts('k.f_measure = "mean"; k.recent_years = [2000, 2003]; k.spawn_time = 0.5')
acts("k.f_ages = [0, 3]", 'k.f_measure = "mean"')
idle("k.f_ages = [0, 3]")
acts("k.max_f = 0.1", rule("constant_catch", 'catch = "5000 t"'))
acts('k.recruitment.curve = "ricker"; k.recruitment.r0 = 900.0; k.recruitment.steepness = 0.5')
for name in ("survivorship", "ricker_power", "hockey_stick"):
    acts(f'k.recruitment.curve = "{name}"')
acts("k.recruitment.shape = 2.0", 'k.recruitment.curve = "shepherd"')
acts("k.recruitment.shape = 2.0", LIFE, 'k.recruitment.curve = "survivorship"')
acts("k.recruitment.sd = 0.3")
GEAR_YEARS, BIOLOGY_YEARS = (
    f"k.projection.{of}_years = [2000, 2004]" for of in ("gear", "biology")
)
UNFISHED = 'k.projection.unfished = "biology_years"'
acts(GEAR_YEARS, rows("gear_at_age", curve("nets", "selectivity", 0.5, 2005)))
acts(
    BIOLOGY_YEARS,
    rows("gear_at_age", curve("nets", "weight_kg", 2), curve("nets", "weight_kg", 3, 2005)),
)
acts(UNFISHED, CHANGING_M)
acts(BIOLOGY_YEARS, CHANGING_M)
idle(f"{GEAR_YEARS}; {BIOLOGY_YEARS}; {UNFISHED}")
acts('k.indices.survey.interval = 2; k.indices.survey.measures = "recruits"', NOISY)
ENDED = 'k.indices.old = { measures = "numbers", gear = "nets" }\n' + rows(
    "indices", "old,2003,1,0.2"
)
idle("k.indices.old.interval = 2", ENDED)
acts("k.indices.old.interval = 4", ENDED, "s.indices.old.observed = true")
idle("s.override.indices.survey.interval = 2", "s.indices.survey.interval = 3")
acts("k.recruitment.autocorrelation = 0.5", NOISY)
idle("k.recruitment.autocorrelation = 0.5")
BIAS_RAMP = "k.recruitment.bias_ramp = [2000.0, 2002.0, 2004.0, 2006.0]"
acts(f"{BIAS_RAMP}; k.recruitment.max_bias_adjustment = 0.5", FITTED, AGED)
idle(BIAS_RAMP, FITTED, AGED, "k.recruitment.max_bias_adjustment = 0.0")
idle("k.benchmarks.level = 0.4", 'k.benchmarks.basis = "msy"')
acts('k.benchmarks.maximise = "landings"', RELEASING, MSY)
idle('k.benchmarks.maximise = "landings"', RELEASING)
acts('k.benchmarks.unfished = "with_competition"', RIVAL)
idle('k.benchmarks.unfished = "with_competition"')
acts("k.status.years = [2005, 2009]; k.status.oy_spr = 0.5; k.status.oy_share_of_f = 0.5")
acts('k.status.average = "arithmetic"', "k.status.years = [2005, 2009]")
idle('k.status.average = "arithmetic"')
acts(f'k.fleets.lines.unit = "thousand fish"; {BYCATCH}; k.surveys.survey.timing = 0.9', QUOTA)
acts("k.fleets.lines.future_f = 0.2", BYCATCH)
acts("k.fleets.nets.timing = 0.1", MADE_UP)
idle("k.fleets.nets.timing = 0.1")
acts(
    'k.indices.survey.measures = "effort"; k.indices.survey.gear = "lines"',
    'k.indices.survey = { measures = "biomass", gear = "nets" }',
    "k.fleets.lines.timing = 0.1",
)
idle('k.indices.survey.gear = "nets"', 'k.indices.survey.measures = "spawning_output"')
idle("k.weights.landings.survey = 2.0; k.weights.discards.nets = 2.0", FITTED)
idle("k.weights.age_compositions.nets = 0.1", FITTED)
acts("k.weights.age_compositions.nets = 0.1", FITTED, AGED)

# A stock of tables

acts("k.groups.f.recruits = 0.7", "k.groups = { f.recruits = 0.5, m.recruits = 0.5 }")
DYING = rows("gear_at_age", curve("lines", "discard_mortality", 0.5))
idle(DYING, named="gear_at_age.csv: the discard_mortality of lines")
acts(DYING, rows("gear_at_age", curve("lines", "retention", 0.5)))
idle(
    rows("gear_at_age", curve("survey", "discard_mortality", 0.5)),
    named="the discard_mortality of survey",
)
idle(
    rows("gear_at_age", curve("nets", "selectivity", 0.5, 1990)),
    named="the selectivity of nets from 1990",
)
acts(DYING, rows("gear_at_age", curve("lines", "landed_weight_kg", 1.5)))
MISREAD = rows("ageing_error", "age,0,5", *(f"{age},0.5,0.5" for age in range(10)))
idle(MISREAD, FITTED, named="ageing_error.csv")
acts(MISREAD, FITTED, AGED)

# A stock from life history

acts("k.years = [2001, 2009]", LIFE, 'k.current.trend = "rising"')
acts('k.oldest_age = 8; k.growth.linf = "65 cm"; k.growth.k = 0.25; k.growth.t0 = -1.0', LIFE)
acts('k.growth.length_at_age_0 = "9 cm"; k.growth.cv = 0.2; k.growth.cv_young = 0.2', LIFE)
acts('k.lengths.width = "4 cm"; k.lengths.smallest = "0.5 cm"; k.lengths.largest = "66 cm"', LIFE)
acts('k.weight.a = 2e-5; k.weight.b = 3.1; k.weight.weight_unit = "lb"', LIFE)
acts('k.weight.length_unit = "in"', LIFE)
acts('k.maturity.length_50 = "25 cm"; k.maturity.length_95 = "40 cm"; k.maturity.max = 0.5', LIFE)
acts('k.maturity.length_50_to_95 = "9 cm"; k.maturity.age_50 = 3.0', LIFE)
acts("k.maturity.age_95 = 6.0; k.maturity.age_50_to_95 = 2.0", LIFE, "k.maturity.age_50 = 3.0")
acts("k.maturity.at_age = [0.0, 0.5, 1.0]", LIFE)
idle("k.maturity.at_age = [0.2, 0.5, 1.0]", LIFE, "k.maturity.at_age = [0.0, 0.5, 1.0]")
DOME = {
    "peak": 4.0,
    "top_logit": -3.0,
    "log_rising_width": 1.0,
    "log_falling_width": 2.0,
    "first_logit": -3.0,
    "last_logit": -1.0,
}
DOMED = "\n".join(f"k.fleets.nets.selectivity.double_normal.{k} = {v}" for k, v in DOME.items())
for key, value in DOME.items():
    acts(f"k.fleets.nets.selectivity.double_normal.{key} = {value + 1}", LIFE, DOMED)

CHANGING, BOTH = 'k.sex_change.length_50 = "45 cm"', 'k.spawning.counts = "both"'
EGGS = 'k.spawning.eggs = { a = 0.1, b = 3.2, length_unit = "cm" }'
acts(f"{CHANGING}; {BOTH}; k.spawning.female_share = 0.7", LIFE)
acts('k.sex_change.first = "male"', LIFE, CHANGING)
acts("k.spawning.eggs.b = 3.5", LIFE, EGGS, 'k.spawning.counts = "eggs"')
idle(CHANGING, LIFE, BOTH, named="sex_change")
idle(f"k.spawning.female_share = 0.7; {EGGS}", LIFE, BOTH)
M = "k.natural_mortality"
acts(f"{M}.rate = 0.3; {M}.at_age = [0.5, 0.3]; {M}.multiplier = 1.2; {M}.max_age = 15.0", LIFE)
acts(f'{M}.method = "then"; {M}.survival = 0.05; {M}.lorenzen.ages = [2, 9]', LIFE)
acts(
    f'{M}.lorenzen.growth = {{ linf = "60 cm", k = 0.4, t0 = -0.5 }}',
    LIFE,
    f"{M}.lorenzen.ages = [2, 9]",
)

acts('k.current.depletion = 0.5; k.current.f = 0.1; k.current.trend = "rising"', LIFE)
acts(
    'k.initial.recruits = "r0"; k.initial.deviations = [0.5]; k.fleets.nets.landings = "9 t"', LIFE
)
idle('k.initial.recruits = "r0"', LIFE, 'k.current.trend = "rising"')
idle('k.initial.recruits = "r0"', LIFE, "k.recruitment.steepness = 1.0")
CAUGHT = rows("catches", *by_year("fleet,year,landings", "nets,{0},9\\nlines,{0},9"))
BY_CATCH = f'{LIFE}\n{CAUGHT}\nk.fleets = {{ nets.landings = "none", lines.landings = "none" }}'
acts("k.fleets.nets.initial_f = 0.05", BY_CATCH)
acts('k.initial.recruits = "r0"', BY_CATCH, "k.fleets.nets.initial_f = 0.05")
idle('k.initial.recruits = "r0"', BY_CATCH)
BY_SHARE = f"""{LIFE}
k.recruitment.r0 = 900.0
k.fleets.nets = {{ landings = "none", share = 0.5 }}
k.fleets.lines = {{ landings = "none", share = 0.5 }}
"""
acts("k.recruitment.r0 = 500.0; k.fleets = { nets.share = 0.2, lines.share = 0.8 }", BY_SHARE)

GEAR = "k.fleets.lines"
KEPT, KILLED = f'{GEAR}.retention.length_50 = "35 cm"', f"{GEAR}.discard_mortality = 0.5"
SPARED = f"{GEAR}.discard_mortality = 0.1"
acts(f"{KEPT}; {GEAR}.from_year.2005.selectivity.age_50 = 5.0", LIFE, SPARED)
acts(f"{KILLED}; {GEAR}.from_year.2005.discard_mortality = 0.5", LIFE, SPARED, KEPT)
acts(KILLED, LIFE, SPARED, SIZE)
idle(f"{KILLED}; {GEAR}.from_year.2005.discard_mortality = 0.5", LIFE)
idle(KILLED, SIZED, SIZE)
SURVEY = 'k.surveys.dive.selectivity_of = "nets"'
acts(
    'k.surveys.dive.selectivity_of = "lines"; k.surveys.dive.selectivity.age_50 = 1.0',
    LIFE,
    SURVEY,
    's.indices.d = { measures = "numbers", gear = "dive" }',
    NOISY,
)
idle("k.surveys.dive.timing = 0.1", LIFE, SURVEY, named="surveys.dive")

acts("k.draws = 4", LIFE, DRAWN)
idle("k.draws = 4", LIFE)
for form in (
    "range = [0.5, 0.7]",
    "normal = [0.6, 0.05]",
    "lognormal = [0.6, 0.05]",
    "triangular = [0.5, 0.6, 0.9]",
    "normal = [0.8, 0.1], within = [0.5, 0.8]",
):
    acts(f"k.recruitment.steepness = {{ {form} }}", LIFE, "k.draws = 2")
