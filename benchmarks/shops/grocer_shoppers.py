"""How a grocer's shoppers answer a shelf of several categories, at once and over time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.shops.habits import Unrecorded
from hicoab_core.arrays import Floats
from hicoab_core.lab.shops.world import World
from hicoab_core.sales.history import Shelves

# Loyal households mind price far less than the others do.
LOYAL_ELASTICITY = 0.7
# However full the pantry, some households still need the product.
MOST_DRAWN_FROM_PANTRY = 0.7
# The share of a remembered price, and of last week's footfall, that is left a week later.
PRICE_MEMORY, FOOTFALL_MEMORY = 0.8, 0.975
# A price is a deal if it is this far below the highest of this many weeks.
LEAST_DEAL, DEAL_WEEKS = 0.1, 6
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class CategoryShoppers:
    """Shoppers who choose within each category, and never between categories.

    Attributes
    ----------
    members
        One-hot, with shape (products, categories).
    sensitivity
        The utility lost if a price doubles from its list price, by store and product.
    expansion
        The elasticity of each category's units to the total attraction of its products.
    usual_attraction
        That total on a typical shelf, by store and category.
    display
        The utility that a flagged promotion adds, beyond its price cut.
    halo
        The elasticity of the second category's units to the first's, which it goes with.
    loyal
        The units that loyal households buy of each product. They buy no other if it is missing.
    visibility
        How far footfall falls in the end for a rise in each product's log price.
    """

    list_price: Floats
    members: Floats
    sensitivity: Floats
    expansion: Floats
    usual_attraction: Floats
    display: float
    halo: float
    loyal: Floats
    visibility: Floats

    def demand(self, appeal: Floats, shelves: Shelves) -> Floats:
        """Return units for each visitor, once footfall has settled at the shelves' prices."""
        relative = shelves.price / self.list_price
        utility = appeal - self.sensitivity * (relative - 1)
        weight = shelves.offered * np.exp(utility + self.display * shelves.levers.sum(axis=-1))
        attraction = weight @ self.members + _TINY
        volume = (attraction / self.usual_attraction) ** self.expansion
        volume[..., 1] *= volume[..., 0] ** self.halo
        units = weight * ((volume / attraction) @ self.members.T)
        units = units + shelves.offered * self.loyal * relative**-LOYAL_ELASTICITY
        return units * np.exp(self.log_footfall(shelves))

    def log_footfall(self, shelves: Shelves) -> Floats:
        """Return the level at which each store's footfall would settle, with shape (stores, 1)."""
        dearness = shelves.offered * np.log(shelves.price / self.list_price)
        return -(dearness @ self.visibility)[..., None]


@dataclass(frozen=True)
class ShopperMemory:
    """What shoppers carry from one week to the next.

    On a cut they buy ahead `hoarding` × its depth, as a multiple of what they would use. They buy
    that much less later, and `pantry_kept` of their stock is left after each week. `reference`
    is the extra utility lost for a log price above the one that they remember.
    """

    hoarding: float
    pantry_kept: float
    reference: float

    def passing_effects(
        self, shoppers: CategoryShoppers, world: World, calendar: Sequence[Shelves]
    ) -> Iterator[Unrecorded]:
        """Yield how each week's sales differ from those of its shelves held for good."""
        remembered, pantry = np.log(calendar[0].price), np.zeros(calendar[0].price.shape)
        footfall = np.zeros((len(pantry), 1))
        for period, shelves in enumerate(calendar):
            appeal = -self.reference * (np.log(shelves.price) - remembered)
            settled = shoppers.log_footfall(shelves)
            footfall += (1 - FOOTFALL_MEMORY) * (settled - footfall)
            unsettled = np.exp(footfall - settled)
            used = shoppers.demand(world.appeal(period) + appeal, shelves) * unsettled
            used *= world.traffic(period)[:, None]
            recent = np.max(
                [past.price for past in calendar[max(period - DEAL_WEEKS, 0) : period + 1]], 0
            )
            depth = 1 - shelves.price / recent
            ahead = self.hoarding * used * depth * (depth > LEAST_DEAL)
            drawn = np.minimum((1 - self.pantry_kept) * pantry, MOST_DRAWN_FROM_PANTRY * used)
            pantry += ahead - drawn
            remembered += (1 - PRICE_MEMORY) * (np.log(shelves.price) - remembered)
            yield Unrecorded(appeal, unsettled * (1 + (ahead - drawn) / (used + _TINY)))
