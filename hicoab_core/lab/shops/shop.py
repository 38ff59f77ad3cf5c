"""A simulated shop: its history, and the truth about any shelves."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.lab.shops.merchant import run_shelves
from hicoab_core.lab.shops.shoppers import Shoppers, draw_shoppers
from hicoab_core.lab.shops.spec import ShopSpec, Traits
from hicoab_core.lab.shops.world import World
from hicoab_core.sales.history import Offers, Reward, SalesHistory, Shelves, as_offers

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

    def expected_units(self, shelves: Shelves, period: int, appeal: Floats | float = 0.0) -> Floats:
        """Return each line's true expected units, with any extra `appeal` added to its utility."""
        real = replace(shelves, price=shelves.price / self.world.price_level(period))
        demand = self.shoppers.demand(self.world.appeal(period) + appeal, real)
        return self.visitors * self.world.traffic(period)[:, None] * demand

    def unit_costs(self, reward: Reward) -> Floats:
        return self.world.cost * (reward == "profit")

    def expected(self, shelves: Shelves, period: int, reward: Reward = "revenue") -> Floats:
        """Each store's true expected reward, once `shelves` have been held for a while."""
        margin = shelves.price - self.unit_costs(reward)
        return (self.expected_units(shelves, period) * margin).sum(axis=-1)

    def with_noise(self, rate: Floats, rng: np.random.Generator) -> Floats:
        """Units sold: Poisson, after shocks of mean one to the chain, each store and each line."""
        for spread, shape in (
            (self.traits.chain_noise, (1, 1)),
            (self.traits.store_noise, (len(rate), 1)),
            (self.traits.line_noise, rate.shape),
        ):
            rate = rate * rng.lognormal(-(spread**2) / 2, spread, shape)
        return rng.poisson(rate).astype(float)

    def trade(self, shelves: Shelves, period: int, rate: Floats | None = None) -> Offers:
        """Return one period's sales, around `rate` if given. Its shocks ignore the shelves."""
        offers = as_offers(shelves, period)
        rate = self.expected_units(shelves, period) if rate is None else rate
        rng = np.random.default_rng(self.spec.stream_key(1 + period))
        sold = self.with_noise(rate, rng)[shelves.offered]
        cost = self.world.cost[offers.product]
        return replace(offers, cost=cost, units=sold, revenue=offers.price * sold)

    @cached_property
    def offers(self) -> Offers:
        """What was really on offer under the merchant, sold or not."""
        return Offers.joined([self.trade(s, t) for t, s in enumerate(self.shelves)])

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
    rng = np.random.default_rng(spec.stream_key(0))
    traits = replace(Traits.draw(spec.kind, rng), **fixed_traits)
    world = World(spec, traits, rng)
    shoppers = draw_shoppers(spec, traits, world, rng)
    shelves = tuple(run_shelves(spec, traits, world, rng))
    visitors = visitors_needed(traits, world, shoppers, shelves[0])
    return SimulatedShop(spec, traits, world, shoppers, visitors, shelves)


def visitors_needed(traits: Traits, world: World, shoppers: Shoppers, first: Shelves) -> float:
    """Return the visitors at which the first shelves sell `traits.units_per_line`."""
    return traits.units_per_line / shoppers.demand(world.appeal(0), first)[first.offered].mean()
