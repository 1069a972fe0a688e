"""Variants of the made-up model, each named for the features that it tries."""

from tests.support.made_up.inputs import (
    DOME,
    FEMALE,
    LOGISTIC,
    MALE,
    Curve,
    Index,
    Inputs,
    P,
    fixed,
    free,
    held,
    life,
    words,
)

FLAT = Curve()
KEPT = free(28.0, 3.0, P(2.0, bounds=(-10, 10)), 1.5)
DYING = free(25.0, 5.0, 0.4, 1.0)
DISCARDING = (Curve(1, [*LOGISTIC.lines, *KEPT, *DYING], retention=2), DOME, LOGISTIC)
FISHED_START = {"initial_catch": 120, "initial_f": [P(0.12, bounds=(0, 2))]}
SEX_CHANGE = free(5.0, 2.0, 0.4)
DOGLEG = free(0.2, -0.3, -0.8)
BY_AGE = words(*(0.5 - 0.03 * age for age in range(11)))
OFFSETS = life((0.15,), (-0.05, -0.1, 0.2), (0.1, -0.1))


def both(mortality=(0.25,), growth=(16.0, 50.0, 0.25), **more):
    """The males are the same but for their weight."""
    own = life(mortality, growth, **more)
    return {"females": (own,), "males": ([*own[:-2], *MALE[-2:]],)}


def curve(number, *values):
    return Inputs(curve=f"{number} 1", curve_lines=free(8.0, *values), **FISHED_START)


def by_age(*curves, **more):
    return Inputs(at_length=(FLAT,) * 3, at_age=curves, **more)


def spline(code, knots, *heights, first=0.1, last=-0.01):
    return [held(code), *free(first, last), *fixed(*knots), *free(*heights)]


def discards(*settings, **more):
    return Inputs(at_length=DISCARDING, discards=settings, **more)


_STRUCTURE = {
    "plain": Inputs(),
    "one sex": Inputs(sexes=1, mean_sizes=True, sizes_at_age=True),
    "one sex, of which the females spawn": Inputs(sexes=-1),
    "females become males": Inputs(
        sex_change="1 -1 0.5", before_cohort=SEX_CHANGE, female_share=held(0.9), **FISHED_START
    ),
    "males become females": Inputs(
        sex_change="-1 1.2 0", before_cohort=SEX_CHANGE, female_share=held(0.2), spawn_month=4
    ),
    "sex change with several settlements": Inputs(
        sex_change="1 -1 0.3",
        settlement="3 1 2 0  1 1 1 0  1 7 1 0",
        before_cohort=[*fixed(5.0, 2.0, 0.4), *fixed(0.0, -0.5)],
        growth="1 -0.06 999 0 0",
        female_share=held(0.9),
        **both(growth=(7.0, 50.0, 0.25), spread=fixed(0.1, 0.1)),
    ),
    "platoons": Inputs(patterns="1 3 0.7 0.2 0.5 0.3", sizes_at_age=True),
    "two growth patterns": Inputs(
        patterns="2 1",
        settlement="3 1 2 0  1 1 1 0  2 1 1 0",
        females=(FEMALE, life((0.2,), (14.0, 54.0, 0.2))),
        males=(MALE, life((0.22,), (13.0, 48.0, 0.22), weight=MALE[-2:])),
        before_cohort=fixed(0.0, -0.6),
    ),
    "two settlements": Inputs(
        settlement="2 1 2 0  1 1 1 0  1 7 1 0",
        before_cohort=fixed(0.0, 0.0, 0.0, -0.5),
        **both(spread=fixed(0.1, 0.1)),
    ),
    "settlement at age 1": Inputs(spawn_month=7, settlement="4 1 1 0  1 1 1 1"),
    "settlement in the next spring": Inputs(spawn_month=10, settlement="4 1 1 0  1 4 1 1"),
    "settlement before the month of spawning": Inputs(spawn_month=5),
    "spawning in mid-year": Inputs(
        spawn_month=4, settlement="4 1 1 0  1 2 1 1", subseasons=4, survey_month=10.5
    ),
    "a survey before settlement": Inputs(settlement="4 1 1 0  1 9 1 0", survey_month=3),
    "an estimated share of females": Inputs(female_share=P(0.4, bounds=(0.01, 0.99))),
    "an ageing key from parameters": Inputs(
        ageing_sd=-1,
        after_cohort=[held(2.0), held(0.1).blocks(2, 0.4, 0.0), *fixed(-0.5, 0.0, 0.3, 0.9, 0.2)],
        sizes_at_age=True,
    ),
}

