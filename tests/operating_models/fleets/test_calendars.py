"""Days open and closed dates, against a calculation that goes through the year day by day."""

import datetime
from collections import Counter

import numpy as np
import pytest

import mse
from mse.loop.observations import ANGLER_RESULTS
from mse.loop.simulate import Case, simulate
from tests.support.divided import write_divided
from tests.support.helpers import M, study_of, write_toy

MONTHS = [2, 3, 6, 9, 14, 22, 19, 11, 6, 4, 3, 1]
WAVES = [0, 10, 45, 30, 10, 5]
LINES = 1
F = 0.3
OWN_PACE = {"f": F, "limited": True}


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    releasing = "lines,2000,retention,0,0.3,0.6" + ",1" * 7 + "\n"
    releasing += "lines,2000,discard_mortality" + ",0.5" * 10 + "\n"
    return write_toy(tmp_path_factory.mktemp("calendar") / "toy", gear_at_age=releasing)


def results(study, trials=3):
    study = mse.check(study)
    stores = frozenset([ANGLER_RESULTS])
    case = Case(study.scenarios["only"], study.procedures["only"], 1, study.years, stores)
    return simulate(case, range(trials)).stocks


def run(stock, procedure, trials=3, **lines):
    scenario = {"fleets": {"lines": lines}, "recruitment": {"sd": 0.6}}
    return results(study_of(stock, procedure, years=4, **scenario), trials)[0]


def limit_of(amount, unit="t", basis="landings", **more):
    def rule(_):
        return mse.Advice(catch={"lines": amount}, unit=unit, basis=basis, effort={"nets": 1.0})

    return {"rule": rule, **more}


def catch_at(found, trial, year, f, counted="landed weight"):
    """Baranov's equation for the toy stock, with the nets at the F that they had."""
    kept = np.array([0.3, 0.6] + [1.0] * 7)
    dead = kept + 0.5 * (1 - kept)
    z = M + float(found["fleet_f"][trial, year, 0]) + f * dead
    alive = found["numbers"][trial, year, 1:] * (1 - np.exp(-z)) / z
    per_fish = {"landed weight": 2 * kept, "landed numbers": kept, "dead weight": 2 * dead}
    return f * alive @ per_fish[counted]


