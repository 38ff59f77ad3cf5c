"""Every prior and threshold of the default method, and where it came from.

*Derived* follows from arithmetic or a convention, and *published* from the source named. *Tuned*
was set by judgement and kept because it did well on simulated shops with seeds under 200, with the
real files of docs/trust.md in view. Amounts are in logs unless they say otherwise.

A fit stores the values that it predicts with, so a change here reaches only new fits.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np


class Normal(NamedTuple):
    mean: float
    sd: float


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
    """`form_doubt` is a standard deviation, as a share of the gain, for a wrong form of model."""

    response_draws: int
    form_doubt: float
    least_half_width: float


@dataclass(frozen=True)
class Prior:
    """One account of how shoppers behave, as a prior on the total's response."""

    weight: float
    spend: Normal
    growth: Normal
    spillover_sd: float
    saturation: Normal


# Terms. Tuned, except the step: derived, so that a loading reads "per 10%".
PRICE_GUARDS = PriceGuards(
    step=0.1, deepest_cut=1.5, widest_curve=0.8, reach=0.3, largest_price_level=4.0
)
LEVEL_SPREAD = Spread(common=10.0, between=0.7)
PRICE_SPREAD = Spread(common=0.5, between=0.04)
SQUARE_SPREAD = Spread(common=0.03, between=0.003)
LEVER_SPREAD = Spread(common=1.0, between=0.1)
STARTING_WEIGHT = 0.5  # how many coefficients' worth of belief those spreads carry
MOST_VALUES_PER_ATTRIBUTE, MOST_TRAITS = 30, 120
SAME_THING = 0.95  # the correlation beyond which a lever is the price under another name
# Derived: a year's effect cannot be carried into the next, and the constant is added back first.
KINDS_OUTSIDE_THETA = ("constant", "year")

# Θ. Tuned.
IDENTITY_WEIGHT = 0.6  # how freely a product may differ from its attributes
LEVER_WEIGHT = 0.6  # how freely the effect of price or a lever may vary with the context
WHITENING_RIDGE = 0.1
PENALTY_MULTIPLES = 2.0 ** np.arange(3, -2, -1)  # of the penalty that would silence pure noise
ENOUGH_IMPROVEMENT = 0.97  # the largest penalty that wins this share of the best has fewer factors

# Nests. Tuned. A nesting must change substitution by this much, and by this many standard errors.
LEAST_NEST_EFFECT, LEAST_NEST_T_STATISTIC = 0.08, 3.5
MOST_NESTS, LEAST_INDEPENDENCE, NEST_TEST_BLOCKS = 30, 0.15, 20

# Drift. Tuned.
DRIFT_BLOCKS, LARGEST_DRIFT = 8, 0.7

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
# Published: Lange, Little and Taylor (1989) suggest 4 degrees of freedom for robust regression.
SHOCK_DEGREES_OF_FREEDOM = 4.0

# The total's response. The means are derived from each account; the rest is tuned.
HELD = 1e-4
ZERO, ONE = Normal(0, HELD), Normal(1, HELD)
NO_EFFECT = Prior(weight=0.3, spend=ZERO, growth=ZERO, spillover_sd=HELD, saturation=ZERO)
LOGIT = Prior(
    weight=0.3, spend=ONE, growth=Normal(0.5, 0.35), spillover_sd=HELD, saturation=Normal(1, 0.3)
)
CROSS_EFFECTS = Prior(
    weight=0.3, spend=ONE, growth=Normal(0.85, 0.25), spillover_sd=0.5, saturation=Normal(0.15, 0.3)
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
BETWEEN_PERIOD_TRUST = 0.7  # comparing periods is more open to confounding than comparing locations
SWITCHING_SPREAD, SWITCHING_ODDS = 0.5, 0.25  # that locations win shoppers from each other
FIRST_OUTSIDE_SHARE, LEAST_OUTSIDE_SHARE = 0.5, 0.05
LEAST_TOTAL = 0.05  # a total below this share of its location's mean is logged as that share

# The interval. Tuned.
INTERVAL = IntervalSettings(response_draws=40, form_doubt=0.08, least_half_width=0.001)
BOOTSTRAP_BATCHES, DRAWS_PER_BATCH = 4, 3

# Checks. Derived: with 19 placebos, beating them all has a chance of 5%.
PLACEBO_SHIFTS = 19
# Tuned.
LEAST_PERIODS = 8
LEAST_ELASTICITY = 0.2  # below it, "raise every price" would follow from too small a response
LEAST_SPEND = 0.3  # a total that keeps less of what its lines promise is taken as a fixed budget
MIXED_PRICE_SPREAD = 0.4  # no shelf price moves this much without shoppers noticing
MOST_BLENDED = 0.5  # of sales, at prices averaged over orders
FREAK_SHARE, FREAK_MULTIPLE = 0.05, 20  # of all units, and of the 99th percentile
PRICE_LEEWAY, SIZE_LEEWAY = 0.1, 0.1  # how far a shelf may lie outside those on record
