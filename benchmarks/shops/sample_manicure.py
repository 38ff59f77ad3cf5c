"""A simulated manicure shop in the shape of the paper's second case study.

Planted tastes: blue in the West, black in the Northeast and South; red around Christmas, yellow
and green in spring; white and indigo as customers' incomes rise.
"""

import numpy as np
import pandas as pd

from benchmarks.shops.sample_parts import yearly_wave
from hicoab_core.arrays import Bools, Floats
from hicoab_core.lab.samples.seller import Seller
from hicoab_core.lab.shops.shoppers import Logit
from hicoab_core.sales.history import LIST_SEPARATOR, Shelves

_PRODUCTS = 84
_SLOTS = 74
_DAYS = pd.date_range("2020-02-01", "2021-04-26")
_PEAK_DAYS = pd.to_datetime(["2020-04-01", "2020-11-26", "2021-01-01", "2021-04-01"])
_ELASTICITY = 2.0
_OUTSIDE_WEIGHT = 150.0

# How often each colour is a design's main one.
_COLOURS = {
    "Black": 9,
    "White": 11,
    "Grey": 9,
    "Red": 14,
    "Orange": 6,
    "Yellow": 7,
    "Green": 7,
    "Blue": 9,
    "Indigo": 6,
    "Violet": 6,
}
_STYLES = ("Glossy", "Transparent", "Designer")
# Latitude, longitude, relative size of the market, and local tastes for colours.
_REGIONS = {
    "Midwest": (42.0, -91.0, 0.7, {"Orange": 0.5}),
    "Northeast": (42.5, -74.0, 1.0, {"Black": 0.8, "White": -0.4}),
    "South": (33.0, -88.0, 1.2, {"Black": 0.6, "White": -0.4}),
    "West": (40.0, -116.0, 1.4, {"Blue": 0.9, "Grey": -0.5}),
}
# The mean and spread of each day's customer mix. Only income moves tastes.
_CUSTOMERS = {
    "Customer income": (102.0, 5.0),
    "Accepts marketing": (55.0, 5.0),
    "New customers": (35.0, 5.0),
    "Under thirty": (45.0, 4.0),
    "On mobile": (70.0, 4.0),
    "City dwellers": (60.0, 4.0),
}


def draw_seller(rng: np.random.Generator) -> Seller:
    latitude, longitude, size, _ = zip(*_REGIONS.values(), strict=True)
    regions = pd.DataFrame({"Region": list(_REGIONS), "Latitude": latitude, "Longitude": longitude})
    designs = _designs(rng)
    list_price = np.where(designs["Designer"], 25.0, 18.0)
    cost = np.round(list_price * rng.uniform(0.25, 0.5, _PRODUCTS), 1)
    discount = _discounts(rng)
    price = np.round(list_price * (1 - discount), 2)
    mix = _customer_mix(rng)
    customers = {
        name: np.rint(mean + spread * mix[:, :, [measure]]).astype(int)
        for measure, (name, (mean, spread)) in enumerate(_CUSTOMERS.items())
    }
    return Seller(
        _DAYS,
        regions,
        _products(designs),
        shelves=Shelves(_ranges(rng), price, np.zeros((*price.shape, 0))),
        shoppers=Logit(list_price, _ELASTICITY / list_price, _OUTSIDE_WEIGHT, display=0.0),
        appeal=_appeal(designs, mix[..., 0], rng),
        visitors=1000 * np.outer(_traffic(rng), size)[:, :, None],
        cost=cost,
        extra_columns={"Discount": discount, "Unit cost": cost, **customers},
    )


def _designs(rng: np.random.Generator) -> pd.DataFrame:
    """A column for each colour and style, and the designer's followers in thousands."""
    main = rng.permutation(np.repeat(range(len(_COLOURS)), list(_COLOURS.values())))
    colours = np.eye(len(_COLOURS), dtype=bool)[main] | (rng.random((_PRODUCTS, 10)) < 0.04)
    styles = rng.random((_PRODUCTS, len(_STYLES))) < (0.65, 0.2, 0.35)
    table = pd.DataFrame(np.hstack([colours, styles]).astype(int), columns=[*_COLOURS, *_STYLES])
    table["Followers"] = table["Designer"] * np.rint(rng.lognormal(3.5, 0.8, _PRODUCTS)).astype(int)
    return table


