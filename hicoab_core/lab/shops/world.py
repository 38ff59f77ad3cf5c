"""A shop's products and stores, and how their appeal and traffic move with time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hicoab_core.arrays import Floats, Ints
from hicoab_core.lab.shops.spec import ShopSpec, Traits
from hicoab_core.sales.history import PERIODS_PER_YEAR

FLAVOURS = np.array(["Plain", "Cheese", "Chilli", "Herb", "Onion", "Smoky"])
BRANDS = np.array(["Alder", "Birch", "Cedar", "Damson"])
REGIONS = np.array(["North", "East", "South", "West"])
_WAVES = np.arange(1, 17)
_WALK_YEARS = 8


@dataclass(frozen=True, eq=False)
class Walk:
    """Smooth random walks that can be read at any date: sums of waves of falling height."""

    heights: Floats
    phases: Floats

    @classmethod
    def draw(cls, count: int, spread: float, rng: np.random.Generator) -> "Walk":
        shape = (count, len(_WAVES))
        return cls(rng.normal(0, spread, shape) / _WAVES, rng.uniform(0, 2 * np.pi, shape))

    def at(self, years: float) -> Floats:
        angles = 2 * np.pi * _WAVES * years / _WALK_YEARS + self.phases
        return (self.heights * np.sin(angles)).sum(axis=1)


class World:
    """A shop's products and stores.

    Flavour, brand and region matter to shoppers; packaging, colour and format do not.

    Size moves only the price, and a store's income only its shoppers' price sensitivity.
    """

    def __init__(self, spec: ShopSpec, traits: Traits, rng: np.random.Generator) -> None:
        self._traits = traits
        self._per_year = PERIODS_PER_YEAR[spec.period_length]
        self._middle = spec.periods / self._per_year / 2
        self._draw_products(spec.products, rng)
        self._draw_stores(spec.stores, rng)
        self._peak = rng.random()
        self._sharpness = rng.uniform(0.5, 4.0)
        self._flavour_peak = rng.random(len(FLAVOURS))[self.flavour]
        self._taste_walk = Walk.draw(spec.products, traits.taste_drift, rng)
        self._chain_walk = Walk.draw(1, traits.wander, rng)
        self._store_walk = Walk.draw(spec.stores, traits.wander / 2, rng)

    def price_level(self, period: int) -> float:
        """Return what inflation has made of a price. There is none here."""
        return 1.0

    def _draw_products(self, count: int, rng: np.random.Generator) -> None:
        self.flavour = _dealt(len(FLAVOURS), count, rng)
        brand = _dealt(len(BRANDS), count, rng)
        grams = rng.choice([150.0, 200.0, 300.0], count)
        premium = rng.normal(0, 0.15, len(BRANDS))[brand] + rng.normal(0, 0.12, count)
        self.list_price = rng.uniform(2, 8) * np.exp(premium) * (grams / 200) ** 0.5
        self.cost = np.round(self.list_price * rng.uniform(0.4, 0.65, count), 2)
        self.quality = self._traits.quality_spread * (
            0.6 * rng.normal(size=len(FLAVOURS))[self.flavour]
            + 0.45 * rng.normal(size=len(BRANDS))[brand]
            + 0.66 * rng.normal(size=count)
        )
        self.products = pd.DataFrame(
            {
                "flavour": FLAVOURS[self.flavour],
                "brand": BRANDS[brand],
                "grams": grams,
                "packaging": rng.choice(["Bag", "Box", "Tub"], count),
                "colour": rng.choice(["Red", "Green", "Blue", "Gold"], count),
            },
            index=_ids("P", count),
        )

    def _draw_stores(self, count: int, rng: np.random.Generator) -> None:
        region = _dealt(len(REGIONS), count, rng)
        wealth = rng.normal(size=count)
        self.sensitivity = self._traits.elasticity * np.exp(-0.1 * wealth)
        self._size = rng.lognormal(0, 0.4, count)
        tastes = rng.normal(size=(len(REGIONS), len(FLAVOURS)))[region][:, self.flavour]
        quirks = rng.normal(0, 0.3, tastes.shape)
        self._local_taste = self._traits.regional_taste * (tastes + quirks)
        self.stores = pd.DataFrame(
            {
                "region": REGIONS[region],
                "format": rng.choice(["High street", "Retail park"], count),
                "income": np.round(40_000 * np.exp(0.2 * wealth), -2),
            },
            index=_ids("S", count),
        )

    def appeal(self, period: int) -> Floats:
        """Each product's utility at its list price, with shape (stores, products)."""
        years = period / self._per_year
        seasonal = self._traits.seasonal_taste * np.cos(2 * np.pi * (years - self._flavour_peak))
        return self.quality + self._local_taste + seasonal + self._taste_walk.at(years)

    def peak(self, period: int) -> float:
        """How near the period is to the busiest time of year, from 0 to 1."""
        angle = 2 * np.pi * (period / self._per_year - self._peak)
        return float(np.exp(self._sharpness * (np.cos(angle) - 1)))

    def traffic(self, period: int) -> Floats:
        """Each store's visitors, relative to a typical store in a typical period."""
        years = period / self._per_year
        season = 2 * self._traits.season * (self.peak(period) - 0.4)
        trend = self._traits.growth * (years - self._middle)
        wander = self._chain_walk.at(years) + self._store_walk.at(years)
        return self._size * np.exp(season + trend + wander)


def _dealt(levels: int, count: int, rng: np.random.Generator) -> Ints:
    return rng.permutation(np.arange(count) % levels)


def _ids(prefix: str, count: int) -> pd.Index:
    return pd.Index([f"{prefix}{number:0{len(str(count))}}" for number in range(1, count + 1)])
