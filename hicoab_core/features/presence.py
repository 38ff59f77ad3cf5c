"""Whether a product with no row was off the shelf, or on it and unsold."""

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Ints, numbered, order_by
from hicoab_core.sales.history import SalesHistory

# A product is a fast seller at a location where selling none is rarer than this.
FAST_SELLER = 0.003
# Locations share one range if fast sellers go missing this often, and nearly always together.
LEAST_ROTATION = 0.05
MOST_ALONE = 0.1
# In a file of orders, a product is no fast seller if this share of its sales precede a silence.
MOST_SILENCES = 0.25
# A line sold almost none if its pair's median is this many times as large.
ALMOST_NONE_DIVISOR = 10
# For Poisson counts, the chance of selling none is about that of almost none to this power.
NONE_POWER = 1.5
# With fewer rows of fast sellers than this, a gap's length that they never show is still rare.
FEWEST_FAST_ROWS = 500
# The most periods × locations × products to hold in memory as a grid.
LARGEST_GRID = 50_000_000

Keys = tuple[Ints, Ints, Ints]
"""The period, location and product of each of some lines."""


class Presence:
    """Finds the lines that were on offer but unsold, from the gaps between the rows on record.

    Fast sellers are the yardstick: when one has no row it was off the shelf, so their gaps show how
    the range really changes. Rows are held in order of location, product and period.

    Attributes
    ----------
    pair : each row's (location, product) pair, numbered from 0.
    first, last : whether each row is its pair's first or last.
    gap : the trading periods with no row between each row and its pair's next.
    none_sold : for each pair, the estimated chance of selling nothing in a period on offer.
    fast : for each pair, whether that chance is negligible.
    """

    def __init__(self, history: SalesHistory) -> None:
        order = order_by(*(history.lines[name].to_numpy() for name in ("location", "product")))
        lines = history.lines[["period", "location", "product", "units"]].take(order)
        self.period, self.location, self.product = (
            lines[name].to_numpy(np.int64) for name in ("period", "location", "product")
        )
        self.shape = history.period_count, len(history.locations), len(history.products)
        self.pair = (
            np.cumsum(np.diff(self.location * self.shape[2] + self.product, prepend=-1) != 0) - 1
        )
        self.count = np.bincount(self.pair)
        # Gaps are counted in the location's own trading periods, so closures are not gaps.
        self.trading, self.position = numbered(self.location * history.period_count + self.period)
        self.first = np.diff(self.pair, prepend=-1) != 0
        self.last = np.diff(self.pair, append=-1) != 0
        self.gap = np.where(self.last, 0, np.diff(self.position, append=0) - 1)

        units = lines["units"].to_numpy()
        typical = pd.Series(units).groupby(self.pair, sort=False).median().to_numpy()[self.pair]
        # Where units are weights or thousands, the least that can be sold is under one.
        least = units[units > 0].min(initial=1.0)
        almost_none = np.bincount(
            self.pair, units <= np.maximum(least, typical / ALMOST_NONE_DIVISOR)
        )
        self.none_sold = (almost_none / self.count) ** NONE_POWER
        self.fast = (self.none_sold < FAST_SELLER) & (self.count > 1)
        if history.from_orders:
            # Bulk orders hide slow selling, so go by how often a sale is followed by none.
            final = np.searchsorted(self.trading, (self.location + 1) * history.period_count) - 1
            silent = (self.gap > 0) | (self.last & (self.position < final))
            followed = np.bincount(self.pair, silent) / self.count
            self.none_sold = np.maximum(self.none_sold, followed)
            self.fast &= followed < MOST_SILENCES

    def shared_range(self) -> Keys | None:
        """If all locations rotate one range, the unsold lines: those that sold somewhere else."""
        if np.prod(self.shape) > LARGEST_GRID or self.shape[1] < 2:
            return None
        sold = np.zeros(self.shape, dtype=bool)
        sold[self.period, self.location, self.product] = True
        fast = np.zeros(self.shape[1:], dtype=bool)
        fast[self.location, self.product] = self.fast[self.pair]
        fast &= fast.sum(axis=0) > 1
        trading = sold.any(axis=2, keepdims=True)
        missing = trading & ~sold
        unsold = missing & sold.any(axis=1, keepdims=True)
        absences = (missing & fast).sum()
        rotates = absences > LEAST_ROTATION * (trading & fast).sum()
        if not rotates or (unsold & fast).sum() > MOST_ALONE * absences:
            return None
        period, location, product = np.nonzero(unsold & sold.any(axis=0) & ~fast)
        return period, location, product

    def within_gaps(self) -> Keys:
        """Every line between a product's first row at a location and its last."""
        return self._beside_rows(self.gap, step=1)

    def by_chance(self) -> Keys:
        """The lines that slow selling explains better than a change of range.

        That includes those before a product's first sale at a location and after its last.
        Otherwise ranges would seem to shrink towards the end of every history.
        """
        earliest, latest = self._product_life()
        start = self.location * self.shape[0]
        before = self.position - np.searchsorted(self.trading, start + earliest[self.product])
        after = np.searchsorted(self.trading, start + latest[self.product], "right") - 1
        following = np.where(self.last, after - self.position, self.gap)
        keys = (
            self._beside_rows(gap * self._likelier_unsold(gap), step)
            for gap, step in ((following, 1), (self.first * before, -1))
        )
        period, location, product = map(np.concatenate, zip(*keys, strict=True))
        return period, location, product

    def _product_life(self) -> tuple[Ints, Ints]:
        """Each product's first and last period anywhere, widened by its longest silence."""
        seen = np.flatnonzero(np.bincount(self.product * self.shape[0] + self.period))
        periods = pd.Series(seen % self.shape[0]).groupby(seen // self.shape[0])
        silence = periods.diff().groupby(seen // self.shape[0]).max().fillna(1) - 1
        ends = pd.concat([periods.min() - silence, periods.max() + silence], axis=1)
        ends = ends.reindex(range(self.shape[2]), fill_value=0).clip(0, self.shape[0] - 1)
        earliest, latest = ends.to_numpy(np.int64).T
        return earliest, latest

    def _beside_rows(self, gap: Ints, step: int) -> Keys:
        """The `gap` lines that follow each row (`step` 1), or that come before it (`step` −1)."""
        row = np.repeat(np.arange(len(gap)), gap)
        distance = np.arange(len(row)) - np.repeat(np.cumsum(gap) - gap, gap) + 1
        period = self.trading[self.position[row] + step * distance] % self.shape[0]
        return period, self.location[row], self.product[row]

    def _likelier_unsold(self, gap: Ints) -> Bools:
        """For each gap, whether chance makes one of its length more often than range changes do."""
        fast = self.fast[self.pair]
        lengths = np.bincount(gap[fast], minlength=gap.max() + 1)
        by_range_change = (lengths + 0.5) / max(fast.sum(), FEWEST_FAST_ROWS)
        # A product that never sold near zero may still do so once in a while.
        none_sold = np.maximum(self.none_sold, np.where(self.fast, 0, 1 / self.count**NONE_POWER))
        likelier, rows = np.zeros(len(gap), dtype=bool), np.flatnonzero(gap)
        likelier[rows] = none_sold[self.pair[rows]] ** gap[rows] > by_range_change[gap[rows]]
        return likelier
