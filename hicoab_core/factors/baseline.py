"""What each line would usually sell, so that a taste is not confused with a price or a range."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints, sum_by
from hicoab_core.demand.terms import PRICE
from hicoab_core.sales.history import PERIODS_PER_YEAR, Offers, SalesHistory

_SWEEPS = 3
# Prior standard deviations of a product's slopes around the common ones.
_PRICE_SPREAD, _LEVER_SPREAD = 1.0, 0.3
_LARGEST_LOG_EFFECT = 3.0
# In periods with a sale: how many must be missing, and the part of those due that is only stray.
_TELLING_SILENCE, _STRAY = 10, 0.15
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Baseline:
    """A Poisson model of revenue. A line's mean is `size * local * monthly * priced`.

    Arrays have an entry for each line on offer, unless said otherwise.

    Attributes
    ----------
    size
        The takings of the line's cell, which is a location in a period.
    local, monthly
        The product's appeal at that location, and in that running month.
    priced
        The effect of its price and promotions.
    dispersion
        For each product, the variance of its revenue as a multiple of the mean.
    moves
        Log price and each lever that varies, by name, less their means by location and month.
    """

    period: Ints
    location: Ints
    product: Ints
    revenue: Floats
    size: Floats
    local: Floats
    monthly: Floats
    priced: Floats
    usual_price: Floats
    dispersion: Floats
    moves: dict[str, Floats]

    @cached_property
    def mean(self) -> Floats:
        return self.size * self.local * self.monthly * self.priced


def running_months(history: SalesHistory) -> Ints:
    """Each period's month, counted from the January before the first."""
    months = _months(history, np.arange(history.period_count))
    return months - 12 * (months[0] // 12)


def month_of_year(history: SalesHistory, period: int) -> int:
    return int(_months(history, np.array([period]))[0] % 12)


def _months(history: SalesHistory, periods: Ints) -> Ints:
    """Numbered periods get twelfths of a year. A week is in the month that holds most of it."""
    if history.first_number is not None:
        years = (periods + history.first_number - 0.5) / PERIODS_PER_YEAR[history.period_length]
        return np.floor(12 * years).astype(np.int64)
    middles = history.dates(periods) + np.timedelta64(3 * (history.period_length == "week"), "D")
    return np.asarray(12 * middles.year + middles.month - 1, dtype=np.int64)


def fit_baseline(history: SalesHistory, offers: Offers) -> Baseline:
    """Fit the Poisson model, by turns over its levels and one Newton step for its slopes."""
    count = len(history.products)
    pair = offers.location.astype(np.int64) * count + offers.product
    carried = _carried(offers, pair)
    if not carried.all():
        offers, pair = offers.take(carried), pair[carried]
    product, cell = offers.product.astype(np.int64), offers.cells()[2]
    revenue = np.maximum(offers.revenue, 0.0)
    # In monthly sales a month's own level would leave nothing to learn prices from.
    months = running_months(history) * (history.period_length != "month")
    month = months[offers.period] * count + product

    lines = np.maximum(np.bincount(product, minlength=count), 1)
    log_price = np.log(offers.price)
    usual_price = np.exp(sum_by(product, log_price, count) / lines)
    moves = [np.clip(log_price - np.log(usual_price)[product], -1, 1)]
    varied = [at for at, lever in enumerate(offers.levers.T) if len(lever) and np.ptp(lever)]
    moves += [offers.levers[:, at] / np.ptp(offers.levers[:, at]) for at in varied]
    by_pair = [_means(pair, move) for move in moves]
    by_month = [_means(month, move - mean) for move, mean in zip(moves, by_pair, strict=True)]
    within = np.array(moves) - by_pair - np.array(by_month)

    slopes: Floats = np.zeros((len(moves), count))
    monthly, priced = np.ones_like(revenue), np.ones_like(revenue)
    sold_by_cell, sold_by_pair, sold_by_month = (sum_by(k, revenue) for k in (cell, pair, month))
    one_sale = usual_price[np.arange(len(sold_by_month)) % count]
    local = (sum_by(product, revenue, count) / lines)[product]
    for sweep in range(_SWEEPS + 1):
        size = (sold_by_cell / (sum_by(cell, local * monthly * priced) + _TINY))[cell]
        exposure = size * priced
        local = (sold_by_pair / (sum_by(pair, exposure * monthly) + _TINY))[pair]
        exposure *= local
        monthly = ((sold_by_month + one_sale) / (sum_by(month, exposure) + one_sale))[month]
        mean = exposure * monthly
        scatter = sum_by(product, (revenue - mean) ** 2 / (mean + usual_price[product] / 4), count)
        dispersion = np.maximum(scatter / lines, usual_price / 2)
        if sweep < _SWEEPS:
            slopes = newton_step(slopes, within, product, revenue, mean, dispersion)
            priced = _effect(slopes, product, within)

    # Lasting differences in price were part of the levels, and now move to `priced`.
    of_pair, of_month = (_effect(slopes, product, np.array(part)) for part in (by_pair, by_month))
    levels = local / of_pair, monthly / of_month, priced * of_pair * of_month
    lines_on_offer = offers.period, offers.location, product, revenue
    named_moves = dict(zip([PRICE.name, *history.levers.columns[varied]], within, strict=True))
    return Baseline(*lines_on_offer, size, *levels, usual_price, dispersion, named_moves)


def _carried(offers: Offers, pair: Ints) -> Bools:
    """Return which lines were really on the shelf. `pair` numbers each line's place and product.

    Some files write a zero for a product that a location does not carry. Such lines show as a
    long silence before its first sale there or after its last, or as no more than stray sales.
    """
    sold = offers.revenue > 0
    if sold.all() or not sold.any():
        return sold
    first, last = (np.full(pair.max() + 1, end, offers.period.dtype) for end in (2**30, -1))
    np.minimum.at(first, pair[sold], offers.period[sold])
    np.maximum.at(last, pair[sold], offers.period[sold])
    between = (first[pair] <= offers.period) & (offers.period <= last[pair])
    sales = sum_by(pair, sold)
    missed = sum_by(pair, ~between) * sales / np.maximum(sum_by(pair, between), 1)
    rate = _means(offers.product, sold) * _means(offers.location, sold) / sold.mean()
    due = sum_by(pair, rate * between)
    stray = (sales == 0) | ((due > _TELLING_SILENCE) & (sales < _STRAY * due))
    return ~stray[pair] & (between | (missed < _TELLING_SILENCE)[pair])


def _means(key: Ints, values: Floats | Bools) -> Floats:
    return (sum_by(key, values) / np.maximum(np.bincount(key), 1))[key]


def _effect(slopes: Floats, product: Ints, moves: Floats) -> Floats:
    effect = sum(slope[product] * move for slope, move in zip(slopes, moves, strict=True))
    return np.exp(np.clip(effect, -_LARGEST_LOG_EFFECT, _LARGEST_LOG_EFFECT))


def newton_step(
    slopes: Floats, moves: Floats, product: Ints, revenue: Floats, mean: Floats, dispersion: Floats
) -> Floats:
    """Return the next slopes, as (moves, products), shrunk to those of all products."""
    terms, count = slopes.shape
    # Weights halfway to the sales keep a large promotion from making the step overshoot.
    weighted, missed = moves * ((mean + revenue) / 2), revenue - mean
    information = np.empty((count, terms, terms))
    for row, column in zip(*np.tril_indices(terms), strict=True):
        total = sum_by(product, weighted[row] * moves[column], count) / dispersion
        information[:, row, column] = information[:, column, row] = total
    score = np.array([sum_by(product, move * missed, count) / dispersion for move in moves])
    target = np.einsum("pij,jp->pi", information, slopes) + score.T
    prior = np.diag(np.array([_PRICE_SPREAD, *[_LEVER_SPREAD] * (terms - 1)]) ** -2)
    common = np.linalg.solve(information.sum(axis=0) + prior, target.sum(axis=0))
    return np.linalg.solve(information + prior, (target + prior @ common)[..., None])[..., 0].T
