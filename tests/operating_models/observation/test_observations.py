import numpy as np
import pytest

import mse
from tests.support.helpers import run_one, seen_by_rule, write_toy


@pytest.fixture
def toy(tmp_path):
    return write_toy(tmp_path / "toy")


@pytest.mark.parametrize("management_lag", [0, 2])
def test_nothing_later_than_its_lag_is_visible(toy, management_lag):
    def last_years(obs):
        series = (
            obs.indices["survey"],
            obs.landings["nets"],
            obs.age_compositions["nets", "landed"].values,
        )
        return [obs.assumptions.first_year + values.shape[1] - 1 for values in series]

    seen, _ = seen_by_rule(
        toy,
        last_years,
        needs=["age_compositions"],
        procedure={"management_lag": management_lag},
        indices={"survey": {"lag": 1}},
        fleets={"nets": {"lag": 2}},
        age_compositions={"nets": {"sample_size": 10, "lag": 3}},
    )
    assert seen == {
        year: [year - lag - management_lag for lag in (1, 2, 3)] for year in range(2010, 2015)
    }


def test_a_rule_cannot_change_the_data_or_see_the_estimates(toy):
    def look(obs):
        with pytest.raises(ValueError, match="read-only"):
            obs.indices["survey"][:] = 0
        with pytest.raises(ValueError, match="only on request"):
            _ = obs.age_compositions
        with pytest.raises(KeyError, match="did you mean 'survey'"):
            _ = obs.indices["Survy"]
        return obs.assumptions.stock

    stock = seen_by_rule(toy, look)[0][2010]
    assert np.isnan(stock.settings.recruitment.r0) and np.isnan(stock.estimates.landings).all()


def test_an_index_follows_its_power_and_drift(toy):
    cube = run_one(
        toy,
        {"rule": "constant_catch", "catch": "900 t"},
        years=8,
        indices={"survey": {"sd": 0.0, "hyperstability": 0.5, "drift": 0.02}},
    ).isel(trial=0)
    expected = (2 * cube.numbers[:, 1:].sum("age")) ** 0.5 * 1.02 ** np.arange(8)
    ratio = cube.observed_index.sel(index="survey") / expected
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-5)


def test_errors_have_the_stated_spread(toy):
    seen, _ = seen_by_rule(
        toy,
        lambda obs: (obs.indices["survey"][:, -1], obs.landings["nets"][:, -1]),
        trials=4000,
        years=2,
        indices={"survey": {"sd": 0.3}},
        fleets={"nets": {"observation_sd": 0.1}},
    )
    assert [np.log(values).std() for values in seen[2011]] == pytest.approx([0.3, 0.1], rel=0.03)


@pytest.mark.parametrize("rule", ["index_slope", "index_target"])
@pytest.mark.parametrize(
    "index", [{"series": "future.csv"}, {"measures": "spawning_output", "since": 2018}]
)
def test_a_rule_that_needs_an_index_history_is_refused_without_one(here, rule, index):
    (here / "future.csv").write_text("year,value\n2018,1\n2019,2\n")
    procedure = {"rule": rule, "weights": {"new": 1.0}}
    scenario = {"stock": "vermilion-sedar67", "indices": {"new": index}}
    study = {"trials": 1, "years": 2, "scenarios": {"s": scenario}, "procedures": {"p": procedure}}
    with pytest.raises(mse.InputError, match=r"new has no (history|observation)"):
        mse.check(study)


def test_effort_outside_and_new_indices():
    indices = {
        "SMP_BYC": {"sd": 0.0},
        "COMP": {"series": "red-snapper-index"},
        "eggs": {"measures": "spawning_output", "sd": 0.0, "since": 2010},
    }
    seen, truth = seen_by_rule(
        "vermilion-sedar67", lambda obs: obs.indices, years=2, indices=indices
    )
    latest = seen[2019]
    assert latest["SMP_BYC"][0, -1] == pytest.approx(
        3.994 * 0.10078, rel=1e-3
    )  # The report's q and F
    assert latest["COMP"][0, -2:].tolist() == [0.40528, 0.41876]
    assert np.isnan(latest["CM_E"][0, -1]) and np.isfinite(latest["eggs"][0]).sum() == 9
    past = mse.describe_stock("vermilion-sedar67")["ssb"]
    assert latest["eggs"][0, -1] / latest["eggs"][0, -2] == pytest.approx(
        truth["ssb"][0, 0] / past["2017"]
    )


def test_age_samples_are_multinomial_draws_from_the_catch(toy):
    seen, truth = seen_by_rule(
        toy,
        lambda obs: obs.age_compositions["nets", "landed"],
        needs=["age_compositions"],
        trials=4000,
        years=2,
        age_compositions={"nets": {"sample_size": 75}},
    )
    shares = seen[2011].values[:, -1]
    caught = truth["numbers"][0, 0] * (np.arange(10) > 0)
    expected = caught / caught.sum()
    assert seen[2011].sample_size[-1] == 75
    np.testing.assert_allclose(shares.mean(axis=0), expected, atol=0.003)
    np.testing.assert_allclose(shares.var(axis=0), expected * (1 - expected) / 75, rtol=0.1)


def test_asking_for_costly_data_changes_nothing_else():
    def look(obs):
        return obs.indices["VIDEO"][:, -1].copy()

    plain, _ = seen_by_rule("vermilion-sedar67", look)
    costly, _ = seen_by_rule(
        "vermilion-sedar67", look, needs=["age_compositions", "length_compositions", "discards"]
    )
    np.testing.assert_array_equal(plain[2022], costly[2022])