_BIOLOGY = {
    "M between breakpoints": Inputs(mortality="1 3 1 4 7", **both((0.4, 0.25, 0.2))),
    "M and growth as offsets": Inputs(offsets=2, males=(OFFSETS,), spread="0.1 1"),
    "offsets from the younger": Inputs(
        mortality="1 2 2 6",
        offsets=3,
        females=(life((0.35, -0.4), spread=(0.12, -0.3)),),
        males=([P(0.1), *OFFSETS],),
    ),
    "Lorenzen's M": Inputs(mortality="2 5"),
    "Lorenzen's M over ages": Inputs(mortality="6 3 8", growth="1 0 9 -999 0"),
    "Lorenzen's M over more ages than there are": Inputs(mortality="6 3 14", growth="1 0 9 -999 0"),
    "M at age": Inputs(mortality=f"3 {BY_AGE} {BY_AGE}", **both(())),
    "M at age, interpolated": Inputs(mortality=f"4 {BY_AGE} {BY_AGE}", **both(())),
    "M by maturity": Inputs(mortality="5 1", **both(fixed(0.3, -1.0, 32.0, 0.22))),
    "Richards growth": Inputs(growth="2 1 9 0.3 0", **both(growth=(16.0, 50.0, 0.25, 0.7))),
    "growth that ceases": Inputs(growth="8 0 999 -998 0", **both(growth=(8.0, 50.0, 8.0, 0.9))),
    "K from younger ages": Inputs(
        growth="3 1 9 -999 0 2 3 5", **both(growth=(16.0, 50.0, 0.25, 0.8, 1.2))
    ),
    "K from older ages": Inputs(
        growth="4 1.5 999 0.2 0 2 5 3", **both(growth=(16.0, 50.0, 0.25, 0.8, 1.2))
    ),
    "K at each age": Inputs(
        growth="5 0.5 9 -998 0 2 5 3", **both(growth=(12.0, 50.0, 0.25, 0.8, 1.2))
    ),
    "SDs of length, and maturity by age": Inputs(
        spread="0 2",
        maturity="2 2 2",
        spawning=fixed(3.5, -1.5, 2e-5, 2.9),
        **both(spread=(2.0, 4.0)),
    ),
    "lognormal lengths, and known maturity": Inputs(
        spread="0 4",
        maturity=f"3 {words(*(min(a / 6, 1.0) for a in range(11)))} 1 3",
        spawning=fixed(0.0, 0.0, 1.1, 1.2),
    ),
    "known fecundity": Inputs(maturity=f"4 {words(*(a / 9 for a in range(11)))} 2 1"),
    "maturity known at length": Inputs(
        maturity=f"6 {words(*(min(at / 9, 1.0) for at in range(16)))} 1 4",
        spawning=fixed(0.0, 0.0, -0.6, 0.03),
    ),
}