def daily_shares(landings, start=(1, 1), is_closed=lambda date: False):
    """By date, in a fishing year without a 29 February."""
    dates = [datetime.date(2025, *start) + datetime.timedelta(day) for day in range(365)]
    period = {date: (date.month - 1) * len(landings) // 12 for date in dates}
    days = Counter(period[date] for date in dates if not is_closed(date))
    return {
        date: 0.0
        if is_closed(date)
        else landings[period[date]] / days[period[date]] / sum(landings)
        for date in dates
    }


def day_by_day(daily, limit, ignoring=None):
    """The days open and the last of them. `ignoring` are landed whether or not a day is open."""
    landed, opened = 0.0, []
    for date, catch in daily.items():
        opened += [date] * int(catch > 0)
        landed += catch + (ignoring[date] if ignoring else 0)
        if landed >= limit:
            break
    return len(opened), (opened[-1] - datetime.date(2024, 12, 31)).days


def assert_agrees(found, expected):
    """`expected(trial, year)` gives the days open and the last day."""
    wanted = np.array([[expected(trial, year) for year in range(4)] for trial in range(3)])
    np.testing.assert_array_equal(found["days_open"][..., LINES], wanted[..., 0])
    np.testing.assert_array_equal(found["closure_day"][..., LINES], wanted[..., 1])
    assert len(np.unique(wanted[..., 1])) > 3


def scaled(shares, total):
    return {date: share * total / sum(shares.values()) for date, share in shares.items()}


@pytest.mark.parametrize(
    ("keys", "shares", "limit", "counted"),
    [
        ({}, daily_shares([1]), limit_of(500), "landed weight"),
        ({"landings_by_month": MONTHS}, daily_shares(MONTHS), limit_of(500), "landed weight"),
        (
            {"landings_by_wave": WAVES, "fishing_year_start": "1 August"},
            daily_shares(WAVES, (8, 1)),
            limit_of(500, "thousand fish"),
            "landed numbers",
        ),
        (
            {"landings_by_month": MONTHS, "closed_dates": ["16 June to 10 July", "20 Dec - 5 Jan"]},
            daily_shares(
                MONTHS,
                is_closed=lambda d: (
                    (6, 16) <= (d.month, d.day) <= (7, 10)
                    or not (1, 5) < (d.month, d.day) < (12, 20)
                ),
            ),
            limit_of(500, basis="dead"),
            "dead weight",
        ),
    ],
)
def test_the_closure_date_is_that_of_a_count_day_by_day(toy, keys, shares, limit, counted):
    found = run(toy, limit, **OWN_PACE, **keys)
    assert_agrees(
        found, lambda *at: day_by_day(scaled(shares, catch_at(found, *at, F, counted)), 500)
    )
    season = sum(share > 0 for share in shares.values())
    np.testing.assert_array_equal(
        found["closed_early"][..., LINES], found["days_open"][..., LINES] < season
    )


def test_a_fleet_that_takes_its_limit_goes_at_its_recent_pace(toy):
    recent = run(toy, "constant_effort")["fleet_f"][0, 0, LINES]
    found = run(toy, limit_of(60), landings_by_month=MONTHS)
    shares = daily_shares(MONTHS)
    assert_agrees(found, lambda *at: day_by_day(scaled(shares, catch_at(found, *at, recent)), 60))
    chasing = run(toy, limit_of(400), landings_by_month=MONTHS)
    np.testing.assert_allclose(chasing["landings"][..., LINES], 400, rtol=1e-6)
    assert (chasing["days_open"][..., LINES] == 365).all()


def test_an_error_in_implementation_moves_both_the_limit_and_the_pace(toy):
    found = run(toy, limit_of(400), **OWN_PACE, landings_by_month=MONTHS, implementation_bias=1.3)
    shares = daily_shares(MONTHS)
    assert_agrees(
        found, lambda *at: day_by_day(scaled(shares, catch_at(found, *at, 1.3 * F)), 1.3 * 400)
    )


def test_closed_dates_put_off_the_day_of_the_limit_for_those_who_obey(toy):
    closed = {"closed": {"spring": {"dates": "1 May to 30 June", "fleets": ["lines"]}}}
    controls = {"compression": 0.4, "noncompliance": 0.2}
    found = run(
        toy, limit_of(500, **closed), **OWN_PACE, landings_by_month=MONTHS, controls=controls
    )
    usual = daily_shares(MONTHS)
    left = {date: share * (date.month not in (5, 6)) for date, share in usual.items()}
    obeying = 0.8 * 0.64**0.6

    def expected(*at):
        per_effort = catch_at(found, *at, F * (obeying + 0.2)) / (obeying + 0.2)
        return day_by_day(scaled(left, per_effort * obeying), 500, scaled(usual, per_effort * 0.2))

    assert_agrees(found, expected)


@pytest.mark.parametrize(
    ("closed", "present", "effort", "days"),
    [
        ([{"dates": "May to June"}], {}, 0.64, 304),
        ([{"dates": "May to June"}], {"compression": 0.5}, 0.8, 304),
        ([{"dates": "May to June", "displaced": 0.25}], {"compression": 0.5}, 0.73, 304),
        ([{"dates": "May to June"}], {"noncompliance": 0.5}, 0.82, 304),
        ([{"dates": ["1 Dec to 31 Jan", "1 June to 15 June"]}], {}, 0.86, 288),
        (
            [{"dates": "May-Jun", "displaced": 1.0}, {"dates": "Jun", "displaced": 0.0}],
            {},
            0.78,
            304,
        ),
        ([{"dates": "January to December", "displaced": 1.0}], {}, 0, 0),
    ],
)
def test_closed_dates_take_their_share_of_the_effort(toy, closed, present, effort, days):
    procedure = {"rule": "constant_effort", "closed": dict(zip("ab", closed, strict=False))}
    found = run(toy, procedure, f=F, landings_by_month=MONTHS, controls=present)
    np.testing.assert_allclose(found["fleet_f"][..., LINES], F * effort, rtol=1e-6)
    assert (found["days_open"][..., LINES] == days).all()
    assert not found["closed_early"][..., LINES].any()


@pytest.mark.parametrize(
    ("season", "effort", "last"),
    [(61, 10 / 100, "30 April"), (306, 1, "31 December"), (337, 337 / 306, "31 December")],
)
def test_a_season_of_so_many_days_opens_when_the_present_one_does(toy, season, effort, last):
    procedure = {"rule": "constant_effort", "controls": {"lines": {"season_days": season}}}
    found = run(toy, procedure, f=F, landings_by_wave=WAVES)
    np.testing.assert_allclose(found["fleet_f"][..., LINES], F * effort, rtol=1e-6)
    assert (found["days_open"][..., LINES] == season).all()
    day = datetime.datetime.strptime(f"{last} 2025", "%d %B %Y").timetuple().tm_yday
    assert (found["closure_day"][..., LINES] == day).all()


def test_only_a_closure_or_an_order_to_stop_shortens_the_season(toy):
    assert (run(toy, limit_of(500, closure=False), **OWN_PACE)["days_open"] == 365).all()
    shut = run(toy, "no_fishing")
    assert not shut["days_open"].any() and shut["closed_early"].all()


def test_a_calendar_alone_changes_no_catch(toy):
    plain = run(toy, limit_of(60))
    dated = run(toy, limit_of(60), landings_by_wave=WAVES, fishing_year_start="1 July")
    for name in ("ssb", "landings", "fleet_f"):
        np.testing.assert_array_equal(dated[name], plain[name])


def test_a_rule_closes_dates_trial_by_trial_and_a_failed_trial_keeps_its_own(toy):
    def rule(seen):
        is_first = seen.year == 2010
        closure = mse.Closure(dates=["June" if is_first else "July"], when=seen.trials > 0)
        effort = np.where((seen.trials == 2) & (not is_first), np.nan, 1.0)
        return mse.Advice(effort=effort, closed=[closure])

    found = run(toy, rule, f=F, landings_by_month=MONTHS)
    effort = [[1] * 4, [0.78] + [0.81] * 3, [0.78] * 4]
    np.testing.assert_allclose(found["fleet_f"][..., LINES] / F, effort, rtol=1e-6)
    assert found["days_open"][:, 1, LINES].tolist() == [365, 334, 335]


def test_a_fleet_under_choke_stops_on_all_its_stocks_on_one_day(toy):
    other = {"stock": toy, "override": {"species": "other fish"}}
    study = study_of(toy, limit_of(1e6, stocks={"a": limit_of(40)}), years=2)
    study["scenarios"]["only"] = {"stocks": {"a": {"stock": toy}, "b": other}}
    alone = results(study)[0]["days_open"][..., LINES]
    study["scenarios"]["only"]["choke"] = ["lines"]
    for found in results(study):
        np.testing.assert_array_equal(found["days_open"][..., LINES], alone)
    assert (alone < 200).all()
    other["fleets"] = {"lines": {"fishing_year_start": "1 May"}}
    with pytest.raises(mse.InputError, match="give it one fishing_year_start"):
        mse.check(study)


def test_on_a_stock_with_seasons_dates_and_seasons_close_alike(tmp_path):
    stock = write_divided(tmp_path / "divided")

    def closing(**what):
        procedure = {"rule": "constant_effort", "closed": {"c": {**what, "displaced": 0.3}}}
        return results(study_of(stock, procedure, years=3, store_seasons=True))[0]

    by_date, by_season = closing(dates="January to February"), closing(seasons=["winter"])
    for name in ("ssb", "season_landings", "days_open", "closure_day"):
        np.testing.assert_allclose(by_date[name], by_season[name], rtol=1e-5, atol=1e-9)
    assert (by_date["days_open"] == 306).all()


def test_a_closed_area_does_not_lengthen_the_season(tmp_path):
    stock, reserve = write_divided(tmp_path / "divided"), {"areas": ["deep"], "displaced": 0.0}
    usual, closed = (
        results(study_of(stock, limit_of(40, closed=own), years=1))[0]
        for own in ({}, {"c": reserve})
    )
    assert (closed["landings"][..., LINES] < 39).all() and (
        usual["days_open"][..., LINES] < 300
    ).all()
    np.testing.assert_array_equal(closed["days_open"], usual["days_open"])


def test_anglers_with_a_demand_land_it_day_by_day():
    anglers = {"model": "vermilion-m2", "regulations": "vermilion-regulations-future"}
    anglers |= {"scenario": 1, "fleet": "REC"}

    def under(limit, **more):
        def rule(_):
            return mse.Advice(catch={"REC": limit}, unit="thousand fish", effort=1.0)

        fleets = {"REC": {"landings_by_month": MONTHS}}
        study = study_of("vermilion-sedar67", {"rule": rule, **more}, years=2)
        study["scenarios"]["only"] |= {"anglers": anglers, "fleets": fleets}
        at = mse.check(study).scenarios["only"].assumptions[0].fleets.index("REC")
        found = results(study)[0]
        return {name: found[name][..., at].ravel() for name in ("demand", "days_open")}

    found = under(200.0)
    days = [day_by_day(scaled(daily_shares(MONTHS), each), 200)[0] for each in found["demand"]]
    assert found["days_open"].tolist() == days and max(days) < 300
    closed = under(200.0, closed={"c": {"dates": "May to June", "fleets": ["REC"]}})
    np.testing.assert_allclose(closed["demand"], 0.64 * found["demand"], rtol=1e-6)


def test_the_pace_is_that_at_which_the_limit_would_just_last_the_year(toy):
    """A limit that equals the unrestricted catch is reached on the last day, and not before."""
    first = run(toy, limit_of(1e6), trials=1, **OWN_PACE)
    whole = float(catch_at(first, 0, 0, F))
    days = [
        run(toy, limit_of(whole * x), 1, **OWN_PACE)["days_open"][0, 0, LINES] for x in (1, 0.5)
    ]
    assert days == [365, 183]


@pytest.mark.parametrize(
    ("lines", "closed", "message"),
    [
        ({"landings_by_month": WAVES}, {}, "needs 12 values, and has 6"),
        ({"landings_by_month": MONTHS, "landings_by_wave": WAVES}, {}, "but not both"),
        ({"landings_by_wave": [0] * 6}, {}, "some landings above 0"),
        ({"fishing_year_start": "August"}, {}, "a day and a month"),
        ({"closed_dates": "Jan to Dec"}, {}, "must leave some days open"),
        ({"landings_by_month": MONTHS, "closed_dates": "June"}, {}, "close all of June"),
        ({"landings_by_wave": WAVES, "controls": {"season_days": 100}}, {}, "has 306 open days"),
        ({"controls": {"season_days": 100}}, {"dates": "May"}, "when its 100 open days fall"),
        ({}, {"dates": "May", "areas": ["bay"]}, "cannot go with areas"),
        ({}, {"dates": "May", "fleets": ["line"]}, "unknown fleet"),
    ],
)
def test_a_calendar_that_makes_no_sense_is_refused(toy, lines, closed, message):
    procedure = {"rule": "constant_effort", "closed": {"c": closed} if closed else {}}
    with pytest.raises(mse.InputError, match=message):
        mse.check(study_of(toy, procedure, fleets={"lines": lines}))
