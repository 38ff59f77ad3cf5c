"""What happened around real price changes, measured on units alone and with no model."""

from typing import NamedTuple

import numpy as np

from hicoab_core.arrays import Floats, Ints, sum_by
from hicoab_core.demand import priors
from hicoab_core.features.regular_prices import PairSeries
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers

# A round of rises is a run of dates that each move the log price index by the first amount, and
# that add up to the second.
LEAST_INDEX_STEP, LEAST_ROUND = 0.002, 0.02
# Units held if they moved by less than this share of the rise in price.
HELD_WITHIN = 0.25


class HeldRises(NamedTuple):
    """Rounds of price rises after which units held. `worth` is in revenue for each period."""

    rounds: int
    rise: float
    worth: float


def held_rises(history: SalesHistory, offers: Offers) -> HeldRises | None:
    """Compare the same lines either side of each general rise. None unless their units held."""
    reach = priors.TRACK_PERIODS[history.period_length]
    series, pair = PairSeries(offers, 0), offers.pairs()
    step = series.unsorted(np.diff(np.log(offers.regular[series.order]), prepend=0) * ~series.first)
    weight = (sum_by(pair, np.maximum(offers.revenue, 0)) / np.maximum(np.bincount(pair), 1))[pair]
    index_step = sum_by(offers.period, weight * step) / (sum_by(offers.period, weight) + 1e-12)
    moving = np.flatnonzero(np.abs(index_step) > LEAST_INDEX_STEP)
    rises, changes = [], []
    for dates in np.split(moving, np.flatnonzero(np.diff(moving) > reach) + 1):
        if abs(rise := index_step[dates].sum()) < LEAST_ROUND:
            continue
        before, after = (
            _mean_units(offers, pair, start, reach) for start in (dates[0] - reach, dates[-1] + 1)
        )
        both = (before > 0) & ~np.isnan(after)
        if rise < 0 or not after[both].sum() > 0:
            return None
        rises.append(rise)
        changes.append(np.log(after[both].sum() / before[both].sum()))
    if not rises or abs(sum(changes)) > HELD_WITHIN * sum(rises):
        return None
    latest = offers.revenue[offers.period > offers.period[-1] - reach].sum() / reach
    return HeldRises(len(rises), np.expm1(sum(rises)), -np.expm1(-sum(rises)) * latest)


def _mean_units(offers: Offers, pair: Ints, start: int, length: int) -> Floats:
    """Return each pair's mean units over some periods, or NaN if it was not on offer in them."""
    within = (offers.period >= start) & (offers.period < start + length)
    periods = sum_by(pair, within)
    return sum_by(pair, offers.units * within) / np.where(periods > 0, periods, np.nan)
