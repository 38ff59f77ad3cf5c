"""The shelves that HiCCAB keeps from one period to the next under practical rules."""

from dataclasses import replace

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.planning.practical.conventions import ShopConventions
from hicoab_core.planning.rules import Rules
from hicoab_core.replay.past_periods import PastPeriod
from hicoab_core.sales.offers import LEAST_CUT
from hicoab_core.sales.shelves import Shelves


class OwnShelves:
    """HiCCAB's range and regular prices, which start as the merchant's in the period `before`.

    A price is HiCCAB's from when it sets it, or keeps a line that the merchant drops. Until then it
    is the price on record, since a shop that makes a few decisions still keeps up its other labels.
    Shelf space, supply and temporary promotions also follow the record.
    """

    def __init__(self, before: PastPeriod, rules: Rules) -> None:
        self._rules, self._stocked = rules, before.shop.current.offered
        self._last_regular = before.regular
        self._price = np.full(self._stocked.shape, np.nan)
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
        taken_over = offered & ~run.offered & np.isnan(self._price)
        self._price = np.where(taken_over, self._last_regular, self._price)
        self._last_regular = then.regular

        set_here = offered & ~np.isnan(self._price)
        regular = np.where(set_here, self._price, then.regular)
        on_cut = run.offered & (np.log(run.price / then.regular) < LEAST_CUT)
        price = np.where(on_cut, np.minimum(run.price, regular), regular)
        # The band holds over all reviews together, or small steps would add up to any price.
        band = self._rules.price_band
        own = replace(
            shop,
            current=Shelves(offered, np.where(set_here, price, run.price), run.levers),
            incumbent=offered,
            price_low=np.maximum(shop.price_low, shop.usual_price * (1 - band)),
            price_high=np.minimum(shop.price_high, shop.usual_price * (1 + band)),
        )
        return replace(then, shop=own, regular=regular)

    def adopt(self, today: Shelves, decided: Shelves) -> None:
        """Keep the changes from `today`, as `carried_to` gave it, to `decided`."""
        change = decided.offered.astype(int) - today.offered
        self._decided = np.clip(self._decided + change, -1, 1)
        self._extra_slots += change.sum(axis=1)
        self._stocked = np.where(change != 0, decided.offered, self._stocked)
        repriced = decided.offered & ((change > 0) | (decided.price != today.price))
        self._price = np.where(repriced, decided.price, self._price)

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
