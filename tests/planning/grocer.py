"""A chain with known customs: two states with their own prices, a price family, and sizes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from hicoab_core.features.availability import infer_offers
from hicoab_core.features.regular_prices import todays_regular_prices
from hicoab_core.planning.practical.conventions import ShopConventions
from hicoab_core.planning.practical.scope import Scope
from hicoab_core.planning.today import shop_today
from hicoab_core.sales.history import SalesHistory
from tests.planning.logit_shop import LogitMarket

PRODUCTS = pd.DataFrame(
    [
        ("Cola 330 ml", "Drinks", 2.19),
        ("Cola 500 ml", "Drinks", 2.39),
        ("Lime soda", "Drinks", 3.49),
        ("Cherry soda", "Drinks", 3.49),
        ("Tonic", "Drinks", 2.89),
        ("Ginger ale", "Drinks", 4.59),
        ("Crisps", "Snacks", 1.89),
        ("Nuts", "Snacks", 5.29),
        ("Popcorn", "Snacks", 3.99),
        ("Northern pretzel", "Snacks", 6.19),
    ],
    columns=["name", "Category", "price"],
    index=[f"p{j}" for j in range(10)],
)
STORES = pd.DataFrame(
    {"State": ["North"] * 3 + ["South"] * 3, "Format": ["Large", "Small", "Small"] * 2},
    index=[f"s{n}" for n in range(6)],
)
SMALL, LARGE, FAMILY, REGIONAL, WEEKS = 0, 1, [2, 3], 9, 40


def history_of(sold, price, levers=None, **facts):
    """From units and prices by period, location and product. NaN units are off the shelf."""
    line = np.nonzero(~np.isnan(sold))
    units, price = sold[line], np.broadcast_to(price, sold.shape)[line]
    keys = dict(zip(("period", "location", "product"), np.int32(line), strict=True))
    products = facts.pop("products", pd.DataFrame(index=[f"p{j}" for j in range(sold.shape[2])]))
    locations = facts.pop("locations", pd.DataFrame(index=[f"s{n}" for n in range(sold.shape[1])]))
    usual = {"product_names": tuple(products.index), "period_length": "week"}
    flags = pd.DataFrame(index=range(len(units)))
    return SalesHistory(
        lines=pd.DataFrame(keys).assign(
            price=price, cost=np.nan, units=units, revenue=units * price
        ),
        levers=flags
        if levers is None
        else pd.DataFrame(levers[line], columns=["Feature", "Display"]),
        start=pd.Timestamp("2024-01-01"),
        period_count=len(sold),
        products=products,
        locations=locations,
        location_names=tuple(locations.index),
        **usual | facts,
    )


@cache
def grocer(seed):
    """The history, its offers and its customs. Two lines end on a cut, and two on a display."""
    rng = np.random.default_rng(seed)
    shape = WEEKS, len(STORES), len(PRODUCTS)
    steps = rng.choice([-0.3, 0.3], (3, 1, shape[2]))
    steps = np.concatenate([steps, 0 * steps[:1]]).repeat(WEEKS // 4, axis=0)
    steps[..., FAMILY[1]] = steps[..., FAMILY[0]]
    south = (STORES["State"] == "South").to_numpy()
    price = (PRODUCTS["price"].to_numpy() + steps + 0.3 * south[:, None]).round(2)
    offered = rng.random(shape[1:]).argsort(axis=1) < 7
    offered[south, REGIONAL], offered[0, REGIONAL] = False, True
    lines = np.argwhere(offered)[rng.permutation(offered.sum())[:4]]
    regular = price.copy()
    for week in (4, 14, 24, 34, WEEKS - 1):
        price[week, *lines[:2].T] = (0.75 * price[week, *lines[:2].T]).round(2)
    levers = np.zeros((*shape, 2))
    levers[-1, *lines[2:].T, [0, 1]] = 1
    history = history_of(
        np.where(offered, 50.0, np.nan) * np.ones(shape),
        price,
        levers,
        products=PRODUCTS[["Category"]],
        locations=STORES,
        product_names=tuple(PRODUCTS["name"]),
    )
    offers = infer_offers(history)
    promoted = (price != regular)[-1] | levers[-1].any(axis=2)
    return history, offers, ShopConventions.of(history, offers), promoted


def scope_and_markets(seed, spec, **facts):
    history, offers, conventions, _ = grocer(seed % 3)
    rng, usual = np.random.default_rng(seed), PRODUCTS["price"].to_numpy()
    sensitivity = rng.uniform(0.4, 4, len(usual)) / usual
    appeal = sensitivity * usual + rng.normal(-2, 0.7, len(usual)) + rng.normal(0, 0.5, (6, 10))
    appeal[:, REGIONAL] += 1
    cost = np.tile(usual * rng.uniform(0.3, 0.8, len(usual)), (6, 1))
    revenue = LogitMarket(
        appeal, sensitivity, usual, 0.7 * usual, 1.4 * usual, cost, np.ones(2, bool)
    )
    profit = replace(revenue, for_profit=True)
    shop = replace(shop_today(history, offers, revenue), **facts)
    scope = Scope.of(shop, todays_regular_prices(history, offers), conventions, spec)
    return scope, (profit if spec.aim == "profit" else revenue, profit)
