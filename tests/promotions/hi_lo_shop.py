"""A small shop whose promotions have known effects, and whose products ignore each other."""

from functools import cache

import numpy as np
import pandas as pd

from hicoab_core import Study
from hicoab_core.sales.files.sources import Source

WEEKS, STORES, PRODUCTS = 70, 8, 8
REGULAR, COST, BASELINE = 4.0, 2.4, 60
# A quarter off sells this many times the baseline, with a feature and without one.
FEATURED, BARE = 3.0, 1.1


def planned(weeks=range(WEEKS)):
    """A product is promoted every fourth week, by turns with a feature and without one.

    Each promotion runs in five stores, which change from week to week.
    """
    index = pd.MultiIndex.from_product([weeks, range(STORES), range(PRODUCTS)])
    week, store, product = (index.get_level_values(level).to_numpy() for level in range(3))
    featured = (week % PRODUCTS == product) & ((store + week**2 // 3) % STORES < 5)
    bare = ((week + 4) % PRODUCTS == product) & ((3 * store + week**2 // 5) % STORES < 5)
    return pd.DataFrame(
        {
            "date": pd.Timestamp("2023-01-02") + pd.to_timedelta(7 * week, "D"),
            "store": [f"S{each}" for each in store],
            "product": [f"P{each}" for each in product],
            "price": np.where(featured | bare, 0.75 * REGULAR, REGULAR),
            "regular_price": REGULAR,
            "unit_cost": COST,
            "feature": featured * 1,
        }
    )


def sold(lines, seed=0):
    rng, cut = np.random.default_rng(seed), lines["price"] < lines["regular_price"]
    lift = np.where(lines["feature"] > 0, FEATURED, np.where(cut, BARE, 1))
    return lines.assign(units=rng.poisson(BASELINE * lift * rng.lognormal(0, 0.05, len(lines))))


def as_file(table, name="sales.csv"):
    return Source(name, table.to_csv(index=False).encode())


def read(sales):
    products = pd.DataFrame({"product": [f"P{j}" for j in range(PRODUCTS)]})
    products["category"], products["brand"] = ["Tea", "Soap"] * 4, ["Acme"] * 4 + ["Bolt"] * 4
    return Study.read(as_file(sales), products=as_file(products, "products.csv"))


@cache
def fitted():
    return read(sold(planned())).fitted()
