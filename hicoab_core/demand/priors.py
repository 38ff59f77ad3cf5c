"""The priors of the default method and the thresholds that its parts share, with their sources.

*Derived* follows from arithmetic or a convention, and *published* from the source named. *Tuned*
was set by judgement and kept because it did well on simulated shops with seeds under 200, with the
real files of docs/methods/figures.md in view. Amounts are in logs unless they say otherwise.

A fit stores the values that it predicts with, so a change here reaches only new fits.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np


class Normal(NamedTuple):
    mean: float
    sd: float

    def given(self, seen: "Normal") -> "Normal":
        """Return the posterior, if this is the prior and `seen` a measurement with its error."""
        trust = self.sd**2 / (self.sd**2 + seen.sd**2)
        return Normal(self.mean + trust * (seen.mean - self.mean), self.sd * (1 - trust) ** 0.5)


class Spread(NamedTuple):
    """Standard deviations of a term's coefficient: for all products together, and between them."""

    common: float
    between: float


@dataclass(frozen=True)
class PriceGuards:
    """Price enters in units of `step`. The rest bound the terms away from the prices on record."""

    step: float
    deepest_cut: float
    widest_curve: float
    reach: float
    largest_price_level: float  # in standard deviations between products


@dataclass(frozen=True)
class Harmonics:
    """How many yearly waves the season has, and how many of those are smooth."""

    count: int
    smooth: int


@dataclass(frozen=True)
class IntervalSettings:
    """The doubts are standard deviations for a wrong form of model, as shares of the whole gain
    and of the gain from price. `footfall_elasticity` is as in `footfall.traffic_lost`.
    """

    response_draws: int
    form_doubt: float
    least_half_width: float
    price_doubt: float = 0.0
    footfall_elasticity: float = 0.0


@dataclass(frozen=True)
class Prior:
    """One account of how shoppers behave, as a prior on the total's response."""

    weight: float
    spend: Normal
    growth: Normal
    spillover_sd: float
    saturation: Normal


@dataclass(frozen=True)
class Bias:
    """A habit that would tilt some `sources` of evidence on price, by `size` in elasticity.

    Its `chance` becomes `chance_if_seen` where the history shows its `sign`.
    """

    sources: tuple[str, ...]
    size: Normal
    chance: float
    sign: str = ""
    chance_if_seen: float = 0.0


# Terms. Tuned, except the step: derived, so that a loading reads "per 10%".
PRICE_GUARDS = PriceGuards(
    step=0.1, deepest_cut=1.5, widest_curve=0.8, reach=0.3, largest_price_level=4.0
)
LEVEL_SPREAD = Spread(common=10.0, between=0.7)
PRICE_SPREAD = Spread(common=0.5, between=0.04)
SQUARE_SPREAD = Spread(common=0.03, between=0.003)
LEVER_SPREAD = Spread(common=1.0, between=0.1)
PASSING_SPREAD = Spread(common=0.1, between=0.01)
ON_CUT_SPREAD = Spread(common=0.2, between=0.02)
LEADER_SPREAD = Spread(common=0.2, between=0.01)
AGE_SPREAD = Spread(common=0.01, between=0.05)
AGE_SQUARE_SPREAD = Spread(common=0.005, between=0.02)
BRIEF_GAP = 2  # periods: an absence no longer than this may be a stock-out, or no sale
LEAST_YEARS_FOR_AGE = 1.25  # in less, ageing cannot be told from a season
STARTING_WEIGHT = 0.5  # how many coefficients' worth of belief those spreads carry
MOST_VALUES_PER_ATTRIBUTE, MOST_TRAITS = 30, 120
SAME_THING = 0.95  # the correlation beyond which a lever is the price under another name
# Derived: a year's effect cannot be carried into the next, and the constant is added back first.
KINDS_OUTSIDE_THETA = ("constant", "year")

