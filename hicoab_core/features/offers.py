"""What was on offer, at what price, in each period and location."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.sales.history import Reward

OfferRule = Literal["auto", "rows", "span"]


@dataclass(frozen=True, eq=False)
class Offers:
    """One row for each product on offer, sold or not, sorted by period, location and product.

    Positions refer to a `SalesHistory`. `price` is positive; `cost` is NaN only where the history
    has no costs; `levers` has shape (rows, levers). Outcomes are NaN for planned offers.
    """

    period: Ints
    location: Ints
    product: Ints
    price: Floats
    cost: Floats
    levers: Floats
    units: Floats
    revenue: Floats

    def __len__(self) -> int:
        return len(self.period)

    def take(self, rows: Bools | Ints) -> "Offers":
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    @staticmethod
    def joined(parts: Sequence["Offers"]) -> "Offers":
        return Offers(
            *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Offers))
        )

    def followed_by(self, later: "Offers") -> "Offers":
        return self.joined([self, later])

    def rewards(self, reward: Reward) -> Floats:
        return self.revenue if reward == "revenue" else self.revenue - self.cost * self.units

    def cells(self) -> tuple[Ints, Ints, Ints]:
        """The period and location of each cell (a location in a period), and each row's cell."""
        first = np.ones(len(self), dtype=bool)
        first[1:] = (np.diff(self.period) != 0) | (np.diff(self.location) != 0)
        return self.period[first], self.location[first], np.cumsum(first) - 1
