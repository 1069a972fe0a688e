"""The keys of assessment.toml. Comments give the names of the parameters that each part reads.

`B` stands for a group's `biology`, and `G` for a gear. Times are fractions of the year.
"""

from typing import Annotated, Literal

from pydantic import Field

from mse.inputs.settings import Fraction, NotNegative, Positive, Settings, YearRange

Sex = Literal["female", "male"]
Pair = Annotated[list[int], Field(min_length=2, max_length=2)]


class Group(Settings):
    """In the order of the stock's groups. A model of one sex calls it female."""

    biology: str  # Shared by the groups of one sex and growth pattern
    sex: Sex
    share: NotNegative  # Of the recruits, as they settle
    settles: Fraction = 0.0  # Deaths before this time are made up for
    first_age: Literal[0, 1] = 0  # Younger fish neither die nor are caught
    age_offset: float = 0.0  # Their real age is age + time + this, and at least 0
    platoon: float = 0.0  # How far its mean length is from the middle one's, in SDs between them


class Lengths(Settings):
    lower: Annotated[list[NotNegative], Field(min_length=2)]  # The population's bins, cm
    first_sampled: Annotated[int, Field(ge=0)] = 0  # The bin at which the data's bins begin
    width: Positive  # The least width of a double normal's top


class Growth(Settings):
    """`growth.B.` + `young_length`, `old_length`, `k`, `shape`, `young_spread`, `old_spread`.

    `growth.cohort` multiplies a cohort's growth. With `k_ages` there are `growth.B.k_1` and on.
    If growth changes, the plus group's length stays as it began, unless the table
    `plus_group_share` has each group's share of its two oldest ages that is in the plus group.
    """

    form: Literal["von_bertalanffy", "richards", "cessation", "age_specific_k"]
    young_age: float
    old_age: float | None = None  # Without it, `old_length` is the asymptote
    k_ages: list[int] = Field(default_factory=list)
    k_from: Literal["younger", "older", "base"] = "younger"  # What each `k_N` multiplies
    # The plus group's mean length: that of its youngest, a straight line to the asymptote, or
    # the mean under this mortality
    plus_group: Literal["youngest", "linear"] | Positive = "linear"
    may_shrink: bool = False  # Whether fish do, when their asymptote falls below their length
    spread: Literal["cv", "sd", "log_sd"] = "cv"
    spread_by: Literal["length", "age"] = "length"
    added_sd: NotNegative = 0.0
    platoon_ratio: Positive | None = None  # The SD within platoons over that between them
    times: Annotated[int, Field(ge=2, le=24)] = 2  # Size is worked out this often in a year


class Mortality(Settings):
    """`natural_mortality.B`, and for later ages of "breakpoints" `natural_mortality.B.2` and on.

    "known" reads the table `natural_mortality`.
    """

    form: Literal["constant", "breakpoints", "lorenzen", "lorenzen_mean", "known"]
    ages: list[float] = Field(default_factory=list)  # The breaks, or the ages that M refers to
    # Lorenzen's M is the mean over a year's growth. For "lorenzen_mean", Stock Synthesis 3.30.25
    # takes the year before, and not the year to come.
    looks_back: bool = False


class Spawning(Settings):
    """`weight.B.a` and `.b`; for females `maturity.B.midpoint`, `.slope`, `fecundity.B.a`, `.b`.

    The "known_" forms read the tables `maturity_at_age`, `maturity_at_length` and `fecundity`.
    """

    time: Fraction = 0.0
    maturity: Literal["length", "age", "known_at_age", "known_at_length", "known_fecundity"]
    first_age: Annotated[int, Field(ge=0)] = 0
    # In turn: W(a + bW), aL^b, aW^b, a + bL and a + bW
    fecundity: Literal["per_kg", "length_power", "weight_power", "length", "weight"] = "per_kg"
    female_share: Fraction = 1.0  # Multiplies spawning output, in a model of one sex
    male_share: Fraction = 0.0  # Of male biomass, in spawning output
    # The sex that changes. The table `sex_change` has the share that does, after each age.
    changes_sex: Sex | None = None


class Recruitment(Settings):
    """`log_r0`, `steepness`, `recruitment.` + `shape`, `sd`, `regime`, `autocorrelation`.

    `steepness` and `shape` are the curve's second and third parameters, as Stock Synthesis has
    them. Each year with a deviation has `deviation.YEAR`, the years before the first included.
    """

    curve: Literal[
        "beverton_holt",
        "flat_beverton_holt",
        "ricker",
        "mean",
        "hockey_stick",
        "survivorship",
        "shepherd",
        "ricker_power",
    ]
    main_years: YearRange | None = None
    sum_to_zero: Literal["no", "constraint", "penalty"] = "no"
    deviations_from: Literal["curve", "r0"] = "curve"
    late_weight: NotNegative = 1.0  # On the deviations after the main years
    bias_ramp: Annotated[list[float], Field(min_length=4, max_length=4)] | None = None
    max_bias_adjustment: NotNegative = 0.0  # Without a ramp, in every year with a deviation
    # Stock Synthesis 3.30 before 3.30.22 gives a survivorship curve its bias correction, and its
    # deviations after the main years, twice.
    corrects_twice: bool = False
    start_on_curve: bool = False  # Whether a fished start has fewer recruits
    next_year: bool = False  # Whether a year's recruits are the fish of age 0 in the year after
    weight: NotNegative = 1.0
    regime_weight: NotNegative = 1.0