def _products(designs: pd.DataFrame) -> pd.DataFrame:
    colours = [[c for c in _COLOURS if design[c]] for _, design in designs.iterrows()]
    names = [f"{' & '.join(used)} (M{number:02})" for number, used in enumerate(colours, 1)]
    table = pd.DataFrame({"Product": names, "Colour": map(LIST_SEPARATOR.join, colours)})
    return table.join(designs.drop(columns=list(_COLOURS)))


def _ranges(rng: np.random.Generator) -> Bools:
    """What is on offer, shape (days, 1, products).

    Designs launch until October, and drop out for weeks at a time while out of stock.
    """
    launch = np.maximum(0, np.linspace(-150, 250, _PRODUCTS))
    stocked = np.ones((len(_DAYS), _PRODUCTS), dtype=bool)
    for day in range(1, len(_DAYS)):
        stocked[day] = rng.random(_PRODUCTS) < np.where(stocked[day - 1], 0.98, 0.07)
    live = stocked & (np.arange(len(_DAYS))[:, None] >= launch)
    return (live & (live.cumsum(axis=1) <= _SLOTS))[:, None, :]


def _discounts(rng: np.random.Generator) -> Floats:
    """A shop-wide offer that changes every four days, and a weekly one on some designs."""
    days = np.arange(len(_DAYS))
    shop_wide = rng.choice([0, 0.05, 0.1], len(days), p=[0.5, 0.3, 0.2])[days // 4]
    own = rng.choice([0, 0.1, 0.2, 0.3], (len(days), _PRODUCTS), p=[0.55, 0.2, 0.15, 0.1])
    weeks = (days[:, None] + np.arange(_PRODUCTS) % 7) // 7
    discount = (shop_wide + 0.1 * _near_peak())[:, None] + np.take_along_axis(own, weeks, axis=0)
    return np.round(discount, 2)[:, None, :]


def _near_peak() -> Bools:
    """Whether each day is within a day of a peak."""
    gaps = np.abs(_DAYS.to_numpy()[:, None] - _PEAK_DAYS.to_numpy()).min(axis=1)
    return gaps <= np.timedelta64(1, "D")


def _customer_mix(rng: np.random.Generator) -> Floats:
    """Standard scores that persist from day to day, with shape (days, regions, measures)."""
    mix = rng.normal(size=(len(_DAYS), len(_REGIONS), len(_CUSTOMERS)))
    for day in range(1, len(_DAYS)):
        mix[day] = 0.9 * mix[day - 1] + np.sqrt(1 - 0.9**2) * mix[day]
    return mix


def _appeal(designs: pd.DataFrame, income: Floats, rng: np.random.Generator) -> Floats:
    """Utility at list price, with shape (days, regions, products)."""

    def taste(weights: dict[str, float]) -> Floats:
        return designs[list(weights)].to_numpy() @ np.array(list(weights.values()))

    general = taste({"Red": 0.3, "Glossy": 0.2, "Transparent": -0.3, "Followers": 0.003})
    local = np.array([taste(region[-1]) for region in _REGIONS.values()])
    festive = np.exp(6 * (yearly_wave(_DAYS, peak_day=355) - 1))[:, None, None]
    spring = yearly_wave(_DAYS, peak_day=110)[:, None, None]
    return (
        general
        + local
        + festive * taste({"Red": 0.9})
        + spring * taste({"Yellow": 0.4, "Green": 0.4})
        + income[:, :, None] * taste({"White": 0.15, "Indigo": 0.15, "Designer": -0.08})
        + rng.normal(0, 0.3, _PRODUCTS)
    )


def _traffic(rng: np.random.Generator) -> Floats:
    """Each day's visitors, relative to a typical day's."""
    growth = np.linspace(-0.15, 0.15, len(_DAYS))
    pattern = 0.1 * yearly_wave(_DAYS, peak_day=345) + 0.15 * (_DAYS.day_of_week > 4)
    return np.exp(growth + pattern + 0.15 * _near_peak() + rng.normal(0, 0.03, len(_DAYS)))
