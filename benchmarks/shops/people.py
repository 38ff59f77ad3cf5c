"""A simulated shop that people run, whose file leaves out some of what moved its sales."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from benchmarks.shops.habits import HabitWorld, PeopleSpec, Unrecorded, run_by_people
from hicoab_core.arrays import Floats
from hicoab_core.lab.shops.best import PriceBand
from hicoab_core.lab.shops.shop import SimulatedShop, open_shop, visitors_needed
from hicoab_core.lab.shops.shoppers import draw_shoppers
from hicoab_core.lab.shops.spec import Traits
from hicoab_core.sales.history import Offers, SalesHistory, Shelves


@dataclass(frozen=True, eq=False)
class PeopleShop(SimulatedShop):
    """`unrecorded` is what moved each period's sales and would not last."""

    unrecorded: tuple[Unrecorded, ...]

    def passing_units(self, shelves: Shelves, period: int, hidden: Unrecorded) -> Floats:
        return self.expected_units(shelves, period, hidden.appeal) * hidden.pantry * hidden.supply

    @cached_property
    def offers(self) -> Offers:
        periods = enumerate(zip(self.shelves, self.unrecorded, strict=True))
        return Offers.joined(
            [self.trade(on, t, self.passing_units(on, t, hidden)) for t, (on, hidden) in periods]
        )


def open_people_shop(spec: PeopleSpec, **fixed_traits: Any) -> SimulatedShop:
    """Return the shop that `spec` names. Keywords fix `Traits` that would otherwise vary."""
    if spec.merchant == "random":
        return open_shop(spec, **fixed_traits)
    rng = np.random.default_rng(spec.stream_key(0))
    traits = replace(_under_people(Traits.draw(spec.kind, rng), spec, rng), **fixed_traits)
    world = HabitWorld(spec, traits, rng)
    shoppers = draw_shoppers(spec, traits, world, rng)
    shelves, hidden = zip(*run_by_people(spec, traits, world, rng), strict=True)
    visitors = visitors_needed(traits, world, shoppers, shelves[0])
    return PeopleShop(spec, traits, world, shoppers, visitors, shelves, hidden)


def _under_people(traits: Traits, spec: PeopleSpec, rng: np.random.Generator) -> Traits:
    """The traits of a shop that people run."""
    traits = replace(traits, rotation=13, flags_promotions=False)
    if spec.merchant == "competent":
        # Revenue is flat in the general price level where these two multiply to one.
        traits = replace(traits, elasticity=rng.uniform(0.85, 1.25) / traits.outside_share)
    if "slow_sellers" in spec.habits:
        slow, rotation = rng.uniform(0.8, 2.5), int(rng.choice([1, 4, 8]))
        traits = replace(traits, units_per_line=slow, rotation=rotation, writes_zeros=False)
    return traits


def recent_price_band(history: SalesHistory, width: float, periods: int = 13) -> PriceBand:
    """As `price_band`, but around the median of the last `periods`, for a product sold in them."""
    prices = history.lines.groupby("product")["price"].agg(["min", "median", "max"])
    lately = history.lines[history.lines["period"] >= history.period_count - periods]
    prices.update(lately.groupby("product")["price"].agg(["median"]))
    lowest, usual, highest = prices.reindex(range(len(history.products))).to_numpy().T
    return np.maximum(lowest, usual * (1 - width)), np.minimum(highest, usual * (1 + width))
