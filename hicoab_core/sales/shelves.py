"""One period's shelves, as a grid of locations by products."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Floats
from hicoab_core.sales.offers import Offers


@dataclass(frozen=True, eq=False)
class Shelves:
    """`offered` and `price` have shape (locations, products); `levers` adds an axis of levers.

    A product that is not offered still has a positive price: the one it would be added at.
    """

    offered: Bools
    price: Floats
    levers: Floats

    @property
    def sizes(self) -> np.ndarray:
        return self.offered.sum(axis=1)


def as_offers(shelves: Shelves, period: int) -> Offers:
    """Return a row for each product on the shelves, with no cost or outcome."""
    offered = shelves.offered
    location, product = (axis.astype(np.int32) for axis in np.nonzero(offered))
    periods, unknown = np.full_like(product, period), np.full(len(product), np.nan)
    price, levers = shelves.price[offered], shelves.levers[offered]
    return Offers(periods, location, product, price, unknown, levers, unknown, unknown)
