"""Each product's usual price today, following lasting changes and inflation."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, sum_by
from hicoab_core.demand import priors
from hicoab_core.features.regular_prices import PairSeries
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers, SalesHistory, whole_periods

# Inflation is steady if prices failed to rise in under this share of quarters.
MOST_FLAT_QUARTERS = 0.2
# A product holds its price if the price is the same a quarter later at least this often.
USUALLY = 0.5


def steady_inflation(history: SalesHistory, offers: Offers) -> float:
    """The rise in log prices each period, if they rose in most quarters. One jump is no trend."""
    pair = offers.pairs(len(history.products))
    logs, lines = np.log(offers.regular), np.bincount(offers.period)
    level, seen = np.zeros(len(lines)), np.maximum(np.bincount(pair), 1)
    for _ in range(3):
        own = sum_by(pair, logs - level[offers.period]) / seen
        level = sum_by(offers.period, logs - own[pair]) / np.maximum(lines, 1)
    quarter = whole_periods(13, history)
    rises = pd.Series(level).where(lines > 0).diff(quarter).dropna() / quarter
    least = priors.LEAST_INFLATION / PERIODS_PER_YEAR[history.period_length]
    steady = (
        len(rises) > quarter and rises.quantile(MOST_FLAT_QUARTERS) > 0 and rises.median() > least
    )
    return float(rises.median()) if steady else 0.0


def holds_its_price(history: SalesHistory, offers: Offers, real_regular: Floats) -> Bools:
    """For each product, whether its regular price usually lasts a quarter.

    One that changes more often has no price in force to follow, only a typical one.
    """
    series, lag = PairSeries(offers, 0), whole_periods(13, history)
    logs, product = np.log(real_regular)[series.order], offers.product[series.order]
    compared = series.pair[lag:] == series.pair[:-lag]
    same = compared & (np.abs(logs[lag:] - logs[:-lag]) < priors.SAME_PRICE)
    held, count = (sum_by(product[lag:], v, len(history.products)) for v in (same, compared))
    everywhere = held.sum() / count.sum() if count.any() else 1.0
    belief = 4 * lag * len(history.locations)
    return (held + belief * everywhere) / (count + belief) >= USUALLY
