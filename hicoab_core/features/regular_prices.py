"""Telling a regular price from a temporary cut, at each location and through time."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from hicoab_core.arrays import Bools, Floats, Ints, order_by, sum_by
from hicoab_core.sales.history import LEAST_CUT, PERIODS_PER_YEAR, Offers, SalesHistory

# In periods. A price that holds for longer is a regular one.
LONGEST_CUT = {"day": 42, "week": 6, "month": 2}
LONGEST_RISE = {"day": 28, "week": 4, "month": 1}
# What shoppers stocked up on is half used after this many days.
PANTRY_HALF_LIFE = 8.0
# A product has temporary cuts if this share of its falls end back at the price before.
LEAST_RETURNS = 0.5
# For independent normal noise, the lower quartile of |Δ| is this many standard deviations.
QUARTILE_OF_DIFFERENCES = 0.45
# Noise or a step in log price below this is only rounding.
LEAST_JITTER = 0.004
# A step in a jittering price is real if it is this many standard errors.
CLEAR_STEP = 3.5
# A product's share of falls that return is shrunk to the shop's, with the weight of so many falls.
PRIOR_FALLS = 10
# A fall is a cut only beyond this many standard deviations of the product's jitter.
CLEAR_FALL = 3
# A fall has returned if it ends this near its start, as a share of the least fall that is a cut.
NEAR_RETURN = 0.8
# Cuts are taken to last as long as this quantile of those that ended, which ignores a freak.
LONG_CUT_QUANTILE = 0.95
# Below this, what is left of past cuts is the filter's rounding error.
FADED = 1e-3


class PairSeries:
    """Every (location, product) pair's lines in time order, laid end to end for filtering.

    A margin between pairs keeps a filter's window from reaching into the next one. `order` sorts
    the offers into this layout, and `place` is each sorted line's position once it is padded.
    """

    def __init__(self, offers: Offers, margin: int) -> None:
        pair = offers.pairs()
        self.order = order_by(offers.location, offers.product)
        self.first = np.diff(pair[self.order], prepend=-1) != 0
        self.last = np.roll(self.first, -1)
        self.pair = np.cumsum(self.first) - 1
        self.place = np.arange(len(pair)) + margin * (2 * self.pair + 1)
        self._repeats = 1 + margin * (self.first.astype(int) + self.last)

    def padded(self, values: Floats) -> Floats:
        """Sorted values, with each pair's first and last repeated through its margins."""
        return values.repeat(self._repeats)

    def unsorted(self, values: np.ndarray) -> np.ndarray:
        """Sorted values put back in the order of the offers."""
        result = np.empty_like(values)
        result[self.order] = values
        return result


def with_regular_prices(history: SalesHistory, offers: Offers, stated: Floats | None) -> Offers:
    """The offers with `regular` prices, and `earlier_cuts`, a fading average of past cuts.

    `stated` is the file's regular price for each line, NaN where it gives none.
    """
    series = PairSeries(offers, LONGEST_CUT[history.period_length] + 1)
    regular = offers.price if stated is None else stated
    if stated is None or np.isnan(stated).any():
        inferred = _inferred(history, offers, series)
        regular = inferred if stated is None else np.where(np.isnan(stated), inferred, stated)
    offers = replace(offers, regular=regular)
    kept = 0.5 ** (365.25 / PERIODS_PER_YEAR[history.period_length] / PANTRY_HALF_LIFE)
    running = signal.lfilter([0, 1 - kept], [1, -kept], -offers.cut[series.order])
    # The filter runs on from one pair into the next, so take off what each began with.
    start = np.flatnonzero(series.first)[series.pair]
    age = np.arange(len(start)) - start
    running -= running[start] * (kept ** np.arange(age.max() + 1))[age]
    return replace(offers, earlier_cuts=series.unsorted(np.where(running < FADED, 0.0, running)))


def todays_regular_prices(history: SalesHistory, offers: Offers) -> Floats:
    """The latest regular prices, shape (locations, products).

    Where a location does not stock a product now, it has the median price of those that do.
    """
    regular = offers.latest(offers.regular, history)
    when = np.nan_to_num(offers.latest(offers.period, history), nan=-1)
    latest = pd.DataFrame(np.where(when == when.max(axis=0), regular, np.nan))
    middle = latest.quantile(0.5, interpolation="lower")
    stocked = (when == when.max(axis=1, keepdims=True)) & (when >= 0)
    return np.where(stocked, regular, middle.fillna(middle.median()).to_numpy())


