"""The shelves that HiCCAB keeps from one period to the next under practical rules."""

from dataclasses import replace

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.planning.practical.conventions import ShopConventions
from hicoab_core.planning.rules import Rules
from hicoab_core.replay.past_periods import PastPeriod
from hicoab_core.replay.standing_changes import SAME_PRICE
from hicoab_core.sales.offers import LEAST_CUT
from hicoab_core.sales.shelves import Shelves


class OwnShelves:
    """HiCCAB's range and regular prices, which start as the merchant's in the period `before`.

    The range is HiCCAB's from the start. A price is HiCCAB's from when it sets it, or keeps a line
    that the merchant drops. Until then it is the price on record, since a shop with a few decisions
    a month still has to keep up its other labels. What HiCCAB cannot decide also follows the
    record: the room on each shelf, supply, inflation and temporary promotions.

    Grids are (locations, products).
    """

    def __init__(self, before: PastPeriod, rules: Rules) -> None:
        self._rules, self._stocked = rules, before.shop.current.offered
        self._last_regular = before.regular
        # Both are NaN until a price is HiCCAB's.
        self._price = self._real_price = np.full(self._stocked.shape, np.nan)
        # 1 for a line that HiCCAB added, and -1 for one that it dropped.
        self._decided = np.zeros(self._stocked.shape, dtype=int)
        self._extra_slots = np.zeros(len(self._stocked), dtype=int)

    def carried_to(
        self, then: PastPeriod, conventions: ShopConventions, worth: Floats
    ) -> PastPeriod:
        """Return the period `then` with these shelves in place of those that were run.

        `worth` says which lines to keep where a shelf must shrink.
        """
        shop, run = then.shop, then.shop.current
        offered = self._range(then, conventions, worth)
        self._stocked = np.where(shop.trading[:, None], offered, self._stocked)
        self._set_prices(offered & ~run.offered & np.isnan(self._price), self._last_regular, then)
        self._last_regular = then.regular
        self._follow_price_index(then, conventions)

        set_here = offered & ~np.isnan(self._price)
        regular = np.where(set_here, self._price, then.regular)
        on_cut = run.offered & (np.log(run.price / then.regular) < LEAST_CUT)
        price = np.where(on_cut, np.minimum(run.price, regular), regular)
        price = np.where(set_here, price, run.price)
        # The band holds over all reviews together, or small steps would add up to any price.
        band = self._rules.price_band
        own = replace(
            shop,
            current=Shelves(offered, price, run.levers),
            incumbent=offered,
            price_low=np.maximum(shop.price_low, shop.usual_price * (1 - band)),
            price_high=np.minimum(shop.price_high, shop.usual_price * (1 + band)),
        )
        return replace(then, shop=own, regular=regular)

    def adopt(self, decided: Shelves, own: PastPeriod) -> None:
        """Keep the changes from the shelves of `own`, as `carried_to` gave it, to `decided`."""
        today = own.shop.current
        change = decided.offered.astype(int) - today.offered
        self._decided = np.clip(self._decided + change, -1, 1)
        self._extra_slots += change.sum(axis=1)
        self._stocked = np.where(change != 0, decided.offered, self._stocked)
        repriced = decided.offered & ((change > 0) | (decided.price != today.price))
        self._set_prices(repriced, decided.price, own)

    def _range(self, then: PastPeriod, conventions: ShopConventions, worth: Floats) -> Bools:
        """Return the range, once it has grown or shrunk with the shelf on record.

        Lines that are stocked stay first. After them come HiCCAB's own choices, and then the
        merchant's, so that a line which was out of stock comes back.
        """
        run, pooled = then.shop.current.offered, then.shop.pooled
        on_sale = conventions.on_sale | self._rules.allow_discontinued
        available = (run | on_sale & ~conventions.listed) & ~pooled
        wanted = available & (self._stocked | run | (self._decided > 0))
        room = (run & ~pooled).sum(axis=1) + self._extra_slots * then.shop.trading
        if self._rules.slots is not None:
            room = np.minimum(room, self._rules.slots - (run & pooled).sum(axis=1))
        favoured = (self._decided > 0) | run & (self._decided == 0)
        order = np.lexsort((worth, favoured, self._stocked, wanted), axis=1)[:, ::-1]
        return wanted & (order.argsort(axis=1) < room[:, None]) | run & pooled

    def _set_prices(self, lines: Bools, price: Floats, then: PastPeriod) -> None:
        self._price = np.where(lines, price, self._price)
        self._real_price = np.where(lines, price / then.price_index, self._real_price)

    def _follow_price_index(self, then: PastPeriod, conventions: ShopConventions) -> None:
        """Relabel the prices that have drifted from their real value, with the shop's endings."""
        due = self._real_price * then.price_index
        drifted = np.abs(self._price / due - 1) > SAME_PRICE
        if drifted.any():
            near = due[drifted] * (1 - SAME_PRICE), due[drifted] * (1 + SAME_PRICE)
            label = conventions.nearest_price(due[drifted], *near, self._rules, then.shop.decimals)
            self._price[drifted] = np.where(np.isnan(label), self._price[drifted], label)
