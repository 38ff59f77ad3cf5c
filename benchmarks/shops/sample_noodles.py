"""A simulated noodle seller in the shape of the paper's first case study.

Planted tastes: chilli in the south-west and centre, seafood on the coast, lamb in the north-west;
rich broths in winter, light flavours in summer.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.shops.sample_parts import yearly_wave
from hicoab_core.arrays import Bools, Floats, Ints
from hicoab_core.lab.samples.seller import Seller
from hicoab_core.lab.shops.merchant import pick
from hicoab_core.lab.shops.shoppers import Logit
from hicoab_core.sales.history import LIST_SEPARATOR, Shelves

_SLOTS = 30
_SALE_DAYS = ("2021-06-18", "2021-11-11")
_PRODUCTS = 176
_DAYS = pd.date_range("2021-03-01", periods=456)
_ELASTICITY = 2.2
_OUTSIDE_WEIGHT = 60.0

# Each flavour's appeal everywhere, and its swing from the year's mean to midwinter.
_FLAVOURS = {
    "Beef": (0.6, 0.25),
    "Spicy beef": (0.3, 0.25),
    "Pickled cabbage": (0.2, 0.0),
    "Chicken": (0.1, 0.0),
    "Pork bone": (0.0, 0.35),
    "Seafood": (0.0, 0.0),
    "Prawn": (-0.2, 0.0),
    "Hot and sour": (0.0, 0.0),
    "Sichuan pepper": (-0.2, 0.0),
    "Lamb": (-0.3, 0.45),
    "Tomato": (0.0, -0.45),
    "Sesame": (-0.2, -0.55),
    "Mushroom": (-0.4, 0.0),
}
_CHILLI = {"Spicy beef": 0.7, "Hot and sour": 0.7, "Sichuan pepper": 0.9, "Seafood": -0.3}
_ZONE_TASTES = {
    "Coast": {"Seafood": 0.8, "Prawn": 0.8, "Sichuan pepper": -0.4},
    "South-west": _CHILLI,
    "Centre": {flavour: taste / 2 for flavour, taste in _CHILLI.items()},
    "North-west": {"Lamb": 1.0, "Beef": 0.3, "Prawn": -0.4},
    "North": {"Pickled cabbage": 0.6, "Pork bone": 0.3},
}
# Name, zone, latitude and longitude of the capital, and relative size of the market.
_REGIONS = (
    ("Anhui", "Centre", 31.8, 117.2, 4),
    ("Beijing", "North", 39.9, 116.4, 5),
    ("Chongqing", "South-west", 29.6, 106.6, 3),
    ("Fujian", "Coast", 26.1, 119.3, 5),
    ("Gansu", "North-west", 36.1, 103.8, 1.5),
    ("Guangdong", "Coast", 23.1, 113.3, 12),
    ("Guangxi", "Coast", 22.8, 108.4, 3),
    ("Guizhou", "South-west", 26.6, 106.6, 2),
    ("Hainan", "Coast", 20.0, 110.3, 1),
    ("Hebei", "North", 38.0, 114.5, 4),
    ("Heilongjiang", "North", 45.8, 126.5, 2),
    ("Henan", "Centre", 34.7, 113.6, 6),
    ("Hubei", "Centre", 30.6, 114.3, 5),
    ("Hunan", "Centre", 28.2, 112.9, 4),
    ("Inner Mongolia", "North-west", 40.8, 111.7, 2),
    ("Jiangsu", "Coast", 32.1, 118.8, 10),
    ("Jiangxi", "Centre", 28.7, 115.9, 3),
    ("Jilin", "North", 43.8, 125.3, 1.5),
    ("Liaoning", "North", 41.8, 123.4, 3),
    ("Ningxia", "North-west", 38.5, 106.2, 0.8),
    ("Qinghai", "North-west", 36.6, 101.8, 0.7),
    ("Shaanxi", "North-west", 34.3, 108.9, 3),
    ("Shandong", "Coast", 36.7, 117.1, 8),
    ("Shanghai", "Coast", 31.2, 121.5, 6),
    ("Shanxi", "North", 37.9, 112.5, 2),
    ("Sichuan", "South-west", 30.7, 104.1, 5),
    ("Tianjin", "North", 39.1, 117.2, 2),
    ("Tibet", "South-west", 29.7, 91.1, 0.5),
    ("Xinjiang", "North-west", 43.8, 87.6, 1.5),
    ("Yunnan", "South-west", 25.0, 102.7, 2.5),
    ("Zhejiang", "Coast", 30.3, 120.2, 8),
)


def draw_seller(rng: np.random.Generator) -> Seller:
    regions = pd.DataFrame(_REGIONS, columns=["Region", "Zone", "Latitude", "Longitude", "size"])
    size = regions.pop("size").to_numpy()
    contents = _contents(rng)
    products, packs = _products(contents), contents.sum(axis=1)
    list_price = 18 * packs**0.9 * rng.lognormal(0, 0.12, _PRODUCTS)
    return Seller(
        _DAYS,
        regions,
        products,
        shelves=_shelves(list_price, rng),
        shoppers=Logit(list_price, _ELASTICITY / list_price, _OUTSIDE_WEIGHT, display=0.0),
        appeal=_appeal(contents / packs[:, None], regions, rng),
        visitors=400 * np.outer(_traffic(rng), size)[:, :, None],
        cost=np.zeros(_PRODUCTS),
        extra_columns={},
    )


def _contents(rng: np.random.Generator) -> Ints:
    """Packs of each flavour in each case. Three cases in four hold a single flavour."""
    flavours = np.eye(len(_FLAVOURS), dtype=int)
    main = np.arange(_PRODUCTS) % len(flavours)
    other = (main + rng.integers(1, len(flavours), _PRODUCTS)) % len(flavours)
    packs = rng.choice([2, 3, 4, 5], _PRODUCTS, p=[0.1, 0.25, 0.45, 0.2])
    others = packs // 2 * (rng.permutation(_PRODUCTS) < _PRODUCTS // 4)
    return flavours[main] * (packs - others)[:, None] + flavours[other] * others[:, None]


def _products(contents: Ints) -> pd.DataFrame:
    rows = []
    for number, counts in enumerate(contents, 1):
        packs = np.repeat(list(_FLAVOURS), counts)
        name = f"{' & '.join(dict.fromkeys(packs))} x{len(packs)} (N{number:03})"
        rows.append((name, LIST_SEPARATOR.join(packs)))
    return pd.DataFrame(rows, columns=["Product", "Flavour"])


def _appeal(shares: Floats, regions: pd.DataFrame, rng: np.random.Generator) -> Floats:
    """Utility at list price, with shape (days, regions, products)."""
    general, winter = np.array(list(_FLAVOURS.values())).T
    local = np.array([[_ZONE_TASTES[z].get(f, 0.0) for f in _FLAVOURS] for z in regions["Zone"]])
    tastes = general + local + winter * yearly_wave(_DAYS, peak_day=15)[:, None, None]
    return tastes @ shares.T + rng.normal(0, 0.25, _PRODUCTS)


def _traffic(rng: np.random.Generator) -> Floats:
    """Each day's visitors, relative to a typical day's."""
    sale_month = np.isin(_DAYS.month, (6, 11))
    pattern = (
        0.12 * yearly_wave(_DAYS, peak_day=15) + 0.15 * sale_month - 0.2 * (_DAYS.day_of_week > 4)
    )
    return np.exp(pattern + 0.9 * _on_sale() + rng.normal(0, 0.03, len(_DAYS)))


def _on_sale() -> Floats:
    return _DAYS.isin(pd.to_datetime(_SALE_DAYS)).astype(float)


def _shelves(list_price: Floats, rng: np.random.Generator) -> Shelves:
    """One home page for the whole country. A price lasts about five days."""
    offered = np.array([shelf for _, shelf in zip(_DAYS, _ranges(rng), strict=False)])
    dearness = rng.uniform(-0.24, 0.24, offered.shape)
    for day in range(1, len(_DAYS)):
        kept = rng.random(_PRODUCTS) < 0.8
        dearness[day, 0, kept] = dearness[day - 1, 0, kept]
    price = np.round(list_price * np.exp(dearness) * (1 - 0.15 * _on_sale()[:, None, None]), 1)
    return Shelves(offered, price, np.zeros((*price.shape, 0)))


def _ranges(rng: np.random.Generator) -> Iterator[Bools]:
    """Each day's range in turn. Two products a day make way for those that waited longest."""
    waited = np.zeros((1, _PRODUCTS))
    offered = pick(waited, np.ones_like(waited, dtype=bool), _SLOTS, rng)
    while True:
        yield offered
        waited = np.where(offered, 0, waited + 1)
        offered = offered ^ pick(waited, offered, 2, rng) | pick(waited / 20, ~offered, 2, rng)
