"""What a sample is simulated from: a seller who shows every region the same shelf."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.lab.shops.shoppers import Logit, Nested
from hicoab_core.sales.shelves import Shelves

_REGION_NOISE = 0.05
_LINE_NOISE = 0.15


@dataclass(frozen=True, eq=False)
class Seller:
    """The truth behind a sample: its shelves, its shoppers and their tastes.

    Arrays are laid out by (days, regions, products), with 1 along an axis that they ignore.

    Attributes
    ----------
    shelves
        Those that were run.
    appeal
        Utility at list price.
    cost
        Zero where the reward is revenue.
    extra_columns
        What the sales file holds beyond prices and units.
    """

    days: pd.DatetimeIndex
    regions: pd.DataFrame
    products: pd.DataFrame
    shelves: Shelves
    shoppers: Logit | Nested
    appeal: Floats
    visitors: Floats
    cost: Floats
    extra_columns: dict[str, np.ndarray]

    def expected(self, shelves: Shelves) -> Floats:
        """Each day's true expected reward."""
        return (self._expected_units(shelves) * (shelves.price - self.cost)).sum(axis=(1, 2))

    def sales(self, rng: np.random.Generator) -> pd.DataFrame:
        """A row for every product on offer, sold or not."""
        rate = self._expected_units(self.shelves)
        rate *= rng.lognormal(-(_REGION_NOISE**2) / 2, _REGION_NOISE, self.visitors.shape)
        lines = day, region, product = np.nonzero(np.broadcast_to(self.shelves.offered, rate.shape))
        shocks = rng.lognormal(-(_LINE_NOISE**2) / 2, _LINE_NOISE, len(day))
        extra = {
            name: np.broadcast_to(values, rate.shape)[lines]
            for name, values in self.extra_columns.items()
        }
        return pd.DataFrame(
            {
                "Date": self.days.date[day],
                "Region": self.regions["Region"].array.take(region),
                "Product": self.products["Product"].array.take(product),
                "Price": self.shelves.price[day, 0, product],
                "Units": rng.poisson(rate[lines] * shocks),
                **extra,
            }
        )

    def _expected_units(self, shelves: Shelves) -> Floats:
        return self.visitors * self.shoppers.demand(self.appeal, shelves)


def yearly_wave(days: pd.DatetimeIndex, peak_day: int) -> Floats:
    """1 on `peak_day` of the year, and -1 half a year away."""
    return np.cos(2 * np.pi * (days.day_of_year.to_numpy() - peak_day) / 365.25)
