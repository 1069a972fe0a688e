"""Samples in the form of a stock's accepted assessment, on real Stock Synthesis models."""

import functools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from mse.errors import InputError
from mse.integrated import compositions, series
from mse.integrated.biology import Biology
from mse.integrated.gears import Gears
from mse.integrated.likelihood import setup_of
from mse.integrated.population import Population
from mse.integrated.rows import Rows
from mse.kernels.biology import WHOLE_YEAR
from mse.loop.controls import CONTROL_NAMES, MIN_SIZE, OVER_SLOT
from mse.loop.observations import Observations
from mse.stock_folders.importing import import_stock
from mse.stocks.assessment import TABLES
from mse.streams import Streams
from operating_models.observation.assessment_samples.kernels import draw_fish
from operating_models.scenario import read_scenario
from tests.support.helpers import TOY_ASSESSMENT, cli, write_toy

MODELS = [
    *("anglerfish", "big-skate", "black-rockfish-oregon", "iberian-sardine", "opakapaka"),
    *("pacific-hake", "petrale-sole", "yellowtail-snapper-puerto-rico"),
]
NEEDS = frozenset({"assessment_samples", "length_compositions", "discards"})


@pytest.fixture(scope="module")
def scenario(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stocks")
    write_toy(folder / "toy")
    for name, text in TOY_ASSESSMENT.items():
        (folder / "toy" / name).write_text(text)
    write_toy(folder / "plain")

    @functools.cache
    def imported(name):
        if not (folder / name).exists():
            import_stock(shared / "assessments/ss3" / name, folder / name)
        return name

    def read(name, years=4, **keys):
        return read_scenario(
            {"stock": imported(name), **keys}, years, False, folder, "study", ("s",)
        )

    read.folder = folder
    return read


def run(model, trials=range(2), years=None, orders=None, needs=NEEDS):
    """The simulated stock, and what a procedure sees of it in the year after."""
    streams, known = Streams(1, trials), model.assumptions[0]
    simulation, years = model.start(streams, [needs]), years or model.years
    (stock,) = simulation.stocks
    for step in range(years):
        simulation.advance(step, [orders(stock) if orders else stock.status_quo])
    year = known.last_history_year + years + 1
    return stock, Observations(year, known, stock.records, 0, None, streams)


def years_of(samples, source):
    return sorted(set(samples.compositions.query("source == @source")["year"]))


def with_true_numbers(stock, truth):
    """The assessment's population, with the first trial's fish in every year."""
    population = Population.__new__(Population)
    population.setup = setup_of(stock.assessment.held(), stock.years, stock.ages)
    population.biology = Biology(population.setup)
    population.gears = Gears(population.biology)
    population.years = SimpleNamespace(
        seen=lambda years, time: truth.alive_at(WHOLE_YEAR if time is None else time)[0 * years]
    )
    return population


def shares(expected):
    expected = expected.reshape(len(expected), -1)
    return expected / expected.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("name", [*MODELS, "toy"])
def test_expected_samples_are_those_that_the_assessment_predicts(scenario, name):
    model = scenario(name)
    known = model.assumptions[0].stock
    if known.settings.projection.gear_years:  # The assessment has the last year's gears.
        model = scenario(name, override={"projection": {"gear_years": [known.years[-1]] * 2}})
    stock, plan = run(model, years=1)[0], model.stocks[0].assessment_plan
    population = with_true_numbers(known, stock.population)
    for at, planned in enumerate(plan.planned):
        own, ours = (
            planned.programme,
            stock.sampler.for_assessment.expected(at, stock.fishing.effects)[0],
        )
        table = plan.compositions if own.is_composition else plan.series
        frame = table.frame.iloc[next(iter(planned.rows.values()))].assign(year=known.years[-1])
        rows = Rows.by_source(frame, known.years[0])[own.name]
        if own.is_composition:
            theirs = compositions._expected(population, own.source, rows)
            assert shares(ours) == pytest.approx(shares(theirs), abs=3e-5), own.label
        elif own.source.kind == "sizes_at_age":
            mean, sd = series._sizes_at_age(population, own.source, rows)
            assert ours[:, 1] / ours[:, 0] == pytest.approx(mean, rel=1e-4)
            assert ours[:, 2] / ours[:, 0] == pytest.approx(mean**2 + sd**2, rel=1e-4)
        else:
            sizes, fish = (
                series._sampled(population, own.source.gear, rows, measure).sum(axis=1)
                for measure in (own.source.measures, "numbers")
            )
            assert ours[:, 1] / ours[:, 0] == pytest.approx(sizes / fish, rel=1e-4)


@pytest.mark.parametrize(
    ("size", "beta"), [(0.3, (np.inf, 0)), (40.5, (np.inf, 0)), (40, (10, 0)), (40, (0, 0.5))]
)
def test_fish_are_unbiased_and_have_the_likelihoods_variance(size, beta):
    trials, p = 40_000, np.array([0.0, 0.1, 0.6, 0.0, 0.3, 0.0])
    counts, fish = np.zeros((trials, 2, 7)), np.zeros((trials, 2))
    seeds = Streams(1, range(trials)).uniform("seeds", 1)[0]
    expected, beta = np.tile(5 * p, (trials, 2, 1)), (float(beta[0]), float(beta[1]))
    draw_fish(expected, np.full(2, float(size)), beta, seeds, counts, fish)
    assert (counts.sum(axis=2) == fish).all()
    assert counts[:, 0, :-1].mean(axis=0) == pytest.approx(size * p, rel=0.05)
    errors = counts[:, :, :-1] - fish[:, :, None] * p
    wider = 1 + (size - 1) / (1 + beta[0] + beta[1] * size)
    assert errors[:, 0].var(axis=0) == pytest.approx(size * p * (1 - p) * wider, rel=0.06)
    assert abs(np.corrcoef(errors[:, :, 2].T)[0, 1]) < 0.02


def test_a_weight_thins_the_fish_and_widens_the_errors(scenario, tmp_path):
    write_toy(tmp_path / "toy")
    for name, text in TOY_ASSESSMENT.items():
        (tmp_path / "toy" / name).write_text(text.replace('"nets",', '"nets", weight = 0.25,'))
    samples = run(scenario(str(tmp_path / "toy"), 1), range(4000))[1].assessment_samples
    assert set(samples.counts.sum(axis=2).ravel()) == {12, 13}
    assert samples.sizes.mean() == pytest.approx(50, rel=0.01)
    assert samples.series["source"][0] == "mean_sizes.nets"
    assert samples.values[:, 0].std() == pytest.approx(2 / 0.5, rel=0.05)


def test_a_trial_does_not_depend_on_its_batch_or_the_length_of_the_run(scenario):
    long = run(scenario("big-skate", 6), range(60, 70))[1].assessment_samples
    short = run(scenario("big-skate", 3), range(65, 66))[1].assessment_samples
    assert list(short.compositions) == list(TABLES["assessment_compositions"].columns)
    assert list(short.series) == list(TABLES["assessment_series"].columns)
    assert short.compositions.equals(long.compositions.iloc[: len(short.compositions)])
    for name in ("counts", "sizes", "values"):
        own = getattr(short, name)[0]
        assert own.any()
        assert (own == getattr(long, name)[5, : len(own)]).all()


def test_programmes_keep_their_real_interval(scenario):
    model = scenario("yellowtail-snapper-puerto-rico")
    seen = run(model)[1]
    assert years_of(seen.assessment_samples, "length_compositions.NCRMP") == [2023, 2025]
    plain = seen.length_compositions["NCRMP", "caught"].sample_size
    assert (plain[-4:] > 0).tolist() == [True, False, True, False]
    assert not model.notes_by_need


def test_discards_keep_their_interval_only_with_an_assessment(scenario, tmp_path):
    rows = "".join(f"lines,{year},5,0.2\n" for year in (2002, 2005, 2008))
    kept = "lines,2000,retention" + ",0.5" * 10 + "\n"
    write_toy(tmp_path / "toy", discards="fleet,year,discards,log_sd\n" + rows, gear_at_age=kept)
    for files, expected in (({}, [1, 1, 1, 1]), (TOY_ASSESSMENT, [0, 1, 0, 0])):
        for name, text in files.items():
            (tmp_path / "toy" / name).write_text(text)
        discards = run(scenario(str(tmp_path / "toy")))[1].discards["lines"]
        assert (discards[0, -4:] > 0).tolist() == expected


def test_keys_stop_rescale_delay_and_add_programmes(scenario):
    ages = {"WCGBTS": {"sample_size": 0}, "Fishery_current": {"sample_size": 90, "lag": 2}}
    lengths = {
        "Fishery_current": {"sample_size": 30, "part": "landed", "interval": 3},
        "Fishery_tribal": {"sample_size": 20, "since": 2016},
    }
    model = scenario("big-skate", age_compositions=ages, length_compositions=lengths)
    samples = run(model)[1].assessment_samples
    sizes = samples.compositions.groupby(["source", "year"])["sample_size"].sum().round(6)
    assert "age_compositions.WCGBTS" not in sizes
    assert sizes["age_compositions.Fishery_current"].to_dict() == {2019: 90, 2020: 90, 2021: 90}
    assert sizes["length_compositions.Fishery_current"].to_dict() == {2019: 30, 2022: 30}
    assert list(samples.sources) == ["length_compositions.Fishery_tribal"]
    assert years_of(samples, *samples.sources) == list(range(2016, 2023))
    assert (samples.sizes[:, samples.compositions["source"].isin(samples.sources)] == 20).all()


def test_keys_reach_what_only_the_assessment_has(scenario):
    model = scenario("petrale-sole", length_compositions={"Triennial": {"sample_size": 50}})
    assert years_of(run(model)[1].assessment_samples, "length_compositions.Triennial")


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("plain", {"mean_sizes": {"nets": {}}}, "no accepted assessment that fits mean sizes"),
        ("toy", {"size_compositions": {"lines": {"sample_size": 5}}}, "lines"),
        ("toy", {"size_compositions": {"nets": {"sample_size": 5, "since": 1990}}}, "2000-2010"),
        ("pacific-hake", {"length_compositions": {"Fishery": {"sample_size": 5}}}, "no lengths"),
    ],
)
def test_keys_that_cannot_be_met_are_refused(scenario, name, keys, message):
    with pytest.raises(InputError, match=message):
        scenario(name, **keys)