_CHANGES = {
    "growth in blocks": Inputs(
        females=(life(growth=(16.0, P(50.0).blocks(2, 54.0, 46.0), P(0.25).blocks(0, 0.1, -0.2))),),
        sizes_at_age=True,
    ),
    "growth in blocks, with a steady plus group": Inputs(
        growth="1 1 999 -998 0",
        **both(growth=(P(16.0).blocks(1, 2.0, -1.0), 52.0, P(0.25).blocks(1, 0.05, -0.03))),
    ),
    "growth with deviations": Inputs(
        growth="1 1.5 9 0.25 0",
        **both(growth=(P(18.0).deviating(1, 0.1), 50.0, P(0.25).deviating(2, 0.03))),
    ),
    "Richards growth by a covariate": Inputs(
        growth="2 0.5 999 -997 0",
        **both(growth=(P(13.0).linked(101, 0.1), 52.0, P(0.25).linked(201, 0.05), 0.7)),
    ),
    "growth by cohort": Inputs(cohort=held(1.0).deviating(2, 0.15)),
    "Lorenzen's M with a trend in growth": Inputs(
        mortality="2 5", **both(growth=(16.0, P(50.0).trend(2, 45.0, 2006.0, 2.0), 0.25))
    ),
    "Lorenzen's M in blocks, with growth in blocks": Inputs(
        mortality="2 5",
        growth="1 1 9 -998 0",
        **both((P(0.25).blocks(2, 0.3, 0.2),), (16.0, P(50.0).blocks(2, 54.0, 46.0), 0.25)),
    ),
    "changing M, weight and maturity": Inputs(
        females=(life((P(0.25).deviating(1, 0.2),), weight=(held(1e-5).linked(101, 0.1), 3.0)),),
        spawning=[held(32.0).blocks(3, 2.0, -4.0), *fixed(-0.3, 1.0, 0.0)],
    ),
    "offsets from a changing first sex": Inputs(
        offsets=2,
        females=(life((P(0.25).blocks(2, 0.3, 0.2),), (16.0, 50.0, P(0.25).blocks(2, 0.3, 0.2))),),
        males=(OFFSETS,),
    ),
    "trends": Inputs(
        at_length=(
            Curve(
                1,
                [
                    P(30.0, bounds=(10, 50)).trend(1, 0.3, -0.2, 3.0),
                    P(9.0).trend(2, 6.0, 2007.0, 2.0),
                ],
            ),
            DOME,
            Curve(1, [P(20.0, bounds=(10, 40)).trend(3, 0.6, 0.4, 2.0), P(7.0)]),
        )
    ),
    "covariates": Inputs(
        at_length=(
            Curve(
                1,
                [
                    P(30.0, bounds=(10, 50)).linked(301, 0.4),
                    P(9.0).blocks(1, 1.0, 2.0).linked(101, 0.2),
                ],
            ),
            DOME,
            LOGISTIC,
        )
    ),
    "a logistic link": Inputs(females=(life((P(0.25).linked(401, 0.1, 0.8),)),)),
    "deviations with the old penalty": Inputs(females=(life((P(0.25).deviating(11, 0.2, 0.3),)),)),
    "walks": Inputs(
        at_length=(
            Curve(1, [P(30.0).deviating(3, 1.5), P(9.0).deviating(4, 1.0, 0.6)]),
            Curve(1, [P(30.0, bounds=(10, 50)).deviating(5, 0.3, 0.5), P(9.0).deviating(23, 0.5)]),
            Curve(1, [P(20.0).deviating(6, 1.0, 0.4), P(7.0).deviating(22, 0.5)]),
        )
    ),
}

