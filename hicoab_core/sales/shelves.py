"""One period's shelves, as a grid of locations by products."""

from dataclasses import dataclass

import numpy as np

from hicoab_core.arrays import Bools, Floats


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