# Usual prices and stock. Tuned.
LEAST_INFLATION = 0.025  # a year
SAME_PRICE = 0.04
TRIMMED_RANGE = (0.005, 0.995)  # quantiles, so that one mistyped price does not widen the record
STOCK_OUT_LEVEL = 0.005  # a line that sold none ran out, if chance would do that less often

# The lasting response to price. Tuned, on shops with each habit.
STEEPER, FLATTER, WILD = Normal(-2.0, 1.7), Normal(1.2, 1.0), Normal(2.0, 3.5)
BIASES = (
    # Shoppers stock up, or a display comes with the cut.
    Bias(("chain cuts", "local cuts"), STEEPER, chance=0.5, sign="dip", chance_if_seen=0.97),
    # Cuts go to what is selling badly, or stock runs out during them.
    Bias(("chain cuts", "local cuts"), FLATTER, chance=0.08),
    # Head office times its cuts to a product's good or bad weeks.
    Bias(("chain cuts",), Normal(0, 1.0), chance=0.1),
    # Prices follow demand: as products fade, through busy spells, or in one place.
    Bias(("chain steps",), FLATTER, chance=0.15),
    Bias(
        ("chain steps", "chain cuts"), FLATTER, chance=0.05, sign="chain blips", chance_if_seen=0.4
    ),
    Bias(("local steps", "local cuts"), WILD, chance=0.03, sign="local blips", chance_if_seen=0.6),
    Bias(("local steps",), FLATTER, chance=0.1),
    Bias(("chain blips", "local blips"), WILD, chance=0.6),
)
PRICE_POWER = 0.8  # near 1, which promises less from a large move either way than logs do
TYPICAL_ELASTICITY = Normal(0.6, 0.55)  # of its log size, for shoppers who answer to price at all
INDIFFERENCE = 0.1  # the chance that they do not
SOURCE_FORM_DOUBT = 0.06  # how far sources differ, in proportion, by the curve's shape alone
SHARED_FORM_DOUBT = 0.03  # and how far they are all out together
WIDEST_SOURCE = 6.0  # the standard error given to a source that never varied
KNOT_YEARS, LEAST_KNOT_PERIODS = 0.5, 9  # between the bends in a product's or location's slow path
LEAST_SHARE_ON_CUT = 0.03
MISREAD_STEPS = 3.0  # how much faster than its standard error the doubt about local steps grows
LEAST_DIP = 0.2  # in log units, for each unit of earlier cuts
CLEAR_SIGN = 3.0  # in standard errors
DISAGREEMENT_LEVEL = 0.005
CREDIBLE = 0.1  # a plan's price moves must pay from this quantile of the belief to its mirror
CREDIBLE_IN_AGREEMENT = 0.35  # the same, where there is only one reading and its noise
LEAST_GROWTH = 0.2  # below it, doubt about the total is not restated as ever more about shares
# Published: randomised grocery prices showed a sixth of the response that history did (Bray,
# Sanders and Stamatopoulos). Half and twice is a milder test, set by judgement.
SENSITIVITY_RANGE = (0.5, 2.0)

# Tests. Tuned. How far history may be out, for a measured lift to correct it.
CHANCE_OF_BIAS, BIAS_IN_GROWTH, BIAS_IN_PRICE_LEVEL = 0.2, 0.15, 0.4
TEST_ERROR_INFLATION = 1.4  # since a test's periods also count in the totals as history
# How far elasticities may differ: for a standard deviation in price level, and between values of
# an attribute, products and contexts. Each lists equally likely standard deviations.
TESTED_SLOPE_SPREADS = ((0.2, 0.7), (0.03, 0.3), (0.1, 0.3, 0.8), (0.03, 0.25))

# Products in places that never stocked them. Tuned.
SELECTION_SLOPE = Normal(0.7, 0.8)  # of taste on time stocked, in standard deviations of taste
BEYOND_THE_MARGIN = 1.2  # what nobody ever tried is worse than what somebody briefly did
SHORTFALL_DOUBT = 0.4

