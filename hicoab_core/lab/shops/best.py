"""The most that any plan could earn in a simulated shop."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.lab.shops.shop import SimulatedShop
from hicoab_core.lab.shops.shoppers import Logit
from hicoab_core.sales.history import Reward, SalesHistory, Shelves

PriceBand = tuple[Floats, Floats]
"""Each product's lowest and highest price. NaN bars the product."""
_PRICE_STEPS = 21
Earnings = Callable[[Bools, Floats], Floats]


@dataclass(frozen=True, eq=False)
class LogitChoice:
    """Utility `intercept − slope × price + display × promoted`, against 0 for buying nothing."""

    intercept: Floats  # shape (stores, products)
    slope: Floats  # positive, shape (stores, 1)
    display: float = 0.0

    def earnings(self, shelves: Shelves, cost: Floats | float) -> Floats:
        """Each store's expected reward per visitor."""
        weight = shelves.offered * self._weight(shelves.price, shelves.levers)
        return (weight * (shelves.price - cost)).sum(axis=1) / (1 + weight.sum(axis=1))

    def best(self, band: PriceBand, cost: Floats, slots: int, levers: Floats) -> Shelves:
        """Each store's best shelf, where a product carries its `levers` if it is offered.

        The best reward per visitor, R, is the one root of R = max Σ (price − cost − R) × weight.
        For a given R that maximum splits by product, so Dinkelbach's iteration is exact.
        """
        allowed = np.isfinite(band[0])
        low, high = (np.where(allowed, bound, 1.0) for bound in band)
        reward = np.zeros_like(self.slope)
        while True:
            price = np.clip(cost + reward + 1 / self.slope, low, high)
            worth = allowed * self._weight(price, levers) * (price - cost - reward)
            rank = (-worth).argsort(axis=1).argsort(axis=1)
            shelves = Shelves((rank < slots) & (worth > 0), price, levers)
            earned = self.earnings(shelves, cost)
            if not np.any(earned > reward[:, 0] * (1 + 1e-12)):
                return shelves
            reward = np.maximum(reward, earned[:, None])

    def _weight(self, price: Floats, levers: Floats) -> Floats:
        return np.exp(self.intercept - self.slope * price + self.display * levers.sum(axis=-1))


def price_band(history: SalesHistory, width: float) -> PriceBand:
    """`width` either side of each product's median price, within the prices on record."""
    prices = history.lines.groupby("product")["price"].agg(["min", "median", "max"])
    lowest, usual, highest = prices.reindex(range(len(history.products))).to_numpy().T
    return np.maximum(lowest, usual * (1 - width)), np.minimum(highest, usual * (1 + width))


def best_shelves(
    shop: SimulatedShop, period: int, band: PriceBand, reward: Reward = "revenue"
) -> Shelves:
    """Each store's best shelf. Exact for logit shoppers; for others, the best a search finds.

    Promotions stay on the products that last had them, as they do in a plan with no budget.
    """
    shoppers = shop.shoppers
    if not isinstance(shoppers, Logit):
        return search_shelves(shop, period, band, reward)
    intercept = shop.world.appeal(period) + shoppers.slope * shoppers.list_price
    slope = shoppers.slope / shop.world.price_level(period)
    choice = LogitChoice(intercept - np.log(shoppers.outside), slope, shoppers.display)
    return choice.best(band, shop.unit_costs(reward), shop.spec.slots, shop.shelves[-1].levers)


def search_shelves(shop: SimulatedShop, period: int, band: PriceBand, reward: Reward) -> Shelves:
    """Reprice and swap until no single change helps any store."""
    levers = shop.shelves[-1].levers

    def earnings(offered: Bools, price: Floats) -> Floats:
        return shop.expected(Shelves(offered, price, levers), period, reward)

    allowed = np.isfinite(band[0])
    grid = np.where(allowed, np.linspace(*band, _PRICE_STEPS), 1.0)
    offered = shop.shelves[-1].offered & allowed
    price = np.tile(grid[_PRICE_STEPS // 2], (len(offered), 1))
    while True:
        before = earnings(offered, price)
        price = _repriced(earnings, offered, price, grid)
        for product in np.flatnonzero(allowed):
            offered = _swapped(earnings, offered, price, int(product), shop.spec.slots)
        if np.all(earnings(offered, price) <= before + 1e-9 * np.abs(before)):
            return Shelves(offered, price, levers)


def _repriced(earnings: Earnings, offered: Bools, price: Floats, grid: Floats) -> Floats:
    """Each product in turn at its best price, those off the shelf priced as if added."""
    price = price.copy()
    for product in range(price.shape[1]):
        trials = np.repeat(price[None], len(grid), axis=0)
        trials[:, :, product] = grid[:, product, None]
        added = offered | (np.arange(price.shape[1]) == product)
        price[:, product] = grid[earnings(added, trials).argmax(axis=0), product]
    return price


def _swapped(earnings: Earnings, offered: Bools, price: Floats, product: int, slots: int) -> Bools:
    """The best of: no change, `product` added, dropped, or put in another's place."""
    one_hot = np.eye(offered.shape[1], dtype=bool)
    added = offered | one_hot[product]
    trials = np.concatenate([[offered, added], added & ~one_hot[:, None, :]])
    scores = np.where(trials.sum(axis=-1) <= slots, earnings(trials, price), -np.inf)
    return trials[scores.argmax(axis=0), np.arange(len(offered))]