def test_a_closed_fishery_gives_no_samples(scenario):
    def closed(stock):
        return replace(stock.status_quo, amount=0 * stock.status_quo.amount)

    samples = run(scenario("toy"), orders=closed)[1].assessment_samples
    assert samples.counts.size
    assert not samples.counts.any()
    assert not samples.sizes.any()
    assert np.isnan(samples.values).all()


ONE_OVER = {"max_size": "33 cm", "over_slot": 1, "catch_per_trip": {"mean": 4.0}}


@pytest.mark.parametrize(("noncompliance", "slot"), [(0.0, {}), (0.3, {}), (0.3, ONE_OVER)])
def test_a_size_limit_shows_as_it_does_in_the_plain_samples(scenario, noncompliance, slot):
    def limited(stock):
        controls = np.full((200, 1, len(CONTROL_NAMES)), np.nan)
        controls[:, :, MIN_SIZE] = 30.0
        controls[:, :, OVER_SLOT] = 2 if slot else np.nan
        return replace(stock.status_quo, controls=controls)

    model = scenario(
        "yellowtail-snapper-puerto-rico",
        1,
        fleets={
            "Commercial": {
                "controls": {"release_mortality": 0.2, "noncompliance": noncompliance} | slot
            }
        },
        length_compositions={"Commercial": {"sample_size": 1000, "part": "landed"}},
    )
    means = []
    for orders in (None, limited):
        seen = run(model, range(200), orders=orders)[1]
        plain = seen.length_compositions["Commercial", "landed"].values[:, -1].mean(axis=0)
        row = seen.assessment_samples.compositions["part"].tolist().index("landed")
        means.append(seen.assessment_samples.counts[:, row].mean(axis=0) / 1000)
        assert means[-1] == pytest.approx(plain, abs=0.006)
    assert abs(means[0] - means[1]).max() > 0.03


def test_a_stock_without_an_assessment_gives_none_and_they_come_only_on_request(scenario):
    samples = run(scenario("plain"))[1].assessment_samples
    assert (len(samples.compositions), samples.counts.shape) == (0, (2, 0, 0))
    with pytest.raises(ValueError, match="only on request"):
        _ = run(scenario("toy"), needs=frozenset())[1].assessment_samples


def test_check_says_what_goes_on(scenario):
    (scenario.folder / "own.py").write_text(
        "import mse\n"
        "def rule(seen):\n    return mse.Advice(effort=1.0)\n"
        "rule.needs = ['assessment_samples']\n"
    )
    (study := scenario.folder / "study.toml").write_text(
        'trials = 2\nyears = 3\n[scenarios.base]\nstock = "toy"\nmean_sizes.nets.interval = 2\n'
        '[procedures.own]\nrule = "own.py:rule"\n'
    )
    said = cli("check", study).out
    assert "sizes_at_age.lines every year; mean_sizes.nets every 2 years." in said