# Θ. Tuned.
IDENTITY_WEIGHT = 0.6  # how freely a product may differ from its attributes
LEVER_WEIGHT = 0.6  # how freely the effect of price or a lever may vary with the context
WHITENING_RIDGE = 0.1
PENALTY_MULTIPLES = 2.0 ** np.arange(3, -2, -1)  # of the penalty that would silence pure noise
FOLD_PENALTY_MULTIPLE = 2.0  # fixed in advance, so that a fold learns nothing from its holdout
ENOUGH_IMPROVEMENT = 0.97  # the largest penalty that wins this share of the best has fewer factors

# Nests. Tuned. A nesting must change substitution by this much, and by this many standard errors.
LEAST_NEST_EFFECT, LEAST_NEST_T_STATISTIC = 0.08, 3.5
MOST_NESTS, LEAST_INDEPENDENCE, NEST_TEST_BLOCKS = 30, 0.15, 20
# Where history says little, a category is taken to be a nest about this independent.
CATEGORY_INDEPENDENCE = Normal(0.5, 0.3)

# Drift. Tuned.
DRIFT_BLOCKS, LARGEST_DRIFT = 8, 0.7
LOCATION_MEMORIES = (10.0, 0.5, 0.2, 0.1, 0.05)  # as shares of the history

# The calendar. The counts are derived for weeks and months, as the most that their length resolves.
HARMONICS = {
    "day": Harmonics(count=18, smooth=3),
    "week": Harmonics(count=25, smooth=3),
    "month": Harmonics(count=5, smooth=3),
}
# Tuned. The typical size of one coefficient in each group, which the data may move tenfold or more.
CALENDAR_SPREADS = {"smooth": 0.05, "sharp": 0.005, "month": 0.015, "weekday": 0.1, "trend": 0.05}
HYPERPRIOR_SPREAD, INTERCEPT_SPREAD, TYPICAL_MEMORY_YEARS = 1.5, 10.0, 0.25
CONTROL_SPREADS = {"holiday": 0.3, "event": 0.7, "other": 0.05}
# Derived: the usual choice for robust regression.
SHOCK_DEGREES_OF_FREEDOM = 4.0

# The total's response. The means are derived from each account; the rest is tuned.
HELD = 1e-4
ZERO, ONE = Normal(0, HELD), Normal(1, HELD)
NO_EFFECT = Prior(weight=0.3, spend=ZERO, growth=ZERO, spillover_sd=HELD, saturation=ZERO)
LOGIT = Prior(
    weight=0.3, spend=ONE, growth=Normal(0.5, 0.35), spillover_sd=HELD, saturation=Normal(1, 0.3)
)
CROSS_EFFECTS = Prior(
    weight=0.3, spend=ONE, growth=Normal(0.75, 0.3), spillover_sd=0.5, saturation=Normal(0.15, 0.3)
)
PARTLY_FIXED_BUDGET = Prior(
    weight=0.1,
    spend=Normal(0.5, 0.5),
    growth=Normal(0.4, 0.4),
    spillover_sd=0.05,
    saturation=Normal(1, 0.3),
)
ANYTHING = replace(PARTLY_FIXED_BUDGET, spillover_sd=0.5, saturation=Normal(0.7, 0.5))
ACCOUNTS = (NO_EFFECT, LOGIT, CROSS_EFFECTS, PARTLY_FIXED_BUDGET, ANYTHING)
# Where nests are separate parts of a shop, each one's total follows its own shelf alone. That is
# believed unless the totals show that the parts compete (growth under 1) or go together (over 1).
SEPARATE = Prior(weight=8.0, spend=ONE, growth=Normal(1, 0.08), spillover_sd=0.12, saturation=ZERO)
LINKED = replace(SEPARATE, weight=1.0, growth=Normal(1, 0.4), spillover_sd=0.3)
UNNAMED_NEST_WEIGHT = (
    0.1  # multiplies those weights, where the nests are not known to be categories
)
LONE_PRODUCT_WIDENING = 5.0
# What passes may do more to a total than its pull explains. A blip may mark a busy week. A brief
# gap may lose its sales outright. Cuts may draw shoppers in, or have them stock up at no other
# product's expense. Each list holds equally likely alternatives.
BLIP_EFFECT = Normal(0, 2.5)
GAP_EFFECTS = (ZERO, Normal(-0.3, 0.35))
CUT_EFFECTS = (  # of passing pull, of the depth of cuts, and of earlier cuts
    (Normal(0, 0.15), ZERO, ZERO),
    (Normal(0.4, 0.25), Normal(-0.3, 0.35), Normal(-0.1, 0.3)),
)
BETWEEN_PERIOD_TRUST = 0.7  # comparing periods is more open to confounding than comparing locations
SWITCHING_SPREAD, SWITCHING_ODDS = 0.5, 0.25  # that locations win shoppers from each other
OUTSIDE_SHARE = 0.5  # of shoppers, who buy nothing from the usual shelf; it shapes saturation
LEAST_TOTAL = 0.05  # a total below this share of its location's mean is logged as that share

