"""Whether a test's changes were really made, as far as the sales can show."""

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.offers import Offers
from hicoab_core.shop_tests.panels import recent_sales
from hicoab_core.shop_tests.record import ShopTest

# Selling none shows that a product was off the shelf only if this many units were to be expected.
TELLING_UNITS = 3


class Compliance:
    """Reads from the sales whether each changed line of a test was changed, in these `steps`."""

    def __init__(
        self, history: SalesHistory, offers: Offers, shop_test: ShopTest, steps: Ints
    ) -> None:
        shelves, first = shop_test.shelves, shop_test.first_period(history)
        self._shelves, self._line = shelves, np.nonzero(shelves.changed & shop_test.included())
        self._treated = np.array([shop_test.treated(step)[self._line] for step in steps])
        shape = self._treated.shape

        index = np.full(shelves.changed.shape, -1)
        index[self._line] = np.arange(shape[1])
        index = shelves.regridded(index, history, -1)
        during = np.flatnonzero(np.isin(offers.period, first + steps) & (offers.units > 0))
        step = np.searchsorted(first + steps, offers.period[during])
        location, product = offers.location[during], offers.product[during]
        own_location, own_product = shelves.positions(history)
        traded = np.zeros((len(steps), len(shelves.locations) + 1), dtype=bool)
        traded[step, own_location[location]] = True
        self._open = traded[:, self._line[0]]

        line = index[location, product]
        at, during = (step[line >= 0], line[line >= 0]), during[line >= 0]
        # A promotion on top hides the new price from the till, but not from the regular price.
        self._paid, self._regular = np.full((2, *shape), np.nan)
        self._paid[at], self._regular[at] = offers.price[during], offers.regular[during]
        self._levers = np.full((*shape, len(shelves.levers)), np.nan)
        known = history.levers.columns.get_indexer(list(shelves.levers))
        self._levers[at] = np.pad(offers.levers[during], ((0, 0), (0, 1)))[:, known]

        # The last row and column take what the history has gained since the design.
        usual = np.zeros(np.add(shelves.changed.shape, 1))
        usual[np.ix_(own_location, own_product)] = recent_sales(
            history, offers, offers.units, first
        )
        self._rate = _rates(usual[:-1, :-1])[self._line]

    @property
    def location(self) -> Ints:
        return self._line[0]

    def seen(self, in_test_arm: bool) -> Floats:
        """Return each changed line's share of periods in one arm that show the change.

        It is NaN where the sales cannot tell. A price or lever shows its change once it is more
        than half-way there.
        """
        cells = (self._treated == in_test_arm) & self._open
        control, test, line = self._shelves.control, self._shelves.test, self._line
        sold = cells & ~np.isnan(self._paid)

        move = np.abs(self._shelves.price_move[line])
        paid, regular = (
            np.abs(np.log(price / test.price[line])) < move / 2
            for price in (self._paid, self._regular)
        )
        # A spell back at the old price can pass for a promotion on the new one.
        as_before = np.abs(np.log(self._paid / control.price[line])) < move / 4
        as_planned = (move == 0) | paid | (regular & ~as_before)
        step = np.abs(test.levers[line] - control.levers[line])
        near = (step == 0) | (np.abs(self._levers - test.levers[line]) < step / 2)
        kept = _share(sold & as_planned & near.all(axis=2), sold)

        ever = sold.any(axis=0)
        stocked = np.where(ever | (self._rate * cells.sum(axis=0) >= TELLING_UNITS), ever, np.nan)
        added, dropped = self._shelves.added[line], self._shelves.dropped[line]
        return np.select([added, dropped], [stocked, 1 - stocked], kept)


def mean_seen(shares: Floats) -> float:
    told = shares[~np.isnan(shares)]
    return float(told.mean()) if len(told) else np.nan


def _rates(units: Floats) -> Floats:
    """Units a period. A line with none takes half its product's share of its location's."""
    by_location = units.sum(axis=1, keepdims=True)
    stocking = ((units > 0) * by_location).sum(axis=0)
    share = np.where(stocking > 0, units.sum(axis=0) / np.maximum(stocking, 1e-9), np.nan)
    share = np.nan_to_num(share, nan=np.nanmedian(share) if (stocking > 0).any() else 0)
    return np.where(units > 0, units, by_location * share / 2)


def _share(hits: Bools, among: Bools) -> Floats:
    count = among.sum(axis=0)
    return hits.sum(axis=0) / np.where(count > 0, count, np.nan)
