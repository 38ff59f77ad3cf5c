"""Telling promotions from clearance, and from prices that only drift."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, numbered, rows_of_each, sum_by
from hicoab_core.features.regular_prices import PairSeries
from hicoab_core.promotions.mechanics import Mechanics
from hicoab_core.sales.history import LEAST_CUT, Offers, SalesHistory, whole_periods

# A promotion runs in this many locations, or in this share of those that stock the product.
ENOUGH_LOCATIONS, ENOUGH_SHARE = 5, 0.1
# Two prices or depths within this fraction of each other are one, allowing for rounding.
SAME_TERMS = 0.025
# A posted price is held from one period to the next, or shared by stores, at least this often.
POSTED_SHARE = 1 / 3
# A product that is away for this many weeks after a cut was being cleared.
WEEKS_AWAY = 6
# Where prices otherwise hold, cuts account for this share of all large price changes.
PLANNED_STEPS = 0.75


@dataclass(frozen=True, eq=False)
class PromotedOffers:
    """Offers with their promotions marked. A "row" is a promoted product in a period.

    `ordinary` lines have no cut or lever of any kind, so they show what sells anyway.
    """

    offers: Offers
    promoted: Bools
    ordinary: Bools
    clearance: Bools
    mechanics: Mechanics

    @cached_property
    def lines(self) -> Ints:
        return np.flatnonzero(self.promoted)

    @cached_property
    def row(self) -> Ints:
        """The row of each promoted line."""
        return numbered(_product_periods(self.offers)[self.lines])[1]

    @cached_property
    def rows(self) -> pd.DataFrame:
        return described_rows(self.offers.take(self.lines), self.row, self.mechanics)

    @cached_property
    def lines_of_rows(self) -> list[Ints]:
        return [self.lines[positions] for positions in rows_of_each(self.row)]


def described_rows(lines: Offers, row: Ints, mechanics: Mechanics) -> pd.DataFrame:
    """Return each row's `period`, `product`, number of `locations`, mean `depth` and `mechanic`."""
    count = np.bincount(row)
    example = np.zeros(len(count), dtype=int)
    example[row] = np.arange(len(row))
    used = [sum_by(row, on) / count for on in mechanics.supported(lines.levers).T]
    return pd.DataFrame(
        {
            "period": lines.period[example].astype(int),
            "product": lines.product[example].astype(int),
            "locations": count,
            "depth": sum_by(row, np.maximum(1 - lines.price / lines.regular, 0)) / count,
            "mechanic": mechanics.codes(np.reshape(used, (len(used), len(count))).T),
        }
    )


def stated_promotions(offers: Offers, mechanics: Mechanics) -> PromotedOffers:
    """Mark planned offers, in which every cut and every lever is meant."""
    on = mechanics.on(offers.levers)
    clearance = on @ mechanics.clearance
    promoted = ((offers.cut < 0) | on[:, mechanics.support].any(axis=1)) & ~clearance
    return PromotedOffers(offers, promoted, ~promoted & ~on.any(axis=1), clearance, mechanics)


def past_promotions(history: SalesHistory, offers: Offers, mechanics: Mechanics) -> PromotedOffers:
    """Mark the offers on record, leaving out clearance, drifting prices and stray stores."""
    offers = mechanics.with_rates(offers)
    stated = stated_promotions(offers, mechanics)
    cut, on = offers.cut < 0, mechanics.on(offers.levers)
    supported = on[:, mechanics.support].any(axis=1)
    bare, key = cut & ~supported, _product_periods(offers)
    runs = _Runs(offers, cut)

    def mostly(flags: Bools) -> Bools:
        """Stores act together, so a product's bare cuts in a period are judged as one."""
        return bare & (2 * sum_by(key, flags & bare) > sum_by(key, bare))[key]

    clearance = stated.clearance | mostly(runs.end_in_absence(history))
    drifting = mostly(runs.wander() | _scattered(offers, bare, key))
    drifting &= ~on[:, mechanics.rate_scale > 0].any(axis=1)
    averaged = history.from_orders or history.period_length == "day"
    if averaged and "regular_price" not in history.lines:
        # One order at a bulk price, or one evening's leftovers, lowers such a price. So a cut
        # with no flag must be to a price that recurs, in a shop whose prices otherwise hold.
        unflagged = bare & ~on.any(axis=1)
        sold = pd.Series(unflagged & (offers.units > 0))
        recurs = sold.groupby([offers.product, offers.price]).transform("sum").to_numpy() >= 3
        drifting |= unflagged & ~mostly(recurs)
        if runs.share_of_steps(cut & ~drifting & ~clearance) < PLANNED_STEPS:
            drifting |= unflagged
    promoted = stated.promoted & ~clearance & ~drifting
    needed = np.minimum(ENOUGH_LOCATIONS, ENOUGH_SHARE * np.bincount(key))
    promoted &= (sum_by(key, promoted) >= needed)[key]
    return PromotedOffers(offers, promoted, stated.ordinary, clearance, mechanics)


class _Runs:
    """Each line's unbroken run of cuts. The methods answer for every line of a run."""

    def __init__(self, offers: Offers, cut: Bools) -> None:
        self.series = series = PairSeries(offers, 0)
        self.offers, cut = offers, cut[series.order]
        self.continues = cut & np.roll(cut, 1) & ~series.first
        self.run = np.cumsum(~self.continues) - 1
        self.step = np.abs(np.diff(np.log(offers.price[series.order]), prepend=0))

    def wander(self) -> Bools:
        """Whether the price keeps changing through a run of three periods or more."""
        steps = self._count(self.continues)
        held = self._count(self.continues & (self.step < SAME_TERMS))
        return (steps >= 2) & (held < POSTED_SHARE * steps)

    def share_of_steps(self, cuts: Bools) -> float:
        """Return the share of all large price changes that start or end one of these cuts."""
        cuts, large = cuts[self.series.order], (self.step > -LEAST_CUT) & ~self.series.first
        return float((large & (cuts != np.roll(cuts, 1))).sum() / max(large.sum(), 1))

    def end_in_absence(self, history: SalesHistory) -> Bools:
        period = self.offers.period[self.series.order]
        away = max(whole_periods(WEEKS_AWAY, history), 4)
        # At the end of the record, half as long an absence has to do.
        following = np.where(
            self.series.last, history.period_count + away // 2, np.roll(period, -1)
        )
        return self._count(following - period > away) > 0

    def _count(self, flags: Bools) -> Floats:
        return self.series.unsorted(sum_by(self.run, flags)[self.run])


def _scattered(offers: Offers, bare: Bools, key: Ints) -> Bools:
    """Whether a product's cuts differ from store to store, as when shoppers bring coupons."""
    cuts = pd.DataFrame({"key": key[bare], "price": offers.price[bare], "cut": offers.cut[bare]})
    typical = cuts.groupby("key")["cut"].transform("median")
    shared = cuts.groupby(["key", "price"])["cut"].transform("size") >= 3
    agreeing = (shared | ((cuts["cut"] - typical).abs() < SAME_TERMS)).groupby(cuts["key"])
    scattered = np.zeros(len(offers), dtype=bool)
    scattered[bare] = (agreeing.transform("mean") < POSTED_SHARE) & (
        agreeing.transform("size") >= ENOUGH_LOCATIONS
    )
    return scattered


def _product_periods(offers: Offers) -> Ints:
    return offers.period.astype(np.int64) * (offers.product.max(initial=0) + 1) + offers.product