_GEARS = {
    "sex offsets at length": Inputs(
        at_length=(
            Curve(1, [*LOGISTIC.lines, *free(2.0, -1.0, 0.8)], male=3),
            Curve(24, [*DOME.lines, *free(-2.0, 0.3, -0.2, 0.5, 0.7)], male=4),
            Curve(1, [*LOGISTIC.lines, held(30.0), *DOGLEG], male=1),
        )
    ),
    "other double normals": Inputs(
        at_length=(
            Curve(23, free(36.0, -1.5, 4.0, 4.5, -4.0, 1.2)),
            Curve(2, [*DOME.lines, *free(-2.0, 0.3, -0.2, 0.5, 0.7)], male=3),
            Curve(24, [*DOME.lines[:4], *fixed(-1003, -1013), held(35.0), *DOGLEG], male=2),
        )
    ),
    "rarer forms at length": Inputs(
        at_length=(
            Curve(9, [*free(28.0, 0.4, 50.0, 0.2), *fixed(2, 0)]),
            Curve(25, free(0.3, 0.5, 0.2)),
            Curve(6, [*fixed(16.0, 52.0), *free(-3.0, -1.0, 0.2, -0.4)], special=4),
        )
    ),
    "splines and mirrors at length": Inputs(
        at_length=(
            Curve(27, spline(0, (18.0, 30.0, 50.0), -3.0, 0.0, -0.5), special=3),
            Curve(5, fixed(4, 12), special=1),
            Curve(
                42,
                [*fixed(6, 9), *spline(0, (14.0, 26.0, 38.0, 54.0), -2.0, 0.0, 0.3, -0.5)],
                special=4,
            ),
        )
    ),
    "lines at length": Inputs(
        at_length=(
            Curve(22, free(34.0, -1.0, 4.0, 5.0)),
            Curve(43, [*fixed(6, 9, 16.0, 52.0), *free(-3.0, -1.0, 0.2, -0.4)], special=4),
            Curve(21, [*fixed(14.0, 30.0, 66.0), *free(0.1, 1.0, 0.6)], special=3),
        )
    ),
    "the old double logistic": Inputs(
        at_length=(
            Curve(8, free(34.0, 0.01, 0.3, -1.5, 0.2, 0.1, -1.5, 6.0)),
            Curve(15, special=1),
            Curve(11, fixed(3, 14)),
        )
    ),
    "curves at age": by_age(
        Curve(12, [*free(3.0, 1.5), held(4.0), *DOGLEG], male=1),
        Curve(20, free(4.0, -1.0, 1.0, 2.0, -5.0, 0.3, 0.5, 0.2, -0.3, 0.4, 0.8), male=3),
        Curve(26, free(0.9, 0.3, 0.2)),
    ),
    "parameters at each age": by_age(
        Curve(17, [held(-1000), *free(0.0, 1.5, 0.8), held(-999), P(-0.2)], special=5),
        Curve(14, [*free(-8.0, -3.0, 0.0, 2.0, 4.0), *fixed(*[-999] * 6)]),
        Curve(41, [*fixed(3, 4, 0.0), *free(1.5, 0.8, 0.1, -0.2)], special=-4),
    ),
    "rarer forms at age": by_age(
        Curve(19, [*free(2.5, 1.5, 8.0, 0.7), *fixed(1, 0)]),
        Curve(27, spline(0, (1.0, 3.0, 7.0), -3.0, 0.0, -0.5, first=1.0), special=3),
        Curve(120, [*free(3.0, -1.0, 1.0, 2.0), *fixed(-999, -999)]),
    ),
    "ends of double normals at age": by_age(
        Curve(20, [*free(4.0, -1.0, 1.0, 2.0), *fixed(-1002, -1008)]),
        Curve(15, special=1),
        Curve(16, free(-0.8, 1.0)),
    ),
    "ages by sex": by_age(
        Curve(44, [*fixed(1, 3, 4), *free(-0.2, 1.5, 0.5, 0.1, 1.2, 0.7, -0.1)], special=3),
        Curve(45, [*fixed(1, 2, 3), *free(-0.2, -9.0, 1.0, 2.0, -10.0, 0.5, 3.0)], special=3),
        Curve(18, free(3.0, 0.05, 0.2, 1.5, 0.3, 0.1, 0.8, 2.0)),
    ),
    "semi-parametric selectivity": by_age(
        Curve(12, free(3.0, 1.5)),
        Curve(12, free(4.0, 1.5)),
        Curve(10),
        semiparametric="1\n1 2004 2012 1 4 2 0 2 1 0 0\n0 2 0.4 0 1 0 -1\n0 2 0.7 0 1 0 -1\n"
        "-9999 0 0 0 0 0 0 0 0 0 0",
    ),
    "correlated semi-parametric selectivity": Inputs(
        semiparametric="1\n1 2004 2007 5 8 5 1 1 1 3 1\n0 2 0.4 0 1 0 -1\n"
        "-1 1 0.5 0 1 0 -1\n-1 1 0.3 0 1 0 -1\n-9999 0 0 0 0 0 0 0 0 0 0",
    ),
    "dome retention, and its mirror": Inputs(
        at_length=(
            Curve(1, [*LOGISTIC.lines, *KEPT, *free(50.0, 3.0, -2.0), *DYING], retention=4),
            Curve(24, DOME.lines, retention=-1),
            LOGISTIC,
        ),
        discards=(1, 30, 40.0),
        part=2,
        mean_sizes=True,
        indices={1: Index(), 3: Index()},
    ),
    "retention by age": by_age(
        Curve(12, free(2.0, 1.5, 2.5, 0.6, KEPT[2], 0.3, 2.0, 1.0, 0.4, 0.2), retention=2),
        Curve(12, free(4.0, 1.5)),
        Curve(10),
        discards=(3, -2, 100.0),
        part=1,
    ),
}

