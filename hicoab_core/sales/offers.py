"""What was on offer, at what price, in each period and location: as rows, or as shelves."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from hicoab_core.arrays import Bools, Floats, Ints, order_by
from hicoab_core.sales.history import Reward, SalesHistory

OfferRule = Literal["auto", "rows", "span"]
# In log price. A smaller fall from the regular price is jitter, such as an average's.
LEAST_CUT = -0.05
UNSTATED: Floats = np.zeros(0)


@dataclass(frozen=True, eq=False)
class Offers:
    """One row for each product on offer, sold or not, sorted by period, location and product.

    Positions refer to a `SalesHistory`. `price` is positive; `cost` is NaN only where the history
    has no costs; `levers` has shape (rows, levers). Outcomes are NaN for planned offers.

    Attributes
    ----------
    regular
        The price without any temporary change. By default every price is a regular one.
    earlier_cuts
        A fading average of the depth of the line's cuts in the periods before.
    ran_out
        1 where the file says that stock ran out.
    randomised
        The part of log price that a test assigned by lot, less its mean over the lots.
    """

    period: Ints
    location: Ints
    product: Ints
    price: Floats
    cost: Floats
    levers: Floats
    units: Floats
    revenue: Floats
    regular: Floats = field(default_factory=lambda: UNSTATED)
    earlier_cuts: Floats = field(default_factory=lambda: UNSTATED)
    ran_out: Floats = field(default_factory=lambda: UNSTATED)
    randomised: Floats = field(default_factory=lambda: UNSTATED)

    def __post_init__(self) -> None:
        for name in ("regular", "earlier_cuts", "ran_out", "randomised"):
            if getattr(self, name) is UNSTATED:
                default = self.price if name == "regular" else np.zeros(len(self), np.float32)
                object.__setattr__(self, name, default)

    @property
    def cut(self) -> Floats:
        """log(price / regular) on a temporary cut, and otherwise zero."""
        move = np.log(self.price / self.regular)
        return np.where(move < LEAST_CUT, move, 0.0)

    @cached_property
    def median_prices(self) -> pd.Series:
        """Each product's median price, indexed by its position."""
        return pd.Series(self.price).groupby(self.product).median()

    @cached_property
    def gaps(self) -> tuple[Ints, Ints]:
        """The last row before each break in a line's record, and how many periods it misses."""
        order = order_by(self.location, self.product)
        missed = np.diff(self.period.take(order)) - 1
        before, after = order[:-1][missed > 0], order[1:][missed > 0]
        same = (self.location[before] == self.location[after]) & (
            self.product[before] == self.product[after]
        )
        return before[same], missed[missed > 0][same]

    def __len__(self) -> int:
        return len(self.period)

    def take(self, rows: Bools | Ints | slice) -> "Offers":
        if isinstance(rows, slice):
            return Offers(*(getattr(self, f.name)[rows] for f in fields(self)))
        # Positions are found once, and are much quicker than a mask on the levers' rows.
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Offers(*(getattr(self, f.name).take(positions, axis=0) for f in fields(self)))

    @staticmethod
    def joined(parts: Sequence["Offers"]) -> "Offers":
        return Offers(
            *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Offers))
        )

    def followed_by(self, later: "Offers") -> "Offers":
        return self.joined([self, later])

    def rewards(self, reward: Reward) -> Floats:
        return self.revenue if reward == "revenue" else self.revenue - self.cost * self.units

    def pairs(self, products: int = 0) -> Ints:
        """Each row's place in a flat grid of locations by `products`, by default those seen."""
        width = products or self.product.max(initial=0) + 1
        return self.location.astype(np.int64) * width + self.product

    def latest(self, values: Floats | Ints, history: SalesHistory) -> Floats:
        """Return the last of `values` for each location and product, or NaN if never on offer."""
        grid = np.full((len(history.locations), len(history.products)), np.nan)
        grid[self.location, self.product] = values
        return grid

    def cells(self) -> tuple[Ints, Ints, Ints]:
        """The period and location of each cell (a location in a period), and each row's cell."""
        first = np.ones(len(self), dtype=bool)
        first[1:] = (np.diff(self.period) != 0) | (np.diff(self.location) != 0)
        starts = np.flatnonzero(first)
        cell = np.arange(len(starts)).repeat(np.diff(starts, append=len(self)))
        return self.period[starts], self.location[starts], cell


@dataclass(frozen=True, eq=False)
class Shelves:
    """One period's shelves, as a grid of locations by products.

    `offered` and `price` have shape (locations, products); `levers` adds an axis of levers.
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