class Surface(Settings):
    """Deviations in log selectivity by year and bin (Xu et al. 2019).

    Each is a standard normal `deviation.BIN.YEAR` times `sd.BIN`. Bins count from 0.
    """

    years: YearRange
    bins: Pair
    before: Literal["none", "nearest", "mean"] = "none"  # Whose deviations other years have
    after: Literal["none", "nearest", "mean"] = "none"
    year_correlation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    bin_correlation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    constant: float = 0.0  # Added to their penalty


class Selectivity(Settings):
    """Each parameter's name begins `selectivity.G.length.` or `selectivity.G.age.`.

    logistic: `midpoint`, `width`
    double_normal: `peak`, `top`, `rise`, `fall`, `first`, `last`
    plateau: `peak`, `top`, `rise`, `fall`
    half_normal: `peak`, `rise`
    double_logistic: `rise_midpoint`, `rise_slope`, `fall_midpoint`, `fall_slope`, `relative`
    exponential_logistic: `rise`, `peak`, `fall`
    random_walk, each_age: `0`, `1` and on, one for each age
    spline: `first_slope`, `last_slope`, and `1`, `2` and on, one for each knot
    piecewise: `1`, `2` and on, one for each knot

    Stock Synthesis's codes, such as -999, keep their meaning. "known" reads the table
    `selectivity.G.length` or `selectivity.G.age`, with a row for each sex.
    """

    form: Literal[
        "flat",
        "logistic",
        "double_normal",
        "plateau",
        "half_normal",
        "double_logistic",
        "exponential_logistic",
        "random_walk",
        "each_age",
        "spline",
        "piecewise",
        "mirror",
        "known",
    ] = "flat"
    follows: str | None = None  # For "mirror"
    bins: Pair | None = None  # The first and last bin with any selectivity, from 0
    knots: list[float] = Field(default_factory=list)
    scaled_over: Pair | None = None  # The bins whose mean log is 0; by default the highest is
    zero_before_knots: bool = False
    # The last value of a double normal: a logit of its height, a logit of 1, or as it stands
    last_as: Literal["share", "logit", "value"] = "share"
    # This sex differs by `offset.` + `midpoint`, `width`, `height` (logistic); by `peak`, `rise`,
    # `fall`, `last`, `height` (double normal); or for a dogleg by `bend`, `first`, `middle`, `last`
    offset_sex: Sex | None = None
    dogleg: bool = False
    surface: Surface | None = None


class Retention(Settings):
    """`retention.G.` + `midpoint`, `width`, `height`, `male`, and for a dome `fall_midpoint`,
    `fall_width`, `fall_male`; `discard_mortality.G.` + `midpoint`, `width`, `least`, `male`.

    "known" reads the tables `retention.G` and `discard_mortality.G`, with a row for each sex.
    """

    form: Literal["logistic", "dome", "none_kept", "mirror", "known"]
    by: Literal["length", "age"] = "length"
    follows: str | None = None
    height_as: Literal["logit", "value"] = "logit"
    all_discards_die: bool = True


class Gear(Settings):
    """A fleet may have `initial_f.G` and `catch_multiplier.G`.

    Its F is solved from its landings, times the exponent of any `catch_error.G.YEAR`. In a year
    with `log_f.G.YEAR`, that is its F.
    """

    is_fleet: bool = False
    at_length: Selectivity = Selectivity()
    at_age: Selectivity = Selectivity()
    retention: Retention | None = None


class Change(Settings):
    """One way in which parameter `P` changes by year. Several apply in the order written.

    blocks: `P.block.FIRST_YEAR` for each; with `cumulative`, each adds to those before it
    trend: `P.trend.` + `end`, `midpoint`, `width`
    covariate: `P.covariate`, times the table of the name in `covariate`
    deviations: standard normal `P.deviation.YEAR`, times `P.sd`, with `P.autocorrelation`
    mean: its mean over the first span of `years` holds from the second on

    "multiply" is by the exponent. "logit" adds `logit_scale` times the effect to the logit of
    the parameter's place between its bounds. "logistic" multiplies by twice the logistic of the
    effect, whose covariate is then taken from `P.covariate_centre`.
    """

    parameter: str
    kind: Literal["blocks", "trend", "covariate", "deviations", "mean"]
    how: Literal["replace", "add", "multiply", "logit", "logistic"] = "add"
    logit_scale: Positive = 1.0
    years: list[YearRange] = Field(default_factory=list)  # Of each block, or of the deviations
    cumulative: bool = False  # For deviations: a random walk
    reverting: bool = False  # A walk that keeps only `P.autocorrelation` of its last value
    correlated: bool = False  # Whether the deviations' penalty has the autocorrelation
    # Their penalty may also have the log of `P.sd` for each, or hold their mean square near 1.
    spread_penalty: Literal["none", "log_sd", "mean_square"] = "none"
    holds_on: bool = False  # Whether the last deviation stays in force
    trend_as: Literal["offsets", "values", "shares"] = "values"
    covariate: str | None = None


