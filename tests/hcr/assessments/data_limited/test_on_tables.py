"""The data-limited methods on tables simulated here, by other means than the methods' own."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp

from hcr.assessments.data_limited.ehrhardt_ault import Curve, total_mortality
from hcr.assessments.data_limited.marquardt import best_fits, log_errors
from hcr.assessments.data_limited.pool import PoolModel, PoolSettings
from hcr.assessments.data_limited.production import ProductionModel, ProductionSettings
from mse import InputError, data_limited
from tests.support.helpers import cli

LINF, K, T0, MAX_AGE, M, LC = 80.0, 0.15, -0.5, 20, 0.2, 30.0
LIFE = f"""
oldest_age = {MAX_AGE}
growth = {{ linf = "{LINF} cm", k = {K}, t0 = {T0} }}
weight = {{ a = 1e-5, b = 3, length_unit = "cm", weight_unit = "kg" }}
maturity = {{ age_50 = 4, age_95 = 6 }}
natural_mortality = {{ rate = {M} }}
"""
# Effort that rises, falls and rises again
EFFORT = np.interp(np.arange(36), [0, 12, 18, 22, 30, 35], [10, 120, 120, 15, 15, 60])


@pytest.fixture
def assess(tmp_path):
    (tmp_path / "life.toml").write_text(LIFE)

    def assess(table, **more):
        options = {"unit": "cm", "first_capture": f"{LC} cm", "stock": tmp_path / "life.toml"}
        return data_limited.assess_lengths(pd.DataFrame(table), **options | more)

    return assess


def fish(rng, z, count):
    """Lengths of fish that die at the rate z from first capture to the greatest age."""
    first = T0 - np.log(1 - LC / LINF) / K
    ages = first - np.log1p(rng.random(count) * np.expm1(-z * (MAX_AGE - first))) / z
    return LINF * -np.expm1(-K * (ages - T0))


def test_mean_length_recovers_z_and_spr(assess):
    rng, zs = np.random.default_rng(1), [0.25, 0.5, 1.2]
    lengths = np.concatenate([fish(rng, z, 20_000) for z in zs])
    years = assess({"year": np.repeat([1, 2, 3], 20_000), "length": lengths}).tables["years"]
    assert list(years["z"]) == approx(zs, rel=0.02)
    age = np.arange(0.0005, MAX_AGE, 0.001)
    length = LINF * -np.expm1(-K * (age - T0))
    spawning = np.exp(-M * age) * length**3 / (1 + 19 ** ((4 - age) / 2))
    fished = np.exp(-years["f"][1] * np.cumsum(length >= LC) / 1000)
    assert years["spr"][1] == approx((spawning * fished).sum() / spawning.sum(), rel=1e-3)
    assert list(years["overfishing"]) == [False, True, True]


@given(st.floats(0.02, 5), st.floats(0.05, 1), st.floats(5, 70))
def test_z_solves_the_equation_as_published(z, k, lc):
    oldest = 75.0
    a = ((LINF - oldest) / (LINF - lc)) ** (z / k)
    # a = [z (lc - mean) + k (linf - mean)] / [z (oldest - mean) + k (linf - mean)], for the mean
    mean = (z * lc + k * LINF - a * (z * oldest + k * LINF)) / ((z + k) * (1 - a))
    assert total_mortality(np.array([mean]), lc, Curve(LINF, k, oldest))[0] == approx(z, rel=1e-6)


def test_bands_cover_the_truth_only_when_trips_are_the_unit(assess):
    rng, years, trips, each = np.random.default_rng(2), 100, 30, 10
    # Fish school by size: each trip's come from one run of a sorted sample.
    schools = np.sort(fish(rng, 0.5, 200_000)).reshape(20, -1)
    chosen = np.repeat(rng.integers(20, size=years * trips), each)
    table = {
        "year": np.repeat(np.arange(years), trips * each),
        "length": schools[chosen, rng.integers(schools.shape[1], size=chosen.size)],
    }

    def coverage(found):
        return (found["z_low"].lt(0.5) & found["z_high"].gt(0.5)).mean()

    trip = np.tile(np.repeat(np.arange(trips), each), years)
    clustered = assess({**table, "trip": trip}, draws=400).tables["years"]
    naive = assess(table, draws=400)
    assert 0.88 <= coverage(clustered) <= 0.995
    assert clustered["effective_fish"].median() == approx(trips, rel=0.1)
    assert coverage(naive.tables["years"]) < 0.6
    assert "bands are too narrow" in naive.notes[0]


def test_the_clustered_error_by_hand_with_a_window_and_counts(assess):
    table = {
        "year": [2000, 2000, 2000, 2001, 2001],
        "trip": ["a", "a", "b", "a", "a"],  # The same name in another year is another trip.
        "length": [32, 36, 50, 40, 20],
        "count": [1, 1, 1, 3, 2],
    }
    row = assess(table, window=2).tables["years"].iloc[1]
    mean = (68 + 50 + 120) / 6
    squares = (68 - 2 * mean) ** 2 + (50 - mean) ** 2 + (120 - 3 * mean) ** 2
    assert (row.fish, row.trips, row.share_below) == (6, 3, 0.25)
    assert (row.mean_length, row.se) == approx((mean, np.sqrt(squares / (2 * 3 * 2**2))))


def test_impossible_means_give_a_reason_and_no_estimate(assess):
    found = assess({"year": range(6), "mean_length": [25, 30, 85, 70, 55, 30.5], "se": 1.0})
    rows = found.as_json()["years"]
    results = ["too_short", "too_short", "above_linf", "too_long", "z_below_m", "estimated"]
    assert [row["result"] for row in rows] == results
    for row in rows[:4]:
        assert {row[key] for key in ("z", "f", "spr", "f_low", "overfished", "p_overfished")} == {
            None
        }
    assert 0 < rows[4]["z"] < M and (rows[4]["f"], rows[4]["spr"]) == (0, approx(1))
    # Draws below first capture stay in the band, and leave it without an upper end.
    assert rows[5]["z_high"] is None and rows[5]["z_low"] < rows[5]["z"]
    assert len(found.notes) == 4
    assert assess({"year": [1], "length": [20]}).tables["years"]["result"][0] == "no_fish"


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"length": [400]}, {}, "line 2, column length: is over twice Linf"),
        ({"length": [40]}, {"first_capture": "79 cm"}, "must be below the length at the greatest"),
        ({"length": [40]}, {"first_capture": None}, "either as an option or as a column"),
        ({"length": [40, 41], "trip": ["a", ""]}, {}, "line 3, column trip: is empty"),
        ({"length": [40, 41], "trip": ["a", "A"]}, {}, "line 3, column trip: 'A' is so like 'a'"),
        ({"length": [40], "trips": ["a"]}, {}, "did you mean 'trip'"),
        ({"length": [40], "se": [1]}, {}, "se cannot go with length"),
        ({"mean_length": [40, 41]}, {}, "repeats an earlier year"),
        ({"mean_length": [40]}, {"window": 3}, "cannot go with mean lengths"),
        ({"count": [4]}, {}, "needs a column headed length"),
        ({"length": [40]}, {"species": "gag grouper"}, "either stock or species"),
    ],
)
def test_bad_lengths_are_refused(assess, table, options, message):
    with pytest.raises(InputError, match=message):
        assess({"year": 2000, **table}, **options)


def test_a_stock_of_tables_and_a_library_species_give_their_biology():
    curves = data_limited.per_recruit(stock="vermilion-sedar67", first_capture="25 cm")
    assert curves.summary["linf"] == approx(34.4, rel=0.03)  # SEDAR 67's
    assert "fitted" in curves.notes[0]
    gag = data_limited.per_recruit(species="gag grouper", first_capture="20 in").summary
    assert (gag["max_age"], gag["m"]) == approx((31, -np.log(0.05) / 31))


def production_table(effort=EFFORT, shape=2.0, noise=0.0, seed=0, r=0.5, k=1000, b=900.0, q=0.004):
    p, rows = shape - 1, []
    for year, e in enumerate(effort):

        def slope(_, y, f=q * e):
            surplus = (1 - (y[0] / k) ** p) / p if p else -np.log(y[0] / k)
            return [r * y[0] * surplus - f * y[0], y[0]]

        b, mean = solve_ivp(slope, (0, 1), [b, 0], rtol=1e-10, atol=1e-10).y[:, -1]
        rows.append((1980 + year, q * e * mean, e, mean / 50))
    table = pd.DataFrame(rows, columns=["year", "catch", "effort", "survey"])
    table["survey"] *= np.random.default_rng(seed).lognormal(0, noise, len(table))
    return table


@pytest.mark.parametrize("indices", [[], ["survey"]])
@pytest.mark.parametrize(("shape", "told"), [(2, 2), (1, 1), (0.6, 0.6), (3, "estimate")])
def test_production_recovers_the_truth(shape, told, indices):
    table = production_table(shape=shape)
    found = data_limited.fit_production(table, indices=indices, shape=told)
    values = [found.summary[key] for key in ("r", "k", "initial_depletion", "shape")]
    assert values == approx([0.5, 1000, 0.9, shape], rel=1e-3)
    b_msy = 1000 * (shape ** (1 / (1 - shape)) if shape != 1 else np.exp(-1))
    estimates = list(found.tables["estimates"]["estimate"][:3])
    assert estimates == approx([0.5 / shape, b_msy, 0.5 / shape * b_msy], rel=1e-3)
    assert list(found.tables["years"]["f"]) == approx(list(0.004 * EFFORT), rel=1e-3)


def test_production_intervals_cover_msy():
    exact, rng, covered = production_table(), np.random.default_rng(3), []
    for _ in range(12):
        table = exact.assign(survey=exact["survey"] * rng.lognormal(0, 0.15, len(exact)))
        msy = data_limited.fit_production(table, indices=["survey"]).tables["estimates"].iloc[2]
        covered.append(msy.low < 125 < msy.high)
    assert sum(covered) >= 10


def pool_table(recruits, efforts, qs, n=4000.0):
    rows = []
    for year, (r, effort) in enumerate(zip(recruits, np.transpose(efforts), strict=True)):
        f = np.dot(qs, effort)
        z = f + M
        catch = f / z * (r + (n - r / z) * (1 - np.exp(-z)))
        n = r / z + (n - r / z) * np.exp(-z)
        rows += [(year, f"f{j}", catch * qs[j] * e / f, e) for j, e in enumerate(effort)]
    return pd.DataFrame(rows, columns=["year", "fleet", "catch", "effort"])


TWO_FLEETS = [EFFORT, 20 + EFFORT[::-1] / 4], [0.005, 0.002]


def test_the_pool_recovers_the_truth():
    table = pool_table(np.full(36, 1000.0), *TWO_FLEETS)
    found = data_limited.fit_pool(table, natural_mortality=M, recruitment_sd=0)
    assert list(found.tables["fleets"]["q"]) == approx(TWO_FLEETS[1], rel=1e-4)
    assert list(found.tables["years"].iloc[0][["numbers", "recruits"]]) == approx(
        [4000, 1000], 1e-4
    )


def test_the_pool_follows_recruitment_given_its_sd_but_not_when_it_is_free():
    rng = np.random.default_rng(4)
    recruits = 1000 * rng.lognormal(0, 0.3, 36)
    table = pool_table(recruits, *TWO_FLEETS)
    table["catch"] *= rng.lognormal(0, 0.03, len(table))
    found = data_limited.fit_pool(table, natural_mortality=M, recruitment_sd=0.3, catch_sd=0.03)
    mean_f = found.tables["estimates"].iloc[0]
    assert mean_f.low < np.dot(TWO_FLEETS[1], TWO_FLEETS[0]).mean() < mean_f.high
    assert np.corrcoef(found.tables["years"]["recruits"], recruits)[0, 1] > 0.7
    free = data_limited.fit_pool(table, natural_mortality=M, recruitment_sd="free")
    assert "equally well" in free.summary["reasons"][0]


def test_the_pool_is_unbiased_and_its_intervals_cover_f_when_recruitment_varies():
    rng, trials = np.random.default_rng(0), 60
    tables = [pool_table(1000 * rng.lognormal(0, 0.3, 36), *TWO_FLEETS) for _ in range(trials)]
    catch = np.array([table["catch"].to_numpy().reshape(36, 2).T for table in tables])
    catch *= rng.lognormal(0, 0.1, catch.shape)
    settings = PoolSettings(recruitment_sd=0.3, catch_sd=0.1)
    model = PoolModel(catch, np.tile(TWO_FLEETS[0], (trials, 1, 1)), M, settings)
    fits = best_fits(model)
    errors = fits.at.outputs[:, 0] - np.log(np.dot(TWO_FLEETS[1], TWO_FLEETS[0]).mean())
    assert np.median(errors) == approx(0, abs=0.1)
    assert (abs(errors) < 2 * log_errors(model, fits)[:, 0]).mean() >= 0.88


def models():
    table = production_table(noise=0.1)
    catch, effort, survey = (table[name].to_numpy()[None] for name in ("catch", "effort", "survey"))
    free = ProductionSettings(shape="estimate")
    yield ProductionModel(catch, free, effort=effort), [0.4, 1200, 0.8, 1.6, 0.2]
    yield ProductionModel(catch, free, indices=survey[None]), [0.45, 1200, 0.8, 1.6, 1]
    fleets = np.array([[catch[0], catch[0, ::-1]]]), np.array([TWO_FLEETS[0]])
    yield PoolModel(*fleets, M, PoolSettings()), [900, 200, 0.2, 0.1, *np.linspace(0.7, 1.3, 36)]


def test_derivatives_match_differences():
    for model, values in models():
        steps, trials = 1e-5 * np.eye(len(values)), np.zeros(len(values), dtype=int)
        here, up, down = (model.evaluate(np.log(values) + s * steps, trials) for s in (0, 1, -1))
        assert 2 * here.gradient[0] == approx((up.squares - down.squares) / 2e-5, 1e-3, 1e-5)
        assert approx((up.outputs - down.outputs) / 2e-5, 1e-3, 1e-5) == here.slopes[0].T


def test_data_that_cannot_identify_a_model_give_no_estimates():
    flat, short = production_table(np.full(25, 50.0)), production_table(EFFORT[:5])
    one_way = production_table(np.linspace(1, 4, 25), noise=0.2)
    for found, reason in (
        (data_limited.fit_production(flat), "no contrast in effort"),
        (data_limited.fit_production(flat, indices=["survey"]), "no contrast in effort"),
        (data_limited.fit_pool(flat.drop(columns="survey"), natural_mortality=M), "no contrast"),
        (data_limited.fit_production(short), "too few observations"),
        (data_limited.fit_production(one_way, indices=["survey"]), ""),
    ):
        assert not found.summary["identified"] and reason in found.summary["reasons"][0]
        assert set(found.as_json()) == {"identified", "reasons", "notes"}


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(index=[3, 4]), {}, "has no catch for 1983-1984"),
        (
            lambda t: t.assign(effort=t["effort"] * (t.index != 2)),
            {},
            "line 4, column effort: is 0",
        ),
        (lambda t: t.drop(columns="effort"), {}, "needs a column headed effort"),
        (lambda t: t.assign(catch=0), {}, "every catch is 0"),
        (lambda t: t, {"indices": ["surveys"]}, "no values in a column headed surveys"),
        (lambda t: t, {"shape": "fox"}, "shape: .*'estimate'"),
    ],
)
def test_bad_catches_are_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        data_limited.fit_production(change(production_table(EFFORT[:12])), **options)


def gear_records():
    rng, powers = np.random.default_rng(5), {"spear": 1.0, "line": 0.1, "trap": 2.5}
    rows = [
        (year, area, gear, effort * power * density * rng.lognormal(0, 0.2), effort)
        for year in range(2000, 2020)
        for area, density in enumerate(rng.lognormal(0, 1, 6))
        for (gear, power), effort in zip(powers.items(), rng.uniform(5, 50, 3), strict=True)
        if rng.random() < (0.9 if (gear == "trap") == (density > 1) else 0.4)  # Traps go to fish.
    ]
    return pd.DataFrame(rows, columns=["year", "area", "gear", "catch", "effort"]), powers


def test_robson_recovers_fishing_power_and_matches_a_full_regression():
    table, powers = gear_records()
    found = data_limited.standardise_effort(table, standard="spear")
    gears = found.tables["gears"].set_index("gear")
    assert gears["factor"].to_dict() == approx(powers, rel=0.08)
    blocks = pd.get_dummies(table["year"] * 10 + table["area"])
    design = np.column_stack([table["gear"] == "line", table["gear"] == "trap", blocks]) * 1.0
    slopes, squares, *_ = np.linalg.lstsq(design, np.log(table["catch"] / table["effort"]))
    variances = np.diag(np.linalg.inv(design.T @ design)) * squares / np.subtract(*design.shape)
    others = gears.loc[["line", "trap"]]
    assert list(np.log(others["factor"])) == approx(slopes[:2])
    assert list(others["factor_log_se"]) == approx(np.sqrt(variances[:2]))
    first = table[table["year"] == 2000]
    standard = (first["effort"] * first["gear"].map(gears["factor"])).sum()
    assert found.tables["years"]["effort"][0] == approx(standard)


def test_a_gear_that_never_meets_the_others_is_refused():
    table = gear_records()[0]
    table.loc[table["gear"] == "trap", "area"] = 99
    with pytest.raises(InputError, match="trap cannot be compared with spear"):
        data_limited.standardise_effort(table, standard="spear")


def test_the_survey_mean_and_variance_are_unbiased():
    rng, rows, years = np.random.default_rng(6), [], 1500
    reefs = {
        name: rng.poisson(mean * rng.gamma(4, 0.25, (units, 1)), (units, 6))
        for name, mean, units in (("patch", 1.0, 12), ("fore", 5.0, 6))
    }
    for year in range(years):
        for name, counts in reefs.items():
            for unit in rng.permutation(len(counts))[:4]:
                rows += [(year, name, unit, s, counts[unit, s]) for s in rng.permutation(6)[:2]]
    table = pd.DataFrame(rows, columns=["year", "stratum", "unit", "station", "count"])
    strata = pd.DataFrame({"stratum": list(reefs), "units": [12, 6]})
    found = data_limited.survey_index(table, strata, stations_per_unit=6).tables["years"]
    truth = np.vstack(list(reefs.values())).mean()
    assert found["density"].mean() == approx(truth, abs=3 * found["density"].sem())
    assert (found["se"] ** 2).mean() == approx(found["density"].var(), rel=0.1)


COUNTS = """year,stratum,unit,station,count
2000,a,1,1,1
2000,a,1,1,3
2000,a,1,2,4
2000,a,2,1,0
2000,a,2,2,2
2000,b,1,1,5
2000,b,2,1,7
2001,a,1,1,1
2001,a,2,1,1
2002,a,1,1,1
2002,a,2,1,3
2002,b,1,1,6
"""


def test_the_survey_by_hand_and_its_gaps(here):
    (here / "counts.csv").write_text(COUNTS)
    (here / "strata.csv").write_text("stratum,units\na,30\nb,10\n")
    command = ("assess", "survey", "counts.csv", "strata.csv", "--stations-per-unit")
    result = cli(*command, 226, "--json", "--index", "rvc", "-o", "indices.csv")
    whole, unsampled, lone = json.loads(result.out)["years"]
    a = (1 - 2 / 30) * 2 / 2 + 2 / 30 * (1 - 2 / 226) * 2 / 4
    b = (1 - 2 / 10) * 2 / 2 + 2 / 10 * (1 - 1 / 226) * 2 / 2
    assert (whole["density"], whole["se"] ** 2) == approx((3.0, 0.75**2 * a + 0.25**2 * b))
    assert (unsampled["density"], lone["density"], lone["se"]) == (None, 3.0, None)
    assert "2001, b was not sampled" in result.err and "2002, b has one sampled unit" in result.err
    assert pd.read_csv("indices.csv").iloc[:, :3].to_numpy().tolist() == [["rvc", 2000, 3.0]]
    refused = cli(*command, 1)
    assert refused.status == 2 and "more stations in 2000" in refused.err
    (here / "counts.csv").write_text(COUNTS.replace("2000,b,2", "2000,b,NA"))
    assert "line 8, column unit: holds NA" in cli(*command, 226).err


def test_the_commands(here):
    production_table().to_csv("good.csv", index=False)
    production_table(np.full(20, 50.0)).to_csv("flat.csv", index=False)
    pool_table(np.full(36, 1000.0), *TWO_FLEETS).to_csv("pool.csv", index=False)
    gear_records()[0].to_csv("gears.csv", index=False)
    (here / "means.csv").write_text("year,mean_length,se\n2001,340,4\n2002,270,4\n")
    assert json.loads(cli("assess", "production", "good.csv", "--json").out)["r"] == approx(
        0.5, 1e-3
    )
    flat = cli("assess", "production", "flat.csv", "-o", "out.csv")
    assert flat.status == 1 and "no contrast" in flat.out and not (here / "out.csv").exists()
    assert "0.005" in cli("assess", "pool", "pool.csv", "--natural-mortality", M).out
    assert cli("assess", "effort", "gears.csv", "--standard", "spear", "-o", "std.csv").status == 0
    assert cli("assess", "production", "std.csv").status in (0, 1)  # It reads what was saved.
    hogfish = ("--stock", "hogfish-sedar6", "--first-capture", "275.5 mm")
    lengths = cli("assess", "lengths", "means.csv", "--unit", "mm", *hogfish)
    assert "0.708" in lengths.out and "too short" in lengths.out and "In 2002" in lengths.err
    assert "0.1025" in cli("assess", "per-recruit", *hogfish).out
