"""What happened around real price changes, measured on units alone and with no model."""

from typing import NamedTuple

import numpy as np
import pandas as pd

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
# More groups have too many pairs to test, and a history needs this many periods for each.
MOST_GROUPS, PERIODS_PER_GROUP = 12, 5
# Many pairs are tried, so a cross elasticity must be this many standard errors from zero.
CLEAR_CROSS_EFFECT, LEAST_CROSS_ELASTICITY = 4.0, 0.2
FEWEST_MOVES = 10  # with fewer, a clustered standard error cannot be trusted


class HeldRises(NamedTuple):
    """Rounds of price rises after which units held. `worth` is in revenue for each period."""

    rounds: int
    rise: float
    worth: float


class Complement(NamedTuple):
    """A dearer `leader` lowers the units of its `followers`, with a mean cross `elasticity`."""

    leader: str
    followers: list[str]
    elasticity: float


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


def strongest_complement(offers: Offers, group: Ints, names: list[str]) -> Complement | None:
    """Find a group of products whose price moves the units of others the same way as its own.

    Each group's change in log units from one period to the next is regressed on every group's
    change in log price. Effects are measured against the group that is least affected, since a
    promotion timed to a busy period seems to lift them all.
    """
    count, pair = len(names), offers.pairs()
    period, location, cell = offers.cells()
    if not 3 <= count <= min(MOST_GROUPS, len(np.unique(period)) / PERIODS_PER_GROUP):
        return None
    usual_units, usual_price = (
        (sum_by(pair, values) / np.maximum(np.bincount(pair), 1))[pair]
        for values in (np.maximum(offers.units, 0), np.log(offers.price))
    )
    slot = cell * count + group[offers.product]
    sold, usual, moved = (
        sum_by(slot, values, len(period) * count).reshape(-1, count)
        for values in (
            offers.units,
            usual_units,
            usual_units * (np.log(offers.price) - usual_price),
        )
    )
    rows = np.lexsort([period, location])
    rows = rows[(sold[rows] > 0).all(axis=1) & (usual[rows] > 0).all(axis=1)]
    follows = (np.diff(location[rows]) == 0) & (np.diff(period[rows]) == 1)
    if len(np.unique(period[rows][1:][follows])) < PERIODS_PER_GROUP * count:
        return None
    units = np.diff(np.log(sold[rows] / usual[rows]), axis=0)[follows]
    price = np.diff(moved[rows] / usual[rows], axis=0)[follows]
    solver = np.linalg.pinv(price, rcond=1e-6)
    slopes, found = solver @ units, []
    # A price must often have moved apart from the others for its own effect to be told.
    apart = np.abs(price - np.median(price, axis=1, keepdims=True)) > priors.SAME_PRICE
    moves = pd.DataFrame(apart).groupby(period[rows][1:][follows]).any().sum().to_numpy()
    for leader in np.flatnonzero((np.diag(slopes) < 0) & (moves >= FEWEST_MOVES)):
        scores = pd.DataFrame(solver[leader][:, None] * (units - price @ slopes))
        by_period = scores.groupby(period[rows][1:][follows]).sum().to_numpy()
        # Differences make neighbouring periods' errors overlap, which up to doubles the variance.
        error = np.sqrt(2 * np.square(by_period).sum(axis=0))
        effect = slopes[leader] - min(slopes[leader].max(), 0)
        clear = effect < -np.maximum(CLEAR_CROSS_EFFECT * error, LEAST_CROSS_ELASTICITY)
        clear[leader] = False
        if clear.any():
            followers = [names[at] for at in np.flatnonzero(clear)]
            found.append(Complement(names[leader], followers, float(slopes[leader][clear].mean())))
    return min(found, key=lambda each: each.elasticity * len(each.followers), default=None)