_DATA = {
    "discarded fractions": discards(2, -3, 0.2, part=1, mean_sizes=True),
    "discards with a CV": discards(1, 0, 40.0, adjustments="1 3 0.1 2 1 2 4 1 0.5 5 1 0.7"),
    "discards with an SD": discards(3, -1, 100.0, part=2, **FISHED_START),
    "a survey that is listed with its index's units": Inputs(
        fleet_kinds=(1, 1, 33), survey_month=7
    ),
    "super-periods": discards(
        1, -2, 40.0, super_periods=True, sizes_at_age=True, size_methods=((2, 3, (18, 26, 34, 46)),)
    ),
    "size compositions": Inputs(
        size_methods=(
            (2, 3, (-16, 25, 33, 47)),
            (2, 4, (8, 12, 15, 19)),
            (2, 1, (0.1, 0.4, 0.9, 1.6)),
            (1, 2, (0.3, 1, 2, 3.5)),
        )
    ),
    "size compositions with an estimated weight": Inputs(
        size_methods=((1, 1, (0.1, 0.4, 0.9, 1.6)),), **both(weight=(1e-5, P(3.0)))
    ),
    "bins of length that are not the population's": Inputs(length_bins=range(15, 60, 5)),
    "Dirichlet, linear": Inputs(treatment="0.05 0.001 2 1 1 1 0.01", dispersions=free(0.5)),
    "Dirichlet, saturating": Inputs(treatment="0 0.001 0 2 2 1 0.01", dispersions=free(3.0)),
    "floating catchability": Inputs(
        indices={
            1: Index(2, level=0.2, options="1 0 0 0 1", lines=fixed(0.0)),
            2: Index(0, 5, options="1 0 1 1 1", lines=[held(0.0), P(0.1)]),
            3: Index(1, 1, options="3 0 1 0 0", lines=free(-2.0, 0.2, 0.1)),
        }
    ),
    "mirrored catchability": Inputs(
        indices={
            1: Index(),
            2: Index(options="2 1 0 0 0", lines=fixed(0.0)),
            3: Index(options="4 1 0 0 0", lines=[held(0.0), P(0.3)]),
        }
    ),
    "changing catchability": Inputs(
        indices={
            1: Index(lines=[P(-0.5).blocks(2, -0.3, -0.8)]),
            2: Index(lines=[P(-0.5).deviating(3, 0.1)]),
            3: Index(1, -1, lines=[P(0.5).linked(201, 0.1)]),
        }
    ),
    "a mirror of a changing catchability": Inputs(
        indices={
            1: Index(lines=[P(-0.5).blocks(2, -0.3, -0.8)]),
            3: Index(options="2 1 0 0 0", lines=fixed(0.0)),
        }
    ),
    "a floating catchability with a power": Inputs(
        indices={
            3: Index(options="3 0 0 0 1", lines=[held(0.0), held(0.3)]),
        }
    ),
    "indices of spawners and recruits": by_age(
        *[Curve(12, free(3.0, 1.5))] * 3,
        indices={
            1: Index(30),
            2: Index(33, options="6 0 0 0 0", lines=free(-0.5, 50.0, -0.1)),
            3: Index(34, level=0.7, lines=fixed(0.0)),
        },
    ),
    "indices of deviations": by_age(
        *[Curve(12, free(3.0, 1.5))] * 3,
        indices={
            1: Index(31, level=1.0),
            2: Index(32),
            3: Index(36, -1, 0.5, "5 0 0 0 0", free(0.8, 0.4)),
        },
    ),
    "priors": Inputs(
        females=(
            life(
                (P(0.25, bounds=(0.01, 1), prior=(-1.5, 0.3, 3)),),
                (
                    P(16.0, prior=(15.0, 2.0, 6)),
                    P(50.0, bounds=(30, 70), prior=(48.0, 5.0, 2)),
                    P(0.25, bounds=(0.05, 0.6), prior=(0.2, 0.5, 1)),
                ),
                (
                    P(0.12, bounds=(0.01, 1), prior=(0.1, 0.03, 5)),
                    P(0.08, bounds=(0.01, 1), prior=(-2.3, 0.4, 4)),
                ),
            ),
        ),
        males=(life((P(0.3, bounds=(0, 1), prior=(-1.5, 0.3, 3)),)),),
    ),
}

