"""Simulated bakeries whose prices never moved, and whose shoppers have a known elasticity."""

from functools import cache

import numpy as np
import pandas as pd

from hicoab_core.sales.files.sources import Source
from hicoab_core.study.study import Study

PRICES = {"Rye": 3.49, "Bagel": 0.99, "Scone": 1.79, "Tart": 2.59, "Bun": 1.29, "Pie": 4.19}
POPULARITY = dict(zip(PRICES, (480, 1200, 600, 360, 800, 32), strict=True))
WEEKS = 40
# For shoppers who mind some prices more than others.
ELASTICITIES = {"Rye": 0.2, "Bagel": 0.3, "Scone": 1.0, "Tart": 2.5, "Bun": 2.5, "Pie": 1.0}


def usual_shelves(shops, weeks):
    dates = pd.date_range("2024-01-01", periods=weeks, freq="7D").strftime("%Y-%m-%d")
    names = [f"Shop {number:02}" for number in range(shops)]
    rows = pd.MultiIndex.from_product([dates, names, PRICES], names=["date", "location", "product"])
    table = rows.to_frame(index=False)
    return table.assign(price=table["product"].map(PRICES))


def sold(shelves, elasticity=0.3, seed=0):
    """The sales on any shelves. Products take nothing from each other."""
    rng = np.random.default_rng(seed)
    week, weeks = pd.factorize(shelves["date"])
    size = 1 + shelves["location"].str[-2:].astype(int) / 10
    relative = shelves["price"] / shelves["product"].map(PRICES)
    busy = rng.lognormal(0, 0.02, len(weeks))[week]
    rate = shelves["product"].map(POPULARITY) * size * busy * relative**-elasticity
    return shelves[["date", "location", "product", "price"]].assign(units=rng.poisson(rate))


def sold_unevenly(shelves, seed=0):
    return sold(shelves, shelves["product"].map(ELASTICITIES), seed)


def as_file(sales):
    return Source("sales.csv", sales.to_csv(index=False).encode())


@cache
def read(shops=12):
    return Study.read(as_file(sold(usual_shelves(shops, WEEKS), seed=99)))


@cache
def on_trial(shops=12):
    return read(shops).with_test(subject="prices")


def true_lift(schedule, elasticity):
    """In the revenue of the test arm."""
    rows = schedule[schedule["arm"] == "test"]
    usual = rows["product"].map(PRICES)
    weight = rows["product"].map(POPULARITY) * usual
    return np.average((rows["price"] / usual) ** (1 - elasticity), weights=weight) - 1