def _inferred(history: SalesHistory, offers: Offers, series: PairSeries) -> Floats:
    """Each line's regular price, inferred from the prices charged.

    A morphological closing fills each series' short valleys, and an opening levels its short peaks.
    Unlike a moving average, that keeps lasting steps exact. A product whose falls seldom return to
    the price before has no temporary cuts, so its regular price is the one charged.
    """
    price, product = offers.price[series.order], offers.product[series.order]
    logs, count = np.log(price), len(history.products)
    # How far a product's price wanders from period to period without really changing.
    jitter = pd.Series(np.abs(np.diff(logs, prepend=0))[~series.first])
    jitter = jitter.groupby(product[~series.first]).quantile(0.25).reindex(range(count))
    noise = jitter.fillna(0.0).to_numpy()[product] / QUARTILE_OF_DIFFERENCES
    # Swings as large as a cut are changes of price, not jitter.
    noise = np.where(noise < -LEAST_CUT, noise, 0.0)
    tolerance = -LEAST_CUT + CLEAR_FALL * noise

    # Which products have temporary cuts: those whose falls mostly return to the price before.
    longest, rise = LONGEST_CUT[history.period_length], LONGEST_RISE[history.period_length]
    padded = series.padded(price)
    filled = ndimage.grey_closing(padded, longest + 1)[series.place]
    start, end = _runs(np.log(filled / price) > tolerance)
    returned = np.abs(logs[start - 1] - logs[end]) < NEAR_RETURN * tolerance[start]
    everywhere = returned.mean() if len(start) else 0.0
    falls, returns = (sum_by(product[start], v, count) for v in (np.ones(len(start)), returned))
    has_cuts = (returns + PRIOR_FALLS * everywhere) / (falls + PRIOR_FALLS) >= LEAST_RETURNS
    if not has_cuts.any():
        return offers.price

    # A fall that is still running, or was when the record began, is temporary if cuts last so long.
    usual_length = int(np.quantile((end - start)[returned], LONG_CUT_QUANTILE))
    # So is a rise, in a shop whose rises more often pass than last.
    opened = ndimage.grey_opening(series.padded(filled), rise + 1)[series.place]
    lasting_rises = (np.diff(np.log(opened)) > tolerance[1:]) & ~series.first[1:]
    rises_pass = len(_runs(np.log(filled / opened) > tolerance)[0]) > lasting_rises.sum()
    usual_length = max(usual_length, rise if rises_pass else 0)
    for edge, outward in ((series.first, -1), (series.last, 1)):
        at = np.flatnonzero(edge)
        inward = np.clip(at[:, None] - outward * np.arange(2 * usual_length + 1), 0, len(price) - 1)
        inward = np.where(series.pair[inward] == series.pair[at, None], inward, at[:, None])
        level = np.median(price[inward], axis=1)
        if not rises_pass:
            level = np.maximum(level, price[at])
        margin = series.place[at, None] + outward * np.arange(1, longest + 2)
        padded[margin] = level[:, None]
    level = ndimage.grey_opening(ndimage.grey_closing(padded, longest + 1), rise + 1)[series.place]
    if rises_pass:
        # Between two rises lies a valley that is no cut, so go by the median of half a year.
        half_years = pd.Series(price).groupby(series.pair).rolling(4 * longest + 1, 1, True)
        typical = half_years.quantile(0.5, "lower")
        level = np.minimum(level, typical.to_numpy())
    # Where prices jitter, that level is their top: take the middle of those near it.
    near = np.abs(np.log(price / level)) <= tolerance
    middle = np.where(near, price, level * np.exp(-noise))
    jitters = noise > LEAST_JITTER
    if jitters.any():
        level = np.where(jitters, _between_steps(series, middle, noise, longest), level)
    return series.unsorted(np.where(has_cuts[product], level, price))


def _between_steps(series: PairSeries, price: Floats, noise: Floats, reach: int) -> Floats:
    """Each line's mean price over its stretch between clear steps.

    A running mean would pass some jitter off as a lasting change. A step is the difference between
    the mean log prices of the `reach` periods on either side.
    """
    running = np.append(0, np.cumsum(series.padded(np.log(price))))
    before, here, after = (running[series.place + offset] for offset in (-reach, 0, reach))
    step = np.abs(before + after - 2 * here) / reach
    # The margins repeat one price, so a comparison that reaches into them is the noisier.
    first, last = (series.place[end][series.pair] for end in (series.first, series.last))
    inside = np.minimum(series.place - first, last - series.place)
    error = noise * np.sqrt(1 / reach + 1 / np.clip(inside, 1, reach))
    clear = (step > np.maximum(CLEAR_STEP * error, LEAST_JITTER)) & (
        step == ndimage.maximum_filter1d(step, reach | 1)
    )
    stretch = np.cumsum(clear | series.first) - 1
    return (np.bincount(stretch, price) / np.bincount(stretch))[stretch]


def _runs(flags: Bools) -> tuple[Ints, Ints]:
    """Where each run of flags starts, and the place after its end."""
    edges = np.diff(flags.astype(np.int8), prepend=0, append=0)
    return np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