SERIES = ("landings", "initial_landings", "indices", "discards", "mean_sizes", "sizes_at_age")
COMPOSITIONS = ("age_compositions", "length_compositions", "size_compositions")
ON_LOGS = ("lognormal", "unbiased_lognormal", "log_t")


class Source(Settings):
    """One term of the likelihood. It is named `KIND.G`, with a further word if that is taken.

    An index has `log_q.G`, and may have `extra_sd.G`, `q_power.G` and `q_offset.G`. With normal
    errors, `log_q.G` holds q itself.
    """

    kind: Literal[
        "landings",
        "initial_landings",
        "indices",
        "discards",
        "mean_sizes",
        "sizes_at_age",
        "age_compositions",
        "length_compositions",
        "size_compositions",
    ]
    gear: str
    name: str | None = None  # For an index: what stands for `G` in its parameters, if not its gear
    weight: NotNegative = 1.0
    measures: Literal[
        "numbers",
        "biomass",
        "numbers_fraction",  # These two are for discards
        "biomass_fraction",
        "length",  # These two are for mean sizes, and sizes at age
        "weight",
        "effort",  # The rest are for indices
        "spawning_output",
        "depletion",
        "recruits",
        "deviation",
        "exp_deviation",
        "spawning_output_and_deviation",
    ] = "numbers"
    error: Literal[
        "lognormal",
        "unbiased_lognormal",
        "log_t",
        "normal",
        "t",
        "truncated_normal",
        "multinomial",
        "dirichlet_linear",
        "dirichlet_saturating",
    ] = "lognormal"
    degrees_of_freedom: Positive | None = None
    # A floating q is the one that fits best. A mirror has another's, plus any `log_q_offset.G`.
    catchability: Literal["parameter", "floating", "floating_unbiased", "mirror"] = "parameter"
    follows: str | None = None
    bins: list[float] = Field(default_factory=list)  # The lower edges, for compositions
    bins_in: Literal["cm", "kg"] = "cm"
    omits_small: bool = False  # Whether fish below the first bin are left out of it
    tail: float = -1.0  # Tails that hold no more than this share are pooled
    pooled_bins: Annotated[int, Field(ge=0)] = 0  # So many last bins always are
    constant: NotNegative = 0.0  # Added to each bin's share
    unsexed_bins: Annotated[int, Field(ge=0)] = 0  # In so many first bins, males count as females
    dispersion: str | None = None  # The parameter that holds the log of the Dirichlet's

    @property
    def index(self) -> str:
        return self.name or self.gear


class Ballpark(Settings):
    """A lognormal penalty, with an SD of 1, on one year's F over these ages."""

    year: int
    f: Positive
    ages: Pair
    weighted: bool = True  # By numbers
    weight: NotNegative = 1.0


class Structure(Settings):
    """Without `growth`, the tables `weight`, `fecundity` and `weight.G` hold the weights at age."""

    program: str
    digest: str = ""  # Of the stock's other tables as they were written, to notice any edit
    fishing: Literal["baranov", "pope"] = "baranov"
    max_f: Positive  # With Pope's method, the highest harvest rate
    log_sd_terms: bool = True  # Whether the likelihood has the logs of its SDs
    soft_bounds: bool = True  # A slight pull from their bounds, on the parameters of gears
    prior_weight: NotNegative = 1.0
    priors_on_fixed: bool = False  # Whether parameters that are not estimated count in it
    deviation_weight: NotNegative = 1.0  # On the deviations of parameters
    # Other groups' M and growth stand alone, or are log offsets from the first group's; with
    # "previous", later ages' M and the old spread are offsets from the younger ages'.
    offsets: Literal["none", "first", "previous"] = "none"
    same_as: dict[str, str] = Field(default_factory=dict)  # Parameters that take another's value
    groups: Annotated[list[Group], Field(min_length=1)]
    lengths: Lengths
    growth: Growth | None = None
    mortality: Mortality
    spawning: Spawning
    recruitment: Recruitment
    ballpark: Ballpark | None = None
    gears: dict[str, Gear]
    changes: list[Change] = Field(default_factory=list)
    sources: dict[str, Source]
