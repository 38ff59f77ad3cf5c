"""The periods of a replay: who traded, what was run, and what HiCCAB may choose from."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.errors import InputError
from hicoab_core.features.offers import Offers
from hicoab_core.features.shelves import Shelves
from hicoab_core.planning.binding import describe_conflict, row_with_no_shelf
from hicoab_core.planning.limits import Limits
from hicoab_core.planning.rules import Rules
from hicoab_core.planning.selection import NoShelfError
from hicoab_core.planning.shop import Shop
from hicoab_core.planning.supply import supplied

RUNGS = 7


@dataclass(frozen=True, eq=False)
class ReplayCalendar:
    """It holds the catalogue, costs and past shelves, but nothing of how shoppers respond."""

    shop: Shop
    offers: Offers
    rules: Rules

    @cached_property
    def _supplied(self) -> Bools:
        return supplied(self.shop.history, self.offers)

    def shop_in(self, period: int) -> Shop:
        """The shop with the shelves run in `period`, which set its slots and promotions."""
        start, end = np.searchsorted(self.offers.period, [period, period + 1])
        run, latest = self.offers.take(np.arange(start, end)), self.shop.current
        offered = np.zeros_like(latest.offered)
        price = np.tile(self.shop.usual_price, (len(offered), 1))
        levers = np.zeros_like(latest.levers)
        line = run.location, run.product
        offered[line], price[line], levers[line] = True, run.price, run.levers
        return replace(
            self.shop,
            current=Shelves(offered, price, levers),
            incumbent=offered,
            recent=self._supplied[period],
        )

    def free_limits(self, shop: Shop) -> Limits:
        """The limits with no cap on changes, which has no meaning without a shelf before."""
        return Limits.of(shop, replace(self.rules, max_changes=None), RUNGS)

    def limits_after(self, free: Limits, stocked: Bools) -> Limits:
        """`free` with changes counted from `stocked`, if they are capped and the cap can be kept.

        History can shrink a shelf, or end a product, faster than the cap allows.
        """
        if self.rules.max_changes is None:
            return free
        incumbent = np.where(stocked.any(axis=1, keepdims=True), stocked, free.shop.incumbent)
        shop = replace(free.shop, incumbent=incumbent)
        workable = row_with_no_shelf(shop, self.rules) is None
        return Limits.of(shop, self.rules, RUNGS) if workable else free

    @contextmanager
    def naming_conflicts(self, period: int) -> Iterator[None]:
        """Turn a failure to find a shelf into an error that names the period and the rules."""
        try:
            yield
        except NoShelfError as failure:
            label = self.shop.history.period_labels(np.array([period]))[0]
            uncapped = replace(self.rules, max_changes=None)
            conflict = describe_conflict(self.shop_in(period), uncapped, failure.row)
            raise InputError(f"The replay cannot stock the period {label}. {conflict}") from failure


def as_offers(shelves: Shelves, period: int, cost: Floats) -> Offers:
    """Shelves as offers whose outcomes are still to come."""
    location, product = np.array(np.nonzero(shelves.offered), dtype=np.int32)
    unknown = np.full(len(location), np.nan)
    return Offers(
        period=np.full(len(location), period, dtype=np.int32),
        location=location,
        product=product,
        price=shelves.price[location, product],
        cost=cost[location, product],
        levers=shelves.levers[location, product],
        units=unknown,
        revenue=unknown,
    )
