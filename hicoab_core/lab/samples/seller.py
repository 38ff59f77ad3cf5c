"""What a sample is simulated from: a seller who shows every region the same shelf."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats
from hicoab_core.lab.shops.shoppers import Logit, Nested
from hicoab_core.sales.history import Shelves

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

    @classmethod
    def read(cls, folder: Path) -> "Seller":
        """The seller of a sample's folder, which `benchmarks.shops.samples` writes."""
        with np.load(folder / "truth.npz") as file:
            truth = dict(file)
        price, extra = truth["price"], truth["extra_columns"].tolist()
        return cls(
            pd.DatetimeIndex(truth["days"]),
            pd.read_csv(folder / "regions.csv"),
            pd.read_csv(folder / "products.csv"),
            Shelves(truth["offered"], price, np.zeros((*price.shape, 0))),
            Logit(truth["list_price"], truth["slope"], float(truth["outside"]), display=0.0),
            appeal=truth["appeal_basis"] @ truth["appeal_weights"],
            visitors=truth["visitors"],
            cost=truth["cost"],
            extra_columns={name: truth[name] for name in extra},
        )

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