# Slow footfall. Published: Little and Shapiro (1980) note that supermarkets' markups would be the
# most profitable at elasticities of 5 to 7, where experiments in stores find under 2, and put the
# gap of 3 or more down to shoppers who do not come back. That is an upper bound, since shops may
# simply price too low, so by judgement an elasticity of 3 is given a chance of about 1%.
FOOTFALL_CHANCE, FOOTFALL_ELASTICITY = 0.5, 0.8
BEST_SELLER_POWER = 1.5  # by judgement: a product with 4 times the sales is noticed 8 times as much

# Borrowing. Published: about a third of a promotion's extra sales are borrowed from other periods
# (van Heerde, Leeflang and Wittink). This is for each of two parts, the product's and its
# category's, and is lower than half of that since many goods cannot be stored.
BORROWED_SHARE = Normal(0.05, 0.2)
PANTRY_HALF_LIVES = (4.0, 8.0, 16.0)  # in days; the one that fits best is used

# The interval. Tuned.
INTERVAL = IntervalSettings(
    response_draws=40,
    form_doubt=0.06,
    least_half_width=0.001,
    price_doubt=0.15,
    footfall_elasticity=FOOTFALL_ELASTICITY,
)
INFERRED_OFFER_DOUBT = 0.8  # more form doubt, for each share of the lines that had no row
BOOTSTRAP_DRAWS = 12

# Checks. Derived: with 19 placebos, beating them all has a chance of 5%.
PLACEBO_SHIFTS = 19
# Tuned.
LEAST_ELASTICITY = 0.2  # below it, "raise every price" would follow from too small a response
LEAST_ODDS_OF_EFFECT = 2.0  # for totals alone to show a response to price
LEAST_SPEND = 0.3  # a total that keeps less of what its lines promise is taken as a fixed budget
MIXED_PRICE_SPREAD = 0.4  # no shelf price moves this much without shoppers noticing
MOST_BLENDED = 0.5  # of sales, at prices averaged over orders
FREAK_SHARE, FREAK_MULTIPLE = 0.05, 20  # of all units, and of the 99th percentile
PRICE_LEEWAY, SIZE_LEEWAY = 0.1, 0.1  # how far a shelf may lie outside those on record
RESTS_ON = 0.2  # a gain shares the doubts about price, or about range, that earn this much of it
TRACK_PERIODS = {"day": 14, "week": 4, "month": 2}  # compared either side of a real change
LEAST_TRACK_CLUSTERS = 6
TRACK_TOLERANCE, TRACK_T_STATISTIC = 0.35, 2.5  # a miss counts beyond this share, and these errors
LEAST_TRACK_MISS = 0.01  # and only if it is over a point, however small the prediction
