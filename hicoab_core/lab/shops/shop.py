"""A simulated shop: its history, and the truth about any shelves."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.lab.shops.merchant import run_shelves
from hicoab_core.lab.shops.people import Unrecorded, run_by_people
from hicoab_core.lab.shops.shoppers import Shoppers, draw_shoppers
from hicoab_core.lab.shops.spec import HABITS, KINDS, MERCHANTS, NULL_KINDS, ShopSpec, Traits
from hicoab_core.lab.shops.world import World
from hicoab_core.sales.history import Reward, SalesHistory
from hicoab_core.sales.offers import Offers
from hicoab_core.sales.shelves import Shelves

SETTLED = Unrecorded()
_STARTS = {"day": "2022-01-03", "week": "2022-01-03", "month": "2022-01-01"}


@dataclass(frozen=True, eq=False)
class SimulatedShop:
    """`shelves` are those its merchant ran. A learner may see only `history` and `offers`."""

    spec: ShopSpec
    traits: Traits
    world: World
    shoppers: Shoppers
    visitors: float  # to a typical store in a typical period
    shelves: tuple[Shelves, ...]
    unrecorded: tuple[Unrecorded, ...] = ()

    def expected_units(self, shelves: Shelves, period: int, hidden: Unrecorded = SETTLED) -> Floats:
        real = replace(shelves, price=shelves.price / self.world.price_level(period))
        demand = self.shoppers.demand(self.world.appeal(period) + hidden.appeal, real)
        traffic = self.visitors * self.world.traffic(period)[:, None]
        return traffic * demand * hidden.pantry * hidden.supply

    def unit_costs(self, reward: Reward) -> Floats:
        return self.world.cost * (reward == "profit")

    def expected(self, shelves: Shelves, period: int, reward: Reward = "revenue") -> Floats:
        """Each store's true expected reward, once `shelves` have been held for a while."""
        margin = shelves.price - self.unit_costs(reward)
        return (self.expected_units(shelves, period) * margin).sum(axis=-1)

    def sell(
        self, shelves: Shelves, period: int, rng: np.random.Generator, hidden: Unrecorded = SETTLED
    ) -> Floats:
        """Units sold: Poisson, after shocks of mean one to the chain, each store and each line."""
        rate = self.expected_units(shelves, period, hidden)
        for spread, shape in (
            (self.traits.chain_noise, (1, 1)),
            (self.traits.store_noise, (len(rate), 1)),
            (self.traits.line_noise, rate.shape),
        ):
            rate = rate * rng.lognormal(-(spread**2) / 2, spread, shape)
        return rng.poisson(rate).astype(float)

    def trade(self, shelves: Shelves, period: int, hidden: Unrecorded = SETTLED) -> Offers:
        """One period's sales. Whatever the shelves, a period brings the same shocks."""
        offers = as_offers(shelves, period)
        sold = self.sell(shelves, period, _stream(self.spec, 1 + period), hidden)[shelves.offered]
        cost = self.world.cost[offers.product]
        return replace(offers, cost=cost, units=sold, revenue=offers.price * sold)

    @cached_property
    def offers(self) -> Offers:
        """What was really on offer under the merchant, sold or not."""
        hidden = self.unrecorded or (SETTLED,) * len(self.shelves)
        return Offers.joined([self.trade(s, t, hidden[t]) for t, s in enumerate(self.shelves)])

    @cached_property
    def history(self) -> SalesHistory:
        """What the till recorded: some tills write no row where nothing sold."""
        return self.history_of(self.offers.take(self.traits.writes_zeros | (self.offers.units > 0)))

    def history_of(self, offers: Offers) -> SalesHistory:
        names = ("period", "location", "product", "price", "cost", "units", "revenue")
        return SalesHistory(
            lines=pd.DataFrame({name: getattr(offers, name) for name in names}),
            levers=pd.DataFrame(offers.levers, columns=["promotion"][: offers.levers.shape[1]]),
            start=pd.Timestamp(_STARTS[self.spec.period_length]),
            period_count=int(offers.period[-1]) + 1,
            period_length=self.spec.period_length,
            products=self.world.products,
            locations=self.world.stores,
            product_names=tuple(self.world.products.index),
            location_names=tuple(self.world.stores.index),
            name=f"Simulated {self.spec.kind} shop {self.spec.seed}",
            simulated=True,
        )


def open_shop(spec: ShopSpec, **fixed_traits: Any) -> SimulatedShop:
    """The shop that `spec` names. Keywords fix `Traits` that would otherwise vary by seed."""
    rng = _stream(spec, 0)
    traits, by_people = Traits.draw(spec.kind, rng), spec.merchant != "random"
    traits = replace(traits.under(spec, rng) if by_people else traits, **fixed_traits)
    world = World(spec, traits, rng)
    shoppers = draw_shoppers(spec, traits, world, rng)
    if by_people:
        shelves, hidden = zip(*run_by_people(spec, traits, world, rng), strict=True)
    else:
        shelves, hidden = tuple(run_shelves(spec, traits, world, rng)), ()
    per_visitor = shoppers.demand(world.appeal(0), shelves[0])[shelves[0].offered].mean()
    return SimulatedShop(
        spec, traits, world, shoppers, traits.units_per_line / per_visitor, shelves, hidden
    )


def as_offers(shelves: Shelves, period: int) -> Offers:
    """A row for each product on the shelves, with no cost or outcome."""
    offered = shelves.offered
    location, product = (axis.astype(np.int32) for axis in np.nonzero(offered))
    periods, unknown = np.full_like(product, period), np.full(len(product), np.nan)
    price, levers = shelves.price[offered], shelves.levers[offered]
    return Offers(periods, location, product, price, unknown, levers, unknown, unknown)


def _stream(spec: ShopSpec, number: int) -> np.random.Generator:
    kind = (KINDS + NULL_KINDS).index(spec.kind)
    people = [MERCHANTS.index(spec.merchant), *map(list(HABITS).index, spec.habits)]
    key = [spec.seed, kind, int(spec.pricing == "chain"), number]
    return np.random.default_rng(key + people * (spec.merchant != "random"))