_FISHING = {
    "a catch multiplier": Inputs(multiplier=P(0.9).blocks(2, 1.2, 0.7), **FISHED_START),
    "a bycatch fleet": Inputs(
        fleet_kinds=(1, 2, 3),
        bycatch="2 1 1 2001 2012 0",
        fishing="2 3 0.1 1 0",
        at_length=(LOGISTIC, Curve(24, DOME.lines, retention=3), LOGISTIC),
        indices={2: Index(2, level=0.1), 3: Index()},
    ),
    "F as parameters, with a ballpark": Inputs(fishing="2 3 0.1 1 0", ballpark="0.4 2006"),
    "F as parameters for one fleet": Inputs(fishing="4 3  1 0.1 1  2 0.1 99  -9999 0 0  6"),
    "Pope's method": Inputs(fishing="1 0.9", survey_month=4, **FISHED_START),
    "Pope's method with discards": discards(
        1,
        -2,
        40.0,
        fishing="1 0.9",
        spawn_month=4,
        initial_catch=200,
        initial_f=[P(0.3, bounds=(0, 1))],
    ),
}

_RECRUITMENT = {
    "Ricker": curve(2, 1.2),
    "Beverton-Holt": curve(3, 0.7),
    "no curve": curve(4, held(0.7)),
    "hockey stick": curve(5, 0.8, 0.3),
    "flat-topped Beverton-Holt": curve(6, 0.7),
    "survivorship": Inputs(
        curve="7 1",
        curve_lines=free(8.0, 0.6, 1.5),
        spawning=fixed(32.0, -0.3, 30.0, 0.0),
        **FISHED_START,
    ),
    "Shepherd": curve(8, 0.7, 1.3),
    "Ricker with a power": curve(9, 0.7, 1.3),
    "alpha and beta": Inputs(curve="10 1", curve_lines=[*fixed(8.0, 0.7), *free(2.8, -5.3)]),
    "regimes and autocorrelation": Inputs(
        regime=held(0.0).blocks(1, 0.3, -0.2).linked(201, 0.2),
        autocorrelation=P(0.4),
        recruit_sd=P(0.6),
    ),
    "changing R0 and steepness": Inputs(
        curve_lines=[P(8.0).blocks(1, 0.2, -0.2), P(0.7).blocks(2, 0.6, 0.8)]
    ),
    "changing R0 with changing M": Inputs(
        curve_lines=[P(8.0).blocks(1, 0.2, -0.2), P(0.7)], **both((P(0.25).blocks(2, 0.3, 0.2),))
    ),
    "late recruits at a recent mean": Inputs(late_recruits="4 1.2"),
    "a regime before the start, with changing M": Inputs(
        regime=P(0.0, -1, design=2, block_form=1, changes=(P(-0.3),)),
        females=(life((P(0.25).trend(2, 0.35, 2006.0, 2.0),)),),
    ),
    "growth by a covariate that starts steady": Inputs(
        **both(growth=(16.0, 50.0, P(0.25).linked(102, 0.2)))
    ),
    "deviations that sum to 0": Inputs(deviation_form=1),
    "deviations from R0": Inputs(deviation_form=3),
    "deviations from R0, with a penalty on their sum": Inputs(
        deviation_form=4, autocorrelation=held(0.3)
    ),
}

# Their reports are kept whole: to be imported, or because a part is held at what they print.
WHOLE = (
    "sex change with several settlements",
    "an ageing key from parameters",
    "M at age, interpolated",
    "M by maturity",
    "changing M, weight and maturity",
    "lines at length",
    "the old double logistic",
    "ages by sex",
    "dome retention, and its mirror",
)
VARIANTS = _STRUCTURE | _BIOLOGY | _CHANGES | _GEARS | _DATA | _FISHING | _RECRUITMENT
