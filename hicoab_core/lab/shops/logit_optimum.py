"""The exact best assortment and prices under logit choice."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Floats
from hicoab_core.sales.shelves import Shelves

PriceBand = tuple[Floats, Floats]
"""Each product's lowest and highest price. NaN bars the product."""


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
