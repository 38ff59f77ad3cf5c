"""The shelves open to the paper's method, one for all locations, in each period of a replay."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, sum_by
from hicoab_core.paper.encoding.actions import ActionEncoder
from hicoab_core.planning.binding import workable_limits
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.prices import price_decimals
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.shop import Promotions, Shop
from hicoab_core.planning.supply import supplied
from hicoab_core.replay.paper.shelf_space import ShelfSpace
from hicoab_core.replay.results import RUNGS
from hicoab_core.sales.history import Offers, SalesHistory, Shelves


class ShelfCalendar:
    """A space of real shelves for each period. `actions` are those of the shelves that were run.

    `shops` holds, by period, the typical shelf that was run and what could be stocked then. Ids
    that stand for many small products are stocked as they were.
    """

    def __init__(
        self,
        history: SalesHistory,
        offers: Offers,
        rules: Rules,
        encoder: ActionEncoder,
        actions: Floats,
    ) -> None:
        self._rules, self._encoder = replace(rules, one_shelf=False), encoder
        self._catalogue = encoder.description.catalogue(history)
        self._seen = actions.min(axis=0), actions.max(axis=0)
        self._pools = pools = history.products.index.isin(history.pooled_products)
        self.shops: dict[int, Shop] = {}
        shop = _whole_history(history, offers, pools, encoder.spec.price == "none")
        in_supply = supplied(history, offers) & ~pools
        for period in np.unique(offers.period).tolist():
            rows = slice(*np.searchsorted(offers.period, [period, period + 1]))
            run = _typical_shelf(offers.take(rows), shop.usual_price)
            self.shops[period] = replace(
                shop, current=run, incumbent=run.offered, recent=in_supply[period]
            )

    def space(
        self, period: int, last: Bools | None = None, start: Ints | None = None
    ) -> ShelfSpace:
        """Return a period's space, whose searches begin at the choice `start` if one is given."""
        limits = self.limits(period, last)
        return ShelfSpace(self._encoder, self._catalogue, limits, self._seen, start)

    def limits(self, period: int, last: Bools | None) -> Limits:
        """Return a period's limits. Changes count from the `last` range (1, J), if one is given."""
        shop, rules = self.shops[period], self._rules
        slots = rules.slots or int(shop.current.sizes[0])
        if last is None or rules.max_changes is None:
            rules = replace(rules, max_changes=None)
        else:
            shop = replace(shop, incumbent=last, recent=shop.recent | last[0])
            if rules.slots is None:
                slots = max(slots, int(last.sum()) - rules.max_changes)
        kept = tuple(shop.history.products.index[self._pools & shop.current.offered[0]])
        most = (
            self._encoder.block_count
            if self._encoder.spec.encoding == "slots"
            else len(self._pools)
        )
        rules = replace(rules, slots=min(slots, most), must_stock=rules.must_stock + kept)
        resolve = Limits.of if self._rules == Rules() else workable_limits
        return resolve(shop, rules, RUNGS)


def _whole_history(history: SalesHistory, offers: Offers, pools: Bools, prices_held: bool) -> Shop:
    """Return one location with every product's usual price and cost, and the prices it has had."""
    count = len(history.products)
    prices = pd.Series(offers.price).groupby(offers.product)
    # The trimmed ends keep one mistyped price from widening the range.
    quantiles = prices.quantile([0.005, 0.5, 0.995], interpolation="nearest").unstack()
    low, usual, high = quantiles.reindex(range(count), fill_value=1.0).to_numpy().T
    cost = pd.Series(offers.cost).groupby(offers.product).median().reindex(range(count))
    on_record = np.bincount(offers.product, minlength=count) > 0
    current = _typical_shelf(offers, usual)
    # Trials may run in other processes, which need the catalogue but not the sales.
    catalogue = replace(
        history,
        lines=history.lines.dropna(subset="cost").head(1),
        levers=history.levers.head(0),
        pooled_products=(),
    )
    return Shop(
        history=catalogue,
        current=current,
        incumbent=current.offered,
        usual_price=usual,
        price_low=np.where(pools, usual, low),
        price_high=np.where(pools, usual, high),
        price_held=np.full(count, prices_held),
        cost=cost.to_numpy()[None],
        on_record=on_record,
        recent=on_record,
        pooled=np.zeros(count, dtype=bool),
        range_varied=bool(len(offers) < len(offers.cells()[0]) * on_record.sum()),
        decimals=price_decimals(offers.price),
        promotions=Promotions.seen_in(offers.levers, np.ptp(offers.levers, axis=0) > 0),
    )


def _typical_shelf(offers: Offers, usual_price: Floats) -> Shelves:
    """Return the most widely stocked products, as many as the middle location had.

    Each has its middle price and its average levers.
    """
    count = len(usual_price)
    stocked = np.bincount(offers.product, minlength=count)
    size = int(np.ceil(np.median(np.bincount(offers.cells()[2]))))
    offered = np.isin(np.arange(count), np.argsort(-stocked, kind="stable")[:size])
    levers = np.zeros((count, offers.levers.shape[1]))
    for column, lever in zip(levers.T, offers.levers.T, strict=True):
        column[:] = sum_by(offers.product, lever, count) / np.maximum(stocked, 1)
    ranked = offers.price[np.lexsort((offers.price, offers.product))]
    middle = ranked[np.cumsum(stocked) - stocked // 2 - 1]
    return Shelves(offered[None], np.where(offered, middle, usual_price)[None], levers[None])
